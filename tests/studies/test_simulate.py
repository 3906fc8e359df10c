"""The simulator against facts that the likelihood does not supply."""

import numpy as np
import pytest
from scipy import integrate, stats

import zoo
from tests.support import MOST_ERRORS
from zoo import AdaptiveProgressive, Plan, Progressive, TypeI, TypeII
from zoo.analysis.studies.simulate import Scenario

REMOVALS = [2, 0, 3, 1]
SCHEMES = [None, TypeI(0.9), TypeII(4), Progressive(REMOVALS), AdaptiveProgressive(REMOVALS, 0.45)]


def run(factory, plan, truth, tests=20_000, **keywords):
    return Scenario.of(factory, plan, truth, keywords).run(tests, np.random.default_rng(1))


def test_expected_order_statistics_under_progressive_removal():
    tests = run(
        zoo.accelerated_life,
        Plan(censoring=Progressive(REMOVALS)),
        {"rate": 1},
        lifetime="exponential",
    )
    times = np.sort(tests.time[tests.failed].reshape(-1, 4), 1)
    expected = np.cumsum(1 / np.array([10, 7, 6, 2]))
    assert (abs(times.mean(0) - expected) < MOST_ERRORS * stats.sem(times)).all()


def literal_test(scheme, rng):
    """Ten Weibull units, aged twice as fast from 0.5, followed one event at a time."""
    running = [life if life < 0.5 else 0.5 + (life - 0.5) / 2 for life in rng.weibull(1.5, 10)]
    failures, left = [], []
    while running:
        now = min(running)
        if isinstance(scheme, TypeI) and now > scheme.end_time:
            return failures, left + [scheme.end_time] * len(running)
        running.remove(now)
        failures.append(now)
        leaving = 0
        if len(failures) == getattr(scheme, "failures", None):
            leaving = len(running)
        elif hasattr(scheme, "removals") and now < getattr(scheme, "ideal_time", np.inf):
            leaving = scheme.removals[len(failures) - 1]
        for _ in range(leaving):
            running.pop(rng.integers(len(running)))
            left.append(now)
    return failures, left


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_each_scheme_against_a_unit_by_unit_run(scheme):
    plan, rng = Plan(units=10, change_times=[0.5], censoring=scheme), np.random.default_rng(2)
    tests = run(zoo.step_weibull, plan, {"shape": 1.5, "scale": 1}, acceleration=2)
    literal = [literal_test(scheme, rng) for _ in range(5000)]
    theirs = np.array([[len(f), sum(f), max(f), sum(left)] for f, left in literal])
    failing = tests.time * tests.failed
    ours = np.c_[tests.failures(), failing.sum(1), failing.max(1), (tests.time - failing).sum(1)]
    for one, other in zip(ours.T, theirs.T, strict=True):
        assert stats.ks_2samp(one.round(9), other.round(9), method="asymp").pvalue > 1e-4
    # Building LifeData holds each test to its plan.
    assert {tests.life_data(at, ()).units for at in range(50)} == {10}


@pytest.mark.parametrize(
    ("lifetime", "truth", "life"),
    [
        ("lognormal", {"shape": 0.7, "scale": 9}, stats.lognorm(0.7, scale=9)),
        ("generalized_exponential", {"shape": 0.4, "rate": 2}, stats.exponweib(0.4, 1, scale=0.5)),
    ],
)
def test_groups_at_constant_stress(lifetime, truth, life):
    plan = Plan(units=[3000, 2000], stresses=[2, 4])
    data = zoo.simulate(
        zoo.accelerated_life,
        plan,
        truth | {"slope": 1.5},
        random_seed=1,
        lifetime=lifetime,
        link="power",
        use_stress=1,
    )
    assert (data.stress == 4).sum() == 2000
    assert stats.kstest(data.time * data.stress**1.5, life.cdf).pvalue > 1e-3


