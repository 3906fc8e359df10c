"""From cells to what became of each unit, and why."""

import re
import unicodedata
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from zoo.lifedata.causes import MAX_COMPONENTS, candidate_set, check_count
from zoo.reading.table import Column, folded, option, quoted, unquoted


class Fate(IntEnum):
    SURVIVED = 0
    FAILED = 1
    EXACT = 2
    BEFORE = 3
    """Failed at some time before the row's."""
    BETWEEN = 4


_WORDS = {
    Fate.FAILED: "f,fail,fails,failed,failure,failures,event,dead,died,death,broken,broke,"
    "uncensored,not censored,observed,ausfall,ausgefallen,defekt,n i o,nok,reject,rejected",
    Fate.EXACT: "e,exact,exact failure",
    Fate.SURVIVED: "s,c,r,rc,susp,suspension,suspensions,suspended,suspend,cens,censor,censored,"
    "right,right censored,survived,survivor,survival,surviving,alive,running,still running,"
    "working,operating,in service,ok,pass,passed,removed,withdrawn,unfailed,not failed,"
    "no failure,runout,run out,zensiert,intakt,p,i o,good,end of test,did not fail,dnf,"
    "test stopped,test ended,still ok,still good,still working,no fail,not broken,unbroken",
    Fate.BEFORE: "l,lc,left,left censored",
    Fate.BETWEEN: "i,ic,interval,interval censored",
}
FATES = {word: fate for fate, words in _WORDS.items() for word in words.split(",")}
TRUTHS = dict.fromkeys(
    ("1", "true", "yes", "y", "wahr", "ja", "vrai", "oui"), True
) | dict.fromkeys(("0", "false", "no", "n", "falsch", "nein", "faux", "non"), False)
_MASKED = (
    "",
    "unknown",
    "masked",
    "undetermined",
    "unidentified",
    "not known",
    "na",
    "n a",
    "nan",
    "null",
)
# In a column of causes, each of these may be a cause's label or may mark a survivor.
_DOUBTFUL = ("s", "c", "0", "none", "right", "operating", "ok", "pass", "good")
_PARTS = re.compile(r"\s*(?:[,;/+&]|\bor\b)\s*")

_TICKS = {"x", "X", "✓", "✔", "☑", "√", "+", "*"}
_SURVIVAL = re.compile(
    r"\b(?:suspen|censor|surviv|run ?outs?\b|still (?:ok|good|running|working|alive|operating)|"
    r"no fail|not fail|"
    r"unbroken|unfailed|intact|dnf\b|end of test|test (?:stopped|ended|terminated)|withdrawn|"
    r"durchlaufer)"
)

# These may be said of a failure too, so they raise a doubt only where nothing gives a status.
_PERHAPS_SURVIVAL = re.compile(
    r"\b(?:(?:no|not|without|kein|ohne|sans|sin) (?:crack|br|fract|damage|fault|defect|leak|"
    r"ausfall|rupture|panne|fall)|stopped|removed|pulled|taken off|abort|discontinu|terminated|"
    r"ongoing|in progress|running|completed|passed|good|ok\b|nff\b|abgebrochen|lauft)"
)

type Given = Mapping[str, Fate]
"""The user's own words, by `key`."""


def key(cell: str) -> str:
    """A word without its case and punctuation; 1.0 is 1."""
    if number := re.fullmatch(r"(-?\d+)(?:[.,]0*)?", cell):
        return number[1]
    return " ".join(re.findall(r"[^\W_]+", folded(cell)))


def speaks_of_survival(cell: str) -> bool:
    return bool(_SURVIVAL.search(key(cell[:200])))


def hints_at_survival(cell: str) -> bool:
    return bool(_PERHAPS_SURVIVAL.search(key(cell[:200])))


def legend(name: str) -> dict[str, Fate]:
    """The codes that a header explains, as in "Status (0=failed, 1=suspended)"."""
    pairs = re.findall(
        r"(-?\w+)\s*[=:]\s*([^\W\d][^\d=:,;/)]*?)\s*(?=$|[,;/)\]]|-?\w+\s*[=:])", name
    )
    found = {key(code): FATES[key(meaning)] for code, meaning in pairs if key(meaning) in FATES}
    if len(found) == 1 and (code := min(found)) in ("0", "1") and found[code] <= Fate.FAILED:
        found[str(1 - int(code))] = Fate(1 - found[code])
    return found


def _given(cell: str, given: Given) -> Fate | None:
    return given.get(key(cell) or cell)


def settle(cell: str) -> str:
    word = unquoted(cell)[:60]
    return f'Say which with `failed_values=["{word}"]` or `censored_values=["{word}"]`.'


