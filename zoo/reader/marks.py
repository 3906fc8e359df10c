"""Times as engineers write them: 120+, >1000, 1.2k, 45:10:30, and with a unit."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zoo.reader import names, numerals, words
from zoo.reader.doubts import Doubt, Ways
from zoo.reader.options import Options
from zoo.reader.table import Column, quoted
from zoo.reader.words import Fate

_CLOCK = r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
_DURATION = r"^(?:(\d+) ?d(?:ays?)?,? ?)?(?:(\d+) ?h(?:ours?|rs?)?,? ?)?(?:(\d+) ?m(?:ins?)?)?$"
_STAR = r"(\w)\s*\*$"
_BRACKETED = r"^\(([\d.,]+)\)$"
_WORD_AFTER = r"^([\d.,]+(?: ?[^\W\d]+)??) ?[(\[,/-]? ?([^\W\d][^\d()\[\]]*?)\.?[)\]]?$"
_SECONDS = {
    "ms": 1e-3,
    "s": 1,
    "min": 60,
    "h": 3600,
    "d": 86400,
    "week": 604800,
    "month": 2629800,
    "y": 31557600,
}
_SUFFIXES = {"k": 1e3, "K": 1e3, "M": 1e6}


@dataclass(frozen=True)
class Times:
    column: Column
    """With bare numbers."""
    factor: np.ndarray | float = 1.0
    fate: np.ndarray | None = None
    """Where a mark gives it; -1 elsewhere."""
    unit: str | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()


def opened(column: Column, options: Options, *, words_too: bool) -> Column:
    """With nothing where a value, or with ``words_too`` any word, stands for no failure."""
    if not options.open_values and not words_too:
        return column
    keys = {words.key(value) or value for value in options.open_values}
    codes, cells = column.distinct
    none = np.array(
        [(words.key(c) or c) in keys or (words_too and not re.search(r"\d", c)) for c in cells]
    )[codes]
    numbers = None if column.numbers is None else np.where(none, np.nan, column.numbers)
    return replace(column, text=column.text.where(~none, ""), numbers=numbers)


def surviving_to(end_time: float, column: Column, options: Options) -> Column:
    """Where a cell says only that its unit did not fail, that unit ran to the end of the test."""
    if not options.open_values and numerals.are_plain(column):
        return column
    codes, cells = column.distinct
    said = np.array(
        [words.speaks_of_survival(cell) and not re.search(r"\d", cell) for cell in cells]
    )[codes]
    said |= column.filled & ~opened(column, options, words_too=False).filled
    numbers = None if column.numbers is None else np.where(said, np.nan, column.numbers)
    return replace(column, text=column.text.where(~said, f"{end_time:.15g}+"), numbers=numbers)


def with_stated_end(ways: Ways, outside: list[str]) -> Ways:
    """Where a word stands for no time, and the text round the table says when the test ended."""
    pattern = r"(?i)\b(?:stopped|ended|terminated|suspended|censored|run-?out)\D{1,20}(\d[\d,]*)"
    ends = [float(x.replace(",", "")) for x in re.findall(pattern, " ".join(outside))[:1]]
    return {
        f"such a unit survived to {end:g}": way | {"end_time": end}
        for way in ways.values()
        for end in ends
        if "open_values" in way
    }


def _words_after(text: pd.Series, options: Options) -> tuple[pd.Series, np.ndarray]:
    """The times without words such as the (S) of "3000 (S)", and the fates that those give."""
    parts = text.str.extract(_WORD_AFTER)
    known = {word: fate for word, fate in words.FATES.items() if len(word) > 1 or word in "fsc"}
    fate = parts[1].map(words.key, na_action="ignore").map(known | dict(options.given))
    # A bare C may be degrees, unless other times have an F.
    if not (parts[1] == "F").any():
        fate = fate.where((parts[1] != "C") | text.str.endswith((")", "]")))
    # An "s" after every time is seconds.
    if (parts[1][text != ""] == "s").all() or (
        (parts[1] == "s").any()
        and parts[1].dropna().map(names.is_unit).sum() > (parts[1] == "s").sum()
    ):
        fate = fate.where(parts[1] != "s")
    return text.where(fate.isna(), parts[0].str.strip()), fate.fillna(-1).to_numpy(int)


def in_one_unit(units: list[str]) -> tuple[np.ndarray, str] | None:
    """The factors that put times in these units into the shortest; None if there are none."""
    seconds = {names.unit_key(unit): size for unit, size in _SECONDS.items()}
    if not all(names.unit_key(unit) in seconds for unit in units):
        return None
    sizes = np.array([seconds[names.unit_key(unit)] for unit in units], float)
    return sizes / sizes.min(), units[sizes.argmin()]


def times(column: Column, options: Options) -> Times:
    if numerals.are_plain(column) and "-" not in options.given:
        return Times(column)
    # The mark in "1000+ h" goes last, like any other.
    text = column.text.str.replace(r"\+\s*([A-Za-z]+)$", r" \1+", regex=True)
    (text, fate), notes, doubts = _words_after(text, options), [], []
    if (fate >= 0).any():
        notes.append(
            f"In a time such as {quoted(column.text[fate >= 0].iloc[0])}, the word is the status."
        )
    starred = options.given.get("*", Fate.SURVIVED)
    marks = {
        r"(\w)\s*\+$": Fate.SURVIVED,
        r"^()(?:>=?|≥)\s*": Fate.SURVIVED,
        r"^()(?:<=?|≤)\s*": Fate.BEFORE,
        _STAR: starred,
        _BRACKETED: options.given.get("()", Fate.SURVIVED),
    }
    marks |= {r"^[-−](\d)": options.given["-"]} if "-" in options.given else {}
    for pattern, meaning in marks.items():
        bare = text.str.replace(pattern, r"\1", regex=True)
        if (marked := (bare != text).to_numpy(bool)).any():
            example = quoted(text[marked].iloc[0])
            what = {Fate.SURVIVED: "a survivor", Fate.BEFORE: "a failure before that time"}.get(
                meaning, "a failure"
            )
            notes.append(f"A time such as {example} is read as {what}.")
            sign = {_STAR: "*", _BRACKETED: "()"}.get(pattern)
            if sign and sign not in options.given:
                doubt = (
                    f"In column {column.title}, {example} is read as a survivor, but the mark may "
                    "point to a footnote on a failure."
                )
                doubts.append(Doubt(doubt, words.settling([sign])))
            text, fate = bare, np.where(marked, meaning, fate)
    text = _as_clock(text)
    found = Times(
        replace(column, text=text),
        fate=fate if (fate >= 0).any() else None,
        notes=tuple(notes),
        doubts=tuple(doubts),
    )
    if text.str.fullmatch(_CLOCK).any():
        return _clock(found, options)
    unit = numerals.shared_unit(found.column, rf"(?i:{names.TIME_UNITS})")
    text = text.str.removesuffix(unit).str.strip() if unit else text
    own = text.str.extract(rf"^([\d.,]+) ?((?i:{names.TIME_UNITS}))$")
    if own[1].notna().all() and (converted := in_one_unit(own[1].tolist())):
        note = f"The times are in several units, and are converted to {converted[1]}."
        bare_times = replace(column, text=own[0].astype("str"))
        return replace(
            found,
            column=bare_times,
            factor=converted[0],
            unit=converted[1],
            notes=(*found.notes, note),
        )
    factor = text.str.extract(r"^[\d.,]+\s?([kKM])$")[0].map(_SUFFIXES).fillna(1).to_numpy(float)
    text = text.where(factor == 1, text.str[:-1].str.strip())
    return replace(found, column=replace(column, text=text), factor=factor, unit=unit)


def _as_clock(text: pd.Series) -> pd.Series:
    """If some cell is such as "2d 4h", every duration in days, hours and minutes, with colons."""
    if not text.str.contains(r"\d ?[dh][a-z]*,? ?\d+ ?[hm]").any():
        return text
    parts = text.str.extract(_DURATION).astype(float)
    minutes = parts.fillna(0).to_numpy() @ [1440, 60, 1]
    clock = [f"{each // 60:.0f}:{each % 60:02.0f}:00" for each in minutes]
    return text.where(parts.isna().all(axis=1), pd.Series(clock, text.index, dtype="str"))


def _clock(found: Times, options: Options) -> Times:
    column = found.column
    fields = column.text.str.replace(",", ".").str.extract(f"^{_CLOCK}$").astype(float).to_numpy()
    timed, two = ~np.isnan(fields[:, 0]), np.isnan(fields[:, 2]).all()
    column.refuse(
        column.filled & ~timed & column.text.str.contains(r"\d").to_numpy(bool),
        "the other times here are written with colons, so this one's unit is not known.",
    )
    said = options.time_unit or names.time_unit(column.name) or ""
    in_minutes = two and (
        names.unit_key(said) == names.unit_key("min") or said.casefold() == "mm:ss"
    )
    doubts = found.doubts
    if two and not said:
        text = (
            f"Times in column {column.title} such as {quoted(column.text[timed].iloc[0])} are "
            "read as hours and minutes."
        )
        doubts += (
            Doubt(
                text,
                {
                    "they are minutes and seconds": {"time_unit": "min"},
                    "that is so": {"time_unit": "h"},
                },
            ),
        )
    values = np.where(timed, np.nan_to_num(fields) @ [1, 1 / 60, 1 / 3600], np.nan)
    bare = replace(
        column,
        text=column.text.where(~timed, pd.Series(values, column.text.index).astype("str")),
        numbers=values,
    )
    return replace(
        found,
        column=bare,
        unit="min" if in_minutes else "h",
        doubts=doubts,
        notes=(
            *found.notes,
            f"Times with colons are read in {'minutes' if in_minutes else 'hours'}.",
        ),
    )
