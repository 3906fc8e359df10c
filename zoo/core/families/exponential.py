"""S(a) = exp(-rate * a)."""

import numpy as np

from zoo.core.backend import Array, Backend
from zoo.core.families.base import Family


class Exponential(Family):
    name = title = "exponential"
    has_shape = False
    by_rate = True
    log_location = True
    scale_title = "Failure rate"
    memoryless = True

    def cumulative_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return xp.exp(w)

    def log_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return w

    def log_age(self, xp: Backend, log_cumulative_hazard: Array, s: Array) -> Array:
        return log_cumulative_hazard

    def log_mean(self, s: np.ndarray) -> np.ndarray:
        return np.zeros_like(s)
