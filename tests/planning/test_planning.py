import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.support import MOST_ERRORS, sample, worst_disagreement
from zoo import Plan, Profile, Progressive, TypeI, TypeII
from zoo.analysis.studies.simulate import Scenario
from zoo.engine.backend import NUMPY
from zoo.models.lives import likelihood
from zoo.models.lives.information import STEP, Information
from zoo.models.lives.tables import tabulate

FOLDER = os.environ.get("ZOO_VALIDATION_DIR")
CASES = json.loads((Path(FOLDER) / "plans.json").read_text(encoding="utf-8")) if FOLDER else []
ONE, POWER = zoo.accelerated_life, {"link": "power", "use_stress": 10}
TRUTH = {"shape": 2, "scale": 10000, "slope": 2}


def best(truth=TRUTH, **more):
    return zoo.best_plan(
        ONE,
        truth,
        **(
            {"units": 40, "end_time": 1000, "stress_range": [10, 60], "replicates": 0}
            | POWER
            | more
        ),
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_outside_plans(case):
    answer, arguments = case["answer"], case.get("arguments")
    if case["call"] == "demonstration":
        plan = zoo.demonstration(**arguments)
        assert {name: getattr(plan, name) for name in answer} == pytest.approx(answer, rel=1e-5)
        return
    if case["call"] == "best_plan":
        found = zoo.best_plan(ONE, case["truth"], **arguments, **case["options"], replicates=0)
        assert found.plan.stresses == pytest.approx(answer["stresses"], rel=0.02)
        assert found.plan.total_units == arguments["units"]
        assert list(found.plan.change_times) == pytest.approx(
            [answer["change_time"]] if "change_time" in answer else [], rel=0.02
        )
    else:
        plan = dict(case["plan"])
        plan = Plan(censoring=TypeI(plan.pop("end_time")), **plan)
        found = zoo.assess(ONE, plan, case["truth"], **case["options"], replicates=0)
    if case["call"] == "units_for":
        assert found.units_for(**arguments) == answer["units"]
    for name in answer.keys() & {"sd", "expected_failures"}:
        assert getattr(found, name) == pytest.approx(answer[name], rel=0.005)


FAMILIES = {
    "weibull": {"shape": 1.6, "scale": 1},
    "lognormal": {"shape": 0.7, "scale": 1},
    "exponential": {"rate": 1},
    "generalized_exponential": {"shape": 2, "rate": 1.5},
}
SCHEMES = [None, TypeI(0.9), TypeII(6), Progressive([2, 0, 3, 1])]
RAMPS = Plan(
    units=[5, 5],
    profiles={"a": Profile([0, 900], [0, 70]), "b": Profile([0, 99, 99, 500], [30, 30, 70, 40])},
    censoring=TypeI(1000),
)
GRID = Plan(units=[4, 3, 3], stresses={"a": [20, 30, 20], "b": [1, 1, 2]}, censoring=TypeI(2000))


@pytest.mark.parametrize(
    ("factory", "plan", "truth", "keywords"),
    [
        *(
            (
                ONE,
                Plan(units=10, change_times=[0.5], censoring=scheme),
                truth | {"acceleration": 2},
                {"lifetime": name},
            )
            for name, truth in FAMILIES.items()
            for scheme in SCHEMES
        ),
        (ONE, RAMPS, TRUTH, POWER),
        (
            ONE,
            GRID,
            TRUTH | {"slope": [2, 1]},
            {"link": {"a": "power", "b": "log_linear"}, "use_stress": {"a": 10, "b": 1}},
        ),
        (
            ONE,
            Plan(units=10, censoring=TypeI(2)),
            FAMILIES["weibull"] | {"susceptible": 0.4},
            {"limited": True},
        ),
        (
            zoo.series_system,
            Plan(units=10, censoring=TypeI(1)),
            {"shape": [0.8, 2, 3], "scale": [2, 1, 1.5], "masking": 0.3},
            {},
        ),
        (
            zoo.masked_exponential,
            Plan(units=10, censoring=TypeII(7)),
            {"rate": [1, 2], "masking": 0.3},
            {},
        ),
        (
            zoo.step_weibull,
            Plan(units=10, change_times=[0.5]),
            FAMILIES["weibull"],
            {"acceleration": 3},
        ),
    ],
)
def test_the_information_is_the_covariance_of_the_score(factory, plan, truth, keywords):
    scenario = Scenario.of(factory, plan, truth, keywords)
    model, information = scenario.model, Information(scenario.model, truth.get("masking", 0))
    tables = tabulate(scenario.run(20_000, np.random.default_rng(1)), model.clock)
    near = information.stencil(NUMPY, scenario.values)[:, None]
    score = np.subtract(*np.split(likelihood.total(NUMPY, model, near, tables), 2)) / (2 * STEP)
    products = score[:, None] * score
    expected = information.total(NUMPY, scenario.values, np.atleast_1d(plan.units))
    assert (abs(products.mean(-1) - expected) < MOST_ERRORS * stats.sem(products, -1)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "paper", "keywords", "labels"),
    [
        ("insulating_fluid", zoo.step_weibull, {}, None),
        (
            "proschan_step_stress",
            zoo.multi_step_exponential,
            {"lifetime": "exponential"},
            ["rate", "b_life[0.1]"],
        ),
        ("light_bulbs", zoo.multi_step_exponential, {"lifetime": "exponential"}, ["rate"]),
    ],
)
def test_jeffreys_prior_is_the_papers(name, paper, keywords, labels):
    data = zoo.load(name)
    idata = sample(ONE(data, prior="jeffreys", **keywords), 2500)
    names = labels and {label: label for label in labels}
    assert (
        worst_disagreement(idata, zoo.exact(paper(data, prior="jeffreys")), names)[0] < MOST_ERRORS
    )


