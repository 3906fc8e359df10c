"""The search for one calibrated bound.

The bound is the posterior's quantile at some normal score. It holds at its rate if, in tests run
with the truth at that bound, U falls below the same score in just the share that may miss.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy import special

from zoo.core.simulation import Design
from zoo.inference.tail import Tail
from zoo.studies import tasks
from zoo.studies.claims import CannotCalibrate, Quantity
from zoo.studies.inner import Tilted

# In normal scores: how far apart the two trial bounds lie, and the move that calls for new ones.
_APART, _SETTLED = 0.4, 0.3
_PILOT, _BLOCK, _ROUNDS = 256, 512, 5
_AIM = 0.0135
"""The standard error of the log of a 95% bound at which the search stops."""
_FEWEST_TESTS, _MOST_TESTS, _MOST_UNITS = 512, 24_576, 2_500_000
_FARTHEST = 4.3
_SLOPE_TESTS = 1000


@dataclass(frozen=True)
class Solution:
    score: float
    log: float
    error: float
    """The Monte Carlo standard error of ``log``."""
    tests: int


@dataclass(frozen=True)
class Search:
    design: Design
    tail: Tail
    quantity: Quantity
    miss: float
    """The share of tests in which the bound may be too high."""
    seed: int
    executor: Executor | None
    advance: Callable[..., None]

    def run(self, ceiling: float = np.inf) -> Solution:
        """A bound whose log is clearly above ``ceiling`` is left rough."""
        trial, done = float(special.ndtri(self.miss)), 0
        for turn in range(_ROUNDS):
            blocks = self._blocks(trial, range(1), _PILOT, turn + 1)
            found, done = self._solve(trial, blocks), done + _PILOT
            trial, moved = found.score, abs(found.score - trial)
            if moved < _SETTLED:
                break
        if found.log - 3 * found.error > ceiling:
            return Solution(found.score, found.log, found.error, done)
        rarity = max(1, 0.05 / min(self.miss, 1 - self.miss))
        aim = _AIM * rarity**0.6
        most = (
            np.clip(_MOST_UNITS // self.design.schedule.units, _FEWEST_TESTS, _MOST_TESTS).item()
            // _BLOCK
        )
        blocks, wanted = [], min(most, round(rarity * _FEWEST_TESTS / _BLOCK))
        while len(blocks) < wanted:
            self.advance(0, done + wanted * _BLOCK)
            blocks += self._blocks(trial, range(len(blocks), wanted), _BLOCK, 0)
            found = self._solve(trial, blocks)
            if found.log - 3 * found.error < ceiling:
                # Early errors are overstated, so the blocks at most double.
                wanted = min(most, math.ceil(len(blocks) * min((found.error / aim) ** 2, 2)))
        if abs(found.score) >= _FARTHEST:
            raise CannotCalibrate(
                "it lies further out in the posterior's tail than can be resolved"
            )
        return found

    def _log(self, score: float) -> float:
        if not np.isfinite(log := self.tail.quantile(float(special.ndtr(score)))):
            raise CannotCalibrate(
                "that life may well not exist" if log > 0 else "the data barely bound it"
            )
        return log

    def _blocks(self, trial: float, numbers: range, size: int, turn: int) -> list[Tilted]:
        model, draws = self.design.model, self.tail.draws
        scores = (trial - _APART / 2, trial + _APART / 2, trial)
        claims = [self.quantity.claim(self._log(score)) for score in scores]
        truths = [claim.nearest_truth(model, draws) for claim in claims]
        try:
            centre = self.quantity.claim(self._log(0.0)).nearest_truth(model, draws)
        except CannotCalibrate:
            centre = truths[1]
        pairs, focus = list(zip(claims[:2], truths, strict=False)), special.ndtr(scores[:2])
        # A large test's block is run in parts, to bound memory.
        part = min(size, max(2, 1 << (self.design.block.bit_length() - 1)))
        work = [
            (
                self.design,
                (truths[2], centre),
                pairs,
                part,
                np.random.SeedSequence(self.seed, spawn_key=(turn, number, at)),
                focus,
            )
            for number in numbers
            for at in range(size // part)
        ]
        parts = []
        for tests in tasks.in_order(Tilted.run, work, self.executor):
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
        excess = tests.excess(scores, shares)
        halves = (excess[side] for side in (tests.at_centre, ~tests.at_centre))
        error = np.sqrt(sum(len(half) * half.var() for half in halves if len(half))) / len(excess)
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
            score, self._log(score), float(np.nan_to_num(total, nan=np.inf)), len(excess)
        )
