"""Derivatives by central differences, of functions that take a stack of points."""

from collections.abc import Callable

import numpy as np

type Stacked = Callable[[np.ndarray], np.ndarray]


def moves(steps: np.ndarray, *, mixed: bool = False) -> np.ndarray:
    """No move, each row of ``steps``, and with ``mixed`` each pair's sum; then those reversed."""
    first, second = np.triu_indices(len(steps) if mixed else 0, 1)
    ahead = np.concatenate([steps, steps[first] + steps[second]])
    return np.concatenate([np.zeros((1, *steps.shape[1:])), ahead, -ahead])


def changes(values: np.ndarray) -> np.ndarray:
    """From the values at `moves`, along the first axis: the change along each move ahead."""
    ahead, behind = np.split(values[1:], 2)
    with np.errstate(invalid="ignore"):
        return (ahead - behind) / 2


def bends(values: np.ndarray) -> np.ndarray:
    """Likewise, the second difference along each."""
    ahead, behind = np.split(values[1:], 2)
    with np.errstate(invalid="ignore"):
        return ahead + behind - 2 * values[0]


def gradient(function: Stacked, x: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value, and the change along each row of ``steps``."""
    values = function(x + moves(steps))
    return values[0], changes(values)


def hessian(function: Stacked, x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The second differences along each pair of rows of ``steps``."""
    size, along = len(steps), bends(function(x + moves(steps, mixed=True)))
    first, second = np.triu_indices(size, 1)
    result = np.empty((size, size, *along.shape[1:]))
    result[range(size), range(size)] = along[:size]
    with np.errstate(invalid="ignore"):
        mixed = (along[size:] - along[first] - along[second]) / 2
    result[first, second] = result[second, first] = mixed
    return result
