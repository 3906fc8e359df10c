"""The priors of the Weibull model, as densities in (scale, shape). Each takes their logs."""

import numpy as np

from zoo.engine.backend import Array, Backend, Table

_GAMMA_1 = -np.euler_gamma
_GAMMA_2 = _GAMMA_1**2 + np.pi**2 / 6


def reference(xp: Backend, log_scale: Array, log_shape: Array, table: Table) -> Array:
    """1 / (scale * shape)."""
    return -log_scale - log_shape


def jeffreys(xp: Backend, log_scale: Array, log_shape: Array, table: Table) -> Array:
    """1 / scale."""
    return -log_scale


def zhang_shi(xp: Backend, log_scale: Array, log_shape: Array, table: Table) -> Array:
    """sqrt(|psi(shape)|) / scale."""
    return xp.log(abs(psi(xp.exp(log_shape), table["units"], table["failures"]))) / 2 - log_scale


def psi(shape: Array, a: Array, m: Array) -> Array:
    return (a + (a - m) / shape) * (m + a * (_GAMMA_2 + 2 * _GAMMA_1)) - (
        m - a * (2 + _GAMMA_1)
    ) ** 2


NAMED = {each.__name__: each for each in (reference, jeffreys, zhang_shi)}
