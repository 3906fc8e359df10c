"""The rows of `zoo.fit_each`, as a table to read and as a file."""

from collections.abc import Callable
from pathlib import Path

from zoo.engine.numerics.figures import figure, plain
from zoo.errors import DataError
from zoo.files import TABLE, WORKBOOK, Kind, PathLike
from zoo.fronts.many import Row, as_frame
from zoo.messages import Message
from zoo.presentation.text import PrintedTable


def kind_of(path: PathLike) -> Kind:
    for kind in (TABLE, WORKBOOK):
        if Path(path).suffix.lower() in kind.suffixes:
            return kind
    raise DataError(
        f"Cannot write {path}: the table of parts needs a name ending in .csv or .xlsx."
    )


def printed(found: dict[str, Row], by: str) -> PrintedTable:
    """Without any column that no part has."""
    units = {row.time_unit for row in found.values() if row.quantity}
    cells: dict[str, Callable[[Row], str]] = {
        "Units": lambda row: f"{row.units:,}" if row.units else "",
        "Failures": lambda row: f"{row.failures:,}" if row.units else "",
        "Estimate": lambda row: figure(row.estimate) if row.quantity else "",
        "At least": lambda row: row.signed,
        "In": lambda row: row.time_unit if len(units) > 1 else "",
        "Verdict": lambda row: row.verdict or "",
        "Limit of stress": lambda row: plain(x) if (x := row.stress_limit) == x else "",
        "Problem": lambda row: "SEE BELOW" if row.problem else "",
    }
    cells = {head: cell for head, cell in cells.items() if any(map(cell, found.values()))}
    return PrintedTable(
        [by, *cells],
        [[label, *(cell(row) for cell in cells.values())] for label, row in found.items()],
    )


def caption(found: dict[str, Row]) -> str:
    answered = [row for row in found.values() if row.quantity]
    if not answered:
        return "No part has an answer."
    first = answered[0]
    if len({row.quantity for row in answered}) > 1:
        return f"Each row is at its own conditions. The first is of {first.quantity}."
    alike = first.time_unit and len({row.time_unit for row in answered}) == 1
    return f"Each row is of {first.quantity}{f', in {first.time_unit}' if alike else ''}."


def rests_on(found: dict[str, Row]) -> list[str]:
    """Return what the parts' numbers rest on: once if it is the same for all, and else by part."""
    each = {label: row.rests_on for label, row in found.items() if row.rests_on}
    if len(set(each.values())) == 1:
        return [Message("Each rests on this: ", next(iter(each.values())))]
    return [Message(f"{label} rests on this: ", text) for label, text in each.items()]


def as_bytes(found: dict[str, Row], by: str, file: PathLike, worded: Callable[[str], str]) -> bytes:
    """``worded`` puts a message as the front that asked has it."""
    from openpyxl import Workbook

    from zoo.presentation import spreadsheets

    rows = {label: row.worded(worded) for label, row in found.items()}
    has_limits = any(row.stress_limit == row.stress_limit for row in rows.values())
    table = as_frame(rows, by, has_limits).reset_index(allow_duplicates=True)
    if kind_of(file) is TABLE:
        return spreadsheets.as_csv(table.assign(digest=""))
    book = Workbook()
    book.active.title = "Parts"
    spreadsheets.put_frame(book.active, table)
    return spreadsheets.as_bytes(book)
