"""Derivatives by central differences, of functions that take a stack of points."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

type Stacked = Callable[[np.ndarray], np.ndarray]


def gradient(function: Stacked, x: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value, and the change along each row of ``steps``."""
    values = function(np.concatenate([x[None], x + steps, x - steps]))
    with np.errstate(invalid="ignore"):
        return values[0], (values[1 : len(steps) + 1] - values[len(steps) + 1 :]) / 2


def hessian(function: Stacked, x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The second differences along each pair of rows of ``steps``."""
    size = len(steps)
    first, second = np.array(list(combinations(range(size), 2)), int).reshape(-1, 2).T
    moves = np.concatenate([steps, steps[first] + steps[second]])
    values = function(np.concatenate([x[None], x + moves, x - moves]))
    result = np.empty((size, size, *values.shape[1:]))
    with np.errstate(invalid="ignore"):
        bends = values[1 : len(moves) + 1] + values[len(moves) + 1 :] - 2 * values[0]
        result[range(size), range(size)] = bends[:size]
        mixed = (bends[size:] - bends[first] - bends[second]) / 2
    result[first, second] = result[second, first] = mixed
    return result
