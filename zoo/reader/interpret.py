"""From a table to LifeData: a layout, the roles, the numbers, the rows, and then the audit."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.messages import Note, is_about, left_out
from zoo.observations.columns import RowError
from zoo.observations.data import LifeData
from zoo.reader import (
    account,
    ambiguities,
    cells,
    marks,
    names,
    numerals,
    reshape,
    roles,
    rows,
    stress,
    surroundings,
    told,
    vocabulary,
    words,
)
from zoo.reader.doubts import Interpretation, Unsure
from zoo.reader.layouts import across, dates, readouts, triangle, wide
from zoo.reader.options import ROLES, Options
from zoo.reader.pool import Pool, Roles
from zoo.reader.table import ERROR, UNCALCULATED, Column, Table, giving, listed, named

_TIMED = ("time", "start", "after", "entry", "origin", "present", "failures", "suspensions")
_COUNTED = ("count", "found", "cumulative", "tested", "passed", "removed", "sudden_death")
_OF_STATUS = {"failed", "censored", "status", "passed", "failures", "suspensions", "present"}
_MEANINGS = ROLES | {
    "status": "status",
    "sudden_death": "units in the run",
    "unit": "each time's unit",
}


def life_data(table: Table, options: Options, name: str | None) -> Interpretation:
    try:
        return _life_data(table, options, name)
    except Unsure as question:
        if not options.layout:
            groups = [c for c in table.columns if cells.purpose(c) == "group" and c.distinct[1][1:]]
            apart = account.ways_to_part(groups[0]) if groups else {}
            question.ways = reshape.ways_to_stack(table, options) | (question.ways or apart)
        raise


def _life_data(whole: Table, options: Options, name: str | None) -> Interpretation:
    table, options = _laid_out(calculated(whole, options), options)
    pool = roles.assign(table.columns, options)
    by_role, timed = pool.roles, _times(pool, options)
    _require_legible(table, pool)
    stresses = stress.Stresses.of(by_role)
    numbers, decimal = _numbers(table, pool, timed, stresses.columns, options)
    counted = bool(by_role.keys() & {"count", "found", "cumulative", "tested", "passed"})
    groups = account.groups_among(pool.left, options, counted=counted)
    factors = pool.factors | {column.name: column for column in groups}
    if readouts.applies(by_role, options):
        built = readouts.build(by_role, numbers, list(factors.values()), options)
    else:
        built = rows.build(by_role, numbers, timed, options)
    rows.finish(built, by_role, numbers, options)

    spare = [column for column in pool.left if column.filled.any() and column not in groups]
    _follow_marks(table, _account(by_role, groups, spare, built, options), built)
    given = {column: role.split()[0] for role, column in by_role.items()}
    given |= dict.fromkeys(factors.values(), "factors")

    notes = [*table.notes, *stresses.notes]
    meanings = _MEANINGS | (
        dict.fromkeys(("failed", "censored"), "status") if options.given else {}
    )
    notes += [Note.on("column", f"Column {c.title}: {meanings[x]}.") for c, x in given.items()]
    if unused := listed([column for column in table.columns if column not in given]):
        notes.append(f"Not used: {unused}.")
    notes += ["Numbers have decimal commas."] * (decimal == ",") + built.notes
    notes += [note for each in timed.values() for note in each.notes]
    notes += (
        [f"Each time is multiplied by {options.multiplier:,.10g}."] if options.multiplier else []
    )
    notes += ["Each time is divided by the units on its row."] if options.summed else []
    about = stresses.keywords(numbers, built.source, options)
    about["factors"] = {key: cells.labels(column)[built.source] for key, column in factors.items()}
    about |= {"time_unit": time_unit(timed, options), "notes": notes, "name": name}
    try:
        data = LifeData(**built.arguments, plan=options.plan, **about)
    except RowError as error:
        raise _at_its_cell(error, built, by_role) from None

    doubts = [*table.doubts, *pool.doubts, *built.doubts]
    doubts += [doubt for each in timed.values() for doubt in each.doubts]
    accounted = _account(by_role, groups, spare, built, options)
    pointed = _pointed(given, accounted) | table.pointed
    # The user may have said what the columns are, but not what a colour in them means.
    looks = list(surroundings.of_formatting(table, accounted))
    if options.layout:
        return Interpretation(data, doubts + looks * accounted.lacks_status, pointed)
    left_over = list(accounted.doubts())
    if left_over and spare and "time" not in options.chosen:
        stacking = reshape.ways_to_stack(whole, options)
        left_over[0] = replace(left_over[0], ways=stacking | left_over[0].ways)
    outside = [*looks, *surroundings.of_text(table, data, options, accounted.lacks_status)]
    doubts = [*left_over, *doubts, *ambiguities.doubts(accounted, built)]
    # With no status, what formats and text say of survivors matters most.
    doubts = [*outside, *doubts] if accounted.lacks_status else [*doubts, *outside]
    return Interpretation(data, doubts, pointed)


def _pointed(given: dict[Column, str], accounted: account.Account) -> dict[str, Any]:
    is_readouts = readouts.applies(accounted.roles, accounted.options)
    pointed: dict[str, Any] = {"layout": "readouts" if is_readouts else "units"}
    for column, role in given.items():
        if role in ("failed", "censored", "status"):
            role, (codes, labels) = "failed", column.distinct
            pointed["failed_values"] = [labels[at] for at in np.unique(codes[accounted.failed])]
        pointed.setdefault(role, []).append(column.name)
    return pointed


def _account(
    by_role: Roles, groups: list[Column], spare: list[Column], built: rows.Rows, options: Options
) -> account.Account:
    told = by_role.keys() & _OF_STATUS or np.any(built.arguments.get("removed", 0))
    lacks_status = bool(built.arguments["failed"].all() and not told)
    failed = built.by_row("failed", False)
    return account.Account(by_role, groups, spare, options, failed, lacks_status)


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
    numbers |= {role: numbers[role] * (options.multiplier or 1) for role in timed}
    if options.summed:
        if not numbers.keys() & {"tested", "count", "passed"} or "time" not in numbers:
            raise DataError("`summed` needs a column of times, and one of the units on each row.")
        found = numbers.get("passed", 0) + np.nan_to_num(numbers.get("found", 0))
        units = numbers.get("tested", numbers.get("count", found))
        numbers["time"] = numbers["time"] / np.maximum(units, 1)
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


def _follow_marks(table: Table, accounted: account.Account, built: rows.Rows) -> None:
    """Change the rows as ``marked`` says."""
    meaning = accounted.options.marked
    if meaning in (None, "nothing"):
        return
    if (found := surroundings.marked_rows(table, accounted)) is None:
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


def calculated(table: Table, options: Options) -> Table:
    """Refuse formulas that have no result, unless their column plays no part."""
    blank = [c for c in table.columns if table.delimiter is None and UNCALCULATED in c.distinct[1]]
    is_told = options.layout not in (None, "triangle", "readings")
    for column in blank:
        used = (
            column.name in options.names()
            if is_told
            else column.name not in options.names("ignore")
        )
        if used and not vocabulary.has("worksheet", names.words_of(column.name)):
            raise Unsure(
                f"Cell {column.letter}{(column.text == UNCALCULATED).idxmax()} holds a formula "
                f"that was never calculated, in column {column.title}. Open the workbook in a "
                "spreadsheet program and save it again.",
                {"that column plays no part": giving(ignore=column)},
            )
    return table


def _require_legible(table: Table, pool: Pool) -> None:
    for column in (*pool.roles.values(), *pool.factors.values()):
        if not numerals.are_plain(column):
            failed = column.text.str.fullmatch(ERROR).to_numpy(bool)
            column.refuse(failed, "the spreadsheet's formula failed here. Mend it, and save again.")


def time_unit(timed: dict[str, marks.Times], options: Options) -> str | None:
    # A multiplier's words are no part of the unit.
    of_header = names.unit_among if options.multiplier else names.time_unit
    units = {unit for each in timed.values() if (unit := each.unit or of_header(each.column.name))}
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
