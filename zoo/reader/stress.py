"""Columns of stress: their numbers, names and units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.observations import stresses
from zoo.observations.stresses import checked, temperature, unit_text
from zoo.reader import cells, names, numerals, vocabulary
from zoo.reader.options import Options
from zoo.reader.table import Column


def bare(column: Column) -> tuple[Column, str | None]:
    """The column without a unit that its cells carry, and the unit."""
    unit = None if numerals.are_plain(column) else numerals.shared_unit(column, names.ANY_UNIT)
    if unit:
        column = replace(column, text=column.text.str.removesuffix(unit).str.strip())
    unit = unit or names.stress_unit(column.name)
    return column, unit and unit_text("stress_unit", unit)


def are_of_one_kind(*columns: Column) -> bool:
    """Whether two stresses are both temperatures, or have one unit."""
    units = [bare(column)[1] for column in columns]
    heated = (vocabulary.has("temperature", names.words_of(column.name)) for column in columns)
    kinds = ["heat" if hot or temperature(x) else x for hot, x in zip(heated, units, strict=True)]
    return kinds[0] == kinds[1] and kinds[0] is not None


@dataclass(frozen=True)
class Stresses:
    columns: dict[str, Column]
    """By role, with bare numbers on every row."""
    units: list[str | None]
    notes: list[str]

    @classmethod
    def of(cls, roles: Mapping[str, Column]) -> "Stresses":
        found = cls({}, [], [])
        for role in (role for role in roles if role.startswith("stress")):
            if filled := cells.carried_down(column := roles[role]):
                found.notes.append(f"Each value of {column.title} holds for the rows below it.")
            if (
                column.numbers is not None
                and column.text[column.numbers >= 0].str.endswith("%").any()
            ):
                found.notes.append(f"In {column.title}, 95% is read as 95.")
            found.columns[role], unit = bare(filled or column)
            found.units.append(unit)
        return found

    def keywords(
        self, numbers: Mapping[str, np.ndarray], rows: np.ndarray, options: Options
    ) -> dict[str, Any]:
        """Those of LifeData, for some rows of the table."""
        found: dict[str, Any] = {}
        if self.columns:
            is_list = isinstance(options.chosen.get("stress"), list)
            keys = options.names("stress") if is_list else [c.name for c in self.columns.values()]
            by_name = {
                key: numbers[role][rows] for key, role in zip(keys, self.columns, strict=True)
            }
            planned = keys[0] in stresses.names(options.plan.stress_unit)
            named = is_list or len(keys) > 1 or planned
            found = about(keys, self.units, named) | {
                "stress": by_name if named else by_name[keys[0]]
            }
        unit = _stress_unit(found.get("stress_unit"), options.stress_unit, found.get("stress"))
        return found | {"stress_unit": unit}


def about(keys: Sequence[str], units: Sequence[str | None], named: bool) -> dict[str, Any]:
    """The keywords that name the stresses and their units."""
    if named:
        return {
            "stress_unit": {key: unit for key, unit in zip(keys, units, strict=True) if unit}
            or None
        }
    return {"stress_name": names.stress_title(keys[0], units[0]), "stress_unit": units[0]}


def _stress_unit(found: Any, given: Any, tested: Any) -> Any:
    """A unit that the user gives fills a gap, but may not contradict the file's temperature."""
    if given is None:
        return found
    given = checked("stress_unit", given, unit_text)
    if isinstance(tested, dict) and isinstance(given, str):
        bare = [key for key in tested if key not in (found or {})] or list(tested)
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
