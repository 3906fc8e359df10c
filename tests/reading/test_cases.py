"""Tables as engineers keep them, each with its right reading, and the options
that messages name.
"""

import ast
import json
import os
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import zoo
from tests.support import validation

FOLDER = os.environ.get("ZOO_VALIDATION_DIR")
CASES = json.loads((Path(FOLDER) / "files/cases.json").read_text()) if FOLDER else []
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])


def attempt(case, **options):
    """The data, or None, and what was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = zoo.read(validation(f"files/{case['file']}"), **options)
        except zoo.DataError as error:
            return None, [str(error)]
    assert all(each.category is zoo.ReadingWarning for each in caught), caught[0].message
    return data, [str(each.message) for each in caught]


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
    data, said = attempt(case)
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
    def follow(options, said, depth):
        for message in said:
            for name, value in re.findall(r"`(\w+)=([^`]+)`", message):
                value = ast.literal_eval(value)
                if name in options and isinstance(value, dict | list):
                    value = (
                        options[name] | value if isinstance(value, dict) else options[name] + value
                    )
                more = options | {name: value}
                data, then = attempt(case, **more)
                assert message not in then, more
                if data is not None:
                    assert sorted(data.time) != list(range(1, len(data) + 1)), more
                if depth:
                    follow(more, then, depth - 1)

    follow({}, attempt(case)[1], 2)
