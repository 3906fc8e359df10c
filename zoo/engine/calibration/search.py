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
from typing import Any

import numpy as np
from scipy import special

from zoo.engine import tasks
from zoo.engine.calibration.quantity import CannotCalibrate, Claim, Quantity
from zoo.engine.calibration.repeats import CROWD, MissRates, Repeats, Tilted, Trial
from zoo.engine.calibration.tail import Tail
from zoo.engine.parameters import Values

# In normal scores: how far apart the two trial bounds lie, and the move that calls for new ones.
_APART, _SETTLED = 0.4, 0.3
# These sizes count the tests that are fitted.
_FIRST, _BLOCK, _ROUNDS = 64, 128, 5
_AIM = 0.0115
"""The standard error of the log of a 95% bound at which the search stops."""
_AIM_IN_SCORE = 0.05
"""The same for its normal score, on which its rate of misses depends."""
_MOST_FITS, _MOST_UNITS, _MOST_PROBES = 6144, 600_000, 14
_FARTHEST = 4.3
_SLOPE_TESTS = 1000
_MOST_EDGES, _BELOW_EDGE = 3, 1e-7
# For `exceeds`: the sizes of its blocks, and the most by which calibration moves a normal score.
_STAGES, _FARTHEST_CORRECTION = (16, 16, 32), 1.2
# In standard errors: when a share is settled, and when a bound lies above another. One that far
# above would lower the lesser of the two by a thirtieth of its error, on average.
_CLEAR, _ABOVE = 2.5, 1.5


@dataclass(frozen=True)
class Solution:
    score: float
    log: float
    error: float
    """The Monte Carlo standard error of ``log``."""
    tests: int
    error_in_score: float


