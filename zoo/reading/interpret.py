"""From a table to LifeData: a layout, the roles, the numbers, the rows, and then the audit."""

from dataclasses import replace
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.lifedata.columns import RowError
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan
from zoo.lifedata.stresses import checked, temperature, unit_text
from zoo.reading import audit, cells, delimited, marks, names, numerals, roles, rows, stress
from zoo.reading.layouts import across, dates, readouts, triangle, wide
from zoo.reading.options import ROLES, Options
from zoo.reading.table import UNCALCULATED, Column, Table, listed, quoted

_TIMED = ("time", "start", "after", "entry", "origin", "failures", "suspensions")
_COUNTED = ("count", "found", "cumulative", "tested", "passed", "removed")


def life_data(
    table: Table, options: Options, plan: Plan | None, name: str | None, stress_unit: Any
) -> LifeData:
    table = _calculated(table, options)
    if not roles.are_units(table.columns):
        table = readouts.split_ratios(across.by_check(table, options) or table, options)
        table = triangle.by_age(table, options) or wide.lengthened(table, options) or table
    table, options = dates.in_days(table, options) or (table, options)
    pool = roles.assign(table.columns, options)
    by_role, notes = pool.roles, list(table.notes)
    _require_known_encoding(table, by_role)

    timed = {role: marks.times(by_role[role], options) for role in _TIMED if role in by_role}
    stresses, units = {}, []
    for role in [role for role in by_role if role.startswith("stress")]:
        if filled := stress.carried_down(by_role[role]):
            notes.append(f"Each value of {quoted(filled.name)} holds for the rows below it.")
        stresses[role], unit = stress.bare(filled or by_role[role])
        units.append(unit)
    numeric = {role: each.column for role, each in timed.items()} | stresses
    numeric |= {role: by_role[role] for role in _COUNTED if role in by_role}
    values, decimal = numerals.read(list(numeric.values()), table.delimiter, options.decimal)
    numbers = dict(zip(numeric, values, strict=True))
    numbers |= {
        role: numbers[role] * each.factor for role, each in timed.items() if np.ndim(each.factor)
    }
    if readouts.applies(by_role, options):
        built = readouts.build(by_role, numbers, pool.left, options)
    else:
        built = rows.build(by_role, numbers, timed, options)
    rows.finish(built, by_role, numbers, options)

    meanings = ROLES | {"status": "status"}
    notes += [f"Column {quoted(c.name)}: {meanings[r.split()[0]]}." for r, c in by_role.items()]
    if unused := [c for c in table.columns if c not in by_role.values() and c.filled.any()]:
        notes.append(f"Not used: {listed(unused)}.")
    notes += ["Numbers have decimal commas."] * (decimal == ",") + built.notes
    notes += [note for each in timed.values() for note in each.notes]
    doubts = [
        *table.doubts,
        *pool.doubts,
        *built.doubts,
        *(d for each in timed.values() for d in each.doubts),
    ]
    doubts += audit.doubts(
        [each for each in pool.left if each.filled.any()], by_role, built, options
    )

    about: dict[str, Any] = {
        "time_unit": _time_unit(timed, options),
        "notes": notes,
        "doubts": doubts,
    }
    if stresses:
        listed_by_user = isinstance(options.chosen.get("stress"), list)
        keys = options.names("stress") if listed_by_user else stress.keys(list(stresses.values()))
        by_name = {
            key: numbers[role][built.source] for key, role in zip(keys, stresses, strict=True)
        }
        named = listed_by_user or len(keys) > 1
        about |= stress.about(keys, units, named) | {
            "stress": by_name if named else by_name[keys[0]]
        }
    about["stress_unit"] = _stress_unit(about.get("stress_unit"), stress_unit, about.get("stress"))
    try:
        return LifeData(**built.arguments, plan=plan, name=name, **about)
    except RowError as error:
        if error.row >= len(built.source):
            raise DataError(f"Among the survivors withdrawn: {error.problem}") from None
        column = built.time_columns[int(built.second[error.row])]
        if error.column != "time":
            stand_in = {"after": "start", "count": "found"}.get(error.column, "")
            column = by_role.get(error.column) or by_role.get(stand_in) or column
        negative = error.column == "time" and built.arguments["time"][error.row] < 0
        hint = ' If a minus marks a survivor, give `censored_values=["-"]`.' * bool(negative)
        raise column.fault(int(built.source[error.row]), error.problem + hint) from None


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
        raise DataError(
            "The file does not say how its text is encoded, so the causes' labels cannot be read. "
            f'Give the code page, as in `encoding="{table.guessed_encoding}"`, or save it as UTF-8.'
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
