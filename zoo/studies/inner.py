"""The step that calibration repeats: simulate tests in which a bound is exactly the truth.

In each, U is the posterior chance that life is no longer than that bound claims.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from zoo.core.parameters import Values
from zoo.core.simulation import FEWEST_USABLE, Design
from zoo.inference import batch
from zoo.lifedata.batch import Batch
from zoo.studies.claims import CannotCalibrate, Claim

_POINTS = 256
_MOST_IRREGULAR = 0.3
_TOO_SMALL = "most tests simulated at the bound would be refused as too small"


def _chances(proposals: batch.Proposals, claims: Sequence[Claim], focus: float) -> np.ndarray:
    """Claims by tests. U is rough where it is far from ``focus``."""
    model, pilot = proposals.surface.model, proposals.pilot()
    chances = np.array([claim.chance(model, pilot) for claim in claims])
    scores = special.ndtri(np.append(chances.mean(0), focus).clip(0.002, 0.998))
    unsettled = np.flatnonzero(abs(scores[:-1] - scores[-1]) < 0.25 + 3 / np.sqrt(pilot.effective.clip(1e-9)))
    # Further out in the tail, it takes more points to find a few beyond the claim.
    points = _POINTS * 2 ** int((min(focus, 1 - focus) < np.array([0.008, 0.002])).sum())
    for _ in range(3):
        if len(unsettled):
            draws = proposals.draw(unsettled, points)
            chances[:, unsettled] = [claim.chance(model, draws) for claim in claims]
            unsettled, points = unsettled[draws.effective < batch.ENOUGH * _POINTS], 2 * points
    if len(unsettled) > _MOST_IRREGULAR * chances.shape[1] + 3:
        raise CannotCalibrate("the posteriors of such tests are too irregular to find in bulk")
    return chances


def plain(
    design: Design, values: Values, claim: Claim, tests: int, rng: np.random.Generator, focus: float
) -> np.ndarray:
    """U in each of some independent tests."""
    if (simulated := design.fittable_runs(values, tests, rng)) is None:
        raise CannotCalibrate(_TOO_SMALL)
    return _chances(batch.Proposals(design.model, simulated, rng, values), [claim], focus)[0]


@dataclass(frozen=True)
class Tilted:
    """Simulated tests that stand for those under each of some claims. Arrays are claims by tests."""

    chances: np.ndarray
    weights: np.ndarray
    at_centre: np.ndarray
    """By test: whether it was drawn at the posterior's centre."""

    @classmethod
    def run(
        cls,
        design: Design,
        sources: tuple[Values, Values],
        claims: Sequence[tuple[Claim, Values]],
        tests: int,
        seed: np.random.SeedSequence,
        focus: float,
    ) -> "Tilted":
        """Half are drawn at the bound, and half at the centre, where many look as the real one did.

        Each is weighted by its likelihood under a claim, over the mean of the two that drew them.
        """
        rng = np.random.default_rng(seed)
        simulated = Batch.joined([design.run(at, tests // 2, rng, evenly=True) for at in sources])
        usable, at_centre = design.model.fittable(simulated), np.arange(tests) >= tests // 2
        if usable[~at_centre].mean() < FEWEST_USABLE:
            raise CannotCalibrate(_TOO_SMALL)
        near = Values.joined([at[None] for at in sources])[at_centre[usable].astype(int)]
        proposals = batch.Proposals(design.model, simulated[usable], rng, near)
        heights = [proposals.surface.log_likelihood(at[None]) for at in (*sources, *(at for _, at in claims))]
        with np.errstate(all="ignore"):
            weights = 2 * np.exp(np.array(heights[2:]) - np.logaddexp(*heights[:2]))
        chances = _chances(proposals, [claim for claim, _ in claims], focus)
        return cls(chances, np.nan_to_num(weights, posinf=0), at_centre[usable])

    @classmethod
    def joined(cls, parts: Sequence["Tilted"]) -> "Tilted":
        return cls(*(np.concatenate(arrays, -1) for arrays in zip(*(vars(p).values() for p in parts), strict=True)))

    def scores(self, share: float) -> np.ndarray:
        """For each claim, the normal score of the U below which this share of its tests fall."""
        found = []
        for chances, weights in zip(self.chances, self.weights, strict=True):
            order = chances.argsort()
            below = (weights[order].cumsum() - weights[order] / 2) / weights.sum()
            found.append(np.interp(share, below, chances[order]))
        return special.ndtri(np.clip(found, 1e-6, 1 - 1e-6))

    def excess(self, share: float, scores: np.ndarray) -> np.ndarray:
        """By test: its part in the gap between that share and the one found below some scores."""
        below = self.chances <= special.ndtr(scores)[:, None]
        return (self.weights * (below - share)).mean(0) / self.weights.mean()
