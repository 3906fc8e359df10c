"""The strength of units that are each tried once."""
