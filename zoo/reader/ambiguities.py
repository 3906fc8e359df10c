"""Tables of lives whose headers are plain, but whose values could still mean two things."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from zoo.reader import cells, names, numerals, vocabulary, words
from zoo.reader.account import Account
from zoo.reader.doubts import Doubt, Unsure, Ways
from zoo.reader.rows import Rows
from zoo.reader.table import Column, giving, quoted

_ALL_FAILED: Ways = {"every unit failed, and all are listed": giving(failed=None)}
_LOG_OF_CHECKS = (
    " If this is a log of checks, write one row for each unit: under 'Start' the last check that "
    "it passed, and under 'End' the first that it failed, or nothing if it survived."
)


def doubts(account: Account, rows: Rows) -> Iterator[Doubt]:
    if "time" in account.roles:
        for check in (_of_labels, _of_times, _of_lone_times, _of_flags, _of_stresses):
            yield from check(account, rows)
    said = account.options.chosen.keys() & {"failed", "censored"}
    if "causes" in account.roles and account.lacks_status and not said:
        yield from _of_causes(account, rows)


def _of_labels(account: Account, rows: Rows) -> Iterator[Doubt]:
    """A unit's label comes once in its group, on a row that holds one unit."""
    roles, chosen = account.roles, account.options.chosen
    role = next((role for role in ("count", "found") if role in roles), None)
    labels = [c for c in account.spare if cells.purpose(c) == "unit" and c.filled.all()]
    if role:
        count, counts = roles[role], cells.numbers(roles[role])
        serials = [c for c in labels if not cells.number_the_rows(c)]
        if role in chosen or roles.keys() & {"tested", "passed", "start"}:
            return
        if cells.purpose(count) or (serials and np.fmax.reduce(counts) > 1):
            yield Doubt(
                f"Column {count.title} is read as the units on each row, but "
                f"{(serials or [count])[0].title} may name one unit.",
                {
                    "each row is one unit": giving(**{role: None}, ignore=count),
                    f"{count.title} is a stress": giving(**{role: None}, stress=count),
                    "it does count units": giving(**{role: count}),
                },
            )
        return
    places = [c for c in account.spare if cells.purpose(c) == "unit" or cells.is_place(c)]
    if (
        not labels
        or roles.keys() & {"cumulative", "tested"}
        or any(map(cells.are_all_different, places))
    ):
        return
    groups = [*places, *account.factors, *(c for k, c in roles.items() if k.startswith("stress"))]
    codes = pd.DataFrame(np.transpose([cells.filled_in(c).distinct[0] for c in groups]))
    if not (again := codes.duplicated().to_numpy()).any():
        return
    column = max(labels, key=lambda c: len(c.distinct[1]))
    back = f"in column {column.title}, {quoted(column.text.iloc[again.argmax()])} comes back"
    ways = {
        "each row is the life of another unit": giving(ignore=labels if labels[1:] else column),
        f"they are such lives, and {column.title} names their group": giving(factors=column),
    }
    steps = pd.Series(rows.by_row("time", np.nan)).groupby(column.distinct[0]).diff().dropna()
    if (steps > 0).all() and rows.arguments["failed"].all() and len(column.distinct[1]) > 1:
        raise Unsure(
            f"This seems to be a repair log: {back} at rising times. A unit that is repaired has "
            "no one life, so keep only each unit's first failure.",
            ways,
        )
    yield Doubt(f"Each row is read as another unit, but {back}.{_LOG_OF_CHECKS}", ways)


def _of_times(account: Account, rows: Rows) -> Iterator[Doubt]:
    options, column, time = account.options, account.roles["time"], rows.arguments["time"]
    at_checks = vocabulary.has("readout", names.words_of(column.name))
    is_said = options.readouts or options.plan.inspections
    if at_checks and rows.are_exact and rows.arguments["failed"].any() and not is_said:
        yield Doubt(
            f"The failures are read as exact at the times in {column.title}. If they were found "
            "at inspections, lives are shorter: give those times as `inspections`.",
            {"they are exact": {"readouts": "exact"}},
        )
    thousands = (re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in cells.sample(column))
    if len(account.roles) + len(account.spare) == 1 and not options.decimal and all(thousands):
        yield Doubt(
            f"In {column.title}, the point is read as a decimal point, but may mark thousands.",
            {"it marks thousands": {"decimal": ","}, "it is a decimal point": {"decimal": "."}},
        )
    if "time" in options.chosen:
        return
    lives = {"they are lives": giving(time=column)}
    of_day = ":" in column.text.iloc[0] and time.max() < 24
    if "origin" not in account.roles and (
        cells.may_be_years(column) or (of_day and any(map(cells.are_dates, account.spare)))
    ):
        text = "If it holds calendar years or times of day, add a column of ages."
        yield Doubt(f"Column {column.title} is read as lives. {text}", lives)
    text, shorter = f"{time.max():.15g}", time[time < time.max()]
    stands_in = re.fullmatch(r"9{3,}(?:\.9+)?|10{5,}|1e\+\d+|32767|65535|2147483647", text)
    if stands_in and len(shorter) and time.max() > (3 if text[0] == "9" else 1000) * shorter.max():
        yield Doubt(
            f"In {column.title}, {text} is read as a time, but may stand for no failure. If so, "
            "and the row has no other time, it takes `open_values` and `end_time`.",
            {f"{text} stands for no failure": {"open_values": [text]}} | lives,
        )


