"""A requirement's verdict, the limit of a stress, and how much longer to test, in words."""

from collections.abc import Iterator

import numpy as np

from zoo.analysis.answers import more_time
from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.requirement import BILLION, Requirement
from zoo.analysis.answers.verdict import FAILED, NOT_SHOWN
from zoo.engine.numerics.figures import counted, down, percent_down, plain, timed, up
from zoo.models.lives.quantities import LifeQuantity
from zoo.observations.readings import Readings


def _requirement(findings: Findings) -> Requirement:
    assert findings.question.require is not None
    return findings.question.require


def number_to_sign(findings: Findings) -> str:
    """With its unit, in the requirement's own terms."""
    required, bound = _requirement(findings), findings.bound_as_required
    life = findings.signing[required.label]
    if required.kind == "reliability":
        error = findings.signing[LifeQuantity(findings.use, time=required.life).label].mc_error
        return f"{up(100 * (1 - bound), 100 * error, 100 * (required.fraction or 0))}%"
    if required.kind == "fit":
        error = bound * life.mc_error / life.bound if life.bound else 0.0
        return f"{up(bound, error, BILLION / required.time)} FIT"
    size = required.in_test_units
    return timed(down(bound / size, life.mc_error / size, required.time), required.unit)


def claim(findings: Findings, quantity: LifeQuantity, where: str) -> str:
    """What the test shows, as a sentence."""
    required, confidence = _requirement(findings), findings.question.percent
    number, comma = number_to_sign(findings), "," if "," in where else ""
    if required.kind == "reliability" and findings.bound_as_required > 0:
        return f"With {confidence} confidence, at most {number} fail by {required.when} {where}."
    if not findings.at_least[required.label]:
        return f"This test shows nothing of {quantity.title} {where} with {confidence} confidence."
    if required.kind == "fit":
        return f"With {confidence} confidence, the failure rate {where}{comma} is at most {number}."
    if np.isinf(findings.at_least[required.label]):
        return (
            f"With {confidence} confidence, too few units can ever fail {where} for there to be a "
            f"{quantity.title}, provided that the others never wear out."
        )
    if required.kind == "reliability":
        life = findings.signing[required.label]
        number = timed(down(life.bound, life.mc_error), findings.fitted.data.time_unit)
    return f"With {confidence} confidence, {quantity.title} {where}{comma} is at least {number}."


def _as_number(printed: str) -> float:
    return float(printed.split()[0].replace(",", ""))


def margin(findings: Findings, quantity: LifeQuantity) -> Iterator[str]:
    """Yield a sentence on the ratio of the two numbers as printed, if the test shows anything."""
    assert findings.verdict is not None
    required, life = _requirement(findings), findings.signing[findings.question.lead]
    if not 0 < findings.verdict.margin < np.inf:
        return
    if required.kind == "fit":
        ratio = BILLION / required.time / _as_number(number_to_sign(findings))
    else:
        size = required.in_test_units
        printed = down(life.bound / size, life.mc_error / size, required.time)
        ratio = _as_number(printed) / required.time
        if required.kind == "reliability" and findings.bound_as_required > 0:
            yield f"So too, {quantity.title} is at least {timed(printed, required.unit)}."
    factor = down(ratio, 0.01 * 10 ** np.floor(np.log10(ratio)), 1.0)
    yield f"The margin in life is a factor of {factor}, where 1 just meets it."


def _shortfall(findings: Findings, quantity: LifeQuantity) -> str:
    """The upper bound on life that decided a verdict of failed."""
    assert findings.verdict is not None
    required = _requirement(findings)
    life = findings.verdict.life_at_most / required.in_test_units
    if required.kind == "fit":
        return f"the failure rate is at least {down(BILLION / life)} FIT"
    return f"{quantity.title} is at most {timed(up(life), required.unit)}"


def headline(findings: Findings, quantity: LifeQuantity, where: str) -> str:
    assert findings.verdict is not None
    outcome, required = findings.verdict.outcome, _requirement(findings)
    said = f"has {outcome}" if outcome == FAILED else f"is {outcome}"
    sentences = [f"The requirement {required.text} {said}.", claim(findings, quantity, where)]
    sentences += margin(findings, quantity)
    if outcome == FAILED:
        shortfall = _shortfall(findings, quantity)
        sentences.append(f"With the same confidence {shortfall}, so the product falls short.")
    if findings.limit:
        sentences.append(limit(findings))
    return " ".join(sentences)


def stress(findings: Findings, value: float) -> str:
    """A value of the stress that was solved for, with its unit."""
    assert findings.limit is not None and findings.fitted.model.clock.links is not None
    return timed(plain(value), findings.fitted.model.clock.links.units[findings.limit.at])


def limit(findings: Findings) -> str:
    found, links = findings.limit, findings.fitted.model.clock.links
    assert found is not None and links is not None
    name = (
        "temperature" if links.each[found.at].unit and len(links) == 1 else links.columns[found.at]
    )
    harshest, mildest = (stress(findings, value) for value in found.searched)
    if found.value is None:
        return f"No {name} will do: it is shown nowhere from {harshest} to {mildest}."
    if found.value == found.searched[0]:
        return f"It is shown as far as {harshest}, the harshest {name} that was looked at."
    end = "highest" if found.higher_is_harsher else "lowest"
    return f"The {end} {name} at which it is shown is {stress(findings, found.value)}."


def next_steps(findings: Findings) -> Iterator[str]:
    """For a requirement that is neither shown nor failed."""
    verdict = findings.verdict
    is_short = verdict and verdict.outcome == NOT_SHOWN and not findings.problems
    if is_short and findings.question.require and isinstance(findings.fitted.data, Readings):
        yield "How much longer to test is not worked out for readings."
    if (further := findings.more_time) is None:
        return
    if not further.survivors:
        yield "No unit is still running, so only a test of more units could show it."
    elif further.time is None:
        yield (
            f"Running the survivors on would not show it, even for {more_time.MOST_LENGTHS} times "
            "the length of the test with no failure."
        )
    else:
        time = timed(plain(further.time), findings.fitted.data.time_unit)
        chance = ""
        if further.chance is not None:
            chance = f" The chance of that is {percent_down(further.chance)}."
        yield (
            f"It would be shown after a further {time} on test with no failure among the "
            f"{counted(further.survivors, 'survivor')}.{chance} Fix that length now: the "
            "confidence does not hold for a test that is extended again after each failure."
        )
