"""Limits and changes that cannot be what was meant, and what probably was."""

from collections.abc import Iterator

import numpy as np

from zoo.engine.numerics.figures import plain
from zoo.errors import DataError
from zoo.messages import Message, joined, options
from zoo.models.wear.paths import Criterion

# Readings that start within this share of 100 are percentages, and of 1 are fractions.
_NEAR = 0.15


def _start_at(whole: float, start: np.ndarray) -> bool:
    return bool(abs(np.median(start) / whole - 1) < _NEAR)


def _rounded(value: float) -> float:
    return float(f"{value:.12g}")


def require_plausible(criterion: Criterion, start: np.ndarray, readings: np.ndarray) -> None:
    """Refuse a limit across zero from every reading, or a fraction beside percentages."""
    value, every, first = criterion.value, np.r_[start, readings], float(np.median(start))
    side = np.sign(every.sum()) if every.min() >= 0 or every.max() <= 0 else 0
    if criterion.kind == "limit" and side * value < 0:
        why = "lies on the other side of zero from every reading"
        meant = [Criterion("limit", -value)]
        if first and side * (first + value) > 0:
            meant = [Criterion("share", value / 100)] * (-100 < value < 0)
            meant.append(Criterion("amount", value))
    elif criterion.kind == "limit" and 0 < value < 1 and _start_at(100, start):
        why = "looks like a fraction, and the readings like percentages"
        meant = [Criterion("limit", _rounded(100 * value))]
    elif criterion.kind == "amount" and -100 < value <= -2 and side > 0 and _start_at(1, start):
        why = "looks like a percentage, and the readings like fractions"
        meant = [Criterion("share", value / 100)]
    else:
        return
    is_limit = criterion.kind == "limit"
    as_given = Criterion(
        "amount" if is_limit else "limit",
        float(f"{value - first if is_limit else value + first:.5g}"),
    )
    raise DataError(
        Message(
            f"A `{'limit' if is_limit else 'change'}` of {plain(value)} {why}. You may mean ",
            joined(" or ", (options(one.keywords) for one in meant)),
            f". If a unit does fail only at {plain(_rounded(criterion.limit(first)))}, give ",
            options(as_given.keywords),
            ".",
        )
    )


def turned(criterion: Criterion, start: np.ndarray) -> Iterator[tuple[Criterion, str]]:
    """For readings that move away from the limit: what may have been meant, the likeliest first."""
    value = criterion.value
    if criterion.kind == "share" and 0.5 <= value < 1:
        yield Criterion("share", _rounded(value - 1)), f"a fall to {100 * value:.12g}% of the start"
    if criterion.kind == "amount" and np.median(start) / 2 <= value < start.min():
        yield Criterion("limit", value), f"a fall to {plain(value)}"
    if criterion.kind == "limit" and _start_at(1, start) and 2 < value < 100:
        yield Criterion("limit", _rounded(value / 100)), f"a fall to {plain(value)}% of 1"
    if criterion.kind != "limit":
        yield Criterion(criterion.kind, -value), "a move of that size the other way"
