"""Each paper's page has its model in plain PyMC. That very text is run here."""

import re

import arviz as az
import numpy as np
import pymc as pm
import pytest
from matplotlib import pyplot
from scipy import stats

import zoo
from tests.support import ROOT, example, sample
from zoo.models import catalogue

PAGES = {
    "simple_step_exponential": "step-exponential",
    "multi_step_exponential": "step-exponential",
    "step_weibull": "step-weibull",
    "step_generalized_exponential": "step-generalized-exponential",
    "masked_exponential": "masked-exponential",
}


def case(name):
    return (zoo.load("artificial"), {}) if name.startswith("simple") else example(name)


def plain_model(name, prior):
    page = (ROOT / f"docs/models/{PAGES[name]}.md").read_text("utf-8")
    exec(re.search(r"In plain PyMC.*?```python\n(.*?)```", page, re.S)[1], names := {})
    data, keywords = case(name)
    return names["plain"](data, prior, **keywords)


def log_density(model, point):
    at = {rv: np.reshape(point[rv.name], rv.type.shape) for rv in model.free_RVs}
    return float(sum(model.potentials).eval(at, mode="FAST_COMPILE"))


@pytest.mark.parametrize(
    ("name", "prior"), [(name, prior) for name in PAGES for prior in catalogue.kind(name).priors]
)
def test_the_plain_model_has_the_factorys_density(name, prior):
    data, keywords = case(name)
    ours, plain = getattr(zoo, name)(data, prior=prior, **keywords), plain_model(name, prior)
    draws = sample(ours, 3, chains=1, tune=50, pointwise=False).posterior
    points = [{k: x.to_numpy()[0, at] for k, x in draws.items()} for at in range(3)]
    points.append({name: 0.95 * value for name, value in points[0].items()})
    own, theirs = (np.array([log_density(m, x) for x in points]) for m in (ours, plain))
    assert np.ptp(own) > 1e-3 and np.ptp(own - theirs) < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("name", PAGES)
def test_a_completed_result_of_pymc_serves_arviz(name):
    data, keywords = case(name)
    model = getattr(zoo, name)(data, **keywords)
    drawn = pm.sample(500, model=model, chains=2, random_seed=1, progressbar=False)
    idata = zoo.complete(drawn, model, random_seed=1)
    theirs, ours = az.loo(idata), az.loo(sample(model))
    assert theirs.elpd == pytest.approx(ours.elpd, abs=0.2 * ours.se)
    az.plot_ppc_censored(idata, extrapolation_factor=None, num_samples=5)
    pyplot.close("all")


def test_an_exact_marginal_is_drawn_from_as_in_scipy():
    data = zoo.load("mice_nrvd")
    ours = zoo.exact(zoo.masked_exponential(data))["system_rate"]
    theirs = stats.gamma(data.failures, scale=1 / (data.time @ data.count))
    assert stats.kstest(ours.rvs(500, random_state=1), theirs.cdf).pvalue > 1e-3
    assert ours.logpdf(1e-3) == pytest.approx(theirs.logpdf(1e-3))


@pytest.mark.parametrize("factory", [zoo.step_weibull, zoo.accelerated_life])
def test_a_mean_that_is_infinite_is_not_given_as_a_number(factory):
    table = zoo.summary(sample(factory(zoo.load("insulating_fluid"))))
    assert table.loc["scale", "mean"] == np.inf and np.isfinite(table.loc["shape", "mean"])
