"""What every model in the catalogue must do, under each of its priors."""

import inspect

import arviz as az
import numpy as np
import pymc as pm
import pytest
from matplotlib import pyplot

import zoo
from tests.support import MOST_ERRORS, draws_by_label, example, sample, standard_errors_off
from zoo.cli.app import app
from zoo.models import catalogue

MODELS = list(catalogue.FACTORY_MODULES)
each_prior = pytest.mark.parametrize(
    ("name", "prior"), [(name, prior) for name in MODELS for prior in catalogue.kind(name).priors]
)


def build(name, prior=None):
    data, keywords = example(name)
    if prior == "jeffreys" and name == "accelerated_life":
        keywords = keywords | {"lifetime": "exponential"}
    return getattr(zoo, name)(data, **keywords, **({"prior": prior} if prior else {}))


def first_parameter(model):
    return model[model.zoo_origin.problem.model.parameters[0].name]


@each_prior
def test_a_fit_serves_arviz_and_repeats(name, prior):
    model = build(name, prior)
    assert {"log_likelihood", "log_prior"} <= {term.name for term in model.potentials}
    idata = sample(model)
    assert idata.posterior.equals(sample(model).posterior)
    assert not idata.posterior.equals(sample(model, random_seed=2).posterior)
    units = example(name)[0].units
    assert (
        idata.log_likelihood["time"].shape
        == idata.posterior_predictive["time"].shape
        == (4, 1000, units)
    )
    assert np.isfinite(az.loo(idata).elpd)
    assert (az.summary(idata, round_to="none")["r_hat"] < 1.01).all()
    assert set(az.psense_summary(idata).index) == set(zoo.summary(idata).index)


@each_prior
def test_an_added_term_moves_the_posterior_and_stops_the_other_verbs(name, prior):
    model = build(name, prior)
    parameter = first_parameter(model)
    before = sample(model).posterior[parameter.name]
    target = float(before.quantile(0.95))
    with model:
        pm.Potential("expert", -(((parameter / target - 1) / 0.01) ** 2).sum() / 2)
    assert sample(model).posterior[parameter.name].median() == pytest.approx(target, rel=0.02)
    for verb in (zoo.exact, zoo.mle, zoo.lindley):
        with pytest.raises(zoo.DataError, match=r"expert.*zoo\.sample"):
            verb(model)


@each_prior
def test_pymc_samples_it(name, prior):
    """Interpreted, so as to be quick; the slow test below takes PyMC's default route."""
    model = build(name, prior)
    idata = pm.sample(
        10,
        tune=10,
        chains=1,
        model=model,
        nuts_sampler="pymc",
        random_seed=1,
        progressbar=False,
        compute_convergence_checks=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )
    draws = idata.posterior[first_parameter(model).name]
    assert (draws > 0).all() and draws.std() > 0


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_pymc_with_its_defaults_agrees(name):
    """A model's priors differ only in their data, so one compiled graph speaks for them all."""
    model = build(name)
    theirs = pm.sample(model=model, chains=4, random_seed=1, progressbar=False)
    ours = sample(model, 10_000, pointwise=False)
    for variable in ours.posterior.data_vars:
        one, other = (each.posterior[variable].to_numpy() for each in (theirs, ours))
        one, other = (each.reshape(*each.shape[:2], -1)[..., 0] for each in (one, other))
        assert standard_errors_off(one, np.median(other), 0.5)[0] < MOST_ERRORS


@pytest.mark.parametrize("name", MODELS)
def test_every_verb_works_after_saving(name, tmp_path):
    model = build(name)
    idata = sample(model)
    zoo.save(idata, tmp_path / "fit.nc")
    opened = az.from_netcdf(tmp_path / "fit.nc")
    assert zoo.summary(opened).equals(zoo.summary(idata))
    assert zoo.life(opened, times=[1]).identical(zoo.life(idata, times=[1]))
    assert zoo.life(idata).attrs["condition"] in zoo.report(
        opened, tmp_path / "r.html"
    ).read_text().replace("&#39;", "'")
    assert list(az.compare({"a": idata, "b": opened}).index.sort_values()) == ["a", "b"]
    az.plot_trace_dist(idata)
    az.plot_rank(idata)
    az.plot_ppc_censored(idata, extrapolation_factor=None, num_samples=5)
    pyplot.close("all")
    draws = draws_by_label(idata)
    for table in (zoo.mle(model).table, zoo.lindley(model).table):
        label = table.index[0]
        low, high = np.quantile(draws[label], [0.1, 0.9])
        assert low < table.loc[label, "estimate"] < high
        assert "b_life[0.1]" in table.index


@pytest.mark.parametrize("name", MODELS)
def test_the_potentials_are_what_the_groups_hold(name):
    model = build(name)
    idata = sample(model, 50, chains=1, target_accept=0.9)
    free = [model[each.name] for each in model.zoo_origin.problem.model.parameters]
    at = {each: idata.posterior[each.name].to_numpy()[0, 7] for each in free}
    for term, group in (("log_likelihood", "time"), ("log_prior", "prior")):
        value = model[term].eval(at, mode="FAST_COMPILE", on_unused_input="ignore")
        assert value == pytest.approx(float(idata[term][group][0, 7].sum()))


@pytest.mark.parametrize("name", MODELS)
def test_the_command_has_a_flag_for_each_keyword(name):
    keywords = set(inspect.signature(getattr(zoo, name)).parameters) - {"data"}
    assert keywords == set(catalogue.kind(name).keywords())
    for command in app.registered_commands:
        if command.callback.__name__ in ("fit", "coverage"):
            assert keywords <= set(inspect.signature(command.callback).parameters)


def test_every_public_name_resolves():
    assert all(getattr(zoo, name).__doc__ for name in zoo.__all__)
