"""Several stresses, profiles, late entry, known shapes, limited populations and
inspected causes.
"""

import json
import os
import re
from functools import partial
from pathlib import Path

import arviz as az
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import zoo
from tests.support import MOST_ERRORS, ROOT, draws_by_label, sample, standard_errors_off, validation
from zoo import LifeData, Plan, Profile, TypeI

FOLDER = os.environ.get("ZOO_VALIDATION_DIR")
CASES = json.loads((Path(FOLDER) / "wider.json").read_text(encoding="utf-8")) if FOLDER else []
ONE = zoo.accelerated_life
HEAT = {"link": "arrhenius_celsius", "use_stress": 40}
TRUTH = {"shape": 1.5, "scale": 9000, "slope": 0.6}
TWO = {
    "link": {"celsius": "arrhenius_celsius", "volts": "power"},
    "use_stress": {"celsius": 40, "volts": 5},
}


def read_case(case):
    plan = zoo.read_profiles(validation(f"data/{case['profiles']}")) if "profiles" in case else None
    # The outside figures pool the two vendors.
    columns = {"ignore": "vendor"} if case["file"] == "circuit_packs_burn_in.csv" else None
    return zoo.read(validation(f"data/{case['file']}"), plan=plan, columns=columns)


def estimates(data, factory=ONE, **keywords):
    found = zoo.mle(factory, data=data, **keywords)
    return [*found.table.estimate, found.log_likelihood]


