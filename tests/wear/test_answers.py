"""The verbs on readings."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import zoo
from benchmarks.wear_designs import DESTRUCTIVE, MISLED, REPEATED
from tests.support import MOST_ERRORS, ROOT, sample
from tests.wear.cases import QUIET, ROUGH, lamps

HEATED = replace(DESTRUCTIVE[4], told={"path": "plain"})


@pytest.fixture(scope="module")
def lasers():
    return zoo.fit("gaas_laser", fractions=[0.1], require="B10 >= 2000", **QUIET)


def test_the_lasers_get_a_calibrated_bound_that_is_the_lowest_of_its_rivals(lasers):
    found = lasers.to_dict()
    assert lasers.verdict == "shown" and not lasers.checks.contradicted.any()
    assert found["signed"]["b_life[0.1]"]["calibrated"]
    assert (found["units"], found["readings"], found["failures"]) == (15, 255, 3)
    own = found["parameters"]["b_life[0.1]"]["calibrated_at_least"]
    theirs = [rival["at_least"]["b_life[0.1]"] for rival in found["rivals"].values()]
    assert len(theirs) == 2 and lasers.at_least["b_life[0.1]"] == min(own, *theirs)
    assert "3 of 15 units passed it" in str(lasers)


def test_with_precise_readings_the_bound_is_the_exact_one_for_lognormal_lives():
    """With no noise and a known power, each unit shows its life."""
    lives = 9000 * np.exp(0.3 * stats.norm.ppf((np.arange(10) + 0.5) / 10))
    time, noise = np.arange(6) * 300.0, 1e-4 * np.random.default_rng(0).normal(size=(10, 6))
    data = zoo.Readings(
        np.tile(time, 10), (time / lives[:, None] + noise).ravel(), np.arange(60) // 6
    )
    told = {"change": 1, "path": "plain", "known": {"power": 1, "shift": 0}}
    found = zoo.calibrate(sample(zoo.degradation(data, **told)), **QUIET).iloc[0]
    factor = stats.nct.ppf(0.95, 9, stats.norm.ppf(0.9) * 10**0.5) / 10**0.5
    exact = np.exp(np.log(lives).mean() - factor * np.log(lives).std(ddof=1))
    assert found.at_least == pytest.approx(exact, abs=MOST_ERRORS * found.mc_error)
    assert found.posterior_at_least == pytest.approx(exact, rel=0.015)


@pytest.mark.filterwarnings("ignore::zoo.WeakDataWarning")
@pytest.mark.parametrize(
    "fit",
    [
        lambda lasers: lasers,
        lambda _: zoo.fit(HEATED.test(0), **HEATED.keywords | {"path": "log"}, **ROUGH),
        lambda _: zoo.fit(lamps(life=1e9), change="-30%", known={"power": 1}),
    ],
    ids=["repeated", "destroyed", "no change"],
)
def test_an_answer_can_be_sent_to_another_process_as_the_page_does(lasers, fit):
    answer = fit(lasers)
    assert str(pickle.loads(pickle.dumps(answer))) == str(answer)


@pytest.mark.parametrize("ending", ["html", "docx", "xlsx"])
def test_each_form_of_report_is_written(lasers, ending, tmp_path):
    assert lasers.report(tmp_path / f"r.{ending}").stat().st_size > 10_000


def test_a_saved_answer_keeps_its_readings_and_its_open_path(tmp_path):
    data = lamps().replace(value_name="<b>Flux</b>", factors={"maker": ["a"] * 24 + ["b"] * 24})
    answer = zoo.fit(data, change="-30%", **ROUGH)
    answer.save(tmp_path / "fit.nc")
    page = zoo.report(zoo.load_fit(tmp_path / "fit.nc"), tmp_path / "r.html", check=False)
    text = page.read_text(encoding="utf-8").replace("&#39;", "'")
    assert answer.headline in text and "reciprocal path with Weibull life" in text
    assert "<b>Flux" not in text and "&lt;b&gt;Flux" in text and "maker" in text


def test_readings_saved_in_format_5_open_whole(tmp_path):
    opened = zoo.load_fit(ROOT / "tests/fixtures/format_5_readings.nc")
    text = zoo.report(opened, tmp_path / "r.html", check=False).read_text(encoding="utf-8")
    assert "6 units, 30 readings" in text and "has fallen by 30% from its start" in text


def test_an_open_path_is_the_likeliest_and_signs_the_lowest_of_them():
    design = replace(MISLED[1], hours=9000, noise=0.005)
    assert zoo.fit(design.test(1), **design.keywords, **ROUGH).to_dict()["path"] == "reciprocal"
    data, told = MISLED[0].test(1), MISLED[0].keywords | ROUGH | {"fractions": [0.1]}
    signed = zoo.fit(data, **told).to_dict()["signed"]["b_life[0.1]"]
    assert signed["path"] == "plain"
    assert set(zoo.fit(data, path="log", **told).to_dict()["rivals"]) == {
        "log, weibull",
        "log, loglogistic",
    }


def test_the_answer_does_not_depend_on_the_units_of_time_or_of_the_reading():
    def b10(data, limit):
        return zoo.mle(zoo.degradation(data, limit=limit, path="plain")).table.estimate[
            "b_life[0.1]"
        ]

    for data, limit in ((lamps(), 70), (DESTRUCTIVE[1].test(1), 50)):
        other = data.replace(time=data.time * 3600, value=5 - 1e-6 * data.value)
        assert b10(other, 5 - 1e-6 * limit) == pytest.approx(3600 * b10(data, limit), rel=1e-4)


def test_a_thermal_index_is_signed_and_a_mission_adds_up_speeds():
    data, told = HEATED.test(1), HEATED.keywords | QUIET | {"check": False, "fractions": [0.1]}
    asked = told | {"use_stress": None, "require": "B10 >= 20000"}
    limit = zoo.fit(data, solve_for="stress", **asked).stress_limit
    there = zoo.fit(data, **asked | {"use_stress": limit})
    assert there.verdict == "shown" and there.at_least["b_life[0.1]"] < 21_000
    lives = [
        zoo.life(there.idata, stress=x).b_life for x in (50, 90, zoo.Mission([0.9, 0.1], [50, 90]))
    ]
    np.testing.assert_allclose(1 / lives[2], 0.9 / lives[0] + 0.1 / lives[1])
    assert zoo.fit(data, **asked | {"use_stress": 100}).verdict == "failed"


def test_each_part_gets_a_row_and_one_that_shows_no_change_gets_its_reason():
    parts = {"A": lamps(life=2200), "B": lamps(life=1e9)}
    table = pd.concat([data.to_frame().assign(part=name) for name, data in parts.items()])
    found = zoo.fit_each(table, "part", change="-30%", path="plain", **ROUGH)
    passed = (parts["A"].value.reshape(8, 6) < 0.7 * parts["A"].value[::6, None]).any(1).sum()
    assert found.failures["A"] == passed and 500 < found.at_least["A"] < 2200
    assert "no clear change" in found.problem["B"] and np.isnan(found.at_least["B"])


def test_a_factor_scales_life():
    old, new = lamps(seed=1), lamps(life=30_000, seed=1, noise=0.1)
    table = pd.concat([old.to_frame().assign(design="old"), new.to_frame().assign(design="new")])
    answer = zoo.fit(table, limit=70, path="plain", formula="design", rivals=(), **ROUGH)
    ratio = answer.to_dict()["contrasts"]["design"]["new"]
    assert ratio["lower"] < 3 < ratio["upper"] and ratio["lower"] > 1.5


def test_a_bound_beyond_six_times_the_test_is_warned_of():
    with pytest.warns(
        zoo.WeakDataWarning, match="six times.*2,500.*TM-21 allows no claim from under 10"
    ):
        zoo.fit(lamps(life=60_000, noise=0.03), limit=70, path="plain", rivals=(), **ROUGH)
    near = zoo.fit(lamps(), limit=70, path="plain", rivals=(), **ROUGH)
    assert not near.to_dict()["warnings"] and re.search(r"went 2\d% of the way", str(near))


def test_readings_that_move_away_get_no_life_and_the_other_sign_works():
    for known in (None, {"power": 1}):
        with pytest.raises(zoo.ImproperPosteriorError, match=r'move away.*change="\+30%"'):
            zoo.fit(lamps(rise=True), change="-30%", known=known)
    with pytest.raises(zoo.NoMaximumError, match="move away"):
        zoo.fit(lamps(rise=True), change="-30%", method="mle")
    assert zoo.fit(lamps(rise=True), change="+30%", **ROUGH).at_least["b_life[0.1]"] > 2000


def test_no_change_gets_no_estimate_and_with_a_known_power_a_provisional_bound(tmp_path):
    data = lamps(life=1e9)
    with pytest.raises(
        zoo.ImproperPosteriorError, match=r'no clear change.*known=\{"power": 1.0\}'
    ):
        zoo.fit(data, change="-30%")
    with pytest.warns(zoo.WeakDataWarning, match="six times"):
        answer = zoo.fit(data, change="-30%", known={"power": 1}, require="B10 >= 1e9")
    found = answer.to_dict()
    assert answer.verdict == "not shown" and found["parameters"]["b_life[0.1]"]["estimate"] is None
    assert (
        "not calibrated" in found["calibration"]
        and not found["signed"]["b_life[0.1]"]["calibrated"]
    )
    answer.save(tmp_path / "fit.nc")
    with pytest.warns(zoo.WeakDataWarning):
        page = zoo.report(zoo.load_fit(tmp_path / "fit.nc"), tmp_path / "r.html")
    text = page.read_text(encoding="utf-8")
    assert [problem.kind for problem in answer.problems] == ["uncalibrated"]
    assert "There is no number to sign yet" in text
    counted = zoo.fit(data, change="-30%", fractions=[0.5], **answer.problems[0].remedy)
    assert counted.at_least == {"b_life[0.5]": data.time.max()}
    assert text.count("there is nothing to test") == 1


def test_the_bound_with_no_change_is_that_of_a_straight_lines_slope():
    """With a known noise, the likelihood ratio's bound on a slope is the normal one."""
    time = np.repeat([0.0, 1000, 2000, 3000], 6)
    value = 100 + np.random.default_rng(2).normal(size=24)
    told = {"change": -30, "path": "plain", "known": {"power": 1, "shift": 0, "noise": 1 / 30}}
    with pytest.warns(zoo.WeakDataWarning):
        answer = zoo.fit(zoo.Readings(time, value), fractions=[0.5], **told)
    slope, error = -np.polyfit(time, value, 1)[0], 1 / (time.std() * 24**0.5)
    # If the likeliest slope is the wrong way, the fall is counted from a slope of zero.
    most = slope + np.hypot(stats.norm.ppf(0.95) * error, min(slope, 0))
    assert answer.provisional["b_life[0.5]"] == pytest.approx(30 / most, rel=0.02)


