"""Known values, ranges and orders are tested by freeing them; and remedies are sound."""

import warnings

import numpy as np
import pytest

import zoo
from tests.support import validation
from zoo import LifeData

ONE, HEAT = zoo.accelerated_life, {"link": "arrhenius", "use_stress": 60}


@pytest.fixture(scope="module")
def heated():
    """Weibull lives of shape 2, with an activation energy of 0.6 eV."""
    celsius = np.repeat([100, 125, 150], 10)
    scale = 2e4 * np.exp(0.6 * 11604.5 * (1 / (celsius + 273.15) - 1 / 333.15))
    life = scale * np.random.default_rng(1).weibull(2, 30)
    return LifeData(life, stress=celsius, stress_unit="°C")


def check(model):
    return zoo.check(model, random_seed=1, progressbar=False)


def fit(data, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return zoo.fit(data, progressbar=False, calibrate=False, **keywords)


@pytest.mark.parametrize(
    ("keywords", "point", "remedy"),
    [
        ({"known": {"slope": (1.3, 1.4)}}, "link", {"known": None}),
        ({"known": {"slope": 1.35}}, "link", {"known": None}),
        ({"known": {"shape": (8, 9)}}, "lifetime", {"known": None}),
        ({"shape": 8}, "lifetime", {"shape": None}),
        ({"known": {"slope": 1.35, "shape": 2}}, "link", {"known": {"shape": 2}}),
    ],
)
def test_a_false_value_or_range_is_contradicted_and_it_alone_is_freed(
    heated, keywords, point, remedy
):
    table = check(ONE(heated, **HEAT, **keywords))
    assert table.contradicted[point] and " given for " in table.message[point]
    assert all(each == remedy for each in table.remedy[table.contradicted])
    assert not check(ONE(heated, **HEAT, **keywords | remedy)).contradicted.any()


def test_true_ranges_pass(heated):
    known = {"slope": (0.4, 0.8), "shape": (1.5, 3)}
    assert not check(ONE(heated, known=known, **HEAT)).contradicted.any()


def test_a_range_is_tested_though_nothing_else_is_unknown():
    data = LifeData(np.random.default_rng(1).exponential(10, 20))
    table = check(ONE(data, lifetime="exponential", known={"rate": (1, 2)}))
    assert table.remedy["lifetime"] == {"known": None}


def test_a_slope_on_the_wrong_side_is_freed_by_itself():
    volts, rate = np.repeat([10.0, 20.0, 10.0, 20.0], 10), np.repeat([1.0, 1.0, 30.0, 30.0], 10)
    life = 1e5 / volts**2 * np.sqrt(rate) * np.random.default_rng(1).weibull(3, 40)
    data = LifeData(life, stress={"volts": volts, "rate": rate})
    keywords = {"link": {"volts": "power", "rate": "power"}, "use_stress": {"volts": 5, "rate": 1}}
    first = fit(data, **keywords)
    assert {problem.kind for problem in first.problems} == {"misfit"}
    assert first.checks.remedy["link"] == {"unordered": ["rate"]}
    second = fit(data, unordered=["rate"], **keywords)
    slope = second.idata.posterior["slope"].sel(stress="rate")
    assert not second.checks.contradicted.any() and abs(slope.mean() + 0.5) < 4 * slope.std()
    with pytest.raises(zoo.DataError, match="volts, rate"):
        ONE(data, unordered=["heat"], **keywords)


def test_a_lone_slope_on_the_wrong_side_lifts_the_order(heated):
    cold = heated.replace(stress=250 - heated.stress)
    assert check(ONE(cold, **HEAT)).remedy["link"] == {"ordered": False}


def test_a_remedy_speaks_of_the_quantity_asked_for(heated):
    message = fit(heated, shape=8, fractions=[0.01], **HEAT).checks.message["lifetime"]
    freed = zoo.mle(ONE(heated, **HEAT), fractions=[0.01]).table.estimate["b_life[0.01]"]
    assert "likeliest B1 from" in message
    assert float(message.rpartition(" to ")[2].rstrip(".").replace(",", "")) == pytest.approx(
        freed, 1e-3
    )


def test_a_remedy_drops_what_its_model_cannot_take():
    rng = np.random.default_rng(1)
    data = LifeData(np.concatenate([200 * rng.weibull(4, 25), 1500 * rng.weibull(5, 35)]))
    for keywords in ({"rivals": ["lognormal"]}, {"prior": "jeffreys"}):
        remedy = fit(data, **keywords).checks.remedy["lifetime"]
        assert remedy["mixture"] == 2
        assert fit(data, check=False, **keywords | remedy).at_least["b_life[0.1]"] > 0
    keywords = {"lifetime": "exponential", "method": "exact"}
    worn = LifeData(rng.weibull(4, 30))
    assert fit(worn, **keywords | fit(worn, **keywords).checks.remedy["lifetime"]).idata


def test_no_remedy_makes_a_milder_stress_the_worse_one():
    path = validation("data/fatigue_near_its_limit.csv")
    keywords = {"lifetime": "lognormal", "link": "power", "use_stress": 280}
    data = zoo.read(path, columns={"failed": "fracture"})
    # Two points lie so near their limits that the seed decides which is contradicted.
    tables = [
        zoo.check(ONE(data, **keywords), random_seed=seed, progressbar=False) for seed in range(4)
    ]
    remedies = {str(remedy): remedy for table in tables for remedy in table.remedy.dropna()}
    assert remedies
    for remedy in remedies.values():
        idata = fit(data, check=False, **keywords | remedy).idata
        lives = [zoo.life(idata, stress=load)["b_life"].median() for load in (280, 300, 360)]
        assert lives == sorted(lives, reverse=True)
