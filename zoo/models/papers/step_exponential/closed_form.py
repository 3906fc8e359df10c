"""The exponential step-stress posterior: one factor a step, under an optional order.

Running integrals forward (over the earlier, lower rates) and backward (over the later, higher
ones) give every marginal at a cost linear in the steps. The priors are written out here again
on purpose: agreement with the sampler's copy is then evidence for both.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from zoo.engine.numerics.marginals import Marginal
from zoo.engine.numerics.quadrature import Accuracy, Integral, edges_around
from zoo.models.papers.step_exponential.priors import parse
from zoo.observations.batch import Batch

_FEW_STEPS = 3
_KINKS = 3


def exposure(tests: Batch) -> np.ndarray:
    """Tests by steps: the total time on test."""
    bounds = [0.0, *tests.plan.change_times, np.inf]
    spent = [
        (tests.count * (np.clip(tests.time, start, end) - start)).sum(1)
        for start, end in pairwise(bounds)
    ]
    return np.stack(spent, 1)


@dataclass(frozen=True)
class Factors:
    """Step l contributes w**(shape - 1) * exp(-rate * w) * (1 - exp(-w * length))**root."""

    shape: np.ndarray
    rate: np.ndarray
    root: np.ndarray
    length: np.ndarray

    @classmethod
    def of(cls, tests: Batch, prior: str) -> "Factors":
        plan = tests.plan
        shape, rate = tests.step_failures().astype(float), exposure(tests)
        length = np.diff([0.0, *plan.change_times, plan.end_time or np.inf])
        first = np.arange(plan.steps) == 0
        root = np.isfinite(length) / 2
        if family := parse(prior):
            # d(tampering) = w1 / w2**2 dw2 turns the family into a density of the two rates.
            shape += [1 - family.i - family.j + 1, family.j - 2 + 1]
            rate[:, 0] += length[0] * family.l / 2
            root = first * family.k / 2
        elif prior == "matching":
            shape += ~first
            root = first / 2
        elif prior == "jeffreys":
            for step in range(1, plan.steps):
                rate[:, :step] += length[:step] / 2
        return cls(shape, rate, root, length)

    @property
    def slopes(self) -> np.ndarray:
        """How fast each factor, as a density of log w, falls as w goes to zero."""
        return self.shape + self.root

    def log_factor(self, step: int, x: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """As a density of x = log w, scaled to be near zero at its own peak."""
        shape = self.shape[owner, step, None]
        scaled = np.minimum(x + np.log(self.rate[owner, step, None]), 600)
        value = shape * scaled - np.exp(scaled) - self.log_peak(step)[owner, None]
        if self.root[step]:
            y = x + np.log(self.length[step])
            reached = np.log(-np.expm1(-np.exp(np.clip(y, -40, 40))))
            value += self.root[step] * (reached + np.minimum(y + 40, 0))
        return value

    def log_peak(self, step: int) -> np.ndarray:
        shape = np.maximum(self.shape[:, step], 1)
        return shape * np.log(shape) - shape

    def log_scaling(self) -> np.ndarray:
        """What `log_factor` took out of the product."""
        peaks = sum(self.log_peak(step) for step in range(len(self.root)))
        return peaks - (self.shape * np.log(self.rate)).sum(1)


class Chain:
    """The posterior of the log rates, each integrated over its own range."""

    def __init__(self, factors: Factors, ordered: bool, accuracy: Accuracy) -> None:
        self.factors, self.ordered, self.accuracy = factors, ordered, accuracy
        self.steps = len(factors.root)
        self.edges = _ordered_edges(factors, accuracy) if ordered else self._free_edges()
        self._made: dict[tuple[int, bool, bool], Integral] = {}

    def _free_edges(self) -> list[np.ndarray]:
        slopes, rate = self.factors.slopes, self.factors.rate
        return [
            edges_around(
                partial(self.factors.log_factor, step),
                np.log(slopes[:, step] / rate[:, step]),
                np.minimum(slopes[:, step] ** -0.5, 1),
                self.accuracy,
            )
            for step in range(self.steps)
        ]

    def _integral(self, step: int, *, earlier: bool, later: bool) -> Integral:
        """A step's factor, times the integral over the earlier steps, the later ones, or both."""
        before = self.forward(step - 1) if earlier and step else None
        after = self.backward(step + 1) if later else None
        # The chain keeps the integral. If that held the chain too, neither would be freed in time.
        factors = self.factors

        def log_f(x: np.ndarray, owner: np.ndarray) -> np.ndarray:
            value = factors.log_factor(step, x, owner)
            if before:
                value += before.log_running(x, owner[:, None])
            if after:
                value += after.log_running(x, owner[:, None], above=True)
            return value

        # A message is read in its tails whenever the data lean against the order.
        tails = self.ordered and (
            (not later and step + 1 < self.steps) or (not earlier and step > 0)
        )
        # It has kinks where the nearest steps' ranges end, which halving would be slow to find.
        edges, kinks = self.edges[step], []
        if before:
            kinks += [each[:, -1] for each in self.edges[:step][-_KINKS:]]
        if after:
            kinks += [each[:, 0] for each in self.edges[step + 1 :][:_KINKS]]
        edges = np.clip(np.sort(np.column_stack([edges, *kinks]), 1), edges[:, :1], edges[:, -1:])
        return Integral(log_f, edges, self.accuracy, tails=tails)

    def _kept(self, step: int, earlier: bool, later: bool) -> Integral:
        key = (step, self.ordered and earlier, self.ordered and later and step + 1 < self.steps)
        if key not in self._made:
            self._made[key] = self._integral(step, earlier=key[1], later=key[2])
        return self._made[key]

    def forward(self, step: int) -> Integral:
        return self._kept(step, True, False)

    def backward(self, step: int) -> Integral:
        return self._kept(step, False, True)

    def marginal(self, step: int) -> Integral:
        return self._kept(step, True, True)

    @property
    def log_total(self) -> np.ndarray:
        counted = map(self.forward, range(self.steps - 1 if self.ordered else 0, self.steps))
        return sum(each.log_total for each in counted) + self.factors.log_scaling()

    def log_moment(self, pattern: np.ndarray, power: float) -> np.ndarray:
        """The log of E[prod(w ** (power * pattern))], as a ratio of normalising constants."""
        tilted = replace(self.factors, shape=self.factors.shape + power * pattern)
        finite = ((tilted.slopes.cumsum(1) if self.ordered else tilted.slopes) > 0).all(1)
        result = np.full(len(finite), np.inf)
        if finite.any():
            kept = replace(tilted, shape=tilted.shape[finite], rate=tilted.rate[finite])
            result[finite] = (
                Chain(kept, self.ordered, self.accuracy).log_total - self.log_total[finite]
            )
        return result

    def ratio(self, step: int, x: np.ndarray, owner: np.ndarray, *, density: bool) -> np.ndarray:
        """The distribution function or density of log(w[step] / w[step + 1]) at x."""
        lower, upper = self.forward(step), self.backward(step + 1)
        shift = np.minimum(x, 0) if self.ordered else x

        def log_f(y: np.ndarray, query: np.ndarray) -> np.ndarray:
            who, at = owner[query], y + shift[query, None]
            inner = lower.log_f(at, who) if density else lower.log_running(at, who[:, None])
            return upper.log_f(y, who) + inner

        # y is the upper log rate; panels also break where the lower one's range is crossed.
        low = np.maximum(upper.low[owner], lower.low[owner] - shift)
        high = upper.high[owner]
        if density:
            high = np.minimum(high, lower.high[owner] - shift)
        edges = np.hstack([self.edges[step + 1][owner], (lower.high[owner] - shift)[:, None]])
        edges = np.clip(np.sort(edges, 1), np.minimum(low, high)[:, None], high[:, None])
        whole = (
            self.forward(self.steps - 1).log_total
            if self.ordered
            else lower.log_total + upper.log_total
        )
        value = np.exp(Integral(log_f, edges, self.accuracy).log_total - whole[owner])
        if self.ordered:
            value = np.where(x > 0 if density else x >= 0, float(not density), value)
        return value if density else np.minimum(value, 1)


