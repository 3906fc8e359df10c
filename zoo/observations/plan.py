"""How a test was run."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from zoo import arguments
from zoo.errors import DataError
from zoo.observations import factors as factor_labels
from zoo.observations import stresses as stress_values
from zoo.observations.causes import label
from zoo.observations.censoring import (
    PROGRESSIVE,
    SCHEMES,
    AdaptiveProgressive,
    Censoring,
    Progressive,
    TypeI,
    TypeII,
)
from zoo.observations.profile import MAX_PROFILES, Profile
from zoo.observations.stresses import ByName

MAX_STEPS = 50
_MOST_LISTED = 12
_MOST_LOTS = 10**6


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan:
    """How a test was run.

    Parameters
    ----------
    change_times : sequence of float
        When the stress was changed, in increasing order.
    stresses : sequence of float, or a mapping of them by name, optional
        The stress in each step or, with no change times, in each group.
    units : int or sequence of int, optional
        Units put on test; for groups at constant stress or for profiles, one number for each.
    censoring : TypeI, TypeII, Progressive or AdaptiveProgressive, optional
        How the test ended. With groups, ``TypeII`` counts failures over all of them.
    profiles : mapping of str to Profile, optional
        Histories of stress, by the labels that the data's ``profile`` uses.
    inspections : sequence of float
        Failures are found only at these times. The test ends at the last, or at ``end_time``,
        when the units are inspected too.
    entries : sequence of float
        For each unit, the age from which it is watched.
    factors : mapping of str to sequence of str, optional
        For planning and simulation: each factor's levels, such as ``{"design": ["Old", "New"]}``.
        Each group's units are spread evenly over them.
    lots : int, optional
        Likewise, each group's units are spread evenly over so many lots, in the factor ``lot``.
    stress_name : str, optional
        What to call a lone unnamed stress.
    stress_unit : str or mapping of str, optional
        The unit of the stress, or of each by name.

    Examples
    --------
    >>> import zoo
    >>> zoo.Plan(change_times=[96], stresses=[2.25, 2.44], censoring=zoo.TypeI(140)).steps
    2
    """

    change_times: Sequence[float] = ()
    stresses: Any = None
    units: int | Sequence[int] | None = None
    censoring: Censoring | None = None
    profiles: Mapping[str, Profile] | None = None
    inspections: Sequence[float] = ()
    entries: Sequence[float] = ()
    factors: Mapping[str, Sequence[str]] | None = None
    lots: int | None = None
    stress_name: str | None = field(default=None, compare=False)
    stress_unit: str | Mapping[str, str] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        store = partial(object.__setattr__, self)
        checks = dict.fromkeys(("change_times", "inspections"), arguments.positive)
        for name, check in (checks | {"entries": arguments.number}).items():
            given = getattr(self, name)
            store(name, arguments.several(name, () if given is None else given, check))
        if self.stresses is not None:
            numbers = partial(arguments.several, check=arguments.number)
            store("stresses", stress_values.checked("stresses", self.stresses, numbers))
        if self.stress_unit is not None:
            unit = stress_values.checked("stress_unit", self.stress_unit, stress_values.unit_text)
            store("stress_unit", unit)
        if self.profiles is not None:
            store("profiles", _profiles(self.profiles))
        if self.units is not None:
            units = arguments.several("units", self.units, partial(arguments.whole, least=1))
            store("units", units[0] if len(units) == 1 else units)
        elif isinstance(self.censoring, PROGRESSIVE):
            store("units", self.censoring.units)
        elif self.entries:
            store("units", len(self.entries))
        if self.factors is not None:
            store("factors", factor_labels.checked(self.factors) or None)
        if self.lots is not None:
            store("lots", arguments.whole("lots", self.lots, 2, _MOST_LOTS))
        self._check_factors()
        self._check_stress()
        self._check_censoring()
        self._check_watching()

    def __repr__(self) -> str:
        always = ("change_times", "stresses", "units", "censoring")
        shown = (f"{k}={v!r}" for k, v in vars(self).items() if v or k in always)
        return f"Plan({', '.join(shown)})"

    @property
    def steps(self) -> int:
        return len(self.change_times) + 1

    @property
    def total_units(self) -> int | None:
        return None if self.units is None else int(np.sum(self.units))

    @property
    def ends_at_a_failure(self) -> bool:
        return self.censoring is not None and self.end_time is None

    @property
    def end_time(self) -> float | None:
        """When a Type-I test stops; None under any other scheme."""
        return self.censoring.end_time if isinstance(self.censoring, TypeI) else None

    def _check_factors(self) -> None:
        for name, labels in (self.factors or {}).items():
            if len(labels) < 2 or len(set(labels)) < len(labels):
                raise DataError(
                    f"In a plan's `factors`, {name!r} needs two or more different levels."
                )
        if self.lots and factor_labels.LOT in (self.factors or ()):
            raise DataError("Give the lots in one way: by `lots`, or in `factors`.")
        if self.lots and self.lots > (self.total_units or self.lots):
            raise DataError(f"`lots` ({self.lots}) is more than `units` ({self.total_units}).")

    def _check_stress(self) -> None:
        if self.steps > MAX_STEPS:
            raise DataError(f"`change_times` gives {self.steps} steps; the limit is {MAX_STEPS}.")
        if any(later <= earlier for earlier, later in pairwise(self.change_times)):
            raise DataError(f"`change_times` must increase, and are {list(self.change_times)}.")
        if self.profiles and (self.change_times or self.stresses is not None):
            raise DataError(
                "`profiles` hold the whole history of stress. Leave out `change_times` and "
                "`stresses`."
            )
        if isinstance(self.stresses, Mapping) and len(set(map(len, self.stresses.values()))) > 1:
            raise DataError("In `stresses`, each stress needs the same number of values.")
        tested = levels(self)
        if self.stresses is not None and not len(tested):
            raise DataError("`stresses` is empty. Leave it out for a test with no stress levels.")
        if self.change_times and self.stresses is not None and len(tested) != self.steps:
            raise DataError(
                f"`stresses` needs one value for each of the {self.steps} steps that "
                f"`change_times` makes, and has {len(tested)}."
            )
        if not self.change_times and len(set(map(tuple, tested))) < len(tested):
            raise DataError("With no `change_times`, `stresses` are groups and must differ.")
        if isinstance(self.units, tuple) and len(self.units) != groups(self):
            raise DataError(
                "A list of `units` describes groups: give one of `profiles` for each, or one "
                "value in `stresses` for each and no `change_times`."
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
            if groups(self) > 1:
                raise DataError("`removals` apply to one group of units, not to several stresses.")
            if units != scheme.units:
                raise DataError(
                    f"`removals` account for {scheme.units} units ({scheme.failures} failures and "
                    f"{sum(scheme.removals)} withdrawn), but `units` is {units}."
                )

    def _check_watching(self) -> None:
        if any(later <= earlier for earlier, later in pairwise(self.inspections)):
            raise DataError(f"`inspections` must increase, and are {list(self.inspections)}.")
        if self.inspections and self.censoring and not self.end_time:
            raise DataError(
                "With `inspections` no failure is seen as it happens, so the test cannot end by "
                "`failures` or `removals`."
            )
        if self.inspections and self.inspections[-1] > (self.end_time or np.inf):
            raise DataError(f"One of `inspections` comes after `end_time`, {self.end_time:g}.")
        if not self.entries:
            return
        if len(self.entries) != self.total_units:
            raise DataError(
                f"`entries` needs one age for each of the {self.total_units} `units`, and has "
                f"{len(self.entries)}."
            )
        if min(self.entries) < 0 or max(self.entries) >= (last_time(self) or np.inf):
            raise DataError("Each of `entries` must be at least 0, and before the test ends.")


def _profiles(given: Any) -> ByName[Profile]:
    if not isinstance(given, Mapping) or not all(isinstance(p, Profile) for p in given.values()):
        raise DataError("`profiles` must map each label to a zoo.Profile.")
    if not 0 < len(given) <= MAX_PROFILES:
        raise DataError(f"There are {len(given):,} `profiles`; the limit is 1 to {MAX_PROFILES}.")
    if len({frozenset(stress_values.names(each.stresses)) for each in given.values()}) > 1:
        raise DataError("Each of `profiles` must name the same stresses.")
    return ByName({label(name): each for name, each in given.items()})


def stress_names(plan: Plan) -> tuple[str, ...]:
    """Empty for one unnamed stress, or none."""
    first = next(iter(plan.profiles.values())) if plan.profiles else plan
    return stress_values.names(first.stresses)


def units_of(plan: Plan, names: Sequence[str]) -> tuple[str, ...]:
    """The unit of each stress, or of the unnamed one; empty text where it is not known."""
    unit = plan.stress_unit
    if not isinstance(unit, Mapping):
        return (unit or "",) if len(names) < 2 else ("",) * len(names)
    if not names:
        return (next(iter(unit.values())) if len(unit) == 1 else "",)
    return tuple(unit.get(name, "") for name in names)


def levels(plan: Plan, order: Sequence[str] = ()) -> np.ndarray:
    """The plan's ``stresses``: steps or groups, by stresses."""
    return stress_values.table(() if plan.stresses is None else plan.stresses, order)


