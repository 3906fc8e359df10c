"""The bound that needs no lifetime.

If r units have failed by an age and s others were watched to it, the share failed by then is at
most a quantile of Beta(r + 1, s). No credit is taken for a slope that is unknown: a unit counts at
its own time if it was never under milder stress than use, and else it is no survivor.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from zoo.engine.backend import NUMPY
from zoo.engine.parameters import Values
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression import known
from zoo.models.common.regression.terms import Predictor
from zoo.models.common.use import Use
from zoo.observations.batch import Batch

if TYPE_CHECKING:
    from zoo.models.lives.quantities import LifeQuantity

_RANGE_DRAWS, _MOST_ELEMENTS = 1024, 4_000_000
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Binomial:
    """Arrays are tests by draws by rows. There is one draw, unless a slope has a range."""

    alive: np.ndarray
    """The time at use conditions to which each row's units are known to have run."""
    failures: np.ndarray
    """How many of them failed then, or before the next inspection."""
    watched: np.ndarray
    """How many count as survivors until then."""
    exact: np.ndarray
    """Whether their failure was seen as it happened."""
    age: float
    """Of a survivor. The chance that it lasts longer is at least that of a new unit doing so."""

    @classmethod
    def of(cls, model: AgeingModel, tests: Batch, use: Use) -> "Binomial":
        """The use gives a level for each factor, and units of other levels play no part."""
        exposure, own = tests.exposure, _of_its_levels(model, tests, use)
        counts = _compares(model, tests, use, side=1)
        if exposure.entry is not None:
            counts &= exposure.entry == 0
        # A summary does not say when its failures came, so they count from the start.
        alive = np.where(tests.summarised(), 0.0, tests.alive)
        units = tests.count * own
        return cls(
            _at_use(model, tests, alive, use),
            (units * tests.failed)[:, None],
            (units * counts)[:, None],
            (tests.failed & (alive == tests.time))[:, None],
            use.age,
        )

    def _counts(self, time: np.ndarray, *, at_too: bool) -> tuple[np.ndarray, np.ndarray]:
        """Failures before a time for each test, or ``at_too`` at it; and survivors."""
        time = time[:, None, None]
        ended = (self.alive < time) | (at_too & self.exact & (self.alive == time))
        return (self.failures * ended).sum(-1), (self.watched * ~ended).sum(-1)

    def b_life(self, fraction: float, level: float) -> np.ndarray:
        """By test: the greatest time short of which the share failed is shown to be within this."""
        tests = np.arange(len(self.alive))
        times = np.sort(np.c_[np.zeros(len(tests)), self.alive.reshape(len(tests), -1)])
        shown, not_shown = np.zeros(len(tests), int), np.full(len(tests), times.shape[1])
        while (not_shown - shown > 1).any():
            middle = (shown + not_shown) // 2
            counts = self._counts(times[tests, middle], at_too=False)
            holds = _confidence(*counts, fraction) >= level - _ROUNDING
            shown, not_shown = np.where(holds, middle, shown), np.where(holds, not_shown, middle)
        return (times[tests, shown] - self.age).clip(0)

    def longest(self, level: float) -> float:
        """Of one test: the time beyond which it shows nothing. A range leaves that blurred."""
        by_draw = np.where(self.watched > 0, self.alive, 0).max(-1)[0]
        return max(float(np.quantile(by_draw, (1 - level) / 2)) - self.age, 0.0)

    def hazard_seen(self, time: float) -> float:
        """Of one test: the cumulative hazard that the plain share failed by a time gives."""
        failed, survived = self._counts(np.array([time + self.age]), at_too=True)
        return float(np.log1p(failed / survived.clip(1)).mean())

    def share_failed(self, time: float, level: float) -> np.ndarray:
        """By test: the upper bound on the share failed by a time. It is 1 if nothing is shown."""
        from scipy.optimize import brentq

        failed, survived = self._counts(np.full(len(self.alive), time + self.age), at_too=True)
        if failed.shape[1] == 1:
            bound = special.betaincinv(failed + 1, survived.clip(1), level)
            return np.where(survived > 0, bound, 1.0)[:, 0]

        def mixed(failed: np.ndarray, survived: np.ndarray) -> float:
            if _confidence(failed, survived, 1.0) <= level:
                return 1.0
            return brentq(lambda x: _confidence(failed, survived, x) - level, 0, 1, xtol=1e-15)

        return np.array(list(map(mixed, failed, survived)))


def _confidence(failed: np.ndarray, survived: np.ndarray, share: float) -> np.ndarray:
    """That no more than a share fail, averaged over the last axis."""
    return (special.betainc(failed + 1, survived.clip(1), share) * (survived > 0)).mean(-1)


