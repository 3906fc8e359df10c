"""The values of keywords, from the text that a user types in a flag or a field."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from zoo.errors import DataError


def numbers(name: str, text: str | None) -> list[float]:
    try:
        return [] if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise DataError(f"`{name}` needs numbers with commas between them, not {text!r}.") from None


def one_or_more(name: str, text: str) -> float | list[float]:
    found = numbers(name, text)
    return found[0] if len(found) == 1 else found


def words(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or () for part in text.split(",")]


def _pairs(name: str, texts: list[str]) -> list[tuple[str, str]]:
    """From "a=1,b[x, y]=2,3" to each name and its text."""
    parts = [
        part for text in texts for part in re.split(r",\s*(?=[^,=\[\]]+(?:\[[^\]]*\])?\s*=)", text)
    ]
    if not all("=" in part for part in parts):
        raise DataError(f"`{name}` takes NAME=VALUE, with commas between; not {','.join(texts)!r}.")
    # A label's brackets may hold an equals sign of their own, as in effect[design=New].
    split = (re.fullmatch(r"([^=\[]*\[[^\]]*\]\s*|[^=]*)=(.*)", part, re.DOTALL) for part in parts)
    return [(match[1].strip(), match[2].strip()) for match in split if match]


def pairs(name: str, texts: list[str]) -> dict[str, str]:
    found = _pairs(name, texts)
    if len(dict(found)) < len(found):
        raise DataError(f"`{name}` takes each name once; not {','.join(texts)!r}.")
    return dict(found)


def by_name(name: str, text: str, parse: Any) -> Any:
    """One value, or several as NAME=VALUE."""
    return (
        {key: parse(name, value) for key, value in pairs(name, [text]).items()}
        if "=" in text
        else parse(name, text)
    )


def _as_text(_: str, text: str) -> str:
    return text


def _number_or_level(name: str, text: str) -> Any:
    try:
        return one_or_more(name, text)
    except DataError:
        return text


def _value_or_range(name: str, text: str) -> float | list[float]:
    try:
        ends = [float(end) for end in text.split("..")]
    except ValueError:
        raise DataError(
            f"`{name}` takes a number, or a range such as 1.5..3; not {text!r}."
        ) from None
    return ends[0] if len(ends) == 1 else ends


def _each_by_name(parse: Callable[[str, str], Any]) -> Callable[[str, Any], Any]:
    def parsed(name: str, texts: str | list[str]) -> dict[str, Any]:
        listed = texts if isinstance(texts, list) else [texts]
        return {key: parse(name, text) for key, text in pairs(name, listed).items()}

    return parsed


def _listed(_: str, texts: str | list[str]) -> list[str]:
    return words(texts if isinstance(texts, list) else [texts])


def _columns(texts: list[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for role, name in _pairs("columns", texts):
        if role in found and role not in ("stress", "factors", "ignore"):
            raise DataError(f"`columns` takes each role once, and has {role} twice.")
        earlier = found.get(role)
        if name == earlier or (isinstance(earlier, list) and name in earlier):
            continue
        found[role] = (
            name or None
            if earlier is None
            else [*(earlier if isinstance(earlier, list) else [earlier]), name]
        )
    return found


_PARSERS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(
        ("change_times", "units", "inspections", "entries", "removals", "fractions", "times"),
        numbers,
    ),
    **dict.fromkeys(
        (
            "failed_values",
            "censored_values",
            "left_values",
            "interval_values",
            "components",
            "rivals",
            "unordered",
        ),
        _listed,
    ),
    **dict.fromkeys(("link", "stress_unit"), partial(by_name, parse=_as_text)),
    **dict.fromkeys(("stresses", "acceleration"), partial(by_name, parse=numbers)),
    **dict.fromkeys(("shape", "without_stress"), partial(by_name, parse=one_or_more)),
    "use_stress": lambda name, text: by_name(
        name, text, _number_or_level if "=" in text else one_or_more
    ),
    "truth": _each_by_name(one_or_more),
    "known": _each_by_name(_value_or_range),
    "factors": _each_by_name(_listed),
    "columns": lambda _, texts: _columns(texts),
    "delimiter": lambda _, text: "\t" if text in ("tab", r"\t") else text,
    "open_values": _listed,
    "stack": lambda _, text: int(text) if text.isdigit() else text,
    "sudden_death": _number_or_level,
    "at_zero": lambda name, text: text if text == "omit" else one_or_more(name, text),
}


def value(keyword: str, text: Any) -> Any:
    """``text`` is a list for a flag that may be repeated. Any other value is passed on as it is."""
    return _PARSERS[keyword](keyword, text) if keyword in _PARSERS else text
