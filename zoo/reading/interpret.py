"""From a table to LifeData: a layout, the roles, the numbers, the rows, and then the audit."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.lifedata.columns import RowError
from zoo.lifedata.data import LifeData
from zoo.lifedata.stresses import checked, temperature, unit_text
from zoo.messages import Note, is_about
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
    words,
)
from zoo.reading.doubts import Doubt, Unsure
from zoo.reading.layouts import across, dates, readouts, triangle, wide
from zoo.reading.leftovers import Leftovers
from zoo.reading.options import ROLES, Options
from zoo.reading.pool import Pool
from zoo.reading.table import UNCALCULATED, Column, Table, listed, named, quoted

_TIMED = ("time", "start", "after", "entry", "origin", "present", "failures", "suspensions")
_COUNTED = ("count", "found", "cumulative", "tested", "passed", "removed", "sudden_death")


def life_data(
    table: Table, options: Options, name: str | None
) -> tuple[LifeData, list[Doubt], dict[str, str]]:
    """The data, the doubts about them, and from each column's name to its role."""
    stacking = partial(reshape.ways_to_stack, table, options)
    try:
        table, options = _laid_out(table, options)
        pool = roles.assign(table.columns, options)
    except Unsure as question:
        question.ways = stacking() | question.ways
        raise
    by_role, notes = pool.roles, list(table.notes)
    _require_known_encoding(table, by_role)

    timed = _times(pool, options)
    stresses, units = {}, []
    for role in [role for role in by_role if role.startswith("stress")]:
        if filled := stress.carried_down(by_role[role]):
            notes.append(f"Each value of {quoted(filled.name)} holds for the rows below it.")
        stresses[role], unit = stress.bare(filled or by_role[role])
        units.append(unit)
    if isinstance(options.sudden_death, str):
        pool.take(
            "sudden_death",
            [c for c in pool.left if c is named(table.columns, options.sudden_death)],
        )
    numeric = {role: each.column for role, each in timed.items()} | stresses
    numeric |= {role: by_role[role] for role in _COUNTED if role in by_role}
    values, decimal = numerals.read(list(numeric.values()), table.delimiter, options.decimal)
    numbers = dict(zip(numeric, values, strict=True))
    numbers |= {
        role: numbers[role] * each.factor for role, each in timed.items() if np.ndim(each.factor)
    }
    if isinstance(options.sudden_death, int):
        numbers["sudden_death"] = np.full(len(values[0]), float(options.sudden_death))
    if readouts.applies(by_role, options):
        built = readouts.build(by_role, numbers, pool.left, options)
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

    meanings = ROLES | {
        "status": "status",
        "sudden_death": "units in the run",
        "unit": "each time's unit",
    }
    given = [(column, role.split()[0]) for role, column in by_role.items()] + [
        (c, "factors") for c in factors.values()
    ]
    notes += [
        Note.on("column", f"Column {column.title}: {meanings[role]}.") for column, role in given
    ]
    if unused := listed([c for c in table.columns if c not in dict(given)]):
        notes.append(f"Not used: {unused}.")
    notes += ["Numbers have decimal commas."] * (decimal == ",") + built.notes
    notes += [note for each in timed.values() for note in each.notes]
    doubts = [
        *table.doubts,
        *pool.doubts,
        *built.doubts,
        *(d for each in timed.values() for d in each.doubts),
    ]
    if len(built.source):
        audited = list(audit.doubts(table, left))
        if audited and len(spare) and "time" not in options.chosen:
            audited[0] = replace(audited[0], ways=stacking() | audited[0].ways)
        doubts += audited

    about: dict[str, Any] = {"time_unit": _time_unit(timed, options), "notes": notes}
    about["factors"] = {key: _labels(column)[built.source] for key, column in factors.items()}
    if stresses:
        listed_by_user = isinstance(options.chosen.get("stress"), list)
        keys = options.names("stress") if listed_by_user else stress.keys(list(stresses.values()))
        by_name = {
            key: numbers[role][built.source] for key, role in zip(keys, stresses, strict=True)
        }
        planned = (
            isinstance(options.plan.stress_unit, Mapping) and keys[0] in options.plan.stress_unit
        )
        by_key = listed_by_user or len(keys) > 1 or planned
        about |= stress.about(keys, units, by_key) | {
            "stress": by_name if by_key else by_name[keys[0]]
        }
    about["stress_unit"] = _stress_unit(
        about.get("stress_unit"), options.stress_unit, about.get("stress")
    )
    try:
        data = LifeData(**built.arguments, plan=options.plan, name=name, **about)
    except RowError as error:
        if error.row >= len(built.source):
            raise DataError(f"Among the survivors withdrawn: {error.problem}") from None
        column = built.time_columns[int(built.second[error.row])]
        if error.column != "time":
            stand_in = {"after": "start", "count": "found"}.get(error.column, "")
            column = by_role.get(error.column) or by_role.get(stand_in) or column
        at, ways = int(built.source[error.row]), {}
        if cells.number(cell := column.text.iloc[at]) <= 0 and error.column in ("time", "after"):
            ways = (
                {"a minus marks a survivor": {"censored_values": ["-"]}} if cell[0] in "-−" else {}
            )
            ways[f"{cell} stands for no time"] = {"open_values": [cell]}
        raise column.fault(at, error.problem, ways) from None
    return data, doubts, {column.name: role for column, role in given}


