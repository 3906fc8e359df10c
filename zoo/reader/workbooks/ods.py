"""ODS, from its XML. Runs of like cells are kept as runs, so a stray cell costs nothing."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import pandas as pd

from zoo.reader import table
from zoo.reader.workbooks.sheet import Details, Row, Worksheet, attributes, tag

_MARKS = {
    "text-line-through-style": "struck through",
    "font-weight": "weight",
    "font-style": "style",
    "text-underline-style": "underlined",
    "color": "font colour",
    "background-color": "fill colour",
}
_PLAIN = ("none", "normal", "transparent", "#000000", "#ffffff")


def sheets(archive: zipfile.ZipFile) -> list[Worksheet]:
    parts = [name for name in ("styles.xml", "content.xml") if name in archive.namelist()]
    *named, root = (ElementTree.fromstring(archive.read(name)) for name in parts)
    looks = _looks([*named, root])
    return [
        Worksheet(attributes(sheet)["name"], partial(_rows, sheet), partial(_details, sheet, looks))
        for sheet in root.iterfind(".//{*}spreadsheet/{*}table")
    ]


def _looks(roots: list[Element]) -> dict[str, str]:
    """By the name of a style, which has all that its parent has."""
    texts = {
        attributes(style)["name"]: "".join(x.text or "" for x in style.iterfind("{*}text")).strip()
        for root in roots
        for style in root.iterfind(".//{*}number-style")
    }
    said: dict[str, dict[str, str]] = {}
    for style in (style for root in roots for style in root.iterfind(".//{*}style")):
        own = {key: value for part in (style, *style) for key, value in attributes(part).items()}
        said[own["name"]] = said.get(own.get("parent-style-name", ""), {}) | own
    looks = {}
    for name, own in said.items():
        words = [
            f"{word} {own[k]}" for k, word in _MARKS.items() if own.get(k, "none") not in _PLAIN
        ]
        text = texts.get(own.get("data-style-name", ""))
        looks[name] = ", ".join([*words, *([f"number format {text}"] if text else [])])
    return looks


def _runs(
    elements: Iterator[Element], repeated: str, first: int
) -> Iterator[tuple[range, Element]]:
    for element in elements:
        size = int(attributes(element).get(repeated, 1))
        yield range(first, first + size), element
        first += size


def _row_runs(sheet: Element) -> Iterator[tuple[range, Element]]:
    return _runs(sheet.iterfind(".//{*}table-row"), "number-rows-repeated", 1)


def _cell_runs(row: Element) -> Iterator[tuple[range, Element]]:
    return _runs(iter(row), "number-columns-repeated", 0)


def _text(element: Element) -> str:
    inner = "".join(_text(child) + (child.tail or "") for child in element)
    return " " if tag(element) in ("s", "tab", "line-break") else (element.text or "") + inner


def _value(cell: Element) -> Any:
    own = attributes(cell)
    text = "\n".join(map(_text, cell.iterfind("{*}p")))
    if "value" in own and not re.fullmatch(table.ERROR + "|#N/A", text):
        is_share = "percentage" in cell.attrib.values()
        return table.Percent.of(float(own["value"])) if is_share else float(own["value"])
    if "date-value" in own:
        return datetime.datetime.fromisoformat(own["date-value"])
    if "time-value" in own:
        days, _, rest = own["time-value"].lstrip("-P").partition("T")
        length = pd.Timedelta(f"{days or '0D'} {rest.lower().replace('m', 'min')}")
        return (-length if own["time-value"].startswith("-") else length).to_pytimedelta()
    if "boolean-value" in own:
        return own["boolean-value"] == "true"
    return text or None


def _rows(sheet: Element) -> Iterator[Row]:
    for numbers, row in _row_runs(sheet):
        values = ((columns, _value(cell)) for columns, cell in _cell_runs(row))
        cells = [
            (at, x)
            for columns, x in values
            if x is not None
            for at in columns[: table.MAX_COLUMNS + 1]
        ]
        for number in numbers if cells else ():
            yield number, cells


def _details(sheet: Element, looks: dict[str, str]) -> Details:
    details = Details()
    columns = _runs(sheet.iterfind(".//{*}table-column"), "number-columns-repeated", 0)
    usual = [
        (run, attributes(column).get("default-cell-style-name", "")) for run, column in columns
    ]
    for numbers, row in _row_runs(sheet):
        if attributes(row).get("visibility", "visible") != "visible":
            details.hidden.append(numbers)
        for run, cell in _cell_runs(row):
            own, empty = attributes(cell), _value(cell) is None
            details.comments += [
                " ".join(map(_text, x.iterfind("{*}p"))) for x in cell.iterfind("{*}annotation")
            ]
            if (span := int(own.get("number-rows-spanned", 1))) > 1:
                details.merged.append((run[0], numbers[0], numbers[0] + span - 1))
            if empty and "formula" in own and "value-type" not in own and not len(cell):
                details.uncalculated.append((run[0], numbers[0]))
            style = own.get("style-name") or next(
                (name for within, name in usual if run[0] in within), ""
            )
            spans = (attributes(x).get("style-name", "") for x in cell.iterfind("{*}p/{*}span"))
            struck = (x for name in spans if "struck" in (x := looks.get(name, "")))
            look = next(struck, looks.get(style))
            if not empty and look and len(run) * len(numbers) <= table.MAX_COLUMNS:
                details.looks |= {(at, number): look for at in run for number in numbers}
    return details
