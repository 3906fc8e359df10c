"""Weibull life of known shape b, with no effect of stress to estimate.

The sum over units of (age / scale)**b is Gamma(failures, 1). With no failure, the classical
lower bounds are the quantiles that one failure would give.
"""

from dataclasses import replace

import numpy as np

from zoo.engine.backend import NUMPY
from zoo.engine.numerics.marginals import Marginal, gamma, power_of
from zoo.engine.parameters import Parameter
from zoo.models.lives.model import LifeModel
from zoo.observations.batch import Batch


def in_ages(model: LifeModel, tests: Batch) -> Batch:
    """The tests on the clock of use conditions, whose speeds are all known."""
    known, exposure = model.parameters.fixed(NUMPY), tests.exposure

    def age(time: np.ndarray) -> np.ndarray:
        points = model.clock.points(np.where(time > 0, time, 1.0)[..., None, :], exposure)
        return np.exp(model.clock.read(NUMPY, known, points)[0][..., 0, :]) * (time > 0)

    entry = None if exposure.entry is None else age(exposure.entry)
    return replace(tests, time=age(tests.time), exposure=replace(exposure, entry=entry))


def marginals(
    tests: Batch,
    shape: float,
    scale: Parameter,
    components: tuple[str, ...],
    fractions: tuple[float, ...],
) -> dict[str, Marginal]:
    longest = tests.time.max(1)
    entry = 0 if tests.exposure.entry is None else tests.exposure.entry
    powers = (tests.time / longest[:, None]) ** shape - (entry / longest[:, None]) ** shape
    failures = tests.failures().astype(float)
    # The cumulative hazard at the longest time.
    hazard = gamma(failures.clip(1), (tests.count * powers).sum(1))

    def life(target: float, sign: int = 1) -> Marginal:
        found = power_of(hazard, -sign / shape, sign * (np.log(longest) + np.log(target) / shape))
        return found if failures.all() else replace(found, one_sided=sign)

    name, own = scale.name, life(1, scale.time_power)
    found = {f"{name}[{each}]": own for each in components} or {name: own}
    found |= {f"b_life[{f}]": life(-np.log1p(-f)) for f in fractions}
    each = {
        f"component_b_life[{c}, {f}]": found[f"b_life[{f}]"] for c in components for f in fractions
    }
    return found | each
