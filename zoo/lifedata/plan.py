"""How a test was run."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from zoo import arguments
from zoo.errors import DataError
from zoo.lifedata.censoring import PROGRESSIVE, SCHEMES, Censoring, TypeI, TypeII

MAX_STEPS = 50


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How a test was run.

    Parameters
    ----------
    change_times : sequence of float
        When the stress was changed, in increasing order.
    stresses : sequence of float, optional
        The stress in each step or, with no change times, in each group.
    units : int or sequence of int, optional
        Units put on test; for groups at constant stress, one number a group.
    censoring : TypeI, TypeII, Progressive or AdaptiveProgressive, optional
        How the test ended. With groups, ``TypeII`` counts failures over all of them.

    Examples
    --------
    >>> import zoo
    >>> zoo.Plan(change_times=[96], stresses=[2.25, 2.44], censoring=zoo.TypeI(140)).steps
    2
    """

    change_times: Sequence[float] = ()
    stresses: Sequence[float] | None = None
    units: int | Sequence[int] | None = None
    censoring: Censoring | None = None

    def __post_init__(self) -> None:
        store = partial(object.__setattr__, self)
        changes = () if self.change_times is None else self.change_times
        store("change_times", arguments.several("change_times", changes, arguments.positive))
        if self.stresses is not None:
            store("stresses", arguments.several("stresses", self.stresses, arguments.number))
        if self.units is not None:
            units = arguments.several("units", self.units, partial(arguments.whole, least=1))
            store("units", units[0] if len(units) == 1 else units)
        elif isinstance(self.censoring, PROGRESSIVE):
            store("units", self.censoring.units)
        self._check_stress()
        self._check_censoring()

    @property
    def steps(self) -> int:
        return len(self.change_times) + 1

    @property
    def total_units(self) -> int | None:
        return None if self.units is None else int(np.sum(self.units))

    @property
    def end_time(self) -> float | None:
        """When a Type-I test stops; None under any other scheme."""
        return self.censoring.end_time if isinstance(self.censoring, TypeI) else None

    def _check_stress(self) -> None:
        if self.steps > MAX_STEPS:
            raise DataError(f"`change_times` gives {self.steps} steps; the limit is {MAX_STEPS}.")
        if any(later <= earlier for earlier, later in pairwise(self.change_times)):
            raise DataError(f"`change_times` must increase, and are {list(self.change_times)}.")
        stresses = self.stresses
        if stresses is not None and not stresses:
            raise DataError("`stresses` is empty. Leave it out for a test with no stress levels.")
        if self.change_times and stresses is not None and len(stresses) != self.steps:
            raise DataError(
                f"`stresses` needs one value for each of the {self.steps} steps that "
                f"`change_times` makes, and has {len(stresses)}."
            )
        if not self.change_times and stresses and len(set(stresses)) < len(stresses):
            raise DataError("With no `change_times`, `stresses` are groups and must differ.")
        if isinstance(self.units, tuple) and len(self.units) != len(group_stresses(self) or [0]):
            raise DataError(
                "A list of `units` describes groups at constant stress: give one value in "
                "`stresses` for each, and no `change_times`."
            )

    def _check_censoring(self) -> None:
        scheme, units = self.censoring, self.total_units
        if scheme is not None and not isinstance(scheme, tuple(SCHEMES.values())):
            raise DataError(f"`censoring` must be one of {', '.join(SCHEMES)}; not {scheme!r}.")
        if self.end_time and self.change_times and self.end_time <= self.change_times[-1]:
            raise DataError(
                f"`end_time` ({self.end_time:g}) must come after the last of `change_times` "
                f"({self.change_times[-1]:g})."
            )
        if isinstance(scheme, TypeII) and units is not None and scheme.failures > units:
            raise DataError(f"`failures` ({scheme.failures}) is more than `units` ({units}).")
        if isinstance(scheme, PROGRESSIVE):
            if group_stresses(self):
                raise DataError("`removals` apply to one group of units, not to several stresses.")
            if units != scheme.units:
                raise DataError(
                    f"`removals` account for {scheme.units} units ({scheme.failures} failures and "
                    f"{sum(scheme.removals)} withdrawn), but `units` is {units}."
                )


def group_stresses(plan: Plan) -> tuple[float, ...]:
    """The stress of each group, if the plan has several at constant stress."""
    stresses = tuple(plan.stresses or ())
    return stresses if not plan.change_times and len(stresses) > 1 else ()


def step_of(plan: Plan, time: np.ndarray) -> np.ndarray:
    """The step that holds each time; a change time belongs to the earlier step."""
    return np.searchsorted(plan.change_times, time, side="left")


def describe(plan: Plan) -> list[str]:
    """The plan in plain phrases."""
    phrases = []
    if plan.change_times:
        phrases.append(f"stress changed at {', '.join(f'{t:g}' for t in plan.change_times)}")
    if plan.stresses:
        phrases.append(f"stress {', '.join(f'{s:g}' for s in plan.stresses)}")
    if plan.censoring:
        phrases.append(str(plan.censoring))
    return phrases


def to_json(plan: Plan) -> dict[str, Any]:
    fields = asdict(plan)
    if plan.censoring is not None:
        fields["censoring"]["scheme"] = type(plan.censoring).__name__
    return fields


def from_json(fields: dict[str, Any]) -> Plan:
    plan = Plan(**{name: value for name, value in fields.items() if name != "censoring"})
    if scheme := dict(fields["censoring"] or {}):
        return replace(plan, censoring=SCHEMES[scheme.pop("scheme")](**scheme))
    return plan