def fates(
    column: Column, true_means: Fate | None, given: Given, chosen: bool
) -> tuple[np.ndarray, list[str]]:
    """Each row's fate, and doubts. ``true_means`` is None where a 1 or a yes could mean either."""
    codes, cells = column.distinct
    stated = legend(column.name) | dict(given)
    truths = TRUTHS
    if "t" in map(key, cells[:20]):
        truths = TRUTHS | {"t": True, "f": False} if chosen else {}
    plain_name = chosen or re.search("fail|dead|broke|cens|susp|surv|run", column.name, re.I)
    if (
        true_means is not None
        and plain_name
        and len(marks := set(cells) - {""}) == 1
        and marks <= _TICKS
    ):
        stated = {key(min(marks)) or min(marks): true_means, "": Fate(1 - true_means)} | stated
    coded = {fate for word, fate in given.items() if word.lstrip("-").isdigit()}
    found, guessed = [], {}
    for at, cell in enumerate(cells):
        word = key(cell)
        if (fate := _given(cell, stated)) is None and word in truths:
            if true_means is None and not coded:
                raise column.fault(
                    codes == at,
                    "in a column so named, some programs write 1 for a failure and some for a "
                    f"survivor. If 1 is a failure give {option('failed', column)}, and if it "
                    f"is a survivor {option('censored', column)}.",
                )
            fate = (
                None if true_means is None else true_means if truths[word] else Fate(1 - true_means)
            )
            if fate in coded:
                guessed[at] = fate
        fate = FATES.get(word) if fate is None and word not in truths else fate
        if fate is None and chosen and speaks_of_survival(cell):
            fate = Fate.SURVIVED
        if fate is None:
            hint = settle(cell) if cell else f"Fill it in. Or: {settle(cell)}"
            more = (
                " For a failure before that time or between two, `left_values` or "
                "`interval_values`." * (len(cells) > 2 and word.lstrip("-").isdigit())
            )
            if all(key(each).isdigit() for each in cells) and len(cells) > 2:
                more += f" If it counts the failures at each time, {option('found', column)}."
            raise column.fault(
                codes == at, f"this does not say whether the unit failed. {hint}{more}"
            )
        found.append(fate)
    doubts = []
    # Once the user has named a code, the usual meaning of another is no longer safe.
    for at, fate in guessed.items():
        problem = (
            f"another code was named for {'failures' if fate else 'survivors'}, so this one may "
            f"mean either. {settle(cells[at])}"
        )
        if len(set(found)) == 1:
            raise column.fault(codes == at, problem)
        doubts += [str(column.fault(codes == at, f"this is read as a failure, but {problem}"))] * (
            fate == Fate.FAILED
        )
    return np.array(found, np.int8)[codes], doubts


def _marks_survivor(cell: str) -> bool:
    word = key(cell)
    return (
        FATES.get(word) == Fate.SURVIVED
        and len(word.replace(" ", "")) > 2
        and word not in _DOUBTFUL
    ) or (speaks_of_survival(cell) and not word.startswith("suspension "))


def survivors_among_causes(column: Column, given: Given) -> np.ndarray:
    """Which rows are survivors, where the causes are all that says so."""
    codes, cells = column.distinct
    lettered = {"a", "b"} & set(map(key, cells[:1000]))
    found = []
    for at, cell in enumerate(cells):
        fate = _given(cell, given)
        if fate is None and key(cell) in _DOUBTFUL and not (key(cell) == "c" and lettered):
            raise column.fault(codes == at, f"this may be a cause or a survivor. {settle(cell)}")
        found.append(_marks_survivor(cell) if fate is None else fate == Fate.SURVIVED)
    return np.array(found)[codes]


def causes(column: Column, failed: np.ndarray, given: Given) -> tuple[np.ndarray | None, list[str]]:
    """Each row's candidates, and notes on cells that were not taken as they stand."""
    codes, cells = column.distinct
    on_failures = np.bincount(codes, failed, len(cells)) > 0
    alone = {cell.casefold() for cell in cells}
    spellings: dict[str, str] = {}
    sets, notes = np.full(len(cells), frozenset(), object), []
    for at in np.flatnonzero(on_failures):
        cell = cells[at]
        if _marks_survivor(cell) and _given(cell, given) is None:
            raise column.fault(
                failed & (codes == at), "this marks a survivor, but the row is a failure."
            )
        if key(cell) in _MASKED and (len(cell) < 4 or key(cell)):
            notes.append(
                f"{quoted(cell) if cell else 'An empty cause'} on a failure means a masked cause."
            )
            continue
        labels = _labels(cell, alone)
        # "Seal" and "seal" are one cause; "A" and "a" need not be.
        sets[at] = frozenset(spellings.setdefault(x.casefold() if x[1:] else x, x) for x in labels)
        if len(spellings) > MAX_COMPONENTS:
            check_count([*spellings, *cells[at + 1 :]])
        if "|" not in cell and sets[at] != {cell}:
            notes.append(
                f"The cause {quoted(cell)} is read as {' or '.join(map(quoted, sorted(sets[at])))}."
            )
    column.refuse(
        ~failed & sets.astype(bool)[codes],
        "the row is a survivor, yet this is a cause of failure. Empty the cell; or, if the column "
        f"does not hold causes, give {option('causes', None)}.",
    )
    return (sets[codes], notes) if spellings else (None, [])


def _labels(cell: str, alone: set[str]) -> frozenset[str]:
    """A bar always parts candidates; other marks do where the parts are plainly labels."""
    cell = re.sub(r"^(\d+)[.,]0+$", r"\1", unicodedata.normalize("NFC", cell))
    inner = cell[1:-1].strip() if cell[0] + cell[-1] in ("{}", "[]", "()") else cell
    parts = [part.strip("'\"") for part in _PARTS.split(inner)]
    if cell[0] + cell[-1] == "{}" or all(p.isdigit() or p.casefold() in alone for p in parts):
        return candidate_set(parts)
    return candidate_set(cell)
