"""The studies behind docs/calibration.md and docs/checks.md. Each prints rows of a table.

    python -m benchmarks.studies STUDY [--set NAME] [--count TESTS] [DESIGN ...]

The sets are those of benchmarks/designs.py, and their designs are numbered from 0.
"""

import argparse
import contextlib
import inspect
import json
import os
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import zoo
from benchmarks.designs import SETS
from benchmarks.few_failures import few, price
from benchmarks.requirements import verdicts
from zoo import LifeData, Plan, TypeI
from zoo.analysis.answers.signing import PLAUSIBLE
from zoo.analysis.checks.testing import Examination
from zoo.analysis.inference import mle
from zoo.analysis.studies.simulate import Scenario
from zoo.engine import importance, profile
from zoo.engine.calibration.quantity import Claim
from zoo.engine.maximum import maximise
from zoo.engine.surface import Surface
from zoo.models.common.ageing import RIVALS
from zoo.models.common.use import Use
from zoo.models.lives.calibration import LifeCalibration
from zoo.models.lives.quantities import LifeQuantity
from zoo.models.problem import Problem
from zoo.observations import datasets

QUIET = {"random_seed": 1, "progressbar": False}


def fitted_tests(design, count):
    """The model, and some simulated tests that it accepts."""
    scenario = Scenario.of(*design.arguments(), design.keywords)
    tests = scenario.design.fittable_runs(scenario.values, count, np.random.default_rng(1))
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


def bounds(design, count=1600):
    """How often the 95% lower bound on B10 is too high: calibrated, and the posterior's."""
    (calibrated,), used = misses(design, "calibrated", count)
    return used, calibrated, *misses(design, "batch", count)[0]


def classical(design, count=1000):
    """The same for the likelihood ratio's bound and for Wald's, where there is a maximum."""
    scenario, tests = fitted_tests(design, count)
    model, b10, found = scenario.model, LifeQuantity(Use.of(scenario.model), 0.1), []
    for data in tests:
        with contextlib.suppress(zoo.NoMaximumError):
            peak = maximise(model, data)
            ratio = profile.bound(peak, partial(b10.logs, model), 0.05)
            wald = mle.wald(peak, (0.1,))
            found.append([ratio, np.log(wald.quantile(0.05)[wald.labels.index("b_life[0.1]")])])
    too_high = np.mean(found > b10.logs(model, scenario.values), 0)
    return len(found), *(f"{each:.3f}" for each in too_high)


def levels(design):
    """Calibrated bounds at 99% and 90% on B10; then at 95% on B1 and on B50."""
    return (
        misses(design, "calibrated", 1600, (0.01, 0.1))[0]
        + misses(design, "calibrated", 1600, fractions=(0.01, 0.5))[0]
    )


def low_levels(design, count=800):
    """Calibrated bounds on B10 at 60% and at 90%."""
    return misses(design, "calibrated", count, (0.4, 0.1))[0]


