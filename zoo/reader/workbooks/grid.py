"""From the bytes of a workbook to the grid of one sheet's cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.messages import left_out
from zoo.reader import table
from zoo.reader.doubts import Doubt, Unsure
from zoo.reader.table import UNCALCULATED, Column, HeaderFinder, Table, quoted
from zoo.reader.workbooks import ods, xls, xlsx
from zoo.reader.workbooks.sheet import Details, Worksheet

_MAX_CELLS, _MOST_STRAYS = 20_000_000, 20


@contextmanager
def _opened(raw: bytes) -> Iterator[list[Worksheet]]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions, which have no bearing on the cells.
            warnings.simplefilter("ignore")
            yield _sheets(raw)
    except DataError:
        raise
    except Exception:  # A damaged archive can fail anywhere in zip, XML or the readers.
        raise DataError(
            "The file is not a workbook, has a password, or is damaged. "
            "Save the table again, as XLSX or CSV."
        ) from None


def titles(raw: bytes) -> list[str]:
    """Of the sheets that are not empty."""
    with _opened(raw) as sheets:
        return [sheet.title for sheet in sheets if _head(sheet)]


def grid(
    raw: bytes, find_header: HeaderFinder, sheet: str | int | None, hidden: str | None
) -> Table:
    with _opened(raw) as sheets:
        chosen, elsewhere = _choose(sheets, find_header, sheet)
        details = chosen.details()
        extra = details.rows - table.MAX_ROWS
        if extra > 1 and extra > _title_rows(chosen):
            raise table.too_many_rows()
        cells = _cells(chosen, table.MAX_LINES, details)
    notes = [f"The sheet read is {quoted(chosen.title)}."] if len(sheets) > 1 else []
    cells = replace(
        cells, notes=notes + cells.notes, outside=[*cells.outside, *details.comments, *elsewhere]
    )
    numbers = cells.columns[0].text.index if cells.columns else np.zeros(0)
    unseen = np.zeros(len(numbers), bool)
    for run in details.hidden:
        unseen[slice(*np.searchsorted(numbers, [run.start, run.stop]))] = True
    if not unseen.any() or hidden == "keep":
        return cells
    if hidden == "skip":
        note = left_out(f"{unseen.sum()} row(s)", "they are hidden in the workbook")
        return replace(
            cells, columns=[column[~unseen] for column in cells.columns], notes=[*cells.notes, note]
        )
    doubt = Doubt(
        f"{unseen.sum()} row(s) of the sheet are hidden or filtered out, and are read with the "
        "rest.",
        {
            "just what the sheet shows is wanted": {"hidden": "skip"},
            "all are wanted": {"hidden": "keep"},
        },
    )
    return replace(cells, doubts=[doubt])


def _sheets(raw: bytes) -> list[Worksheet]:
    if not raw.startswith(b"PK"):
        return xls.sheets(raw)
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if (size := sum(entry.file_size for entry in archive.infolist())) > table.MAX_BYTES:
        raise DataError(f"The workbook unpacks to {size / 1e6:,.0f} MB; the limit is 100 MB.")
    if "content.xml" in archive.namelist():
        return ods.sheets(archive)
    return xlsx.sheets(raw, archive)


def _choose(
    sheets: list[Worksheet], find_header: HeaderFinder, wanted: str | int | None
) -> tuple[Worksheet, list[str]]:
    """The sheet, and the text of any others that hold no table."""
    names = ", ".join(quoted(sheet.title) for sheet in sheets)
    if wanted is not None:
        for at, sheet in enumerate(sheets):
            same = (
                isinstance(wanted, str)
                and sheet.title.strip().casefold() == wanted.strip().casefold()
            )
            if wanted == at or same:
                return sheet, []
        raise DataError(f"There is no `sheet` {wanted!r}. The workbook has {names}.")
    if len(sheets) == 1:
        return sheets[0], []
    # Any sheet with rows of numbers may be the data, whether or not its header is understood.
    heads = list(map(_head, sheets))
    likely = [
        at
        for at, rows in enumerate(heads)
        if find_header(rows)[1] or sum(any(cell[:1].isdigit() for cell in row) for row in rows) > 2
    ]
    if len(likely) != 1:
        ways = {
            f"the table is on {quoted(sheets[at].title)}": {"sheet": sheets[at].title}
            for at in likely
        }
        raise Unsure(
            f"The workbook has the sheets {names}, and `sheet` must say which to read.", ways
        )
    others = (row for at, rows in enumerate(heads) if at != likely[0] for row in rows)
    return sheets[likely[0]], [" ".join(filter(None, row)) for row in others]


def _head(sheet: Worksheet) -> table.Rows:
    return table.head(_cells(sheet, table.HEAD_ROWS, Details()).columns)[1]


def _title_rows(sheet: Worksheet) -> int:
    rows = _head(sheet)
    return next((at for at, row in enumerate(rows) if any(c[:1].isdigit() for c in row)), len(rows))


def _cells(sheet: Worksheet, most_rows: int, details: Details) -> Table:
    """Only rows with a cell are laid out, and only as far as the limit on columns."""
    rows: dict[int, dict[int, Any]] = {}
    strays, width = [], 0
    for number, cells in islice(sheet.rows(), most_rows):
        strays += [
            (f"{table.letters(at)}{number}", x) for at, x in cells if at >= table.MAX_COLUMNS
        ]
        if within := {at: x for at, x in cells if at < table.MAX_COLUMNS}:
            rows[number], width = within, max(width, max(within) + 1)
        if len(strays) > _MOST_STRAYS or width * len(rows) > _MAX_CELLS:
            raise DataError(
                f"The sheet reaches column {table.letters(max(cells[-1][0], width - 1))}, too "
                "wide to read."
            )
    for (at, number), value in (
        details.shown | dict.fromkeys(details.uncalculated, UNCALCULATED)
    ).items():
        if at < table.MAX_COLUMNS:
            rows.setdefault(number, {})[at], width = value, max(width, at + 1)
    numbers = np.array(sorted(rows), int)
    # A merged cell's value holds for every row that it covers.
    for at, first, last in details.merged:
        if (value := rows.get(first, {}).get(at)) is not None:
            for number in numbers[slice(*numbers.searchsorted([first + 1, last + 1]))]:
                rows[number][at] = value
    styled, columns = {at for at, _ in details.looks}, []
    for at in range(width):
        column = Column.of("", (rows[number].get(at) for number in numbers.tolist()), numbers)
        if at in styled:
            column = replace(
                column,
                looks=np.array([details.looks.get((at, n), "") for n in numbers.tolist()], object),
            )
        columns.append(Column.lettered(at, column))
    notes = (
        [f"Left out, as far from the table: cell {', '.join(name for name, _ in strays)}."]
        if strays
        else []
    )
    return Table(columns, None, notes, outside=[str(value) for _, value in strays])
