"""The limit of a stress, and life on a mission, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zoo
from tests.support import sample
from zoo import LifeData, Mission

QUIET = {"progressbar": False, "check": False}
QUALIFIED = LifeData([1000], [False], count=[77], stress=[125], stress_unit="°C", time_unit="h")
KNOWN = {"lifetime": "exponential", "link": "arrhenius", "known": {"slope": 0.7}} | QUIET
MEAN_ON_TEST = 2 * 77_000 / stats.chi2.ppf(0.95, 2)


def speed(celsius, energy=0.7, against=125):
    return np.exp(energy * 11604.518 * (1 / (against + 273.15) - 1 / (np.array(celsius) + 273.15)))


def test_the_limit_is_the_closed_form_rounded_to_the_safe_side():
    answer = zoo.fit(QUALIFIED, require="MTTF >= 1e6", solve_for="stress", **KNOWN)
    exact = 1 / (1 / 398.15 + np.log(1e6 / MEAN_ON_TEST) / (0.7 * 11604.518)) - 273.15
    assert answer.stress_limit == np.floor(10 * exact) / 10 == answer.to_dict()["stress_limit"]
    assert answer.verdict == "shown" and f"is {answer.stress_limit} °C" in answer.headline
    elsewhere = zoo.fit(
        QUALIFIED, require="MTTF >= 1e6", solve_for="stress", use_stress=99, **KNOWN
    )
    assert (elsewhere.verdict, elsewhere.stress_limit) == ("not shown", answer.stress_limit)


def test_no_stress_may_do_and_one_beyond_the_test_is_flagged():
    answer = zoo.fit(QUALIFIED, require="MTTF >= 1e40", solve_for="stress", **KNOWN)
    assert answer.stress_limit is None and "No temperature will do" in answer.headline
    with pytest.warns(zoo.WeakDataWarning, match="harsher than any stress that was tested"):
        zoo.fit(QUALIFIED, require="MTTF >= 100", solve_for="stress", **KNOWN)


def test_with_an_unknown_slope_and_no_failure_the_limit_is_the_test():
    answer = zoo.fit(QUALIFIED, link="arrhenius", require="B10>=900", solve_for="stress", **QUIET)
    assert answer.stress_limit == 125


def test_a_fit_at_the_limit_signs_the_required_life():
    use = {"celsius": 150}
    links = {"link": {"celsius": "arrhenius_celsius", "volts": "power"}} | QUIET
    data = zoo.load("zelen_capacitors")
    limit = zoo.fit(data, use_stress=use, require="B10 >= 900", solve_for="Volts", **links)
    there = zoo.fit(data, use_stress=use | {"volts": limit.stress_limit}, **links).to_dict()
    assert (
        0
        <= there["at_least"]["b_life[0.1]"] - 900
        <= 2 * there["signed"]["b_life[0.1]"]["mc_error"]
    )
    with pytest.raises(zoo.DataError, match='solve_for="celsius"'):
        zoo.fit("zelen_capacitors", require="B10 >= 900", solve_for="stress")


def test_where_cold_is_harsher_the_limit_is_a_lowest_value():
    stress = np.repeat([-40.0, -20, 0], 12)
    time = 100 * np.exp(0.05 * stress) * np.tile(stats.weibull_min(3).ppf(np.arange(1, 13) / 13), 3)
    keywords = {"link": "log_linear", "ordered": False, "method": "mle", "rivals": ()} | QUIET
    data = LifeData(time, stress=stress)
    answer = zoo.fit(data, require="B10 >= 60", solve_for="stress", **keywords)
    assert "lowest" in answer.headline
    colder = zoo.fit(data, use_stress=answer.stress_limit - 0.02, **keywords)
    assert colder.at_least["b_life[0.1]"] < 60 <= answer.at_least["b_life[0.1]"]


@pytest.mark.parametrize(
    "mission",
    [
        Mission([0.9, 0.1], [60, 110]),
        Mission([10, 90], [110, 60]),
        "90% at 60, 10% at 110",
        pd.DataFrame({"Mode": ["idle", "load"], "Temp (°C)": [60, 110], "Share": [0.9, 0.1]}),
        pd.DataFrame({"% of time": ["10%", "90%"], "Temperature": [110, 60]}),
    ],
)
def test_a_mission_matches_the_closed_form_however_it_is_given(mission):
    answer = zoo.fit(QUALIFIED, use_profile=mission, require="MTTF >= 1", **KNOWN)
    expected = MEAN_ON_TEST / (speed([60, 110]) @ [0.9, 0.1])
    assert answer.at_least["mean_life"] == pytest.approx(expected, rel=1e-9)


def test_a_missions_draws_and_its_order():
    idata = sample(zoo.accelerated_life(zoo.load("oven"), link="arrhenius", use_stress=85))
    slope = idata.posterior["slope"].to_numpy()[..., None]
    expected = zoo.life(idata)["b_life"] / (speed([60, 110], slope, 85) @ [0.9, 0.1])[..., None]
    found = zoo.life(idata, stress=Mission([0.9, 0.1], [60, 110]))["b_life"]
    np.testing.assert_allclose(found, expected)
    one, other = (
        zoo.fit(
            zoo.load("oven"), link="arrhenius", use_profile=m, fractions=[0.1], **QUIET
        ).at_least
        for m in (Mission([0.4, 0.4, 0.2], [60, 80, 110]), Mission([0.2, 0.4, 0.4], [110, 80, 60]))
    )
    assert one == other


def test_shares_that_do_not_add_up_are_refused():
    with pytest.raises(zoo.DataError, match=r"these make 0\.8"):
        Mission([0.5, 0.3], [60, 110])


def test_a_forecast_by_period_matches_the_gamma_posterior():
    data = LifeData([20, 50, 90, 140, 200], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 46])
    idata = sample(zoo.accelerated_life(data, lifetime="exponential", prior="scale_invariant"))
    table, total = zoo.predict(idata, horizon=[300, 100]), data.time @ data.count
    for further in (100, 300):
        expected = 46 * (1 - (total / (total + further)) ** 4)
        assert table.loc[f"failures[{further}]", "estimate"] == pytest.approx(expected, rel=0.05)
