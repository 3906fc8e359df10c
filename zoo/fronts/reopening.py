"""The verb `load_answer`, and new questions put to a fit."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from zoo import arguments
from zoo.analysis.answers import recorded
from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.analysis.choice import ModelChoice
from zoo.analysis.profile_files import ProfileOfUse
from zoo.analysis.repeating import Recipe
from zoo.engine import tasks
from zoo.engine.model import Keywords
from zoo.errors import warn
from zoo.files import PathLike
from zoo.fronts import fitting, reopening_others
from zoo.presentation.answer import Answer
from zoo.presentation.life_answer import LifeAnswer

_FIRST_WITH_ANSWERS = 6
_ANEW = "These numbers were computed anew from a saved fit, and may differ from any signed before."
_WHOLE_PERIODS = "so a return k periods later has an age of k"


def load_answer(path: PathLike) -> Answer:
    """Open a saved answer, with the numbers that were signed. Nothing is computed again.

    A file that holds a fit alone, as those before format 6 do, is answered anew, and says so.

    Parameters
    ----------
    path : path-like
        From `zoo.Answer.save`, or from ``zoo fit --save``.

    Raises
    ------
    DataError
        If the file is damaged, or was changed after it was saved.
    """
    from zoo.engine.record import load_fit

    return answer_of(load_fit(path), {})


def answer_of(
    source: Any, keywords: Mapping[str, Any], progressbar: tasks.Watcher = False
) -> Answer:
    """Return the answer of a fit, an answer or a saved one, to its own question or another.

    The keywords that are not None are laid over those that it was asked with.
    """
    if isinstance(source, str | os.PathLike):
        from zoo.engine.record import load_fit

        source = load_fit(source)
    if other := reopening_others.answer_of(
        source, keywords, progressbar, partial(answer_of, keywords={})
    ):
        return other
    if isinstance(source, LifeAnswer):
        fitted, seed, saved = source._findings.fitted, source._findings.seed, None
        asked = source._findings.question.to_saved()
        command, recipe = source._command, source._recipe
    else:
        fitted = Fitted.of(source)
        record = fitted.record
        seed = record.sampler["seed"] if record else arguments.FIXED_SEED
        asked, saved = _asked_of(fitted), _saved_answer(fitted)
        command, recipe = record.command if record else [], Recipe.of_fit(fitted)

    question = _question(fitted, asked, keywords)
    is_the_same = question == _question(fitted, asked, {})
    if is_the_same and isinstance(source, LifeAnswer):
        return source
    if is_the_same and saved:
        findings = recorded.from_json(fitted, question, *saved)
        for caution in findings.cautions:
            warn(caution)
        answer = LifeAnswer(findings, command, recipe)
        answer._digest = saved[1]
        return answer
    was_answered = fitted.record and (fitted.record.format < _FIRST_WITH_ANSWERS or saved)
    findings = Findings.of(_current(fitted, seed, progressbar), question, seed, progressbar)
    return LifeAnswer(replace(findings, provenance=_ANEW if was_answered else ""), command, recipe)


def _question(fitted: Fitted, asked: Keywords, keywords: Mapping[str, Any]) -> Question:
    given = {name: keywords.get(name) for name in Question.keywords()}
    use = ProfileOfUse.of(given["use_profile"], keywords.get("duty_cycle"))
    given["use_profile"] = use.for_test(fitted.model, fitted.data)
    return Question.from_saved(asked, given).for_test(fitted.model, fitted.data)


def _saved_answer(fitted: Fitted) -> tuple[Keywords, str] | None:
    """Return the findings that a file holds, and its digest."""
    from zoo.engine.record import verified_digest

    if fitted.record is None or not (saved := fitted.record.json("answer", {})):
        return None
    return saved, verified_digest(fitted.record.idata)


def _asked_of(fitted: Fitted) -> Keywords:
    """Return the saved question. An older one is reworded to keep the meaning that it had."""
    if (record := fitted.record) is None:
        return {}
    if record.format >= _FIRST_WITH_ANSWERS or not (text := record.question.get("require")):
        return record.question
    text = re.sub(r"(?<![\d,])[1-9]\d{0,2}\.\d{3}(?![\d,])", r"\g<0>0", text)
    text = re.sub("(?i)^L", "B", text)
    text = text if fitted.model.lifetime.memoryless else re.sub("(?i)^MTBF", "MTTF", text)
    return record.question | {"require": text}


def _current(fitted: Fitted, seed: int, progressbar: tasks.Watcher) -> Fitted:
    """Return an older fit as it is, unless its data are now taken in another way."""
    record, model, data = fitted.record, fitted.model, fitted.data
    if record is None or record.format >= _FIRST_WITH_ANSWERS:
        return fitted
    if any(re.search(_WHOLE_PERIODS + r"(?: \(| \+ 1, since)", note) for note in data.notes):
        doubt = (
            "This warranty table was aged in whole periods when it was saved, which makes the "
            "failure rate seem to rise. Fit the table itself again, with this file as `like`."
        )
        doubted = data.replace(doubts=[*data.doubts, doubt])
        return replace(fitted, problem=replace(fitted.problem, data=doubted))
    is_unchanged = model.as_fitted(data) is data and not model.guide().improper(data)
    if is_unchanged or not fitted.fit or model.prior_is_own or record.additions:
        return fitted
    request = fitting.Request.of({"random_seed": seed})
    choice = ModelChoice(data, model.name, model.keywords_now)
    return fitting.fitted_to(choice, request, progressbar)
