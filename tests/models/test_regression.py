"""Wider lifetimes, formulas, known values and lots, against SciPy and outside fits."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import zoo
from tests.support import MOST_ERRORS, ROOT, sample, standard_errors_off, validation
from zoo import LifeData, Plan

ONE = zoo.accelerated_life
FOLDER = os.environ.get("ZOO_VALIDATION_DIR")
CASES = json.loads((Path(FOLDER) / "regression.json").read_text(encoding="utf-8")) if FOLDER else []
each_case = pytest.mark.parametrize(
    "case", CASES, ids=lambda case: f"{case['file']} {case['options']}"
)
SNUBBERS, LOTS = zoo.load("snubbers"), zoo.load("eight_lots")
BY_LOT = {"formula": "power(volts) + (1 | lot)", "use_stress": {"volts": 12}}


def data_of(case):
    frame = pd.read_csv(validation(f"data/{case['file']}"))
    rows = {name: frame.pop(name) for name in ("time", "failed", "count", "after") if name in frame}
    stress, labels = frame.select_dtypes("number"), frame.select_dtypes(exclude="number")
    return LifeData(**rows, stress=dict(stress.items()) or None, factors=labels)


@each_case
def test_outside_maxima(case):
    fit = zoo.mle(ONE, data=data_of(case), **case["options"])
    assert fit.log_likelihood == pytest.approx(case["log_likelihood"], abs=0.005)
    assert fit.table.estimate["b_life[0.1]"] == pytest.approx(case["b10"], rel=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::zoo.ConvergenceWarning")
@each_case
def test_outside_posteriors_and_trusted_chains(case):
    given = case.get("posterior_b10")
    idata = sample(
        ONE(data_of(case), prior="scale_invariant" if given else "calibrated", **case["options"]),
        None,
        pointwise=False,
    )
    draws = zoo.life(idata, [0.1])["b_life"].to_numpy()[..., 0]
    for name, level in (("q05", 0.05), ("q50", 0.5)) if given else ():
        errors, effective = standard_errors_off(draws, given[name], level)
        assert errors / np.sqrt(1 + effective / given["effective_draws"]) < MOST_ERRORS
    assert np.quantile(draws, 0.02) < case["b10"] < np.quantile(draws, 0.98)


def generalized_gamma(p):
    k = p["q"] ** -2
    return stats.gengamma(k, p["q"] / p["shape"], scale=p["scale"] * k ** (-p["shape"] / p["q"]))


def mixture(p):
    weibull = stats.make_distribution(stats.weibull_min)
    parts = [weibull(c=c) * scale for c, scale in zip(p["shape"], p["scale"], strict=True)]
    return stats.Mixture(parts, weights=[p["weak"], 1 - p["weak"]])


@pytest.mark.filterwarnings("ignore::zoo.ConvergenceWarning")
@pytest.mark.parametrize(
    ("keywords", "scipys"),
    [
        ({"lifetime": "loglogistic"}, lambda p: stats.fisk(p["shape"], scale=p["scale"])),
        ({"lifetime": "gamma"}, lambda p: stats.gamma(p["shape"], scale=p["scale"])),
        ({"lifetime": "generalized_gamma"}, generalized_gamma),
        ({"threshold": True}, lambda p: stats.weibull_min(p["shape"], p["threshold"], p["scale"])),
        ({"mixture": 2}, mixture),
    ],
)
def test_a_lifetime_is_scipys(keywords, scipys):
    time = 50 + 100 * np.random.default_rng(1).weibull(2, 30)
    data = LifeData(time.clip(max=190), time < 190)
    idata = sample(ONE(data, **keywords), 20, chains=1)
    life = scipys({name: x.to_numpy()[0, -1] for name, x in idata.posterior.items()})
    expected = np.log(np.where(data.failed, life.pdf(data.time), 1 - life.cdf(data.time)))
    np.testing.assert_allclose(idata.log_likelihood["time"][0, -1], expected, rtol=1e-6)
    ours = zoo.life(idata, [0.1], [120]).isel(chain=0, draw=-1)
    assert life.cdf(ours["b_life"].item()) == pytest.approx(0.1)
    assert ours["failure_rate"].item() == pytest.approx(life.pdf(120) / (1 - life.cdf(120)))
    assert ours["mean_life"].item() == pytest.approx(life.mean(), rel=1e-4)


def test_a_complete_lognormal_regression_is_least_squares():
    rng, volts, maker = (
        np.random.default_rng(1),
        np.tile([10, 14, 20, 28], 8),
        np.repeat([0, 1], 16),
    )
    x = np.log(volts / 14)
    log_life = 6 - 2 * x - 0.5 * x**2 + 0.4 * maker + 0.3 * rng.normal(size=32)
    data = LifeData(
        np.exp(log_life), stress={"volts": volts}, factors={"maker": np.array(["a", "b"])[maker]}
    )
    formula = "power(volts) + power(volts)^2 + maker"
    fit = zoo.mle(ONE(data, lifetime="lognormal", formula=formula, use_stress={"volts": 14}))
    line = np.linalg.lstsq(np.c_[np.ones(32), x, x**2, maker], log_life, rcond=None)[0]
    assert fit.table.estimate["b_life[0.5, a]"] == pytest.approx(np.exp(line[0]), rel=1e-5)
    assert fit.table.estimate["slope[volts^2]"] == pytest.approx(-line[2], rel=1e-4)
    ratios = zoo.contrast(fit, "maker")
    assert ratios.estimate.tolist() == pytest.approx([1, np.exp(line[3])], rel=1e-5)


def test_a_contrast_of_exponential_lives_is_snedecors_f():
    data = LifeData([1, 2, 4, 3, 9, 14, 20], factors={"design": list("aaabbbb")})
    idata = sample(ONE(data, lifetime="exponential", formula="design"), 4000)
    found, ratio = zoo.contrast(idata, "design").loc["b"], stats.f(6, 8, scale=(46 / 4) / (7 / 3))
    assert abs(ratio.cdf(found.estimate) - 0.5) < MOST_ERRORS * 0.5 / 8000**0.5
    assert found.chance_longer == pytest.approx(ratio.sf(1), abs=MOST_ERRORS * 0.18 / 8000**0.5)


def test_lots_are_integrated_out_as_scipy_does():
    fit = zoo.mle(ONE(LOTS, **BY_LOT))
    shape, scale, slope, sd = fit.table.estimate[["shape", "scale", "slope[volts]", "lot_sd"]]

    def density(z, rows):
        life = stats.weibull_min(
            shape, scale=scale * np.exp(sd * z) * (12 / LOTS.stress["volts"][rows]) ** slope
        )
        time = LOTS.time[rows]
        return np.where(
            LOTS.failed[rows], life.pdf(time) * 1e3, life.sf(time)
        ).prod() * stats.norm.pdf(z)

    lots, z = np.array(LOTS.factors["lot"]), np.linspace(-6, 6, 121)
    total = sum(np.log(np.trapezoid([density(x, lots == lot) for x in z], z)) for lot in set(lots))
    assert fit.log_likelihood == pytest.approx(total - LOTS.failures * np.log(1e3), abs=1e-3)
    b10 = fit.table.estimate["b_life[0.1]"]
    failed = integrate.quad(
        lambda z: (
            stats.weibull_min.cdf(b10, shape, scale=scale * np.exp(sd * z)) * stats.norm.pdf(z)
        ),
        -8,
        8,
    )
    assert failed[0] == pytest.approx(0.1, rel=1e-4)


def test_a_named_lot_has_its_own_life():
    idata = sample(ONE(LOTS, **BY_LOT), 300)
    p = idata.posterior
    expected = p["scale"] * np.exp(p["lot_effect"].sel(lot="L3")) * np.log(2) ** (1 / p["shape"])
    np.testing.assert_allclose(
        zoo.life(idata, [0.5], stress={"lot": "L3"})["b_life"][..., 0], expected
    )


def test_simulation_draws_whole_lots():
    truth = {"shape": 0.01, "scale": 100, "lot_sd": 0.5}
    data = zoo.simulate(
        ONE,
        Plan(units=600, lots=200),
        truth,
        random_seed=1,
        lifetime="lognormal",
        formula="(1 | lot)",
    )
    by_lot = pd.Series(np.log(data.time)).groupby(list(data.factors["lot"]))
    assert (
        by_lot.std().max() < 0.05
        and stats.kstest(by_lot.mean(), stats.norm(np.log(100), 0.5).cdf).pvalue > 1e-3
    )


def test_units_to_tell_two_exponential_designs_apart():
    plan = Plan(units=20, factors={"design": ["Old", "New"]})
    found = zoo.assess(
        ONE, plan, {"rate": 1, "effect": 0}, replicates=0, lifetime="exponential", formula="design"
    )
    assert found.units_to_tell_apart(2) == np.ceil(
        4 * (stats.norm.ppf([0.975, 0.8]).sum() / np.log(2)) ** 2
    )


STRESSED = LifeData(
    range(1, 13), stress={"volts": [10, 20, 30] * 4}, factors={"maker": list("ab") * 6}
)
AT_USE = {"use_stress": {"volts": 5}}


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (STRESSED, {"formula": "power(vlts)"} | AT_USE, "no vlts.*volts"),
        (STRESSED, {"formula": "power(volts) + __import__('os')"} | AT_USE, "is not a link"),
        (
            STRESSED,
            {"formula": "power(volts) + maker", "use_stress": {"volts": 5, "maker": "c"}},
            "unknown to the fit",
        ),
        (STRESSED, {"formula": "power(volts) + (1 | maker)"} | AT_USE, "lots.*maker"),
        (
            STRESSED.replace(failed=[1, 0] * 6),
            {"formula": "power(volts) + maker"} | AT_USE,
            "no failure",
        ),
        (LifeData(range(1, 121), factors={"lot": [*range(60)] * 2}), {"formula": "lot"}, "lots"),
        (
            zoo.load("light_bulbs"),
            {"link": "power", "use_stress": 2, "shape_formula": "power(stress)"},
            "changes in time",
        ),
        (LifeData([1, 2]), {"mixture": 2}, "do give an answer"),
    ],
)
def test_refusals_name_their_cause(data, keywords, message):
    with pytest.raises(ValueError, match=message):
        ONE(data, **keywords)


def test_a_curve_is_not_followed_past_its_turn_in_silence():
    with pytest.warns(zoo.WeakDataWarning, match="turns"):
        ONE(
            zoo.load("mylar"),
            lifetime="lognormal",
            formula="power(stress) + power(stress)^2",
            use_stress=50,
        )


def test_a_link_is_bound_to_the_column_that_varied():
    time = [1450, 1890, 2600, 520, 770, 1080, 160, 290, 350]
    stress = {"kelvin": np.repeat([398.15, 413.15, 428.15], 3), "volts": [5] * 9}
    data = LifeData(time, stress=stress, stress_unit={"kelvin": "K", "volts": "V"})
    with pytest.raises(zoo.DataError, match="is in K"):
        ONE(data, link="arrhenius_celsius", use_stress=85)
    model = ONE(data, link="arrhenius_kelvin", use_stress=358.15)
    assert zoo.mle(model).table.estimate["b_life[0.1]"] == pytest.approx(29849.5, rel=1e-4)
    assert not zoo.check(model, random_seed=1).contradicted.any()
    with pytest.raises(zoo.DataError, match="must name the stresses"):
        data.without_stress({"celsius": 5})
    rising = {"celsius": np.repeat([80, 90, 120], 3), "volts": np.repeat([6, 9, 10], 3)}
    links = {"celsius": "arrhenius_celsius", "volts": "power"}
    assert ONE(LifeData(time, stress=rising), link=links, use_stress={"celsius": 40, "volts": 5})


def test_a_fit_saved_in_format_3_opens_whole():
    opened = zoo.load_fit(ROOT / "tests/fixtures/format_3.nc")
    p = opened.posterior
    assert opened.attrs["zoo_format"] == 3 and list(p["lot"]) == [f"L{n}" for n in range(1, 7)]
    life = (
        p["scale"]
        * np.exp(p["lot_effect"].sel(lot="L2") - p["effect"].sel(level="design=New"))
        / 2**3
    )
    found = zoo.life(opened, [0.5], stress={"volts": 20, "design": "New", "lot": "L2"})
    np.testing.assert_allclose(found["b_life"][..., 0], life)


def test_a_falling_hazard_has_no_maximum_with_a_threshold():
    data = LifeData(np.random.default_rng(1).weibull(0.2, 40))
    with pytest.raises(zoo.NoMaximumError):
        zoo.mle(ONE, data=data, threshold=True)
