"""Many tests under one plan, as arrays with a leading axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zoo.lifedata.data import LifeData, data_candidates
from zoo.lifedata.plan import Plan, step_of


@dataclass(frozen=True)
class Batch:
    """Tests by rows. ``candidates`` has a further axis, of components."""

    plan: Plan
    time: np.ndarray
    failed: np.ndarray
    count: np.ndarray
    candidates: np.ndarray | None = None
    stress: np.ndarray | None = None

    @classmethod
    def of(cls, data: LifeData, components: Sequence[str] = ()) -> "Batch":
        """One test as a batch."""
        candidates = None
        if components:
            candidates = data_candidates(data, components)[None]
        stress = None if data.stress is None else data.stress[None]
        return cls(
            data.plan, data.time[None], data.failed[None], data.count[None], candidates, stress
        )

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, tests: np.ndarray | slice) -> "Batch":
        arrays: dict[str, Any] = {
            k: v[tests] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)

    def failures(self, among: np.ndarray | bool = True) -> np.ndarray:
        """Failures in each test, on the rows marked."""
        return (self.count * (self.failed & among)).sum(1)

    def step_failures(self) -> np.ndarray:
        """Tests by steps."""
        step = step_of(self.plan, self.time)
        return np.stack([self.failures(step == each) for each in range(self.plan.steps)], 1)

    def life_data(self, test: int, components: Sequence[str]) -> LifeData:
        """One of the tests, in order of time."""
        order = np.lexsort((~self.failed[test], self.time[test]))
        failed, causes = self.failed[test, order], None
        if self.candidates is not None:
            named = self.candidates[test, order] & failed[:, None]
            causes = [set(np.array(components, object)[row]) for row in named]
        return LifeData(
            self.time[test, order],
            failed,
            count=self.count[test, order],
            causes=causes,
            stress=None if self.stress is None else self.stress[test, order],
            plan=self.plan,
        )
