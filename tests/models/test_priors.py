from itertools import pairwise, product

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.support import MOST_ERRORS
from zoo import LifeData, Plan, Progressive, TypeI, TypeII
from zoo.analysis.studies.simulate import Scenario

TESTS = 40_000


def stepped(tests, p):
    rates = p[0] / np.cumprod([1, *p[1:]])
    edges = [0, *tests.plan.change_times, np.inf]
    spent = np.stack([(np.clip(tests.time, a, b) - a).sum(1) for a, b in pairwise(edges)], 1)
    return tests.step_failures() @ np.log(rates) - spent @ rates


def weibull(tests, p):
    age, life = tests.time + np.maximum(tests.time - 0.6, 0), stats.weibull_min(p[0], scale=p[1])
    return np.where(tests.failed, life.logpdf(age), life.logsf(age)).sum(1)


def masked(tests, p):
    hazard = tests.candidates @ p[1:] * np.where(tests.candidates.all(-1), p[0], 1 - p[0])
    return (tests.failed * np.log(hazard) - tests.time * p[1:].sum()).sum(1)


def grid(**values):
    return [dict(zip(values, each, strict=True)) for each in product(*values.values())]


STEPS, WEIBULLS = (
    grid(rate=[0.7, 3], tampering=[[0.3, 0.8], [0.7, 0.4]]),
    grid(shape=[0.7, 3], scale=[0.5, 2]),
)


@pytest.mark.parametrize(
    ("factory", "plan", "keywords", "log_likelihood", "truths"),
    [
        (
            zoo.simple_step_exponential,
            Plan(units=10, change_times=[0.3]),
            {},
            stepped,
            grid(rate=[0.7, 4], tampering=[0.2, 0.7]),
        ),
        (zoo.multi_step_exponential, Plan(units=10, change_times=[0.2, 0.35]), {}, stepped, STEPS),
        (
            zoo.multi_step_exponential,
            Plan(units=10, change_times=[0.2, 0.35], censoring=TypeI(0.45)),
            {},
            stepped,
            STEPS,
        ),
        (
            zoo.step_weibull,
            Plan(units=10, change_times=[0.6], censoring=TypeII(6)),
            {"acceleration": 2},
            weibull,
            WEIBULLS,
        ),
        (
            zoo.step_weibull,
            Plan(change_times=[0.6], censoring=Progressive([2, 0, 1, 3])),
            {"acceleration": 2},
            weibull,
            WEIBULLS,
        ),
        (
            zoo.masked_exponential,
            Plan(units=10),
            {},
            masked,
            grid(masking=[0.2, 0.7], rate=[[1, 2], [5, 0.7]]),
        ),
    ],
)
def test_jeffreys_is_the_root_determinant_of_simulated_information(
    factory, plan, keywords, log_likelihood, truths
):
    gaps, errors, rng = [], [], np.random.default_rng(1)
    for truth in truths:
        scenario, p = Scenario.of(factory, plan, truth, keywords), np.hstack(list(truth.values()))
        tests = scenario.run(TESTS, rng)
        scores = np.stack(
            [
                (log_likelihood(tests, p + h) - log_likelihood(tests, p - h)) / 2e-6
                for h in 1e-6 * np.eye(len(p))
            ],
            1,
        )
        information = scores.T @ scores / TESTS
        # The delta method: each test's leverage is its effect on the log determinant.
        errors.append((scores @ np.linalg.inv(information) * scores).sum(1).std() / 2 / TESTS**0.5)
        model = factory(
            tests.life_data(scenario.model.fittable(tests).argmax(), scenario.model.components),
            prior="jeffreys",
            **keywords,
        )
        at = {model[name]: np.array(value, float) for name, value in truth.items()}
        prior = model["log_prior"].eval(at, mode="FAST_COMPILE", on_unused_input="ignore")
        gaps.append(np.linalg.slogdet(information)[1] / 2 - prior)
    assert (
        abs(np.array(gaps) - np.average(gaps, weights=np.array(errors) ** -2))
        < MOST_ERRORS * np.array(errors)
    ).all()


@pytest.mark.parametrize(
    ("name", "exponents"),
    [("reference", (1, 1, 1, 0)), ("jeffreys", (1, 1, 1, 1)), ("matching", (0, 2, 1, 0))],
)
def test_the_2006_family_holds_the_named_priors(name, exponents):
    one, other = (
        zoo.exact(zoo.simple_step_exponential(zoo.load("artificial"), prior=prior))[
            "tampering"
        ].interval()
        for prior in (name, zoo.ExponentPrior(*exponents))
    )
    assert one == pytest.approx(other)


