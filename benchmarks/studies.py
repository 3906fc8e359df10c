"""The studies behind docs/calibration.md and docs/checks.md: `python -m benchmarks.studies NAME`.

Further arguments choose designs by their numbers, from 0. Each study prints rows of a table.
"""

import contextlib
import sys
import warnings
from functools import partial

import numpy as np

import zoo
from benchmarks.designs import DESIGNS
from zoo import LifeData, Plan, TypeI
from zoo.checks.testing import Examination
from zoo.core.maximum import maximise
from zoo.inference import batch, mle, profile
from zoo.studies.inner import Claim
from zoo.studies.simulate import Scenario

QUIET = {"random_seed": 1, "progressbar": False}


def fitted_tests(design, count):
    """The model, and some simulated tests that it accepts."""
    scenario = Scenario.of(*design.arguments(), design.keywords)
    tests = scenario.rig.fittable_runs(scenario.lives, count, np.random.default_rng(1))
    return scenario, [tests.life_data(at, scenario.model.components) for at in range(count)]


def misses(design, method, replicates, levels=(0.05,), fractions=(0.1,)):
    table = zoo.coverage(
        *design.arguments(),
        method=method,
        levels=levels,
        fractions=fractions,
        replicates=replicates,
        **QUIET,
        **design.keywords,
    )
    table = table[table.parameter.str.startswith("b_life")]
    return [f"{each:.3f}" for each in table.coverage], table.used.min()


def bounds(design):
    """How often the 95% lower bound on B10 is too high: calibrated, and the posterior's."""
    (calibrated,), used = misses(design, "calibrated", 1600)
    return used, calibrated, *misses(design, "batch", 1600)[0]


def classical(design, count=1000):
    """The same for the likelihood ratio's bound and for Wald's, where there is a maximum."""
    scenario, tests = fitted_tests(design, count)
    model, b10, found = scenario.model, Claim(-np.log(0.9), 0), []
    for data in tests:
        with contextlib.suppress(zoo.NoMaximumError):
            peak = maximise(model, data)
            ratio = profile.bound(peak, partial(b10.log_life, model), 0.05)
            wald = mle.wald(peak, (0.1,))
            found.append([ratio, np.log(wald.quantile(0.05)[wald.labels.index("b_life[0.1]")])])
    too_high = np.mean(found > b10.log_life(model, scenario.lives), 0)
    return len(found), *(f"{each:.3f}" for each in too_high)


def levels(design):
    """Calibrated bounds at 99% and 90% on B10; then at 95% on B1 and on B50."""
    return (
        misses(design, "calibrated", 1600, (0.01, 0.1))[0]
        + misses(design, "calibrated", 1600, fractions=(0.01, 0.5))[0]
    )


def direct(design, count=300):
    """How often `zoo.calibrate` itself is too high, on B10 and on the reliability at that age."""
    scenario, tests = fitted_tests(design, count)
    b10, factory = (
        np.exp(Claim(-np.log(0.9), 0).log_life(scenario.model, scenario.lives)),
        design.arguments()[0],
    )
    found = []
    for seed, data in enumerate(tests):
        idata = zoo.sample(
            factory(data, **design.keywords), random_seed=seed, progressbar=False, pointwise=False
        )
        found.append(
            zoo.calibrate(idata, times=[b10], random_seed=seed, progressbar=False).at_least
        )
    found = np.array(found)
    return (
        count,
        int(np.isnan(found).any(1).sum()),
        *(f"{x:.3f}" for x in (found > [b10, 0.9]).mean(0)),
    )


def tails(design, count=15):
    """The batch posterior's chance below NUTS's 5% point of B10: mean error, and its mean size."""
    scenario, tests = fitted_tests(design, count)
    model, errors, rng = scenario.model, [], np.random.default_rng(1)
    for data in tests:
        built = design.arguments()[0](data, **design.keywords)
        point = float(
            zoo.life(zoo.sample(built, 10_000, pointwise=False, **QUIET), [0.1])["b_life"].quantile(
                0.05
            )
        )
        proposals = batch.Proposals(model, batch.Batch.of(data, model.components), rng)
        proposals.pilot()
        for _, draws in proposals.settled(np.arange(1), batch.POINTS):
            errors.append(Claim(-np.log(0.9), np.log(point)).chance(model, draws)[0] - 0.05)
    return len(errors), f"{np.mean(errors):+.4f}", f"{np.mean(np.abs(errors)):.4f}"


def trust(design, count=100):
    """How many default fits are untrusted."""
    untrusted = 0
    for seed, data in enumerate(fitted_tests(design, count)[1]):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = design.arguments()[0](data, **design.keywords)
            zoo.sample(model, random_seed=seed, progressbar=False, pointwise=False)
        untrusted += any(each.category is zoo.ConvergenceWarning for each in caught)
    return count, untrusted


def flagged(model, tests):
    rng = np.random.default_rng(1)
    found = [Examination(model, data, rng).findings().values() for data in tests]
    return len(
        tests
    ), f"{np.mean([any(each.contradicted for each in points) for points in found]):.3f}"


def alarms(design, count=300):
    """The share of tests from the model that get any flag."""
    scenario, tests = fitted_tests(design, count)
    return flagged(scenario.model, tests)


def power(count=200):
    rng, link = np.random.default_rng(1), {"link": "power", "use_stress": 10}

    def groups(stresses, shapes, units, top=1.0):
        stress, shape = np.repeat(stresses, units), np.repeat(shapes, units)
        life = rng.weibull(shape) * 1e5 / stress**3.0 * np.where(stress == max(stresses), top, 1)
        return LifeData(life, stress=stress)

    def worn():
        life = rng.weibull(2.5, 25)
        return LifeData(life[life < 1.2], plan=Plan(units=25, censoring=TypeI(1.2)))

    for name, make, keywords in (
        ("Wear-out fitted as exponential", worn, {"lifetime": "exponential"}),
        ("Shapes 1, 1 and 3.5", lambda: groups([20, 30, 40], [1, 1, 3.5], 15), link),
        (
            "A fifth of the life at the top",
            lambda: groups([20, 25, 30, 40], [2] * 4, 10, 0.2),
            link,
        ),
    ):
        tests = [make() for _ in range(count)]
        row(name, *flagged(zoo.accelerated_life.kind.for_data(tests[0], **keywords), tests))


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    name, *chosen = sys.argv[1:]
    if name == "power":
        power()
    for at in [] if name == "power" else map(int, chosen or range(len(DESIGNS))):
        row(DESIGNS[at].name, *globals()[name](DESIGNS[at]))