def life_at_most(model: AgeingModel, test: Batch, quantity: "LifeQuantity", level: float) -> float:
    """Of one test: the least time by which more than a B-life's share is shown to fail.

    Only units that were never under harsher stress than use count, unless the slope is known. One
    that left early is taken never to fail.
    """
    use, fraction = quantity.use, quantity.fraction
    counts = _of_its_levels(model, test, use) * test.count[0]
    failures = counts * test.failed[0] * _compares(model, test, use, side=-1)[0]
    started = _compares(model, replace(test, time=test.time * _ROUNDING), use, side=-1)[0]
    if fraction is None or use.age or not failures.any():
        return np.inf
    latest = _at_use(model, test, test.time, use, slowest=False)[0].max(0)
    order = latest.argsort()
    failed, units = failures[order].cumsum(), counts @ started
    shown = (failed > 0) & (
        special.betainc(failed.clip(1), units - failed + 1, fraction) < 1 - level
    )
    return float(latest[order][shown.argmax()]) if shown.any() else np.inf


def _of_its_levels(model: AgeingModel, tests: Batch, use: Use) -> np.ndarray:
    """Which rows have the use's level of every factor."""
    own, clock = np.ones(tests.time.shape[1], bool), model.clock
    for factor, level in (*zip(clock.factors, use.levels, strict=True), (clock.lots, use.lot)):
        if factor and level is not None:
            own &= factor.codes(tests.exposure) == level
    return own


def _compares(model: AgeingModel, tests: Batch, use: Use, side: int) -> np.ndarray:
    """Tests by rows: whether the units aged at least as fast as the known terms say, throughout;
    or with a ``side`` of -1, at most as fast.
    """
    clock = model.clock
    wanted = np.tile(use.condition, (len(use.visited), 1))
    wanted[:, : use.visited.shape[1]] = use.visited

    def suffices(conditions: np.ndarray) -> np.ndarray:
        def gaps(predictor: Predictor) -> np.ndarray:
            return predictor.design(conditions)[..., None, :] - predictor.design(wanted)

        speed, unknown = gaps(clock.speed), known.unknown_columns(model.beliefs, clock.speed)
        harsher = np.where(clock.speed.ordered, side * speed >= -_ROUNDING, abs(speed) <= _ROUNDING)
        same_shape = abs(gaps(clock.shape)) <= _ROUNDING
        return (harsher | ~unknown).all((-2, -1)) & same_shape.all((-2, -1))

    if (pieces := clock.pieces) is None:
        return suffices(clock.conditions_at(tests.time, tests.exposure))
    milder = ~(suffices(pieces.first) & suffices(pieces.last))
    first_milder = np.where(milder, pieces.start, np.inf).min(1)
    return tests.time <= first_milder[clock.history(tests.exposure)]


def _at_use(
    model: AgeingModel, tests: Batch, time: np.ndarray, use: Use, slowest: bool = True
) -> np.ndarray:
    """Tests by draws by rows: times on test as times under a use, with unknown slopes at zero."""
    clock, exposure = model.clock, tests.exposure
    if not clock.speed:
        return time[:, None]
    names = {parameter.name for parameter in clock.speed.parameters}
    beliefs = [belief for belief in model.beliefs if belief.parameter.name in names]
    draws = 1
    if beliefs:
        draws = _RANGE_DRAWS if time.size * _RANGE_DRAWS < _MOST_ELEMENTS else 64
    values = Values(
        **{p.key: np.broadcast_to(p.known_code, (draws, *p.shape)) for p in clock.speed.parameters}
    )
    if beliefs:
        values = known.at_quantiles(beliefs, values, known.evenly(draws, len(beliefs)))
    values = values.map(lambda code: np.broadcast_to(code, (len(time), *code.shape)))
    points = clock.points(np.where(time > 0, time, 1.0)[:, None, None], exposure)
    log_age = clock.read(NUMPY, values, points)[0]
    if use.following:
        converted = use.following.time_at(log_age, values, replace(exposure, profile=None))
    elif use.mission:
        converted = np.exp(log_age - use.on_mission(values, use.condition[None]))
    else:
        at_use = clock.speed.at(NUMPY, values, clock.speed.design(use.condition[None]))
        converted = np.exp(log_age - at_use)
    # Of the causes in a series, the one that gains least from the stress sets the time.
    converted, time = converted.min(-2) if slowest else converted.max(-2), time[:, None]
    return np.where((time == 0) | np.isclose(converted, time, _ROUNDING, 0), time, converted)
