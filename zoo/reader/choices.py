"""From the ways in which a table might be read to choices that work, and the advice on them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zoo.messages import Message, Option, joined
from zoo.observations.observations import Observations
from zoo.observations.readings import Readings
from zoo.reader.doubts import Doubt, Interpretation, Unsure, Ways
from zoo.reader.options import ALIASES, LISTED_ROLES, RIVALS

type Keywords = dict[str, Any]
type Attempt = Callable[[Keywords], Interpretation]

_MOST_OFFERED, _DEPTH = 3, 3
# Trials are limited, so that a question about a large table does not take minutes.
_MOST_TRIALS, _FEWEST_TRIALS, _ROWS_IN_ALL_TRIALS = 40, 5, 2_000_000


@dataclass(frozen=True, eq=False)
class Choice:
    clause: str
    changes: Keywords
    data: Observations
    doubts: tuple[str, ...]
    """Those that are left."""
    is_as_read: bool = False

    @property
    def phrase(self) -> str:
        return f"{'that is right: ' * self.is_as_read}{self.clause} ({self.data.in_words})"

    @property
    def outcome(self) -> tuple:
        """The same for two choices that come to the same reading."""
        return _figures(self.data), tuple(self.data.factors), self.changes.get("by"), self.doubts


def _figures(whole: Observations) -> tuple:
    data, count = whole.on_test, whole.on_test.count
    sums = [
        np.nansum(x * count) for x in (data.time, data.after, data.entry, data.time * data.failed)
    ]
    readings = (whole.value.sum(), len(whole.deaths)) if isinstance(whole, Readings) else None
    about = repr(data.stress), data.components, data.time_unit
    return whole.units, data.failures, np.isnan(data.after).sum(), *sums, *about, readings


def merged(given: Keywords, changes: Keywords) -> Keywords:
    """Lists grow. A column gives up any other role, and a role its rival."""
    result = given | changes
    for name in changes.keys() & given.keys():
        if name.endswith("_values"):
            earlier = [given[name]] if np.isscalar(given[name]) else list(given[name] or ())
            result[name] = [*earlier, *changes[name]]
    if "columns" in changes and given.get("columns"):
        new, columns = changes["columns"], {}
        taken = [name for names in new.values() for name in _listed(names)]
        ousted = {role for pair in RIVALS if any(new.get(one) for one in pair) for role in pair}
        for role, names in ((ALIASES.get(k, k), names) for k, names in given["columns"].items()):
            rest = [name for name in _listed(names) if name not in taken]
            if role not in ousted and (rest or not names):
                columns[role] = rest if isinstance(names, list | tuple) else names
        for role, names in new.items():
            grows = role in LISTED_ROLES and columns.get(role) and names
            columns[role] = [*_listed(columns[role]), *_listed(names)] if grows else names
        result["columns"] = columns
    return result


def _listed(names: Any) -> list[str]:
    return list(names) if isinstance(names, list | tuple) else [names] if names else []


class Trials:
    """Of one table, from the keywords that the user gave."""

    def __init__(
        self, attempt: Attempt, given: Keywords, rows: int, data: Observations | None
    ) -> None:
        """``data`` are those of the reading that is in doubt, if one was made."""
        self.attempt, self.given, self.as_read = attempt, given, data and _figures(data)
        self.left = int(np.clip(_ROWS_IN_ALL_TRIALS // max(rows, 1), _FEWEST_TRIALS, _MOST_TRIALS))

    def choices(self, doubt: Doubt) -> list[Choice]:
        """The likeliest that work, each reading once.

        The last way is often to leave things as they are, and is never crowded out.
        """
        ways = list(doubt.ways.items())
        last = list(self._tried(dict(ways[-1:]), "", {}, [doubt.text]))
        distinct: dict[tuple, Choice] = {}
        for choice in (*self._tried(dict(ways[:-1]), "", {}, [doubt.text]), *last):
            if choice.outcome not in distinct or choice in last:
                distinct[choice.outcome] = choice
        ranked = list(distinct.values())
        kept = [c for c in ranked[_MOST_OFFERED:] if c in last[:1] and c.is_as_read]
        offered = ranked[: _MOST_OFFERED - len(kept)] + kept
        # Only one of them is "that is right", and none if the first is now our reading.
        same = [] if doubt.follows_first else [c for c in offered if c.is_as_read][-1:]
        return [replace(choice, is_as_read=choice in same) for choice in offered]

    def _tried(
        self, ways: Ways, lead: str, earlier: Keywords, asked: list[str]
    ) -> Iterator[Choice]:
        for clause, further in ways.items():
            if (changes := merged(earlier, further)) == earlier or self.left <= 0:
                continue
            roles = changes.get("columns", {})
            if any(
                role not in roles or (names and not roles[role])
                for role, names in earlier.get("columns", {}).items()
            ):
                # It would take back what the clause before it says.
                continue
            self.left -= 1
            clause = f"{lead}, and {clause}" if lead else clause
            try:
                found = self.attempt(merged(self.given, changes))
            except Unsure as question:
                if len(asked) < _DEPTH and str(question) not in asked:
                    yield from self._tried(question.ways, clause, changes, [*asked, str(question)])
                continue
            except Exception:  # A reading that no one has asked for must never stop the question.
                continue
            data, doubts = found.data, found.doubts
            retimed = changes.get("columns", {}).keys() & {"time", "failures", "suspensions"}
            numbered = retimed and (np.sort(data.time) == np.arange(1, len(data) + 1)).all()
            if asked[0] not in (texts := tuple(doubt.text for doubt in doubts)) and not numbered:
                is_as_read = _figures(data) == self.as_read and "by" not in changes
                yield Choice(clause, changes, data, texts, is_as_read)

    def advice(self, choices: list[Choice]) -> str:
        ways = (Message(self._options(c.changes), f" if {c.phrase}") for c in choices)
        return Message(" Give ", joined("; or ", ways), ".") if choices else ""

    def _options(self, changes: Keywords) -> str:
        """Those that the user has yet to give."""

        def is_given(name: str, value: Any) -> bool:
            given = self.given.get(name)
            return value == given or (isinstance(value, list) and set(value) <= set(_listed(given)))

        columns = self.given.get("columns") or {}
        shown = {name: value for name, value in changes.items() if not is_given(name, value)}
        if roles := {k: x for k, x in shown.pop("columns", {}).items() if columns.get(k, "") != x}:
            shown = {"columns": roles} | shown
        return joined(" with ", (Option(name, value) for name, value in shown.items()))
