"""Qualification tests: some dozens of units, a fixed time, and few failures or none."""

import json
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import zoo
from tests.support import MOST_ERRORS, ROOT
from zoo import LifeData, Plan, TypeI

B10, HAZARD = "b_life[0.1]", -np.log(0.9)
HTOL = {"link": "arrhenius", "use_stress": 55}
# From 125 °C to 55 °C at 0.7 eV, with Boltzmann's constant in eV per kelvin.
ACCELERATION = np.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))


def qualification(failures, units=77, **keywords):
    count = [1] * len(failures) + [units - len(failures)]
    if "stress" in keywords:
        keywords |= {"stress": [keywords["stress"]] * len(count), "stress_unit": "°C"}
    failed = [True] * len(failures) + [False]
    return LifeData([*failures, 1000], failed, count=count, time_unit="hours", **keywords)


def fit(data, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", zoo.WeakDataWarning)
        return zoo.fit(data, progressbar=False, **{"fractions": [0.1], "check": False} | keywords)


@pytest.mark.parametrize("level", [0.6, 0.9])
@pytest.mark.parametrize("failures", range(6))
@pytest.mark.parametrize("shape", [1, 2.5])
def test_with_only_the_scale_unknown_the_bound_is_the_standard_one(shape, failures, level):
    times = np.linspace(150, 990, failures)
    keywords = {"lifetime": "exponential"} if shape == 1 else {"shape": shape}
    answer = fit(qualification(times), level=level, **keywords)
    total = (times**shape).sum() + (77 - failures) * 1000.0**shape
    expected = (HAZARD * 2 * total / stats.chi2.ppf(level, 2 * failures + 2)) ** (1 / shape)
    assert answer.at_least[B10] == pytest.approx(expected, rel=1e-6)
    assert "chi-square" in str(answer)


def test_a_test_said_to_end_at_a_failure_has_two_degrees_of_freedom_fewer():
    data = LifeData([100, 300, 700], plan=Plan(units=20, censoring=zoo.TypeII(3)))
    expected = HAZARD * 2 * (1100 + 17 * 700) / stats.chi2.ppf(0.9, 6)
    assert fit(data, lifetime="exponential", level=0.9).at_least[B10] == pytest.approx(expected)


def test_one_failure_in_77_is_338_fit_and_so_is_the_saved_answer(run, tmp_path):
    table = "Hrs,Status,Count,Temp (°C)\n1000,Survived,76,125\n1000,Failed,1,125\n"
    (tmp_path / "htol.csv").write_text(table, encoding="utf-8")
    flags = "--lifetime exponential --link arrhenius --use-stress 55 --known slope=0.7 --level 0.6"
    found = json.loads(run(f"fit htol.csv {flags} --times 87600 --json --save htol.nc"))
    expected = 1e9 * stats.chi2.ppf(0.6, 4) / (2 * 77_000 * ACCELERATION)
    assert found["failure_rate_in_fit"]["at_most"] == pytest.approx(expected, rel=1e-6)
    (rate,) = (x for label, x in found["parameters"].items() if label.startswith("failure_rate"))
    assert rate["at_most"] == pytest.approx(expected / 1e9, rel=1e-6)
    run("report htol.nc htol.html")
    assert "at most 338.3 FIT" in (tmp_path / "htol.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("failures", [[], [400]])
def test_too_few_failures_for_a_weibull_give_the_binomial_bound(failures, tmp_path):
    data = qualification(failures)
    with pytest.warns(zoo.WeakDataWarning, match="counting the survivors"):
        answer = zoo.fit(data, fractions=[0.1, 0.01], times=[1000, 1001], level=0.9)
    reliability = 1 - stats.beta.ppf(0.9, len(failures) + 1, 77 - len(failures))
    expected = [1000, 0, reliability, 0]
    assert list(answer.at_least.values()) == pytest.approx(expected)
    assert answer.idata is None and "known Weibull shape" in str(answer)
    answer.save(tmp_path / "fit.nc")
    with pytest.warns(zoo.WeakDataWarning):
        zoo.report(zoo.load_fit(tmp_path / "fit.nc"), tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert answer.headline.replace("'", "&#39;") in page and "<img" in page
    with pytest.raises(zoo.ImproperPosteriorError):
        zoo.accelerated_life(data)


def test_with_the_slope_unknown_only_survivors_of_a_harsher_stress_count():
    data = LifeData([1000, 5000], [False] * 2, count=[30, 30], stress=[125, 40], stress_unit="°C")
    assert fit(data, level=0.9, **HTOL).at_least[B10] == 1000
    assert fit(data, level=0.9, ordered=False, **HTOL).at_least[B10] == 0


def test_each_level_of_a_factor_is_bounded_by_its_own_survivors():
    data = LifeData([1000, 1000], [False] * 2, count=[22, 21], factors={"design": ["A", "B"]})
    found = fit(data, formula="design", level=0.9).at_least
    # 22 is the field's sample size for 90% reliability at 90% confidence.
    assert found == {B10: 0, "b_life[0.1, A]": 1000, "b_life[0.1, B]": 0}


def test_a_range_serves_with_no_failure():
    data, known = qualification([], stress=125), {"slope": (0.6, 0.8)}
    bound = fit(data, lifetime="exponential", known=known, level=0.9, **HTOL).at_least[B10]
    slope = stats.lognorm(np.log(0.8 / 0.6) / (2 * 1.959964), scale=np.sqrt(0.48))

    def confidence(share):
        hours = 77_000 * ACCELERATION ** (slope.ppf(share) / 0.7)
        return 1 - np.exp(-HAZARD * hours / bound)

    assert integrate.quad(confidence, 0, 1)[0] == pytest.approx(0.9, abs=5e-4)


def test_an_answer_saved_in_format_4_opens_whole(tmp_path):
    opened = zoo.load_fit(ROOT / "tests/fixtures/format_4.nc")
    assert opened.attrs["zoo_format"] == 4
    with pytest.warns(zoo.WeakDataWarning):
        page = zoo.report(opened, tmp_path / "page.html").read_text(encoding="utf-8")
    assert "90% confidence at least 1,000 hours" in page
    with pytest.raises(zoo.DataError, match="no draws"):
        zoo.life(opened)


@pytest.mark.parametrize(
    ("keywords", "truth"),
    [
        # B10 is 8,400, just under the bound that no failure gives.
        ({"lifetime": "exponential"}, {"rate": HAZARD / 8400}),
        ({"lifetime": "lognormal", "shape": 1.0}, {"scale": 9000}),
    ],
)
def test_a_60_percent_bound_holds_over_all_tests(keywords, truth):
    table = zoo.coverage(
        zoo.accelerated_life,
        Plan(units=77, censoring=TypeI(1000)),
        truth,
        method="calibrated",
        levels=[0.4],
        replicates=400,
        random_seed=1,
        progressbar=False,
        **keywords,
    )
    assert table.used.item() == 400
    assert table.coverage.item() < 0.4 + MOST_ERRORS * np.sqrt(0.24 / 400)


def test_life_beyond_a_great_age_is_warned_of():
    data = LifeData(np.random.default_rng(1).weibull(2, 30) * 500)
    with pytest.warns(zoo.WeakDataWarning, match="beyond"):
        zoo.fit(data, age=1e6, method="mle", check=False)


def test_a_profile_of_use_is_put_in_the_tests_unit_of_time(tmp_path):
    stress = np.repeat([10.0, 20.0], 10)
    time = np.random.default_rng(1).weibull(2, 20) * 1e5 / stress**2
    data = LifeData(time, stress=stress, time_unit="hours")
    keywords = {"link": "power", "use_stress": 5, "method": "mle"}
    (path := tmp_path / "use.csv").write_text("Time (days),Stress\n0,5\n10,5\n10,9\n")
    in_hours = zoo.Profile([0, 240, 240], [5, 5, 9])
    assert fit(data, use_profile=path, **keywords).at_least == pytest.approx(
        fit(data, use_profile=in_hours, **keywords).at_least
    )
    with pytest.raises(zoo.DataError, match="does not convert"):
        fit(data.replace(time_unit="cycles"), use_profile=path, **keywords)


def test_a_short_duty_cycle_gives_the_wald_bound_of_its_average_whatever_its_length():
    stress = np.repeat([10.0, 20.0, 30.0], 10)
    data = LifeData(np.random.default_rng(1).weibull(2, 30) * 5e5 / stress**2, stress=stress)

    def bound(length):
        cycle = zoo.Profile(np.array([0, 0.3, 0.3, 1]) * length, [8, 8, 3, 3], repeat=True)
        return fit(data, link="power", use_stress=5, use_profile=cycle, method="mle").at_least[B10]

    assert [bound(24), bound(22)] == pytest.approx([bound(0.01)] * 2, rel=0.02)


def test_a_rival_fades_and_the_bound_does_not_jump():
    quantiles = (np.arange(30) + 0.5) / 30
    weibull, lognormal = np.log(-np.log1p(-quantiles)), stats.norm.ppf(quantiles)
    answers = [
        fit(
            LifeData(np.exp(share * weibull + (1 - share) * lognormal)),
            lifetime="lognormal",
            method="mle",
        )
        for share in np.linspace(0, -1.2, 25)
    ]
    weibulls = [answer.to_dict()["rivals"]["weibull"] for answer in answers]
    assert weibulls[-1]["weight"] == 0 and sum(0 < one["weight"] < 1 for one in weibulls) > 3
    # Without fading, the bound would jump from the Weibull's to the lognormal's in one step.
    last = sum(one["plausible"] for one in weibulls) - 1
    own = answers[last].to_dict()["parameters"][B10]["at_least"]
    jump = np.log(own / weibulls[last]["at_least"][B10])
    assert abs(np.diff(np.log([answer.at_least[B10] for answer in answers]))).max() < jump / 3


def test_lots_with_no_failure_are_said_to_be_taken_as_independent(tmp_path):
    data = LifeData([1000] * 3, [False] * 3, count=[20] * 3, factors={"lot": list("abc")})
    answer = fit(data, formula="(1 | lot)")
    assert answer.at_least[B10] == 1000 and "share_between_lots" not in answer.to_dict()
    assert "as independent" in answer.report(tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_papers_prior_takes_no_credit_for_a_step_in_which_nothing_failed():
    data = LifeData([500], [False], count=[30], plan=Plan(change_times=[200]))
    assert fit(data, model="simple_step_exponential").at_least[B10] == 500
