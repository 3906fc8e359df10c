"""The studies behind docs/products.md.

python -m benchmarks.products STUDY [--count TESTS]
"""

import numpy as np
from scipy import stats

import zoo
from benchmarks.running import SEED, main, row, too_high
from zoo.analysis.answers import comparing, predict, series, signing
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.engine.calibration.bound import Calibration

LEVELS, TIME = (0.6, 0.9, 0.95), 500.0
QUICK = {"check": False, "progressbar": False, "fractions": [0.1], "times": [TIME]}


def _stopped(life, end, **more):
    return zoo.LifeData(np.minimum(life, end), life < end, **more)


def _rare(rng):
    return _stopped(rng.exponential(1e5, 77), 1000), {"lifetime": "exponential"}, TIME / 1e5


def _weibull(rng):
    return zoo.LifeData(2000 * rng.weibull(2, 12)), {"rivals": ()}, (TIME / 2000) ** 2


def _accelerated(rng):
    stress = np.repeat([20, 30], 12)
    data = zoo.LifeData(2500 * rng.weibull(2, 24) * (stress / 15) ** -3.0, stress=stress)
    return data, {"link": "power", "use_stress": 15, "rivals": ()}, (TIME / 2500) ** 2


def _wear(rng, mean_to_death=np.inf, units=12):
    unit, time = np.arange(units).repeat(5), np.tile([0, 100, 200, 300, 400], units)
    lives = stats.lognorm(0.4, scale=1000)
    value = time / lives.rvs(units, rng)[unit] + rng.normal(0, 0.01, len(time))
    died = 100 + rng.exponential(mean_to_death, units)
    deaths = {at: died[at] for at in np.flatnonzero(died < 400)}
    hazard = -lives.logsf(TIME) + (TIME - 100) / mean_to_death
    keywords = {"limit": 1, "path": "plain", "rivals": (), "known": {"shift": 0}}
    return zoo.Readings(time, value, unit, deaths=deaths), keywords, hazard


PRODUCTS = {
    "Five rare parts": [_rare] * 5,
    "Two Weibull parts and a rare one": [_weibull, _weibull, _rare],
    "An accelerated test and a Weibull part": [_accelerated, _weibull],
    "Readings, an accelerated test and a rare part": [_wear, _accelerated, _rare],
}


def products(count=100):
    """How often the bound on reliability is too high; and its hazard over the summed bounds'."""
    rng, pool = np.random.default_rng(SEED), {}
    # Parts are independent, so each kind's tests are fitted once, and products drawn from those.
    for kind in (_rare, _weibull, _accelerated, _wear):
        pool[kind] = []
        for _ in range(count):
            data, keywords, hazard = kind(rng)
            answer = zoo.fit(data, **keywords, **QUICK | {"level": LEVELS[0]})
            rows = (
                zoo.in_series(
                    {"one": answer}, times=[TIME], level=x, fractions=[0.1], progressbar=False
                ).parts
                for x in LEVELS
            )
            pool[kind].append([[one.estimate.item(), one.at_most.item(), hazard] for one in rows])
    for name, kinds in PRODUCTS.items():
        drawn = np.array([rng.choice(pool[kind], 5000) for kind in kinds]).transpose(2, 1, 3, 0)
        bounds = np.array([[series.bound(*test[:2]) for test in level] for level in drawn])
        missed = (bounds < drawn[:, :, 2].sum(-1)).mean(1)
        row(name, count, *missed, np.median(bounds[1] / drawn[1, :, 1].sum(-1)))


def deaths(count=100):
    """The same for readings with sudden deaths, at 90%."""
    for units, mean in ((20, 1000), (30, 4000)):
        rng, missed = np.random.default_rng(SEED), []
        for _ in range(count):
            data, keywords, hazard = _wear(rng, mean, units)
            answer = zoo.fit(data, level=0.9, **keywords, **QUICK)
            missed.append(answer.at_least["reliability[500.0]"] > np.exp(-hazard))
        row(f"{units} units, a mean of {mean:,} to sudden death", count, np.mean(missed))


def comparisons(count=200):
    """How often a design that only just meets a comparison is shown to, at 90%."""
    question = Question.of({"require": "B10[New] >= 0.8 * B10[Old]", "level": 0.9})
    for shapes in ([2, 2], [3, 1.5], [1.5, 3]):
        rng, shown, shape = np.random.default_rng(SEED), [], np.repeat(shapes, 15)
        scale = np.repeat([1000, 800], 15) / (-np.log(0.9)) ** (1 / shape)
        for seed in range(count):
            data = _stopped(
                scale * rng.weibull(shape), 4000, factors={"design": ["Old"] * 15 + ["New"] * 15}
            )
            fitted = Fitted.without_chains(
                zoo.accelerated_life.kind.for_data(data, formula="design"), data, None
            )
            found, own = (
                comparing._contenders(fitted, question, "design"),
                Calibration(fitted.problem, 0.9, seed),
            )
            models = [one.model for one in (found.named, *found.rivals) if one.plausible]
            shown.append(
                too_high(
                    [
                        (own.of_another(x), next(comparing._ratios(x, question, False)))
                        for x in models
                    ],
                    0.8,
                )
            )
        row(f"Shapes {shapes[0]} (old) and {shapes[1]} (new)", count, np.mean(shown))


def forecasts(count=300):
    """How often the 90% interval covers next year's returns, under a warranty of 24 months."""
    question, terms = Question(), predict.Terms(24, (300,) * 12)
    for name, lives in (
        ("Weibull", stats.weibull_min(1.5, scale=200)),
        ("Lognormal", stats.lognorm(1.3, scale=220)),
    ):
        rng, covered = np.random.default_rng(SEED), []
        for _ in range(count):
            age, life = np.arange(0.5, 18).repeat(300), lives.rvs(18 * 300, rng)
            seen = np.minimum(np.floor(life + 0.5) + 0.5, age)
            rows, units = np.unique(
                np.c_[np.where(life < age, seen, age), life < age], axis=0, return_counts=True
            )
            after = np.where(rows[:, 1] > 0, (rows[:, 0] - 1).clip(0), np.nan)
            data = zoo.LifeData(rows[:, 0], rows[:, 1], count=units, after=after)
            returns = ((life > age) & (life < np.minimum(age + 12, 24))).sum()
            returns += (lives.rvs(3600, rng) < rng.uniform(0, 12, 3600)).sum()
            fitted = Fitted.without_chains(zoo.accelerated_life.kind.for_data(data), data, None)
            rivals, use = signing.contenders(fitted, question), question.use(fitted.model)
            _, low, high = predict.prediction(fitted, use, 12, 0.9, None, terms, rivals).rows[
                "failures"
            ]
            covered.append(low <= returns <= high)
        row(name, count, np.mean(covered))


if __name__ == "__main__":
    main([products, deaths, comparisons, forecasts], __doc__)
