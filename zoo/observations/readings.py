"""The outcome of a degradation test."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from zoo.engine.numerics.figures import counted, timed
from zoo.errors import DataError
from zoo.messages import LEFT_OUT, Message, Note, Option, left_out
from zoo.observations import factors as factor_labels
from zoo.observations import stresses, sudden
from zoo.observations.columns import RowError, numbers, refuse, same_length
from zoo.observations.data import LifeData, rows_without
from zoo.observations.observations import Observations
from zoo.observations.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

MAX_READINGS, MAX_UNITS = 1_000_000, 10_000
_OF_ROWS = ("time", "value", "unit", "stress", "profile", "factors")
_MOST_STEPS_SUGGESTED = 12
_AVERAGED = (
    "Where a unit or a batch was read more than once at one time, the mean is used. So life is "
    "that of its mean reading, and not of any one sample from it."
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Readings(Observations):
    """Measurements of how units wear: immutable, and validated when built.

    Parameters
    ----------
    time : array_like
        When each reading was taken; 0 is before any ageing.
    value : array_like
        The reading. A row with NaN is missing, and is left out.
    unit : sequence, optional
        The label of the unit that was read. Labels may begin afresh at each stress. With none,
        or if no label comes twice, each unit was destroyed to be measured. Replicates of a unit,
        such as a batch, at one time are averaged.
    stress : array_like, or a mapping of them by name, optional
        The constant stress on that unit. It is not used, and may be NaN, at time 0.
    profile, factors : optional
        As in `zoo.LifeData`.
    plan : Plan, optional
        For steps or profiles of stress. Its other parts are not needed, and are not kept.
    deaths : mapping, optional
        From the label of each unit that died suddenly to when: a time, or the pair of times that it
        lay between. Its readings count until then. `zoo.fit` takes death as a mode beside wear.
    value_name : str, optional
        What was measured, for plots and reports.
    name, time_unit, credit, stress_name, stress_unit, notes, doubts, sha256 : optional
        As in `zoo.LifeData`.

    Examples
    --------
    >>> import zoo
    >>> zoo.Readings([0, 500, 0, 500], [100, 97, 100, 95], unit=["A", "A", "B", "B"]).units
    2
    """

    kind_of_test = "Degradation test"
    usual_model = "degradation"
    time: np.ndarray
    value: np.ndarray
    unit: tuple[str, ...] | None
    stress: Any
    profile: tuple[str, ...] | None
    factors: Mapping[str, tuple[str, ...]]
    plan: Plan
    deaths: Mapping[str, tuple[float, float]]
    value_name: str | None
    name: str | None
    time_unit: str | None
    credit: str | None
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    sha256: str | None

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike,
        unit: Iterable[Any] | None = None,
        *,
        stress: ArrayLike | Mapping[str, ArrayLike] | None = None,
        profile: Iterable[Any] | None = None,
        factors: Mapping[str, Iterable[Any]] | None = None,
        plan: Plan | None = None,
        deaths: Mapping[Any, Any] | None = None,
        value_name: str | None = None,
        name: str | None = None,
        time_unit: str | None = None,
        credit: str | None = None,
        stress_name: str | None = None,
        stress_unit: str | Mapping[str, str] | None = None,
        notes: Iterable[str] = (),
        doubts: Iterable[str] = (),
        sha256: str | None = None,
    ) -> None:
        plan, notes = _of_stress_alone(plan, stress_name, stress_unit), tuple(notes)
        rows = _Rows.of(time, value, unit, stress, profile, factors)
        rows = rows.without_steps(plan) if plan.change_times else rows
        died = sudden.checked(deaths, rows.unit)
        rows = rows[sudden.were_alive(died, rows.unit, rows.time)] if died else rows
        read = len(rows.time)
        rows = rows.averaged()
        if len(rows.time) < read:
            notes += (Note.on(LEFT_OUT, _AVERAGED),)
        rows, owner, unread = rows.with_owners()
        if unread:
            notes += (left_out(counted(unread, "unit"), "no reading was taken after time 0"),)
        units = rows.last_readings(owner).as_survivors(plan, time_unit=time_unit, notes=notes)
        each = np.maximum(owner, 0)
        own = None if units.stress is None else stresses.table(units.stress)[each]
        for array in (rows.time, rows.value, owner, *(() if own is None else [own])):
            array.flags.writeable = False
        vars(self).update(
            time=rows.time,
            value=rows.value,
            unit=None if rows.unit is None else tuple(rows.unit),
            stress=None if own is None else stresses.from_table(own, rows.names),
            profile=units.profile and tuple(np.array(units.profile, object)[each]),
            factors=stresses.ByName({key: tuple(x) for key, x in rows.factors.items()}),
        )
        vars(self).update(_on_test=units, _owner=owner, plan=plan, value_name=value_name)
        vars(self).update(name=name, time_unit=time_unit, credit=credit, sha256=sha256)
        vars(self).update(notes=notes, doubts=tuple(doubts), deaths=stresses.ByName(died))
        sudden.require_one_each(died, self.unit, owner)

    @property
    def destructive(self) -> bool:
        """Whether each unit was destroyed to be measured."""
        return self.unit is None

    @property
    def units(self) -> int:
        """How many units were measured."""
        return len(self) if self.destructive else len(self.on_test)

    @property
    def on_test(self) -> LifeData:
        """A row for each unit that was aged, as a survivor at its last reading."""
        return vars(self)["_on_test"]

    @property
    def tally(self) -> str:
        readings = "each measured once" if self.destructive else counted(len(self), "reading")
        return f"{counted(self.units, 'unit')}, {readings}"

    @property
    def in_words(self) -> str:
        how = "measured once" if self.destructive else f"read {len(self):,} times in all"
        span = timed(f"{self.time.max():,.10g}", self.time_unit)
        verb = "were" if self.units > 1 else "was"
        died = f", and {len(self.deaths):,} died outright" if self.deaths else ""
        return f"{counted(self.units, 'unit')} {verb} {how}, over {span}{died}"

    def replace(self, **changes: Any) -> "Readings":
        """A copy with some arguments changed, such as ``plan=``, validated anew."""
        kept = {name: getattr(self, name) for name in self.__dataclass_fields__}
        for name in ("stress_name", "stress_unit"):
            kept[name] = getattr(changes.get("plan"), name, None) or getattr(self, name)
        if changes.keys() & set(_OF_ROWS):
            kept["sha256"] = None
        return Readings(**(kept | changes))

    def some_rows(self, kept: np.ndarray, **changes: Any) -> "Readings":
        """Those that are ``kept``."""

        def some(column: Any) -> Any:
            if isinstance(column, Mapping):
                return {name: some(values) for name, values in column.items()}
            if column is None:
                return None
            return np.asarray(column, object if isinstance(column, tuple) else float)[kept]

        plan = self.plan if self.stress is None else replace(self.plan, stresses=None)
        rows = {name: some(getattr(self, name)) for name in _OF_ROWS}
        rows["deaths"] = {k: x for k, x in self.deaths.items() if k in rows["unit"]}
        return self.replace(**(rows | changes), plan=plan, sha256=self.sha256)

    def without_stress(self, stress: float | Mapping[str, float]) -> "Readings":
        """A copy without the units that were aged at one constant stress."""
        kept, note = rows_without(self.on_test, stress)
        owner = owners(self)
        return self.some_rows(kept[owner] | (owner < 0), notes=[*self.notes, note])

    def by_mode(self) -> dict[str, Observations]:
        if not self.deaths:
            return {}
        return {"wear": self.replace(deaths=None), "sudden death": self._sudden_failures()}

    def _sudden_failures(self) -> LifeData:
        """Return the deaths as a life test. Other units survive to their last reading."""
        units, owner = self.on_test, owners(self)
        time, after = units.time.copy(), np.full(len(units), np.nan)
        failed = np.zeros(len(units), bool)
        for label, (earliest, latest) in self.deaths.items():
            at = owner[(self.unit or ()).index(label)]
            failed[at], time[at], after[at] = (
                True,
                latest,
                earliest if earliest < latest else np.nan,
            )
        about = {"name": self.name, "sha256": self.sha256, "notes": ()}
        return units.replace(time=time, failed=failed, after=after, **about)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each reading, which `zoo.read` reads back with ``layout="readings"``."""
        import pandas as pd

        frame = pd.DataFrame({"time": self.time, "value": self.value})
        if self.unit is not None:
            frame.insert(0, "unit", self.unit)
        named = self.stress if isinstance(self.stress, Mapping) else {"stress": self.stress}
        for name, values in named.items():
            if values is not None:
                aged = np.where(owners(self) < 0, np.nan, values)
                frame[f"stress {name}" if name in frame else name] = aged
        if self.profile is not None:
            frame["profile"] = self.profile
        for name, labels in self.factors.items():
            frame[f"factor {name}" if name in frame else name] = labels
        return frame

    def __repr__(self) -> str:
        return f"<Readings {f'{self.name!r}, ' if self.name else ''}{self.tally}>"


