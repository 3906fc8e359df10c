"""Which columns hold the times: one, two lists, or the ends of intervals."""

import re

from zoo.errors import DataError
from zoo.reading import cells, names
from zoo.reading.pool import Pool
from zoo.reading.table import Column, both_ends, listed, option, quoted, unquoted


def assign(pool: Pool, columns: list[Column]) -> None:
    plain = [
        each
        for each in pool.of("time", "end")
        if cells.could_be_times(each) or not cells.have_digits(each)
    ]
    failing = pool.of("failure_times", "failures") or [
        e for e in pool.of("failed") if cells.are_tallies(e)
    ]
    leaving = pool.of("suspension_times", "suspensions")
    leaving = leaving or [
        each for each in pool.of("survived", "censored") if cells.are_tallies(each)
    ]
    leaving = [
        each for each in leaving if not (cells.are_flags(each) and "0" in cells.distinct(each))
    ]
    if {"failures", "suspensions"} & pool.roles.keys() or (
        pool.open("time", "failures", "suspensions") and not plain and failing and leaving
    ):
        for role, found in (("failures", failing), ("suspensions", leaving)):
            pool.take(role, found if pool.open(role) else [])
        return
    if pool.open("time"):
        found = plain + pool.of("failure_times", "suspension_times") if plain or failing else []
        if not found and pool.of("failures", "cumulative", "tested", "passed"):
            found = [each for each in pool.of(None) if names.is_readout(each.name)]
        found = found or pool.of("failures")
        if not found and len(pool.left) == 1 and not pool.roles and pool.of(None):
            found = [
                each for each in pool.left if not (each.named and names.is_identifier(each.name))
            ]
        found = [each for each in found if not cells.are_years(each)]
        _require_one_reading(pool, found)
        found = [each for each in found if cells.could_be_times(each)] or found[:1]
        # Beside a column of numbers, one with colons is likely the time of day.
        found = [each for each in found if ":" not in "".join(cells.sample(each)[:1])] or found
        pool.take("time", found, hint=_as_a_pair(found, pool))
    if "time" not in pool.roles:
        raise _no_time(pool, columns)
    second = [each for each in pool.left if re.fullmatch(r"time ?2|t2", each.name, re.I)]
    if pool.open("start", "after") and second and "time" not in pool.chosen:
        pool.roles["start"] = pool.roles["time"]
        pool.take("time", second)
    if pool.open("start", "after"):
        found = [
            e
            for e in pool.of("start", "after")
            if not cells.are_dates(e) and not cells.are_years(e)
        ]
        found = [e for e in found if not e.text.str.contains(r"\d[-/:]\d").any()]
        pool.take("after" if found and cells.kind(found[0]) == "after" else "start", found)
    end = pool.roles["time"]
    bounded = cells.kind(end) == "end" and re.search(
        "upper|right|interval|inspection", end.name, re.I
    )
    if pool.open("start", "after") and bounded and "time" not in pool.chosen:
        starts = "".join(f"{option('start', each)}, or " for each in _likely_times(pool)[:2])
        raise DataError(
            f"{quoted(end.name)} looks like the end of an interval, but no column is named as its "
            f"start. Give {starts}{option('start', None)} if there is none."
        )


def _require_one_reading(pool: Pool, found: list[Column]) -> None:
    """Two readings of one meter are not two candidates for the time."""
    if (
        len(found) == 2
        and all(map(cells.are_numbers, found))
        and re.search(names.BEGINNING, found[0].name, re.I)
    ):
        first, last = found
        if not (cells.numbers(first) > cells.numbers(last)).any():
            both = [both_ends(role, first, last) for role in ("origin", "entry")]
            raise DataError(
                f"{quoted(first.name)} and {quoted(last.name)} look like two readings. If life is "
                "their difference, "
                f"give {both[0]}. If the first is an age at which the unit entered the records, "
                f"give {both[1]}."
            )


def _as_a_pair(found: list[Column], pool: Pool) -> str:
    """For a message: how two columns of times could both be used."""
    if len(found) != 2 or all(each.filled.all() for each in found):
        return ""
    first, second = sorted(found, key=pool.left.index)
    both = first.filled & second.filled
    if first.filled.all() and (cells.numbers(first[both]) < cells.numbers(second[both])).all():
        nested = f" If they are the ends of intervals, {both_ends('start', first, second)}."
    else:
        nested = ""
    lists = {"failures": unquoted(first.name), "suspensions": unquoted(second.name)}
    return f" If they list failures and then survivors, give `columns={lists}`.{nested}"


def _likely_times(pool: Pool) -> list[Column]:
    """Columns of numbers that are neither serial numbers nor stresses, the most varied first."""
    found = [
        each
        for each in pool.of(None, "number", "count")
        if cells.could_be_times(each)
        and not (
            cells.is_index(each)
            or cells.are_flags(each)
            or (each.named and names.is_record(each.name))
        )
    ]
    return sorted(found, key=lambda each: -len(each.distinct[1]))


def _no_time(pool: Pool, columns: list[Column]) -> DataError:
    years = [each for each in pool.left if cells.are_years(each) or cells.may_be_years(each)]
    if len(years) == 2:
        both = both_ends("origin", years[0], years[1])
        return DataError(
            f"{listed(years)} hold calendar years, not lives. If life runs from one to the other, "
            f"give {both}."
        )
    if len(days := list(filter(cells.may_be_day_numbers, pool.left))) == 2:
        return DataError(
            f"{listed(days)} look like dates saved as numbers. Save them as dates; or, if life "
            f"runs from one to the other, give {both_ends('origin', days[0], days[1])}."
        )
    way_out = "None holds numbers that could be lives."
    if likely := _likely_times(pool):
        way_out = f"Say which it is, as in {option('time', likely[0])}.{_as_a_pair(likely, pool)}"
    return DataError(f"No column is named as a time. The table has {listed(columns)}. {way_out}")
