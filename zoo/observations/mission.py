"""A use that is spread over several conditions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from zoo import arguments
from zoo.errors import DataError
from zoo.observations import stresses as stress_values
from zoo.observations.profile import MAX_POINTS, Profile

# Enough for shares that were rounded, such as three of 33.3%. Any more might be the hot part.
_ROUNDING = 0.001 + 1e-12


@dataclass(frozen=True)
class Mission:
    """Shares of life at several conditions, well mixed, so that their order does not matter.

    A unit ages at the sum of each share times the speed at its condition.

    Parameters
    ----------
    shares : sequence of float
        They add up to 1, or as percentages to 100.
    stresses : sequence of float, or a mapping of them by name
        The stress for each share.

    Examples
    --------
    >>> import zoo
    >>> zoo.Mission([90, 10], [60, 110]).shares
    (0.9, 0.1)
    >>> damp = zoo.Mission([0.7, 0.3], {"celsius": [30, 55], "humidity": [40, 85]})
    """

    shares: Sequence[float]
    stresses: Sequence[float] | Mapping[str, Sequence[float]]

    def __post_init__(self) -> None:
        numbers = partial(arguments.several, check=arguments.number)
        shares = numbers("shares", self.shares)
        stresses = stress_values.checked("stresses", self.stresses, numbers)
        if not 0 < len(shares) <= MAX_POINTS:
            raise DataError(f"A mission has {len(shares):,} shares; give 1 to {MAX_POINTS:,}.")
        for each in stresses.values() if isinstance(stresses, Mapping) else [stresses]:
            if len(each) != len(shares):
                raise DataError(f"A mission has {len(shares)} shares and {len(each)} stresses.")
        if min(shares) < 0:
            raise DataError(f"A mission's shares cannot be negative, and one is {min(shares):g}.")
        total = math.fsum(shares)
        if min(abs(total - 1), abs(total / 100 - 1)) > _ROUNDING:
            raise DataError(
                f"A mission's shares must add up to 1, or to 100%, and these make {total:g}. "
                "Time that is spent switched off needs a share too, at its own stress."
            )
        if not math.isclose(total, 1, rel_tol=1e-12):
            shares = tuple(share / total for share in shares)
        object.__setattr__(self, "shares", shares)
        object.__setattr__(self, "stresses", stresses)


type VariedUse = Profile | Mission
"""A use that is not one steady condition."""
