"""The p-value of each point: how often tests simulated from the fitted model depart as far."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from zoo.checks import departures
from zoo.checks.departures import Departure, Fits
from zoo.core import geometry
from zoo.core.maximum import highest_peak
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives
from zoo.core.simulation import Rig
from zoo.core.surface import Surface
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.numerics.newton import Peaks, climb

LIMIT = 0.05 / 3
"""A point is contradicted at this p-value, so that all three raise a false alarm in 5% of tests."""
BORDERLINE = 0.05
# Beyond either, the likelihood ratios are near enough to chi-square.
_MANY_FAILURES, _MANY_UNITS = 200, 20_000
_STAGES = (39, 199, 599, 1999)
_CLEAR_PASS = 6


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
    """A model's best fit of the data, and the departures from it that they could show."""

    def __init__(self, model: LifeModel, data: LifeData, rng: np.random.Generator) -> None:
        self.model, self.data, self.rng = model, data, rng
        test = Batch.of(data, model.components)
        surface = Surface.of(model, test, posterior=False)
        peak = highest_peak(surface)
        self.fits = Fits(
            model, test, surface, Peaks(peak.x[None], peak.value[None], peak.curvature[None])
        )
        # The peak is pulled a little toward zero, which only a run to infinity needs.
        summit = climb(surface, peak.x[None], 1e-8, iterations=8).x
        self.lives: Lives = surface.lives(
            (summit if abs(summit - peak.x).max() < 1 else peak.x[None])[None]
        )[0, 0]
        small = data.failures < _MANY_FAILURES and data.units <= _MANY_UNITS
        self.rig = Rig.like(model, data) if small and data.failures else None
        self.points = self._points(test)

    def _points(self, test: Batch) -> dict[str, list[Departure] | str]:
        model, data = self.model, self.data
        lives = max(1, len(model.components))
        size = (geometry.dimension(model) - len(self.lives.parts().get("masking", ()))) // lives
        group = test.exposure.groups(len(data))
        distinct = len(np.unique((group + 1j * data.time)[data.failed]))
        points: dict[str, list[Departure] | str] = {}
        if distinct <= size or data.failures < size + 2:
            points["lifetime"] = (
                f"{distinct} distinct failure times are too few to show the form of the life "
                "distribution"
            )
        else:
            typical = (
                test
                if self.rig is None
                else self.rig.run(self.lives, min(20, self.rig.block), self.rng)
            )
            points["lifetime"] = list(departures.of_lifetime(model, self.lives, typical))
        own = departures.own_lives(departures.levels(model, test))
        if not model.clock.links:
            points["link"] = "the model has no link"
        elif data.failures < size + 2:
            points["link"] = "there are too few failures"
        else:
            two = "two stress levels say nothing of the link's form"
            points["link"] = list(departures.of_link(model, test, own)) or (
                two
                if len(model.clock.links) == 1
                else "the links fit so few conditions whatever their form"
            )
        if not model.family.has_shape:
            points["common_shape"] = f"{model.family.title} life has no shape"
        elif not own:
            points["common_shape"] = "the units were not stressed in separate groups"
        else:
            points["common_shape"] = (
                list(departures.of_shape(test, own)) or "too few groups have two distinct failures"
            )
        return points

    def nominal(self, point: str) -> float:
        """Bonferroni's bound on the point's p-value, from chi-square."""
        if isinstance(ways := self.points[point], str):
            return np.nan
        return min(1.0, len(ways) * float(_surprise(self.fits, ways).min()))

    def findings(self) -> dict[str, Finding]:
        testable = {name: ways for name, ways in self.points.items() if not isinstance(ways, str)}
        seen = {name: _surprise(self.fits, ways)[:, 0] for name, ways in testable.items()}
        counts = self._simulated(testable, {name: each.min() for name, each in seen.items()})
        found = {}
        for name, ways in self.points.items():
            if isinstance(ways, str):
                found[name] = Finding(np.nan, False, None, ways)
                continue
            beyond, done = counts.get(name, (0, 0))
            p_value = (beyond + 1) / (done + 1) if done else self.nominal(name)
            worst = ways[int(seen[name].argmin())]
            found[name] = Finding(p_value, p_value <= LIMIT, worst, unmatched=done > 0 == beyond)
        return found

    def _simulated(
        self, open_: dict[str, list[Departure]], seen: dict[str, float]
    ) -> dict[str, tuple[int, int]]:
        """For each point, how many tests departed as far as the data, and of how many.

        As Besag and Clifford do, it stops once more tests could hardly change the verdict.
        """
        beyond, done = dict.fromkeys(open_, 0), 0
        found: dict[str, tuple[int, int]] = {}
        for stage in _STAGES if self.rig else ():
            while open_ and done < stage:
                assert self.rig is not None
                size = min(stage - done, self.rig.block)
                if (tests := self.rig.fittable_runs(self.lives, size, self.rng)) is None:
                    tests = self.rig.run(self.lives, size, self.rng)
                surface = Surface.of(self.model, tests, posterior=False)
                fits = Fits(
                    self.model, tests, surface, surface.peaks(surface.coordinates(self.lives))
                )
                for name, ways in open_.items():
                    beyond[name] += int((_surprise(fits, ways).min(0) <= seen[name]).sum())
                done += size
            found |= {name: (beyond[name], done) for name in open_}
            expected, margin = done * LIMIT, 1.8 * np.sqrt(done * LIMIT)
            open_ = {
                name: ways
                for name, ways in open_.items()
                if expected - margin < beyond[name] < max(expected + margin, _CLEAR_PASS)
            }
        return found


def _surprise(fits: Fits, ways: list[Departure]) -> np.ndarray:
    """Departures by tests: each likelihood ratio as its chi-square tail."""
    return np.array([special.chdtrc(each.freedom, fits.ratio(each)) for each in ways])