def factor_levels(plan: Plan) -> factor_labels.Levels:
    """The plan's factors, and last its lots."""
    by_name = {name: tuple(labels) for name, labels in (plan.factors or {}).items()}
    if plan.lots:
        by_name[factor_labels.LOT] = tuple(f"L{lot + 1}" for lot in range(plan.lots))
    return by_name


def groups(plan: Plan) -> int:
    """How many sets of units are stressed differently."""
    if plan.profiles:
        return len(plan.profiles)
    return 1 if plan.change_times else max(1, len(levels(plan)))


def group_units(plan: Plan) -> np.ndarray:
    """The units in each group; one group of 1 if the plan does not say."""
    return np.atleast_1d(plan.units or 1)


def last_time(plan: Plan) -> float | None:
    """When the test ends, if that is a fixed time."""
    return plan.end_time or (plan.inspections[-1] if plan.inspections else None)


def inspection_times(plan: Plan) -> np.ndarray:
    return np.unique([*plan.inspections, last_time(plan) or 0] if plan.inspections else [])


def step_of(plan: Plan, time: np.ndarray) -> np.ndarray:
    """The step that holds each time; a change time belongs to the earlier step."""
    return np.searchsorted(plan.change_times, time, side="left")


def level_names(plan: Plan) -> list[str]:
    """Each step's or group's stress in words."""
    names = stress_names(plan)
    return [stress_values.in_words(each, names, units_of(plan, names)) for each in levels(plan)]


