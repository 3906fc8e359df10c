"""Which columns of a table hold the readings, their times, their units and their stress."""

import numpy as np
import pandas as pd

from zoo.errors import DataError
from zoo.reader import account, cells, names, numerals, vocabulary
from zoo.reader.cells import filled_in
from zoo.reader.doubts import Unsure
from zoo.reader.options import OF_READINGS, Options
from zoo.reader.readings import headers
from zoo.reader.table import Column, Table, giving, listed, named

_MOST_LEVELS = 24


def _is_numeric(column: Column) -> bool:
    """Mostly, so that one bad cell is named as that and does not hide its column."""
    written = [cell for cell in cells.sample(column)[:200] if cell.lower() not in numerals.BLANKS]
    written = [cell for cell in written if not vocabulary.is_a("missing", cell.lower())]
    timelike = sum(cells.is_timelike(cell.replace("−", "-")) for cell in written)
    return 2 * timelike > len(written) and not cells.are_dates(column)


def _all_differ(column: Column) -> bool:
    return len(filled_in(column).distinct[1]) == len(column.text)


def _repeat(*columns: Column) -> pd.Series:
    """Return which rows are like an earlier one in all these columns."""
    return pd.DataFrame(np.transpose([filled_in(c).distinct[0] for c in columns])).duplicated()


def _decides(key: Column, column: Column) -> bool:
    """Whether rows that are alike in the one are alike in the other, blanks aside."""
    return _repeat(key[column.filled]).equals(_repeat(key[column.filled], column[column.filled]))