def test_change_at_one_stress_alone_asks_for_the_slope():
    design = replace(REPEATED[4], celsius=(20, 30, 110), power=1)
    with pytest.raises(zoo.ImproperPosteriorError, match=r"harshest stress.*`known` for slope"):
        zoo.fit(design.test(1), **design.keywords)
    answer = zoo.fit(design.test(1), known={"slope": 0.6}, **design.keywords, **ROUGH)
    assert design.b10 / 3 < answer.at_least["b_life[0.1]"] < 1.5 * design.b10


@pytest.mark.parametrize(
    ("data", "keywords", "words"),
    [
        (lamps(), {}, "need the `limit`"),
        (lamps(), {"limit": 70, "change": -30}, "not both"),
        (lamps(), {"limit": "70%"}, 'change="-30%"'),
        (lamps(), {"limit": 100}, "failed when new"),
        (lamps(), {"change": 0}, "No reading can fail"),
        (lamps(), {"change": -105, "path": "log"}, 'path="plain"'),
        (lamps(), {"limit": 70, "lifetime": "gamma"}, "lognormal"),
        (lamps(), {"limit": 70, "model": "accelerated_life"}, 'model="degradation"'),
        (lamps(), {"limit": 70, "require": "FIT <= 10"}, "constant failure rate"),
        (lamps(), {"limit": 70, "horizon": 100}, "not worked out for readings"),
        ("gaas_laser", {"change": "10%"}, "starts at 0.*change=10"),
        ("adhesive_bond_b", {"lifetime": "weibull"}, "take no `lifetime`"),
        (lamps(1), {"limit": 70}, "too few units.*`known` for shape"),
        (lamps(times=2), {"limit": 70}, "just one age"),
        (lamps(noise=0), {"limit": 70}, "exactly on their paths.*`known` for noise"),
        (lamps(noise=0, life=np.inf), {"limit": 70}, "No reading ever changes"),
    ],
)
def test_what_cannot_be_fitted_says_why(data, keywords, words):
    with pytest.raises((zoo.DataError, zoo.ImproperPosteriorError), match=words):
        zoo.fit(data, **keywords)


