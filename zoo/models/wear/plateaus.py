"""Where the likelihood of readings levels off, and how far that lies below its maximum."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from zoo.engine.maximum import peak_of, values_at
from zoo.engine.numerics import newton
from zoo.engine.parameters import Parameter, Values
from zoo.engine.surface import Surface
from zoo.models.common.regression import known
from zoo.models.common.regression.roles import Role
from zoo.models.wear.layout import WearBatch
from zoo.models.wear.model import WearModel

# Raw values: a scale at which nothing changes, and a coefficient at which just one group does.
_STILL, _STEEPEST = -40.0, 25.0
_NO_NOISE = 1e-4
"""Of the first guess at the noise. No instrument measures a change so finely."""


def places(surface: Surface, *roles: str) -> np.ndarray:
    """In the vector of coordinates."""
    every = np.arange(surface.geometry.dimension)
    return np.concatenate([every[surface.geometry.where(role)] for role in roles])


def climbed(surface: Surface, cores: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """On one test's surface: the best point from each of some, along a few coordinates alone.

    The heights come too.
    """

    def placed(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        whole = np.repeat(cores[None, which], len(points), 0)
        whole[..., free] = points
        return whole

    every = np.arange(len(cores))
    if len(free):
        found = newton.climb(lambda x, at: surface.pulled(placed(x, at)), cores[:, free], 0.01, 60)
        cores = placed(found.x[None], every)[0]
    return cores, np.nan_to_num(surface(cores[None])[0], nan=-np.inf, neginf=-np.inf)


class Plateaus:
    """Of one test."""

    def __init__(self, model: WearModel, test: WearBatch) -> None:
        self.model, self.test = model, test
        self.surface, peak = peak_of(model, test, posterior=False)
        self.core = peak.x
        self.height = float(np.nan_to_num(self.surface(peak.x[None, None]).item(), nan=-np.inf))

    @cached_property
    def values(self) -> Values:
        return values_at(self.surface, self.core)

    @property
    def has_no_noise(self) -> bool:
        at = places(self.surface, Role.NOISE)
        return bool((self.core - self.surface.start[0])[at].sum() < np.log(_NO_NOISE))

    @cached_property
    def still(self) -> tuple[np.ndarray, float]:
        """The best point at which nothing changes with age, and its height."""
        surface, core = self.surface, self.surface.start
        core[:, places(surface, Role.SCALE)] = _STILL
        errors = places(surface, Role.NOISE, Role.SHIFT, Role.START)
        cores, heights = climbed(surface, core, errors)
        return cores[0], float(heights[0])

    @property
    def change(self) -> float:
        """How far the likelihood falls if nothing changes; infinite if the user ruled that out."""
        if not self.model.is_open(self.model.parameters.with_role(Role.SCALE)):
            return np.inf
        return self.height - self.still[1]

    def of_coefficients(self) -> Iterator[tuple[Parameter, str, float]]:
        """Each with its label, and how far the likelihood falls as it runs off either way."""
        surface, every = self.surface, np.arange(len(self.core))
        for parameter in self.model.clock.speed.parameters:
            is_open = known.unknown(self.model.beliefs, parameter)[parameter.is_free]
            ordered = np.array(parameter.ordered)[parameter.is_free[0]]
            for element in np.flatnonzero(is_open):
                at = places(surface, parameter.role)[element]
                cores = np.tile(self.core, (1 if ordered[element] else 2, 1))
                cores[:, at] = np.array([1, -1])[: len(cores)] * max(
                    _STEEPEST, 2 * abs(cores[0, at])
                )
                heights = climbed(surface, cores, every[every != at])[1]
                yield parameter, parameter.labels[element], self.height - float(heights.max())
