"""Typed numbers mean the same in Python's strings, on the command and on the page."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import zoo
from zoo.fronts.page import fields
from zoo.fronts.page.form import Form
from zoo.reader import typed

QUICK = "fit oven --method mle --no-check --json"


@pytest.mark.parametrize(
    ("text", "value"),
    [("20,000", 2e4), ("20 000", 2e4), ("2,5", 2.5), ("0,125", 0.125), ("1.000.000", 1e6)],
)
def test_one_number_in_every_front(text, value, run):
    by_flag = json.loads(run(f"{QUICK} --age '{text}' --require 'B10 >= {text}'"))
    assert f"age of {value:,.15g} " in by_flag["condition"]
    required = by_flag["requirement"]
    assert required["bound"] / required["margin"] == pytest.approx(value)
    assert fields.value("times", text, "h") == [value]


def test_a_number_that_could_be_two_is_refused_with_both(run):
    both = "Write 20000 for the greater, or 20 for the less"
    with pytest.raises(zoo.DataError, match=both):
        zoo.fit("oven", require="B10 >= 20.000")
    with pytest.raises(zoo.DataError, match=both):
        fields.value("age", "20.000", "h")
    for flag in ("--age", "--times", "--use-stress", "--end-time", "--draws"):
        assert both in run(f"{QUICK} {flag} 20.000", 2)
    assert "1100" in run(f"{QUICK} --known slope=1,100", 2)


def test_lists(run):
    assert typed.value("change_times", "96,120") == [96, 120]
    assert "write 10000" in run(f"{QUICK} --times 10,000", 2)
    with pytest.raises(zoo.DataError, match="300450, or put each"):
        fields.value("change_times", "300,450", "h")


@given(st.floats(-1e6, 1e6) | st.integers(1000, 999_999).map(lambda whole: whole / 1000))
def test_a_number_that_we_write_is_read_back(value):
    assert typed.number("age", typed.written(value)) == value


def test_a_level_and_a_temperature():
    assert {typed.level("level", text) for text in ("90", "90%", "0.9", "0,9")} == {0.9}
    assert typed.measure("use", "185 °F", "°C") == 85


def test_an_activation_energy_is_not_overruled_in_silence():
    form = Form(zoo.load("oven"), {})
    given = form.defaults() | {"use-0": "85", "activation_energy": "0.7", "known": "slope=1"}
    with pytest.raises(zoo.DataError, match="once"):
        form.keywords(given)


def test_two_details_of_one_name_are_both_kept():
    assert typed.details("detail", ["Lot=A", "Lot: B"]) == {"Lot": "A; B"}
