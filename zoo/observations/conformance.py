"""Holding data to its plan: add the survivors that it implies, refuse what contradicts it."""

from dataclasses import replace
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.observations import plan as plans
from zoo.observations.censoring import AdaptiveProgressive, Progressive, TypeII
from zoo.observations.columns import Columns, refuse
from zoo.observations.factors import UNLISTED
from zoo.observations.plan import Plan


def conform(rows: Columns, plan: Plan) -> Columns:
    for step in (_with_planned_stress, _with_profiles, _with_entries, _with_inspections):
        rows = step(rows, plan)
    if end := plans.last_time(plan):
        if plan.end_time:
            refuse(rows.time > end, "time", rows.time, f"{{}} is after `end_time`, {end:g}.")
        rows = _with_units_left_at(end, rows, plan)
    elif isinstance(plan.censoring, TypeII | Progressive | AdaptiveProgressive):
        rows = _with_withdrawals(rows, plan, plan.censoring)
    for where, member, planned, _ in _groups(rows, plan):
        if (listed := int(rows.count[member].sum())) != planned:
            hint = " If the rest survived, give `end_time` or `failures`."
            raise DataError(
                f"The plan has {planned} `units`{where}, but the data account for {listed}."
                + (hint if listed < planned and plan.censoring is None else "")
            )
    return rows


def _with_planned_stress(rows: Columns, plan: Plan) -> Columns:
    if rows.stress is None:
        if plans.groups(plan) > 1 and not plan.profiles:
            raise DataError(
                "With no `change_times`, several `stresses` mean groups at constant stress, but "
                "the data do not give each row's stress. Add it, or give `change_times`."
            )
        return rows
    if plan.profiles:
        raise DataError(
            Message(
                "The rows have a constant stress and the plan has `profiles`. Put every "
                "stress in the profiles, and leave the rows' out; for a file, ",
                Option("columns", {"stress": None}),
                ".",
            )
        )
    if plan.stresses is None:
        if plan.change_times:
            raise DataError(
                "The data give each row a stress and the plan has `change_times`. Give `stresses`, "
                "one for each step, so that the two can be checked against each other."
            )
        return rows
    planned = plans.stress_names(plan)
    if max(len(planned), len(rows.names)) > 1 and set(planned) != set(rows.names):
        raise DataError(
            f"The plan's `stresses` ({', '.join(planned) or 'unnamed'}) and the data's "
            f"({', '.join(rows.names) or 'unnamed'}) must have the same names."
        )
    levels, shown = plans.levels(plan, rows.names), rows.stress[:, 0]
    if not plan.change_times:
        unplanned = ~(rows.stress[:, None] == levels).all(-1).any(-1)
        refuse(unplanned, "stress", shown, "{} is not among the plan's `stresses`.")
        return rows
    # In a step-stress test a stress column can only repeat the stress at the row's time.
    wrong = (rows.stress != levels[plans.step_of(plan, rows.time)]).any(-1)
    refuse(wrong, "stress", shown, "{} is not the plan's stress at that row's time.")
    return replace(rows, stress=None, names=())


def _with_profiles(rows: Columns, plan: Plan) -> Columns:
    labels = list(plan.profiles or ())
    if rows.profile is None:
        if len(labels) > 1:
            raise DataError(
                Message(
                    "The plan has several `profiles`, but the data do not say which each row "
                    "followed. Give each row its label; for a file, ",
                    Option("columns", {"profile": "NAME"}),
                    ".",
                )
            )
        return replace(rows, profile=np.full(len(rows.time), labels[0], object)) if labels else rows
    if labels:
        unknown = np.array([each not in (plan.profiles or ()) for each in rows.profile])
        problem = "'{}' is not among the labels of `profiles`."
        refuse(unknown, "profile", rows.profile, problem)
    return rows


def _with_entries(rows: Columns, plan: Plan) -> Columns:
    if not any(plan.entries):
        return rows
    if not rows.entry.any() and len(plan.entries) == len(rows.time) == rows.count.sum():
        return rows.entering(np.array(plan.entries))
    if not np.array_equal(np.sort(np.repeat(rows.entry, rows.count)), np.sort(plan.entries)):
        raise DataError("The ages at which the rows enter are not the plan's `entries`.")
    return rows


