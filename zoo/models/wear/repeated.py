"""Units that are read again and again.

Each unit's shares of the way are regressed on its panel's curve, age to the power. The offset
integrates out, which leaves a fitted rate and residuals. Shifts that lie along the curve add one
amount to every fitted rate of the panel. Those across it show in the residuals, and also tilt the
line of a unit that has gaps. Their likeliest tilt is taken off its fitted rate, and the doubt about
it is left out, so the split is exact only where all of a panel's units are read at the same times.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zoo.engine.backend import NUMPY, TINY, Array, Backend, Table, Tables
from zoo.engine.batch import SHARED, of_tests
from zoo.engine.parameters import Values
from zoo.models.lives.likelihood import own_values
from zoo.models.wear import panels
from zoo.models.wear.kind import LOG_ROOT_TWO_PI, Measurement, kept, points_in, read, shape_of
from zoo.models.wear.layout import Layout, WearBatch
from zoo.models.wear.rates import NODES, Rates

SD_OF_LOG_LIFE = {"lognormal": 1.0, "weibull": np.pi / 6**0.5, "loglogistic": np.pi / 3**0.5}
"""The lifetimes that a rate may follow, each with that sd at a steepness of 1."""
_MOST_TYPICAL_TIMES, _MOST_TRUSTED_GAIN = 16, 3.0


@dataclass(frozen=True)
class Lines:
    """Least squares on a curve, for each unit of some panels. Its arrays are panels by units."""

    xp: Backend
    table: Table
    curve: Array
    """Panels by times."""
    mean: Array
    squares: Array

    @classmethod
    def on(cls, xp: Backend, table: Table, curve: Array) -> "Lines":
        total = xp.combine(curve, table["used"])
        mean = total / table["count"]
        squares = xp.combine(curve * curve, table["used"]) - total * mean
        return cls(xp, table, curve, mean, squares + (1 - table["present"]) + TINY)

    def summed(self, level: Array, slope: Array) -> Array:
        """By time: the sum over the units read then of some lines, each given at its mean."""
        by_time, combine = self.table["used_by_time"], self.xp.combine
        return combine(level - slope * self.mean, by_time) + self.curve * combine(slope, by_time)

    def fitted_to(self, shifts: Array) -> tuple[Array, Array]:
        """The level and the slope of the line that each unit would fit to some amounts by time."""
        used, combine = self.table["used"], self.xp.combine
        total = combine(shifts, used)
        slope = (combine(shifts * self.curve, used) - total * self.mean) / self.squares
        return total / self.table["count"], slope

    @cached_property
    def centred_curve(self) -> Array:
        """The curve, less its mean over all the panel's times."""
        return self.curve - (self.table["read"] * self.curve).sum(-1)[..., None]

    @cached_property
    def squares_with_no_gaps(self) -> Array:
        """The `squares` of a unit that is read at all its panel's times."""
        mean_square = (self.table["read"] * self.centred_curve**2).sum(-1)[..., None]
        return self.table["times"] * mean_square + TINY

    def tilt(self, shifts: Array) -> Array:
        """The slope that some amounts by time give each unit, beyond that of one with no gaps."""
        common = (shifts * self.centred_curve).sum(-1)[..., None] / self.squares_with_no_gaps
        return self.fitted_to(shifts)[1] - common


