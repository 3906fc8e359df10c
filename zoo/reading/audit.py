"""What is left over once the roles are given out: could any of it change the answer?"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from zoo.reading import cells, names, numerals, words
from zoo.reading.options import Options
from zoo.reading.pool import Roles
from zoo.reading.rows import Rows
from zoo.reading.table import Column, option, quoted

_STATUS_ROLES = {"failed", "censored", "status", "found", "cumulative", "failures", "suspensions"}
_MOST_ROWS = 2000
_SELECTS = r"\W*(?:exclu|inclu|omit|valid|invalid|outlier|discard|use\b)"
_LEVEL = r"(?:very )?(?:low|med|medium|mid|high|hot|warm|cold|nominal|room|ambient)|\D{3,}\d{2,3}"


def doubts(left: list[Column], roles: Roles, rows: Rows, options: Options) -> Iterator[str]:
    """Each names a column, what would change, and the option for each reading."""
    time, failed = np.full(len(left[0].text) if left else 0, np.nan), None
    if left:
        time[rows.source], failed = rows.arguments["time"], np.zeros(len(time), bool)
        failed[rows.source] = rows.arguments["failed"]
    for column in left:
        assert failed is not None
        readings = list(_readings(column, time, failed, roles, options))
        if readings:
            ways = "; or ".join(f"{meaning}, give {how}" for meaning, how in readings)
            yield (
                f"Column {quoted(column.name)} is not used. If it {ways}. To ignore it give "
                f"{option('ignore', column)}."
            )
        elif (repeat := _repeated_unit(column, left, roles)) is not None:
            yield (
                f"Column {quoted(column.name)} has {quoted(repeat)} on several rows, and each row "
                "is read as another "
                "unit. If they are checks or repairs of one unit, that overstates the units: keep "
                "one row for "
                f"each life. If they are different units, give {option('ignore', column)}."
            )
        elif doubt := _unusable(column, time, roles, options):
            ignore = option("ignore", column)
            yield f"Column {quoted(column.name)} {doubt} To ignore it give {ignore}."
    if "time" in roles:
        yield from _about_the_times(roles, rows, options)
    if "causes" in roles and not _has_status(roles, options) and rows.arguments["failed"].all():
        yield from _survivors_among(roles["causes"][rows.source], rows.arguments["time"], options)


def _about_the_times(roles: Roles, rows: Rows, options: Options) -> Iterator[str]:
    column, time, failed = roles["time"], rows.arguments["time"], rows.arguments["failed"]
    name, exact = quoted(column.name), np.isnan(rows.arguments.get("after", np.nan)).all()
    if "time" not in options.chosen and "origin" not in roles and cells.may_be_years(column):
        yield (
            f"Column {name} is read as lives; if so, give {option('time', column)}. If it holds "
            "calendar years, add a column of ages."
        )
    settled = options.readouts or options.has_inspections
    if names.is_readout(column.name) and exact and failed.any() and not settled:
        yield (
            f"The failures are read as exact at the times in {name}; if so, give "
            '`readouts="exact"`. If they were found at inspections, lives are shorter: give '
            "`inspections`, or add a column named start with the inspection before."
        )
    status = roles.get("failed")
    plural = status and "failed" not in options.chosen and cells.kind(status) == "failures"
    if (
        status
        and plural
        and "count" not in roles
        and cells.are_flags(status)
        and (np.diff(time) > 0).all()
    ):
        yield (
            f"Column {quoted(status.name)} is read as each unit's status; if so, give "
            f"{option('failed', status)}. If it counts the failures at each check of one lot, add "
            "a column with the units tested."
        )
    if failed.all() and not (_has_status(roles, options) or roles.keys() & {"causes", "count"}):
        last = time == time.max(initial=0)
        if last.sum() > 2 and exact and last.sum() > _ties(time[~last]) + 1:
            yield (
                f"No column gives a status, so the {last.sum()} units at the longest time in "
                f"{name} are read as failures; if so, give {option('failed', None)}. If they "
                f"survived, life is longer: write each as {time.max():g}+."
            )


def _ties(time: np.ndarray) -> int:
    return int(np.unique(time, return_counts=True)[1].max(initial=0))


def _survivors_among(causes: Column, time: np.ndarray, options: Options) -> Iterator[str]:
    """With no status, a cell that gives no real cause may be a survivor's."""
    codes, distinct = causes.distinct
    for at, cell in enumerate(distinct):
        own = codes == at
        at_the_end = 1 < own.sum() < len(own) and (own == (time == time.max())).all()
        doubtful = cell.casefold() in ("", *numerals.BLANKS) or words.hints_at_survival(cell)
        if (doubtful or at_the_end) and (words.key(cell) or cell) not in options.given:
            yield (
                f"Column {quoted(causes.name)} {f'has {quoted(cell)}' if cell else 'is empty'} on "
                f"{own.sum()} row(s), which are read as failures. If they are survivors, life is "
                f"longer. {words.settle(cell)}"
            )


