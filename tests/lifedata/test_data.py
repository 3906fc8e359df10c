import numpy as np
import pandas as pd
import pytest

import zoo
from zoo import AdaptiveProgressive, LifeData, Plan, Progressive, TypeI, TypeII
from zoo.observations import datasets


def survivors(data):
    return dict(zip(data.time[~data.failed], data.count[~data.failed], strict=True))


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        (Plan(units=10, censoring=TypeI(9)), {9: 7}),
        (Plan(units=10, censoring=TypeII(3)), {5: 7}),
        (Plan(censoring=Progressive([2, 0, 1])), {1: 2, 5: 1}),
        (Plan(censoring=AdaptiveProgressive([2, 3, 1], ideal_time=2)), {1: 2, 5: 4}),
    ],
)
def test_the_plan_adds_its_survivors_once(plan, expected):
    data = LifeData([5, 1, 3], plan=plan)
    assert survivors(data) == expected
    assert data.replace() == data


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [1, -2]}, "Row 2.*time"),
        ({"time": [1, None]}, "Row 2.*missing"),
        ({"time": [np.inf, 1]}, "Row 1.*finite"),
        ({"time": [1, "x"]}, "Row 2.*'x'"),
        ({"time": []}, "empty"),
        ({"time": pd.to_timedelta([1, 2], "h")}, "plain numbers"),
        ({"failed": [1]}, "`failed` has 1"),
        ({"failed": [1, 2]}, "Row 2.*failed"),
        ({"count": [1, 1.5]}, "Row 2.*count"),
        ({"removed": [-1, 0]}, "Row 1.*removed"),
        ({"after": [3, 0]}, "Row 1.*after"),
        ({"failed": [1, 0], "causes": ["a", "b"]}, "Row 2.*survivor"),
        ({"plan": Plan(censoring=TypeI(1.5))}, "Row 2.*end_time"),
        ({"plan": Plan(units=3)}, "3 `units`"),
        ({"plan": Plan(censoring=TypeII(3))}, "failure number 3"),
        ({"removed": [1, 0], "plan": Plan(censoring=Progressive([0, 1]))}, "At time 1"),
        ({"stress": [1, 7], "plan": Plan(stresses=[1, 2])}, "Row 2.*stress"),
        ({"time": range(1, 34), "causes": range(33)}, "limit is 32"),
    ],
)
def test_bad_data_name_the_row_or_argument(arguments, message):
    with pytest.raises(zoo.DataError, match=message):
        LifeData(**({"time": [1, 2]} | arguments))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"change_times": [2, 1]}, "must increase"),
        ({"change_times": range(1, 51)}, "limit is 50"),
        ({"change_times": [1], "stresses": [1]}, "each of the 2 steps"),
        ({"change_times": [5], "censoring": TypeI(4)}, "end_time"),
        ({"units": 3, "censoring": TypeII(4)}, "more than"),
        ({"units": 9, "censoring": Progressive([1, 1])}, "account for 4"),
        ({"units": [1, 2]}, "groups"),
    ],
)
def test_impossible_plans(arguments, message):
    with pytest.raises(zoo.DataError, match=message):
        Plan(**arguments)


def test_data_are_immutable_and_own_their_arrays():
    time = np.array([1.0, 2.0])
    data = LifeData(time)
    time[0] = 9
    assert data.time[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.time[0] = 9
    with pytest.raises(AttributeError):
        data.plan = None


def test_causes_take_every_form():
    data = LifeData([1, 2, 3, 4], causes=pd.Series([2.0, "10|2", {"2", 10}, None]))
    assert data.causes == ({"2"}, {"2", "10"}, {"2", "10"}, frozenset())
    assert data.components == ("2", "10") and data.failures == 4


def test_bundled_sets_have_their_sizes_and_credit():
    sizes = {
        "proschan": (15, 15),
        "artificial": (15, 15),
        "mice_nrvd": (58, 58),
        "insulating_fluid": (19, 8),
        "light_bulbs": (64, 53),
    }
    assert {name: (zoo.load(name).units, zoo.load(name).failures) for name in sizes} == sizes
    for name in datasets.index():
        data = zoo.load(name)
        layout = {zoo.Readings: "readings", zoo.Trials: "trials"}.get(type(data))
        assert data.credit and zoo.read(data.to_frame(), plan=data.plan, layout=layout) == data
    with pytest.raises(zoo.DataError, match="light_bulbs"):
        zoo.load("bulbs")


@pytest.mark.parametrize("name", ["simulated_weibull", "simulated_generalized_exponential"])
def test_the_simulated_sets_are_what_their_seeds_give(name):
    entry, data = datasets.index()[name], zoo.load(name)
    again = zoo.simulate(
        getattr(zoo, entry["model"]),
        data.plan,
        entry["truth"],
        random_seed=entry["seed"],
        **entry.get("options", {}),
    )
    np.testing.assert_allclose(np.repeat(data.time, data.count), again.time, atol=1e-6)
