"""The code that nutpie calls must be the graph's density, whatever was fitted before."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

import zoo
from tests.support import example, sample
from zoo import LifeData
from zoo.engine.sampling.density import player, tape
from zoo.engine.sampling.target import Target
from zoo.models import catalogue
from zoo.models.common.lifetimes import FAMILIES


def played(terms, position):
    return player.density(*tape.record(terms, position))


def assert_is_the_density(make, terms, position):
    density, total = make(terms, position), sum(each.sum() for each in terms)
    expected = pytensor.function([position], [total, pt.grad(total, position)], mode="FAST_COMPILE")
    for point in np.random.default_rng(1).normal(size=(3, *position.type.shape)):
        np.testing.assert_allclose(
            np.hstack(density(point)), np.hstack(expected(point)), rtol=1e-8, atol=1e-9
        )


def graph_of(model):
    target = Target(model)
    return target.terms, target.position


@pytest.mark.parametrize("name", catalogue.FACTORY_MODULES)
def test_each_models_tape_is_its_graph(name):
    data, keywords = example(name)
    model = getattr(zoo, name)(data, **keywords)
    assert_is_the_density(played, *graph_of(model))


@pytest.mark.parametrize("name", [name for name in catalogue.FACTORY_MODULES if name != "strength"])
def test_rounding_makes_no_false_peak_far_from_the_mode(name):
    data, keywords = example(name)
    # In a small unit of time the true log density is well below 0, which is what rounding leaves.
    changes = [1e3 * each for each in data.plan.change_times]
    plan = replace(data.plan, change_times=changes, censoring=None)
    data = data.replace(time=1e3 * data.time, plan=plan)
    terms, position = graph_of(getattr(zoo, name)(data, **keywords))
    density, axes = played(terms, position), np.eye(*position.type.shape)
    far = [density(step * axis)[0] for axis in axes for step in (-300, -100, -60, 60, 100, 300)]
    assert np.nanmax(far) < density(0 * axes[0])[0]


@pytest.mark.parametrize("lifetime", FAMILIES)
def test_each_familys_tape_with_inspections_is_its_graph(lifetime):
    data = LifeData(
        [2, 3, 5, 6, 9, 4],
        [1, 1, 1, 1, 0, 1],
        after=[0, 2, None, 4, None, None],
        stress=[3, 3, 1, 2, 1, 1],
    )
    model = zoo.accelerated_life(data, lifetime=lifetime, link="power", use_stress=0.5)
    assert_is_the_density(played, *graph_of(model))


@pytest.mark.parametrize(
    "term",
    [
        lambda x: pt.sqrt(pt.exp(x)) ** x + pt.sqr(x) + abs(x) + pt.reciprocal(3 + x),
        lambda x: pt.sigmoid(x) * pt.softplus(x) + pt.expm1(x) + pt.log1mexp(-pt.exp(x)),
        lambda x: pt.switch(x >= 0, pt.log1p(abs(x)), pt.minimum(x, -0.5)) + pt.max(x) * pt.prod(x),
        lambda x: (
            pt.stack([x[2], 1.0, x[0]]) * x[::-1]
            + pt.concatenate([x[:1], np.ones(2)]) * x[[0, 0, 1]]
        ),
        lambda x: (
            pt.logsumexp(x[:, None] * x, axis=0)
            + pt.ones_like(x) * x.shape[0]
            + pt.full_like(x, x[0])
        ),
        lambda x: (
            pm.logp(pm.Normal.dist(x[0], pt.exp(x[1])), x)
            + pm.logp(pm.LogNormal.dist(0, 2), pt.exp(x))
        ),
    ],
)
def test_a_users_operations_are_played_as_pytensor_runs_them(term):
    position = pt.tensor(shape=(3,))
    assert_is_the_density(played, [term(position)], position)


def test_what_the_tape_lacks_is_declined():
    position = pt.tensor(shape=(3,))
    for term in (
        pt.sin(position),
        position[pt.argmax(position)],
        position.astype("int64"),
        position * np.full((10**5, 3), 2.0),
    ):
        with pytest.raises(tape.Unsuited):
            tape.record([term], position)


@pytest.mark.slow
@pytest.mark.parametrize("lifetime", ["weibull", "lognormal"])
def test_a_large_test_is_compiled_and_finds_the_truth(lifetime):
    truth = {"shape": 1.5, "scale": 100}
    for units in (20_000,):
        data = zoo.simulate(
            zoo.accelerated_life, zoo.Plan(units=units), truth, random_seed=1, lifetime=lifetime
        )
        model = zoo.accelerated_life(data, lifetime=lifetime)
        with pytest.raises(tape.Unsuited):
            tape.record(*graph_of(model))
        table = zoo.summary(sample(model, 400, pointwise=False))
        assert (abs(table["median"] - list(truth.values())) < 4 * table["sd"]).all()


def test_threads_get_the_answers_that_they_would_alone():
    def fit(name):
        return sample(zoo.step_weibull(zoo.load(name))).posterior["shape"].to_numpy()

    names = ["proschan", "insulating_fluid"] * 2
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(list(pool.map(fit, names)), list(map(fit, names)))
