"""The test, the model and what was assumed, for a reader who is no statistician."""

from collections.abc import Iterator

import numpy as np

from zoo.analysis.answers import gate, reach
from zoo.analysis.answers.findings import Findings
from zoo.analysis.checks.departures import left_out
from zoo.engine.backend import NUMPY
from zoo.engine.numerics.figures import b_name, counted, figure, in_percent, plain, timed
from zoo.messages import CUT, LEFT_OUT, is_about
from zoo.models.common.regression import known
from zoo.models.common.regression.formula import degrees
from zoo.models.common.regression.terms import Linked
from zoo.models.wear.model import WearModel
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.observations import Observations
from zoo.observations.readings import Readings
from zoo.presentation import sentences

_MOST_CONDITIONS = 6
LIKE_THOSE_IN_USE = "The units tested are like those in use, and fail in the same ways."
OWN_PRIOR = "The prior or the terms that you added are right."
NOT_CHECKED = "As you chose, the model was not checked against the data."
NOT_CALIBRATED = (
    "As you chose, the bound is not calibrated, so it may hold less often than it claims."
)


def _conditions(data: Observations) -> str:
    if data.stress is None:
        return ""
    names = stresses.names(data.stress)
    units, tested = plans.units_of(data.plan, names), np.unique(stresses.table(data.stress), axis=0)
    if len(tested) > _MOST_CONDITIONS or (len(names) > 1 and len(tested) > 2):
        ends = (
            stresses.in_words(list(row), names, units) for row in (tested.min(0), tested.max(0))
        )
        return f" at {len(tested):,} conditions, from {' to '.join(ends)},"
    listed = sentences.listed([stresses.in_words(row, names, units) for row in tested])
    return f" at {'' if any(units) else 'the stress '}{listed}"


def of_test(data: Observations) -> str:
    longest = timed(plain(float(f"{data.time.max():.6g}")), data.time_unit)
    failures = data.on_test.failures
    outcome = f"{f'{failures:,}' if failures else 'none'} failed"
    if isinstance(data, Readings):
        outcome = (
            "each was measured once"
            if data.destructive
            else f"gave {counted(len(data), 'reading')}"
        )
    ran = f"{counted(data.units, 'unit')} ran{_conditions(data.on_test)}"
    text = f"{ran} for up to {longest}, and {outcome}."
    if phrases := plans.describe(data.plan):
        text += f" The plan: {'; '.join(phrases)}."
    return text + (f" Source: {data.credit}." if data.credit else "")


def _laws(findings: Findings) -> Iterator[str]:
    fitted, clock = findings.fitted, findings.fitted.model.clock
    for at, (term, _) in enumerate(clock.speed.by_column):
        if not isinstance(term, Linked):
            continue
        assert clock.links is not None
        name = clock.links.columns[term.reads[0]]
        name = "temperature" if term.link.unit and name == "stress" else name
        text = f"Life depends on {name} by {term.link.title}"
        if not (fitted.model.components or fitted.bounds_only):
            slope = figure(clock.speed.coefficients(NUMPY, fitted.centre)[0, at])
            if term.link.unit:
                text += f", with an activation energy of {slope} eV"
            elif term.link.name == "power":
                text += f", with an exponent of {slope}"
        yield f"{text}."


def _criterion(findings: Findings) -> Iterator[str]:
    if isinstance(model := findings.fitted.model, WearModel):
        name = getattr(findings.fitted.data, "value_name", None)
        yield f"A unit has failed when its reading{f' ({name})' if name else ''} {model.criterion}."


def _of_wear(findings: Findings) -> Iterator[str]:
    if (found := findings.fitted.residuals) is None:
        return
    model = found.model
    yield from _criterion(findings)
    what = {"plain": "reading", "log": "reading's log", "reciprocal": "reading's reciprocal"}
    power = figure(float(np.exp(found.values.log_power.item())))
    yield f"The {what[model.path.curve]} changes as age to the power {power}."
    if model.setting.destructive:
        yield "Lives differ as much as the readings scatter."
    else:
        yield f"Each unit wears at its own rate, and lives are {model.family.title}."


