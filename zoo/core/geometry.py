"""*Core* coordinates, which are free of units and in which a posterior is nearly independent.

- ``hazard``: in place of the scale, the log of H, the cumulative hazard summed over all units.
  Given the rest it is Gamma(failures, 1) for a Weibull life, and close to that for the others.
  A series system adds the logits of the components' shares of H.
- ``shape``: the log of the steepness.
- ``effect``: each effect times the steepness, which is what it does to the hazard; or its log.
- ``masking`` and ``susceptible``: logits.

When the stress changes during the test, failures bunch either because life is steep or
because the effect is, and those coordinates have a bent ridge. So there the effect stands alone,
and the shape is measured against the spread of log age that the effect gives the failures.

Each kind has a function from its coordinates to its part of Lives, and one back. They are the
transforms of the PyMC model's variables, and `unfold` applies them all.
"""

from dataclasses import replace

import numpy as np

from zoo.core import clock as clocks
from zoo.core.backend import NUMPY, Array, Backend, Table, Tables
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives

KINDS = {
    "log_scale": "hazard",
    "log_shape": "shape",
    "effect": "effect",
    "masking": "masking",
    "susceptible": "susceptible",
}
"""From each part of Lives to its kind of coordinate."""
_LEAST_VARIANCE = 1e-8


def layout(model: LifeModel) -> dict[str, slice]:
    """Where each kind of coordinate lies in the vector."""
    lives = max(1, len(model.components))
    masking = [lives if each.dims else 1 for each in model.parameters if each.role == "masking"]
    sizes = {
        "hazard": lives,
        "shape": lives * model.free_shape,
        "effect": lives * model.clock.effects,
        "masking": sum(masking),
        "susceptible": int(model.limited),
    }
    found, end = {}, 0
    for kind, size in sizes.items():
        if size:
            found[kind] = slice(end, end := end + size)
    return found


def dimension(model: LifeModel) -> int:
    return max(part.stop for part in layout(model).values())


def effect_first(model: LifeModel) -> bool:
    clock = model.clock
    return bool(clock.effects and clock.pieces and model.free_shape and model.family.log_location)


def with_scales(model: LifeModel, tables: Tables) -> Tables:
    """The tables, with the further numbers that the coordinates read."""
    rows, end = tables["rows"], tables["end"]
    count = rows["count"]
    batch = count.ndim > 1
    units = count.sum(-1, keepdims=True)
    share, failing = count / units, count * (rows["failed"] + 1e-6)
    scales = {"share": share[:, None] if batch else share, "log_units": np.log(units)}
    if effect_first(model):
        failing = failing / failing.sum(-1, keepdims=True)
        scales["failing"] = failing[:, None] if batch else failing
    if "late" in rows:
        scales["late"] = rows["late"][:, None] if batch else rows["late"]
    if model.clock.effects:
        span: np.ndarray = np.ones(model.clock.effects)
        if "design" in end:
            span = np.ptp(end["design"], axis=-2)
        elif model.clock.links:
            span = np.ptp(end[clocks.SHARED + "design"].reshape(-1, len(span)), axis=0)
        span = np.broadcast_to(span, (*scales["share"].shape[:-1], model.clock.effects))
        scales["log_span"] = np.log(np.where(span > 0, span, 1.0))
    return tables | {"scales": scales}


def _log_unit(xp: Backend, model: LifeModel, log_shape: Array, tables: Tables) -> Array:
    if effect_first(model):
        return -tables["scales"]["log_span"]
    return -model.family.log_steepness(xp, log_shape)[..., None] - tables["scales"]["log_span"]


def effect_from(
    xp: Backend, model: LifeModel, raw: Array, log_shape: Array, tables: Tables, positive: bool
) -> tuple[Array, Array]:
    """Components by effects, and the log Jacobian. ``positive`` keeps them above 0."""
    log_unit = _log_unit(xp, model, log_shape, tables)
    if positive:
        return xp.exp(raw + log_unit), (raw + log_unit).sum((-2, -1))
    return raw * xp.exp(log_unit), (xp.zeros_like(raw) + log_unit).sum((-2, -1))


def effect_to(xp: Backend, model: LifeModel, lives: Lives, tables: Tables, positive: bool) -> Array:
    log_unit = _log_unit(xp, model, lives.log_shape, tables)
    return xp.log(lives.effect) - log_unit if positive else lives.effect / xp.exp(log_unit)


def _log_spread(xp: Backend, model: LifeModel, effect: Array, tables: Tables) -> Array:
    if not effect_first(model):
        return 0.0
    log_age, weight = clocks.read(xp, effect, tables["end"])[0], tables["scales"]["failing"]
    centred = log_age - xp.weigh(log_age, weight)[..., None]
    return xp.log(xp.weigh(centred * centred, weight) + _LEAST_VARIANCE) / 2


def shape_from(xp: Backend, model: LifeModel, raw: Array, effect: Array, tables: Tables) -> Array:
    """The log Jacobian is 0."""
    return model.family.shape_sign * (raw - _log_spread(xp, model, effect, tables))


def shape_to(xp: Backend, model: LifeModel, lives: Lives, tables: Tables) -> Array:
    return model.family.shape_sign * lives.log_shape + _log_spread(xp, model, lives.effect, tables)


