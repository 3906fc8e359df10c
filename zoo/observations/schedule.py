"""How to run a test again: from its plan, or from what its data show of how it ended."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from zoo.observations import plan as plans
from zoo.observations.batch import Exposure
from zoo.observations.censoring import AdaptiveProgressive, Progressive, TypeII
from zoo.observations.data import LifeData
from zoo.observations.factors import Levels
from zoo.observations.plan import Plan

type ByFailures = TypeII | Progressive | AdaptiveProgressive
# With more groups than this, or with lone units, the test is taken to have ended as a whole.
_MOST_GROUPS = 200
_AT_LAST_INSPECTION = 0.99
"""Survivors that reached this share of its time ended with the test, and were not withdrawn."""


@dataclass(frozen=True)
class Withdrawals:
    """When units that failed would have been withdrawn: drawn as the survivors were, but later."""

    units: np.ndarray
    times: np.ndarray
    share_left: np.ndarray
    """By each of the times: Kaplan and Meier's estimate, with the roles reversed."""
    floor: np.ndarray
    """For each unit, that share just before it failed."""


@dataclass(frozen=True)
class Earliest:
    """For a schedule whose rows are the first few failures among like units, and then the rest."""

    left: np.ndarray
    """By row: how many of its like units had not failed before it."""
    first: np.ndarray
    """The first row of those like it."""
    count: np.ndarray

    def in_order(self, hazards: np.ndarray) -> np.ndarray:
        """Return order statistics from unit exponentials, by Rényi's spacings."""
        spacings = hazards / self.left
        total = spacings.cumsum(-1)
        return np.where(self.count > 1, np.inf, total - (total - spacings)[..., self.first])


