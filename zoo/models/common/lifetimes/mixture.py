"""A mixture of weak and strong units, each with the inner lifetime, on one clock."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from zoo.engine.backend import NUMPY, Array, Backend, Tables
from zoo.engine.parameters import Axis, Parameter, Values
from zoo.models.common.lifetimes.base import Lifetime, Wrapper
from zoo.models.common.regression.roles import Role
from zoo.models.lives import coordinates

POPULATIONS = Axis("population", ("weak", "strong"))
_GAP_SCALE = 5.0
# A peak is a spike if one population is so much steeper than the other, and holds so few units.
_STEEPEST_RATIO, _FEWEST_FAILURES = 8.0, 4.5


class Mixture(Wrapper):
    """The two populations lie along the axis of lives."""

    def __init__(self, inner: Lifetime) -> None:
        super().__init__(inner, f"a mixture of two {inner.title} populations")
        self.parameters = (
            *(replace(parameter, axes=(POPULATIONS,)) for parameter in inner.parameters),
            Parameter("weak", "Share of weak units", "logit", role=Role.WEAK),
        )
        self.unbounded = True

    def _log_shares(self, xp: Backend, logit: Array, axis: int) -> Array:
        return xp.concatenate([xp.log_sigmoid(logit), xp.log_sigmoid(-logit)], axis=axis)

    def _mixed(self, xp: Backend, log_terms: Array, p: Values) -> Array:
        terms = log_terms + self._log_shares(xp, p.logit_weak, -2)
        return xp.log_add(terms[..., :1, :], terms[..., 1:, :])

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return self._of_both(xp, self.inner.cumulative_hazard(xp, log_age, p), p)

    def _of_both(self, xp: Backend, cumulative: Array, p: Values) -> Array:
        shares = xp.exp(self._log_shares(xp, p.logit_weak, -2))
        failed = (-xp.expm1(-xp.minimum(cumulative, 50.0)) * shares).sum(-2, keepdims=True)
        early = -xp.log1p(-xp.minimum(failed, 0.5))
        return xp.where(failed < 0.5, early, -self._mixed(xp, -xp.minimum(cumulative, 1e300), p))

    def both(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]:
        cumulative, log_density = self.inner.both(xp, log_age, p)
        return self._of_both(xp, cumulative, p), self._mixed(xp, log_density, p)

    def rough_log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return self.inner.rough_log_age(xp, log_hazard, p).mean(-2, keepdims=True)

    def log_mean(self, values: Values) -> np.ndarray | None:
        if (inner := self.inner.log_mean(values)) is None:
            return None
        log_shares = -np.logaddexp(0, values.logit_weak * [-1, 1])
        return np.logaddexp.reduce(inner + log_shares, -1, keepdims=True)

    def log_steepness(self, xp: Backend, values: Values) -> Array:
        return self.inner.log_steepness(xp, values).mean(-1, keepdims=True)

    def log_prior(self, xp: Backend, values: Values) -> Array:
        """Uniform in the share, half-Cauchy in the gap and normal in the log ratio of the shapes.

        The gap is that in log scale, times the mean steepness, and so is free of units.
        """
        logit, log_steepness = values.logit_weak[..., 0], self.log_steepness(xp, values)[..., 0]
        scales = values.of(self.family.scale)
        gap = (scales[..., 1] - scales[..., 0]) * xp.exp(log_steepness) / _GAP_SCALE
        density = logit - 2 * xp.softplus(logit) + log_steepness - xp.log1p(gap**2)
        if shape := self.family.shape:
            density = density - (values.of(shape)[..., 1] - values.of(shape)[..., 0]) ** 2 / 2
        return self.inner.log_prior(xp, values) + density

    def degenerate(self, values: Values, failures: np.ndarray) -> np.ndarray:
        log_steepness = self.inner.log_steepness(NUMPY, values)
        weak = failures / (1 + np.exp(-values.logit_weak[..., 0]))
        steeper = np.where(log_steepness[..., 0] > log_steepness[..., -1], weak, failures - weak)
        ratio = np.exp(np.ptp(log_steepness, -1))
        return (ratio > _STEEPEST_RATIO) & (
            (steeper < _FEWEST_FAILURES) | (ratio > _STEEPEST_RATIO**2)
        )

    def equation(self, shown: Mapping[str, list[str]], at: int = 0, age: str = "a") -> str:
        weak, strong = (self.inner.equation(shown, which, age) for which in range(2))
        return f"{shown['weak'][0]} × ({weak}) + (1 − {shown['weak'][0]}) × ({strong})"

    def coordinates(self) -> dict[str, type[coordinates.LifeCoordinate]]:
        own = {Role.WEAK: _Weak, Role.SHAPE: _Steeper, Role.SCALE: _Apart}
        return self.inner.coordinates() | own


class _Steeper(coordinates.Shape):
    def start(self, tables: Tables) -> Array:
        """Each population scatters less than the two together."""
        return 0.7


class _Weak(coordinates.LifeCoordinate):
    bend = 0
    others = (-1.4, 1.4, -2.8)

    def start(self, tables: Tables) -> Array:
        """With few failures, few units are weak."""
        return tables["scales"]["log_failures"] - tables["scales"]["log_units"] - 0.3


class _Apart(coordinates.LifeCoordinate):
    """The mean of the log scales, and the log of their gap, which keeps the weak ones first.

    Both are measured against the log ages at failure.
    """

    reads_ages = True
    bend = 0
    whole = True

    def _frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array, Array]:
        """The log scale that suits the failures, their log spread, and the share that are weak."""
        centre, log_spread = coordinates.log_ages_at_failure(xp, self.model, values, tables)
        family, unit = (
            self.model.family,
            coordinates.at_unit_scale(xp, self.model, values, tables, amid=False),
        )
        typical = family.rough_log_age(xp, xp.asarray(np.zeros(1)), family.against_ages(unit))
        weak = xp.exp(xp.log_sigmoid(values.logit_weak))
        return centre - typical[..., 0].mean(-1, keepdims=True), log_spread, weak

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        centre, log_spread, weak = self._frame(xp, values, tables)
        mean = centre + raw[..., :1] * xp.exp(log_spread)
        gap = xp.exp(raw[..., 1:] + log_spread)
        scales = xp.concatenate([mean - (1 - weak) * gap, mean + weak * gap], axis=-1)
        return self.parameter.time_power * scales, log_spread + raw * np.array([0.0, 1.0])

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        centre, log_spread, weak = self._frame(xp, values, tables)
        scales = self.parameter.time_power * values.of(self.parameter)
        gap = scales[..., 1:] - scales[..., :1]
        mean = (scales[..., 1:] - weak * gap - centre) / xp.exp(log_spread)
        return xp.concatenate([mean, xp.log(gap) - log_spread], axis=-1)

    def start(self, tables: Tables) -> Array:
        surviving = tables["scales"]["log_units"] - tables["scales"]["log_failures"]
        return np.array([0.2, 0.3]) + surviving.clip(0, 4) * np.array([1.0, 0.4])
