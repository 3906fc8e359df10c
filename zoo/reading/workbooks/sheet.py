"""What each format of workbook supplies."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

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
    comments: list[str] = field(default_factory=list)
    rows: int = 0


@dataclass
class Sheet:
    title: str
    rows: Callable[[], Iterable[Row]]
    details: Callable[[], Details]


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
