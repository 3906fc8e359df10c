"""Readouts across the page: a column for each check, headed by its time."""

from dataclasses import replace

import numpy as np

from zoo.reader import cells, names, words
from zoo.reader.options import Options
from zoo.reader.table import Column, Table, quoted
from zoo.reader.words import Fate


def by_check(table: Table, options: Options) -> Table | None:
    """The same results, as rows of readouts or as each unit's interval."""
    checks = {each: found for each in table.columns if (found := names.moment(each.name))}
    if len(checks) < 2 or options.names("time") or len({each[1] for each in checks.values()}) > 1:
        return None
    columns = sorted(checks, key=lambda each: cells.number(checks[each][0]))
    others = [each for each in table.columns if each not in checks]
    times, unit = [checks[each][0] for each in columns], checks[columns[0]][1]
    every = Column.joined("Failures", columns)
    if all(words.key(cell) in words.FATES for cell in cells.distinct(every)):
        made, meaning = [*others, *_intervals(columns, times, unit)], "each unit's state"
    elif cells.are_whole(every) or cells.are_ratios(every):
        made, meaning = _readouts(every, others, times, unit), "the failures"
    else:
        return None
    heads = ", ".join(quoted(each.name) for each in columns[:12])
    note = f"The columns {heads} are checks, and hold {meaning} at that time."
    return replace(table, columns=made, notes=[*table.notes, note])


def _intervals(columns: list[Column], times: list[str], unit: str) -> list[Column]:
    """From the last check that each unit passed to the first that it failed."""
    fates = np.array([[words.FATES.get(words.key(c), -1) for c in each.text] for each in columns])
    failed = np.maximum.accumulate(fates > Fate.SURVIVED, 0)
    for column, revived in zip(columns, failed & (fates == Fate.SURVIVED), strict=True):
        column.refuse(revived, "this unit had failed an earlier check.")
    passed = (np.arange(1, len(times) + 1)[:, None] * (fates == Fate.SURVIVED)).max(0)
    start, end = np.array(["", *times])[passed], np.array([*times, ""])[(~failed).sum(0)]
    rows = columns[0].text.index.to_numpy()
    return [
        Column.of(f"Last good ({unit})", start.tolist(), rows),
        Column.of(f"First bad ({unit})", end.tolist(), rows),
    ]


def _readouts(failures: Column, others: list[Column], times: list[str], unit: str) -> list[Column]:
    row = np.tile(np.arange(len(failures.text) // len(times)), len(times))
    numbers = failures.text.index.to_numpy()
    made = [
        Column.of(f"Time ({unit})", np.repeat(times, len(row) // len(times)).tolist(), numbers),
        Column.of("Lot", [f"row {each}" for each in numbers], numbers),
        failures,
        *(each[row] for each in others),
    ]
    return [each[failures.filled] for each in made]
