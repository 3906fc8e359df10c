"""The chance that a simulated test is a miss, without fitting it.

A test's log-likelihood at a few fixed points nearly settles its posterior, and so its score. So the
scores of the tests that were fitted are regressed on those. The predictions serve only as a control
variate: a poor one costs precision, and adds no bias.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

# Scores are known no further out than this, and matter only within about _NEAR of zero.
_FARTHEST, _NEAR = 3.5, 0.8
_FITS_PER_FEATURE, _LEAST_SD = 5, 0.04


def scores(chances: np.ndarray, real: np.ndarray) -> np.ndarray:
    """Return how far some values of U lie above the real test's, in normal scores."""
    gap = special.ndtri(chances.clip(1e-12, 1 - 1e-12)) - special.ndtri(real.clip(1e-9, 1 - 1e-9))
    return gap.clip(-_FARTHEST, _FARTHEST)


def chances(features: Sequence[np.ndarray], known: Sequence[np.ndarray]) -> list[np.ndarray]:
    """For each block, claims by tests. The scores of a block's first tests are ``known``."""
    fitted = np.concatenate(
        [np.arange(len(x)) < y.shape[1] for x, y in zip(features, known, strict=True)]
    )
    every, score = np.concatenate(features), np.concatenate(known, 1)
    found = np.zeros((len(score), len(every)))
    if size := min(every.shape[1], fitted.sum() // _FITS_PER_FEATURE):
        design = _design(every[:, :size])
        found = np.array([_regressed(design, fitted, row) for row in score])
    return np.split(found, np.cumsum([len(x) for x in features])[:-1], 1)


def _design(features: np.ndarray) -> np.ndarray:
    """Return standardised columns with their tails drawn in, and the first one's square."""
    features = np.nan_to_num(features).clip(-1e6, 1e6)
    low, middle, high = np.quantile(features, [0.16, 0.5, 0.84], axis=0)
    columns = 3 * np.arcsinh((features - middle) / (1.5 * (high - low)).clip(1e-9)).clip(-3, 3)
    return np.c_[np.ones(len(columns)), columns, columns[:, 0] ** 2]


def _regressed(design: np.ndarray, fitted: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Fit locally, where the score is near zero. A test never has a part in its own prediction."""
    own, weight = design[fitted], np.ones(len(score))
    for _ in range(3):
        inverse = np.linalg.inv(own.T * weight @ own + 1e-3 * np.eye(own.shape[1]))
        predicted = design @ (inverse @ (own.T @ (weight * score)))
        leverage = (weight * ((own @ inverse) * own).sum(1)).clip(max=0.99)
        predicted[fitted] = score - (score - predicted[fitted]) / (1 - leverage)
        weight = 0.01 + np.exp(-((predicted[fitted] / _NEAR) ** 2) / 2)
    sd = 1.25 * np.average(abs(score - predicted[fitted]).clip(max=2), weights=weight**2)
    return special.ndtr(-predicted / max(sd, _LEAST_SD))
