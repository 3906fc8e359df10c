"""From columns with roles to the rows of LifeData, whichever way the table is laid out."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.lifedata.reading import words
from zoo.lifedata.reading.roles import Roles
from zoo.lifedata.reading.table import Column, option, quoted
from zoo.lifedata.reading.words import Fate

NUMERIC = (
    "time",
    "start",
    "after",
    "failures",
    "suspensions",
    "count",
    "failure_count",
    "removed",
    "stress",
)

type Numbers = dict[str, np.ndarray]


@dataclass
class Rows:
    arguments: dict[str, Any]
    """For LifeData."""
    source: np.ndarray
    """The position in the table of each row."""
    time_columns: list[Column]
    """Where times come from: the first, or the second on the rows marked ``second``."""
    second: np.ndarray
    notes: list[str] = field(default_factory=list)

    def keep(self, rows: np.ndarray) -> None:
        self.arguments = {name: values[rows] for name, values in self.arguments.items()}
        self.source, self.second = self.source[rows], self.second[rows]


def build(roles: Roles, numbers: Numbers, given: words.Given, chosen: bool) -> Rows:
    """``chosen`` says whether the user named the status column."""
    rows = _by_row(roles, numbers, given, chosen) if "time" in roles else _listed(roles, numbers)
    arguments = rows.arguments
    for role in ("count", "stress"):
        if role in roles:
            arguments[role] = numbers[role][rows.source]
    if "removed" in roles:
        arguments["removed"] = np.where(np.isnan(numbers["removed"]), 0, numbers["removed"])[
            rows.source
        ]
    if "failure_count" in roles:
        _tallied(rows, roles, numbers)
    if "causes" in roles:
        found, notes = words.causes(roles["causes"][rows.source], arguments["failed"], given)
        if found is not None:
            arguments["causes"] = found
        rows.notes += notes
    if "count" in arguments and (none := arguments["count"] == 0).any():
        if "removed" in arguments:
            # A row with no failure may still withdraw survivors.
            leaving = none & (arguments["removed"] != 0)
            for name, value in (("failed", False), ("after", np.nan), ("causes", frozenset())):
                if name in arguments:
                    arguments[name] = np.where(leaving, np.array(value), arguments[name])
            arguments["count"] = np.where(leaving, arguments["removed"], arguments["count"])
            arguments["removed"] = np.where(leaving, 0, arguments["removed"])
            none &= ~leaving
        rows.notes += [f"{none.sum()} row(s) with no units on them add nothing."] * bool(none.any())
        rows.keep(~none)
    return rows


def _tallied(rows: Rows, roles: Roles, numbers: Numbers) -> None:
    tally = numbers["failure_count"]
    if "removed" in roles:
        blank = np.isnan(tally) & np.isnan(numbers["removed"])
        roles["failure_count"].refuse(blank, "the row gives no number of failures or of survivors.")
        tally = np.where(np.isnan(tally), 0, tally)
    rows.arguments["count"] = tally


def _listed(roles: Roles, numbers: Numbers) -> Rows:
    """One column of failure times and one of survivors' times."""
    columns = [
        roles.get("failures") or roles["suspensions"],
        roles.get("suspensions") or roles["failures"],
    ]
    blank = np.full(len(columns[0].text), np.nan)
    both = np.stack([numbers.get("failures", blank), numbers.get("suspensions", blank)])
    filled = ~np.isnan(both)
    for role in roles.keys() - {"failures", "suspensions"}:
        if role not in ("count", "stress", "causes"):
            raise DataError(
                f"Columns of failure times and survivors' times cannot be read together with "
                f"{quoted(roles[role].name)}. Give {option(role, None)}, or one time column."
            )
        roles[role].refuse(
            (filled.sum(0) != 1) & roles[role].filled,
            "the row needs just one time, a failure's or a survivor's, for this to belong to. To "
            f"ignore the column give {option(role, None)}.",
        )
    side, source = np.nonzero(filled)
    for role, has_time in zip(("failures", "suspensions"), filled, strict=True):
        if role in roles:
            # A mark such as * may pad the shorter list, or stand beside the other's time.
            more_follow = has_time[::-1].cumsum()[::-1] > 0
            padding = ~more_follow | (filled.sum(0) == 1).all()
            roles[role].refuse(roles[role].filled & ~has_time & ~padding, "the time is missing.")
    return Rows({"time": both[filled], "failed": side == 0}, source, columns, side == 1)


def _by_row(roles: Roles, numbers: Numbers, given: words.Given, chosen: bool) -> Rows:
    time, fate = numbers["time"], None
    means = {"failed": Fate.FAILED, "censored": Fate.SURVIVED, "status": None}
    status = next((role for role in means if role in roles), None)
    if status:
        fate = words.fates(roles[status], means[status], given, chosen)
    elif "causes" in roles and (left := words.survivors_among_causes(roles["causes"], given)).any():
        fate = np.where(left, Fate.SURVIVED, Fate.FAILED)
    rows = Rows({}, np.arange(len(time)), [roles["time"]], np.zeros(len(time), bool))
    if "start" in roles:
        rows.time_columns.append(roles["start"])
        rows.second = ~np.isfinite(time)
        rows.arguments = _inspected(roles, numbers["start"], time, fate)
        return rows
    after = numbers.get("after", np.full(len(time), np.nan))
    if status and fate is not None:
        roles[status].refuse(
            (fate == Fate.BETWEEN) & np.isnan(after),
            'an interval needs its start. Name that column with `columns={"start": "NAME"}`.',
        )
        after = np.where((fate == Fate.BEFORE) & np.isnan(after), 0, after)
    failed = np.ones(len(time), bool) if fate is None else fate != Fate.SURVIVED
    if fate is None and "failure_count" not in roles:
        rows.notes.append("No column gives a status, so every row is a failure.")
    rows.arguments = {"time": time, "failed": failed, "after": after}
    return rows


def _inspected(
    roles: Roles, start: np.ndarray, end: np.ndarray, fate: np.ndarray | None
) -> dict[str, Any]:
    """An open start is a failure before the first inspection, and an open end a survivor."""
    first, last = roles["start"], roles["time"]
    no_start, no_end = np.isnan(start), np.isnan(end) | (end == np.inf)
    last.refuse(no_start & no_end, "the row has neither a start nor an end.")
    first.refuse(start > end, "the start is after the end.")
    failed = ~no_end
    after = np.where(no_start, 0, start)
    if fate is not None:
        failed = fate != Fate.SURVIVED
        last.refuse(failed & no_end, "the row is a failure, but has no end.")
        first.refuse(
            ~failed & ~no_end & (start < end),
            "the row is a survivor, so it cannot have failed between this and its end. If the "
            f"column is not the inspection before a failure, give {option('start', None)}.",
        )
        first.refuse((fate == Fate.EXACT) & (start < end), "the row is exact, yet its ends differ.")
        first.refuse(
            (fate == Fate.BETWEEN) & (start == end),
            "the row is an interval, yet its ends are equal.",
        )
        after = np.where(
            fate == Fate.EXACT, np.nan, np.where((fate == Fate.BEFORE) & (start == end), 0, after)
        )
    return {
        "time": np.where(no_end, start, end),
        "failed": failed,
        "after": np.where(failed, after, np.nan),
    }
