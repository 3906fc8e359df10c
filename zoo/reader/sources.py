"""From a path, an open file or a DataFrame to one table under its header."""

import hashlib
import os
import re
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo.errors import DataError
from zoo.files import SAVED
from zoo.messages import LEFT_OUT, Note, left_out
from zoo.observations.causes import label
from zoo.reader import cells, delimited, header, margins, reshape, words
from zoo.reader import table as tables
from zoo.reader.options import Options
from zoo.reader.readings import headers
from zoo.reader.table import HeaderFinder, Table

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Source:
    """It is read once, however many readings are then tried."""

    def __init__(self, source: Any) -> None:
        self.name: str | None = None
        self._grids: dict[str, Table] = {}
        if isinstance(source, pd.DataFrame | Table):
            is_frame = isinstance(source, pd.DataFrame)
            self._frame: Table | None = tables.from_frame(source) if is_frame else source
        else:
            self._frame, (self._raw, self.name) = None, _bytes(source)

    @cached_property
    def sha256(self) -> str | None:
        return None if self._frame else hashlib.sha256(self._raw).hexdigest()

    def sheets(self) -> list[str]:
        """None, unless it is a workbook."""
        if self._frame or not self._raw.startswith(_WORKBOOKS):
            return []
        from zoo.reader.workbooks.grid import titles

        return titles(self._raw)

    def split(self, by: str, options: Options) -> dict[str, "Source"]:
        """For each label in a column, its rows without that column."""
        table = self.table(options.choosing(ignore=[*options.names("ignore"), by]))
        column = tables.named(table.columns, by)
        codes, labels = cells.filled_in(column).distinct
        others = [other for other in table.columns if other is not column]
        return {
            label: Source(replace(table, columns=[other[codes == code] for other in others]))
            for code, label in enumerate(labels)
        }

    @property
    def rows(self) -> int:
        """In the longest table that has been seen."""
        grids = [self._frame] if self._frame else self._grids.values()
        return max((grid.row_count for grid in grids), default=0)

    def grid(self, options: Options, find_header: HeaderFinder) -> Table:
        """All the cells, with columns that go by their letters."""
        key = repr((options.sheet, options.hidden, options.encoding, options.delimiter))
        if options.layout == "readings" and key in self._grids and not self._grids[key].delimiter:
            # The header settles the delimiter, and one of times is not found in looking for lives.
            key += "" if self._raw.startswith(_WORKBOOKS) else " of readings"
        if key not in self._grids and self._raw.startswith(_WORKBOOKS):
            from zoo.reader.workbooks.grid import grid

            self._grids[key] = grid(self._raw, find_header, options.sheet, options.hidden)
        elif key not in self._grids and options.sheet is not None:
            raise DataError("`sheet` is for a workbook, and this file is not one.")
        elif key not in self._grids:
            self._grids[key] = delimited.grid(
                self._raw, find_header, options.encoding, options.delimiter
            )
        return self._grids[key]

    def table(self, options: Options) -> Table:
        wear = options.layout == "readings"
        find_header = partial(
            headers.find_header if wear else header.find_header,
            given=[x for x in options.names() if not re.fullmatch("[A-Z]", x)],
        )
        if self._frame and not options.transpose:
            table = self._frame
        else:
            grid = (
                reshape.with_header_row(self._frame)
                if self._frame
                else self.grid(options, find_header)
            )
            if options.range is not None:
                grid = _within(grid, options.range)
            if (
                (wear or not options.layout)
                and reshape.runs_across(grid, header.find_header if wear else find_header)
                if options.transpose is None
                else options.transpose
            ):
                grid = reshape.transposed(grid)
            table = tables.under_header(grid, find_header, options.header_row)
            table = header.with_row_of_units(table)
            if wear or not options.layout:
                table = margins.without_side_blocks(table)
            table = margins.one_table(table, options)
        table = margins.without_margins(table)
        if isinstance(options.stack, int):
            table = reshape.stacked(table, options.stack)
        for name, wanted in options.only.items():
            table = _only(table, name, wanted)
        return table


def _only(table: Table, name: str, wanted: Any) -> Table:
    """Keep the rows that have a label, or one of several. That column is then spent."""
    column = tables.named(table.columns, name)
    labels = [label(x) for x in (wanted if isinstance(wanted, list | tuple) else [wanted])]
    codes, held = cells.filled_in(column).distinct
    kept = np.isin(list(map(words.key, held)), list(map(words.key, labels)))[codes]
    if not kept.any():
        shown = ", ".join(map(tables.quoted, held[:10]))
        raise DataError(
            f"`only` finds no {' or '.join(labels)} in {column.title}, which has {shown}."
        )
    is_spent = (
        not labels[1:] and cells.kind(column) != "stress" and not cells.could_be_stresses(column)
    )
    note = left_out(f"{(~kept).sum()} row(s)", f"their {column.title} is not {' or '.join(labels)}")
    columns = [cells.filled_in(c) if c is column else c for c in table.columns]
    columns = [c[kept] for c in columns if not (is_spent and c.name == column.name)]
    return replace(table, columns=columns, notes=[*table.notes, note])


def _within(grid: Table, cell_range: str) -> Table:
    found = re.fullmatch(
        r"([A-Z]{1,3})(\d*):([A-Z]{1,3})(\d*)", str(cell_range).upper().replace("$", "").strip()
    )
    if not found:
        raise DataError(f"`range` must name two corners, such as A5:C20; not {cell_range!r}.")
    low, high = ((len(each), each) for each in (found[1], found[3]))
    columns = [each for each in grid.columns if low <= (len(each.letter), each.letter) <= high]
    numbers = grid.columns[0].text.index.to_numpy() if grid.columns else np.zeros(0)
    kept = (numbers >= int(found[2] or 1)) & (numbers <= float(found[4] or np.inf))
    return replace(
        grid,
        columns=[each[kept] for each in columns],
        notes=[*grid.notes, Note.on(LEFT_OUT, f"Only the cells {found[0]} are read.")],
    )


def _bytes(source: Any) -> tuple[bytes, str | None]:
    name = None
    if hasattr(source, "read"):
        raw = source.read(tables.MAX_BYTES + 1)
        raw = raw.encode() if isinstance(raw, str) else raw
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        # A name that is not valid Unicode could be neither printed nor saved.
        name = path.name.encode(errors="replace").decode()
        try:
            with path.open("rb") as file:
                raw = file.read(tables.MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            raise DataError(f"Cannot read {source}: {getattr(error, 'strerror', error)}.") from None
    else:
        raise DataError(f"Expected a file's path or a DataFrame, not {type(source).__name__}.")
    if len(raw) > tables.MAX_BYTES:
        raise DataError("The file is larger than 100 MB, the limit.")
    if raw.startswith(SAVED):
        raise DataError(
            "This is a saved answer, and not a table. `zoo.load_answer` opens it. To repeat its "
            "analysis on a new table, give it as `like`."
        )
    return raw, name