class Repeated(Measurement):
    def stacks(self, layout: Layout) -> list[panels.Stack]:
        # Under a changing stress, a factor may change the very form of age against time.
        clock = self.model.clock
        return panels.stacks(layout, tuple(clock.factor_names) if clock.pieces else ())

    def starts(self, values: Values, layout: Layout) -> np.ndarray:
        assert layout.start is not None
        return layout.start[layout.owner]

    def tabulate(self, tests: WearBatch) -> Tables:
        layout, model = tests.layout, self.model
        with np.errstate(all="ignore"):
            shares = self.shares(Values(), tests)
            span = model.span(NUMPY, self.starts(Values(), layout))
            log_jacobian = model.path.log_slope(tests.value) - np.log(abs(span))
        # Each unit's offset takes up its first reading, which is usually its start.
        log_jacobian[:, layout.first[~layout.start_is_read]] = 0
        tables = {}
        for at, stack in enumerate(self.stacks(layout)):
            used = (stack.row >= 0) & ~np.isnan(tests.value)[:, stack.row]
            by_cell = [np.where(used, x[:, stack.row], 0.0) for x in (shares, log_jacobian)]
            used[..., 0] = (stack.unit >= 0) & layout.start_is_read[stack.unit]
            tables[f"panels_{at}"] = _sums(used.astype(float), *by_cell)
            tables[f"times_{at}"], tables[f"units_{at}"] = self._points(layout, stack)
        size = np.sqrt(np.nanmean(shares**2, 1, keepdims=True)).clip(1e-9)
        rough = {"scale": np.log(1.5 * size), "noise": np.log(size / 3)}
        return tables | {"rough": rough, "typical": _typical_schedule(layout)}

    def _points(self, layout: Layout, stack: panels.Stack) -> tuple[Table, Table]:
        """Of each panel's times; and of each unit at its panel's last."""
        clock, last = self.model.clock, stack.time[:, -1:]
        unit = np.where(stack.unit < 0, stack.unit[:, :1], stack.unit)
        ends = np.broadcast_to(last, unit.shape).ravel()
        time = np.where(stack.time > 0, stack.time, last)
        times = {SHARED + "aged": 1.0 * (stack.time > 0), SHARED + "log_share": np.log(time / last)}
        if clock.pieces:
            whose = layout.exposure[unit[:, 0].repeat(time.shape[1])]
            times |= kept(clock.points(time.ravel(), whose))
        if bend := self.model.setting.bend:
            times[SHARED + "bend"] = bend.columns(stack.time / last, layout.group[unit[:, :1]])
        return times, kept(clock.points(ends, layout.exposure[unit.ravel()]))

    def curve(self, xp: Backend, values: Values, times: Table) -> Array:
        """Panels by times: age to the power, over that at the panel's last time."""
        log_share = times[SHARED + "log_share"]
        if self.model.clock.pieces:
            log_age = xp.refold(read(xp, self.model, values, times), 1, shape_of(log_share))
            log_share = log_age - log_age[..., -1][..., None]
        power, bend = xp.exp(values.log_power)[..., None], self.model.setting.bend
        curve = xp.exp(power * log_share) * times[SHARED + "aged"]
        if bend and bend.groups:
            return curve * xp.exp(bend.size(values, times[SHARED + "bend"]))
        if bend:
            # From the knot on, every unit's rate is multiplied by one factor.
            more, knot = xp.expm1(values.bend)[..., None], bend.knot**power
            return (curve + more * xp.maximum(curve - knot, 0.0)) / (1 + more * (1 - knot))
        return curve

    def log_rate_sd(self, xp: Backend, values: Values) -> Array:
        """The log of the sd of the log rate."""
        family = self.model.family
        unit = np.log(SD_OF_LOG_LIFE[family.name])
        return values.log_power - family.log_steepness(xp, values) + unit

    def _rates(self, xp: Backend, values: Values, units: Table, log_gain: Array) -> Rates:
        """``log_gain`` is the log of what one whole way is, in standard errors."""
        model, power = self.model, xp.exp(values.log_power)
        centre = log_gain + power * (read(xp, model, values, units) - values.log_scale)
        family, p = model.family, own_values(xp, model, values, points_in(units))
        log_steepness = family.log_steepness(xp, p)
        log_steepness = log_steepness[..., 0, :] if model.clock.shape else log_steepness[..., 0]
        standard = Values(log_shape=np.zeros(()), log_scale=np.zeros(()))
        return Rates(
            xp,
            centre,
            power * xp.exp(-log_steepness),
            SD_OF_LOG_LIFE[family.name],
            lambda score: family.log_density(xp, score, standard),
        )

    def _terms(self, xp: Backend, values: Values, tables: Tables) -> Iterator[tuple[Array, Array]]:
        """For each stack: the log-likelihood by panel and unit, and that of shifts by panel."""
        log_noise = values.log_noise[..., None]
        noise = xp.exp(log_noise)
        for at in range(sum(name.startswith("panels_") for name in tables)):
            table = tables[f"panels_{at}"]
            lines = Lines.on(xp, table, self.curve(xp, values, tables[f"times_{at}"]))
            gain = xp.sqrt(lines.squares) / noise
            slope = xp.combine(lines.curve, table["centred"]) / lines.squares
            fitted = slope * gain
            own = table["constant"] - (table["count"] - 1) * log_noise
            own = own - (table["squares"] / noise**2 - fitted**2) / 2
            rates = self._rates(xp, values, tables[f"units_{at}"], _flat(xp, xp.log(gain), table))
            if not self.model.has_shift:
                (log_mean,) = rates.integrated(_flat(xp, fitted, table), moments=False)
                yield table["present"] * (own + _by_panel(xp, log_mean, table)), 0 * own[..., 0]
                continue
            ratio = xp.exp(values.log_shift - values.log_noise)[..., None]
            residual = (table["total_by_time"] - lines.summed(0.0, slope)) / noise
            shifts, across = _shifts_across(lines, residual, ratio)
            untilted = fitted - lines.tilt(shifts) * xp.sqrt(lines.squares) * table["present"]
            log_mean, along = _shifts_along(lines, rates, untilted, ratio)
            yield table["present"] * (own + log_mean), along + across

    def log_likelihood(self, xp: Backend, values: Values, tables: Tables) -> Array:
        terms = self._terms(xp, values, tables)
        return sum((own.sum(-1) + shared).sum(-1) for own, shared in terms)

    def by_unit(self, values: Values, test: WearBatch) -> np.ndarray:
        found = np.empty((len(values), len(test.layout.units)))
        terms = self._terms(NUMPY, values, of_tests(self.tabulate(test), 0))
        for stack, (own, shared) in zip(self.stacks(test.layout), terms, strict=True):
            present = stack.unit >= 0
            found[:, stack.unit[present]] = (own + (shared / present.sum(1))[..., None])[:, present]
        return found

    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """The sd of the log rate has 1 / √(sd² + the sampling variance of a typical log rate)."""
        if not self.model.free_shape:
            return 0.0
        typical, power = tables["typical"], xp.exp(values.log_power)
        curve, count = xp.exp(power * typical[SHARED + "log_share"]), typical[SHARED + "count"]
        mean = curve.mean(-1)[..., None] * count / (count + 1)
        squares = (curve * curve).mean(-1)[..., None] * count - (count + 1) * mean**2
        reach = self.model.log_mean_age(xp, values, tables, 2 * power)
        log_precision = 2 * power * (reach - values.log_scale) + xp.log(squares)
        excess = 2 * (values.log_noise - self.log_rate_sd(xp, values)) - log_precision
        return -xp.softplus(excess)[..., 0] / 2

    def cost(self, tables: Tables) -> int:
        sizes = [shape_of(table["used"])[-3:] for table in tables.values() if "used" in table]
        return sum(g * max(NODES * m, t, m * t // 16) for g, m, t in sizes)

    def simulated_shares(
        self, values: Values, layout: Layout, tests: int, rng: np.random.Generator
    ) -> np.ndarray:
        model, units = self.model, len(layout.units)
        p = own_values(NUMPY, model, values, model.clock.points(np.ones(units), layout.exposure))
        log_hazard = np.log(rng.standard_exponential((tests, 1, units)))
        log_life = model.family.log_age(NUMPY, log_hazard, p)[:, 0, layout.owner]
        gone = np.exp(values.log_power) * (self.log_ages(values, layout) - log_life)
        # A start is a reading too, and its error is in every share that is counted from it.
        occasion = np.r_[layout.group, layout.group.max() + 1 + layout.occasion]
        errors = self.errors(values, occasion, tests, rng)
        return np.exp(gone.clip(max=20)) + errors[:, units:] - errors[:, layout.owner]


def _sums(used: np.ndarray, shares: np.ndarray, log_jacobian: np.ndarray) -> Table:
    """From tests by panels by units by times."""
    count, by_time = used.sum(-1), used.sum(-2)
    present, count = 1.0 * (count > 1), count.clip(1)
    centred = (shares - (shares.sum(-1) / count)[..., None]) * used
    times = (by_time > 0).sum(-1, keepdims=True)
    # The shifts have two directions fewer than times. These weights give their trace too.
    across = (times - 2).clip(0) / times.clip(1)
    trace = (count - 2).clip(0).sum(-1, keepdims=True)
    return {
        "used": used,
        "used_by_time": np.ascontiguousarray(used.swapaxes(-1, -2)),
        "centred": centred,
        "count": count,
        "present": present,
        "squares": (centred**2).sum(-1),
        "constant": log_jacobian.sum(-1) - (count - 1) * LOG_ROOT_TWO_PI - np.log(count) / 2,
        "units_by_time": by_time,
        "total_by_time": centred.sum(-2),
        "read": (by_time > 0) / times.clip(1),
        "times": times.astype(float),
        "across": across * (by_time > 0),
        "weight": by_time * trace / (across * by_time.sum(-1, keepdims=True)).clip(1e-9),
    }


def _typical_schedule(layout: Layout) -> Table:
    """That of the unit with the median number of readings."""
    counts = np.bincount(layout.owner)
    time = layout.time[layout.owner == counts.argsort(kind="stable")[len(counts) // 2]]
    some = np.linspace(len(time) - 1, 0, min(len(time), _MOST_TYPICAL_TIMES)).round().astype(int)
    count = np.array([float(len(time))])
    return {SHARED + "log_share": np.log(time[some] / time[-1]), SHARED + "count": count}


def _flat(xp: Backend, by_panel: Array, table: Table) -> Array:
    return xp.refold(by_panel, 2, (int(np.prod(shape_of(table["count"])[-2:])),))


def _by_panel(xp: Backend, flat: Array, table: Table) -> Array:
    return xp.refold(flat, 1, shape_of(table["count"])[-2:])


def _shifts_across(lines: Lines, residual: Array, ratio: Array) -> tuple[Array, Array]:
    """Their likeliest sizes, in sds of the noise, and what they add to a panel's log-likelihood.

    Both come from the residuals' sum at each time, by a normal integral. Its quadratic form is
    found by three terms of Neumann's series, of which a panel with no gaps needs only the first.
    """
    xp, table, square = lines.xp, lines.table, ratio**2
    diagonal = 1 + square * table["units_by_time"]
    first = residual / diagonal
    left = square * lines.summed(*lines.fitted_to(first))
    second = left / diagonal
    form = square * (first * (residual + left) + left * second)
    log_determinant = table["across"] * xp.log1p(square * table["weight"])
    return square * (first + second), (form - log_determinant).sum(-1) / 2


def _shifts_along(lines: Lines, rates: Rates, fitted: Array, ratio: Array) -> tuple[Array, Array]:
    """By Laplace's method: each unit's integral at the likeliest shift, and the panel's term."""
    xp, table = lines.xp, lines.table
    load = table["present"] * ratio * xp.sqrt(lines.squares / lines.squares_with_no_gaps)
    mean, precision = (_by_panel(xp, x, table) for x in rates.linear())
    expected = (load**2 * precision).sum(-1)
    shift = (load * precision * (fitted - mean)).sum(-1) / (1 + expected)
    found = rates.integrated(_flat(xp, fitted - load * shift[..., None], table), moments=True)
    log_mean, slope, curvature = (_by_panel(xp, x, table) for x in found)
    # The curvature that is observed can be negative, so it is steadied by that expected.
    observed = (load**2 * curvature).sum(-1)
    curvature = 1 + xp.sqrt((observed**2 + expected**2) / 2 + TINY)
    # A last Newton's step. Far from the peak it promises too much, and only its sure part counts.
    square = (shift + (load * slope).sum(-1)) ** 2 / 2
    sure = square / (1 + (load**2).sum(-1))
    more = square / curvature - sure
    gain = sure + more / xp.sqrt(1 + (more / _MOST_TRUSTED_GAIN) ** 2)
    return log_mean, gain - (shift**2 + xp.log(curvature)) / 2
