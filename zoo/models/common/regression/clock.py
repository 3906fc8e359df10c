"""The stress clock: time on test, turned into age at use conditions (cumulative exposure).

The log of the speed of ageing is a predictor of the conditions, and age is the speed's integral.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from zoo.engine.backend import NUMPY, TINY, Array, Backend, Table
from zoo.engine.batch import SHARED
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.regression.factors import Factor
from zoo.models.common.regression.formula import Formula
from zoo.models.common.regression.links import Links
from zoo.models.common.regression.pieces import Pieces
from zoo.models.common.regression.terms import Predictor, Steps
from zoo.observations import plan as plans
from zoo.observations.batch import Exposure
from zoo.observations.plan import Plan
from zoo.observations.profile import Profile

_NEWTON_STEPS = 9
_KEPT_WHEN_SETTLED = {"shape_design", SHARED + "lot", "untimed", "among_untimed"}


@dataclass(frozen=True, eq=False)
class Clock:
    """It also holds the other things that conditions decide: the shape, and the lot."""

    plan: Plan
    links: Links | None = None
    factors: tuple[Factor, ...] = ()
    speed: Predictor = field(default_factory=Predictor)
    shape: Predictor = field(default_factory=Predictor)
    """What is added to the log of the shape."""
    lots: Factor | None = None
    formula: Formula = field(default_factory=Formula)
    shape_formula: Formula = field(default_factory=Formula)

    @classmethod
    def of_steps(cls, plan: Plan, factors: Parameter) -> "Clock":
        """With a parameter for the changes of stress, as in the papers."""
        steps = Steps(len(plan.change_times), any(factors.ordered))
        return cls(plan, speed=Predictor((steps,), (factors,), (0.0,)))

    @property
    def effects(self) -> int:
        """How many coefficients of the speed are unknown, for each component."""
        return int(self.speed.free.sum())

    @property
    def stress_count(self) -> int:
        """How many elements of a condition come before the factors."""
        return len(self.links) if self.links else int(bool(self.plan.change_times))

    @property
    def use(self) -> tuple[float, ...]:
        """The condition at which the parameters hold."""
        stresses = self.links.use if self.links else (0.0,) * self.stress_count
        return (*stresses, *(float(factor.use or 0) for factor in self.factors))

    @property
    def implied(self) -> list[str]:
        """The terms that the formulas were given beyond those written."""
        terms = dict.fromkeys(self.formula.implied + self.shape_formula.implied)
        return [str(Formula((term,))) for term in terms]

    @property
    def factor_names(self) -> list[str]:
        return [factor.name for factor in self.factors]

    @cached_property
    def combinations(self) -> np.ndarray:
        """Of the factors' levels, with the last factor changing fastest."""
        return np.array(list(product(*(range(len(f.levels)) for f in self.factors))), float)

    @cached_property
    def pieces(self) -> Pieces | None:
        """None if every unit is held at one stress."""
        varies = self.plan.change_times or (self.plan.profiles and self.links)
        return Pieces.of(self.plan, self.links, self.combinations) if varies else None

    @property
    def has_ramps(self) -> bool:
        return self.pieces is not None and self.pieces.nodes > 1

    def with_parameters(self, by_name: Mapping[str, Parameter]) -> "Clock":
        """The same clock, with its coefficients as these have them, some perhaps known."""
        speed, shape = (
            replace(predictor, parameters=tuple(by_name[p.name] for p in predictor.parameters))
            for predictor in (self.speed, self.shape)
        )
        return replace(self, speed=speed, shape=shape)

    def following(self, profile: Profile) -> "Clock":
        """The same clock, for units on another profile of the linked stresses."""
        return replace(self, plan=Plan(profiles={"use": profile}))

    def history(self, exposure: Exposure) -> Array:
        """Each row's index among the histories of `pieces`."""
        history = 0 if exposure.profile is None else exposure.profile
        for factor in self.factors:
            history = history * len(factor.levels) + factor.codes(exposure)
        return history

    def conditions_at(self, time: np.ndarray, exposure: Exposure, side: str = "left") -> np.ndarray:
        """The conditions in force at each time, along a last axis."""
        if pieces := self.pieces:
            return pieces.stress(*pieces.locate(time, self.history(exposure), side))
        parts = [np.zeros(0)]
        if (links := self.links) and exposure.stress is None:
            parts = [links.arranged(plans.levels(self.plan), plans.stress_names(self.plan))[0]]
        elif links and exposure.stress is not None:
            parts = [links.arranged(exposure.stress, exposure.names)]
        parts += [factor.codes(exposure)[..., None] for factor in self.factors]
        return np.concatenate([np.broadcast_to(x, (*time.shape, x.shape[-1])) for x in parts], -1)

    def harshest(self, values: Values, conditions: np.ndarray) -> np.ndarray:
        """That one of some conditions at which the speed of ageing is furthest from that at use."""
        log_speed = self.speed.at(NUMPY, values, self.speed.design(conditions)).mean(0)
        return conditions[abs(log_speed).argmax()]

    def points(self, time: np.ndarray, exposure: Exposure) -> Table:
        """All that `read` needs to know of some moments on test."""
        if self.pieces:
            points = self.along(time, self.history(exposure))
        else:
            points = self.held(np.log(time), self.conditions_at(time, exposure))
        if self.lots:
            # Tests with lots all have their rows in one order.
            points[SHARED + "lot"] = self.lots.codes(exposure).reshape(-1, time.shape[-1])[0]
        return points

    def held(self, log_time: Array, conditions: np.ndarray) -> Table:
        """Points of units that are held at some conditions."""
        points = settled(log_time, np.zeros(conditions.shape[:-1]))
        if self.speed:
            points["design"] = self.speed.design(conditions)
        if self.shape:
            points["shape_design"] = self.shape.design(conditions)
        return points

    def along(self, time: np.ndarray, history: Array) -> Table:
        """Points of units that follow some histories."""
        pieces = self.pieces
        assert pieces is not None
        points = self.within(*pieces.locate(time, history))
        if pieces.repeats:
            size = pieces.start.shape[1]
            points["cycles"] = pieces.wound(time, history)[0]
            points["cycle_end"] = points["step"] // size * size + size - 1
        return points

    def within(self, piece: np.ndarray, within: Array, *, holds: bool = False) -> Table:
        """Points by piece and time into it. If all are ``holds``, that time may be symbolic."""
        pieces, design = self.pieces, self.speed.design
        assert pieces is not None
        points = self._pieces_table | {"step": piece, "within": within}
        if self.shape:
            points["shape_design"] = self.shape.design(pieces.stress(piece, np.zeros(piece.shape)))
        if self.has_ramps and holds:
            points["design"] = design(pieces.stress(piece, np.zeros(piece.shape)))
        elif self.has_ramps:
            nodes = pieces.rule[0][:, None] * within[..., None, :]
            points["design"] = design(pieces.stress(piece, within))
            points["node_design"] = design(pieces.stress(piece[..., None, :], nodes))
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
            table["design"] = self.speed.design(pieces.stress(every[..., None, :], nodes))
            table["weights"] = pieces.rule[1]
        else:
            table["design"] = self.speed.design(pieces.first[lone])
        return {SHARED + key: value for key, value in table.items()}

    def read(self, xp: Backend, values: Values, points: Table) -> tuple[Array, Array]:
        """The log of the age, and of the speed of ageing, at each point (the last axis)."""
        if "step" not in points:
            if "design" not in points:
                return points["log_age"], points["log_speed"]
            log_speed = self.speed.at(xp, values, points["design"])
            return points["log_age"] + log_speed, log_speed
        coefficients, step = self.speed.coefficients(xp, values), points["step"]
        begun, speed, log_speed = _course(xp, coefficients, points)
        if "node_design" in points:
            speed = _mean_speed(xp, coefficients, points["node_design"], points[SHARED + "weights"])
        else:
            speed = xp.pick(speed, step)
        age = xp.pick(begun, step) + speed * points["within"]
        if "cycles" in points:
            age = age + points["cycles"] * xp.pick(begun, points["cycle_end"])
        if "design" in points:
            return xp.log(age + TINY), xp.combine(coefficients, points["design"])
        return xp.log(age + TINY), xp.pick(log_speed, step)

    def settle(self, values: Values, points: Table) -> Table:
        """The same points, read once and for all."""
        kept = {key: points[key] for key in points.keys() & _KEPT_WHEN_SETTLED}
        return kept | settled(*self.read(NUMPY, values, points))

    def course(self, xp: Backend, values: Values) -> tuple[Array, Array]:
        """By flat index of piece: the age at its start, and the log of its mean speed."""
        age, speed, _ = _course(xp, self.speed.coefficients(xp, values), self._pieces_table)
        return age, xp.log(speed)

    def time_at(self, log_age: np.ndarray, values: Values, exposure: Exposure) -> np.ndarray:
        """The time on test at which each unit (the last axis) reaches an age."""
        if (pieces := self.pieces) is None:
            now = self.points(np.ones(log_age.shape[-1]), exposure)
            return np.exp(log_age - self.read(NUMPY, values, now)[1])
        age, size = np.exp(log_age), pieces.start.shape[1]
        reached, log_speed = (
            np.broadcast_to(by_piece, (*age.shape[:-1], pieces.start.size))
            for by_piece in self.course(NUMPY, values)
        )
        history = np.broadcast_to(self.history(exposure), age.shape[-1])
        piece = np.broadcast_to(history * size, age.shape)
        last, earlier = piece + np.isfinite(pieces.start).sum(1)[history] - 1, np.zeros(())
        if pieces.repeats:
            each_cycle, period = np.take_along_axis(reached, last, -1), pieces.period[history]
            cycles = np.where(np.isfinite(period), np.ceil(age / each_cycle) - 1, 0).clip(0)
            age, earlier = age - cycles * each_cycle, np.where(cycles > 0, cycles * period, 0)
        for power in reversed(range(size.bit_length())):
            further = np.minimum(piece + 2**power, last)
            piece = np.where(np.take_along_axis(reached, further, -1) < age, further, piece)
        left = age - np.take_along_axis(reached, piece, -1)
        within = left / np.exp(np.take_along_axis(log_speed, piece, -1))
        if self.has_ramps:
            within = self._along_ramps(piece, within, left, self.speed.coefficients(NUMPY, values))
        return earlier + pieces.start.ravel()[piece] + within

    def _along_ramps(
        self, piece: np.ndarray, guess: np.ndarray, left: np.ndarray, coefficients: np.ndarray
    ) -> np.ndarray:
        """Newton's method on the logs of the time into a piece and of the age gained in it."""
        pieces = self.pieces
        assert pieces is not None
        on_ramp, within = pieces.is_ramp[piece], guess
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                within = np.where(on_ramp, np.clip(within, 0, pieces.length.ravel()[piece]), 1.0)
                points = self.within(piece, within)
                mean = _mean_speed(NUMPY, coefficients, points["node_design"], pieces.rule[1])
                power = mean / np.exp(NUMPY.combine(coefficients, points["design"]))
                within = np.nan_to_num(within * (left / (mean * within)) ** power)
        return np.where(on_ramp, within, guess)


def settled(log_age: Array, log_speed: Array) -> Table:
    """Points that have been read already."""
    return {"log_age": log_age, "log_speed": log_speed}


def _mean_speed(xp: Backend, coefficients: Array, design: Array, weights: Array) -> Array:
    """From a design of nodes by points."""
    return (xp.exp(xp.combine(coefficients[..., None, :], design)) * weights[:, None]).sum(-2)


def _course(xp: Backend, coefficients: Array, points: Table) -> tuple[Array, Array, Array]:
    """By piece: the age at its start, its mean speed and, if all are holds, the log of that."""
    lengths, design, log_speed = points[SHARED + "lengths"], points[SHARED + "design"], None
    several = lengths.ndim > 1
    coefficients = coefficients[..., None, :] if several else coefficients
    if SHARED + "weights" in points:
        speed = _mean_speed(xp, coefficients, design, points[SHARED + "weights"])
    else:
        log_speed = xp.combine(coefficients, design)
        speed = xp.exp(log_speed)
    age = xp.running(speed * lengths)[..., :-1]
    if not several:
        return age, speed, log_speed
    flat = [None if x is None else xp.refold(x, 2, (-1,)) for x in (age, speed, log_speed)]
    return flat[0], flat[1], flat[2]
