"""The outcome of a test in which each unit is tried once, at one stress."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from zoo import arguments
from zoo.engine.numerics.figures import counted, plain, timed
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.observations.columns import numbers, refuse
from zoo.observations.data import LifeData, rows_without
from zoo.observations.observations import Observations
from zoo.observations.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

RULES = ("staircase", "fixed")
_MOST_UNITS, _FEWEST_STAIRS = 100_000, 4


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Trials(Observations):
    """Units that were each tried once, at one stress, and failed or did not.

    Parameters
    ----------
    stress : array_like
        Of each unit, in the order in which they were tested.
    failed : array_like of bool
    rule : {"staircase", "fixed"}, optional
        A staircase goes one step down after a failure, and one up after a survival. By default it
        is recognised from the order.
    name, credit, stress_name, stress_unit, notes, doubts, sha256 : optional
        As in `zoo.LifeData`.

    Examples
    --------
    >>> import zoo
    >>> zoo.Trials([260, 280, 300, 280, 260], [0, 0, 1, 1, 0]).rule
    'staircase'
    """

    kind_of_test = "Strength test"
    usual_model = "strength"

    stress: np.ndarray
    failed: np.ndarray
    rule: str
    name: str | None
    credit: str | None
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    sha256: str | None

    def __init__(
        self,
        stress: ArrayLike,
        failed: ArrayLike,
        rule: str | None = None,
        *,
        name: str | None = None,
        credit: str | None = None,
        stress_name: str | None = None,
        stress_unit: str | None = None,
        notes: Iterable[str] = (),
        doubts: Iterable[str] = (),
        sha256: str | None = None,
    ) -> None:
        levels = numbers("stress", stress, None)
        refuse(
            ~(np.isfinite(levels) & (levels > 0)),
            "stress",
            levels,
            "{} is not a finite stress above zero.",
        )
        if not 0 < len(levels) <= _MOST_UNITS:
            raise DataError(f"There are {len(levels):,} trials; give 1 to {_MOST_UNITS:,}.")
        plan = Plan(stress_name=stress_name, stress_unit=stress_unit)
        fates = LifeData(np.ones(len(levels)), failed).failed
        broken = _first_off_the_stairs(levels, fates)
        if rule is None:
            rule = "staircase" if broken is None and len(levels) >= _FEWEST_STAIRS else "fixed"
        if arguments.choice("rule", rule, RULES) == "staircase" and broken is not None:
            raise DataError(
                Message(
                    f"In a staircase, unit {broken + 1} would be one step "
                    f"{'below' if fates[broken - 1] else 'above'} "
                    "the one before. List the units in the order tested, or give ",
                    Option("rule", "fixed"),
                    ".",
                )
            )
        levels.flags.writeable = False
        vars(self).update(
            stress=levels, failed=fates, rule=rule, plan=plan, time=np.ones(len(levels))
        )
        vars(self).update(
            name=name, credit=credit, sha256=sha256, notes=tuple(notes), doubts=tuple(doubts)
        )
        vars(self).update(time_unit=None, profile=None, factors={})

    @property
    def units(self) -> int:
        return len(self.stress)

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    @cached_property
    def on_test(self) -> LifeData:
        """Each unit as it was found after a trial of length 1."""
        after = np.where(self.failed, 0.0, np.nan)
        return LifeData(self.time, self.failed, after=after, stress=self.stress, plan=self.plan)

    @property
    def tally(self) -> str:
        how = "in a staircase" if self.rule == "staircase" else "at fixed stresses"
        return f"{counted(self.units, 'unit')} {how}, {counted(self.failures, 'failure')}"

    @property
    def in_words(self) -> str:
        how = "in a staircase" if self.rule == "staircase" else "at fixed stresses"
        span = (
            f"{plain(self.stress.min())} to "
            f"{timed(plain(self.stress.max()), str(self.stress_unit or ''))}"
        )
        return (
            f"{counted(self.units, 'unit')} were each tried once {how} from {span}, and "
            f"{self.failures:,} failed"
        )

    def replace(self, **changes: Any) -> "Trials":
        """Return a copy with some arguments changed, validated anew."""
        names = (*self.__dataclass_fields__, "stress_name", "stress_unit")
        if changes.keys() & {"stress", "failed"}:
            changes = {"sha256": None, "rule": None} | changes
        for name in changes.keys() - set(names):
            raise DataError(f"Units that were each tried once take no `{name}`.")
        return Trials(**{name: getattr(self, name) for name in names} | changes)

    def some_rows(self, kept: np.ndarray, **changes: Any) -> "Trials":
        return self.replace(
            stress=self.stress[kept], failed=self.failed[kept], sha256=self.sha256, **changes
        )

    def without_stress(self, stress: float | Mapping[str, float]) -> "Trials":
        kept, note = rows_without(self.on_test, stress)
        return self.some_rows(kept, notes=[*self.notes, note])

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"stress": self.stress, "failed": self.failed})

    def __repr__(self) -> str:
        return f"<Trials {f'{self.name!r}, ' if self.name else ''}{self.tally}>"


def _first_off_the_stairs(stress: np.ndarray, failed: np.ndarray) -> int | None:
    """Return the first unit that is not at the next level which the one before calls for."""
    rung = np.unique(stress, return_inverse=True)[1]
    off = np.diff(rung) != np.where(failed[:-1], -1, 1)
    return int(off.argmax()) + 1 if off.any() else None
