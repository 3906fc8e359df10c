"""Readouts: at each check, the number tested or passed and the number failed."""

from dataclasses import replace

import numpy as np

from zoo.errors import DataError
from zoo.reader import cells, names, vocabulary
from zoo.reader.doubts import Doubt, Ways
from zoo.reader.options import Options
from zoo.reader.pool import Roles
from zoo.reader.rows import Numbers, Rows
from zoo.reader.table import Column, Table, giving, quoted

_ONE_LOT: Ways = {"the rows are checks of one lot": {"readouts": "one_lot"}}
_SEPARATE: Ways = {"each row has units of its own": {"readouts": "separate"}}
_TOO_MANY = "more units are left than there were."


def split_ratios(table: Table, options: Options) -> Table:
    """A column of results such as 2/77 becomes the failures and the units tested."""
    for column in table.columns:
        says_failures = vocabulary.is_a("ratio", names.words_of(column.name))
        told = options.layout and column.name in options.names("found")
        if (told or (says_failures and column.name not in options.names())) and cells.are_ratios(
            column
        ):
            parts = column.text.str.partition("/")
            pair = [
                Column(name, parts[at].str.strip()) for name, at in (("Failures", 0), ("Tested", 2))
            ]
            others = [each for each in table.columns if each is not column]
            note = f"{quoted(column.name)} is read as failures out of the units tested."
            return replace(
                table,
                columns=[*others, *pair],
                notes=[*table.notes, note],
                pointed={"found": [column.name]},
            )
    return table


def as_told(table: Table, options: Options) -> tuple[Table, Options]:
    if not options.names("found", "cumulative", "passed"):
        raise DataError("For readouts, `columns` must name found, cumulative or passed.")
    if (split := split_ratios(table, options)) is not table:
        return split, options.choosing(found="Failures", tested="Tested")
    return table, options.choosing(
        count=None, tested=options.chosen["tested"] or options.chosen["count"]
    )


def _implied(roles: Roles, numbers: Numbers, at: np.ndarray) -> np.ndarray:
    """The failures at some checks of one stress, where only the units left are given."""
    if "tested" in roles and "passed" in roles:
        return numbers["tested"][at] - numbers["passed"][at]
    role = "passed" if "passed" in roles else "tested"
    if role == "tested" or numbers["time"][at[0]] != 0:
        raise DataError(
            f"Beside {quoted(roles[role].name)}, the table needs the number that failed at each "
            "check; or the numbers both tested and passed."
        )
    return -np.diff(numbers[role][at], prepend=numbers[role][at[0]])


def applies(roles: Roles, options: Options) -> bool:
    counted = roles.keys() & {"tested", "passed", "cumulative"}
    told = options.readouts in ("one_lot", "separate") or options.layout == "readouts"
    return bool(counted or ("found" in roles and told))


def build(roles: Roles, numbers: Numbers, lots: list[Column], options: Options) -> Rows:
    time, tally = numbers["time"], "cumulative" if "cumulative" in roles else "found"
    for role in roles.keys() & {"time", "tested", "passed"}:
        roles[role].refuse(~np.isfinite(numbers[role]), "each check needs this number.")
    stresses = [numbers[role] for role in roles if role.startswith("stress")]
    doubts: list[Doubt] = []
    codes = [cells.filled_in(column).distinct[0] for column in lots]
    groups, times = (len(np.unique([0 * time, *stresses, *x], axis=1).T) for x in (codes, [time]))
    # If each check has a label of its own, that may name its oven or its day, and no other units.
    is_open = lots and groups == times == len(time) > len(
        np.unique([0 * time, *stresses], axis=1).T
    )
    stresses += [] if is_open and options.readouts == "one_lot" else codes
    if is_open and not options.readouts and all(cells.purpose(c) != "group" for c in lots):
        text = f"Each row is read as other units, since {lots[0].title} differs."
        doubts.append(Doubt(text, _SEPARATE | _ONE_LOT))
    order = np.lexsort([time, *stresses])
    breaks = np.flatnonzero(
        np.any([np.diff(each[order]) != 0 for each in stresses or [0 * time]], 0)
    )
    parts, notes = [], []
    for at in np.split(order, breaks + 1):
        named, own = roles, {k: np.nan_to_num(v[at]) for k, v in numbers.items()}
        if tally not in roles:
            own[tally] = _implied(roles, numbers, at)
            named = roles | {tally: roles["passed"]}
            named[tally].refuse(np.isin(np.arange(len(time)), at[own[tally] < 0]), _TOO_MANY)
        found, left, separate, doubt = _lot(named, own, at, tally, options)
        after = np.zeros(len(at)) if separate else np.append(0, time[at][:-1])
        parts.append((at, found, left, numbers["start"][at] if "start" in roles else after))
        doubts += filter(None, [doubt])
        notes.append(
            "Each row is a check of "
            f"{'units of its own' if separate and len(at) > 1 else 'one lot'}."
        )
    at, found, left, after = map(np.concatenate, zip(*parts, strict=True))
    exact = options.readouts == "exact" or (
        roles.keys() >= {"removed", "found"}
        and not (options.readouts or options.layout == "readouts" or "start" in roles)
    )
    if exact and not options.readouts:
        text = f"The failures in {roles[tally].title} are read as exact times."
        doubts.append(
            Doubt(
                text,
                {
                    "they were found at checks": {"readouts": "one_lot"},
                    "they are exact": {"readouts": "exact"},
                },
            )
        )
    notes += [] if exact else ["Failures are known only to have come since the check before."]
    source, failed = np.append(at, at), np.arange(2 * len(at)) < len(at)
    arguments = {"time": time[source], "failed": failed, "count": np.append(found, left)}
    arguments["after"] = np.where(
        failed & (not exact), np.nan_to_num(np.append(after, after)), np.nan
    )
    rows = Rows(
        arguments,
        source,
        [roles["time"]],
        np.zeros(len(source), bool),
        list(dict.fromkeys(notes)),
        doubts[:1],
    )
    rows.keep(arguments["count"] != 0)
    return rows


