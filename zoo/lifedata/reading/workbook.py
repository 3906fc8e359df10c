"""From the bytes of an XLSX workbook to a grid of cells."""

import io
import re
import warnings
import zipfile
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import openpyxl

from zoo.errors import DataError
from zoo.lifedata.reading import table
from zoo.lifedata.reading.table import Column, HeaderFinder, Table, quoted

_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_MAX_CELLS = 20_000_000


def grid(raw: bytes, find_header: HeaderFinder, sheet: str | int | None) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        if size > table.MAX_BYTES:
            raise DataError(f"The workbook unpacks to {size / 1e6:,.0f} MB; the limit is 100 MB.")
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions, which have no bearing on the cells.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            chosen = _choose(book.worksheets, find_header, sheet)
            _check(chosen)
            notes = [f"The sheet read is {quoted(chosen.title)}."] * (len(book.worksheets) > 1)
            return Table(_columns(chosen, table.MAX_LINES), None, notes)
    except DataError:
        raise
    except Exception as error:  # A damaged archive can fail anywhere in zip, XML or openpyxl.
        raise DataError(
            f"The file is not an XLSX workbook, or is damaged ({type(error).__name__}). Save the "
            "table again, as XLSX or CSV."
        ) from None


def _choose(sheets: list[Any], find_header: HeaderFinder, wanted: str | int | None) -> Any:
    names = ", ".join(quoted(each.title) for each in sheets)
    if wanted is not None:
        for at, each in enumerate(sheets):
            if wanted == at or (
                each.title.strip().casefold() == str(wanted).strip().casefold()
                and isinstance(wanted, str)
            ):
                return each
        raise DataError(f"There is no `sheet` {wanted!r}. The workbook has {names}.")
    if len(sheets) == 1:
        return sheets[0]
    heads = {each: table.head(_columns(each, table.HEAD_ROWS))[1] for each in sheets}
    # Any sheet with rows of numbers may be the data, whether or not its header is understood.
    likely = [
        each
        for each, rows in heads.items()
        if find_header(rows)[1] or sum(any(c[:1].isdigit() for c in row) for row in rows) > 2
    ]
    if len(likely) != 1:
        raise DataError(f"The workbook has the sheets {names}. Say which to read with `sheet`.")
    return likely[0]


def _check(sheet: Any) -> None:
    """What can be seen in the XML in a moment, and through openpyxl only slowly or not at all."""
    with sheet._get_source() as source:
        xml = source.read()
    if xml.count(b"</c></row>") > table.MAX_ROWS + 1 and _first_rows_hold_data(sheet, xml):
        raise table.too_many_rows()
    if b"<f" in xml and (found := _UNCALCULATED.search(xml)):
        raise DataError(
            f"Cell {found[1].decode()} holds a formula that was never calculated. Open the "
            "workbook in a spreadsheet program and save it again."
        )


def _first_rows_hold_data(sheet: Any, xml: bytes) -> bool:
    """Whether the rows past the limit cannot be put down to titles above the header."""
    rows = table.head(_columns(sheet, table.HEAD_ROWS))[1]
    titles = next(
        (at for at, row in enumerate(rows) if any(c[:1].isdigit() for c in row)), len(rows)
    )
    return xml.count(b"</c></row>") - titles > table.MAX_ROWS


def _columns(sheet: Any, most_rows: int) -> list[Column]:
    # Some programs write a wrong size for the sheet, which would cut the table short.
    sheet.reset_dimensions()
    numbers, rows, width = [], [], 0
    for number, row in enumerate(islice(sheet.iter_rows(values_only=True), most_rows), 1):
        if used := max((at + 1 for at, cell in enumerate(row) if cell is not None), default=0):
            numbers.append(number)
            rows.append(row[:used])
            width = max(width, used)
            if width > table.MAX_COLUMNS or width * len(rows) > _MAX_CELLS:
                raise DataError(
                    f"The sheet reaches column {table.letters(width - 1)}, too wide to read."
                )
    by_column = enumerate(zip_longest(*rows))
    return [Column.of(table.letters(at), cells, np.array(numbers)) for at, cells in by_column]
