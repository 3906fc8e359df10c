"""What a column's name says of its role and its unit."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

from zoo.lifedata.reading.table import Rows, Table

_SPELLINGS = (
    "h|hr|hrs|hours?|stunden",
    "min|mins|minutes?",
    "s|sec|secs|seconds?",
    "ms",
    "d|days?",
    "weeks?",
    "months?",
    "y|yrs?|years?",
    "cycles",
    "kcycles|kilocycles",
    "miles",
    "km|kilomet(?:er|re)s",
    "rev|revs|revolutions",
    "operations",
    "actuations",
)
TIME_UNITS = "|".join(_SPELLINGS)
_TIME = (
    "times?|life|lives|lifetimes?|lifespan|age|duration|ttf|tte|runtime|uptime|mileage|odometer|"
    "distance|zeit|lebensdauer|laufzeit|ausfallzeit|temps|duree|tiempo|tempo|"
    + "|".join(unit for unit in TIME_UNITS.split("|") if len(unit) > 2)
)
_NOT_TIME = (
    "date|stamp|timestamp|id|units?|zone|repair|down|change|step|inspection|readout|log|ln|"
    "start|begin|entry|per|mean|median|rate|code|type|status|state$"
)
_NUMBER_OF = "(?:(?:number|num|no|n|nr|count|qty|quantity|units) (?:of )?)"
_SURVIVORS = "suspensions?|suspended|survivors?|survived|surviving|unfailed|runouts?|running|alive"
_CENSORED = "(?:right )?(?:censor(?:ed|ing|s)?|cens|zensiert)"
_SUFFIX = "(?: (?:flag|indicator|code|type|status|value|y n|yes no|0 1|1 0))?"
_BOUND = f"(?: (?:bound|limit|end|endpoint|{_TIME}|{TIME_UNITS}))*"

# The first pattern that matches the whole name decides. Kinds that depend on the rest of the
# table, or on the cells, are settled in roles.py.
_KINDS = {
    "after": "after",
    "start": "(?:(?:interval|inspection|time|t) )?"
    f"(?:start|begin|lower|left|from|low|lo){_BOUND}|"
    f"(?:last|previous|prior) (?:inspect(?:ed|ion)|good|seen|ok|readout){_BOUND}|tl|xl",
    "end": f"(?:(?:interval|inspection|time|t|state) )?(?:end|stop|upper|right|to|high|hi){_BOUND}|"
    "(?:next|current) inspection|first bad|tr|xr",
    "failure_times": f"(?:fail(?:ure|ures|ed)?) (?:{_TIME})|(?:{_TIME}) (?:to|of|at) failure",
    "suspension_times": f"(?:{_SURVIVORS}|{_CENSORED}) (?:{_TIME})|"
    f"(?:{_TIME}) (?:to|of|at) (?:{_SURVIVORS}|{_CENSORED})",
    "failures": f"failures|{_NUMBER_OF}(?:failures|failed|failing|deaths|events)|failure count",
    "suspensions": f"suspensions|survivors|runouts|{_NUMBER_OF}(?:{_SURVIVORS}|{_CENSORED})",
    "failed": f"(?:(?:is|has|unit|event) )?(?:fail|failed|failure|event|dead|died|death|observed|"
    f"broken|delta|ausfall|ausgefallen){_SUFFIX}|(?:(?:unit|test|final|end) "
    ")?(?:status|outcome|result)",
    "state": "(?:state|condition|status)?(?: ?f (?:or )?[sc])?|(?:unit|end|final) state|zustand|"
    "pass fail|fail(?:ed|ure)? (?:or )?(?:suspen\\w+|censored)",
    "survived": f"(?:is )?(?:{_SURVIVORS}|working){_SUFFIX}",
    "censored": f"(?:is )?{_CENSORED}{_SUFFIX}|c",
    "removed": f"{_NUMBER_OF}?(?:removed|removals?|withdrawn|withdrawals?)(?: units)?",
    "count": f"counts?|qty|quantity|freq|frequency|anzahl|multiplicity|(?:number|no|quantity) in "
    f"(?:state|group)|{_NUMBER_OF}(?:units|items|devices|parts|samples|specimens|systems|obs\\w*)|"
    "unit count",
    "number": "n|number|num|units|weights?",
    "causes": "(?:(?:failure|fail|root) )?(?:causes?|modes?|mechanisms?)(?: (?:id|code|set))?|"
    "(?:cause|mode) of (?:failure|death)|candidates?(?: (?:sets?|causes|components))?|"
    "fail(?:ed|ing) (?:component|part)s?|failure (?:type|reason)|(?:ausfall)?ursache|"
    "(?:possible|suspected|masked) causes?|masking set",
    "stress": r"(?:.* )?(?:stress|temp|temperature?|celsius|kelvin|degrees|deg "
    "?[ck]|volts?|voltage|"
    r"kv|load|pressure|humidity|rh|current|amps|vibration|grms|torque|force|spannung)(?: .*)?|v",
    "time": f"t|h|hr|km|(?!(?:.* )?(?:{_NOT_TIME})(?: |$))(?:.* )?(?:{_TIME})(?: .*)?",
}
_TIMES = {"time", "end", "failure_times", "failures"}
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?")


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


def _is_unit(text: str) -> bool:
    return bool(re.fullmatch(TIME_UNITS, text.strip("()[]"), re.IGNORECASE))


def folded(text: str) -> str:
    """Lower case, without accents, and with single spaces."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(plain.casefold().split())


