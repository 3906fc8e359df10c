"""From cells to what became of each unit, and why."""

import re
import unicodedata
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from zoo.observations.causes import MAX_COMPONENTS, candidate_set, check_count
from zoo.reader import vocabulary
from zoo.reader.doubts import Doubt, Unsure, Ways
from zoo.reader.table import Column, folded, giving, quoted, unquoted


class Fate(IntEnum):
    SURVIVED = 0
    FAILED = 1
    EXACT = 2
    BEFORE = 3
    """Failed at some time before the row's."""
    BETWEEN = 4


FATES = {word: fate for fate in Fate for word in vocabulary.TERMS[fate.name.lower()]}
TRUTHS = {word: term == "yes" for term in ("yes", "no") for word in vocabulary.TERMS[term]}
_MASKED, _DOUBTFUL = vocabulary.TERMS["masked"], vocabulary.TERMS["cause_or_survivor"]
_PARTS = re.compile(r"\s*(?:[,;/+&]|\bor\b)\s*")

_MOST_SETTLED = 30
_TICKS = {"x", "X", "✓", "✔", "☑", "√", "+", "*"}

type Given = Mapping[str, Fate]
"""The user's own words, by `key`."""


def key(cell: str) -> str:
    """A word without its case and punctuation; 1.0 is 1."""
    if number := re.fullmatch(r"(-?\d+)(?:[.,]0*)?", cell):
        return number[1]
    return " ".join(re.findall(r"[^\W_]+", folded(cell)))


def _speaks(term: str, cell: str) -> bool:
    return bool(re.search(rf"\b{vocabulary.pattern(term)}", key(cell[:200])))


def speaks_of_survival(cell: str) -> bool:
    return _speaks("of_survival", cell)


def hints_at_survival(cell: str) -> bool:
    return _speaks("perhaps_survival", cell)


def speaks_of_failure(cell: str) -> bool:
    return _speaks("of_failure", cell) and not speaks_of_survival(cell)


def only_survivors(column: Column) -> bool:
    return all(FATES.get(key(cell)) == Fate.SURVIVED for cell in column.first_filled)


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


def as_status(column: Column) -> Ways:
    if not any(key(cell) in TRUTHS or cell in _TICKS for cell in column.distinct[1][:20]):
        return {f"{column.title} is the status": giving(failed=column)}
    return {
        f"a 1, a yes or a tick in {column.title} is a failure": giving(failed=column),
        f"a 1, a yes or a tick in {column.title} is a survivor": giving(censored=column),
    }


def settling(unknown: list[str], last: str | None = None) -> Ways:
    """Each plausible way to part some words into those for failures and for survivors.

    ``last`` is that of the unit which ran longest.
    """
    unknown = list(dict.fromkeys(map(unquoted, unknown)))
    if len(unknown) > _MOST_SETTLED:
        return {}
    parts = [[cell for cell in unknown if hints_at_survival(cell) or speaks_of_survival(cell)]]
    parts.append([cell for cell in unknown if cell == last])
    if len(unknown) <= 4:
        parts += [[cell] for cell in unknown]
        parts += [[other for other in unknown if other != cell] for cell in unknown]
    ways: Ways = {}
    for survivors in [*filter(None, parts), [], unknown]:
        failures = [cell for cell in unknown if cell not in survivors]
        shown = " or ".join(
            quoted(cell) if cell else "an empty cell" for cell in (survivors or failures)[:4]
        )
        given = {"censored_values": survivors, "failed_values": failures}
        ways[f"{shown} is a {'survivor' if survivors else 'failure'}"] = {
            k: x for k, x in given.items() if x
        }
    return ways


def fates(
    column: Column, true_means: Fate | None, given: Given, chosen: bool, time: np.ndarray
) -> tuple[np.ndarray, list[Doubt]]:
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
    found, guessed, unknown = [], {}, []
    for at, cell in enumerate(cells):
        word = key(cell)
        if (fate := _given(cell, stated)) is None and word in truths:
            if true_means is None and not coded:
                raise column.fault(
                    codes == at,
                    "in a column so named, some programs write 1 for a failure and some for a "
                    "survivor.",
                    as_status(column),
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
            unknown.append(at)
        found.append(fate)
    if unknown:
        raise _unknown(column, unknown, cells[codes[np.nan_to_num(time, nan=np.inf).argmax()]])
    doubts = []
    # Once the user has named a code, the usual meaning of another is no longer safe.
    for at, fate in guessed.items():
        problem = (
            f"another code was named for {'failures' if fate else 'survivors'}, so this one may "
            "mean either."
        )
        if len(set(found)) == 1:
            raise column.fault(codes == at, problem, settling([cells[at]]))
        if fate == Fate.FAILED:
            text = str(column.fault(codes == at, f"this is read as a failure, but {problem}"))
            doubts.append(Doubt(text, settling([cells[at]])))
    return np.array(found, np.int8)[codes], doubts


def _unknown(column: Column, unknown: list[int], last: str) -> Unsure:
    codes, cells = column.distinct
    problem, ways = (
        "this does not say whether the unit failed.",
        settling([cells[at] for at in unknown], last),
    )
    if set(map(key, cells)) == {"1", "2"}:
        ways = {
            f"{failed} is a failure and {other} a survivor": {
                "failed_values": [failed],
                "censored_values": [other],
            }
            for failed, other in ("21", "12")
        }
    if len(cells) > 2 and all(key(cell).lstrip("-").isdigit() for cell in cells):
        problem += (
            " For a failure before that time or between two, give `left_values` or "
            "`interval_values`."
        )
        ways = {"it counts the failures at each time": giving(found=column)} | ways
    if not ways:
        problem += " List the words in `failed_values` and `censored_values`."
    return column.fault(codes == unknown[0], problem, ways)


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
            raise column.fault(codes == at, "this may be a cause or a survivor.", settling([cell]))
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
        "the row is a survivor, yet this is a cause of failure. If it is none, empty the cell.",
        {"the column does not hold causes": giving(causes=None)},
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
