"""Whether a test shows a requirement, and if not, whether it shows the opposite."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from zoo.answers import intervals, search, signing
from zoo.answers.fitted import Fitted
from zoo.answers.intervals import Bounds
from zoo.answers.question import Question
from zoo.answers.signing import Signing
from zoo.lives.ageing import AgeingModel
from zoo.lives.calibration import Hopeful
from zoo.lives.classical import binomial
from zoo.lives.classical.bounds import bound_on
from zoo.lives.classical.chi_square import ChiSquare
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
        yield (
            binomial.life_at_most(fitted.life_model, fitted.test, quantity, question.level)
            >= required
        )
        return
    if fitted.method != "nuts" and (standard := signing.standard_bound(fitted)):
        # With no failure, or no change, nothing bounds life from above.
        yield not (isinstance(standard, ChiSquare) and fitted.data.on_test.failures) or (
            bound_on(replace(standard, from_above=True), quantity, from_above) >= required
        )
        return
    models: list[AgeingModel] = [fitted.model]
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
        calibration = model.calibration(from_above=True)(problem, from_above, seed, chains, changed)
        hopeful = Hopeful(**vars(question.leading(model)[label]))
        if question.calibrate or calibration.has_chi_square:
            yield calibration.exceeds(hopeful, required)
        else:
            yield not np.less(calibration.posterior_bound(hopeful), required)
