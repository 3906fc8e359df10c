"""From the bytes of a workbook to a grid of cells: XLSX by openpyxl, XLS and ODS by calamine.

calamine is quicker, but lays a sheet out whole, so one stray cell can cost gigabytes; and it shows
neither hidden rows nor formulas. Those are read here from the XLSX's own XML.
"""

import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, zip_longest
from typing import Any
from xml.etree import ElementTree

import numpy as np

from zoo.errors import DataError
from zoo.reading import table
from zoo.reading.table import UNCALCULATED, Column, HeaderFinder, Table, quoted

_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"([^>]*)><f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v>([^<]*)</v>)?</c>'
)
_HIDDEN = re.compile(rb'<row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"')
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_MAX_CELLS = 20_000_000


@dataclass
class _Sheet:
    title: str
    rows: Callable[[], Iterable[Sequence[Any]]]
    details: Callable[[], "_Details"]


@dataclass
class _Details:
    merged: list[tuple[str, int, int]] = field(default_factory=list)
    """A column's letter, and the first and last row."""
    hidden: list[int] = field(default_factory=list)
    uncalculated: list[tuple[str, int]] = field(default_factory=list)
    rows: int = 0


def grid(
    raw: bytes, find_header: HeaderFinder, sheet: str | int | None, hidden: str | None
) -> Table:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions, which have no bearing on the cells.
            warnings.simplefilter("ignore")
            sheets = _sheets(raw)
            chosen = _choose(sheets, find_header, sheet)
            details = chosen.details()
            if (
                details.rows > table.MAX_ROWS + 1
                and details.rows - _title_rows(chosen) > table.MAX_ROWS
            ):
                raise table.too_many_rows()
            columns = _columns(chosen, table.MAX_LINES, details)
    except DataError:
        raise
    except Exception as error:  # A damaged archive can fail anywhere in zip, XML or the readers.
        raise DataError(
            f"The file is not a workbook, has a password, or is damaged ({type(error).__name__}). "
            "Save the table again, as XLSX or CSV."
        ) from None
    notes, doubts = [f"The sheet read is {quoted(chosen.title)}."] * (len(sheets) > 1), []
    unseen = np.isin(columns[0].text.index, details.hidden) if columns else np.zeros(0, bool)
    if unseen.any() and hidden == "skip":
        columns = [each[~unseen] for each in columns]
        notes.append(f"{unseen.sum()} hidden row(s) are left out.")
    elif unseen.any() and hidden is None:
        doubts.append(
            f"{unseen.sum()} row(s) of the sheet are hidden or filtered out, and are read with "
            "the rest. To fit just "
            'what the sheet shows give `hidden="skip"`, and to fit all, `hidden="keep"`.'
        )
    return Table(columns, None, notes, doubts=doubts)


def _sheets(raw: bytes) -> list[_Sheet]:
    if not raw.startswith(b"PK"):
        return _by_calamine(raw, b"")
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if (size := sum(entry.file_size for entry in archive.infolist())) > table.MAX_BYTES:
        raise DataError(f"The workbook unpacks to {size / 1e6:,.0f} MB; the limit is 100 MB.")
    if "content.xml" in archive.namelist():
        return _by_calamine(raw, archive.read("content.xml"))
    import openpyxl

    def rows(sheet: Any) -> Iterable[Sequence[Any]]:
        # Some programs write a wrong size for the sheet, which would cut the table short.
        sheet.reset_dimensions()
        return sheet.iter_rows(values_only=True)

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return [
        _Sheet(each.title, partial(rows, each), partial(_from_xml, archive, each.title))
        for each in book.worksheets
    ]


def _related(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """From each of a part's relationships to its type and the path that it points to."""
    folder, name = posixpath.split(part)
    found = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        each.attrib["Id"]: (
            each.attrib["Type"],
            posixpath.normpath(posixpath.join(folder, each.attrib["Target"])).lstrip("/"),
        )
        for each in found
    }


def _from_xml(archive: zipfile.ZipFile, title: str) -> _Details:
    main = next(
        path for kind, path in _related(archive, "").values() if kind.endswith("/officeDocument")
    )
    book = archive.read(main)
    entry = next(
        each
        for each in ElementTree.fromstring(book).iterfind(".//{*}sheet")
        if each.get("name") == title
    )
    link = next(value for key, value in entry.attrib.items() if key.endswith("}id"))
    xml = archive.read(_related(archive, main)[link][1])
    formulas = _FORMULA.findall(xml) if b"<f" in xml else []
    # A program that cannot calculate stores 0 for every formula, and asks for them to be redone.
    unsure = re.search(rb'fullCalcOnLoad="(?:1|true)"', book)
    worked = {letter for letter, _, _, value in formulas if value not in (b"", b"0")}
    return _Details(
        [(letter.decode(), int(first), int(last)) for letter, first, last in _MERGED.findall(xml)],
        list(map(int, _HIDDEN.findall(xml))) if b"hidden=" in xml else [],
        [
            (letter.decode(), int(row))
            for letter, row, attributes, value in formulas
            if (unsure and letter not in worked) or (not value and b't="str"' not in attributes)
        ],
        xml.count(b"</c></row>"),
    )