def _laid_out(table: Table, options: Options) -> tuple[Table, Options]:
    """With one row for each unit, set of like units, or check."""
    table = _calculated(table, options)
    if split := reshape.split_classes(table, options):
        table, options = (
            split,
            options.choosing(start=split.columns[0].name, time=split.columns[1].name),
        )
    if not roles.are_units(table.columns):
        table = readouts.split_ratios(across.by_check(table, options) or table, options)
        table = triangle.by_age(table, options) or wide.lengthened(table, options) or table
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
    outcome = {
        "skip": "are left out",
        "survived": "are survivors",
        "failed": "are the only failures",
    }
    built.notes.append(
        f"The {marked.sum()} row(s) with a format of their own {outcome[meaning or '']}."
    )


def _labels(column: Column) -> np.ndarray:
    """A label on its group's first row only holds for the rows below it."""
    codes, labels = (stress.carried_down(column) or column).distinct
    return np.array(labels, object)[codes]


def _calculated(table: Table, options: Options) -> Table:
    """Without the columns whose formulas have no result, provided that they play no part."""
    if table.delimiter is not None:
        return table
    kept, notes = [], []
    for column in table.columns:
        blank = (column.text == UNCALCULATED).to_numpy(bool)
        if not blank.any() or column.name in options.names("ignore"):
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


def _require_known_encoding(table: Table, by_role: dict[str, Column]) -> None:
    foreign = table.guessed_encoding not in (None, delimited.WESTERN)
    if foreign and "causes" in by_role and not all(map(str.isascii, by_role["causes"].distinct[1])):
        raise Unsure(
            "The file does not say how its text is encoded, so the causes' labels cannot be read. "
            "Save it as UTF-8, or name its `encoding`.",
            {f"it is in {table.guessed_encoding}": {"encoding": table.guessed_encoding}},
        )


def _time_unit(timed: dict[str, marks.Times], options: Options) -> str | None:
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


def _stress_unit(found: Any, given: Any, stresses: Any) -> Any:
    """A unit that the user gives fills a gap, but may not contradict the file's temperature."""
    if given is None:
        return found
    given = checked("stress_unit", given, unit_text)
    if isinstance(stresses, dict) and isinstance(given, str):
        bare = [key for key in stresses if key not in (found or {})] or list(stresses)
        if len(bare) > 1:
            raise DataError(
                f"There are several stresses ({', '.join(bare)}), so `stress_unit` must give each "
                "unit by name."
            )
        given = {bare[0]: given}
    pairs = (
        [(found, given)]
        if isinstance(given, str)
        else [(found.get(k) if isinstance(found, dict) else found, v) for k, v in given.items()]
    )
    for theirs, ours in pairs:
        if temperature(theirs) and temperature(ours) and theirs != ours:
            raise DataError(
                f"The file's temperatures are in {theirs}, and `stress_unit` names them but does "
                "not convert them. Leave it out."
            )
    return found | dict(given) if isinstance(found, dict) else given