def owners(data: Readings) -> np.ndarray:
    """Each reading's row in `Readings.on_test`; -1 for a unit that was destroyed unaged."""
    return vars(data)["_owner"]


def readings_of(
    units: LifeData, owner: np.ndarray, time: np.ndarray, value: np.ndarray, *, destructive: bool
) -> Readings:
    """Those of some units, with the stress and the levels that each has."""
    each = np.maximum(owner, 0)
    stress = None if units.stress is None else stresses.table(units.stress)[each]
    return Readings(
        time,
        value,
        None if destructive else each + 1,
        stress=None
        if stress is None
        else stresses.from_table(stress, stresses.names(units.stress)),
        profile=units.profile and np.array(units.profile, object)[each],
        factors={name: np.array(labels, object)[each] for name, labels in units.factors.items()},
        plan=units.plan,
        time_unit=units.time_unit,
    )


def require_size(readings: int, units: int = 0) -> None:
    for count, most, thing in ((readings, MAX_READINGS, "readings"), (units, MAX_UNITS, "units")):
        if count > most:
            raise DataError(f"There are {count:,} {thing}, and the limit is {most:,}.")


def _of_stress_alone(plan: Any, stress_name: str | None, stress_unit: Any) -> Plan:
    plan = Plan() if plan is None else plan
    if not isinstance(plan, Plan):
        raise DataError(f"`plan` must be a zoo.Plan, not {type(plan).__name__}.")
    return Plan(
        change_times=plan.change_times,
        stresses=plan.stresses,
        profiles=plan.profiles,
        stress_name=stress_name or plan.stress_name,
        stress_unit=stress_unit or plan.stress_unit,
    )


