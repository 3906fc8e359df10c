"""The mathematics of readings that move toward a limit. docs/degradation.md has the model."""