def test_the_manual_lists_each_verb_that_refuses_readings(lasers):
    data, model, idata = lasers.data, lasers.model, lasers.idata
    planned = zoo.degradation, zoo.Plan(units=5, inspections=[1, 2]), {}
    verbs = {
        "exact": lambda: zoo.exact(model),
        "lindley": lambda: zoo.lindley(model),
        "compare": lambda: zoo.compare(data, limit=10),
        "causes": lambda: zoo.causes(idata),
        "horizon": lambda: zoo.predict(idata, 100),
        "assess": lambda: zoo.assess(*planned),
        "replicates": lambda: zoo.plots.replicates(idata),
        "mle": lambda: zoo.mle(model, bounds="profile"),
        "predict": lambda: zoo.predict(idata),
        "summary": lambda: zoo.summary(idata),
        "probability": lambda: zoo.plots.probability(idata),
        "residuals": lambda: zoo.plots.residuals(idata),
        "paths": lambda: zoo.plots.paths(idata),
    }
    refused = set()
    for name, verb in verbs.items():
        try:
            verb()
        except zoo.DataError as error:
            assert "readings" in str(error)
            refused.add(name)
    pyplot.close("all")
    gaps = (ROOT / "docs/degradation.md").read_text(encoding="utf-8").partition("## Gaps")[2]
    table = "".join(line.split("|")[1] for line in gaps.splitlines() if line.startswith("| "))
    assert refused == verbs.keys() & set(re.findall(r"(\w+)`", table))