def _with_inspections(rows: Columns, plan: Plan) -> Columns:
    if not plan.inspections:
        return rows
    times = plans.inspection_times(plan)
    unplanned = rows.failed & ~np.isin(rows.time, times)
    refuse(unplanned, "time", rows.time, "a failure is found at {}, which is not in `inspections`.")
    before = np.maximum(np.append(0, times)[np.searchsorted(times, rows.time)], rows.entry)
    return replace(rows, after=np.where(rows.failed & np.isnan(rows.after), before, rows.after))


def _groups(rows: Columns, plan: Plan) -> list[tuple[str, np.ndarray, int, dict[str, Any]]]:
    """Each group in words, its rows, its planned units, and what marks a row as one of it."""
    if not isinstance(plan.units, tuple):
        whole = np.ones(len(rows.time), bool)
        return [] if plan.total_units is None else [("", whole, plan.total_units, {})]
    if plan.profiles:
        return [
            (
                f" on the profile {name!r}",
                np.asarray(rows.profile == name),
                units,
                {"profile": name},
            )
            for name, units in zip(plan.profiles, plan.units, strict=True)
        ]
    return [
        (f" at stress {name}", (rows.stress == level).all(-1), units, {"stress": level})
        for name, level, units in zip(
            plans.level_names(plan), plans.levels(plan, rows.names), plan.units, strict=True
        )
    ]


def _shared(rows: Columns, member: np.ndarray, known: dict[str, Any], units: int) -> dict[str, Any]:
    """The stress, profile and entry of survivors that are not listed: those of their group."""
    hints = {
        "stress": "Give `stresses` and a list of `units`, one for each group.",
        "profile": "Give a list of `units`, one for each of `profiles`.",
        "entry": "List each survivor with its age at entry.",
    }
    if rows.factors is not None:
        listed = rows.factors[member] if member.any() else rows.factors
        known = known | {"factors": np.where((listed == listed[0]).all(0), listed[0], UNLISTED)}
    for name, hint in hints.items():
        if name not in known and (values := getattr(rows, name)) is not None:
            values = values[member] if member.any() else values
            if (values != values[0]).any():
                raise DataError(f"{units} units are not listed and their {name} is unknown. {hint}")
            known = known | {name: values[0]}
    return known


def _with_units_left_at(end: float, rows: Columns, plan: Plan) -> Columns:
    given = rows
    for _, member, planned, known in _groups(given, plan):
        left = planned - int(given.count[member].sum())
        if left <= 0 or (~given.failed & (given.time == end) & member).any():
            continue
        if not known and plans.groups(plan) > 1:
            raise DataError(
                f"{left} units are not listed and their stress is unknown. Give a list of "
                "`units`, one for each group."
            )
        rows = rows.with_survivors([end], [left], _shared(given, member, known, left))
    return rows


def _with_withdrawals(
    rows: Columns, plan: Plan, scheme: TypeII | Progressive | AdaptiveProgressive
) -> Columns:
    option = "`failures`" if isinstance(scheme, TypeII) else "`removals`"
    timing = f"{option} needs exact failure times, and this one is only known to be after {{}}."
    refuse(~np.isnan(rows.after), "after", rows.after, timing)
    failures = int(rows.count[rows.failed].sum())
    if failures != scheme.failures:
        raise DataError(
            f"By {option} the test ends at failure number {scheme.failures}, but the data have "
            f"{failures} failures."
        )
    times = np.sort(np.repeat(rows.time[rows.failed], rows.count[rows.failed]))
    if isinstance(scheme, TypeII):
        early = ~rows.failed & (rows.time != times[-1])
        left = f"a survivor left at {{}}, but by {option} all leave at {times[-1]:g}."
        refuse(early, "time", rows.time, left)
        return _with_units_left_at(times[-1], rows, plan)
    if rows.stress is not None and np.ptp(rows.stress, axis=0).any():
        raise DataError("`removals` apply to one group of units, but the rows' stresses differ.")
    planned = scheme.withdrawals(times, scheme.units)
    if rows.failed.all():
        alike = _shared(rows, rows.failed, {}, planned.sum()) if planned.any() else {}
        return rows.with_survivors(times, planned, alike)
    moments, index = np.unique(np.append(times, rows.time[~rows.failed]), return_inverse=True)
    expected = np.bincount(index[:failures], planned, len(moments))
    listed = np.bincount(index[failures:], rows.count[~rows.failed], len(moments))
    for moment, want, have in zip(moments, expected, listed, strict=True):
        if want != have:
            raise DataError(
                f"At time {moment:g} the data withdraw {have:g} survivors, but by `removals` "
                f"{want:g} leave then."
            )
    return rows
