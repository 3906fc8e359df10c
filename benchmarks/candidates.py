"""Candidate priors for the general models, as log densities relative to the flat prior.

Each takes the model, the data and draws of the lives, and gives a value for each draw.
"""

import numpy as np
from scipy import special

from zoo.models.backend import NUMPY
from zoo.models.life import cumulative_hazard

_NODES, _WEIGHTS = special.roots_sh_legendre(8)


def steepness(model, lives):
    """The log of the shape (of 1 / shape for a lognormal), summed over components."""
    return model.family.log_steepness(NUMPY, lives.log_shape).sum(-1)


def shape_power(power):
    return lambda model, data, lives: power * steepness(model, lives)


def _stretches(model, effect):
    """For each step or group: its units, the ages at which it starts and ends, its design row,
    and the derivative by the effects of its starting age."""
    plan, end = model.plan, model.plan.end_time or np.inf
    design = model.clock.design()
    units = np.resize(plan.units, len(design))
    lengths = np.diff([0, *plan.change_times, end]) if plan.change_times else [end] * len(design)
    age, moved = np.zeros(len(effect)), np.zeros_like(effect)
    for count, row, length in zip(units, design, lengths, strict=True):
        gain = np.exp(effect @ row) * length
        yield count, age, age + gain, row, moved
        if plan.change_times and np.isfinite(length):
            age, moved = age + gain, moved + gain[:, None] * row


def jeffreys(model, data, lives):
    """Half the log determinant of the plan's expected information, a block for each component.

    The information is the expected sum, over failures, of the outer product of the log hazard's
    gradient. A component's block takes its causes as known.
    """
    family, total, h = model.family, 0, 1e-5
    for at in range(lives.log_scale.shape[1]):
        log_scale, s = lives.log_scale[:, at, None], lives.log_shape[:, at, None]
        effect = np.zeros((len(s), 0)) if lives.effect is None else lives.effect[:, at]
        information = 0
        for count, start, end, row, moved in _stretches(model, effect):
            ends = np.clip(np.log(np.stack([start, end], 1)) - log_scale, -300, 300)
            ends = np.where(np.stack([start, end], 1) == 0, -np.inf, ends)
            hazards = np.nan_to_num(family.cumulative_hazard(NUMPY, ends, s), posinf=1e300)
            share = -np.expm1(hazards[:, :1] - hazards[:, 1:])
            hazard = np.minimum(hazards[:, :1] - np.log1p(-share * _NODES), 300) + 1e-300
            w = family.log_age(NUMPY, np.log(hazard), s)
            weight = count * np.exp(-hazards[:, :1]) * share * _WEIGHTS
            if model.components:
                weight = weight * np.exp(
                    hazard - cumulative_hazard(family, lives, w + log_scale).sum(-2)
                )
            by_w = (family.log_hazard(NUMPY, w + h, s) - family.log_hazard(NUMPY, w - h, s)) / 2 / h
            by_s = (family.log_hazard(NUMPY, w, s + h) - family.log_hazard(NUMPY, w, s - h)) / 2 / h
            age = np.exp(w + log_scale)[..., None]
            by_effect = (moved[:, None] + row * (age - start[:, None, None])) / age
            scores = [by_w[..., None], (by_w[..., None] - 1) * by_effect + row]
            scores = np.concatenate(scores + [by_s[..., None]] * family.has_shape, -1)
            scores = np.where(weight[..., None] > 0, scores, 0)
            information = information + np.einsum("dn,dni,dnj->dij", weight, scores, scores)
        total = total + np.linalg.slogdet(information)[1] / 2
    return total


def independence_jeffreys(model, data, lives):
    """Jeffreys' prior, less the power of the shape that makes it flat for a regression."""
    return jeffreys(model, data, lives) - (1 + model.clock.effects) * steepness(model, lives)
