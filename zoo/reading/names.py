"""What a column's name says of its role and its unit."""

import re
from functools import lru_cache

from zoo.lifedata import time_units
from zoo.reading.table import folded

_SPELLINGS = tuple(time_units.UNITS)
TIME_UNITS = "|".join(_SPELLINGS)
_TIME = (
    "times?|life|lives|lifetimes?|lifespan|age|duration|ttf|tte|runtime|uptime|mileage|odometer|"
    "mis|distance|zeit|lebensdauer|laufzeit|ausfallzeit|temps|duree|tiempo|tempo|"
    + "|".join(unit for unit in TIME_UNITS.split("|") if len(unit) > 2)
)
_NOT_TIME = (
    "date|stamp|timestamp|id|units?|zone|repair|down|change|step|inspection|readout|log(?:10|e)?|ln|"
    "start|begin|entry|per|mean|median|rate|code|type|status|state$"
)
_NUMBER_OF = "(?:(?:number|num|no|n|nr|count|qty|quantity|units) (?:of )?)"
_FAILURES = "(?:failures|failed|fails|rejects|rejected)"
_SURVIVORS = (
    "suspensions?|suspended|survivors?|survived|surviving|unfailed|run ?outs?|(?:still )?running|"
    "alive|not failed|durchlaufer"
)
_CENSORED = "(?:right )?(?:censor(?:ed|ing|s)?|cens|zensiert)"
_SUFFIX = "(?: (?:flag|indicator|code|type|status|value|y n|yes no|0 1|1 0))?"
_BOUND = f"(?: (?:bound|limit|end|endpoint|{_TIME}|{TIME_UNITS}))*"

