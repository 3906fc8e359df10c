"""What a table of readings leaves open."""

from collections.abc import Iterator

import numpy as np

from zoo.observations.readings import Readings, owners
from zoo.reader import names, surroundings, vocabulary
from zoo.reader.account import Account
from zoo.reader.doubts import Doubt
from zoo.reader.readings import headers
from zoo.reader.readings.endings import Endings
from zoo.reader.readings.long import Long
from zoo.reader.table import giving, quoted


def doubts(long: Long, data: Readings) -> Iterator[Doubt]:
    columns, options = long.columns, long.columns.options
    roles = {
        f"{role} {at + 1}" if at else role: column
        for role in ("time", "stress", "unit")
        for at, column in enumerate(columns.roles[role])
    }
    yield from _of_units(long, data)
    yield from Account(roles, columns.groups, columns.left, options).doubts()
    if not data.destructive:
        yield from _of_endings(long, data)
    around = {level for text in columns.table.outside for level in names.levels(text)}
    is_said = data.stress is not None or "stress" in options.chosen or data.plan.change_times
    if len(around) > len({unit for _, unit in around}) and not is_said:
        yield Doubt(
            "The text round the table names several stresses, and all units are read as under "
            "one. Put each unit's stress in a column, or in its own header.",
            {"they were all under one": giving(stress=None)},
        )
    yield from surroundings.of_text(columns.table, data, options, False)


def _of_units(long: Long, data: Readings) -> Iterator[Doubt]:
    """Ask whether the same units were read again, where the table could mean either."""
    options, others = long.columns.options, {"each reading is of another unit": giving(unit=None)}
    same = {"the same unit was read again": {"readouts": "one_lot"}}
    if "unit" in options.chosen or options.readouts == "one_lot":
        return
    if data.destructive and long.unit is None and len(np.unique(data.time)) == len(data):
        yield Doubt(
            "There is one reading at each time, and no column names its unit.", same | others
        )
    stems = map(headers.stem, long.values if long.by_unit else ())
    said = names.words_of(" ".join([long.value_name or "", *long.columns.table.titles, *stems]))
    # A column that runs through several stresses, with one start for all, is not one unit.
    unread = not data.destructive and len(set(owners(data)[data.time == 0])) < data.units
    if not data.destructive and (
        vocabulary.has("destroying", said)
        or (unread and long.by_unit and long.columns.roles["stress"])
    ):
        text = "Each unit is taken as read again and again, but such a test often destroys it."
        yield Doubt(text, others | same)


def _of_endings(long: Long, data: Readings) -> Iterator[Doubt]:
    """A unit whose readings stop, or drop to nothing, may have died."""
    options, found = long.columns.options, Endings.of(data)
    if options.stopped:
        return
    died = {"it died": {"stopped": "died"}}
    if found.at_zero.any() and "value" not in options.chosen:
        true = giving(value=long.values if long.values[1:] else long.values[0])
        yield Doubt(
            f"The last reading of {quoted(found.labels[found.at_zero.argmax()])} is 0, as if it "
            "had died.",
            died | {"it was withdrawn": {"stopped": "withdrawn"}, "0 is a true reading": true},
        )
    if found.early.any():
        yield Doubt(
            f"The readings of {', '.join(map(quoted, found.labels[found.early][:5]))} stop before "
            "the others'. If a unit died, that is a second way of failing, beside wear.",
            {"it was withdrawn, or had passed the limit": {"stopped": "withdrawn"}} | died,
        )
