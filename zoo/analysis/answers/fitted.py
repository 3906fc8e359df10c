"""What an answer rests on, in one shape for draws, closed forms and maxima."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from zoo import arguments
from zoo.analysis.inference import mle
from zoo.analysis.inference.estimates import Estimates
from zoo.analysis.inference.exact import ExactPosterior
from zoo.engine import importance
from zoo.engine.backend import NUMPY
from zoo.engine.maximum import Maximum
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.models.common.ageing import AgeingModel, Classical
from zoo.models.common.life import Life, quantiles
from zoo.models.common.use import Use
from zoo.models.lives import likelihood
from zoo.models.lives.model import LifeModel
from zoo.models.problem import Problem
from zoo.models.wear.model import WearModel
from zoo.models.wear.residuals import Residuals
from zoo.observations.batch import Batch, Exposure
from zoo.observations.data import LifeData
from zoo.observations.observations import Observations

if TYPE_CHECKING:
    from zoo.analysis.inference.record import Fit, Record

_DRAWS = 4000
_MOST_LEVELS = 10


@dataclass(frozen=True)
class Fitted:
    problem: Problem
    method: str
    """nuts, exact, mle, profile, lindley or binomial; or classical, for data with no posterior."""
    fit: "Fit | None" = None
    """Without it, "nuts" stands for the posterior that NUTS would draw from."""
    record: "Record | None" = None
    """What a fit, or a saved answer with no draws, says of how it was made."""

    @staticmethod
    def method_for(problem: Problem) -> str:
        """The one that suits the data."""
        if problem.shortage:
            return "classical"
        return "exact" if problem.model.bounds_only(problem.data) else "nuts"

    @classmethod
    def without_chains(cls, model: AgeingModel, data: Observations, method: str | None) -> "Fitted":
        """With no method, the one that suits the data."""
        if method == "binomial":
            return cls(Problem.for_counting(model, data), method)
        if method in ("mle", "profile"):
            return cls(Problem.for_maximum(model, data), method)
        problem = Problem.of(model, data) if method else Problem.for_bounds(model, data)
        return cls(problem, method or cls.method_for(problem))

    @property
    def method_to_repeat(self) -> str | None:
        """For other data or another use. Whether there is a posterior is then found anew."""
        is_usual = self.method == "nuts" or (self.bounds_only and self.method != "binomial")
        return None if is_usual else self.method

    @classmethod
    def of(cls, source: Any) -> "Fitted":
        if isinstance(source, Fitted):
            return source
        if isinstance(source, ExactPosterior):
            return cls(source._problem, "exact")
        if isinstance(source, Estimates) and source._source:
            return cls(source._source[0], "profile" if source._source[1] == "profile" else "mle")
        from zoo.analysis.inference.record import Fit, problem_of, record_of

        record = source if isinstance(source, Fit) else record_of(source)
        problem = problem_of(record)
        if isinstance(record, Fit):
            return cls(problem, "nuts", record, record)
        if (method := record.json("method", "") or cls.method_for(problem)) == "nuts":
            raise DataError("Part of this fit is missing or damaged: it should have draws.")
        return cls(problem, method, None, record)

    @property
    def model(self) -> AgeingModel:
        return self.problem.model

    @property
    def data(self) -> Observations:
        return self.problem.data

    @property
    def life_model(self) -> LifeModel:
        """For what only a test of lives can come to."""
        return self.problem.of_lives()[0]

    @cached_property
    def residuals(self) -> Residuals | None:
        """Of readings, at the centre; None for lives, and where no path is fitted."""
        if not isinstance(self.model, WearModel) or self.needs_no_lifetime:
            return None
        return Residuals(self.model, self.centre, self.test)

    @cached_property
    def counts(self) -> Batch:
        """What the binomial bound counts: when each unit failed, or how long it lasted."""
        return Batch.of(self.model.as_lives(self.data))

    @cached_property
    def lives(self) -> LifeData:
        """To plot: the data, or for readings each unit's own path run on to the limit."""
        found = None if self.bounds_only else self.residuals
        return found.projected() if found else self.data.on_test

    @property
    def failures(self) -> int:
        """For readings, the units that were found beyond the limit."""
        return self.residuals.failures if self.residuals else int(self.counts.failures()[0])

    @property
    def is_posterior(self) -> bool:
        return self.method in ("nuts", "exact") and not self.bounds_only

    @cached_property
    def bounds_only(self) -> bool:
        """Whether there are lower bounds on life, but no estimate."""
        exact = self.method == "exact" and self.model.bounds_only(self.data)
        return exact or self.method in ("classical", "binomial")

    @cached_property
    def test(self) -> Any:
        return self.model.batch(self.data)

    @cached_property
    def classical(self) -> Classical | None:
        """For data with no posterior, where the model still bounds life."""
        uses_model = self.bounds_only and self.method != "binomial"
        return self.model.classical(self.data) if uses_model else None

    @property
    def needs_no_lifetime(self) -> bool:
        """Whether the bounds are binomial, so that there are no values of the parameters at all."""
        return self.bounds_only and self.classical is None

    @property
    def has_maximum(self) -> bool:
        return self.method in ("mle", "profile", "lindley")

    @cached_property
    def maximum(self) -> Maximum:
        return mle.maximum(self.problem)

    @property
    def by_confidence(self) -> bool:
        """Whether the scale is all that is unknown, so that its bounds give every other."""
        lone = len(self.model.parameters.labels) == 1
        return self.bounds_only or (self.method == "exact" and lone)

    @cached_property
    def draws(self) -> Values:
        """Along one axis. Without chains, they are only as good as a plot needs."""
        if self.fit:
            pooled = self.fit.pooled
            return pooled[spread_out(len(pooled), _DRAWS // max(1, len(self.model.components)))]
        if not self.is_posterior:
            return self.centre[None]
        if (weighted := importance.of_one(self.problem, 0)) is None:
            return importance.by_nuts(self.model, self.test, 0, arguments.FIXED_SEED)[0].values[
                :, 0
            ]
        evenly = (np.arange(_DRAWS) + 0.5) / _DRAWS
        return weighted.values[weighted.weights[:, 0].cumsum().searchsorted(evenly), 0]

    @cached_property
    def centre(self) -> Values:
        if self.by_confidence:
            return self._at_confidence(0.5)
        if self.fit:
            return self.fit.centre
        if self.is_posterior:
            return self.draws.map(lambda code: np.median(code, 0))
        return self.maximum.values()

    def _at_confidence(self, quantile: float) -> Values:
        """The values at which every life stands at this quantile."""
        if self.needs_no_lifetime:
            raise DataError(
                "No model was fitted, so there is none to show. "
                "`zoo.plots.reliability` draws the bound that the survivors give."
            )
        if self.classical:
            return self.classical.at(quantile)[0]
        model, scale = self.model, self.model.family.scale
        b10 = ExactPosterior(self.problem, (0.1,))["b_life[0.1]"].ppf(quantile)
        unit = model.parameters.fixed(NUMPY) | {scale.key: np.zeros(len(model.components) or 1)}
        return model.lifetime.stretched(unit, np.log(b10) - Life.of(model, unit).log_b_life(0.1))

    def band(self, function: Callable[[Values], np.ndarray], levels: Sequence[float]) -> np.ndarray:
        """Levels by values, of a function that rises with life and is on a scale such as a log."""
        with np.errstate(all="ignore"):
            if self.by_confidence:
                if self.classical:
                    return self.classical.band(function, levels)
                return np.array([function(self._at_confidence(q)[None])[0] for q in levels])
            if self.is_posterior:
                return quantiles(function(self.draws), levels, axis=0)
            value, slopes = self.maximum.delta(function)
            shift = special.ndtri(levels)[:, None] * np.hypot.reduce(abs(slopes))
            return value + np.where(np.array(levels)[:, None] == 0.5, 0, shift)

    def drawn(self, function: Callable[[Values], np.ndarray], level: float) -> np.ndarray:
        """The middle and the two ends of a band; or with bounds only, NaN but for the lower."""
        if not self.bounds_only:
            return self.band(function, [0.5, *arguments.tails("level", level)])
        (lower,) = self.band(function, [1 - level])
        return np.array([np.nan * lower, lower, np.nan * lower])

    def hazard(
        self, time: np.ndarray, exposure: Exposure, values: Values | None = None
    ) -> np.ndarray:
        """The system's cumulative hazard by some times on test; by default at the centre."""
        points = self.model.clock.points(np.where(time > 0, time, 1.0), exposure)
        values = self.centre if values is None else values
        with np.errstate(all="ignore"):
            hazard = likelihood.cumulative_hazard(NUMPY, self.model, values, points)
        return np.where(time > 0, hazard, time)

    def time_at(self, conditions: np.ndarray, time: np.ndarray, exposure: Exposure) -> np.ndarray:
        """The time that would do each row the same damage at a condition, or at one for each."""
        model, clock = self.model, self.model.clock
        centre = model.parameters.without_latent(self.centre)
        conditions = np.broadcast_to(conditions, (len(time), conditions.shape[-1]))
        with np.errstate(all="ignore"):
            if model.components or clock.shape:
                held = replace(Life.held(model, centre[None], conditions), lifetime=model.lifetime)
                hazard = self.hazard(time, exposure, centre).clip(1e-300, 1e300)
                log_time = held.log_life(hazard[:, None])
            else:
                on_test = clock.points(np.where(time > 0, time, 1.0), exposure)
                per_time = clock.held(np.zeros(len(time)), conditions)
                ages = [clock.read(NUMPY, centre, points)[0] for points in (on_test, per_time)]
                log_time = ages[0] - ages[1]
            return np.where(time > 0, np.exp(log_time.ravel()), time)

    def levels(self, use: Use | None = None) -> list["Level"]:
        """Those to show side by side: one with no name, unless a factor is left open."""
        use, exposure = use or Use.of(self.model), Exposure.of(self.data.on_test)
        levels = []
        for labels, one in list(use.by_level().items())[:_MOST_LEVELS]:
            rows = np.ones(len(self.data.on_test), bool)
            for factor, label in zip(use.open_factors, labels, strict=True):
                rows &= factor.codes(exposure) == factor.levels.index(label)
            levels.append(Level(", ".join(labels), one, rows))
        return levels


@dataclass(frozen=True)
class Level:
    name: str
    use: Use
    rows: np.ndarray
    """Which of the data's rows are of it."""


def spread_out(size: int, most: int) -> np.ndarray:
    """At most so many indices, evenly spaced."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)
