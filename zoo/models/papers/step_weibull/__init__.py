"""Weibull lives with a known acceleration factor: Zhang and Shi (2016)."""
