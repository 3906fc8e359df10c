"""What only a workbook can hold: other formats, hidden rows, merged cells and formulas."""

import datetime
import io

import openpyxl
import pandas as pd
import pytest
import xlwt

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
    assert zoo.read(workbook(A=spare)) == EXPECTED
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