def direct(design, count=300):
    """How often `zoo.calibrate` itself is too high, on B10 and on the reliability at that age."""
    scenario, tests = fitted_tests(design, count)
    b10, factory = (
        np.exp(LifeQuantity(Use.of(scenario.model), 0.1).logs(scenario.model, scenario.values)),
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
        proposals = importance.Proposals(model, importance.Batch.of(data, model.components), rng)
        proposals.pilot()
        for _, draws in proposals.settled(np.arange(1), importance.POINTS):
            errors.append(
                Claim(LifeQuantity(Use.of(model), 0.1), np.log(point)).chance(model, draws)[0]
                - 0.05
            )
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
    found = [Examination(model, data, seed).findings().values() for seed, data in enumerate(tests)]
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

    def humps():
        weak = rng.random(50) < 0.35
        return LifeData(np.where(weak, 200 * rng.weibull(3, 50), 1100 * rng.weibull(3.5, 50)))

    def lots():
        lot = np.repeat(np.arange(6), 8)
        return LifeData(
            rng.weibull(2, 48) * np.exp(0.8 * rng.normal(size=6))[lot], factors={"lot": lot}
        )

    for name, make, keywords in (
        ("Wear-out fitted as exponential", worn, {"lifetime": "exponential"}),
        ("Shapes 1, 1 and 3.5", lambda: groups([20, 30, 40], [1, 1, 3.5], 15), link),
        (
            "A fifth of the life at the top",
            lambda: groups([20, 25, 30, 40], [2] * 4, 10, 0.2),
            link,
        ),
        ("Two humps, 50 units", humps, {}),
        ("6 lots of 8 ignored, ρ = 1.6", lots, {}),
    ):
        tests = [make() for _ in range(count)]
        row(name, *flagged(zoo.accelerated_life.kind.for_data(tests[0], **keywords), tests))


def signed(design, count=400):
    """By true lifetime: how often the signed bound is too high, and what it costs.

    The cells are for B1, B10 and B50, each the worst of the three lifetimes that could be named.
    The last is the median ratio, on B10, of the lowest plausible posterior bound to the right one.
    Rivals that are fading can only lower the bound, and are left out.
    """
    shapes, cells = {"weibull": 2, "lognormal": 0.65, "loglogistic": 2.7}, []
    for truth in RIVALS:
        keywords = design.keywords | {"lifetime": truth}
        scenario = Scenario.of(
            *replace(design, truth=design.truth | {"shape": shapes[truth]}).arguments(), keywords
        )
        tests = scenario.design.fittable_runs(scenario.values, count, np.random.default_rng(1))
        lives = [LifeQuantity(Use.of(scenario.model), fraction) for fraction in (0.01, 0.1, 0.5)]
        truths = [np.exp(life.logs(scenario.model, scenario.values)) for life in lives]
        too_high, heights = np.zeros((3, 3, count), bool), np.zeros((3, count))
        bounds, pending = np.zeros((3, count)), {}
        for at, name in enumerate(RIVALS):
            model = scenario.model.but(lifetime=name)
            surface = Surface.of(model, tests, posterior=False)
            heights[at] = surface(surface.peaks().x[None])[0]
            for which, draws, _ in importance.posteriors(model, tests, range(count), None, 1024):
                bounds[at, which] = draws.quantiles(lives[1].logs(model, draws.values), [0.05])[0]
                pending |= {(at, test): (model, draws[k : k + 1]) for k, test in enumerate(which)}
        plausible = heights >= heights.max(0) - PLAUSIBLE
        for test in range(count):
            data = tests.life_data(test, ())
            each = [
                LifeCalibration(Problem(model, data, ()), 0.95, test, draws=draws)
                for model, draws in (pending[at, test] for at in range(3))
            ]
            for which, (life, value) in enumerate(zip(lives, truths, strict=True)):
                # Whichever is named, the signed bound holds if that of a plausible lifetime does.
                for at in sorted(
                    range(3),
                    key=lambda at: (not plausible[at, test], each[at].posterior_bound(life)),
                ):
                    too_high[at, which, test] = each[at].exceeds(life, value)
                    if plausible[at, test] and not too_high[at, which, test]:
                        break
        missed = (too_high | ~plausible[:, None]).all(0) & too_high
        cost = np.where(plausible, bounds, np.inf).min(0) - bounds[RIVALS.index(truth)]
        cells.append(
            " ".join(f"{x:.3f}" for x in missed.mean(-1).max(0))
            + f"; {np.exp(np.median(cost)):.2f}"
        )
    return count, *cells


def noise(count=16):
    """Over seeds, the sd of the log of the calibrated bound on B10, at 95% and at 99%."""
    for name, entry in datasets.index().items():
        data = zoo.load(name)
        if entry["model"] == "degradation" or (data.stress is None and data.plan.stresses is None):
            continue
        model = getattr(zoo, entry["model"])(data, **entry.get("options", {}))
        fits = [
            zoo.sample(model, random_seed=seed, progressbar=False, pointwise=False)
            for seed in range(count)
        ]
        by_level = [
            [
                zoo.calibrate(fit, level=level, random_seed=seed, progressbar=False).at_least.iloc[
                    0
                ]
                for seed, fit in enumerate(fits)
            ]
            for level in (0.95, 0.99)
        ]
        row(name, *(f"{x:.3f}" for x in np.log(by_level).std(1, ddof=1)))


def endings(count=2000):
    """30 units stopped at a time, or at the fifth failure: how often each bound is too high."""
    for ending in (TypeI(500), zoo.TypeII(5)):
        design = replace(
            SETS["rivals"][0],
            plan=Plan(units=30, censoring=ending),
            truth={"shape": 2, "scale": 1170},
        )
        row(ending, *bounds(design, count))


def textbook():
    """Each textbook set under ZOO_VALIDATION_DIR through `zoo.fit`, and so its remedies in turn."""
    folder = Path(os.environ["ZOO_VALIDATION_DIR"]) / "data/textbook"
    for entry in json.loads((folder / "index.json").read_text(encoding="utf-8")):
        path, keywords, followed = folder / entry["file"], dict(entry["options"]), {}
        if "cause" in path.read_text(encoding="utf-8").partition("\n")[0]:
            keywords |= {"model": "series_system", "lifetime": "weibull"}
        for turn in range(4):
            checks = zoo.fit(path, fractions=[0.1], **QUIET, **keywords | followed).checks
            if turn == 3 or not len(remedies := checks.remedy.dropna()):
                break
            followed |= remedies.iloc[0]
        row(path.stem, followed or "", ", ".join(checks.index[checks.contradicted]))


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("designs", nargs="*", type=int)
    parser.add_argument("--set", default="designs", choices=SETS)
    parser.add_argument("--count", type=int)
    asked = parser.parse_intermixed_args()
    elsewhere = {"few": few, "price": price, "verdicts": verdicts}
    study, designs = (globals() | elsewhere)[asked.study], SETS[asked.set]
    study = partial(study, count=asked.count) if asked.count else study
    if "design" not in inspect.signature(study).parameters:
        study()
    else:
        for at in asked.designs or range(len(designs)):
            row(designs[at].name, *study(designs[at]))
