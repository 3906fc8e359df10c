"""What a column's cells look like, whatever its name says."""

import re
from dataclasses import replace

import numpy as np

from zoo.reader import names, vocabulary, words
from zoo.reader.table import SAMPLE, Column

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


def purpose(column: Column) -> str | None:
    """What the header says that a column with no role is for."""
    if not column.named or (found := names.purpose(column.name)):
        return found if column.named else None
    is_label = vocabulary.is_a("label", names.words_of(column.name).rpartition(" ")[2])
    is_unique = column.filled.all() and len(set(sample(column))) == len(sample(column)) > 1
    return "unit" if is_label and is_unique and not kind(column) else None


def is_oven(column: Column) -> bool:
    """Whether a column of ovens holds their temperatures, and not their numbers."""
    return vocabulary.is_a("enclosure", names.words_of(column.name)) and are_temperatures(column)


def names_a_beginning(column: Column) -> bool:
    return vocabulary.has("beginning", names.words_of(column.name))


def is_place(column: Column) -> bool:
    """Whether it says where a unit sat, and so tells it from others on one board."""
    return vocabulary.has("place", names.words_of(column.name))


def summarises(column: Column) -> bool:
    """Whether it is such as the mean of the units, or the limit, beside their readings."""
    worked_out = rf"(?:\w+ )?{vocabulary.pattern('summary', 'total', 'guide')}"
    words = names.split_unit(column.name)[0]
    return column.named and column.name != "N" and bool(re.fullmatch(worked_out, words))


def carried_down(column: Column) -> Column | None:
    """The column filled in, if each value is written on its group's first row only."""
    if column.filled.all() or not column.filled[0]:
        return None
    written = column.text[column.filled].to_numpy()
    if (written[1:] == written[:-1]).any():
        return None
    filled = column[np.maximum.accumulate(np.arange(len(column.text)) * column.filled)]
    return replace(filled, text=filled.text.set_axis(column.text.index))


def filled_in(column: Column) -> Column:
    return carried_down(column) or column


def labels(column: Column) -> np.ndarray:
    codes, distinct = filled_in(column).distinct
    return np.array(distinct, object)[codes]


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
    return len(values) > 1 and 20 <= values[0] < values[-1] < 2000 and np.diff(values).min() >= 5


def is_index(column: Column) -> bool:
    """1, 2, 3 and so on, perhaps afresh in each group."""
    values = numbers(column)
    rises = np.diff(values) == 1
    goes_on = (rises | (values[1:] == 1)).all()
    return bool(
        len(values) > 2
        and values[0] in (0, 1)
        and goes_on
        and values.max() > 2
        and rises.mean() >= 0.5
    )


def number_the_rows(column: Column) -> bool:
    """Whether its numbers go up one by one, or down to 1."""
    values = numbers(column)
    down = np.array_equal(values, len(column.text) - np.arange(len(values)))
    return len(values) > 2 and (down or bool((np.diff(values) == 1).all()))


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


def could_be_stresses(column: Column) -> bool:
    numeric = are_tallies(column) or names.stress_in_cells(sample(column)[:50])
    return numeric and not are_dates(column)
