"""From a table to Readings."""

from dataclasses import replace

import numpy as np

from zoo.errors import DataError
from zoo.observations.columns import RowError
from zoo.observations.readings import Readings
from zoo.reader import cells, interpret, marks, names, numerals, stress, vocabulary
from zoo.reader.doubts import Interpretation
from zoo.reader.options import Options
from zoo.reader.readings import endings, headers, questions
from zoo.reader.readings.columns import ReadingColumns
from zoo.reader.readings.long import Long
from zoo.reader.table import ERROR, Column, Table


def readings(table: Table, options: Options, name: str | None) -> Interpretation:
    long = Long(ReadingColumns(table := interpret.calculated(table, options), options))
    value, unit = _bare(marks.opened(long.value, options, words_too=False))
    read = value.filled
    if not read.any():
        raise DataError("The table holds no readings.")
    value, at_start = value[read], long.time.text.str.fullmatch(headers.AT_START).to_numpy(bool)
    timed = marks.times(_with(long.time, at_start, "0")[read], options)
    if timed.fate is not None:
        timed.column.refuse(timed.fate >= 0, "the time of a reading takes no mark of survival.")
    # What stands for the stress of a unit that was never aged, such as "control", is not used.
    unaged = timed.column.text.str.fullmatch(r"0+(?:[.,]0*)?").to_numpy(bool)
    stresses = stress.Stresses.of(
        {
            role: _with(c[read], unaged & ~c[read].text.str.contains(r"\d").to_numpy(bool), "")
            for role, c in long.conditions.items()
        }
    )
    numeric = {"time": timed.column, "value": value} | stresses.columns
    values, decimal = numerals.read(list(numeric.values()), table.delimiter, options.decimal)
    numbers = dict(zip(numeric, values, strict=True))
    notes = [*table.notes, *stresses.notes, *long.notes, *timed.notes]
    notes += ["Numbers have decimal commas."] * (decimal == ",")
    profile = long.conditions.get("profile")
    try:
        data = Readings(
            numbers["time"] * timed.factor * (options.multiplier or 1),
            numbers["value"],
            cells.labels(long.unit[read]) if long.unit else None,
            profile=cells.labels(profile[read]) if profile else None,
            **stresses.keywords(numbers, np.arange(read.sum()), options),
            factors={key: cells.labels(column[read]) for key, column in long.factors.items()},
            plan=options.plan,
            value_name=long.value_name or (unit and f"Reading ({unit})"),
            time_unit=interpret.time_unit({"time": timed}, options),
            name=name,
            notes=notes,
        )
    except RowError as error:
        labelled = {"unit": long.unit, "profile": profile}
        columns = numeric | {role: column[read] for role, column in labelled.items() if column}
        by_key = (c for c in stresses.columns.values() if c.name in error.column)
        column = columns.get(error.column) or next(by_key, value)
        raise column.fault(error.row, error.problem) from None
    if options.stopped and not data.destructive:
        data = endings.settled(data, options.stopped)
    kind = (
        "Each unit was destroyed to be measured"
        if data.destructive
        else "Each unit was read again and again"
    )
    vars(data)["notes"] += (f"{kind}.",)
    doubts = [*table.doubts, *timed.doubts, *questions.doubts(long, data)]
    pointed = {role: [c.name for c in some] for role, some in long.columns.roles.items()}
    return Interpretation(data, doubts, {"layout": "readings", **pointed})


def _with(column: Column, rows: np.ndarray, text: str) -> Column:
    if not rows.any():
        return column
    numbers = None if column.numbers is None else np.where(rows, np.nan, column.numbers)
    return replace(column, text=column.text.where(~rows, text), numbers=numbers)


def _bare(column: Column) -> tuple[Column, str | None]:
    """The readings without the marks of those that are missing, or a unit that they all carry."""
    if numerals.are_plain(column):
        return column, None
    lower = column.text.str.lower()
    missing = lower.isin(numerals.BLANKS) | lower.str.fullmatch(vocabulary.pattern("missing"))
    column = _with(column, missing.to_numpy(bool), "")
    failed = column.text.str.fullmatch(ERROR).to_numpy(bool)
    column.refuse(failed, "the spreadsheet's formula failed here. Mend it, and save again.")
    column.refuse(
        column.filled & ~column.text.str.match(r"[-+−]?[.,]?\d").to_numpy(bool),
        "this is no reading. Empty the cell; if the unit died, you will then be asked about that.",
    )
    if unit := numerals.shared_unit(column, names.ANY_UNIT):
        column = replace(column, text=column.text.str.removesuffix(unit).str.strip())
    return column, unit
