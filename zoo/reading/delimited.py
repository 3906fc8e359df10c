"""From the bytes of a CSV or TSV file to a grid of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import charset_normalizer
import pyarrow as pa
from pyarrow import compute as arrow
from pyarrow import csv as arrow_csv

from zoo.errors import DataError
from zoo.reading import table
from zoo.reading.doubts import Unsure
from zoo.reading.table import Column, HeaderFinder, Table

DELIMITERS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
WESTERN = "cp1252"
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp932", "cp936", "cp949", "cp950"]
# A character that cannot be in the text, for a file with one column.
_NO_DELIMITER = "\x1f"
_PADDING = " \t\u00a0\u202f\u200b\ufeff\u3000"
_SAMPLE = 500_000
# The fence round a table pasted from Markdown, and the rule under its header.
_MARKUP = re.compile(r"^ *(?:```\w*|(?=.*---)(?=.*[|+])[-|+: ]+) *$", re.MULTILINE)


def decode(raw: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and its code page if that had to be guessed."""
    marked = encoding or next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if marked is None and raw[:2000].count(0) > len(raw[:2000]) / 4:
        marked = "utf-16-le" if raw[1:2000:2].count(0) > raw[:2000:2].count(0) else "utf-16-be"
    try:
        text, guessed = raw.decode(marked or "utf-8"), None
    except LookupError:
        raise DataError(f"`encoding` must name one, such as cp1252; not {encoding!r}.") from None
    except ValueError:
        if marked:
            raise DataError(f"The file is not valid {marked} text. Give its `encoding`.") from None
        text, guessed = _by_code_page(raw)
    # Old DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text or _NO_DELIMITER in text:
        raise DataError(
            "The file holds NUL or other bytes that are not text. Save it as CSV or XLSX."
        )
    return text, guessed


def _by_code_page(raw: bytes) -> tuple[str, str]:
    sample = raw[:_SAMPLE]
    if re.search(rb"\xc3[\x80-\xbf]", sample) and not re.search(rb"[\xc0-\xff]{3}", sample):
        # UTF-8 into which a Windows program has put a letter or two.
        strays = {0xDC00 + b: bytes([b]).decode(WESTERN, "replace") for b in range(128, 256)}
        return raw.decode(errors="surrogateescape").translate(strays), WESTERN
    # Western text has accents here and there, and detectors do badly on so little evidence.
    page = WESTERN
    if re.search(rb"[\x81\x83\x8d\x8f\x90\x9d]|[\xa1-\xff]{4}", sample):
        best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        page = best.encoding if best else "cp1251"
    return raw.decode(page, "replace"), page


def grid(
    raw: bytes, find_header: HeaderFinder, encoding: str | None, delimiter: str | None
) -> Table:
    text, guessed = decode(raw, encoding)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip()
    if text.count("\n") > table.MAX_LINES:
        raise table.too_many_rows()
    # Some stretch of this length lies wholly inside any line that is twice as long.
    for at in range(0, len(text) - _SAMPLE, _SAMPLE):
        if text.find("\n", at, at + _SAMPLE) < 0:
            raise DataError(
                "A line has too many characters to be a row. Put each unit on its own line."
            )
    if any(mark in text[:_SAMPLE] for mark in ("```", "---")):
        # The lines are emptied and not removed, so that rows keep their numbers.
        text = _MARKUP.sub("", text).rstrip()
    if not text:
        raise DataError("The file is empty.")
    if hint := re.match(r'"?sep=(.)"?(?=\n)', text, re.IGNORECASE):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    if delimiter is None:
        delimiter = _delimiter(text[:_SAMPLE], find_header)
        if not delimiter and all(
            re.search(r"\S  +\S", x) for x in text[:2000].split("\n")[-2:-9:-1] or [""]
        ):
            # Runs of spaces line the columns up.
            text, delimiter = re.sub(r"(?m)^ +", "", text), "\t"
            text = re.sub("  +", delimiter, text)
    elif len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise DataError(
            f"`delimiter` must be one character, such as a semicolon; not {delimiter!r}."
        )
    columns, padded = [], any(each in text for each in _PADDING.replace(delimiter, "") + '"')
    for at, cells in enumerate(_parse(text, delimiter or _NO_DELIMITER).columns):
        cells = arrow.utf8_trim(cells, _PADDING + "\n") if padded else cells
        series = cells.to_pandas().astype("str")
        series.index += 1
        columns.append(Column.lettered(at, Column("", series)))
    notes = (
        [f"The text was read as {guessed}; if it looks wrong, give `encoding`."] if guessed else []
    )
    return Table(columns, delimiter, notes, guessed)


def _records(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    lines = (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    start = 1
    try:
        for record in reader:
            yield record
            start = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"Line {start} cannot be split into cells ({error}). Look there for a stray quotation "
            "mark."
        ) from None


def _delimiter(sample: str, find_header: HeaderFinder) -> str:
    """The one under which the header names the most roles, or else splits the rows evenly."""

    def merit(delimiter: str) -> tuple[bool, int, float]:
        records = ([cell.strip() for cell in row] for row in _records(sample, delimiter))
        rows = list(islice(filter(any, records), table.HEAD_ROWS))
        at, roles = find_header(rows)
        if not (body := rows[at or 0 :]) or len(body[0]) < 2:
            return False, 0, 0
        even = sum(len(row) == len(body[0]) for row in body) / len(body)
        # "Time, h" over lone numbers is one column; so are lone numbers with decimal commas.
        splits = any(len(row) > 1 for row in body[1:]) and (
            at is not None or delimiter != "," or len(body[0]) > 3
        )
        return splits, roles, even

    merits = {each: merit(each) for each in DELIMITERS if each in sample}
    best = max(merits, key=merits.__getitem__, default="")
    if best and merits[best][0]:
        return best
    if (
        "," in merits
        and find_header([[line] for line in sample.split("\n", 9)[:9] if line])[0] is None
    ):
        raise Unsure(
            "The file has no header, so its commas may part columns or mark decimals.",
            {
                "commas part the columns": {"delimiter": ","},
                "they are decimal commas": {"delimiter": ";"},
            },
        )
    return ""


def _parse(text: str, delimiter: str) -> pa.Table:
    """Arrow is fast, but needs even rows and would let an unclosed quote swallow the rest."""
    if '"' not in text:
        try:
            return _arrow(
                text.encode(), delimiter, text[:_SAMPLE].partition("\n")[0].count(delimiter) + 1
            )
        except pa.ArrowInvalid:
            pass
    # A space after a closing quote is harmless, but the strict reader would refuse it.
    text = re.sub(f'" +(?=[{re.escape(delimiter)}\n])', '"', text) if delimiter != " " else text
    sizes = [len(record) for record in _records(text, delimiter, strict=True)]
    width, even = max(sizes), io.StringIO()
    if width * len(sizes) > table.MAX_BYTES:
        raise _too_wide(width)
    rows = (record + [""] * (width - len(record)) for record in _records(text, delimiter))
    csv.writer(even, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return _arrow(even.getvalue().encode(), delimiter, width)


def _arrow(raw: bytes, delimiter: str, width: int) -> pa.Table:
    if width > table.MAX_COLUMNS:
        raise _too_wide(width)
    names = [str(at) for at in range(width)]
    return arrow_csv.read_csv(
        pa.BufferReader(raw),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=8 * _SAMPLE),
        arrow_csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=b'"' in raw, ignore_empty_lines=False
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    )


def _too_wide(width: int) -> DataError:
    return DataError(f"A row has {width:,} cells, too many to read. Put each unit on its own row.")
