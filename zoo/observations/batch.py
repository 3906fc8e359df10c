"""Many tests under one plan, as arrays with a leading axis."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from zoo.engine.batch import Tests
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.observations import stresses
from zoo.observations.data import LifeData, data_candidates
from zoo.observations.factors import Levels, coded
from zoo.observations.plan import Plan, step_of

SAME_CHECK = 0.005
"""Times within this share of each other may be those of one check, such as 1,000 and 1,001."""


def by_group(combine: np.ufunc, group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """From tests by rows to groups by tests. The groups are numbered from 0, and none is empty."""
    order = group.argsort(kind="stable")
    return combine.reduceat(
        values[:, order], np.flatnonzero(np.diff(group[order], prepend=-1)), 1
    ).T


@dataclass(frozen=True)
class Exposure:
    """What is fixed for each row before a test starts. The last axis of ``stress`` is by name."""

    stress: np.ndarray | None = None
    profile: np.ndarray | None = None
    """Indices into the plan's profiles."""
    entry: np.ndarray | None = None
    names: tuple[str, ...] = ()
    factors: np.ndarray | None = None
    """Indices into ``levels``, along a last axis of factors."""
    levels: Levels = field(default_factory=dict)

    @classmethod
    def of(cls, data: LifeData) -> "Exposure":
        profile = None
        if data.profile is not None:
            if not data.plan.profiles:
                raise DataError(
                    Message(
                        "The rows name profiles of stress, but the plan does not describe them. "
                        "Give `profiles`; or, to ignore that column of a file, ",
                        Option("columns", {"profile": None}),
                        ".",
                    )
                )
            code = {name: at for at, name in enumerate(data.plan.profiles)}
            profile = np.array([code[name] for name in data.profile])
        stress = None if data.stress is None else stresses.table(data.stress)
        entry = data.entry if data.entry.any() else None
        by_name = {name: coded(labels) for name, labels in data.factors.items()}
        codes = np.stack([codes for _, codes in by_name.values()], -1) if by_name else None
        levels = {name: levels for name, (levels, _) in by_name.items()}
        return cls(stress, profile, entry, stresses.names(data.stress), codes, levels)

    def codes(self, factor: str) -> np.ndarray:
        """Each row's index among a factor's levels."""
        assert self.factors is not None
        return self.factors[..., list(self.levels).index(factor)]

    def __getitem__(self, rows: Any) -> "Exposure":
        arrays: dict[str, Any] = {
            k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)

    def groups(self, rows: int, factors: Sequence[str] = ()) -> np.ndarray:
        """For each row, a number from 0 that it shares with those alike in stress and factors."""
        key = self.stress if self.profile is None else self.profile[:, None]
        group = np.zeros(rows, int)
        columns = [self.codes(name) for name in factors if name in self.levels]
        for column in [*(() if key is None else key.T), *columns]:
            code = np.unique(column, return_inverse=True)[1]
            group = np.unique(group * rows + code, return_inverse=True)[1]
        return group


@dataclass(frozen=True)
class Batch(Tests):
    """Tests by rows. ``candidates`` has a further axis, of components."""

    plan: Plan
    time: np.ndarray
    failed: np.ndarray
    count: np.ndarray
    candidates: np.ndarray | None = None
    after: np.ndarray | None = None
    exposure: Exposure = Exposure()

    @classmethod
    def of(cls, data: LifeData, components: Sequence[str] = ()) -> "Batch":
        """One test as a batch."""
        return cls(
            data.plan,
            data.time[None],
            data.failed[None],
            data.count[None],
            data_candidates(data, components)[None] if components else None,
            None if np.isnan(data.after).all() else data.after[None],
            Exposure.of(data),
        )

    def rows(self, kept: np.ndarray) -> "Batch":
        arrays = {k: v[:, kept] for k, v in self.arrays().items()}
        return replace(self, exposure=self.exposure[kept], **arrays)

    @property
    def alive(self) -> np.ndarray:
        """Until when each row's units are known to have run."""
        if self.after is None:
            return self.time
        return np.where(np.isnan(self.after), self.time, self.after)

    def failures(self, among: np.ndarray | bool = True) -> np.ndarray:
        """Failures in each test, on the rows marked."""
        return (self.count * (self.failed & among)).sum(1)

    @property
    def is_discrete(self) -> bool:
        return self.after is not None

    def events(self) -> np.ndarray:
        return self.failures()

    def summarised(self) -> np.ndarray:
        """Which failures are only known to have come by their time, as in "5 of 77 by 1,000 h".

        Their group's failures all have one time. Either several share it, or it is when the
        survivors left. One of those signs is enough if every group with a failure has one.
        """
        failed = self.failed & (self.count > 0)
        exact = failed & (self.alive == self.time)
        if self.plan.ends_at_a_failure or not exact.any():
            return np.zeros_like(failed)
        group = self.exposure.groups(self.time.shape[1], list(self.exposure.levels))
        first = by_group(np.minimum, group, np.where(failed, self.time, np.inf))
        last = by_group(np.maximum, group, self.time * failed)
        last_survivor = by_group(np.maximum, group, self.time * ~self.failed)
        failures = by_group(np.add, group, self.count * failed)
        tied = (first == last) & (failures > 1)
        at_end = (first == last) & (abs(last_survivor - last) <= SAME_CHECK * last)
        none_is_timed = (tied | at_end | (failures == 0)).all(0)
        return exact & ((tied & at_end) | none_is_timed)[group].T

    def step_failures(self) -> np.ndarray:
        """Tests by steps."""
        step = step_of(self.plan, self.time)
        return np.stack([self.failures(step == each) for each in range(self.plan.steps)], 1)

    def life_data(self, test: int, components: Sequence[str]) -> LifeData:
        """One of the tests, in order of factors and then of time."""
        order, plan = np.lexsort((~self.failed[test], self.time[test])), self.plan
        if self.exposure.factors is not None:
            # Each factor's levels are then met in their own order, with the reference first.
            order = order[np.lexsort(self.exposure.factors[order].T[::-1])]
        if not self.count[test].all():
            # The test ended before some units were old enough to enter it.
            order = order[self.count[test, order] > 0]
            plan = replace(plan, units=None, censoring=None, entries=())
        failed, causes, exposure = self.failed[test, order], None, self.exposure[order]
        if self.candidates is not None:
            named = self.candidates[test, order] & failed[:, None]
            causes = [set(np.array(components, object)[row]) for row in named]
        stress, profile = exposure.stress, exposure.profile
        return LifeData(
            self.time[test, order],
            failed,
            count=self.count[test, order],
            causes=causes,
            after=None if self.after is None else self.after[test, order],
            stress=None if stress is None else stresses.from_table(stress, exposure.names),
            profile=None if profile is None else np.array(list(plan.profiles or ()))[profile],
            entry=exposure.entry,
            factors={
                name: np.array(levels, object)[exposure.codes(name)]
                for name, levels in exposure.levels.items()
            },
            plan=plan,
        )
