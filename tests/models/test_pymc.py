"""A factory's model, used as a PyMC user would use any other."""

import copy

import arviz as az
import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytest
from matplotlib import pyplot
from scipy import stats

import zoo
from tests.support import MOST_ERRORS, example, sample, standard_errors_off
from zoo import LifeData
from zoo.models import catalogue

each_model = pytest.mark.parametrize("name", catalogue.FACTORY_MODULES)
THREE = LifeData([1, 2, 4])


@pytest.fixture
def interpreted():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def build(name):
    data, keywords = example(name)
    return getattr(zoo, name)(data, **keywords)


@pytest.mark.slow
@each_model
def test_pymcs_own_verbs_work(name, interpreted):
    model = build(name)
    free = [each.name for each in model.zoo_origin.problem.model.parameters.free]
    assert type(model) is pm.Model and {rv.name for rv in model.free_RVs} == set(free)
    assert [each.name for each in model.potentials] == ["log_likelihood", "log_prior"]
    assert "Data" not in model.str_repr()

    idata = sample(model, 500)
    given = {each: idata.posterior[each].to_numpy()[0, 3] for each in free}
    start = pm.initial_point.make_initial_point_fn(
        model=model, overrides=given, return_transformed=False
    )(1)
    for each in free:
        np.testing.assert_allclose(start[each], given[each], rtol=1e-9)
    mode = pm.find_MAP(model=model, progressbar=False)
    for each in free:
        assert (mode[each] < idata.posterior[each].max(("chain", "draw"))).all()
    with model:
        pm.Deterministic("twice", 2 * model[free[0]])
    few = idata.sel(draw=slice(5))
    found = pm.compute_deterministics(
        few.posterior, var_names=["twice"], model=model, progressbar=False
    )
    np.testing.assert_allclose(found["twice"], 2 * few.posterior[free[0]])
    with model:
        pm.Normal("noisy", model[free[0]], 1e-12, shape=model[free[0]].shape)
    new = pm.sample_posterior_predictive(few, model=model, var_names=["noisy"], progressbar=False)
    np.testing.assert_allclose(new.posterior_predictive["noisy"], few.posterior[free[0]], rtol=1e-6)


def test_the_map_under_a_flat_prior_is_the_maximum(interpreted):
    model = zoo.step_weibull(zoo.load("insulating_fluid"), prior=lambda p: 0 * p["shape"])
    mode = pm.find_MAP(model=model, progressbar=False)
    assert [mode["shape"], mode["scale"]] == pytest.approx([0.97432, 9.22542], rel=1e-3)


@pytest.mark.slow
def test_a_shape_fixed_by_do_gives_the_inverse_gamma():
    data = zoo.load("insulating_fluid")
    fixed = pm.do(zoo.step_weibull(data), {"shape": 1})
    draws = pm.sample(model=fixed, chains=4, random_seed=1, progressbar=False).posterior["scale"]
    for level in (0.05, 0.5, 0.95):
        point = stats.invgamma.ppf(level, 8, scale=data.time @ data.count)
        assert standard_errors_off(draws.to_numpy(), point, level)[0] < MOST_ERRORS
    with pytest.raises(zoo.DataError, match=r"pm\.do.*`shape`"):
        sample(fixed)


@pytest.mark.parametrize(
    "use", [copy.copy, copy.deepcopy, lambda m: cloudpickle.loads(cloudpickle.dumps(m))]
)
def test_it_can_be_copied_and_stays_out_of_other_models(use):
    with pm.Model(name="outer") as outer:
        model = use(build("step_weibull"))
    assert not outer.named_vars and {"shape", "scale", "log_prior"} <= set(model.named_vars)


@pytest.mark.filterwarnings("error:.*compiler")
def test_a_second_batch_and_a_hyperprior_go_through_the_tape():
    def prior(p):
        return pm.logp(pm.Gamma.dist(3, pm.Gamma("spread", 1e6, 5e5)), p["rate"])

    with zoo.accelerated_life(THREE, lifetime="exponential", prior=prior) as model:
        pm.Exponential("field", model["rate"], observed=[3, 5])
        pm.Deterministic("hours", 1 / model["rate"])
    idata = sample(model, 2500)
    rate, spread = (idata.posterior[each].to_numpy() for each in ("rate", "spread"))
    assert standard_errors_off(rate, stats.gamma.ppf(0.1, 8, scale=1 / 17), 0.1)[0] < MOST_ERRORS
    np.testing.assert_allclose(idata.posterior["hours"], 1 / rate)
    np.testing.assert_allclose(
        idata.log_likelihood["field"], stats.expon.logpdf([3, 5], scale=1 / rate[..., None])
    )
    np.testing.assert_allclose(
        idata.log_prior["prior"], stats.gamma.logpdf(rate, 3, scale=1 / spread), atol=1e-9
    )
    np.testing.assert_allclose(
        idata.log_prior["spread"], stats.gamma.logpdf(spread, 1e6, scale=2e-6), atol=1e-6
    )
    assert list(idata.observed_data["field"]) == [3, 5] and "time" in idata.log_likelihood


