"""With a problem nothing is signed, in any front; and the step that is offered settles it."""

import json
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import zoo
from tests.reporting.test_forms import pages
from tests.wear.test_answers import lamps
from zoo import LifeData
from zoo.analysis.answers import signing
from zoo.engine.calibration.bound import Calibrated
from zoo.fronts.cli.fit import _show
from zoo.presentation import html
from zoo.presentation.wording import Front

pytestmark = pytest.mark.filterwarnings("ignore")
B10 = "b_life[0.1]"
RNG = np.random.default_rng(1)
WEIBULL = LifeData(1000 * RNG.weibull(2, 20), time_unit="h")
VOLTS = np.repeat([10.0, 15, 20, 30], 8)
STRESSED = LifeData(1e6 / VOLTS**2 * RNG.weibull(2, 32), stress=VOLTS, time_unit="h")
FIELD = LifeData([100, 300, 500, 700, 900, 1000], [1] * 5 + [0], count=[1] * 5 + [25_000_000])
WORN_OUT = LifeData(1000 * RNG.weibull(6, 30), time_unit="h")
ROUGH = {"check": False, "calibrate": False}
KINDS = {
    "lives": (WEIBULL, ROUGH),
    "constant rate": (WEIBULL, {"lifetime": "exponential", "check": False}),
    "stressed": (STRESSED, ROUGH | {"link": "power", "use_stress": 5}),
    "no failure": (LifeData([1000], [False], count=[77], time_unit="h"), {}),
    "readings": (lamps(), ROUGH | {"limit": 70, "path": "plain", "rivals": ()}),
}
CASES = {
    (kind, "reading"): (data.replace(doubts=["Is it so?"]), keywords)
    for kind, (data, keywords) in KINDS.items()
}
CASES |= {
    (kind, "convergence"): (data, keywords | {"draws": 20})
    for kind, (data, keywords) in KINDS.items()
    if kind != "no failure"
}
CASES |= {
    ("constant rate", "misfit"): (WORN_OUT, {"lifetime": "exponential"}),
    ("lives", "uncalibrated"): (FIELD, {"check": False}),
    ("stressed", "uncalibrated"): (
        STRESSED,
        ROUGH | {"formula": "power(stress)^2", "use_stress": 5},
    ),
    ("readings", "uncalibrated"): (lamps(life=1e9), {"change": "-30%", "known": {"power": 1}}),
}
# The first is met by far, and the second missed by far.
REQUIREMENTS = [None, "B10 >= 0.001", "B10 >= 1e15", "R(0.001) >= 50%"]
CLAIMS = re.compile(
    r"is shown|has failed\.|Verdict\s+(Shown|Failed)|confidence,? (at|B\d|the fail)"
)


@cache
def answer_to(case, require):
    data, keywords = CASES[case]
    stress = {"solve_for": "stress"} if require and case[0] == "stressed" else {}
    asked = {"fractions": [0.1], "times": [10], "require": require, "progressbar": False}
    return zoo.fit(data, **asked, **stress, **keywords)


def as_json(answer, folder, capsys):
    found = answer.to_dict()
    assert set(found["at_least"].values()) == {None} and found.get("stress_limit") is None
    assert found.get("failure_rate_in_fit", {}).get("at_most") is None
    required = found.get("requirement", {})
    assert not any(map(required.get, ("bound", "margin", "more_time")))
    return json.dumps(found)


def in_terminal(answer, folder, capsys):
    _show(answer._sheet, [])
    return capsys.readouterr().out


def reopened(answer, folder, capsys):
    answer.save(folder / "answer.nc")
    again = zoo.load_answer(folder / "answer.nc")
    assert again.problems == answer.problems and again.provisional == answer.provisional
    return as_json(again, folder, capsys)


FRONTS = {
    "text": lambda answer, *_: str(answer),
    "page": lambda answer, *_: html.summary(answer._sheet, Front.WORDS, pictures=0),
    "json": as_json,
    "terminal": in_terminal,
    "saved": reopened,
}


@settings(max_examples=30)
@given(case=st.sampled_from(list(CASES)), require=st.sampled_from(REQUIREMENTS))
def test_with_a_problem_no_front_signs(case, require, tmp_path_factory, capsys):
    answer = answer_to(case, require)
    assert case[1] in [problem.kind for problem in answer.problems]
    assert np.isnan(list(answer.at_least.values())).all() and answer.stress_limit is None
    assert answer.verdict == (require and "not shown") and B10 in answer.provisional
    assert answer.problems[0].text in answer.headline
    for front in FRONTS.values():
        text = front(answer, tmp_path_factory.mktemp("front"), capsys)
        assert "no number to sign" in text and not CLAIMS.search(text)


