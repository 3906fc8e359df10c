"""The columns of a table, as their roles are given out."""

from zoo.errors import DataError
from zoo.reading import cells
from zoo.reading.options import ROLES, Options
from zoo.reading.table import Column, named, option, quoted

STATUS_KINDS = ("failed", "state", "survived", "censored")

type Roles = dict[str, Column]
"""Besides ROLES: ``status``, where a 1 could mean either, and ``stress 2`` and so on."""


class Pool:
    """The roles given out so far, and the columns that have none yet."""

    def __init__(self, columns: list[Column], options: Options) -> None:
        self.chosen, self.doubts = options.chosen, list[str]()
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
        self.roles = {
            role: each for role, each in self.roles.items() if not role.startswith("ignore")
        }

    def open(self, *roles: str) -> bool:
        return not any(role in self.chosen or role in self.roles for role in roles)

    def of(self, *kinds: str | None) -> list[Column]:
        return [each for each in self.left if cells.kind(each) in kinds]

    def take(
        self, role: str, found: list[Column], asked_as: str | None = None, hint: str = ""
    ) -> None:
        if len(found) > 1:
            role = asked_as or role
            likely = next((each for each in found if not cells.is_index(each)), found[0])
            raise DataError(
                f"More than one column could hold the {ROLES[role].partition(' (')[0]}: "
                f"{', '.join(quoted(each.name) for each in found)}. Say which, as in "
                f"{option(role, likely)}.{hint}"
            )
        if found:
            self.roles[role] = found[0]
            self.left.remove(found[0])
