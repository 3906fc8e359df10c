"""Tables of readings from a degradation test."""
