"""F(a) = (1 - exp(-rate * a)) ** shape."""

import numpy as np
from scipy import special

from zoo.core.backend import Array, Backend
from zoo.core.families.base import Family


class GeneralizedExponential(Family):
    name = "generalized_exponential"
    title = "generalized exponential"
    by_rate = True
    scale_title = "Rate"

    def cumulative_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return -xp.log_cdf(s + xp.other_tail(w))

    def log_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return self.hazards(xp, w, s)[1]

    def hazards(self, xp: Backend, w: Array, s: Array) -> tuple[Array, Array]:
        cumulative = self.cumulative_hazard(xp, w, s)
        return cumulative, s + xp.expm1(s) * xp.log_cdf(w) + w - xp.exp(w) + cumulative

    def log_age(self, xp: Backend, log_cumulative_hazard: Array, s: Array) -> Array:
        return xp.other_tail(xp.other_tail(log_cumulative_hazard) - s)

    def log_mean(self, s: np.ndarray) -> np.ndarray:
        return np.log(special.digamma(np.exp(s) + 1) - special.digamma(1))

    def log_steepness(self, xp: Backend, s: Array) -> Array:
        return xp.log(xp.softplus(s) / np.log(2))
