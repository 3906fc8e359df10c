"""The readings that a plan would take, for a simulation to fill in."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from zoo import arguments
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.models.wear.paths import Criterion
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.plan import Plan
from zoo.observations.readings import Readings, require_size
from zoo.observations.schedule import Schedule

_USUAL_START = 100.0


def readings(
    plan: Plan | Readings, truth: Mapping[str, Any], keywords: Keywords
) -> tuple[Readings, dict[str, Any], Keywords]:
    """With the truth and the keywords, between which a ``start`` may have been moved."""
    left = dict(truth)
    has_shape = "shape" in {*truth, *(keywords.get("known") or ())}
    destructive = plan.destructive if isinstance(plan, Readings) else not has_shape
    if not destructive and "start" in left:
        keywords = {"start": left.pop("start")} | keywords
    if isinstance(plan, Readings):
        return plan, left, keywords
    start = 1.0 if destructive else _start(keywords)
    return _of_plan(plan, start, destructive), left, keywords


def _start(keywords: Keywords) -> float:
    if keywords.get("start") is not None:
        return arguments.number("start", keywords["start"])
    if Criterion.of(keywords.get("limit"), keywords.get("change")).kind == "share":
        return _USUAL_START
    if keywords.get("path") not in (None, "plain"):
        raise DataError("To simulate readings on this `path`, give their `start`.")
    return 0.0


def _of_plan(plan: Plan, start: float, destructive: bool) -> Readings:
    if plan.total_units is None or not plan.inspections:
        raise DataError(
            "To simulate readings, the plan needs `units`, and `inspections`: the times of reading."
        )
    if plans.groups(plan) > 1 and not isinstance(plan.units, tuple):
        raise DataError("To simulate groups, `units` must be a list, with one number for each.")
    times, units = np.r_[0, plans.inspection_times(plan)], plan.total_units
    require_size(units * (1 if destructive else len(times)), units)
    exposure = Schedule.of_plan(plan).exposure
    if destructive:
        group = exposure.groups(units, list(exposure.levels))
        owner = np.argsort(group, kind="stable")
        place = np.arange(units) - np.searchsorted(group[owner], group[owner])
        time = times[::-1][place % len(times)]
    else:
        owner, time = np.arange(units).repeat(len(times)), np.tile(times, units)
    own = exposure[owner]
    return Readings(
        time,
        np.full(len(time), start),
        None if destructive else owner + 1,
        stress=None if own.stress is None else stresses.from_table(own.stress, own.names),
        profile=None if own.profile is None else np.array(list(plan.profiles or ()))[own.profile],
        factors={name: np.array(x, object)[own.codes(name)] for name, x in own.levels.items()},
        plan=plan,
    )