def test_simulated_readings_have_the_moments_of_their_truth():
    truth = {"shape": 0.3, "scale": 1e4, "power": 0.5, "noise": 0.02, "start": 100}
    plan = zoo.Plan(units=4000, inspections=[400, 900])
    data = zoo.simulate(zoo.degradation, plan, truth, change="-50%", path="log", random_seed=1)
    share = np.log(data.value[data.time == 900] / 100) / np.log(0.5)
    rate = stats.lognorm(0.15, scale=0.3)
    assert share.mean() == pytest.approx(rate.mean(), abs=MOST_ERRORS * share.std() / 4000**0.5)
    assert share.var() == pytest.approx(rate.var() + 2 * 0.02**2, rel=MOST_ERRORS / 2000**0.5)
    del truth["shape"]
    broken = zoo.simulate(zoo.degradation, plan, truth, limit=50, random_seed=1)
    assert broken.destructive and np.unique(broken.time, return_counts=True)[1].min() == 1333
    assert broken.value[broken.time == 400].mean() == pytest.approx(90, abs=MOST_ERRORS / 1333**0.5)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [{"shape": 0.3}, {"start": 100}], ids=["repeated", "destroyed"])
def test_the_posteriors_bounds_hold_near_their_rate(shape):
    plan = zoo.Plan(
        units=[6 if "shape" in shape else 20] * 2,
        stresses=[20, 30],
        inspections=[200, 400, 600, 800],
    )
    truth = shape | {"scale": 1e4, "slope": 2, "power": 0.8, "noise": 0.03, "shift": 0.02}
    told = {"change": -50, "link": "power", "use_stress": 10} | QUIET
    table = zoo.coverage(zoo.degradation, plan, truth, method="batch", replicates=400, **told)
    rows = table[table.parameter == "b_life[0.1]"]
    assert (abs(rows.coverage - rows.level) < MOST_ERRORS * (0.05 * 0.95 / 400) ** 0.5).all()
    table = zoo.coverage(
        zoo.degradation, plan, truth, method="calibrated", levels=[0.05], replicates=20, **told
    )
    assert table.used.item() > 10 and table.coverage.item() < 0.3
