import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zoo
from tests.support import validation
from zoo import LifeData, Plan, TypeI

VOLTAGE = Plan(change_times=[250, 350, 370, 380, 390], stresses=[2, 3, 4, 5, 6, 7])
BULBS = Plan(change_times=[96], stresses=[2.25, 2.44], censoring=TypeI(140))
POWER = {"link": "power", "use_stress": 2}
HEAT = {"lifetime": "lognormal", "link": "arrhenius_celsius", "use_stress": 25}
ONE, SERIES = zoo.accelerated_life, zoo.series_system


def by_cause(**values):
    return {f"{name}[{at}]": x for name, each in values.items() for at, x in enumerate(each, 1)}


PUBLISHED = [
    ("viveros_balakrishnan_fluid", {}, ONE, {}, {"shape": 0.97432, "scale": 9.22542}),
    (
        "zhu_light_bulbs",
        {"plan": BULBS},
        ONE,
        {"lifetime": "exponential", "link": "log_linear", "use_stress": 2},
        {"slope": 5.474331, "L": -291.76810},
    ),
    (
        "reliasoft_voltage",
        {"plan": VOLTAGE},
        ONE,
        POWER,
        {"shape": 2.67829, "slope": 3.99847, "b_life[0.1]": 507.944, "L": -48.88882},
    ),
    (
        "reliasoft_voltage",
        {"plan": VOLTAGE},
        ONE,
        POWER | {"lifetime": "exponential"},
        {"L": -49.47797},
    ),
    (
        "reliasoft_voltage",
        {"plan": VOLTAGE},
        ONE,
        POWER | {"lifetime": "generalized_exponential"},
        {"L": -48.80637},
    ),
    (
        "han_kundu_solar",
        {"plan": Plan(change_times=[5], censoring=TypeI(6))},
        SERIES,
        {},
        by_cause(scale=np.exp([4.5063, 2.0410]), shape=[0.76924, 1.5320])
        | {
            "acceleration[1, 1]": np.exp(4.7130),
            "acceleration[2, 1]": np.exp(1.2277),
            "L": -71.87362,
        },
    ),
    (
        "guo_series_masked",
        {},
        SERIES,
        {},
        by_cause(shape=[1.2576, 1.1635, 1.1308], scale=[994.37, 908.95, 840.11]) | {"L": -228.6851},
    ),
    (
        "lawless_ball_bearings",
        {},
        ONE,
        {"lifetime": "generalized_exponential"},
        {"shape": 5.283211, "rate": 0.03229609},
    ),
    ("layouts/bearing_cage", {}, ONE, {}, {"shape": 2.03532, "scale": 11792.2}),
    ("layouts/bearing_cage_state_columns", {}, ONE, {}, {"shape": 2.03532, "scale": 11792.2}),
    ("layouts/shock_absorber", {}, ONE, {}, {"shape": 3.16047, "scale": 27718.7}),
    ("layouts/device_a", {}, ONE, HEAT, {"slope": 0.627879, "shape": 0.977823, "L": -321.70278}),
    (
        "layouts/ic_device_inspections",
        {},
        ONE,
        HEAT,
        {"slope": 0.826531, "shape": 0.516508, "L": -88.35780},
    ),
]


@pytest.mark.parametrize(("name", "reading", "factory", "keywords", "expected"), PUBLISHED)
def test_published_estimates(name, reading, factory, keywords, expected):
    found = zoo.mle(factory(zoo.read(validation(f"data/{name}.csv"), **reading), **keywords))
    for label, value in expected.items():
        if label == "L":
            assert found.log_likelihood == pytest.approx(value, abs=6e-5)
        else:
            assert found.table.estimate[label] == pytest.approx(value, rel=5e-4), label


def test_published_masked_systems_to_their_three_decimals():
    data = zoo.read(validation("data/usher_hodgson_masked.csv"), columns={"causes": "general"})
    rates = zoo.mle(SERIES(data, lifetime="exponential")).table.estimate[:3]
    assert list(rates) == pytest.approx([0.858, 0.988, 1.113], abs=5e-4)
    data = zoo.read(validation("data/park_lognormal_masked.csv"))
    found = zoo.mle(SERIES(data, lifetime="lognormal")).table.estimate.to_numpy()
    # Park prints 0.531 for the third; SciPy's Nelder-Mead climbs from there to 0.530384.
    assert [*found[:3], *np.log(found[3:6])] == pytest.approx(
        [2.026, 0.886, 0.5304, 1.575, 1.508, 1.622], abs=5e-4
    )


