"""From a table to LifeData: a layout, the roles, the numbers, the rows, and then the audit."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from zoo.errors import DataError
from zoo.lifedata.columns import RowError
from zoo.lifedata.data import LifeData
from zoo.messages import Note, is_about, left_out
from zoo.reading import (
    audit,
    cells,
    delimited,
    marks,
    names,
    numerals,
    reshape,
    roles,
    rows,
    stress,
    told,
    words,
)
from zoo.reading.doubts import Doubt, Unsure
from zoo.reading.layouts import across, dates, readouts, triangle, wide
from zoo.reading.leftovers import Leftovers
from zoo.reading.options import ROLES, Options
from zoo.reading.pool import Pool, Roles
from zoo.reading.table import ERROR, UNCALCULATED, Column, Table, listed, named, quoted

_TIMED = ("time", "start", "after", "entry", "origin", "present", "failures", "suspensions")
_COUNTED = ("count", "found", "cumulative", "tested", "passed", "removed", "sudden_death")
_MEANINGS = ROLES | {
    "status": "status",
    "sudden_death": "units in the run",
    "unit": "each time's unit",
}


def life_data(table: Table, options: Options, name: str | None) -> tuple[LifeData, list[Doubt]]:
    """The data, and the doubts about them."""
    stacking = partial(reshape.ways_to_stack, table, options)
    try:
        table, options = _laid_out(calculated(table, options), options)
        pool = roles.assign(table.columns, options)
    except Unsure as question:
        question.ways = question.ways if options.layout else stacking() | question.ways
        raise
    by_role, timed = pool.roles, _times(pool, options)
    _require_legible(table, pool)
    stresses = stress.Stresses.of(by_role)
    numbers, decimal = _numbers(table, pool, timed, stresses.columns, options)
    if readouts.applies(by_role, options):
        built = readouts.build(by_role, numbers, [*pool.left, *pool.factors.values()], options)
    else:
        built = rows.build(by_role, numbers, timed, options)
    rows.finish(built, by_role, numbers, options)
    # Thousands of codes that all differ are identifiers.
    spare = [
        c
        for c in pool.left
        if c.filled.any() and not (cells.are_all_different(c) and cells.are_serials(c))
    ]
    _follow_marks(table, Leftovers(spare, by_role, built, options))
    left = Leftovers(spare, by_role, built, options)
    factors = pool.factors | {column.name: column for column in left.factors}
    given = {column: role.split()[0] for role, column in by_role.items()}
    given |= dict.fromkeys(factors.values(), "factors")

    notes = [*table.notes, *stresses.notes]
    notes += [
        Note.on("column", f"Column {c.title}: {_MEANINGS[role]}.") for c, role in given.items()
    ]
    if unused := listed([column for column in table.columns if column not in given]):
        notes.append(f"Not used: {unused}.")
    notes += ["Numbers have decimal commas."] * (decimal == ",") + built.notes
    notes += [note for each in timed.values() for note in each.notes]
    audited = list(audit.doubts(table, left)) if len(built.source) else []
    if audited and spare and "time" not in options.chosen:
        audited[0] = replace(audited[0], ways=stacking() | audited[0].ways)
    doubts = [*table.doubts, *pool.doubts, *built.doubts]
    doubts += [*audited, *(doubt for each in timed.values() for doubt in each.doubts)]

    about = stresses.keywords(numbers, built.source, options)
    about["factors"] = {key: _labels(column)[built.source] for key, column in factors.items()}
    about |= {"time_unit": time_unit(timed, options), "notes": notes, "name": name}
    try:
        data = LifeData(**built.arguments, plan=options.plan, **about)
    except RowError as error:
        raise _at_its_cell(error, built, by_role) from None
    return data, doubts


def _numbers(
    table: Table, pool: Pool, timed: dict[str, marks.Times], stresses: Roles, options: Options
) -> tuple[rows.Numbers, str]:
    """By role; and the decimal mark."""
    numeric = {role: each.column for role, each in timed.items()} | stresses
    if isinstance(options.sudden_death, str):
        size = named(table.columns, options.sudden_death)
        pool.take("sudden_death", [column for column in pool.left if column is size])
    numeric |= {role: pool.roles[role] for role in _COUNTED if role in pool.roles}
    try:
        values, decimal = numerals.read(list(numeric.values()), table.delimiter, options.decimal)
    except Unsure as question:
        question.ways = marks.with_stated_end(question.ways, table.outside) | question.ways
        raise
    numbers = dict(zip(numeric, values, strict=True))
    numbers |= {role: numbers[role] * x.factor for role, x in timed.items() if np.ndim(x.factor)}
    if isinstance(options.sudden_death, int):
        numbers["sudden_death"] = np.full(len(values[0]), float(options.sudden_death))
    return numbers, decimal


def _at_its_cell(error: RowError, built: rows.Rows, by_role: Roles) -> DataError:
    if error.row >= len(built.source):
        return DataError(f"Among the survivors withdrawn: {error.problem}")
    column = built.time_columns[int(built.second[error.row])]
    if error.column != "time":
        stand_in = {"after": "start", "count": "found"}.get(error.column, "")
        column = by_role.get(error.column) or by_role.get(stand_in) or column
    at, ways = int(built.source[error.row]), {}
    if cells.number(cell := column.text.iloc[at]) <= 0 and error.column in ("time", "after"):
        ways = {"a minus marks a survivor": {"censored_values": ["-"]}} if cell[0] in "-−" else {}
        ways[f"{cell} stands for no time"] = {"open_values": [cell]}
    return column.fault(at, error.problem, ways)


def _laid_out(table: Table, options: Options) -> tuple[Table, Options]:
    """With one row for each unit, set of like units, or check."""
    if options.layout:
        return told.laid_out(table, options)
    table, options = reshape.split_classes(table, options) or (table, options)
    if not roles.are_units(table.columns):
        ignored = [named(table.columns, name) for name in options.names("ignore")]
        rest = kept = replace(table, columns=[c for c in table.columns if c not in ignored])
        rest = readouts.split_ratios(across.by_check(rest, options) or rest, options)
        rest = triangle.by_age(rest, options) or wide.lengthened(rest, options) or rest
        if rest is not kept:
            table, options = rest, options.choosing(ignore=None)
    return dates.in_days(table, options) or (table, options)


def _times(pool: Pool, options: Options) -> dict[str, marks.Times]:
    by_role, timed = pool.roles, {}
    for role in (role for role in _TIMED if role in by_role):
        column = marks.opened(
            by_role[role], options, words_too=role == "time" and "present" in by_role
        )
        if role == "time" and options.plan.end_time and not by_role.keys() & {"start", "present"}:
            column = marks.surviving_to(options.plan.end_time, by_role[role], options)
        timed[role] = marks.times(column, options)
    for column in pool.left:
        labels = column.distinct[1] if all(map(names.is_unit, cells.sample(column)[:5])) else [""]
        if (
            len(labels) > 12
            or not all(map(names.is_unit, labels))
            or any(each.unit for each in timed.values())
        ):
            continue
        if {words.key(label) for label in labels} <= {"s", "y", "d", "h"} and not re.search(
            r"(?i)unit|uom", column.name
        ):
            continue
        if len(set(map(names.unit_key, labels))) == 1:
            sizes, unit = np.ones(len(labels)), labels[0]
        elif converted := marks.in_one_unit(labels):
            sizes, unit = converted
        else:
            raise DataError(
                f"By column {column.title} the times are in {' and '.join(labels)}, which cannot "
                "be converted. Put them in one unit."
            )
        pool.take("unit", [column])
        note = (f"The times are converted to {unit}.",) if np.ptp(sizes) else ()
        factor = sizes[column.distinct[0]]
        return {
            role: replace(x, factor=x.factor * factor, unit=unit, notes=x.notes + note)
            for role, x in timed.items()
        }
    return timed


def _follow_marks(table: Table, left: Leftovers) -> None:
    """Change the rows as ``marked`` says."""
    meaning, built = left.options.marked, left.rows
    if meaning in (None, "nothing"):
        return
    if (found := audit.marked_rows(table, left)) is None:
        raise DataError("`marked` needs a workbook in which some rows have a format of their own.")
    marked = found[1][built.source]
    if meaning == "skip":
        built.keep(~marked)
    else:
        built.arguments["failed"] = built.arguments["failed"] & (marked == (meaning == "failed"))
    built.notes = [
        note for note in built.notes if not is_about(note, "no status") or meaning == "skip"
    ]
    rows = f"{marked.sum()} row(s) with a format of their own"
    if meaning == "skip":
        built.notes.append(left_out(rows, "that format is said to mark rows to skip"))
    else:
        outcome = "survivors" if meaning == "survived" else "the only failures"
        built.notes.append(f"The {rows} are {outcome}.")


def _labels(column: Column) -> np.ndarray:
    """A label on its group's first row only holds for the rows below it."""
    codes, labels = (stress.carried_down(column) or column).distinct
    return np.array(labels, object)[codes]


