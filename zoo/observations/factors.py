"""Factors: a label for each row, such as its design, its supplier or its lot."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.observations.causes import candidate_set, label
from zoo.observations.stresses import ByName

MISSING = "(not given)"
"""The level of the rows whose label is blank."""
UNLISTED = "(not listed)"
"""The level of survivors that only the plan tells of."""
LOT = "lot"
"""The factor that a plan's ``lots`` make."""

type Levels = Mapping[str, tuple[str, ...]]
"""From each factor's name to its levels. The first is the reference."""


def labels(name: str, values: Any) -> tuple[str, ...]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise DataError(f"In `factors`, {name!r} must be a list of labels.")
    values = values.tolist() if isinstance(values, np.ndarray) else list(values)
    try:
        text = {value: label(value) if candidate_set(value) else MISSING for value in set(values)}
    except TypeError:
        raise DataError(f"In `factors`, each label of {name!r} must be text or a number.") from None
    unchanged = all(isinstance(value, str) and value == text[value] for value in text)
    return tuple(values if unchanged else map(text.__getitem__, values))


def checked(given: Any) -> ByName[tuple[str, ...]]:
    if type(given).__name__ == "DataFrame":
        given = dict(given.items())
    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name for name in given):
        raise DataError('`factors` must map names to labels, as in {"design": ["Old", "New"]}.')
    return ByName({name: labels(name, values) for name, values in given.items()})


def coded(values: Iterable[str]) -> tuple[tuple[str, ...], np.ndarray]:
    """The levels in the order of their first rows, and each row's index among them."""
    index: dict[str, int] = {}
    codes = np.fromiter((index.setdefault(value, len(index)) for value in values), np.int64)
    return tuple(index), codes