def split_unit(name: str) -> tuple[str, str | None]:
    """The words of a name, and the unit or remark written after them."""
    name, unit = name[:200], None
    pattern = rf"(.+?)\s*(?:[(\[](.*)[)\]]|(?:,|/|[ _]in[ _]|_| )\s*({TIME_UNITS}))\W*"
    if (found := re.fullmatch(pattern, name, re.IGNORECASE)) and not re.search(
        r"\b(?:f|or|of|in)$", found[1].replace("_", " "), re.IGNORECASE
    ):
        name, unit = found[1], (found[2] or found[3] or "").strip() or None
    words = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).replace("#", " number "))
    return " ".join(re.findall(r"[^\W_]+", words)), unit


@lru_cache(4096)
def kind(name: str) -> str | None:
    words, unit = split_unit(name)
    if not words:
        return None
    found = next((each for each, pattern in _KINDS.items() if re.fullmatch(pattern, words)), None)
    timed = _is_unit(unit or "")
    if timed and found in ("failures", "failed"):
        return "failure_times"
    if timed and found in ("suspensions", "survived", "censored"):
        return "suspension_times"
    if timed and found is None and not re.search(rf"\b(?:{_NOT_TIME})\b", words):
        return "time"
    if unit and found in ("count", "number") and re.fullmatch("k?hz|[km]?g|lbs?", unit.casefold()):
        return None
    return found


def time_unit(name: str) -> str | None:
    words, unit = split_unit(name)
    return unit or next(
        (w for w in words.split() if len(w) > 1 and re.fullmatch(TIME_UNITS, w)), None
    )


def unit_key(unit: str) -> str:
    """The same for two spellings only if they are known to be of one unit."""
    unit = folded(unit).rstrip(".")
    return next((each for each in _SPELLINGS if re.fullmatch(each, unit)), unit)


def find_header(rows: Rows, given: Collection[str] = ()) -> tuple[int | None, int]:
    """The index of the header among the first rows, and how many roles it names.

    ``given`` holds the names that the user has pointed to. The search ends at the first number
    under a time, so that no row of data can be taken for a title.
    """
    wanted = {folded(name) for name in given}
    best, roles, width = None, 0, 0
    times: list[int] = []
    for at, row in enumerate(rows):
        if any(column < len(row) and is_numeric(row[column]) for column in times):
            return best, roles
        kinds = ["time" if folded(cell) in wanted else kind(cell) for cell in row]
        named = sum(each is not None for each in kinds)
        numbers = sum(is_numeric(cell) and folded(cell) not in wanted for cell in row)
        paired = _TIMES & set(kinds) or len({"failed", "survived", "censored"} & set(kinds)) > 1
        wider = sum(map(bool, row)) > width
        gives_units = width > 1 and any(
            _is_unit(cell) for column, cell in enumerate(row) if column in times
        )
        if paired and not numbers and (wider or (named >= roles and not gives_units)):
            best, roles, width = at, named, sum(map(bool, row))
            times = [column for column, each in enumerate(kinds) if each]
    if best is not None and not any(map(_has_number, rows[best + 1 :])):
        best = best if not any(map(_has_number, rows)) else None
    if best is not None:
        return best, roles
    first = next((at for at, row in enumerate(rows) if _has_number(row)), len(rows))
    return (first - 1 if first and rows else None), 0


def _has_number(row: Collection[str]) -> bool:
    return any(re.match(r"[-+.]?\d", cell) for cell in row)


def with_row_of_units(table: Table) -> Table:
    """Join to the header a second row that gives the columns' units."""
    cells = [each.text.iloc[0].strip("()[]") for each in table.columns]
    pairs = list(zip(table.columns, cells, strict=True))
    timed = [kind(each.name) in _TIMES and _is_unit(unit) for each, unit in pairs]
    if _has_number(cells) or not any(timed) or len(table.columns[0].text) < 2:
        return table
    columns = [
        replace(
            each[1:],
            name=f"{each.name} ({unit})" if is_time and not split_unit(each.name)[1] else each.name,
        )
        for (each, unit), is_time in zip(pairs, timed, strict=True)
    ]
    return replace(
        table, columns=columns, notes=[*table.notes, "The row under the header gives units."]
    )
