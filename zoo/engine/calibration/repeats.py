"""The step that calibration repeats: simulate tests in which a bound is exactly the truth.

In each, U is the posterior chance that life is no longer than that bound claims. A test with too
few failures has no U, and is given the bound that would be signed for it: if that is above the
truth the test is a miss, and else it is left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from zoo.engine import importance
from zoo.engine.batch import Tests
from zoo.engine.calibration.quantity import CannotCalibrate, Claim, Quantity
from zoo.engine.importance import Weighted
from zoo.engine.model import Design, Model
from zoo.engine.parameters import Values
from zoo.engine.surface import Surface

_POINTS = 256
# About four standard errors of a pilot.
_NEAR = 1.7
_MOST_IRREGULAR = 0.3
# Where few tests have a posterior, up to so many times more are simulated.
_MOST_REDRAWN, _FEWEST_COUNTED = 32, 4


class TooFewFailures(CannotCalibrate):
    """Hardly any test that is simulated at the bound has a posterior."""


def _toward(claim: Claim, model: Model, pilot: Weighted, score: float) -> np.ndarray:
    """For each test, the offset from its centre to the draws at a normal score of the claim."""
    assert pilot.core is not None
    weights, margin = pilot.weights, claim.margin(model, pilot.values)
    margin = np.nan_to_num(margin, posinf=0, neginf=0).clip(-30, 30)
    margin = margin - (weights * margin).sum(0)
    sd = np.sqrt((weights * margin**2).sum(0)).clip(1e-12)
    return score * np.einsum("dt,dtc->tc", weights * margin / sd, pilot.core)


def _chances(
    proposals: importance.Proposals, claims: Sequence[Claim], focus: np.ndarray
) -> np.ndarray:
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
            unsettled, points = unsettled[draws.effective < importance.ENOUGH * _POINTS], 2 * points
    if len(unsettled) > _MOST_IRREGULAR * chances.shape[1] + 3:
        raise CannotCalibrate("the posteriors of such tests are too irregular to find in bulk")
    return chances


@dataclass(frozen=True)
class Tilted:
    """Simulated tests that stand for those under each of some claims; claims by tests."""

    chances: np.ndarray
    """U; or 0 for a test that is a miss whatever the real one's U."""
    weights: np.ndarray
    at_centre: np.ndarray
    """By test: whether it was drawn at the posterior's centre."""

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
        return (self.weights * self._below(scores)).sum(1) / self.weights.sum(1).clip(1e-300)

    def excess(self, scores: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """By test: its part in the mean gap between those shares and these."""
        gaps = self.weights * (self._below(scores) - shares[:, None])
        return gaps.mean(0) / self.weights.mean()

    def error(self, scores: np.ndarray, shares: np.ndarray) -> float:
        """The standard error of the mean of the shares, were the tests independent."""
        excess = self.excess(scores, shares)
        halves = (excess[side] for side in (self.at_centre, ~self.at_centre))
        return np.sqrt(sum(len(half) * half.var() for half in halves if len(half))) / len(excess)

    def _below(self, scores: np.ndarray) -> np.ndarray:
        return self.chances <= special.ndtr(scores)[:, None]


@dataclass(frozen=True)
class Repeats:
    """The real test, and how to run it again for one bound."""

    design: Design
    observed: Tests
    quantity: Quantity
    level: float

    def claimed_without_posterior(self, tests: Tests) -> np.ndarray:
        """By test: the log of the bound signed if it has too few failures; else minus infinity."""
        return self.quantity.without_posterior(self.design.model, tests, self.level)

    def _simulated(
        self, sources: tuple[Values, Values], tests: int, rng: np.random.Generator
    ) -> tuple[Tests, np.ndarray]:
        """Half at each source, and enough that about half of ``tests`` have a posterior."""
        design, times = self.design, 1
        while True:
            halves = [design.run(at, times * tests // 2, rng, evenly=True) for at in sources]
            simulated = Tests.joined(halves)
            fittable = design.model.fittable(simulated)
            most = min(_MOST_REDRAWN, design.block // tests)
            if fittable.sum() >= 0.35 * tests or 2 * times > most:
                return simulated, fittable
            times *= 2

    def tilted(
        self,
        sources: tuple[Values, Values],
        truths: Sequence[tuple[float, Values]],
        tests: int,
        seed: np.random.SeedSequence,
        focus: np.ndarray,
    ) -> Tilted:
        """Half are drawn at the bound, and half at the centre, where many look as the real one did.

        Each is weighted by its likelihood under a truth, over the mean of the two that drew them.
        A truth is the log of a trial bound, with values at which the quantity equals it.
        """
        model, rng = self.design.model, np.random.default_rng(seed)
        simulated, fittable = self._simulated(sources, tests, rng)
        at_centre = np.arange(len(simulated)) >= len(simulated) // 2
        logs, points = np.array([log for log, _ in truths]), [*sources, *(x for _, x in truths)]
        claimed = np.full(len(simulated), -np.inf)
        claimed[~fittable] = self.claimed_without_posterior(simulated[~fittable])
        missed = claimed > logs.min()
        if (fittable | missed)[~at_centre].sum() < min(_FEWEST_COUNTED, tests / 8):
            raise TooFewFailures("hardly any test like this one would have enough failures")

        def heights(surface: Surface) -> np.ndarray:
            return np.array([surface.log_likelihood(at[None]) for at in points])

        def weights(heights: np.ndarray) -> np.ndarray:
            with np.errstate(all="ignore"):
                ratio = np.exp(heights[2:] - np.logaddexp(*heights[:2]))
            return np.nan_to_num(2 * ratio * tests / len(simulated), posinf=0)

        parts = []
        if fittable.any():
            near = Values.joined([at[None] for at in sources])[at_centre[fittable].astype(int)]
            proposals = importance.Proposals(model, simulated[fittable], rng, near)
            chances = _chances(proposals, [Claim(self.quantity, log) for log in logs], focus)
            theirs = heights(proposals.surface)
            if self.observed.is_discrete:
                # A test with the very outcome of the real one looks just as good.
                ours = heights(Surface.of(model, self.observed, posterior=True))
                chances[:, np.isclose(theirs, ours, 1e-10, 0).all(0)] = 0
            parts.append(Tilted(chances, weights(theirs), at_centre[fittable]))
        if missed.any():
            theirs = heights(Surface.of(model, simulated[missed], posterior=False))
            counted = weights(theirs) * (claimed[missed] > logs[:, None])
            parts.append(Tilted(np.zeros(counted.shape), counted, at_centre[missed]))
        return Tilted.joined(parts)
