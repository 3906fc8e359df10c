from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.support import MOST_ERRORS, sample, validation
from zoo import LifeData, Plan, TypeI, TypeII
from zoo.analysis.answers import predict
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.studies.simulate import Scenario
from zoo.engine import importance
from zoo.engine.calibration.quantity import Claim
from zoo.engine.numerics.quadrature import FINE
from zoo.models.common.life import Life
from zoo.models.common.use import Use
from zoo.models.lives.quantities import LifeQuantity
from zoo.observations.schedule import Schedule

ONE = zoo.accelerated_life
calibrate = partial(zoo.calibrate, random_seed=1, progressbar=False)
coverage = partial(zoo.coverage, random_seed=1, progressbar=False)
THREE_STEPS = (
    zoo.multi_step_exponential,
    Plan(units=10, change_times=[0.2027, 0.376]),
    {"rate": 2, "tampering": [0.5, 0.5]},
)


@pytest.mark.parametrize(
    ("arguments", "prior"),
    [
        (THREE_STEPS, "reference"),
        (
            (zoo.step_weibull, Plan(units=12, censoring=TypeII(5)), {"shape": 2, "scale": 9}),
            "zhang_shi",
        ),
        ((zoo.masked_exponential, Plan(units=10), {"rate": [1, 2], "masking": 0.3}), "jeffreys"),
    ],
)
def test_batch_tails_are_the_closed_forms(arguments, prior):
    scenario, errors = Scenario.of(*arguments, {"prior": prior}), []
    model, tests = (
        scenario.model,
        scenario.design.fittable_runs(scenario.values, 100, np.random.default_rng(1)),
    )
    exact = model.closed_form(tests, (0.1,), FINE)["b_life[0.1]"]
    points = zoo.engine.numerics.marginals.log_quantile(exact, np.full(100, 0.05), np.arange(100))
    for which, draws, _ in importance.posteriors(model, tests, range(100), None, importance.POINTS):
        errors += [
            Claim(LifeQuantity(Use.of(model), 0.1), points[test]).chance(model, draws[at : at + 1])[
                0
            ]
            - 0.05
            for at, test in enumerate(which)
        ]
    assert len(errors) == 100 and np.abs(errors).mean() < 0.005


def test_batch_coverage_is_the_closed_forms_with_any_executor():
    found, exact = (
        coverage(*THREE_STEPS, method=each, replicates=500) for each in ("batch", "exact")
    )
    assert (abs(found.coverage - exact.coverage) < 0.01).all() and found.used.equals(exact.used)
    with ThreadPoolExecutor(2) as pool:
        assert coverage(*THREE_STEPS, method="batch", replicates=500, executor=pool).equals(found)
    ours, theirs = (
        zoo.accuracy(*THREE_STEPS, method=each, replicates=100, random_seed=1, progressbar=False)
        for each in ("batch", "exact")
    )
    np.testing.assert_allclose(ours.estimate, theirs.estimate, rtol=0.02)


@pytest.mark.slow
def test_calibration_mends_a_hopeful_bound():
    found = coverage(*THREE_STEPS, method="calibrated", levels=[0.05], replicates=1000).iloc[0]
    own = coverage(*THREE_STEPS, levels=[0.05], replicates=1000).iloc[-1]
    assert abs(found.coverage - 0.05) < MOST_ERRORS * 0.007 < own.coverage - 0.05


def test_a_calibrated_exponential_bound_is_the_classical_one():
    """Under a prior that is too hopeful, T is still a pivot, so calibration must recover
    chi-square.
    """
    data = LifeData([2e-7, 5e-7, 9e-7, 14e-7], causes=["a", "b", "a", "a|b"])
    idata = sample(zoo.masked_exponential(data, prior="kuo_yang"))
    found = calibrate(idata, times=[1e-7])
    rate = stats.gamma.ppf([0.95 - MOST_ERRORS * 0.007, 0.95 + MOST_ERRORS * 0.007], 4) / 30e-7
    assert rate[0] < -np.log(0.9) / found.at_least["b_life[0.1]"] < rate[1]
    assert rate[0] < -np.log(found.at_least["reliability[1e-07]"]) / 1e-7 < rate[1]
    assert (found.simulated > 0).all() and (found.mc_error < 0.02 * found.at_least).all()
    with ThreadPoolExecutor(2) as pool:
        assert calibrate(idata, times=[1e-7], executor=pool).equals(found)


def test_when_nothing_is_simulated_it_says_why():
    data = zoo.load("insulating_fluid")
    exact = calibrate(sample(zoo.step_weibull(data))).iloc[0]
    assert (
        exact.at_least == exact.posterior_at_least
        and not exact.simulated
        and "exact" in exact.message
    )
    many = LifeData([1, 2, 3], [1, 1, 0], count=[300, 200, 900])
    assert "would change nothing" in calibrate(sample(ONE(many), pointwise=False)).message.item()
    own = calibrate(sample(zoo.step_weibull(data, prior=lambda p: -np.log(p["scale"])))).iloc[0]
    assert np.isnan(own.at_least) and "of your own" in own.message


