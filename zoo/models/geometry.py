"""Coordinates in which every model's posterior is close to a standard normal.

Two maps lead from the sampler's *working* vector to the parameters.

`unfold` starts from *core* coordinates, which are free of units and nearly independent:

- the log of H, the cumulative hazard summed over all units, in place of the scale: given the
  rest it is Gamma(failures, 1) for a Weibull life, and close to that for the others;
- for a series system, the logits of the components' shares of H;
- the log of the shape;
- each effect times the steepness, which is what it does to the hazard; or the log of that;
- the logit of the chance of masking.

`straighten` reaches those from the working vector. The log of a Gamma-like quantity meets a
double-exponential wall on its right, where NUTS diverges, so that side is made a root instead.
"""

import numpy as np

from zoo.lifedata.data import LifeData
from zoo.models import clock as clocks
from zoo.models import likelihood
from zoo.models.backend import NUMPY, Array, Backend, Table, Tables
from zoo.models.model import LifeModel
from zoo.models.parameters import Lives
from zoo.numerics import differences

# A pull toward zero, so that there is a mode even where only a user's prior bounds the posterior.
_PULL = 0.02
_WIDEST_SD = 2.0
_SLIGHT = 0.05
_FARTHEST_GAP = 7.0
_BLOCK_ELEMENTS = 200_000


def layout(model: LifeModel) -> dict[str, slice]:
    """Where each kind of coordinate lies in the vector."""
    lives = max(1, len(model.components))
    masking = [lives if each.dims else 1 for each in model.parameters if each.role == "masking"]
    sizes = {
        "hazard": 1,
        "shares": lives - 1,
        "shape": lives * model.family.has_shape,
        "effect": lives * model.clock.effects,
        "masking": sum(masking),
    }
    ends = np.cumsum(list(sizes.values())).tolist()
    return {
        kind: slice(end - n, end) for (kind, n), end in zip(sizes.items(), ends, strict=True) if n
    }


def dimension(model: LifeModel) -> int:
    return max(part.stop for part in layout(model).values())


def with_scales(model: LifeModel, tables: Tables) -> Tables:
    """The tables, with the further numbers that `unfold` reads."""
    count = tables["rows"]["count"]
    scales = {"log_share": np.log(count / count.sum()), "log_units": np.log(count.sum())}
    if model.clock.effects:
        spread = np.ptp(
            tables["end"]["design"] if model.clock.link else model.clock.design(), axis=0
        )
        scales["log_span"] = np.log(np.where(spread > 0, spread, 1.0))
    return tables | {"scales": scales}


def unfold(
    xp: Backend, model: LifeModel, core: Array, tables: Tables, *, positive: bool
) -> tuple[Lives, Array]:
    """Lives from core coordinates, and the log Jacobian. ``positive`` keeps effects above 0."""
    family, scales = model.family, tables["scales"]
    part = {kind: core[..., where] for kind, where in layout(model).items()}
    log_hazard = part["hazard"] - scales["log_units"]
    if "shares" in part:
        logits = xp.concatenate([part["shares"], xp.zeros_like(log_hazard)], axis=-1)
        log_hazard = log_hazard + logits - xp.logsumexp(logits, -1)[..., None]
    log_shape = family.shape_sign * part["shape"] if "shape" in part else xp.zeros_like(log_hazard)
    log_steepness = family.log_steepness(xp, log_shape)[..., None]

    effect, log_jacobian = None, 0.0
    if "effect" in part:
        size = model.clock.effects
        starts = range(0, size * max(1, len(model.components)), size)
        raw = xp.stack([part["effect"][..., at : at + size] for at in starts], axis=-2)
        log_unit = -log_steepness - scales["log_span"]
        effect = xp.exp(raw + log_unit) if positive else raw * xp.exp(log_unit)
        log_jacobian = (raw + log_unit if positive else log_unit).sum((-2, -1))

    # H is taken as if every unit had one age: the power mean, which is exact for a Weibull life.
    log_age, _ = clocks.read(xp, effect, tables["end"])
    steepness = xp.exp(log_steepness)
    log_mean_age = xp.logsumexp(steepness * log_age + scales["log_share"], -1) / steepness[..., 0]
    w = family.log_age(xp, log_hazard, log_shape)
    log_jacobian = log_jacobian + (log_hazard - family.log_hazard(xp, w, log_shape)).sum(-1)
    return Lives(log_mean_age - w, log_shape, effect, part.get("masking")), log_jacobian


