"""XLS, by calamine, which shows neither hidden rows nor formatting.

The format holds at most 65,536 rows of 256 cells, which bounds what a stray cell can cost.
"""

import io
from collections.abc import Iterable
from functools import partial

from zoo.reading.workbooks.sheet import Details, Row, Sheet, filled


def sheets(raw: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows(title: str) -> Iterable[Row]:
        return filled(book.get_sheet_by_name(title).to_python(skip_empty_area=False))

    def details(title: str) -> Details:
        merged = book.get_sheet_by_name(title).merged_cell_ranges or ()
        return Details([(column, first + 1, last + 1) for (first, column), (last, _) in merged])

    return [
        Sheet(title, partial(rows, title), partial(details, title)) for title in book.sheet_names
    ]
