"""S(a) = exp(-(a / scale) ** shape)."""

import numpy as np
from scipy import special

from zoo.models.backend import Array, Backend
from zoo.models.families.base import Family


class Weibull(Family):
    name = "weibull"
    title = "Weibull"
    shape_bend = 2

    def cumulative_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return xp.exp(xp.exp(s) * w)

    def log_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return s + xp.exp(s) * w

    def log_age(self, xp: Backend, log_cumulative_hazard: Array, s: Array) -> Array:
        return log_cumulative_hazard / xp.exp(s)

    def log_mean(self, s: np.ndarray) -> np.ndarray:
        return special.gammaln(1 + np.exp(-s))
