"""Outside tables that are aimed at the reader's weak spots."""

import json
import os
from functools import partial
from pathlib import Path

import pytest

import zoo
from tests.reading.files import follow_every_suggestion, outcome, within_two_choices
from tests.reading.test_cases import is_right
from tests.support import validation

FOLDER = os.environ.get("ZOO_VALIDATION_DIR")
CASES = (
    json.loads((Path(FOLDER) / "tables/cases.json").read_text(encoding="utf-8")) if FOLDER else []
)
# The labels of its units stand under a word that the reader does not know.
ASKED = ["clean_derived.xlsx"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_table_is_never_misread_in_silence(case):
    reader = partial(zoo.read, validation(f"tables/{case['file']}"))
    data, message, _ = outcome(reader)
    right = data is not None and "units" in case and is_right(data, case)
    named = any(name in (message or "") for name in case["names"])
    met = {
        "read": right,
        "read quietly": right and (not message or case["file"] in ASKED),
        "say": named,
        "read or say": right or named,
        "say or keep": named or bool(data and data.factors.keys() & case["names"]),
    }
    assert met[case["expect"]], message
    if "units" in case and not case.get("needs_value"):
        assert any(data and is_right(data, case) for data in within_two_choices(reader)), message
    follow_every_suggestion(reader)


def test_a_stray_cell_far_away_is_left_out():
    data, message, _ = outcome(partial(zoo.read, validation("tables/stray_cell_far_away.ods")))
    assert data.units == 8 and "stand apart" in " ".join(data.notes), message
