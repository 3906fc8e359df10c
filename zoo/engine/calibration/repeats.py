"""The step that calibration repeats: tests that stand for those in which a bound is the truth.

In each, U is the posterior chance that the quantity is no greater than that bound. The tests that
matter are the few that look as good as the real one did, and those are common among tests run at
the posterior's centre. So half are run there, and serve every quantity of the model, and half at
the bound itself. Each is weighted by its likelihood under the bound, over that of the two together.

To simulate a test is cheap and to fit it is dear, so only a few are fitted. The rest are predicted
from their likelihoods, as `prediction` describes.

A test with too few failures has no U, and is given the bound that would be signed for it: if that
is above the truth the test is a miss, and else it is left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from zoo.engine import importance
from zoo.engine.calibration import prediction
from zoo.engine.calibration.quantity import CannotCalibrate, Claim
from zoo.engine.importance import Weighted
from zoo.engine.model import Design
from zoo.engine.parameters import Values
from zoo.engine.surface import Surface

CROWD = 8
"""So many tests are simulated for each that is fitted."""
# About four standard errors of a pilot.
_NEAR = 1.7
_POINTS, _MOST_IRREGULAR = 256, 0.3
# Where few tests have a posterior, up to so many times more are simulated.
_MOST_REDRAWN, _FEWEST_COUNTED = 32, 4
_EDGE_TESTS = 512
_ALIKE = 0.03
"""Two log-likelihoods whose difference varies less than this are those of one outcome."""
_MOST_KEPT = 20_000_000
"""Numbers among the draws that are kept for the next quantity. Others are drawn again."""


class TooFewFailures(CannotCalibrate):
    """Hardly any test that is simulated at the bound has a posterior."""


def _toward(margin: np.ndarray, pilot: Weighted, score: float) -> np.ndarray:
    """For each test, the offset from its centre to the draws at a normal score of a margin."""
    assert pilot.core is not None
    weights, margin = pilot.weights, np.nan_to_num(margin, posinf=0, neginf=0).clip(-30, 30)
    margin = margin - (weights * margin).sum(0)
    sd = np.sqrt((weights * margin**2).sum(0)).clip(1e-12)
    return score * np.einsum("dt,dtc->tc", weights * margin / sd, pilot.core)


class Block:
    """Some tests run at one source, and the posteriors of the first few that have one."""

    def __init__(self, design: Design, source: Values, size: int, seed: Sequence[int]) -> None:
        """It stands for CROWD times ``size`` tests, and holds more if few have a posterior."""
        self.model, self.seed = design.model, seed
        rng, self.run = np.random.default_rng(seed), CROWD * size
        while True:
            tests = design.run(source, self.run, rng, evenly=True)
            fittable = self.model.fittable(tests)
            most = min(_MOST_REDRAWN * size, design.block)
            if fittable.sum() >= 0.35 * size or 2 * self.run > most:
                break
            self.run *= 2
        tests = tests[np.argsort(~fittable, kind="stable")]
        self.fittable, self.thin = int(fittable.sum()), tests[int(fittable.sum()) :]
        self.surface, self.proposals = Surface.of(self.model, tests, posterior=False), None
        if self.fittable:
            fitted = tests[: min(size, self.fittable)]
            self.proposals = importance.Proposals(self.model, fitted, rng, source[None])
            self.pilot = self.proposals.pilot()

    @property
    def numbers(self) -> int:
        """About how many it holds."""
        drawn = self.pilot.weights.size * self.proposals.centre.shape[1] if self.proposals else 0
        return 3 * (drawn + self.run * self.surface.cost)

    def chances(self, claims: Sequence[Claim], focus: np.ndarray, rough: bool) -> np.ndarray:
        """U, claims by the tests that are fitted. It is rough far from a claim's focus."""
        if self.proposals is None:
            return np.zeros((len(claims), 0))
        model, pilot = self.model, self.pilot
        margins = [claim.margin(model, pilot.values) for claim in claims]
        chances = np.array([(pilot.weights * (margin <= 0)).sum(0) for margin in margins])
        if rough:
            return chances
        # On this scale the error of a share is the same at every share.
        gaps = abs(np.arcsin(np.sqrt(chances.clip(0, 1))) - np.arcsin(np.sqrt(focus))[:, None]).min(
            0
        )
        unsettled = np.flatnonzero(gaps < _NEAR / np.sqrt(pilot.effective.clip(1e-9)))
        proposals = self.proposals.copy(np.random.default_rng([*self.seed, 1]))
        toward = _toward(margins[0], pilot, float(special.ndtri(focus.clip(1e-9, 1 - 1e-9)).mean()))
        for points in (_POINTS, 2 * _POINTS, 4 * _POINTS):
            if len(unsettled):
                draws = proposals.draw(unsettled, points, toward[unsettled])
                chances[:, unsettled] = [claim.chance(model, draws) for claim in claims]
                unsettled = unsettled[draws.effective < importance.ENOUGH * _POINTS]
        if len(unsettled) > _MOST_IRREGULAR * chances.shape[1] + 3:
            raise CannotCalibrate("such tests are too irregular to fit in bulk")
        return chances


@dataclass(frozen=True)
class Tilted:
    """A block's tests, as they stand for those under each of some claims; claims by tests.

    First come those that were fitted, then the others with a posterior, and then those with none.
    """

    weights: np.ndarray
    counted: np.ndarray
    scores: np.ndarray
    """Of those fitted: the normal score of U, less the real test's. Below zero is a miss."""
    features: np.ndarray
    """Tests with a posterior by features, from which a score is predicted."""
    size: int
    at_centre: bool


