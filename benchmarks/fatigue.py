"""The studies behind docs/fatigue.md: how often the bound called R90C90 is too high.

python -m benchmarks.fatigue STUDY [--count TESTS]
"""

import numpy as np
from scipy import stats

import zoo
from benchmarks.running import SEED, lowest_posterior, main, row, too_high
from zoo.analysis.answers.signing import PLAUSIBLE, height
from zoo.engine.calibration.bound import Calibration
from zoo.engine.problem import Problem
from zoo.models.strength import usual

Z, RUN_OUT = stats.norm.ppf(0.1), 1e7
DESIGNS = {
    "24 units, down to the limit": np.repeat([270, 290, 310, 340, 370, 400], 4),
    "15 units, all at finite life": np.repeat([320, 340, 360, 380, 400], 3),
}


def _line(stress, rng):
    return 1e5 * (stress / 400 / np.exp(0.04 * rng.normal(size=len(stress)))) ** -12.0


def _limit(stress, rng):
    above = stress / np.exp(0.04 * rng.normal(size=len(stress))) - 260
    return np.where(above > 0, 1e5 * (above.clip(1e-9) / 140) ** -2.8, np.inf)


def _knee(stress, rng):
    life = _line(stress, rng)
    return np.where(life < 2e6, life, np.inf)


def _random_limit(stress, rng):
    above = stress - 260 * np.exp(0.04 * rng.normal(size=len(stress)))
    return np.where(
        above > 0,
        1e5 * (above.clip(1e-9) / 140) ** -2.0 * rng.lognormal(0, 0.3, len(stress)),
        np.inf,
    )


TRUTHS = {
    "A straight line": _line,
    "This model": _limit,
    "A knee": _knee,
    "A random limit": _random_limit,
}


def _true_strength(lives):
    """By bisection, on many simulated units."""
    low, high = 100.0, 400.0
    for _ in range(20):
        middle = (low + high) / 2
        failing = (lives(np.full(200_000, middle), np.random.default_rng(0)) < RUN_OUT).mean()
        low, high = (middle, high) if failing < 0.1 else (low, middle)
    return low


def _pairs(model, data, times, seed):
    every = [model, *(model.changed(data, changes) for changes in model.rivals(None))]
    heights = np.array([height(one, data) for one in every])
    quantity = next(iter(model.quantities((0.1,), times).values())).quantity
    plausible = (
        one for one, x in zip(every, heights, strict=True) if x >= heights.max() - PLAUSIBLE
    )
    return [(Calibration(Problem(one, data), 0.9, seed), quantity) for one in plausible]


def _owens_line(stress, life):
    """The usual design curve: least squares on the failures, moved by Owen's factor."""
    x, y = np.log(stress[life < RUN_OUT]), np.log(life[life < RUN_OUT])
    slope, intercept = np.polyfit(x, y, 1)
    shift = usual.owens_factor(len(x), 0.9, 0.9) * np.std(y - intercept - slope * x, ddof=2)
    return np.exp((np.log(RUN_OUT) + shift - intercept) / slope)


def curves(count=200):
    """Ours, Owen's, and the median of the lowest posterior bound over the truth."""
    for name, stress in DESIGNS.items():
        for truth, lives in TRUTHS.items():
            rng, strength, rows = np.random.default_rng(SEED), _true_strength(lives), []
            for seed in range(count):
                life = lives(stress, rng)
                data = zoo.LifeData(np.minimum(life, RUN_OUT), life < RUN_OUT, stress=stress)
                if not (model := zoo.fatigue.kind(data)).improper(data):
                    pairs = _pairs(model, data, (RUN_OUT,), seed)
                    theirs = _owens_line(stress, life) > strength
                    rows.append(
                        [too_high(pairs, strength), theirs, lowest_posterior(pairs) / strength]
                    )
            row(name, truth, len(rows), *np.mean(rows, 0)[:2], np.median(rows, 0)[2])


def staircases(count=400):
    """The same, with a mean of 300 and an sd of 15, from a first stress near the mean."""
    strength = 300 + 15 * Z
    for units, step in ((units, 15 * step) for units in (15, 30) for step in (0.5, 1, 2)):
        rng, rows = np.random.default_rng(SEED), []
        for seed in range(count):
            first, rungs, failed = 300 + step * rng.uniform(-0.5, 0.5), [0], []
            for own in rng.normal(300, 15, units):
                failed.append(own < first + step * rungs[-1])
                rungs.append(rungs[-1] + (-1 if failed[-1] else 1))
            data = zoo.Trials(first + step * np.array(rungs[:-1]), failed)
            pairs, (mean, sd) = (
                _pairs(zoo.strength.kind(data), data, (), seed),
                usual.dixon_and_mood(data),
            )
            theirs = mean - usual.owens_factor(units, 0.9, 0.9) * sd > strength
            rows.append([too_high(pairs, strength), theirs, lowest_posterior(pairs) / strength])
        row(
            f"{units} units, steps of {step / 15:g} sd",
            count,
            *np.mean(rows, 0)[:2],
            np.median(rows, 0)[2],
        )


if __name__ == "__main__":
    main([curves, staircases], __doc__)
