"""Posteriors of many small tests at once: each one's mode, then importance sampling.

The proposal is a Student's t in core coordinates. It starts from the curvature at the mode and
takes the moments of its own weighted draws. The draws are one set of Sobol points, turned at
random for each test.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from zoo.engine.batch import Tests
from zoo.engine.maximum import highest_peak
from zoo.engine.model import Model
from zoo.engine.parameters import Values
from zoo.engine.problem import Problem
from zoo.engine.surface import Surface, covariance
from zoo.errors import DataError

_FREEDOM = 5
POINTS = 2048
_PILOT = 128
_ROUNDS = 3
_MOST_DRAWS = 1_000_000
ENOUGH = 0.15
"""The check of error: the share of the points that the weights must be worth."""


@dataclass(frozen=True)
class Weighted:
    """Draws by tests."""

    values: Values
    weights: np.ndarray
    """They add up to 1 in each test; all are 0 where the posterior could not be evaluated."""
    core: np.ndarray | None = None
    """The draws' coordinates, where they came from a proposal."""

    @classmethod
    def equally(cls, values: Values) -> "Weighted":
        """From the draws of one test."""
        return cls(values[:, None], np.full((len(values), 1), 1 / len(values)))

    def __getitem__(self, tests: np.ndarray | slice) -> "Weighted":
        return Weighted(self.values[:, tests], self.weights[:, tests])

    @property
    def effective(self) -> np.ndarray:
        """How many independent draws each test's are worth."""
        squares = (self.weights**2).sum(0)
        return np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)

    def mean(self) -> Values:
        """Of the first test's codes."""
        held = self.weights[:, 0] > 0
        return self.values[held, 0].map(lambda code: np.average(code, 0, self.weights[held, 0]))

    def quantiles(self, values: np.ndarray, levels: ArrayLike) -> np.ndarray:
        """Levels by tests."""
        order = values.argsort(0)
        weights = np.take_along_axis(self.weights, order, 0)
        below = weights.cumsum(0)
        at = (below[None] < np.asarray(levels)[:, None, None]).sum(1).clip(max=len(values) - 1)
        return np.take_along_axis(values, np.take_along_axis(order, at, 0), 0)


