"""A limited population: only the share ``susceptible`` of the units can ever fail."""

from collections.abc import Mapping

import numpy as np

from zoo.engine.backend import Array, Backend, Tables
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes.base import Lifetime, Wrapper
from zoo.models.common.regression.roles import Role
from zoo.models.lives.coordinates import LifeCoordinate


class Limited(Wrapper):
    def __init__(self, inner: Lifetime) -> None:
        share = Parameter(
            "susceptible", "Share of units that can fail", "logit", role=Role.SUSCEPTIBLE
        )
        super().__init__(inner, inner.title, share)
        self.immune = True

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return self._among_all(xp, self.inner.cumulative_hazard(xp, log_age, p), p)

    def both(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]:
        cumulative, log_density = self.inner.both(xp, log_age, p)
        return self._among_all(xp, cumulative, p), log_density + self.log_share(xp, p)

    def _among_all(self, xp: Backend, cumulative: Array, p: Values) -> Array:
        return xp.softplus(p.logit_susceptible) - xp.softplus(p.logit_susceptible - cumulative)

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        """Infinite beyond the share that can fail."""
        share = -np.expm1(-np.exp(log_hazard)) * (1 + np.exp(-p.logit_susceptible))
        inner = np.log(-np.log1p(-np.where(share >= 1, 0.5, share)))
        return np.where(share >= 1, np.inf, self.inner.log_age(xp, inner, p))

    def log_mean(self, values: Values) -> np.ndarray:
        return np.full(values.logit_susceptible.shape, np.inf)

    def log_prior(self, xp: Backend, values: Values) -> Array:
        """Uniform in the share."""
        logit = values.logit_susceptible[..., 0]
        return self.inner.log_prior(xp, values) + logit - 2 * xp.softplus(logit)

    def log_share(self, xp: Backend, values: Values) -> Array:
        return xp.log_sigmoid(values.logit_susceptible)

    def equation(self, shown: Mapping[str, list[str]], at: int = 0, age: str = "a") -> str:
        return f"{shown['susceptible'][0]} × ({self.inner.equation(shown, at, age)})"

    def coordinates(self) -> dict[str, type[LifeCoordinate]]:
        return self.inner.coordinates() | {Role.SUSCEPTIBLE: _Share}


class _Share(LifeCoordinate):
    bend = 0

    def start(self, tables: Tables) -> Array:
        """Most of those that can fail have done so."""
        log_share = tables["scales"]["log_failures"] - np.logaddexp(
            tables["scales"]["log_units"], 0
        )
        return log_share - np.log(-np.expm1(log_share)) + 0.2
