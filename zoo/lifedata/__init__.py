"""Life data, test plans, and reading them from files."""
