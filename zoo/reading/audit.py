"""The audit of a reading: the text and formatting that it left out, and the result itself."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from zoo.reading import cells, names, numerals, words
from zoo.reading.doubts import Doubt, Unsure, Ways
from zoo.reading.leftovers import Leftovers
from zoo.reading.table import Column, Table, giving, quoted

_ALL_FAILED: Ways = {"every unit failed, and all are listed": giving(failed=None)}
_OF_OTHER_UNITS = (
    r"\b(?:sudden|only|rest|remain\w*|others?|balance|not (?:listed|shown|included)|out of|"
    r"ten|twelve|dozen|fifteen|twenty|thirty|forty|fifty|sixty|hundred|nur|restlich\w*|ubrig\w*|"
    r"cumulative|running (?:total|sum|count)|so far|to date)\b"
)
# Dates, times of day, numbers that name a document, a place or a version, and stresses.
_NO_TOTALS = (
    r"(?i:\d+[-/.:]\d+[-/.:]\d+|\d\d?:\d\d|\d\d? [a-z]{3,9},? (?:19|20)\d\d|"
    r"[a-z]{3,9} \d\d?,? (?:19|20)\d\d|"
    r"(?:\b(?:report|no|nr|id|lot|batch|rev|test|rig|lab|table|figure|fig|page|order|project|model|"
    r"type|part|p/n|iso|iec|astm|din|std|version|series|job|ref|method|sheet|week|photo)|#)\W{0,3}\d[\w./-]*|"
    r"\b(?:19|20)\d\d\b(?! ?(?:h|cyc|unit))|\b[a-z]+-?\d[\w-]*|"
    r"\b(?:temp\w*|humidity|rh|volt\w*|load|pressure|current|speed|frequency)\W+\d[\d.,]*)|"
    rf"\d[\d.,]* ?(?:{names.STRESS_UNITS}|k?Hz|mm|kg)(?!\w)"
)


def doubts(table: Table, left: Leftovers) -> Iterator[Doubt]:
    if left.options.layout:
        # The user has said what the columns are, but perhaps not what a colour in them means.
        yield from _of_formatting(table, left) if left.all_fail else ()
        return
    yield from left.doubts()
    yield from _of_formatting(table, left)
    yield from _of_text_outside(table, left)
    if "time" in left.roles:
        yield from _of_times(left)
        yield from _of_returning_units(left)
        yield from _of_counts(left)
        yield from _of_flags(left)
        yield from _of_stresses(left)
    if (
        "causes" in left.roles
        and left.all_fail
        and not left.options.chosen.keys() & {"failed", "censored"}
    ):
        yield from _survivors_among(left.roles["causes"][left.rows.source], left)


def _of_text_outside(table: Table, left: Leftovers) -> Iterator[Doubt]:
    arguments, options = left.rows.arguments, left.options
    unfailed = not arguments["failed"].all() or np.any(arguments.get("removed", 0))
    if unfailed or options.plan.units or options.chosen.get("failed", "") is None:
        return
    units, time = np.sum(arguments.get("count", arguments["failed"])), arguments["time"]

    def tells_of_others(text: str) -> bool:
        numbers = [
            cells.number(x)
            for x in re.findall(r"\d+(?:[.,]\d+)*", re.sub(_NO_TOTALS, " ", text[:500]))
        ]
        worded = (
            words.speaks_of_survival(text)
            or words.hints_at_survival(text)
            or re.search(_OF_OTHER_UNITS, words.key(text[:500]))
        )
        return bool(worded) or any(x > min(units, time.max()) and x != units for x in numbers)

    if telling := list(filter(tells_of_others, table.outside[:200])):
        shown = "; ".join(repr(text[:150]).replace("`", "'") for text in telling[:3])
        yield Doubt(
            f"Every row is read as a failure, but the file also says {shown}. If other units "
            "survived, give `units` and `end_time`; or `sudden_death`, if each row is the first "
            "failure in a run of so many.",
            _ALL_FAILED,
        )


def marked_rows(table: Table, left: Leftovers) -> tuple[Column, np.ndarray] | None:
    """The first column whose formatting differs in a way that nothing read explains."""
    used = list(left.roles.values())
    explaining = [
        c for role, c in left.roles.items() if role not in ("time", "start", "count")
    ] + left.factors
    for column in [*used, *(table.columns if left.all_fail else ())]:
        if (
            column.looks is None
            or len(looks := pd.Series(column.looks[column.filled]).value_counts()) < 2
        ):
            continue
        marked = (column.looks != ("" if "" in looks else looks.index[0])) & column.filled
        banded = len(marked) > 5 and (marked[1:] != marked[:-1]).all()
        keys = [c.distinct[0] for c in explaining if 2 * len(c.distinct[1]) <= len(marked) + 2]
        keys += [left.failed, *([] if column.heads is None else [column.heads])]
        explained = any(
            (pd.Series(marked[column.filled]).groupby(key[column.filled]).nunique() == 1).all()
            for key in keys
        )
        if not (banded or explained):
            return column, marked
    return None


def _of_formatting(table: Table, left: Leftovers) -> Iterator[Doubt]:
    if left.options.marked or not (found := marked_rows(table, left)):
        return
    column, marked = found
    assert column.looks is not None
    meanings = (
        {"survived": "those are survivors", "failed": "just those failed"} if left.all_fail else {}
    )
    meanings |= {"skip": "those are to be left out", "nothing": "the format means nothing"}
    yield Doubt(
        f"In column {column.title}, {marked.sum()} cell(s) have a format of their own "
        f"({quoted(column.looks[marked][0] or 'plain')}), first on row "
        f"{column.text.index[marked.argmax()]}.",
        {clause: {"marked": meaning} for meaning, clause in meanings.items()},
    )


def _of_times(left: Leftovers) -> Iterator[Doubt]:
    roles, options, column = left.roles, left.options, left.roles["time"]
    time, failed = left.rows.arguments["time"], left.rows.arguments["failed"]
    exact, lives = (
        np.isnan(left.rows.arguments.get("after", np.nan)).all(),
        {"they are lives": giving(time=column)},
    )
    if "time" not in options.chosen and "origin" not in roles and cells.may_be_years(column):
        yield Doubt(
            f"Column {column.title} is read as lives. If it holds calendar years, add a column of "
            "ages.",
            lives,
        )
    longest, text = time.max(initial=0), f"{time.max(initial=0):.15g}"
    stands_in = re.fullmatch(r"9{3,}(?:\.9+)?|10{5,}|1e\+\d+|32767|65535|2147483647", text)
    far = longest > (3 if text[0] == "9" else 1000) * time[time < longest].max(
        initial=np.inf if len(time) < 2 else 0
    )
    if stands_in and far and (time < longest).any() and "time" not in options.chosen:
        yield Doubt(
            f"In {column.title}, {text} is read as a time, but may stand for no failure. If so, "
            "and the row has no other time, it takes `open_values` and `end_time`.",
            {
                f"{text} stands for no failure": {"open_values": [text]},
                "it is a time": giving(time=column),
            },
        )
    if (
        names.is_readout(column.name)
        and exact
        and failed.any()
        and not (options.readouts or options.plan.inspections)
    ):
        yield Doubt(
            f"The failures are read as exact at the times in {column.title}. If they were found "
            "at inspections, lives are shorter: give those times as `inspections`.",
            {"they are exact": {"readouts": "exact"}},
        )
    thousands = (re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in cells.sample(column))
    if len(roles) + len(left.columns) == 1 and not options.decimal and all(thousands):
        yield Doubt(
            f"In {column.title}, the point is read as a decimal point, but may mark thousands.",
            {"it marks thousands": {"decimal": ","}, "it is a decimal point": {"decimal": "."}},
        )
    last = time == longest
    told = (options.chosen.keys() | roles.keys()) & {"failed", "causes", "count", "found"}
    if not left.all_fail or not exact or told or last.sum() < 3:
        return
    if last.sum() > np.unique(time[~last], return_counts=True)[1].max(initial=0) + 1:
        yield Doubt(
            f"No column gives a status, so the {last.sum()} units at the longest time in "
            f"{column.title} are read as failures. If they survived, write each as {longest:g}+.",
            {"they survived": {"open_values": [text], "end_time": float(longest)}} | _ALL_FAILED,
        )


def _of_returning_units(left: Leftovers) -> Iterator[Doubt]:
    """An identifier that comes back is one unit seen again, and not another life."""
    roles, time = left.roles, left.time
    if roles.keys() & {"found", "cumulative", "tested"} or left.options.names("count"):
        return
    # Rows that count units name none, unless a heading such as # was taken wrongly for a count.
    columns = [roles["count"]] if "count" in roles else left.columns
    stresses = [c.distinct[0] for role, c in roles.items() if role.startswith("stress")]
    for column in (c for c in columns if 1 < len(c.distinct[1]) < len(time)):
        keys = [column.distinct[0], *stresses]
        identifies = "count" not in roles and names.is_identifier(column.name)
        named = identifies or ("count" not in roles and names.is_asset(column.name))
        called = _is_a_roll_call(column, keys, left)
        if not (named or called or (column in left.factors and not names.is_batch(column.name))):
            continue
        rises = pd.Series(time).groupby(keys).diff()[column.filled].dropna()
        climbs = (rises > 0).all() and (named or (len(rises) > 4 and (np.diff(time) < 0).any()))
        if rises.empty or _starts_again(column, keys, left, climbs=bool(climbs)):
            continue
        if not (climbs or called or identifies):
            continue
        back = f"in column {column.title}, {quoted(column.text.iloc[rises.index[0]])} comes back"
        ways = {
            "each row is the life of another unit": giving(ignore=column),
            f"they are such lives, and {column.title} names their group": giving(factors=column),
        }
        if "count" in roles:
            ways[f"{column.title} counts the units on each row"] = giving(count=column)
        if climbs and named and left.failed.all():
            raise Unsure(
                f"This seems to be a repair log: {back} at rising times. A unit that is repaired "
                "has no one life, so keep only each unit's first failure.",
                ways,
            )
        seems = " at rising times, as in a repair log" if climbs else ""
        rewrite = (
            " If this is a log of checks, write one row for each unit: under 'Start' the last "
            "check that it passed, and under 'End' the first that it failed, or nothing if it "
            "survived."
        )
        advice = "" if left.failed.all() else rewrite
        yield Doubt(f"Each row is read as another unit, but {back}{seems}.{advice}", ways)


def _is_a_roll_call(column: Column, keys: list[np.ndarray], left: Leftovers) -> bool:
    """Whether, by any name, every label is there at the first time, and none twice at any."""
    first = left.time == np.nanmin(left.time)
    labels = len(column.distinct[1])
    if left.failed[first].all() or not 2 < labels == len(set(column.distinct[0][first])):
        return False
    return not pd.Series(left.time).groupby([*keys, left.time]).cumcount().any()


def _starts_again(column: Column, keys: list[np.ndarray], left: Leftovers, *, climbs: bool) -> bool:
    """Whether numbers repeat only because each group of units is numbered afresh.

    A group that all share one time may be no other units, but the same ones at another check.
    """
    time = pd.Series(left.time)

    def repeats(within: np.ndarray) -> bool:
        return bool(time.groupby([*keys, within]).cumcount()[column.filled].any())

    def are_checks(groups: np.ndarray) -> bool:
        return not repeats(left.time) and bool((time.groupby(groups).nunique() <= 1).all())

    others = [c for c in left.columns if c is not column]
    lots = [c.distinct[0] for c in others if names.is_batch(c.name)]
    if any(not repeats(lot) and not are_checks(lot) for lot in lots):
        return True
    if not cells.is_index(column):
        return False
    runs = np.cumsum(cells.numbers(column) == 1)
    return not are_checks(runs) and (bool(others) or not climbs)


def _of_counts(left: Leftovers) -> Iterator[Doubt]:
    role = next((role for role in ("count", "found") if role in left.roles), None)
    if (
        role is None
        or role in left.options.chosen
        or left.roles.keys() & {"tested", "passed", "start"}
    ):
        return
    count = left.roles[role]
    for column in left.columns if np.nanmax(cells.numbers(count), initial=0) > 1 else ():
        if cells.are_numbers(column):
            names_units = names.is_identifier(column.name) and not re.fullmatch(
                r"(?i)\W*(?:no|nr|row|index|item|id|unnamed.*)\W*", column.name
            )
        else:
            names_units = (
                (names.is_identifier(column.name) or not names.is_record(column.name))
                and cells.have_digits(column)
                and not cells.are_dates(column)
            )
        if names_units and column.filled.all() and len(column.distinct[1]) == len(column.text) > 2:
            yield Doubt(
                f"Column {count.title} is read as the units on each row, but {column.title} gives "
                "each row a name of its own, as if it were one unit.",
                {
                    f"each row is one unit, and {count.title} is a stress": giving(
                        **{role: None}, stress=count
                    ),
                    "each row is one unit": giving(**{role: None}, ignore=count),
                    "it does count units": giving(**{role: count}),
                },
            )
            return


def _of_flags(left: Leftovers) -> Iterator[Doubt]:
    """A column of 0 and 1 may count failures, and be no status."""
    status, count = left.roles.get("failed"), left.roles.get("count")
    if not status or "failed" in left.options.chosen or not cells.are_flags(status):
        return
    ways, rises = {"that is so": giving(failed=status)}, (np.diff(left.time) > 0).all()
    text = f"Column {status.title} is read as the status of all the units on its row."
    sizes = [c for c in (count, *left.columns) if c and (c is count or cells.kind(c) == "tested")]
    for size in sizes[:1]:
        units = cells.numbers(size)
        # With a status, few units fail at one time beside the many that survive.
        alike = units.min() > max(2, units.max() / 2) and (size is count or units[0] != len(units))
        if alike and (left.failed.any() or np.ptp(left.time)):
            clause = f"{status.title} counts the failures among the {size.title} on test"
            yield Doubt(text, {clause: giving(count=None, found=status, tested=size)} | ways)
    if not sizes and rises and cells.kind(status) == "failures":
        yield Doubt(
            f"{text} If it counts a lot's failures, add a column of the units tested.", ways
        )


def _of_stresses(left: Leftovers) -> Iterator[Doubt]:
    stresses = [column for role, column in left.roles.items() if role.startswith("stress")]
    for column in stresses if "stress" not in left.options.chosen else ():
        levels = sorted(map(cells.number, cells.distinct(column)))
        if (
            len(levels) > 1
            and levels in (list(range(len(levels))), list(range(1, len(levels) + 1)))
            and not names.stress_unit(column.name)
        ):
            others = [other for other in stresses if other is not column]
            yield Doubt(
                f"Column {column.title} is read as a stress, but its values may just number the "
                "groups. If so, a link needs the real stresses in their place.",
                {
                    "they number groups": giving(stress=others or None, factors=column),
                    "they are the stresses": giving(stress=stresses if others else column),
                },
            )
    after, time = left.rows.arguments.get("after"), left.rows.arguments["time"]
    told = left.roles.keys() & {"count", "found"} or "failed" in left.options.chosen
    chained = after is not None and len(time) > 1 and (after[1:] == time[:-1]).all()
    if stresses and chained and left.all_fail and not told:
        yield Doubt(
            "Each row starts when the one before it ends, so this seems to be a history of "
            "stress, and no lives. Give it as `profiles`, beside a table of lives.",
            {"each row is a failure between its two times": giving(failed=None)},
        )


def _survivors_among(causes: Column, left: Leftovers) -> Iterator[Doubt]:
    """With no status, a cell that gives no real cause may be a survivor's."""
    (codes, distinct), time = causes.distinct, left.rows.arguments["time"]
    for at, cell in enumerate(distinct):
        own = codes == at
        at_the_end = 1 < own.sum() < len(own) and (own == (time == time.max())).all()
        doubtful = cell.casefold() in ("", *numerals.BLANKS) or words.hints_at_survival(cell)
        if (doubtful or at_the_end) and (words.key(cell) or cell) not in left.options.given:
            yield Doubt(
                f"Column {causes.title} {f'has {quoted(cell)}' if cell else 'is empty'} on "
                f"{own.sum()} row(s), which are read as failures.",
                words.settling([cell]),
            )
