"""However it is first used, what a factory returns is an ordinary PyMC model."""

import copy

import cloudpickle
import pymc as pm
import pytest

import zoo


def fresh():
    return zoo.step_weibull(zoo.load("proschan"))


def entered(model):
    with model:
        pm.Normal("offset")
    return model


def assigned(model):
    model.check_bounds = False
    assert model.check_bounds is False
    return model


@pytest.mark.parametrize(
    "use",
    [
        entered,
        assigned,
        copy.copy,
        copy.deepcopy,
        pm.modelcontext,
        lambda model: cloudpickle.loads(cloudpickle.dumps(model)),
    ],
)
def test_first_uses(use):
    model = use(fresh())
    assert {term.name for term in model.potentials} == {
        "log_likelihood",
        "log_prior",
        "log_jacobian",
    }
    assert type(model) is pm.Model and model.root is model


def test_it_stays_out_of_another_models_context():
    model = fresh()
    with pm.Model(name="outer") as outer:
        assert "shape" in model
    assert not outer.named_vars


def test_a_closed_form_needs_no_graph_and_agrees_with_one():
    model = fresh()
    before = zoo.exact(model)["shape"].median()
    assert isinstance(model, pm.Model) and type(model) is not pm.Model
    assert model["shape"].name == "shape" and zoo.exact(model)["shape"].median() == before