def describe(plan: Plan) -> list[str]:
    """The plan in plain phrases."""

    def listed(values: Sequence[Any]) -> str:
        texts = [each if isinstance(each, str) else f"{each:g}" for each in values]
        return ", ".join(texts[:_MOST_LISTED]) + ", ..." * (len(texts) > _MOST_LISTED)

    parts = {
        "stress changed at": plan.change_times,
        "stress": level_names(plan),
        "profiles": list(plan.profiles or ()),
        "inspected at": plan.inspections,
    }
    phrases = [f"{lead} {listed(values)}" for lead, values in parts.items() if values]
    return phrases + ([str(plan.censoring)] if plan.censoring else [])


def to_json(plan: Plan) -> dict[str, Any]:
    """Without the stresses' names and units. The later fields appear only if set."""

    def plain(stresses: Any) -> Any:
        return dict(stresses) if isinstance(stresses, Mapping) else stresses

    scheme = plan.censoring
    fields = {
        "change_times": plan.change_times,
        "stresses": plain(plan.stresses),
        "units": plan.units,
        "censoring": scheme and asdict(scheme) | {"scheme": type(scheme).__name__},
    }
    profiles = {
        name: {"times": each.times, "stresses": plain(each.stresses)}
        | ({"repeat": True} if each.repeat else {})
        for name, each in (plan.profiles or {}).items()
    }
    more: dict[str, Any] = {
        "profiles": profiles,
        "inspections": plan.inspections,
        "entries": plan.entries,
    }
    more |= {"factors": plain(plan.factors), "lots": plan.lots}
    return fields | {name: value for name, value in more.items() if value}


def from_json(fields: dict[str, Any]) -> Plan:
    fields = dict(fields)
    if scheme := dict(fields.get("censoring") or {}):
        fields["censoring"] = SCHEMES[scheme.pop("scheme")](**scheme)
    if "profiles" in fields:
        fields["profiles"] = {name: Profile(**each) for name, each in fields["profiles"].items()}
    return Plan(**fields)


def plan_of(given: Mapping[str, Any], base: Plan | None = None) -> Plan:
    """The plan that some keywords describe, over what the data already have.

    A file of ``profiles`` must have been read.
    """
    base = given.get("plan", base or Plan())
    if not isinstance(base, Plan):
        raise DataError(f"`plan` must be a zoo.Plan, not {type(base).__name__}.")
    fields = dict(vars(base))
    if isinstance(profiles := given.get("profiles"), Mapping):
        fields["profiles"] = profiles
    elif isinstance(profiles, Plan):
        fields |= {name: value for name, value in vars(profiles).items() if value}
    fields |= {
        name: given[name] for name in fields.keys() & given.keys() - {"profiles", "censoring"}
    }
    endings = [name for name in ("end_time", "failures", "removals") if name in given]
    if len(endings) > 1:
        raise DataError(f"A test ends in one way: give `{endings[0]}` or `{endings[1]}`, not both.")
    if "ideal_time" in given and endings != ["removals"]:
        raise DataError("`ideal_time` needs `removals`.")
    if "ideal_time" in given:
        fields["censoring"] = AdaptiveProgressive(given["removals"], given["ideal_time"])
    elif endings:
        scheme: Any = {"end_time": TypeI, "failures": TypeII, "removals": Progressive}[endings[0]]
        fields["censoring"] = scheme(given[endings[0]])
    return Plan(**fields)
