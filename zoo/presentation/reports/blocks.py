"""What a report is made of, in whichever form it is written. All text is plain, with no markup."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from zoo.engine.numerics.figures import plain
from zoo.presentation.plots.selection import Plot
from zoo.presentation.text import PrintedTable

if TYPE_CHECKING:
    import pandas as pd

TONES = {"answer": "EEF4FB", "shown": "E8F5EC", "warning": "FFF6E5", "grave": "FDECEA"}
"""The colour behind a paragraph that stands out."""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: str = ""
    """One of TONES, or "quiet" or "code"."""
    large: bool = False


@dataclass(frozen=True)
class Facts:
    """Names, each beside its text."""

    rows: list[tuple[str, str]]


@dataclass(frozen=True)
class Plots:
    each: list[Plot]


@dataclass(frozen=True)
class Signatures:
    roles: tuple[str, ...] = ("Prepared by", "Approved by")
    blanks: tuple[str, ...] = ("Name", "Signature", "Date")


@dataclass(frozen=True)
class DataRows:
    """Data, whose numbers a workbook keeps as numbers and whose labels it keeps as text."""

    frame: "pd.DataFrame"

    def as_table(self) -> PrintedTable:
        def text(cell: Any) -> str:
            if isinstance(cell, str | bool):
                return cell if isinstance(cell, str) else "yes" if cell else "no"
            return plain(cell) if cell == cell else ""

        rows = self.frame.astype(object).to_numpy().tolist()
        return PrintedTable(list(map(str, self.frame.columns)), [list(map(text, x)) for x in rows])


type Block = Heading | Paragraph | Facts | Plots | Signatures | DataRows | PrintedTable


@dataclass(frozen=True)
class Document:
    title: str
    first_page: list[Block]
    appendix: list[Block]
