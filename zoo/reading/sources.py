"""From a path, an open file or a DataFrame to one table under its header."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo import arguments
from zoo.errors import DataError
from zoo.reading import delimited, margins, names
from zoo.reading import table as tables
from zoo.reading.options import Options
from zoo.reading.table import Table

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def table(
    source: Any,
    options: Options,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header_row: int | None = None,
    cell_range: str | None = None,
) -> tuple[Table, str | None]:
    """The table, and the file's name."""
    if isinstance(source, pd.DataFrame):
        return margins.without_margins(tables.from_frame(source)), None
    raw, name = _bytes(source)
    find_header = partial(names.find_header, given=options.names())
    if raw.startswith(_WORKBOOKS):
        from zoo.reading import workbook

        grid = workbook.grid(raw, find_header, sheet, options.hidden)
    elif sheet is not None:
        raise DataError("`sheet` is for a workbook, and this file is not one.")
    else:
        grid = delimited.grid(raw, find_header, encoding, delimiter)
    if cell_range is not None:
        grid = _within(grid, cell_range)
    if header_row is not None:
        header_row = arguments.whole("header_row", header_row, 1)
    found = names.with_row_of_units(tables.under_header(grid, find_header, header_row))
    return margins.without_margins(margins.one_table(found, found.above)), name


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
        notes=[*grid.notes, f"Only the cells {found[0]} are read."],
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
    return raw, name
