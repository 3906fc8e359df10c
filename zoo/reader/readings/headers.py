"""What the headers of a table of readings say."""

import re
from collections.abc import Collection

import numpy as np

from zoo.reader import cells, header, names, vocabulary
from zoo.reader.table import Column, Rows

AT_START = "(?i)" + vocabulary.pattern("at_start")
_MOMENT = re.compile(
    rf"(?:t ?=? ?|(?P<before>{names.TIME_UNITS})[ _]?|(?P<words>\D*(?:\bat |after |@ ?|nach |_)))?"
    rf"(?P<number>\d[\d.,]*)[ _-]?(?P<after>{names.TIME_UNITS})?\.?(?: ?[(\[].*[)\]])?",
    re.IGNORECASE,
)
_SEARCHED = 30


def moment(text: str) -> tuple[str, str | None] | None:
    """The time that a header gives, and its unit: "500", "500 h", "Week 4" or "Initial"."""
    if re.fullmatch(AT_START, text):
        return "0", None
    if (found := _MOMENT.fullmatch(text[:200])) is None:
        return None
    unit = found["before"] or found["after"]
    # "Unit_3" and "H1" number things, and are no times.
    if (found["words"] and not unit) or len(found["before"] or "") == 1:
        return None
    return found["number"], unit and unit.lower()


def find_header(rows: Rows, given: Collection[str] = ()) -> tuple[int | None, int]:
    """As for lives, but the times of reading or the units' numbers may be the header."""
    for at, row in enumerate(rows[: min(_SEARCHED, len(rows) - 1)]):
        if len(timed := [column for column, cell in enumerate(row) if moment(cell)]) < 2:
            continue
        above = rows[at - 1] if at else ()
        if all(column < len(above) and above[column] for column in timed):
            break
        times = [cells.number((moment(row[column]) or ("",))[0]) for column in timed]
        lead = next(cell for cell in row if cell)
        rising = len(timed) > 2 and (np.diff(times) > 0).all() and timed[0] > 0
        if rising or (names.kind(lead) in names.TIMES and not names.is_numeric(row[timed[0] - 1])):
            return at, len(timed)
        break
    return header.find_header(rows, given)


def stem(column: Column) -> str:
    """A header without the number or the letter that tells one unit from another."""
    bare = re.sub(r"\s*[(\[].*", "", column.name)
    return re.sub(r"(?:[ _#-]*\d+[a-z]?|(?:^|[ _#-])[A-Za-z])$", "", bare).strip()


def is_numbered(column: Column) -> bool:
    """Whether a header is one of several that differ by a number or a letter, as "LED 2" is."""
    return stem(column) != re.sub(r"\s*[(\[].*", "", column.name).strip()
