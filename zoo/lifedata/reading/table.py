"""A table as it was saved: columns of cells, with the row numbers that the user sees."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute as arrow

from zoo.errors import DataError
from zoo.lifedata.causes import as_text, candidate_set

MAX_BYTES = 100 * 10**6
MAX_ROWS = 1_000_000
MAX_COLUMNS = 2000
HEAD_ROWS = 200
"""The header must come within this many rows that are not empty."""
MAX_LINES = 2 * MAX_ROWS + 2 * HEAD_ROWS
"""A quick test before parsing; it leaves room for an empty line after each row."""

type Rows = Sequence[Sequence[str]]
type HeaderFinder = Callable[[Rows], tuple[int | None, int]]
"""From the first rows to the index of the header, if any, and how many roles it names."""


def too_many_rows() -> DataError:
    return DataError(
        f"The table has more than {MAX_ROWS:,} rows, the limit. Put equal rows on one, with a "
        "count column."
    )


def quoted(text: str) -> str:
    """Users' text for a message: on one line, and cut short."""
    return repr(text if len(text) <= 60 else text[:57] + "...").replace("`", "'")


def unquoted(text: str) -> str:
    """Users' text without the marks that would end an option in a message."""
    return text.replace('"', "").replace("`", "")


def option(role: str, column: "Column | None") -> str:
    """For a message: the option that gives a column its role."""
    name = "None" if column is None else f'"{unquoted(column.name)}"'
    return f'`columns={{"{role}": {name}}}`'


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    text: pd.Series
    """Trimmed, and indexed by row number."""
    numbers: np.ndarray | None = None
    """Cells that were stored as numbers, and so have no separators to doubt; NaN elsewhere."""

    @classmethod
    def of(cls, name: str, cells: Iterable[Any], rows: np.ndarray) -> "Column":
        values = list(cells)
        numbers = [v if isinstance(v, Real) and not isinstance(v, bool) else np.nan for v in values]
        text = pd.Series([_text(value) for value in values], rows, dtype="str")
        return cls(name, text, np.array(numbers, float))

    def __getitem__(self, rows: np.ndarray | slice) -> "Column":
        numbers = None if self.numbers is None else self.numbers[rows]
        return Column(self.name, self.text.iloc[rows], numbers)

    @cached_property
    def cells(self) -> pa.Array:
        """The text as Arrow holds it, for what must be quick on a million rows."""
        cells = pa.array(self.text)
        return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells

    @cached_property
    def filled(self) -> np.ndarray:
        return arrow.binary_length(self.cells).to_numpy() > 0

    @cached_property
    def distinct(self) -> tuple[np.ndarray, list[str]]:
        """Each row's index among the distinct cells, and those cells."""
        coded = self.cells.dictionary_encode()
        return coded.indices.to_numpy(), coded.dictionary.to_pylist()

    def fault(self, bad: np.ndarray | int, problem: str) -> DataError:
        """An error that names the first bad cell."""
        at = int(np.argmax(bad)) if isinstance(bad, np.ndarray) else bad
        cell = quoted(self.text.iloc[at]) if self.filled[at] else "an empty cell"
        return DataError(
            f"Row {self.text.index[at]}, column {quoted(self.name)}, {cell}: {problem}"
        )

    def refuse(self, bad: np.ndarray, problem: str) -> None:
        if bad.any():
            raise self.fault(bad, problem)


def _text(value: Any) -> str:
    if isinstance(value, set | frozenset | list | tuple | np.ndarray):
        return as_text(candidate_set(value))
    if pd.isna(value):
        return ""
    return (
        str(value).removesuffix(".0")
        if isinstance(value, float | np.floating)
        else str(value).strip()
    )


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    delimiter: str | None = None
    """Of a text file; empty if it has one column."""
    notes: list[str] = field(default_factory=list)
    guessed_encoding: str | None = None


def letters(index: int) -> str:
    """A spreadsheet's name for a column."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def head(columns: list[Column]) -> tuple[np.ndarray, Rows]:
    """The positions of the first rows that are not empty, and their cells."""
    first = np.flatnonzero(_filled(columns))[:HEAD_ROWS]
    return first, list(zip(*(each.text.iloc[first].tolist() for each in columns), strict=True))


def under_header(grid: Table, find_header: HeaderFinder) -> Table:
    """Name the columns by the header row, and keep what is below it."""
    first, rows = head(grid.columns)
    at, _ = find_header(rows)
    if at is None:
        note = "There is no header row, so the columns go by their letters."
        return without_empty(replace(grid, notes=[*grid.notes, note]))
    columns = [
        replace(each[first[at] + 1 :], name=" ".join(name.split()) or each.name)
        for each, name in zip(grid.columns, rows[at], strict=True)
    ]
    last = max(index for index, name in enumerate(rows[at]) if name)
    if grid.delimiter == ",":
        # Such cells are the halves of numbers that a comma has split, more often than not.
        for each in columns[last + 1 :]:
            each.refuse(
                each.filled & each.text.str.match(r"\d").to_numpy(bool),
                "the header has no name for this cell. Name the column; or, if a comma belongs to "
                "a number, save the file with semicolons between the columns.",
            )
    notes = grid.notes
    if at:
        row = grid.columns[0].text.index[first[at]]
        notes = [
            *notes,
            f"The header is on row {row}; the {at} filled row(s) above it are not data.",
        ]
    return without_empty(replace(grid, columns=columns, notes=notes))


def without_empty(table: Table) -> Table:
    filled = _filled(table.columns)
    if not filled.any():
        raise DataError("The table has no rows of data.")
    if filled.sum() > MAX_ROWS:
        raise too_many_rows()
    if filled.all():
        return table
    gaps = (~np.trim_zeros(filled)).sum()
    notes = table.notes + [f"{gaps} empty row(s) among the data are skipped."] * bool(gaps)
    return replace(table, columns=[each[filled] for each in table.columns], notes=notes)


def _filled(columns: list[Column]) -> np.ndarray:
    filled = np.zeros(len(columns[0].text) if columns else 0, bool)
    for each in columns:
        filled |= each.filled
    return filled


def from_frame(frame: pd.DataFrame) -> Table:
    """Rows are numbered from 1, by position."""
    if len(frame) > MAX_ROWS:
        raise too_many_rows()
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    rows = np.arange(1, len(frame) + 1)
    columns = [Column.of(str(name).strip(), cells.tolist(), rows) for name, cells in frame.items()]
    return without_empty(Table(columns))
