"""Tables and JSON as plain text."""

import math
import re
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.table import Table as RichTable
from rich.text import Text


@dataclass(frozen=True)
class PrintedTable:
    """The first column holds words, and the rest numbers."""

    heads: list[str]
    rows: list[list[str]]


def printable(text: str, style: str = "") -> Text:
    """Users' text is passed to Rich as Text, so it is never taken for markup."""
    return Text("".join(letter if letter.isprintable() else " " for letter in text), style)


def for_xml(text: str) -> str:
    """Without the characters that an Office file cannot hold."""
    return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def laid_out(table: PrintedTable) -> RichTable:
    """No word or number is split or cut short, even if the table then outgrows the terminal."""
    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    cells = [list(map(printable, row)) for row in (table.heads, *table.rows)]
    for at, column in enumerate(zip(*cells, strict=True)):
        longest = max((cell_len(word) for cell in column for word in cell.plain.split()), default=1)
        widest = max(longest, 14) if at else None
        shown.add_column(
            column[0], justify="right" if at else "left", min_width=longest, max_width=widest
        )
    for row in cells[1:]:
        shown.add_row(*row)
    return shown


def finite(value: Any) -> Any:
    """As JSON can hold it: with lists for tuples, and None for a number that is not finite."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
