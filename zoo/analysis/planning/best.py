"""The verb `best_plan`."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from zoo import arguments
from zoo.analysis.planning import values as planning
from zoo.analysis.planning.assess import Assessment, Criteria
from zoo.analysis.planning.precision import Expectation, variance
from zoo.analysis.studies.simulate import Scenario
from zoo.engine.backend import NUMPY
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.life import Life
from zoo.models.common.regression.roles import Role
from zoo.models.factory import kind_of_lives
from zoo.observations import plan as plans
from zoo.observations.censoring import TypeI
from zoo.observations.plan import Plan
from zoo.observations.profile import Profile

_GRID, _STEP_GRID = 25, 14


@dataclass(frozen=True)
class _Search:
    """Each choice is a number from 0 to 1. That of the low stress runs from the mild end, in x."""

    scenario: Scenario
    fraction: float
    units: int
    ending: TypeI | None
    stresses: np.ndarray
    """From the mild end of the range to the harsh one, finely."""
    low: float | None
    min_failures: float

    @cached_property
    def _places(self) -> np.ndarray:
        x = self.scenario.model.clock.speed.design(self.stresses[:, None])[:, 0]
        return (x - x[0]) / (x[-1] - x[0])

    def stress(self, place: np.ndarray) -> np.ndarray:
        return np.interp(place, self._places, self.stresses)

    def groups(
        self, low: np.ndarray, middle_share: float, top: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each low stress: the least variance, and the units at the top that give it."""
        places = np.stack([low, (low + 1) / 2, np.ones_like(low)], 1)
        tested, index = np.unique(
            self.stress(places if middle_share else places[:, [0, 2, 2]]), return_inverse=True
        )
        found = Expectation.of(
            self.scenario.under(Plan(stresses=tested, censoring=self.ending)), self.fraction
        )
        matrices, failing = (
            found.matrices[:, index.reshape(-1, 3)],
            np.concatenate(found.failing)[index.reshape(-1, 3)],
        )
        middle = self.middle(middle_share)

        def at_top(top: np.ndarray) -> np.ndarray:
            units = np.stack([self.units - middle - top, middle + 0 * top, top], -1)
            total = (units @ matrices.reshape(*matrices.shape[:3], -1)).reshape(
                *matrices.shape[:2], -1, *matrices.shape[3:]
            )
            enough = (
                (units * failing[:, None] >= self.min_failures) | [False, not middle, False]
            ).all(-1)
            return np.where(enough, variance(total, found.gradient), np.inf)

        if top is None:
            # The variance is convex in the units at the top, and the failures fix their limits.
            with np.errstate(divide="ignore", invalid="ignore"):
                least = np.nan_to_num(np.ceil(self.min_failures / failing[:, [2, 0]])).clip(
                    1, self.units
                )
            ends = np.stack(
                [least[:, 0], np.maximum(self.units - middle - least[:, 1], least[:, 0])], 1
            ).clip(1, self.units - middle - 1)
            while True:
                top = np.linspace(ends[:, 0], ends[:, 1], 19, axis=1).round()
                best = (values := at_top(top)).argmin(1)[:, None]
                if np.ptp(ends, axis=1).max() <= 18:
                    break
                ends = np.take_along_axis(top, (best + np.array([-1, 1])).clip(0, 18), 1)
        else:
            best = (values := at_top(top)).argmin(1)[:, None]
        return np.take_along_axis(values, best, 1)[:, 0], np.take_along_axis(top, best, 1)[:, 0]

    def middle(self, share: float) -> int:
        return max(1, round(share * self.units)) if share else 0

    def change_time(self, low: np.ndarray, share: np.ndarray) -> np.ndarray:
        """A share of the test's time; with no end, when that share fail at the low stress."""
        if self.ending:
            return share * self.ending.end_time
        model = self.scenario.model
        centre = self.scenario.draws.map(lambda part: np.median(part, 0)[None])
        held = Life.held(model, centre, self.stress(low)[:, None])
        return np.exp(held.log_life(-np.log1p(-share)[:, None])[:, 0])

    def steps(self, low: np.ndarray, share: np.ndarray) -> np.ndarray:
        """Lows by shares."""
        pairs = [each.ravel() for each in np.meshgrid(low, share, indexing="ij")]
        profiles = {
            str(at): Profile([0, change, change], [stress, stress, self.stresses[-1]])
            for at, (stress, change) in enumerate(
                zip(self.stress(pairs[0]), self.change_time(*pairs), strict=True)
            )
        }
        found = Expectation.of(
            self.scenario.under(Plan(profiles=profiles, censoring=self.ending)), self.fraction
        )
        enough = np.array([self.units * each.min() >= self.min_failures for each in found.failing])
        return np.where(
            enough, variance(self.units * found.matrices, found.gradient), np.inf
        ).reshape(len(low), -1)

    def lows(self, low: float = 0.0, high: float = 0.98, size: int = _GRID) -> np.ndarray:
        return (
            np.linspace(low, high, size)
            if self.low is None
            else np.interp([self.low], *self._by_stress)
        )

    @property
    def _by_stress(self) -> tuple[np.ndarray, np.ndarray]:
        order = self.stresses.argsort()
        return self.stresses[order], self._places[order]

    def best_groups(self, middle_share: float) -> Plan:
        low = self.lows()
        values, top = self.groups(low, middle_share)
        for _ in range(0 if self.low is not None else 1 + 2 * bool(self.min_failures)):
            low = self.lows(*_around(low, values.argmin(), 1))
            values, top = self.groups(low, middle_share)
        at, middle = self._feasible(values), self.middle(middle_share)
        stresses = [
            self.low if self.low is not None else self.stress(low[at]),
            self.stress((low[at] + 1) / 2),
            self.stresses[-1],
        ]
        kept, units = (
            [0, 1, 2] if middle else [0, 2],
            [self.units - middle - top[at], middle, top[at]],
        )
        return Plan(
            stresses=[stresses[each] for each in kept],
            units=[units[each] for each in kept],
            censoring=self.ending,
        )

    def best_steps(self) -> Plan:
        low, share = self.lows(size=_STEP_GRID), np.linspace(0.005, 0.995, _STEP_GRID)
        for zoom in range(6):
            values = self.steps(low, share)
            row, column = np.unravel_index(self._feasible(values), values.shape)
            if zoom < 5:
                low, share = (
                    self.lows(*_around(low, row, 2), _STEP_GRID),
                    np.linspace(*_around(share, column, 2), _STEP_GRID),
                )
        first = self.low if self.low is not None else self.stress(low[row])
        change = self.change_time(low[[row]], share[[column]])
        return Plan(
            change_times=change.tolist(),
            stresses=[first, self.stresses[-1]],
            units=self.units,
            censoring=self.ending,
        )

    def _feasible(self, values: np.ndarray) -> int:
        if not np.isfinite(values).any():
            wanted = (
                f"{self.min_failures:g} expected failures at each stress (`min_failures`)"
                if self.min_failures
                else "enough failures to tell the parameters apart"
            )
            raise DataError(
                f"No such plan gives {wanted}. It takes more `units`, a later `end_time` or a "
                "higher `stress_range`."
            )
        return int(values.argmin())

    def sweep(self, plan: Plan, middle_share: float) -> tuple[str, np.ndarray, np.ndarray, float]:
        """A title, the values of one choice, the sd at each, and the plan's own value."""
        if plan.change_times:
            low, share = (
                np.interp([plan.stresses[0]], *self._by_stress),
                np.linspace(0.01, 0.99, 99),
            )
            return (
                "Change time",
                self.change_time(low.repeat(99), share),
                np.sqrt(self.steps(low, share)[0]),
                plan.change_times[0],
            )
        low, unit = np.linspace(0, 0.95, 80), plans.units_of(plan, ())[0]
        return (
            "Low stress" + f" ({unit})" * bool(unit),
            self.stress(low),
            np.sqrt(self.groups(low, middle_share)[0]),
            plan.stresses[0],
        )


