"""Integrating out a unit's rate, given the rate that its readings fit.

Rates are in standard errors of the fitted one, which is then normal about the true one with sd 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zoo.engine.backend import Array, Backend

NODES = 7
_STEPS = 2
_Z, _WEIGHTS = np.polynomial.hermite_e.hermegauss(NODES)
_LOG_WEIGHTS = np.log(_WEIGHTS) + _Z**2 / 2
# No rate this many powers of e above its error has a likelihood that floats could hold.
_HIGHEST, _WIDEST = 100.0, 10.0


@dataclass(frozen=True)
class Rates:
    """Each unit's log rate is ``centre - unit * score``, where the score is that of its log life.

    The last axis is of units.
    """

    xp: Backend
    centre: Array
    unit: Array
    sd_of_score: float
    log_density: Callable[[Array], Array]
    """Of the score."""

    @cached_property
    def sd(self) -> Array:
        return self.unit * self.sd_of_score

    @cached_property
    def _mean(self) -> Array:
        return self.xp.exp(self.xp.minimum(self.centre, _HIGHEST))

    def linear(self) -> tuple[Array, Array]:
        """To first order, a fitted rate's mean and its precision."""
        return self._mean, 1 / (1 + (self._mean * self.sd) ** 2)

    def _peak(self, fitted: Array) -> tuple[Array, Array]:
        """Of the integrand in the log rate, with its sd there, by Gauss and Newton's steps."""
        xp, prior = self.xp, 1 / self.sd**2
        positive = (fitted + xp.sqrt(fitted**2 + 1)) / 2 + 1e-9
        own = positive**2 + 0.25 * xp.minimum(self._mean, 2.0) ** 2
        x = xp.minimum((own * xp.log(positive) + prior * self.centre) / (own + prior), _HIGHEST)
        for _ in range(_STEPS):
            rate = xp.exp(x)
            pull = (fitted - rate) * rate
            curvature = rate**2 + prior + (xp.sqrt(pull**2 + 1) - pull) / 2
            step = (pull - prior * (x - self.centre)) / curvature
            # A step upward is kept short, since the rate grows fast that way.
            x = x + step / xp.sqrt(1 + xp.maximum(step, 0.0) ** 2)
        return x, xp.minimum(1 / xp.sqrt(curvature), _WIDEST)

    def integrated(self, fitted: Array, moments: bool) -> tuple[Array, ...]:
        """The log of the mean of exp(-(fitted - rate)² / 2), by Gauss and Hermite's rule.

        With ``moments``, also its slope and its curvature against the fitted rate.
        """
        xp, (peak, sd) = self.xp, self._peak(fitted)
        z, log_weights = (x.reshape(-1, *[1] * peak.ndim) for x in (_Z, _LOG_WEIGHTS))
        excess = xp.exp(peak + sd * z) - fitted
        square, stride = excess * excess, sd / self.unit
        terms = self.log_density((self.centre - peak) / self.unit - stride * z)
        terms = terms - 0.5 * square + log_weights
        top = xp.constant(terms).max(0)
        weights = xp.exp(xp.maximum(terms - top, -60.0))
        total = weights.sum(0)
        log_mean = top + xp.log(total * stride)
        if not moments:
            return (log_mean,)
        slope = (weights * excess).sum(0) / total
        return log_mean, slope, 1 + slope**2 - (weights * square).sum(0) / total
