"""The search for one calibrated bound.

The bound is the posterior's quantile at some normal score. It holds at its rate if, in tests run
with the truth at that bound, U falls below the same score in just the share that may miss.

Tests with too few failures all sign much the same bound, such as the length of the test. They are
misses while the truth is below that, so the share of misses drops there: an *edge*. The share can
therefore cross its line more than once, and the bound is the lowest crossing.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from zoo.engine import tasks
from zoo.engine.calibration.quantity import CannotCalibrate, Claim
from zoo.engine.calibration.repeats import Repeats, Tilted
from zoo.engine.calibration.tail import Tail
from zoo.engine.parameters import Values

# In normal scores: how far apart the two trial bounds lie, and the move that calls for new ones.
_APART, _SETTLED = 0.4, 0.3
_PILOT, _BLOCK, _ROUNDS = 256, 512, 5
_AIM = 0.0135
"""The standard error of the log of a 95% bound at which the search stops."""
_FEWEST_TESTS, _MOST_TESTS, _MOST_UNITS = 512, 24_576, 2_500_000
_FARTHEST = 4.3
_SLOPE_TESTS = 1000
_EDGE_TESTS, _MOST_EDGES, _BELOW_EDGE = 512, 3, 1e-7
# For `exceeds`: the sizes of its blocks, and the most by which calibration moves a normal score.
_STAGES, _FARTHEST_CORRECTION = (32, 64, 128, 256), 1.2


@dataclass(frozen=True)
class Solution:
    score: float
    log: float
    error: float
    """The Monte Carlo standard error of ``log``."""
    tests: int


@dataclass(frozen=True)
class Search:
    repeats: Repeats
    tail: Tail
    seed: int
    executor: Executor | None = None
    advance: Callable[..., None] = lambda *_: None

    @property
    def miss(self) -> float:
        """The share of tests in which the bound may be too high."""
        return 1 - self.repeats.level

    def run(self, ceiling: float = np.inf) -> Solution:
        """A bound whose log is clearly above ``ceiling`` is left rough."""
        floor = -np.inf
        for top in (*self._edges, np.inf):
            found = self._between(floor, top, min(top, ceiling))
            if found.log - 2 * found.error <= top or top >= ceiling:
                break
            floor = top
        log = float(np.clip(found.log, floor, top))
        if log == found.log and abs(found.score) >= _FARTHEST:
            raise CannotCalibrate(
                "it lies further out in the posterior's tail than can be resolved"
            )
        return replace(found, log=log)

    def exceeds(self, log: float) -> bool:
        """Whether `run` would end above this log. For studies, which know the truth to ask about.

        It does just when too few tests miss there and at every edge below, and that is far
        quicker to find than the bound.
        """
        inward = (self._score(log) - special.ndtri(self.miss)) * np.sign(0.5 - self.miss)
        if inward > _FARTHEST_CORRECTION or abs(self._score(log)) >= _FARTHEST:
            return self.tail.below(log) < self.miss
        return self._too_few_miss(log) and all(
            self._too_few_miss(edge) for edge in self._edges if edge < log
        )

    def _too_few_miss(self, log: float) -> bool:
        truth, score = self._truth(log), np.array([self._score(log)])
        sources, blocks = (truth, self._centre or truth), []
        for size in _STAGES:
            seed = np.random.SeedSequence(self.seed, spawn_key=(size,))
            blocks.append(
                self.repeats.tilted(sources, [(log, truth)], size, seed, special.ndtr(score))
            )
            tests = Tilted.joined(blocks)
            share = tests.shares(score)
            # With no miss seen, the tests' own spread would say that there is no error.
            error = max(tests.error(score, share), 2 * self.miss / len(tests.at_centre) ** 0.5)
            if abs(share[0] - self.miss) > 2.5 * error:
                break
        return bool(share[0] <= self.miss)

    def _truth(self, log: float) -> Values:
        return Claim(self.repeats.quantity, log).nearest_truth(
            self.repeats.design.model, self.tail.draws
        )

    @cached_property
    def _centre(self) -> Values | None:
        try:
            return self._truth(self._log(0.0))
        except CannotCalibrate:
            return None

    @cached_property
    def _edges(self) -> list[float]:
        """The logs just below which tests with too few failures miss, in rising order."""
        repeats, rng = self.repeats, np.random.default_rng([self.seed, 4])

        def claimed(values: Values) -> np.ndarray:
            tests = repeats.design.run(values, min(_EDGE_TESTS, repeats.design.block), rng)
            return repeats.claimed_without_posterior(tests)

        if self._centre is None:
            return []
        logs = claimed(self._centre)
        logs, times = np.unique(logs[np.isfinite(logs)].round(9), return_counts=True)
        commonest = np.argsort(-times, kind="stable")[: min(_MOST_EDGES, (times > 1).sum())]
        return [
            edge
            for edge in np.sort(logs[commonest]) - _BELOW_EDGE
            if abs(self._score(edge)) < _FARTHEST - 2 * _APART
            and (claimed(self._truth(edge)) > edge).any()
        ]

    def _between(self, floor: float, top: float, ceiling: float) -> Solution:
        """From trial bounds between two logs. The solution may lie outside them."""

        def inside(score: float) -> float:
            low, high = self._score(floor) + _APART / 2, self._score(top) - _APART / 2
            return min(max(score, low), high)

        trial, done = inside(float(special.ndtri(self.miss))), 0
        for turn in range(_ROUNDS):
            blocks = self._blocks(trial, top, range(1), _PILOT, turn + 1)
            found, done = self._solve(trial, blocks), done + _PILOT
            trial, moved = inside(found.score), abs(inside(found.score) - trial)
            if moved < _SETTLED:
                break
        if found.log - 3 * found.error > ceiling:
            return replace(found, tests=done)
        rarity = max(1, 0.05 / min(self.miss, 1 - self.miss))
        aim = _AIM * rarity**0.6
        most = (
            np.clip(_MOST_UNITS // self.repeats.design.units, _FEWEST_TESTS, _MOST_TESTS).item()
            // _BLOCK
        )
        blocks, wanted = [], min(most, round(rarity * _FEWEST_TESTS / _BLOCK))
        while len(blocks) < wanted:
            self.advance(0, done + wanted * _BLOCK)
            blocks += self._blocks(trial, top, range(len(blocks), wanted), _BLOCK, 0)
            found = self._solve(trial, blocks)
            if found.log - 3 * found.error < ceiling:
                # Early errors are overstated, so the blocks at most double.
                wanted = min(most, math.ceil(len(blocks) * min((found.error / aim) ** 2, 2)))
        return found

    def _score(self, log: float) -> float:
        """The reverse of `_log`."""
        if np.isinf(log):
            return log
        return float(special.ndtri(np.clip(self.tail.below(log), 0, 1)))

    def _log(self, score: float) -> float:
        if not np.isfinite(log := self.tail.quantile(float(special.ndtr(score)))):
            raise CannotCalibrate(
                "that life may well not exist" if log > 0 else "the data barely bound it"
            )
        return log

    def _blocks(
        self, trial: float, top: float, numbers: range, size: int, turn: int
    ) -> list[Tilted]:
        scores = (trial - _APART / 2, trial + _APART / 2, trial)
        logs = [min(self._log(score), top) for score in scores]
        truths = list(map(self._truth, logs))
        pairs, focus = list(zip(logs[:2], truths, strict=False)), special.ndtr(scores[:2])
        # A large test's block is run in parts, to bound memory.
        part = min(size, max(2, 1 << (self.repeats.design.block.bit_length() - 1)))
        work = [
            (
                (truths[2], self._centre or truths[1]),
                pairs,
                part,
                np.random.SeedSequence(self.seed, spawn_key=(turn, number, at)),
                focus,
            )
            for number in numbers
            for at in range(size // part)
        ]
        parts = []
        for tests in tasks.in_order(self.repeats.tilted, work, self.executor):
            parts.append(tests)
            self.advance(part)
        return [
            Tilted.joined(parts[at : at + size // part])
            for at in range(0, len(parts), size // part)
        ]

    def _solve(self, trial: float, blocks: list[Tilted]) -> Solution:
        """The score at which just the right share of tests miss, from the two trial bounds."""
        tests, scores = Tilted.joined(blocks), trial + _APART * np.array([-0.5, 0.5])
        least = 0.1 / tests.chances.shape[1]
        shares = tests.shares(scores).clip(least, 1 - least)
        misses = special.ndtri(shares)
        # A slope of 1 would be a posterior that is off by the same amount at every level. A few
        # tests tell little of the slope, so that is where it starts.
        trust = len(tests.at_centre) / (len(tests.at_centre) + _SLOPE_TESTS)
        slope = float(np.clip(1 + trust * (np.diff(misses)[0] / _APART - 1), 0.3, 2))
        move = (special.ndtri(self.miss) - misses.mean()) / slope
        score = float(np.clip(trial + np.clip(move, -1, 1), -_FARTHEST, _FARTHEST))
        error = tests.error(scores, shares)
        if len(blocks) >= 4:
            # Sobol numbers do better than independent ones, by as much as the blocks show.
            by_block = [block.excess(scores, shares).mean() for block in blocks]
            error = np.clip(np.std(by_block, ddof=1) / np.sqrt(len(blocks)), 0.7 * error, error)
        # From an error in the share to one in the score, and so to one in the bound.
        per_share = np.sqrt(2 * np.pi) / np.exp(-(misses**2) / 2).mean()
        per_score = (self._log(score + 0.1) - self._log(score - 0.1)) / 0.2
        own = self.tail.error(float(special.ndtr(score)))
        total = np.hypot(error * per_share * per_score, own) / slope
        return Solution(
            score, self._log(score), float(np.nan_to_num(total, nan=np.inf)), len(tests.at_centre)
        )
