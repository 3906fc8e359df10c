"""In a limited population, a ridge that NUTS can miss: many units may fail, but far more slowly."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from zoo.engine.maximum import peak_of
from zoo.engine.parameters import Values
from zoo.engine.surface import covariance
from zoo.lifedata.batch import Batch
from zoo.models.problem import Problem
from zoo.numerics import newton

_LEAST_WEIGHT = 0.005


def _marginal(problem: Problem) -> tuple[np.ndarray, np.ndarray, float]:
    """By Laplace's method: logits of the share, the chance of more, and where the peak has died."""
    surface, peak = peak_of(problem.model, Batch.of(problem.data), posterior=True)
    at = surface.geometry.layout["susceptible"].start
    sd = np.sqrt(covariance(peak.curvature)[at, at])
    logits = np.union1d(peak.x[at] + sd * np.linspace(-5, 5, 21), np.linspace(peak.x[at], 8, 40))

    def given_share(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        held = np.broadcast_to(logits[which, None], (*points.shape[:2], 1))
        return surface.pulled(np.concatenate([points[..., :at], held, points[..., at:]], -1))

    found = newton.climb(given_share, np.tile(np.delete(peak.x, at), (len(logits), 1)))
    log_density = found.value + np.linalg.slogdet(covariance(found.curvature))[1] / 2
    mass = special.softmax(log_density + np.log(np.gradient(logits)))
    beyond = max(peak.x[at] + 5 * sd, min(peak.x[at] + 2.5, 0))
    return logits, mass[::-1].cumsum()[::-1], beyond


def chance_above(problem: Problem, values: Values, share: float) -> float:
    """That more than this share can fail: by the draws, or by the ridge if that gives more."""
    seen = float((values.logit_susceptible > special.logit(share)).mean())
    if (
        problem.model.prior_is_own
        or seen > 0.2
        or not problem.model.parameters.is_free("susceptible")
    ):
        return seen
    logits, above, _ = _marginal(problem)
    return max(seen, float(np.interp(special.logit(share), logits, above)))


def missed(problem: Problem, values: Values) -> Iterator[str]:
    logits, above, beyond = _marginal(problem)
    at = int(np.searchsorted(logits, beyond))
    if at < len(logits) and above[at] > _LEAST_WEIGHT:
        seen = float((values.logit_susceptible > logits[at]).mean())
        if not 1 / 1.5 < seen / above[at] < 1.5:
            yield (
                f"About {above[at]:.1%} of the posterior lies on a ridge where over "
                f"{special.expit(logits[at]):.0%} of units can fail, though far more slowly; the "
                f"chains spent {seen:.1%} of their draws there. So the upper bound on susceptible "
                "is not to be relied on."
            )
