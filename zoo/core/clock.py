"""The stress clock: time on test, turned into age at use conditions (cumulative exposure).

The log of the speed of ageing is a design row times a vector of *effects*: the links' slopes,
or without a link the logs of the acceleration factors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zoo.core.backend import NUMPY, Array, Backend, Table
from zoo.core.links import Links
from zoo.core.pieces import Pieces
from zoo.lifedata import plan as plans
from zoo.lifedata.batch import Exposure
from zoo.lifedata.plan import Plan

SHARED = "pieces_"
"""Keys of a table of points that begin so describe the clock, and have no axis of points."""
_LEAST_AGE = 1e-300
_NEWTON_STEPS = 9


@dataclass(frozen=True)
class Clock:
    """With no ``links``, each change of stress has its own effect: ``known``, or else free."""

    plan: Plan
    links: Links | None = None
    known: tuple[float, ...] | None = None
    departure: Callable[[np.ndarray], np.ndarray] | None = None
    """One more column of the design, from the links' own: what a check of the link adds."""

    @property
    def effects(self) -> int:
        """How many effects are unknown, for each component."""
        if self.links:
            return len(self.links) + bool(self.departure)
        return len(self.plan.change_times) if self.known is None else 0

    @cached_property
    def pieces(self) -> Pieces | None:
        """None if every unit is held at one stress."""
        varies = self.plan.change_times or (self.plan.profiles and self.links)
        return Pieces.of(self.plan, self.links) if varies else None

    @property
    def has_ramps(self) -> bool:
        return self.pieces is not None and self.pieces.nodes > 1

    def design(self, stress: np.ndarray) -> np.ndarray:
        """What multiplies each effect, under a link."""
        assert self.links is not None
        x = self.links.covariate(stress)
        return np.concatenate([x, self.departure(x)[..., None]], -1) if self.departure else x

    def stress_at(self, time: np.ndarray, exposure: Exposure, side: str = "left") -> np.ndarray:
        """The linked stresses in force at each time."""
        assert self.links is not None
        if pieces := self.pieces:
            piece = pieces.find(time, exposure.profile, side)
            return pieces.stress(piece, time - pieces.start.ravel()[piece])
        if exposure.stress is None:
            stress = self.links.arranged(plans.levels(self.plan), plans.stress_names(self.plan))[0]
        else:
            stress = self.links.arranged(exposure.stress, exposure.names)
        return np.broadcast_to(stress, (*time.shape, len(self.links)))

    def points(self, time: np.ndarray, exposure: Exposure) -> Table:
        """All that `read` needs to know of some moments on test."""
        if (pieces := self.pieces) is None:
            points = {"log_age": np.log(time), "log_speed": np.zeros(time.shape)}
            if self.links:
                points["design"] = self.design(self.stress_at(time, exposure))
            return points
        piece = pieces.find(time, exposure.profile)
        points = self.within(piece, time - pieces.start.ravel()[piece])
        if self.known is None:
            return points
        return settled(*read(NUMPY, None, points))

    def within(self, piece: np.ndarray, within: Array, *, holds: bool = False) -> Table:
        """Points by piece and time into it. If all are ``holds``, that time may be symbolic."""
        pieces = self.pieces
        assert pieces is not None
        points = self._pieces_table | {"step": piece, "within": within}
        if self.known is not None:
            points[SHARED + "known"] = np.array(self.known)
        if self.has_ramps and holds:
            points["design"] = self.design(pieces.stress(piece, np.zeros(piece.shape)))
        elif self.has_ramps:
            nodes = pieces.rule[0][:, None] * within[..., None, :]
            points["design"] = self.design(pieces.stress(piece, within))
            points["node_design"] = self.design(pieces.stress(piece[..., None, :], nodes))
        return points

    @cached_property
    def _pieces_table(self) -> Table:
        pieces = self.pieces
        assert pieces is not None
        lone = 0 if len(pieces.start) == 1 else slice(None)
        table = {"lengths": pieces.length[lone]}
        if self.has_ramps:
            every = np.arange(pieces.start.size).reshape(pieces.start.shape)[lone]
            nodes = pieces.rule[0][:, None] * pieces.length[lone, None]
            table["design"] = self.design(pieces.stress(every[..., None, :], nodes))
            table["weights"] = pieces.rule[1]
        elif self.links:
            table["design"] = self.design(pieces.first[lone])
        return {SHARED + key: value for key, value in table.items()}

    def course(self, xp: Backend, effect: Array) -> tuple[Array, Array]:
        """By flat index of piece: the age at its start, and the log of its mean speed."""
        effect = effect if self.known is None else xp.asarray(np.array(self.known))
        age, speed, _ = _course(xp, effect, self._pieces_table)
        return age, xp.log(speed)

    def time_at(self, log_age: np.ndarray, effect: Array, exposure: Exposure) -> np.ndarray:
        """The time on test at which each unit (the last axis) reaches an age."""
        if (pieces := self.pieces) is None:
            if self.links:
                stress = self.stress_at(np.zeros(log_age.shape[-1]), exposure)
                log_age = log_age - NUMPY.combine(effect, self.design(stress))
            return np.exp(log_age)
        age, size = np.exp(log_age), pieces.start.shape[1]
        reached, log_speed = (
            np.broadcast_to(each, (*age.shape[:-1], pieces.start.size))
            for each in self.course(NUMPY, effect)
        )
        profile = np.zeros(age.shape[-1], int) if exposure.profile is None else exposure.profile
        piece = np.broadcast_to(profile * size, age.shape)
        last = piece + np.isfinite(pieces.start).sum(1)[profile] - 1
        for power in reversed(range(size.bit_length())):
            further = np.minimum(piece + 2**power, last)
            piece = np.where(np.take_along_axis(reached, further, -1) < age, further, piece)
        left = age - np.take_along_axis(reached, piece, -1)
        within = left / np.exp(np.take_along_axis(log_speed, piece, -1))
        if self.has_ramps:
            within = self._along_ramps(piece, within, left, effect)
        return pieces.start.ravel()[piece] + within

    def _along_ramps(
        self, piece: np.ndarray, guess: np.ndarray, left: np.ndarray, effect: np.ndarray
    ) -> np.ndarray:
        """Newton's method on the logs of the time into a piece and of the age gained in it."""
        pieces = self.pieces
        assert pieces is not None
        on_ramp, within = pieces.is_ramp[piece], guess
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                within = np.where(on_ramp, np.clip(within, 0, pieces.length.ravel()[piece]), 1.0)
                points = self.within(piece, within)
                mean = _mean_speed(NUMPY, effect, points["node_design"], pieces.rule[1])
                power = mean / np.exp(NUMPY.combine(effect, points["design"]))
                within = np.nan_to_num(within * (left / (mean * within)) ** power)
        return np.where(on_ramp, within, guess)


