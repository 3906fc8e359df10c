"""Against posteriors that were computed elsewhere, by quadrature or by very long runs."""

import pytest

import zoo
from tests.support import (
    MOST_ERRORS,
    draws_by_label,
    reference_cases,
    reference_model,
    sample,
    standard_errors_off,
    validation,
)


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda c: f"{c['name']}, {c['options']}")


@each(reference_cases())
def test_nuts_matches(case):
    idata = sample(reference_model(case), 2500)
    draws = draws_by_label(idata)
    assert idata.sample_stats["diverging"].mean() <= 0.001
    for label, values in case["marginals"].items():
        for key in values.keys() - {"mean"}:
            errors, effective = standard_errors_off(
                draws[label], values[key], float(f"0.{key[1:]}")
            )
            assert errors < MOST_ERRORS and effective >= 400, (label, key)


@each([case for case in reference_cases() if "effective_draws" not in case])
def test_exact_matches(case):
    posterior = zoo.exact(reference_model(case))
    for label, values in case["marginals"].items():
        for key, value in values.items():
            found = (
                posterior[label].mean()
                if key == "mean"
                else posterior[label].ppf(float(f"0.{key[1:]}"))
            )
            assert found == pytest.approx(value, rel=1e-5), (label, key)


def test_generalized_exponential_mle_and_lindley():
    validation("reference.json")
    model = reference_model(
        next(c for c in reference_cases() if c["name"] == "simulated, 50 units")
    )
    maximum, lindley = zoo.mle(model), zoo.lindley(model).table
    assert maximum.log_likelihood == pytest.approx(6.198297, abs=1e-6)
    assert list(maximum.table.estimate[:3]) == pytest.approx(
        [1.618550, 1.885200, 3.969290], rel=1e-5
    )
    assert list(maximum.table.se[:3]) == pytest.approx([0.481852, 0.610535, 1.426754], rel=1e-5)
    assert list(lindley.estimate[:3]) == pytest.approx([1.561767, 1.777610, 4.537780], rel=1e-5)
    assert list(lindley.se[:3]) == pytest.approx([0.478495, 0.600981, 1.308605], rel=1e-5)
