"""A table as it was saved: columns of cells, with the row numbers that the user sees."""

import datetime
import re
import unicodedata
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
from zoo.observations.causes import as_text, candidate_set
from zoo.reader.doubts import Doubt, Unsure, Ways

MAX_BYTES = 100 * 10**6
MAX_ROWS = 1_000_000
MAX_COLUMNS = 2000
HEAD_ROWS = 200
"""The header must come within this many rows that are not empty."""
MAX_LINES = 2 * MAX_ROWS + 2 * HEAD_ROWS
"""A quick test before parsing; it leaves room for an empty line after each row."""

SAMPLE = 2000
"""The cells by which a column is judged."""

UNCALCULATED = "(a formula with no result)"
ERROR = r"#(?:REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|WERT!|BEZUG!)|Err:\d{3}"
"""What a spreadsheet shows for a formula that failed. #N/A is left out: it stands for a blank."""

type Rows = Sequence[Sequence[str]]
type HeaderFinder = Callable[[Rows], tuple[int | None, int]]
"""From the first rows to the index of the header, if any, and how many roles it names."""


class Percent(float):
    """What a cell shows, such as 95 for a stored 0.95."""

    @classmethod
    def of(cls, stored: float) -> "Percent":
        return cls(f"{100 * stored:.13g}")


def too_many_rows() -> DataError:
    return DataError(
        f"The table has more than {MAX_ROWS:,} rows, the limit. If they are lives, put equal "
        "rows on one, with a count column."
    )


def quoted(text: str) -> str:
    """Users' text for a message: on one line, and cut short."""
    return repr(text if len(text) <= 60 else text[:57] + "...").replace("`", "'")


def unquoted(text: str) -> str:
    """Users' text without the marks that would end an option in a message."""
    return text.replace('"', "").replace("`", "")


def giving(**roles: "Column | list[Column] | None") -> dict[str, Any]:
    """The keyword of `zoo.read` that gives columns their roles."""

    def spelled(given: "Column | list[Column] | None") -> Any:
        if isinstance(given, list):
            return list(map(spelled, given))
        return None if given is None else unquoted(given.name)

    return {"columns": {role: spelled(given) for role, given in roles.items()}}


def as_floats(text: pd.Series) -> np.ndarray:
    """NaN for an empty cell; ArrowInvalid for any that is not a plain number."""
    cells = pa.array(text)
    if arrow.min(arrow.binary_length(cells)).as_py() == 0:
        cells = arrow.if_else(arrow.equal(cells, ""), None, cells)
    return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    text: pd.Series
    """Trimmed, and indexed by row number."""
    numbers: np.ndarray | None = None
    """Cells that were stored as numbers, and so have no separators to doubt; NaN elsewhere."""
    letter: str = ""
    named: bool = True
    """False if it goes by its letter."""
    heads: np.ndarray | None = None
    """If it was joined from several, the name that each cell stands under in the file."""
    looks: np.ndarray | None = None
    """In a workbook: each cell's formatting in words, which are empty for a plain one."""

    @classmethod
    def lettered(cls, index: int, column: "Column") -> "Column":
        return replace(column, name=letters(index), letter=letters(index), named=False)

    @classmethod
    def joined(cls, name: str, parts: "Sequence[Column]") -> "Column":
        stored = [each.numbers for each in parts if each.numbers is not None]
        numbers = np.concatenate(stored) if len(stored) == len(parts) else None
        names = np.array([each.name for each in parts], object)
        heads = np.repeat(names, [len(each.text) for each in parts])
        looks = None
        if any(part.looks is not None for part in parts):
            looks = np.concatenate(
                [np.full(len(p.text), "", object) if p.looks is None else p.looks for p in parts]
            )
        return cls(
            name, pd.concat([each.text for each in parts]), numbers, heads=heads, looks=looks
        )

    @classmethod
    def of(cls, name: str, cells: Iterable[Any], rows: np.ndarray) -> "Column":
        values = list(cells)
        numbers = [v if isinstance(v, Real) and not isinstance(v, bool) else np.nan for v in values]
        text = pd.Series([_text(value) for value in values], rows, dtype="str")
        return cls(name, text, np.array(numbers, float))

    def __getitem__(self, rows: np.ndarray | slice) -> "Column":
        numbers = None if self.numbers is None else self.numbers[rows]
        heads = None if self.heads is None else self.heads[rows]
        looks = None if self.looks is None else self.looks[rows]
        return replace(self, text=self.text.iloc[rows], numbers=numbers, heads=heads, looks=looks)

    @property
    def title(self) -> str:
        """Its name, for a message."""
        return quoted(self.name)

    @cached_property
    def floats(self) -> np.ndarray:
        return as_floats(self.text)

    @cached_property
    def cells(self) -> pa.Array:
        """The text as Arrow holds it, for what must be quick on a million rows."""
        cells = pa.array(self.text)
        return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells

    @cached_property
    def filled(self) -> np.ndarray:
        return arrow.binary_length(self.cells).to_numpy() > 0

    @cached_property
    def first_filled(self) -> list[str]:
        rows = (
            np.arange(SAMPLE)
            if self.filled[:SAMPLE].sum() == SAMPLE
            else np.flatnonzero(self.filled)
        )
        return self.cells.take(rows[:SAMPLE]).to_pylist()

    @cached_property
    def distinct(self) -> tuple[np.ndarray, list[str]]:
        """Each row's index among the distinct cells, and those cells."""
        coded = self.cells.dictionary_encode()
        return coded.indices.to_numpy(), coded.dictionary.to_pylist()

    def fault(self, bad: np.ndarray | int, problem: str, ways: Ways | None = None) -> Unsure:
        """An error that names the first bad cell."""
        at = int(np.argmax(bad)) if isinstance(bad, np.ndarray) else bad
        cell = quoted(self.text.iloc[at]) if self.filled[at] else "an empty cell"
        name = self.name if self.heads is None else self.heads[at]
        return Unsure(f"Row {self.text.index[at]}, column {quoted(name)}, {cell}: {problem}", ways)

    def refuse(self, bad: np.ndarray, problem: str, ways: Ways | None = None) -> None:
        if bad.any():
            raise self.fault(bad, problem, ways)


