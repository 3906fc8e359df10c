"""The life of a unit from a lot that is yet to be made: the average over that lot's effect."""

import numpy as np

from zoo.engine.backend import NUMPY, Array, Backend
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Lifetime, Wrapper
from zoo.models.common.regression.roles import Role

LOT_SD = Parameter("lot_sd", "Sd of log life between lots", role=Role.BETWEEN_GROUPS)
# The trapezoid rule on the normal, which unlike Gauss's stays sound where lots differ widely.
_Z = np.linspace(-5.6, 5.6, 29)
_WEIGHTS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()


class NewLot(Wrapper):
    """For answers about life, in NumPy alone. The likelihood has the lots that were tested."""

    def __init__(self, inner: Lifetime) -> None:
        super().__init__(inner, inner.title, LOT_SD)

    def _by_node(self, log_age: np.ndarray, p: Values) -> np.ndarray:
        sd = np.exp(p.log_lot_sd)
        return log_age - sd * _Z.reshape(-1, *[1] * max(sd.ndim, np.ndim(log_age)))

    def _averaged(self, cumulative: np.ndarray) -> np.ndarray:
        failed, surviving = -np.expm1(-cumulative.clip(max=50)), np.exp(-cumulative.clip(max=700))
        return NUMPY.hazard_from(*(np.tensordot(_WEIGHTS, x, 1) for x in (failed, surviving)))

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return self._averaged(self.inner.cumulative_hazard(xp, self._by_node(log_age, p), p))

    def both(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]:
        cumulative, log_density = self.inner.both(xp, self._by_node(log_age, p), p)
        density = np.tensordot(_WEIGHTS, np.exp(np.nan_to_num(log_density, nan=-np.inf)), 1)
        return self._averaged(cumulative), np.log(density)

    def log_mean(self, values: Values) -> np.ndarray | None:
        inner = self.inner.log_mean(values)
        return None if inner is None else inner + np.exp(2 * values.log_lot_sd) / 2