class ReadingColumns:
    """A role that the user has not named is guessed, unless it was given as None."""

    def __init__(self, table: Table, options: Options) -> None:
        for role in (role for role in options.chosen.keys() - OF_READINGS if options.names(role)):
            raise DataError(f"Readings have no role {role!r}. Theirs are {', '.join(OF_READINGS)}.")
        self.table, self.options = table, options
        self.roles = {
            role: [named(table.columns, name) for name in options.names(role)]
            for role in OF_READINGS
        }
        taken = [column for some in self.roles.values() for column in some]
        if len(set(taken)) < len(taken):
            raise DataError("`columns` gives one column two roles.")
        self.left = [c for c in table.columns if c not in taken and c.filled.any()]
        self.by_time = self._take_times_across()
        if not (self.by_time or self.roles["time"]):
            self._take_time()
        self._take_unit()
        self._take_stresses()
        if not self.roles["value"]:
            self._take_values()
        self.groups = self._take_groups()
        """Those among the factors that the user did not name."""

    def is_open(self, role: str) -> bool:
        return role not in self.options.chosen

    def _take(self, role: str, columns: list[Column]) -> None:
        self.roles[role] = columns
        self.left = [column for column in self.left if column not in columns]

    def _take_times_across(self) -> bool:
        """Return whether there is a column for each time."""
        among = self.roles["value"] or self.left
        timed = [c for c in among if c.named and headers.moment(c.name) and _is_numeric(c)]
        others = [c for c in self.left if c not in timed and self.is_open("time")]
        has_time = any(cells.kind(c) in names.TIMES and _is_numeric(c) for c in others)
        if self.roles["time"] or has_time or len(timed) < max(2, len(self.roles["value"])):
            return False
        self._take("value", timed)
        return True

    def _take_time(self) -> None:
        numeric = [c for c in self.left if _is_numeric(c) and cells.purpose(c) != "unit"]
        found = [column for column in numeric if cells.kind(column) in ("time", "end")]
        if len(found) != 1:
            raise Unsure(
                f"{'More than one column could hold' if found else 'No column is named as'} the "
                "time of each reading, counted from the start of ageing. The table has "
                f"{listed(self.table.columns)}.",
                {f"{c.title} is the time": giving(time=c) for c in (found or numeric)[:4]},
            )
        self._take("time", found)

    def _take_unit(self) -> None:
        if not self.is_open("unit") or (self.roles["value"][1:] and not self.by_time):
            return
        found = [c for c in self.left if cells.purpose(c) == "unit" and not headers.is_numbered(c)]
        if self.by_time:
            first = [c for c in self.left[:1] if not _is_numeric(c) and _all_differ(c)]
            self._take("unit", (found or first)[:1])
            return
        # Labels that never come again are of units that were destroyed.
        found = [c for c in found if not _all_differ(c)] or list(
            filter(self._follows_units, self.left)
        )
        found = found or list(filter(self._follows_batches, self.left))
        self._take("unit", sorted(found, key=lambda c: -len(c.distinct[1]))[:1])

    def _follows_units(self, column: Column) -> bool:
        """Whether its labels come again, but never twice at one time."""
        is_label = not _is_numeric(column) or (column is self.left[0] and cells.are_whole(column))
        is_other = cells.kind(column) or (
            cells.purpose(column) == "record" and not cells.is_place(column)
        )
        again = 1 < len(filled_in(column).distinct[1]) <= len(column.text) / 2
        return (
            is_label and again and not is_other and not _repeat(column, *self.roles["time"]).any()
        )

    def _follows_batches(self, column: Column) -> bool:
        """Whether it names batches that were sampled at each age, as in a test of shelf life.

        Where the samples are broken, each is a unit, and their scatter is the product's.
        """
        said = names.words_of(" ".join([*(c.name for c in self.table.columns), *self.table.titles]))
        batches = len(filled_in(column).distinct[1])
        ages = (~_repeat(column, *self.roles["time"])).sum()
        is_batch = vocabulary.has("batches", names.words_of(column.name))
        return is_batch and 1 < batches <= ages / 3 and not vocabulary.has("destroying", said)

    def _is_setting(self, column: Column) -> bool:
        """Whether its values were set, and not measured: a stress may be named as a reading is."""
        levels, unit = len(filled_in(column).distinct[1]), self.roles["unit"]
        if self.by_time or levels == 1 or (unit and _decides(filled_in(unit[0]), column)):
            return True
        others = filter(_is_numeric, self.left + self.roles["value"])
        few = levels <= min(_MOST_LEVELS, len(column.text) / 2)
        return few and any(len(c.distinct[1]) > levels for c in others)

    def _take_stresses(self) -> None:
        profiles = self.options.plan.profiles
        if profiles and self.is_open("profile"):
            self._take("profile", [c for c in self.left if cells.kind(c) == "profile"][:1])

        def is_named(c: Column) -> bool:
            in_cells = names.stress_in_cells(cells.sample(c)[:50])
            return cells.kind(c) == "stress" or in_cells or cells.is_oven(c)

        found = [
            c for c in self.left if cells.have_digits(c) and is_named(c) and self._is_setting(c)
        ]
        varied = [column for column in found if len(cells.distinct(column)) > 1]
        if self.is_open("stress") and not profiles:
            self._take("stress", varied or found[:1])
        else:
            # Those that the user passed over are no readings.
            asked = varied if self.roles["stress"] else []
            self.left = [c for c in self.left if c not in found or c in asked]

    def _take_values(self) -> None:
        def is_measured(c: Column) -> bool:
            is_kept = (cells.purpose(c) or cells.is_index(c)) and not headers.is_numbered(c)
            return len(cells.distinct(c)) > 1 and not (is_kept or cells.summarises(c))

        numeric, unit = list(filter(_is_numeric, self.left)), self.roles["unit"]
        measured = list(filter(is_measured, numeric))
        found = [c for c in measured if not (unit and self._is_setting(c))] or measured or numeric
        if not found:
            raise Unsure(f"No column holds readings. The table has {listed(self.table.columns)}.")
        numbered = [c for c in found if headers.is_numbered(c) or not c.named]
        if len(numbered) > 1 and not unit:
            found = numbered
        elif len(found) > 1:
            found.sort(key=lambda c: (cells.kind(c) == "stress", -len(c.distinct[1])))
            rest = {c: [other for other in found if other is not c] for c in found[:4]}
            ways = {f"just {c.title} is wanted": giving(value=c, ignore=x) for c, x in rest.items()}
            in_one_unit = len({names.split_unit(c.name)[1] for c in found}) == 1
            if not unit and in_one_unit and cells.are_alike(found):
                ways = {"each of them is one unit": giving(value=found)} | ways
            raise Unsure(f"More than one column could hold the readings: {listed(found)}.", ways)
        self._take("value", found)

    def _take_groups(self) -> list[Column]:
        """A label that changes from one reading of a unit to the next is no property of it."""
        groups, unit = (
            account.groups_among(self.left, self.options, counted=False),
            self.roles["unit"],
        )
        if not self.by_time and (unit or self.roles["value"][1:]):
            afresh = _repeat(*unit, *self.roles["stress"], *self.roles["time"]).any()
            groups = [c for c in groups if afresh or (unit and _decides(filled_in(unit[0]), c))]
        self._take("factors", [*self.roles["factors"], *groups])
        return groups
