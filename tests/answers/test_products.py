"""Products in series, sudden deaths, warranty forecasts and comparisons."""

import io
import json

import numpy as np
import pytest
from scipy import stats

import zoo
from zoo.fronts.cli.app import main

pytestmark = pytest.mark.filterwarnings("ignore")
QUIET = {"progressbar": False}
# Failures, and hours on test in all.
TESTS = {"relay": (0, 2e5), "capacitor": (3, 1e6), "diode": (1, 5e5)}
COUNTS = {"capacitor": 4}


def exponential(failures, total, unit="h", level=0.95):
    times = [*np.linspace(100, 900, failures), 0]
    times[-1] = (total - sum(times)) / 100
    data = zoo.LifeData(times, [1] * failures + [0], count=[1] * failures + [100], time_unit=unit)
    # Only the totals matter here, and the times are not spread as an exponential's would be.
    return zoo.fit(data, lifetime="exponential", method="exact", level=level, check=False, **QUIET)


@pytest.fixture(scope="module")
def parts():
    return {name: exponential(*test) for name, test in TESTS.items()}


@pytest.mark.parametrize("level", [0.6, 0.9, 0.95])
def test_exponential_parts_follow_the_formula(parts, level):
    failures, total = np.array(list(TESTS.values())).T
    count = np.array([COUNTS.get(name, 1) for name in TESTS])
    estimate, most = failures / total, stats.chi2.ppf(level, 2 * failures + 2) / (2 * total)
    rate = count @ estimate + np.hypot.reduce(count * (most - estimate))
    board = zoo.in_series(parts, counts=COUNTS, times=[1000], level=level, **QUIET)
    assert board.at_least["reliability[1000.0]"] == pytest.approx(np.exp(-1000 * rate), 1e-8)
    assert board.at_least["b_life[0.1]"] == pytest.approx(-np.log(0.9) / rate, 1e-6)
    assert board.to_dict()["failure_rate_in_fit"]["at_most"] == pytest.approx(1e9 * rate, 1e-6)
    assert board.parts.share.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("most", "verdict"), [(1e5, "shown"), (1.5e4, "not shown"), (100, "failed")]
)
def test_a_product_has_three_verdicts(parts, most, verdict):
    assert zoo.in_series(parts, counts=COUNTS, require=f"FIT <= {most:g}").verdict == verdict


def test_one_part_alone_gives_its_own_bound():
    data = zoo.LifeData([210, 340, 480, 610, 800, 900], [1] * 5 + [0], count=[1] * 5 + [5])
    own = zoo.fit(data, times=[100], fractions=[0.1], check=False, **QUIET)
    assert zoo.in_series({"a": own}, times=[100]).at_least == pytest.approx(own.at_least, 1e-9)


def test_usage_converts_and_other_units_are_refused(parts):
    both = {"relay": exponential(2, 1e6, "cycles"), "diode": parts["diode"]}
    with pytest.raises(zoo.DataError, match=r"does not convert.*usage"):
        zoo.in_series(both)
    used = zoo.in_series(both, usage={"relay": "17,520 cycles per year"}, times=[1000])
    assert used.parts.estimate["relay"] == pytest.approx(2 / 1e6 * 2000)


def test_a_parts_problem_is_the_products(parts):
    doubted = zoo.fit(
        parts["diode"].data.replace(doubts=["Is this so?"]), lifetime="exponential", method="exact"
    )
    board = zoo.in_series(parts | {"doubted": doubted}, require="B10 >= 1")
    assert np.isnan(list(board.at_least.values())).all() and board.verdict == "not shown"
    assert "doubted" in board.problems[0].text


def test_a_part_with_no_model_gives_nothing_beyond_its_test(parts):
    counted = zoo.fit(zoo.LifeData([1000], [0], count=[77], time_unit="h"), **QUIET)
    board = zoo.in_series(parts | {"counted": counted}, times=[900, 1100])
    assert board.at_least["reliability[1100.0]"] == 0 < board.at_least["reliability[900.0]"]