def test_masking_and_causes_have_their_chances():
    tests = run(
        zoo.series_system,
        Plan(units=1),
        {"rate": [1, 2, 5], "masking": 0.3},
        lifetime="exponential",
    )
    seen = np.bincount(tests.candidates[:, 0] @ [1, 2, 4])[1:]
    sets = [[bit for bit in range(3) if code >> bit & 1] for code in range(1, 8)]
    chance = [
        sum([1, 2, 5][c] for c in s) / 8 * 0.3 ** (len(s) - 1) * 0.7 ** (3 - len(s)) for s in sets
    ]
    assert stats.chisquare(seen, 20_000 * np.array(chance)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("plan", "truth", "message"),
    [
        (Plan(units=5, change_times=[1]), {"rate": 1}, "lacks tampering"),
        (Plan(units=5, change_times=[1]), {"rate": 1, "tampering": 0.5, "shape": 1}, "'shape'"),
        (
            Plan(units=5, change_times=[1, 2]),
            {"rate": 1, "tampering": 0.5},
            "1 values of tampering",
        ),
        (Plan(units=5, change_times=[1]), {"rate": -1, "tampering": 0.5}, "rate"),
        (Plan(units=5, change_times=[1]), {"rate": 1, "tampering": 2}, "ordered=False"),
        (Plan(change_times=[1]), {"rate": 1, "tampering": 0.5}, "`units`"),
    ],
)
@pytest.mark.parametrize("verb", [zoo.simulate, zoo.coverage, zoo.accuracy])
def test_a_bad_truth_or_plan_is_refused(verb, plan, truth, message):
    with pytest.raises(zoo.DataError, match=message):
        verb(zoo.multi_step_exponential, plan, truth)


def test_a_ramp_and_a_fall_against_scipys_integral():
    times, stresses = [0, 4, 6, 9], [0, 8, 8, 3]
    plan = Plan(units=2000, profiles={"up and down": zoo.Profile(times, stresses)})
    truth = {"shape": 1.3, "scale": 20, "slope": 2.5}
    data = zoo.simulate(
        zoo.accelerated_life, plan, truth, random_seed=1, link="power", use_stress=4
    )
    grid = np.linspace(0, data.time.max(), 200_001)
    age = integrate.cumulative_trapezoid(
        (np.interp(grid, times, stresses) / 4) ** 2.5, grid, initial=0
    )
    assert (
        stats.kstest(np.interp(data.time, grid, age), stats.weibull_min(1.3, scale=20).cdf).pvalue
        > 1e-3
    )


def test_two_stresses_multiply():
    plan = Plan(units=[900, 900], stresses={"a": [2, 4], "b": [9, 3]})
    keywords = {
        "link": {"a": "power", "b": "reciprocal"},
        "use_stress": {"a": 1, "b": 2},
        "lifetime": "exponential",
    }
    data = zoo.simulate(
        zoo.accelerated_life,
        plan,
        {"rate": 1, "slope": {"b": 3, "a": 2}},
        random_seed=1,
        **keywords,
    )
    speed = data.stress["a"] ** 2 * np.exp(3 * (1 / 2 - 1 / data.stress["b"]))
    assert stats.kstest(data.time * speed, stats.expon.cdf).pvalue > 1e-3


def test_late_entrants_are_those_that_lived_so_long():
    tests = run(
        zoo.accelerated_life,
        Plan(entries=[0, 12]),
        {"shape": 0.7, "scale": 9},
        lifetime="lognormal",
    )
    lives = np.random.default_rng(2).lognormal(np.log(9), 0.7, 50_000)
    for column, kept in zip(tests.time.T, (lives, lives[lives > 12]), strict=True):
        assert stats.ks_2samp(column, kept).pvalue > 1e-3


def test_inspections_of_a_limited_population_have_their_chances():
    plan, life = Plan(units=20_000, inspections=[2, 5, 9]), stats.weibull_min(1.5, scale=4)
    truth = {"shape": 1.5, "scale": 4, "susceptible": 0.3}
    data = zoo.simulate(zoo.accelerated_life, plan, truth, random_seed=1, limited=True)
    seen = [((data.after == a) & (data.time == b)).sum() for a, b in ((0, 2), (2, 5), (5, 9))]
    chance = 0.3 * np.diff(life.cdf([0, 2, 5, 9]))
    expected = 20_000 * np.append(chance, 1 - chance.sum())
    assert stats.chisquare([*seen, (~data.failed & (data.time == 9)).sum()], expected).pvalue > 1e-3
