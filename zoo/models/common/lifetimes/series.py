"""Independent components in series: the system fails with the first of them."""

from dataclasses import replace

import numpy as np

from zoo.engine.backend import NUMPY, Array, Backend
from zoo.engine.parameters import Axis, Values
from zoo.models.common.lifetimes.base import Lifetime, Wrapper
from zoo.models.common.regression.roles import CAUSE


class Series(Wrapper):
    """The components lie along the axis of lives."""

    def __init__(self, inner: Lifetime, causes: tuple[str, ...]) -> None:
        super().__init__(inner, inner.title)
        by_cause = (Axis(CAUSE, causes),)
        self.parameters = tuple(replace(p, axes=by_cause) for p in inner.parameters)
        self.memoryless = inner.memoryless

    @property
    def part(self) -> Lifetime:
        return self.inner

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return self.inner.cumulative_hazard(xp, log_age, p).sum(-2, keepdims=True)

    def both(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]:
        cumulative, log_density = self.inner.both(xp, log_age, p)
        total = cumulative.sum(-2, keepdims=True)
        return total, xp.logsumexp(log_density + cumulative, -2)[..., None, :] - total

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        if self.memoryless:
            return log_hazard - xp.logsumexp(self._log_rate(p), -2)[..., None, :]
        return super().log_age(xp, log_hazard, p)

    def rough_log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return self.inner.rough_log_age(xp, log_hazard, p).min(-2, keepdims=True)

    def log_mean(self, values: Values) -> np.ndarray | None:
        return -NUMPY.logsumexp(self._log_rate(values), -1)[..., None] if self.memoryless else None

    def _log_rate(self, values: Values) -> Array:
        return -self.family.scale.time_power * values.of(self.family.scale)
