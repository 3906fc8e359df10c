"""Holding data to its plan: add the survivors that it implies, refuse what contradicts it."""

from dataclasses import replace

import numpy as np

from zoo.errors import DataError
from zoo.lifedata.censoring import AdaptiveProgressive, Progressive, TypeI, TypeII
from zoo.lifedata.columns import Columns, refuse
from zoo.lifedata.plan import Plan, group_stresses, step_of


def conform(rows: Columns, plan: Plan) -> Columns:
    rows = _with_planned_stress(rows, plan)
    if isinstance(plan.censoring, TypeI):
        end = plan.censoring.end_time
        refuse(rows.time > end, "time", rows.time, f"{{}} is after `end_time`, {end:g}.")
        rows = _with_units_left_at(end, rows, plan)
    elif plan.censoring is not None:
        rows = _with_withdrawals(rows, plan, plan.censoring)
    for stress, planned, listed in _groups(rows, plan):
        if listed != planned:
            where = "" if stress is None else f" at stress {stress:g}"
            hint = " If the rest survived, give `end_time` or `failures`."
            raise DataError(
                f"The plan has {planned} `units`{where}, but the data account for {listed}."
                + (hint if listed < planned and plan.censoring is None else "")
            )
    return rows


def _with_planned_stress(rows: Columns, plan: Plan) -> Columns:
    if rows.stress is None:
        if group_stresses(plan):
            raise DataError(
                "With no `change_times`, several `stresses` mean groups at constant stress, but "
                "the data do not give each row's stress. Add it, or give `change_times`."
            )
        return rows
    if not plan.change_times:
        if plan.stresses is not None:
            unplanned = ~np.isin(rows.stress, plan.stresses)
            refuse(unplanned, "stress", rows.stress, "{} is not among the plan's `stresses`.")
        return rows
    # In a step-stress test a stress column can only repeat the stress at the row's time.
    if plan.stresses is None:
        raise DataError(
            "The data give each row a stress and the plan has `change_times`. Give `stresses`, "
            "one for each step, so that the two can be checked against each other."
        )
    wrong = rows.stress != np.array(plan.stresses)[step_of(plan, rows.time)]
    refuse(wrong, "stress", rows.stress, "{} is not the plan's stress at that row's time.")
    return replace(rows, stress=None)


def _groups(rows: Columns, plan: Plan) -> list[tuple[float | None, int, int]]:
    """Each group's stress, planned units and listed units."""
    if isinstance(plan.units, tuple):
        return [
            (stress, units, int(rows.count[rows.stress == stress].sum()))
            for stress, units in zip(group_stresses(plan), plan.units, strict=True)
        ]
    return [] if plan.total_units is None else [(None, plan.total_units, int(rows.count.sum()))]


def _with_units_left_at(end: float, rows: Columns, plan: Plan) -> Columns:
    for stress, planned, listed in _groups(rows, plan):
        group = True if stress is None else rows.stress == stress
        if listed >= planned or (~rows.failed & (rows.time == end) & group).any():
            continue
        if stress is None and rows.stress is not None:
            if np.ptp(rows.stress) > 0 or group_stresses(plan):
                raise DataError(
                    f"{planned - listed} units are not listed and their stress is unknown. "
                    "Give `stresses` and a list of `units`, one for each group."
                )
            stress = rows.stress[0]
        rows = rows.with_survivors([end], [planned - listed], stress)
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
    if rows.stress is not None and np.ptp(rows.stress) > 0:
        raise DataError("`removals` apply to one group of units, but the rows' stresses differ.")
    planned = scheme.withdrawals(times, scheme.units)
    if rows.failed.all():
        return rows.with_survivors(times, planned, None if rows.stress is None else rows.stress[0])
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