def _of_lone_times(account: Account, rows: Rows) -> Iterator[Doubt]:
    """With no status, times that were set in advance are not those of failures."""
    told = (account.options.chosen.keys() | account.roles.keys()) & {"failed", "count", "found"}
    if told or not account.lacks_status:
        return
    title, time, after = (
        account.roles["time"].title,
        rows.arguments["time"],
        rows.arguments.get("after"),
    )
    if (
        after is not None
        and len(time) > 1
        and (after[1:] == time[:-1]).all()
        and "stress" in account.roles
    ):
        yield Doubt(
            "Each row starts when the one before it ends, so this seems to be a history of "
            "stress, and no lives. Give it as `profiles`, beside a table of lives.",
            {"each row is a failure between its two times": giving(failed=None)},
        )
    if not rows.are_exact or "causes" in account.roles:
        return
    last, steps = time == time.max(), np.diff(time)
    ties = np.unique(time[~last], return_counts=True)[1].max(initial=0)
    if last.sum() > max(2, ties + 1):
        end = {"open_values": [f"{time.max():.15g}"], "end_time": float(time.max())}
        yield Doubt(
            f"No column gives a status, so the {last.sum()} units at the longest time in {title} "
            f"are read as failures. If they survived, write each as {time.max():g}+.",
            {"they survived": end} | _ALL_FAILED,
        )
    # One part's log has a stress that wanders, or times that go by the clock.
    wanders = any(len(c.distinct[1]) > 4 for k, c in account.roles.items() if "stress" in k)
    if len(time) > 4 and (steps > 0).all() and (wanders or np.allclose(steps, steps[0])):
        yield Doubt(
            f"Each row is read as another unit's failure, but the times in {title} rise from row "
            "to row, as in the log of one unit.",
            _ALL_FAILED,
        )


def _of_flags(account: Account, rows: Rows) -> Iterator[Doubt]:
    """A column of 0 and 1 may count failures, and be no status."""
    status, size = account.roles.get("failed"), account.roles.get("count")
    if not status or "failed" in account.options.chosen or not cells.are_flags(status):
        return
    ways, time = {"it is a status": giving(failed=status)}, rows.arguments["time"]
    text = f"Column {status.title} is read as the status of all the units on its row."
    if size and (rows.arguments["failed"].any() or np.ptp(time)):
        # With a status, few units fail at one time beside the many that survive.
        if (units := cells.numbers(size)).min() > max(2, units.max() / 2):
            clause = f"{status.title} counts the failures among the {size.title} on test"
            yield Doubt(text, {clause: giving(count=None, found=status, tested=size)} | ways)
    elif not size and (np.diff(time) > 0).all() and cells.kind(status) == "failures":
        yield Doubt(
            f"{text} If it counts a lot's failures, add a column of the units tested.", ways
        )


def _of_stresses(account: Account, _: Rows) -> Iterator[Doubt]:
    stresses = [column for role, column in account.roles.items() if role.startswith("stress")]
    for column in stresses if "stress" not in account.options.chosen else ():
        levels = sorted(map(cells.number, cells.distinct(column)))
        numbered = levels[1:] and levels[0] in (0, 1) and (np.diff(levels) == 1).all()
        if numbered and not names.stress_unit(column.name):
            others = [other for other in stresses if other is not column]
            yield Doubt(
                f"Column {column.title} is read as a stress, but its values may just number the "
                "groups. If so, a link needs the real stresses in their place.",
                {
                    "they number groups": giving(stress=others or None, factors=column),
                    "they are the stresses": giving(stress=stresses if others else column),
                },
            )


def _of_causes(account: Account, rows: Rows) -> Iterator[Doubt]:
    """With no status, a cell that gives no real cause may be a survivor's."""
    causes: Column = account.roles["causes"][rows.source]
    (codes, distinct), time = causes.distinct, rows.arguments["time"]
    for at, cell in enumerate(distinct):
        own = codes == at
        at_the_end = 1 < own.sum() < len(own) and (own == (time == time.max())).all()
        doubtful = cell.casefold() in ("", *numerals.BLANKS) or words.hints_at_survival(cell)
        if (doubtful or at_the_end) and (words.key(cell) or cell) not in account.options.given:
            yield Doubt(
                f"Column {causes.title} {f'has {quoted(cell)}' if cell else 'is empty'} on "
                f"{own.sum()} row(s), which are read as failures.",
                words.settling([cell]),
            )
