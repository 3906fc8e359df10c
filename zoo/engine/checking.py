"""A model's best fit to some tests, and how much better each wider model fits them."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from zoo.checks.departures import Departure
from zoo.engine import maximum
from zoo.engine.parameters import Values
from zoo.engine.surface import Surface
from zoo.lifedata.batch import Batch

_TOLERANCE, _ITERATIONS = 0.01, 25


@dataclass
class Fits:
    """Arrays are by test."""

    tests: Batch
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
        first = surface.start_from(self.surface, self.core)
        if not departure.model.lifetime.unbounded:
            return Fits(self.tests, surface, surface.peaks(first, _TOLERANCE, _ITERATIONS).x)
        cores, heights = [], []
        for start in maximum.starts(surface, first)[:: 3 if departure.kind == "mixture" else 9]:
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

    def surprise(self, departures: list[Departure]) -> np.ndarray:
        """Departures by tests: each likelihood ratio as its chi-square tail."""
        # A mixture's ratio has a longer tail than its parameters would give (Wolfe, 1971).
        return np.array(
            [
                special.chdtrc(
                    way.freedom + 2 * (way.kind == "mixture"), way.discount * self.ratio(way)
                )
                for way in departures
            ]
        )
