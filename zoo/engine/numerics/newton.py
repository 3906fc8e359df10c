"""Newton's method for many small maximisations at once, on derivatives by differences."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from zoo.engine.numerics import differences

type Surfaces = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From points (any number, by problems, by coordinates) and the problems' indices to values."""

_STEP = 1e-4
_LONGEST = 2.0
_FARTHEST, _CLOSE = 705.0, 1e-11
_FREE_ROOT_STEPS, _MOST_ROOT_STEPS = 8, 120


@dataclass(frozen=True)
class Peaks:
    x: np.ndarray
    value: np.ndarray
    """Minus infinity where the function could not be evaluated at the start."""
    curvature: np.ndarray
    """Minus the Hessian, good to a few digits."""

    def __getitem__(self, problems: np.ndarray | int | None) -> "Peaks":
        return Peaks(self.x[problems], self.value[problems], self.curvature[problems])


def climb(
    function: Surfaces, start: np.ndarray, tolerance: float = 1e-4, iterations: int = 100
) -> Peaks:
    """Climb from each row of ``start`` until less than ``tolerance`` is left to gain.

    Steps are cut to a radius along each axis of curvature, so a level direction does not hold up
    the others. The caller judges whether the place reached is a maximum.
    """
    problems, size = start.shape
    first, second = np.triu_indices(size, 1)
    axes = _STEP * np.eye(size)
    # The mixed derivatives are taken one way only, which nearly halves the work.
    stencil = np.concatenate([differences.moves(axes), axes[first] + axes[second]])
    x, trial, value = start.astype(float), start.astype(float), np.full(problems, -np.inf)
    slope, curvature = np.zeros((problems, size)), np.zeros((problems, size, size))
    radius, live = np.full(problems, _LONGEST), np.arange(problems)
    for _ in range(iterations):
        with np.errstate(all="ignore"):
            found = function(trial[live] + stencil[:, None], live).T
        better = np.isfinite(found).all(1) & (found[:, 0] >= value[live])
        moved = abs(trial[live] - x[live]).max(1, initial=0)
        radius[live] = np.where(better, np.minimum(2 * radius[live], _LONGEST), moved / 4)
        kept, found = live[better], found[better]
        x[kept], value[kept] = trial[kept], found[:, 0]
        rise = found[:, 1:] - found[:, :1]
        ahead, behind, mixed = rise[:, :size], rise[:, size : 2 * size], rise[:, 2 * size :]
        bends = np.empty((len(kept), size, size))
        bends[:, first, second] = bends[:, second, first] = (
            ahead[:, first] + ahead[:, second] - mixed
        )
        bends[:, range(size), range(size)] = -ahead - behind
        slope[kept], curvature[kept] = (ahead - behind) / (2 * _STEP), bends / _STEP**2

        values, vectors = np.linalg.eigh(curvature[live])
        along, limit = (slope[live, None] @ vectors)[:, 0], radius[live, None]
        step = np.clip(along / np.maximum(abs(values), 1e-9), -limit, limit)
        trial[live] = x[live] + (vectors @ step[..., None])[..., 0]
        if not len(live := live[(along * step).sum(1) > 2 * tolerance]):
            break
    return Peaks(x, value, curvature)


def root(
    function: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], start: np.ndarray
) -> np.ndarray:
    """Where each element of a rising function crosses zero; infinite if it never does.

    ``function`` gives values and slopes, and takes logs of floats. Newton's steps are kept inside
    a bracket, and give way to halving where they do not close in.
    """
    x = np.clip(np.nan_to_num(start), -_FARTHEST, _FARTHEST)
    low, high, last = np.array(-_FARTHEST - 1.0), np.array(_FARTHEST + 1.0), np.array(np.inf)
    with np.errstate(all="ignore"):
        for attempt in range(_MOST_ROOT_STEPS):
            value, slope = function(x)
            low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
            step, slack = -value / slope, _CLOSE * (1 + abs(x))
            good = (x + step >= low - slack) & (x + step <= high + slack) & np.isfinite(slope)
            good &= (abs(step) <= np.maximum(last / 2, slack)) | (attempt < _FREE_ROOT_STEPS)
            step = np.where(good, step, (low + high) / 2 - x)
            x, last = x + step, abs(step)
            if not (last > slack).any():
                break
    return np.where(abs(x) > _FARTHEST, np.copysign(np.inf, x), x)
