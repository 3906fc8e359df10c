"""A quantity that is to be bounded, and the claim that it has some value."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from zoo.engine.importance import Weighted
from zoo.engine.parameters import Values

# The width, in normal scores of the quantity, of the draws that count as "given" its value.
_NEAR = 0.2
_NO_SUCH_LIFE = "that life may well not exist"


class CannotCalibrate(Exception):
    """The argument is the reason, in words."""


class Quantity(ABC):
    """It is hashable, and is bounded from below in `logs`.

    For a bound from above, let `logs` fall as the quantity rises, and `shown` undo that.
    """

    @abstractmethod
    def logs(self, model: Any, values: Values) -> np.ndarray:
        """Its value at each draw, on a scale with no limits."""

    @abstractmethod
    def stretched(self, model: Any, values: Values, log_factor: float) -> Values | None:
        """Values at which it is greater, though in little else different; None if none may be."""

    def margin(self, model: Any, values: Values, log: float) -> np.ndarray:
        """Whatever is quickest to find, and above zero just where `logs` is above a value."""
        return self.logs(model, values) - log

    def without_posterior(self, model: Any, tests: Any, level: float) -> np.ndarray:
        """By test that breaks the model's rules: the log of its bound, or minus infinity."""
        return np.full(len(tests), -np.inf)

    @property
    def needs_latent(self) -> bool:
        """Whether it is of one group, whose effect only NUTS draws."""
        return False

    @property
    def negligible(self) -> float:
        """The log below which a bound shows nothing, and is given as zero."""
        return -np.inf

    def shown(self, logs: np.ndarray | float) -> np.ndarray:
        return np.exp(logs)

    def log_of(self, shown: np.ndarray | float) -> np.ndarray:
        """The reverse of `shown`."""
        with np.errstate(divide="ignore"):
            return np.log(shown)

    def shown_error(self, log: float, error: float) -> float:
        """A standard error, from the scale of the logs to that of the quantity."""
        with np.errstate(invalid="ignore"):
            slope = (self.shown(log + 1e-4) - self.shown(log)) * 1e4
            return float(np.nan_to_num(slope * error, posinf=np.inf))


@dataclass(frozen=True)
class Claim:
    """That a quantity's log has some value."""

    quantity: Quantity
    log: float

    def margin(self, model: Any, values: Values) -> np.ndarray:
        """Above zero where the quantity is greater than claimed."""
        with np.errstate(all="ignore"):
            return self.quantity.margin(model, values, self.log)

    def chance(self, model: Any, draws: Weighted) -> np.ndarray:
        """For each test, U: the posterior chance that the quantity is no greater than claimed."""
        return (draws.weights * (self.margin(model, draws.values) <= 0)).sum(0)

    def nearest_truth(self, model: Any, draws: Weighted) -> Values:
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

    def _made_true(self, model: Any, values: Values) -> Values:
        """By stretching; or where that may not be done, as near as the mean comes."""
        from scipy.optimize import brentq

        def stretched(log_factor: float) -> Values:
            moved = self.quantity.stretched(model, values, log_factor)
            return values if moved is None else moved

        def excess(log_factor: float) -> float:
            margin = self.margin(model, stretched(log_factor)).item()
            return float(np.expm1(np.minimum(-np.nan_to_num(margin, nan=-20), 20)))

        if self.quantity.stretched(model, values, 0.0) is None:
            return values
        for reach in 0.05 * 3.0 ** np.arange(9):
            if excess(-reach) * excess(reach) < 0:
                return stretched(brentq(excess, -reach, reach, xtol=1e-10))
        raise CannotCalibrate(_NO_SUCH_LIFE)
