"""The columns of a table, as their roles are given out."""

from zoo.reader import cells, names, vocabulary
from zoo.reader.doubts import Doubt, Unsure, Ways
from zoo.reader.options import ROLES, Options
from zoo.reader.table import Column, giving, listed, named

STATUS_KINDS = ("failed", "state", "survived", "censored")

type Roles = dict[str, Column]
"""Besides ROLES: ``status``, where a 1 could mean either, and ``stress 2`` and so on."""


def as_time(column: Column) -> Ways:
    """Return the ways in which a column could be the time, the likeliest by its name first."""
    ways, told = {}, giving(time=column)
    if vocabulary.has("summed", names.words_of(column.name)):
        ways[f"{column.title} is summed over the units of its row"] = told | {"summed": True}
    if factor := names.multiplier(column.name):
        ways[f"{column.title} is to be multiplied by {factor:,}"] = told | {"multiplier": factor}
    return ways | {f"{column.title} is each unit's own time": told}


class Pool:
    """The roles given out so far, and the columns that have none yet."""

    def __init__(self, columns: list[Column], options: Options) -> None:
        self.chosen, self.doubts = options.chosen, list[Doubt]()
        self.roles = {
            f"{role} {at + 1}" if at else role: named(columns, name)
            for role in self.chosen
            for at, name in enumerate(options.names(role))
        }
        # Inspections in which no end, or no start, was recorded still have both columns.
        self.left = [
            each
            for each in columns
            if each not in self.roles.values()
            and (each.filled.any() or cells.kind(each) in ("start", "end", *STATUS_KINDS))
        ]
        self.factors = dict(
            zip(
                options.names("factors"),
                (c for role, c in self.roles.items() if role.startswith("factors")),
                strict=True,
            )
        )
        """By the names that they will have."""
        self.roles = {
            role: column
            for role, column in self.roles.items()
            if not role.startswith(("ignore", "factors"))
        }

    def open(self, *roles: str) -> bool:
        return not any(role in self.chosen or role in self.roles for role in roles)

    def of(self, *kinds: str | None) -> list[Column]:
        return [each for each in self.left if cells.kind(each) in kinds]

    def take(
        self, role: str, found: list[Column], asked_as: str | None = None, ways: Ways | None = None
    ) -> None:
        """``ways`` are other readings of several columns than that just one has the role."""
        if len(found) > 1:
            found = sorted(found, key=lambda column: len(names.unknown_words(column.name, role)))
            role, meaning = asked_as or role, ROLES[asked_as or role].partition(" (")[0]
            alone = {
                f"{column.title} is the {meaning}": giving(**{role: column}) for column in found[:6]
            }
            if role == "time":
                alone = {k: x for column in found[:6] for k, x in as_time(column).items()}
            raise Unsure(
                f"More than one column could hold the {meaning}: {listed(found)}.",
                (ways or {}) | alone,
            )
        if found:
            self.roles[role] = found[0]
            self.left.remove(found[0])
