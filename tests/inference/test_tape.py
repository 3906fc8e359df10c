"""The tape equals PyTensor, or declines; and an answer needs no private part of a library."""

import contextlib

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special as scipy_special

import zoo
from tests.support import MOST_ERRORS, sample, worst_disagreement
from zoo.engine.sampling.density import player, private, special, tape

X = pt.tensor(shape=(3,))
A, B = pt.exp(X[0]), pt.exp(X[1])
POINTS = np.random.default_rng(1).normal(size=(4, 3))
COMMON = {
    "Normal": (pm.Normal.dist(X[0], B), X[2]),
    "HalfNormal": (pm.HalfNormal.dist(B), pt.exp(X[2])),
    "LogNormal": (pm.LogNormal.dist(X[0], B), pt.exp(X[2])),
    "Gamma": (pm.Gamma.dist(A, B), pt.exp(X[2])),
    "InverseGamma": (pm.InverseGamma.dist(A, B), pt.exp(X[2])),
    "Beta": (pm.Beta.dist(A, B), pt.sigmoid(X[2])),
    "Uniform": (pm.Uniform.dist(-A - 5, B + 5), X[2]),
    "Exponential": (pm.Exponential.dist(A), pt.exp(X[2])),
    "Weibull": (pm.Weibull.dist(A, B), pt.exp(X[2])),
    "StudentT": (pm.StudentT.dist(A, mu=X[1], sigma=B), X[2]),
    "Cauchy": (pm.Cauchy.dist(X[0], B), X[2]),
    "HalfCauchy": (pm.HalfCauchy.dist(B), pt.exp(X[2])),
    "Laplace": (pm.Laplace.dist(X[0], B), X[2]),
    "Logistic": (pm.Logistic.dist(X[0], B), X[2]),
    "Gumbel": (pm.Gumbel.dist(X[0], B), X[2]),
    "TruncatedNormal": (pm.TruncatedNormal.dist(X[0], B, lower=0), pt.exp(X[2])),
    "Poisson": (pm.Poisson.dist(A), np.array([0, 3])),
    "Binomial": (pm.Binomial.dist(9, pt.sigmoid(X[0])), np.array([0, 4])),
    "Censored": (pm.Censored.dist(pm.Weibull.dist(A, B), lower=None, upper=2), np.array([1.0, 2])),
}


def assert_equal_where_finite(term):
    density, total = player.density(*tape.record([term], X)), term.sum().astype("float64")
    slope = pt.grad(total, X, disconnected_inputs="ignore")
    theirs = pytensor.function(
        [X], [total, slope], mode=pytensor.Mode("py", None), on_unused_input="ignore"
    )
    for point in POINTS:
        with np.errstate(all="ignore"):
            expected = np.hstack(theirs(point))
        if np.isfinite(expected).all():
            np.testing.assert_allclose(np.hstack(density(point)), expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("name", COMMON)
def test_pymcs_common_distributions_are_played(name):
    assert_equal_where_finite(pm.logp(*COMMON[name]))


def test_a_small_integers_log_is_not_taken_in_half_precision():
    for value in (7, 100):
        density = player.density(*tape.record([pt.log(np.int8(value)) + 0 * X[0]], X))
        assert density(POINTS[0])[0] == pytest.approx(np.log(value), rel=1e-6)


UNARY = [
    pt.exp,
    pt.log,
    pt.neg,
    abs,
    pt.sqrt,
    pt.sigmoid,
    pt.softplus,
    pt.tanh,
    pt.erf,
    pt.sign,
    pt.sum,
    pt.max,
    pt.cumsum,
    pt.all,
    pt.any,
    pt.isnan,
    pt.floor,
    lambda x: x > 0,
    lambda x: ~(x < 0.3),
]
BINARY = [
    pt.add,
    pt.sub,
    pt.mul,
    pt.true_div,
    pt.lt,
    pt.ge,
    pt.neq,
    pt.and_,
    pt.or_,
    pt.xor,
    lambda a, b: pt.switch(a > 0, a, b),
    lambda a, b: pt.maximum(a, b + 0.1),
]


def applied(function, *inputs):
    try:
        return function(*inputs)
    except (TypeError, NotImplementedError, ValueError):
        return inputs[0]


@settings(max_examples=300)
@given(
    st.recursive(
        st.sampled_from(
            [X, X[0], X[::-1], X > 0, X[1] < 0, pt.constant(2.5), pt.constant(np.int8(100))]
        ),
        lambda inner: (
            st.builds(applied, st.sampled_from(UNARY), inner)
            | st.builds(applied, st.sampled_from(BINARY), inner, inner)
        ),
        max_leaves=6,
    )
)
def test_any_expression_is_equal_or_declined(term):
    with contextlib.suppress(tape.Unsuited, pytensor.gradient.NullTypeGradError):
        assert_equal_where_finite(term)


@pytest.mark.parametrize(
    "term", [(X > 0) + (X > -1), (X > 0) * np.int8(100) * np.int8(2), ~X.astype("int8")]
)
def test_what_it_would_compute_differently_is_declined(term):
    with pytest.raises(tape.Unsuited):
        tape.record([term], X)


def test_a_wrong_tape_is_caught_before_it_runs(monkeypatch):
    record = tape.record
    tape.checked([pt.exp(X)], X, np.zeros(3))
    monkeypatch.setattr(tape, "record", lambda terms, x: record([1.001 * terms[0]], x))
    with pytest.raises(tape.Unsuited):
        tape.checked([pt.exp(X)], X, np.zeros(3))


def test_the_special_functions_are_scipys():
    x = np.geomspace(1e-3, 1e4, 60)
    np.testing.assert_allclose(
        [special.erfcx(each)[0] for each in x], scipy_special.erfcx(x), 1e-12
    )
    np.testing.assert_allclose(list(map(special.ndtri_exp, -x)), scipy_special.ndtri_exp(-x), 1e-11)
    np.testing.assert_allclose(list(map(special.digamma, x)), scipy_special.digamma(x), 1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "nutpie.compile_pymc.CompiledPyMCModel",
        "pymc.progress_bar.progress.NutpieProgressBarManager",
    ],
)
def test_without_a_private_name_the_posterior_is_the_same(name, monkeypatch):
    model = zoo.step_weibull(zoo.load("insulating_fluid"))
    sample(model)
    monkeypatch.setattr(private, "_told", set())
    monkeypatch.delattr(name)
    with pytest.warns(UserWarning, match="lacks a part") as caught:
        idata = sample(model, progressbar="progress" in name)
    assert sum("lacks a part" in str(each.message) for each in caught) == 1
    assert worst_disagreement(idata, zoo.exact(model))[0] < MOST_ERRORS
