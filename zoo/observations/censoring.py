"""The four ways in which a test can end or withdraw its survivors."""

from dataclasses import dataclass

import numpy as np

from zoo import arguments
from zoo.errors import DataError


@dataclass(frozen=True)
class TypeI:
    """The test stops at a fixed time.

    Parameters
    ----------
    end_time : float
        When every unit still running is taken off test.
    """

    end_time: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "end_time", arguments.positive("end_time", self.end_time))

    def __str__(self) -> str:
        return f"stopped at time {self.end_time:g}"


@dataclass(frozen=True)
class TypeII:
    """The test stops at a fixed number of failures.

    Parameters
    ----------
    failures : int
        The failure at which every unit still running is taken off test.
    """

    failures: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "failures", arguments.whole("failures", self.failures, 1))

    def __str__(self) -> str:
        return f"stopped at failure number {self.failures}"

    def withdrawals(self, failure_times: np.ndarray, units: int) -> np.ndarray:
        """Survivors withdrawn at each of the ordered failures."""
        return np.append(np.zeros(self.failures - 1, int), units - self.failures)


@dataclass(frozen=True)
class _Removals:
    removals: tuple[int, ...]

    def __post_init__(self) -> None:
        removals = arguments.several("removals", self.removals, arguments.whole)
        if not removals:
            raise DataError("`removals` needs one number for each failure, and is empty.")
        object.__setattr__(self, "removals", removals)

    def __str__(self) -> str:
        return f"survivors withdrawn at each failure: {', '.join(map(str, self.removals))}"

    @property
    def failures(self) -> int:
        return len(self.removals)

    @property
    def units(self) -> int:
        return self.failures + sum(self.removals)

    def withdraws_at(self, time: np.ndarray) -> np.ndarray:
        """Whether a failure at this time is followed by its planned removal."""
        return np.ones(np.shape(time), bool)

    def withdrawals(self, failure_times: np.ndarray, units: int) -> np.ndarray:
        """Survivors withdrawn at each of the ordered failures (the last axis)."""
        made = np.where(self.withdraws_at(failure_times), self.removals, 0)
        made[..., -1] = units - self.failures - made[..., :-1].sum(-1)
        return made


@dataclass(frozen=True)
class Progressive(_Removals):
    """Survivors, chosen at random, are withdrawn at each failure.

    Parameters
    ----------
    removals : sequence of int
        How many leave at the first failure, the second, and so on to the last.
    """


@dataclass(frozen=True)
class AdaptiveProgressive(_Removals):
    """Progressive withdrawal that pauses once the test runs late.

    Parameters
    ----------
    removals : sequence of int
        The planned removals, made at each failure before ``ideal_time``.
    ideal_time : float
        From then on no unit is withdrawn until the last planned failure, when all leave.
    """

    ideal_time: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "ideal_time", arguments.positive("ideal_time", self.ideal_time))

    def __str__(self) -> str:
        return f"{super().__str__()}, until time {self.ideal_time:g}"

    def withdraws_at(self, time: np.ndarray) -> np.ndarray:
        return np.asarray(time) < self.ideal_time


type Censoring = TypeI | TypeII | Progressive | AdaptiveProgressive
PROGRESSIVE = (Progressive, AdaptiveProgressive)
SCHEMES = {scheme.__name__: scheme for scheme in (TypeI, TypeII, *PROGRESSIVE)}
