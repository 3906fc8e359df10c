"""Plots of a fit, on Matplotlib. Each takes ``ax=`` and returns the axes. ArviZ draws the rest."""

from zoo.presentation.plots.drawing import lots, precision, priors, reliability, stress_profile
from zoo.presentation.plots.evidence import replicates, residuals
from zoo.presentation.plots.forecast import forecast
from zoo.presentation.plots.life_stress import life_stress
from zoo.presentation.plots.own import sn, staircase
from zoo.presentation.plots.probability import probability, probability_by_stress
from zoo.presentation.plots.wear import paths

__all__ = [
    "forecast",
    "life_stress",
    "lots",
    "paths",
    "precision",
    "priors",
    "probability",
    "probability_by_stress",
    "reliability",
    "replicates",
    "residuals",
    "sn",
    "staircase",
    "stress_profile",
]
