"""The simulator against facts that the likelihood does not supply."""

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.support import MOST_ERRORS
from zoo import AdaptiveProgressive, Plan, Progressive, TypeI, TypeII
from zoo.studies.simulate import Scenario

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
