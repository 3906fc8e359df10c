"""`zoo.fit`: one number to sign, and what engineers ask next."""

import io
import json
import re

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.support import sample
from zoo import LifeData, Plan, Profile

ONE, B10 = zoo.accelerated_life, "b_life[0.1]"
QUICK = {"check": False, "calibrate": False, "fractions": [0.1]}
OVEN = (
    "Hours at 125 °C,Hours at 140 °C,Hours at 155 "
    "°C\n1450,520,160\n1890,770,290\n2000+,1080,350\n2000+,1310,480\n2000+,2000+,720"
)


@pytest.fixture(scope="module")
def oven():
    return sample(ONE(zoo.load("oven"), link="arrhenius", use_stress=85), 300)


def one_draw(idata):
    p = {name: float(x[0, -1]) for name, x in idata.posterior.items()}
    return p, stats.weibull_min(p["shape"], scale=p["scale"])


def test_the_command_the_call_and_the_saved_fit_sign_the_same_number(run, tmp_path):
    (tmp_path / "oven.csv").write_text(OVEN, encoding="utf-8")
    printed = json.loads(
        run("fit oven.csv --link arrhenius --use-stress 85 --fractions 0.1 --json")
    )
    answer = zoo.fit("oven.csv", link="arrhenius", use_stress=85, fractions=[0.1])
    assert answer.to_dict() == printed and answer.at_least == printed["at_least"]
    assert all(answer.headline in text for text in (str(answer), answer._repr_html_()))
    shown = float(re.search(r"at least ([\d,]+)", answer.headline)[1].replace(",", ""))
    assert shown % 100 == 0 and 0 <= answer.at_least[B10] - shown < 100
    answer.save("oven.nc")
    assert answer.headline in run("report oven.nc --no-check")


def test_the_lowest_plausible_lifetime_sets_the_bound():
    data = LifeData(100 * np.random.default_rng(1).lognormal(0, 0.5, 15))
    answer = zoo.fit(data, lifetime="lognormal", fractions=[0.01], check=False)
    # Complete, so that each bound is exact: the lognormal's is the noncentral t's.
    logs, weibull = np.log(data.time), zoo.exact(zoo.step_weibull(data), [0.01])
    factor = stats.nct.ppf(0.95, 14, stats.norm.ppf(0.99) * 15**0.5) / 15**0.5
    own = answer.to_dict()["parameters"]["b_life[0.01]"]["calibrated_at_least"]
    assert own == pytest.approx(np.exp(logs.mean() - factor * logs.std(ddof=1)), rel=0.015)
    assert answer.at_least["b_life[0.01]"] == pytest.approx(
        weibull["b_life[0.01]"].ppf(0.05), rel=0.015
    )
    assert "the Weibull sets it" in str(answer)
    alone = zoo.fit(data, lifetime="lognormal", fractions=[0.01], check=False, rivals=())
    assert alone.at_least["b_life[0.01]"] == own and not alone.to_dict()["rivals"]


def test_an_implausible_lifetime_is_no_rival_and_is_named_if_it_was_chosen():
    data = LifeData(np.random.default_rng(1).weibull(2, 200))
    assert not zoo.fit(data, method="mle", check=False).to_dict()["rivals"]["lognormal"][
        "plausible"
    ]
    assert "itself implausible" in str(
        zoo.fit(data, lifetime="lognormal", method="mle", check=False)
    )
    with pytest.raises(zoo.DataError, match="asserted"):
        zoo.fit(data, shape=2, rivals=["lognormal"])


def test_a_rival_is_plausible_within_a_factor_of_ten_of_the_best():
    lives = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "loglogistic": stats.fisk}
    times, gaps = np.random.default_rng(1).weibull(2, 60), []
    for units in range(10, 61, 10):
        time = times[:units]
        heights = {
            name: life.logpdf(time, *life.fit(time, floc=0)).sum() for name, life in lives.items()
        }
        rivals = zoo.fit(LifeData(time), method="mle", check=False).to_dict()["rivals"]
        for name in ("lognormal", "loglogistic"):
            gaps.append(np.exp(max(heights.values()) - heights[name]))
            assert rivals[name]["plausible"] == (gaps[-1] < 10)
    assert any(3 < gap < 10 for gap in gaps) and any(10 < gap < 30 for gap in gaps)


def test_a_level_that_cannot_be_resolved_is_refused(oven):
    with pytest.raises(zoo.DataError, match=r"cannot be resolved.*level=0\.995"):
        zoo.calibrate(oven, level=0.999)


@pytest.mark.slow
@pytest.mark.parametrize(("level", "most"), [(0.95, 0.02), (0.99, 0.06)])
def test_the_calibrated_bound_is_steady_over_seeds(oven, level, most):
    tables = [zoo.calibrate(oven, level=level, random_seed=seed).iloc[0] for seed in range(16)]
    sd = np.log([table.at_least for table in tables]).std(ddof=1)
    assert sd < most and sd < 2 * np.mean([table.mc_error / table.at_least for table in tables])


def test_the_life_that_remains_to_a_survivor(oven):
    (_, life), found = one_draw(oven), zoo.life(oven, [0.1], [500], age=6000).isel(chain=0, draw=-1)
    assert life.sf(6000 + found["b_life"].item()) / life.sf(6000) == pytest.approx(0.9)
    assert found["reliability"].item() == pytest.approx(life.sf(6500) / life.sf(6000))
    assert found["failure_rate"].item() == pytest.approx(life.pdf(6500) / life.sf(6500))


