"""Like units of a schedule, of which only the few that might fail need be simulated."""

from dataclasses import dataclass, replace

import numpy as np

from zoo.observations.censoring import TypeII
from zoo.observations.schedule import Earliest, Schedule

# A cohort has rows for its mean failures and so many sds more, which are passed once in a million.
_SDS, _SPARE = 5.0, 6


@dataclass(frozen=True)
class Cohorts:
    schedule: Schedule
    order: np.ndarray
    """The units, cohort after cohort."""
    sizes: np.ndarray
    most: np.ndarray
    """By cohort: the failure at which its test stops, if any does."""

    @classmethod
    def of(cls, schedule: Schedule) -> "Cohorts | None":
        """Return None where units enter late, or are withdrawn as others fail."""
        exposure, units = schedule.exposure, schedule.units
        if exposure.entry is not None or not all(
            isinstance(x, TypeII) for _, x in schedule.endings
        ):
            return None
        most, watched, own = np.full(units, units), np.zeros(units), np.zeros(units)
        for some, scheme in schedule.endings:
            most[some] = scheme.failures
        for at, (some, _) in enumerate(schedule.inspections, 1):
            watched[some] = at
        for each in schedule.withdrawals:
            own[each.units] = 1 + each.units
        group = exposure.groups(units, list(exposure.levels))
        keys = np.array([group, schedule.limits, most, watched, own])
        order = np.lexsort(keys)
        starts = np.flatnonzero(np.r_[True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(0)])
        return cls(schedule, order, np.diff(starts, append=units), most[order[starts]])

    @property
    def first(self) -> np.ndarray:
        """One unit of each."""
        return self.order[self.sizes.cumsum() - self.sizes]

    def rows(self, shares: np.ndarray | float) -> np.ndarray:
        """Return how many each needs, if these shares of their units are expected to fail."""
        mean = self.sizes * shares
        possible = np.minimum(np.ceil(mean + _SDS * np.sqrt(mean)) + _SPARE, self.most)
        return np.minimum(possible + 1, self.sizes).astype(int)

    def condensed(self, shares: np.ndarray) -> Schedule:
        schedule, rows = self.schedule, self.rows(shares)
        first = (rows.cumsum() - rows).repeat(rows)
        place = np.arange(rows.sum()) - first
        kept = self.order[(self.sizes.cumsum() - self.sizes).repeat(rows) + place]
        left = self.sizes.repeat(rows) - place
        row = np.full(schedule.units, -1)
        row[kept] = np.arange(len(kept))

        def among(units: np.ndarray) -> np.ndarray:
            return row[units][row[units] >= 0]

        return replace(
            schedule,
            exposure=schedule.exposure[kept],
            limits=schedule.limits[kept],
            endings=[(among(units), scheme) for units, scheme in schedule.endings],
            inspections=[(among(units), times) for units, times in schedule.inspections],
            withdrawals=[replace(one, units=row[one.units]) for one in schedule.withdrawals],
            earliest=Earliest(left, first, np.where(place == rows.repeat(rows) - 1, left, 1)),
        )
