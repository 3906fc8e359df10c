"""Outside tables as engineers keep them, each with its right reading."""

import json
import os
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import zoo
from tests.reading.files import attempt, follow_every_suggestion
from tests.support import validation

FOLDER = os.environ.get("ZOO_VALIDATION_DIR")
CASES = (
    json.loads((Path(FOLDER) / "files/cases.json").read_text(encoding="utf-8")) if FOLDER else []
)
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])


def reader(case):
    return partial(zoo.read, validation(f"files/{case['file']}"))


def is_right(data, case):
    stresses = None if data.stress is None else sorted(set(data.stress))
    return (
        (data.units, data.failures, stresses) == (case["units"], case["failures"], case["stresses"])
        and data.time @ data.count == pytest.approx(case["total_time"])
        and data.count[~np.isnan(data.after)].sum() == case["inspected"]
        and data.count[data.entry > 0].sum() == case.get("entered_late", 0)
        and ("masked" not in case or all(map(bool, np.array(data.causes)[data.failed])))
    )


@each_case
def test_a_case_meets_its_expectation(case):
    data, said = attempt(reader(case))
    right = data is not None and "units" in case and is_right(data, case)
    named = any(name in message for name in case["names"] for message in said)
    met = {
        "read": right,
        "read quietly": right and not said,
        "say": named,
        "read or say": right or named,
    }
    assert met[case["expect"]], (said, data and data.to_frame())


@each_case
def test_each_suggested_option_leads_somewhere(case):
    follow_every_suggestion(reader(case))
