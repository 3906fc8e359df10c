"""What every model in the catalogue must do, under each of its priors."""

import inspect
import re

import arviz as az
import numpy as np
import pymc as pm
import pytest
from matplotlib import pyplot
from scipy import stats

import zoo
from tests.support import MOST_ERRORS, ROOT, draws_by_label, example, sample, standard_errors_off
from zoo.fronts.cli.app import app
from zoo.models import catalogue

MODELS = list(catalogue.FACTORY_MODULES)
ON_A_CLOCK = [name for name in MODELS if not catalogue.stands_alone(name)]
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
    units, (observed,) = example(name)[0].units, idata.observed_data.data_vars
    assert (
        idata.log_likelihood[observed].shape
        == idata.posterior_predictive[observed].shape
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


@pytest.mark.parametrize("name", ON_A_CLOCK)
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
    if of_lives := name != "degradation":
        az.plot_ppc_censored(idata, extrapolation_factor=None, num_samples=5)
    else:
        az.plot_ppc_dist(idata, num_samples=5)
    pyplot.close("all")
    draws = draws_by_label(idata)
    for verb in (zoo.mle, zoo.lindley)[: 1 + of_lives]:
        table = verb(model).table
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
    for term in ("log_likelihood", "log_prior"):
        (group,) = idata[term].data_vars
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


def surviving(name, p, time, stress, design=0):
    """By SciPy: the share that outlive a time at a stress."""
    age = time * (stress / 10) ** p["slope"][0] * np.exp(design * p.get("effect", [0])[0])
    shape, scale = p["shape"], p["scale"]
    if name == "gamma":
        return stats.gamma(shape, scale=scale).sf(age).item()
    if name == "generalized gamma":
        k, q = stats.gamma(1 / p["q"] ** 2), p["q"]
        x = (age / scale) ** (q / shape) / q**2
        return (k.sf(x) if q > 0 else k.cdf(x)).item()
    if name == "lots":
        z, weights = np.polynomial.hermite_e.hermegauss(80)
        return (
            weights
            @ stats.weibull_min(shape, scale=scale * np.exp(p["lot_sd"] * z)).sf(age)
            / weights.sum()
        )
    shape = shape * (stress / 10) ** p.get("shape_slope", 0)
    each = stats.weibull_min(shape, p.get("threshold", 0), scale).sf(age)
    if name == "mixture":
        return each @ [p["weak"][0], 1 - p["weak"][0]]
    return (1 - p.get("susceptible", 1) * (1 - each)).item()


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
    truth, draws = (
        arguments[2],
        {k: x.to_numpy().reshape(4000, -1) for k, x in idata.posterior.items()},
    )
    b10 = zoo.life(idata)["b_life"].sel(fraction=0.1).to_numpy().reshape(4000, -1).min(1)

    def amid_the_draws(value, low=0.02, high=0.98):
        assert low < (b10 < value).mean() < high

    def life():
        found = zoo.life(idata, [0.1], age=50, stress=zoo.Profile([0], [11]))["b_life"]
        for at in (0, 1999):
            own, left = (
                {k: x[at] for k, x in draws.items()},
                found.to_numpy().reshape(4000, -1)[at, 0],
            )
            before, after = (surviving(name, own, age, 11) for age in (50, 50 + left))
            assert after / before == pytest.approx(0.9, rel=1e-4)

    def predict():
        median = zoo.predict(idata, 100).estimate["new_life[a]" if name == "factor" else "new_life"]
        shares = [
            surviving(name, {k: x[at] for k, x in draws.items()}, median, 10)
            for at in range(0, 4000, 8)
        ]
        assert np.mean(shares) == pytest.approx(0.5, abs=MOST_ERRORS * np.std(shares) / 500**0.5)

    def calibrate():
        if np.isnan(bound := zoo.calibrate(idata, **quiet).at_least.iloc[0]):
            raise zoo.DataError("Not calibrated.")
        amid_the_draws(bound, 0.002, 0.25)

    def check():
        # The data come from the model.
        assert zoo.check(idata, **quiet).p_value["lifetime"] > 0.005

    def compare():
        table = zoo.compare(data, ["weibull", "lognormal"], random_seed=1, **without_lifetime)
        amid_the_draws(table.estimate.iloc[0])

    def coverage():
        table = zoo.coverage(
            *arguments, method="batch", levels=[0.5], replicates=40, **quiet, **keywords
        )
        row = table.set_index("parameter").loc["b_life[0.1]"]
        assert row.coverage == pytest.approx(0.5, abs=MOST_ERRORS * 0.5 / row.used**0.5)

    def assess():
        found = zoo.assess(*arguments, replicates=8, **quiet, **keywords).expected_failures.sum()
        own = {k: np.atleast_1d(x) for k, x in truth.items()}
        designs = (0, 1) if name == "factor" else (0,)
        shares = [
            1 - np.mean([surviving(name, own, 2500, x, d) for d in designs]) for x in (12, 20)
        ]
        assert found == pytest.approx(np.dot(shares, [30, 18]), rel=0.02)

    def report():
        page = zoo.report(idata, tmp_path / "r.html", check=False, calibrate=False, rivals=())
        bound = re.search(r"at least ([\d,.]*\d)", page.read_text(encoding="utf-8"))[1]
        amid_the_draws(float(bound.replace(",", "")), 0.02, 0.11)

    verbs = {
        "exact": lambda: zoo.exact(model),
        "mle": lambda: amid_the_draws(
            zoo.mle(model, bounds="profile").table.estimate["b_life[0.1]"]
        ),
        "lindley": lambda: amid_the_draws(zoo.lindley(model).table.estimate["b_life[0.1]"]),
    } | {
        run.__name__: run
        for run in (life, predict, check, calibrate, compare, coverage, assess, report)
    }
    gaps = set()
    for verb, run in verbs.items():
        try:
            run()
        except zoo.DataError:
            gaps.add(verb)
    assert gaps == documented_gaps()[name]
