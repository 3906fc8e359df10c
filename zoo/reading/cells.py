"""What a column's cells look like, whatever its name says."""

import re

import numpy as np

from zoo.reading import names, words
from zoo.reading.table import SAMPLE, Column

DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/]\d\d?[-/]\d\d(?:\d\d)?|\d\d?\.\d\d?\.\d\d(?:\d\d)?"
    r"|\d\d?[- ][a-z]{3,9}\.?[- ,]+\d\d(?:\d\d)?|[a-z]{3,9}\.? \d\d?,? \d{4})(?:[ T].*)?",
    re.IGNORECASE,
)


def kind(column: Column) -> str | None:
    """What the column's header says; a column's letter says nothing."""
    if column.name == "C" and column.named and are_numbers(column) and are_temperatures(column):
        return "stress"
    return names.kind(column.name) if column.named else None


def sample(column: Column) -> list[str]:
    """The first cells that are filled."""
    return column.first_filled


def distinct(column: Column) -> list[str]:
    if are_all_different(column):
        return sample(column)
    return [cell for cell in column.distinct[1][:SAMPLE] if cell]


def are_all_different(column: Column) -> bool:
    """Judged by the first of many rows, which spares listing a million serial numbers."""
    return len(set(sample(column))) == SAMPLE


def number(cell: str) -> float:
    """Roughly, for judging a column: the decimal mark is not yet settled. NaN if it is none."""
    if not names.is_numeric(cell):
        return np.nan
    try:
        return float(re.sub(r",(?=\d{3}\b)|[\s'’]", "", cell).replace(",", "."))
    except ValueError:
        return np.nan


def numbers(column: Column) -> np.ndarray:
    """For the first rows."""
    return np.array([number(cell) for cell in column.text.iloc[:SAMPLE].tolist()])


def are_numbers(column: Column) -> bool:
    cells = sample(column)[:200]
    return bool(cells) and all(map(names.is_numeric, cells))


def are_whole(column: Column) -> bool:
    values = numbers(column)
    values = values[column.filled[: len(values)]]
    return bool(len(values)) and bool(((values >= 0) & (values == np.floor(values))).all())


def are_flags(column: Column) -> bool:
    return set(map(words.key, distinct(column)[:5])) <= {"0", "1"}


def are_tallies(column: Column) -> bool:
    """Numbers, and not just 0 and 1."""
    return not are_flags(column) and are_numbers(column)


def are_dates(column: Column) -> bool:
    cells = sample(column)[:50]
    return 2 * sum(bool(DATE.fullmatch(cell)) for cell in cells) > len(cells)


def are_years(column: Column) -> bool:
    """Calendar years, under a name that speaks of years and not of a life."""
    if not re.search(r"\b(?:y(?:ea)?rs?|jahr|année|año)\b", column.name.replace("_", " "), re.I):
        return False
    return _within(column, 1850, 2200)


def may_be_years(column: Column) -> bool:
    """Whatever the name says, short of a unit of time."""
    plain = names.time_unit(column.name) is None and len(distinct(column[:SAMPLE])) > 2
    return plain and _within(column, 1940, 2060)


def may_be_day_numbers(column: Column) -> bool:
    """Dates that a spreadsheet has saved as the days since 1900."""
    return names.time_unit(column.name) is None and _within(column, 30_000, 55_000)


def _within(column: Column, low: float, high: float) -> bool:
    if not low < number(next(iter(sample(column[:200])), "")) < high:
        return False
    values = numbers(column)
    values = values[~np.isnan(values)]
    return are_whole(column) and bool(((values > low) & (values < high)).all())


def are_ratios(column: Column) -> bool:
    """Such as 2/77."""
    pairs = [re.fullmatch(r"(\d+) ?/ ?(\d+)", cell) for cell in sample(column)]
    return bool(pairs) and all(each and int(each[1]) <= int(each[2]) for each in pairs)


def are_temperatures(column: Column) -> bool:
    """Too large and too far apart to number a laboratory's ovens."""
    values = np.unique([number(cell) for cell in distinct(column)])
    return len(values) > 1 and values[0] >= 20 and np.diff(values).min() >= 5


def is_index(column: Column) -> bool:
    """1, 2, 3 and so on, perhaps afresh in each group."""
    values = numbers(column)
    rises = np.diff(values) == 1
    return (
        len(values) > 2
        and values[0] in (0, 1)
        and bool((rises | (values[1:] == 1)).all() and rises.mean() >= 0.5 and values.max() > 2)
    )


def counts_down(column: Column) -> bool:
    """From the number of rows to 1."""
    values = numbers(column)
    return len(values) > 1 and np.array_equal(values, len(column.text) - np.arange(len(values)))


def have_digits(column: Column) -> bool:
    return any(re.search(r"\d", cell) for cell in sample(column))


def is_timelike(cell: str) -> bool:
    """Whether it begins as a number does, perhaps after a mark."""
    return bool(re.match(r"[<>≥≤+-]?\s*[.,]?\d", cell))


def could_be_times(column: Column) -> bool:
    timed = any(map(is_timelike, sample(column)[:200]))
    in_degrees = names.stress_in_cells(sample(column)[:20])
    return timed and not (are_dates(column) or are_years(column) or in_degrees)


def are_alike(columns: list[Column]) -> bool:
    """Whether they could all be times of one test, by their sizes and their names."""
    sizes = [np.nanmax(abs(numbers(column)), initial=0) or np.nan for column in columns]
    named_otherwise = any(kind(column) in ("tested", "count", "stress") for column in columns)
    return not (named_otherwise or np.fmax.reduce(sizes) > 60 * np.fmin.reduce(sizes))


def are_serials(column: Column) -> bool:
    """Whether every row has a code of letters and digits, such as SN-0412."""
    return bool(column.filled.all()) and all(
        re.fullmatch(r"[^\W\d]+[-_]?\d[\w-]*", cell) for cell in sample(column)
    )
