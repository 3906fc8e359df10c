"""A normal life, cut off at zero: S(a) = Φ((centre - a) / sd) / Φ(centre / sd)."""

import numpy as np

from zoo.engine.backend import NUMPY, Array, Backend
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Family
from zoo.models.common.regression.roles import Role

# Within so many sds of zero, the share failed is the density there times the age.
_NEAR_ZERO = 1e-5


def _log_phi(z: Array) -> Array:
    return -z * z / 2 - np.log(2 * np.pi) / 2


class Normal(Family):
    name = title = "normal"
    parameters = (
        Parameter("centre", "Centre of life", time_power=1, role=Role.SCALE),
        Parameter("sd", "Standard deviation of life", time_power=1, role=Role.SHAPE),
    )
    share_failed = "1 − Φ(({centre} − {a}) / {sd}) / Φ({centre} / {sd})"
    fewest_failures = 2
    shape_sign = -1
    shape_bend = 1

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        centre, age = xp.exp(p.log_centre - p.log_sd), xp.exp(log_age - p.log_sd)
        kept = xp.log_ndtr(centre)
        early = age * xp.exp(_log_phi(centre) - kept)
        return xp.where(age < _NEAR_ZERO, early, kept - xp.log_ndtr(centre - age))

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        centre, age = xp.exp(p.log_centre - p.log_sd), xp.exp(log_age - p.log_sd)
        return _log_phi(age - centre) - xp.log_ndtr(centre) + log_age - p.log_sd

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        centre = xp.exp(p.log_centre - p.log_sd)
        kept = xp.log_ndtr(centre)
        age = centre - xp.ndtri_exp(kept - xp.exp(log_hazard))
        early = log_hazard + kept - _log_phi(centre)
        return p.log_sd + xp.where(age < _NEAR_ZERO, early, xp.log(xp.maximum(age, _NEAR_ZERO)))

    def log_mean(self, values: Values) -> np.ndarray:
        centre = np.exp(values.log_centre - values.log_sd)
        return values.log_sd + np.log(centre + np.exp(_log_phi(centre) - NUMPY.log_ndtr(centre)))

    def log_steepness(self, xp: Backend, values: Values) -> Array:
        """However small the centre, life is no flatter than a half-normal."""
        return xp.softplus(2 * (values.log_centre - values.log_sd)) / 2

    def log_prior(self, xp: Backend, values: Values) -> Array:
        """1 / (1 + (sd / centre)**2), since the likelihood levels off as the centre goes to 0."""
        return -xp.softplus(2 * (values.log_sd - values.log_centre)).sum(-1)
