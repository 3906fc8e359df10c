"""The columns of life data as checked arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.observations import causes as cause_sets
from zoo.observations import stresses

MAX_UNITS = 10**12


class RowError(DataError):
    """A fault in one row. The reader catches it to name the row as the file numbers it."""

    def __init__(self, row: int, column: str, problem: str) -> None:
        super().__init__(row, column, problem)
        self.row, self.column, self.problem = row, column, problem

    def __str__(self) -> str:
        return f"Row {self.row + 1} (index {self.row}) of {self.column}: {self.problem}"


@dataclass(frozen=True)
class Columns:
    time: np.ndarray
    failed: np.ndarray
    count: np.ndarray
    after: np.ndarray
    causes: np.ndarray | None
    stress: np.ndarray | None
    """Rows by stresses."""
    entry: np.ndarray
    profile: np.ndarray | None
    names: tuple[str, ...]
    """Of the stresses; empty for one that has none."""
    factors: np.ndarray | None
    """Labels, as rows by factors."""

    def arrays(self) -> dict[str, np.ndarray]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def with_survivors(self, time: Any, count: Any, exposure: dict[str, Any]) -> "Columns":
        """These rows, and a row of survivors for each count above zero, exposed as given."""
        keep = np.asarray(count) > 0
        if not keep.any():
            return self
        extra = {"time": time, "failed": False, "count": count, "after": np.nan}
        extra |= {"causes": frozenset(), **exposure}
        joined: dict[str, Any] = {}
        for name, old in self.arrays().items():
            new = np.broadcast_to(np.asarray(extra[name], old.dtype), (len(keep), *old.shape[1:]))
            joined[name] = np.concatenate([old, new[keep]])
        return replace(self, **joined)

    def entering(self, entry: np.ndarray) -> "Columns":
        """These rows, watched only from these ages."""
        refuse(~(entry >= 0), "entry", entry, "{} is not an age of 0 or more.")
        refuse(entry >= self.time, "entry", entry, "the age at entry, {}, is not before the time.")
        # A failure before the first inspection came after the unit was seen to enter.
        after = np.where(self.after == 0, entry, self.after)
        refuse(after < entry, "after", after, "the inspection at {} is before the age at entry.")
        return replace(self, entry=entry, after=after)


def refuse(bad: np.ndarray, column: str, values: np.ndarray, problem: str) -> None:
    """Raise for the first bad row; ``problem`` has a ``{}`` for its value."""
    if bad.any():
        row = int(bad.argmax())
        value = values[row]
        text = cause_sets.as_text(value) if isinstance(value, frozenset) else value
        text = text if isinstance(text, str) else f"{value:.10g}"
        raise RowError(row, column, problem.format("a missing value" if text == "nan" else text))


def checked(
    time: Any,
    failed: Any,
    count: Any,
    removed: Any,
    causes: Any,
    after: Any,
    stress: Any,
    entry: Any,
    profile: Any,
    factors: Mapping[str, tuple[str, ...]],
) -> Columns:
    """Validate the arguments of LifeData, and turn removals into rows of survivors."""
    time = numbers("time", time, None)
    rows = len(time)
    if not rows:
        raise DataError("`time` is empty: there is no unit to analyse.")
    refuse(np.isnan(time), "time", time, "the time is missing.")
    refuse(~np.isfinite(time) | (time <= 0), "time", time, "{} is not a finite time above zero.")

    status = np.ones(rows) if failed is None else numbers("failed", failed, rows)
    refuse((status != 0) & (status != 1), "failed", status, "{} is neither true (1) nor false (0).")
    failed = status == 1

    after = np.full(rows, np.nan) if after is None else numbers("after", after, rows)
    refuse((after < 0) | (after > time), "after", after, "{} is not between 0 and the row's time.")
    after[after == time] = np.nan
    refuse(~failed & ~np.isnan(after), "after", after, "a survivor has no interval, yet has {}.")

    def finite(name: str, values: Any) -> np.ndarray:
        array = numbers(name, values, rows)
        refuse(~np.isfinite(array), name, array, "{} is not a finite stress.")
        return array

    stress = None if stress is None else stresses.checked("stress", stress, finite)
    for name, labels in factors.items():
        same_length(f"factors[{name!r}]", len(labels), rows)
        if name in stresses.names(stress):
            raise DataError(f"{name!r} names both a stress and one of `factors`. Rename one.")
    columns = Columns(
        time,
        failed,
        np.ones(rows, np.int64) if count is None else _counts("count", count, rows, 1),
        after,
        _causes(causes, failed),
        None if stress is None else stresses.table(stress),
        np.zeros(rows),
        _labels(profile, rows),
        stresses.names(stress),
        np.array(list(factors.values()), object).T if factors else None,
    )
    if entry is not None:
        columns = columns.entering(numbers("entry", entry, rows))
    if removed is None:
        return columns
    return columns.with_survivors(
        time,
        _counts("removed", removed, rows, 0),
        {name: getattr(columns, name) for name in ("stress", "entry", "profile", "factors")},
    )


def _labels(profile: Any, rows: int) -> np.ndarray | None:
    if profile is None:
        return None
    if isinstance(profile, str) or not np.iterable(profile):
        raise DataError("`profile` must be a list with one label for each row.")
    labels = np.fromiter(map(cause_sets.label, profile), object)
    same_length("profile", len(labels), rows)
    return labels


def numbers(name: str, values: Any, rows: int | None) -> np.ndarray:
    if getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M", "c"):
        raise DataError(f"`{name}` must hold plain numbers in one unit, not {values.dtype}.")
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        for row, value in enumerate(values if np.iterable(values) else ()):
            try:
                float(np.nan if value is None else value)
            except (TypeError, ValueError, OverflowError):
                raise RowError(row, name, f"{value!r} is not a number.") from None
        raise DataError(f"`{name}` must be a list of numbers, one for each row.") from None
    if array.ndim != 1:
        raise DataError(f"`{name}` must be a flat list with one value for each row.")
    if rows is not None:
        same_length(name, len(array), rows)
    return array


def same_length(name: str, length: int, rows: int) -> None:
    if length != rows:
        raise DataError(f"`{name}` has {length} values and `time` has {rows}; they must match.")


def _counts(name: str, values: Any, rows: int, least: int) -> np.ndarray:
    array = numbers(name, values, rows)
    good = (array >= least) & (array <= MAX_UNITS) & (array == np.floor(array))
    refuse(~good, name, array, f"{{}} is not a whole number of units from {least} to 1e12.")
    return array.astype(np.int64)


def _causes(causes: Any, failed: np.ndarray) -> np.ndarray | None:
    if causes is None:
        return None
    if isinstance(causes, str) or not np.iterable(causes):
        raise DataError("`causes` must be a list with one value for each row.")
    sets = cause_sets.candidate_sets(causes)
    same_length("causes", len(sets), len(failed))
    refuse(~failed & sets.astype(bool), "causes", sets, "a survivor has the cause of failure '{}'.")
    cause_sets.check_count(list(frozenset().union(*set(sets))))
    return sets
