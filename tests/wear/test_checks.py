from dataclasses import replace

import pytest

import zoo
from benchmarks.degradation import alarms
from benchmarks.wear_designs import MISLED, REPEATED, TURNING, WANDERING
from tests.support import MOST_ERRORS, validation
from tests.wear.cases import QUIET

NAMED = {"path": "plain"}


def checked(design, **keywords):
    return zoo.check(zoo.degradation(design.test(1), **design.keywords | keywords), **QUIET)


def test_a_turn_is_flagged_and_no_remedy_is_made_up():
    table = checked(TURNING[0])
    assert list(table.index) == ["path", "lifetime", "link", "common_shape", "pooling"]
    assert table.contradicted["path"] and table.remedy["path"] is None
    assert "turn away" in table.message["path"] and "do not sign" in table.message["path"]


def test_a_wrong_path_gets_the_right_one_as_its_remedy():
    design = replace(MISLED[1], hours=9000, noise=0.003)
    assert checked(design, **NAMED).remedy["path"] == {"path": "reciprocal"}


@pytest.mark.parametrize("known", [{"power": 1}, {"shift": 0}])
def test_a_known_value_that_is_wrong_is_freed(known):
    table = checked(replace(REPEATED[1], shift=0.02), known=known)
    assert table.remedy["path"] == {"known": None}


def test_shifts_that_the_maximum_misses_are_not_taken_for_a_bent_link():
    """In this test of a true model, the likeliest shift is under half of the true one."""
    model = zoo.degradation(WANDERING[4].test(396), **WANDERING[4].keywords)
    assert not zoo.check(model, **QUIET).contradicted.any()


def test_a_bent_link_is_flagged():
    data = (design := replace(REPEATED[4], sigma=0.1)).test(1)
    # The middle oven was cooler than its label.
    bent = data.replace(stress=data.stress + 12 * (data.stress == 95))
    assert zoo.check(zoo.degradation(bent, **design.keywords), **QUIET).contradicted["link"]


@pytest.mark.slow
def test_wandering_errors_raise_few_false_alarms():
    count, _, anywhere = alarms(WANDERING[3], 60)
    assert float(anywhere) < 0.05 + MOST_ERRORS * (0.05 * 0.95 / count) ** 0.5


@pytest.mark.slow
def test_device_b_is_not_contradicted():
    model = zoo.degradation(zoo.load("device_b"), limit=-0.5, link="arrhenius", use_stress=80)
    assert not zoo.check(model, **QUIET).contradicted.any()


@pytest.mark.slow
def test_real_tests_that_no_path_fits_get_no_unmarked_bound():
    folder, told = validation("data/degradation"), {"link": "arrhenius", "calibrate": False} | QUIET
    with pytest.warns(zoo.MisfitWarning, match="the path"):
        lamps = zoo.fit(
            folder / "lm80_three_temperatures.csv", change="-30%", use_stress=55, rivals=(), **told
        )
    assert lamps.headline.startswith("There is no number to sign")
    with pytest.warns(zoo.ReadingWarning, match="'group'"):
        bonds = zoo.fit(folder / "adhesive_strength.csv", change="-50%", use_stress=100, **told)
    assert bonds.headline.startswith("There is no number to sign")