def _log_mean_age(xp: Backend, model: LifeModel, lives: Lives, tables: Tables) -> Array:
    """H is taken as if every unit had this age: a power mean, which is exact for a Weibull life."""
    steepness = xp.exp(model.family.log_steepness(xp, lives.log_shape))
    log_age, _ = clocks.read(xp, lives.effect, tables["end"])
    top, scales = xp.constant(log_age).max(-1), tables["scales"]
    powers = xp.exp(steepness[..., None] * (log_age - top[..., None]))
    if "entry" in tables:
        missed = clocks.read(xp, lives.effect, tables["entry"])[0] - log_age
        powers = powers * (1 - scales["late"] * xp.exp(steepness[..., None] * missed))
    return top + xp.log(xp.weigh(powers, scales["share"])) / steepness


def _log_exposed(xp: Backend, lives: Lives, tables: Tables) -> Array:
    """The log of the number of units that can fail."""
    log_units = tables["scales"]["log_units"]
    return log_units if lives.susceptible is None else log_units - xp.softplus(-lives.susceptible)


def _each_unit(
    xp: Backend, model: LifeModel, raw: Array, lives: Lives, tables: Tables
) -> tuple[Array, Array]:
    """The log of the mean unit's cumulative hazard, and its log age over scale."""
    log_hazard = raw[..., :1] - _log_exposed(xp, lives, tables)
    if model.components:
        logits = xp.concatenate([raw[..., 1:], xp.zeros_like(raw[..., :1])], axis=-1)
        log_hazard = log_hazard + logits - xp.logsumexp(logits, -1)[..., None]
    return log_hazard, model.family.log_age(xp, log_hazard, lives.log_shape)


def scale_from(xp: Backend, model: LifeModel, raw: Array, lives: Lives, tables: Tables) -> Array:
    """``lives`` holds the other parts."""
    return _log_mean_age(xp, model, lives, tables) - _each_unit(xp, model, raw, lives, tables)[1]


def scale_jacobian(
    xp: Backend, model: LifeModel, raw: Array, lives: Lives, tables: Tables
) -> Array:
    log_hazard, w = _each_unit(xp, model, raw, lives, tables)
    return (log_hazard - model.family.log_hazard(xp, w, lives.log_shape)).sum(-1)


def scale_to(xp: Backend, model: LifeModel, lives: Lives, tables: Tables) -> Array:
    w = _log_mean_age(xp, model, lives, tables) - lives.log_scale
    each = xp.log(model.family.cumulative_hazard(xp, w, lives.log_shape))
    each = each + _log_exposed(xp, lives, tables)
    if not model.components:
        return each
    total = xp.logsumexp(each, -1)[..., None]
    return xp.concatenate([total, each[..., :-1] - each[..., -1:]], axis=-1)


def unfold(
    model: LifeModel, core: np.ndarray, tables: Tables, *, positive: bool
) -> tuple[Lives, np.ndarray, Tables]:
    """Lives from core coordinates, the log Jacobian, and the tables with the clock read."""
    xp, part = NUMPY, {kind: core[..., where] for kind, where in layout(model).items()}
    hazard, first = part["hazard"], effect_first(model)
    effect, log_jacobian = None, 0.0
    log_shape = model.fixed_log_shape(xp, hazard)
    if "shape" in part and not first:
        log_shape = shape_from(xp, model, part["shape"], None, tables)
    if "effect" in part:
        raw = part["effect"].reshape(*hazard.shape, -1)
        effect, log_jacobian = effect_from(xp, model, raw, log_shape, tables, positive)
        read = {k: clocks.read(xp, effect, tables[k]) for k in tables.keys() & {"end", "entry"}}
        tables = tables | {k: clocks.settled(*found) for k, found in read.items()}
    if first:
        log_shape = shape_from(xp, model, part["shape"], effect, tables)
    lives = Lives(None, log_shape, effect, part.get("masking"), part.get("susceptible"))
    log_jacobian = log_jacobian + scale_jacobian(xp, model, hazard, lives, tables)
    lives = replace(lives, log_scale=scale_from(xp, model, hazard, lives, tables))
    return lives, log_jacobian, tables


def fold(model: LifeModel, lives: Lives, tables: Tables, *, positive: bool) -> np.ndarray:
    """Core coordinates from lives."""
    parts: Table = {"hazard": scale_to(NUMPY, model, lives, tables)}
    if model.free_shape:
        parts["shape"] = shape_to(NUMPY, model, lives, tables)
    if model.clock.effects:
        effect = effect_to(NUMPY, model, lives, tables, positive)
        parts["effect"] = effect.reshape(*effect.shape[:-2], -1)
    parts |= {"masking": lives.masking, "susceptible": lives.susceptible}
    leading = parts["hazard"].shape[:-1]
    every = [np.broadcast_to(parts[k], (*leading, parts[k].shape[-1])) for k in layout(model)]
    return np.concatenate(every, -1)


def start(model: LifeModel, tables: Tables) -> np.ndarray:
    failures = (tables["rows"]["count"] * tables["rows"]["failed"]).sum(-1)
    core = np.zeros((*failures.shape, dimension(model)))
    core[..., 0] = np.log(failures + 0.5)
    if model.limited:
        # Most of those that can fail have done so.
        share = (failures + 0.5) / (tables["rows"]["count"].sum(-1) + 1)
        core[..., 0] += 1
        core[..., -1] = np.log(share / (1 - share)) + 0.2
    return core
