"""From cells to numbers, under the one way of writing them that a table uses."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from zoo.errors import DataError
from zoo.reader.table import Column, as_floats, unquoted

BLANKS = ("*", "-", "–", "—", ".", "na", "n/a", "#n/a", "nan", "null", "none")
_SPACES = " '’\u00a0\u202f\u2009"
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")
_DOUBTFUL = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"


def _pattern(decimal: str) -> str:
    group = "[" + _SPACES + ",."[decimal == ","] + "]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    return rf"[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"


def _written(column: Column) -> pd.Series:
    """The cells that hold a number as text."""
    text = (
        column.text if column.numbers is None else column.text.where(np.isnan(column.numbers), "")
    )
    if text.str.contains("[０-９]").any():
        text = text.str.translate(_FULL_WIDTH)
    return text.where(~text.str.lower().isin(BLANKS), "").str.replace("−", "-")


def are_plain(column: Column) -> bool:
    """Whether no cell holds anything but a number."""
    try:
        return column.floats is not None
    except pa.ArrowInvalid:
        return False


def shared_unit(column: Column, pattern: str) -> str | None:
    """A unit that every number in the column carries."""
    cells = column.text[column.filled & ~column.text.str.lower().isin(BLANKS).to_numpy(bool)]
    found = re.search(rf"\d[kKM]??\s*({pattern})$", cells.iloc[0]) if len(cells) else None
    return found[1] if found and cells.str.endswith(found[1]).all() else None


def read(
    columns: Sequence[Column], delimiter: str | None, decimal: str | None
) -> tuple[list[np.ndarray], str]:
    """Each column's numbers, with NaN for a blank, and the decimal mark."""
    if decimal not in (None, ".", ","):
        raise DataError(f"`decimal` must be a point or a comma, not {decimal!r}.")
    if decimal == "." or (decimal is None and delimiter == ","):
        try:
            return [each.floats for each in columns], "."
        except pa.ArrowInvalid:
            pass
    texts = [_written(each) for each in columns]
    decimal = decimal or _decimal_mark(columns, texts, delimiter)
    return [_convert(*each, decimal) for each in zip(columns, texts, strict=True)], decimal


def _decimal_mark(columns: Sequence[Column], texts: list[pd.Series], delimiter: str | None) -> str:
    votes = {".": 0, ",": 0}
    for text in texts:
        marked = text[text.str.contains("[.,]")]
        point, comma = (marked.str.fullmatch(_pattern(mark)) for mark in votes)
        votes["."] += int((point & ~comma).sum())
        votes[","] += int((comma & ~point).sum())
    mark = max(votes, key=votes.__getitem__)
    for column, text in zip(columns, texts, strict=True):
        doubtful = text.str.fullmatch(_DOUBTFUL).to_numpy(bool)
        if votes[mark] or not doubtful.any():
            continue
        # A point is a decimal point where commas part the columns, or in a plain list of decimals.
        if not text.str.contains(",").any() and (
            delimiter == "," or (delimiter == "" and doubtful[(text != "").to_numpy(bool)].all())
        ):
            continue
        raise column.fault(
            doubtful,
            "the separator may mark decimals or thousands, and no other cell settles which.",
            {
                "the decimal mark is a point": {"decimal": "."},
                "the decimal mark is a comma": {"decimal": ","},
            },
        )
    return mark


def _convert(column: Column, text: pd.Series, decimal: str) -> np.ndarray:
    good = (text == "") | text.str.fullmatch(
        _pattern(decimal) + r"|[-+]?(?:[iI]nf(?:inity)?|INF|∞)"
    )
    mark = "point" if decimal == "." else "comma"
    if (bad := ~good.to_numpy(bool)).any():
        problem, cell = f"this is not a number (written with a decimal {mark}).", text[bad].iloc[0]
        if not re.search(r"\d", cell):
            problem += " If such a unit survived the test, it takes `open_values` and `end_time`."
        raise column.fault(
            bad, problem, {"it stands for no time": {"open_values": [unquoted(cell)]}}
        )
    bare = text.str.replace(f"[+{_SPACES}{',.'[decimal == ',']}]", "", regex=True)
    values = as_floats(bare.str.replace(",", ".").str.replace("∞", "inf"))
    return (
        values
        if column.numbers is None
        else np.where(np.isnan(column.numbers), values, column.numbers)
    )
