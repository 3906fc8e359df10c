"""The step that calibration repeats: tests that stand for those in which a bound is the truth.

In each, U is the posterior chance that the quantity is no greater than that bound. The tests that
matter are the few that look as good as the real one did, and those are common among tests run at
the posterior's centre. So half are run there, and serve every quantity of the model, and half at
the bound itself. Each is weighted by its likelihood under the bound, over that of the two together.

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
from zoo.engine.calibration.quantity import CannotCalibrate, Claim
from zoo.engine.importance import Weighted
from zoo.engine.model import Design
from zoo.engine.parameters import Values
from zoo.engine.surface import Surface

# About four standard errors of a pilot.
_NEAR = 1.7
_POINTS, _MOST_IRREGULAR = 256, 0.3
# Where few tests have a posterior, up to so many times more are simulated.
_MOST_REDRAWN, _FEWEST_COUNTED = 32, 4
_EDGE_TESTS = 512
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
    """Some tests run at one source, with their posteriors."""

    def __init__(self, design: Design, source: Values, size: int, seed: Sequence[int]) -> None:
        """It stands for ``size`` tests, and holds more if few of them have a posterior."""
        self.model, self.seed = design.model, seed
        rng, self.run = np.random.default_rng(seed), size
        while True:
            tests = design.run(source, self.run, rng, evenly=True)
            fittable = self.model.fittable(tests)
            most = min(_MOST_REDRAWN * size, design.block)
            if fittable.sum() >= 0.35 * size or 2 * self.run > most:
                break
            self.run *= 2
        self.thin, self.surfaces = tests[~fittable], []
        self.proposals = None
        if fittable.any():
            self.proposals = importance.Proposals(self.model, tests[fittable], rng, source[None])
            self.pilot = self.proposals.pilot()
            self.surfaces.append(self.proposals.surface)
        if len(self.thin):
            self.surfaces.append(Surface.of(self.model, self.thin, posterior=False))

    @property
    def numbers(self) -> int:
        """About how many it holds."""
        return self.pilot.weights.size * 3 * self.proposals.centre.shape[1] if self.proposals else 0

    def heights(self, points: Values) -> np.ndarray:
        """Points by tests, the thin ones last: the log-likelihood."""
        return np.concatenate([surface.log_likelihood(points) for surface in self.surfaces], 1)

    def chances(self, claims: Sequence[Claim], focus: np.ndarray, rough: bool) -> np.ndarray:
        """U, claims by tests with a posterior. It is rough where it is far from a claim's focus."""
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
    """A block's tests, as they stand for those under each of some claims; claims by tests."""

    misses: np.ndarray
    counted: np.ndarray
    weights: np.ndarray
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
        heights = block.heights(points)
        with np.errstate(all="ignore"):
            either = np.logaddexp(*heights[:2]) - np.log(2)
            weights = np.nan_to_num(np.exp(heights[2:] - either) * size / block.run, posinf=0)
        misses = block.chances(trial.claims, trial.focus, trial.rough) < trial.focus[:, None]
        if self.observed.is_discrete:
            # A test with the very outcome of the real one looks just as good.
            ours = self._real.log_likelihood(points)
            misses |= np.isclose(heights[:, : misses.shape[1]], ours, 1e-10, 0).all(0)
        signed = trial.claims[0].quantity.without_posterior(model, block.thin, self.level)
        too_high = np.array([signed > claim.log for claim in trial.claims])
        counted = np.hstack([np.ones_like(misses), too_high])
        return Tilted(np.hstack([misses, too_high]), counted, weights, size, at_centre)


@dataclass(frozen=True)
class MissRates:
    """For each claim, the share of its tests that miss, among those that count."""

    shares: np.ndarray
    error: float
    """The standard error of their mean."""
    tests: int

    @classmethod
    def of(cls, blocks: Sequence[Tilted]) -> "MissRates":
        tests = sum(block.size for block in blocks)
        if sum(block.counted[0].sum() for block in blocks) < _FEWEST_COUNTED:
            raise TooFewFailures("hardly any test like this one would have enough failures")
        counted = np.sum([(b.weights * b.counted).sum(1) for b in blocks], 0).clip(1e-300)
        shares = np.sum([(b.weights * b.misses).sum(1) for b in blocks], 0) / counted

        def influence(block: Tilted) -> np.ndarray:
            excess = block.misses - shares[:, None] * block.counted
            return (block.weights * excess / counted[:, None]).mean(0)

        # As if the tests were independent. Sobol numbers do little better on a count of misses.
        sides = (
            np.concatenate([influence(block) for block in blocks if block.at_centre == at_centre])
            for at_centre in (True, False)
        )
        variance = sum(len(side) * side.var() for side in sides)
        return cls(shares, float(np.sqrt(variance)), tests)
