"""Tables of further kinds: none is misread in silence, and the clean ones raise no question."""

import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from tests.reading.files import follow_every_suggestion, outcome, read, within_two_choices

KINDS = tomllib.loads(Path(__file__).with_name("unlisted.toml").read_text(encoding="utf-8"))
VENDORS = tomllib.loads(Path(__file__).with_name("vendors.toml").read_text(encoding="utf-8"))
KINDS["hard"] |= VENDORS["tables"]


def reader(case):
    return partial(read, case["table"].replace(" / ", "\n"))


def is_right(data, case):
    if data is None or "reading" not in case:
        return False
    inspected = data.count[~np.isnan(data.after)].sum()
    return [data.units, data.failures, data.time @ data.count, inspected] == case["reading"]


@pytest.mark.parametrize("case", KINDS["hard"].values(), ids=KINDS["hard"])
def test_a_hard_table_is_not_misread_in_silence(case):
    data, message, _ = outcome(reader(case))
    assert message or is_right(data, case), data.notes
    follow_every_suggestion(reader(case))


@pytest.mark.parametrize(
    "name", [name for name, case in KINDS["hard"].items() if "reading" in case]
)
def test_its_reading_is_within_two_choices(name):
    case = KINDS["hard"][name]
    assert any(is_right(data, case) for data in within_two_choices(reader(case))), outcome(
        reader(case)
    )[1]


@pytest.mark.parametrize("case", KINDS["clean"].values(), ids=KINDS["clean"])
def test_a_clean_table_is_read_quietly(case):
    data, message, _ = outcome(reader(case))
    assert not message and is_right(data, case), message
