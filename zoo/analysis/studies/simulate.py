"""The verb `simulate`, and the checked truth that every study starts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from zoo import arguments
from zoo.engine import model as engine
from zoo.engine.backend import NUMPY
from zoo.engine.model import Keywords
from zoo.engine.parameters import Parameter, Values
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.regression.roles import Role
from zoo.models.common.standalone import Standalone
from zoo.models.factory import kind_of, kind_of_lives
from zoo.models.lives.model import LifeModel
from zoo.models.lives.simulation import LifeDesign
from zoo.models.wear import planned
from zoo.models.wear.degradation import Degradation
from zoo.observations import plan as plans
from zoo.observations.batch import Batch
from zoo.observations.plan import Plan
from zoo.observations.readings import Readings
from zoo.observations.schedule import Schedule

_MOST_UNITS, _NEARLY_NONE = 10**7, 1e-30


@dataclass(frozen=True)
class Scenario:
    """A model, with its plan, and the true values of its parameters."""

    model: LifeModel
    draws: Values
    """One draw; or in planning from an earlier fit, some from its posterior."""
    masking: np.ndarray | None

    @classmethod
    def of(
        cls, factory: Any, plan: Plan, truth: Mapping[str, Any], keywords: Keywords
    ) -> "Scenario":
        kind = kind_of_lives(factory)
        if not isinstance(plan, Plan) or not isinstance(truth, Mapping):
            raise DataError("`plan` must be a zoo.Plan, and `truth` a dict of parameter values.")
        if "components" in kind.keywords() and keywords.get("components") is None:
            keywords = keywords | {"components": _components(truth)}
        model = kind.for_plan(plan, **keywords)
        check_plan(model)
        left = _without_known(model, truth)
        masking = None
        if model.components and not model.parameters.is_free(Role.MASKING):
            masking = np.array(_chance("masking", left.pop("masking", 0)))
        values = true_values(model, left)
        return cls(model, values[None], masking)

    @property
    def values(self) -> Values:
        return self.draws[0]

    @property
    def units(self) -> int:
        return self.model.plan.total_units or 0

    @cached_property
    def design(self) -> LifeDesign:
        return LifeDesign(self.model, Schedule.of_plan(self.model.plan), self.masking)

    def run(self, tests: int, rng: np.random.Generator) -> Batch:
        return self.design.run(self.values, tests, rng)

    def under(self, plan: Plan) -> "Scenario":
        """The same truth, under another plan."""
        model, links = self.model, self.model.clock.links
        unit = model.plan.stress_unit or (links.units[0] if links else "") or None
        named = replace(plan, stress_name=model.plan.stress_name, stress_unit=unit)
        return replace(self, model=model.for_plan(named, prior=model.prior, **model.options))


@dataclass(frozen=True)
class Rerun:
    """The same for readings, whose design is that of some data."""

    model: Degradation
    values: Values
    design: engine.Design

    @classmethod
    def of(cls, plan: Any, truth: Mapping[str, Any], keywords: Keywords) -> "Rerun":
        if not isinstance(plan, Plan | Readings) or not isinstance(truth, Mapping):
            raise DataError(
                "`plan` must be a zoo.Plan or a zoo.Readings, and `truth` a dict of values."
            )
        data, left, keywords = planned.readings(plan, truth, keywords)
        model = Degradation.for_data(data, **keywords | {"path": keywords.get("path") or "plain"})
        if model.parameters.is_free(Role.SHIFT):
            left.setdefault("shift", 0)
        elif not model.setting.replicated and not left.get("shift"):
            left.pop("shift", None)
        return cls(model, true_values(model, _without_known(model, left)), model.design(data))

    @property
    def units(self) -> int:
        return self.design.units

    def run(self, tests: int, rng: np.random.Generator) -> Any:
        return self.design.run(self.values, tests, rng)


@dataclass(frozen=True)
class OwnRerun(Rerun):
    """The same for a model that stands alone."""

    model: Any

    @classmethod
    def under(cls, kind: type[Standalone], plan: Any, truth: Any, keywords: Keywords) -> "OwnRerun":
        if not isinstance(truth, Mapping):
            raise DataError("`truth` must be a dict of values.")
        model = kind.for_data(data := kind.planned(plan), **keywords)
        return cls(model, _values(model, _without_known(model, truth))[1], model.design(data))


def scenario_of(factory: Any, plan: Any, truth: Any, keywords: Keywords) -> Scenario | Rerun:
    if issubclass(kind := kind_of(factory), Standalone):
        return OwnRerun.under(kind, plan, truth, keywords)
    if kind is Degradation:
        return Rerun.of(plan, truth, keywords)
    return Scenario.of(factory, plan, truth, keywords)


def _values(model: Any, left: dict[str, Any]) -> tuple[dict[str, np.ndarray], Values]:
    free = {
        parameter.name: _value(model, parameter, left) for parameter in model.parameters.estimated
    }
    if left:
        raise DataError(f"`truth` has {next(iter(left))!r}, but {_wanted(model)}.")
    with np.errstate(divide="ignore"):
        return free, model.parameters.encode(NUMPY, free)


def true_values(model: AgeingModel, left: dict[str, Any]) -> Values:
    """From a ``truth`` that holds just the free parameters."""
    free, values = _values(model, left)
    for parameter in model.clock.speed.parameters:
        ordered = parameter.is_free & parameter.ordered
        if (parameter.sign * values.of(parameter)[ordered] <= 0).any():
            way_out = (
                Message(" Use ", Option("ordered", False), " to allow it.")
                if "ordered" in model.keywords()
                else ""
            )
            raise DataError(
                Message(
                    f"In `truth`, {parameter.name} = {free[parameter.name]} means that more "
                    "stress does not shorten life, which the model rules out.",
                    way_out,
                )
            )
    return values


def _without_known(model: Any, truth: Mapping[str, Any]) -> dict[str, Any]:
    """The truth may repeat what the keywords fix."""
    left = dict(truth)
    for parameter in model.parameters:
        known = {parameter.all_labels[at]: [value] for at, value in parameter.known}
        if not parameter.size:
            known[parameter.name] = [value for _, value in parameter.known]
        for label in known.keys() & left.keys():
            given = np.ravel(left[label]).tolist()
            if known[label] in (given, given * len(known[label])):
                del left[label]
    return left


def check_plan(model: LifeModel) -> None:
    plan = model.plan
    if plan.total_units is None or plan.total_units > _MOST_UNITS:
        raise DataError(f"To simulate a test the plan needs `units`, at most {_MOST_UNITS:,}.")
    if plans.groups(plan) > 1 and not isinstance(plan.units, tuple):
        each = "`profiles`" if plan.profiles else "`stresses`"
        raise DataError(f"To simulate groups, `units` must be a list: one for each of {each}.")
    if (
        model.clock.links
        and model.parameters.is_free(Role.SLOPE)
        and not model.beliefs
        and not plan.profiles
        and len(np.unique(plans.levels(plan), axis=0)) < 2
    ):
        raise DataError("A `link` needs two or more different `stresses` in the plan.")
    if model.lifetime.immune and not plans.last_time(plan):
        raise DataError("Some units of a `limited` population never fail, so give `end_time`.")


def _components(truth: Mapping[str, Any]) -> Any:
    """The labels that the truth uses, or else how many components it describes."""
    for name in dict.fromkeys(family.scale.name for family in FAMILIES.values()):
        if named := [key[len(name) + 1 : -1] for key in truth if str(key).startswith(f"{name}[")]:
            return named
        if name in truth:
            return (
                list(truth[name]) if isinstance(truth[name], Mapping) else int(np.size(truth[name]))
            )
    raise DataError("`truth` needs a rate or a scale for each component.")


def _wanted(model: AgeingModel) -> str:
    names = [label for parameter in model.parameters.estimated for label in parameter.labels]
    return f"the free parameters of {model.name} here are {', '.join(names)}"


def _chance(name: str, value: Any) -> float:
    if not 0 <= (chance := arguments.number(name, value)) <= 1:
        raise DataError(f"In `truth`, {name} must lie between 0 and 1, not {chance:g}.")
    return chance


def _not_negative(name: str, value: Any) -> float:
    """Zero stands for a value too small to matter, whose log is still finite."""
    return _NEARLY_NONE if arguments.number(name, value) == 0 else arguments.positive(name, value)


def _value(model: AgeingModel, parameter: Parameter, truth: dict[str, Any]) -> np.ndarray:
    """Take a parameter out of ``truth``: given whole, by component, or label by label."""
    name, each = parameter.name, parameter.labels
    try:
        given = truth.pop(name) if name in truth else [truth.pop(label) for label in each]
        given = _in_order(given, [model.coords[dim] for dim in parameter.dims] or [[name]])
    except KeyError:
        raise DataError(f"`truth` lacks {name}, or part of it: {_wanted(model)}.") from None
    flat = np.array(given, object).ravel()
    if len(flat) != len(each):
        raise DataError(f"`truth` has {len(flat)} values of {name}, but {_wanted(model)}.")
    checks = {"logit": _chance, "log": arguments.positive, "identity": arguments.number}
    check = (
        _not_negative
        if parameter.role in (Role.BETWEEN_GROUPS, Role.THRESHOLD, Role.SHIFT)
        else checks[parameter.coding]
    )
    shape = [len(model.coords[dim]) for dim in parameter.dims]
    return np.reshape([check(label, value) for label, value in zip(each, flat, strict=True)], shape)


def _in_order(given: Any, coords: list[list[Any]]) -> Any:
    """Nested lists from mappings by cause, by stress, or by both."""
    if not isinstance(given, Mapping) or not coords:
        return given
    by_label = {str(key): value for key, value in given.items()}
    return [_in_order(by_label[str(each)], coords[1:]) for each in coords[0]]


def simulate(
    factory: Callable[..., Any],
    plan: Plan | Readings,
    truth: Mapping[str, Any],
    *,
    random_seed: int | np.random.Generator | None = None,
    **factory_keywords: Any,
) -> Any:
    """Simulate one test.

    Parameters
    ----------
    factory : callable
        The model, such as `zoo.step_weibull`.
    plan : Plan
        With ``units``, unless progressive removals imply them. For `zoo.degradation`, its
        ``inspections`` are the times of reading; or give some Readings, to repeat their test.
        For `zoo.strength`, give some Trials.
    truth : dict
        A value for each free parameter: a number, a list, or a dict by cause or stress. For
        `series_system`, ``masking`` is the chance that each innocent component joins the
        candidates (by default 0). For `zoo.degradation`, ``shift`` is 0 by default, and with no
        ``shape`` the units are destroyed to be measured: an equal share at time 0 and at each time.
    random_seed : int or numpy.random.Generator, optional
    **factory_keywords
        Such as ``acceleration`` or ``lifetime``.

    Returns
    -------
    LifeData or Readings

    Examples
    --------
    >>> import zoo
    >>> plan = zoo.Plan(units=20, censoring=zoo.TypeII(8))
    >>> zoo.simulate(zoo.step_weibull, plan, {"shape": 2, "scale": 100}, random_seed=1).failures
    8
    """
    scenario = scenario_of(factory, plan, truth, factory_keywords)
    tests: Any = scenario.run(1, np.random.default_rng(arguments.seed(random_seed)))
    return scenario.model.data_of(tests, 0).replace(name="simulated")
