"""What the user has said about how to read a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from zoo import arguments
from zoo.errors import DataError
from zoo.observations.causes import label
from zoo.observations.plan import Plan, plan_of
from zoo.options import READING, checked
from zoo.reader import words
from zoo.reader.words import Fate

ROLES = {
    "time": "time",
    "start": "the inspection before",
    "after": "the inspection before (empty: seen exactly)",
    "entry": "age at entry",
    "origin": "the date or reading at which life began",
    "failed": "status (1 or yes: failed)",
    "censored": "status (1 or yes: survived)",
    "count": "units on the row",
    "removed": "survivors withdrawn",
    "found": "failures at that time",
    "cumulative": "failures so far",
    "tested": "units inspected",
    "passed": "units that passed the inspection",
    "causes": "cause of failure",
    "stress": "stress",
    "factors": "a factor, such as a design or a lot",
    "present": "the present age, for a unit with no failure",
    "profile": "profile of stress",
    "failures": "failure times",
    "suspensions": "survivors' times",
    "value": "the readings",
    "unit": "the unit that was read",
    "ignore": "nothing",
}
OF_READINGS = ("time", "value", "unit", "stress", "factors", "profile", "ignore")
LISTED_ROLES = ("stress", "factors", "ignore")
ALIASES = {
    "factor": "factors",
    "end": "time",
    "upper": "time",
    "lower": "start",
    "status": "failed",
    "cause": "causes",
    "shipped": "count",
}
RIVALS = (
    ("failed", "censored"),
    ("start", "after"),
    ("time", "failures"),
    ("time", "suspensions"),
    ("found", "cumulative"),
)
LAYOUTS = {
    "units": ("time", "failures", "suspensions"),
    "readouts": ("time",),
    "wide": ("time",),
    "dates": ("origin",),
    "triangle": (),
    "readings": (),
    "trials": (),
}
"""From what a row is to the roles of which `columns` must name one."""
_CODES = {
    "failed_values": Fate.FAILED,
    "censored_values": Fate.SURVIVED,
    "left_values": Fate.BEFORE,
    "interval_values": Fate.BETWEEN,
}


@dataclass(frozen=True)
class Options:
    chosen: dict[str, Any]
    """From a role to a column's name or None; for LISTED_ROLES it may be a list."""
    given: words.Given
    layout: str | None = None
    decimal: str | None = None
    time_unit: str | None = None
    as_of: Any = None
    date_order: str | None = None
    readouts: str | None = None
    in_service: str | None = None
    hidden: str | None = None
    at_zero: float | str | None = None
    sheet: str | int | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    range: str | None = None
    transpose: bool | None = None
    stack: int | str | None = None
    marked: str | None = None
    open_values: tuple[str, ...] = ()
    sudden_death: int | str | None = None
    multiplier: float | None = None
    summed: bool | None = None
    only: Mapping[str, Any] = field(default_factory=dict)
    other_text: str | None = None
    stopped: str | None = None
    stress_unit: Any = None
    plan: Plan = field(default_factory=Plan)

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Options":
        """From those of `zoo.read`; None stands for the default."""
        given = {name: value for name, value in keywords.items() if value is not None}
        others = {name: checked(name, value) for name, value in given.items() if name in READING}
        others["plan"] = plan_of({k: x for k, x in given.items() if k != "stress_unit"})
        columns = others.pop("columns", None)
        for name, least in (("header_row", 1), ("stack", 1), ("sudden_death", 2)):
            named = isinstance(others.get(name), str) and (
                name == "sudden_death" or others[name] == "down"
            )
            if name in others and not named:
                others[name] = arguments.whole(name, others[name], least)
        if not isinstance(others.get("only", {}), Mapping):
            raise DataError("`only` must map the name of a column to the label that is wanted.")
        others["open_values"] = arguments.several(
            "open_values", others.get("open_values", ()), lambda _, x: label(x)
        )
        if others.get("at_zero") not in (None, "omit"):
            others["at_zero"] = arguments.positive("at_zero", others["at_zero"])
        codes = {name: others.pop(name, ()) for name in _CODES}
        chosen = _chosen({} if columns is None else columns, others.get("layout"))
        wear = chosen.get("value") or chosen.get("unit")
        if wear and others.setdefault("layout", "readings") != "readings":
            raise DataError("The roles value and unit are for the `layout` of readings.")
        options = cls(chosen, _given(codes), **others)
        if (by := given.get("by")) and by not in options.names():
            return options.choosing(factors=[*options.names("factors"), str(by)])
        return options

    def choosing(self, **roles: Any) -> "Options":
        return replace(self, chosen=self.chosen | roles)

    def names(self, *roles: str) -> list[str]:
        """The columns named for some roles, or for any."""
        values = [self.chosen.get(role) for role in roles or self.chosen]
        return [
            name for each in values for name in (each if isinstance(each, list) else [each]) if name
        ]


def _chosen(columns: Any, layout: str | None) -> dict[str, Any]:
    if not isinstance(columns, Mapping):
        raise DataError("`columns` must map roles, such as time, to the names of columns.")
    chosen = {ALIASES.get(role) or str(role): name for role, name in columns.items()}
    for role in chosen.keys() - ROLES.keys():
        raise DataError(f"`columns` has no role {role!r}. The roles are {', '.join(ROLES)}.")
    for pair in RIVALS:
        if all(chosen.get(role) is not None for role in pair):
            raise DataError(
                f"`columns` may name a column for {pair[0]} or for {pair[1]}, not both."
            )
    for role, name in chosen.items():
        if isinstance(name, list | tuple) and (
            role in (*LISTED_ROLES, "value") or layout in ("wide", "triangle")
        ):
            chosen[role] = list(map(str, name))
        elif isinstance(name, list | tuple):
            raise DataError(f"`columns` takes one column for {role}, unless the `layout` is wide.")
        elif name is not None:
            chosen[role] = str(name)
    return chosen


def _given(codes: dict[str, Any]) -> words.Given:
    owner: dict[str, str] = {}
    for name, values in codes.items():
        for cell in arguments.several(
            name, () if values is None else values, lambda _, value: label(value)
        ):
            if owner.setdefault(words.key(cell) or cell, name) != name:
                raise DataError(
                    f"{cell!r} is in both `{owner[words.key(cell) or cell]}` and `{name}`."
                )
    return {word: _CODES[name] for word, name in owner.items()}
