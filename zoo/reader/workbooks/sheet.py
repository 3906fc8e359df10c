"""What each format of workbook supplies."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from zoo.reader.table import Percent

type Row = tuple[int, Sequence[tuple[int, Any]]]
"""A row's number, and each filled cell's column from 0 and its value."""


@dataclass
class Details:
    """All but the values. A cell goes by its column from 0, and its row's number."""

    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """A column, and the first and last row."""
    hidden: list[range] = field(default_factory=list)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    looks: dict[tuple[int, int], str] = field(default_factory=dict)
    """Formatting that could mark a cell, in words."""
    shown: dict[tuple[int, int], Any] = field(default_factory=dict)
    """The value of a cell whose format makes it other than it is stored."""
    comments: list[str] = field(default_factory=list)
    rows: int = 0


@dataclass
class Worksheet:
    title: str
    rows: Callable[[], Iterable[Row]]
    details: Callable[[], Details]


def as_shown(number: float, code: str) -> Percent | datetime.timedelta | None:
    """If a number format makes the number a percentage or an elapsed time."""
    bare = re.sub(
        r'(?i)"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]', "", code.partition(";")[0]
    ).lower()
    if "%" in bare:
        return Percent.of(number)
    # With no year or month, a day is a count of days.
    is_elapsed = re.fullmatch(r"(?:d+\W*)?\[?(?:h+\]?\W*m+|m+\]?\W*s+|[hms]+\])[\Wms0]*", bare)
    return datetime.timedelta(days=number) if is_elapsed and abs(number) < 20_000 else None


def number_format(code: str) -> list[str]:
    """How many digits a number shows means nothing, but any sign or word beside them may."""
    marks = re.sub(r"(?i)general|e\+|_.|[-0#?.,%@\s\\/:dmyhs]", "", code.partition(";")[0])
    return [f"number format {code}"] if marks else []


def tag(element: Element) -> str:
    """Without its namespace, for which programs choose prefixes of their own."""
    return element.tag.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def filled(
    rows: Iterable[Sequence[Any]], first_row: int = 1, first_column: int = 0
) -> Iterable[Row]:
    """From rows that hold their empty cells too."""
    for number, row in enumerate(rows, first_row):
        if cells := [
            (at, x) for at, x in enumerate(row, first_column) if x is not None and x != ""
        ]:
            yield number, cells
