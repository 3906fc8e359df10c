"""The quantities that are calibrated, and claims about their values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from zoo.engine.importance import Weighted
from zoo.engine.parameters import Values
from zoo.lives.life import Life, shown
from zoo.lives.model import LifeModel
from zoo.lives.use import Use

# The width, in normal scores of the quantity, of the draws that count as "given" its value.
_NEAR = 0.2
_NO_SUCH_LIFE = "that life may well not exist"


class CannotCalibrate(Exception):
    """The argument is the reason, in words."""


@dataclass(frozen=True)
class Claim:
    """That the cumulative hazard under some use reaches a value at a time.

    It fixes a B-life, and so too a reliability.
    """

    hazard: float
    log_time: float
    use: Use

    def _reached(self, model: LifeModel, values: Values) -> np.ndarray:
        return Life.of(model, values, self.use).cumulative_hazard(self.log_time)[..., 0]

    def margin(self, model: LifeModel, values: Values) -> np.ndarray:
        """Above zero where life is longer than claimed."""
        with np.errstate(all="ignore"):
            return np.log(self.hazard / self._reached(model, values))

    def chance(self, model: LifeModel, draws: Weighted) -> np.ndarray:
        """For each test, U: the posterior chance that life is no longer than claimed."""
        return (draws.weights * (self._reached(model, draws.values) >= self.hazard)).sum(0)

    def nearest_truth(self, model: LifeModel, draws: Weighted) -> Values:
        """Values of which the claim is true: otherwise, one test's posterior mean given it."""
        values, weights = draws.values[:, 0], draws.weights[:, 0]
        margin = self.margin(model, values)
        usable = np.flatnonzero((weights > 0) & ~np.isnan(margin))
        order = usable[margin[usable].argsort()]
        weights = weights[order]
        score = special.ndtri((weights.cumsum() - weights / 2).clip(1e-9, 1 - 1e-9))
        target = score[min(margin[order].searchsorted(0), len(score) - 1)]
        # The last term evens out the draws, which thin toward the tail.
        weights = weights * np.exp(
            -(((score - target) / _NEAR) ** 2) / 2 + (score**2 - target**2) / 2
        )
        if not (near := weights > 1e-6 * weights.max()).any():
            raise CannotCalibrate(_NO_SUCH_LIFE)
        mean = values[order[near]].map(lambda code: np.average(code, 0, weights[near]))
        return self._made_true(model, mean)

    def _made_true(self, model: LifeModel, values: Values) -> Values:
        """By stretching every life; or if the user fixed the scale, as near as the mean comes."""
        from scipy.optimize import brentq

        if any(parameter.time_power and parameter.known for parameter in model.parameters):
            return values

        def excess(log_factor: float) -> float:
            reached = self._reached(model, model.lifetime.stretched(values, log_factor))
            return float(np.nan_to_num(reached / self.hazard, nan=1e9, posinf=1e9) - 1)

        for reach in 0.05 * 3.0 ** np.arange(9):
            if excess(-reach) * excess(reach) < 0:
                return model.lifetime.stretched(values, brentq(excess, -reach, reach, xtol=1e-10))
        raise CannotCalibrate(_NO_SUCH_LIFE)


@dataclass(frozen=True)
class Quantity:
    """A B-life, with its ``fraction``, or a reliability, with its ``time``."""

    use: Use
    fraction: float | None = None
    time: float | None = None

    @classmethod
    def each(
        cls, use: Use, fractions: Sequence[float], times: Sequence[float]
    ) -> dict[str, "Quantity"]:
        """By label; one for each level that the use leaves open."""
        uses = {
            "".join(f", {level}" for level in levels): one for levels, one in use.by_level().items()
        }
        lives = {
            f"b_life[{f}{whose}]": cls(one, fraction=f)
            for f in fractions
            for whose, one in uses.items()
        }
        return lives | {
            f"reliability[{t}{whose}]": cls(one, time=t)
            for t in times
            for whose, one in uses.items()
        }

    @property
    def label(self) -> str:
        """Without any level."""
        return f"b_life[{self.fraction}]" if self.time is None else f"reliability[{self.time}]"

    def logs(self, model: LifeModel, values: Values) -> np.ndarray:
        """They rise with the quantity: the log of the life, or minus that of the hazard."""
        return self.logs_of(Life.of(model, values, self.use))

    def logs_of(self, life: Life) -> np.ndarray:
        if self.time is None:
            return life.log_b_life(self.fraction or 0)
        with np.errstate(divide="ignore"):
            return -np.log(life.cumulative_hazard(np.log(self.time))[..., 0])

    def claim(self, log: float) -> Claim:
        if self.time is None:
            return Claim(-np.log1p(-(self.fraction or 0)), log, self.use)
        return Claim(np.exp(-log), np.log(self.time), self.use)

    def shown(self, logs: np.ndarray | float) -> np.ndarray:
        return shown(self.label, logs)

    def log_of(self, shown: np.ndarray | float) -> np.ndarray:
        """The reverse of `shown`."""
        with np.errstate(divide="ignore"):
            return np.log(shown) if self.time is None else -np.log(-np.log(np.minimum(shown, 1)))

    def shown_error(self, log: float, error: float) -> float:
        """A standard error, from the scale of the logs to that of the quantity."""
        with np.errstate(invalid="ignore"):
            slope = (self.shown(log + 1e-4) - self.shown(log)) * 1e4
            return float(np.nan_to_num(slope * error, posinf=np.inf))
