"""The share failed by each age, with no model of life: Kaplan and Meier's estimate, or Turnbull's.

SciPy's `ecdf` takes neither counts nor intervals.
"""

import numpy as np

_ITERATIONS = 2000


def curve(
    start: np.ndarray,
    end: np.ndarray,
    failed: np.ndarray,
    count: np.ndarray,
    entry: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Ages, and the rise in the share failed at each. ``start`` is NaN if seen exactly.

    With late entry, the shares are of the units that lived to the earliest ``entry``.
    """
    exact, entry = np.isnan(start), np.zeros(len(end)) if entry is None else entry
    if not exact.all():
        ages, mass = _turnbull(
            np.where(exact, end, start), np.where(failed, end, np.inf), count, entry, failed & exact
        )
        return ages[shown := (mass > 1e-3 / count.sum()) & np.isfinite(ages)], mass[shown]
    ages, index = np.unique(end, return_inverse=True)
    waiting = np.bincount(ages.searchsorted(entry, "right"), count, len(ages) + 1)[1:]
    at_risk = (np.bincount(index, count) - waiting)[::-1].cumsum()[::-1]
    mass = -np.diff(
        np.cumprod(1 - np.bincount(index, count * failed) / at_risk.clip(1e-300)), prepend=1
    )
    return ages[mass > 0], mass[mass > 0]


def points(
    start: np.ndarray,
    end: np.ndarray,
    failed: np.ndarray,
    count: np.ndarray,
    entry: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Ages, and the share failed at the middle of each rise."""
    ages, mass = curve(start, end, failed, count, entry)
    # At an inspection, the whole rise is known to have happened.
    share = mass.cumsum() - np.where(np.isin(ages, end[np.isnan(start) & failed]), mass / 2, 0)
    return ages[share < 1 - 1e-9], share[share < 1 - 1e-9]


def _turnbull(
    low: np.ndarray, high: np.ndarray, count: np.ndarray, entry: np.ndarray, exact: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The self-consistent mass at each upper end. A row's life lies in (low, high], or at both."""
    ages = np.unique(high)
    last = np.searchsorted(ages, high) + 1
    first = np.where(exact, last - 1, np.searchsorted(ages, low, side="right"))
    entered = np.searchsorted(ages, entry, side="right")
    mass, size = np.full(len(ages), 1 / len(ages)), len(ages) + 1
    for _ in range(_ITERATIONS):
        below = np.append(0, mass.cumsum())
        weight = count / (below[last] - below[first]).clip(1e-300)
        seen = (np.bincount(first, weight, size) - np.bincount(last, weight, size)).cumsum()
        # Each late entrant stands for others that failed too early to be seen.
        unseen = np.bincount(entered, count / (1 - below[entered]).clip(1e-12), size)[
            ::-1
        ].cumsum()[::-1]
        mass, before = mass * (seen[:-1] + unseen[1:]), mass
        if abs((mass := mass / mass.sum()) - before).max() < 1e-9:
            break
    return ages, mass