def _text(value: Any) -> str:
    if isinstance(value, set | frozenset | list | tuple | np.ndarray):
        return as_text(candidate_set(value))
    if isinstance(value, Percent):
        return f"{value:.13g}%"
    if pd.isna(value):
        return ""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta) and value.total_seconds() >= 0:
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".rstrip("0").rstrip(".")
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
    doubts: list[Doubt] = field(default_factory=list)
    pointed: dict[str, Any] = field(default_factory=dict)
    """If it was laid out anew: the layout that it had, and the columns that went into that."""
    header: int = 0
    """The header's row number."""
    titles: list[str] = field(default_factory=list)
    """The filled cells above it."""
    above: list[str] = field(default_factory=list)
    """Those of the row just above."""
    outside: list[str] = field(default_factory=list)
    """Text above, below and beside the table, a row at a time."""

    @property
    def row_count(self) -> int:
        return len(self.columns[0].text) if self.columns else 0


def folded(text: str) -> str:
    """Lower case, without accents, and with single spaces."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(plain.casefold().split())


def listed(columns: list[Column]) -> str:
    return ", ".join([quoted(each.name) for each in columns if each.filled.any()][:30])


def named(columns: list[Column], name: str) -> Column:
    """The column with this name; failing that, in any case, and then without its unit."""

    def loosely(text: str) -> str:
        return folded(unquoted(text))

    def bare(text: str) -> str:
        return loosely(re.sub(r"[(\[].*", "", text))

    for spelled in (str, loosely, bare):
        if found := [each for each in columns if spelled(each.name) == spelled(name)]:
            break
    if len(found) != 1:
        many = "more than one column" if found else "no column"
        raise DataError(f"There is {many} named {quoted(name)}. The table has {listed(columns)}.")
    return found[0]


def has_column(table: Table, name: str) -> bool:
    try:
        return bool(named(table.columns, name))
    except DataError:
        return False


def letters(index: int) -> str:
    """A spreadsheet's name for a column."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def head(columns: list[Column]) -> tuple[np.ndarray, Rows]:
    """The positions of the first rows that are not empty, and their cells."""
    first = np.flatnonzero(_filled(columns))[:HEAD_ROWS]
    return first, list(zip(*(each.text.iloc[first].tolist() for each in columns), strict=True))


def under_header(grid: Table, find_header: HeaderFinder, header_row: int | None) -> Table:
    """Name the columns by the header row, and keep what is below it."""
    first, rows = head(grid.columns)
    numbers = grid.columns[0].text.index[first].tolist() if rows else []
    if header_row is None:
        at, _ = find_header(rows)
    elif header_row in numbers:
        at = numbers.index(header_row)
    else:
        raise DataError(
            f"Row {header_row}, given as `header_row`, is empty or not among the first "
            f"{HEAD_ROWS} filled rows."
        )
    if at is None:
        note = "There is no header row, so the columns go by their letters."
        return without_empty(replace(grid, notes=[*grid.notes, note]))
    columns = [
        replace(each[first[at] + 1 :], name=" ".join(name.split()) or each.name, named=bool(name))
        for each, name in zip(grid.columns, rows[at], strict=True)
    ]
    last = max(index for index, name in enumerate(rows[at]) if name)
    spans = sum(each.filled.any() for each in columns[last + 1 :]) > 1 and last == 1
    # Under a lone title, cells such as "125 °C" head the columns, and decimals are a wrapped list.
    below = rows[at + 1] if at + 1 < len(rows) else ()
    spans |= last == 0 and all(re.fullmatch(r"[\d.]+ ?[^\d\s.+]\D*|\d+\.\d+", x) for x in below)
    if grid.delimiter == "," and not spans:
        # Such cells are the halves of numbers that a comma has split, more often than not.
        for each in columns[last + 1 :]:
            each.refuse(
                each.filled & each.text.str.match(r"\d").to_numpy(bool),
                "the header has no name for this cell. Name the column; or, if a comma belongs to "
                "a number, save the file with semicolons between the columns.",
            )
    notes, row = grid.notes, int(grid.columns[0].text.index[first[at]])
    titles = [[cell for cell in each if cell] for each in rows[:at]] or [[]]
    grid = replace(
        grid,
        outside=[*grid.outside, *filter(None, map(" ".join, titles))],
        header=row,
        titles=[cell for each in titles for cell in each],
        above=titles[-1],
    )
    if at:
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