@dataclass(frozen=True)
class Trial:
    """Claims to try, and where the tests for them are run."""

    claims: Sequence[Claim]
    truths: Sequence[Values]
    """Values of which each claim is true."""
    focus: np.ndarray
    """For each claim, the U of the real test."""
    source: Values
    probes: Values
    """Draws at which each test's likelihood is found, to predict its score."""
    rough: bool = False
    """Whether a first look at each posterior will do. Its noise errs toward a lower bound."""


@dataclass
class Repeats:
    """The real test, and how to run it again."""

    design: Design
    observed: Any
    level: float
    seed: int
    centre: Values
    _kept: dict[tuple[int, ...], Block] = field(default_factory=dict)

    def __reduce__(self) -> tuple:
        """Another process draws again what it needs."""
        return Repeats, (self.design, self.observed, self.level, self.seed, self.centre)

    @cached_property
    def _real(self) -> Surface:
        return Surface.of(self.design.model, self.observed, posterior=True)

    @cached_property
    def thin_at_centre(self) -> Any:
        return self.thin_at(self.centre)

    def thin_at(self, values: Values) -> Any:
        """Those among some tests that have no posterior."""
        design, rng = self.design, np.random.default_rng([self.seed, 4])
        tests = design.run(values, min(_EDGE_TESTS, design.block), rng)
        return tests[~design.model.fittable(tests)]

    def tilted(self, trial: Trial, at_centre: bool, size: int, key: tuple[int, ...]) -> Tilted:
        """Of the block that a key names."""
        model, name = self.design.model, (int(at_centre), size, *key)
        if (block := self._kept.get(name)) is None:
            block = Block(
                self.design, self.centre if at_centre else trial.source, size, [self.seed, *name]
            )
            if at_centre and (len(self._kept) + 1) * block.numbers < _MOST_KEPT:
                self._kept[name] = block
        points = Values.joined([x[None, None] for x in (trial.source, self.centre, *trial.truths)])
        points = Values.joined([points, trial.probes[:, None]])
        heights = block.surface.at_each(points)
        with np.errstate(all="ignore"):
            either = np.logaddexp(*heights[:2]) - np.log(2)
            under_each = heights[2 : 2 + len(trial.truths)]
            weights = np.nan_to_num(
                np.exp(under_each - either) * CROWD * size / block.run, posinf=0
            )
            gains = np.delete(heights, np.s_[2 : 2 + len(trial.truths)], 0)[1:] - heights[0]
        chances = block.chances(trial.claims, trial.focus, trial.rough)
        scores = prediction.scores(chances, trial.focus[:, None])
        if self.observed.is_discrete:
            # A test with the real one's likelihood, or all but, looks just as good.
            with np.errstate(invalid="ignore"):
                apart = heights[:, : scores.shape[1]] - self._real.log_likelihood(points)
                same = np.ptp(apart, axis=0) < _ALIKE
            scores = np.where(same, np.minimum(scores, -1e-9), scores)
        signed = trial.claims[0].quantity.without_posterior(model, block.thin, self.level)
        too_high = np.array([signed > claim.log for claim in trial.claims])
        counted = np.hstack([np.ones((len(scores), block.fittable), bool), too_high])
        return Tilted(weights, counted, scores, gains.T[: block.fittable], CROWD * size, at_centre)


@dataclass(frozen=True)
class MissRates:
    """For each claim, the share of its tests that miss, among those that count."""

    shares: np.ndarray
    error: float
    """The standard error of their mean."""
    tests: int

    @classmethod
    def of(cls, blocks: Sequence[Tilted]) -> "MissRates":
        """Each test adds its predicted chance, and each that was fitted corrects for the rest."""
        tests = sum(block.size for block in blocks)
        if sum(block.counted[0].sum() for block in blocks) < _FEWEST_COUNTED:
            raise TooFewFailures("hardly any test like this one would have enough failures")
        chances = prediction.chances([b.features for b in blocks], [b.scores for b in blocks])
        counted = np.sum([(b.weights * b.counted).sum(1) for b in blocks], 0).clip(1e-300)
        misses = []
        for block, chance in zip(blocks, chances, strict=True):
            fitted, each = block.scores.shape[1], 1.0 * block.counted
            each[:, : chance.shape[1]] = chance
            surprise = (block.scores < 0) - chance[:, :fitted]
            each[:, :fitted] += surprise * chance.shape[1] / max(fitted, 1)
            misses.append(each)
        shares = np.sum([(b.weights * x).sum(1) for b, x in zip(blocks, misses, strict=True)], 0)
        shares = shares / counted

        def influence(block: Tilted, missed: np.ndarray) -> np.ndarray:
            excess = missed - shares[:, None] * block.counted
            return (block.weights * excess / counted[:, None]).mean(0)

        # As if the tests were independent. Sobol numbers do little better on a count of misses.
        pairs = list(zip(blocks, misses, strict=True))
        sides = (
            np.concatenate([influence(*pair) for pair in pairs if pair[0].at_centre == at_centre])
            for at_centre in (True, False)
        )
        variance = sum(len(side) * side.var() for side in sides)
        return cls(shares, float(np.sqrt(variance)), tests)
