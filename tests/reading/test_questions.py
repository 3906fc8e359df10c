"""A table is read quietly only if it is plain. Otherwise there is one question, which works."""

import io
import json
import os
import string
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from tests.reading.files import follow_every_suggestion, outcome, read, within_two_choices
from tests.support import linux_only, validation

FOLDER = os.environ.get("ZOO_VALIDATION_DIR")
CASES = json.loads((Path(FOLDER) / "questions/cases.json").read_text("utf-8")) if FOLDER else []


def is_right(data, case):
    if data is None or data.units != case.get("units"):
        return False
    lives = data.on_test
    return (
        lives.failures == case.get("failures", lives.failures)
        and lives.time @ lives.count
        == pytest.approx(case.get("total_time", lives.time @ lives.count))
        and ("stresses" not in case or np.unique(data.stress).tolist() == case["stresses"])
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_an_outside_table_is_read_rightly_or_asked_about(case):
    reader = partial(zoo.read, validation(f"questions/{case['file']}"), **case.get("keywords", {}))
    data, message, choices = outcome(reader)
    assert is_right(data, case) if not message else not case.get("quietly")
    assert len(choices) <= 3
    if "units" in case:
        assert any(is_right(data, case) for data in within_two_choices(reader)), message
    follow_every_suggestion(reader)


PLAIN = {
    "lives": {
        "Temp (°C)": [85, 85, 85, 125, 125, 125],
        "Hours": [930, 410, 1000, 220, 75, 640],
        "Status": list("FFSFFF"),
        "Lot": list("ABABAB"),
    },
    "counted": {"Cycles": [120, 340, 500], "State": list("FFS"), "Quantity": [1, 2, 17]},
    "readouts": {"Hours": [168, 500, 1000], "Sample size": [77, 77, 76], "Failures": [0, 1, 2]},
    "readings": {
        "Unit": list("AAABBB"),
        "Time (h)": [0, 500, 1000] * 2,
        "Output": [100, 97.5, 95.1, 100, 96.2, 93.3],
    },
}
UNKNOWN = st.text(string.ascii_lowercase, min_size=2, max_size=6).map("zq{}".format)


def outcome_of(name, columns):
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    return outcome(partial(read, text), **({"layout": "readings"} if name == "readings" else {}))


@settings(max_examples=150)
@given(st.sampled_from(list(PLAIN)), UNKNOWN, st.data())
def test_anything_unknown_in_a_plain_table_is_asked_about(name, word, draws):
    columns = {head: list(cells) for head, cells in PLAIN[name].items()}
    head = draws.draw(st.sampled_from([head for head in columns if head != "Output"]))
    rows = len(columns[head])
    match draws.draw(st.sampled_from(["header", "column", "cell"])):
        case "header":
            new = draws.draw(st.sampled_from(["{0} {1}", "{1} {0}", "{0} [{1}]"])).format(
                head, word
            )
            columns = {new if old == head else old: cells for old, cells in columns.items()}
        case "column":
            cells = st.integers(0, 40).map(lambda x: 3 * x) | st.sampled_from(["ab", "cd", "e7"])
            varied = st.lists(cells, min_size=rows, max_size=rows).filter(lambda x: len(set(x)) > 1)
            columns[word] = draws.draw(varied)
        case "cell":
            numeric = [cells for cells in columns.values() if not isinstance(cells[0], str)]
            draws.draw(st.sampled_from(numeric))[draws.draw(st.integers(0, rows - 1))] = word
    assert outcome_of(name, columns)[1], columns


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("head", ["Serial number", "S/N", "Operator", "Tested by"])
def test_serial_numbers_and_operators_change_nothing(name, head):
    plain, message, _ = outcome_of(name, PLAIN[name])
    rows = len(next(iter(PLAIN[name].values())))
    cells = (
        [f"K{7 * row + 1040}" for row in range(rows)]
        if "S" in head
        else ["Kim", "Lee", "Lee"] * (rows // 3)
    )
    if name == "counted" and "S" in head:
        # Seventeen units do not share a serial number.
        assert "may name one unit" in outcome_of(name, PLAIN[name] | {head: cells})[1]
        return
    data, then, _ = outcome_of(name, PLAIN[name] | {head: cells})
    assert not message and not then and data.to_frame().equals(plain.to_frame())


@pytest.mark.parametrize(
    ("encoding", "heads"),
    [
        ("cp1252", ["Durée", "État", "Opérateur"]),
        ("cp1251", ["Наработка, ч", "Состояние", "Оператор"]),
        ("cp932", ["故障時間", "状態", "担当者"]),
        ("gb18030", ["失效时间", "状态", "操作员"]),
        ("utf-16", ["Время", "状態", "Prüfer"]),
    ],
)
def test_five_rows_keep_their_headers(encoding, heads):
    text = "\n".join([";".join(heads), *(f"{100 * row};F;A" for row in range(1, 6))])
    data = read(text, encoding, layout="units", columns={"time": heads[0], "failed": heads[1]})
    assert data.units == 5 and heads[2] in " ".join(data.notes)


def test_summed_hours_are_our_best_reading_and_sign_the_standard_rate():
    table = "Lot,Sample size,Failures,Device hours\nA,77,0,77000\nB,77,0,77000\nC,77,0,77000"
    data, message, choices = outcome(partial(read, table))
    assert "231 units each ran 1,000 hours, and none failed" in message and data.time.max() == 1000
    keywords = {"lifetime": "exponential", "level": 0.6}
    with pytest.warns(zoo.ReadingWarning):
        assert zoo.fit(io.StringIO(table), **keywords).problems[0].kind == "reading"
    answer = zoo.fit(io.StringIO(table), **keywords, **next(iter(choices.values())))
    fit = answer.to_dict()["failure_rate_in_fit"]["at_most"]
    assert fit == pytest.approx(-np.log(0.4) / 231_000 * 1e9)


TESTS = "Test,Duration,Sample size,Failures\nHTOL,1000 h,154,0\nHAST,96 h,80,1\n"


def test_groups_are_fitted_each_by_itself_or_one_is_chosen():
    _, _, choices = outcome(partial(read, TESTS))
    by, only = list(choices.values())[:2]
    assert (by, only) == ({"by": "Test"}, {"only": {"Test": "HTOL"}})
    assert read(TESTS, **only).units == 154
    apart = read(TESTS, **by)
    assert "fit_each" in zoo.fit(apart, lifetime="exponential", fractions=[0.001]).problems[0].text
    table = zoo.fit_each(apart, by="Test", lifetime="exponential")
    assert table.units.to_dict() == {"HTOL": 154, "HAST": 80} and not table.problem.any()


def test_a_formula_loses_the_factor_by_which_parts_are_split():
    table = zoo.fit_each("snubbers", by="design", formula="design", check=False, calibrate=False)
    assert (table.at_least > 0).all()


def test_a_count_that_was_not_lowered_brings_no_unit_back():
    data = read("Hours,Tested,Failed\n168,77,1\n500,77,1\n1000,75,2", readouts="one_lot")
    assert (data.units, data.failures, data.count[~data.failed].sum()) == (77, 4, 73)


@linux_only
@pytest.mark.slow
def test_a_terminal_is_asked_and_a_script_is_not(tmp_path):
    import pty

    (tmp_path / "tests.csv").write_text(TESTS)
    command = [sys.executable, "-c", "from zoo.fronts.cli.app import main; main()"]
    command += ["fit", "tests.csv", "--lifetime", "exponential"]
    scripted = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, input="2\n")
    assert "--only Test=HTOL" in scripted.stdout and "Which is true" not in scripted.stdout
    ours, theirs = pty.openpty()
    os.write(ours, b"7\n2\n")
    subprocess.run(command, cwd=tmp_path, stdin=theirs, stdout=theirs, stderr=theirs, timeout=100)
    shown = os.read(ours, 4000).decode(errors="replace")
    assert (
        "Type a number" in shown and "--only Test=HTOL" in shown and "with 95% confidence" in shown
    )