@dataclass(frozen=True)
class Search:
    repeats: Repeats
    quantity: Quantity
    tail: Tail
    executor: Executor | None = None
    advance: Callable[..., None] = lambda *_: None

    @property
    def miss(self) -> float:
        """The share of tests in which the bound may be too high."""
        return 1 - self.repeats.level

    def run(self, ceiling: float = np.inf, weight: float = 1.0) -> Solution:
        """It is left rough if its log is clearly above ``ceiling``, or it has little weight."""
        floor = -np.inf
        for top in (*self._edges, np.inf):
            found = self._between(floor, top, min(top, ceiling), weight)
            if found.log - 2 * found.error <= top or top >= ceiling:
                break
            floor = top
        log = float(np.clip(found.log, floor, top))
        if log == found.log and abs(found.score) >= _FARTHEST:
            raise CannotCalibrate("it lies further out in the tail than can be resolved")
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
        trial, blocks = self._trial([log], log), []
        for turn, size in enumerate(_STAGES):
            blocks += self._blocks(trial, [size], turn)
            found = MissRates.of(blocks)
            # With no miss seen, the tests' own spread would say that there is no error.
            error = max(found.error, 2 * self.miss / found.tests**0.5)
            if abs(found.shares[0] - self.miss) > _CLEAR * error:
                break
        return bool(found.shares[0] <= self.miss)

    def _truth(self, log: float) -> Values:
        return Claim(self.quantity, log).nearest_truth(self.repeats.design.model, self.tail.draws)

    @cached_property
    def _edges(self) -> list[float]:
        """The logs just below which tests with too few failures miss, in rising order."""
        repeats = self.repeats

        def claimed(thin: Any) -> np.ndarray:
            return self.quantity.without_posterior(repeats.design.model, thin, repeats.level)

        logs = claimed(repeats.thin_at_centre)
        logs, times = np.unique(logs[np.isfinite(logs)].round(9), return_counts=True)
        commonest = np.argsort(-times, kind="stable")[: min(_MOST_EDGES, (times > 1).sum())]
        return [
            edge
            for edge in np.sort(logs[commonest]) - _BELOW_EDGE
            if abs(self._score(edge)) < _FARTHEST - 2 * _APART
            and (claimed(repeats.thin_at(self._truth(edge))) > edge).any()
        ]

    def _between(self, floor: float, top: float, ceiling: float, weight: float) -> Solution:
        """From trial bounds between two logs. The solution may lie outside them."""

        def inside(score: float) -> float:
            low, high = self._score(floor) + _APART / 2, self._score(top) - _APART / 2
            return min(max(score, low), high)

        def trial_at(score: float) -> Trial:
            logs = [min(self._log(score + side * _APART), top) for side in (-0.5, 0.5)]
            return self._trial(logs, min(self._log(score), top))

        score = inside(float(special.ndtri(self.miss)))
        if ceiling < self._log(score):
            found = self._solve(
                score, self._blocks(replace(trial_at(score), rough=True), [_FIRST // 2], 0)
            )
            if found.log - _ABOVE * found.error > ceiling:
                return found
        for turn in range(1, _ROUNDS + 1):
            blocks = self._blocks(trial := trial_at(score), [_FIRST], 0)
            found = self._solve(score, blocks)
            if max(self._log(score), found.log) < self.quantity.negligible:
                return replace(found, score=0.0, log=float(self.quantity.log_of(0.0)), error=0.0)
            if abs(inside(found.score) - score) < _SETTLED or turn == _ROUNDS:
                break
            score = inside(found.score)
        rarity = max(1, 0.05 / min(self.miss, 1 - self.miss))
        aims = np.array([_AIM * rarity**0.6, _AIM_IN_SCORE]) / weight
        most = max(min(_MOST_UNITS // self.repeats.design.units, _MOST_FITS) // (2 * _BLOCK), 1)
        done, fewest = 0, math.floor(rarity * weight + 1e-9)
        while found.log - _ABOVE * found.error < ceiling:
            # Early errors are rough, so the blocks at most double.
            short = min(((np.array([found.error, found.error_in_score]) / aims) ** 2).max(), 2)
            needed = (
                math.ceil((done + _FIRST / _BLOCK) * short - _FIRST / _BLOCK) if short > 1 else 0
            )
            wanted = min(most, max(fewest, needed))
            if wanted <= done:
                break
            self.advance(0, 2 * (_FIRST + wanted * _BLOCK))
            blocks += self._blocks(trial, [_BLOCK] * (wanted - done), 1 + done)
            done, found = wanted, self._solve(score, blocks)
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

    def _trial(self, logs: list[float], middle: float) -> Trial:
        truths = {log: self._truth(log) for log in {*logs, middle}}
        return Trial(
            [Claim(self.quantity, log) for log in logs],
            [truths[log] for log in logs],
            np.array([self.tail.below(log) for log in logs]),
            truths[middle],
            self._probes,
        )

    @cached_property
    def _probes(self) -> Values:
        """Return a few of the posterior's draws, spread from the tail to the centre."""
        draws, order = self.tail.draws, self.tail.logs.argsort()
        count = min(2 * len(self.repeats.design.model.parameters.labels) + 2, _MOST_PROBES)
        below = draws.weights[order, 0].cumsum()
        places = special.ndtr(np.linspace(special.ndtri(self.miss), 0.0, count))
        return draws.values[order[below.searchsorted(places * below[-1])], 0]

    def _blocks(self, trial: Trial, sizes: list[int], first: int) -> list[Tilted]:
        """For each size, numbered on from the first: one at the centre, and one at the bound."""
        # A large test's block is run in parts, to bound memory.
        largest = max(2, (1 << (self.repeats.design.block.bit_length() - 1)) // CROWD)
        work = [
            (trial, at_centre, min(largest, size - start), (number, start))
            for number, size in enumerate(sizes, first)
            for at_centre in (True, False)
            for start in range(0, size, largest)
        ]
        if self.executor:
            blocks = list(tasks.in_order(self.repeats.tilted, work, self.executor))
        else:
            blocks = tasks.on_every_core(lambda task: self.repeats.tilted(*task), work)
        self.advance(2 * sum(sizes))
        return blocks

    def _solve(self, trial: float, blocks: list[Tilted]) -> Solution:
        """The score at which just the right share of tests miss, from the two trial bounds."""
        found = MissRates.of(blocks)
        shares = found.shares.clip(0.1 / found.tests, 1 - 0.1 / found.tests)
        misses = special.ndtri(shares)
        # A slope of 1 would be a posterior that is off by the same amount at every level. A few
        # tests tell little of the slope, so that is where it starts.
        trust = found.tests / (found.tests + _SLOPE_TESTS)
        slope = float(np.clip(1 + trust * (np.diff(misses)[0] / _APART - 1), 0.3, 2))
        move = (special.ndtri(self.miss) - misses.mean()) / slope
        score = float(np.clip(trial + np.clip(move, -1, 1), -_FARTHEST, _FARTHEST))
        # From an error in the share to one in the score, and so to one in the bound.
        per_share = np.sqrt(2 * np.pi) / np.exp(-(misses**2) / 2).mean()
        per_score = (self._log(score + 0.1) - self._log(score - 0.1)) / 0.2
        own = self.tail.error(float(special.ndtr(score)))
        total = np.hypot(found.error * per_share * per_score, own) / slope
        error = float(np.nan_to_num(total, nan=np.inf))
        return Solution(score, self._log(score), error, found.tests, found.error * per_share)
