"""From a table to Trials: a list of stresses and outcomes, or a staircase's chart of X and O."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from zoo.errors import DataError
from zoo.messages import Note
from zoo.observations.trials import Trials
from zoo.reader import cells, names, numerals, stress, surroundings, vocabulary, words
from zoo.reader.doubts import Doubt, Interpretation, Unsure
from zoo.reader.options import Options
from zoo.reader.table import Column, Table, giving, listed, named
from zoo.reader.words import Fate

_MARKS = {"x": True, "×": True, "✕": True, "o": False, "○": False, "◯": False}


def _failed(cell: str, column: Column, options: Options) -> bool | None:
    """Return None for a cell that is not understood."""
    key = words.key(cell)
    fate = options.given.get(key, words.legend(column.name).get(key, words.FATES.get(key)))
    if fate is not None:
        return fate != Fate.SURVIVED
    if key in words.TRUTHS:
        is_turned = cells.kind(column) in (
            "censored",
            "survived",
            "suspensions",
        ) or column.name in options.names("censored")
        return words.TRUTHS[key] != is_turned
    return _MARKS.get(cell.casefold())


def _holds_outcomes(column: Column, options: Options) -> bool:
    return all(
        _failed(cell, column, options) is not None for cell in set(column.text[column.filled])
    )


def _one(role: str, what: str, found: list[Column], among: list[Column]) -> Column:
    if len(found) != 1:
        lead = "More than one column could hold" if found else "No column plainly holds"
        ways = {f"{c.title} holds it": giving(**{role: c}) for c in (found or among)[:3]}
        raise Unsure(f"{lead} {what}. The table has {listed(among)}.", ways)
    return found[0]


def _order(columns: list[Column]) -> Column | None:
    """Return any column that numbers the units in the order tested."""
    for column in filter(cells.are_whole, columns):
        numbers = np.sort(cells.numbers(column))
        if (
            vocabulary.has("test_order", names.words_of(column.name))
            and (np.diff(numbers) > 0).all()
        ):
            return column
    return None


def _is_one_length(column: Column, failed: np.ndarray) -> bool:
    """Whether a column of cycles shows that every survivor was tried for as long."""
    if cells.kind(column) not in names.TIMES or not cells.are_numbers(column):
        return False
    (time,), _ = numerals.read([column], None, None)
    return len(set(time[~failed])) == 1 and time[~failed][0] >= np.nanmax(time)


def trials(table: Table, options: Options, name: str | None) -> Interpretation:
    ignored = [named(table.columns, each) for each in options.names("ignore")]
    columns = [c for c in table.columns if c.filled.any() and c not in ignored]
    told = {
        role: [named(columns, x) for x in options.names(role)]
        for role in ("stress", "failed", "censored")
    }
    outcomes = told["failed"] + told["censored"] or [
        c for c in columns if _holds_outcomes(c, options)
    ]
    rest = [c for c in columns if c not in outcomes and cells.have_digits(c)]
    rest = [c for c in rest if cells.kind(c) not in names.TIMES and c is not _order(rest)]
    likely = [c for c in rest if cells.kind(c) == "stress"] or [
        c for c in rest if not cells.is_index(c)
    ]
    levels = _one("stress", "each unit's stress", told["stress"] or likely, columns)
    bare, unit = stress.bare(levels)
    (values,), _ = numerals.read([bare], table.delimiter, options.decimal)
    is_chart = len(outcomes) > 2 and all(c.filled.sum() == 1 for c in outcomes)
    if is_chart:
        marks = [(c, int(c.filled.argmax())) for c in outcomes]
    else:
        outcomes = [_one("failed", "whether each unit failed, as X or O", outcomes, columns)]
        order = _order([c for c in columns if c is not levels])
        rows = np.argsort(cells.numbers(order)) if order else np.arange(len(values))
        marks = [(outcomes[0], row) for row in rows]
    fates = [_failed(column.text.iloc[row], column, options) for column, row in marks]
    for (column, row), fate in zip(marks, fates, strict=True):
        if fate is None:
            raise column.fault(row, "this does not say whether the unit failed. Write X or O.")
    where = (
        "Each other column is one unit"
        if is_chart
        else f"Column {outcomes[0].title}: whether it failed"
    )
    notes = [
        f"Column {levels.title}: stress.",
        f"{where}; X, 1 or yes is a failure unless the header says otherwise.",
    ]
    data = Trials(
        values[[row for _, row in marks]],
        np.array(fates, bool),
        name=name,
        stress_name=names.stress_title(levels.name, unit),
        stress_unit=options.stress_unit or unit,
        notes=[*table.notes, *(Note.on("column", note) for note in notes)],
    )
    failed = np.zeros(len(values), bool)
    failed[[row for _, row in marks]] = data.failed
    left = [
        c
        for c in columns
        if c not in (levels, *outcomes)
        and not (
            cells.is_index(c)
            or c is _order([c])
            or cells.purpose(c) == "unit"
            or _is_one_length(c, failed)
        )
    ]
    doubts = [*table.doubts, *surroundings.of_text(table, data, options, False)]
    if left:
        ways = {"they change nothing": giving(ignore=[*ignored, *left])}
        doubts.append(
            Doubt(
                f"Each unit is taken as tried once, in the same way. Not used: {listed(left)}.",
                ways,
            )
        )
    pointed = {
        "layout": "trials",
        "stress": [levels.name],
        "failed": [] if is_chart else [outcomes[0].name],
    }
    return Interpretation(data, doubts, pointed)


def staircase(table: Table, options: Options, name: str | None) -> Interpretation | None:
    """Return the reading of a table with no times, if its rows go as a staircase does."""
    if any(cells.kind(column) in names.TIMES for column in table.columns) or table.row_count > 1000:
        return None
    with suppress(DataError):
        found = trials(table, replace(options, layout="trials"), name)
        if isinstance(found.data, Trials) and found.data.rule == "staircase":
            return found
    return None
