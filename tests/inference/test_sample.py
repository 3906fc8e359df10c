import numpy as np
import pymc as pm
import pytest
from scipy import stats

import zoo
from tests.support import MOST_ERRORS, sample, standard_errors_off
from zoo import LifeData
from zoo.engine.sampling.diagnostics import diagnose


def test_too_few_draws_warn_with_a_remedy():
    with pytest.warns(zoo.ConvergenceWarning, match="more `draws`"):
        sample(zoo.step_weibull(zoo.load("proschan")), 30)


def test_each_kind_of_trouble_is_seen():
    good, none = np.random.default_rng(1).normal(size=(4, 1000)), np.zeros((4, 1000), bool)
    assert diagnose({"x": good}, none).trusted
    assert "diverged" in diagnose({"x": good}, good > 2).problems[0]
    assert "disagree about y" in diagnose({"x": good, "y": good + np.c_[:4] / 4}, none).problems[0]
    assert "different modes" in diagnose({"y": good + 9 * np.c_[[0, 0, 1, 1]]}, none).problems[0]
    assert not diagnose({"x": 0 * good}, none).trusted


def test_many_units_leave_out_the_pointwise_groups_and_say_so():
    model = zoo.step_weibull(LifeData([1, 2, 3], [1, 1, 0], count=[30, 60, 5000]))
    with pytest.warns(UserWarning, match="pointwise=True"):
        assert "log_likelihood" not in sample(model).children
    assert sample(model, 300, pointwise=True).log_likelihood["time"].shape[-1] == 5090


@pytest.mark.parametrize("name", ["light_bulbs", "insulating_fluid"])
def test_the_predictive_is_censored_by_the_plan(name):
    data = zoo.load(name)
    idata = sample(zoo.accelerated_life(data))
    time, failed = idata.posterior_predictive["time"], idata["predictive_status"]["failed"]
    if data.plan.end_time:
        assert time.max() == 140 and ((time < 140) == failed).all()
    else:
        assert (failed.sum("unit") == 8).all()


def test_a_prior_written_with_pymc_distributions_is_conjugate():
    model = zoo.accelerated_life(
        LifeData([1, 2, 4]),
        lifetime="exponential",
        prior=lambda p: pm.logp(pm.Gamma.dist(3, 2), p["rate"]),
    )
    draws = sample(model, 2500).posterior["rate"].to_numpy()
    assert standard_errors_off(draws, stats.gamma.ppf(0.1, 6, scale=1 / 9), 0.1)[0] < MOST_ERRORS


@pytest.mark.slow
def test_added_variables_and_pymc_keywords_go_through_pymc():
    with zoo.accelerated_life(LifeData([1, 2, 4]), lifetime="exponential") as model:
        pm.Exponential("field", model["rate"], observed=[3, 5])
        pm.Deterministic("hours", 1 / model["rate"])
    idata = sample(model, 2500)
    draws = 1 / idata.posterior["hours"].to_numpy()
    assert standard_errors_off(draws, stats.gamma.ppf(0.5, 5, scale=1 / 15), 0.5)[0] < MOST_ERRORS
    assert list(zoo.summary(idata).index) == ["rate", "hours"]


def test_changed_data_are_refused_rather_than_half_used():
    model = zoo.step_weibull(zoo.load("proschan"))
    pm.set_data({"rows_count": 2 * model["rows_count"].get_value()}, model=model)
    with pytest.raises(zoo.DataError, match="changed after it was built"):
        sample(model)


@pytest.mark.parametrize(
    "keywords", [{"draws": 0}, {"chains": 1.5}, {"random_seed": -1}, {"target_accept": 2}]
)
def test_bad_settings_are_named(keywords):
    with pytest.raises(zoo.DataError, match=next(iter(keywords))):
        sample(zoo.step_weibull(zoo.load("proschan")), **keywords)