def of_model(findings: Findings) -> str:
    model, clock = findings.fitted.model, findings.fitted.model.clock
    if findings.fitted.needs_no_lifetime:
        return " ".join([*_criterion(findings), "No model was fitted: the bound counts survivors."])
    title = model.lifetime.title
    life = f"the {title} distribution" if title.startswith(model.family.title) else title
    life = life.replace(" with a threshold distribution", " distribution, with a threshold")
    whose = f"Life from each cause ({', '.join(model.components)})" if model.components else "Life"
    parts = [*_of_wear(findings)] or [f"{whose} follows {life}."]
    parts += _laws(findings)
    also = {
        "Only a share of the units can ever fail.": model.lifetime.immune,
        "Each step of stress speeds up ageing by a factor of its own.": (
            model.plan.change_times and not clock.links
        ),
        f"Life differs with {' and '.join(clock.factor_names)}.": clock.factors,
        f"The whole formula is {clock.formula}.": any(
            degrees(term).total() > 1 for term in clock.formula.terms
        ),
        "The scatter of lives changes with the conditions.": clock.shape,
        f"Life differs from one {clock.lots and clock.lots.name} to another.": clock.lots,
    }
    return " ".join([*parts, *(sentence for sentence, holds in also.items() if holds)])


def _of_stress(findings: Findings) -> Iterator[str]:
    fitted, use = findings.fitted, findings.use
    clock = fitted.model.clock
    if clock.pieces or use.is_varied:
        yield "Damage adds up over changes of stress."
    if fitted.needs_no_lifetime:
        if clock.speed.ordered[known.unknown_columns(fitted.model.beliefs, clock.speed)].any():
            yield (
                "A stress that is harsher than use is no kinder; no more credit is taken for it, "
                "and survivors of a milder stress do not count."
            )
    elif clock.links and not (reach.conditions(fitted) == use.visited[:, None]).all(2).any(1).all():
        yield "The same law of stress holds from test to use."


def _of_form(findings: Findings) -> Iterator[str]:
    fitted, model, signing = findings.fitted, findings.fitted.model, findings.signing
    if fitted.needs_no_lifetime:
        if lots := model.clock.lots:
            yield f"Units are taken as independent, though those of one {lots.name} may be alike."
        if pooled := left_out(model):
            yield f"Units in use are the same mix of {' and '.join(pooled)} as those tested."
    elif fitted.residuals:
        yield (
            "Units fail by this wear alone, and keep to their path beyond the last reading: no new "
            "mechanism starts. Sudden failures are not covered by these readings."
        )
    elif model.lifetime.memoryless:
        yield "The failure rate does not change with age."
    elif model.lifetime.immune:
        yield "The units that are not weak never wear out."
    elif not signing.rivals:
        yield f"Life follows the {model.family.title} distribution, and no other was allowed for."
    elif not fitted.data.on_test.failed.all():
        yield "No new way of failing sets in after the ages that were tested."
    setter = signing.setter(findings.question.lead)
    own, theirs = (one.bounds[findings.question.lead].method for one in (signing.named, setter))
    if theirs == "uncalibrated" != own:
        yield f"The {setter.title} rival lowers the bound, and could not itself be calibrated."


def _chosen(findings: Findings) -> Iterator[str]:
    """What the user chose, in place of what would have been checked."""
    fitted, question = findings.fitted, findings.question
    yield from sentences.known(findings)
    if fitted.model.prior_is_own or (fitted.fit and fitted.fit.additions):
        yield OWN_PRIOR
    if not question.check:
        yield NOT_CHECKED
    uncalibrated = findings.signing[question.lead].method == "uncalibrated"
    if uncalibrated and gate.is_calibration_waived(fitted, question):
        yield NOT_CALIBRATED


def rests_on(findings: Findings) -> Iterator[str]:
    """Yield what was assumed and could not be tested, after any units that were left out."""
    notes = findings.fitted.data.notes
    yield from (note for note in notes if is_about(note, CUT) or is_about(note, LEFT_OUT))
    yield LIKE_THOSE_IN_USE
    for sentences_of in (_of_stress, _of_form, _chosen):
        yield from sentences_of(findings)
    yield from findings.reach


def confidence(level: float) -> str:
    return (
        f"“With {in_percent(level)} confidence” means that a bound found in this way is too "
        f"hopeful in about {in_percent(round(1 - level, 14))} of such tests, or fewer."
    )


def meaning(findings: Findings) -> str:
    """Of the terms in the headline."""
    question = findings.question
    text = confidence(question.level)
    if question.require and question.require.kind == "fit":
        return f"One FIT is one failure in a billion hours. {text}"
    if question.asks_mean or (question.require and question.require.kind == "reliability"):
        return text
    fraction = question.all_fractions[0]
    return f"{b_name(fraction)} life is the age by which {in_percent(fraction)} fail. {text}"
