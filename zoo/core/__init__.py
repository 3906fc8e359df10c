"""Families, links, the clock, the likelihood, life and simulation: each written once."""
