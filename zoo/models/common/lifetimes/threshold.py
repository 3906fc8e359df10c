"""A threshold: no unit fails before that age, and the inner lifetime counts from there."""

from collections.abc import Mapping

import numpy as np

from zoo.engine.backend import Array, Backend, Tables
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Lifetime, Wrapper
from zoo.models.common.regression.roles import Role
from zoo.models.lives.coordinates import LifeCoordinate
from zoo.models.lives.tables import EXCLUDED

# An age short of the threshold is taken to be this near to it, in logs, and then masked.
_NEAREST = 1e-14


class Threshold(Wrapper):
    def __init__(self, inner: Lifetime) -> None:
        threshold = Parameter(
            "threshold", "Age before which none fails", time_power=1, role=Role.THRESHOLD
        )
        super().__init__(inner, f"{inner.title} with a threshold", threshold)
        self.unbounded = True

    def exposed(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return log_age + xp.log1mexp(xp.minimum(p.log_threshold - log_age, -_NEAREST))

    def both(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]:
        beyond, past = self.exposed(xp, log_age, p), log_age > p.log_threshold
        cumulative, log_density = self.inner.both(xp, beyond, p)
        return cumulative * past, xp.where(past, log_density + log_age - beyond, EXCLUDED)

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return np.logaddexp(p.log_threshold, self.inner.log_age(xp, log_hazard, p))

    def log_mean(self, values: Values) -> np.ndarray | None:
        inner = self.inner.log_mean(values)
        return None if inner is None else np.logaddexp(values.log_threshold, inner)

    def log_prior(self, xp: Backend, values: Values) -> Array:
        """threshold / (threshold + scale) is uniform, and the log of that sum is flat."""
        scale = self.family.scale
        logit = (values.log_threshold - scale.time_power * values.of(scale))[..., 0]
        return self.inner.log_prior(xp, values) + logit - 2 * xp.softplus(logit)

    def equation(self, shown: Mapping[str, list[str]], at: int = 0, age: str = "a") -> str:
        return self.inner.equation(shown, at, f"({age} − {shown['threshold'][0]})")

    def coordinates(self) -> dict[str, type[LifeCoordinate]]:
        return self.inner.coordinates() | {Role.THRESHOLD: _BeforeFirstFailure}


class _BeforeFirstFailure(LifeCoordinate):
    """The logit of the threshold's share of the least age at failure, which it cannot pass."""

    reads_ages = True
    bend = 0
    others = (2.0, -1.5)
    spike = 15.0

    def _log_first(self, xp: Backend, values: Values, tables: Tables) -> Array:
        log_age = self.model.clock.read(xp, values, tables["end"])[0]
        return (log_age + tables["scales"]["not_failed"]).min(-1)

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        return self._log_first(xp, values, tables) + xp.log_sigmoid(raw), xp.log_sigmoid(-raw)

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        log_share = values.log_threshold - self._log_first(xp, values, tables)
        return log_share - xp.log1mexp(log_share)
