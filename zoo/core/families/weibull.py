"""S(a) = exp(-(a / scale) ** shape)."""

import numpy as np
from scipy import special

from zoo.core.backend import Array, Backend
from zoo.core.families.base import Family


class Weibull(Family):
    name = "weibull"
    title = "Weibull"
    shape_bend = 2
    log_location = True
    shape_title = "Weibull shape"
    scale_title = "Characteristic life"

    def cumulative_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return xp.exp(xp.exp(s) * w)

    def log_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return s + xp.exp(s) * w

    def hazards(self, xp: Backend, w: Array, s: Array) -> tuple[Array, Array]:
        power = xp.exp(s) * w
        return xp.exp(power), s + power

    def log_age(self, xp: Backend, log_cumulative_hazard: Array, s: Array) -> Array:
        return log_cumulative_hazard / xp.exp(s)

    def log_mean(self, s: np.ndarray) -> np.ndarray:
        return special.gammaln(1 + np.exp(-s))
