"""The step that calibration repeats: simulate tests in which a bound is exactly the truth.

In each, U is the posterior chance that life is no longer than that bound claims.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from zoo.core.model import LifeModel
from zoo.core.parameters import Values
from zoo.core.simulation import FEWEST_USABLE, Design
from zoo.inference import batch
from zoo.inference.batch import Weighted
from zoo.lifedata.batch import Batch
from zoo.studies.claims import CannotCalibrate, Claim

_POINTS = 256
# About four standard errors of a pilot.
_NEAR = 1.7
_MOST_IRREGULAR = 0.3
_TOO_SMALL = "most tests simulated at the bound would be refused as too small"


def _toward(claim: Claim, model: LifeModel, pilot: Weighted, score: float) -> np.ndarray:
    """For each test, the offset from its centre to the draws at a normal score of the claim."""
    assert pilot.core is not None
    weights, margin = pilot.weights, claim.margin(model, pilot.values)
    margin = np.nan_to_num(margin, posinf=0, neginf=0).clip(-30, 30)
    margin = margin - (weights * margin).sum(0)
    sd = np.sqrt((weights * margin**2).sum(0)).clip(1e-12)
    return score * np.einsum("dt,dtc->tc", weights * margin / sd, pilot.core)


def _chances(proposals: batch.Proposals, claims: Sequence[Claim], focus: np.ndarray) -> np.ndarray:
    """Claims by tests. U is rough where it is far from that claim's ``focus``."""
    model, pilot = proposals.surface.model, proposals.pilot()
    chances = np.array([claim.chance(model, pilot) for claim in claims])
    # On this scale the error of a share is the same at every share.
    gaps = abs(np.arcsin(np.sqrt(chances.clip(0, 1))) - np.arcsin(np.sqrt(focus))[:, None]).min(0)
    unsettled = np.flatnonzero(gaps < _NEAR / np.sqrt(pilot.effective.clip(1e-9)))
    points = _POINTS
    toward = _toward(claims[0], model, pilot, float(special.ndtri(focus).mean()))
    for _ in range(3):
        if len(unsettled):
            draws = proposals.draw(unsettled, points, toward[unsettled])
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
    return _chances(
        batch.Proposals(design.model, simulated, rng, values), [claim], np.array([focus])
    )[0]


@dataclass(frozen=True)
class Tilted:
    """Simulated tests that stand for those under each of some claims; claims by tests."""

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
        focus: np.ndarray,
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
        heights = [
            proposals.surface.log_likelihood(at[None])
            for at in (*sources, *(at for _, at in claims))
        ]
        with np.errstate(all="ignore"):
            weights = 2 * np.exp(np.array(heights[2:]) - np.logaddexp(*heights[:2]))
        chances = _chances(proposals, [claim for claim, _ in claims], focus)
        return cls(chances, np.nan_to_num(weights, posinf=0), at_centre[usable])

    @classmethod
    def joined(cls, parts: Sequence["Tilted"]) -> "Tilted":
        return cls(
            *(
                np.concatenate(arrays, -1)
                for arrays in zip(*(vars(p).values() for p in parts), strict=True)
            )
        )

    def shares(self, scores: np.ndarray) -> np.ndarray:
        """For each claim, the share of its tests in which U is below its own normal score."""
        return (self.weights * self._below(scores)).sum(1) / self.weights.sum(1)

    def excess(self, scores: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """By test: its part in the mean gap between those shares and these."""
        gaps = self.weights * (self._below(scores) - shares[:, None])
        return gaps.mean(0) / self.weights.mean()

    def _below(self, scores: np.ndarray) -> np.ndarray:
        return self.chances <= special.ndtr(scores)[:, None]