@pytest.mark.slow
@pytest.mark.filterwarnings("error::zoo.ReadingWarning", "error::zoo.ConvergenceWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_outside_maxima_and_posteriors(case):
    data, factory = read_case(case), getattr(zoo, case["factory"])
    found = zoo.mle(factory(data, **case["options"]))
    assert found.log_likelihood == pytest.approx(case["log_likelihood"], rel=1e-6)
    assert found.table.estimate[list(case["mle"])].tolist() == pytest.approx(
        list(case["mle"].values()), rel=5e-4
    )
    zoo.sample(factory(data, **case["options"]), random_seed=1, progressbar=False, pointwise=False)
    if "marginals" in case:
        idata = sample(
            factory(data, **case["options"], prior="scale_invariant"), 2500, pointwise=False
        )
        draws = draws_by_label(idata)
        for label, points in case["marginals"].items():
            for name, point in points.items():
                assert (
                    standard_errors_off(draws[label], point, int(name[1:]) / 100)[0] < MOST_ERRORS
                )


def test_the_ridge_of_the_integrated_circuits_is_spoken_of():
    data = zoo.read(validation("data/meeker_integrated_circuits.csv"))
    with pytest.warns(zoo.WeakDataWarning, match=r"chance of about [34]\.\d% that over"):
        sample(ONE(data, limited=True, prior="scale_invariant"), pointwise=False)


STEPS = Plan(units=40, change_times=[300, 450], stresses=[80, 100, 120], censoring=TypeI(550))
STEPPED = zoo.simulate(ONE, STEPS, TRUTH, random_seed=1, **HEAT)


def test_a_profile_of_steps_is_the_step_plan():
    profile = Profile([0, 300, 300, 450, 450], [80, 80, 100, 100, 120])
    other = STEPPED.replace(plan=Plan(profiles={"only": profile}))
    assert estimates(other, **HEAT) == pytest.approx(estimates(STEPPED, **HEAT), rel=1e-6)


@pytest.mark.parametrize(
    ("link", "first"),
    [("arrhenius_celsius", 60), ("power", 60), ("log_linear", 130), ("reciprocal", 60)],
)
def test_a_ramp_is_the_limit_of_many_steps(link, first):
    edges = np.linspace(0, 550, 500)
    stairs = Profile(
        np.repeat(edges, 2)[1:-1],
        np.repeat(np.interp(edges[:-1] + edges[1] / 2, [0, 550], [first, 190 - first]), 2),
    )
    at = {
        "shape": 1.5,
        "scale": 900.0,
        "slope": {"power": 3.0, "log_linear": 0.03, "reciprocal": 200.0}.get(link, 0.4),
    }
    values = []
    for profile in (Profile([0, 550], [first, 190 - first]), stairs):
        model = ONE(
            STEPPED.replace(plan=Plan(profiles={"a": profile})),
            link=link,
            use_stress=60,
            prior=lambda p: -p["slope"],
        )
        values.append(
            model["log_likelihood"].eval({model[k]: v for k, v in at.items()}, mode="FAST_COMPILE")
        )
    assert values[0] == pytest.approx(values[1], abs=0.05)


@pytest.mark.parametrize("slope", [0.3, 20])
def test_a_power_ramp_from_zero_has_its_closed_form(slope):
    time, rates = np.array([3.0, 4.1, 0.5, 0.6, 0.55]), np.array([10, 10, 100, 100, 100])
    plan = Plan(profiles={rate: Profile([0, 100 / rate], [0, 100]) for rate in (10, 100)})
    model = ONE(LifeData(time, profile=rates, plan=plan), link="power", use_stress=40)
    speed = (rates * time / 40) ** slope
    expected = (
        np.log(speed) + stats.weibull_min.logpdf(speed * time / (slope + 1), 0.7, scale=2)
    ).sum()
    at = {model["shape"]: 0.7, model["scale"]: 2.0, model["slope"]: slope}
    assert model["log_likelihood"].eval(at, mode="FAST_COMPILE") == pytest.approx(
        expected, rel=1e-7
    )


def test_entry_at_zero_and_a_stresss_name_change_nothing():
    assert estimates(STEPPED.replace(entry=0 * STEPPED.time), **HEAT) == estimates(STEPPED, **HEAT)
    mylar = zoo.load("mylar")
    named = mylar.replace(stress={"field": mylar.stress})
    bare = estimates(mylar, link="power", use_stress=50)
    assert estimates(named, link={"field": "power"}, use_stress={"field": 50}) == pytest.approx(
        bare
    )
    assert estimates(named, link="power", use_stress=50) == pytest.approx(bare)


def test_a_narrow_inspection_tends_to_the_exact_time():
    truth = {"shape": [0.7, 2.5], "scale": [9000, 7000], "slope": [0.6, 0.5], "masking": 0.3}
    data = zoo.simulate(zoo.series_system, STEPS, truth, random_seed=1, **HEAT)
    narrow = data.replace(after=np.where(data.failed, data.time * (1 - 1e-6), np.nan))
    options = HEAT | {"factory": zoo.series_system, "ordered": False}
    assert estimates(narrow, **options)[:-1] == pytest.approx(
        estimates(data, **options)[:-1], rel=1e-3
    )


@pytest.mark.slow
def test_a_cause_at_an_inspection_is_scipys_integral():
    plan = Plan(change_times=[5])
    data = LifeData(
        [8, 4, 7, 9],
        [1, 1, 1, 0],
        after=[0, 0, 3, None],
        causes=["a", "b", "a", None],
        entry=[0, 0, 2, 1],
        plan=plan,
    )
    model = zoo.series_system(data, prior=lambda p: -p["scale"].sum())
    shape, scale, factor = np.array([0.4, 3.0]), np.array([20.0, 9]), np.array([6.0, 2])

    def lives(t):
        return stats.weibull_min(shape, scale=scale), np.minimum(t, 5) + factor * max(t - 5, 0)

    def survival(t):
        return np.prod((each := lives(t))[0].sf(each[1]))

    def density(t, cause):
        life, age = lives(t)
        return (life.pdf(age) / life.sf(age) * np.where(t > 5, factor, 1))[cause] * survival(t)

    chances = [
        integrate.quad(density, a, b, (c,), points=[5] * (b > 5) or None)[0]
        for a, b, c in ((0, 8, 0), (0, 4, 1), (3, 7, 0))
    ]
    expected = np.log(np.prod(chances) * survival(9) / survival(2) / survival(1))
    at = {model["shape"]: shape, model["scale"]: scale, model["acceleration"]: factor[:, None]}
    assert model["log_likelihood"].eval(at, mode="FAST_COMPILE") == pytest.approx(
        expected, rel=1e-6
    )


def test_a_lognormal_with_late_entry_against_scipy():
    plan = Plan(entries=np.linspace(0, 80, 60), censoring=TypeI(150))
    data = zoo.simulate(
        ONE, plan, {"shape": 0.6, "scale": 100}, random_seed=1, lifetime="lognormal"
    )

    def fall(x):
        life = stats.lognorm(np.exp(x[0]), scale=np.exp(x[1]))
        return (
            life.logsf(data.entry)
            - np.where(data.failed, life.logpdf(data.time), life.logsf(data.time))
        ).sum()

    best = optimize.minimize(fall, [0, 4], method="Nelder-Mead", options={"xatol": 1e-8})
    found = estimates(data, lifetime="lognormal")
    assert [*found[:2], found[-1]] == pytest.approx([*np.exp(best.x), -best.fun], rel=1e-5)


def test_no_failure_gives_minitabs_bound():
    data = LifeData([998.906] * 3, [0] * 3)
    model = ONE(data, shape=1.3)
    found = zoo.exact(model)
    assert [found[each].ppf(0.05) for each in ("scale", "b_life[0.1]")] == pytest.approx(
        [1000, 177.098], rel=1e-5
    )
    assert np.isnan(found["scale"].median()) and found["scale"].interval()[1] == np.inf
    with pytest.raises(zoo.ImproperPosteriorError, match=r"zoo\.exact"):
        sample(model)
    for factory in (ONE, zoo.step_weibull):
        with pytest.raises(zoo.ImproperPosteriorError, match="`shape`"):
            factory(data)


def test_a_known_shape_gives_a_gamma():
    data = LifeData([3, 5, 9], [1, 1, 0], count=[1, 2, 4], entry=[0, 1, 2])
    model, total = ONE(data, shape=2.5), data.count @ (data.time**2.5 - data.entry**2.5)
    point = (total / stats.gamma.ppf(0.9, 3)) ** 0.4
    assert zoo.exact(model)["scale"].ppf(0.1) == pytest.approx(point)
    assert (
        standard_errors_off(sample(model).posterior["scale"].to_numpy(), point, 0.1)[0]
        < MOST_ERRORS
    )


def test_a_maximum_needs_no_posterior():
    data = LifeData([900, 1500], [1, 0], count=[1, 11])
    with pytest.raises(zoo.ImproperPosteriorError, match=r"zoo\.mle"):
        ONE(data)
    assert estimates(data)[0] == pytest.approx(2.021, abs=5e-4)


@pytest.mark.parametrize(
    ("factory", "data", "keywords"),
    [
        (ONE, LifeData([900, 1500], [1, 0], count=[1, 11]), {}),
        (ONE, LifeData([5, 9], [1, 0], count=[3, 4]), {"lifetime": "lognormal"}),
        (ONE, LifeData([11, 12, 13, 14], plan=Plan(change_times=[10])), {}),
        (
            ONE,
            LifeData([1, 2, 3, 3], [1, 1, 0, 0], after=[0, 0, None, None], count=[2, 5, 4, 1]),
            {"prior": "scale_invariant"},
        ),
        (zoo.step_weibull, LifeData([1, 2], [1, 0]), {}),
        (zoo.step_generalized_exponential, LifeData([1, 12], plan=Plan(change_times=[10])), {}),
        (zoo.series_system, LifeData([1, 2, 3, 4], causes=["a", "a", "a|b", "a"]), {}),
    ],
)
def test_each_route_in_a_refusal_works(factory, data, keywords):
    with pytest.raises(zoo.ImproperPosteriorError) as refusal:
        factory(data, **keywords)
    for route in str(refusal.value).partition("do give an answer with")[2].split("; or "):
        changes = dict(re.findall(r'`(\w+)="(\w+)"`', route)) | (
            {"shape": 1.7} if "`shape`" in route else {}
        )
        if "zoo.mle" in route:
            assert np.isfinite(estimates(data, factory, **keywords)[-1])
        else:
            other = (
                getattr(zoo, changes.pop("model"))
                if "model" in changes
                else partial(factory, **keywords)
            )
            assert np.isfinite(zoo.life(sample(other(data, **changes), 100))["b_life"].median())


def test_a_stress_that_harms_as_it_falls():
    data = LifeData([2, 3, 4, 5, 10, 13, 15, 19], stress=[-40] * 4 + [25] * 4)
    with pytest.warns(zoo.WeakDataWarning) as caught:
        sample(ONE(data, **HEAT))
    said = " ".join(str(each.message) for each in caught)
    assert "ordered=False" in said and "change_times" not in said
    slope = zoo.mle(ONE(data, **HEAT, ordered=False)).table.loc["slope"]
    assert slope.lower < slope.estimate < slope.upper < 0


def test_late_entrants_that_do_not_settle_the_shape_are_refused():
    with pytest.raises(zoo.ImproperPosteriorError, match="do not settle the shape"):
        ONE(zoo.read(validation("files/age_when_first_observed.csv")))


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (
            LifeData(range(1, 10), stress={"celsius": [80, 80, 120] * 3, "volts": [6, 6, 10] * 3}),
            TWO,
            "moved together",
        ),
        (zoo.load("zelen_capacitors"), HEAT, "Give each its link"),
        (zoo.load("zelen_capacitors"), TWO | {"use_stress": 40}, "by name"),
        (LifeData([1, 2], stress=[350, 390], stress_unit="K"), HEAT, "is in K"),
        (LifeData([1, 2], stress=[350, 390]), HEAT | {"link": "arrhenius"}, "stress_unit"),
        (
            LifeData([3, 4, 5, 6, 7], plan=Plan(profiles={"a": Profile([0, 9], [0, 90])})),
            {"link": "power", "use_stress": 5},
            "different rates",
        ),
    ],
)
def test_refusals(data, keywords, message):
    with pytest.raises(ValueError, match=message):
        ONE(data, **keywords)


