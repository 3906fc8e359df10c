"""The account of a table's columns. Whatever is not plainly understood becomes a question."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from zoo.reader import cells, names, stress, time_roles, vocabulary, words
from zoo.reader.doubts import Doubt, Ways
from zoo.reader.options import ROLES, Options
from zoo.reader.pool import STATUS_KINDS, Roles, as_time
from zoo.reader.table import Column, giving, listed, quoted, unquoted

_ROLE_OF_KIND = {
    "number": "count",
    "end": "time",
    "failure_times": "time",
    "state": "failed",
    "survived": "censored",
}
_MOST_WORDS = 2000


def groups_among(columns: list[Column], options: Options, *, counted: bool) -> list[Column]:
    """Return the columns that sort the rows into groups. A ``counted`` row holds many units."""
    if "factors" in options.chosen and not options.names("factors"):
        return []

    def makes_groups(column: Column) -> bool:
        levels = len(cells.distinct(column))
        return levels > 1 and (counted or levels < min(column.filled.sum(), len(column.text)))

    named = [c for c in columns if cells.purpose(c) in ("lot", "group") and not cells.is_oven(c)]
    return [c for c in named if not cells.are_all_different(c) and makes_groups(c)]


def ways_to_part(column: Column) -> Ways:
    """Return the ways to keep apart the groups that a column names."""
    name = unquoted(column.name)
    alone: Ways = {
        f"just {quoted(label)} is wanted": {"only": {name: label}}
        for label in cells.distinct(column)[:3]
    }
    return {f"each {column.title} is to be fitted by itself": {"by": name}} | alone


def of_header(column: Column, role: str, settled: Ways) -> Iterator[Doubt]:
    """Ask about the words in a used header that may change its meaning."""
    heads = [column.name] * column.named if column.heads is None else dict.fromkeys(column.heads)
    for head in (head for head in heads if column.heads is None or not re.fullmatch("[A-Z]", head)):
        if unknown := names.unknown_words(head, role, side_by_side=column.heads is not None):
            meaning = ROLES.get(role, role).partition(" (")[0]
            text = (
                f"Column {quoted(head)} is taken as the {meaning.removeprefix('the ')}, but "
                f"{quoted(' '.join(unknown))} in its name may change what it means."
            )
            yield Doubt(text, settled)
            return


@dataclass(frozen=True)
class Account:
    roles: Roles
    factors: list[Column]
    spare: list[Column]
    """Those that are not used."""
    options: Options
    failed: np.ndarray | None = None
    """By row of a table of lives; None for readings."""
    lacks_status: bool = False
    """Whether every unit is taken as a failure, with no column to say so."""

    def doubts(self) -> Iterator[Doubt]:
        yield from self._of_unused()
        yield from self._of_headers()
        yield from self._of_stresses()
        yield from self._of_groups()

    @property
    def _stresses(self) -> list[Column]:
        return [column for role, column in self.roles.items() if role.startswith("stress")]

    def _of_headers(self) -> Iterator[Doubt]:
        for key, column in self.roles.items():
            role = {"status": "failed"}.get(key, key.split()[0])
            is_told = role in self.options.chosen or (
                column.heads is not None and self.options.other_text
            )
            if is_told or role in ("value", "sudden_death") or cells.purpose(column) == role:
                continue
            if role == "time" and (self.options.summed or self.options.multiplier):
                continue
            if role == "time":
                for doubt in of_header(column, role, self._ways_of_time(column)):
                    yield Doubt(doubt.text, doubt.ways, follows_first=True)
                continue
            same = self._stresses if role == "stress" and self._stresses[1:] else column
            ways = {"it is just that": giving(**{role: same})}
            ways |= words.as_status(column) if role in ("failed", "censored") else {}
            yield from of_header(column, role, ways | {"it plays no part": giving(ignore=column)})

    def _ways_of_time(self, column: Column) -> Ways:
        if column.heads is not None:
            factor = names.multiplier(column.heads[0])
            scaled: Ways = {f"each is to be multiplied by {factor}": {"multiplier": factor}}
            return (scaled if factor else {}) | {"they are lives": {"other_text": "ignore"}}
        summed = {f"{column.title} is summed over the units of its row": {"summed": True}}
        return as_time(column) | summed

    def _of_stresses(self) -> Iterator[Doubt]:
        """Of two temperatures, one may be that of use, or be worked out from the other."""
        every = [*self._stresses, *(c for c in self.spare if cells.kind(c) == "stress")]
        for pair in combinations(every, 2) if "stress" not in self.options.chosen else ():
            if pair[0] in self._stresses and stress.are_of_one_kind(*pair):
                rest = [column for column in self._stresses if column not in pair]
                ways = {"both are stresses": giving(stress=[*rest, *pair])}
                alone = {
                    f"just {one.title} is": giving(
                        stress=[*rest, one] if rest else one, ignore=not_
                    )
                    for one, not_ in (pair, pair[::-1])
                }
                ways = ways | alone if pair[1] in self._stresses else alone | ways
                yield Doubt(f"Either of {listed(list(pair))} may be the stress on test.", ways)
                return

    def _of_groups(self) -> Iterator[Doubt]:
        for column in self.factors:
            if cells.purpose(column) == "group":
                by, *alone = ways_to_part(column).items()
                alone = (
                    [*self._as_stress(column).items(), *alone]
                    if cells.are_temperatures(column)
                    else alone
                )
                pooled = ("they are like units, to be fitted together", giving(factors=column))
                labels = ", ".join(map(quoted, cells.distinct(column)[:5]))
                yield Doubt(
                    f"Column {column.title} sorts the units into groups ({labels}), which may not "
                    "share one life.",
                    dict([by, *alone[:1], pooled]),
                )

    def _of_unused(self) -> Iterator[Doubt]:
        if not (doubted := {c: why for c in self.spare if (why := self._against(c))}):
            return
        first, *others = columns = sorted(doubted, key=lambda c: not self._as_status(c))
        time = self.roles.get("time") if self.lacks_status else None
        are_checks = time and (np.diff(cells.numbers(time)) > 0).all()
        ways = time_roles.as_tallies(columns) if are_checks else {}
        for column in columns[:3]:
            ways |= self._as_status(column) | self._as_numbers(column) | self._as_labels(column)
        text = f"Column {first.title} is not used, {doubted[first]}."
        text += f" Nor is {listed(others)}." if others else ""
        clause = f"{listed(columns)} {'have' if others else 'has'} no bearing on life"
        ignoring = {clause: giving(ignore=columns if others else first)}
        # A measurement that differs from unit to unit is seldom a stress.
        yield Doubt(text, ways | ignoring | ({} if ways else self._as_stress(first)))

    def _against(self, column: Column) -> str:
        """Return why a column that is not used is not plainly harmless; empty if it is."""
        kind, purpose = cells.kind(column) or "", cells.purpose(column)
        role, varies = _ROLE_OF_KIND.get(kind, kind), len(column.distinct[1]) > 1
        has_gaps = self.lacks_status and not column.filled.all()
        if role in self.options.chosen and not (role == "stress" and varies) and not has_gaps:
            return ""
        if cell := self._contradiction(column):
            return f"but {quoted(cell)} there may say what became of a unit"
        if self.lacks_status and (has_gaps or (purpose == "remarks" and varies)):
            return "but it may say which units survived, and every row is read as a failure"
        remarks = cells.distinct(column)[:200] if purpose == "remarks" else []
        if cells.is_oven(column) or len(set(filter(None, map(names.level, remarks)))) > 1:
            return "but it may be a stress"
        is_setting = kind == "stress" and not varies and not names.unknown_words(column.name, kind)
        if purpose or is_setting or self._restates(column) or cells.are_dates(column):
            return ""
        if kind in ("", "number", "failed", "tested") and cells.number_the_rows(column):
            return ""
        return "and may bear on life"

    def _contradiction(self, column: Column) -> str | None:
        """Return a cell whose words go against what its row is read as."""
        if cells.are_numbers(column) or cells.are_all_different(column):
            return None
        (codes, distinct), failed = column.distinct, self.failed
        for at, cell in enumerate(distinct[:_MOST_WORDS]):
            if words.speaks_of_survival(cell):
                if failed is not None and failed[codes == at].any():
                    return cell
            elif words.speaks_of_failure(cell) and (
                failed is None or not failed[codes == at].all()
            ):
                return cell
        return None

    def _restates(self, column: Column) -> bool:
        """Whether it is worked out from columns that are used."""
        kind, numbers = cells.kind(column), cells.numbers(column)
        if kind == "cumulative" and "found" in self.roles:
            return np.array_equal(numbers, cells.numbers(self.roles["found"]).cumsum())
        if kind in (*STATUS_KINDS, "passed") and self.failed is not None and not self.lacks_status:
            return words.only_survivors(column) or bool(
                pd.Series(self.failed).groupby(column.distinct[0]).nunique().max() == 1
            )
        if self.failed is None:
            return cells.summarises(column)
        return column.named and vocabulary.has("worksheet", names.words_of(column.name))

    def _as_status(self, column: Column) -> Ways:
        levels = len(column.distinct[1])
        worded = cells.are_flags(column) or not cells.are_numbers(column)
        telling = levels < len(column.text) or not column.filled.all() or levels < 4
        telling = telling and (
            cells.are_flags(column) or not cells.have_digits(column) or not column.filled.all()
        )
        could = self.lacks_status or self._contradiction(column)
        return (
            words.as_status(column)
            if self.failed is not None and worded and telling and could
            else {}
        )

    def _as_stress(self, column: Column) -> Ways:
        if not cells.could_be_stresses(column):
            return {}
        stresses = [*self._stresses, column] if self._stresses else column
        return {f"{column.title} is a stress": giving(stress=stresses)}

    def _as_labels(self, column: Column) -> Ways:
        if not 1 < len(cells.distinct(column)) < column.filled.sum() or cells.are_numbers(column):
            return {}
        return self._as_stress(column) | {
            f"{column.title} names groups of like units": giving(factors=column),
            **dict([next(iter(ways_to_part(column).items()))]),
        }

    def _as_numbers(self, column: Column) -> Ways:
        if not any(map(cells.is_timelike, cells.sample(column)[:50])):
            return {}
        values, own = cells.numbers(column), self.roles.get("time")
        is_set = 2 * len(cells.distinct(column)) <= column.filled[: len(values)].sum() + 1
        as_stress = self._as_stress(column) if is_set or cells.kind(column) == "stress" else {}
        if cells.kind(column) == "stress" and len(column.distinct[1]) == 1:
            return {}
        if self.failed is None or own is None:
            return as_stress
        is_other = (
            "tested" in self.roles
            or cells.are_flags(column)
            or "percent" in names.words_of(column.name)
        )
        as_times = {} if is_other else time_roles.as_a_pair(column, own)
        if np.fmin.reduce(values) <= 1 or len(column.distinct[1]) == 1 or not column.filled.all():
            return self._as_count(column) | as_times | as_stress
        return as_stress | self._as_count(column) | as_times if is_set else as_times | as_stress

    def _as_count(self, column: Column) -> Ways:
        if "tested" in self.roles or cells.kind(column) == "stress":
            return {}
        if not cells.are_whole(column) or (cells.are_flags(column) and not self.lacks_status):
            return {}
        least, meanings = np.nanmin(cells.numbers(column)), {"count": "the units on each row"}
        withdrawn = {"removed": "survivors taken off test"}
        meanings = meanings | withdrawn if least else withdrawn | meanings
        if self.roles.keys() & {"found", "cumulative"}:
            meanings = {"tested": "the units inspected", "passed": "the units that passed"}
        ways = {f"{column.title} counts {x}": giving(**{k: column}) for k, x in meanings.items()}
        if self.lacks_status and len(column.distinct[1]) < 3 and least > 1:
            clause = f"each row is the first failure among the units in {column.title}"
            return {clause: {"sudden_death": unquoted(column.name)}} | ways
        return ways
