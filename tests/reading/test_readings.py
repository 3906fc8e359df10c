"""Tables of readings: each layout, and that none is fitted as lives."""

import io
from functools import partial

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.reading.files import outcome, read, workbook

TIMES = [0, 500, 1000, 1500]
LAMPS = {"A": [100, 97.9, 96.3, 94.1], "B": [100, 96.2, 92.8, 89], "C": [100, 97.1, 93.9, 91.4]}
BY_READING = [[name, *pair] for name, row in LAMPS.items() for pair in zip(TIMES, row, strict=True)]
BY_TIME = [list(row) for row in zip(TIMES, *LAMPS.values(), strict=True)]
BY_UNIT = [[name, *row] for name, row in LAMPS.items()]
TABLES = {
    "a row for each reading": [["Serial", "Hours", "Flux (%)"], *BY_READING],
    "a reading named as a stress is": [["Lamp", "Time (h)", "Current (mA)"], *BY_READING],
    "a label on its first row only": [
        ["Unit", "Hours", "Flux"],
        *([name if not time else "", time, x] for name, time, x in BY_READING),
    ],
    "a column for each unit": [["Hours", "LED 1", "LED 2", "LED 3"], *BY_TIME],
    "units headed by numbers": [["Hours", 101, 102, 103], *BY_TIME],
    "a mean and a limit beside them": [
        ["Hours", "S1", "S2", "S3", "Mean", "Limit"],
        *([*row, np.mean(row[1:]), 70] for row in BY_TIME),
    ],
    "a column for each time": [["Unit", "0 h", "500 h", "1000 h", "1500 h"], *BY_UNIT],
    "bare times under a title": [["Lumen maintenance (hours)"], ["Unit", *TIMES], *BY_UNIT],
    "an initial reading": [
        ["Unit", "Initial", "After 500 h", "After 1000 h", "After 1500 h"],
        *BY_UNIT,
    ],
    "times led by their name": [["Hours", *TIMES], *BY_UNIT],
    "a mean below them": [["Unit", *TIMES], *BY_UNIT, ["Mean", 100, 97.07, 94.33, 91.5]],
}


def as_text(rows, delimiter=",", decimal="."):
    return "\n".join(delimiter.join(str(x).replace(".", decimal) for x in row) for row in rows)


def paths(data):
    table = data.to_frame().sort_values("time")
    return sorted(table.groupby("unit").value.apply(list))


@pytest.mark.parametrize("saved", ["csv", "commas", "xlsx"])
@pytest.mark.parametrize("name", TABLES)
def test_each_layout_gives_the_same_readings_and_none_gives_lives(name, saved):
    def reader(**options):
        if saved == "xlsx":
            return zoo.read(workbook(Sheet=TABLES[name]), **options)
        return read(as_text(TABLES[name], *((";", ",") if saved == "commas" else ())), **options)

    data, message, _ = outcome(reader, layout="readings")
    assert message is None and paths(data) == sorted(LAMPS.values())
    assert np.unique(data.time).tolist() == TIMES and data.stress is None
    with pytest.raises(zoo.DataError, match=r"degradation test.*`limit`"):
        reader()


CHECKS = np.repeat([250, 500, 1000, 2000], 4)
EARLIER = CHECKS * np.tile([0.8, 0.5, 0.9, 0.6], 4)


@pytest.mark.parametrize(
    ("beside", "time"),
    [("lower", "upper"), ("Last inspection", "Time"), ("Age at entry", "Hours"), ("Qty", "Hours")],
)
def test_a_column_that_describes_lives_is_no_reading_though_it_drifts(beside, time):
    data, message, _ = outcome(partial(zoo.read, pd.DataFrame({beside: EARLIER, time: CHECKS})))
    assert message is None and set(data.time) == set(CHECKS)
    assert data.failures == (EARLIER.sum() if beside == "Qty" else len(CHECKS))


@pytest.mark.parametrize("name", ["Left", "Count"])
def test_readings_under_a_name_that_lives_use_are_still_refused(name):
    rows = [["Serial", "Hours", name], *([*row[:2], round(row[2])] for row in BY_READING)]
    with pytest.raises(zoo.DataError, match="degradation test"):
        read(as_text(rows))