def test_jeffreys_prior_takes_its_groups_from_the_rows():
    levels, units, end = np.array([20, 30, 40]), [4, 3, 2], 600
    time = np.array([310, 600, 600, 600, 140, 420, 600, 60, 190])
    data = zoo.LifeData(
        time, time < end, stress=levels.repeat(units), plan=Plan(censoring=TypeI(end))
    )
    idata = sample(ONE(data, prior="jeffreys", lifetime="exponential", **POWER))
    rate, slope = (idata.posterior[name].values.reshape(-1, 1) for name in ("rate", "slope"))
    # Each expected failure of an exponential life adds (1, x)(1, x)' to the information.
    x = np.stack([np.ones(3), np.log(levels / 10)])
    failures = units * stats.expon.cdf(end * rate * np.exp(slope * x[1]))
    information = np.einsum("dg,ig,jg->dij", failures, x, x)
    expected = np.linalg.slogdet(information)[1] / 2 - np.log(rate[:, 0])
    (found,) = idata.log_prior.data_vars.values()
    assert np.ptp(found.values.ravel() - expected) < 1e-4


def test_jeffreys_prior_asks_how_the_test_ended():
    data = zoo.LifeData([1, 2, 3, 5], [1, 1, 1, 0])
    with pytest.raises(zoo.DataError, match="`end_time`"):
        ONE(data, prior="jeffreys")
    assert (
        sample(ONE(data.replace(plan=Plan(censoring=TypeI(5))), prior="jeffreys"))
        .posterior["shape"]
        .min()
        > 0
    )


def test_a_step_plan_comes_with_its_rival_and_goes_into_a_study():
    found = best(steps=True, replicates=200, random_seed=1, progressbar=False)
    assert found.constant.sd < found.sd and "cannot check its own link" in found.notes[0]
    assert 0.85 < found.simulated.holds <= 1 and 0 < found.simulated.bound_ratio < 1
    assert zoo.simulate(ONE, found.plan, TRUTH, random_seed=1, **POWER).units == 40
    assert np.nanmin(zoo.plots.precision(found).lines[0].get_ydata()) == pytest.approx(
        found.sd, rel=0.01
    )


def test_a_least_number_of_failures_is_met_or_refused():
    free, held = best(), best(min_failures=10)
    assert free.expected_failures.min() < 10 <= held.expected_failures.min() and held.sd > free.sd
    with pytest.raises(zoo.DataError, match="min_failures"):
        best(min_failures=30)


def test_an_earlier_fit_stands_for_the_truth():
    large = zoo.simulate(
        ONE, Plan(units=[400, 400], stresses=[20, 60]), TRUTH, random_seed=1, **POWER
    )
    assert best(sample(ONE(large, **POWER), 250, pointwise=False)).sd == pytest.approx(
        best().sd, rel=0.1
    )


def test_many_inspections_tell_nearly_what_exact_times_do():
    plans = (
        Plan(units=30, censoring=TypeI(1.2)),
        Plan(units=30, inspections=np.linspace(0.01, 1.2, 120)),
    )
    exact, inspected = (zoo.assess(ONE, each, FAMILIES["weibull"], replicates=0) for each in plans)
    assert inspected.sd == pytest.approx(exact.sd, rel=0.03)


def test_the_chance_of_no_answer():
    found = zoo.assess(
        ONE,
        Plan(units=5, censoring=TypeI(0.2)),
        {"rate": 1},
        lifetime="exponential",
        random_seed=1,
        progressbar=False,
    )
    assert abs(found.simulated.no_answer - np.exp(-1)) < MOST_ERRORS * 0.0153


def test_planning_values_and_passing_chances_against_scipy():
    truth = zoo.planning_values({20: 0.1, 50: 0.8}, 300, shape=0.6, lifetime="lognormal", **POWER)
    life = stats.lognorm(0.6, scale=truth["scale"] / np.array([2, 5]) ** truth["slope"])
    assert life.cdf(300) == pytest.approx([0.1, 0.8])
    plan = zoo.demonstration(0.9, 100, shape=2, failures=2, units=30)
    assert zoo.chance_of_passing(plan, 0.9, 100, shape=2, failures=2) == pytest.approx(0.05)
    failing = 1 - 0.9 ** ((plan.end_time / 250) ** 2)
    assert zoo.chance_of_passing(plan, 0.9, 250, shape=2, failures=2) == pytest.approx(
        stats.binom.cdf(2, 30, failing)
    )