@pytest.mark.parametrize("ending", ["html", "docx", "xlsx"])
def test_with_a_problem_no_report_signs(ending, tmp_path):
    answer = answer_to(("constant rate", "reading"), "FIT <= 1e12")
    first, appendix = pages(answer.report(tmp_path / f"report.{ending}"))
    assert re.search(r"Verdict\s+Not shown", first) and re.search(r"Number to sign\s+None", first)
    assert not CLAIMS.search(first + appendix)


@pytest.mark.parametrize("case", [case for case in CASES if case[1] != "reading"], ids=str)
def test_the_step_that_is_offered_signs(case):
    data, keywords = CASES[case]
    remedy = answer_to(case, None).problems[0].remedy
    assert not zoo.fit(data, fractions=[0.1], **keywords | remedy).problems


def test_a_part_with_a_problem_has_no_number_and_rows_with_no_part_are_everyones():
    table = pd.DataFrame({"Part": list("AAAABBBB"), "Hours": [5, 9, 14, 30, 4, 8, 19, 33]})
    asked = {"lifetime": "exponential", "require": "B10 >= 0.01", "check": False}
    assert set(zoo.fit_each(table, "Part", **asked).verdict) == {"shown"}
    unsettled = zoo.fit_each(table, "Part", draws=20, **asked)
    assert unsettled.at_least.isna().all() and (unsettled.provisional > 0).all()
    table.loc[5, "Part"] = None
    assert "shown" not in set(zoo.fit_each(table, "Part", **asked).verdict)


@pytest.mark.parametrize(
    "choice",
    [{"check": False}, {"calibrate": False}, {"method": "mle"}, {"known": {"shape": (1.5, 3)}}],
    ids=str,
)
def test_what_the_user_chose_is_no_problem_and_is_said(choice):
    usual, chosen = (zoo.fit(WEIBULL, fractions=[0.1], **more) for more in ({}, choice))
    assert not chosen.problems and chosen.at_least[B10] > 0 and not chosen.provisional
    assert set(chosen.rests_on) - set(usual.rests_on)


def test_a_bound_that_is_not_found_is_not_passed_over(monkeypatch):
    lost = Calibrated(np.nan, np.nan, 0, "", 0.0)
    monkeypatch.setattr(signing, "_of_chains", lambda *_: lost)
    answer = zoo.fit(WEIBULL, require="B10 >= 1", **ROUGH)
    assert answer.verdict == "not shown" and answer.problems[0].kind == "uncalibrated"


def test_the_binomial_bound_on_many_failures_is_the_order_statistics():
    answer = zoo.fit(WEIBULL, method="binomial", fractions=[0.5], level=0.9)
    # The k-th failure is below the median if at least k of the 20 lives are.
    k = max(k for k in range(1, 21) if stats.binom.sf(k - 1, 20, 0.5) >= 0.9)
    assert answer.at_least["b_life[0.5]"] == np.sort(WEIBULL.time)[k - 1] and not answer.problems


def test_the_binomial_bound_still_tests_a_slope_that_it_is_given():
    keywords = {"link": "power", "use_stress": 5, "method": "binomial"}
    assert not zoo.fit(STRESSED, known={"slope": 2}, **keywords).problems
    (problem,) = zoo.fit(STRESSED, known={"slope": 6}, **keywords).problems
    assert problem.kind == "misfit" and problem.remedy == {"known": None}


def test_readings_are_counted_from_the_last_within_the_limit():
    time, unit = np.tile([0, 100, 200, 300], 30), np.repeat(np.arange(30), 4)
    rate = np.where(unit < 3, 0.2, 0.01) + 0.001 * np.sin(unit * time)
    readings = zoo.Readings(time, 100 - rate * time, unit)
    found = zoo.fit(readings, limit=70, method="binomial", times=[100, 300], level=0.9).at_least
    assert found["reliability[100.0]"] == pytest.approx(1 - stats.beta.ppf(0.9, 1, 30))
    assert found["reliability[300.0]"] == pytest.approx(1 - stats.beta.ppf(0.9, 4, 27))


def test_units_that_were_left_out_are_named_beside_the_number(tmp_path):
    answer = zoo.fit("mylar", without_stress=361.4, **ROUGH)
    assert re.match("Left out: the 10 units at .*361.4 kV/mm, since", answer.rests_on[0])
    assert "Left out: the 10 units" in pages(answer.report(tmp_path / "r.html"))[0]