@dataclass
class Schedule:
    """Arrays are by unit, and a set of units is an array of their indices."""

    plan: Plan
    exposure: Exposure
    limits: np.ndarray
    """When each is taken off test."""
    endings: list[tuple[np.ndarray, ByFailures]] = field(default_factory=list)
    inspections: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    withdrawals: list[Withdrawals] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    """What was read from the data because no plan said it, in words."""
    earliest: Earliest | None = None

    @property
    def units(self) -> int:
        return len(self.limits)

    @classmethod
    def of_plan(cls, plan: Plan) -> "Schedule":
        group = np.repeat(np.arange(plans.groups(plan)), plan.units or 0)
        grouped = plans.groups(plan) > 1 and not plan.profiles
        exposure = Exposure(
            plans.levels(plan)[group] if grouped else None,
            group if plan.profiles else None,
            np.array(plan.entries) if any(plan.entries) else None,
            plans.stress_names(plan) if grouped else (),
            _spread(len(group), levels) if (levels := plans.factor_levels(plan)) else None,
            levels,
        )
        return cls._planned(plan, exposure, len(group))

    @classmethod
    def _planned(cls, plan: Plan, exposure: Exposure, units: int) -> "Schedule":
        found = cls(plan, exposure, np.full(units, plans.last_time(plan) or np.inf))
        if isinstance(plan.censoring, TypeII | Progressive | AdaptiveProgressive):
            found.endings.append((np.arange(units), plan.censoring))
        if plan.inspections:
            found.inspections.append((np.arange(units), plans.inspection_times(plan)))
        return found

    @classmethod
    def of_data(
        cls, data: LifeData, factors: Sequence[str] = (), *, as_seen: bool = False
    ) -> "Schedule":
        """Units that are alike in stress and in ``factors`` are a group, with one ending.

        With ``as_seen``, survivors leave when they did, and the rest with their group's last.
        """
        rows = np.repeat(np.arange(len(data)), data.count)
        time, failed, after = data.time[rows], data.failed[rows], data.after[rows]
        exposure = Exposure.of(data)
        found = cls._planned(data.plan, exposure[rows], len(rows))
        if found.endings:
            return found
        group = exposure.groups(len(data), factors)[rows]
        if not as_seen and (group.max() >= _MOST_GROUPS or 2 * group.max() >= len(rows)):
            group = np.zeros(len(rows), int)
        members = np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])
        found.limits[~failed] = time[~failed]
        fixed_end = plans.last_time(data.plan) is not None
        if not as_seen and not fixed_end and found._ends_as_a_whole(time, failed, after):
            members = []
        for units in members:
            once = not data.plan.inspections and found._read_inspections(units, time, after)
            if not data.plan.inspections and not failed[units].any():
                once = found._inspect_as_the_others(units, time, failed, after)
            if as_seen and not once and not fixed_end and not failed[units].all():
                found.limits[units] = np.minimum(found.limits[units], time[units].max())
            elif not as_seen and not once:
                exact = bool(np.isnan(after[units]).all())
                found._read_ending(units, time, failed, exact, fixed_end)
        whose = "each group " if len(set(found.assumed)) == 1 < len(members) else ""
        found.assumed = [
            whose + each if each.startswith(("stopped", "run")) else each
            for each in dict.fromkeys(found.assumed)
        ]
        return found

    def _ends_as_a_whole(self, time: np.ndarray, failed: np.ndarray, after: np.ndarray) -> bool:
        if failed.all() or not failed.any() or not np.isnan(after).all():
            return False
        if not (time[~failed] == time[failed].max()).all():
            return False
        self.limits[:] = np.inf
        self.endings.append((np.arange(len(time)), TypeII(int(failed.sum()))))
        self.assumed.append(str(self.endings[-1][1]))
        return True

    def _read_ending(
        self, units: np.ndarray, times: np.ndarray, fates: np.ndarray, exact: bool, fixed_end: bool
    ) -> None:
        time, failed = times[units], fates[units]
        left = np.unique(time[~failed])
        if not len(left):
            others = np.unique(times[~fates])
            if not fixed_end and len(others) == 1 and others[0] >= time.max():
                self.limits[units] = others[0]
            elif not fixed_end:
                self.assumed.append("run until every unit failed")
        elif exact and not fixed_end and np.isin(left, time[failed]).all():
            # Of failures that tie, the last is followed by the removal.
            order = np.sort(time[failed])
            removals = np.bincount(order.searchsorted(time[~failed], "right") - 1, None, len(order))
            early = removals[:-1].any() or not removals[-1]
            scheme = Progressive(tuple(map(int, removals))) if early else TypeII(len(order))
            self.limits[units] = np.inf
            self.endings.append((units, scheme))
            self.assumed.append("survivors withdrawn at failures" if early else str(scheme))
        elif len(left) == 1 and left[0] >= time.max() * (1 if exact else _AT_LAST_INSPECTION):
            end = time.max()
            self.limits[units] = np.where(failed & fixed_end, self.limits[units], end)
            self.assumed += [] if fixed_end else [f"stopped at time {end:g}"]
        else:
            leaving = np.bincount(left.searchsorted(time[~failed]))
            staying = len(time) - np.sort(time).searchsorted(left, "right")
            share = 1 - np.cumprod(staying / (staying + leaving))
            floor = np.append(0, share)[left.searchsorted(time[failed])]
            self.withdrawals.append(Withdrawals(units[failed], left, share, floor))
            self.assumed.append("survivors withdrawn along the way, whatever their condition")

    def _read_inspections(self, units: np.ndarray, times: np.ndarray, afters: np.ndarray) -> bool:
        """Whether each unit was inspected just once, which settles its ending too."""
        time, after = times[units], afters[units]
        found, exact = ~np.isnan(after), np.isnan(after) & (self.limits[units] != time)
        if not found.any():
            return False
        entry = 0 if self.exposure.entry is None else self.exposure.entry[units][found]
        # Survivors are taken to have been watched as most of the failures were.
        watched = units[~exact] if found.sum() >= exact.sum() else units[found]
        if (after[found] == entry).all() and np.ptp(time[found]) > 0 and not exact.any():
            self.limits[units] = time
            self.inspections.append((units, np.zeros(0)))
            self.assumed.append("each unit inspected once, at its own time")
            return True
        self.inspections.append((watched, _grid(time[found], after[found])))
        self.assumed.append("failures found at the inspections that the data show")
        return False

    def _inspect_as_the_others(
        self, units: np.ndarray, time: np.ndarray, failed: np.ndarray, after: np.ndarray
    ) -> bool:
        """A group with no failure shows no inspections, so it is watched as most failures were.

        Returns whether each of its units was inspected just once.
        """
        found = ~np.isnan(after)
        if not found.any() or 2 * found.sum() < failed.sum():
            return False
        entry = 0 if self.exposure.entry is None else self.exposure.entry[found]
        once = bool((after[found] == entry).all())
        self.inspections.append((units, np.zeros(0) if once else _grid(time[found], after[found])))
        return once

    @property
    def ends_by_failures(self) -> bool:
        """Whether nothing but the order of the failures decides when a unit leaves."""
        schemes = [scheme for _, scheme in self.endings]
        fixed = np.isfinite(self.limits).any() or self.withdrawals or self.inspections
        adaptive = any(isinstance(each, AdaptiveProgressive) for each in schemes)
        return not (fixed or adaptive or self.exposure.entry is not None)

    def draw_limits(self, tests: int, rng: np.random.Generator) -> np.ndarray:
        if not self.withdrawals:
            return self.limits
        limits = np.tile(self.limits, (tests, 1))
        for each in self.withdrawals:
            share = rng.uniform(each.floor, 1, (tests, len(each.units)))
            drawn = np.append(each.times, np.inf)[each.share_left.searchsorted(share, "right")]
            limits[:, each.units] = np.minimum(limits[:, each.units], drawn)
        return limits


def _grid(time: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The inspections that some failures' intervals show."""
    grid = np.setdiff1d(np.append(time, after), [0])
    # Units inspected at different times share a grid that is as coarse as their own.
    inside = grid.searchsorted(time) - grid.searchsorted(after, "right")
    return grid[::-1][:: 1 + int(np.median(inside))][::-1]


def _spread(units: int, levels: Levels) -> np.ndarray:
    """Units by factors: the units of one group after another take each combination in turn."""
    sizes = [len(labels) for labels in reversed(list(levels.values()))]
    return np.stack(np.unravel_index(np.arange(units) % math.prod(sizes), sizes)[::-1], -1)
