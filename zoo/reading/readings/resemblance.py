"""Whether a table that was to be read as lives holds readings."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from zoo.lifedata.batch import Exposure
from zoo.lifedata.readings import Readings, owners
from zoo.messages import Message, Option
from zoo.reading import cells
from zoo.reading.choices import Keywords, merged
from zoo.reading.doubts import Doubt, Unsure
from zoo.reading.options import Options
from zoo.reading.readings import headers, interpret
from zoo.reading.readings.long import Long
from zoo.reading.table import Table, giving

_FEWEST_READINGS, _FEWEST_ALONE = 3, 5
# Whole numbers no larger may count failures.
_MOST_COUNTED = 20
_BY_CHANCE = 0.005


def as_readings(
    prepared: Callable[[Keywords], tuple[Table, Options]], keywords: Keywords, has_survivors: bool
) -> Doubt | None:
    """The reason to refuse a table as lives, if it holds readings.

    One that tells survivors from failures, or names no time, must name the unit of each reading.
    """
    told, tries = {"layout": "readings"}, list[Keywords]([{}])
    for changes in tries:
        try:
            long = interpret.lengthened(*prepared(merged(keywords | told, changes)))
            data, _ = interpret.of_long(long, None)
        except Unsure as question:
            # Where several columns could have a role, either of the likeliest will show it.
            ways = [way for way in question.ways.values() if "columns" in way]
            tries += [] if changes else ways[:2]
            continue
        except Exception:  # A reading that no one has asked for must never stop the one they did.
            return None
        in_doubt = has_survivors or "time" in changes.get("columns", ())
        if _are_readings(data, long) and not (in_doubt and (data.destructive or long.by_unit)):
            could_be_lives = data.time.all() and (data.destructive or long.by_unit)
            as_lives = {"the times are lives": giving(ignore=long.values)} if could_be_lives else {}
            text = Message(
                f"This looks like a degradation test, not lives. {long.in_words} To fit them, give "
                "the `limit` at which a unit has failed, or the `change` from its start. Just to "
                "read them, give ",
                Option("layout", "readings"),
                ".",
            )
            return Doubt(text, as_lives)
    return None


def _are_readings(data: Readings, long: Long) -> bool:
    """Readings are taken on a schedule, often from time 0, and they drift.

    Lives that are found at inspections have a schedule too, so what stands beside them decides.
    """
    time, value, times = data.time, data.value, np.unique(data.time)
    set_points = not (value % 1).any() and any(cells.kind(c) == "stress" for c in long.values)
    of_lives = re.search(r"(?i)alive|surviv|reliab|fail", long.value.name)
    if _may_count(data) or _has_role_in_lives(data, long) or set_points or of_lives:
        return False
    shared, groups = (
        2 * len(times) <= len(time),
        _groups(data) if data.destructive else owners(data),
    )
    drifts = _drift(time, value, groups) < _BY_CHANCE
    if data.destructive and not shared:
        return len(times) >= _FEWEST_ALONE and _is_planned(times) and drifts
    if data.destructive:
        varied = 2 * len(np.unique(value)) > len(value) or (value % 1).any()
        named = headers.speaks_of_wear(long.value.name)
        return bool(varied and (drifts or named or (time == 0).sum() > 1))
    from_new = (time == 0).sum() == data.units
    if long.columns.by_time and not from_new:
        # Bare numbers over columns of lives are their stresses.
        return (
            bool(data.time_unit)
            and drifts
            and not re.search(r"(?i)fail|li[fv]e", " ".join(long.columns.table.above))
        )
    if long.by_unit:
        alike = len(set(map(headers.stem, long.values))) < len(long.values)
        first = abs(value[time == times[0]])
        level = np.ptp(first) <= first.max() / 4
        planned = (
            len(times) > 3 and _is_planned(times) and all(column.named for column in long.values)
        )
        return (from_new and (alike or level)) or (planned and drifts and (alike or level))
    often = np.median(np.bincount(owners(data))) >= _FEWEST_READINGS - from_new
    return bool(
        often and (shared or from_new or (drifts and headers.speaks_of_wear(long.value.name)))
    )


def _groups(data: Readings) -> np.ndarray:
    return Exposure.of(data.on_test).groups(len(data.on_test))[owners(data)]


def _is_planned(time: np.ndarray) -> bool:
    """Whether some distinct times are round, or evenly spaced."""
    digits = (len(f"{x:.10g}".replace(".", "").strip("0")) for x in time[:200])
    rounded = all(count <= 2 or x % 24 == 0 for count, x in zip(digits, time, strict=False))
    return rounded or (len(time) > 3 and np.allclose(np.diff(time), time[1] - time[0]))


def _may_count(data: Readings) -> bool:
    """Whether the values could be numbers of failures, or of the units that are left."""
    value = data.value
    if (value % 1 > 0).any() or value.min() < 0:
        return False
    one_way = (np.diff(value) >= 0).all() or (np.diff(value) <= 0).all()
    return bool(value.max() <= _MOST_COUNTED or (one_way and data.destructive))


def _has_role_in_lives(data: Readings, long: Long) -> bool:
    """Whether header and values alike make it a count of lives, or an earlier age in each.

    Such a column drifts with the time as a matter of course.
    """
    kind = cells.kind(long.value)
    if kind == "count":
        return bool(data.destructive and data.time.all() and not (data.value % 1).any())
    return kind in ("start", "entry") and bool((data.value <= data.time).all())


def _drift(time: np.ndarray, value: np.ndarray, group: np.ndarray) -> float:
    """The p-value of Spearman's correlation within groups."""
    pairs = pd.DataFrame({"time": time, "value": value})
    by_group = pairs.groupby(group)
    ranks = by_group.rank() - by_group.rank().groupby(by_group.ngroup()).transform("mean")
    freedom, size = len(time) - by_group.ngroups - 1, np.sqrt((ranks**2).sum().prod())
    if freedom < 1 or not size:
        return 1.0
    rho = min(abs(ranks["time"] @ ranks["value"]) / size, 1 - 1e-12)
    return (
        float(2 * special.stdtr(freedom, -rho * np.sqrt(freedom / (1 - rho**2))))
        if rho > 0.2
        else 1.0
    )
