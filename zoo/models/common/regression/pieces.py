"""Histories of stress cut into pieces: holds, and stretches of ramp that Gauss's rule suits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zoo.engine.backend import Array
from zoo.models.common.regression.links import POWER, Links
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.plan import Plan

# A profile may start from zero under the power link, which has no value there.
_NEARLY_ZERO = 1e-300
# Toward zero, pieces shrink until they reach this share of the highest stress.
_LEAST_SHARE = 1e-4
_FEWEST_STRIDES = 4
# How many nodes keep the error under 1e-9 on a piece that spans this share of a stride.
_NODES = {2: 0.003, 3: 0.03, 4: 0.1, 6: 0.4, 8: np.inf}


@dataclass(frozen=True)
class Pieces:
    """Arrays of histories by pieces. Each history ends in an endless hold, repeated to fill.

    A *history* is a profile at one combination of the factors' levels.
    """

    start: np.ndarray
    """Infinite for the repeats."""
    length: np.ndarray
    """Zero for the endless holds."""
    first: np.ndarray
    last: np.ndarray
    """The conditions at each end, along a further axis."""
    nodes: int
    """Of Gauss's rule; 1 where every piece is a hold."""
    period: np.ndarray
    """By history: the length of its cycle, or infinite if it does not repeat."""

    @classmethod
    def of(cls, plan: Plan, links: Links | None, combinations: np.ndarray) -> "Pieces":
        histories = _histories(plan, links)
        widest = 0.0
        if links and plan.profiles:
            histories, widest = _cut(histories, links)
        cycles = [p.times[-1] if p.repeat else np.inf for p in (plan.profiles or {}).values()]
        period = np.repeat(cycles or [np.inf], len(combinations))
        histories = [
            (times, np.hstack([stress, np.tile(levels, (len(times), 1))]))
            for times, stress in histories
            for levels in combinations
        ]
        size = max(np.count_nonzero(np.diff(times)) for times, _ in histories) + 1
        start = np.full((len(histories), size), np.inf)
        length = np.zeros(start.shape)
        first, last = np.empty((2, *start.shape, histories[0][1].shape[1]))
        for at, (times, stress) in enumerate(histories):
            kept = np.flatnonzero(np.diff(times))
            start[at, : len(kept) + 1] = *times[kept], times[-1]
            length[at, : len(kept)] = np.diff(times)[kept]
            first[at] = last[at] = stress[-1]
            first[at, : len(kept)], last[at, : len(kept)] = stress[kept], stress[kept + 1]
        nodes = next(count for count, share in _NODES.items() if widest <= share)
        return cls(start, length, first, last, nodes if (first != last).any() else 1, period)

    @cached_property
    def rule(self) -> tuple[np.ndarray, np.ndarray]:
        return gauss(self.nodes)

    @cached_property
    def is_ramp(self) -> np.ndarray:
        """By flat index."""
        return (self.first != self.last).any(-1).ravel()

    @cached_property
    def repeats(self) -> bool:
        return bool(np.isfinite(self.period).any())

    def wound(self, time: np.ndarray, history: Array) -> tuple[np.ndarray, np.ndarray]:
        """The cycles completed before each time, and the time since."""
        period = self.period[history]
        with np.errstate(invalid="ignore"):
            cycles = np.nan_to_num(np.ceil(time / period) - 1).clip(0)
            return cycles, np.where(cycles > 0, (time - cycles * period).clip(0, period), time)

    def locate(
        self, time: np.ndarray, history: Array, side: str = "left"
    ) -> tuple[np.ndarray, np.ndarray]:
        """The flat index of the piece that holds each time, and the time into it."""
        time = self.wound(time, history)[1] if self.repeats else time
        piece = self.find(time, history, side)
        return piece, time - self.start.ravel()[piece]

    def find(self, time: np.ndarray, history: Array, side: str = "left") -> np.ndarray:
        """The flat index of the piece that holds each time of a first cycle.

        By default a jump comes just after its time.
        """
        if len(self.start) == 1:
            return np.maximum(self.start[0].searchsorted(time, side) - 1, 0)
        # Complex numbers sort by real part and then by imaginary: by history, then by time.
        keys = np.arange(len(self.start))[:, None] + 1j * np.minimum(self.start, 1e308)
        found = keys.ravel().searchsorted(history + 1j * time, side) - 1
        return np.maximum(found, history * self.start.shape[1])

    def stress(self, piece: np.ndarray, within: np.ndarray) -> np.ndarray:
        """The conditions at some time into each piece."""
        first, last = (each.reshape(-1, each.shape[-1])[piece] for each in (self.first, self.last))
        length = self.length.ravel()[piece]
        share = np.clip(within / np.where(length > 0, length, np.inf), 0, 1)[..., None]
        return np.where(first == last, first, first * (1 - share) + last * share)


def gauss(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss and Legendre's nodes and weights on the unit interval."""
    x, weight = np.polynomial.legendre.leggauss(nodes)
    return (x + 1) / 2, weight / 2


type _History = tuple[np.ndarray, np.ndarray]


def _histories(plan: Plan, links: Links | None) -> list[_History]:
    names = plans.stress_names(plan)
    if plan.profiles:
        found = [
            (np.array(each.times), stresses.table(each.stresses, names))
            for each in plan.profiles.values()
        ]
    else:
        # A step plan is a profile of jumps. Without a link, a step's number stands for its stress.
        levels = plans.levels(plan) if links else np.arange(plan.steps, dtype=float)[:, None]
        found = [(np.repeat([0.0, *plan.change_times], 2)[1:], np.repeat(levels, 2, 0)[:-1])]
    if not links:
        return found
    ends = np.cumsum([len(times) for times, _ in found])[:-1]
    every = links.arranged(np.concatenate([stress for _, stress in found]), names)
    if plan.profiles:
        every = np.where((every == 0) & [each == POWER for each in links.each], _NEARLY_ZERO, every)
    return [(times, part) for (times, _), part in zip(found, np.split(every, ends), strict=True)]


def _cut(histories: list[_History], links: Links) -> tuple[list[_History], float]:
    """The same histories with long ramps halved, and the widest piece as a share of a stride."""
    every = np.concatenate([stress for _, stress in histories])
    least = np.where([each == POWER for each in links.each], _LEAST_SHARE * every.max(0), -np.inf)
    spans = np.ptp(links.covariate(np.maximum(every, least)), axis=0) / _FEWEST_STRIDES
    strides = np.minimum([each.stride for each in links.each], np.where(spans > 0, spans, np.inf))
    found, widest = [], 0.0
    for times, stress in histories:
        while True:
            x = links.covariate(np.maximum(stress, least))
            width = (abs(np.diff(x, axis=0)) / strides).sum(1) * (np.diff(times) > 0)
            if not len(at := np.flatnonzero(width > 1)):
                break
            times = np.insert(times, at + 1, (times[at] + times[at + 1]) / 2)
            stress = np.insert(stress, at + 1, (stress[at] + stress[at + 1]) / 2, axis=0)
        found.append((times, stress))
        widest = max(widest, width.max(initial=0))
    return found, widest
