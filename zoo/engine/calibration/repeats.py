"""The step that calibration repeats: tests that stand for those in which a bound is the truth.

In each, U is the posterior chance that the quantity is no greater than that bound. The tests that
matter are the few that look as good as the real one did, and those are common among tests run at
the posterior's centre. So most are run there, and serve every quantity of the model. A few more are
run at the bound itself. Each is weighted by its likelihood under the bound, over that of the two
together.

A test with too few failures has no U, and is given the bound that would be signed for it: if that
is above the truth the test is a miss, and else it is left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from zoo.engine import importance
from zoo.engine.calibration.quantity import CannotCalibrate, Claim
from zoo.engine.importance import Weighted
from zoo.engine.model import Design
from zoo.engine.parameters import Values
from zoo.engine.surface import Surface

# About four standard errors of a pilot.
_NEAR = 1.7
_MOST_IRREGULAR, _FEWEST_EFFECTIVE = 0.3, 38
# Where few tests have a posterior, up to so many times more are simulated.
_MOST_REDRAWN, _FEWEST_COUNTED = 32, 4
_MOST_KEPT = 20_000_000
"""Numbers among the draws that are kept for the next quantity. Others are drawn again."""


class TooFewFailures(CannotCalibrate):
    """Hardly any test that is simulated at the bound has a posterior."""


class Block:
    """Some tests run at one source, with their posteriors."""

    def __init__(self, design: Design, source: Values, size: int, seed: Sequence[int]) -> None:
        """It stands for ``size`` tests, and holds more if few of them have a posterior."""
        self.model, self.size, self.seed = design.model, size, seed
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
        self._closer: list[list[tuple[np.ndarray, Weighted]]] = [[], [], []]

    def heights(self, points: Sequence[Values]) -> np.ndarray:
        """Points by tests, the thin ones last: the log-likelihood."""
        stacked = Values.joined([point[None, None] for point in points])
        return np.concatenate([surface.log_likelihood(stacked) for surface in self.surfaces], 1)

    def chances(self, claims: Sequence[Claim], focus: np.ndarray, points: int) -> np.ndarray:
        """U, claims by tests with a posterior. It is rough where it is far from a claim's focus."""
        if self.proposals is None:
            return np.zeros((len(claims), 0))
        chances = np.array([claim.chance(self.model, self.pilot) for claim in claims])
        # On this scale the error of a share is the same at every share.
        gaps = abs(np.arcsin(np.sqrt(chances.clip(0, 1))) - np.arcsin(np.sqrt(focus))[:, None]).min(
            0
        )
        unsettled = gaps < _NEAR / np.sqrt(self.pilot.effective.clip(1e-9))
        for turn, parts in enumerate(self._closer):
            new = np.setdiff1d(
                np.flatnonzero(unsettled), [at for which, _ in parts for at in which]
            )
            if len(new):
                rng = np.random.default_rng([*self.seed, turn + 1])
                parts.append((new, self.proposals.draw(new, points << turn, rng)))
            for which, draws in parts:
                if (wanted := unsettled[which]).any():
                    which, draws = which[wanted], draws if wanted.all() else draws[wanted]
                    chances[:, which] = [claim.chance(self.model, draws) for claim in claims]
                    unsettled[which] = draws.effective < _FEWEST_EFFECTIVE
        if unsettled.sum() > _MOST_IRREGULAR * len(unsettled) + 3:
            raise CannotCalibrate("the posteriors of such tests are too irregular to find in bulk")
        return chances


@dataclass(frozen=True)
class Tilted:
    """A block's tests, as they stand for those under each of some claims; claims by tests."""

    misses: np.ndarray
    counted: np.ndarray
    weights: np.ndarray
    """Over all the blocks of a set, they add up to about the number of tests that it stands for."""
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
    share_at_source: float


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
        return Repeats, tuple(vars(replace(self, _kept={})).values())

    @property
    def _points(self) -> int:
        """Draws for a close look at one test's posterior."""
        rare, wide = (
            min(self.level, 1 - self.level) < 0.03,
            len(self.design.model.parameters.labels) > 4,
        )
        return 256 << (wide + rare)

    def tilted(self, trial: Trial, at_centre: bool, size: int, key: tuple[int, ...]) -> Tilted:
        """Of the block that a key names."""
        model, name = self.design.model, (int(at_centre), size, *key)
        if (block := self._kept.get(name)) is None:
            block = Block(
                self.design, self.centre if at_centre else trial.source, size, [self.seed, *name]
            )
            held = (
                len(self._kept)
                * size
                * 2
                * self._points
                * sum(p.size for p in model.parameters.estimated)
            )
            if at_centre and held < _MOST_KEPT:
                self._kept[name] = block
        points = [trial.source, self.centre, *trial.truths]
        heights, share = block.heights(points), trial.share_at_source
        with np.errstate(all="ignore"):
            either = np.logaddexp(np.log(share) + heights[0], np.log1p(-share) + heights[1])
            weights = np.nan_to_num(np.exp(heights[2:] - either) * size / block.run, posinf=0)
        misses = block.chances(trial.claims, trial.focus, self._points) < trial.focus[:, None]
        if self.observed.is_discrete:
            # A test with the very outcome of the real one looks just as good.
            real = Surface.of(model, self.observed, posterior=True)
            ours = real.log_likelihood(Values.joined([point[None, None] for point in points]))
            misses |= np.isclose(heights[:, : misses.shape[1]], ours, 1e-10, 0).all(0)
        signed = trial.claims[0].quantity.without_posterior(model, block.thin, self.level)
        too_high = np.array([signed > claim.log for claim in trial.claims])
        counted = np.hstack([np.ones_like(misses), too_high])
        return Tilted(np.hstack([misses, too_high]), counted, weights, size, at_centre)


@dataclass(frozen=True)
class Shares:
    """For each claim, the share of its tests that miss, among those that count."""

    shares: np.ndarray
    error: float
    """The standard error of their mean."""
    tests: int

    @classmethod
    def of(cls, blocks: Sequence[Tilted]) -> "Shares":
        tests = sum(block.size for block in blocks)
        every, counted, missed = (
            sum((block.weights * marked(block)).sum(1) for block in blocks) / tests
            for marked in (lambda _: 1, lambda b: b.counted, lambda b: b.misses)
        )
        if sum(block.counted[0].sum() for block in blocks) < _FEWEST_COUNTED:
            raise TooFewFailures("hardly any test like this one would have enough failures")
        # The weights have a mean of 1, so only the share that is left out needs their total.
        counting = (np.asarray(counted) / np.maximum(every, 1e-300)).clip(1e-300)
        shares = missed / counting

        def influence(block: Tilted) -> np.ndarray:
            left_out = shares[:, None] * (block.counted - counting[:, None])
            return (block.weights * (block.misses - left_out) / counting[:, None]).mean(0)

        variance = 0.0
        for at_centre in (True, False):
            if not (parts := [influence(b) for b in blocks if b.at_centre == at_centre]):
                continue
            pooled = np.concatenate(parts)
            independent = len(pooled) * pooled.var()
            if len(parts) < 6:
                variance += independent
                continue
            # Sobol numbers do better than independent ones, by as much as the blocks show.
            sums = np.array([part.sum() - len(part) * pooled.mean() for part in parts])
            variance += np.clip(len(parts) * sums.var(ddof=1), independent / 2, independent)
        return cls(shares, float(np.sqrt(variance) / tests), tests)
