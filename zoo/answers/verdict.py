"""Whether a test shows a requirement, and if not, whether it shows the opposite."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from zoo.answers import intervals, search, signing
from zoo.answers.fitted import Fitted
from zoo.answers.intervals import Bounds
from zoo.answers.question import Question
from zoo.answers.signing import Signing
from zoo.lives.calibration import FromAbove, Hopeful
from zoo.lives.classical import binomial
from zoo.lives.classical.bounds import by_chi_square
from zoo.lives.model import LifeModel
from zoo.models.problem import Problem

SHOWN, NOT_SHOWN, FAILED = "shown", "not shown", "failed"


@dataclass(frozen=True)
class Verdict:
    outcome: str
    margin: float
    """The number to sign over the life that is required."""
    is_met: bool
    """By that number, whatever the checks say."""


def judge(
    fitted: Fitted,
    question: Question,
    signed: Signing,
    own: dict[str, Bounds],
    contradicted: bool,
    seed: int,
) -> Verdict:
    """Every kind of requirement is judged as a claim on one life, so equal claims fare alike."""
    assert question.require is not None
    life, required = signed[question.lead].bound, question.require.life
    if search.log_margin(life, question) >= 0:
        return Verdict(NOT_SHOWN if contradicted else SHOWN, life / required, True)
    failed = any(
        not any(_may_meet(fitted, question, signed, label, seed))
        for label in question.leading(fitted.model)
        if not own[label].estimate >= required
    )
    return Verdict(FAILED if failed else NOT_SHOWN, life / required, False)


def _may_meet(
    fitted: Fitted, question: Question, signed: Signing, label: str, seed: int
) -> Iterator[bool]:
    """For each contender that counts: whether its upper bound on life meets the requirement."""
    assert question.require is not None
    required, from_above = question.require.life, 1 - question.level
    quantity = question.leading(fitted.model)[label]
    if fitted.needs_no_lifetime:
        yield binomial.life_at_most(fitted.model, fitted.test, quantity, question.level) >= required
        return
    if fitted.method != "nuts" and (standard := signing.standard_bound(fitted)):
        upper = replace(standard, from_above=True)
        yield not fitted.data.failures or by_chi_square(upper, quantity, from_above) >= required
        return
    models: list[LifeModel] = [fitted.model]
    models += [rival.model for rival in signed.rivals if rival.model and rival.weight]
    for model in models:
        problem, is_named = Problem(model, fitted.data, ()), model is fitted.model
        if fitted.method != "nuts":
            theirs = Fitted(problem, fitted.method)
            upper_bound = intervals.bounds(theirs, replace(question, level=from_above))[label]
            yield not upper_bound.at_least < required
            continue
        fit = fitted.fit if is_named else None
        chains, changed = (fit.pooled, bool(fit.additions)) if fit else (None, False)
        calibration = FromAbove(problem, from_above, seed, chains, changed)
        hopeful = Hopeful(**vars(question.leading(model)[label]))
        if question.calibrate or calibration.has_chi_square:
            yield calibration.exceeds(hopeful, required)
        else:
            yield not np.less(calibration.posterior_bound(hopeful), required)