def test_the_command_combines_saved_parts_and_the_record_opens(
    parts, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    for name, part in parts.items():
        part.save(f"{name}.nc")
    words = "series relay.nc capacitor.nc diode.nc --counts capacitor=4 --times 1000 --json"
    with pytest.raises(SystemExit, match="0"):
        main([*words.split(), "--save", "board.nc", "--report", "board.html"])
    expected = zoo.in_series(parts, counts=COUNTS, times=[1000]).at_least
    assert json.loads(capsys.readouterr().out)["at_least"] == pytest.approx(expected)
    assert zoo.load_answer("board.nc").at_least == pytest.approx(expected)
    assert zoo.load_fit("relay.nc").attrs["zoo_digest"] in (tmp_path / "board.html").read_text(
        "utf-8"
    )


TABLE = """Hours,Lamp 1,Lamp 2,Lamp 3,Lamp 4,Lamp 5
0,100,100,100,100,100
1000,98.4,97.6,98.1,98.9,97.9
2000,97.1,95.7,96.0,97.3,96.2
3000,95.5,,94.3,96.4,0
4000,94.3,,92.2,94.9,0
"""


def test_the_reader_asks_whether_a_unit_died():
    with pytest.warns(zoo.ReadingWarning) as caught:
        zoo.read(io.StringIO(TABLE), layout="readings")
    offered = [changes.get("stopped") for changes in caught[0].message.choices.values()]
    assert offered[:2] == ["died", "withdrawn"]
    data = zoo.read(io.StringIO(TABLE), layout="readings", stopped="died")
    assert dict(data.deaths) == {"Lamp 2": (2000, 3000), "Lamp 5": (2000, 3000)}
    assert data.value.min() > 90 and not data.doubts


def test_sudden_deaths_are_a_mode_in_series_with_wear():
    asked = {"change": "-30%", "path": "plain", "rivals": (), "check": False, "fractions": [0.5]}
    died, withdrawn = (
        zoo.fit(io.StringIO(TABLE), stopped=x, **asked, **QUIET) for x in ("died", "withdrawn")
    )
    assert list(died.parts.index) == ["wear", "sudden death"]
    assert died.at_least["b_life[0.5]"] <= 4000 < withdrawn.at_least["b_life[0.5]"]


def test_a_warranty_forecast_is_that_of_the_gamma_posterior():
    data = zoo.LifeData(
        [*np.linspace(1, 9, 40), 10, 22], [1] * 40 + [0, 0], count=[1] * 40 + [600, 400]
    )
    rate = stats.gamma(40, scale=1 / (data.time @ data.count))
    answer = zoo.fit(
        data,
        lifetime="exponential",
        check=False,
        horizon=[3, 6],
        warranty=24,
        shipments=[500, 500],
        **QUIET,
    )

    def expected(x):
        shipped = sum(1 - (np.exp(-x * (5 - k)) - np.exp(-x * (6 - k))) / x for k in range(2))
        return -600 * np.expm1(-6 * x) - 400 * np.expm1(-2 * x) + 500 * shipped

    found = answer.to_dict()["predictions"]["failures[6]"]
    # The mean of 4,000 draws, with a spread of 16%, has an error of 0.3% or a little more.
    assert found["estimate"] == pytest.approx(rate.expect(expected, lb=1e-4, ub=0.01), 0.015)
    assert answer.headline.startswith("Expect about")


@pytest.mark.parametrize(("least", "verdict"), [(0.3, "shown"), (1.0, "not shown"), (4, "failed")])
def test_a_comparison_of_exponential_lives_is_the_f_ratios(least, verdict):
    rng = np.random.default_rng(3)
    old, new = rng.exponential(100, (2, 12))
    new *= old.mean() / new.mean()
    data = zoo.LifeData([*old, *new], factors={"design": ["Old"] * 12 + ["New"] * 12})
    answer = zoo.fit(
        data,
        lifetime="exponential",
        require=f"B10[New] >= {least} * B10[Old]",
        check=False,
        **QUIET,
    )
    assert answer.verdict == verdict
    assert answer.at_least["ratio[0.1, New, Old]"] == pytest.approx(stats.f.ppf(0.05, 24, 24), 0.05)
