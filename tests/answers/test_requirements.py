"""From a requirement to its verdict, against bounds that the textbooks give."""

import json

import numpy as np
import pytest
from scipy import stats

import zoo
from zoo import LifeData
from zoo.analysis.answers.requirement import Requirement

TEN_FAILURES = LifeData([12, 30, 45, 70, 88, 130, 170, 220, 310, 425], time_unit="h")
NO_FAILURE = LifeData([1000], [False], count=[77], time_unit="h")
LOWER, UPPER = 2 * TEN_FAILURES.time.sum() / stats.chi2.ppf([0.95, 0.05], 20)


def fit(data, require, **keywords):
    return zoo.fit(data, require=require, **({"progressbar": False, "check": False} | keywords))


@pytest.mark.parametrize(
    ("text", "fraction", "life"),
    [
        ("B1 >= 87600", 0.01, 87600),
        ("b0.1≥87,600 h", 0.001, 87600),
        ("L10 > 10 years", 0.1, 87600),
        ("R(87 600) >= 0.99", 0.01, 87600),
        ("R(1,5 days) >= 99,9%", 0.001, 36),
        ("MTBF >= 1e6", None, 1e6),
        ("FIT <= 100", None, 1e7),
    ],
)
def test_a_requirement_as_people_write_it(text, fraction, life):
    model = zoo.models.catalogue.kind("accelerated_life").for_data(
        NO_FAILURE, lifetime="exponential"
    )
    required = Requirement.of("require", text).for_test(model, NO_FAILURE)
    assert (required.fraction, required.life) == (fraction, life)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("B10 <= 5", "must be written like"),
        ("R(100) >= 99", "write 0.99 or 99%"),
        ("B10 >= 0", "above zero"),
        ("B10 >= 5 cycles", "does not convert"),
        ("FIT <= 100", "exponential"),
    ],
)
def test_a_requirement_that_cannot_be_judged_is_refused(text, words):
    with pytest.raises(zoo.DataError, match=words):
        fit(TEN_FAILURES, text)


@pytest.mark.parametrize("method", [None, "exact"])
@pytest.mark.parametrize(
    ("life", "verdict"),
    [
        (0.999 * LOWER, "shown"),
        (1.001 * LOWER, "not shown"),
        (0.999 * UPPER, "not shown"),
        (1.001 * UPPER, "failed"),
    ],
)
def test_the_verdicts_change_at_the_chi_square_bounds(life, verdict, method):
    answer = fit(TEN_FAILURES, f"MTTF >= {life}", lifetime="exponential", method=method)
    assert answer.verdict == verdict and verdict in answer.headline
    assert answer.at_least["mean_life"] == pytest.approx(LOWER)
    assert answer.to_dict()["requirement"]["margin"] == pytest.approx(LOWER / life)


def test_a_fit_rate_and_the_time_that_would_show_it():
    answer = fit(NO_FAILURE, "FIT <= 10000", lifetime="exponential", level=0.6)
    hours = stats.chi2.ppf(0.6, 2) / 2 / 1e-5
    found = answer.to_dict()["requirement"]
    assert found["bound"] == pytest.approx(1e4 * hours / 77_000) and "11,900 FIT" in answer.headline
    assert (found["verdict"], found["more_time"]) == ("not shown", np.ceil(hours / 77 - 1000))
    assert "Fix that length now" in str(answer)
    hopeless = fit(NO_FAILURE, "FIT <= 1000", lifetime="exponential", level=0.6)
    assert hopeless.to_dict()["requirement"]["more_time"] is None


def test_counting_survivors_gives_all_three_verdicts():
    assert fit(NO_FAILURE, "R(1000) >= 97%", level=0.9).verdict == "shown"
    assert fit(NO_FAILURE, "R(1000) >= 97.1%", level=0.9).verdict == "not shown"
    assert fit(NO_FAILURE, "B10 >= 1500").to_dict()["requirement"]["more_time"] == 500
    summary = LifeData([1000, 1000], [True, False], count=[8, 69])
    least = stats.beta.ppf(0.05, 8, 70)
    verdicts = [fit(summary, f"R(1001) >= {1 - least * x}").verdict for x in (0.99, 1.01)]
    assert verdicts == ["failed", "not shown"]


@pytest.mark.parametrize("share", [0.995, 1.005])
def test_a_b_life_and_a_reliability_are_one_claim(share):
    life = round(share * zoo.fit("insulating_fluid", check=False).at_least["b_life[0.1]"], 6)
    by_life, by_share = (fit("insulating_fluid", x) for x in (f"B10>={life}", f"R({life})>=90%"))
    assert by_life.verdict == by_share.verdict == ("shown" if share < 1 else "not shown")
    assert (by_share.to_dict()["requirement"]["bound"] >= 0.9) == (share < 1)
    # The number in the headline is never rounded to the other side of the requirement.
    printed = float(by_life.headline.split("at least ")[1].split()[0])
    assert (printed >= life) == (share < 1)


def test_the_further_time_does_show_it():
    data, heated = zoo.load("oven"), {"link": "arrhenius", "use_stress": 85}
    further = fit(data, "B10 >= 4500", **heated).to_dict()["requirement"]["more_time"]
    longer = data.replace(time=data.time + further * ~data.failed)
    answer = fit(longer, "B10 >= 4500", **heated)
    assert answer.verdict == "shown" and answer.to_dict()["requirement"]["margin"] < 1.05


def test_a_contradicted_model_shows_nothing():
    answer = fit("mice_nrvd", "B10 >= 1", check=True)
    assert answer.verdict == "not shown" and answer.headline.startswith("There is no number")


def test_each_cause_is_signed_as_it_would_be_alone():
    time, causes = np.arange(10.0, 130, 10), ["seal", "lens", "seal"] * 4
    data = LifeData(time, causes=causes)
    answer = zoo.fit(
        data, lifetime="exponential", components_too=True, check=False, fractions=[0.1]
    )
    for cause, failures in (("seal", 8), ("lens", 4)):
        wide, narrow = 2 * time.sum() / stats.chi2.ppf(0.95, [2 * failures + 2, 2 * failures])
        assert 0.95 * wide < answer.at_least[f"b_life[0.1, {cause}]"] / -np.log(0.9) < 1.1 * narrow
    with pytest.raises(zoo.DataError, match="no separate causes"):
        zoo.fit(TEN_FAILURES, components_too=True)


def test_strict_fails_on_any_verdict_but_shown(run):
    line = "fit proschan --model accelerated_life --lifetime exponential --strict --no-check"
    assert (
        json.loads(run(f"{line} --require 'MTTF>=10' --json"))["requirement"]["verdict"] == "shown"
    )
    run(f"{line} --require 'MTTF>=1e4'", 3)


def test_a_saved_answer_keeps_its_requirement(tmp_path):
    answer = fit(NO_FAILURE, "R(500) >= 95%")
    answer.save(tmp_path / "fit.nc")
    opened = zoo.load_fit(tmp_path / "fit.nc")
    assert opened.attrs["zoo_format"] == 6
    assert "is shown" in zoo.report(opened, tmp_path / "r.html").read_text(encoding="utf-8")
