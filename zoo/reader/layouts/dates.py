"""A date at each end of life."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from zoo.errors import DataError
from zoo.reader import account, cells, marks, names, numerals, vocabulary
from zoo.reader.doubts import Unsure
from zoo.reader.options import Options
from zoo.reader.table import Column, Table, giving, listed, named, quoted

_AMBIGUOUS = r"^(\d\d?)([-/.])(\d\d?)[-/.]\d"


def _from_day_numbers(table: Table, told: bool) -> Table:
    """A date that has lost its format is a count of days. A header must show that it is one."""
    counted = [column for column in table.columns if cells.may_be_day_numbers(column)]
    said = any("date" in c.name.lower() for c in counted)
    said &= not any(names.unknown_words(c.name, "date") for c in counted)
    if not (counted and told) and (len(counted) != 2 or not said):
        return table

    def as_dates(column: Column) -> Column:
        numbers = np.array(list(map(cells.number, column.distinct[1])))[column.distinct[0]]
        days = pd.to_datetime(
            np.where(numbers < 1e5, numbers, np.nan), unit="D", origin="1899-12-30"
        )
        text = column.text.where(days.isna(), days.strftime("%Y-%m-%d"))
        return Column.of(column.name, text.tolist(), column.text.index.to_numpy())

    return replace(
        table,
        columns=[as_dates(column) if column in counted else column for column in table.columns],
        notes=[*table.notes, f"{listed(counted)} hold dates, saved as a spreadsheet's numbers."],
    )


def in_days(table: Table, options: Options) -> tuple[Table, Options] | None:
    table = _from_day_numbers(table, options.layout == "dates")
    dated = [
        each
        for each in table.columns
        if cells.are_dates(each) and each.name not in options.names("ignore")
    ]
    start, end = (
        named(table.columns, options.chosen[role]) if options.chosen.get(role) else None
        for role in ("origin", "time")
    )
    timed = any(
        cells.kind(each) in names.TIMES and cells.could_be_times(each) for each in table.columns
    )
    if not dated or (end not in dated if end else timed):
        return None
    start, end = _ends(table, dated, start, end)
    told = {"life runs from the one date to the other": giving(origin=start, time=end)}
    ends = () if options.chosen.keys() & {"origin", "time"} else (start, end)
    doubts = [*table.doubts, *(d for c in ends for d in account.of_header(c, "date", told))]
    present = [named(table.columns, name) for name in options.names("present")]
    began, ended, *seen = _parsed(
        [start, marks.opened(end, options, words_too=bool(present)), *present], options
    )
    start.refuse(np.isnat(began), "the date at which life began is missing.")
    still = np.isnat(ended)
    if seen:
        ended = np.where(still, seen[0], ended)
    if np.isnat(ended).any() and options.as_of is None:
        stated = re.findall(r"\d{4}-\d\d-\d\d", " ".join(table.outside))[:2]
        raise end.fault(
            np.isnat(ended),
            "this unit has no end, so its age is unknown. It takes `as_of`, the date on which the "
            "records close, with its year first.",
            {f"they close on {date}, which the file mentions": {"as_of": date} for date in stated}
            | {
                f"such a unit was still working on its date in {other.title}": giving(
                    origin=start, time=end, present=other
                )
                for other in dated
                if other not in (start, end, *present)
            },
        )
    if np.isnat(ended).any():
        ended = np.where(np.isnat(ended), _closing(options.as_of), ended)
    days = (ended - began) / np.timedelta64(1, "D")
    end.refuse(
        days < 0,
        f"life would end before it began, at the date in {quoted(start.name)}"
        + ", or after `as_of`" * bool((days < 0)[still].any())
        + ".",
    )
    # A survivor is marked as it would be by hand.
    text = [f"{each:.15g}{'+' * mark}" for each, mark in zip(days, still.tolist(), strict=True)]
    life = replace(Column.of("Age (days)", text, start.text.index.to_numpy()), numbers=days)
    notes = [f"Life is the days from {quoted(start.name)} to {quoted(end.name)}."]
    notes += [
        f"The {still.sum()} unit(s) with no end are survivors at "
        f"{present[0].title if present else options.as_of}."
    ] * bool(still.any())
    pointed = {"layout": "dates", "origin": [start.name], "time": [end.name]}
    pointed |= {"present": [column.name for column in present]}
    columns = [life, *(each for each in table.columns if each not in (start, end, *present))]
    chosen = {
        role: name for role, name in options.chosen.items() if role not in ("origin", "present")
    } | {"time": life.name}
    return replace(
        table, columns=columns, notes=[*table.notes, *notes], doubts=doubts, pointed=pointed
    ), replace(options, chosen=chosen)


def _ends(
    table: Table, dated: list[Column], start: Column | None, end: Column | None
) -> tuple[Column, Column]:
    if len(dated) < 2:
        years = "".join(
            f", and {quoted(each.name)} holds calendar years"
            for each in table.columns
            if cells.are_years(each)
        )
        raise DataError(
            f"No column holds ages: {quoted(dated[0].name)} holds dates{years}. Add a column of "
            "ages, or give each unit a "
            "full date for its start as well as its end."
        )
    begins = [each for each in dated if each is not end and cells.names_a_beginning(each)]
    start = start or (
        begins[0] if len(begins) == 1 else dated[0] if len(dated) == 2 and not end else None
    )
    rest = [each for each in dated if each not in (start, end)]
    if len(rest) == 1 and (start or end):
        start, end = start or rest[0], end or rest[0]
    if start is None or end is None:
        pairs = [
            (a, b)
            for a in ([start] if start else begins or rest)
            for b in ([end] if end else dated)
            if a is not b
        ]
        pairs.sort(key=lambda pair: not vocabulary.has("ending", names.words_of(pair[1].name)))
        raise Unsure(
            f"There are dates in {', '.join(each.title for each in dated)}. Say in `columns` "
            "where life begins (origin) and ends (time).",
            {
                f"life runs from {a.title} to {b.title}": giving(origin=a, time=b)
                for a, b in pairs[:6]
            },
        )
    return start, end


def _parsed(columns: list[Column], options: Options) -> list[np.ndarray]:
    texts = [each.text.where(~each.text.str.lower().isin(numerals.BLANKS), "") for each in columns]
    parts = pd.concat(texts).str.extract(_AMBIGUOUS).dropna()
    first, second = parts[0].astype(int), parts[2].astype(int)
    shown = {"dmy"} if (first > 12).any() or (parts[1] == ".").any() else set()
    shown |= {"mdy"} if (second > 12).any() else set()
    if len(shown) != 1 and (first != second).any() and not options.date_order:
        column = next(
            each for each in columns if each.text.str.contains(r"^\d\d?[-/.]\d\d?[-/.]\d").any()
        )
        raise column.fault(
            column.filled,
            "the dates do not show whether the day or the month comes first.",
            {"the day does": {"date_order": "dmy"}, "the month does": {"date_order": "mdy"}},
        )
    order, found = options.date_order or min(shown, default="dmy"), []
    for column, text in zip(columns, texts, strict=True):
        # Spelled year first, so that pandas cannot swap day and month to make a date fit.
        swap = r"\3-\2-\1" if order == "dmy" else r"\3-\1-\2"
        iso = text.str.replace(r"^(\d\d?[-/.]\d\d?[-/.])([0-5]\d)\b", r"\g<1>20\2", regex=True)
        iso = iso.str.replace(r"^(\d\d?[-/.]\d\d?[-/.])(\d\d)\b", r"\g<1>19\2", regex=True)
        iso = iso.str.replace(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})", swap, regex=True)
        month = iso.str.extract(r"^\d{4}[-/.](\d\d?)")[0].astype(float).to_numpy()
        dates = (
            pd.to_datetime(iso, format="mixed", errors="coerce", utc=True)
            .dt.tz_localize(None)
            .to_numpy()
        )
        bad = np.isnat(dates) | (month > 12) | ~text.map(cells.DATE.fullmatch).to_numpy(bool)
        column.refuse((text != "").to_numpy(bool) & bad, "this is not a date.")
        found.append(dates)
    return found


def _closing(as_of: object) -> np.datetime64:
    try:
        return pd.to_datetime(str(as_of), format="ISO8601").to_datetime64()
    except ValueError:
        raise DataError(
            f"`as_of` must be a date with its year first, such as 2024-06-30; not {as_of!r}."
        ) from None
