"""The verb `simulate`, and the checked truth that every study starts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from zoo import arguments
from zoo.core.backend import NUMPY
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives, Parameter, labels
from zoo.core.simulation import Rig
from zoo.errors import DataError
from zoo.lifedata import plan as plans
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan
from zoo.lifedata.schedule import Schedule
from zoo.models.problem import kind_of

_MOST_UNITS = 10**7


@dataclass(frozen=True)
class Scenario:
    """A model, with its plan, and the true values of its parameters."""

    model: LifeModel
    lives: Lives
    masking: np.ndarray | None

    @classmethod
    def of(
        cls, factory: Any, plan: Plan, truth: Mapping[str, Any], keywords: dict[str, Any]
    ) -> "Scenario":
        kind = kind_of(factory)
        if not isinstance(plan, Plan) or not isinstance(truth, Mapping):
            raise DataError("`plan` must be a zoo.Plan, and `truth` a dict of parameter values.")
        if "components" in kind.keywords() and keywords.get("components") is None:
            keywords = keywords | {"components": _components(truth)}
        model = kind.for_plan(plan, **keywords)
        check_plan(model)

        left = dict(truth)
        masking = None
        if model.components and all(each.role != "masking" for each in model.parameters):
            masking = np.array(_chance("masking", left.pop("masking", 0)))
        if model.known_shape is not None and np.array_equal(
            left.get("shape", ()), keywords["shape"]
        ):
            del left["shape"]
        values = {each.name: _value(model, each, left) for each in model.parameters}
        if left:
            raise DataError(f"`truth` has {next(iter(left))!r}, but {_wanted(model)}.")
        with np.errstate(divide="ignore"):
            lives = model.encode(NUMPY, values)
        if model.ordered and lives.effect is not None and (lives.effect <= 0).any():
            name = next(each.name for each in model.parameters if each.role == "effect")
            way_out = " Use `ordered=False` to allow it." if "ordered" in kind.keywords() else ""
            raise DataError(
                f"In `truth`, {name} = {values[name]} means that more stress does not shorten "
                f"life, which the model rules out.{way_out}"
            )
        return cls(model, lives, values.get("masking", masking))

    @property
    def units(self) -> int:
        return self.model.plan.total_units or 0

    @cached_property
    def rig(self) -> Rig:
        return Rig(self.model, Schedule.of_plan(self.model.plan), self.masking)

    def run(self, tests: int, rng: np.random.Generator) -> Batch:
        return self.rig.run(self.lives, tests, rng)


def check_plan(model: LifeModel) -> None:
    plan = model.plan
    if plan.total_units is None or plan.total_units > _MOST_UNITS:
        raise DataError(f"To simulate a test the plan needs `units`, at most {_MOST_UNITS:,}.")
    if plans.groups(plan) > 1 and not isinstance(plan.units, tuple):
        each = "`profiles`" if plan.profiles else "`stresses`"
        raise DataError(f"To simulate groups, `units` must be a list: one for each of {each}.")
    if model.clock.links and not plan.profiles and len(np.unique(plans.levels(plan), axis=0)) < 2:
        raise DataError("A `link` needs two or more different `stresses` in the plan.")
    if model.limited and not plans.last_time(plan):
        raise DataError("Some units of a `limited` population never fail, so give `end_time`.")


def _components(truth: Mapping[str, Any]) -> Any:
    """The labels that the truth uses, or else how many components it describes."""
    for name in ("rate", "scale"):
        if named := [key[len(name) + 1 : -1] for key in truth if str(key).startswith(f"{name}[")]:
            return named
        if name in truth:
            return (
                list(truth[name]) if isinstance(truth[name], Mapping) else int(np.size(truth[name]))
            )
    raise DataError("`truth` needs a rate or a scale for each component.")


def _wanted(model: LifeModel) -> str:
    names = [label for p in model.parameters for label in labels(p.name, p.dims, model.coords)]
    return f"the free parameters of {model.name} here are {', '.join(names)}"


def _chance(name: str, value: Any) -> float:
    if not 0 <= (chance := arguments.number(name, value)) <= 1:
        raise DataError(f"In `truth`, {name} must lie between 0 and 1, not {chance:g}.")
    return chance


def _value(model: LifeModel, parameter: Parameter, truth: dict[str, Any]) -> np.ndarray:
    """Take a parameter out of ``truth``: given whole, by component, or label by label."""
    name, each = parameter.name, labels(parameter.name, parameter.dims, model.coords)
    try:
        given = truth.pop(name) if name in truth else [truth.pop(label) for label in each]
        given = _in_order(given, [model.coords[dim] for dim in parameter.dims] or [[name]])
    except KeyError:
        raise DataError(f"`truth` lacks {name}, or part of it: {_wanted(model)}.") from None
    flat = np.array(given, object).ravel()
    if len(flat) != len(each):
        raise DataError(f"`truth` has {len(flat)} values of {name}, but {_wanted(model)}.")
    checks = {"logit": _chance, "log": arguments.positive, "identity": arguments.number}
    check = checks[parameter.coding]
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
    plan: Plan,
    truth: Mapping[str, Any],
    *,
    random_seed: int | np.random.Generator | None = None,
    **factory_keywords: Any,
) -> LifeData:
    """Simulate one test.

    Parameters
    ----------
    factory : callable
        The model, such as `zoo.step_weibull`.
    plan : Plan
        With ``units``, unless progressive removals imply them.
    truth : dict
        A value for each free parameter: a number, a list, or a dict by cause or stress. For
        `series_system`, ``masking`` is the chance that each innocent component joins the
        candidates (by default 0).
    random_seed : int or numpy.random.Generator, optional
    **factory_keywords
        Such as ``acceleration`` or ``lifetime``.

    Examples
    --------
    >>> import zoo
    >>> plan = zoo.Plan(units=20, censoring=zoo.TypeII(8))
    >>> zoo.simulate(zoo.step_weibull, plan, {"shape": 2, "scale": 100}, random_seed=1).failures
    8
    """
    scenario = Scenario.of(factory, plan, truth, factory_keywords)
    tests = scenario.run(1, np.random.default_rng(arguments.seed(random_seed)))
    return tests.life_data(0, scenario.model.components).replace(name="simulated")
