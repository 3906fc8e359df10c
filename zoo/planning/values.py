"""Planning values: the guesses from which a test is planned."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zoo import arguments
from zoo.core import life
from zoo.core.backend import NUMPY
from zoo.core.families import FAMILIES
from zoo.core.links import Links
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives
from zoo.errors import DataError
from zoo.lifedata.plan import Plan
from zoo.models.problem import kind_of
from zoo.studies.simulate import Scenario, check_plan

_DRAWS = 64


@dataclass(frozen=True)
class Guess:
    """A model under some plan, and one or more draws of its true lives."""

    model: LifeModel
    lives: Lives
    masking: np.ndarray | None
    keywords: dict[str, Any]

    @classmethod
    def of(cls, factory: Any, plan: Plan, truth: Any, keywords: dict[str, Any]) -> "Guess":
        if not hasattr(truth, "children"):
            found = Scenario.of(factory, plan, truth, keywords)
            keywords = keywords | (
                {"components": found.model.components} if found.model.components else {}
            )
            return cls(found.model, found.lives[None], found.masking, keywords)
        from zoo.core.simulation import Rig
        from zoo.inference.record import Fit

        fit, kind = Fit(truth), kind_of(factory)
        old = fit.model
        keywords = {
            k: v for k, v in old.options.items() if k in kind.keywords() and v is not None
        } | keywords
        plan = (
            plan
            if plan.stress_unit
            else replace(plan, stress_unit=old.plan.stress_unit, stress_name=old.plan.stress_name)
        )
        check_plan(model := kind.for_plan(plan, **keywords))
        if _meaning(model) != _meaning(old):
            raise DataError(
                "The fit given as `truth` is of another model, lifetime, link or number of steps "
                "than the plan's."
            )
        lives = fit.pooled[np.linspace(0, len(fit.pooled.log_scale) - 1, _DRAWS).astype(int)]
        if model.clock.links:
            lives = life.at_stress(old, lives, model.stress)[0]
        masking = Rig.like(old, fit.data).masking if old.components else None
        return cls(model, lives, masking, keywords)

    def under(self, plan: Plan) -> "Guess":
        own, links = self.model.plan, self.model.clock.links
        unit = own.stress_unit or (links.units[0] if links else "") or None
        named = replace(plan, stress_name=own.stress_name, stress_unit=unit)
        return replace(self, model=type(self.model).for_plan(named, **self.keywords))


def _meaning(model: LifeModel) -> tuple[Any, ...]:
    """What must be the same for one model's lives to stand for another's."""
    links = model.clock.links
    roles = {each.role for each in model.parameters}
    return (
        model.family.name,
        model.components,
        model.clock.effects,
        links and (links.names, links.each),
        roles - {"log_shape"},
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
    links = Links.of(link, use_stress, Plan(stress_unit=stress_unit))
    x = links.covariate(np.array([[arguments.number("failing", each)] for each in failing]))[:, 0]
    shares = np.array([arguments.probability("failing", each) for each in failing.values()])
    known = {"shape": arguments.positive("shape", shape)} if family.has_shape else {}
    w = family.log_age(NUMPY, np.log(-np.log1p(-shares)), np.log(known.get("shape", 1)))
    slope = float((w[1] - w[0]) / (x[1] - x[0]))
    scale = float(arguments.positive("time", time) * np.exp(slope * x[0] - w[0]))
    return known | ({"rate": 1 / scale} if family.by_rate else {"scale": scale}) | {"slope": slope}
