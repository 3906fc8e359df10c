"""Times as engineers write them: 120+, >1000, 1.2k, 45:10:30, and with a unit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zoo.reading import names, numerals
from zoo.reading.options import Options
from zoo.reading.table import Column, quoted
from zoo.reading.words import Fate

_CLOCK = r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
_DURATION = r"^(?:(\d+) ?d(?:ays?)?,? ?)?(?:(\d+) ?h(?:ours?|rs?)?,? ?)?(?:(\d+) ?m(?:ins?)?)?$"
_STAR = r"(\w)\s*\*$"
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
    doubts: tuple[str, ...] = ()


def times(column: Column, options: Options) -> Times:
    if numerals.are_plain(column) and "-" not in options.given:
        return Times(column)
    # The mark in "1000+ h" goes last, like any other.
    text = column.text.str.replace(r"\+\s*([A-Za-z]+)$", r" \1+", regex=True)
    fate, notes, doubts = np.full(len(text), -1), [], []
    starred = options.given.get("*", Fate.SURVIVED)
    marks = {
        r"(\w)\s*\+$": Fate.SURVIVED,
        r"^()(?:>=?|≥)\s*": Fate.SURVIVED,
        r"^()(?:<=?|≤)\s*": Fate.BEFORE,
        _STAR: starred,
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
            if pattern == _STAR and "*" not in options.given:
                doubts.append(
                    f"In column {quoted(column.name)}, {example} is read as a survivor, but the "
                    "star may point "
                    'to a footnote on a failure. Say which with `censored_values=["*"]` or '
                    '`failed_values=["*"]`.'
                )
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
        doubts += (
            f"Times in column {quoted(column.name)} such as {quoted(column.text[timed].iloc[0])} "
            "are read as hours and "
            'minutes, but may be minutes and seconds. Say which with `time_unit="h"` or '
            '`time_unit="min"`.',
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
