"""Columns of stress: their numbers, names and units."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from zoo.lifedata.stresses import unit_text
from zoo.reading import names, numerals
from zoo.reading.table import Column


def bare(column: Column) -> tuple[Column, str | None]:
    """The column without a unit that its cells carry, and the unit."""
    unit = None if numerals.are_plain(column) else numerals.shared_unit(column, names.ANY_UNIT)
    if unit:
        column = replace(column, text=column.text.str.removesuffix(unit).str.strip())
    unit = unit or names.stress_unit(column.name)
    return column, unit and unit_text("stress_unit", unit)


def carried_down(column: Column) -> Column | None:
    """The column filled in, if each stress is written on its group's first row only."""
    if column.filled.all() or not column.filled[0]:
        return None
    written = column.text[column.filled].to_numpy()
    if (written[1:] == written[:-1]).any():
        return None
    source = np.maximum.accumulate(np.arange(len(column.text)) * column.filled)
    filled = column[source]
    return replace(filled, text=filled.text.set_axis(column.text.index))


def keys(columns: Sequence[Column]) -> list[str]:
    return [each.name for each in columns]


def about(keys: Sequence[str], units: Sequence[str | None], named: bool) -> dict[str, Any]:
    """The keywords that name the stresses and their units."""
    if named:
        return {
            "stress_unit": {key: unit for key, unit in zip(keys, units, strict=True) if unit}
            or None
        }
    return {"stress_name": names.stress_title(keys[0], units[0]), "stress_unit": units[0]}
