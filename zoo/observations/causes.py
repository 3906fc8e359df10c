"""Causes of failure: labels and sets of candidates."""

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from zoo.errors import DataError

MAX_COMPONENTS = 32


def label(value: Any) -> str:
    """A cause's label as text; 2.0 is "2", since a column with gaps turns whole numbers so."""
    if not isinstance(value, str) and isinstance(value, Real) and float(value).is_integer():
        return str(int(float(value)))
    return str(value).strip()


def candidate_set(value: Any) -> frozenset[str]:
    """The candidates in a label, an "a|b" string or a collection; empty when none is given."""
    if value is None or type(value).__name__ == "NAType":
        return frozenset()
    if isinstance(value, float) and math.isnan(value):
        return frozenset()
    if isinstance(value, str):
        return frozenset(filter(None, map(str.strip, value.split("|"))))
    if isinstance(value, Iterable):
        return frozenset().union(*map(candidate_set, value))
    return frozenset([label(value)])


def candidate_sets(values: Iterable[Any]) -> np.ndarray:
    """An object array of candidate sets, parsing each distinct string once."""
    parsed: dict[str, frozenset[str]] = {}

    def parse(value: Any) -> frozenset[str]:
        if not isinstance(value, str):
            return candidate_set(value)
        if value not in parsed:
            parsed[value] = candidate_set(value)
        return parsed[value]

    return np.fromiter(map(parse, values), object)


def in_order(labels: Iterable[str]) -> tuple[str, ...]:
    """Labels sorted as people would: 2 before 10."""

    def key(text: str) -> tuple[list[str], str]:
        return [
            part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", text)
        ], text

    return tuple(sorted(labels, key=key))


def as_text(candidates: frozenset[str]) -> str:
    return "|".join(in_order(candidates))


def check_count(labels: Sequence[str]) -> None:
    if len(labels) > MAX_COMPONENTS:
        raise DataError(
            f"There are {len(labels):,} different causes; the limit is {MAX_COMPONENTS} components."
        )


def membership(sets: Sequence[frozenset[str]], components: Sequence[str]) -> np.ndarray:
    """Rows by components: whether each is a candidate. No cause given means that all are."""
    codes = {each: code for code, each in enumerate(set(sets))}
    table = np.array([[not each or name in each for name in components] for each in codes])
    return table[[codes[each] for each in sets]]
