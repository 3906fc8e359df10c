"""The step that calibration repeats: simulate tests in which a bound is exactly the truth.

A *claim* is that the system's cumulative hazard at use conditions reaches a value at a time; it
fixes a B-life or a reliability. U is the posterior chance that life is no longer than claimed.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from zoo.core import life
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives
from zoo.core.simulation import Rig
from zoo.errors import DataError
from zoo.inference import batch
from zoo.inference.batch import Weighted

_POINTS = 512
# The width, in normal scores of the quantity, of the draws that count as "given" its value.
_NEAR = 0.2
_MOST_BY_NUTS = 0.05


class CannotCalibrate(Exception):
    """The argument is the reason, in words."""


@dataclass(frozen=True)
class Claim:
    hazard: float
    log_time: float
    stress: object = None
    """Another than that of use."""

    def chance(self, model: LifeModel, draws: Weighted) -> np.ndarray:
        held = Weighted(life.at_stress(model, draws.lives, self.stress)[0], draws.weights)
        return held.chance_of_failing(model, self.hazard, self.log_time)

    def log_life(self, model: LifeModel, lives: Lives) -> np.ndarray:
        held = life.at_stress(model, lives, self.stress)[0]
        with np.errstate(all="ignore"):
            return life.log_system_life(model.family, held, np.array([self.hazard]))[..., 0]


def making_true(model: LifeModel, draws: Weighted, claim: Claim) -> Lives:
    """Lives of which the claim is true: otherwise, one test's posterior mean given it."""
    log_life = claim.log_life(model, draws.lives)[:, 0]
    usable = np.flatnonzero((draws.weights[:, 0] > 0) & ~np.isnan(log_life))
    order = usable[log_life[usable].argsort()]
    weights, log_life = draws.weights[order, 0], log_life[order]
    below = (weights.cumsum() - weights / 2).clip(1e-9, 1 - 1e-9)
    score = special.ndtri(below)
    target = score[min(log_life.searchsorted(claim.log_time), len(score) - 1)]
    # The last term evens out the draws, which thin toward the tail.
    weights = weights * np.exp(-(((score - target) / _NEAR) ** 2) / 2 + (score**2 - target**2) / 2)
    near = np.isfinite(log_life) & (weights > 0)
    if not near.any():
        raise CannotCalibrate("that life may well not exist")
    lives = draws.lives[order[near], 0]
    lives = replace(lives, log_scale=lives.log_scale - log_life[near, None])
    mean = lives.map(lambda part: np.average(part, 0, weights[near]))
    # Stretching every component's life by one factor stretches the system's by the same.
    shift = claim.log_time - claim.log_life(model, mean)
    if not np.isfinite(shift):
        raise CannotCalibrate("that life may well not exist")
    return replace(mean, log_scale=mean.log_scale + shift)


def chances(
    rig: Rig, lives: Lives, claim: Claim, tests: int, seed: np.random.SeedSequence, focus: float
) -> np.ndarray:
    """U in each of some simulated tests. It is rough where it is far from ``focus``."""
    model, rng = rig.model, np.random.default_rng(seed)
    if lives.masking is not None:
        rig = replace(rig, masking=special.expit(lives.masking))
    if (simulated := rig.fittable_runs(lives, tests, rng)) is None:
        raise CannotCalibrate("most tests simulated at the bound would be refused as too small")
    proposals = batch.Proposals(model, simulated, rng, lives)
    pilot = proposals.pilot()
    found = claim.chance(model, pilot)
    distance = abs(
        special.ndtri(found.clip(0.002, 0.998)) - special.ndtri(np.clip(focus, 0.002, 0.998))
    )
    unsettled = np.flatnonzero(distance < 0.4 + 4 / np.sqrt(pilot.effective.clip(1e-9)))
    for which, draws in proposals.settled(unsettled, _POINTS):
        found[which], unsettled = claim.chance(model, draws), np.setdiff1d(unsettled, which)
    if len(unsettled) > _MOST_BY_NUTS * tests + 3:
        raise CannotCalibrate("the posteriors of such tests are too irregular to find in bulk")
    for test in map(int, unsettled):
        try:
            # One U among a thousand is not worth longer chains.
            draws = batch.by_nuts(model, simulated, test, int(rng.integers(2**31)), extend=False)[0]
        except DataError:
            continue
        found[test] = claim.chance(model, draws)[0]
    return found
