"""The units of a degradation test that died suddenly."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from zoo import arguments
from zoo.errors import DataError
from zoo.observations.causes import label

type Deaths = dict[str, tuple[float, float]]
"""From a unit to the earliest and the latest time at which it may have died."""


def checked(given: Any, units: np.ndarray | None) -> Deaths:
    if not isinstance(given, Mapping | None):
        raise DataError("`deaths` must go from the label of each unit that died to the time.")
    found, labels = {}, set(() if units is None or not given else units)
    for unit, when in (given or {}).items():
        if label(unit) not in labels:
            raise DataError(f"`deaths` names {unit!r}, which is the label of no unit.")
        times = arguments.several(f"deaths[{unit!r}]", when, arguments.number)
        if len(times) not in (1, 2) or not (0 <= times[0] <= times[-1] > 0):
            raise DataError(f"`deaths[{unit!r}]` must be a time above zero, or a pair in order.")
        found[label(unit)] = (times[0], times[-1])
    return found


def were_alive(deaths: Deaths, units: Any, time: np.ndarray) -> np.ndarray:
    """Return which readings were taken of a living unit. One at the very time of death was not."""
    earliest, latest = np.array([deaths.get(unit, (np.inf, np.inf)) for unit in units]).T
    return (time <= earliest) & (time < latest)


def require_one_each(deaths: Deaths, units: Any, owner: np.ndarray) -> None:
    """Refuse a death that cannot be set beside the readings of just one unit."""
    labels = np.array(units or [None] * len(owner), object) if deaths else np.zeros(0)
    for unit in deaths:
        if not (found := len(set(owner[labels == unit]))):
            raise DataError(
                f"The unit {unit!r} died before any reading after time 0, so it cannot be among "
                "these. Fit the deaths as lives, and the other units' readings by themselves, and "
                "give both answers to zoo.in_series."
            )
        if found > 1:
            raise DataError(
                f"`deaths` names {unit!r}, which several units share. Give each its own label."
            )