def test_a_limit_or_a_role_says_that_a_table_holds_readings():
    frame = pd.DataFrame(BY_READING, columns=["Serial", "Hours", "Flux"])
    assert zoo.read(frame, columns={"value": "Flux"}).units == 3
    with pytest.warns(zoo.WeakDataWarning, match="Only 3 units"):
        answer = zoo.fit(frame, limit=70, method="mle", check=False)
    assert (answer.data.units, answer.data.time_unit, answer.data.value_name) == (
        3,
        "hours",
        "Flux",
    )


def test_a_stress_is_read_from_a_column_or_from_the_units_headers():
    rows = [
        ["Unit", "Temp (°C)", *TIMES],
        *([row[0], x, *row[1:]] for row, x in zip(BY_UNIT, (85, 85, 105), strict=True)),
    ]
    heads = [["Hours", "85 °C no. 1", "85 °C no. 2", "105 °C no. 1"], *BY_TIME]
    for table in (rows, heads):
        data = read(as_text(table), layout="readings")
        assert data.stress_unit == "°C" and data.stress[data.value == 91.4].tolist() == [105]
        assert data.on_test.stress.tolist() == [85, 85, 105] and not data.factors


def test_destroyed_units_need_no_label_and_new_ones_no_stress():
    text = "Temp (C),Weeks,Strength (N)\ncontrol,0,91.5\ncontrol,0,88\n"
    text += "70,2,61.2\n70,2,65\n60,2,75.5\n60,2,79"
    data = read(text, layout="readings")
    assert data.destructive and data.units == 6 and data.on_test.stress.tolist() == [70, 70, 60, 60]


def test_a_missing_reading_is_passed_over_and_a_dead_unit_is_not():
    rows = [list(row) for row in TABLES["a column for each unit"]]
    rows[2][1], rows[3][2] = "", "n/a"
    assert len(read(as_text(rows), layout="readings")) == 10
    rows[4][3] = "dead"
    with pytest.raises(zoo.DataError, match=r"Row 5, column 'LED 3'.*if the unit died"):
        read(as_text(rows), layout="readings")


@pytest.mark.parametrize(
    ("rows", "words", "outcomes"),
    [
        (
            [["Unit", "Hours", "Flux", "Vf"], *([*row, 3 + row[2] / 1e3] for row in BY_READING)],
            "More than one column",
            {(3, False)},
        ),
        (
            [["Specimen", "Hours", "Tensile strength"], *BY_READING],
            "destroys it",
            {(3, False), (12, True)},
        ),
        (
            [
                ["Unit", "Hours", "Flux", "Status"],
                *([*row, "ok" if row[2] > 90 else "failed"] for row in BY_READING),
            ],
            "what became of a unit",
            {(3, False)},
        ),
        (
            [
                ["Unit", "Hours", "Flux", "Drive"],
                *([*row, 350 + 350 * (row[0] == "B")] for row in BY_READING),
            ],
            "'Drive' is a stress",
            {(3, False)},
        ),
    ],
)
def test_what_could_be_read_otherwise_is_asked_about(rows, words, outcomes):
    def reader(**options):
        return read(as_text(rows), **options)

    _, message, choices = outcome(reader, layout="readings")
    assert words in message
    chosen = [outcome(reader, **keywords) for keywords in choices.values()]
    assert {(data.units, data.destructive) for data, *_ in chosen} == outcomes
    assert not any(then for _, then, _ in chosen)
    assert outcome(reader)[1]


def test_too_many_readings_are_refused_before_they_are_laid_out():
    frame = pd.DataFrame(np.ones((1001, 1001)), columns=["Hours", *(f"U{n}" for n in range(1000))])
    with pytest.raises(zoo.DataError, match="1,001,000 readings"):
        zoo.read(io.StringIO(frame.to_csv(index=False)), layout="readings")


def test_the_command_reads_and_fits_them(run, tmp_path):
    (tmp_path / "lamps.csv").write_text(as_text(TABLES["a column for each unit"]))
    assert "--limit" in run("fit lamps.csv", 2)
    assert "3 units, 12 readings" in run("read lamps.csv --layout readings")
    out = run("fit lamps.csv --change -30% --known power=1 --no-calibrate --no-check --no-rivals")
    assert "has fallen by 30% from its start" in out and "B10 life" in out
