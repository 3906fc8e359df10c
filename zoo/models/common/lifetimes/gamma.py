"""a / scale is Gamma(shape, 1)."""

import numpy as np

from zoo.engine.backend import Array, Backend
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Family
from zoo.models.common.lifetimes.generalized_gamma import log_gamma_quantile, rough_quantile
from zoo.models.common.regression.roles import Role


class Gamma(Family):
    name = title = "gamma"
    parameters = (
        Parameter("shape", "Gamma shape", role=Role.SHAPE),
        Parameter("scale", "Scale", time_power=1, role=Role.SCALE),
    )
    share_failed = "P({shape}, {a} / {scale}), for the incomplete gamma function P"
    fewest_failures = 2
    shape_sign = 1
    shape_per_steepness = shape_bend = 2
    invertible = False

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        x = xp.exp(xp.minimum(log_age - p.log_scale, 600))
        return xp.hazard_from(*xp.gamma_tails(xp.exp(p.log_shape), x))

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        w, shape = log_age - p.log_scale, xp.exp(p.log_shape)
        return shape * w - xp.exp(w) - xp.gammaln(shape)

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return p.log_scale + log_gamma_quantile(np.exp(p.log_shape), log_hazard)

    def rough_log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        q = xp.exp(-p.log_shape / 2)
        return p.log_scale + p.log_shape + q * rough_quantile(xp, q, log_hazard)

    def log_mean(self, values: Values) -> np.ndarray:
        return values.log_scale + values.log_shape

    def log_steepness(self, xp: Backend, values: Values) -> Array:
        """1.28 over the sd of log life, with the trigamma function taken to within 1%."""
        shape = xp.exp(values.log_shape)
        return np.log(np.pi**2 / 6) / 2 - xp.log(1 / shape**2 + 1 / (shape + 0.55)) / 2
