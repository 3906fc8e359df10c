"""Quantities of life at one stress, from draws or estimates of the parameters."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zoo.core import likelihood
from zoo.core.backend import NUMPY
from zoo.core.families import Family
from zoo.core.links import condition
from zoo.core.model import LifeModel, Variables
from zoo.core.parameters import Lives, flatten
from zoo.errors import DataError
from zoo.lifedata import plan as plans
from zoo.numerics.quadrature import COARSE, Integral


def at_stress(model: LifeModel, lives: Lives, stress: Any) -> tuple[Lives, str]:
    """The lives of units held at a stress (None: use conditions), and that stress in words."""
    if stress is None:
        return lives, model.condition
    clock, plan = model.clock, model.plan
    if links := clock.links:
        values = condition("stress", stress, links.names)
        log_speed, words = lives.effect @ clock.design(np.array(values)), links.in_words(values)
        known_unit = any(links.units)
    else:
        values, tested = condition("stress", stress, plans.stress_names(plan)), plans.levels(plan)
        if values not in tested.tolist():
            known = f"the plan's stresses ({', '.join(plans.level_names(plan))})"
            raise DataError(
                f"This fit has no `link`, so it gives life only at "
                f"{known if len(tested) else 'a step'}, not at {stress}. Fit "
                '`model="accelerated_life"` with `stresses` and a `link`.'
            )
        step = tested.tolist().index(values)
        effect = lives.effect if clock.effects else np.array(clock.known or ())
        log_speed, words = effect[..., :step].sum(-1), plans.level_names(plan)[step]
        known_unit = bool(plan.stress_unit)
    held = replace(lives, log_scale=lives.log_scale - log_speed)
    return held, f"at {words}" if known_unit or len(values) > 1 else f"at stress {words}"


def cumulative_hazard(family: Family, lives: Lives, log_time: np.ndarray) -> np.ndarray:
    """Components by times."""
    w = log_time[..., None, :] - lives.log_scale[..., None]
    with np.errstate(over="ignore", divide="ignore"):
        each = family.cumulative_hazard(NUMPY, w, lives.log_shape[..., None])
        return likelihood.among_all(NUMPY, lives, each)


def log_component_life(family: Family, lives: Lives, hazards: np.ndarray) -> np.ndarray:
    """When each component's cumulative hazard reaches each value; infinite if it never does."""
    never: Any = False
    if lives.susceptible is not None:
        share = -np.expm1(-hazards) * (1 + np.exp(-lives.susceptible[..., None]))
        never = share >= 1
        hazards = -np.log1p(-np.where(never, 0.5, share))
    log_age = family.log_age(NUMPY, np.log(hazards), lives.log_shape[..., None])
    return np.where(never, np.inf, lives.log_scale[..., None] + log_age)


def log_system_life(family: Family, lives: Lives, hazards: np.ndarray) -> np.ndarray:
    """When the sum over components does."""
    components = lives.log_scale.shape[-1]
    high = log_component_life(family, lives, hazards[..., None, :]).min(-2)
    if components == 1:
        return high
    if family.memoryless:
        return np.log(hazards) - NUMPY.logsumexp(-lives.log_scale, -1)[..., None]
    # Newton's method on the logs, kept inside a bracket.
    low, x = log_component_life(family, lives, hazards[..., None, :] / components).min(-2), high
    with np.errstate(all="ignore"):
        for _ in range(np.finfo(float).nmant + 3):
            w = x[..., None, :] - lives.log_scale[..., None]
            each, log_hazard = family.hazards(NUMPY, w, lives.log_shape[..., None])
            total = each.sum(-2)
            low, high = np.where(total < hazards, x, low), np.where(total < hazards, high, x)
            step = np.log(hazards / total) * total / np.exp(log_hazard).sum(-2)
            inside = (x + step >= low - 1e-12) & (x + step <= high + 1e-12)
            x, before = np.where(inside, x + step, (low + high) / 2), x
            if not (abs(x - before) > 1e-11 * (1 + abs(x))).any():
                break
    return x


def log_system_mean(family: Family, lives: Lives) -> np.ndarray:
    """The log of the area under the system's survival curve."""
    if lives.susceptible is not None:
        return np.full(lives.log_scale.shape[:-1], np.inf)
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


def quantiles(draws: np.ndarray, levels: ArrayLike, axis: int | None = None) -> np.ndarray:
    """Of draws, some of which may have overflowed."""
    largest = np.finfo(float).max / 4
    found = np.quantile(
        np.clip(np.asarray(draws, float), -largest, largest), np.asarray(levels, float), axis=axis
    )
    return np.where(found >= largest, np.inf, found)
