"""Plots of a fit, on Matplotlib. Each takes ``ax=`` and returns the axes. ArviZ draws the rest."""

from zoo.reporting.plots import priors, probability, reliability, stress_profile

__all__ = ["priors", "probability", "reliability", "stress_profile"]