def calculated(table: Table, options: Options) -> Table:
    """Without the columns whose formulas have no result, provided that they play no part."""
    if table.delimiter is not None:
        return table
    kept, notes = [], []
    for column in table.columns:
        blank = (column.text == UNCALCULATED).to_numpy(bool)
        unused = (
            options.layout not in (None, "triangle", "readings")
            and column.name not in options.names()
        )
        if not blank.any() or unused or column.name in options.names("ignore"):
            kept.append(column)
            continue
        problem = (
            f"Cell {column.letter}{column.text.index[blank.argmax()]} holds a formula that was "
            "never calculated, "
            f"in column {quoted(column.name)}. Open the workbook in a spreadsheet program and "
            "save it again."
        )
        rival = any(
            cells.kind(each) in names.TIMES and UNCALCULATED not in each.distinct[1]
            for each in table.columns
        )
        spare = cells.kind(column) is None or (cells.kind(column) == "time" and rival)
        if (
            column.name in options.names()
            or not spare
            or (cells.kind(column) is None and not rival and not options.names("time"))
        ):
            raise DataError(problem)
        notes.append(
            f"Column {quoted(column.name)} holds formulas that were never calculated, and is not "
            "used."
        )
    return replace(table, columns=kept, notes=[*table.notes, *notes])


