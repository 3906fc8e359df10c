"""Quantities of life at one stress, from draws or estimates of the parameters."""

from dataclasses import replace

import numpy as np

from zoo import arguments
from zoo.errors import DataError
from zoo.models.backend import NUMPY
from zoo.models.families import Family
from zoo.models.model import LifeModel, Variables
from zoo.models.parameters import Lives, flatten
from zoo.numerics.quadrature import COARSE, Integral


def at_stress(model: LifeModel, lives: Lives, stress: float | None) -> tuple[Lives, str]:
    """The lives of units held at a stress (None: use conditions), and that stress in words."""
    if stress is None:
        return lives, model.condition
    stress, clock = arguments.number("stress", stress), model.clock
    if clock.link:
        log_speed = lives.effect[..., 0] * clock.covariate(stress)
    elif stress in (tested := list(model.plan.stresses or ())):
        effect = lives.effect if clock.effects else np.array(clock.known or ())
        log_speed = effect @ clock.design()[tested.index(stress)]
    else:
        known = f"the plan's stresses ({', '.join(f'{s:g}' for s in tested)})"
        raise DataError(
            f"This fit has no `link`, so it gives life only at {known if tested else 'a step'}, "
            f'not at {stress:g}. Fit `model="accelerated_life"` with `stresses` and a `link`.'
        )
    unit = clock.link.unit if clock.link else ""
    return replace(lives, log_scale=lives.log_scale - log_speed), f"at stress {stress:g}{unit}"


def cumulative_hazard(family: Family, lives: Lives, log_time: np.ndarray) -> np.ndarray:
    """Components by times."""
    w = log_time[..., None, :] - lives.log_scale[..., None]
    with np.errstate(over="ignore", divide="ignore"):
        return family.cumulative_hazard(NUMPY, w, lives.log_shape[..., None])


def log_component_life(family: Family, lives: Lives, hazards: np.ndarray) -> np.ndarray:
    """When each component's cumulative hazard reaches each value."""
    log_age = family.log_age(NUMPY, np.log(hazards), lives.log_shape[..., None])
    return lives.log_scale[..., None] + log_age


def log_system_life(family: Family, lives: Lives, hazards: np.ndarray) -> np.ndarray:
    """When the sum over components does."""
    components = lives.log_scale.shape[-1]
    high = log_component_life(family, lives, hazards).min(-2)
    if components == 1:
        return high
    if family.memoryless:
        return np.log(hazards) - NUMPY.logsumexp(-lives.log_scale, -1)[..., None]
    low = log_component_life(family, lives, hazards / components).min(-2)
    for _ in range(np.finfo(float).nmant + 3):
        middle = (low + high) / 2
        early = cumulative_hazard(family, lives, middle).sum(-2) < hazards
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return high


def log_system_mean(family: Family, lives: Lives) -> np.ndarray:
    """The log of the area under the system's survival curve."""
    if family.memoryless or lives.log_scale.shape[-1] == 1:
        return -NUMPY.logsumexp(-lives.log_scale - family.log_mean(lives.log_shape), -1)
    leading = lives.log_scale.shape[:-1]
    flat = Lives(*(x.reshape(-1, x.shape[-1]) for x in (lives.log_scale, lives.log_shape)))
    flat = replace(flat, log_scale=np.clip(flat.log_scale, -1e4, 1e4))

    def log_integrand(x: np.ndarray, draw: np.ndarray) -> np.ndarray:
        return x - cumulative_hazard(family, flat[draw], x).sum(-2)

    edges = log_component_life(family, flat, np.array([1e-8, 1e-2, 1.0, 20.0, 500.0])).min(-2)
    area = Integral(log_integrand, edges, COARSE).log_total
    # Before the first edge the survival curve is 1.
    return np.logaddexp(area, edges[:, 0]).reshape(leading)


def b_lives(model: LifeModel, lives: Lives, fractions: tuple[float, ...]) -> Variables:
    hazards = -np.log1p(-np.array(fractions))
    with np.errstate(over="ignore", invalid="ignore"):
        system = np.exp(log_system_life(model.family, lives, hazards))
        variables: Variables = {"b_life": (("fraction",), system)}
        if model.components:
            each = np.exp(log_component_life(model.family, lives, hazards))
            variables["component_b_life"] = (("cause", "fraction"), each)
    return variables


def quantities(
    model: LifeModel, lives: Lives, fractions: tuple[float, ...], times: tuple[float, ...]
) -> Variables:
    """B-lives, mean life and reliability: the system's and, in a series, each component's."""
    variables = b_lives(model, lives, fractions) if fractions else {}
    with np.errstate(over="ignore", invalid="ignore"):
        variables["mean_life"] = ((), np.exp(log_system_mean(model.family, lives)))
        if model.components:
            means = np.exp(lives.log_scale + model.family.log_mean(lives.log_shape))
            variables["component_mean_life"] = (("cause",), means)
    if times:
        hazard = cumulative_hazard(model.family, lives, np.log(times))
        variables["reliability"] = (("time",), np.exp(-hazard.sum(-2)))
        if model.components:
            variables["component_reliability"] = (("cause", "time"), np.exp(-hazard))
    return variables


def by_label(model: LifeModel, lives: Lives, fractions: tuple[float, ...]) -> dict[str, np.ndarray]:
    """Every parameter and B-life under its label."""
    with np.errstate(over="ignore"):
        variables = model.variables(NUMPY, lives)
    if fractions:
        variables |= b_lives(model, lives, fractions)
    return flatten(variables, model.coords | {"fraction": list(fractions)})
