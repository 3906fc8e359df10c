"""The study of tests that expect 0.5 to 5 failures. Every simulated test counts, however thin."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import optimize

import zoo
from zoo.analysis.studies.simulate import Scenario
from zoo.models.common.use import Use
from zoo.models.lives.calibration import LifeCalibration
from zoo.models.lives.classical.bounds import without_posterior
from zoo.models.lives.quantities import LifeQuantity
from zoo.models.problem import Problem

LEVELS = (0.6, 0.9, 0.95)
FEWEST, MOST = 0.5, 5.0


def at_scale(design, scale):
    exponential = design.keywords.get("lifetime") == "exponential"
    return replace(
        design, truth=design.truth | ({"rate": 1 / scale} if exponential else {"scale": scale})
    )


def simulated(design, scale, count, seed=1):
    """The model, its B10 as a quantity and as a number, and some tests."""
    scenario = Scenario.of(*at_scale(design, scale).arguments(), design.keywords)
    model, b10 = scenario.model, LifeQuantity(Use.of(scenario.model), 0.1)
    tests = scenario.design.run(scenario.values, count, np.random.default_rng(seed))
    return model, b10, float(np.exp(b10.logs(model, scenario.values))), tests


def expected(design, scale):
    return simulated(design, scale, 4000)[-1].failures().mean()


def scale_for(design, failures):
    return np.exp(
        optimize.brentq(lambda x: expected(design, np.exp(x)) - failures, 5, 20, xtol=1e-3)
    )


def under_a_step(design, level, low, high):
    """Scales that put the true B10 just under a bound that many thin tests share.

    A bound that takes few values misses most there, as a binomial interval does.
    """
    model, b10, truth, tests = simulated(design, scale := np.sqrt(low * high), 1000)
    thin = tests[tests.failures() <= 1]
    shared = Counter(without_posterior(model, thin, b10, level).round(6))
    scales = [0.999 * scale * bound / truth for bound, tests in shared.most_common(2) if tests > 20]
    return [each for each in scales if low <= each <= high]


def too_high(design, scale, levels, count, seed):
    table = zoo.coverage(
        *at_scale(design, scale).arguments(),
        method="calibrated",
        levels=[round(1 - level, 6) for level in levels],
        replicates=count,
        random_seed=seed,
        progressbar=False,
        **design.keywords,
    )
    assert (table.used == count).all()
    return table.coverage.to_numpy()


def in_full(design, scale, level, count):
    """By test, over the true B10: the bound from the whole search, the posterior's (if there is
    one), and whether the studies' shortcut finds the first too high."""
    model, b10, truth, tests = simulated(design, scale, count, seed=3)
    found = []
    for at, short in enumerate(model.short_of_failures(tests)):
        if short:
            bound = without_posterior(model, tests[[at]], b10, level)[0]
            found.append((bound / truth, np.nan, bound > truth))
            continue
        calibration = LifeCalibration(Problem(model, tests.life_data(at, ()), ()), level, at)
        one = calibration.bound(b10)
        shortcut = calibration.exceeds(b10, truth)
        found.append((one.bound / truth, one.posterior_at_least / truth, shortcut))
    return np.array(found).T


def few(design, count=600):
    """At each level: how often the bound on B10 is too high, and the failures expected there.

    A first round tries several truths. The worst of them is then measured on fresh tests.
    """
    grid = [scale_for(design, failures) for failures in (MOST, 3, 1.5, FEWEST)]
    first = {scale: too_high(design, scale, LEVELS, count // 4, 1) for scale in grid}
    cells = []
    for at, level in enumerate(LEVELS):
        rates = {scale: each[at] for scale, each in first.items()}
        for scale in under_a_step(design, level, grid[0], grid[-1]):
            (rates[scale],) = too_high(design, scale, [level], count // 4, 1)
        worst = max(rates, key=rates.get)
        (rate,) = too_high(design, worst, [level], count, 2)
        cells.append(f"{rate:.3f} ({expected(design, worst):.1f})")
    return count, *cells


def price(design, count=60):
    """With 3 failures expected, at each level: the median bound over the true B10, and over the
    posterior's bound. Last, in how many tests the studies' shortcut and the search disagree."""
    scale, cells, differ = scale_for(design, 3), [], 0
    for level in LEVELS:
        bounds, own, shortcut = in_full(design, scale, level, count)
        cells.append(f"{np.median(bounds):.2f} ({np.nanmedian(bounds / own):.2f})")
        differ += int(((bounds > 1) != shortcut).sum())
    return *cells, f"{differ} of {count * len(LEVELS)}"
