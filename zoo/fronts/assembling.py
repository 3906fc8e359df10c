"""From the answers about some parts to that about their product."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from zoo import arguments
from zoo.analysis.answers import series
from zoo.analysis.answers.part import Part
from zoo.analysis.answers.question import Question
from zoo.engine import tasks
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.observations import time_units
from zoo.presentation.life_answer import LifeAnswer
from zoo.presentation.of_product import Assembly, ProductAnswer
from zoo.reader import typed

OF_PRODUCT = ("fractions", "times", "level", "require")
"""The keywords that ask about the product, and not about each part."""
_USAGE = re.compile(
    r"\s*([\d.][\d.,\s]*(?:e[-+]?\d+)?)\s*([^\d\s/].*?)\s*(?:/|\s(?:per|an?|each)\s)\s*(\D+?)\s*",
    re.IGNORECASE,
)


def question_of(keywords: Mapping[str, Any]) -> Question:
    asked = {name: keywords.get(name) for name in OF_PRODUCT}
    question = Question.of(asked | ({} if asked["fractions"] is not None else {"fractions": [0.1]}))
    if question.comparison:
        raise DataError("A comparison is of two levels in one fit, so give it to `zoo.fit`.")
    return question


def by_part(keyword: str, given: Any, names: list[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise DataError(f"`{keyword}` must go by the names of the parts: {', '.join(names)}.")
    found = {str(name): value for name, value in (given or {}).items()}
    for name in found.keys() - set(names):
        raise DataError(f"`{keyword}` names {name!r}, but the parts are {', '.join(names)}.")
    return found


def _usage(name: str, text: Any, own: str | None) -> tuple[float, str]:
    """Return how many of a part's own units pass in some period, and that period."""
    if not isinstance(text, str) or not (found := _USAGE.fullmatch(text)):
        example = Option("usage", {name: f"20000 {own or 'cycles'} per year"})
        raise DataError(Message(f"The `usage` of {name} must be written as in ", example, "."))
    amount = arguments.positive("usage", typed.number("usage", found[1].strip()))
    if own is None:
        raise DataError(
            f"The times of {name} have no unit. Fit that part again with a `time_unit`."
        )
    if (ratio := time_units.ratio(found[2], own)) is None:
        raise DataError(
            f"The `usage` of {name} is in {found[2]}, but it was tested in {own}, and the one does "
            "not convert to the other."
        )
    return amount * ratio, found[3]


def _paces(
    units: dict[str, str | None], usage: dict[str, Any]
) -> tuple[dict[str, float], str | None]:
    """Return each part's pace, and the product's unit: that of its parts, or else hours."""
    each: dict[str, tuple[float, str | None]] = {name: (1.0, unit) for name, unit in units.items()}
    each |= {name: _usage(name, text, units[name]) for name, text in usage.items()}
    direct = [unit for name, unit in units.items() if name not in usage]
    unit = (direct or [period for _, period in each.values()])[0]
    in_hours = [one for _, one in each.values() if time_units.ratio(one or "", "h")]
    if in_hours and (
        not direct
        or any(time_units.ratio(x or "", unit or "") != 1 for x in direct)
        or not time_units.ratio(unit or "", "h")
    ):
        unit = "h"
    paces = {}
    for name, (amount, period) in each.items():
        if (ratio := time_units.ratio(unit or "", period or "")) is not None:
            paces[name] = amount * ratio
        elif not (unit and period):
            bare = name if period is None else next(k for k, x in units.items() if x is None)
            raise DataError(
                f"The times of {bare} have no unit, and others have. Fit that part again with a "
                "`time_unit`."
            )
        else:
            example = Option(
                "usage", {name: f"20000 {units[name]} per {'year' if unit == 'h' else unit}"}
            )
            raise DataError(
                Message(
                    f"The product's time is in {unit}, and that of {name} is in {period}, which "
                    "does not convert. Say how much it is used, as in ",
                    example,
                    ".",
                )
            )
    return paces, unit


def assembled(
    answers: Mapping[str, LifeAnswer],
    given: Keywords,
    question: Question,
    progressbar: tasks.Watcher = False,
) -> ProductAnswer:
    """``given`` may hold ``counts`` and ``usage``."""
    counts, usage = (by_part(key, given.get(key), list(answers)) for key in ("counts", "usage"))
    counts = {name: arguments.whole(f"counts[{name!r}]", x, 1) for name, x in counts.items()}
    paces, unit = _paces({name: one.data.time_unit for name, one in answers.items()}, usage)
    question = replace(question, require=question.require and question.require.for_product(unit))
    parts = [
        Part(name, one._findings, question.level, counts.get(name, 1), paces[name])
        for name, one in answers.items()
    ]
    product = series.combined(parts, question, unit, progressbar)
    digests = {name: one._digest for name, one in answers.items()}
    return ProductAnswer(
        Assembly(answers, digests, {"counts": counts, "usage": usage}, question, product)
    )
