"""The words that the reader knows, from vocabulary.toml."""

import re
import tomllib
from functools import cache
from importlib.resources import files

from zoo.observations import time_units

_ENTRIES = tomllib.loads((files(__package__) / "vocabulary.toml").read_text(encoding="utf-8"))
_UNITS = "|".join(time_units.UNITS)
TERMS: dict[str, list[str]] = _ENTRIES["terms"] | {
    "time_unit": list(time_units.UNITS),
    "long_time_unit": [unit for unit in _UNITS.split("|") if len(unit) > 2],
    "purposes": [word for words in _ENTRIES["purposes"].values() for word in words],
}


def _either(alternatives: list[str]) -> str:
    """Join alternatives into one pattern that captures nothing."""
    joined = re.sub(r"\((?!\?)", "(?:", f"({'|'.join(alternatives)})")
    return re.sub(r"<(\w+)>", lambda term: pattern(term[1]), joined)


@cache
def pattern(*terms: str) -> str:
    return _either([word for term in terms for word in TERMS[term]])


def is_a(term: str, words: str) -> bool:
    return bool(re.fullmatch(pattern(term), words))


def has(term: str, words: str) -> bool:
    return bool(re.search(rf"\b{pattern(term)}\b", words))


KINDS = {kind: _either(words) for kind, words in _ENTRIES["kinds"].items()}
PURPOSES = {purpose: _either(words) for purpose, words in _ENTRIES["purposes"].items()}
