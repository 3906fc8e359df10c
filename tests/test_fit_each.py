"""Many parts at once."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import zoo

LIVES = {"=K1": [120, 300, 410, 890], "K2": [15, 20, 44], "K3": [100, "soon", 300]}
ROWS = pd.DataFrame(
    [(part, x) for part, lives in LIVES.items() for x in lives], None, ["Part", "Hours"]
)
ASKED = {"lifetime": "exponential", "require": "MTTF >= 150", "check": False, "progressbar": False}


def least_mean(lives):
    return 2 * sum(lives) / stats.chi2.ppf(0.95, 2 * len(lives))


def test_each_part_gets_its_own_bound_and_a_bad_one_stops_no_other():
    table = zoo.fit_each(ROWS, by="part", **ASKED)
    assert table.verdict.tolist() == ["shown", "failed", "not shown"]
    np.testing.assert_allclose(table.at_least[:2], [least_mean(LIVES[x]) for x in ("=K1", "K2")])
    assert table.problem.tolist()[:2] == ["", ""] and "Row 9" in table.problem["K3"]
    with ThreadPoolExecutor(2) as pool:
        assert zoo.fit_each(ROWS, by="part", executor=pool, **ASKED).equals(table)


def test_a_part_has_the_number_that_it_would_have_alone():
    data = zoo.load("snubbers").to_frame()
    table = zoo.fit_each(data, by="design", check=False)
    alone = zoo.fit(data[data.design == "New"].drop(columns="design"), check=False)
    assert table.at_least["New"] == alone.at_least["b_life[0.1]"]


def test_each_sheet_is_a_part_and_the_table_is_written_as_text(run, tmp_path):
    with pd.ExcelWriter("parts.xlsx") as book:
        for part, rows in ROWS.groupby("Part"):
            rows[["Hours"]].to_excel(book, sheet_name=part, index=False)
    line = "fit parts.xlsx --by sheet --lifetime exponential --require MTTF>=150 --no-check"
    assert "K3: Row 3" in run(f"{line} --report out.xlsx")
    first = openpyxl.load_workbook("out.xlsx").active[2]
    assert (first[0].value, first[0].data_type) == ("=K1", "s")
    assert first[4].value == pytest.approx(least_mean(LIVES["=K1"]))
    assert json.loads(run(f"{line} --json --report out.csv"))["parts"]["K2"]["verdict"] == "failed"
    assert pd.read_csv("out.csv").sheet.tolist() == ["'=K1", "K2", "K3"]
    run(f"{line} --strict --report out.csv", 3)
    (tmp_path / "mine.csv").write_text("Hours\n1", encoding="utf-8")
    assert "would be lost" in run(f"{line} --report mine.csv", 2)


@pytest.mark.slow
def test_parts_are_shared_among_processes(run):
    ROWS.to_csv("parts.csv", index=False)
    line = "fit parts.csv --by Part --no-check --json"
    assert run(f"{line} --jobs 2") == run(line)
