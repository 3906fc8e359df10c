"""A bound depends on neither the number of cores, nor on what else is asked for."""

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.support import MOST_ERRORS
from zoo.engine import tasks


def b10(fractions):
    answer = zoo.fit("light_bulbs", fractions=fractions, rivals=(), check=False, progressbar=False)
    return answer.at_least["b_life[0.1]"]


def test_the_bound_is_the_same_on_any_number_of_cores_and_beside_other_quantities(monkeypatch):
    monkeypatch.setattr(tasks, "_cores", lambda: 3)
    among_others = b10([0.5, 0.1])
    monkeypatch.setattr(tasks, "_cores", lambda: 1)
    assert b10([0.1]) == among_others


def test_a_factors_bounds_are_students_when_every_unit_fails():
    logs = np.random.default_rng(1).normal(size=(3, 5))
    data = zoo.LifeData(np.exp(logs.ravel()), factors={"design": np.repeat(list("abc"), 5)})
    answer = zoo.fit(
        data, lifetime="lognormal", formula="design", fractions=[0.1], rivals=(), check=False
    )
    factor = stats.nct(12, stats.norm.ppf(0.9) * 5**0.5).ppf(0.95) / 5**0.5
    for level, own in zip("abc", logs, strict=True):
        signed = answer.to_dict()["signed"][label := f"b_life[0.1, {level}]"]
        expected = np.exp(own.mean() - factor * np.sqrt(logs.var(1, ddof=1).mean()))
        assert signed["method"] == "exact"
        assert answer.at_least[label] == pytest.approx(
            expected, abs=MOST_ERRORS * signed["mc_error"]
        )


def test_one_bar_runs_through_all_the_bounds():
    seen = []
    zoo.fit("oven", check=False, progressbar=lambda *state: seen.append(state))
    done, totals = zip(
        *(state[1:] for state in seen if "Finding the bounds" in state[0]), strict=True
    )
    assert set(totals) == {600} and list(done) == sorted(done) and done[-1] >= 500
