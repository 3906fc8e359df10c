"""What default settings must get right: summaries, mean life, lamps, limits and forecasts."""

import io
import re

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.support import MOST_ERRORS
from tests.wear.test_answers import lamps
from zoo import LifeData

pytestmark = pytest.mark.filterwarnings("ignore")
B10, HAZARD = "b_life[0.1]", -np.log(0.9)
ROUGH = {"check": False, "calibrate": False, "progressbar": False}
EARLY = LifeData(
    [1, 3, 5, 8, 20, 45, 90, 160, 300, 480, 700, 900, 1000],
    [1] * 12 + [0],
    count=[1] * 12 + [88],
    time_unit="h",
)
FEW = {
    "a summary": ([1000], [None], [5], {}),
    "one inspection": ([1000], [0], [5], {}),
    "the last inspection": ([1000], [500], [2], {}),
    "three inspections": ([168, 500, 1000], [0, 168, 500], [1, 2, 2], {}),
    "a summary of many": ([1000], [None], [50], {"lifetime": "exponential"}),
    "a summary with a known shape": ([1000], [None], [12], {"shape": 2}),
    "a paper's model": ([1000], [None], [5], {"model": "step_weibull"}),
}


def ended_at(end, times, after, counts):
    failed, count = [1] * len(times) + [0], [*counts, 77 - sum(counts)]
    return LifeData([*times, end], failed, count=count, after=[*after, None])


@pytest.mark.parametrize("name", FEW)
def test_a_moment_more_or_less_for_the_survivors_changes_nothing(name):
    *failures, keywords = FEW[name]
    asked = {"fractions": [0.02, 0.1, 0.2], "level": 0.9, "check": False} | keywords
    usual, *moved = (zoo.fit(ended_at(end, *failures), **asked) for end in (1000, 999, 1001))
    for answer in moved:
        for label, bound in usual.at_least.items():
            errors = [x.to_dict()["signed"][label]["mc_error"] for x in (usual, answer)]
            allowed = MOST_ERRORS * np.hypot(*errors) + 0.00101 * bound
            assert abs(answer.at_least[label] - bound) <= allowed


def test_five_of_77_do_not_show_b10_at_90_percent():
    assert stats.beta.ppf(0.9, 6, 72) > 0.1
    assert zoo.fit(ended_at(1001, [1000], [None], [5]), level=0.9).at_least[B10] == 0
    summary = zoo.fit(ended_at(1000, [1000], [None], [5]), level=0.9, require="B10 >= 900")
    assert summary.to_dict()["requirement"]["more_time"] is None


def test_the_failures_of_a_large_summary_lie_anywhere_before_its_end():
    answer = zoo.fit(ended_at(1000, [1000], [None], [50]), lifetime="exponential", level=0.9)
    exact = 1000 * HAZARD / -np.log1p(-stats.beta.ppf(0.9, 51, 27))
    error = answer.to_dict()["signed"][B10]["mc_error"]
    assert abs(answer.at_least[B10] - exact) < MOST_ERRORS * error


def test_an_mtbf_needs_a_constant_rate_and_a_mean_life_allows_for_one():
    with pytest.raises(zoo.DataError, match='lifetime="exponential"'):
        zoo.fit(EARLY, require="MTBF >= 50000")
    answer = zoo.fit(EARLY, require="MTTF >= 1000", fractions=[0.1], **ROUGH | {"calibrate": True})
    total = EARLY.time @ EARLY.count
    assert answer.at_least["mean_life"] == pytest.approx(2 * total / stats.chi2.ppf(0.95, 26))
    assert answer.to_dict()["signed"][B10]["lifetime"] != "exponential"


def test_the_estimate_of_a_fit_rate_is_failures_over_total_time():
    one = LifeData([400, 1000], [1, 0], count=[1, 76], time_unit="h")
    found = zoo.fit(one, lifetime="exponential", **ROUGH).to_dict()["failure_rate_in_fit"]
    assert found["estimate"] == pytest.approx(1e9 / 76_400)


@pytest.mark.parametrize(("require", "fraction"), [("L70 >= 2000", 0.5), ("L70B10 >= 2000", 0.1)])
def test_among_readings_l70_is_the_time_to_70_percent(require, fraction):
    table = lamps().to_frame().to_csv(index=False)
    plain = {"path": "plain", "rivals": ()} | ROUGH
    answer = zoo.fit(io.StringIO(table), require=require, **plain)
    expected = zoo.fit(lamps(), change="-30%", fractions=[fraction], **plain).at_least
    assert [answer.to_dict()["requirement"]["bound"]] == pytest.approx(list(expected.values()))
    assert "TM-21 allows no claim from under 10" in str(answer)