def test_a_potential_joins_a_group_by_its_name_or_warns():
    with zoo.step_weibull(zoo.load("proschan")) as model:
        for name in ("expert_prior", "likelihood_of_one_more", "nudge"):
            pm.Potential(name, -model["shape"])
    with pytest.warns(UserWarning, match="nudge is honoured, but is in neither"):
        idata = sample(model)
    assert set(idata.log_prior) == {"prior", "expert_prior"}
    np.testing.assert_allclose(
        idata.log_likelihood["likelihood_of_one_more"], -idata.posterior["shape"]
    )


def test_the_stored_prior_is_the_one_that_was_sampled():
    def prior(p):
        return -weight * p["shape"] - np.log(p["scale"])

    weight = 1
    model = zoo.step_weibull(zoo.load("proschan"), prior=prior)
    weight = 9
    idata = sample(model)
    np.testing.assert_allclose(
        idata.log_prior["prior"], -idata.posterior["shape"] - np.log(idata.posterior["scale"])
    )


def test_another_models_variable_is_refused():
    other, data = build("step_weibull"), zoo.load("proschan")
    with pytest.raises(zoo.DataError, match="another model"):
        zoo.step_weibull(data, prior=lambda p: -p["scale"] * other["shape"])
    with zoo.step_weibull(data) as model:
        pm.Potential("prior_again", -other["shape"])
    with pytest.raises(zoo.DataError, match="shape, which belongs to another model"):
        sample(model)


def test_a_users_term_is_stabilised():
    with zoo.accelerated_life(THREE, lifetime="exponential") as model:
        # For so small a hazard, this is log(rate) and a constant: one more failure, at once.
        pm.Potential("likelihood_more", pm.math.log(1 - pm.math.exp(-1e-30 * model["rate"])))
    draws = sample(model, 2500).posterior["rate"].to_numpy()
    assert standard_errors_off(draws, stats.gamma.ppf(0.5, 4, scale=1 / 7), 0.5)[0] < MOST_ERRORS


def test_too_few_effective_draws_are_made_up_unless_draws_was_set(monkeypatch):
    monkeypatch.setattr("zoo.engine.sampling.diagnostics.MIN_EFFECTIVE_DRAWS", 3400)
    model = zoo.accelerated_life(zoo.load("light_bulbs"), link="power", use_stress=2)
    idata = zoo.sample(model, random_seed=1, progressbar=False)
    assert (
        idata.posterior["shape"].shape == (4, 1000)
        and '"thin": 1}' not in idata.attrs["zoo_sampler"]
    )
    with pytest.warns(zoo.ConvergenceWarning):
        sample(model, 1000)


def test_arvizs_survival_plot_has_uncensored_lives():
    plan = zoo.Plan(units=200, censoring=zoo.TypeI(42))
    data = zoo.simulate(zoo.step_weibull, plan, {"shape": 2, "scale": 100}, random_seed=1)
    idata = sample(zoo.step_weibull(data))
    lives = idata["predictive_lives"]["time"]
    assert (
        float((lives > 42).mean()) == pytest.approx(1 - data.failures / 200, abs=0.01)
        and lives.max() > 200
    )
    az.plot_ppc_censored(idata, group="predictive_lives", extrapolation_factor=None, num_samples=5)
    pyplot.close("all")


def test_replicates_of_inspected_units_are_inspected():
    data = LifeData([10, 20, 30, 30], [1, 1, 1, 0], after=[0, 10, 20, None], count=[3, 5, 4, 8])
    idata = sample(zoo.accelerated_life(data))
    time, status = idata.posterior_predictive["time"].to_numpy(), idata["predictive_status"]
    assert set(time.ravel()) == {10, 20, 30}
    np.testing.assert_array_equal(status["after"], np.where(status["failed"], time - 10, np.nan))