def straighten(xp: Backend, working: Array, frame: Table) -> tuple[Array, Array]:
    """Core coordinates from working ones, and the log Jacobian up to a constant."""
    mixed, log_jacobian = xp.combine(working, frame["mixing"]), 0.0
    if "gap" in frame:
        mixed, log_jacobian = _close_gap(xp, mixed, frame)
    root = frame["anchor"] + mixed / frame["root"]
    log_root = xp.log(xp.softplus(root))
    bent = frame["bent"] > 0
    core = frame["origin"] + xp.where(bent, frame["root"] * log_root, mixed / frame["anchor"])
    return core, log_jacobian + xp.where(bent, -xp.softplus(-root) - log_root, 0.0).sum(-1)


def _close_gap(xp: Backend, mixed: Array, frame: Table) -> tuple[Array, Array]:
    """Stretch by the power 2/3 about a square-root zero of the prior, which cancels the zero."""
    offset = (mixed * frame["gapped"]).sum(-1) - frame["gap"]
    square = offset**2 + 1e-300
    log_stretch = xp.log1p(1 / square) / 6
    moved = mixed + frame["gapped"] * (offset * xp.expm1(log_stretch))[..., None]
    return moved, log_stretch + xp.log1p(-1 / (3 + 3 * square))


def place(xp: Backend, model: LifeModel, working: Array, tables: Tables) -> tuple[Lives, Array]:
    """Lives from the working vector, and the log Jacobian."""
    core, first = straighten(xp, working, tables["frame"])
    lives, second = unfold(xp, model, xp.shaped_like(core, working), tables, positive=model.ordered)
    return lives, first + second


def start(model: LifeModel, data: LifeData) -> np.ndarray:
    core = np.zeros(dimension(model))
    core[0] = np.log(data.failures + 0.5)
    return core


def block_size(model: LifeModel, tables: Tables) -> int:
    """How many points a function that reads every row should take at once, to bound memory."""
    cost = (len(tables["rows"]["count"]) + model.plan.steps) * max(1, len(model.components))
    return max(1, _BLOCK_ELEMENTS // cost)


def frame(model: LifeModel, data: LifeData, tables: Tables) -> Table:
    """The constants of `straighten`, from the posterior's mode and its curvature there."""
    guide, parts = model.guide(), layout(model)
    tables = tables | {"prior": guide.prior_table(data)}

    def log_density(core: np.ndarray) -> np.ndarray:
        lives, log_jacobian = unfold(NUMPY, model, core, tables, positive=model.ordered)
        pull = np.sqrt(1 + core**2).sum(-1)
        if "effect" in parts and model.ordered:
            pull += np.exp(core[:, parts["effect"]]).sum(-1)
        log_posterior = likelihood.total(NUMPY, model.family, lives, tables)
        return log_posterior + guide.log_prior(NUMPY, lives, tables) + log_jacobian - _PULL * pull

    function, size = differences.in_blocks(log_density, block_size(model, tables)), dimension(model)
    mode = np.clip(differences.climb(function, start(model, data), data.failures + 1), -300, 300)
    step = 1e-2 / np.sqrt(data.failures + 1)
    curvature = np.nan_to_num(-differences.hessian(function, mode, step * np.eye(size)) / step**2)
    values, vectors = np.linalg.eigh(np.clip(curvature, -1e30, 1e30))
    covariance = vectors / np.maximum(values, _WIDEST_SD**-2) @ vectors.T
    sd = np.sqrt(np.diag(covariance))

    roots = {"hazard": 2, "shape": model.family.shape_bend, "effect": int(model.ordered)}
    # The odds of something rare are Gamma-like too, when the other outcome is seen often.
    root = np.where((abs(mode) > 1.5) & (abs(mode) - 2 * np.log(sd) > 3), -2 * np.sign(mode), 0)
    for kind in roots.keys() & parts.keys():
        root[parts[kind]] = roots[kind]
    mixing = np.linalg.cholesky(covariance / np.outer(sd, sd) + 1e-10 * np.eye(size))
    constants = {
        # Slight correlations are not worth their arithmetic, which would grow as size squared.
        "mixing": np.where(abs(mixing) < _SLIGHT * np.diag(mixing)[:, None], 0, mixing),
        "anchor": 1 / sd,
        "origin": mode - root * np.log(NUMPY.softplus(1 / sd)),
        "root": np.where(root != 0, root, 1.0),
        "bent": (root != 0).astype(float),
    }
    if (zero := model.prior_zero(data)) is not None:
        at = parts["shape"].start
        softened = np.exp(min((zero - constants["origin"][at]) / root[at], 20))
        gap = root[at] * (softened + NUMPY.log1mexp(-softened) - 1 / sd[at])
        if abs(gap) < _FARTHEST_GAP:
            constants |= {"gap": np.array(gap), "gapped": np.eye(size)[at]}
    return constants
