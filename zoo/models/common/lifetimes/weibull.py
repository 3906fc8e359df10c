"""S(a) = exp(-(a / scale) ** shape)."""

import numpy as np
from scipy import special

from zoo.engine.backend import Array, Backend
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Family
from zoo.models.common.regression.roles import Role


class Weibull(Family):
    name = "weibull"
    title = "Weibull"
    parameters = (
        Parameter("shape", "Weibull shape", role=Role.SHAPE),
        Parameter("scale", "Characteristic life", time_power=1, role=Role.SCALE),
    )
    share_failed = "1 − exp(−({a} / {scale})^{shape})"
    fewest_failures = 2
    shape_sign = 1
    shape_bend = 2
    log_location = proportional = True

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return xp.exp(xp.exp(p.log_shape) * (log_age - p.log_scale))

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return self.both(xp, log_age, p)[1]

    def both(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]:
        z = xp.exp(p.log_shape) * (log_age - p.log_scale)
        cumulative = xp.exp(z)
        return cumulative, p.log_shape + z - cumulative

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return p.log_scale + log_hazard / xp.exp(p.log_shape)

    def log_mean(self, values: Values) -> np.ndarray:
        return values.log_scale + special.gammaln(1 + np.exp(-values.log_shape))
