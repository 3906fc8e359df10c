"""Columns that have no role. Each must be shown harmless, or else the reader asks about it.

A column is harmless if it is constant, an identifier, worked out from the time, kept as a factor,
or a plain record that does not predict life.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from zoo.reading import cells, names, time_roles, words
from zoo.reading.doubts import Doubt, Ways
from zoo.reading.options import Options
from zoo.reading.pool import STATUS_KINDS, Roles
from zoo.reading.roles import as_tallies
from zoo.reading.rows import Rows
from zoo.reading.table import Column, giving, listed, unquoted

_STATUS_ROLES = {
    "failed",
    "censored",
    "status",
    "found",
    "cumulative",
    "passed",
    "failures",
    "suspensions",
    "present",
}
_ROLE_OF_KIND = {
    "number": "count",
    "end": "time",
    "failure_times": "time",
    "state": "failed",
    "survived": "censored",
}
_MOST_WORDS = 2000
_PREDICTS = "is not used, but it predicts life", "stress", "time", "group"
# A measurement, or a record by its name, predicts life if chance would do as well less often.
_MEASURED_P, _RECORDED_P = 0.02, 0.002

type Suspicion = tuple[str, ...]
"""Why a column has not been shown harmless, and then what it may be, the likeliest first."""


@dataclass(frozen=True)
class Leftovers:
    columns: list[Column]
    roles: Roles
    rows: Rows
    options: Options

    @cached_property
    def time(self) -> np.ndarray:
        """By row of the table, as far as columns are sampled."""
        return self._by_row(self.rows.arguments["time"], np.nan)

    @cached_property
    def failed(self) -> np.ndarray:
        return self._by_row(self.rows.arguments["failed"], False)

    def _by_row(self, values: np.ndarray, missing: float) -> np.ndarray:
        by_row = np.full(len(self.rows.time_columns[0].text), missing, values.dtype)
        by_row[self.rows.source[::-1]] = values[::-1]
        return by_row

    @cached_property
    def all_fail(self) -> bool:
        """Whether every unit is taken as a failure, with no column to say so."""
        arguments = self.rows.arguments
        told = self.roles.keys() & _STATUS_ROLES - {"found", "cumulative"}
        return bool(
            arguments["failed"].all() and not told and not np.any(arguments.get("removed", 0))
        )

    @cached_property
    def is_schedule(self) -> bool:
        """Whether the times look like those of planned checks, and not like lives."""
        time = self.time[~np.isnan(self.time)][:200]
        rounded = [len(f"{x:.10g}".replace(".", "").strip("0")) <= 2 or x % 24 == 0 for x in time]
        return self.all_fail and len(time) > 2 and bool((np.diff(time) > 0).all()) and all(rounded)

    @cached_property
    def factors(self) -> list[Column]:
        if "factors" in self.options.chosen and not self.options.names("factors"):
            return []
        return [c for c in self.columns if _are_labels(c) and not self._tells_the_outcome(c)]

    def _tells_the_outcome(self, column: Column) -> bool:
        """Such a column is an effect of a unit's life, and so cannot be a factor in it."""
        survived = ~self.failed & ~np.isnan(self.time)
        if names.is_outcome(column.name) or cells.kind(column) in (*STATUS_KINDS, "causes"):
            return True
        one_sided = survived.any() and not (
            column.filled[survived].any() and column.filled[~survived].any()
        )
        return bool(one_sided) or any(map(words.speaks_of_survival, cells.distinct(column)))

    def doubts(self) -> list[Doubt]:
        if not (doubted := {c: why for c in self.columns if (why := self._doubt(c))}):
            return []
        ways = as_tallies(list(filter(self._may_count, doubted))) if self.all_fail else {}
        first, *others = sorted(
            doubted, key=lambda c: ("status" not in doubted[c], cells.are_numbers(c))
        )
        for column in (first, *others[:2]):
            for guess in doubted[column][1:]:
                ways |= self._ways(column, guess)
        text = f"Column {first.title} {doubted[first][0]}."
        text += f" Nor is {listed(others)} shown to be harmless." if others else ""
        clause = f"{listed(list(doubted))} {'have' if others else 'has'} no bearing on life"
        return [Doubt(text, ways | {clause: giving(ignore=list(doubted) if others else first)})]

    def _doubt(self, column: Column) -> Suspicion | None:
        kind = cells.kind(column) or ""
        role = _ROLE_OF_KIND.get(kind, kind)
        # The user has given its role to another column, or said that none has it.
        settled = role in self.options.chosen and not (
            role == "stress" and self.options.names("stress")
        )
        if settled and not (role == "time" and self._may_end_lives(column)):
            return None
        if self._says_survived(column):
            return "seems to speak of survivors, on rows that are read as failures", "status"
        if len(column.distinct[1]) == 1:
            counts = (
                self.all_fail
                and cells.number(column.distinct[1][0]) > 1
                and names.is_size(column.name)
            )
            return (
                ("is not used, but may count the units on each row", "count")
                if counts and "sudden_death" not in self.roles
                else None
            )
        if kind == "profile":
            return (
                "is not used, but may label histories of stress, which `profiles` describes",
                "group",
            )
        if names.selects_rows(column.name) and len(column.distinct[1]) <= 3:
            return ("is not used. If it marks rows to leave out, delete those",)
        if self.all_fail and not column.filled.all() and not names.is_remarks(column.name):
            return "is not used, but its empty rows may be survivors", "status", "time", "count"
        if cells.are_dates(column) or cells.are_years(column):
            return self._of_calendar()
        if cells.are_numbers(column):
            return self._of_numbers(column)
        return self._of_text(column)

    def _may_end_lives(self, column: Column) -> bool:
        """Whether it is filled on some rows only, as an age at failure is beside a present age."""
        return (
            self.all_fail
            and bool(np.isnan(cells.numbers(column)).any())
            and cells.have_digits(column)
        )

    def _says_survived(self, column: Column) -> bool:
        codes, distinct = column.distinct
        if cells.kind(column) in STATUS_KINDS and not self.all_fail:
            return False

        def speaks(cell: str) -> bool:
            plain = words.FATES.get(words.key(cell)) == words.Fate.SURVIVED or words.key(cell) in (
                "0",
                "false",
            )
            lone = len(distinct) == 1 and plain and not names.is_record(column.name)
            return words.speaks_of_survival(cell) or (
                self.all_fail and (lone or words.hints_at_survival(cell))
            )

        wordy = not cells.are_numbers(column) or len(distinct) == 1
        saying = (
            [at for at, cell in enumerate(distinct[:_MOST_WORDS]) if speaks(cell)] if wordy else []
        )
        return bool(saying) and bool((self.failed & np.isin(codes, saying)).any())

    def _of_calendar(self) -> Suspicion | None:
        own = self.roles.get("time")
        if own is None or "time" in self.options.chosen:
            return None
        if cells.kind(own) == "failures" and cells.are_whole(own):
            meaning = "numbers of failures"
        elif ":" in own.text.iloc[0] and np.nanmax(self.time) < 24:
            meaning = "times of day"
        else:
            return None
        return (
            f"holds the calendar, and {own.title} is read as lives. If those are {meaning}, add a "
            "column of ages",
        )

    def _of_text(self, column: Column) -> Suspicion | None:
        sample, (codes, distinct) = cells.sample(column), column.distinct
        if (
            cells.kind(column) == "stress"
            or names.stress_in_cells(sample, loosely=True)
            or _name_levels(column)
        ):
            return "seems to name stresses, which a link needs as numbers", "stress", "group"
        if cells.are_ratios(column):
            why = "is not used. If it is units out of those tested, give each number a column"
            return (why,) if self.all_fail else None
        if (
            3 * sum(map(names.is_numeric, sample)) > len(sample)
            and not self._is_record(column)
            and not (_are_codes(column) and not all(map(cells.is_timelike, sample)))
        ):
            return "is not used, but holds numbers that may bear on life", "stress", "time", "group"
        if not self.all_fail or names.is_batch(column.name):
            return None
        # Survivors share the longest time, and something that none of the others has.
        last = self.time == np.nanmax(self.time)
        apart = (
            last.sum() > 1
            and len(set(codes[last])) == 1
            and not np.isin(codes[~last], codes[last]).any()
        )
        plain = _are_codes(column) or (
            names.is_record(column.name) and not names.is_outcome(column.name)
        )
        few = len(distinct) < len(codes) or len(codes) < 3
        if (apart and not last.all()) or (few and not plain):
            return (
                "may say which units survived, and every row is read as a failure",
                "status",
                "group",
            )
        return None

    def _of_numbers(self, column: Column) -> Suspicion | None:
        values = cells.numbers(column)
        time, record = self.time[: len(values)], self._is_record(column)
        if names.is_enclosure(column.name) and cells.are_temperatures(column):
            return "is not used, but may be a stress", "stress", "group"
        if cells.kind(column) != "stress" and (
            _is_identifier(column) or self._is_worked_out(column, values, time)
        ):
            return None
        if record and cells.kind(column) is None:
            predicts = column not in self.factors and _chance_of_trend(values, time) < _RECORDED_P
            return _PREDICTS if predicts and not names.is_identifier(column.name) else None
        levels = len(cells.distinct(column))
        if cells.kind(column) == "stress" or (
            2 * levels <= column.filled[: len(values)].sum() + 1 and not cells.are_flags(column)
        ):
            small = self._may_count(column) and np.nanmax(values) < 20 and not cells.kind(column)
            guesses = ("count", "stress", "status") if small else ("stress", "count", "time")
            return f"is not used, but may be a {guesses[0]}", *guesses, "group"
        if self._may_count(column) and not (
            cells.are_flags(column) and self._restates_status(values)
        ):
            others = ("count", "time") if np.nanmax(values) < 20 else ("time", "count")
            return "is not used, but may count units or give their status", "status", *others
        if self._may_be_time(column) and (self.all_fail or (values < time).all()):
            return "is not used, but may hold times", "time", "stress"
        return _PREDICTS if _chance_of_trend(values, time) < _MEASURED_P else None

    def _is_record(self, column: Column) -> bool:
        """By its name. Under one such as "New design", numbers that do not repeat may be lives."""
        lives = (
            names.is_batch(column.name) and not _are_labels(column) and self._may_be_time(column)
        )
        return column.named and names.is_record(column.name) and not (lives and self.all_fail)

    def _restates_status(self, values: np.ndarray) -> bool:
        failed = self.failed[: len(values)]
        return not self.all_fail and bool((values == failed).all() or (values != failed).all())

    def _may_count(self, column: Column) -> bool:
        return cells.are_whole(column) and not names.is_measure(column.name)

    def _may_be_time(self, column: Column) -> bool:
        values = cells.numbers(column)
        with np.errstate(all="ignore"):
            ratio = np.nan_to_num(values / self.time[: len(values)])
        alike = ratio.max(initial=0) > 0.1 and ratio.min() >= 0 and np.median(ratio) < 20
        return bool(alike) and not names.is_measure(column.name) and not cells.are_flags(column)

    def _is_worked_out(self, column: Column, values: np.ndarray, time: np.ndarray) -> bool:
        """As in another unit, as a log, or by rank, like the columns of a plotting worksheet."""
        both = np.isfinite(values + time) & (time > 0)
        values, time, said = values[both], time[both], names.is_worksheet(column.name)
        if len(np.unique(time)) < 3 or (self.is_schedule and not said):
            return False
        rounding = 10.0 ** -max(
            len(re.sub(r"^[^.,]*[.,]?", "", cell)) for cell in cells.sample(column)
        )
        for form in (time, np.log(time), 1 / time, np.sqrt(time)):
            line = np.linalg.lstsq(
                np.c_[form / form.max(), np.ones(len(form))], values, rcond=None
            )[0]
            error = abs(line[0] * form / form.max() + line[1] - values).max()
            if (
                error < max(0.75 * rounding, 1e-9 * np.ptp(values)) < np.ptp(values) / 40
                and len(np.unique(values)) > 2
            ):
                return True
        in_order = values[np.lexsort((values, time))], -values[np.lexsort((-values, time))]
        monotone = any((np.diff(x) >= 0).all() for x in in_order)
        ranks = (
            cells.are_whole(column)
            and values.max() <= len(self.time)
            and len(np.unique(values)) == len(values)
        )
        return monotone and (
            said
            or ranks
            or (column.named and len(np.unique(values)) >= 8 and not cells.are_whole(column))
        )

    def _ways(self, column: Column, guess: str) -> Ways:
        """Those of one guess that the column's cells bear out."""
        title, flags, own = column.title, cells.are_flags(column), self.roles.get("time")
        stresses = [c for role, c in self.roles.items() if role.startswith("stress")]
        worded = flags or not cells.are_numbers(column)
        if guess == "status" and worded and (self.all_fail or self._says_survived(column)):
            return words.as_status(column)
        if guess == "stress" and cells.have_digits(column) and not flags:
            return {
                f"{title} is a stress": giving(stress=[*stresses, column] if stresses else column)
            }
        if guess == "time" and own and cells.have_digits(column) and self._may_be_time(column):
            return time_roles.as_a_pair(column, own)
        if guess == "group" and 1 < len(column.distinct[1]) < len(column.text):
            return {f"{title} names groups of units": giving(factors=column)}
        if guess != "count" or not self._may_count(column) or (flags and not self.all_fail):
            return {}
        meanings = {"count": "the units on each row", "removed": "survivors taken off test"}
        if self.roles.keys() & {"found", "cumulative"}:
            meanings = {"tested": "the units inspected", "passed": "the units that passed"}
        elif np.nanmin(cells.numbers(column)) == 0:
            meanings = dict(reversed(meanings.items()))
        ways = {f"{title} counts {words}": giving(**{k: column}) for k, words in meanings.items()}
        if self.all_fail and len(column.distinct[1]) < 3 and np.nanmin(cells.numbers(column)) > 1:
            clause = f"each row is the first failure among the units in {title}"
            return {clause: {"sudden_death": unquoted(column.name)}} | ways
        return ways