@pytest.mark.parametrize(
    ("data", "assumed"),
    [
        (LifeData([1, 2, 5], [1, 1, 0]), "stopped at time 5"),
        (LifeData([1, 2, 2], [1, 1, 0]), "stopped at failure number 2"),
        (LifeData([1, 2, 3], removed=[2, 0, 1]), "withdrawn at failures"),
        (LifeData([1, 2, 3, 4], [1, 0, 1, 0]), "along the way"),
        (LifeData([2, 4, 4], [1, 1, 0], after=[0, 2, None]), "inspections"),
        (LifeData([2, 4, 4], [1, 1, 0], after=[0, 0, None]), "inspected once"),
        (zoo.load("zelen_capacitors"), "stopped at failure number 4"),
    ],
)
def test_the_ending_is_read_from_the_data(data, assumed):
    assert assumed in Schedule.of_data(data).assumed[0]


@pytest.mark.parametrize(
    ("name", "b10", "shape"),
    [
        ("bearing_cage", [2094.28, 22144.4], [0.97093, 3.5795]),
        ("shock_absorber", [9371.2, 17291.2], [1.8985, 4.7714]),
    ],
)
def test_published_likelihood_ratio_intervals(name, b10, shape):
    table = zoo.mle(ONE(zoo.read(validation(f"data/layouts/{name}.csv"))), bounds="profile").table
    assert table.loc[["b_life[0.1]", "shape"], ["lower", "upper"]].to_numpy() == pytest.approx(
        np.array([b10, shape]), rel=1e-3
    )


def test_a_likelihood_ratio_bound_on_a_rate_and_one_that_does_not_exist():
    found = zoo.mle(ONE(LifeData([1, 2, 4]), lifetime="exponential"), bounds="profile").table.loc[
        "rate"
    ]
    ratio = np.array([found.lower, found.upper]) * 7 / 3
    assert 6 * (ratio - 1 - np.log(ratio)) == pytest.approx(stats.chi2.ppf(0.95, 1))
    level = LifeData([1, 1, 2, 2], [1, 0, 1, 0], after=[0, None, 0, None], count=[2, 8, 3, 7])
    table = zoo.mle(ONE, data=level, bounds="profile").table
    assert (table.lower["shape"], table.upper["scale"]) == (0, np.inf)


def test_published_predictions():
    bearings = zoo.read(validation("data/lawless_bearings_censored_80.csv"))
    found = zoo.predict(
        sample(ONE(bearings, lifetime="lognormal", prior="scale_invariant"), 10_000), level=0.9
    )
    assert list(found.loc["new_life"][1:]) == pytest.approx([23.53, 186.69], rel=0.01)
    cage = zoo.read(validation("data/layouts/bearing_cage.csv"))
    found = zoo.predict(sample(ONE(cage, prior="scale_invariant"), pointwise=False), 300, 0.9)
    assert list(found.loc["failures"][1:]) == pytest.approx([1, 11], abs=1)


def test_exponential_predictions_have_their_closed_forms():
    data = LifeData([1, 2, 4], plan=Plan(units=40, censoring=TypeI(5)))
    found, total = zoo.predict(sample(ONE(data, lifetime="exponential"), 5000), 10), 7 + 37 * 5
    assert list(found.loc["new_life"]) == pytest.approx(
        stats.lomax.ppf([0.5, 0.025, 0.975], 3, scale=total), rel=0.06
    )
    assert found.estimate["failures"] == pytest.approx(
        37 * stats.lomax.cdf(10, 3, scale=total), rel=0.04
    )


@pytest.mark.slow
def test_the_new_life_interval_covers_at_its_rate():
    plan, life, chances = Plan(units=12, censoring=TypeII(6)), stats.weibull_min(2, scale=9), []
    for seed in range(400):
        data = zoo.simulate(zoo.step_weibull, plan, {"shape": 2, "scale": 9}, random_seed=seed)
        fitted = Fitted.of(zoo.exact(zoo.step_weibull(data)))
        ends = predict.new_life(Life.of(fitted.model, fitted.draws), [0.05, 0.95])
        chances.append(np.ptp(life.cdf(ends)))
    assert abs(np.mean(chances) - 0.9) < MOST_ERRORS * stats.sem(chances)


def test_a_further_failure_lowers_the_bound():
    def bound(times):
        data = zoo.LifeData(times, plan=zoo.Plan(units=30, censoring=zoo.TypeI(500)))
        return zoo.fit(data, fractions=[0.1], level=0.6, check=False).at_least["b_life[0.1]"]

    assert bound([150, 420]) > bound([150, 300, 420]) > bound([150, 300, 350, 420])


@pytest.mark.slow
def test_a_test_on_the_edge_of_refusal_holds_its_rate():
    """Five failures are expected, and one test in ten has two or fewer."""
    plan, truth = zoo.Plan(units=30, censoring=zoo.TypeI(500)), {"shape": 2, "scale": 1170}
    study = {"levels": [0.05], "replicates": 1600, "random_seed": 2, "progressbar": False}
    table = zoo.coverage(zoo.accelerated_life, plan, truth, method="calibrated", **study)
    assert table.set_index("parameter").coverage["b_life[0.1]"] == pytest.approx(0.05, abs=0.017)
