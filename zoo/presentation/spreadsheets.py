"""Writing cells, so that no text of a user's is ever taken for a formula."""

import io
import math
from functools import partial
from typing import TYPE_CHECKING, Any

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from zoo.files import AUTHOR
from zoo.presentation.text import for_xml

if TYPE_CHECKING:
    import pandas as pd

font = partial(Font, name="Calibri", size=11)
BOLD = font(bold=True)
_WIDEST = 60


def put(sheet: Worksheet, row: int, column: int, value: Any) -> Cell:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        cell.value = for_xml(value)
        cell.data_type = "s"
        # So that it stays text when it is edited, too.
        cell.quotePrefix = value.startswith(("=", "+", "-", "@"))
    elif value is not None and math.isfinite(value):
        cell.value = value
    return cell


def put_frame(sheet: Worksheet, frame: "pd.DataFrame") -> None:
    """As the whole of a sheet."""
    rows = [list(map(str, frame.columns)), *frame.astype(object).to_numpy().tolist()]
    for column, cells in enumerate(zip(*rows, strict=True), 1):
        for row, value in enumerate(cells, 1):
            put(sheet, row, column, value)
        sheet.cell(1, column).font = BOLD
        longest = max(len(value) if isinstance(value, str) else 10 for value in cells)
        sheet.column_dimensions[get_column_letter(column)].width = min(longest + 3, _WIDEST)
    sheet.freeze_panes = "A2"


def as_bytes(book: Workbook) -> bytes:
    book.properties.creator = AUTHOR
    book.save(written := io.BytesIO())
    return written.getvalue()


def as_csv(frame: "pd.DataFrame") -> bytes:
    """Text that begins as a formula does gets an apostrophe. The mark tells Excel it is UTF-8."""

    def guarded(value: Any) -> Any:
        begins = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if begins else value

    text = frame.map(guarded).rename(columns=guarded).to_csv(index=False)
    return text.encode("utf-8-sig", "replace")
