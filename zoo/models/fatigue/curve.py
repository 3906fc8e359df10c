"""The mathematics of the S-N curve: its likelihood, its prior, its quantities and its simulation.

The stress that a unit bears for N cycles is h(N) * exp(sigma * e), with e standard and

    h(N) = E + (S0 - E) * (N / scale) ** (-1 / m),    m = slope * (1 - E / S0)

S0 is the highest stress tested, and E the fatigue limit. Stresses are held as logs over S0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from zoo.engine.backend import NUMPY, TINY, Array, Backend, Tables
from zoo.engine.batch import SHARED, Tests
from zoo.engine.calibration.quantity import Quantity
from zoo.engine.geometry import Coordinate
from zoo.engine.model import Design, Rule
from zoo.engine.parameters import Values
from zoo.models.common.standalone import Standalone
from zoo.models.common.strengths import Scatter
from zoo.observations.data import LifeData

# With no run-out to say when the test would have stopped, that is at so many times its length.
_UNSEEN_END = 10


@dataclass(frozen=True)
class Specimens(Tests):
    """Tests by units."""

    time: np.ndarray
    failed: np.ndarray

    def events(self) -> np.ndarray:
        return self.failed.sum(1)


@dataclass(frozen=True)
class Bend:
    """A departure, which only a check fits: by unit, what the parameter ``bend`` multiplies."""

    of_strength: Any = 0.0
    of_scatter: Any = 0.0


class Curve(Standalone[LifeData, Specimens]):
    """A subclass sets the attributes."""

    rows: np.ndarray
    """Each unit's row in the data."""
    highest: float
    log_stress: np.ndarray
    """By unit."""
    scatter: Scatter
    shape_sign: int
    """1 if lives scatter more as the shape rises, and -1 if less."""
    bend: Bend | None = None

    def _parts(self, xp: Backend, values: Values) -> tuple[Array, Array, Array]:
        """Return the log of E / S0, the log of one less that, and the log of sigma."""
        log_limit = values.log_fatigue_limit - np.log(self.highest)
        log_sigma = self.shape_sign * values.log_shape - values.log_slope
        return log_limit, xp.log1mexp(xp.minimum(log_limit, -1e-12)), log_sigma

    def log_median(self, xp: Backend, values: Values, log_time: Array) -> tuple[Array, Array]:
        """Return the log of h / S0, and the log of minus its slope against log time."""
        log_limit, log_rest, _ = self._parts(xp, values)
        log_m = values.log_slope + log_rest
        above = log_rest - (log_time - values.log_scale) * xp.exp(-log_m)
        log_h = xp.log_add(log_limit, above)
        return log_h, above - log_h - log_m

    def log_strength(self, values: Values, fraction: float, log_time: Array) -> np.ndarray:
        sigma = np.exp(self._parts(NUMPY, values)[2])
        return self.log_median(NUMPY, values, log_time)[0] + sigma * self.scatter.quantile(fraction)

    def log_life(self, values: Values, log_stress: Array, score: Array) -> np.ndarray:
        """Return that of a unit with some score, which is infinite below its own fatigue limit."""
        log_limit, log_rest, log_sigma = self._parts(NUMPY, values)
        log_h = log_stress - np.exp(log_sigma) * score
        with np.errstate(all="ignore"):
            above = log_h + NUMPY.log1mexp(np.minimum(log_limit - log_h, 0))
            return values.log_scale - np.exp(values.log_slope + log_rest) * (above - log_rest)

    def by_unit(self, xp: Backend, values: Values, tables: Tables) -> Array:
        units, log_sigma = tables["units"], self._parts(xp, values)[2]
        log_h, log_fall = self.log_median(xp, values, units["log_time"])
        if self.bend:
            log_h = log_h + values.bend * self.bend.of_strength * xp.exp(log_sigma)
            log_sigma = log_sigma + values.bend * self.bend.of_scatter
        z = (units[SHARED + "log_stress"] - log_h) * xp.exp(-log_sigma)
        density = self.scatter.density(xp, z) + log_fall - log_sigma - units["log_time"]
        return xp.where(units["failed"] > 0, density, self.scatter.above(xp, z))

    def log_likelihood(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return self.by_unit(xp, values, tables).sum(-1)

    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """Flat in the slope, in the fatigue limit, and in the logs of the scale and the shape."""
        return -(values.log_scale + values.log_shape)[..., 0]

    def _line(self, tests: Specimens) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return least squares through the failures: the log life at S0, the slope and the sd."""
        weight = tests.failed / tests.failed.sum(1, keepdims=True).clip(1)
        x, y = self.log_stress, np.log(tests.time)
        mean_x, mean_y = ((weight * each).sum(1, keepdims=True) for each in (x, y))
        spread = (weight * (x - mean_x) ** 2).sum(1, keepdims=True)
        slope = -(weight * (x - mean_x) * (y - mean_y)).sum(1, keepdims=True) / (spread + TINY)
        left = y - mean_y + slope * (x - mean_x)
        return mean_y + slope * mean_x, slope, np.sqrt((weight * left**2).sum(1, keepdims=True))

    def tabulate(self, tests: Specimens, *, posterior: bool) -> Tables:
        log_scale, slope, sd = self._line(tests)
        units = {
            "log_time": np.log(tests.time),
            "failed": 1.0 * tests.failed,
            SHARED + "log_stress": self.log_stress,
        }
        rough = {
            "scale": log_scale,
            "slope": np.log(slope.clip(0.5)),
            "shape": self.shape_sign * np.log(sd.clip(0.05)),
        }
        return {"units": units, "rough": rough}

    def coordinates(self, *, posterior: bool) -> list[Coordinate]:
        kinds = {
            "fatigue_limit": _Limit,
            "slope": _Slope,
            "shape": _Shape,
            "scale": _Scale,
            "bend": Coordinate,
        }
        free = {parameter.name: parameter for parameter in self.parameters.free}
        steps = [kind(self, free[name], posterior) for name, kind in kinds.items() if name in free]
        for at, step in enumerate(steps):
            step.given = tuple(other.parameter for other in steps[:at])
        return steps

    def rules(self, tests: Specimens) -> Iterator[Rule]:
        """Yield those of the straight line, with one failure more for an unknown limit.

        The prior of the limit is proper, and the likelihood is bounded once no curve passes through
        every failure. That this is enough is expected, and not proved.
        """
        highest, lowest = (
            np.where(tests.failed, side * self.log_stress, -np.inf).max(1) for side in (1, -1)
        )
        yield highest <= -lowest, "An S-N curve needs failures at two stresses or more."
        marks = np.sort(np.where(tests.failed, self.log_stress + 1j * tests.time, -np.inf), 1)
        distinct = ((marks[:, 1:] != marks[:, :-1]) & np.isfinite(marks[:, 1:])).sum(
            1
        ) + np.isfinite(marks[:, 0])
        needed = max(len(self.parameters.labels), 2)
        yield (
            (distinct < needed) | (self._line(tests)[2][:, 0] < 1e-9),
            "There are too few distinct failures to show both the curve and the scatter: it needs "
            f"{needed}.",
        )

    def batch(self, data: LifeData) -> Specimens:
        return Specimens(data.time[None, self.rows], data.failed[None, self.rows])

    def design(self, data: LifeData) -> "RunOuts":
        time, failed = data.time[self.rows], data.failed[self.rows]
        end = data.plan.end_time or time.max() * (_UNSEEN_END if failed.all() else 1)
        return RunOuts(self, np.where(failed, end, time), data.plan.end_time is None)


class _Shifted(Coordinate):
    """The code is ``origin + unit * raw``, so that each raw value is nearly free of the others."""

    bend = 0

    def frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array]:
        return tables["rough"][self.parameter.name], xp.zeros_like(tables["rough"]["scale"])

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        origin, log_unit = self.frame(xp, values, tables)
        return origin + xp.exp(log_unit) * raw, log_unit

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        origin, log_unit = self.frame(xp, values, tables)
        return (values.of(self.parameter) - origin) * xp.exp(-log_unit)


class _Slope(_Shifted):
    """The log of the slope, less that of the straight line through the failures."""


class _Shape(_Shifted):
    """Halfway from the log of the scatter of life to that of strength; the data tell of both."""

    def frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array]:
        origin, log_unit = super().frame(xp, values, tables)
        return origin + self.model.shape_sign * (
            values.log_slope - tables["rough"]["slope"]
        ) / 2, log_unit


class _Scale(_Shifted):
    """The log of the scale, in units of the scatter of life at the highest stress."""

    def frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array]:
        return tables["rough"]["scale"], self.model.shape_sign * values.log_shape


class _Limit(Coordinate):
    """The log odds of E / S0."""

    bend, others = 0, (-3.0, 1.5)

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        return np.log(self.model.highest) + xp.log_sigmoid(raw), xp.log_sigmoid(-raw)

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        log_share = values.of(self.parameter) - np.log(self.model.highest)
        return log_share - xp.log1mexp(log_share)

    def start(self, tables: Tables) -> Array:
        share = 0.7 * np.exp(self.model.log_stress.min())
        return np.log(share / (1 - share))


@dataclass(frozen=True)
class RunOuts(Design):
    model: Curve
    ends: np.ndarray
    """By unit: when it is taken off test."""
    is_inferred: bool

    def run(
        self, values: Values, tests: int, rng: np.random.Generator, *, evenly: bool = False
    ) -> Specimens:
        scores = self.model.scatter.quantile(rng.uniform(1e-300, 1, (tests, len(self.ends))))
        life = np.exp(self.model.log_life(values, self.model.log_stress, scores).clip(-300, 300))
        return Specimens(np.minimum(life, self.ends), life < self.ends)

    @property
    def units(self) -> int:
        return len(self.ends)

    @property
    def assumed(self) -> list[str]:
        return [f"units run out at {self.ends.max():,.10g}"] * self.is_inferred


@dataclass(frozen=True)
class OnTheCurve(Quantity):
    """A point of the curve on which a ``fraction`` of the units have failed."""

    fraction: float

    def stretched(self, model: Curve, values: Values, log_factor: float) -> Values:
        """Return them with longer lives; and a higher limit, for where the curve is level."""
        moved = {"log_scale": values.log_scale + log_factor}
        if "fatigue_limit" in model.parameters.labels:
            log_share = values.log_fatigue_limit - np.log(model.highest)
            odds = log_share - NUMPY.log1mexp(log_share) + np.clip(log_factor / 10, -20, 20)
            moved["log_fatigue_limit"] = np.log(model.highest) + NUMPY.log_sigmoid(odds)
        return values | moved


@dataclass(frozen=True)
class StrengthAt(OnTheCurve):
    time: float

    def logs(self, model: Curve, values: Values) -> np.ndarray:
        return (
            np.log(model.highest)
            + model.log_strength(values, self.fraction, np.log(self.time))[..., 0]
        )


@dataclass(frozen=True)
class LifeAt(OnTheCurve):
    stress: float
    longest: float
    """Life may be endless, and is given as no more than this."""

    def logs(self, model: Curve, values: Values) -> np.ndarray:
        """Beyond the longest life they go on rising, with the strength to spare there."""
        log_stress, end = np.log(self.stress / model.highest), np.log(self.longest)
        life = model.log_life(values, log_stress, model.scatter.quantile(self.fraction))
        spare = model.log_strength(values, self.fraction, end) - log_stress
        return np.where(spare < 0, life, end + spare * np.exp(values.log_slope))[..., 0]

    def shown(self, logs: np.ndarray | float) -> np.ndarray:
        return np.minimum(np.exp(np.minimum(logs, 700)), self.longest)
