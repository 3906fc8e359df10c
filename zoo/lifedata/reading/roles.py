"""From columns to roles. Where a wrong guess would change the answer, this asks."""

import re
from collections.abc import Mapping
from typing import Any

from zoo.errors import DataError
from zoo.lifedata.reading import names, words
from zoo.lifedata.reading.table import Column, option, quoted, unquoted
from zoo.lifedata.reading.words import Fate

ROLES = {
    "time": "time",
    "start": "the inspection before",
    "after": "the inspection before (empty: seen exactly)",
    "failed": "status (1 or yes: failed)",
    "censored": "status (1 or yes: survived)",
    "count": "units on the row",
    "removed": "survivors withdrawn",
    "causes": "cause of failure",
    "stress": "stress",
    "failures": "failure times",
    "suspensions": "survivors' times",
}
_ALIASES = {"end": "time", "upper": "time", "lower": "start", "status": "failed", "cause": "causes"}
_STATUS_KINDS = ("failed", "state", "survived", "censored")

type Roles = dict[str, Column]
"""Besides ROLES: ``status``, where a 1 could mean either, and ``failure_count``."""


def checked(columns: Any) -> dict[str, str | None]:
    """The user's ``columns``, by the roles' own names."""
    if not isinstance(columns, Mapping):
        raise DataError('`columns` must map roles to names, as in `columns={"time": "Hours"}`.')
    chosen = {_ALIASES.get(role) or str(role): name for role, name in columns.items()}
    for role in chosen.keys() - ROLES.keys():
        raise DataError(f"`columns` has no role {role!r}. The roles are {', '.join(ROLES)}.")
    for pair in (
        ("failed", "censored"),
        ("start", "after"),
        ("time", "failures"),
        ("time", "suspensions"),
    ):
        if all(chosen.get(role) is not None for role in pair):
            raise DataError(
                f"`columns` may name a column for {pair[0]} or for {pair[1]}, not both."
            )
    return {role: None if name is None else str(name) for role, name in chosen.items()}


class _Pool:
    """The columns that have no role yet."""

    def __init__(self, columns: list[Column], chosen: Mapping[str, str | None]) -> None:
        self.chosen = chosen
        self.roles = {
            role: _named(columns, name) for role, name in chosen.items() if name is not None
        }
        self.left = [
            each for each in columns if each not in self.roles.values() and each.filled.any()
        ]
        # Inspections in which no end, or no start, was recorded still have both columns.
        self.left += [
            each
            for each in columns
            if each not in self.roles.values()
            and not each.filled.any()
            and names.kind(each.name) in ("start", "end", *_STATUS_KINDS)
        ]

    def open(self, *roles: str) -> bool:
        return not any(role in self.chosen or role in self.roles for role in roles)

    def of(self, *kinds: str | None) -> list[Column]:
        return [each for each in self.left if names.kind(each.name) in kinds]

    def take(self, role: str, found: list[Column], asked_as: str | None = None) -> None:
        if len(found) > 1:
            role = asked_as or role
            raise DataError(
                f"More than one column could hold the {ROLES[role].partition(' (')[0]}: "
                f"{', '.join(quoted(each.name) for each in found)}. Say which, as in "
                f"{option(role, found[0])}."
            )
        if found:
            self.roles[role] = found[0]
            self.left.remove(found[0])


def assign(columns: list[Column], chosen: Mapping[str, str | None]) -> Roles:
    pool = _Pool(columns, chosen)
    _times(pool, columns)
    listed = "time" not in pool.roles
    if not listed:
        _status(pool)
    if pool.open("removed"):
        counted = () if listed or "failure_count" in pool.roles else ("suspensions",)
        pool.take("removed", pool.of("removed", *counted))
    if pool.open("causes"):
        pool.take("causes", pool.of("causes"))
    if pool.open("count", "failure_count"):
        _count(pool)
    if pool.open("stress"):
        found = [each for each in pool.of("stress") if _has_digits(each)]
        pool.take("stress", [each for each in found if len(each.distinct[1]) > 1] or found[:1])
    if not listed and pool.open("failed", "censored", "status", "failure_count"):
        _unnamed_status(pool)
    return pool.roles


def _named(columns: list[Column], name: str) -> Column:
    def loosely(text: str) -> str:
        return names.folded(unquoted(text))

    found = [each for each in columns if each.name == name]
    found = found or [each for each in columns if loosely(each.name) == loosely(name)]
    if len(found) != 1:
        many = "more than one column" if found else "no column"
        raise DataError(f"There is {many} named {quoted(name)}. The table has {_listed(columns)}.")
    return found[0]


def _listed(columns: list[Column]) -> str:
    return ", ".join([quoted(each.name) for each in columns if each.filled.any()][:30])


def _cells(column: Column) -> list[str]:
    return [cell for cell in column.distinct[1] if cell]


def _has_digits(column: Column) -> bool:
    return bool(
        column.text[:1000].str.contains(r"\d").any() or column.text.str.contains(r"\d").any()
    )


def _numeric(found: list[Column]) -> list[Column]:
    """Of several candidates, those with a number in them; dates and remarks are no rivals."""
    return [
        each for each in found if any(map(names.is_numeric, each.text[each.filled][:200]))
    ] or found[:1]


