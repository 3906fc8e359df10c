"""Checks of arguments, each raising a DataError that names the argument."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, cast

import numpy as np

from zoo.errors import DataError

FIXED_SEED = 0
"""Of `zoo.fit` and the command, so that a file always gives the same answer."""
_ENDLESS = (math.inf, -math.inf)
# A float holds every whole number up to here, and sums of many still fit NumPy's integers.
_MOST_COUNTED = 10**15


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if (
        isinstance(value, Real)
        and sys.float_info.max < abs(cast(float, value))
        and value not in _ENDLESS
    ):
        raise DataError(f"`{name}` is too large: the limit is about 1e308.")
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise DataError(f"`{name}` must be a finite number, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if (checked := number(name, value)) <= 0:
        raise DataError(f"`{name}` must be above zero, not {checked:g}.")
    return checked


def probability(name: str, value: Any) -> float:
    if not 0 < (checked := number(name, value)) < 1:
        raise DataError(f"`{name}` must lie strictly between 0 and 1, not {checked:g}.")
    return checked


def tails(name: str, value: Any) -> tuple[float, float]:
    """The two quantiles that end an equal-tailed interval of this level."""
    tail = (1 - probability(name, value)) / 2
    return tail, 1 - tail


def whole(name: str, value: Any, least: int = 0, most: float = _MOST_COUNTED) -> int:
    if (checked := number(name, value)) < least or not checked.is_integer():
        raise DataError(f"`{name}` must be a whole number of at least {least}, not {checked:g}.")
    if checked > most:
        raise DataError(f"`{name}` is {checked:g}, and the limit is {most:,}.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DataError(f"`{name}` must be True or False, not {value!r}.")
    return bool(value)


def several[T](name: str, values: Any, check: Callable[[str, Any], T]) -> tuple[T, ...]:
    """Check each of a list of values; a lone value counts as a list of one."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        values = [values]
    return tuple(check(name, value) for value in values)


def distinct(name: str, values: Any, check: Callable[[str, Any], float]) -> tuple[float, ...]:
    return tuple(dict.fromkeys(several(name, values, check)))


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    names = list(choices)
    if not isinstance(value, str) or value not in names:
        raise DataError(f"`{name}` must be one of {', '.join(names)}; not {value!r}.")
    return value


def seed(value: Any) -> int:
    """The seed as an integer that can be reported and reused; a fresh one for None."""
    if value is None or isinstance(value, np.random.Generator):
        return int(np.random.default_rng(value).integers(2**31))
    return whole("random_seed", value, most=math.inf)
