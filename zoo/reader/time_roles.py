"""Which columns hold the times: one, two lists, or the ends of intervals."""

import re
from itertools import permutations

import numpy as np

from zoo.reader import cells, names, vocabulary
from zoo.reader.doubts import Unsure, Ways
from zoo.reader.pool import Pool, as_time
from zoo.reader.table import Column, giving, listed, quoted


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
            found = [
                each
                for each in pool.of(None)
                if vocabulary.has("readout", names.words_of(each.name))
            ]
        found = found or pool.of("failures")
        if not found and len(pool.left) == 1 and not pool.roles and pool.of(None):
            found = [each for each in pool.left if cells.purpose(each) != "unit"]
        found = [each for each in found if not cells.are_years(each)]
        _require_one_reading(pool, found)
        found = [each for each in found if cells.could_be_times(each)] or found[:1]
        # Beside a column of numbers, one with colons is likely the time of day.
        found = [each for each in found if ":" not in "".join(cells.sample(each)[:1])] or found
        pool.take("time", found, ways=as_a_pair(*found) if len(found) == 2 else {})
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
        ways = {
            f"{column.title} is the start": giving(start=column)
            for column in _likely_times(pool)[:2]
        }
        raise Unsure(
            f"{quoted(end.name)} looks like the end of an interval, but no column is named as its "
            "start.",
            ways | {"there is none": giving(start=None)},
        )


def _require_one_reading(pool: Pool, found: list[Column]) -> None:
    """Two readings of one meter are not two candidates for the time."""
    if len(found) == 2 and all(map(cells.are_numbers, found)) and cells.names_a_beginning(found[0]):
        first, last = found
        if not (cells.numbers(first) > cells.numbers(last)).any():
            raise Unsure(
                f"{first.title} and {last.title} look like two readings.", as_a_pair(first, last)
            )


def as_a_pair(first: Column, second: Column) -> Ways:
    """How two columns of times could both be used."""
    ways: Ways = {}
    if not cells.are_alike([first, second]):
        return ways
    for early, late in ((first, second), (second, first)):
        begun, ended = cells.numbers(early), cells.numbers(late)
        if (begun > ended).any():
            continue
        if np.isnan(begun).any() and not np.isnan(ended).any():
            clause = (
                f"{early.title} is the age at failure, and a unit with none has survived to "
                f"{late.title}"
            )
            ways[clause] = giving(time=early, present=late)
        elif (begun < ended).any():
            ways[f"each failure came between {early.title} and {late.title}"] = giving(
                start=early, time=late
            )
        if (begun < ended).all():
            ways[f"life is the difference from {early.title} to {late.title}"] = giving(
                origin=early, time=late
            )
            ways[f"{early.title} is the age at which a unit entered the records"] = giving(
                entry=early, time=late
            )
    # Two lists end at different rows, and have no gaps.
    ragged = first.filled.sum() != second.filled.sum()
    if not ragged or any((np.diff(c.filled.astype(int)) > 0).any() for c in (first, second)):
        return ways
    return {
        f"{a.title} lists the failures and {b.title} the survivors": giving(
            failures=a, suspensions=b
        )
        for a, b in ((first, second), (second, first))
    } | ways


def as_tallies(columns: list[Column]) -> Ways:
    """How two columns of whole numbers could be the results of inspections."""
    whole = [c for c in columns if cells.are_whole(c) and not cells.is_index(c)]
    for size, found in permutations(whole, 2) if len(whole) == 2 else ():
        if (cells.numbers(size) >= cells.numbers(found)).all():
            return {
                f"{found.title} failed among the {size.title} inspected": giving(
                    tested=size, found=found
                ),
                f"{found.title} failed and {size.title} passed": giving(passed=size, found=found),
            }
    return {}


def _likely_times(pool: Pool) -> list[Column]:
    """Columns of numbers that are neither serial numbers nor stresses, the most varied first."""
    found = [
        each
        for each in pool.of(None, "number", "count")
        if cells.could_be_times(each)
        and not (
            cells.is_index(each)
            or cells.are_flags(each)
            or cells.purpose(each) not in (None, "group")
        )
    ]
    return sorted(found, key=lambda each: -len(each.distinct[1]))


def _as_replicates(columns: list[Column]) -> Ways:
    """Numbered columns at the end, such as R1 to R4, after others that could be stresses."""
    stems = [re.sub(r"\d+$", "#", column.name) for column in columns]
    lives = [c for c, stem in zip(columns, stems, strict=True) if stem == stems[-1]]
    stress = [
        c for c in columns if c not in lives and cells.are_numbers(c) and not cells.is_index(c)
    ]
    if len(lives) < 2 or not stress or not stems[-1].endswith("#"):
        return {}
    clause = f"{listed(lives)} are lives, at the stress in {listed(stress)}"
    return {clause: {"layout": "wide"} | giving(time=lives, stress=stress)}


def _no_time(pool: Pool, columns: list[Column]) -> Unsure:
    years = [
        column for column in pool.left if cells.are_years(column) or cells.may_be_years(column)
    ]
    days = list(filter(cells.may_be_day_numbers, pool.left))
    for pair, problem in (
        (years, "hold calendar years, not lives"),
        (days, "look like dates saved as numbers"),
    ):
        if len(pair) == 2:
            return Unsure(
                f"{listed(pair)} {problem}.",
                {"life runs from one to the other": giving(origin=pair[0], time=pair[1])},
            )
    likely = _likely_times(pool)
    sizes = [np.nanmax(cells.numbers(column), initial=0) for column in likely]
    # Lives are seldom the small numbers of a table.
    timed = [c for c, size in zip(likely, sizes, strict=True) if 60 * size > max(sizes)]
    # In an unknown language, a column of two words is likely the status.
    status = [c for c in pool.left if len(c.distinct[1]) == 2 and not cells.have_digits(c)][-1:]
    ways = _as_replicates(pool.left)
    for clause, way in (pair for c in ([] if ways else timed[:3]) for pair in as_time(c).items()):
        for other in status:
            both = way["columns"] | giving(failed=other)["columns"]
            ways[f"{clause}, and {other.title} the status"] = way | {"columns": both}
        ways[clause] = way
    if len(likely) == 2:
        ways |= as_a_pair(*sorted(likely, key=pool.left.index))
    none = "" if likely else " None holds numbers that could be lives."
    none += "" if any(column.named for column in columns) else " No header was found."
    return Unsure(f"No column is named as a time. The table has {listed(columns)}.{none}", ways)