def _ordered_edges(factors: Factors, accuracy: Accuracy) -> list[np.ndarray]:
    """A range for each log rate that holds the ordered posterior.

    The log posterior is concave, so from its isotonic mode it falls at least as fast as
    rate * mode * (exp(d) - 1 - d) when one log rate moves by d.
    """
    slopes, rate = factors.slopes, factors.rate
    steps = slopes.shape[1]
    mode = np.zeros_like(rate)
    for first in range(steps):
        pooled = slopes[:, first:].cumsum(1) / rate[:, first:].cumsum(1)
        lowest = np.minimum.accumulate(pooled[:, ::-1], 1)[:, ::-1]
        mode[:, first:] = np.maximum(mode[:, first:], lowest)
    # The order itself pushes pooled rates apart, by about one unit of log density a step.
    depth = accuracy.depth + 1.5 * steps
    drop, centre = depth / (rate * mode), np.log(mode)
    low = centre - np.where(
        drop < 0.1, 1.1 * np.sqrt(2 * drop), drop + np.sqrt(np.minimum(drop, 1)) * 1.3
    )
    high = centre + np.log1p(drop + np.sqrt(2 * drop))
    # The first rate is no smaller than a Gamma variable with the weakest slope and all the time.
    weakest = slopes.cumsum(1).min(1)
    floor = np.log(weakest / rate.sum(1)) - depth / weakest - 1
    low = np.maximum.accumulate(np.maximum(low, floor[:, None]), 1)
    high = np.minimum.accumulate(high[:, ::-1], 1)[:, ::-1]
    if steps > _FEW_STEPS:
        low, high = (_narrowed(end, centre, rate * mode, depth) for end in (low, high))
    edges = np.stack([low, centre - (centre - low) / 4, centre, high], -1)
    return [edges[:, step] for step in range(steps)]


