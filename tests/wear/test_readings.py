import numpy as np
import pytest

import zoo


def test_labels_that_never_come_again_are_of_units_that_were_destroyed():
    assert zoo.Readings([0, 5, 5], [9, 8, 7], unit=["a", "b", "c"]).destructive
    data = zoo.Readings([0, 5, 0, 5], [9, 8, 9, 7], unit=["a", "a", "b", "b"])
    assert (data.destructive, data.units, len(data)) == (False, 2, 4)


def test_labels_may_begin_afresh_at_each_stress():
    data = zoo.Readings([0, 5, 0, 5], [9, 8, 9, 7], unit=[1, 1, 1, 1], stress=[85, 85, 105, 105])
    assert data.units == 2
    assert data.without_stress(105).value.tolist() == [9, 8]


def test_a_missing_reading_is_left_out_and_a_new_unit_needs_no_stress():
    data = zoo.Readings([0, 5, 9, 9], [9, np.nan, 7, 6], stress=[np.nan, 85, 85, 105])
    assert data.value.tolist() == [9, 7, 6]
    assert data.to_frame().stress.isna().tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"time": [0, -1], "value": [1, 2]}, "zero or more"),
        ({"time": [0, 0], "value": [1, 2]}, "no reading after time 0"),
        ({"time": [1, 2], "value": [1, np.inf]}, "finite reading"),
        ({"time": [1, 2], "value": [1]}, "value"),
        ({"time": [0, 1, 1], "value": [1, 2, 3], "unit": "aaa"}, "one label for each"),
        ({"time": np.ones(1_000_001), "value": np.ones(1_000_001)}, "limit is 1,000,000"),
        ({"time": np.ones(10_001), "value": np.ones(10_001)}, "limit is 10,000"),
    ],
)
def test_bad_readings_are_refused(arguments, words):
    with pytest.raises(zoo.DataError, match=words):
        zoo.Readings(**arguments)


def test_a_stress_that_was_stepped_is_told_its_plan():
    rows = {"time": [0, 1, 2, 3] * 2, "value": range(8), "unit": list("aaaabbbb")}
    with pytest.raises(zoo.DataError, match=r"change_times=\[2.0\].*stresses=\[80.0, 100.0\]"):
        zoo.Readings(**rows, stress=[80, 80, 80, 100] * 2)
    assert zoo.Readings(**rows, plan=zoo.Plan(change_times=[2], stresses=[80, 100])).units == 2
