"""Planning values: the guesses from which a test is planned."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from zoo import arguments
from zoo.analysis.studies.simulate import Scenario, check_plan
from zoo.engine.backend import NUMPY
from zoo.engine.model import Keywords
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.models.common.life import Life
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.regression.links import Links
from zoo.models.common.regression.roles import Role
from zoo.models.common.regression.setting import Setting
from zoo.models.factory import kind_of_lives
from zoo.models.lives.model import LifeModel
from zoo.models.lives.simulation import LifeDesign
from zoo.observations.factors import LOT
from zoo.observations.plan import Plan

_DRAWS = 64


def scenario(factory: Any, plan: Plan, truth: Any, keywords: Keywords) -> Scenario:
    """From planning values, or from an earlier fit."""
    if not hasattr(truth, "children"):
        return Scenario.of(factory, plan, truth, keywords)
    from zoo.analysis.inference.record import Fit

    fit, kind = Fit(truth), kind_of_lives(factory)
    old, data = fit.problem.of_lives("Planning")
    usual = {k: v for k, v in old.options.items() if k in kind.keywords() and v is not None}
    if not plan.stress_unit:
        plan = replace(plan, stress_unit=old.plan.stress_unit, stress_name=old.plan.stress_name)
    if old.clock.factors and not plan.factors:
        plan = replace(plan, factors={factor.name: factor.levels for factor in old.clock.factors})
    if (lots := old.clock.lots) and plan.lots and lots.name != LOT and "formula" not in keywords:
        usual["formula"] = str(replace(old.clock.formula, lot=LOT))
    check_plan(model := kind.for_plan(plan, **usual | keywords))
    if _meaning(model) != _meaning(old):
        raise DataError(
            "The fit given as `truth` is of another model, lifetime, link or number of steps "
            "than the plan's."
        )
    draws = fit.pooled[np.linspace(0, len(fit.pooled) - 1, _DRAWS).astype(int)]
    draws = old.parameters.without_latent(draws)
    draws = Life.held(old, draws, np.array(model.clock.use)).values
    # One model's parameter may be another's reciprocal, as the tampering is the acceleration's.
    for ours, theirs in zip(model.clock.speed.parameters, old.clock.speed.parameters, strict=True):
        draws = draws.without(theirs.key) | {ours.key: ours.sign * theirs.sign * draws.of(theirs)}
    return Scenario(model, draws, LifeDesign.like(old, data).masking)


def _meaning(model: LifeModel) -> tuple[Any, ...]:
    """What must be the same for one model's values to stand for another's."""
    clock = model.clock
    return (
        [parameter.name for parameter in model.lifetime.parameters],
        model.family.name,
        model.components,
        model.parameters.is_free(Role.MASKING),
        [parameter.shape for parameter in (*clock.speed.parameters, *clock.shape.parameters)],
        [factor.levels for factor in clock.factors],
        clock.links and (clock.links.names, clock.links.each),
        bool(model.latent),
    )


def planning_values(
    failing: Mapping[float, float],
    time: float,
    *,
    link: str,
    use_stress: float,
    shape: float | None = None,
    lifetime: str = "weibull",
    stress_unit: str | None = None,
) -> dict[str, float]:
    """A ``truth`` for `accelerated_life`, from the share expected to fail at two stresses.

    Parameters
    ----------
    failing : mapping
        From each of two stresses to the share that fails by ``time``.
    time : float
    link, use_stress, lifetime
        As in `zoo.accelerated_life`.
    shape : float
        The guess at the shape, unless the life is exponential.
    stress_unit : str, optional
        For ``link="arrhenius"``.

    Examples
    --------
    >>> import zoo
    >>> truth = zoo.planning_values(
    ...     {50: 0.001, 120: 0.9}, 183, shape=1.667, link="arrhenius_celsius", use_stress=50
    ... )
    >>> round(truth["slope"], 3)
    0.726
    """
    family = FAMILIES[arguments.choice("lifetime", lifetime, FAMILIES)]
    if not isinstance(failing, Mapping) or len(failing) != 2:
        raise DataError("`failing` must give the share that fails at each of two stresses.")
    if family.has_shape and shape is None:
        raise DataError(f"A {family.title} life needs a guess at the `shape`.")
    links = Links.of(link, use_stress, Setting(Plan(stress_unit=stress_unit)))
    x = links.covariate(np.array([[arguments.number("failing", each)] for each in failing]))[:, 0]
    shares = np.array([arguments.probability("failing", each) for each in failing.values()])
    known = {family.shape.name: arguments.positive("shape", shape)} if family.shape else {}
    if len(family.parameters) > 2 or family.has_timed_shape:
        raise DataError(f"Two shares cannot settle a {family.title} life. Give its `truth` whole.")
    unit = Values(**{p.key: np.log(known.get(p.name, 1.0)) for p in family.parameters})
    w = family.log_age(NUMPY, np.log(-np.log1p(-shares)), unit)
    if (link_of := links.each[0]).eyring:
        w = w - np.log(link_of(links.use[0]) / link_of(list(failing)))
    slope = float((w[1] - w[0]) / (x[1] - x[0]))
    scale = float(arguments.positive("time", time) * np.exp(slope * x[0] - w[0]))
    return known | {family.scale.name: scale**family.scale.time_power} | {"slope": slope}
