"""log(a) is normal, with mean log(scale) and standard deviation shape."""

import numpy as np

from zoo.engine.backend import Array, Backend
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Family
from zoo.models.common.regression.roles import Role


class Lognormal(Family):
    name = title = "lognormal"
    parameters = (
        Parameter("shape", "Sigma of log life", role=Role.SHAPE),
        Parameter("scale", "Median life", time_power=1, role=Role.SCALE),
    )
    share_failed = "Φ(ln({a} / {scale}) / {shape})"
    fewest_failures = 2
    shape_sign = -1
    shape_bend = 1
    log_location = True

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return -xp.log_ndtr((p.log_scale - log_age) * xp.exp(-p.log_shape))

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        z = (p.log_scale - log_age) * xp.exp(-p.log_shape)
        return -0.5 * z * z - (p.log_shape + np.log(2 * np.pi) / 2)

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return p.log_scale - xp.exp(p.log_shape) * xp.ndtri_exp(-xp.exp(log_hazard))

    def log_mean(self, values: Values) -> np.ndarray:
        return values.log_scale + np.exp(2 * values.log_shape) / 2
