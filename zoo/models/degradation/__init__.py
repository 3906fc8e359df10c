"""The model of readings that move toward a limit."""
