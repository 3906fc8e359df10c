"""S(a) = 1 / (1 + (a / scale) ** shape)."""

import numpy as np

from zoo.engine.backend import Array, Backend
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Family
from zoo.models.common.regression.roles import Role


class Loglogistic(Family):
    name = "loglogistic"
    title = "log-logistic"
    parameters = (
        Parameter("shape", "Log-logistic shape", role=Role.SHAPE),
        Parameter("scale", "Median life", time_power=1, role=Role.SCALE),
    )
    share_failed = "1 / (1 + ({a} / {scale})^−{shape})"
    fewest_failures = 2
    shape_sign = 1
    shape_bend = 2
    log_location = power_tail = True

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return xp.softplus(xp.exp(p.log_shape) * (log_age - p.log_scale))

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return self.both(xp, log_age, p)[1]

    def both(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]:
        z = xp.exp(p.log_shape) * (log_age - p.log_scale)
        cumulative = xp.softplus(z)
        return cumulative, p.log_shape + z - 2 * cumulative

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return p.log_scale + (xp.exp(log_hazard) + xp.log_cdf(log_hazard)) / xp.exp(p.log_shape)

    def log_mean(self, values: Values) -> np.ndarray:
        # The mean is infinite for a shape of 1 or less.
        finite = values.log_scale - np.log(abs(np.sinc(np.exp(-values.log_shape))))
        return np.where(values.log_shape > 0, finite, np.inf)
