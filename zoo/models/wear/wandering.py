"""Simulated tests whose errors wander along each unit's path, as far as the real ones do.

The model takes a unit's errors as independent, and its bound bears that they are not. A check does
not: every real path would be contradicted. So a check compares the data with these tests.
"""

from dataclasses import dataclass

import numpy as np

from zoo.engine.parameters import Values
from zoo.models.wear.layout import Layout
from zoo.models.wear.residuals import Residuals
from zoo.models.wear.simulation import WearDesign

_TRIALS = 40
# Kinds of error whose residuals are nearer in roughness than this cannot be told apart.
_ALIKE = 0.15


def _errors(layout: Layout, tests: int, rng: np.random.Generator) -> np.ndarray:
    """Three kinds, by tests by rows: independent; a random walk; and a walk in the rate."""
    time, owner = layout.time, layout.owner
    steps = np.diff(time, prepend=0.0)
    steps[layout.first] = time[layout.first]
    steps /= time.max()
    noise, walk, drift = rng.normal(size=(3, tests, len(time)))
    at_start = rng.normal(size=(tests, len(layout.first)))[:, owner]
    walk, drift = (layout.since_start(each * np.sqrt(steps)) for each in (walk, drift))
    return np.array([noise - at_start, walk, layout.since_start(drift * steps)])


@dataclass(frozen=True)
class Wandering(WearDesign):
    sizes: np.ndarray
    """Kinds of error by groups."""

    @classmethod
    def like(cls, found: Residuals) -> "Wandering":
        """In each group, a mix of two kinds whose residuals are as large and as rough."""
        layout = found.test.layout
        group, along = layout.group[layout.owner], np.diff(layout.owner) == 0

        def size_and_roughness(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            left = found.without_shifts(found.left(shares))
            squares, steps = (np.nan_to_num(x**2).mean(0) for x in (left, np.diff(left) * along))
            size = np.bincount(group, squares)
            return size, np.bincount(group[1:], steps, len(size)) / size.clip(1e-300)

        trials = _errors(layout, _TRIALS, np.random.default_rng(0))
        size, rough = size_and_roughness(found.shares[None])
        sizes, roughs = map(np.array, zip(*map(size_and_roughness, trials), strict=True))
        mix = np.array([_mix(*pair) for pair in zip(rough, roughs.T, strict=True)]).T
        usual = np.exp(found.values.log_noise) * np.array([[1.0], [0.0], [0.0]])
        # A group with no residuals to speak of has the model's own noise.
        fitted = np.where(sizes[0] > 1e-9, np.sqrt(mix * size / sizes.clip(1e-300)), usual)
        return cls(found.model, layout, fitted)

    def shares(self, values: Values, tests: int, rng: np.random.Generator) -> np.ndarray:
        quiet = super().shares(values | {"log_noise": np.array([-np.inf])}, tests, rng)
        sizes = self.sizes[:, None, self.layout.group[self.layout.owner]]
        return quiet + (sizes * _errors(self.layout, tests, rng)).sum(0)


def _mix(seen: float, of_kinds: np.ndarray) -> np.ndarray:
    """Each kind's share of the residuals' squares."""
    if of_kinds[0] - of_kinds[1] < _ALIKE:
        return np.array([0.5, 0.5, 0.0])
    place = np.interp(-seen, np.maximum.accumulate(-of_kinds), range(3))
    return (1 - abs(np.arange(3) - place)).clip(0)