@cache
def _standard(points: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Points of the standard t, and the log of its density there."""
    from scipy.stats import qmc

    uniform = qmc.Sobol(size + 1, rng=0).random(points).clip(1e-12, 1 - 1e-12)
    chi_square = 2 * special.gammaincinv(_FREEDOM / 2, uniform[:, -1:])
    t = special.ndtri(uniform[:, :-1]) * np.sqrt(_FREEDOM / chi_square)
    return t, log_t(t)


def log_t(points: np.ndarray) -> np.ndarray:
    """The log density of the standard t, up to a constant."""
    return -(_FREEDOM + points.shape[-1]) / 2 * np.log1p(np.vecdot(points, points) / _FREEDOM)


def _turns(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    return np.linalg.qr(rng.normal(size=(count, size, size)))[0] * rng.choice(
        [-1, 1], (count, 1, size)
    )


def turned(points: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Points of the standard t, turned at random."""
    return _standard(points, size)[0] @ _turns(1, size, rng)[0].T


class Proposals:
    """One for each test of a batch."""

    def __init__(
        self, model: Model, tests: Tests, rng: np.random.Generator, near: Values | None = None
    ) -> None:
        self.surface, self.rng = Surface.of(model, tests, posterior=True), rng
        if len(tests) == 1:
            peak = highest_peak(self.surface, tests)
            self.centre, self.spread = peak.x[None], covariance(peak.curvature)[None]
        else:
            start = None if near is None else self.surface.coordinates(near)
            peaks = self.surface.peaks(start, tolerance=0.01)
            self.centre, self.spread = peaks.x, covariance(peaks.curvature)

    def copy(self, rng: np.random.Generator) -> "Proposals":
        """One that moves by itself."""
        other = copy.copy(self)
        other.centre, other.spread, other.rng = self.centre.copy(), self.spread.copy(), rng
        return other

    def draw(self, which: np.ndarray, points: int, toward: np.ndarray | None = None) -> Weighted:
        """Weighted draws for some tests, whose proposals then move toward them.

        With ``toward``, an offset for each test, half of the points are moved that far from the
        centre, so as to resolve one tail.
        """
        size = self.centre.shape[1]
        standard, log_proposal = _standard(points, size)
        root = np.linalg.cholesky(self.spread[which]) @ _turns(len(which), size, self.rng)
        if toward is None:
            log_proposal = log_proposal[:, None]
        else:
            step = np.linalg.solve(root, toward[..., None]).swapaxes(1, 2)
            standard = standard + step * (np.arange(points) >= points // 2)[:, None]
            log_proposal = np.logaddexp(log_t(standard), log_t(standard - step)).T
        offsets = standard @ root.swapaxes(1, 2)
        core = np.ascontiguousarray((self.centre[which, None] + offsets).swapaxes(0, 1))
        values, log_density = self.surface[which].values_and_heights(core)
        log_weight = np.where(np.isfinite(log_density), log_density - log_proposal, -np.inf)
        weights = np.exp(log_weight - log_weight.max(0).clip(-1e300))
        found = Weighted(values, weights / weights.sum(0).clip(1e-300), core)

        weighted = found.weights.T[..., None] * offsets
        shift = weighted.sum(1)
        spread = weighted.swapaxes(1, 2) @ offsets - shift[:, None] * shift[..., None]
        trust = (found.effective / (found.effective + 3 * size))[:, None]
        self.centre[which] += trust * shift
        self.spread[which] += trust[..., None] * (spread - self.spread[which])
        return found

    def pilot(self) -> Weighted:
        return self.draw(np.arange(len(self.centre)), _PILOT * (1 + (self.centre.shape[1] > 4)))

    def settled(self, which: np.ndarray, points: int) -> list[tuple[np.ndarray, Weighted]]:
        """Indices and their draws, in parts. Tests that fail the check of error are left out."""
        parts = []
        for attempt in range(_ROUNDS):
            again, size = [], points * 2**attempt
            for some in np.array_split(which, 1 + len(which) * size // _MOST_DRAWS):
                if len(some):
                    found = self.draw(some, size)
                    good = found.effective >= ENOUGH * points
                    parts.append((some[good], found[good]))
                    again.append(some[~good])
            which = np.concatenate([which[:0], *again])
        return [each for each in parts if len(each[0])]


def of_one(problem: Problem, seed: int, points: int = 8192) -> Weighted | None:
    """None if importance sampling fails its check, as it does on a ridge."""
    proposals = Proposals(
        problem.model, problem.model.batch(problem.data), np.random.default_rng(seed)
    )
    proposals.draw(np.arange(1), 1024)
    return next((found for _, found in proposals.settled(np.arange(1), points)), None)


def by_nuts(
    model: Model, tests: Tests, test: int, seed: int, chains: int = 2, extend: bool = True
) -> tuple[Weighted, bool]:
    """One test's draws, and whether its chains can be trusted."""
    # PyMC is slow to load, and most studies never need it.
    from zoo.engine.sampling.draws import draw
    from zoo.engine.sampling.graph import build
    from zoo.engine.sampling.settings import Settings

    problem = Problem(model, model.data_of(tests, test))
    found = draw(build(problem), Settings(chains=chains, seed=seed), extend)
    return Weighted.equally(found.values.pooled()), found.diagnosis.trusted


def posteriors(
    model: Model, tests: Tests, seeds: Sequence[int], near: Values | None, points: int
) -> Iterator[tuple[np.ndarray, Weighted, bool]]:
    """Indices of tests, their draws, and whether those can be trusted.

    NUTS takes the tests that fail the check of error, or with no ``points`` all of them.
    """
    left = np.arange(len(tests))
    if points:
        proposals = Proposals(model, tests, np.random.default_rng(seeds[0]), near)
        proposals.pilot()
        for which, draws in proposals.settled(left, points):
            left = np.setdiff1d(left, which)
            yield which, draws, True
    for test in map(int, left):
        if not model.prior_is_own and model.improper(model.data_of(tests, test)):
            continue
        try:
            draws, trusted = by_nuts(model, tests, test, seeds[test])
            yield (
                np.array([test]),
                Weighted(model.parameters.without_latent(draws.values), draws.weights),
                trusted,
            )
        except DataError:
            if model.prior_is_own:
                # A fault in the user's function would otherwise pass for unlucky data.
                raise
