"""Life data, test plans, and the bundled sets."""
