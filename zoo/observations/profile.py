"""A history of stress."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from zoo import arguments
from zoo.errors import DataError
from zoo.observations import stresses as stress_values

MAX_PROFILES = 200
MAX_POINTS = 1000


@dataclass(frozen=True)
class Profile:
    """Stress against time on test: straight between points, and the last stress holds on.

    Parameters
    ----------
    times : sequence of float
        From 0, and never falling. A repeated time is a jump.
    stresses : sequence of float, or a mapping of them by name
        The stress at each of the times.
    repeat : bool
        Whether it is a duty cycle, which starts again after the last of the times.

    Examples
    --------
    >>> import zoo
    >>> ramp = zoo.Profile(times=[0, 600], stresses=[60, 130])
    >>> steps = zoo.Profile([0, 400, 400], [90, 90, 110])
    >>> daily = zoo.Profile([0, 8, 8, 24], [85, 85, 30, 30], repeat=True)
    """

    times: Sequence[float]
    stresses: Sequence[float] | Mapping[str, Sequence[float]]
    repeat: bool = False

    def __post_init__(self) -> None:
        numbers = partial(arguments.several, check=arguments.number)
        times = numbers("times", self.times)
        stresses = stress_values.checked("stresses", self.stresses, numbers)
        if len(times) > MAX_POINTS:
            raise DataError(f"A profile has {len(times):,} points; the limit is {MAX_POINTS:,}.")
        if times[:1] != (0,):
            raise DataError("A profile must start at time 0, so that no stress is left to guess.")
        if (falls := np.diff(times) < 0).any():
            at = int(falls.argmax())
            raise DataError(
                f"A profile's times must not fall, and {times[at + 1]:g} follows {times[at]:g}."
            )
        for each in stresses.values() if isinstance(stresses, Mapping) else [stresses]:
            if len(each) != len(times):
                raise DataError(f"A profile has {len(times)} times and {len(each)} stresses.")
        if arguments.flag("repeat", self.repeat) and not times[-1]:
            raise DataError("A profile that repeats needs a last time above 0: the cycle's length.")
        object.__setattr__(self, "repeat", bool(self.repeat))
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "stresses", stresses)
