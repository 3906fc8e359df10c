"""What only a workbook can hold: other formats, hidden rows, merged cells and formulas."""

import datetime
import io

import odf.style
import odf.table
import odf.text
import openpyxl
import pandas as pd
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from openpyxl.styles import Font, PatternFill

import zoo
from tests.reading.files import workbook
from zoo import LifeData

ROWS = [["Hours", "Status", "Temp (C)"], [100.5, "F", 85], [200, "S", 85], [30, "F", 125]]
EXPECTED = LifeData([100.5, 200, 30], [True, False, True], stress=[85, 85, 125])


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return io.BytesIO(file.getvalue())


def edited(rows, edit):
    book = openpyxl.load_workbook(workbook(A=rows))
    edit(book.active)
    return saved(book)


def test_xls_with_a_merged_stress():
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    for at, row in enumerate(ROWS):
        for column, cell in enumerate(row[: 2 if at in (1, 2) else 3]):
            sheet.write(at, column, cell)
    sheet.write_merge(1, 2, 2, 2, 85)
    assert zoo.read(saved(book)) == EXPECTED


def test_ods():
    file = io.BytesIO()
    pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_excel(file, engine="odf", index=False)
    assert zoo.read(io.BytesIO(file.getvalue())) == EXPECTED


def test_hidden_rows_are_spoken_of_until_the_user_chooses():
    def file():
        return edited(ROWS, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))

    with pytest.warns(zoo.ReadingWarning, match="1 row.* hidden"):
        assert zoo.read(file()) == EXPECTED
    assert not zoo.read(file(), hidden="keep").doubts
    assert zoo.read(file(), hidden="skip").time.tolist() == [100.5, 30]


def test_a_formula_with_no_result_matters_only_in_a_column_that_is_used():
    spare = [[*row, "=A2*2" if at else "Twice"] for at, row in enumerate(ROWS)]
    assert zoo.read(workbook(A=spare), columns={"ignore": "Twice"}) == EXPECTED
    with pytest.raises(zoo.DataError, match="Cell B3 holds a formula"):
        zoo.read(workbook(A=[*ROWS[:2], [200, '=IF(A3<150,"F","S")', 85]]))


def test_elapsed_times_are_hours():
    rows = [["Run time"], *([datetime.timedelta(hours=each)] for each in (1.5, 30.25, 1000))]
    data = zoo.read(workbook(A=rows))
    assert (data.time.tolist(), data.time_unit) == ([1.5, 30.25, 1000], "h")


def test_a_range_or_a_header_row_picks_the_table():
    rows = [["Hours", "Status"], [5, "F"], [], *ROWS]
    assert zoo.read(workbook(A=rows), range="A4:C7") == EXPECTED
    assert zoo.read(workbook(A=rows), header_row=4) == EXPECTED
    with pytest.raises(zoo.DataError, match="second table"):
        zoo.read(workbook(A=rows))


@pytest.mark.parametrize(
    "style",
    [
        {"font": Font(strike=True)},
        {"font": Font(color="FFFF0000")},
        {"fill": PatternFill("solid", fgColor="FFFFFF00")},
        {"number_format": '0"+"'},
    ],
)
def test_formatting_on_some_times_may_mark_survivors(style):
    def mark(sheet):
        for name, value in style.items():
            setattr(sheet["A3"], name, value)

    def file():
        return edited([["Hours"], [110], [270], [320]], mark)

    with pytest.warns(zoo.ReadingWarning, match="format of their own") as caught:
        zoo.read(file())
    assert {"marked": "survived"} in caught[0].message.choices.values()
    assert zoo.read(file(), marked="survived") == LifeData([110, 270, 320], [1, 0, 1])
    assert zoo.read(file(), marked="skip").time.tolist() == [110, 320]


@pytest.mark.filterwarnings("error")
def test_formatting_that_follows_the_status_is_harmless():
    file = edited(ROWS, lambda sheet: setattr(sheet["A3"], "font", Font(color="FF00AA00")))
    assert zoo.read(file) == EXPECTED


def test_an_ods_file_keeps_durations_and_shows_what_is_struck_through():
    book, sheet = OpenDocumentSpreadsheet(), odf.table.Table(name="A")
    struck = odf.style.Style(name="struck", family="table-cell")
    struck.addElement(odf.style.TextProperties(textlinethroughstyle="solid"))
    book.automaticstyles.addElement(struck)
    cells = [odf.table.TableCell(valuetype="string")]
    cells[0].addElement(odf.text.P(text="Run time"))
    cells += [
        odf.table.TableCell(valuetype="time", timevalue=x) for x in ("PT130H30M00S", "PT2H15M")
    ]
    cells.append(odf.table.TableCell(valuetype="time", timevalue="PT400H00M00S", stylename=struck))
    for cell in cells:
        sheet.addElement(row := odf.table.TableRow())
        row.addElement(cell)
    book.spreadsheet.addElement(sheet)
    assert zoo.read(saved(book), marked="survived") == LifeData([130.5, 2.25, 400], [1, 1, 0])


def test_a_stray_cell_in_the_last_column_is_left_out():
    file = edited(ROWS, lambda sheet: sheet.cell(900_000, 16_384, "x"))
    assert (data := zoo.read(file)) == EXPECTED and "XFD900000" in data.notes[0]
