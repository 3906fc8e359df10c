"""A table's cells as they came, and the data as they were read from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.engine.numerics.figures import plain
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.data import LifeData
from zoo.observations.observations import Observations
from zoo.observations.readings import Readings, owners
from zoo.observations.trials import Trials
from zoo.presentation.text import PrintedTable

if TYPE_CHECKING:
    from zoo.reader.table import Table

ROWS, _COLUMNS, _MOST_GROUPS, _STRIP = 12, 40, 24, 50


@dataclass(frozen=True)
class Group:
    name: str
    units: int
    failures: int
    shortest: float
    longest: float


def rows_by_stress(data: LifeData) -> dict[str, np.ndarray]:
    every = {"All": np.ones(len(data), bool)}
    if data.profile is not None:
        labels = np.array(data.profile, object)
        groups = {label: labels == label for label in list(dict.fromkeys(labels))[:_MOST_GROUPS]}
        return groups | every if len(groups) > 1 else groups
    if data.stress is None:
        return every
    names, table = stresses.names(data.stress), stresses.table(data.stress)
    tested, units = np.unique(table, axis=0), plans.units_of(data.plan, names)
    if len(tested) > _MOST_GROUPS:
        return {f"All, at {len(tested):,} stresses": every["All"]}
    groups = {
        stresses.in_words(row.tolist(), names, units): (table == row).all(1) for row in tested
    }
    return groups | every if len(groups) > 1 else groups


def groups(data: LifeData) -> Iterator[Group]:
    """One for each stress, and last for all the units."""
    for name, rows in rows_by_stress(data).items():
        count, time = data.count[rows], data.time[rows]
        failures = int(count[data.failed[rows]].sum())
        yield Group(name, int(count.sum()), failures, float(time.min()), float(time.max()))


@dataclass(frozen=True)
class Strip:
    """The readings at one stress. The first and the last are medians, at those times."""

    name: str
    units: int
    readings: int
    longest: float
    first: float
    last: float


def series(data: Readings) -> Iterator[Strip]:
    """Any units that were destroyed when new come first, and all together last."""
    owner, by_stress = owners(data), rows_by_stress(data.on_test)
    named = {name: units[owner] & (owner >= 0) for name, units in by_stress.items()}
    if (owner < 0).any():
        aged = {"Aged": named["All"]} if list(named) == ["All"] else named
        named = {"New": owner < 0} | aged | {"All": np.ones(len(data), bool)}
    for name, rows in named.items():
        time, value = data.time[rows], data.value[rows]
        units = len(time) if data.destructive else len(np.unique(owner[rows]))
        ends = (float(np.median(value[time == end])) for end in (time.min(), time.max()))
        yield Strip(name, units, len(time), float(time.max()), *ends)


def _of_readings(data: Readings) -> PrintedTable:
    rows = [
        [x.name, *(plain(float(f"{n:.6g}")) for n in list(vars(x).values())[1:])]
        for x in series(data)
    ]
    unit = f" ({data.time_unit})" if data.time_unit else ""
    heads = ["Units", "Readings", f"Last read{unit}", "Median at first", "At last"]
    return PrintedTable(["Group" if data.stress is None else "At", *heads], rows)


def as_object(data: Observations) -> dict[str, Any]:
    """For JSON."""
    wear, units = isinstance(data, Readings), data.on_test
    tally = {"readings": len(data)} if wear else {"failures": units.failures}
    parts = series(data) if isinstance(data, Readings) else groups(units)
    return (
        {"units": data.units}
        | tally
        | {"time_unit": data.time_unit, "groups": list(map(vars, parts))}
    )


def summary(data: Observations) -> PrintedTable:
    if isinstance(data, Readings):
        return _of_readings(data)
    if isinstance(data, Trials):
        rows = [[x.name, plain(x.units), plain(x.failures)] for x in groups(data.on_test)]
        return PrintedTable(["At", "Units", "Failures"], rows)
    data = data.on_test
    unit = f" ({data.time_unit})" if data.time_unit else ""
    rows = [
        [x.name, *(plain(float(f"{n:.9g}")) for n in (x.units, x.failures, x.shortest, x.longest))]
        for x in groups(data)
    ]
    first = "Units" if data.stress is None and data.profile is None else "At"
    heads = ["Number" if first == "Units" else "Units", "Failures"]
    return PrintedTable([first, *heads, f"Shortest{unit}", "Longest"], rows)


def strips(data: LifeData) -> Iterator[str]:
    """The units along time, in characters."""
    by_stress, end = rows_by_stress(data), data.time.max()
    width, place = max(map(len, by_stress)), np.ceil(data.time / end * _STRIP).astype(int) - 1
    for name, rows in list(by_stress.items())[: max(1, len(by_stress) - 1)]:
        failed, survived = (
            np.isin(range(_STRIP), place[rows & x]) for x in (data.failed, ~data.failed)
        )
        marks = np.array(list(".x>*"))[failed + 2 * survived]
        yield f"{name:>{width}} |{''.join(marks)}|"
    yield f"{'':>{width}} 0{plain(float(f'{end:.6g}')):>{_STRIP + 1}}"
    yield "x: a failure. >: a survivor. *: both."


def cells(table: "Table") -> PrintedTable:
    """The first rows, each led by its number in the file."""
    columns = [column for column in table.columns if column.filled.any()][:_COLUMNS]
    numbers = map(str, table.columns[0].text.index[:ROWS])
    rows = zip(numbers, *(column.text.iloc[:ROWS] for column in columns), strict=True)
    return PrintedTable(["Row", *(column.name for column in columns)], list(map(list, rows)))