def _is_tally(column: Column) -> bool:
    """Whether it holds numbers, and not just 0 and 1."""
    cells = _cells(column)[:200]
    return all(map(names.is_numeric, cells)) and bool(set(map(words.key, cells)) - {"0", "1"})


def _times(pool: _Pool, columns: list[Column]) -> None:
    plain = pool.of("time", "end")
    failing = pool.of("failure_times", "failures") or [e for e in pool.of("failed") if _is_tally(e)]
    leaving = pool.of("suspension_times", "suspensions")
    leaving = leaving or [each for each in pool.of("survived", "censored") if _is_tally(each)]
    if {"failures", "suspensions"} & pool.roles.keys() or (
        pool.open("time", "failures", "suspensions") and not plain and failing and leaving
    ):
        for role, found in (("failures", failing), ("suspensions", leaving)):
            pool.take(role, found if pool.open(role) else [])
        return
    if pool.open("time"):
        found = plain + pool.of("failure_times", "suspension_times") if plain or failing else []
        found = found or pool.of("failures")
        if not found and len(pool.left) == 1 and not pool.roles and pool.of(None):
            found = pool.left[:]
        pool.take("time", _numeric(found))
    if "time" not in pool.roles:
        guess = next(iter(_numeric(pool.left)), columns[0])
        raise DataError(
            f"No column is named as a time. The table has {_listed(columns)}. Say which it is, as "
            f"in {option('time', guess)}."
        )
    if pool.open("start", "after"):
        found = [
            e for e in pool.of("start", "after") if not e.text.str.contains(r"\d[-/:]\d").any()
        ]
        pool.take("after" if found and names.kind(found[0].name) == "after" else "start", found)
    if pool.open("start", "after") and names.kind(pool.roles["time"].name) == "end":
        _require_no_hidden_start(pool)


def _require_no_hidden_start(pool: _Pool) -> None:
    end = pool.roles["time"]
    if "time" in pool.chosen or not re.search(
        "upper|right|interval|inspection", end.name.casefold()
    ):
        return
    raise DataError(
        f"{quoted(end.name)} looks like the end of an interval, but no column is named as its "
        f'start. Name that with `columns={{"start": "NAME"}}`, or give {option("start", None)}.'
    )


def _status(pool: _Pool) -> None:
    if not pool.open("failed", "censored"):
        return
    tallies = pool.of("failures") + [each for each in pool.of("failed") if _is_tally(each)]
    leaving = pool.of("suspensions") + [e for e in pool.of("survived", "censored") if _is_tally(e)]
    if len(tallies) == 1 and (
        leaving or pool.of("removed") or (pool.of("failures") and _is_tally(tallies[0]))
    ):
        pool.take("failure_count", tallies)
        if pool.open("removed"):
            pool.take("removed", leaving + pool.of("removed") or pool.of("survived", "censored"))
        return
    found = pool.of(*_STATUS_KINDS, "failures")
    # An empty column, or "Condition" holding stresses, is no rival to one that reads as status.
    found = [each for each in found if _reads_as_status(each)] or [
        each for each in found if not re.fullmatch("condition|c", names.folded(each.name))
    ]
    role = "failed"
    if len(found) == 1:
        kind, cells = names.kind(found[0].name), set(map(words.key, _cells(found[0])[:20]))
        if kind == "survived" or (kind == "censored" and not cells & {"0", "1"}):
            role = "censored"
        elif kind in ("state", "censored"):
            role = "status"
    pool.take(role, found, "failed")


def _reads_as_status(column: Column) -> bool:
    cells = [words.key(cell) for cell in _cells(column)[:50]]
    return any(cell in words.FATES for cell in cells) or (
        bool(cells) and all(c in words.TRUTHS for c in cells)
    )


def _count(pool: _Pool) -> None:
    found = pool.of("count") or [each for each in pool.of("number") if _has_digits(each)]
    for each in found[:1] if not pool.of("count") else ():
        serial = len(each.text) > 2 and len(each.distinct[1]) == len(each.text)
        if serial or ("weight" in each.name.casefold() and _cells(each) != ["1"]):
            raise DataError(
                f"{quoted(each.name)} may or may not be the number of units on each row. Give "
                f"{option('count', each)} or {option('count', None)}."
            )
    pool.take("count", found)


def _unnamed_status(pool: _Pool) -> None:
    """With no status every row is a failure, so anything that looks like one must be settled."""
    for each in pool.of(None, "number", "state"):
        cells = {words.key(cell) for cell in _cells(each)[:1000]}
        found = {words.FATES.get(cell) for cell in cells}
        if found >= {Fate.FAILED, Fate.SURVIVED} and None not in found and each.filled.all():
            return pool.take("failed", [each])
        flags = cells <= words.TRUTHS.keys() | {"t", "f", "x"} and len(each.distinct[1]) > 1
        marks = re.compile(
            r"\b(?:suspen|censor|surviv|still running|no failure|not fail|did not fail)"
        )
        pair = cells in ({"f", "s"}, {"f", "c"}, {"s"})
        if (
            flags
            or pair
            or any(marks.search(cell) for cell in cells)
            or "censor" in each.name.casefold()
        ):
            raise DataError(
                f"No column is named as a status, but {quoted(each.name)} may say which units "
                f"failed. Give {option('failed', each)} or {option('censored', each)}; or "
                f"{option('failed', None)} to ignore it."
            )
    return None
