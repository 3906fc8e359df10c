"""Told readings, cells as a spreadsheet shows them, and outside tables that need either."""

import io
import json
import os
from functools import partial
from pathlib import Path

import openpyxl
import pytest
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import zoo
from tests.reading.files import follow_every_suggestion, outcome, read, within_two_choices
from tests.support import validation

FOLDER = os.environ.get("ZOO_VALIDATION_DIR")
CASES = json.loads((Path(FOLDER) / "harder_tables/cases.json").read_text("utf-8")) if FOLDER else []
# It is questioned, but no choice gathers a unit's rows into one life.
OUT_OF_REACH = ["log_row_per_unit_and_check.csv"]


def is_right(data, case):
    return (
        data is not None
        and (data.units, data.failures) == (case["units"], case["failures"])
        and data.time @ data.count == pytest.approx(case["total_time"])
        and (not case.get("stresses") or sorted(set(data.stress)) == case["stresses"])
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_harder_table(case):
    reader = partial(zoo.read, validation(f"harder_tables/{case['file']}"))
    data, message, choices = outcome(reader)
    assert len(choices) <= 3
    if case["expect"] == "read" or not message:
        assert "units" in case and is_right(data, case), message
    if "units" in case and case["file"] not in OUT_OF_REACH:
        assert any(is_right(data, case) for data in within_two_choices(reader)), message
    if "told" in case:
        data, message, _ = outcome(reader, **case["told"])
        assert is_right(data, case) and not message
    follow_every_suggestion(reader)


@pytest.mark.parametrize(
    ("table", "layout", "columns", "rows"),
    [
        (
            "Qty,Hours,Status,x\n9,1,F,40\n8,2,S,50",
            "units",
            {"time": "x"},
            [(40, 1, 1), (50, 1, 1)],
        ),
        ("t,t,s\n5,7,1\n6,8,0", "units", {"time": "B", "failed": "s"}, [(7, 1, 1), (8, 0, 1)]),
        (
            "a,b\n10,1/9\n20,2/8",
            "readouts",
            {"time": "a", "found": "b"},
            [(10, 1, 1), (20, 1, 2), (20, 0, 6)],
        ),
        (
            "n,85,125\n1,9+,4\n2,,5",
            "wide",
            {"time": ["85", "125"]},
            [(9, 0, 1), (4, 1, 1), (5, 1, 1)],
        ),
        ("a,b\n45000,45030", "dates", {"origin": "a", "time": "b"}, [(30, 1, 1)]),
        (
            "p,q,1,2\nx,10,1,2\ny,5,1,",
            "triangle",
            {"count": "q"},
            [(1.5, 1, 1), (2.5, 1, 2), (1.5, 1, 1), (2.5, 0, 7), (1.5, 0, 4)],
        ),
    ],
)
def test_a_told_reading_uses_only_what_is_named(table, layout, columns, rows):
    data = read(table, layout=layout, columns=columns)
    assert list(zip(data.time, data.failed, data.count, strict=True)) == rows and not data.doubts


def test_a_told_reading_asks_for_what_it_needs_and_every_refusal_leads_to_it():
    with pytest.raises(zoo.DataError, match="must name the time"):
        read("Hours\n5\n6", layout="units")
    with pytest.raises(zoo.DataError, match="`layout`"):
        read("Who,What\nA,x1\nB,2y")


def test_a_column_of_a_wide_table_can_be_ignored():
    table = "85 °C,105 °C,125 °C\n900,500,90\n1100+,640,140"
    assert set(read(table, columns={"ignore": "125 °C"}).stress) == {85, 105}


def test_a_repair_log_gets_no_bound_until_its_rows_are_said_to_be_lives():
    log = "Truck,Hours\nT1,100\nT2,340\nT1,520\nT2,610\nT1,905"
    with pytest.raises(zoo.DataError, match="repair log") as refusal:
        zoo.fit(io.StringIO(log))
    assert read(log, **next(iter(refusal.value.choices.values()))).units == 5


def test_a_repair_log_is_refused_even_if_its_numbers_run_like_an_index():
    with pytest.raises(zoo.DataError, match="repair log"):
        read("Truck,Hours\n1,100\n2,340\n3,215\n1,520\n2,610\n3,905")


@pytest.mark.parametrize("last", ["Pass", "Fail"])
@pytest.mark.parametrize("checks", [(168, 500, 1000), (1000, 500, 168)])
@pytest.mark.parametrize("label", ["{}", "U{}"])
@pytest.mark.parametrize("heading", ["Unit", "Coupon"])
@pytest.mark.parametrize("operators", [("Ann", "Ann", "Ann"), ("Ann", "Bo", "Cy")])
def test_a_log_of_checks_is_questioned(last, checks, label, heading, operators):
    rows = [
        f"{label.format(unit)},{hours},{last if (unit, hours) == (4, 1000) else 'Pass'},{operator}"
        for hours, operator in zip(checks, operators, strict=True)
        for unit in (1, 2, 3, 4)
    ]
    with pytest.warns(zoo.ReadingWarning, match="log of checks.*'Start'.*'End'"):
        read("\n".join([f"{heading},Hours,Result,Operator", *rows]))


def test_the_numbers_in_a_log_of_checks_are_not_quietly_taken_for_counts():
    rows = [f"{unit},{hours},Pass" for unit in (1, 2, 3, 4) for hours in (168, 500, 1000)]
    reader = partial(read, "\n".join(["#,Hours,Result", *rows]))
    with pytest.warns(zoo.ReadingWarning, match="'#' may name one unit"):
        reader()
    follow_every_suggestion(reader)


@pytest.mark.parametrize("group", ["Lot", "Oven"])
@pytest.mark.parametrize("hours", [(110, 230, 350, 470, 590, 710), (1000,) * 6])
def test_units_numbered_afresh_in_each_group_are_not_questioned(group, hours):
    rows = [f"{at % 3 + 1},{time},Pass,{'AB'[at // 3]}" for at, time in enumerate(hours)]
    data = read("\n".join([f"Unit,Hours,Result,{group}", *rows]))
    assert data.units == 6 and not data.doubts


def test_a_log_of_checks_is_read_rightly_once_rewritten_as_the_warning_says():
    data = read("Unit,Start,End\n1,168,500\n2,500,\n3,,168")
    assert list(data.time) == [500, 500, 168]
    assert list(data.failed) == [True, False, True]
    assert list(data.after[data.failed]) == [168, 0]


def sheet(rows, formats, form="xlsx"):
    file = io.BytesIO()
    if form == "xls":
        page = (book := xlwt.Workbook()).add_sheet("Lives")
        for at, row in enumerate(rows):
            for column, value in enumerate(row):
                page.write(at, column, value, xlwt.easyxf(num_format_str=formats[column]))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
            for cell, code in zip(book.active[book.active.max_row], formats, strict=True):
                cell.number_format = code
    book.save(file)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("form", ["xlsx", "xls"])
def test_percentages_and_elapsed_days_are_as_shown(form):
    rows = [["Time", "RH"], [2.5, 0.85], [1.25, 0.85], [0.5, 0.95], [0.75, 0.95]]
    data = zoo.read(sheet(rows, ["d h:mm", "0%"], form))
    assert (data.time.tolist(), set(data.stress)) == ([60, 30, 12, 18], {85, 95})
    with pytest.raises(zoo.DataError, match="For 60%, write 60"):
        zoo.accelerated_life(data, link="power", use_stress=0.6)
    assert data.without_stress(95).units == 2


def test_errors_escapes_and_a_partial_strike_are_seen():
    plain = ["General"] * 2
    with pytest.raises(zoo.DataError, match="formula failed"):
        zoo.read(sheet([["Hours", "Mode"], [5, "seal"], [9, "#REF!"]], plain))
    assert zoo.read(sheet([["Hours", "Mode"], [5, "a_x000D_"], [9, "a"]], plain)).components == (
        "a",
    )
    struck = CellRichText(TextBlock(InlineFont(strike=True), "U2"), " out")
    with pytest.warns(zoo.ReadingWarning, match="struck through"):
        zoo.read(sheet([["Hours", "Unit"], [5, "U1"], [9, struck], [14, "U3"]], plain))


def test_the_command_prints_the_cells_and_the_data_as_read(run, tmp_path):
    (tmp_path / "t.csv").write_text("85 °C,125 °C\n900,90\n1000+,140", encoding="utf-8")
    lines = [line.split() for line in run("read t.csv").splitlines()]
    assert ["3", "1000+", "140"] in lines and ["85", "°C", "2", "1", "900", "1,000"] in lines
    assert ["85", "°C", f"|{'.' * 44}x....>|"] in lines
    assert json.loads(run("read t.csv --json"))["groups"][1]["longest"] == 140


def test_a_check_at_no_finite_time_is_refused_by_its_cell():
    with pytest.raises(zoo.DataError, match="Row 2, column 'Hours', 'inf'"):
        read("Hours,Tested,Failures\ninf,77,0\n500,77,1")
