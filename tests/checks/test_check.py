import numpy as np
import pytest
from scipy import stats

import zoo
from benchmarks.studies import flagged
from tests.support import validation
from zoo import LifeData, Plan, TypeI

ONE = zoo.accelerated_life
MYLAR = {"lifetime": "lognormal", "link": "power", "use_stress": 50}


def flags(model):
    table = zoo.check(model, random_seed=1)
    return table.message[table.contradicted].to_dict()


def test_the_mice_are_not_exponential():
    assert 'lifetime="weibull"' in flags(zoo.masked_exponential(zoo.load("mice_nrvd")))["lifetime"]


def test_mylars_top_level_departs_and_the_advice_works():
    data = zoo.load("mylar")
    found = flags(ONE(data, **MYLAR))
    # Meeker and Escobar's estimate without that level is 11,699.5.
    assert (
        list(found) == ["link"]
        and "without_stress=361.4" in found["link"]
        and "11,700" in found["link"]
    )
    assert not flags(ONE(data.without_stress(361.4), **MYLAR))


@pytest.mark.slow
def test_a_new_mode_at_the_top_level_is_the_remedy_for_every_point_that_it_upsets():
    """With `zoo.fit`'s seed. The lifetime's p-value is near its limit, and some seeds pass it."""
    model = ONE(zoo.load("mylar"), **MYLAR | {"lifetime": "weibull"})
    remedies = zoo.check(model, random_seed=0, progressbar=False).remedy
    assert remedies[["lifetime", "link"]].tolist() == [{"without_stress": 361.4}] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "step", "keywords"),
    [("meeker_integrated_circuits", "limited=True", {"limited": True}), ("alloy_t7987", "", None)],
)
def test_published_misfits(name, step, keywords):
    data = zoo.read(validation(f"data/{name}.csv"))
    assert step in flags(ONE(data))["lifetime"]
    assert not keywords or not flags(ONE(data, **keywords))


def test_two_modes_taken_for_one():
    rng = np.random.default_rng(1)
    life = np.r_[10 * rng.weibull(4, 25), 300 * rng.weibull(4, 35)]
    assert "`mixture=2`" in flags(ONE(LifeData(life)))["lifetime"]


@pytest.mark.slow
def test_a_step_that_departs_from_the_link():
    plan = Plan(units=150, change_times=[40, 60, 70], stresses=[1, 2, 3, 4])
    truth = {"rate": 0.005, "acceleration": [2, 1.5, 30]}
    data = zoo.simulate(ONE, plan, truth, random_seed=1, lifetime="exponential")
    assert "link" in flags(ONE(data, lifetime="exponential", link="power", use_stress=1))


@pytest.mark.slow
def test_shapes_that_differ():
    shape, stress = np.repeat([1, 1, 5], 25), np.repeat([20, 30, 40], 25)
    data = LifeData(np.random.default_rng(1).weibull(shape) / stress**3.0, stress=stress)
    assert "at 40 scatter less" in flags(ONE(data, link="power", use_stress=10))["common_shape"]


def test_what_cannot_be_tested_is_no_pass():
    table = zoo.check(ONE(zoo.load("light_bulbs"), link="power", use_stress=2), random_seed=1)
    assert (
        table.p_value.isna().tolist() == [False, True, True, True] and not table.contradicted.any()
    )
    assert "two stress levels" in table.message["link"] and "not a pass" in table.message["link"]


def test_a_point_that_the_model_lacks_is_not_called_untested():
    table = zoo.check(ONE(zoo.load("proschan")), random_seed=1)
    assert table.message["link"] == "There is nothing to test: the model has no link."
    assert np.isnan(table.p_value["link"])


@pytest.mark.study
def test_true_models_are_seldom_flagged():
    """With all four points at work. A true rate of 10% would fail this nine times in ten."""
    plan = Plan(
        units=[12, 9, 6],
        stresses=[20, 25, 32],
        factors={"maker": ["a", "b", "c"]},
        censoring=TypeI(2000),
    )
    keywords, truth = {"link": "power", "use_stress": 10}, {"shape": 2, "scale": 16000, "slope": 3}
    tests = [zoo.simulate(ONE, plan, truth, random_seed=seed, **keywords) for seed in range(400)]
    count, share = flagged(ONE.kind.for_data(tests[0], **keywords), tests)
    assert stats.binom.sf(round(float(share) * count) - 1, count, 0.05) > 0.005


def test_a_factor_that_is_left_out_is_flagged_and_its_remedy_fits():
    rng, maker = np.random.default_rng(1), np.repeat(["a", "b"], 15)
    data = LifeData(rng.weibull(2, 30) * np.where(maker == "a", 100, 300), factors={"maker": maker})
    point = zoo.check(ONE(data), random_seed=1).loc["pooling"]
    assert point.contradicted and point.remedy == {"formula": "maker", "link": None}
    assert not flags(ONE(data, **point.remedy))


def test_many_levels_are_tested_as_lots():
    table = zoo.check(ONE(zoo.load("eight_lots"), link="power", use_stress=12), random_seed=1)
    assert table.remedy["pooling"]["formula"] == "power(volts) + (1 | lot)"


@pytest.mark.slow
def test_compare_puts_the_truth_first():
    data = zoo.simulate(ONE, Plan(units=150), {"shape": 4, "scale": 9}, random_seed=1)
    assert list(zoo.compare(data, ["exponential", "weibull"], random_seed=1).index) == [
        "weibull",
        "exponential",
    ]
