"""XLSX. The values come by openpyxl, and what it does not show from the sheet's own XML."""

import io
import posixpath
import zipfile
from collections.abc import Iterable
from functools import partial
from typing import Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.escape import unescape

from zoo.reader import table
from zoo.reader.workbooks.sheet import (
    Details,
    Row,
    Worksheet,
    as_shown,
    attributes,
    filled,
    number_format,
    tag,
)

_TRUE = ("1", "true")
_FONTS = {"strike": "struck through", "b": "bold", "i": "italic", "u": "underlined"}
_BLACK, _WHITE = (
    ("rgb FF000000", "rgb 00000000", "theme 1", "indexed 8", "auto 1"),
    ("rgb FFFFFFFF", "rgb 00FFFFFF", "theme 0"),
)
_STRICT = {
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
}


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """The usual form of a strict workbook, in which openpyxl finds no sheets."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            content = archive.read(name)
            for strict, usual in _STRICT.items():
                content = content.replace(strict, usual)
            copy.writestr(name, content)
    return file.getvalue()


def sheets(raw: bytes, archive: zipfile.ZipFile) -> list[Worksheet]:
    def rows(sheet: Any) -> Iterable[Row]:
        # Some programs write a wrong size for the sheet, which would cut the table short.
        sheet.reset_dimensions()
        cells = sheet.iter_rows(values_only=True)
        return filled([unescape(x) if isinstance(x, str) else x for x in row] for row in cells)

    if b"purl.oclc.org/ooxml" in archive.read("_rels/.rels"):
        raw = _transitional(archive)
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return [
        Worksheet(sheet.title, partial(rows, sheet), partial(_details, archive, sheet.title))
        for sheet in book.worksheets
    ]


def _related(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """From each of a part's relationships to its kind, and the path that it points to."""
    folder, name = posixpath.split(part)
    if (path := posixpath.join(folder, "_rels", f"{name}.rels")) not in archive.namelist():
        return {}
    return {
        link.attrib["Id"]: (
            link.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in ElementTree.fromstring(archive.read(path))
    }


def _parts(archive: zipfile.ZipFile, part: str, kind: str) -> list[ElementTree.Element]:
    paths = (path for its_kind, path in _related(archive, part).values() if its_kind == kind)
    return [ElementTree.fromstring(archive.read(path)) for path in paths]


def _colour(element: ElementTree.Element | None) -> str:
    return (
        ""
        if element is None
        else " ".join(f"{key} {value}" for key, value in sorted(element.attrib.items()))
    )


def _face(font: Iterable[ElementTree.Element]) -> list[str]:
    marks = (x for x in font if x.get("val") not in ("0", "false", "none"))
    inks = {_colour(x) for x in font if tag(x) == "color"} - {"", *_BLACK}
    return [_FONTS[tag(x)] for x in marks if tag(x) in _FONTS] + [f"font colour {x}" for x in inks]


def _styles(styles: ElementTree.Element) -> list[tuple[str, str]]:
    """By the index of a cell's style: its look, and its number format."""
    fonts, fills = (styles.findall(f"{{*}}{kind}s/{{*}}{kind}") for kind in ("font", "fill"))
    own = {x.get("numFmtId"): x.get("formatCode") for x in styles.iterfind("{*}numFmts/{*}numFmt")}
    found = []
    for style in styles.iterfind("{*}cellXfs/{*}xf"):
        font, fill = fonts[int(style.get("fontId", 0))], fills[int(style.get("fillId", 0))]
        ground = _colour(fill.find("{*}patternFill[@patternType='solid']/{*}fgColor"))
        words = _face(font) + ([] if ground in ("", *_WHITE) else [f"fill colour {ground}"])
        code = own.get(number := style.get("numFmtId", "0")) or ""
        look = ", ".join(words + number_format(code))
        found.append((look, code or BUILTIN_FORMATS.get(int(number), "")))
    return found


def _struck_in_part(text: ElementTree.Element) -> bool:
    return any(_FONTS["strike"] in _face(run) for run in text.iterfind(".//{*}rPr"))


def _place(reference: str) -> tuple[int, int]:
    """From such as "C7" to the column from 0, and the row."""
    letters = reference.rstrip("0123456789")
    column = sum(
        (ord(letter) - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters))
    )
    return column - 1, int(reference[len(letters) :])


def _details(archive: zipfile.ZipFile, title: str) -> Details:
    main = next(path for kind, path in _related(archive, "").values() if kind == "officeDocument")
    book = ElementTree.fromstring(archive.read(main))
    entry = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == title)
    path = _related(archive, main)[attributes(entry)["id"]][1]
    styles = dict(enumerate(next(map(_styles, _parts(archive, main, "styles")), [])))
    texts = (text for part in _parts(archive, main, "sharedStrings") for text in part)
    struck = {str(at) for at, text in enumerate(texts) if _struck_in_part(text)}
    details, formulas, number = Details(), {}, 0
    for _, element in ElementTree.iterparse(archive.open(path)):
        if (name := tag(element)) == "mergeCell":
            (column, first), (_, last) = map(_place, (element.attrib["ref"].split(":") * 2)[:2])
            details.merged.append((column, first, last))
        if name != "row":
            continue
        number, column = int(element.get("r", number + 1)), -1
        if element.get("hidden") in _TRUE:
            details.hidden.append(range(number, number + 1))
        for cell in element:
            column = _place(cell.attrib["r"])[0] if "r" in cell.attrib else column + 1
            look, code = styles.get(int(cell.get("s", 0)), ("", ""))
            kind, stored = cell.get("t", "n"), cell.findtext("{*}v")
            if (kind == "s" and stored in struck) or (
                kind == "inlineStr" and _struck_in_part(cell)
            ):
                look = _FONTS["strike"]
            if len(cell) and look:
                details.looks[column, number] = look
            is_formatted = kind == "n" and stored and code not in ("", "General")
            if is_formatted and (shown := as_shown(float(stored or 0), code)) is not None:
                details.shown[column, number] = shown
            if len(cell) and tag(cell[0]) == "f":
                formulas[column, number] = (stored or "", kind == "str")
        details.rows += any(map(len, element))
        element.clear()
        if details.rows > table.MAX_LINES:
            raise table.too_many_rows()
    # A program that cannot calculate stores 0 for every formula, and asks for them to be redone.
    unsure = any(x.get("fullCalcOnLoad") in _TRUE for x in book.iterfind("{*}calcPr"))
    worked = {column for (column, _), (value, _) in formulas.items() if value not in ("", "0")}
    details.uncalculated = [
        place
        for place, (value, is_text) in formulas.items()
        if (unsure and place[0] not in worked) or not (value or is_text)
    ]
    for comments in _parts(archive, path, "comments"):
        details.comments += ["".join(x.itertext()) for x in comments.iterfind(".//{*}comment")]
    return details
