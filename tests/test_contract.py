"""What every model in the catalogue must do, under each of its priors."""

import inspect
import re

import arviz as az
import numpy as np
import pymc as pm
import pytest
from matplotlib import pyplot

import zoo
from tests.support import MOST_ERRORS, ROOT, draws_by_label, example, sample, standard_errors_off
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
    return model[model.zoo_origin.problem.model.parameters.free[0].name]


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


@pytest.mark.slow
@each_prior
def test_pymc_samples_it(name, prior):
    """Interpreted, so as to be quick; the test below takes PyMC's default route."""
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
        opened, tmp_path / "r.html", check=False, calibrate=False
    ).read_text(encoding="utf-8").replace("&#39;", "'")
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
    free = [model[each.name] for each in model.zoo_origin.problem.model.parameters.free]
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


WIDER = {
    "gamma": {"lifetime": "gamma"},
    "generalized gamma": {"lifetime": "generalized_gamma"},
    "limited": {"limited": True},
    "threshold": {"threshold": True},
    "mixture": {"mixture": 2},
    "factor": {"formula": "power(stress) + design"},
    "shape formula": {"shape_formula": "power(stress)"},
    "lots": {"formula": "power(stress) + (1 | lot)"},
    "range": {"known": {"shape": (1.5, 3)}},
}
TRUTH = {"shape": 2, "scale": 900, "slope": 2}
MORE_TRUTH = {
    "generalized gamma": {"shape": 0.5, "q": 0.5},
    "limited": {"susceptible": 0.6},
    "threshold": {"threshold": 500},
    "mixture": {"shape": [4, 4], "scale": [200, 1200], "weak": 0.4},
    "factor": {"effect": 0.3},
    "shape formula": {"shape_slope": 0.5},
    "lots": {"lot_sd": 0.8},
}


def documented_gaps():
    """From the table in docs/models/wider.md: each kind of model's verbs that refuse."""
    text = (ROOT / "docs/models/wider.md").read_text(encoding="utf-8").partition("## Gaps")[2]
    rows = [line.split("|")[1:3] for line in text.splitlines() if line.startswith("| ")][1:]
    return {name.strip().lower(): set(re.findall(r"`(\w+)`", verbs)) for name, verbs in rows}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::zoo.ConvergenceWarning", "ignore::zoo.MisfitWarning")
@pytest.mark.parametrize("name", WIDER)
def test_every_verb_serves_a_wider_model_but_for_the_documented_gaps(name, tmp_path):
    keywords = {"formula": "power(stress)", "use_stress": 10} | WIDER[name]
    groups = {"factor": {"factors": {"design": ["a", "b"]}}, "lots": {"lots": 6}}.get(name, {})
    plan = zoo.Plan(units=[30, 18], stresses=[12, 20], censoring=zoo.TypeI(2500), **groups)
    arguments = (zoo.accelerated_life, plan, TRUTH | MORE_TRUTH.get(name, {}))
    quiet = {"random_seed": 1, "progressbar": False}
    data = zoo.simulate(*arguments, random_seed=1, **keywords)
    model = zoo.accelerated_life(data, **keywords)
    zoo.save(sample(model, None), tmp_path / "fit.nc")
    idata = zoo.load_fit(tmp_path / "fit.nc")
    without_lifetime = {k: x for k, x in keywords.items() if k != "lifetime"}
    verbs = {
        "exact": lambda: zoo.exact(model),
        "mle": lambda: zoo.mle(model, bounds="profile").table.estimate["b_life[0.1]"],
        "lindley": lambda: zoo.lindley(model).table.estimate["b_life[0.1]"],
        "life": lambda: zoo.life(idata, age=50, stress=zoo.Profile([0], [11]))["b_life"].median(),
        "predict": lambda: zoo.predict(idata, 100).estimate["new_life"],
        "check": lambda: zoo.check(idata, **quiet).p_value["lifetime"],
        "calibrate": lambda: zoo.calibrate(idata, **quiet).at_least.iloc[0],
        "compare": lambda: zoo.compare(
            data, ["weibull", "lognormal"], random_seed=1, **without_lifetime
        ).estimate.iloc[0],
        "coverage": lambda: zoo.coverage(
            *arguments, method="batch", replicates=8, **quiet, **keywords
        ).used.min(),
        "assess": lambda: zoo.assess(
            *arguments, replicates=8, **quiet, **keywords
        ).expected_failures.sum(),
        "report": lambda: (
            zoo.report(idata, tmp_path / "r.html", check=False, calibrate=False).stat().st_size
        ),
    }
    gaps = set()
    for verb, run in verbs.items():
        try:
            if not float(run()) > 0:
                gaps.add(verb)
        except zoo.DataError:
            gaps.add(verb)
    assert gaps == documented_gaps()[name]