@pytest.mark.parametrize(
    "rows",
    [
        {"entry": [0, 1, 0]},
        {"stress": {"a": [1, 2, 1], "b": [1, 1, 2]}},
        {"plan": Plan(profiles={"a": Profile([0], [1])})},
    ],
)
def test_the_papers_models_name_the_general_one(rows):
    with pytest.raises(zoo.DataError, match="accelerated_life"):
        zoo.step_weibull(LifeData([1, 2, 3], **rows))


def test_arrhenius_takes_the_datas_unit():
    data = zoo.simulate(ONE, Plan(units=[9, 9], stresses=[80, 120]), TRUTH, random_seed=1, **HEAT)
    hot = data.replace(stress=data.stress * 1.8 + 32, stress_unit="F", plan=Plan())
    assert estimates(hot, link="arrhenius", use_stress=104) == pytest.approx(
        estimates(data, **HEAT), rel=1e-6
    )


def everything():
    profiles = {
        "ramp": Profile([0, 500], {"celsius": [70, 130], "volts": [6, 6]}),
        "jump": Profile([0, 200, 200], {"celsius": [100] * 3, "volts": [6, 6, 12]}),
        "hold": Profile([0], {"celsius": [80], "volts": [12]}),
    }
    plan = Plan(
        profiles=profiles, units=[15] * 3, entries=[0, 0, 30] * 15, inspections=[100, 200, 300, 400]
    )
    truth = {
        "shape": [1.2, 2],
        "scale": [9000, 7000],
        "slope": [[0.5, 1.5], [0.4, 2]],
        "masking": 0.2,
    }
    return zoo.simulate(zoo.series_system, plan, truth, random_seed=1, **TWO)


