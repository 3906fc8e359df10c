"""log(a) is normal, with mean log(scale) and standard deviation shape."""

import numpy as np

from zoo.core.backend import Array, Backend
from zoo.core.families.base import Family


class Lognormal(Family):
    name = title = "lognormal"
    shape_sign = -1
    shape_bend = 1
    log_location = True
    shape_title = "Sigma of log life"
    scale_title = "Median life"

    def cumulative_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return -xp.log_ndtr(-w / xp.exp(s))

    def log_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return self.hazards(xp, w, s)[1]

    def hazards(self, xp: Backend, w: Array, s: Array) -> tuple[Array, Array]:
        z = w / xp.exp(s)
        cumulative = -xp.log_ndtr(-z)
        return cumulative, cumulative - z * z / 2 - (s + np.log(2 * np.pi) / 2)

    def log_age(self, xp: Backend, log_cumulative_hazard: Array, s: Array) -> Array:
        return -xp.exp(s) * xp.ndtri_exp(-xp.exp(log_cumulative_hazard))

    def log_mean(self, s: np.ndarray) -> np.ndarray:
        return np.exp(2 * s) / 2