def _labels(name: str, values: Any, rows: int) -> np.ndarray | None:
    if values is None:
        return None
    if isinstance(values, str | Mapping) or not np.iterable(values):
        raise DataError(f"`{name}` must be a list with one label for each reading.")
    labels = np.array(factor_labels.labels(name, values), object)
    same_length(name, len(labels), rows)
    return labels


def _combined(columns: Iterable[np.ndarray]) -> np.ndarray:
    """For each row, a number that it shares with those alike in every column; in their order."""
    code = np.zeros(1, int)
    for column in columns:
        own = (
            factor_labels.coded(column)[1]
            if column.dtype == object
            else np.unique(column, return_inverse=True)[1]
        )
        _, first, code = np.unique(code * len(own) + own, return_index=True, return_inverse=True)
        code = first.argsort().argsort()[code]
    return code


@dataclass(frozen=True)
class _Rows:
    """The arguments as checked arrays. ``source`` is each row's place among those given."""

    source: np.ndarray
    time: np.ndarray
    value: np.ndarray
    unit: np.ndarray | None
    stress: np.ndarray | None
    profile: np.ndarray | None
    factors: dict[str, np.ndarray]
    names: tuple[str, ...]

    @classmethod
    def of(
        cls, time: Any, value: Any, unit: Any, stress: Any, profile: Any, factors: Any
    ) -> "_Rows":
        time = numbers("time", time, None)
        value = numbers("value", value, size := len(time))
        require_size(int((read := ~np.isnan(value)).sum()))
        refuse(np.isinf(value), "value", value, "{} is not a finite reading.")
        bad = read & ~(np.isfinite(time) & (time >= 0))
        refuse(bad, "time", time, "{} is not a finite time of zero or more.")
        if not (aged := read & (time > 0)).any():
            raise DataError("There is no reading after time 0, so nothing shows how units wear.")
        if (unit := _labels("unit", unit, size)) is not None:
            refuse(read & (unit == factor_labels.MISSING), "unit", unit, "the unit has no label.")

        def finite(name: str, values: Any) -> np.ndarray:
            array = numbers(name, values, size)
            refuse(aged & ~np.isfinite(array), name, array, "{} is not a finite stress.")
            return array

        stress = None if stress is None else stresses.checked("stress", stress, finite)
        levels = factor_labels.checked({} if factors is None else factors)
        for name, labels in levels.items():
            same_length(f"factors[{name!r}]", len(labels), size)
        rows = cls(
            np.arange(size),
            time,
            value,
            unit,
            None if stress is None else stresses.table(stress),
            _labels("profile", profile, size),
            {name: np.array(labels, object) for name, labels in levels.items()},
            stresses.names(stress),
        )
        return rows[read]

    def __getitem__(self, rows: np.ndarray) -> "_Rows":
        arrays: dict[str, Any] = {
            name: x[rows] for name, x in vars(self).items() if isinstance(x, np.ndarray)
        }
        return replace(self, **arrays, factors={k: x[rows] for k, x in self.factors.items()})

    @property
    def _conditions(self) -> list[np.ndarray]:
        stress = () if self.stress is None else self.stress.T
        return [*stress, *(() if self.profile is None else [self.profile]), *self.factors.values()]

    def _fault(self, bad: np.ndarray, column: str, problem: str) -> RowError:
        return RowError(int(self.source[bad.argmax()]), column, problem)

    def as_survivors(self, plan: Plan, **about: Any) -> LifeData:
        """This holds the stresses and the profiles to the plan, as for any life test."""
        stress = None if self.stress is None else stresses.from_table(self.stress, self.names)
        given: Any = {"stress": stress, "profile": self.profile, "factors": self.factors}
        try:
            return LifeData(self.time, np.zeros(len(self.time)), plan=plan, **given, **about)
        except RowError as error:
            raise RowError(int(self.source[error.row]), error.column, error.problem) from None

    def without_steps(self, plan: Plan) -> "_Rows":
        """In a step test, a column of stress can only repeat what the plan says."""
        if self.stress is not None:
            self[self.time > 0].as_survivors(plan)
        return replace(self, stress=None, names=())

    def averaged(self) -> "_Rows":
        """Return them with the replicates of a unit at one time made one row."""
        if (owner := self._identities()) is None or not _repeats(owner, self.time).any():
            return self
        _, first, cell = np.unique(owner + 1j * self.time, return_index=True, return_inverse=True)
        means = np.bincount(cell, self.value) / np.bincount(cell)
        return replace(self, value=means[cell])[np.sort(first)]

    def with_owners(self) -> "tuple[_Rows, np.ndarray, int]":
        """The rows of use; the number of each one's unit; and how many units were never aged."""
        aged, owner = self.time > 0, self._identities()
        if owner is None:
            require_size(0, len(aged))
            return replace(self, unit=None), np.where(aged, aged.cumsum() - 1, -1), 0
        require_size(0, owner.max() + 1)
        was_aged = np.bincount(owner, aged) > 0
        rows, owner = self[was_aged[owner]], (was_aged.cumsum() - 1)[owner[was_aged[owner]]]
        rows._require_one_condition(owner)
        return rows, owner, int((~was_aged).sum())

    def _identities(self) -> np.ndarray | None:
        """None if no unit was read twice."""
        if self.unit is None or (owner := _combined([self.unit])).max() + 1 == len(owner):
            return None
        if _repeats(owner, self.time).any():
            # The labels begin afresh in each group.
            owner = _combined([owner, *self._conditions])
        return owner if owner.max() + 1 < len(owner) else None

    def _require_one_condition(self, owner: np.ndarray) -> None:
        assert self.unit is not None
        last, aged = self.last_readings(owner), self.time > 0
        for name, labels in (self.factors | {"profile": self.profile}).items():
            final = last.profile if name not in self.factors else last.factors[name]
            if labels is not None and final is not None and (bad := labels != final[owner]).any():
                label = self.unit[bad.argmax()]
                raise self._fault(bad, "unit", f"the unit {label!r} has more than one {name}.")
        if self.stress is None or last.stress is None:
            return
        if (bad := aged & (self.stress != last.stress[owner]).any(1)).any():
            raise DataError(
                Message(
                    f"The stress on the unit {self.unit[bad.argmax()]!r} changes from one reading "
                    "to another. ",
                    self[aged]._on_steps(),
                )
            )

    def _on_steps(self) -> str:
        assert self.stress is not None
        history = np.unique(np.c_[self.time, self.stress], axis=0)
        last = np.flatnonzero(np.diff(history[:, 1:], axis=0).any(1))
        if not np.diff(history[:, 0]).all() or len(last) > _MOST_STEPS_SUGGESTED:
            return "Give each unit the stress that was set, or describe its history in `profiles`."
        levels = history[[*last, -1], 1:].T.tolist()
        return Message(
            "If it was changed just after a reading, give ",
            Option("change_times", history[last, 0].tolist()),
            " with ",
            Option("stresses", dict(zip(self.names, levels, strict=False)) or levels[0]),
            ".",
        )

    def last_readings(self, owner: np.ndarray) -> "_Rows":
        """One for each unit that was aged, in their order."""
        order = np.lexsort((self.time, owner))
        order = order[owner[order] >= 0]
        return self[order[np.diff(owner[order], append=-1) != 0]]


def _repeats(owner: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Which rows have the unit and the time of an earlier one."""
    order, twice = np.lexsort((time, owner)), np.zeros(len(time), bool)
    twice[order[1:]] = (np.diff(owner[order]) == 0) & (np.diff(time[order]) == 0)
    return twice