def _by_calamine(raw: bytes, content: bytes) -> list[_Sheet]:
    """``content`` is the XML of an ODS file."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows(title: str) -> Iterable[Sequence[Any]]:
        found = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        return ([None if cell == "" else cell for cell in row] for row in found)

    def details(at: int, title: str) -> _Details:
        if content:
            return _from_ods(
                ElementTree.fromstring(content).findall(".//{*}spreadsheet/{*}table")[at]
            )
        merged = book.get_sheet_by_name(title).merged_cell_ranges or ()
        return _Details(
            [(table.letters(column), first + 1, last + 1) for (first, column), (last, _) in merged]
        )

    return [
        _Sheet(title, partial(rows, title), partial(details, at, title))
        for at, title in enumerate(book.sheet_names)
    ]


def _from_ods(sheet: ElementTree.Element) -> _Details:
    def attribute(element: ElementTree.Element, name: str, default: str = "1") -> str:
        return next(
            (value for key, value in element.attrib.items() if key.endswith("}" + name)), default
        )

    found, number = _Details(), 1
    for row in sheet.iterfind(".//{*}table-row"):
        repeats, column = int(attribute(row, "number-rows-repeated")), 0
        if attribute(row, "visibility", "visible") != "visible":
            found.hidden += range(number, number + min(repeats, table.MAX_ROWS))
        for cell in row:
            if (span := int(attribute(cell, "number-rows-spanned"))) > 1:
                found.merged.append((table.letters(column), number, number + span - 1))
            column += int(attribute(cell, "number-columns-repeated"))
        number += repeats
    return found


def _choose(sheets: list[_Sheet], find_header: HeaderFinder, wanted: str | int | None) -> _Sheet:
    names = ", ".join(quoted(each.title) for each in sheets)
    if wanted is not None:
        for at, each in enumerate(sheets):
            same = (
                isinstance(wanted, str)
                and each.title.strip().casefold() == wanted.strip().casefold()
            )
            if wanted == at or same:
                return each
        raise DataError(f"There is no `sheet` {wanted!r}. The workbook has {names}.")
    if len(sheets) == 1:
        return sheets[0]
    # Any sheet with rows of numbers may be the data, whether or not its header is understood.
    likely = [
        each
        for each, rows in zip(sheets, map(_head, sheets), strict=True)
        if find_header(rows)[1] or sum(any(c[:1].isdigit() for c in row) for row in rows) > 2
    ]
    if len(likely) != 1:
        raise DataError(f"The workbook has the sheets {names}. Say which to read with `sheet`.")
    return likely[0]


def _head(sheet: _Sheet) -> table.Rows:
    return table.head(_columns(sheet, table.HEAD_ROWS, _Details()))[1]


def _title_rows(sheet: _Sheet) -> int:
    rows = _head(sheet)
    return next((at for at, row in enumerate(rows) if any(c[:1].isdigit() for c in row)), len(rows))


def _columns(sheet: _Sheet, most_rows: int, details: _Details) -> list[Column]:
    rows: dict[int, list[Any]] = {}
    width = 0
    for number, row in enumerate(islice(sheet.rows(), most_rows), 1):
        if used := max((at + 1 for at, cell in enumerate(row) if cell is not None), default=0):
            rows[number], width = list(row[:used]), max(width, used)
            if width > table.MAX_COLUMNS or width * len(rows) > _MAX_CELLS:
                raise DataError(
                    f"The sheet reaches column {table.letters(width - 1)}, too wide to read."
                )

    place = {table.letters(at): at for at in range(table.MAX_COLUMNS)}

    def cell(letter: str, number: int) -> tuple[list[Any], int]:
        row, at = rows.setdefault(number, []), place[letter]
        row += [None] * (at + 1 - len(row))
        return row, at

    for letter, number in details.uncalculated:
        if letter in place:
            row, at = cell(letter, number)
            row[at] = UNCALCULATED
    # A merged cell's value holds for every row that it covers.
    for letter, first, last in details.merged:
        if letter in place and first in rows and (value := cell(letter, first)[0][place[letter]]):
            for number in filter(rows.__contains__, range(first + 1, last + 1)):
                cell(letter, number)[0][place[letter]] = value
    numbers = np.array(sorted(rows), int)
    by_column = enumerate(zip_longest(*(rows[number] for number in numbers)))
    return [Column.lettered(at, Column.of("", cells, numbers)) for at, cells in by_column]
