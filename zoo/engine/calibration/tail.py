"""One test's posterior, with most of its draws in one tail of a quantity.

A bound lies where chains have few draws. Importance sampling from a mixture of three Student's t,
one for the body and two for the tail, finds it many times more exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from zoo.engine import importance, tasks
from zoo.engine.importance import Weighted
from zoo.engine.parameters import Values
from zoo.engine.problem import Problem
from zoo.engine.surface import Surface

type Logs = Callable[[Values], np.ndarray]
"""A quantity at each draw, on a scale such as its log."""

_BLOCKS, _MOST_BLOCKS = 4, 24
_AIM = 0.003
_MOST_COST, _MOST_FINE_COST = 20_000, 1000


@dataclass(frozen=True)
class Tail:
    draws: Weighted
    logs: np.ndarray
    block: np.ndarray
    """For each draw, a number. The blocks are independent, and their spread gives the error."""

    @classmethod
    def of_chains(cls, chains: Values, logs: Logs) -> "Tail":
        """From draws pooled chain after chain."""
        return cls(
            Weighted.equally(chains), logs(chains), np.arange(len(chains)) * 16 // len(chains)
        )

    @cached_property
    def _order(self) -> np.ndarray:
        return self.logs.argsort()

    def quantile(self, share: float, block: int | None = None) -> float:
        order = self._order if block is None else self._order[self.block[self._order] == block]
        below = self.draws.weights[order, 0].cumsum()
        return float(self.logs[order[min(below.searchsorted(share * below[-1]), len(order) - 1)]])

    def below(self, log: float) -> float:
        """The posterior chance that the quantity is at most this."""
        return float(self.draws.weights[self.logs <= log, 0].sum())

    def error(self, share: float) -> float:
        """The Monte Carlo standard error of `quantile`."""
        by_block = [self.quantile(share, block) for block in np.unique(self.block)]
        with np.errstate(all="ignore"):
            return float(np.std(by_block) / np.sqrt(max(len(by_block) - 1, 1)))

    def agrees_with(self, chains: np.ndarray, share: float) -> bool:
        """Chains can find a mode or a ridge that importance sampling never sees."""
        from arviz_stats.base import array_stats

        below = 1.0 * (chains <= self.quantile(share))
        effective = (
            float(array_stats.ess(below[None], method="mean")) if below.std() else len(below)
        )
        return bool(
            abs(below.mean() - share)
            <= 5 * np.sqrt(share * (1 - share) / effective) + 1 / len(below)
        )


type _Part = tuple[np.ndarray, np.ndarray]
"""Of a proposal: the centre of a t, and the root of its spread."""


class _Block(NamedTuple):
    core: np.ndarray
    values: Values
    log_weights: np.ndarray
    logs: np.ndarray


def _gathered(blocks: list[_Block]) -> Tail:
    _, values, log_weights, logs = zip(*blocks, strict=True)
    weights = special.softmax(np.concatenate(log_weights))[:, None]
    number = np.arange(len(blocks)).repeat(len(logs[0]))
    return Tail(Weighted(Values.joined(values), weights), np.concatenate(logs), number)


@dataclass(frozen=True)
class TailSampler:
    """A proposal for one test's posterior as a whole, from which any of its tails is resolved."""

    surface: Surface
    centre: np.ndarray
    spread: np.ndarray
    draws: Weighted
    seed: int

    @classmethod
    def of(cls, problem: Problem, seed: int) -> "TailSampler | None":
        """None if importance sampling fails its check, or the data are too many for it."""
        model, rng = problem.model, np.random.default_rng([seed, 3])
        proposals = importance.Proposals(model, model.batch(problem.data), rng)
        if model.cost(proposals.surface.tables) + model.prior_cost > _MOST_COST:
            return None
        if proposals.surface.cost > _MOST_FINE_COST:
            proposals.surface = replace(proposals.surface, rough=True)
        for _ in range(3):
            draws = proposals.draw(np.arange(1), 1024)
        if draws.effective[0] < 0.03 * 1024:
            return None
        return cls(proposals.surface, proposals.centre[0], proposals.spread[0], draws, seed)

    def _block(self, parts: list[_Part], logs: Logs, rng: np.random.Generator) -> _Block:
        """As many draws from each part, weighted as from them all."""
        points = 2048 if self.surface.cost < 400 else 512
        core = np.vstack(
            [
                centre + importance.turned(points, len(centre), rng) @ root.T
                for centre, root in parts
            ]
        )
        densities = [
            importance.log_t((core - centre) @ np.linalg.inv(root).T) - np.log(np.diag(root)).sum()
            for centre, root in parts
        ]
        values, height = self.surface.values_and_heights(core[:, None])
        height = np.where(np.isfinite(height[:, 0]), height[:, 0], -np.inf)
        return _Block(core, values, height - np.logaddexp.reduce(densities), logs(values[:, 0]))

    def resolve(self, logs: Logs, share: float) -> Tail | None:
        """None if the draws fail their check."""
        rng = np.random.default_rng([self.seed, 5])
        parts = [(self.centre, np.linalg.cholesky(self.spread))]
        # Calibration may move the bound well beyond the posterior's own.
        side, beyond = (1, share) if share <= 0.5 else (-1, 1 - share)
        for part in (min(1.5 * beyond, 0.5), beyond / 6):
            tail = _gathered([last := self._block(parts, logs, rng)])
            inside = side * tail.logs <= side * tail.quantile(part if side > 0 else 1 - part)
            weights = tail.draws.weights[:, 0] * inside + 1e-300
            spread = np.cov(last.core.T, aweights=weights, ddof=0) + 0.15 * self.spread
            parts.append((np.average(last.core, 0, weights), np.linalg.cholesky(spread)))
        blocks: list[_Block] = []
        while len(blocks) < _MOST_BLOCKS:
            blocks += tasks.on_every_core(partial(self._block, parts, logs), rng.spawn(_BLOCKS))
            if (tail := _gathered(blocks)).error(beyond / 2 if side > 0 else share) <= _AIM:
                break
        return tail if tail.draws.effective[0] > 0.02 * len(tail.logs) else None
