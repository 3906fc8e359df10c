"""F(a) = (1 - exp(-rate * a)) ** shape."""

import numpy as np
from scipy import special

from zoo.engine.backend import Array, Backend
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Family
from zoo.models.common.regression.roles import Role


class GeneralizedExponential(Family):
    name = "generalized_exponential"
    title = "generalized exponential"
    parameters = (
        Parameter("shape", "Shape", role=Role.SHAPE),
        Parameter("rate", "Rate", time_power=-1, role=Role.SCALE),
    )
    share_failed = "(1 − exp(−{rate} × {a}))^{shape}"
    fewest_failures = 2
    shape_sign = 1

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return -xp.log_cdf(p.log_shape + xp.other_tail(log_age + p.log_rate))

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        w = log_age + p.log_rate
        return p.log_shape + xp.expm1(p.log_shape) * xp.log_cdf(w) + w - xp.exp(w)

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return xp.other_tail(xp.other_tail(log_hazard) - p.log_shape) - p.log_rate

    def log_mean(self, values: Values) -> np.ndarray:
        harmonic = special.digamma(np.exp(values.log_shape) + 1) - special.digamma(1)
        return np.log(harmonic) - values.log_rate

    def log_steepness(self, xp: Backend, values: Values) -> Array:
        return xp.log(xp.softplus(values.log_shape) / np.log(2))
