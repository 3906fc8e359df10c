"""The verb `in_series`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from zoo.analysis.answers.gate import WARNINGS
from zoo.analysis.choice import ModelChoice
from zoo.analysis.repeating import with_precedent
from zoo.engine import tasks
from zoo.engine.model import Keywords
from zoo.errors import DataError, ImproperPosteriorError, silently, warn
from zoo.fronts import assembling, fitting, many, reopening
from zoo.messages import Message
from zoo.presentation.answer import Answer
from zoo.presentation.life_answer import LifeAnswer
from zoo.presentation.of_product import ProductAnswer

_MOST_PARTS = 1000


def _of_table(
    data: Any, by: str, keywords: Keywords, progressbar: tasks.Watcher
) -> dict[str, Answer]:
    """Fit each part for one B-life. Its bounds at the product's times are found later."""
    parts, answers = many.parts_of(data, by, with_precedent(data, keywords)), {}
    if "" in parts:
        raise DataError(
            f"Some rows have no {by}, so they may be missing from any part. Fill in that column."
        )
    for name in tasks.tracked("Fitting each part", list(parts), progressbar):
        source, own = parts[name]
        try:
            request = fitting.Request.of(own | {"fractions": [0.1]})
            choice = ModelChoice.of(source, request.of_choice)
            answers[name] = fitting.answer(choice, request, pointwise=False, brief=True)
        except (DataError, ImproperPosteriorError) as error:
            raise type(error)(Message(f"For the part {name}: ", error)) from None
    return answers


def _opened(name: str, part: Any) -> Answer:
    if not isinstance(part, Answer | str | os.PathLike):
        raise DataError(
            f"The part {name} must be an answer or a saved one, not {type(part).__name__}."
        )
    return part if isinstance(part, Answer) else reopening.load_answer(part)


def answer(parts: Any, keywords: Keywords, progressbar: tasks.Watcher = False) -> Answer:
    rest = {name: value for name, value in keywords.items() if value is not None}
    question = assembling.question_of(rest)
    given, by = {name: rest.pop(name, None) for name in ("counts", "usage")}, rest.pop("by", None)
    rest = {name: value for name, value in rest.items() if name not in assembling.OF_PRODUCT}
    for name in rest.keys() & {"horizon", "solve_for", "warranty", "shipments", "components_too"}:
        raise DataError(f"A product in series cannot be asked for `{name}`.")
    with silently():
        if not isinstance(parts, Mapping):
            if by is None:
                raise DataError(
                    "Give the parts by name, or a table with `by`: the column that names each "
                    "row's part."
                )
            answers = _of_table(parts, by, rest | {"level": question.level}, progressbar)
        elif by or rest:
            name = "by" if by else next(iter(rest))
            raise DataError(
                f"These parts are fitted already, so `{name}` can change nothing. Leave it out."
            )
        elif not 0 < len(parts) <= _MOST_PARTS:
            raise DataError(f"There are {len(parts):,} parts; give 1 to {_MOST_PARTS:,}.")
        else:
            answers = {str(name): _opened(name, part) for name, part in parts.items()}
        found = assembling.assembled(*_flattened(answers, given), question, progressbar)
    for problem in found.problems:
        warn(problem.text, WARNINGS[problem.kind])
    return found


def _flattened(
    answers: dict[str, Answer], given: Keywords
) -> tuple[dict[str, LifeAnswer], Keywords]:
    """Put in the place of a part that is itself in series its own parts."""
    counts, usage = (
        assembling.by_part(key, given[key], list(answers)) for key in ("counts", "usage")
    )
    flat: dict[str, LifeAnswer] = {}
    for name, one in answers.items():
        if isinstance(one, LifeAnswer):
            flat[name] = one
        elif isinstance(one, ProductAnswer):
            inner, count, use = one._assembly, counts.pop(name, 1), usage.pop(name, None)
            if use and inner.given["usage"]:
                raise DataError(
                    f"The parts of {name} have their own `usage`, so it can take no other."
                )
            for own, part in inner.answers.items():
                flat[whole := f"{name}: {own}"] = part
                counts[whole] = count * inner.given["counts"].get(own, 1)
                if text := use or inner.given["usage"].get(own):
                    usage[whole] = text
        else:
            raise DataError(
                f"The answer for {name} gives no reliability over time, so it cannot be a part."
            )
    return flat, {"counts": counts, "usage": usage}


def in_series(
    parts: Any,
    *,
    by: str | None = None,
    counts: Mapping[str, int] | None = None,
    usage: Mapping[str, str] | None = None,
    fractions: Sequence[float] | None = None,
    times: Sequence[float] | None = None,
    require: str | None = None,
    level: float = 0.95,
    progressbar: bool = True,
    **keywords: Any,
) -> Answer:
    """Sign the life of a product that fails when any of its parts does.

    This is the command ``zoo series``. A part's problem is the product's.

    Parameters
    ----------
    parts : mapping, or a table
        From each part's name to its `Answer`, or to the path of a saved one. Or a table, as for
        `zoo.fit_each`, with ``by``.
    by : str, optional
        The column that names each row's part; or ``"sheet"``.
    counts : mapping, optional
        How many of a part the product has; by default one.
    usage : mapping, optional
        How much a part is used, as in ``"20000 cycles per year"`` or ``"8 hours per day"``.
    fractions, times, require, level : optional
        As in `zoo.fit`, but of the product; ``fractions`` is by default 0.1. Times are in the unit
        that the parts with no ``usage`` share, and else in hours.
    progressbar : bool
    **keywords
        For a table, those of `zoo.fit`.

    Returns
    -------
    Answer
        It also has ``parts``, a table with each one's ``share`` of the risk.

    Examples
    --------
    >>> import zoo
    >>> relay = zoo.fit(zoo.LifeData([1000], [False], count=[77]), lifetime="exponential")
    >>> board = zoo.in_series({"relay": relay}, counts={"relay": 4}, times=[100])
    >>> round(board.at_least["reliability[100.0]"], 4)
    0.9846
    """
    given = {name: x for name, x in locals().items() if name not in ("parts", "progressbar")}
    return answer(parts, given.pop("keywords") | given, progressbar)
