"""From the bytes of a CSV or TSV file to a grid of cells."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice

import chardet
import pyarrow as pa
from pyarrow import compute as arrow
from pyarrow import csv as arrow_csv

from zoo.errors import DataError
from zoo.reader import table
from zoo.reader.doubts import Unsure
from zoo.reader.table import Column, HeaderFinder, Table

DELIMITERS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars"}
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030"]
# A character that cannot be in the text, for a file with one column.
_NO_DELIMITER = "\x1f"
_PADDING = " \t\u00a0\u202f\u200b\ufeff\u3000"
_SAMPLE = 500_000
# The fence round a table pasted from Markdown, and the rule under its header.
_MARKUP = re.compile(r"^ *(?:```\w*|(?=.*---)(?=.*[|+])[-|+: ]+) *$", re.MULTILINE)


def decode(raw: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and its code page if that had to be guessed."""
    # Plain ASCII tells nothing of the encoding, and a long table may have little else.
    telling = b"\n".join(
        re.findall(rb"(?m)^[\x01-\t\x0b-\x7f]*[\0\x80-\xff].*", raw)[:2000]
        if not raw.isascii()
        else []
    )
    sample = raw[:_SAMPLE] if b"\0" in raw[:100] else telling
    found = (
        encoding
        or chardet.detect(sample or raw[:20], include_encodings=_ENCODINGS + _CODE_PAGES)[
            "encoding"
        ]
    )
    try:
        # Old DOS programs end a file with Ctrl-Z.
        text = raw.decode(found or "utf-8").lstrip("\ufeff").rstrip("\x1a\0")
    except LookupError:
        raise DataError(f"`encoding` must name one, such as cp1252; not {encoding!r}.") from None
    except ValueError:
        text = "\0"
    if "\0" in text or _NO_DELIMITER in text:
        raise DataError(
            "The file holds bytes that are not text. Save it as CSV or XLSX, or give `encoding`."
        )
    return text, None if encoding or text.isascii() or "utf" in str(found).lower() else found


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
        delimiter = _delimiter(text[: csv.field_size_limit()], find_header)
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
    return Table(columns, delimiter, notes)


def _delimiter(sample: str, find_header: HeaderFinder) -> str:
    """The one under which the header names the most roles, or else splits the rows evenly."""

    def merit(delimiter: str) -> tuple[bool, int, float]:
        reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
        records = ([cell.strip() for cell in row] for row in reader)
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
    """Arrow is fast, but needs even rows and would let a stray quotation mark swallow some."""
    head = text[:_SAMPLE].partition("\n")[0].count(delimiter) + 1
    if '"' not in text:
        with suppress(pa.ArrowInvalid):
            return _arrow(text, delimiter, head)
    # A space after a closing quote is harmless, but the strict reader would refuse it.
    text = re.sub(f'" +(?=[{re.escape(delimiter)}\n])', '"', text) if delimiter != " " else text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error:
        raise DataError(
            f"Line {len(rows) + 1} cannot be split into cells. Look for a stray quotation mark."
        ) from None
    if (width := max(map(len, rows))) * len(rows) > table.MAX_BYTES:
        raise _too_wide(width)
    writer = csv.writer(even := io.StringIO(), delimiter=delimiter, lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return _arrow(even.getvalue(), delimiter, width)


def _arrow(text: str, delimiter: str, width: int) -> pa.Table:
    if width > table.MAX_COLUMNS:
        raise _too_wide(width)
    names = [str(at) for at in range(width)]
    return arrow_csv.read_csv(
        pa.BufferReader(text.encode()),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=8 * _SAMPLE),
        arrow_csv.ParseOptions(
            delimiter=delimiter, newlines_in_values='"' in text, ignore_empty_lines=False
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    )


def _too_wide(width: int) -> DataError:
    return DataError(f"A row has {width:,} cells, too many to read. Put each unit on its own row.")
