"""The pointwise likelihood against one built from scipy.stats."""

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.support import example, sample
from zoo import LifeData, Plan
from zoo.engine.backend import NUMPY
from zoo.models import catalogue
from zoo.models.lives import likelihood
from zoo.models.lives.tables import tabulate
from zoo.observations.batch import Batch

DISTRIBUTIONS = {
    "exponential": lambda p: stats.expon(scale=1 / p["rate"]),
    "weibull": lambda p: stats.weibull_min(p["shape"], scale=p["scale"]),
    "lognormal": lambda p: stats.lognorm(p["shape"], scale=p["scale"]),
    "generalized_exponential": lambda p: stats.exponweib(p["shape"], 1, scale=1 / p["rate"]),
}


def one_draw(model):
    idata = sample(model, 20, chains=1)
    values = {name: each.to_numpy()[0, -1] for name, each in idata.posterior.items()}
    return values, idata.log_likelihood["time"].to_numpy()[0, -1]


def aged(time, changes, speeds):
    starts = [0, *changes, np.inf]
    age = sum(
        v * (np.clip(time, a, b) - a) for v, a, b in zip(speeds, starts, starts[1:], strict=False)
    )
    return age, np.array(speeds)[np.sum(time[:, None] > np.array(changes), 1)]


def expected(data, life, speeds):
    age, speed = aged(data.time, data.plan.change_times, speeds)
    return np.repeat(
        np.where(data.failed, np.log(speed) + life.logpdf(age), life.logsf(age)), data.count
    )


pytestmark = pytest.mark.filterwarnings("ignore::zoo.ConvergenceWarning")


@pytest.mark.parametrize(
    ("name", "family", "speeds"),
    [
        ("simple_step_exponential", "exponential", lambda p: [1, 1 / p["tampering"]]),
        ("multi_step_exponential", "exponential", lambda p: [1, *(1 / p["tampering"].cumprod())]),
        ("step_weibull", "weibull", lambda p: [1, 2]),
        (
            "step_generalized_exponential",
            "generalized_exponential",
            lambda p: [1, p["acceleration"]],
        ),
        ("accelerated_life", "weibull", lambda p: (np.array([2.25, 2.44]) / 2) ** p["slope"]),
    ],
)
def test_step_stress(name, family, speeds):
    data, keywords = example(name)
    values, found = one_draw(getattr(zoo, name)(data, **keywords))
    np.testing.assert_allclose(found, expected(data, DISTRIBUTIONS[family](values), speeds(values)))


@pytest.mark.parametrize("lifetime", DISTRIBUTIONS)
def test_inspections_across_a_change_and_a_failure_at_it(lifetime):
    data = LifeData(
        [2, 5, 7, 4, 8, 9],
        [1, 1, 1, 1, 1, 0],
        after=[0, None, 3, None, 6, None],
        plan=Plan(change_times=[5]),
    )
    values, found = one_draw(zoo.accelerated_life(data, lifetime=lifetime))
    life, speeds = DISTRIBUTIONS[lifetime](values), [1, *values["acceleration"]]
    ends = [life.cdf(aged(time, [5], speeds)[0]) for time in (data.time, data.after)]
    np.testing.assert_allclose(
        found,
        np.where(np.isnan(data.after), expected(data, life, speeds), np.log(ends[0] - ends[1])),
    )


@pytest.mark.parametrize(
    ("link", "x"),
    [
        ("power", np.log),
        ("log_linear", np.array),
        ("arrhenius_celsius", lambda s: -11604.518 / (s + 273.15)),
        ("arrhenius_kelvin", lambda s: -11604.518 / s),
    ],
)
def test_links_at_constant_stress_and_life_at_another(link, x):
    data = LifeData([9, 7, 3, 2, 10], [1, 1, 1, 1, 0], stress=[310, 310, 350, 350, 310])
    idata = sample(zoo.accelerated_life(data, link=link, use_stress=300), 20, chains=1)
    p = {name: float(each[0, -1]) for name, each in idata.posterior.items()}
    life = stats.weibull_min(
        p["shape"], scale=p["scale"] / np.exp(p["slope"] * (x(data.stress) - x(300)))
    )
    np.testing.assert_allclose(
        idata.log_likelihood["time"][0, -1],
        np.where(data.failed, life.logpdf(data.time), life.logsf(data.time)),
    )
    assert zoo.life(idata, [0.1], stress=350)["b_life"][0, -1, 0] == pytest.approx(life.ppf(0.1)[2])


@pytest.mark.parametrize("symmetric", [True, False])
def test_masked_exponential(symmetric):
    data = LifeData([1, 2, 3, 4], [1, 1, 1, 0], causes=["a", "b", None, None])
    p, found = one_draw(zoo.masked_exponential(data, prior="kuo_yang", symmetric=symmetric))
    hazards = [*((1 - p["masking"]) * p["rate"]), (p["masking"] * p["rate"]).sum(), 1]
    np.testing.assert_allclose(
        found, np.log(hazards) + stats.expon.logsf(data.time, scale=1 / p["rate"].sum())
    )


def test_series_system_and_its_causes():
    data = example("series_system")[0]
    idata = sample(zoo.series_system(data), 20, chains=1)
    life = stats.weibull_min(
        idata.posterior["shape"].to_numpy()[0, :, None],
        scale=idata.posterior["scale"].to_numpy()[0, :, None],
    )
    time, named = (
        data.time[:, None],
        np.array([[c in each for c in data.components] for each in data.causes]),
    )
    hazards = named * life.pdf(time) / life.sf(time)
    np.testing.assert_allclose(
        idata.log_likelihood["time"][0], np.log(hazards.sum(-1)) + life.logsf(time).sum(-1)
    )
    shares = (hazards / hazards.sum(-1, keepdims=True)).mean(0)
    np.testing.assert_allclose(zoo.causes(idata), shares[named.sum(1) > 1], atol=1e-12)


@pytest.mark.parametrize(
    ("lifetime", "values", "time", "log_survival"),
    [
        ("weibull", {"shape": 2.0, "scale": 1.0}, 30, -900),
        ("lognormal", {"shape": 0.05, "scale": 1.0}, 30, stats.norm.logsf(np.log(30) / 0.05)),
        ("generalized_exponential", {"shape": 3.0, "rate": 1.0}, 900, np.log(3) - 900),
    ],
)
def test_a_survivor_far_in_the_tail(lifetime, values, time, log_survival):
    data = LifeData([0.9, 1, 1.1, time], [1, 1, 1, 0])
    failures = DISTRIBUTIONS[lifetime](values).logpdf(data.time[:3]).sum()
    model = zoo.accelerated_life(data, lifetime=lifetime)
    in_graph = model["log_likelihood"].eval(
        {model[k]: v for k, v in values.items()}, mode="FAST_COMPILE"
    )
    assert in_graph - failures == pytest.approx(log_survival)
    spec = catalogue.kind("accelerated_life").for_data(data, lifetime=lifetime)
    lives = spec.parameters.encode(NUMPY, {name: np.array(value) for name, value in values.items()})
    tables = tabulate(Batch.of(data), spec.clock, single=True, merge=False)
    assert likelihood.by_row(NUMPY, spec, lives, tables)[-1] == pytest.approx(log_survival)
