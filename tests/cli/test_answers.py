"""The wider tests through the command, and what it does with warnings, streams and files."""

import io
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.reading.files import workbook
from tests.support import linux_only

QUICK = "--method mle --no-check --json"
OVEN = "Temp ({}),Hours\n358,900\n358,1100\n358,1500\n398,300\n398,420\n398,510\n"


@pytest.fixture
def write(tmp_path):
    return lambda name, text: (tmp_path / name).write_text(text, encoding="utf-8")


def b10(out):
    return json.loads(out)["parameters"]["b_life[0.1]"]


def test_no_failure_gives_minitabs_bound_and_a_report(run, write, tmp_path):
    write("none.csv", "Hours,Status,Qty\n998.906,S,3\n")
    assert "--shape" in run("fit none.csv")
    found = b10(run("fit none.csv --shape 1.3 --times 100 --json --report page.html"))
    assert found["at_least"] == pytest.approx(177.098, rel=1e-5)
    assert found["estimate"] is found["upper"] is found["calibrated_at_least"] is None
    assert "No unit failed" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_one_failure_has_a_maximum_though_no_posterior(run, write):
    write("one.csv", "Hours,Status,Qty\n900,F,1\n1500,S,11\n")
    assert "binomial bound" in run("fit one.csv")
    shape = json.loads(run(f"fit one.csv {QUICK}"))["parameters"]["shape"]
    assert shape["estimate"] == pytest.approx(2.021, abs=5e-4)


def test_two_stresses_are_named_by_their_headers(run, tmp_path):
    frame = zoo.load("zelen_capacitors").to_frame().rename(columns={"celsius": "x", "volts": "y"})
    frame.to_csv(tmp_path / "two.csv", index=False)
    flags = "--link x=arrhenius_celsius,y=power --use-stress x=150,y=200"
    assert b10(run(f"fit two.csv {flags} {QUICK}")) == pytest.approx(
        b10(run(f"fit zelen_capacitors {QUICK}"))
    )


def test_a_file_of_profiles_that_are_steps_equals_the_step_plan(run, write, tmp_path):
    zoo.load("light_bulbs").to_frame().to_csv(tmp_path / "bulbs.csv", index=False)
    write("points.csv", "profile,time,volts\na,0,2.25\na,96,2.25\na,96,2.44\n")
    flags = f"--link log_linear --use-stress 2 {QUICK}"
    profile, steps = (
        b10(run(f"fit {each} {flags}"))
        for each in ("bulbs.csv --profiles points.csv", "light_bulbs")
    )
    for end in ("estimate", "lower", "upper"):
        assert profile[end] == pytest.approx(steps[end], rel=1e-4)


def test_profile_bounds_are_where_the_likelihood_has_fallen(run):
    data = zoo.load("proschan")
    line = "fit proschan --model accelerated_life --lifetime exponential --bounds profile --json"
    rate = json.loads(run(line))["parameters"]["rate"]
    rates = np.array([rate[each] for each in ("estimate", "lower", "upper")])
    height = data.failures * np.log(rates) - rates * (data.time @ data.count)
    assert 2 * (height[0] - height[1:]) == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, rel=1e-4)


def test_the_headline_is_calibrated_unless_that_is_declined(run):
    line = (
        "fit zelen_capacitors --seed 1 --no-check --fractions 0.1 --horizon 100 --no-rivals --json"
    )
    found, plain = json.loads(out := run(line)), run(f"{line} --no-calibrate")
    printed = float(re.search(r"at least ([\d.]+) h", found["headline"])[1])
    assert 0.95 < printed / b10(out)["calibrated_at_least"] <= 1
    assert b10(plain) == b10(out) | {"calibrated_at_least": None}
    failures = found["predictions"]["failures"]
    assert 0 <= failures["lower"] < failures["estimate"] < failures["upper"] <= 32


@pytest.mark.slow
def test_strict_turns_any_warning_into_3(run):
    assert "CONTRADICTED" in run("fit mice_nrvd --method exact")
    assert "contradict the lifetime" in run("fit mice_nrvd --method exact --strict", 3)
    assert "NOT CHECKED" in run("fit mice_nrvd --method exact --strict --no-check")
    assert "--level 0.95" in run("fit proschan --method exact --no-check --level 0.05 --strict", 3)


def test_a_doubt_about_the_file_stands_by_the_answer(run, write, tmp_path):
    write("doubt.csv", "Hours,Zorb\n10,1\n25,3\n31,1\n60,12\n")
    out = run("fit doubt.csv --method mle --report page.html")
    assert out.index("--column count=Zorb") < out.index("Provisional") < out.index("IN DOUBT")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.index("count=Zorb") < page.index("<img")
    assert "Zorb" in json.loads(run(f"fit doubt.csv {QUICK}"))["warnings"][0]
    assert not json.loads(run(f"fit doubt.csv --column count=Zorb {QUICK}"))["warnings"]


def test_a_temperatures_unit_must_suit_the_link(run, write):
    write("kelvin.csv", OVEN.format("K"))
    write("bare.csv", OVEN.replace(" ({})", ""))
    assert "--link arrhenius" in run("fit kelvin.csv --link arrhenius_celsius --use-stress 320", 2)
    assert "--stress-unit" in run("fit bare.csv --link arrhenius --use-stress 320", 2)
    flags = f"--link arrhenius --use-stress 320 {QUICK}"
    out = run(f"fit kelvin.csv {flags}")
    assert json.loads(out)["condition"] == "at 320 K"
    assert b10(out) == b10(run(f"fit bare.csv --stress-unit K {flags}"))


def test_standard_input_is_read(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"hours\n1\n2\n6\n")))
    found = json.loads(run(f"fit - --lifetime exponential {QUICK}"))
    assert found["parameters"]["rate"]["estimate"] == pytest.approx(1 / 3)


@pytest.mark.parametrize("flag", ["--draws", "--tune", "--chains"])
def test_an_absurd_size_is_refused(run, flag):
    assert flag in run(f"fit proschan {flag} 10000000000000", 2)


@pytest.mark.parametrize("option", ["--report other.xlsx", "--save other.xlsx", "--report a.html"])
def test_a_workbook_is_never_replaced(run, tmp_path, option):
    book, path = workbook(A=[["time"], [1]]).getvalue(), tmp_path / option.split()[1]
    path.write_bytes(book)
    assert "would be lost" in run(f"fit proschan {option}", 2)
    assert path.read_bytes() == book


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize("output", [">&-", ">/dev/full", "--json >/dev/full"])
def test_the_report_is_written_though_standard_output_is_lost(tmp_path, output):
    line = f"{sys.executable} -m zoo fit proschan --method mle --no-check --report a.html {output}"
    done = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and "could not be written" in done.stderr, done.stderr
    assert "</html>" in (tmp_path / "a.html").read_text(encoding="utf-8")
