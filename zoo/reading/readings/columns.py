"""Which columns of a table hold the readings, their times, their units and their stress."""

import re

import numpy as np
import pandas as pd

from zoo.errors import DataError
from zoo.reading import cells, names, numerals, stress
from zoo.reading.doubts import Doubt, Unsure, Ways
from zoo.reading.options import OF_READINGS, Options
from zoo.reading.pool import STATUS_KINDS
from zoo.reading.readings import headers
from zoo.reading.table import Column, Table, giving, listed, named

_MOST_LEVELS = 24


def filled_in(column: Column) -> Column:
    return stress.carried_down(column) or column


def _is_numeric(column: Column) -> bool:
    """Mostly, so that one bad cell is named as that and does not hide its column."""
    sample = [cell for cell in cells.sample(column)[:200] if cell.lower() not in numerals.BLANKS]
    timelike = sum(cells.is_timelike(cell.replace("−", "-")) for cell in sample)
    return 2 * timelike > len(sample) and not cells.are_dates(column)


def _all_differ(column: Column) -> bool:
    return len(filled_in(column).distinct[1]) == len(column.text)


def _is_replicate(column: Column) -> bool:
    return bool(re.fullmatch(r"(?i)rep(?:licate|etition)?(?: no\.?)?", column.name))


def _is_record(column: Column) -> bool:
    kept = column.named and names.is_record(column.name) and headers.stem(column) == column.name
    numbered = _is_replicate(column) or (
        cells.is_index(column) and not names.is_measure(column.name)
    )
    return bool(numbered or (kept and not names.is_measure(column.name)))


def _decides(key: Column, column: Column) -> bool:
    """Whether rows that are alike in the one are alike in the other, blanks aside."""
    codes = np.c_[key.distinct[0], column.distinct[0]][column.filled]
    pairs = pd.DataFrame(codes).drop_duplicates()
    return bool(pairs[0].is_unique)


