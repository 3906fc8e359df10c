"""From columns with roles to the rows of LifeData, whichever way the table is laid out."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.messages import Note, left_out
from zoo.reader import cells, words
from zoo.reader.doubts import Doubt, Unsure, Ways
from zoo.reader.marks import Times
from zoo.reader.options import Options
from zoo.reader.pool import Roles
from zoo.reader.table import Column, giving, quoted
from zoo.reader.words import Fate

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
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def are_exact(self) -> bool:
        return bool(np.isnan(self.arguments.get("after", np.nan)).all())

    def by_row(self, name: str, missing: float) -> np.ndarray:
        """Return an argument for each row of the table."""
        values = np.full(len(self.time_columns[0].text), missing, self.arguments[name].dtype)
        values[self.source[::-1]] = self.arguments[name][::-1]
        return values

    def keep(self, rows: np.ndarray) -> None:
        self.arguments = {name: values[rows] for name, values in self.arguments.items()}
        self.source, self.second = self.source[rows], self.second[rows]


def build(roles: Roles, numbers: Numbers, marks: dict[str, Times], options: Options) -> Rows:
    if "time" in roles:
        rows = _by_row(roles, numbers, marks["time"].fate, options)
    else:
        rows = _listed(roles, numbers)
        if "failures" in marks and (marked := marks["failures"].fate) is not None:
            rows.arguments["failed"] &= marked[rows.source] != Fate.SURVIVED
    arguments, given = rows.arguments, options.given
    if "count" in roles:
        arguments["count"] = numbers["count"][rows.source]
    if "removed" in roles:
        arguments["removed"] = np.where(np.isnan(numbers["removed"]), 0, numbers["removed"])[
            rows.source
        ]
    if "sudden_death" in numbers:
        if "removed" in arguments:
            raise DataError(
                "`sudden_death` gives the units withdrawn, and so does a column. Give one of the "
                "two."
            )
        sizes = numbers["sudden_death"][rows.source]
        arguments["removed"] = (sizes - 1) * arguments.get("count", 1)
        rows.notes.append(
            "Each row is a run that stopped at its first failure, when its other units survived."
        )
    if "found" in roles:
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


def finish(rows: Rows, roles: Roles, numbers: Numbers, options: Options) -> None:
    """What every layout shares: origins, entry, profiles, and times of zero."""
    arguments, source = rows.arguments, rows.source
    if "origin" in roles:
        roles["origin"].refuse(
            np.isnan(numbers["origin"]), "the reading at which life began is missing."
        )
        for name in arguments.keys() & {"time", "after"}:
            arguments[name] = arguments[name] - np.where(
                arguments[name] == 0, 0, numbers["origin"][source]
            )
    if "entry" in roles:
        arguments["entry"] = np.nan_to_num(numbers["entry"])[source]
    if "profile" in roles:
        arguments["profile"] = roles["profile"].text.to_numpy(object)[source]
    if not (zero := arguments["time"] == 0).any():
        return
    dead = zero & arguments["failed"]
    if dead.any() and options.at_zero is None:
        least = arguments["time"][arguments["time"] > 0].min(initial=np.inf)
        ways: Ways = {
            "such units were dead on arrival, and are to be left out": {"at_zero": "omit"}
        }
        if least < np.inf:
            ways[f"they failed at some time before {least:g}"] = {"at_zero": float(least)}
        raise rows.time_columns[0].fault(
            int(source[dead.argmax()]), "no life distribution has a failure at time 0.", ways
        )
    if isinstance(options.at_zero, float) and dead.any():
        arguments["time"] = np.where(dead, options.at_zero, arguments["time"])
        arguments["after"] = np.where(dead, 0, arguments.get("after", np.nan))
        zero &= ~dead
    if zero.any():
        why = "failed on arrival, which the life given does not allow for"
        why = why if (zero & dead).any() else "survived no time, which tells nothing"
        rows.notes.append(left_out(f"{zero.sum()} row(s) at time 0", f"those units {why}"))
        rows.keep(~zero)


def _tallied(rows: Rows, roles: Roles, numbers: Numbers) -> None:
    tally = numbers["found"]
    if "removed" in roles:
        blank = np.isnan(tally) & np.isnan(numbers["removed"])
        roles["found"].refuse(blank, "the row gives no number of failures or of survivors.")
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
        without = {f"{roles[role].title} plays no part": giving(ignore=roles[role])}
        if role.split()[0] not in ("count", "stress", "causes", "profile"):
            raise Unsure(
                "Columns of failure times and survivors' times cannot be read together with "
                f"{roles[role].title}.",
                without,
            )
        roles[role].refuse(
            (filled.sum(0) != 1) & roles[role].filled,
            "the row needs just one time, a failure's or a survivor's, for this to belong to.",
            without,
        )
    side, source = np.nonzero(filled)
    for role, has_time in zip(("failures", "suspensions"), filled, strict=True):
        if role in roles:
            # A mark such as * may pad the shorter list, or stand beside the other's time.
            more_follow = has_time[::-1].cumsum()[::-1] > 0
            padding = ~more_follow | (filled.sum(0) == 1).all()
            roles[role].refuse(roles[role].filled & ~has_time & ~padding, "the time is missing.")
    return Rows({"time": both[filled], "failed": side == 0}, source, columns, side == 1)


def _by_row(roles: Roles, numbers: Numbers, marked: np.ndarray | None, options: Options) -> Rows:
    time, fate, given = numbers["time"], None, options.given
    doubts: list[Doubt] = []
    means = {"failed": Fate.FAILED, "censored": Fate.SURVIVED, "status": None}
    status = next((role for role in means if role in roles), None)
    if status:
        fate, doubts = words.fates(
            roles[status], means[status], given, status in options.chosen, time
        )
    elif "causes" in roles and (left := words.survivors_among_causes(roles["causes"], given)).any():
        fate = np.where(left, Fate.SURVIVED, Fate.FAILED)
    if "present" in roles:
        waiting = np.isnan(time)
        roles["present"].refuse(time > numbers["present"], "this is less than the age at failure.")
        time = np.where(waiting, numbers["present"], time)
        marked = np.where(waiting, Fate.SURVIVED, Fate.FAILED if marked is None else marked)
    if marked is not None:
        if status and fate is not None:
            clash = (marked >= 0) & ((marked == Fate.SURVIVED) != (fate == Fate.SURVIVED))
            roles["time"].refuse(
                clash, f"the mark on this time contradicts {quoted(roles[status].name)}."
            )
        fate = np.where(marked >= 0, marked, Fate.FAILED if fate is None else fate)
    if fate is not None and "start" not in roles:
        untimed = np.isnan(time) & (fate == Fate.SURVIVED)
        if options.plan.end_time:
            time = np.where(untimed, options.plan.end_time, time)
        else:
            problem = (
                "this survivor has no time. If it ran to the end of the test, give `end_time`."
            )
            roles["time"].refuse(untimed, problem)
    rows = Rows({}, np.arange(len(time)), [roles["time"]], np.zeros(len(time), bool), doubts=doubts)
    if "start" in roles:
        rows.time_columns.append(roles["start"])
        rows.second = ~np.isfinite(time)
        rows.arguments = _inspected(roles, numbers["start"], time, fate)
        rows.doubts += _unlike_inspections(roles, numbers["start"], time, options)
        return rows
    after = numbers.get("after", np.full(len(time), np.nan))
    if fate is not None:
        roles[status or "time"].refuse(
            (fate == Fate.BETWEEN) & np.isnan(after),
            "an interval needs its start, in a column named start.",
        )
        after = np.where((fate == Fate.BEFORE) & np.isnan(after), 0, after)
    failed = np.ones(len(time), bool) if fate is None else fate != Fate.SURVIVED
    if fate is None and "found" not in roles:
        rows.notes.append(
            Note.on("no status", "No column gives a status, so every row is a failure.")
        )
    rows.arguments = {"time": time, "failed": failed, "after": after}
    return rows


def _other_starts(column: Column) -> Ways:
    return {
        f"{column.title} is a meter's reading when life began": giving(origin=column),
        f"{column.title} is the age at which the unit entered the records": giving(entry=column),
    }


def _unlike_inspections(
    roles: Roles, start: np.ndarray, end: np.ndarray, options: Options
) -> list[Doubt]:
    """Inspections are shared between units, or leave some ends open or equal."""
    column = roles["start"]
    if (
        "start" in options.chosen
        or not cells.names_a_beginning(column)
        or not (start < end).all()
        or np.isinf(end).any()
    ):
        return []
    if len(later := start[start > 0]) and np.isin(later, end).mean() > 0.5:
        return []
    text = (
        f"Each unit is read as having failed at some time between {column.title} and "
        f"{roles['time'].title}."
    )
    return [Doubt(text, _other_starts(column) | {"that is so": giving(start=column)})]


def _inspected(
    roles: Roles, start: np.ndarray, end: np.ndarray, fate: np.ndarray | None
) -> dict[str, Any]:
    """An open start is a failure before the first inspection, and an open end a survivor."""
    first, last = roles["start"], roles["time"]
    no_start, no_end = ~(start > -np.inf), np.isnan(end) | (end == np.inf)
    last.refuse(no_start & no_end, "the row has neither a start nor an end.")
    if (reversed_ := start > end).any():
        cell = last.text.iloc[int(reversed_.argmax())]
        ways = (
            {f"{cell} stands for no failure": {"open_values": [cell]}}
            if end[reversed_][0] <= 0
            else {}
        )
        raise first.fault(reversed_, f"the start is after the end, {quoted(cell)}.", ways)
    failed = ~no_end
    after = np.where(no_start, 0, start)
    if fate is not None:
        failed = fate != Fate.SURVIVED
        # Some programs give a second time only for an interval.
        lone = failed & no_end & (fate != Fate.BETWEEN) & (fate == Fate.BETWEEN).any()
        end, no_end = np.where(lone, start, end), no_end & ~lone
        status = next(
            (roles[role] for role in ("failed", "censored", "status") if role in roles), last
        )
        last.refuse(
            failed & no_end, f"by {quoted(status.name)} the row is a failure, but it has no end."
        )
        first.refuse(
            ~failed & ~no_end & (start < end),
            f"by {quoted(status.name)} the row is a survivor, so it cannot have failed between "
            "this and its end.",
            _other_starts(first)
            | {
                f"{status.title} is no status": giving(failed=None, ignore=status),
                f"{first.title} plays no part": giving(start=None, ignore=first),
            },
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
