"""The sampler's settings, checked without importing it."""

from dataclasses import dataclass
from typing import Any

from zoo import arguments
from zoo.errors import DataError

TARGET_ACCEPT = 0.9
MOST_CHAINS = 256
MOST_STEPS = 10**7
"""Of draws, and of tuning steps, over all the chains."""
POINTWISE_LIMIT = 5000
"""The most units for which a fit has a number for each draw and unit, unless asked."""


@dataclass(frozen=True)
class Settings:
    draws: int = 1000
    chains: int = 4
    seed: int = 0
    tune: int = 400
    target_accept: float | None = None
    cores: int | None = None
    thin: int = 1

    @classmethod
    def of(
        cls,
        draws: Any = None,
        chains: Any = None,
        seed: Any = None,
        tune: Any = None,
        target_accept: Any = None,
        cores: Any = None,
    ) -> "Settings":
        """None stands for the default."""
        found = cls(
            arguments.whole("draws", cls.draws if draws is None else draws, 1),
            arguments.whole("chains", cls.chains if chains is None else chains, 1, MOST_CHAINS),
            arguments.seed(seed),
            arguments.whole("tune", cls.tune if tune is None else tune, 1),
            None
            if target_accept is None
            else arguments.probability("target_accept", target_accept),
            None if cores is None else arguments.whole("cores", cores, 1),
        )
        for name in ("draws", "tune"):
            if getattr(found, name) * found.chains > MOST_STEPS:
                raise DataError(f"`{name}` times `chains` is above {MOST_STEPS:,}, the limit.")
        return found