def test_2006_table_4_2_and_2009_table_5_2():
    found = zoo.mle(zoo.simple_step_exponential(zoo.load("artificial"))).table.estimate
    assert list(found[:2]) == pytest.approx([1.498, 0.419], abs=0.0015)
    found = zoo.mle(zoo.multi_step_exponential(zoo.load("proschan_step_stress"))).table.estimate
    assert list(found[:3]) == pytest.approx([0.01182, 0.2159, 0.05732], rel=5e-4)


def test_censored_weibull_matches_scipy():
    life = stats.weibull_min(1.7, scale=300).rvs(40, random_state=1)
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(np.minimum(life, 280), life > 280), floc=0
    )
    found = zoo.mle(zoo.step_weibull(LifeData(np.minimum(life, 280), life <= 280))).table.estimate
    assert list(found[:3]) == pytest.approx(
        [shape, scale, stats.weibull_min.ppf(0.1, shape, scale=scale)], rel=1e-4
    )


def test_wald_intervals_of_an_exponential_rate():
    model = ONE(LifeData([1, 2, 3, 4, 10]), lifetime="exponential")
    z, rate = stats.norm.ppf(0.95) / np.sqrt(5), 0.25
    logged, natural = zoo.mle(model, 0.9), zoo.mle(model, 0.9, scale="natural")
    assert list(logged.table.loc["rate"]) == pytest.approx(
        [rate, rate / 5**0.5, rate / np.exp(z), rate * np.exp(z)], rel=1e-5
    )
    assert natural.table.loc["rate", "upper"] == pytest.approx(rate * (1 + z), rel=1e-5)
    assert logged.information.loc["rate", "rate"] == pytest.approx(5 / rate**2, rel=1e-5)


def test_masked_estimates_are_the_papers_formulae():
    data = LifeData(
        [1, 2, 3, 4], count=[3, 1, 2, 4], failed=[1, 1, 1, 0], causes=["a", "b", None, None]
    )
    found, time = zoo.mle(zoo.masked_exponential(data)), 27
    assert list(found.table.estimate[:3]) == pytest.approx(
        [2 / 6, 6 / time * 3 / 4, 6 / time / 4], rel=1e-6
    )
    assert found.unbiased["rate[a]"] == pytest.approx(5 / time * 3 / 4)


@pytest.mark.parametrize(
    ("factory", "data", "message"),
    [
        (
            zoo.simple_step_exponential,
            LifeData([11, 12, 15], plan=Plan(change_times=[10])),
            "rate falls to 0",
        ),
        (
            zoo.simple_step_exponential,
            LifeData([1, 2, 3, 90], plan=Plan(change_times=[4])),
            "tampering lies on its boundary",
        ),
        (zoo.masked_exponential, LifeData([1, 2, 3], causes=["a", "b", "a"]), "masking falls to 0"),
    ],
)
def test_no_maximum_names_the_parameter(factory, data, message):
    with pytest.raises(zoo.NoMaximumError, match=message):
        zoo.mle(factory(data))


def test_a_runaway_shape_is_not_returned():
    model = zoo.step_weibull(
        LifeData([5, 5, 5], plan=zoo.Plan(censoring=zoo.TypeII(3))),
        prior=lambda p: -p["shape"] - p["scale"],
    )
    with pytest.raises(zoo.NoMaximumError, match="shape"):
        zoo.mle(model)


def test_lindley_for_a_gamma_posterior():
    """Under rate**2 the posterior is Gamma(m + 3, T), whose mean Lindley gives exactly."""
    time = pd.Series(np.arange(1.0, 21))
    found = zoo.lindley(
        ONE(LifeData(time), lifetime="exponential", prior=lambda p: 2 * np.log(p["rate"]))
    )
    assert found.table.estimate["rate"] == pytest.approx(23 / time.sum(), rel=1e-6)
    assert found.table.se["rate"] == pytest.approx(np.sqrt(20 - 9) / time.sum(), rel=1e-5)


def test_lindley_says_when_a_variance_is_negative():
    model = ONE(LifeData([1, 2, 3]), lifetime="exponential", prior=lambda p: 2 * np.log(p["rate"]))
    with pytest.warns(zoo.WeakDataWarning, match="negative variance for rate"):
        assert np.isnan(zoo.lindley(model).table.se["rate"])
