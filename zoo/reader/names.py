"""What a column's name says of its role and its unit."""

import re
from functools import lru_cache

from zoo.observations import time_units
from zoo.reader import vocabulary
from zoo.reader.table import folded

TIME_UNITS = "|".join(time_units.UNITS)
TIMES = {"time", "end", "failure_times", "failures"}
STRESS_UNITS = (
    r"[°º]\s?[CFKcfk]|℃|℉|deg\s?[CFKcfk]|[CFK]|[kmµ]?V(?:/mm|/m|dc|ac|DC|AC)?|MV/cm|[kmµu]?A|"
    r"[kMG]?Pa|N/mm[2²]|k?N|N·?m|psi|ksi|bar|[km]?W|%\s?(?:RH|rh)?|[gG]rms|g|rpm|lbf|kgf|volts?"
)
ANY_UNIT = r"[^\d\s.,+-][^\d]{0,11}"
_UNIT_WORDS = {
    "celsius|centigrade|deg ?c|°c|temp(?:erature)? c": "°C",
    "kelvin|deg ?k|temp(?:erature)? k": "K",
    "fahrenheit|deg ?f|°f|temp(?:erature)? f": "°F",
    "kv/mm": "kV/mm",
    "kv|kilovolts?": "kV",
    "millivolts?": "mV",
    "volts?": "V",
    "amps": "A",
}
_BESIDE = {
    "stress": "beside_stress",
    "date": "beside_date",
    "unit": "purposes",
    **dict.fromkeys(("failed", "censored", "causes"), "beside_status"),
    **dict.fromkeys(
        ("count", "found", "cumulative", "tested", "passed", "removed"), "beside_count"
    ),
}
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?")


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


def is_unit(text: str) -> bool:
    return bool(re.fullmatch(TIME_UNITS, text.strip("()[]"), re.IGNORECASE))