def _are_labels(column: Column) -> bool:
    """Repeated labels. Numbers count as such only under a name like Lot."""
    levels = len(column.distinct[1]) - (not column.filled.all())
    if levels < 2 or 3 * levels > 2 * column.filled.sum() or cells.are_dates(column):
        return False
    if cells.are_numbers(column):
        named = column.named and names.is_batch(column.name) and cells.kind(column) is None
        return named and (2 * levels <= len(column.text) or np.nanmax(cells.numbers(column)) < 100)
    if all(re.fullmatch(r"[<>≥≤]? ?[\d.,]+ ?[+*]?", label) for label in cells.distinct(column)):
        return False
    return not names.is_remarks(column.name) and not names.selects_rows(column.name)


def _are_codes(column: Column) -> bool:
    """Labels that only tell groups or units apart, such as A and B, or Line 1 and Line 2."""
    labels = cells.distinct(column)[:200]
    numbered = all(re.search(r"\d", label) for label in labels) and not any(
        map(names.is_numeric, labels)
    )
    endings = sorted(words.key(label).rpartition(" ")[2] for label in labels)
    return numbered or endings == list("abcdefghijklmnopqrstuvwxyz"[: len(labels)])


def _name_levels(column: Column) -> bool:
    """Such as Hot and Cold, or HTOL-125 and HTOL-150."""
    level = (
        r"(?:very )?(?:low|med|medium|mid|high|hot|warm|cold|nominal|room|ambient)|"
        r"\D{3,}(?:[1-9]\d|[4-9])[05]"
    )
    labels = cells.distinct(column)
    alike = all(re.fullmatch(level, words.key(label)) for label in labels)
    return (
        alike
        and _are_labels(column)
        and (not names.is_record(column.name) or names.is_group(column.name))
    )


def _is_identifier(column: Column) -> bool:
    values = cells.numbers(column)
    if not cells.are_whole(column) or np.isnan(values).any() or len(values) < 4:
        return False
    if cells.is_index(column) or cells.counts_down(column):
        return True
    serial = values.min() >= 1000 and np.ptp(values) < values.min() / 2
    return len(np.unique(values)) == len(values) and bool(serial or (np.diff(values) == 1).all())


def _chance_of_trend(values: np.ndarray, time: np.ndarray) -> float:
    """The two-sided p-value of Spearman's correlation, by Student's t."""
    pairs = pd.DataFrame({"values": values, "time": time}).dropna().rank()
    if len(pairs) < 4 or not pairs.std().all():
        return 1.0
    rho, freedom = min(abs(pairs["values"].corr(pairs["time"])), 1 - 1e-12), len(pairs) - 2
    # A weak trend is real in a large table, and still tells little of life.
    return (
        float(2 * special.stdtr(freedom, -rho * np.sqrt(freedom / (1 - rho**2))))
        if rho > 0.1
        else 1.0
    )