@pytest.mark.slow
def test_all_at_once_through_every_verb(tmp_path):
    data = everything()
    idata = sample(zoo.series_system(data, shape=[1.2, 2], **TWO), 300)
    zoo.save(idata, tmp_path / "fit.nc")
    opened = az.from_netcdf(tmp_path / "fit.nc")
    assert opened.attrs["zoo_format"] >= 6 and "slope[2, volts]" in zoo.summary(opened).index
    np.testing.assert_allclose(zoo.causes(opened).sum(axis=1), 1)
    assert zoo.predict(opened, 50).loc["failures", "upper"] <= data.units - data.failures
    assert "40 °C and volts 5" in zoo.report(
        opened, tmp_path / "r.html", calibrate=False, check=False
    ).read_text(encoding="utf-8")


def test_a_fit_saved_in_format_2_opens_whole():
    from zoo.analysis.inference.record import Fit

    opened = az.from_netcdf(ROOT / "tests/fixtures/format_2.nc")
    fit = Fit(opened)
    assert (fit.data.units, list(fit.data.plan.profiles), fit.data.entry.max()) == (
        45,
        ["ramp", "jump", "hold"],
        30,
    )
    assert fit.data.plan.inspections == (100, 200, 300, 400) and fit.model.options["shape"] == [
        1.2,
        2,
    ]
    p = opened.posterior
    hazard = (20 * 2 ** p["slope"].sel(stress="volts") / p["scale"]) ** np.array([1.2, 2])
    found = zoo.life(opened, times=[20], stress={"celsius": 40, "volts": 10})["reliability"][..., 0]
    np.testing.assert_allclose(found, np.exp(-hazard.sum("cause")))
