"""What an answer rests on, in one shape for draws, closed forms and maxima."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from zoo.core import clock as clocks
from zoo.core import life, likelihood
from zoo.core.backend import NUMPY
from zoo.core.maximum import Maximum
from zoo.core.model import LifeModel
from zoo.core.parameters import Values
from zoo.errors import DataError
from zoo.inference import batch, mle
from zoo.inference.estimates import Estimates
from zoo.inference.exact import ExactPosterior
from zoo.lifedata.batch import Exposure
from zoo.lifedata.data import LifeData
from zoo.models.problem import Problem

if TYPE_CHECKING:
    from zoo.inference.record import Fit

_DRAWS = 4000


@dataclass(frozen=True)
class Basis:
    problem: Problem
    method: str
    """nuts, exact, mle, profile or lindley."""
    fit: "Fit | None" = None

    @classmethod
    def of(cls, source: Any) -> "Basis":
        if isinstance(source, Basis):
            return source
        if isinstance(source, ExactPosterior):
            return cls(source._problem, "exact")
        if isinstance(source, Estimates) and source._source:
            return cls(source._source[0], "profile" if source._source[1] == "profile" else "mle")
        from zoo.inference.record import Fit

        fit = Fit(source)
        return cls(fit.problem, "nuts", fit)

    @property
    def model(self) -> LifeModel:
        return self.problem.model

    @property
    def data(self) -> LifeData:
        return self.problem.data

    @property
    def is_posterior(self) -> bool:
        return self.method in ("nuts", "exact") and not self.bounds_only

    @cached_property
    def bounds_only(self) -> bool:
        return self.method == "exact" and self.model.bounds_only(self.data)

    @cached_property
    def maximum(self) -> Maximum:
        return mle.maximum(self.problem)

    @cached_property
    def draws(self) -> Values:
        """Along one axis. Without chains, they are only as good as a plot needs."""
        if self.fit:
            most = _DRAWS // max(1, len(self.model.components))
            return self.fit.pooled[spread_out(len(self.fit.pooled.log_scale), most)]
        if not self.is_posterior:
            return self.centre[None]
        if (found := batch.of_one(self.problem, 0)) is None:
            raise DataError(
                "This posterior is too irregular to draw without chains. Use `zoo.sample`."
            )
        evenly = (np.arange(_DRAWS) + 0.5) / _DRAWS
        return found.lives[found.weights[:, 0].cumsum().searchsorted(evenly), 0]

    @cached_property
    def centre(self) -> Values:
        if self.bounds_only:
            return self._at_confidence(0.5)
        if self.is_posterior:
            return (self.fit.pooled if self.fit else self.draws).map(
                lambda part: np.median(part, 0)
            )
        return self.maximum.lives(self.maximum.core)

    def _at_confidence(self, quantile: float) -> Values:
        """With no failure: the lives at which every lower bound stands."""
        b10 = ExactPosterior(self.problem, (0.1,))["b_life[0.1]"].ppf(quantile)
        zeros = np.zeros(max(1, len(self.model.components)))
        unit = Values(zeros, self.model.fixed_log_shape(NUMPY, zeros))
        return replace(
            unit,
            log_scale=zeros
            + np.log(b10)
            - life.log_system_life(self.model.family, unit, -np.log([0.9])),
        )

    def band(self, function: Callable[[Values], np.ndarray], levels: Sequence[float]) -> np.ndarray:
        """Levels by values, of a function that rises with life and is on a scale such as a log."""
        with np.errstate(all="ignore"):
            if self.bounds_only:
                return np.array(
                    [
                        function(self._at_confidence(each)[None])[0] * (1 if each < 0.5 else np.nan)
                        for each in levels
                    ]
                )
            if self.is_posterior:
                return life.quantiles(function(self.draws), levels, axis=0)
            value, slopes = mle.delta(self.maximum, function)
            shift = special.ndtri(levels)[:, None] * np.hypot.reduce(abs(slopes))
            return value + np.where(np.array(levels)[:, None] == 0.5, 0, shift)

    def hazard(self, time: np.ndarray, exposure: Exposure) -> np.ndarray:
        """The system's cumulative hazard at the centre, by some times on test."""
        points = self.model.clock.points(np.where(time > 0, time, 1.0), exposure)
        with np.errstate(all="ignore"):
            found = likelihood.cumulative_hazard(NUMPY, self.model.family, self.centre, points)
        return np.where(time > 0, found, time)

    def use_age(self, time: np.ndarray, exposure: Exposure) -> np.ndarray:
        """The age at use conditions that does the same damage as each time on test."""
        model = self.model
        with np.errstate(all="ignore"):
            if model.components:
                log_age = life.log_system_life(
                    model.family, self.centre, self.hazard(time, exposure).clip(1e-300, 1e300)
                )
            else:
                points = model.clock.points(np.where(time > 0, time, 1.0), exposure)
                log_age = clocks.read(NUMPY, self.centre.effect, points)[0].ravel()
            return np.where(time > 0, np.exp(log_age), time)


def spread_out(size: int, most: int) -> np.ndarray:
    """At most so many indices, evenly spaced."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)
