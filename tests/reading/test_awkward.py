"""Awkward but ordinary tables are read rightly, or the reader says what is in doubt."""

import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from tests.reading.files import attempt, follow_every_suggestion, read

KINDS = tomllib.loads(Path(__file__).with_name("awkward.toml").read_text(encoding="utf-8"))
CASES = {f"{kind}.{name}": case for kind, each in KINDS.items() for name, case in each.items()}


def reader(name):
    return partial(read, CASES[name]["table"].replace(" / ", "\n"))


@pytest.mark.parametrize("name", CASES)
def test_it_is_read_rightly_or_the_doubt_is_named(name):
    case, (data, said) = CASES[name], attempt(reader(name))
    if any(each in message for each in case.get("names", ()) for message in said):
        return
    assert data is not None, said
    inspected = data.count[~np.isnan(data.after)].sum()
    found = [data.units, data.failures, data.time @ data.count, inspected]
    assert found == pytest.approx(case.get("reading")), (said, data.notes)
    assert (None if data.stress is None else sorted(set(data.stress))) == case.get("stresses")
    assert not said


@pytest.mark.parametrize("name", CASES)
def test_each_suggested_option_leads_somewhere(name):
    follow_every_suggestion(reader(name))