def test_an_l_that_could_mean_two_things_is_refused():
    with pytest.raises(zoo.DataError, match='change="-30%"'):
        zoo.fit(lamps(), change="-20%", require="L70 >= 1")
    with pytest.raises(zoo.DataError, match=r"B50.*B70"):
        zoo.fit(EARLY, require="L70 >= 1")


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ({"limit": -30}, 'change="-30%"'),
        ({"limit": 0.7}, "limit=70.0"),
        ({"change": "70%"}, 'change="-30%"'),
        ({"change": 70}, "limit=70.0"),
    ],
)
def test_a_limit_that_cannot_be_meant_is_refused_with_what_was(given, meant):
    with pytest.raises((zoo.DataError, zoo.ImproperPosteriorError)) as refusal:
        zoo.fit(lamps(), **given)
    assert re.search(r"`(\w+=[^`]+)`", str(refusal.value))[1] == meant


def test_a_missions_shares_may_be_short_by_rounding_and_no_more():
    assert sum(zoo.Mission([33.3] * 3, [1, 2, 3]).shares) == pytest.approx(1)
    with pytest.raises(zoo.DataError, match="these make 99"):
        zoo.Mission([90, 9], [60, 110])


@pytest.mark.parametrize("use", [{"use_stress": 0.6}, {"use_profile": "50% at 0.6, 50% at 80"}])
def test_a_fraction_beside_percentages_is_refused(use):
    humid = LifeData([9, 14, 3, 5], stress=[85, 85, 95, 95], stress_unit="%")
    with pytest.raises(zoo.DataError, match="For 60%, write 60"):
        zoo.fit(humid, link="power", **use)


@pytest.mark.parametrize("more", [{"lifetime": "lognormal", "age": 100}, {"limited": True}])
def test_the_limit_of_a_stress_is_sought_toward_the_harsher_side(more):
    volts, rng = np.repeat([10.0, 20, 40], 40), np.random.default_rng(1)
    life = np.where(rng.random(120) < 0.6, 2e5 / volts**2 * rng.lognormal(0, 1, 120), np.inf)
    data = LifeData(life.clip(max=2e4), life < 2e4, stress=volts)
    asked = {"link": "power", "use_stress": 10, "require": "B10 >= 50", "method": "mle"}
    limit = zoo.fit(data, solve_for="stress", **asked | more | ROUGH).stress_limit
    assert 10 < limit < 200


def test_a_verdict_of_failed_gives_the_bound_that_decided_it():
    data = LifeData([12, 30, 45, 70, 88, 130, 170, 220, 310, 425], time_unit="h")
    answer = zoo.fit(data, lifetime="exponential", require="MTTF >= 1000", check=False)
    upper = 2 * 1500 / stats.chi2.ppf(0.05, 20)
    assert answer.to_dict()["requirement"]["life_at_most"] == pytest.approx(upper)
    assert "at most 276.5 h" in answer.headline


@pytest.mark.parametrize("require", ["B10 >= 0.3", "R(0.3) >= 90%"])
def test_the_margin_is_the_ratio_of_the_numbers_beside_it(require):
    headline = zoo.fit("insulating_fluid", require=require, check=False).headline
    bound, margin = (re.search(rf"{x} ([\d.]+\d)", headline)[1] for x in ("at least", "factor of"))
    assert 0 <= float(bound) / 0.3 - float(margin) < 0.01 * float(margin)


def triangle(shape, has_month_of_sale, rng, months=12, shipped=20_000):
    """Return the table, and the returns that its survivors will have in the next year."""
    life = stats.weibull_min(shape, scale=12 / (-np.log(0.95)) ** (1 / shape))
    names, to_come = [f"2024-{month + 1:02}" for month in range(months)], 0
    skip = int(not has_month_of_sale)
    rows = [",".join(["Month", "Shipped", *names[skip:]])]
    for month in range(months - skip):
        returned = month + rng.random(shipped) + life.rvs(shipped, random_state=rng)
        seen = np.maximum(returned[returned < months].astype(int), month + skip)
        counts = np.bincount(seen, minlength=months)[month + skip :]
        rows.append(",".join([names[month], str(shipped), *[""] * month, *map(str, counts)]))
        to_come += ((returned >= months) & (returned < months + 12)).sum()
    return "\n".join(rows), to_come


@pytest.mark.slow
@pytest.mark.parametrize("has_month_of_sale", [False, True])
@pytest.mark.parametrize("shape", [0.5, 1, 1.5, 3])
def test_a_years_forecast_from_a_triangle_is_within_5_percent(shape, has_month_of_sale):
    rng, ratios = np.random.default_rng(1), []
    for _ in range(8):
        table, truth = triangle(shape, has_month_of_sale, rng)
        model = zoo.accelerated_life(zoo.read(io.StringIO(table)))
        idata = zoo.sample(model, 300, chains=2, random_seed=1, progressbar=False, pointwise=False)
        ratios.append(zoo.predict(idata, 12).estimate["failures"] / truth)
    assert np.mean(ratios) == pytest.approx(1, abs=0.05)