def test_life_under_a_duty_cycle(oven):
    p, life = one_draw(oven)
    hot = np.exp(p["slope"] * 11604.518 * (1 / 358.15 - 1 / 378.15))
    daily = Profile([0, 8, 8, 24], [105, 105, 85, 85], repeat=True)
    found = zoo.life(oven, times=[2404], stress=daily)["reliability"][0, -1, 0]
    assert found == pytest.approx(life.sf(100 * (8 * hot + 16) + 4 * hot))


def test_a_steady_profile_is_calibrated_as_its_stress_is(oven):
    bounds = [
        zoo.calibrate(oven, stress=x, random_seed=1).at_least.item()
        for x in (110, Profile([0], [110]))
    ]
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-3)


def test_153_fit_from_one_row():
    row = io.StringIO("Hours,Status,Qty,Temp (C)\n1000,S,77,125")
    answer = zoo.fit(
        row,
        lifetime="exponential",
        link="arrhenius",
        use_stress=55,
        known={"slope": 0.7},
        level=0.6,
    )
    factor = np.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / 398.15))
    expected = 1e9 * stats.chi2.ppf(0.6, 2) / (2 * 77_000 * factor)
    assert answer.to_dict()["failure_rate_in_fit"]["at_most"] == pytest.approx(expected)
    assert "at most 153." in str(answer) and "slope = 0.7" in str(answer)
    assert "<img" in answer._repr_html_()


def test_each_level_has_its_bound_and_the_lowest_is_signed():
    answer = zoo.fit("snubbers", **QUICK)
    assert answer.at_least[B10] == min(answer.at_least[f"b_life[0.1, {x}]"] for x in ("Old", "New"))
    assert "With design New, B10 life is 1." in str(answer)


def test_a_formulas_names_give_a_files_columns_their_roles():
    frame = zoo.load("eight_lots").to_frame().rename(columns={"volts": "x"})
    frame["lot"] = frame["lot"].str[1:].astype(int) * 7
    frame = frame.rename(columns={"lot": "w"})
    ours = zoo.fit(frame, formula="power(x) + (1 | w)", use_stress=12, method="mle", **QUICK)
    theirs = zoo.fit("eight_lots", method="mle", **QUICK)
    assert ours.at_least == pytest.approx(theirs.at_least) and "lies between one w" in str(ours)


def test_survivors_follow_the_plan_and_the_withdrawn_are_left_out():
    plan = Plan(change_times=[10, 30], stresses=[1, 2, 4])
    data = LifeData(
        [2, 7, 12, 15, 18, 5, 20], [1, 1, 1, 1, 1, 0, 0], count=[1] * 5 + [9, 30], plan=plan
    )
    idata = sample(
        ONE(data, lifetime="exponential", link="power", use_stress=1, known={"slope": 1})
    )
    rate = idata.posterior["rate"].to_numpy()
    for stress, age in ((None, 10 * 2 + 5 * 4), (1, 15), (Profile([0, 5, 5], [4, 4, 1]), 30)):
        found = zoo.predict(idata, 15, stress=stress)
        assert found.estimate["failures"] == pytest.approx(30 * -np.expm1(-rate * age).mean())
    assert "9 that were withdrawn" in found.attrs["assumed"]


def test_a_replaced_fit_is_read_afresh(tmp_path):
    for unit in (1, 1000):
        idata = sample(zoo.step_weibull(LifeData(unit * np.arange(5.0, 15))))
        zoo.save(idata, tmp_path / "fit.nc")
        assert zoo.load_fit(tmp_path / "fit.nc").posterior.equals(idata.posterior)


def test_assess_counts_a_failure_in_the_step_where_it_happens():
    plan = Plan(
        units=100,
        change_times=[300, 500],
        stresses=[14, 20, 28],
        inspections=[100, 200, 290, 510, 600, 750],
    )
    truth = {"shape": 2, "scale": 2000, "slope": 2}
    found = zoo.assess(ONE, plan, truth, replicates=0, link="power", use_stress=10)
    ages = np.cumsum([0, 300 * 1.4**2, 200 * 4, 250 * 2.8**2])
    np.testing.assert_allclose(
        found.expected_failures,
        100 * np.diff(stats.weibull_min.cdf(ages, 2, scale=2000)),
        rtol=1e-4,
    )
    steep = zoo.assess(
        zoo.step_weibull,
        Plan(units=30, censoring=zoo.TypeI(1e5)),
        {"shape": 300, "scale": 900},
        replicates=0,
    )
    assert steep.expected_failures == pytest.approx([30])


def test_nothing_is_rounded_to_the_hopeful_side_or_overflows(run):
    assert "at least 0.9999999 " in run(
        "demonstrate --reliability 0.9999999 --time 1000 --shape 2 --units 10"
    )
    with pytest.raises(zoo.DataError, match="count"):
        LifeData([1], count=[10**400])


def test_a_label_that_begins_with_an_underscore_is_in_the_legend():
    plan = Plan(units=[9, 9], profiles={"_under": Profile([0], [2]), "over": Profile([0], [4])})
    keywords = {"link": "power", "use_stress": 1}
    data = zoo.simulate(ONE, plan, {"shape": 2, "scale": 99, "slope": 2}, random_seed=1, **keywords)
    legend = zoo.plots.probability_by_stress(zoo.mle(ONE(data, **keywords))).get_legend()
    assert "_under" in [text.get_text() for text in legend.texts]