def words_of(text: str) -> str:
    """Return a header's words in lower case, with single spaces and no punctuation."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:500])
    text = text.replace("#", " number ").replace("%", " percent ")
    return " ".join(re.findall(r"[^\W_]+", folded(text)))


def split_unit(name: str) -> tuple[str, str | None]:
    """The words of a name, and the unit or remark written after them."""
    name, unit = name[:200], None
    pattern = rf"(.+?)\s*(?:[(\[](.*)[)\]]|(?:,|/|[ _]in[ _]|_| )\s*({TIME_UNITS}))\W*"
    if (found := re.fullmatch(pattern, name, re.IGNORECASE)) and not re.search(
        r"\b(?:f|or|of|in)$", found[1].replace("_", " "), re.IGNORECASE
    ):
        name, unit = found[1], (found[2] or found[3] or "").strip() or None
    return words_of(name), unit


@lru_cache(4096)
def kind(name: str) -> str | None:
    """Return the role that a header suggests."""
    (words, unit), bare = split_unit(name), name.strip("()[] ")
    # Headers are often put in one case, and only the shortest units need theirs to be known.
    is_bare_unit = re.fullmatch(STRESS_UNITS, bare, re.IGNORECASE if len(bare) > 2 else 0)
    if is_bare_unit and bare not in ("C", "F", "N", "A", "K", "W", "g"):
        return "stress"
    found = next((k for k, x in vocabulary.KINDS.items() if words and re.fullmatch(x, words)), None)
    if found == "time" and re.search("%|percent", re.sub(r"(?i)\b(?:to|at) \d+ ?%", "", name)):
        return None
    # A capital after a space is an axis, as in "Die Y".
    timed = is_unit(unit or "") and not re.search(r" [A-GI-Z]$", name)
    if found == "stress":
        ends_in_time = timed or level(name) or vocabulary.is_a("time", words.split()[-1])
        return "time" if ends_in_time and vocabulary.has("time", f"{words} {unit}") else found
    in_stress = unit and re.fullmatch(STRESS_UNITS, unit) and unit not in ("g", "%") and not timed
    if in_stress and (found is None or (found == "time" and (unit != "K" or words == "t"))):
        return "stress"
    if timed and found in ("failures", "failed"):
        return "failure_times"
    if timed and found in ("suspensions", "survived", "censored"):
        return "time" if words == "running" else "suspension_times"
    if timed and found is None and not vocabulary.has("no_age", words):
        return "time"
    is_measure = unit and not vocabulary.has("beside_count", words_of(unit))
    return None if found in ("count", "number") and is_measure else found


def unknown_words(name: str, role: str, *, side_by_side: bool = False) -> list[str]:
    """Return the words of a header that could change what its column means.

    Headers that stand ``side_by_side`` may also number units, or give a stress.
    """
    terms, text = ["filler", _BESIDE.get(role, "beside_time")], name
    if role == "failed" and "=" in name:
        return []
    if kind(name) not in (None, "time", "stress", "failure_times") and role not in (
        "date",
        "stress",
    ):
        # Its name is one of a list, so only what follows is in question.
        text = "" if "=" in name else split_unit(name)[1] or ""
    if role == "stress" or side_by_side:
        text = re.sub(rf"(?:(?<![^\W_])|(?<=\d))(?:{STRESS_UNITS})(?![^\W_])", " ", text)
    if side_by_side:
        terms, text = [*terms, "purposes", "qualifier", "time_unit"], re.sub(r"[-\d.,]+", " ", text)
    elif role == "time" and (found := level(text)):
        text = re.sub(rf"{found[0]}\s?{re.escape(found[1])}", " ", text)
    return re.sub(rf"\b{vocabulary.pattern(*terms)}\b", "", words_of(text)).split()


@lru_cache(4096)
def purpose(name: str) -> str | None:
    """Return what a header says that a column with no role is for, if every word is known."""
    words = words_of(name)
    known = vocabulary.pattern("purposes", "qualifier")
    if not re.fullmatch(rf"{known}(?: {known})*", words):
        return None
    for text in (words, re.sub(rf"(?: ?\b{vocabulary.pattern('qualifier')})+$", "", words)):
        for found, pattern in vocabulary.PURPOSES.items():
            if re.search(rf"\b{pattern}$", text):
                return found
    return "group" if vocabulary.has("filler", words) or words == "type" else "unit"


def multiplier(text: str, *, in_words: bool = False) -> int | None:
    """Return the factor in "Hours x 1000". In a title it must be spelled, or follow an x."""
    words = re.sub(r"\bx(?=\d)", "x ", words_of(text.replace("×", " x ")))
    if in_words:
        words = " ".join(re.findall(r"(?<=\bx )[\d e]+|[a-z]{4,}", words))
    if vocabulary.has("million", words):
        return 10**6
    power = re.search(r"\b(?:10 |1e)([2-9])\b|\b1(0{2,9})\b", words)
    if vocabulary.has("thousand", words) or not power:
        return 1000 if vocabulary.has("thousand", words) else None
    return 10 ** (int(power[1]) if power[1] else len(power[2]))


def time_unit(name: str) -> str | None:
    words, unit = split_unit(name)
    return unit or next((word for word in words.split() if word[1:] and is_unit(word)), None)


def unit_among(text: str) -> str | None:
    """A unit of time anywhere in a header or a title."""
    found = re.findall(r"(?<=[(\[])[a-z](?=[)\]])|[^\W\d_]{2,}", text, re.I)
    return next((word.lower() for word in found if is_unit(word)), None)


def levels(text: str) -> list[tuple[str, str]]:
    number = r"(?<![^\W_])(?<![.,])([-−]?\d+(?:[.,]\d+)?)"
    return re.findall(rf"{number}\s?({STRESS_UNITS})(?![^\W_])", text[:200])


def level(text: str) -> tuple[str, str] | None:
    """The one stress, with its unit, that a header or a title gives, as in "Hours at 85 °C"."""
    return found[0] if len(found := levels(text)) == 1 else None


def moment(text: str) -> tuple[str, str] | None:
    """The time, with its unit, that is a whole header, as in "168 h"."""
    found = re.fullmatch(rf"(\d[\d.,]*) ?({TIME_UNITS})\.?", text[:200], re.IGNORECASE)
    return (found[1], found[2].lower()) if found else None


def stress_in_cells(cells: list[str]) -> bool:
    """Whether each is a number with a unit of stress."""
    found = [level(cell) for cell in cells]
    whole = all(re.fullmatch(rf"[-−]?[\d.,]+\s?(?:{STRESS_UNITS})", cell) for cell in cells)
    return bool(found) and all(found) and whole and len({each[1] for each in found if each}) == 1


def stress_unit(name: str) -> str | None:
    """The unit that a header gives a stress."""
    if found := re.search(r"[(\[]([^()\[\]]{1,12})[)\]]\W*$", name):
        return found[1].strip()
    spaced = name.replace("_per_", "/").replace("_", " ")
    for word, unit in _UNIT_WORDS.items():
        if re.search(rf"(?<![\w/])(?:{word})(?![\w/])", spaced, re.I):
            return unit
    found = re.search(rf"(?:^|[ ,/])({STRESS_UNITS})$", spaced)
    return found[1] if found else None


def stress_title(name: str, unit: str | None) -> str | None:
    """What to call a stress on an axis; None if its header is only a unit."""
    title = re.sub(r"\s*[(\[].*", "", name).removesuffix(unit or "").strip(" ,_/")
    return None if title.casefold() in ("", "stress") or (unit and stress_unit(title)) else title


def is_total(name: str) -> bool:
    return bool(re.match(rf"{vocabulary.pattern('total')}\b", folded(name)))


def unit_key(unit: str) -> str:
    """The same for two spellings only if they are known to be of one unit."""
    unit = folded(unit).rstrip(".")
    return next((each for each in time_units.UNITS if re.fullmatch(each, unit)), unit)
