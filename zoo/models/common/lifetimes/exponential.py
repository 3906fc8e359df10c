"""S(a) = exp(-rate * a)."""

import numpy as np

from zoo.engine.backend import Array, Backend
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Family
from zoo.models.common.regression.roles import Role


class Exponential(Family):
    name = title = "exponential"
    parameters = (Parameter("rate", "Failure rate", time_power=-1, role=Role.SCALE),)
    share_failed = "1 − exp(−{rate} × {a})"
    fewest_failures = 1
    log_location = proportional = memoryless = True

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return xp.exp(log_age + p.log_rate)

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return log_age + p.log_rate - self.cumulative_hazard(xp, log_age, p)

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return log_hazard - p.log_rate

    def log_mean(self, values: Values) -> np.ndarray:
        return -values.log_rate
