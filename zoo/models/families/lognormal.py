"""log(a) is normal, with mean log(scale) and standard deviation shape."""

import numpy as np

from zoo.models.backend import Array, Backend
from zoo.models.families.base import Family


class Lognormal(Family):
    name = title = "lognormal"
    shape_sign = -1
    shape_bend = 1

    def cumulative_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return -xp.log_ndtr(-w / xp.exp(s))

    def log_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        log_density = -((w / xp.exp(s)) ** 2) / 2 - s - np.log(2 * np.pi) / 2
        return log_density + self.cumulative_hazard(xp, w, s)

    def log_age(self, xp: Backend, log_cumulative_hazard: Array, s: Array) -> Array:
        return -xp.exp(s) * xp.ndtri_exp(-xp.exp(log_cumulative_hazard))

    def log_mean(self, s: np.ndarray) -> np.ndarray:
        return np.exp(2 * s) / 2