# The first pattern that matches the whole name decides. Kinds that depend on the rest of the
# table, or on the cells, are settled in roles.py.
_KINDS = {
    "after": "after",
    "entry": f"(?:(?:late|delayed) )?entry(?: (?:{_TIME}))?|(?:{_TIME}) (?:at|of|on|when) "
    "(?:entry|enrol+ment|first (?:observ\\w+|seen))|(?:left )?trunc(?:ation|ated)?(?: (?:time|"
    "age))?",
    "profile": "(?:(?:stress|test|load) )?profile(?: (?:id|name|label))?",
    "shipped": (
        f"{_NUMBER_OF}?(?:shipments?|shipped|sales|sold|deliveries|delivered)(?: units| qty|"
        " quantity)?"
    ),
    "cumulative": (
        f"(?:cum(?:ulative|ul)?|accumulated|running|total) {_NUMBER_OF}?{_FAILURES}|"
        f"{_FAILURES} (?:cum(?:ulative)?|to date|so far)"
    ),
    "tested": (
        f"sample size|ss|lot size|\\w+ at risk|{_NUMBER_OF}?(?:(?:at )?risk|tested|inspected|"
        "on test|checked|examined)|(?:total|sample) (?:units|qty)"
    ),
    "passed": f"{_NUMBER_OF}?(?:still )?(?:pass(?:e[ds]|ing)?|good|ok|remaining|left on test)",
    "start": "(?:(?:interval|inspection|time|t) )?"
    f"(?:start|begin|lower|left|from|low|lo){_BOUND}|"
    f"(?:last|previous|prior) (?:inspect(?:ed|ion)|good|pass|seen|ok|readout){_BOUND}|tl|xl",
    "end": f"(?:(?:interval|inspection|time|t|state) )?(?:end|stop|upper|right|to|high|hi){_BOUND}|"
    "(?:next|current) inspection|first bad|tr|xr",
    "failure_times": f"(?:first )?fail(?:ure|ures|ed)? (?:{_TIME}|cycle|at)|"
    f"(?:{_TIME}) (?:to|of|at) failure",
    "suspension_times": f"(?:{_SURVIVORS}|{_CENSORED}) (?:{_TIME}|at|to)|"
    f"(?:{_TIME}) (?:to|of|at) (?:{_SURVIVORS}|{_CENSORED})",
    "failures": (
        f"(?:new )?(?:failures|fails|rejects|claims)|{_NUMBER_OF}(?:{_FAILURES}|failing|deaths|"
        "events?|cracked)|fail(?:ure|ed)? (?:count|qty|units)"
    ),
    "suspensions": f"suspensions|survivors|runouts|{_NUMBER_OF}(?:{_SURVIVORS}|{_CENSORED})",
    "failed": f"(?:(?:is|has|unit|event) )?(?:fail|failed|failure|event|dead|died|death|observed|"
    f"broken|delta|ausfall|ausgefallen){_SUFFIX}|(?:(?:unit|test|final|end) "
    ")?(?:status|outcome|result)",
    "state": "(?:state|condition|status)?(?: ?f (?:or )?[sc])?|(?:unit|end|final) state|zustand|"
    "pass (?:or )?fail|p f|f p|fail pass|ergebnis|fail(?:ed|ure)? (?:or )?(?:suspen\\w+|censored)",
    "survived": f"(?:is )?(?:{_SURVIVORS}|(?:still )?working){_SUFFIX}",
    "censored": f"(?:is )?{_CENSORED}{_SUFFIX}|c",
    "removed": f"{_NUMBER_OF}?(?:removed|removals?|withdrawn|withdrawals?)(?: units)?",
    "count": "counts?|qty|quantity|pcs|pieces|freq|frequency|anzahl|multiplicity|unit count|"
    f"(?:number|no|quantity) in (?:state|group)|{_NUMBER_OF}(?:units|items|devices|parts|samples|"
    r"specimens|systems|duts?|pieces|pcs|obs\w*)",
    "number": "n|number|num|units|weights?",
    "causes": "(?:(?:failure|fail|root) )?(?:causes?|modes?|mechanisms?)(?: (?:id|code|set))?|"
    "(?:cause|mode) of (?:failure|death)|candidates?(?: (?:sets?|causes|components))?|"
    "fail(?:ed|ing) (?:component|part)s?|failure (?:type|reason)|(?:ausfall)?ursache|"
    "(?:possible|suspected|masked) causes?|masking set",
    "stress": r"(?:.* )?(?:stress|temp|temperature?|celsius|kelvin|fahrenheit|degrees|deg "
    "?[ckf]|(?:kilo|milli)?volts?|voltage|"
    r"kv|load|pressure|humidity|rh|current|amps|vibration|grms|torque|force|spannung)(?: .*)?|v",
    "time": (
        f"t|h|hr|km|time to (?:state|status)|(?!(?:.* )?(?:{_NOT_TIME})(?: |"
        f"$))(?:.* )?(?:{_TIME})(?: .*)?"
    ),
}
TIMES = {"time", "end", "failure_times", "failures"}
STRESS_UNITS = (
    r"[°º]\s?[CFKcfk]|℃|℉|deg\s?[CFKcfk]|[CFK]|[kmµ]?V(?:/mm|/m|dc|ac|DC|AC)?|[kmµu]?A|[kMG]?Pa|k?N|N·?m|psi|ksi|bar|"
    r"[km]?W|%\s?(?:RH|rh)?|[gG]rms|g|rpm|lbf|kgf|volts?"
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
BEGINNING = "start|begin|install|initial|fit|first|entry|from"
REMARKS = "note|comment|remark|observation|bemerkung|kommentar|notiz|remarque|description"
_IDENTIFIER = (
    "(?:(?:test )?(?:unit|serial|specimen|sample|item|part|device|dut|asset|vehicle|system|board|"
    "cell|tag|"
    "prufling|probe|patient|subject|pump|motor|machine)(?: (?:id|no|nr|num|number|code|name))?|id|"
    "s ?n|no|nr|"
    "vin|serien ?(?:nummer|nr)|index|row|unnamed 0)"
)
_BATCHES = (
    "lot|batch|charge|lote|design|site|plant|line|station|bench|chamber|oven|fixture|wafer|vendor|"
    "supplier|operator|technician|shift|customer|subset|group|material|alloy|grade|coating|finish|"
    "maker|manufacturer|make|brand|model|variant|version|revision|recipe|process|method|treatment|"
    "formulation|compound|lubricant|region|country|factory|lab|rig|spool|reel|heat|cavity|mou?ld|"
    "tool|cohort|leg|arm|population|sex|factor|config(?:uration)?|lieferant|hersteller"
)
_RECORDS = (
    r"serial|position|slot|socket|channel|rack|shelf|date|datum|fecha|tester|inspector|engineer|by$|initials|location|"
    r"order|work ?order|invoice|ticket|report|ref\b|reference|id$|code$|product|model|part\b|"
    r"revision|rev$|version|firmware|"
    r"cost|price|rank|week|photo|project|name$|bediener|prufer|p n$|barcode|coupon|run$|"
    r"\w+ (?:no|nr|num|number|x|y)$"
)
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?")


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


def is_unit(text: str) -> bool:
    return bool(re.fullmatch(TIME_UNITS, text.strip("()[]"), re.IGNORECASE))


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
    bare = name.strip("()[] ")
    # Headers are often put in one case, and only the shortest units need theirs to be known.
    if bare not in ("C", "F", "N", "A", "K", "W", "g") and re.fullmatch(
        STRESS_UNITS, bare, re.IGNORECASE if len(bare) > 2 else 0
    ):
        return "stress"
    if not words:
        return None
    found = next((each for each, pattern in _KINDS.items() if re.fullmatch(pattern, words)), None)
    if found == "time" and re.search("%|percent", re.sub(r"(?i)\b(?:to|at) \d+ ?%", "", name)):
        return None
    if re.fullmatch(f"current (?:{_TIME}|cycle)", words):
        return "time"
    # A capital after a space is an axis, as in "Die Y".
    timed = is_unit(unit or "") and not re.search(r" [A-GI-Z]$", name)
    in_time = timed or re.fullmatch(rf".* (?:time|life|{TIME_UNITS})", words) or level(name)
    if found == "stress" and in_time and re.search(rf"\b(?:{_TIME})\b", f"{words} {unit}"):
        return "time"
    if (
        found in (None, "time")
        and not timed
        and re.fullmatch(STRESS_UNITS, unit or "")
        and unit not in ("g", "%", "K" * (found == "time" and words != "t"))
    ):
        return "stress"
    if timed and found in ("failures", "failed"):
        return "failure_times"
    if timed and found in ("suspensions", "survived", "censored"):
        return "suspension_times"
    if timed and found is None and not re.search(rf"\b(?:{_NOT_TIME})\b", words):
        return "time"
    if (
        unit
        and found in ("count", "number")
        and re.match(r"(?:k?hz|[km]?g|lbs?|[mcµ]?l|[mcµ]m|oz)\b", unit.casefold())
    ):
        return None
    return found


def time_unit(name: str) -> str | None:
    words, unit = split_unit(name)
    return unit or next(
        (w for w in words.split() if len(w) > 1 and re.fullmatch(TIME_UNITS, w)), None
    )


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


def stress_in_cells(cells: list[str], loosely: bool = False) -> bool:
    """Whether each is a number with a unit of stress; or, ``loosely``, holds one."""
    found = [level(cell) for cell in cells]
    whole = loosely or all(
        re.fullmatch(rf"[-−]?[\d.,]+\s?(?:{STRESS_UNITS})", cell) for cell in cells
    )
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


def is_identifier(name: str) -> bool:
    return bool(re.fullmatch(_IDENTIFIER, split_unit(name)[0]))


def is_batch(name: str) -> bool:
    """Whether a header names groups of units: "Test site" does, but not "Boards in oven"."""
    words = split_unit(name)[0]
    named = re.search(
        rf"\b(?:{_BATCHES})(?: (?:id|no|nr|num|number|name|code|type|label))?$", words
    )
    return bool(named) and not re.search(r"\b(?:in|on|per|at|of)\b", words) and not is_measure(name)


def is_record(name: str) -> bool:
    """Whether a header speaks of something that is kept on file and has no bearing on life."""
    words = split_unit(name)[0]
    if re.search(rf"\b(?:qty|quantity|count|total|{_SURVIVORS}|{_CENSORED})\b", words):
        return False
    kept = re.search(rf"\b(?:{_RECORDS}|{REMARKS})", words)
    return is_identifier(name) or is_batch(name) or bool(kept)


def _says(pattern: str, name: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", split_unit(name)[0]))


def is_group(name: str) -> bool:
    """Whether a header could as well be of groups at different stresses."""
    return _says("group|leg|arm|cohort", name)


def is_remarks(name: str) -> bool:
    return bool(re.search(REMARKS, name, re.IGNORECASE))


def is_outcome(name: str) -> bool:
    """Whether a header speaks of how a life ended."""
    return _says(
        r"status|disposition|reason|action|result|verdict|judge?ment|finding|symptom|outcome|fail\w*|fracture|damage|defect",
        name,
    )


def is_asset(name: str) -> bool:
    """Whether a header names things that are repaired and run on."""
    things = (
        "vehicle|truck|bus|car|aircraft|tail|engine|machine|pump|compressor|turbine|equipment|"
        "asset|system"
    )
    return _says(things, name) and not _says("type|class|model|make", name)


def is_size(name: str) -> bool:
    return _says(
        r"specimens|samples|units|pieces|parts|items|size|per|n|qty|quantity|count|tested|"
        r"positions|stations|\w+s in \w+",
        name,
    )


def is_measure(name: str) -> bool:
    """Whether a header gives a unit, and not one of time or of counting."""
    unit = split_unit(name)[1]
    counted = unit and re.search(
        r"(?i)pcs|pieces|units|qty|count|no\b|^n$|#|=|cont|[01]/[01]|new|cum|total", unit
    )
    return bool(unit and not is_unit(unit) and not counted) or _says(
        "weight|mass|length|width|thickness|diameter|hardness", name
    )


def is_worksheet(name: str) -> bool:
    """Whether a header is one of those that are worked out for a probability plot."""
    return bool(
        re.search(r"(?i)rank|hazard|\bln\b|\blog|\bcdf|[frh]\(t|plotting|\border\b|\bz\b", name)
    )


def selects_rows(name: str) -> bool:
    return bool(re.match(r"(?i)\W*(?:exclu|inclu|omit|valid|invalid|outlier|discard|use\b)", name))


def is_enclosure(name: str) -> bool:
    """An oven's column may hold its number, or its temperature."""
    return bool(re.fullmatch("oven|chamber|furnace|bath", split_unit(name)[0]))


def is_readout(name: str) -> bool:
    return bool(
        re.match(
            r"(?:\w+ at )?(?:read ?(?:out|point)|inspection|check ?point)", split_unit(name)[0]
        )
    )


def is_total(name: str) -> bool:
    return bool(re.match(r"(?:grand )?total|sum\b", folded(name)))


def unit_key(unit: str) -> str:
    """The same for two spellings only if they are known to be of one unit."""
    unit = folded(unit).rstrip(".")
    return next((each for each in _SPELLINGS if re.fullmatch(each, unit)), unit)
