"""S-N curves and trials."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import zoo
from tests.support import sample, validation
from zoo.engine.maximum import maximise
from zoo.models.strength import usual

pytestmark = pytest.mark.filterwarnings("ignore")
QUIET = {"progressbar": False}


@pytest.mark.parametrize("at", range(6))
def test_a_reference_case(at):
    case = json.loads(validation("fatigue.json").read_text("utf-8"))[at]
    table = pd.read_csv(validation("data") / case["file"])
    if case["factory"] == "strength":
        model = zoo.strength(zoo.Trials(table[case["stress"]], table[case["failed"]]))
    else:
        data = zoo.LifeData(table[case["time"]], table.failed, stress=table[case["stress"]])
        model = zoo.fatigue(data, lifetime=case["lifetime"])
    found = zoo.mle(model)
    estimate = found.table.estimate
    assert found.log_likelihood == pytest.approx(case["log_likelihood"], abs=0.01)
    for name in case.keys() & set(estimate.index):
        assert estimate[name] == pytest.approx(case[name], 0.01)
    if "at" in case:
        kind = model.zoo_origin.problem.model
        values = maximise(kind, data).values()
        ((_, target), *_) = kind.quantities((0.1,), (case["at"],)).items()
        assert np.exp(target.quantity.logs(kind, values)) == pytest.approx(case["strength"], 0.01)
    assert zoo.summary(sample(model, None, pointwise=False)).r_hat.max() < 1.01


@pytest.mark.parametrize("lifetime", ["lognormal", "weibull"])
def test_with_no_limit_it_is_the_power_link(lifetime):
    data, asked = zoo.load("laminate_panels"), {"lifetime": lifetime, "use_stress": 280}
    ours = zoo.mle(zoo.fatigue(data, known={"fatigue_limit": 0}, **asked))
    line = zoo.mle(zoo.accelerated_life(data, link="power", **asked))
    assert ours.log_likelihood == pytest.approx(line.log_likelihood, abs=1e-6)
    for label in ("shape", "slope", "b_life[0.1]"):
        assert ours.table.estimate[label] == pytest.approx(line.table.estimate[label], 1e-4)


def test_too_few_failures_are_refused_with_a_route_that_works():
    data = zoo.LifeData([1e5, 2e5, 1e7], [1, 1, 0], count=[1, 1, 30], stress=[400, 400, 300])
    with pytest.raises(zoo.ImproperPosteriorError, match=r"two stresses.*binomial"):
        zoo.fit(data, model="fatigue")
    route = {"model": "accelerated_life", "method": "binomial", "use_stress": 300}
    assert zoo.fit(data, fractions=[0.5], **route).at_least["b_life[0.5]"] == 1e7


@pytest.mark.slow
def test_the_whole_answer_is_saved_reported_and_drawn(tmp_path):
    answer = zoo.fit(
        "laminate_panels",
        model="fatigue",
        times=[1e3],
        level=0.9,
        require="S10(1e4) >= 250 MPa",
        **QUIET,
    )
    assert answer.verdict == "shown" and 250 < answer.at_least["strength[0.1, 10000]"] < 266.27
    curve = [point["strength"] for point in answer.to_dict()["design_curve"]]
    assert curve == sorted(curve, reverse=True)
    answer.save(path := tmp_path / "sn.nc")
    assert zoo.load_answer(path).at_least == answer.at_least
    assert "R90C90" in zoo.report(path, tmp_path / "sn.html").read_text("utf-8")
    assert zoo.plots.sn(answer).get_xscale() == "log"
    pyplot.close("all")
    assert not zoo.check(answer.idata, random_seed=1, **QUIET).contradicted.any()
    for verb in (zoo.life, zoo.predict, zoo.calibrate, zoo.plots.probability):
        with pytest.raises(zoo.DataError, match=r"zoo\.fit"):
            verb(answer.idata)


@pytest.mark.slow
def test_it_is_the_remedy_for_a_power_link_that_bends():
    asked = {"link": "power", "use_stress": 280, "lifetime": "lognormal", "fractions": [0.1]}
    (problem, *_) = zoo.fit("laminate_panels", calibrate=False, **asked, **QUIET).problems
    assert problem.remedy["model"] == "fatigue"
    assert zoo.fit("laminate_panels", **asked | problem.remedy, **QUIET).at_least["b_life[0.1]"] > 0


def test_jeffreys_prior_is_the_root_of_the_information():
    data, model = zoo.load("neyer_1994"), zoo.strength(zoo.load("neyer_1994"))

    def by_hand(centre, sd):
        z = (data.stress - centre) / sd
        weight, x = stats.norm.pdf(z) ** 2 / stats.norm.cdf(z) / stats.norm.sf(z), np.c_[z**0, z]
        return np.linalg.slogdet(x.T * weight @ x / sd**2)[1] / 2

    for centre, sd in ((5.4, 1.0), (4.0, 2.5)):
        at = {model["centre"]: centre, model["sd"]: sd}
        assert model["log_prior"].eval(at, mode="FAST_COMPILE") == pytest.approx(
            by_hand(centre, sd)
        )


def test_the_usual_figures_are_the_published_ones():
    assert usual.dixon_and_mood(zoo.load("steel_staircase")) == pytest.approx((282, 10.6))
    assert [usual.owens_factor(n, 0.9, 0.95) for n in (10, 20)] == pytest.approx(
        [2.355, 1.926], abs=5e-4
    )


def test_a_simulated_staircase_keeps_its_rule_and_its_first_stress():
    data = zoo.simulate(
        zoo.strength, zoo.load("steel_staircase"), {"centre": 350, "sd": 15}, random_seed=1
    )
    assert (
        data.stress[0] == 260
        and (np.diff(data.stress) == np.where(data.failed[:-1], -20, 20)).all()
    )
    with pytest.raises(zoo.DataError, match="unit 2 would be one step below"):
        zoo.Trials([260, 280, 300], [1, 0, 1], rule="staircase")


@pytest.mark.parametrize(
    "table",
    [
        "Stress (MPa),Result\n260,O\n280,O\n300,X\n280,X\n260,O",
        "Specimen,Stress amplitude "
        "(MPa),Outcome\n3,300,fracture\n1,260,run-out\n2,280,run-out\n5,260,run-out\n4,280,fracture",
        "Stress (MPa),1,2,3,4,5\n300,,,X,,\n280,,O,,X,\n260,O,,,,O",
    ],
)
def test_a_staircase_is_read_as_labs_keep_it(table):
    data = zoo.read(io.StringIO(table))
    assert (data.stress.tolist(), data.failed.tolist()) == (
        [260, 280, 300, 280, 260],
        [0, 0, 1, 1, 0],
    )
    assert data.rule == "staircase" and data.stress_unit == "MPa" and not data.doubts


def test_an_sn_table_is_read_quietly():
    data = zoo.read(
        io.StringIO(
            "Stress amplitude "
            "(MPa),Cycles,Result\n300,1e7,run-out\n320,900000,fracture\n360,190000,fracture"
        )
    )
    assert (
        data.failures == 2 and np.ravel(data.stress).tolist() == [300, 320, 360] and not data.doubts
    )


def test_a_staircase_that_a_coin_could_give_shows_no_strength():
    """A fair coin keeps seven units on these three rungs one time in eight."""
    data = zoo.Trials([280, 300, 280, 260, 280, 300, 280], [0, 1, 1, 0, 0, 1, 0])
    answer = zoo.fit(data, **QUIET)
    assert answer.at_least == {"strength[0.1]": 0} and "too small to show" in str(answer)