def _narrowed(end: np.ndarray, centre: np.ndarray, weight: np.ndarray, depth: float) -> np.ndarray:
    """A rate that moves pushes along those that it would pass, and their falls add to its own."""
    order = np.arange(end.shape[1])
    outward = np.sign(end - centre)[..., None]
    pushed, inner = outward * (order - order[:, None]) >= 0, centre
    for _ in range(10):
        middle = (inner + end) / 2
        move = middle[..., None] - centre[:, None]
        move = np.where(pushed & (outward * move > 0), np.minimum(move, 100), 0)
        beyond = (weight[:, None] * (np.expm1(move) - move)).sum(-1) > depth
        inner, end = np.where(beyond, inner, middle), np.where(beyond, middle, end)
    return end


def marginals(
    tests: Batch, prior: str, ordered: bool, accuracy: Accuracy
) -> tuple[list[Marginal], list[Marginal]]:
    """The marginals of the step rates, and of each one's ratio to the next."""
    chain = Chain(Factors.of(tests, prior), ordered, accuracy)
    unit = np.eye(chain.steps)

    def rate(step: int) -> Marginal:
        return Marginal(
            below=lambda x, owner: chain.marginal(step).probability(x, owner),
            density=lambda x, owner: chain.marginal(step).density(x, owner),
            log_moment=partial(chain.log_moment, unit[step]),
            bulk=lambda: chain.marginal(step).peak(),
        )

    def ratio(step: int) -> Marginal:
        def bulk() -> tuple[np.ndarray, np.ndarray]:
            (low, low_sd), (high, high_sd) = (chain.marginal(s).peak() for s in (step, step + 1))
            return low - high, np.hypot(low_sd, high_sd)

        return Marginal(
            below=partial(chain.ratio, step, density=False),
            density=partial(chain.ratio, step, density=True),
            log_moment=partial(chain.log_moment, unit[step] - unit[step + 1]),
            bulk=bulk,
            upper=1.0 if ordered else np.inf,
        )

    return [rate(s) for s in range(chain.steps)], [ratio(s) for s in range(chain.steps - 1)]