def _require_legible(table: Table, pool: Pool) -> None:
    for column in (*pool.roles.values(), *pool.factors.values()):
        if not numerals.are_plain(column):
            failed = column.text.str.fullmatch(ERROR).to_numpy(bool)
            column.refuse(failed, "the spreadsheet's formula failed here. Mend it, and save again.")
    by_role = pool.roles
    foreign = table.guessed_encoding not in (None, delimited.WESTERN)
    if foreign and "causes" in by_role and not all(map(str.isascii, by_role["causes"].distinct[1])):
        raise Unsure(
            "The file does not say how its text is encoded, so the causes' labels cannot be read. "
            "Save it as UTF-8, or name its `encoding`.",
            {f"it is in {table.guessed_encoding}": {"encoding": table.guessed_encoding}},
        )


def time_unit(timed: dict[str, marks.Times], options: Options) -> str | None:
    units = {
        unit for each in timed.values() if (unit := each.unit or names.time_unit(each.column.name))
    }
    if len(set(map(names.unit_key, units))) > 1:
        raise DataError(f"The time columns are in different units: {' and '.join(sorted(units))}.")
    found = min(units, default=None)
    known = [each for each in (found, options.time_unit) if each and names.is_unit(each)]
    if len(set(map(names.unit_key, known))) > 1:
        raise DataError(
            f"The file's times are in {found}, and `time_unit` names them but does not convert "
            "them. Leave it out."
        )
    return options.time_unit or found
