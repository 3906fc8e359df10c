"""The gate: the one place that decides whether an answer can be signed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from zoo.analysis.answers import signing
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.analysis.answers.signing import Signing
from zoo.analysis.checks.result import Check
from zoo.engine.model import Keywords
from zoo.engine.numerics.figures import down, timed
from zoo.engine.problem import Problem
from zoo.engine.sampling.settings import TARGET_ACCEPT, Settings
from zoo.errors import ConvergenceWarning, MisfitWarning, ReadingWarning, WeakDataWarning
from zoo.messages import (
    CONVERGENCE,
    MISFIT,
    READING,
    UNCALIBRATED,
    Message,
    Option,
    is_about,
    joined,
    options,
)
from zoo.models.lives.classical.bounds import binomial
from zoo.models.lives.quantities import LifeQuantity

if TYPE_CHECKING:
    from zoo.engine.record import Fit

WARNINGS: dict[str, type[Warning]] = {
    READING: ReadingWarning,
    MISFIT: MisfitWarning,
    CONVERGENCE: ConvergenceWarning,
    UNCALIBRATED: WeakDataWarning,
}
"""From each kind of problem to the warning that Python raises for it."""


@dataclass(frozen=True)
class Objection:
    """One of an answer's ``problems``: a reason why it has no number to sign.

    Attributes
    ----------
    kind : {"reading", "misfit", "convergence", "uncalibrated"}
    text : str
        What is wrong, and the step that settles it.
    remedy : dict or None
        That step as keywords of `zoo.fit`, to lay over those given; None if it needs your answer.
    """

    kind: str
    text: str
    remedy: Keywords | None = None


def problems(
    fitted: Fitted,
    question: Question,
    signed: Signing,
    checks: dict[str, Check] | None,
    cautions: list[str],
) -> tuple[Objection, ...]:
    """List all that stands in the way of signing, in the order in which to settle it."""
    found = [Objection(READING, doubt) for doubt in fitted.data.doubts]
    found += _of_computation(fitted, signed, cautions)
    found += _of_checks(checks)
    found += [Objection(MISFIT, text, {"ordered": False}) for text in _about(cautions, MISFIT)]
    found += [Objection(UNCALIBRATED, text) for text in _about(cautions, UNCALIBRATED)]
    found += _of_calibration(fitted, question, signed)
    return tuple(
        one if one.remedy or one.kind == READING else _or_count(one, fitted, question)
        for one in found
    )


def of_standalone(
    problem: Problem,
    fit: "Fit",
    signed: Signing,
    titles: dict[str, str],
    checks: dict[str, Check] | None,
    is_waived: bool,
) -> tuple[Objection, ...]:
    """Do the same for a model that brings its own quantities, whose ``titles`` go by label."""
    found = [Objection(READING, doubt) for doubt in getattr(problem.data, "doubts", ())]
    found += [*_of_chains(fit), *_of_checks(checks)]
    for label, title in titles.items():
        holds = signed.named.bounds[label].method != "uncalibrated" or is_waived
        if math.isnan(signed[label].bound) or not holds:
            found.append(
                Objection(
                    UNCALIBRATED, _not_calibrated(title[0].lower() + title[1:], signed, label)
                )
            )
            break
    step = problem.model.last_resort(problem.data)
    return tuple(
        one
        if one.remedy or one.kind in (READING, MISFIT)
        else Objection(one.kind, joined(" ", [one.text, step]))
        for one in found
    )


def of_comparison(fitted: Fitted, question: Question, obstacle: str) -> tuple[Objection, ...]:
    """``obstacle`` is any reason why the bound on a ratio could not be calibrated."""
    if not obstacle or is_calibration_waived(fitted, question):
        return ()
    text = f"Nothing shows that the bound on the ratio holds as often as it claims. {obstacle}"
    return (
        Objection(
            UNCALIBRATED,
            f"{text} With no `require`, each level gets its own bound.",
            {"require": None},
        ),
    )


def of_part(fitted: Fitted, question: Question, signed: Signing) -> Iterator[Objection]:
    """Yield what stands in the way of a further bound on a part of some product."""
    for label, quantity in question.quantities(fitted.model).items():
        if not is_accounted_for(fitted, question, signed, label):
            step = " Fit that part again with ", Option("method", "binomial"), "."
            yield Objection(
                UNCALIBRATED, Message(_not_calibrated(quantity.title, signed, label), *step)
            )


def of_product(by_part: dict[str, list[Objection]]) -> tuple[Objection, ...]:
    """A part's problem is the product's. Its remedy is for that part alone."""
    return tuple(
        Objection(one.kind, Message(f"For the part {name}: ", one.text))
        for name, found in by_part.items()
        for one in {one.text: one for one in found}.values()
    )


def _of_checks(checks: dict[str, Check] | None) -> Iterator[Objection]:
    for check in (checks or {}).values():
        if check.contradicted:
            yield Objection(MISFIT, check.message, check.remedy)


def _not_calibrated(title: str, signed: Signing, label: str) -> str:
    if math.isnan(signed[label].bound):
        return f"No bound on {title} could be found under this model."
    return Message(
        f"Nothing shows that the bound on {title} holds as often as it claims. ",
        signed.named.bounds[label].message,
    )


def _about(cautions: list[str], kind: str) -> list[str]:
    return [caution for caution in cautions if is_about(caution, kind)]


def _of_computation(fitted: Fitted, signed: Signing, cautions: list[str]) -> Iterator[Objection]:
    if any(bound.method != "binomial" for bound in signed.named.bounds.values()):
        yield from (Objection(CONVERGENCE, text) for text in _about(cautions, CONVERGENCE))
    yield from _of_chains(fitted.fit)


def _of_chains(fit: "Fit | None") -> Iterator[Objection]:
    if fit is None or fit.diagnosis.trusted:
        return
    usual, used = vars(Settings(target_accept=TARGET_ACCEPT)), fit.sampler
    names = ("draws", "chains", "tune", "target_accept")
    if lowered := [name for name in names if (used.get(name) or usual[name]) < usual[name]]:
        text = f"The computation did not converge. Leave out `{'` and `'.join(lowered)}`, so that "
        yield Objection(CONVERGENCE, f"{text}it runs for long enough.", dict.fromkeys(lowered))
    else:
        yield Objection(CONVERGENCE, "The computation did not converge on these data.")


def is_calibration_waived(fitted: Fitted, question: Question) -> bool:
    """Whether the user chose a bound that is not calibrated."""
    by_method = fitted.is_posterior and fitted.method == "exact"
    return (
        by_method or fitted.has_maximum or not question.calibrate or signing.is_subjective(fitted)
    )


def is_accounted_for(fitted: Fitted, question: Question, signed: Signing, label: str) -> bool:
    """Whether a bound was found, and either holds at its rate or is what the user chose."""
    holds = signed.named.bounds[label].method != "uncalibrated"
    return not math.isnan(signed[label].bound) and (
        holds or is_calibration_waived(fitted, question)
    )


def _of_calibration(fitted: Fitted, question: Question, signed: Signing) -> Iterator[Objection]:
    quantities = question.quantities(fitted.model)
    wanting = {
        label: quantity
        for label, quantity in quantities.items()
        if not is_accounted_for(fitted, question, signed, label)
    }
    if not wanting:
        return
    label, quantity = next(iter(wanting.items()))
    text = _not_calibrated(quantity.title, signed, label)
    if wanting.keys() & question.leading(fitted.model).keys():
        yield Objection(UNCALIBRATED, text)
    else:
        fewer = _without(question, list(wanting.values()))
        yield Objection(
            UNCALIBRATED,
            Message(text, " The rest can be signed, with ", options(fewer), "."),
            fewer,
        )


def _without(question: Question, quantities: list[LifeQuantity]) -> Keywords:
    """Return the keywords that ask for all but some quantities."""
    of_system = [one for one in quantities if one.cause is None]
    fewer: Keywords = {"components_too": False} if len(of_system) < len(quantities) else {}
    if fractions := {one.fraction for one in of_system} & set(question.fractions):
        fewer["fractions"] = [x for x in question.all_fractions if x not in fractions] or None
    if times := {one.time for one in of_system} & set(question.times):
        fewer["times"] = [x for x in question.times if x not in times] or None
    return fewer


def _or_count(objection: Objection, fitted: Fitted, question: Question) -> Objection:
    """Add the step that is always open: the bound that needs no model, with what it gives."""
    leading = list(question.leading(fitted.model).values())
    bound = min(binomial(fitted.model, fitted.counts, one, question.level)[0] for one in leading)
    step, life = Option("method", "binomial"), leading[0].title
    if bound:
        gain = f"signs what the test showed by itself: {life} of at least "
        gain += f"{timed(down(bound), fitted.data.time_unit)}."
    else:
        gain = f"signs what the test showed by itself, though that is nothing of {life}."
    remedy = {"method": "binomial"} | ({"bounds": None} if fitted.method == "profile" else {})
    text = Message(objection.text, " With no model, ", step, f" {gain}")
    return Objection(objection.kind, text, remedy)
