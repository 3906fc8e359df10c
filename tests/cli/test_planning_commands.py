import json

import pytest
from scipy import stats

ADHESIVE = "--link arrhenius_celsius --use-stress 50 --shape 1.667 --failing 50=0.001,120=0.9"
SIZE = "--units 300 --end-time 183"


def test_meeker_and_escobars_best_plan_from_the_shares_failing(run, tmp_path):
    found = json.loads(
        run(f"plan {ADHESIVE} {SIZE} --stress-range 50,120 --replicates 0 --plot flat.svg --json")
    )
    assert found["plan"]["units"] == [212, 88]
    assert found["plan"]["stresses"] == pytest.approx([95, 120], abs=0.5)
    assert found["sd"] == pytest.approx(0.3794, rel=1e-3)
    assert "Low stress (°C)" in (tmp_path / "flat.svg").read_text(encoding="utf-8")


def test_a_step_plan_is_shown_beside_the_constant_one(run):
    out = run(f"plan {ADHESIVE} {SIZE} --stress-range 50,120 --steps --replicates 50 --seed 1")
    assert "The best constant-stress plan" in out and "cannot check its own link" in out
    assert "120 °C" in out and out.count("Of 50 simulated tests") == 2


def test_a_saved_fit_gives_the_planning_values(run):
    run("fit proschan --model accelerated_life --lifetime exponential --seed 1 --save old.nc")
    found = json.loads(run("plan --fit old.nc --units 25 --replicates 0 --factor 1.2 --json"))
    # A complete exponential test has a variance of 1 / units, whatever the rate.
    assert (found["sd"], found["units_needed"]) == (pytest.approx(0.2, rel=1e-4), 116)


def test_a_demonstration_and_the_chance_of_passing_it(run):
    line = "demonstrate --reliability 0.9 --time 1000 --shape 2 --end-time 1500 --failures 1"
    found = json.loads(run(f"{line} --true-life 3000 --json"))
    units, failing = found["units"], 1 - 0.9**1.5**2
    assert stats.binom.cdf(1, units, failing) <= 0.05 < stats.binom.cdf(1, units - 1, failing)
    assert found["chance_of_passing"] == pytest.approx(stats.binom.cdf(1, units, 1 - 0.9**0.25))
    assert f"Run {units} units to time 1,500" in run(line)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"plan {ADHESIVE} {SIZE} --stress-range 50,120 --min-failures 200", "more --units"),
        (f"plan {ADHESIVE} {SIZE} --stress-range 120,50", "the lowest stress"),
        (f"plan {ADHESIVE} {SIZE} --stress-range 50,120 --stresses 1,2", "Leave out --stresses"),
        (f"plan {SIZE}", "--truth, --fit, or --failing"),
        ("demonstrate --reliability 0.9 --time 1 --shape 2", "--units or --end-time"),
        ("demonstrate --reliability 0.9 --time 1 --shape 2 --units 2 --failures 2", "more units"),
    ],
)
def test_an_impossible_request_is_refused(run, line, message):
    assert message in run(line, 2)
