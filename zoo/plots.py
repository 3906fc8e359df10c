"""Plots of a fit, on Matplotlib. Each takes ``ax=`` and returns the axes. ArviZ draws the rest."""

from zoo.reporting.drawing import precision, priors, reliability, stress_profile
from zoo.reporting.evidence import (
    life_stress,
    probability,
    probability_by_stress,
    replicates,
    residuals,
)

__all__ = [
    "life_stress",
    "precision",
    "priors",
    "probability",
    "probability_by_stress",
    "reliability",
    "replicates",
    "residuals",
    "stress_profile",
]
