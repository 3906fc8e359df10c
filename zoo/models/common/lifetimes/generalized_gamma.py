"""Prentice's generalized gamma, which is lognormal at q = 0 and Weibull at q = 1.

With z = log(a / scale) / shape and k = 1 / q**2, k * exp(q * z) is Gamma(k, 1).
"""

import numpy as np
from scipy import special

from zoo.engine.backend import Array, Backend
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Family
from zoo.models.common.regression.roles import Role

# Nearer to the lognormal than this, series take the place of the incomplete gamma function.
_NEAR_LOGNORMAL = 0.05
_PRIOR_MEAN = 0.5


class GeneralizedGamma(Family):
    name = "generalized_gamma"
    title = "generalized gamma"
    parameters = (
        Parameter("shape", "Sigma of log life", role=Role.SHAPE),
        Parameter("scale", "Scale", time_power=1, role=Role.SCALE),
        Parameter("q", "Skew Q: 0 is lognormal, 1 Weibull", "identity", role=Role.FORM),
    )
    share_failed = "G(ln({a} / {scale}) / {shape}), for Prentice's generalized gamma G with Q = {q}"
    fewest_failures = 2
    shape_sign = -1
    invertible = False
    power_tail = True

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        z, near = (log_age - p.log_scale) * xp.exp(-p.log_shape), abs(p.q) < _NEAR_LOGNORMAL
        q = xp.where(near, 1.0, p.q)
        below, above = xp.gamma_tails(1 / q**2, xp.exp(xp.minimum(q * z, 600)) / q**2)
        exact = xp.hazard_from(xp.where(q > 0, below, above), xp.where(q > 0, above, below))
        if isinstance(near, np.ndarray) and not near.any():
            return exact
        # Barndorff-Nielsen's corrected signed root is normal to within 1e-7 here.
        y = xp.where(near, p.q, 0.0) * z
        root = xp.sqrt(_bend(xp, y))
        return xp.where(near, -xp.log_ndtr(-z * root - (p.q / 3 + p.q * y / 36) / root), exact)

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        z, near = (log_age - p.log_scale) * xp.exp(-p.log_shape), abs(p.q) < _NEAR_LOGNORMAL
        k = 1 / xp.where(near, 1.0, p.q) ** 2
        constant = xp.where(
            near,
            np.log(2 * np.pi) / 2 + p.q**2 / 12 - p.q**6 / 360,
            xp.gammaln(k) - (k - 0.5) * xp.log(k) + k,
        )
        return -z * z * _bend(xp, p.q * z) / 2 - (constant + p.log_shape)

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        q = np.where(abs(p.q) < 1e-3, 1.0, p.q)
        log_hazard = np.where(q > 0, log_hazard, xp.other_tail(log_hazard))
        z = (log_gamma_quantile(1 / q**2, log_hazard) + np.log(q**2)) / q
        normal = -special.ndtri_exp(-np.exp(np.where(q > 0, log_hazard, 0)))
        z = np.where(abs(p.q) < 1e-3, normal - p.q * (normal**2 + 2) / 6, z)
        return p.log_scale + np.exp(p.log_shape) * z

    def rough_log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return p.log_scale + xp.exp(p.log_shape) * rough_quantile(xp, p.q, log_hazard)

    def log_mean(self, values: Values) -> np.ndarray:
        sigma, q = np.exp(values.log_shape), np.where(abs(values.q) < 1e-4, 1e-4, values.q)
        k, power = 1 / q**2, sigma / q
        # SciPy's beta function keeps the digits that a difference of log gammas would lose.
        low = np.where(k + power > 0, np.minimum(k, k + power), 1.0)
        rise = np.sign(q) * (special.gammaln(abs(power)) - special.betaln(low, abs(power)))
        return np.where(k + power > 0, values.log_scale + rise - power * np.log(k), np.inf)

    def log_prior(self, xp: Backend, values: Values) -> Array:
        return -((values.q - _PRIOR_MEAN) ** 2).sum(-1) / 2


def _bend(xp: Backend, y: Array) -> Array:
    """2 * (exp(y) - 1 - y) / y**2."""
    small = abs(y) < 0.01
    safe = xp.where(small, 1.0, y)
    series = 1 + y * (1 / 3 + y * (1 / 12 + y * (1 / 60 + y / 360)))
    return xp.where(small, series, 2 * (xp.expm1(safe) - safe) / safe**2)


def log_gamma_quantile(k: np.ndarray, log_hazard: np.ndarray) -> np.ndarray:
    """The log of the Gamma(k, 1) value at which the cumulative hazard reaches a value."""
    k, hazard = np.broadcast_arrays(k, np.exp(log_hazard))
    early, x = hazard < 1, np.empty(k.shape)
    x[early] = special.gammaincinv(k[early], -np.expm1(-hazard[early]))
    x[~early] = special.gammainccinv(k[~early], np.exp(-hazard[~early]))
    with np.errstate(divide="ignore"):
        tiny = (np.log(-np.expm1(-hazard)) + special.gammaln(k + 1)) / k
        return np.where(tiny < -40, tiny, np.log(x))


def rough_quantile(xp: Backend, q: Array, log_hazard: Array) -> Array:
    """Of z: by Wilson and Hilferty's cube root or, where that fails, by the tail's first term."""
    q = xp.where(abs(q) < 1e-3, 1e-3, q)
    k, normal = 1 / q**2, -xp.ndtri_exp(-xp.exp(log_hazard))
    cube = 3 * xp.log(xp.maximum(1 - q**2 / 9 + normal * q / 3, 1e-300))
    log_below = xp.where(q > 0, xp.log_cdf(log_hazard), -xp.exp(log_hazard))
    return xp.maximum(cube, (log_below + xp.gammaln(k + 1)) / k - xp.log(k)) / q
