"""NUTS and the closed forms share no density code, so each checks the other."""

from functools import partial

import numpy as np
import pymc as pm
import pytest

import zoo
from tests.support import MOST_ERRORS, sample, worst_disagreement
from zoo import LifeData, Plan, TypeI
from zoo.models import catalogue

FIVE_STEPS = Plan(change_times=[10, 20, 30, 40], censoring=TypeI(50), units=20)
STEPPED = {
    "two changes": zoo.load("proschan_step_stress"),
    "five steps": LifeData([4, 9, 12, 18, 22, 25, 29, 31, 33, 36, 38, 41, 42, 44], plan=FIVE_STEPS),
    "an empty step": LifeData([4, 9, 12, 18, 31, 33, 36, 38, 41, 42, 44], plan=FIVE_STEPS),
    "times near 1e-4": LifeData(
        [3e-5, 9e-5, 1.1e-4, 1.2e-4, 1.5e-4], plan=Plan(change_times=[1e-4])
    ),
    "times near 1e7": LifeData([3e6, 9e6, 1.1e7, 1.2e7, 1.5e7], plan=Plan(change_times=[1e7])),
    "ties at the change": LifeData([5, 7], count=[6, 9], plan=Plan(change_times=[5])),
    "against the order": LifeData(
        [*np.linspace(0.01, 1, 40), 30, 90, 200], plan=Plan(change_times=[1])
    ),
    "no failure at first": LifeData([11, 12, 15, 19], plan=Plan(change_times=[10])),
}
WEIBULL = {
    "progressive": zoo.load("insulating_fluid"),
    "shape near 100": LifeData(1000 * (-np.log(np.linspace(0.05, 0.95, 12))) ** 0.01),
    "times near 1e-4": LifeData([1e-4, 2e-4, 3.5e-4, 6e-4, 7e-4]),
    "times near 1e7": LifeData([1e7, 2e7, 3.5e7, 6e7], [1, 1, 1, 0], count=[1, 1, 2, 9]),
    "ties": LifeData([10, 20, 30], [1, 1, 0], count=[4, 5, 3]),
    "psi has a zero": LifeData([0.1, 0.2, 0.25, 0.4, 0.5, 0.6], removed=[2, 2, 3, 6, 5, 6]),
    "heavy censoring": LifeData([2, 3, 5, 7, 8], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 5000]),
}
MASKED = {
    "mice": zoo.load("mice_nrvd"),
    "few, censored": LifeData([1e7, 2e7, 3e7, 4e7], [1, 1, 1, 0], causes=["a", "b", "a|b", None]),
    "none masked": LifeData([1, 2], count=[40, 3], causes=["a", "b"]),
}


def cases():
    stepped = catalogue.kind("multi_step_exponential").priors
    for ordered in (True, False):
        for prior in (*stepped, zoo.ExponentPrior(0.5, 1.5, 2, 1)):
            yield (
                "simple_step_exponential",
                "artificial",
                zoo.load("artificial"),
                prior,
                {"ordered": ordered},
            )
        for title, data in STEPPED.items():
            for prior in stepped:
                yield "multi_step_exponential", title, data, prior, {"ordered": ordered}
    for name, sets in (("step_weibull", WEIBULL), ("masked_exponential", MASKED)):
        for prior in catalogue.kind(name).priors:
            yield from ((name, title, data, prior, {}) for title, data in sets.items())
    for prior in catalogue.kind("step_weibull").priors:
        yield (
            "step_weibull",
            "accelerated",
            zoo.load("simulated_weibull"),
            prior,
            {"acceleration": 2},
        )


@pytest.mark.parametrize(
    "build",
    [
        pytest.param(
            partial(getattr(zoo, name), data, prior=prior, **more),
            id=f"{name}, {title}, {prior}, {more}",
        )
        for name, title, data, prior, more in cases()
    ],
)
def test_draws_follow_the_closed_form(build):
    model = build()
    idata = sample(model, 2500, pointwise=False)
    errors, effective = worst_disagreement(idata, zoo.exact(model))
    assert errors < MOST_ERRORS and effective >= 400
    assert idata.sample_stats["diverging"].mean() <= 0.001


def test_the_comparison_sees_swapped_priors():
    data = zoo.load("proschan_step_stress")
    idata = sample(zoo.multi_step_exponential(data, prior="jeffreys"), 2500)
    assert worst_disagreement(idata, zoo.exact(zoo.multi_step_exponential(data)))[0] > MOST_ERRORS


def test_the_comparison_sees_a_dropped_jacobian():
    model = zoo.step_weibull(zoo.load("insulating_fluid"))
    posterior = zoo.exact(model)
    with model:
        pm.Potential("cancels_prior", -pm.math.log(model["scale"]))
    assert worst_disagreement(sample(model, 2500), posterior)[0] > MOST_ERRORS


def test_an_own_prior_needs_no_jacobian():
    data = zoo.load("insulating_fluid")
    model = zoo.step_weibull(data, prior=lambda p: -pm.math.log(p["scale"]))
    idata = sample(model, 2500)
    assert (
        worst_disagreement(idata, zoo.exact(zoo.step_weibull(data, prior="jeffreys")))[0]
        < MOST_ERRORS
    )
    np.testing.assert_allclose(idata.log_prior["prior"], -np.log(idata.posterior["scale"]))
    with pytest.raises(zoo.DataError, match=r"zoo\.sample"):
        zoo.exact(model)


def _reference_for_two_steps(p):
    """The 2006 reference prior, under a test stopped at 140, in the general model's terms."""
    rate, factor = p["rate"], p["acceleration"][0]
    reached = (1 - pm.math.exp(-96 * rate)) * (1 - pm.math.exp(-44 * rate * factor))
    return pm.math.log(reached) / 2 - pm.math.log(rate * factor)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "general", "paper", "labels"),
    [
        (
            "insulating_fluid",
            partial(zoo.accelerated_life, prior="scale_invariant"),
            zoo.step_weibull,
            None,
        ),
        ("insulating_fluid", zoo.accelerated_life, zoo.step_weibull, None),
        (
            "light_bulbs",
            partial(zoo.accelerated_life, lifetime="exponential", prior=_reference_for_two_steps),
            zoo.simple_step_exponential,
            ["rate", "b_life[0.1]"],
        ),
        (
            "mice_nrvd",
            partial(zoo.series_system, lifetime="exponential", prior="scale_invariant"),
            partial(zoo.masked_exponential, prior="scale_invariant"),
            ["rate[fatal]", "rate[incidental]", "b_life[0.1]", "component_b_life[fatal, 0.5]"],
        ),
    ],
)
def test_a_general_model_reduces_to_a_papers(name, general, paper, labels):
    data, names = zoo.load(name), labels and {label: label for label in labels}
    assert (
        worst_disagreement(sample(general(data), 2500), zoo.exact(paper(data)), names)[0]
        < MOST_ERRORS
    )