class Columns:
    """A role that the user has not named is guessed, unless it was given as None."""

    def __init__(self, table: Table, options: Options) -> None:
        if strange := [
            role for role in options.chosen if options.names(role) and role not in OF_READINGS
        ]:
            raise DataError(
                f"Readings have no role {strange[0]!r}. Theirs are {', '.join(OF_READINGS)}."
            )
        self.table, self.options = table, options
        self.roles = {
            role: [named(table.columns, name) for name in options.names(role)]
            for role in OF_READINGS
        }
        taken = [column for some in self.roles.values() for column in some]
        if len(set(taken)) < len(taken):
            raise DataError("`columns` gives one column two roles.")
        self.left = [c for c in table.columns if c not in taken and c.filled.any()]
        self.doubts: list[Doubt] = []
        self.by_time = self._take_times_across()
        if not self.by_time:
            self._take_time()
        self._take_unit()
        self._take_stresses()
        if not self.by_time:
            self._take_values()
        self._take_factors()

    def is_open(self, role: str) -> bool:
        return role not in self.options.chosen

    def _take(self, role: str, columns: list[Column]) -> None:
        self.roles[role] = columns
        self.left = [column for column in self.left if column not in columns]

    def _take_times_across(self) -> bool:
        """Whether there is a column for each time."""
        if self.roles["time"]:
            return False
        among = self.roles["value"] or self.left
        timed = [c for c in among if c.named and headers.moment(c.name) and _is_numeric(c)]
        has_time = any(
            cells.kind(c) in names.TIMES and _is_numeric(c) for c in self.left if c not in timed
        )
        if (
            len(timed) < 2
            or (has_time and self.is_open("time"))
            or len(timed) < len(self.roles["value"])
        ):
            return False
        self._take("value", timed)
        return True

    def _take_time(self) -> None:
        if self.roles["time"]:
            return
        numeric = [c for c in self.left if _is_numeric(c) and not headers.names_units(c)]
        found = [column for column in numeric if cells.kind(column) in ("time", "end")]
        if len(found) != 1:
            ways = {f"{c.title} is the time": giving(time=c) for c in (found or numeric)[:4]}
            problem = "More than one column could hold" if found else "No column is named as"
            raise Unsure(
                f"{problem} the time of each reading, counted from the start of ageing. The table "
                f"has {listed(self.table.columns)}.",
                ways,
            )
        self._take("time", found)

    def _take_unit(self) -> None:
        if not self.is_open("unit") or (self.roles["value"][1:] and not self.by_time):
            return
        found = [c for c in self.left if headers.names_units(c) and not names.is_measure(c.name)]
        if self.by_time:
            first = [c for c in self.left[:1] if not _is_numeric(c) and _all_differ(c)]
            self._take("unit", (found or first)[:1])
            return
        # Labels that never come again are of units that were destroyed.
        self.left = [c for c in self.left if c not in found or not _all_differ(c)]
        found = [c for c in found if c in self.left] or list(filter(self._follows_units, self.left))
        self._take("unit", sorted(found, key=lambda c: -len(c.distinct[1]))[:1])

    def _follows_units(self, column: Column) -> bool:
        """Whether its labels come again, but never twice at one time."""
        numbered = column is self.left[0] and cells.are_whole(column)
        if cells.kind(column) or _is_replicate(column) or (_is_numeric(column) and not numbered):
            return False
        codes, labels = filled_in(column).distinct
        pairs = pd.DataFrame({"unit": codes, "time": self.roles["time"][0].distinct[0]})
        return 1 < len(labels) <= len(codes) / 2 and not pairs.duplicated().any()

    def _is_setting(self, column: Column) -> bool:
        """Whether its values were set, and not measured: a stress may be named as a reading is."""
        column, rows = filled_in(column), len(column.text)
        levels = len(column.distinct[1])
        if self.by_time or levels == 1:
            return True
        if self.roles["unit"] and _decides(filled_in(self.roles["unit"][0]), column):
            return True
        few = levels <= min(_MOST_LEVELS, rows / 2)
        return few and any(
            _is_numeric(c) and len(c.distinct[1]) > levels for c in self.left + self.roles["value"]
        )

    def _take_stresses(self) -> None:
        plan = self.options.plan
        if plan.profiles and self.is_open("profile"):
            self._take("profile", [c for c in self.left if cells.kind(c) == "profile"][:1])
        found = [
            column
            for column in self.left
            if cells.have_digits(column)
            and (
                cells.kind(column) == "stress"
                or names.stress_in_cells(cells.sample(column)[:50])
                or (names.is_enclosure(column.name) and cells.are_temperatures(column))
            )
            and self._is_setting(column)
        ]
        varied = [column for column in found if len(cells.distinct(column)) > 1]
        if plan.profiles or not self.is_open("stress"):
            # Those that the user passed over are no readings.
            self.left = [
                c for c in self.left if c not in found or (c in varied and self.roles["stress"])
            ]
        else:
            self._take("stress", varied or found[:1])

    def _take_values(self) -> None:
        if self.roles["value"]:
            return
        numeric = [
            column
            for column in self.left
            if _is_numeric(column)
            and not (headers.is_worked_out(column) or _is_record(column))
            and len(cells.distinct(column)) > 1
        ]
        measured = (
            [c for c in numeric if not self._is_setting(c)] if self.roles["unit"] else numeric
        )
        found = measured or numeric or [c for c in self.left if _is_numeric(c)]
        if not found:
            raise Unsure(f"No column holds readings. The table has {listed(self.table.columns)}.")
        stems = [headers.stem(column) for column in found]
        numbered = [
            c for c, stem in zip(found, stems, strict=True) if stem != c.name or not c.named
        ]
        side_by_side = len(numbered) > 1 and (
            len(set(stems)) < len(stems) or len(numbered) == len(found)
        )
        if len(found) > 1 and side_by_side and not self.roles["unit"]:
            return self._take("value", numbered)
        if len(found) > 1:
            ways = {
                f"{c.title} holds the readings": giving(value=c)
                for c in sorted(
                    found, key=lambda c: (cells.kind(c) == "stress", -len(c.distinct[1]))
                )[:4]
            }
            if not self.roles["unit"] and cells.are_alike(found):
                ways = {"each of them is one unit": giving(value=found)} | ways
            raise Unsure(f"More than one column could hold the readings: {listed(found)}.", ways)
        return self._take("value", found)

    def _take_factors(self) -> None:
        """Any other column that has a few levels must be plainly harmless."""
        labels = []
        for column in self.left:
            levels, rows = len(cells.distinct(column)), len(column.text)
            few = 1 < levels <= min(_MOST_LEVELS, rows - 1 if self.by_time else rows / 2)
            no_part = names.is_remarks(column.name) or headers.is_worked_out(column)
            if not few or no_part or cells.are_dates(column):
                continue
            if names.is_outcome(column.name) or cells.kind(column) in STATUS_KINDS:
                self._doubt(column, "it may mark sudden failures, which are left out of life", {})
            elif not _is_numeric(column) or names.is_batch(column.name):
                labels.append(column)
            elif not _is_record(column) and self.is_open("factors"):
                stresses = [*self.roles["stress"], column]
                ways = {
                    f"{column.title} is a stress": giving(
                        stress=stresses if stresses[1:] else column
                    ),
                    f"{column.title} names groups of units": giving(factors=column),
                }
                self._doubt(column, "it may be a stress", ways)
        if self.is_open("factors"):
            self._take("factors", [c for c in labels if not self._changes_within_units(c)])

    def _changes_within_units(self, column: Column) -> bool:
        """As an operator may. It is then no property of a unit."""
        unit = self.roles["unit"]
        if self.by_time or not (unit or self.roles["value"][1:]):
            return False
        keys = (*unit, *self.roles["stress"], *self.roles["time"])
        needed = pd.DataFrame(np.transpose([filled_in(c).distinct[0] for c in keys])).duplicated()
        return not needed.any() and not (unit and _decides(filled_in(unit[0]), filled_in(column)))

    def _doubt(self, column: Column, why: str, ways: Ways) -> None:
        ways |= {f"{column.title} has no bearing on wear": giving(ignore=column)}
        self.doubts.append(Doubt(f"Column {column.title} is not used, but {why}.", ways))