def settled(log_age: Array, log_speed: Array) -> Table:
    """Points that have been read already."""
    return {"log_age": log_age, "log_speed": log_speed}


def _mean_speed(xp: Backend, effect: Array, design: Array, weights: Array) -> Array:
    """From a design of nodes by points."""
    return (xp.exp(xp.combine(effect[..., None, :], design)) * weights[:, None]).sum(-2)


def _course(xp: Backend, effect: Array, points: Table) -> tuple[Array, Array, Array]:
    """By piece: the age at its start, its mean speed and, if all are holds, the log of that."""
    lengths, log_speed = points[SHARED + "lengths"], None
    several = lengths.ndim > 1
    effect = effect[..., None, :] if several else effect
    if SHARED + "weights" in points:
        speed = _mean_speed(xp, effect, points[SHARED + "design"], points[SHARED + "weights"])
    else:
        linked = SHARED + "design" in points
        log_speed = xp.combine(effect, points[SHARED + "design"]) if linked else xp.running(effect)
        speed = xp.exp(log_speed)
    age = xp.running(speed * lengths)[..., :-1]
    if not several:
        return age, speed, log_speed
    flat = [None if each is None else xp.refold(each, 2, (-1,)) for each in (age, speed, log_speed)]
    return flat[0], flat[1], flat[2]


def read(xp: Backend, effect: Array, points: Table) -> tuple[Array, Array]:
    """The log of the age, and of the speed of ageing, at each point (the last axis)."""
    if "step" not in points:
        if "design" not in points:
            return points["log_age"], points["log_speed"]
        log_speed = xp.combine(effect, points["design"])
        return points["log_age"] + log_speed, log_speed
    effect = points.get(SHARED + "known", effect)
    (age, speed, log_speed), step = _course(xp, effect, points), points["step"]
    if "node_design" in points:
        speed = _mean_speed(xp, effect, points["node_design"], points[SHARED + "weights"])
    else:
        speed = xp.pick(speed, step)
    age = xp.pick(age, step) + speed * points["within"]
    if "design" in points:
        return xp.log(age + _LEAST_AGE), xp.combine(effect, points["design"])
    return xp.log(age + _LEAST_AGE), xp.pick(log_speed, step)