def _lot(
    roles: Roles, numbers: Numbers, at: np.ndarray, tally: str, options: Options
) -> tuple[np.ndarray, np.ndarray, bool, Doubt | None]:
    """For one stress's checks, in order.

    Returns the new failures, the survivors that leave, whether each check has its own units, and
    any doubt.
    """

    def refuse(role: str, bad: np.ndarray, problem: str, ways: Ways | None = None) -> None:
        if bad.any():
            raise roles[role].fault(int(at[bad.argmax()]), problem, ways)

    found, removed = numbers[tally], numbers.get("removed", np.zeros(len(at)))
    if tally == "cumulative":
        found = np.diff(found, prepend=0)
        refuse(
            tally,
            found < 0,
            "a running total cannot fall.",
            {"these are new failures": giving(found=roles[tally])},
        )
    size = next((role for role in ("tested", "passed") if role in roles), None)
    if size is None:
        unknown = Doubt(
            f"No column says how many units were tested, so those in {roles[tally].title} are "
            "taken to be all. If others survived, give `units` and `end_time`.",
            {"every unit failed": {"units": int(found.sum())}},
        )
        return (
            found,
            removed,
            options.readouts == "separate",
            None if options.plan.units or removed.any() else unknown,
        )
    tested = numbers["tested"] if size == "tested" else numbers["passed"] + found
    refuse(size, tested < found, "more units failed than were tested.")
    if size == "tested" and "passed" in roles:
        refuse(
            "passed",
            (numbers["passed"] + found != tested) & (numbers["passed"] + numbers[tally] != tested),
            "those passed and failed do not add up to those tested.",
        )
    gone = np.append(0, (found + removed).cumsum()[:-1])
    repeated = len(at) > 1 and not np.ptp(tested) and gone.any()
    risk = tested - gone if repeated else tested
    if options.readouts == "one_lot" and not repeated and (np.diff(tested) <= 0).all():
        # A count that was not lowered after a failure cannot bring that unit back.
        risk = np.minimum.accumulate(tested + gone) - gone
    left = risk - found - np.append(risk[1:], 0)
    chained = (left >= removed).all() and (np.diff(numbers["time"]) > 0).all()
    running: Ways = {}
    settled = options.readouts
    if (np.diff(found) >= 0).all():
        running[f"{roles[tally].title} is a running total"] = giving(cumulative=roles[tally])
    if options.readouts == "separate" or not chained:
        if options.readouts == "one_lot" or tally == "cumulative":
            refuse(
                size,
                np.append(False, left[:-1] < 0)
                | (left < 0)
                | np.append(False, np.diff(numbers["time"]) == 0),
                "these cannot be the units left from the check before.",
                {
                    "each row has units of its own": {"readouts": "separate"}
                    | giving(found=roles[tally])
                },
            )
        alike = (np.diff(tested) <= 0).all() and (np.diff(numbers["time"]) > 0).all()
        separate = Doubt(
            f"Each row of {roles[size].title} is read as units of its own. If they are checks of "
            "one lot, there are far fewer, but the numbers do not follow from row to row.",
            running | _ONE_LOT | _SEPARATE if alike else _SEPARATE,
        )
        return (
            found,
            tested - found,
            True,
            None if settled or not np.ptp(numbers["time"]) else separate,
        )
    doubt = None
    if (
        not settled
        and tally == "found"
        and (repeated or ((left > removed)[:-1].any() and not options.layout))
    ):
        text = (
            f"The rows are read as checks of one lot, of {tested[0]:g} units by "
            f"{roles[size].title}."
        )
        doubt = Doubt(text, _ONE_LOT | running | _SEPARATE)
    return found, left, False, doubt