def test_the_calibrated_prior_ignores_the_units_of_time_and_stress():
    plan = Plan(units=[20, 10, 6], stresses=[20, 25, 32], censoring=TypeI(900))
    keywords = {"link": "log_linear", "use_stress": 10}
    data = zoo.simulate(
        zoo.accelerated_life,
        plan,
        {"shape": 2, "scale": 6000, "slope": 0.12},
        random_seed=1,
        **keywords,
    )
    other = LifeData(data.time * 3.6e6, data.failed, stress=1000 * data.stress + 7)
    one, two = (
        zoo.summary(zoo.sample(model, 4000, random_seed=1, progressbar=False))
        for model in (
            zoo.accelerated_life(data, **keywords),
            zoo.accelerated_life(other, link="log_linear", use_stress=10_007),
        )
    )
    gap = one["median"] - two["median"] * [1, 1 / 3.6e6, 1000]
    # The scale has no mean, so each median's error is taken from its interval.
    error = (one["upper"] - one["lower"]) / 4 / np.sqrt(one["ess_bulk"])
    assert (abs(gap) < MOST_ERRORS * np.sqrt(np.pi) * error).all()


GROUPS = [20] * 4 + [40] * 4
HOT_FAIL = [1, 0, 0, 0, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("data", "keywords", "power"),
    [
        (LifeData([1, 2, 3, 3], [1, 1, 1, 0]), {}, 0),
        (LifeData([1, 2, 3, 9], [1, 1, 1, 0]), {}, 0.5 / 4),
        (LifeData([1, 2, 3, 5, 6, 7], plan=Plan(change_times=[4])), {}, 0.75),
        (LifeData(range(1, 13), plan=Plan(change_times=[3.5, 6.5, 9.5])), {}, 1.5),
        # The failures' mean stress is 0.6 of a standard deviation above that of all units.
        (
            LifeData([8, 9, 9, 9, 1, 2, 3, 4], HOT_FAIL, stress=GROUPS),
            {"link": "log_linear", "use_stress": 10},
            2 * 0.6,
        ),
        (
            LifeData(
                [8, 9, 1, 2, 3, 4],
                [1, 0, 1, 1, 1, 1],
                count=[1, 40, 1, 1, 1, 1],
                stress=[20, 20, *[40] * 4],
            ),
            {"link": "log_linear", "use_stress": 10},
            2,
        ),
        (LifeData(range(1, 9), causes=["a", "b"] * 4), {}, 0.75),
    ],
)
def test_the_default_prior_is_the_flat_one_times_the_documented_power_of_the_shape(
    data, keywords, power
):
    factory = zoo.series_system if data.components else zoo.accelerated_life

    def log_ratio(shape):
        total = 0
        for sign, prior in ((1, "design_adjusted"), (-1, "scale_invariant")):
            model = factory(data, prior=prior, **keywords)
            at = {
                rv: np.full(
                    rv.shape.eval(mode="FAST_COMPILE"), shape if rv.name == "shape" else 2.0
                )
                for rv in model.free_RVs
            }
            total += sign * model["log_prior"].eval(
                at, mode="FAST_COMPILE", on_unused_input="ignore"
            )
        return total

    lives = max(1, len(data.components))
    assert log_ratio(np.e) - log_ratio(1.0) == pytest.approx(power * lives, abs=1e-9)


def two_populations(shape, scale, weak):
    steepness = stats.gmean(shape)
    gap = stats.halfcauchy(scale=5).pdf(np.log(scale[1] / scale[0]) * steepness) * steepness
    return gap * stats.norm.pdf(np.log(shape[1] / shape[0])) / np.prod(shape * scale)


def five_lots(shape, scale, lot_sd, lot_effect):
    effects = stats.norm(0, lot_sd).pdf(lot_effect).prod()
    return effects * shape / np.sqrt(5 / 20 + (lot_sd * shape) ** 2) / (shape * scale)


@pytest.mark.parametrize(
    ("keywords", "density"),
    [
        (
            {"lifetime": "generalized_gamma"},
            lambda shape, scale, q: stats.norm(0.5, 1).pdf(q) / (shape * scale),
        ),
        ({"threshold": True}, lambda shape, scale, threshold: (threshold + scale) ** -2 / shape),
        ({"mixture": 2}, two_populations),
        ({"formula": "(1 | lot)"}, five_lots),
    ],
)
def test_the_wider_models_have_their_documented_priors(keywords, density):
    data = LifeData(np.arange(1, 21), factors={"lot": list("abcde") * 4})
    model = zoo.accelerated_life(data, prior="scale_invariant", **keywords)
    rng, gaps = np.random.default_rng(0), []
    for _ in range(4):
        # Sorted, since a mixture's weak units come first.
        at = {
            rv: np.sort(rng.uniform(0.1, 0.9, rv.owner.op.start.size)).reshape(
                rv.owner.op.start.shape
            )
            for rv in model.free_RVs
        }
        found = model["log_prior"].eval(at, mode="FAST_COMPILE", on_unused_input="ignore")
        gaps.append(found - np.log(density(**{rv.name: value for rv, value in at.items()})))
    assert np.ptp(gaps) < 1e-9
