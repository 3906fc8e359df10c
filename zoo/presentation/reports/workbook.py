"""A report as a workbook: a sheet for its first page, one for the appendix, and one of data."""

import io
import math
import re

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.worksheet.worksheet import Worksheet

from zoo.presentation import spreadsheets
from zoo.presentation.plots.selection import INCHES
from zoo.presentation.reports import blocks
from zoo.presentation.reports.blocks import Block, Document
from zoo.presentation.spreadsheets import BOLD, font
from zoo.presentation.text import PrintedTable

_WIDTHS = (26, 13, 13, 13, 13, 13, 13)
"""In characters. The first three columns are half of the sheet."""
_LAST, _HALF = len(_WIDTHS), 4
_POINTS_A_LINE, _PLOT_PIXELS = 15, 355
_NUMBER = re.compile(r"-?\d{1,3}(?:,\d{3})*(?:\.(\d+))?|-?\d(?:\.\d+)?e[-+]\d+")


class _Sheet:
    """It is filled from the top."""

    def __init__(self, sheet: Worksheet, title: str, pages: int) -> None:
        """It prints on so many pages, or with 0 on as many as it needs."""
        self.sheet, self.row = sheet, 1
        sheet.sheet_view.showGridLines = False
        sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, pages
        for letter, width in zip("ABCDEFG", _WIDTHS, strict=True):
            sheet.column_dimensions[letter].width = width
        self._text(title, 1, _LAST, font(bold=True, size=16))
        self.row += 1

    def _text(self, text: str, first: int, last: int, face: Font | None = None) -> None:
        """Across some columns, in a row that is tall enough: none grows to fit merged cells."""
        cell = spreadsheets.put(self.sheet, self.row, first, text)
        cell.alignment, cell.font = Alignment(wrap_text=True, vertical="top"), face or font()
        if last > first:
            self.sheet.merge_cells(None, self.row, first, self.row, last)
        size, width = (cell.font.size or 11) / 11, sum(_WIDTHS[first - 1 : last]) or _WIDTHS[-1]
        lines = sum(math.ceil(1.1 * size * len(line) / width) or 1 for line in text.split("\n"))
        row = self.sheet.row_dimensions[self.row]
        row.height = max(row.height or 0, min(lines * size * _POINTS_A_LINE, 409))

    def _table(self, block: PrintedTable) -> None:
        for texts in (block.heads, *block.rows):
            for at, text in enumerate(texts, 1):
                self._text(text, at, at, BOLD if texts is block.heads else None)
                cell = self.sheet.cell(self.row, at)
                if at > 1:
                    cell.alignment = Alignment("right", "top", wrap_text=True)
                if at > 1 and texts is not block.heads and (match := _NUMBER.fullmatch(text)):
                    cell.value, cell.quotePrefix = float(text.replace(",", "")), False
                    places = f".{'0' * len(match[1])}" if match[1] else ""
                    cell.number_format = "0.000E+00" if "e" in text else f"#,##0{places}"
            self.row += 1

    def _plots(self, block: blocks.Plots) -> None:
        height = _PLOT_PIXELS * INCHES[1] / INCHES[0]
        for start in range(0, len(block.each), 2):
            pair = list(zip(block.each[start:], ((1, _HALF - 1), (_HALF, _LAST)), strict=False))
            self.sheet.row_dimensions[self.row].height = 0.75 * height + 6
            for plot, (first, _) in pair:
                image = Image(io.BytesIO(plot.picture("png")))
                image.width, image.height = _PLOT_PIXELS, height
                self.sheet.add_image(image, self.sheet.cell(self.row, first).coordinate)
            self.row += 1
            for plot, (first, last) in pair:
                self._text(plot.caption, first, last, font(size=9, color="555555"))
            self.row += 1

    def _signatures(self, block: blocks.Signatures) -> None:
        for role in block.roles:
            self._text(role, 1, 1, BOLD)
            for at, blank in enumerate(block.blanks, 1):
                self._text(blank, 2 * at, 2 * at + 1, font(size=9, color="555555"))
            for cell in self.sheet[self.row]:
                cell.border = Border(bottom=Side("thin"))
            self.sheet.row_dimensions[self.row].height = 36
            self.row += 1

    def add(self, block: Block) -> None:
        match block:
            case blocks.Heading():
                self.row += 1
                self._text(block.text, 1, _LAST, font(bold=True, size=13))
            case blocks.Paragraph():
                self._text(block.text, 1, _LAST, font(size=13) if block.large else None)
                if fill := blocks.TONES.get(block.tone):
                    self.sheet.cell(self.row, 1).fill = PatternFill("solid", fill)
            case blocks.Facts():
                for name, text in block.rows:
                    self._text(name, 1, 1, BOLD)
                    self._text(text, 2, _LAST)
                    self.row += 1
            case blocks.Plots():
                self._plots(block)
            case blocks.Signatures():
                self._signatures(block)
            case blocks.DataRows():
                spreadsheets.put_frame(self.sheet.parent.create_sheet("Data"), block.frame)
                self._text("The rows are on the sheet Data.", 1, _LAST)
            case PrintedTable():
                self._table(block)
        self.row += 1


def report(document: Document) -> bytes:
    book = Workbook()
    book.active.title = "Summary"
    first = _Sheet(book.active, document.title, 1)
    appendix = _Sheet(book.create_sheet("Appendix"), "Appendix", 0)
    for sheet, content in ((first, document.first_page), (appendix, document.appendix)):
        for block in content:
            sheet.add(block)
    return spreadsheets.as_bytes(book)
