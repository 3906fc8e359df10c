"""Which row of a table is its header, and whether the next gives the units."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from zoo.reader.names import (
    TIME_UNITS,
    TIMES,
    is_numeric,
    is_unit,
    kind,
    level,
    levels,
    moment,
    split_unit,
)
from zoo.reader.table import Rows, Table, folded


def find_header(rows: Rows, given: Collection[str] = ()) -> tuple[int | None, int]:
    """The index of the header among the first rows, and how many roles it names.

    ``given`` holds the names that the user has pointed to. The search ends at the first number
    under a time, so that no row of data can be taken for a title.
    """
    wanted = {folded(name) for name in given}
    best, roles, width = None, 0, 0
    times: list[int] = []
    for at, row in enumerate(rows):
        if any(column < len(row) and is_numeric(row[column]) for column in times):
            return best, roles
        if wanted and _has_number(row) and wanted <= set(map(folded, row)):
            return at, len(wanted)
        below = set(map(kind, rows[at + 1])) if at + 1 < len(rows) else set()
        if _heads_a_grid(row, [] if best is None else rows[best]) and not TIMES & below:
            return at, len(row)
        # A setting may stand beside the header, beyond an empty cell.
        gap = next(
            (i for i in range(2, len(row)) if row[i - 2] and row[i - 1] and not row[i]), None
        )
        row = row[:gap] if _has_number(row) and any(row[gap or len(row) :]) else row
        kinds = ["time" if folded(cell) in wanted else kind(cell) for cell in row]
        named = sum(each is not None for each in kinds)
        numbers = sum(is_numeric(cell) and folded(cell) not in wanted for cell in row)
        paired = TIMES & set(kinds) or len({"failed", "survived", "censored"} & set(kinds)) > 1
        wider = sum(map(bool, row)) > width
        gives_units = width > 1 and any(
            is_unit(cell) for column, cell in enumerate(row) if column in times
        )
        # "Test duration, 1000 h" is a setting.
        numbers += sum(bool(re.fullmatch(rf"[\d.,]+\s?(?i:{TIME_UNITS})", cell)) for cell in row)
        if paired and not numbers and (wider or (named >= roles and not gives_units)):
            best, roles, width = at, named, sum(map(bool, row))
            times = [column for column, each in enumerate(kinds) if each]
        elif width == 1 and wider and not _has_number(row) and not any(map(is_unit, row)):
            # A lone cell such as "Life test" was only a title.
            best, roles, width, times = None, 0, 0, []
    if best is not None and not any(map(_has_number, rows[best + 1 :])):
        best = best if not any(map(_has_number, rows)) else None
    if best is not None:
        return best, roles
    first = next((at for at, row in enumerate(rows) if _has_number(row)), len(rows))
    if first + 1 < len(rows) and _are_conditions(rows[first]):
        return first, 0
    return (first - 1 if first and rows else None), 0


def _heads_a_grid(row: Sequence[str], earlier: Sequence[str]) -> bool:
    """Whether a row heads a column for each stress, each period of returns, or each check."""
    units = [found[1] for cell in row if (found := level(cell))]
    stresses = len(units) > 1 and len(set(units)) == 1 and not any(map(is_numeric, row))
    periods = "shipped" in map(kind, row) and sum(map(bool, row)) > 3
    # A staircase's chart has a stress, and then a column for each unit by its number.
    is_counted = list(row[1:]) == [str(unit) for unit in range(1, len(row))]
    if len(row) > 3 and kind(row[0]) == "stress" and not earlier and is_counted:
        return True
    checks = sum(map(bool, map(moment, row))) > 1 and not all(_has_number([cell]) for cell in row)
    # Stresses under an earlier header of time are that table's first row.
    pairs = zip(earlier, row, strict=True) if len(earlier) == len(row) else ()
    under_time = any(kind(above) in TIMES and level(cell) for above, cell in pairs)
    return (
        stresses or periods or (checks and not earlier and not any(map(is_numeric, row)))
    ) and not under_time


def _are_conditions(row: Sequence[str]) -> bool:
    """Whether each cell gives several stresses, as 85C/85%RH does."""
    return len(row) > 1 and all(len(levels(cell)) > 1 for cell in row)


def _has_number(row: Collection[str]) -> bool:
    return any(re.match(r"[-+.]?\d", cell) for cell in row)


def with_row_of_units(table: Table) -> Table:
    """Join to the header a second row that gives the columns' units."""
    cells = [each.text.iloc[0].strip("()[]") for each in table.columns]
    pairs = list(zip(table.columns, cells, strict=True))
    timed = [kind(each.name) in TIMES and is_unit(unit) for each, unit in pairs]
    # A dash stands for no unit, and the times' may be in their header already.
    dashes = cells.count("-") > 1 and all(
        unit in ("-", "") or kind(each.name) == "stress" for each, unit in pairs
    )
    if _has_number(cells) or not (any(timed) or dashes) or table.row_count < 2:
        return table
    columns = [
        replace(each[1:], name=f"{each.name} ({unit})")
        if (is_time or (kind(each.name) == "stress" and unit.strip("-")))
        and not split_unit(each.name)[1]
        else each[1:]
        for (each, unit), is_time in zip(pairs, timed, strict=True)
    ]
    return replace(
        table, columns=columns, notes=[*table.notes, "The row under the header gives units."]
    )