def _unusable(column: Column, time: np.ndarray, roles: Roles, options: Options) -> str | None:
    """A doubt that no option can settle the other way, because the table must be changed."""
    sample, own = cells.sample(column), roles.get("time")
    if 1 < len(column.distinct[1]) <= 3 and re.match(_SELECTS, column.name, re.I):
        return "is not used. If it marks rows to leave out, delete them."
    if _names_levels(column, sample) and "stress" not in options.chosen:
        return (
            "is not used. If it names levels of stress, the units should not be pooled: write "
            "each level as a number."
        )
    if cells.are_ratios(column) and not _has_status(roles, options):
        return (
            "is not used. If it counts units that failed or passed out of those tested, put the "
            "two numbers in columns named so."
        )
    numbered = cells.is_index(column) or not cells.are_numbers(column)
    if cells.kind(column) == "entry" and not numbered and "entry" not in options.chosen:
        return "is not used. If it is the age at entry, each must be before its row's time."
    if own is None or "time" in options.chosen:
        return None
    calendar = cells.are_dates(column) or cells.are_years(column)
    if calendar and cells.kind(own) == "failures" and cells.are_whole(own):
        meaning = "numbers of failures"
    elif calendar and ":" in own.text.iloc[0] and np.nanmax(time) < 24:
        meaning = "times of day"
    else:
        return None
    return (
        f"holds the calendar, and {quoted(own.name)} is read as lives. If those are {meaning}, "
        "add a column of ages."
    )


def _names_levels(column: Column, sample: list[str]) -> bool:
    """Such as Hot and Cold, HTOL-125 and HTOL-150, or remarks that each give a stress."""
    levels = set(sample)
    if len(levels) < 2 or cells.are_numbers(column):
        return False
    remarks = re.search(names.REMARKS, column.name, re.I) and column.filled.all()
    if cells.kind(column) == "stress" or (remarks and names.stress_in_cells(sample, loosely=True)):
        return True
    if names.is_record(column.name) or 2 * len(levels) > len(sample):
        return False
    return all(re.fullmatch(_LEVEL, words.key(each)) for each in levels)


def _has_status(roles: Roles, options: Options) -> bool:
    return bool(_STATUS_ROLES & (roles.keys() | options.chosen.keys()))


