"""What lies round a table's values: titles and footnotes, and the formatting of its cells."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from zoo.observations.observations import Observations
from zoo.reader import cells, names, vocabulary, words
from zoo.reader.account import Account
from zoo.reader.doubts import Doubt, Ways
from zoo.reader.options import Options
from zoo.reader.table import Column, Table, quoted

# Dates, times of day, stresses, and numbers that name a document, a place or a version.
_NAMING = (
    r"(?i:\d+[-/.:]\d+[-/.:]\d+|\d\d?:\d\d|\d\d? [a-z]{3,9},? (?:19|20)\d\d|"
    r"[a-z]{3,9} \d\d?,? (?:19|20)\d\d|\b(?:19|20)\d\d\b(?! ?(?:h|cyc|unit))|\b[a-z]+-?\d[\w-]*|"
    rf"(?:\b{vocabulary.pattern('numbered')}(?<!s)(?: ?\(\D*\))?|#)\W{{0,3}}\d[\w./-]*)|"
    rf"\d[\d.,]* ?(?:{names.STRESS_UNITS}|k?Hz|mm|kg)(?!\w)"
)
_MOST_LINES, _LONGEST_LINE = 200, 500


def of_text(table: Table, data: Observations, options: Options, unsaid: bool) -> Iterator[Doubt]:
    """Ask about text outside the table, unless each of its numbers is a name or is in the data.

    ``unsaid`` is whether every unit is taken as a failure, with nothing to say so.
    """
    if options.other_text or options.multiplier or options.plan.units or options.sudden_death:
        return
    held = {data.units, data.on_test.failures, table.row_count, *np.unique(data.time)[-2000:]}
    titles = " ".join(table.titles)

    def is_telling(text: str) -> bool:
        numbers = map(cells.number, re.findall(r"\d+(?:[.,]\d+)*", re.sub(_NAMING, " ", text)))
        if not held.issuperset(numbers) or names.multiplier(text, in_words=True):
            return True
        if unsaid:
            of_others = vocabulary.has("of_other_units", words.key(text))
            return of_others or words.speaks_of_survival(text) or words.hints_at_survival(text)
        return text not in titles and words.speaks_of_failure(text)

    lines = [text[:_LONGEST_LINE] for text in table.outside[:_MOST_LINES]]
    if not (telling := list(filter(is_telling, lines))):
        return
    ways: Ways = {"that changes nothing": {"other_text": "ignore"}}
    if factor := names.multiplier(" ".join(telling), in_words=True):
        ways = {f"each time is to be multiplied by {factor:,}": {"multiplier": factor}} | ways
    shown = "; ".join(repr(text[:150]).replace("`", "'") for text in telling[:3])
    advice = (
        " Every row is read as a failure. If other units survived, give `units` and `end_time`; or "
        "`sudden_death`, if each row is the first failure in a run of so many."
    )
    if not (unsaid and options.chosen.get("failed", "") is None):
        yield Doubt(f"Outside the table, the file also says {shown}.{advice * unsaid}", ways)


def marked_rows(table: Table, account: Account) -> tuple[Column, np.ndarray] | None:
    """Return the first column whose formatting differs in a way that nothing read explains."""
    roles = account.roles
    explaining = [c for role, c in roles.items() if role not in ("time", "start", "count")]
    for column in [*roles.values(), *(table.columns if account.lacks_status else ())]:
        looks = pd.Series([] if column.looks is None else column.looks[column.filled])
        if len(counts := looks.value_counts()) < 2:
            continue
        marked = (column.looks != ("" if "" in counts else counts.index[0])) & column.filled
        banded = len(marked) > 5 and (marked[1:] != marked[:-1]).all()
        few = [c for c in explaining + account.factors if 2 * len(c.distinct[1]) <= len(marked) + 2]
        keys = [*(c.distinct[0] for c in few), account.failed, column.heads]
        explained = any(
            pd.Series(marked[column.filled]).groupby(key[column.filled]).nunique().max() == 1
            for key in keys
            if key is not None
        )
        if not (banded or explained):
            return column, marked
    return None


def of_formatting(table: Table, account: Account) -> Iterator[Doubt]:
    if account.options.marked or not (found := marked_rows(table, account)):
        return
    column, marked = found
    assert column.looks is not None
    meanings = {"skip": "those are to be left out", "nothing": "the format means nothing"}
    if account.lacks_status:
        meanings = {"survived": "those are survivors", "failed": "just those failed"} | meanings
    yield Doubt(
        f"In column {column.title}, {marked.sum()} cell(s) have a format of their own "
        f"({quoted(column.looks[marked][0] or 'plain')}), first on row "
        f"{column.text.index[marked.argmax()]}.",
        {clause: {"marked": meaning} for meaning, clause in meanings.items()},
    )
