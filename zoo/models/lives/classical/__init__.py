"""Bounds that need neither a posterior nor simulation: the chi-square and the binomial."""
