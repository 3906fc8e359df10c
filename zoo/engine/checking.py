"""The test of a model: how often tests simulated from its best fit depart as far as the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from zoo.engine import maximum, tasks
from zoo.engine.model import Design, Keywords
from zoo.engine.parameters import Values
from zoo.engine.surface import Surface

_TOLERANCE, _ITERATIONS = 0.01, 25
_STAGES = (39, 119, 299, 599)
_CLEAR_PASS = 6
_BLOCK = 200


@dataclass(frozen=True, eq=False)
class Departure:
    """A wider model, against which one is tested."""

    kind: str
    about: str
    """Which lifetime, stress, level or factor."""
    changes: Keywords
    model: Any
    """The one that those changes give."""
    freedom: int
    within: "Departure | None" = None
    """What it is compared with, if not the model itself."""
    discount: float = 1.0
    """On the likelihood ratio, where few failures give it a longer tail than chi-square's."""
    frees: tuple[Any, ...] = ()
    """The assumptions that it lifts, if it does no more than that."""
    many_peaks: bool = False
    """Whether its search needs more than one start."""


@dataclass
class Fits:
    """A model's best fit to some tests, and how much better each wider model fits them."""

    tests: Any
    surface: Surface
    core: np.ndarray
    _wider: dict[Departure, "Fits"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        values, heights = self.surface.values_and_heights(self.core[None])
        self.values: Values = values[0]
        self.log_likelihood: np.ndarray = heights[0]

    def of(self, departure: Departure) -> "Fits":
        if departure not in self._wider:
            narrower = self.of(departure.within) if departure.within else self
            self._wider[departure] = narrower._widened(departure)
        return self._wider[departure]

    def _widened(self, departure: Departure) -> "Fits":
        """The data and the simulated tests get the same search, so that they compare fairly."""
        surface = Surface.of(departure.model, self.tests, posterior=False)
        first = departure.model.start_from(surface, self.surface, self.core)
        if not departure.model.unbounded:
            return Fits(self.tests, surface, surface.peaks(first, _TOLERANCE, _ITERATIONS).x)
        cores, heights = [], []
        for start in maximum.starts(surface, first)[::3] if departure.many_peaks else [first]:
            peaks = surface.peaks(start, _TOLERANCE, _ITERATIONS)
            spike = maximum.spikes(surface, peaks, surface.values(peaks.x[None])[0], self.tests)
            cores.append(peaks.x)
            heights.append(np.where(spike, -np.inf, peaks.value))
        found = Fits(
            self.tests, surface, np.array(cores)[np.argmax(heights, 0), np.arange(len(first))]
        )
        found.log_likelihood[np.isinf(np.max(heights, 0))] = -np.inf
        return found

    def ratio(self, departure: Departure) -> np.ndarray:
        """Twice the gain in log-likelihood."""
        narrower = self.of(departure.within) if departure.within else self
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(
                2 * (self.of(departure).log_likelihood - narrower.log_likelihood), posinf=0
            ).clip(0)

    def surprise(self, departures: Sequence[Departure]) -> np.ndarray:
        """Departures by tests: each likelihood ratio as its chi-square tail."""
        return np.array(
            [special.chdtrc(way.freedom, way.discount * self.ratio(way)) for way in departures]
        )


def as_surprising(
    design: Design,
    values: Values,
    departures: Mapping[str, Sequence[Departure]],
    seen: dict[str, float],
    limit: float,
    seed: int,
    advance: tasks.Advance,
) -> dict[str, tuple[int, int]]:
    """For each point that is ``seen`` with some surprise: how many tests have as much, of how many.

    As Besag and Clifford do, it stops once more tests could hardly change on which side of
    ``limit`` that share lies.
    """
    model, rng = design.model, np.random.default_rng([seed, 2])
    beyond, done = dict.fromkeys(seen, 0), 0
    counts: dict[str, tuple[int, int]] = {}
    for stage in _STAGES:
        while seen and done < stage:
            size = min(stage - done, design.block, _BLOCK)
            if (tests := design.fittable_runs(values, size, rng)) is None:
                tests = design.run(values, size, rng)
            surface = Surface.of(model, tests, posterior=False)
            fits = Fits(tests, surface, surface.peaks(surface.coordinates(values[None])).x)
            for point, least in seen.items():
                beyond[point] += int((fits.surprise(departures[point]).min(0) <= least).sum())
            done += size
            advance(size, stage)
        counts |= {point: (beyond[point], done) for point in seen}
        expected, margin = done * limit, 1.8 * np.sqrt(done * limit)
        seen = {
            point: least
            for point, least in seen.items()
            if expected - margin < beyond[point] < max(expected + margin, _CLEAR_PASS)
            # If none of so many departs as far, the verdict is plain.
            and (beyond[point] or done < _STAGES[1])
        }
    return counts
