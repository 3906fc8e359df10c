"""XLS, by xlrd. It holds at most 65,536 rows of 256 cells, which bounds a stray cell's cost."""

import io
from collections.abc import Iterable
from functools import partial
from typing import Any

import xlrd

from zoo.reader.workbooks.sheet import Details, Row, Worksheet, as_shown, filled


def sheets(raw: bytes) -> list[Worksheet]:
    book = xlrd.open_workbook(file_contents=raw, formatting_info=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        code = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        if (shown := as_shown(cell.value, code)) is not None:
            return shown
        is_date = cell.ctype == xlrd.XL_CELL_DATE
        return xlrd.xldate_as_datetime(cell.value, book.datemode) if is_date else cell.value

    def rows(sheet: Any) -> Iterable[Row]:
        return filled(list(map(value, row)) for row in sheet.get_rows())

    def details(sheet: Any) -> Details:
        merged = [(column, first + 1, last) for first, last, column, _ in sheet.merged_cells]
        hidden = [range(at + 1, at + 2) for at, row in sheet.rowinfo_map.items() if row.hidden]
        return Details(merged, hidden)

    return [Worksheet(x.name, partial(rows, x), partial(details, x)) for x in book.sheets()]