def _around(grid: np.ndarray, at: Any, cells: int) -> tuple[float, float]:
    return grid[max(at - cells, 0)], grid[min(at + cells, len(grid) - 1)]


def best_plan(
    factory: Callable[..., Any],
    truth: Any,
    *,
    units: int,
    end_time: float | None,
    stress_range: Sequence[float],
    steps: bool = False,
    levels: int = 2,
    middle_share: float = 0.2,
    low_stress: float | None = None,
    min_failures: float = 0,
    stress_unit: str | None = None,
    fraction: float = 0.1,
    level: float = 0.95,
    replicates: int = 1000,
    random_seed: int | np.random.Generator | None = None,
    executor: Executor | None = None,
    progressbar: bool = True,
    **factory_keywords: Any,
) -> Assessment:
    """The plan with the least large-sample sd of a log B-life at use conditions.

    Parameters
    ----------
    factory : callable
        `zoo.accelerated_life` or `zoo.series_system`, with a ``link`` for one stress.
    truth : dict or xarray.DataTree
        As in `zoo.assess`.
    units : int
    end_time : float or None
        None runs every unit to failure.
    stress_range : pair of float
        What can be tested. The harsher end is always used.
    steps : bool
        Whether to raise the stress once on all units, in place of groups at constant stress.
    levels : {2, 3}
        How many groups. Three cost some precision, but can check the link.
    middle_share : float
        With three, the share of units at the middle stress, which is midway on the link's scale.
    low_stress : float, optional
        Fixes the lowest stress.
    min_failures : float
        The least number of expected failures at each stress.
    stress_unit : str, optional
    fraction, level, replicates, random_seed, executor, progressbar, **factory_keywords
        As in `zoo.assess`.

    Returns
    -------
    Assessment
        Its ``plan`` goes into `zoo.simulate`, `zoo.coverage` and `zoo.LifeData`. With ``steps``,
        its ``constant`` is the best two-group plan of the same size.

    Examples
    --------
    >>> import zoo
    >>> found = zoo.best_plan(
    ...     zoo.accelerated_life, {"shape": 2, "scale": 10000, "slope": 2}, units=40,
    ...     end_time=1000, stress_range=[10, 60], link="power", use_stress=10, replicates=0,
    ... )
    >>> found.plan.units
    (31, 9)
    """
    criteria = Criteria.of(fraction, level, replicates, random_seed, executor, progressbar)
    levels, steps = arguments.whole("levels", levels, 2, 3), arguments.flag("steps", steps)
    ends = arguments.several("stress_range", stress_range, arguments.number)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise DataError(
            "`stress_range` must be the lowest stress that can be tested, and then the highest."
        )
    if steps and levels == 3:
        raise DataError("A plan with `steps` has two of them. Leave out `levels`.")
    if "link" not in kind_of_lives(factory).keywords():
        raise DataError(
            Message(
                "Plans are chosen for ",
                Option("model", "accelerated_life"),
                " or ",
                Option("model", "series_system"),
                ", with a `link`.",
            )
        )
    if arguments.number("min_failures", min_failures) < 0:
        raise DataError("`min_failures` cannot be negative.")
    units, share = (
        arguments.whole("units", units, levels),
        arguments.probability("middle_share", middle_share) * (levels == 3),
    )
    ending = None if end_time is None else TypeI(end_time)
    scenario = planning.scenario(
        factory,
        Plan(stresses=ends, units=[units - 1, 1], censoring=ending, stress_unit=stress_unit),
        truth,
        factory_keywords,
    )
    clock = scenario.model.clock
    if (
        not clock.links
        or clock.factors
        or scenario.model.latent
        or scenario.model.parameters.with_role(Role.THRESHOLD)
    ):
        raise DataError(
            "Plans are chosen for one linked stress, with no factors, lots or threshold. "
            "A plan of your own can be assessed for any model: give its `stresses` and `units`."
        )
    speeds = clock.speed.at(NUMPY, scenario.draws, clock.speed.design(np.array(ends)[:, None]))
    harsh = -1 if np.median(np.diff(speeds)) >= 0 else 0
    if low_stress is not None and not (
        ends[0] <= arguments.number("low_stress", low_stress) <= ends[1]
        and low_stress != ends[harsh]
    ):
        raise DataError("`low_stress` must lie in `stress_range`, short of its harsher end.")
    search = _Search(
        scenario,
        criteria.fraction,
        units,
        ending,
        np.linspace(ends[-1 - harsh], ends[harsh], 2001),
        low_stress,
        min_failures,
    )
    if units - search.middle(share) < 2:
        raise DataError("`middle_share` leaves no units for the other two stresses.")

    def assessed(plan: Plan) -> Assessment:
        found = criteria.assess(scenario.under(plan))
        return replace(found, sweep=partial(search.sweep, found.plan, share))

    if not steps:
        return assessed(search.best_groups(share))
    found = assessed(search.best_steps())
    try:
        constant = assessed(search.best_groups(0))
    except DataError:
        return found
    note = (
        f"The best constant-stress plan of the same size has an sd of {constant.sd:.4g}, against "
        f"{found.sd:.4g}."
    )
    return replace(found, constant=constant, notes=(*found.notes, note))
