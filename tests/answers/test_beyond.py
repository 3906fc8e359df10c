"""Links that are not named, and readings as labs take them."""

import numpy as np
import pytest

import zoo
from tests.support import validation
from zoo.engine.backend import NUMPY

pytestmark = pytest.mark.filterwarnings("ignore")
QUICK = {"progressbar": False, "check": False}


@pytest.mark.slow
def test_the_oxide_is_signed_under_the_law_that_gives_less(tmp_path):
    path, asked = validation("data/oxide_breakdown.csv"), {"use_stress": 2.75, "fractions": [0.01]}
    answer = zoo.fit(path, **asked, **QUICK)
    assert (bound := answer.at_least["b_life[0.01]"]) < 6.1 * 8760
    assert answer.to_dict()["signed"]["b_life[0.01]"]["link"] == "log_linear"
    named = zoo.fit(path, link="power", **asked, **QUICK).to_dict()
    assert named["at_least"]["b_life[0.01]"] > 6.1 * 8760
    assert named["other_links"]["log_linear"]["b_life[0.01]"] == pytest.approx(bound, 0.2)
    answer.save(tmp_path / "oxide.nc")
    again = zoo.fit(path, like=tmp_path / "oxide.nc", progressbar=False)
    assert again.at_least == answer.at_least


def test_a_temperature_takes_arrhenius_and_has_no_rival_link():
    data, asked = zoo.load("oven"), {"use_stress": 85, "method": "mle"} | QUICK
    assert zoo.fit(data, **asked).at_least == zoo.fit(data, link="arrhenius", **asked).at_least


def test_with_two_levels_the_bound_is_the_lower_of_the_links():
    rng, stress = np.random.default_rng(1), np.repeat([20, 30], 12)
    data = zoo.LifeData(
        1000 * rng.weibull(2, 24) * (stress / 20) ** -3.0,
        stress=stress,
        factors={"design": ["A", "B"] * 12},
    )
    asked = {"use_stress": 10, "method": "mle", "fractions": [0.1]} | QUICK
    each = [zoo.fit(data, link=x, **asked).at_least["b_life[0.1]"] for x in ("power", "log_linear")]
    assert zoo.fit(data, **asked).at_least["b_life[0.1]"] == pytest.approx(min(each))
    model = zoo.accelerated_life(data, formula="power(stress) + design", use_stress=10)
    assert np.isnan(zoo.check(model, random_seed=1, progressbar=False).p_value["link"])
    with pytest.raises(zoo.DataError, match="name the link"):
        zoo.fit(data, use_stress=10, known={"slope": 3})


def test_replicates_are_averaged():
    data = zoo.Readings([0, 3, 3, 6, 0, 3], [100, 99, 98, 97, 102, 101], unit=list("PPPPQQ"))
    assert data.value.tolist() == [100, 98.5, 97, 102, 101]


def test_a_start_that_was_not_read_is_fitted():
    rng, unit = np.random.default_rng(2), np.arange(12).repeat(7)
    time = np.tile([0, 1, 2, 4, 6, 9, 12], 12)
    value = (
        rng.normal(102, 1, 12)[unit]
        - time * rng.lognormal(-1.2, 0.2, 12)[unit]
        + rng.normal(0, 0.03, 84)
    )
    whole = zoo.Readings(time, value, unit)
    fits = (
        zoo.mle(zoo.degradation, data=x, limit=95, path="plain")
        for x in (whole, whole.some_rows(time > 0))
    )
    with_start, without = (fit.table.loc["b_life[0.5]"] for fit in fits)
    assert without.estimate == pytest.approx(with_start.estimate, abs=with_start.se / 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keywords", "median"),
    [
        ("three_temperatures", {"change": "-10%", "use_stress": 5}, 98),
        ("first_order", {"change": "-50%"}, 12.1),
        ("batches_differ_at_start", {"limit": 95, "rivals": ()}, 37),
    ],
)
def test_a_test_of_shelf_life_signs(name, keywords, median):
    path = validation(f"data/degradation/{name}.csv")
    answer = zoo.fit(path, fractions=[0.5], progressbar=False, **keywords)
    assert answer.at_least["b_life[0.5]"] < median
    assert answer.to_dict()["parameters"]["b_life[0.5]"]["estimate"] == pytest.approx(median, 0.1)


def test_lamps_that_have_not_begun_to_dim_get_the_tests_own_bound():
    answer = zoo.fit(validation("data/degradation/brightening.csv"), change="-30%", fractions=[0.5])
    assert answer.at_least == {"b_life[0.5]": 6000}


def test_a_few_failures_among_very_many_units_are_calibrated():
    """With few failures, only the survivors' number times the share asked for should matter."""
    times, bounds = [110, 310, 500, 720, 900, 1000], []
    for survivors in (1495, 149_995):
        data = zoo.LifeData(times, [1] * 5 + [0], count=[1] * 5 + [survivors])
        answer = zoo.fit(data, fractions=[3 / data.units], rivals=(), **QUICK)
        (signed,) = answer.to_dict()["signed"].values()
        assert signed["method"] == "simulation"
        bounds += answer.at_least.values()
    assert bounds[1] == pytest.approx(bounds[0], 0.07)


def test_like_survivors_are_simulated_as_the_binomial_has_them():
    data = zoo.LifeData([300, 700, 1000], [1, 1, 0], count=[1, 1, 9998])
    model = zoo.accelerated_life.kind.for_data(data)
    values = model.parameters.encode(NUMPY, {"shape": np.array(2.0), "scale": np.array(50_000.0)})
    tests = model.design(data).run(values, 4000, np.random.default_rng(1))
    assert tests.time.shape[1] < 40 and (tests.count.sum(1) == 10_000).all()
    assert tests.failures().mean() == pytest.approx(4, abs=4.5 * 2 / 4000**0.5)
    assert tests.time[tests.failed].mean() == pytest.approx(2000 / 3, abs=4.5 * 236 / 16_000**0.5)
