"""The bound that is signed for a test with too few failures for its model."""

from typing import TYPE_CHECKING

import numpy as np

from zoo.models.common.ageing import AgeingModel, Classical
from zoo.models.lives.classical import chi_square
from zoo.models.lives.classical.binomial import Binomial
from zoo.models.lives.classical.chi_square import ChiSquare
from zoo.observations.batch import Batch

if TYPE_CHECKING:
    from zoo.models.lives.model import LifeModel
    from zoo.models.lives.quantities import LifeQuantity


def binomial(
    model: AgeingModel, tests: Batch, quantity: "LifeQuantity", level: float
) -> np.ndarray:
    """By test: the lower bound that needs no lifetime. It can say nothing of a mean."""
    if quantity.is_mean:
        return np.zeros(len(tests))
    counts = Binomial.of(model, tests, quantity.use)
    if quantity.time is None:
        return counts.b_life(quantity.fraction or 0, level)
    return 1 - counts.share_failed(quantity.time, level)


def without_posterior(
    model: "LifeModel", tests: Batch, quantity: "LifeQuantity", level: float
) -> np.ndarray:
    """By test: the chi-square bound where that suits, and else the binomial."""
    bounds, suited = np.zeros(len(tests)), chi_square.suits(model, tests)
    if not suited.all():
        bounds[~suited] = binomial(model, tests[~suited], quantity, level)
    if suited.any() and not model.beliefs:
        values = ChiSquare(model, tests[suited]).at(1 - level)
        bounds[suited] = quantity.shown(quantity.of_system.logs(model, values))
    for test in np.flatnonzero(suited) if model.beliefs else ():
        bounds[test] = bound_on(ChiSquare(model, tests[[test]]), quantity, level)
    return bounds


def bound_on(bound: Classical, quantity: "LifeQuantity", level: float) -> float:
    """Of one test."""
    (log,) = bound.band(lambda values: quantity.of_system.logs(bound.model, values), [1 - level])
    return float(quantity.shown(log))
