"""The values of keywords, from the text that a user types in a string, a flag or a field."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from zoo import options
from zoo.errors import DataError
from zoo.observations import stresses, time_units
from zoo.observations.mission import Mission

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:\.\d{3})+,\d+|(?:\.\d{3}){2,})")
_EITHER = re.compile(r"([-+]?[1-9]\d{0,2})([.,])(\d{3})")
_SHARE_AT = re.compile(rf"([\d.]+(?:,\d+)?)\s*(%|{'|'.join(time_units.UNITS)}|)\s*(?:at\b|@)\s*")
_WITH_UNIT = re.compile(r"(.*?\d\.?)\s*([^\d\s.,+-][^\d]*)?")
_OF_TIME = ("scale", "centre", "sd", "threshold", "start")
"""The parameters that often run to thousands."""


def number(name: str, text: str, below: float = math.inf, doubtful: str = ".") -> float:
    """Read one number as people write it: 87,600 and 87 600 are the same, and 0,5 is a half.

    A ``doubtful`` mark before three digits could be either, as in 20.000, and is refused. Either
    mark is a decimal one where thousands would not be ``below`` some limit.
    """
    bare = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text.strip()).replace("−", "-")
    if below > 1000:
        if (either := _EITHER.fullmatch(bare)) and either[2] == doubtful:
            whole, _, rest = either.groups()
            raise DataError(
                f"In `{name}`, {bare} could mean two numbers. Write {whole}{rest} for the "
                f"greater, or {written(float(f'{whole}.{rest}'))} for the less."
            )
        if _THOUSANDS.fullmatch(bare):
            bare = bare.replace(",", "")
        elif _GROUPED_BY_POINTS.fullmatch(bare):
            bare = bare.replace(".", "")
    try:
        return float(bare.replace(",", "."))
    except ValueError:
        raise DataError(f"`{name}` needs a number, not {text.strip()!r}.") from None


def written(value: float) -> str:
    """Write a number so that `number` reads it back."""
    text = repr(float(value)).removesuffix(".0")
    return f"{text}0" if _EITHER.fullmatch(text) else text


def count(name: str, text: str) -> float:
    """Read a number that should be whole. Whoever takes it refuses one that is not."""
    found = number(name, text)
    return int(text) if text.isdecimal() else int(found) if found.is_integer() else found


def share(name: str, text: str, *, in_percent: bool = False) -> float:
    """Read 0.9 or 90%; or in a field that is ``in_percent``, 90."""
    digits = text.strip().removesuffix("%")
    found = Decimal(repr(number(name, digits, below=100)))
    return float(found / 100 if in_percent or digits != text.strip() else found)


def level(name: str, text: str) -> float:
    """Read a level of confidence. None is as low as 1%, so 0.95 and 95 can mean only one thing."""
    return share(name, text, in_percent=1 <= share(name, text) < math.inf)


def measure(name: str, text: str, unit: str | None) -> float:
    """Read a number that may be followed by a unit, or by one that converts to it."""
    digits, theirs = match.groups() if (match := _WITH_UNIT.fullmatch(text.strip())) else (text, "")
    found = number(name, digits)
    if not theirs or (ratio := time_units.ratio(theirs, unit or "")) is not None:
        return found * (ratio or 1) if theirs else found
    if (given := stresses.temperature(theirs)) and (wanted := stresses.temperature(unit)):
        return stresses.converted(found, given, wanted)
    wanted = f"a number in {unit}" if unit else "a number with no unit"
    raise DataError(f"`{name}` needs {wanted}, not {text.strip()!r}.")


def numbers(
    name: str, text: str | None, parse: Callable[[str, str], float] = number
) -> list[float]:
    """Read a list with commas between its values."""
    pieces = [] if text is None else [piece.strip() for piece in text.split(",")]
    if part := next((piece for piece in pieces[1:] if re.match(r"0\d", piece)), None):
        raise DataError(
            f"In `{name}` a comma parts one number from the next, and {part} is no number by "
            f"itself. For one number, write {re.sub(r',(?=\d{3})', '', text or '')}."
        )
    return [parse(name, piece) for piece in pieces]


def mission(name: str, text: str) -> tuple[Mission, Any] | None:
    """Read "90% at 60, 10% at 110", or "8000 h at a=1, b=2". None if it is not written so.

    The unit of its stress comes with it, or those of several by name.
    """
    before, *parts = _SHARE_AT.split(re.sub(r",(?=[\d.]+\s*%?\s*(?:at\b|@))(?<=\d\d,)", ", ", text))
    if before.strip() or not parts:
        return None
    amounts = list(map("".join, zip(parts[::3], parts[1::3], strict=True)))
    if parts[1] in ("", "%"):
        shares = [share(name, amount) for amount in amounts]
    else:
        times = [measure(name, amount, parts[1]) for amount in amounts]
        shares = [time / (sum(times) or 1) for time in times]
    texts = [part.strip(" ,;\r\n") for part in parts[2::3]]
    conditions = [pairs(name, [text]) if "=" in text else {"": text} for text in texts]
    if any(one.keys() != conditions[0].keys() for one in conditions):
        raise DataError(f"In `{name}`, every share must give the same stresses.")
    written = ((key, _WITH_UNIT.fullmatch(x)) for one in conditions for key, x in one.items())
    units = {key: stresses.unit_text(name, x[2]) for key, x in written if x and x[2]}
    values = {k: [measure(name, one[k], units.get(k)) for one in conditions] for k in conditions[0]}
    return Mission(shares, values.get("", values)), units.get("", units)


def one_or_more(
    name: str, text: str, parse: Callable[[str, str], float] = number
) -> float | list[float]:
    found = numbers(name, text, parse)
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
    """A factor's level is any text that is not made of digits and their marks."""
    return number(name, text) if re.fullmatch(r"[-+−]?[\d.,\s]+(?:[eE][-+]?\d+)?", text) else text


