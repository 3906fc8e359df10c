"""From the sampler's position to core coordinates, so that the posterior is near a standard normal.

The log of a Gamma-like quantity meets a double-exponential wall on its right, where NUTS diverges,
so that side is made a root instead.
"""

import numpy as np

from zoo.engine.backend import NUMPY, Array, Backend, Table
from zoo.engine.maximum import peak_of
from zoo.engine.problem import Problem
from zoo.engine.surface import covariance

_SLIGHT = 0.05
_FARTHEST_GAP = 7.0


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


def coordinates(xp: Backend, position: Array, frame: Table, size: int) -> tuple[Array, Array]:
    """`straighten` the first ``size``. The rest are latent effects, which are standard already."""
    core, log_jacobian = straighten(xp, position[..., :size], frame)
    return xp.concatenate([core, position[..., size:]], axis=-1), log_jacobian


def _close_gap(xp: Backend, mixed: Array, frame: Table) -> tuple[Array, Array]:
    """Stretch by the power 2/3 about a square-root zero of the prior, which cancels the zero."""
    offset = (mixed * frame["gapped"]).sum(-1) - frame["gap"]
    square = offset**2 + 1e-300
    log_stretch = xp.log1p(1 / square) / 6
    moved = mixed + frame["gapped"] * (offset * xp.expm1(log_stretch))[..., None]
    return moved, log_stretch + xp.log1p(-1 / (3 + 3 * square))


def frame(problem: Problem) -> Table:
    """The constants of `straighten`, from the posterior's mode and its curvature there."""
    model, data = problem.model, problem.data
    surface, peak = peak_of(model.guide(), model.batch(data), posterior=True)
    mode, spread = np.clip(peak.x, -300, 300), covariance(peak.curvature)
    sd, size = np.sqrt(np.diag(spread)), len(mode)

    # The odds of something rare are Gamma-like too, when the other outcome is seen often.
    root = np.where((abs(mode) > 1.5) & (abs(mode) - 2 * np.log(sd) > 3), -2 * np.sign(mode), 0)
    bends = surface.geometry.vector(lambda step: step.bends())
    root = np.where(np.isnan(bends), root, bends)
    mixing = np.linalg.cholesky(spread / np.outer(sd, sd) + 1e-10 * np.eye(size))
    constants = {
        # Slight correlations are not worth their arithmetic, which would grow as size squared.
        "mixing": np.where(abs(mixing) < _SLIGHT * np.diag(mixing)[:, None], 0, mixing),
        "anchor": 1 / sd,
        "origin": mode - root * np.log(NUMPY.softplus(1 / sd)),
        "root": np.where(root != 0, root, 1.0),
        "bent": (root != 0).astype(float),
    }
    if touching := model.prior_zero(data):
        at, zero = surface.geometry.layout[touching[0].name].start, touching[1]
        softened = np.exp(min((zero - constants["origin"][at]) / root[at], 20))
        gap = root[at] * (softened + NUMPY.log1mexp(-softened) - 1 / sd[at])
        if abs(gap) < _FARTHEST_GAP:
            constants |= {"gap": np.array(gap), "gapped": np.eye(size)[at]}
    return constants
