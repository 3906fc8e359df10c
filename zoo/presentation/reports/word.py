"""A report as a Word document."""

import datetime
import io

import docx
from docx.document import Document as WordFile
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Mm, Pt, RGBColor
from docx.table import Table
from docx.text.paragraph import Paragraph as WordParagraph

from zoo.files import AUTHOR
from zoo.presentation.reports import blocks
from zoo.presentation.reports.blocks import Block, Document
from zoo.presentation.text import PrintedTable, for_xml

# In millimetres. What fits within these also prints on Letter paper.
_PAGE, _MARGIN = (210, 297), 16
_WIDTH = _PAGE[0] - 2 * _MARGIN
_GREY = RGBColor(0x55, 0x55, 0x55)


def _element(tag: str, **attributes: str) -> BaseOxmlElement:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): text for name, text in attributes.items()})


def _write(paragraph: WordParagraph, text: str, *, bold: bool = False, quiet: bool = False) -> None:
    run = paragraph.add_run(for_xml(text))
    run.bold = bold
    if quiet:
        run.font.size, run.font.color.rgb = Pt(8), _GREY


def _paragraph(file: WordFile, block: blocks.Paragraph) -> None:
    paragraph = file.add_paragraph()
    if fill := blocks.TONES.get(block.tone):
        paragraph.paragraph_format.element.get_or_add_pPr().append(
            _element("shd", val="clear", color="auto", fill=fill)
        )
    paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = Pt(4)
    _write(paragraph, block.text, quiet=block.tone == "quiet")
    if block.large:
        paragraph.runs[0].font.size = Pt(12)
    if block.tone == "code":
        paragraph.runs[0].font.name = "Courier New"


def _grid(file: WordFile, rows: int, widths: list[float], style: str | None) -> Table:
    """The widths are shares of the page's."""
    table = file.add_table(rows, len(widths), style)
    table.autofit = False
    for column, share in zip(table.columns, widths, strict=True):
        column.width = Mm(share * _WIDTH)
    for row in table.rows:
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        for cell, share in zip(row.cells, widths, strict=True):
            cell.width = Mm(share * _WIDTH)
    # Word joins two tables that have nothing between them.
    file.add_paragraph().paragraph_format.line_spacing = Pt(6)
    return table


def _table(file: WordFile, block: PrintedTable, first: float) -> None:
    rest = len(block.heads) - 1
    widths = [first, *[min(0.17, (1 - first) / max(rest, 1))] * rest]
    table = _grid(file, len(block.rows) + 1, widths, "Table Grid")
    table.rows[0]._tr.get_or_add_trPr().append(_element("tblHeader"))
    for number, (row, texts) in enumerate(zip(table.rows, [block.heads, *block.rows], strict=True)):
        for at, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            _write(paragraph, text, bold=not number)
            paragraph.paragraph_format.keep_with_next = not number
            if at:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT


def _facts(file: WordFile, block: blocks.Facts) -> None:
    table = _grid(file, len(block.rows), [0.18, 0.82], "Table Grid")
    for row, (name, text) in zip(table.rows, block.rows, strict=True):
        _write(row.cells[0].paragraphs[0], name, bold=True)
        _write(row.cells[1].paragraphs[0], text)


def _plots(file: WordFile, block: blocks.Plots) -> None:
    table = _grid(file, (len(block.each) + 1) // 2, [0.5, 0.5], None)
    for at, plot in enumerate(block.each):
        cell, picture = table.cell(*divmod(at, 2)), io.BytesIO(plot.picture("png"))
        cell.paragraphs[0].add_run().add_picture(picture, Mm(_WIDTH / 2 - 6))
        _write(cell.add_paragraph(), plot.caption, quiet=True)


def _signatures(file: WordFile, block: blocks.Signatures) -> None:
    widths = [0.18, *[0.82 / len(block.blanks)] * len(block.blanks)]
    table = _grid(file, len(block.roles), widths, "Table Grid")
    for row, role in zip(table.rows, block.roles, strict=True):
        row.height = Mm(12)
        _write(row.cells[0].paragraphs[0], role, bold=True)
        for cell, blank in zip(row.cells[1:], block.blanks, strict=True):
            _write(cell.paragraphs[0], blank, quiet=True)


def _add(file: WordFile, block: Block) -> None:
    match block:
        case blocks.Heading():
            file.add_heading(block.text, 2)
        case blocks.Paragraph():
            _paragraph(file, block)
        case blocks.Facts():
            _facts(file, block)
        case blocks.Plots():
            _plots(file, block)
        case blocks.Signatures():
            _signatures(file, block)
        case blocks.DataRows():
            _table(file, block.as_table(), min(0.17, 1 / len(block.frame.columns)))
        case PrintedTable():
            _table(file, block, 0.36)


def _number_pages(footer: WordParagraph) -> None:
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    for words, field in (("Page ", "PAGE"), (" of ", "NUMPAGES")):
        footer.add_run(words)
        number = _element("fldSimple", instr=field)
        number.append(footer.add_run("1")._r)
        footer._p.append(number)


def report(document: Document) -> bytes:
    file = docx.Document()
    section, normal = file.sections[0], file.styles["Normal"]
    section.page_width, section.page_height = map(Mm, _PAGE)
    section.left_margin = section.right_margin = Mm(_MARGIN)
    section.top_margin = section.bottom_margin = Mm(_MARGIN)
    section.footer_distance = Mm(_MARGIN / 2)
    normal.font.name, normal.font.size = "Arial", Pt(9)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(1), 1.0
    properties = file.core_properties
    properties.author, properties.comments = AUTHOR, ""
    properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
    properties.last_modified_by = AUTHOR
    _number_pages(section.footer.paragraphs[0])
    properties.title = for_xml(document.title)[:255]
    for title, content in ((document.title, document.first_page), ("Appendix", document.appendix)):
        heading = file.add_heading(for_xml(title), 1).paragraph_format
        heading.space_before, heading.space_after = Pt(0), Pt(6)
        heading.page_break_before = content is document.appendix
        for block in content:
            _add(file, block)
    file.save(written := io.BytesIO())
    return written.getvalue()