def _number_or_percentage(name: str, text: str) -> float | str:
    return text.strip() if text.strip().endswith("%") else number(name, text)


_small = partial(number, below=1000)


def _value_or_range(
    name: str, text: str, parse: Callable[[str, str], float] = _small
) -> float | list[float]:
    ends = [parse(name, end) for end in re.split(r"\.\.|\bto\b", text)]
    return ends[0] if len(ends) == 1 else ends


def _by_label(parse: Callable[..., Any]) -> Callable[[str, Any], Any]:
    """For values of parameters. In a shape or a slope it is a comma that could mean two things."""

    def of(label: str) -> Callable[[str, str], float]:
        return partial(number, doubtful="." if label.partition("[")[0] in _OF_TIME else ",")

    return lambda name, texts: {
        label: parse(name, text, of(label)) for label, text in pairs(name, _each(texts)).items()
    }


def _each(texts: str | list[str]) -> list[str]:
    return texts if isinstance(texts, list) else [texts]


def details(name: str, lines: list[str]) -> dict[str, str]:
    """For a report, from lines such as "Part=K3-110". The texts under one name are joined."""
    found: dict[str, str] = {}
    for line in filter(str.strip, lines):
        key, *text = (part.strip() for part in re.split("[=:]", line, maxsplit=1))
        if not text:
            raise DataError(f"`{name}` takes a name and its text, as in Part=K3-110; not {key!r}.")
        found[key] = "; ".join([found[key], *text]) if key in found else text[0]
    return found


def _named_words(name: str, texts: str | list[str]) -> dict[str, list[str]]:
    return {key: words([text]) for key, text in pairs(name, _each(texts)).items()}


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
    "text": _as_text,
    "number": number,
    "positive": number,
    "count": count,
    "share": share,
    "level": level,
    "numbers": numbers,
    "times": numbers,
    "counts": partial(numbers, parse=count),
    "shares": partial(numbers, parse=share),
    "one_or_more": one_or_more,
    "amount": _number_or_percentage,
    "number_or_word": _number_or_level,
    "range": _value_or_range,
    "ranges": _by_label(_value_or_range),
    "values": _by_label(one_or_more),
    "words": lambda _, texts: words(_each(texts)),
    "named_words": _named_words,
    "named_texts": partial(by_name, parse=_as_text),
    "named_number": partial(by_name, parse=number),
    "named_numbers": partial(by_name, parse=numbers),
    "shapes": partial(by_name, parse=partial(one_or_more, parse=_small)),
    "conditions": lambda name, text: by_name(
        name, text, _number_or_level if "=" in text else number
    ),
    "shares_by_stress": lambda name, text: {
        number(name, stress): share(name, x) for stress, x in pairs(name, [text]).items()
    },
    "columns": lambda _, texts: _columns(texts),
    "details": details,
    "named_counts": lambda name, texts: {
        key: count(name, x) for key, x in pairs(name, _each(texts)).items()
    },
    "phrases": lambda name, texts: details(
        name, [x for text in _each(texts) for x in text.split(";")]
    ),
    "mark": lambda _, text: "\t" if text in ("tab", r"\t") else text,
}


def parsed(kind: str, name: str, text: str | list[str]) -> Any:
    """Read an option's text by its type. It is a list for a flag that may be repeated."""
    return _PARSERS[kind](name, text)


def value(name: str, text: str | list[str]) -> Any:
    """Read the text of a keyword of `zoo.fit`."""
    return parsed(options.BY_NAME[name].type, name, text)
