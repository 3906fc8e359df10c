"""Newton's method for many small maximisations at once, on derivatives by differences."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

type Surfaces = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From points (any number, by problems, by coordinates) and the problems' indices to values."""

_STEP = 1e-4
_LONGEST = 2.0


@dataclass(frozen=True)
class Peaks:
    x: np.ndarray
    value: np.ndarray
    """Minus infinity where the function could not be evaluated at the start."""
    curvature: np.ndarray
    """Minus the Hessian, good to a few digits."""

    def __getitem__(self, problems: np.ndarray | int) -> "Peaks":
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
    stencil = np.concatenate([np.zeros((1, size)), axes, -axes, axes[first] + axes[second]])
    x, trial, value = start.astype(float), start.astype(float), np.full(problems, -np.inf)
    slope, curvature = np.zeros((problems, size)), np.zeros((problems, size, size))
    radius, live = np.full(problems, _LONGEST), np.arange(problems)
    for _ in range(iterations):
        with np.errstate(all="ignore"):
            found = function(trial[live] + stencil[:, None], live).T
        better = np.isfinite(found).all(1) & (found[:, 0] >= value[live])
        moved = abs(trial[live] - x[live]).max(1)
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
