"""The studies behind docs/degradation.md. Each prints rows of a table.

    python -m benchmarks.degradation STUDY [--count TESTS] [DESIGN ...]

The studies are `bounds`, `alarms` and `ragged`, and their designs are numbered from 0.
"""

import argparse
import warnings

import numpy as np
import pymc as pm
from scipy import optimize, stats

import zoo
from benchmarks import wear_by_hand
from benchmarks import wear_designs as designs
from benchmarks.studies import row
from zoo.analysis.answers import signing
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.analysis.checks.readings import WearExamination
from zoo.engine import importance
from zoo.models.common.use import Use
from zoo.models.lives.quantities import LifeQuantity
from zoo.models.problem import Problem
from zoo.models.wear.degradation import Degradation
from zoo.observations.readings import owners

PRICED = 30


def two_stage(design, data, power=None):
    """Each unit's path is run on to the limit, and those times are fitted as lognormal lives.

    With no power, the one that fits all units best. The bound is exact if those lives are true.
    """
    owner, time = owners(data), data.time
    start = data.value[time == 0].mean()
    share = ((data.value - start) / (design.limit - start))[owner >= 0]
    owner, time = owner[owner >= 0], time[owner >= 0] / design.hours
    celsius = data.on_test.stress if design.celsius else np.full(owner.max() + 1, designs.USE)
    # A unit that was destroyed has one reading, so the power comes from its group's path.
    alike = np.unique(celsius, return_inverse=True)[1][owner] if design.destructive else owner

    def rates(power, by):
        return np.bincount(by, share * time**power) / np.bincount(by, time ** (2 * power))

    def squares(power):
        return ((share - rates(power, alike)[alike] * time**power) ** 2).sum()

    power = power or optimize.minimize_scalar(squares, bounds=(0.1, 4)).x
    rate = rates(power, owner)
    log_life = np.log(design.hours) - np.log(rate[rate > 0]) / power
    x = np.c_[np.ones(len(rate)), designs.per_ev(celsius)][rate > 0, : 1 + bool(design.celsius)]
    fit, (residual,), *_ = np.linalg.lstsq(x, log_life)
    freedom, spread = len(x) - x.shape[1], np.linalg.inv(x.T @ x)[0, 0] ** 0.5
    factor = spread * stats.nct.ppf(0.95, freedom, stats.norm.ppf(0.9) / spread)
    return np.exp(fit[0] - factor * (residual / freedom) ** 0.5)


def _calibration(model, data, seed):
    problem = Problem(model, data)
    found = model.calibration()(problem, 0.95, seed, draws=importance.of_one(problem, seed, 2048))
    return found, LifeQuantity(Use.of(model), 0.1)


def _is_signed_above(model, data, seed, truth):
    """Whether `zoo.fit` would sign more than the truth, given that the model named would."""
    fitted = Fitted(Problem(model, data), "nuts")
    rivals = [rival for rival in signing.contenders(fitted, Question()).rivals if rival.weight]
    for rival in sorted(rivals, key=lambda rival: not rival.plausible):
        calibration, b10 = _calibration(rival.model, data, seed)
        if calibration.exceeds(b10, truth):
            continue
        if rival.plausible:
            return False
        # One that is fading out lowers the bound only part of the way, so that must be found.
        question = Question((0.1,))
        return signing.sign(fitted, question, seed)[question.lead].bound > truth
    return True


def _lowest_posterior_bound(model, data, seed):
    rivals = signing.contenders(Fitted(Problem(model, data), "nuts"), Question()).rivals
    models = [model, *(rival.model for rival in rivals if rival.plausible)]
    return min(
        one.posterior_bound(b10) for one, b10 in (_calibration(x, data, seed) for x in models)
    )


def bounds(design, count=400):
    """How often each 95% bound on B10 is too high; and on a few tests, its median over the truth.

    A design that is meant to mislead counts just the tests whose likeliest path is not the true.
    """
    high, shares, refused, seed = [], [], 0, 0
    while len(high) < count:
        data = design.test(seed := seed + 1)
        model = Degradation.for_data(data, **design.keywords)
        if design in designs.MISLED and model.path.name == design.path:
            continue
        if model.improper(data):
            refused += 1
            continue
        own, b10 = _calibration(model, data, seed)
        plain = [two_stage(design, data, 1), two_stage(design, data), own.posterior_bound(b10)]
        alone = own.exceeds(b10, design.b10)
        signed = alone and _is_signed_above(model, data, seed, design.b10)
        high.append([*(bound > design.b10 for bound in plain), alone, signed])
        if len(shares) < PRICED:
            shares.append([*plain[1:], _lowest_posterior_bound(model, data, seed)])
    rates, medians = np.mean(high, 0), np.median(shares, 0) / design.b10
    return count, refused, *(f"{x:.3f}" for x in rates), *(f"{x:.2f}" for x in medians)


def alarms(design, count=200):
    """The share of tests in which the path is contradicted, and in which any point is."""
    found = []
    for seed in range(count):
        model = Degradation.for_data(data := design.test(seed), **design.keywords)
        if not model.improper(data):
            points = WearExamination(model, data, seed).findings()
            found.append(
                [points["path"].contradicted, any(x.contradicted for x in points.values())]
            )
    return len(found), *(f"{x:.3f}" for x in np.mean(found, 0))


def ragged(design, count=10):
    """Our posterior against that with every shift sampled, each figure as its range over tests.

    The figures are the latter's chance that B10 lies below our 95% bound, and our median noise
    over its own.
    """
    found = []
    for seed in range(count):
        data, quiet = design.test(seed), {"random_seed": seed, "progressbar": False}
        ours = zoo.sample(zoo.degradation(data, path="plain", **design.keywords), 4000, **quiet)
        built = wear_by_hand.model(data, design.limit)
        theirs = pm.sample(4000, chains=4, model=built, **quiet).posterior
        bound = np.quantile(zoo.life(ours).b_life.sel(fraction=0.1), 0.05)
        noise = np.median(ours.posterior["noise"]) / np.median(theirs["noise"])
        found.append([float((theirs["log_b10"] < np.log(bound)).mean()), noise])
    return count, *(f"{x.min():.3f} to {x.max():.3f}" for x in np.transpose(found))


STUDIES = {
    "bounds": (bounds, designs.REPEATED + designs.DESTRUCTIVE + designs.MISLED),
    "alarms": (alarms, designs.WANDERING + designs.TURNING),
    "ragged": (ragged, designs.RAGGED),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("designs", nargs="*", type=int)
    parser.add_argument("--count", type=int)
    asked = parser.parse_intermixed_args()
    study, every = STUDIES[asked.study]
    for at in asked.designs or range(len(every)):
        row(every[at].name, *study(every[at], *filter(None, [asked.count])))
