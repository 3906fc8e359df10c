"""The p-value of each point: how often tests simulated from the fitted model depart as far."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zoo.analysis.checks import assumptions
from zoo.analysis.checks.departures import Departures, left_out
from zoo.engine import tasks
from zoo.engine.checking import Departure, Fits, as_surprising
from zoo.engine.maximum import peak_of, spikes
from zoo.engine.model import Design
from zoo.engine.numerics.newton import climb
from zoo.engine.parameters import Values
from zoo.models.common.ageing import AgeingModel
from zoo.observations.observations import Observations

FALSE_ALARMS = 0.05
"""For all the points together. Each has an equal share of it, and at most a third."""
BORDERLINE = 0.05
TWO_LEVELS = "two stress levels say nothing of the link's form"
# Beyond either, the likelihood ratios are near enough to chi-square.
MANY_FAILURES, _MANY_UNITS = 200, 20_000


@dataclass(frozen=True)
class Finding:
    p_value: float
    """NaN if the data cannot test the point."""
    contradicted: bool
    worst: Departure | None
    reason: str = ""
    """Why they cannot."""
    unmatched: bool = False
    """Whether no simulated test departed as far, so that more would give a smaller p-value."""


class Examination:
    """A general model's best fit of the data, and the departures from it that they could show.

    ``model`` is the ``stated`` one, with any range or order in doubt held at a value.
    """

    kind_of_departures = Departures

    def __init__(
        self, model: AgeingModel, data: Observations, seed: int, progressbar: tasks.Watcher = False
    ) -> None:
        self.stated, self.data, self.seed, self.progressbar = model, data, seed, progressbar
        self._fit(model)
        held = assumptions.in_doubt(model, data, self.values)
        self.departures = self.kind_of_departures(model, data, held)
        if held:
            self._fit(self.departures.model)

    def _fit(self, model: AgeingModel) -> None:
        self.model, test = model, model.batch(self.data)
        surface, peak = peak_of(model, test, posterior=False)
        self.fits = Fits(test, surface, peak.x[None])
        self.is_spike = model.lifetime.unbounded and bool(
            spikes(surface, peak[None], self.fits.values, test)[0]
        )
        # The peak is pulled a little toward zero, which only a run to infinity needs.
        summit = climb(surface, peak.x[None], 1e-8, iterations=8).x
        self.values = (
            surface.values(summit[None])[0, 0]
            if abs(summit - peak.x).max(initial=0) < 1
            else self.fits.values[0]
        )

    @property
    def _size(self) -> int:
        """How many parameters each life has."""
        return self.fits.core.shape[1] // self.departures.lives

    @property
    def too_few(self) -> str | None:
        """Why no departure can be tested, if none can."""
        return "there are too few failures" if self.data.on_test.failures < self._size + 2 else None

    @property
    def _group(self) -> np.ndarray:
        return self.fits.tests.exposure.groups(
            len(self.data.on_test), self.model.clock.factor_names
        )

    def among(self, found: Iterable[Departure | None], otherwise: str) -> list[Departure] | str:
        return self.too_few or list(filter(None, found)) or otherwise

    def of_form(self) -> dict[str, list[Departure] | str]:
        """The points that come before the link."""
        data = self.data.on_test
        distinct = len(np.unique((self._group + 1j * data.time)[data.failed]))
        if distinct <= self._size or self.too_few:
            few = f"{distinct} distinct failure times are too few to show the form of the life"
            return {"lifetime": f"{few} distribution"}
        wider = self.departures.of_lifetime()
        return {"lifetime": self.among(wider, "no wider lifetime can be fitted to them")}

    @cached_property
    def design(self) -> Design | None:
        """Of the tests to compare with; None where chi-square will do."""
        data = self.data.on_test
        small = data.failures < MANY_FAILURES and data.units <= _MANY_UNITS
        return self.model.design(data) if small else None

    @property
    def truth(self) -> Values:
        """Of those tests."""
        return self.values

    @cached_property
    def points(self) -> dict[str, list[Departure] | str]:
        """For each point, its departures, or why the data cannot test it."""
        model, ways, among, group = self.model, self.departures, self.among, self._group
        points = self.of_form()
        if not model.clock.links:
            points["link"] = "the model has no link"
        elif len(model.clock.links) == ways.directions == 1:
            points["link"] = among(ways.of_link(), TWO_LEVELS)
        else:
            points["link"] = among(
                ways.of_link(), "the links fit so few conditions whatever their form"
            )
        if not model.family.has_shape:
            points["common_shape"] = f"{model.family.title} life has no shape"
        elif not group.max() or not (model.clock.links or model.clock.factors):
            points["common_shape"] = "the units were not stressed in separate groups"
        else:
            few = "too few groups have two distinct failures"
            points["common_shape"] = among(
                ways.of_shape(),
                "each group has its own shape, or " + few if model.clock.shape else few,
            )
        if pooled := left_out(model):
            points["pooling"] = among(
                ways.of_pooling(),
                f"the effect of {' or '.join(pooled)} cannot be told from the model's other terms",
            )
        else:
            points["pooling"] = "the data have no factor that the model leaves out"
        for point, others in points.items():
            if freed := ways.of_assumptions(point):
                points[point] = freed if isinstance(others, str) else freed + others
        return points

    @cached_property
    def testable(self) -> dict[str, list[Departure]]:
        return {point: ways for point, ways in self.points.items() if not isinstance(ways, str)}

    @property
    def limit(self) -> float:
        """The p-value at which a point is contradicted."""
        return FALSE_ALARMS / max(3, len(self.testable))

    def nominal(self, point: str) -> float:
        """Bonferroni's bound on the point's p-value, from chi-square."""
        if (ways := self.testable.get(point)) is None:
            return np.nan
        return min(1.0, len(ways) * float(self.fits.surprise(ways).min()))

    def findings(self, only: Collection[str] | None = None) -> dict[str, Finding]:
        wanted = {
            point: ways for point, ways in self.points.items() if only is None or point in only
        }
        with tasks.progress("Checking the model", 1, self.progressbar) as advance:
            seen = {
                point: self.fits.surprise(self.testable[point])[:, 0]
                for point in wanted
                if point in self.testable
            }
            least, counts = {point: surprise.min() for point, surprise in seen.items()}, {}
            if seen and (design := self.design):
                counts = as_surprising(
                    design, self.truth, self.testable, least, self.limit, self.seed, advance
                )
        findings = {}
        for point, ways in wanted.items():
            if isinstance(ways, str):
                findings[point] = Finding(np.nan, False, None, ways)
                continue
            beyond, done = counts.get(point, (0, 0))
            p_value = (beyond + 1) / (done + 1) if done else self.nominal(point)
            # A false assumption bends all else, so it is named first if it fails by itself.
            first = [bool(way.frees) for way in ways] & (seen[point] * len(ways) <= self.limit)
            worst = ways[int(np.lexsort((seen[point], ~first))[0])]
            findings[point] = Finding(
                p_value, p_value <= self.limit, worst, unmatched=done > 0 == beyond
            )
        return findings