def _readings(
    column: Column, time: np.ndarray, failed: np.ndarray, roles: Roles, options: Options
) -> Iterator[tuple[str, str]]:
    def is_open(*some: str) -> bool:
        return not any(each in roles or each in options.chosen for each in some)

    kind, record = cells.kind(column), names.is_record(column.name) and column.named
    if names.is_enclosure(column.name) and cells.are_temperatures(column):
        kind, record = "stress", False
    # A rival for a role that the user has given out is settled.
    if {"number": "count", "end": "time", "failure_times": "time"}.get(
        kind or "", kind
    ) in options.chosen.keys() - {"stress"}:
        return
    if kind == "profile" and len(column.distinct[1]) > 1 and is_open("profile"):
        yield "labels histories of stress, so that units were stressed differently", "`profiles`"
    if _may_be_status(
        column, time, failed, _has_status(roles, options) or not failed.all(), record, options
    ):
        yield (
            "says which units survived, so that life is longer",
            f"{option('censored', column)} or {option('failed', column)}",
        )
    if (record and kind != "stress") or cells.are_dates(column) or cells.are_years(column):
        return
    values, levels = cells.numbers(column), len(cells.distinct(column))
    size, time = len(values), time[: len(values)]
    numeric, whole = cells.are_numbers(column), cells.are_whole(column)
    long_codes = (
        whole
        and levels == size > 3
        and np.nanmin(values) >= 1000
        and np.ptp(values) < np.min(values) / 2
    )
    if ((cells.is_index(column) or cells.counts_down(column)) and size > 3) or long_codes:
        return
    if whole and kind != "stress" and "time" in roles and np.nanmax(values) > 0:
        if (
            np.nanmin(values) > 0
            and np.nanmax(values) > 1
            and is_open("count", "found", "cumulative")
        ):
            yield "counts the units on each row, so that there are more", option("count", column)
        if (
            is_open("removed", "tested", "passed")
            and (
                np.nanmin(values) == 0
                or not column.filled.all()
                or not is_open("found", "cumulative")
            )
            and not (cells.are_flags(column) and _has_status(roles, options) and is_open("found"))
        ):
            yield (
                "counts survivors taken off test, so that life is longer",
                option("removed", column),
            )
        if not is_open("found", "cumulative") and is_open("tested", "passed"):
            yield "counts the units inspected", option("tested", column)
        if (
            not cells.are_flags(column)
            and not _has_status(roles, options)
            and ("count" in roles or np.nanmin(values) == 0)
        ):
            yield "counts the failures found, so that other units survived", option("found", column)
    settled = "stress" in options.chosen and not isinstance(options.chosen["stress"], list)
    if (
        levels > 1
        and not settled
        and (
            kind == "stress" or numeric or names.stress_in_cells(cells.sample(column), loosely=True)
        )
    ):
        related = (
            numeric
            and size > 5
            and abs(pd.Series(values).rank().corr(pd.Series(time).rank())) > 0.8
        )
        grouped = 2 * levels <= size + 1 and not cells.are_flags(column)
        if cells.have_digits(column) and (kind == "stress" or grouped or related):
            named = [each.name for role, each in roles.items() if role.startswith("stress")]
            yield (
                "is a stress, so that the units should not be pooled",
                option("stress", column, named),
            )
    if (
        numeric
        and kind != "stress"
        and levels > 1
        and "time" in roles
        and is_open("entry", "origin", "start")
    ):
        known = ~np.isnan(values + time)
        if known.any() and (values < time)[known].all() and (values / time)[known].max() > 0.1:
            yield "is the age at which each unit entered the test", option("entry", column)
            yield "is a meter's reading when life began", option("origin", column)


def _may_be_status(
    column: Column,
    time: np.ndarray,
    failed: np.ndarray,
    known: bool,
    record: bool,
    options: Options,
) -> bool:
    codes, distinct = column.distinct
    if options.chosen.keys() & {"failed", "censored"} or len(distinct) > _MOST_ROWS:
        return False
    saying = [at for at, cell in enumerate(distinct) if words.speaks_of_survival(cell)]
    if (failed & np.isin(codes, saying)).any():
        return True
    if known or cells.are_dates(column):
        return False
    if any(map(words.hints_at_survival, distinct)):
        return True
    if len(distinct) == 1:
        return not record and (
            words.FATES.get(words.key(distinct[0])) == words.Fate.SURVIVED
            or words.key(distinct[0]) in ("0", "false")
        )
    # Survivors share the longest time, and something that none of the others has.
    last = time == np.nanmax(time)
    alike = len(set(codes[last])) == 1 and not np.isin(codes[~last], codes[last]).any()
    few = len(distinct) == 2 < len(codes) + (not cells.are_numbers(column)) or (
        len(distinct) <= 4 and 2 * len(distinct) <= len(codes) and not cells.have_digits(column)
    )
    stress_like = cells.are_numbers(column) and max(map(cells.number, cells.distinct(column))) > 3
    remarks = bool(re.search(names.REMARKS, column.name, re.I))
    if record:
        return alike and last.sum() > 1 and remarks
    return (
        cells.kind(column) != "stress" and not stress_like and (few or (alike and last.sum() > 1))
    )


def _repeated_unit(column: Column, left: list[Column], roles: Roles) -> str | None:
    if not names.is_identifier(column.name) or roles.keys() & {"count", "found", "cumulative"}:
        return None
    key = pd.DataFrame(
        {role: each.text for role, each in roles.items() if role.startswith("stress")}
        | {"": column.text}
    )
    repeats = key.duplicated().to_numpy() & column.filled
    if not repeats.any() or len(column.distinct[1]) == 1 or cells.is_index(column):
        return None
    # Numbers that start again in each lot are not repeats.
    lots = [each for each in left if each is not column and names.is_batch(each.name)]
    if any(not key.assign(lot=each.text).duplicated().any() for each in lots):
        return None
    return str(column.text.iloc[int(repeats.argmax())])
