"""The outcome of a life test."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from zoo import arguments
from zoo.engine.numerics.figures import counted, timed
from zoo.errors import DataError
from zoo.messages import CUT, Note, is_about
from zoo.observations import causes as cause_sets
from zoo.observations import factors as factor_labels
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.columns import checked
from zoo.observations.conformance import conform
from zoo.observations.observations import Observations
from zoo.observations.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

_OF_ROWS = {"time", "failed", "count", "removed", "causes", "after", "stress", "entry", "profile"}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LifeData(Observations):
    """The outcome of a life test: immutable, and validated when built.

    Parameters
    ----------
    time : array_like
        When each row's units failed or left the test.
    failed : array_like of bool, optional
        False for survivors. By default every row is a failure.
    count : array_like of int, optional
        Units on each row.
    removed : array_like of int, optional
        Survivors withdrawn at each row's time. They become rows of their own, at the end.
    causes : sequence, optional
        For each failure a label, ``"a|b"`` or a set of labels. A failure with none is masked:
        any component may have caused it.
    after : array_like, optional
        The inspection before an interval-censored failure: 0 if it failed before the first,
        NaN if it was seen exactly.
    stress : array_like, or a mapping of them by name, optional
        Each row's constant stress.
    entry : array_like, optional
        The age from which each row's units were watched; 0 is from new. Units that failed
        before that age would not be in the data.
    profile : sequence, optional
        For each row, the label of the plan's profile that it followed.
    factors : mapping of str to sequence, optional
        For each factor, such as a design or a lot, each row's label. The first label met is the
        reference level. A model uses the factors that its ``formula`` names.
    plan : Plan, optional
        How the test was run. Survivors that it implies are added; data against it are refused.
    name, time_unit, credit : str, optional
        Shown in tables, plots and reports.
    stress_name, stress_unit : optional
        As in `zoo.Plan`, which keeps them.
    notes : sequence of str, optional
        Remarks for the report; `zoo.read` puts here how it read the file.
    doubts : sequence of str, optional
        Other readings of the file that would change the answer; `zoo.read` warns of each.
    sha256 : str, optional
        Of the file that the rows were read from, for the report; `zoo.read` sets it.

    Examples
    --------
    >>> import zoo
    >>> data = zoo.LifeData([12, 40, 71], plan=zoo.Plan(units=10, censoring=zoo.TypeI(100)))
    >>> data.units, data.failures
    (10, 3)
    """

    time: np.ndarray
    failed: np.ndarray
    count: np.ndarray
    after: np.ndarray
    stress: Any
    entry: np.ndarray
    profile: tuple[str, ...] | None
    causes: tuple[frozenset[str], ...] | None
    factors: Mapping[str, tuple[str, ...]]
    plan: Plan
    name: str | None
    time_unit: str | None
    credit: str | None
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    sha256: str | None

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        *,
        count: ArrayLike | None = None,
        removed: ArrayLike | None = None,
        causes: Iterable[Any] | None = None,
        after: ArrayLike | None = None,
        stress: ArrayLike | Mapping[str, ArrayLike] | None = None,
        entry: ArrayLike | None = None,
        profile: Iterable[Any] | None = None,
        factors: Mapping[str, Iterable[Any]] | None = None,
        plan: Plan | None = None,
        name: str | None = None,
        time_unit: str | None = None,
        credit: str | None = None,
        stress_name: str | None = None,
        stress_unit: str | Mapping[str, str] | None = None,
        notes: Iterable[str] = (),
        doubts: Iterable[str] = (),
        sha256: str | None = None,
    ) -> None:
        plan = Plan() if plan is None else plan
        if not isinstance(plan, Plan):
            raise DataError(f"`plan` must be a zoo.Plan, not {type(plan).__name__}.")
        if stress_name or stress_unit:
            plan = replace(
                plan,
                stress_name=stress_name or plan.stress_name,
                stress_unit=stress_unit or plan.stress_unit,
            )
        labels = factor_labels.checked({} if factors is None else factors)
        rows = checked(time, failed, count, removed, causes, after, stress, entry, profile, labels)
        rows = conform(rows, plan)
        for array in rows.arrays().values():
            array.flags.writeable = False
        vars(self).update(
            rows.arrays(),
            causes=None if rows.causes is None else tuple(rows.causes),
            profile=None if rows.profile is None else tuple(rows.profile),
            stress=None if rows.stress is None else stresses.from_table(rows.stress, rows.names),
        )
        by_factor = () if rows.factors is None else map(tuple, rows.factors.T)
        vars(self).update(factors=stresses.ByName(dict(zip(labels, by_factor, strict=True))))
        vars(self).update(plan=plan, name=name, time_unit=time_unit, credit=credit)
        vars(self).update(notes=tuple(notes), doubts=tuple(doubts), sha256=sha256)

    @property
    def units(self) -> int:
        """How many units were on test."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """How many of them failed."""
        return int(self.count[self.failed].sum())

    @property
    def on_test(self) -> "LifeData":
        return self

    @property
    def tally(self) -> str:
        return f"{counted(self.units, 'unit')}, {counted(self.failures, 'failure')}"

    @property
    def in_words(self) -> str:
        longest, failed = (
            timed(f"{self.time.max():,.10g}", self.time_unit),
            f"{self.failures:,}" if self.failures else "none",
        )
        ran = "ran for up to" if np.ptp(self.time) else "each ran" if self.units > 1 else "ran"
        return f"{counted(self.units, 'unit')} {ran} {longest}, and {failed} failed"

    @cached_property
    def components(self) -> tuple[str, ...]:
        """Every label among the causes."""
        return cause_sets.in_order(frozenset().union(*set(self.causes or ())))

    def replace(self, **changes: Any) -> "LifeData":
        """A copy with some arguments changed, such as ``plan=``, validated anew."""
        kept = {name: getattr(self, name) for name in self.__dataclass_fields__}
        for name in ("stress_name", "stress_unit"):
            kept[name] = getattr(changes.get("plan"), name, None) or getattr(self, name)
        if changes.keys() & _OF_ROWS:
            kept["sha256"] = None
        return LifeData(**(kept | changes))

    def without_stress(self, stress: float | Mapping[str, float]) -> "LifeData":
        """A copy without the rows at one constant stress, and without a plan for the groups."""
        kept, note = rows_without(self, stress)
        return self.some_rows(kept, notes=[*self.notes, note])

    def some_rows(self, kept: np.ndarray, **changes: Any) -> "LifeData":
        """Those that are ``kept``, without what the plan says of all the units together."""
        places, plan = np.flatnonzero(kept), self.plan
        columns = {name: getattr(self, name) for name in _OF_ROWS - {"removed", "stress"}}
        rows: dict[str, Any] = {
            name: [column[at] for at in places]
            for name, column in columns.items()
            if column is not None
        }
        rows["factors"] = {name: np.array(x, object)[kept] for name, x in self.factors.items()}
        if self.stress is not None:
            table, names = stresses.table(self.stress), stresses.names(self.stress)
            rows["stress"], plan = (
                stresses.from_table(table[kept], names),
                replace(plan, stresses=None, units=None, entries=()),
            )
        plan = replace(
            plan, units=None, entries=(), censoring=plan.censoring if plan.end_time else None
        )
        return self.replace(**(rows | changes), plan=plan, sha256=self.sha256)

    def to_frame(self) -> "pd.DataFrame":
        """The rows as a DataFrame, which `zoo.read` reads back."""
        import pandas as pd

        frame = pd.DataFrame({"time": self.time, "failed": self.failed, "count": self.count})
        if not np.isnan(self.after).all():
            frame["after"] = self.after
        if self.entry.any():
            frame["entry"] = self.entry
        if isinstance(self.stress, Mapping):
            for name, values in self.stress.items():
                frame[f"stress {name}" if name in frame else name] = values
        elif self.stress is not None:
            frame["stress"] = self.stress
        if self.profile is not None:
            frame["profile"] = self.profile
        for name, labels in self.factors.items():
            frame[f"factor {name}" if name in frame or name == "causes" else name] = labels
        if self.causes is not None:
            text = {each: cause_sets.as_text(each) for each in set(self.causes)}
            frame["causes"] = [text[each] for each in self.causes]
        return frame

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return f"<LifeData {name}{self.units} units, {self.failures} failures, {self.plan}>"


def rows_without(data: LifeData, stress: float | Mapping[str, float]) -> tuple[np.ndarray, str]:
    """Which rows are not at one constant stress, and a note that the others are left out."""
    given = stresses.checked("without_stress", stress, arguments.number)
    names = stresses.names(data.stress)
    wanted = stresses.names(given)
    if data.stress is None:
        raise DataError("`without_stress` needs rows at constant stress, and these have none.")
    own = names or tuple(filter(None, [data.stress_name]))
    if names:
        fits = set(wanted) <= set(names) if wanted else len(names) == 1
    else:
        fits = len(wanted) < 2 and all(_names_its_stress(data, name) for name in wanted)
    if not fits:
        raise DataError(
            f"`without_stress` must name the stresses as the data do "
            f"({', '.join(own) or 'one, with no name'}), and is {given}."
        )
    order = wanted if len(names) > 1 else names
    columns = {name: data.stress[name] for name in order} or data.stress
    tested, level = stresses.table(columns), stresses.table(given)
    kept = ~(tested == level).all(-1)
    if kept.all() or not kept.any():
        raise DataError(f"{'No' if kept.all() else 'Every'} row is at the stress {given}.")
    at = stresses.in_words(level.tolist(), order, plans.units_of(data.plan, order))
    return kept, Note.on(
        CUT,
        f"Left out: the {counted(int(data.count[~kept].sum()), 'unit')} at the stress {at}, since "
        "that level is taken to fail in a way that does not arise in use.",
    )


def _names_its_stress(data: LifeData, name: str) -> bool:
    """Whether a name may stand for the data's one stress, which has no name as a key."""
    own = data.stress_name
    return not own or name.casefold() in (own.casefold(), "stress")


def data_candidates(data: LifeData, components: Sequence[str]) -> np.ndarray:
    """Rows by components: whether each is a candidate."""
    if data.causes is None:
        return np.ones((len(data), len(components)), bool)
    return cause_sets.membership(data.causes, components)


def was_cut(data: Observations) -> bool:
    """Whether these data came from `LifeData.without_stress`."""
    return any(is_about(note, CUT) for note in data.notes)
