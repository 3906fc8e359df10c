"""What a row can be, as the page offers it: a small example, and the columns to point at."""

from dataclasses import dataclass
from typing import Any

from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.fronts.page.fields import FieldError
from zoo.reader import cells, words
from zoo.reader.options import RIVALS, ROLES
from zoo.reader.table import Table

_MOST_WORDS = 30
_WORDS = ("failed_values", "censored_values")


@dataclass(frozen=True)
class ColumnRole:
    name: str
    label: str
    needed: bool = False
    many: bool = False


@dataclass(frozen=True)
class TableLayout:
    title: str
    example: str
    """As CSV."""
    roles: tuple[ColumnRole, ...]

    @property
    def picture(self) -> list[list[str]]:
        return [line.split(",") for line in self.example.splitlines()[:4]]


_STRESS = ColumnRole("stress", "Stresses", many=True)
_GROUPS = ColumnRole("factors", "Groups, such as designs or lots", many=True)
LAYOUTS = {
    "units": TableLayout(
        "A unit, or like units",
        "Hours,Status,Count\n230,Failed,1\n410,Failed,1\n500,Running,12\n",
        (
            ColumnRole("time", "Time", needed=True),
            ColumnRole("failed", "Whether it failed"),
            ColumnRole("count", "Units on the row"),
            ColumnRole("present", "Age now, if its time is empty"),
            ColumnRole("start", "Last seen working"),
            ColumnRole("entry", "Age when first watched"),
            ColumnRole("causes", "Cause of failure"),
            _STRESS,
            _GROUPS,
        ),
    ),
    "readouts": TableLayout(
        "A check of many units",
        "Hours,Tested,Failures\n168,77,0\n500,77,1\n1000,76,2\n",
        (
            ColumnRole("time", "Time of the check", needed=True),
            ColumnRole("tested", "Units checked"),
            ColumnRole("found", "Failures found then"),
            ColumnRole("cumulative", "Or failures so far"),
            ColumnRole("passed", "Or units that passed"),
            _STRESS,
            _GROUPS,
        ),
    ),
    "wide": TableLayout(
        "Several lives, side by side",
        "Hours at 85 °C,Hours at 125 °C\n900,400\n1100+,500\n1100+,640\n",
        (ColumnRole("time", "Columns of lives", needed=True, many=True), _STRESS, _GROUPS),
    ),
    "dates": TableLayout(
        "A unit, with two dates",
        "Installed,Failed on\n2023-01-13,2023-06-23\n2023-02-01,2024-01-09\n"
        "2023-03-20,2023-11-02\n",
        (
            ColumnRole("origin", "Date that life began", needed=True),
            ColumnRole("time", "Date that it ended", needed=True),
            ColumnRole("failed", "Whether it failed"),
            ColumnRole("count", "Units on the row"),
            _STRESS,
            _GROUPS,
        ),
    ),
    "triangle": TableLayout(
        "A shipment and its returns",
        "Month,Shipped,Feb,Mar,Apr\nJan,100,1,2,3\nFeb,200,,2,4\nMar,150,,,1\n",
        (
            ColumnRole("origin", "Period of shipment"),
            ColumnRole("count", "Units shipped", needed=True),
        ),
    ),
    "readings": TableLayout(
        "Readings of wear",
        "Unit,Hours,Output\nA,0,100\nA,500,97.9\nB,0,100\nB,500,96.2\nC,0,100\nC,500,97.1\n"
        "A,1000,96.3\nB,1000,92.8\nC,1000,93.9\nA,1500,94.1\nB,1500,89.0\nC,1500,91.4\n",
        (
            ColumnRole("value", "Columns of readings", needed=True, many=True),
            ColumnRole("time", "Time, unless it heads those columns"),
            ColumnRole("unit", "Unit that was read again and again"),
            _STRESS,
            _GROUPS,
        ),
    ),
}


def columns_of(table: Table) -> list[dict[str, Any]]:
    """Each one's key for `columns`, its label, and its words if they are few."""
    names, found = [column.name for column in table.columns], []
    for column in table.columns:
        twin, held = names.count(column.name) > 1 and column.letter, column.distinct[1]
        if column.filled.any():
            label = f"{column.name} (column {twin})" if twin else column.name
            few = held if len(held) <= _MOST_WORDS else []
            of_failure = cells.kind(column) not in ("censored", "survived", "passed")
            failing = [
                x
                for x in few
                if words.FATES.get(words.key(x)) or words.TRUTHS.get(words.key(x)) is of_failure
            ]
            found.append(
                {"key": twin or column.name, "label": label, "words": few, "failing": failing}
            )
    return found


def told(keywords: Keywords, before: Keywords, sent: Any) -> Keywords:
    """Return the keywords of a reading, with what the user has pointed at in place of any guesses.

    A role of the reading ``before`` that the form has no field for is kept.
    """
    try:
        name, pointed = sent["layout"], sent["columns"]
        roles = LAYOUTS[name].roles
        columns = {role.name: list(map(str, pointed.get(role.name, ()))) for role in roles}
        said = {key: list(map(str, sent.get(key, ()))) for key in _WORDS}
    except (KeyError, TypeError, AttributeError):
        raise DataError("Choose what a row is.") from None
    is_same, taken = name == before.get("layout"), {x for some in columns.values() for x in some}
    for role in before.keys() & ROLES.keys() - columns.keys() if is_same else ():
        is_ousted = any(role in pair and columns.get(one) for pair in RIVALS for one in pair)
        columns[role] = [] if is_ousted else [x for x in before[role] if x not in taken]
    lacking = [role.label for role in roles if role.needed and not columns[role.name]]
    if lacking and not columns.get("failures"):
        raise FieldError("told", f"Say which column has this: {lacking[0]}.")
    chosen: Keywords = {role: x if x[1:] else x[0] for role, x in columns.items() if x}
    if name == "readings":
        # Its roles are guessed unless closed. Side by side, each row or column is a unit.
        side_by_side = {"unit"} if len(columns["value"]) > 1 else set()
        chosen = {role.name: None for role in roles if role.name not in side_by_side} | chosen
    # A word such as "left" says more than that the unit failed.
    said["failed_values"] = [
        x for x in said["failed_values"] if words.FATES.get(words.key(x), 0) <= words.Fate.FAILED
    ]
    dropped = {*_WORDS} if is_same else {*_WORDS, "readouts", "summed"}
    if "stresses" in keywords and columns.get("stress") != before.get("stress"):
        dropped |= {"units", "stresses"}
    kept = {key: value for key, value in keywords.items() if key not in dropped}
    return kept | {"layout": name, "columns": chosen} | {k: x for k, x in said.items() if x}
