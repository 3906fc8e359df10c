"""The values of keywords, from the text that a user types in a flag or a field."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from zoo.errors import DataError
from zoo.lifedata.mission import Mission

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_SHARE_AT = re.compile(r"([\d.]+(?:,\d+)?)\s*(%?)\s*(?:at\b|@)\s*")


def number(name: str, text: str, below: float = math.inf) -> float:
    """One number, as people write it: 87,600 and 87 600 are the same, and 0,5 is a half.

    A comma is a decimal mark too where thousands would not be ``below`` some limit.
    """
    bare = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text.strip()).replace("−", "-")
    if _THOUSANDS.fullmatch(bare) and below > 1000:
        bare = bare.replace(",", "")
    elif re.fullmatch(r"[-+]?\d{1,3}(?:\.\d{3})+,\d+", bare):
        bare = bare.replace(".", "")
    try:
        return float(bare.replace(",", "."))
    except ValueError:
        raise DataError(f"`{name}` needs a number, not {text.strip()!r}.") from None


def numbers(name: str, text: str | None) -> list[float]:
    """A comma parts two numbers, unless what follows could only be the rest of one, as in 1,000."""
    try:
        joined = re.sub(r"(?<=\d),(?=0\d\d(?!\d))", "", text or "")
        return [] if text is None else [float(part) for part in joined.split(",")]
    except ValueError:
        raise DataError(f"`{name}` needs numbers with commas between them, not {text!r}.") from None


def mission(name: str, text: str) -> Mission | None:
    """From "90% at 60, 10% at 110", or with "at a=1, b=2". None if it is not written so."""
    before, *parts = _SHARE_AT.split(re.sub(r",(?=[\d.]+\s*%?\s*(?:at\b|@))(?<=\d\d,)", ", ", text))
    if before.strip() or not parts:
        return None
    shares = [
        number(name, share, below=100) / (100 if sign else 1)
        for share, sign in zip(parts[::3], parts[1::3], strict=True)
    ]
    conditions = [by_name(name, part.strip(" ,;\r\n"), number) for part in parts[2::3]]
    names = [set(one) if isinstance(one, dict) else None for one in conditions]
    if any(one != names[0] for one in names):
        raise DataError(f"In `{name}`, every share must give the same stresses.")
    if names[0] is None:
        return Mission(shares, conditions)
    return Mission(shares, {key: [one[key] for one in conditions] for key in conditions[0]})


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


def _number_or_percentage(name: str, text: str) -> float | str:
    return text.strip() if text.strip().endswith("%") else number(name, text)


def _value_or_range(name: str, text: str) -> float | list[float]:
    try:
        ends = [number(name, end) for end in re.split(r"\.\.|\bto\b", text)]
    except DataError:
        raise DataError(
            f"`{name}` takes a number, or a range such as 1.5..3; not {text!r}."
        ) from None
    return ends[0] if len(ends) == 1 else ends


def _each_by_name(parse: Callable[[str, str], Any]) -> Callable[[str, Any], Any]:
    def parsed(name: str, texts: str | list[str]) -> dict[str, Any]:
        listed = texts if isinstance(texts, list) else [texts]
        return {key: parse(name, text) for key, text in pairs(name, listed).items()}

    return parsed


def details(name: str, lines: list[str]) -> dict[str, str]:
    """For a report, from lines such as "Part=K3-110" or "Part: K3-110"."""
    split = [re.split("[=:]", line, maxsplit=1) for line in lines if line.strip()]
    if bare := next((parts[0] for parts in split if len(parts) < 2), None):
        raise DataError(f"`{name}` takes a name and its text, as in Part=K3-110; not {bare!r}.")
    return {key.strip(): text.strip() for key, text in split}


def _listed(_: str, texts: str | list[str]) -> list[str]:
    return words(texts if isinstance(texts, list) else [texts])


def _columns(texts: list[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for role, name in _pairs("columns", texts):
        if role in found and role not in ("stress", "factors", "ignore", "time", "found", "value"):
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
    **dict.fromkeys(("limit", "change"), _number_or_percentage),
    "start": number,
    "horizon": one_or_more,
    "activation_energy": _value_or_range,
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
