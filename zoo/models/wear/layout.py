"""When each unit is read, and many tests of one such layout as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zoo.engine.batch import Tests
from zoo.engine.numerics.figures import plain
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.wear.paths import Criterion
from zoo.models.wear.starts import fitted_starts
from zoo.observations.batch import Exposure
from zoo.observations.data import LifeData
from zoo.observations.readings import Readings, owners, readings_of


@dataclass(frozen=True, eq=False)
class Layout:
    """A row for each reading, in order of unit and then of time.

    Where units are read again and again, their starts are no rows.
    """

    units: LifeData
    """A row for each that is aged."""
    owner: np.ndarray
    """Each row's unit; -1 for one that is destroyed unaged."""
    time: np.ndarray
    start: np.ndarray | None
    """By unit; None where units are destroyed to be measured."""
    start_is_fitted: np.ndarray | None = None
    """By unit, if any has no reading at time 0. Such a start sets only the way to the limit."""

    @cached_property
    def exposure(self) -> Exposure:
        """By unit."""
        return Exposure.of(self.units)

    @cached_property
    def group(self) -> np.ndarray:
        """By unit: a number that it shares with those under the same stress."""
        return self.exposure.groups(len(self.units))

    @cached_property
    def occasion(self) -> np.ndarray:
        """By row: a number that it shares with those read at one time and one stress."""
        group = np.where(self.owner < 0, -1, self.group[self.owner])
        return np.unique(group + 1j * self.time, return_inverse=True)[1]

    @cached_property
    def first(self) -> np.ndarray:
        """By unit: its first row."""
        return np.searchsorted(self.owner, np.arange(len(self.units)))

    @property
    def start_is_read(self) -> np.ndarray:
        fitted = self.start_is_fitted
        return np.ones(len(self.units), bool) if fitted is None else ~fitted

    def since_start(self, steps: np.ndarray) -> np.ndarray:
        """Running sums along each unit's rows, which are the last axis."""
        total = steps.cumsum(-1)
        return total - (total - steps)[..., self.first[self.owner]]

    def is_beyond(self, value: np.ndarray, criterion: Criterion) -> np.ndarray:
        assert self.start is not None
        start = self.start[self.owner]
        limit = criterion.limit(start)
        return (value - limit) * np.sign(limit - start) > 0

    def until_failure(self, value: np.ndarray, criterion: Criterion) -> np.ndarray:
        """With NaN for each unit's readings after its first beyond the limit."""
        if self.start is None:
            return value
        beyond = self.is_beyond(value, criterion).astype(int)
        return np.where(self.since_start(beyond) > beyond, np.nan, value)


@dataclass(frozen=True)
class WearBatch(Tests):
    layout: Layout
    value: np.ndarray
    """Tests by rows; NaN where a reading is not used."""

    @classmethod
    def of(cls, data: Readings, criterion: Criterion, start: float | None) -> "WearBatch":
        """``start`` serves the units that were not read at time 0."""
        owner, time, value = owners(data), data.time, data.value
        if data.destructive:
            order = np.lexsort((time, owner))
            return cls(Layout(data.on_test, owner[order], time[order], None), value[None, order])
        (starts, fitted), aged = _starts(data, criterion, start), np.flatnonzero(time > 0)
        order = aged[np.lexsort((time[aged], owner[aged]))]
        layout, value = (
            Layout(data.on_test, owner[order], time[order], starts, fitted),
            value[order],
        )
        layout, value = _run_on(layout, value, criterion)
        return cls(layout, layout.until_failure(value, criterion)[None])

    @property
    def exposure(self) -> Exposure:
        return self.layout.exposure

    def events(self) -> np.ndarray:
        return np.full(len(self), len(self.layout.units))

    def readings(self, test: int) -> Readings:
        layout = self.layout
        owner, time, value = layout.owner, layout.time, self.value[test]
        if layout.start is not None:
            read = np.flatnonzero(layout.start_is_read)
            owner, time = np.r_[read, owner], np.r_[0.0 * read, time]
            value = np.r_[layout.start[read], value]
        order = np.lexsort((time, owner))
        return readings_of(
            layout.units, owner[order], time[order], value[order], destructive=layout.start is None
        )


def _starts(
    data: Readings, criterion: Criterion, given: float | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return each unit's start, and which were fitted, if any."""
    assert data.unit is not None
    owner, at_start = owners(data), data.time == 0
    start = np.full(data.units, np.nan if given is None else given)
    start[owner[at_start]] = data.value[at_start]

    def label(bad: np.ndarray) -> str:
        assert data.unit is not None
        return repr(data.unit[int((owner == bad.argmax()).argmax())])

    if (missing := np.isnan(start)).any():
        found = (
            None
            if missing.all() and criterion.kind != "limit"
            else fitted_starts(data, criterion, missing)
        )
        if found is None:
            who = "No unit has a" if missing.all() else f"The unit {label(missing)} has no"
            raise DataError(
                f"{who} reading at time 0, and the later readings do not settle where it began. "
                "Give the `start`: the reading of a new unit, such as 0 for wear or 100 for a "
                "percentage that remains."
            )
        start = np.where(missing, found, start)
    if criterion.kind == "share" and not start.all():
        raise DataError(
            Message(
                f"The unit {label(start == 0)} starts at 0, so a percentage of its start is "
                "nothing. If the readings are themselves percentages, give ",
                Option("change", round(100 * criterion.value, 10)),
                ".",
            )
        )
    side = np.sign(criterion.limit(start) - start)
    if (past := (side == 0) | (side != (np.sign(side.sum()) or 1))).any():
        raise DataError(
            f"The unit {label(past)} starts at {plain(start[past.argmax()])}, at or beyond the "
            f"`limit` of {plain(criterion.value)}, so it had failed when new. Check the limit, "
            "or give the `change` from each unit's own start."
        )
    return start, missing if missing.any() else None


def _run_on(layout: Layout, value: np.ndarray, criterion: Criterion) -> tuple[Layout, np.ndarray]:
    """With empty rows for the readings that failed units would have had, had they lasted.

    Those are the later ones of the unit that ran longest at their stress.
    """
    ends = np.r_[layout.first[1:], len(value)]
    last = layout.time[ends - 1]
    order = np.lexsort((last, layout.group))
    longest = order[np.diff(layout.group[order], append=-1) != 0][layout.group]
    failed = np.bincount(layout.owner, layout.is_beyond(value, criterion)) > 0
    owner, time = [layout.owner], [layout.time]
    for unit in np.flatnonzero(failed & (last < last[longest])):
        theirs = layout.time[layout.first[longest[unit]] : ends[longest[unit]]]
        time.append(theirs[theirs > last[unit]])
        owner.append(np.full(len(time[-1]), unit))
    every_owner, every_time = np.concatenate(owner), np.concatenate(time)
    order = np.lexsort((every_time, every_owner))
    value = np.r_[value, np.full(len(order) - len(value), np.nan)]
    return replace(layout, owner=every_owner[order], time=every_time[order]), value[order]
