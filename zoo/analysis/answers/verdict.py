"""Whether a test shows a requirement, and if not, whether it shows the opposite."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from zoo.analysis.answers import intervals, search, signing
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.intervals import Bounds
from zoo.analysis.answers.question import Question
from zoo.analysis.answers.signing import Signing
from zoo.models.common.ageing import AgeingModel
from zoo.models.lives.calibration import UpperQuantity
from zoo.models.lives.classical import binomial
from zoo.models.lives.classical.bounds import bound_on
from zoo.models.lives.classical.chi_square import ChiSquare
from zoo.models.problem import Problem

SHOWN, NOT_SHOWN, FAILED = "shown", "not shown", "failed"


@dataclass(frozen=True)
class Verdict:
    outcome: str
    margin: float = np.nan
    """The number to sign over the life that is required."""
    life_at_most: float = np.nan
    """If it has failed, the upper bound on life that decided that."""


def judge(
    fitted: Fitted, question: Question, signed: Signing, own: dict[str, Bounds] | None, seed: int
) -> Verdict:
    """Judge an answer that has passed the gate.

    Every kind of requirement is judged as a claim on one life, so equal claims fare alike.
    """
    assert question.require is not None
    life, required = signed[question.lead].bound, question.require.life
    if search.log_margin(life, question) >= 0:
        return Verdict(SHOWN, life / required)
    for label in (
        x for x in question.leading(fitted.model) if not (own and own[x].estimate >= required)
    ):
        highest = 0.0
        for bound in upper_bounds(fitted, question, signed, label, seed):
            if not (highest := np.maximum(highest, bound)) < required:
                break
        else:
            return Verdict(FAILED, life / required, float(highest))
    return Verdict(NOT_SHOWN, life / required)


def upper_bounds(
    fitted: Fitted, question: Question, signed: Signing, label: str, seed: int
) -> Iterator[float]:
    """Yield each contender's upper bound on life. One that meets the requirement is left rough."""
    assert question.require is not None
    required, from_above = question.require.life, 1 - question.level
    quantity = question.leading(fitted.model)[label]
    if fitted.needs_no_lifetime:
        yield binomial.life_at_most(fitted.model, fitted.counts, quantity, question.level)
        return
    if fitted.method != "nuts" and (standard := signing.standard_bound(fitted)):
        # With no failure, or no change, nothing bounds life from above.
        if isinstance(standard, ChiSquare) and fitted.failures:
            yield bound_on(replace(standard, from_above=True), quantity, from_above)
        else:
            yield np.inf
        return
    models: list[AgeingModel] = [fitted.model]
    models += [rival.model for rival in signed.rivals if rival.model and rival.weight]
    for model in models:
        problem, is_named = Problem(model, fitted.data, ()), model is fitted.model
        if fitted.method != "nuts":
            theirs = Fitted(problem, fitted.method)
            yield intervals.bounds(theirs, replace(question, level=from_above))[label].at_least
            continue
        fit = fitted.fit if is_named else None
        chains, changed = (fit.pooled, bool(fit.additions)) if fit else (None, False)
        calibration = model.calibration(from_above=True)(problem, from_above, seed, chains, changed)
        hopeful = UpperQuantity(**vars(question.leading(model)[label]))
        if question.calibrate or calibration.has_chi_square:
            yield calibration.bound(hopeful, required).bound
        else:
            yield calibration.posterior_bound(hopeful)
