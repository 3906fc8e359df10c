"""The verb `simulate`, and the checked truth that every study starts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from zoo import arguments
from zoo.errors import DataError
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan, group_stresses
from zoo.models.backend import NUMPY
from zoo.models.model import LifeModel
from zoo.models.parameters import Lives, Parameter, labels
from zoo.models.simulation import run_tests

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
        kind = getattr(factory, "kind", None)
        if not (isinstance(kind, type) and issubclass(kind, LifeModel)):
            raise DataError("`factory` must be one of zoo's factories, such as zoo.step_weibull.")
        if not isinstance(plan, Plan) or not isinstance(truth, Mapping):
            raise DataError("`plan` must be a zoo.Plan, and `truth` a dict of parameter values.")
        if "components" in kind.keywords() and keywords.get("components") is None:
            keywords = keywords | {"components": _components(truth)}
        model = kind.for_plan(plan, **keywords)
        _check_plan(model)

        left = dict(truth)
        masking = None
        if model.components and all(each.role != "masking" for each in model.parameters):
            masking = np.array(_chance("masking", left.pop("masking", 0)))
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

    def run(self, tests: int, rng: np.random.Generator) -> Batch:
        plan = self.model.plan
        stress = np.repeat(groups, plan.units or 0) if (groups := group_stresses(plan)) else None
        size = (tests, self.units)
        return run_tests(self.model, self.lives, size, rng, stress=stress, masking=self.masking)


def _check_plan(model: LifeModel) -> None:
    plan = model.plan
    if plan.total_units is None or plan.total_units > _MOST_UNITS:
        raise DataError(f"To simulate a test the plan needs `units`, at most {_MOST_UNITS:,}.")
    if group_stresses(plan) and not isinstance(plan.units, tuple):
        raise DataError("To simulate groups, `units` must be a list: one for each of `stresses`.")
    if model.clock.link and len(set(plan.stresses or ())) < 2:
        raise DataError("A `link` needs two or more different `stresses` in the plan.")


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
        if isinstance(given, Mapping):
            by_label = {str(key): value for key, value in given.items()}
            given = [by_label[component] for component in model.components or [name]]
    except KeyError:
        raise DataError(f"`truth` lacks {name}, or part of it: {_wanted(model)}.") from None
    flat = np.array(given, object).ravel()
    if len(flat) != len(each):
        raise DataError(f"`truth` has {len(flat)} values of {name}, but {_wanted(model)}.")
    check = _chance if parameter.coding == "logit" else arguments.positive
    shape = [len(model.coords[dim]) for dim in parameter.dims]
    return np.reshape([check(label, value) for label, value in zip(each, flat, strict=True)], shape)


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
        A value for each free parameter: a number, a list, or a dict by component. For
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
