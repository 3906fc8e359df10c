"""The verb `fit_each`: `fit` on each of many parts, with a row for each."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.analysis.answers.verdict import NOT_SHOWN
from zoo.analysis.choice import ModelChoice, bundled_name
from zoo.analysis.repeating import with_precedent
from zoo.engine import tasks
from zoo.engine.model import Keywords
from zoo.errors import DataError, ImproperPosteriorError, silently
from zoo.fronts import fitting
from zoo.messages import PARTS, Message, is_about, joined
from zoo.models.common.regression import formula as formulas
from zoo.observations import datasets
from zoo.observations.observations import Observations

if TYPE_CHECKING:
    import pandas as pd

_OF_WHOLE_TABLE = ("transpose", "stack", "range", "header_row", "sheet", "hidden", "only")
_MOST_PARTS = 10_000


@dataclass(frozen=True)
class Row:
    """Of one part. The messages keep their options, for each front to word."""

    units: int = 0
    failures: int = 0
    estimate: float = math.nan
    at_least: float = math.nan
    verdict: str | None = None
    problem: str = ""
    stress_limit: float = math.nan
    quantity: str = ""
    time_unit: str = ""
    cautions: str = ""
    provisional: float = math.nan
    rests_on: str = ""
    signed: str = ""
    """``at_least``, rounded down to the digits that hold."""

    def worded(self, word: Callable[[str], str]) -> "Row":
        """Return it with its messages as one front has them."""
        return replace(
            self,
            problem=word(self.problem),
            cautions=word(self.cautions),
            rests_on=word(self.rests_on),
        )


def _row(source: Any, keywords: Keywords, doubts: list[str]) -> Row:
    row, request = Row(), fitting.Request.of(keywords)
    unsettled = NOT_SHOWN if request.question.require else None
    question = request.question
    question = replace(question, fractions=question.all_fractions[:1], times=())
    question = replace(question, horizon=None, warranty=None, shipments=())
    try:
        with silently():
            choice = ModelChoice.of(source, request.of_choice)
            row = Row(choice.data.units, choice.data.on_test.failures)
            if doubts:
                doubted = choice.data.replace(doubts=[*choice.data.doubts, *doubts])
                choice = replace(choice, data=doubted)
            request = replace(request, question=question)
            answer = fitting.answer(choice, request, pointwise=False, brief=True)
    except (DataError, ImproperPosteriorError) as error:
        return replace(row, verdict=unsettled, problem=Message(error))
    except Exception as error:  # A fault that one part's data bring out must not cost the rest.
        fault = f"The fit failed by a fault of the program: {error}."
        return replace(row, verdict=unsettled, problem=fault)
    sheet, lead = answer._sheet, answer._sheet.lead
    return replace(
        row,
        failures=sheet.as_object()["failures"],
        estimate=lead.estimate,
        at_least=answer.at_least[lead.label],
        verdict=answer.verdict,
        problem=joined(" ", (problem.text for problem in answer.problems)),
        stress_limit=math.nan if answer.stress_limit is None else answer.stress_limit,
        quantity=lead.title,
        time_unit=lead.unit,
        cautions=joined(" ", sheet.cautions),
        provisional=answer.provisional.get(lead.label, math.nan),
        rests_on=joined(" ", answer.rests_on),
        signed="" if answer.problems else lead.printed,
    )


def _of_data(data: Observations, by: str) -> dict[str, Observations]:
    if (name := next((x for x in data.factors if x.casefold() == by.casefold()), None)) is None:
        held = f"Theirs are {', '.join(data.factors)}" if data.factors else "They have none"
        raise DataError(f"`by` must name a factor of these data. {held}.")
    labels = np.array(data.factors[name], object)
    doubts = [doubt for doubt in data.doubts if not (is_about(doubt, PARTS) and name in doubt)]
    factors = {k: x for k, x in data.factors.items() if k != name}
    rest = data.replace(factors=factors, doubts=doubts)
    return {label: rest.some_rows(labels == label) for label in dict.fromkeys(labels)}


def _without_terms_in(by: str, keywords: Keywords) -> Keywords:
    """Return the formulas without a factor that has just one level in each part."""
    changed = {}
    for key in (key for key in ("formula", "shape_formula") if keywords.get(key)):
        formula = formulas.parse(key, keywords[key])
        terms = [t for t in formula.terms if by.casefold() not in (p.name.casefold() for p in t)]
        lot = None if (formula.lot or "").casefold() == by.casefold() else formula.lot
        changed[key] = str(formulas.Formula(tuple(terms), lot)) if terms or lot else None
    return changed


def parts_of(data: Any, by: str, keywords: Keywords) -> dict[str, tuple[Any, Keywords]]:
    """Each is read by itself, so that a bad cell in one does not stop the others."""
    from zoo.reader.options import Options
    from zoo.reader.profiles import with_profiles_read
    from zoo.reader.sources import Source
    from zoo.reader.table import has_column

    if name := bundled_name(data):
        data, keywords = datasets.load(name), datasets.index()[name].get("options", {}) | keywords
    keywords = keywords | _without_terms_in(by, keywords)
    if isinstance(data, Observations):
        return {label: (part, keywords) for label, part in _of_data(data, by).items()}
    source = data if isinstance(data, Source) else Source(data)
    options = Options.of(with_profiles_read(keywords))
    if by.casefold() == "sheet" and keywords.get("sheet") is None:
        titles = source.sheets()
        if len(titles) > 1 or (titles and not has_column(source.table(options), by)):
            return {title: (source, keywords | {"sheet": title}) for title in titles}
    own = {name: value for name, value in keywords.items() if name not in _OF_WHOLE_TABLE}
    return {label: (part, own) for label, part in source.split(by, options).items()}


def rows(
    data: Any, by: str, keywords: Keywords, executor: Executor | None, progressbar: tasks.Watcher
) -> Iterator[tuple[str, Row]]:
    if not isinstance(by, str) or not by.strip():
        raise DataError(f"`by` must be the name of a column, or the word sheet; not {by!r}.")
    tasks.check_executor(executor)
    # Every part gets the same seed, so that its row is what `fit` would give it alone.
    keywords = with_precedent(data, keywords)
    keywords |= {"random_seed": fitting.Request.of(keywords).settings.seed}
    parts = parts_of(data, by.strip(), keywords)
    if len(parts) > _MOST_PARTS:
        raise DataError(f"`by` makes {len(parts):,} parts, and the limit is {_MOST_PARTS:,}.")
    unnamed = f"Some rows have no {by}, so they may be missing from any part. Fill in that column."
    work = [(*part, [unnamed] if "" in parts else []) for part in parts.values()]
    with tasks.progress("Fitting each part", len(parts), progressbar) as advance:
        for label, row in zip(parts, tasks.in_order(_row, work, executor), strict=True):
            if not label:
                label, row = "(no name)", Row(row.units, row.failures, problem=unnamed)
            yield label, row
            advance(1)


def as_frame(found: dict[str, Row], by: str, has_limits: bool) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(map(vars, found.values()), pd.Index(list(found), name=by))
    table["verdict"] = pd.Series([row.verdict for row in found.values()], table.index, object)
    return table.drop(columns=["signed"] if has_limits else ["signed", "stress_limit"])


def fit_each(
    data: Any,
    by: str,
    *,
    executor: Executor | None = None,
    progressbar: bool = True,
    **keywords: Any,
) -> "pd.DataFrame":
    """Give `zoo.fit` each of many parts by itself. One that is refused does not stop the rest.

    Parameters
    ----------
    data : path-like, pandas.DataFrame, LifeData, Readings, or the name of a bundled set
    by : str
        The column, or the factor, that names each row's part; or ``"sheet"`` for each sheet.
    executor : concurrent.futures.Executor, optional
        As for `zoo.coverage`. The table is the same with any.
    progressbar : bool
    **keywords
        Those of `zoo.fit`. Only the first quantity is found: the requirement's, or else the
        first of ``fractions``.

    Returns
    -------
    pandas.DataFrame
        By part: ``units`` and ``failures``; the ``estimate`` and ``at_least``, the number to sign,
        of the life that ``quantity`` and ``time_unit`` name; the ``verdict``, and any
        ``stress_limit``; ``problem``, which is empty or says why there is no number to sign,
        and then any ``provisional`` one; lesser ``cautions``; and what it ``rests_on``.

    Examples
    --------
    >>> import zoo
    >>> zoo.fit_each("snubbers", by="design", check=False).units.to_dict()
    {'Old': 52, 'New': 54}
    """
    found = dict(rows(data, by, keywords, executor, progressbar))
    return as_frame(found, by, keywords.get("solve_for") is not None)
