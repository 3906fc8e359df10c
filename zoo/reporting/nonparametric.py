"""The share failed by each age, with no model of life: Kaplan and Meier's estimate, or Turnbull's.

SciPy's `ecdf` takes neither counts nor intervals.
"""

import numpy as np

_ITERATIONS = 2000


def points(
    start: np.ndarray, end: np.ndarray, failed: np.ndarray, count: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Ages, and the share failed at the middle of each rise. ``start`` is NaN if seen exactly."""
    exact = np.isnan(start)
    if exact.all():
        ages, index = np.unique(end, return_inverse=True)
        at_risk = np.bincount(index, count)[::-1].cumsum()[::-1]
        mass = -np.diff(np.cumprod(1 - np.bincount(index, count * failed) / at_risk), prepend=1)
        return ages[mass > 0], (mass.cumsum() - mass / 2)[mass > 0]
    ages, mass = _turnbull(np.where(exact, end, start), np.where(failed, end, np.inf), count)
    # At an inspection, the whole rise is known to have happened.
    share = mass.cumsum() - np.where(np.isin(ages, end[exact & failed]), mass / 2, 0)
    shown = (mass > 1e-3 / count.sum()) & np.isfinite(ages) & (share < 1 - 1e-9)
    return ages[shown], share[shown]


def _turnbull(
    low: np.ndarray, high: np.ndarray, count: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The self-consistent mass at each upper end. A row's life lies in (low, high], or at both."""
    ages = np.unique(high)
    last = np.searchsorted(ages, high) + 1
    first = np.minimum(np.searchsorted(ages, low, side="right"), last - 1)
    mass = np.full(len(ages), 1 / len(ages))
    for _ in range(_ITERATIONS):
        below = np.append(0, mass.cumsum())
        weight = count / count.sum() / (below[last] - below[first])
        entering = np.bincount(first, weight, len(below)) - np.bincount(last, weight, len(below))
        mass, before = mass * entering.cumsum()[:-1], mass
        if abs(mass - before).max() < 1e-9:
            break
    return ages, mass
