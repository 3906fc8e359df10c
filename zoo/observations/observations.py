"""What lives and readings have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from zoo.observations.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

    from zoo.observations.data import LifeData


class Observations(ABC):
    """The rows of a test, each with a time, and what is known of where they came from."""

    kind_of_test: ClassVar[str] = "Life test"
    usual_model: ClassVar[str | None] = None
    """Its name in the catalogue, if one model alone suits such data."""
    time: np.ndarray
    stress: Any
    profile: tuple[str, ...] | None
    factors: Mapping[str, tuple[str, ...]]
    plan: Plan
    name: str | None
    time_unit: str | None
    credit: str | None
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    sha256: str | None

    @property
    def stress_name(self) -> str | None:
        """What a lone unnamed stress is called."""
        return self.plan.stress_name

    @property
    def stress_unit(self) -> str | Mapping[str, str] | None:
        """The unit of the stress, or of each by name."""
        return self.plan.stress_unit

    @property
    @abstractmethod
    def units(self) -> int: ...

    @property
    @abstractmethod
    def on_test(self) -> "LifeData":
        """The units as a life test: under what conditions each ran, and for how long."""

    @property
    @abstractmethod
    def tally(self) -> str:
        """How much there is, as in "15 units, 9 failures"."""

    @property
    @abstractmethod
    def in_words(self) -> str:
        """The test in a sentence, by which an engineer can tell whether it was read rightly."""

    def by_mode(self) -> "dict[str, Observations]":
        """Return the data on each mode of failure, if several need models of their own."""
        return {}

    @abstractmethod
    def replace(self, **changes: Any) -> Self: ...

    @abstractmethod
    def some_rows(self, kept: np.ndarray, **changes: Any) -> Self: ...

    @abstractmethod
    def without_stress(self, stress: float | Mapping[str, float]) -> Self: ...

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame": ...

    def __len__(self) -> int:
        return len(self.time)

    def __eq__(self, other: object) -> bool:
        """Equal rows in the same order, under the same plan."""
        if not isinstance(other, type(self)):
            return NotImplemented
        return self.plan == other.plan and self.to_frame().equals(other.to_frame())
