"""The findings in words. The terminal, the notebook, the page and the report all say these."""

from collections.abc import Iterable, Iterator

import numpy as np

from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.gate import Objection
from zoo.analysis.answers.signing import Contender, Signing
from zoo.analysis.answers.verdict import FAILED, SHOWN
from zoo.analysis.checks.result import Check
from zoo.engine.numerics.figures import (
    b_name,
    counted,
    down,
    figure,
    in_percent,
    percent,
    plain,
    timed,
    up,
)
from zoo.messages import CONVERGENCE, MISFIT, READING, is_about, joined
from zoo.models.common.regression.roles import Role
from zoo.models.lives import weak_spots
from zoo.models.lives.quantities import LifeQuantity
from zoo.observations import datasets
from zoo.observations import plan as plans
from zoo.observations.observations import Observations
from zoo.presentation import verdict
from zoo.presentation.sheet import Evidence

METHODS = {
    "nuts": "posterior medians by NUTS",
    "exact": "posterior medians in closed form",
    "mle": "maximum likelihood with Wald bounds",
    "profile": "maximum likelihood with likelihood-ratio bounds",
    "lindley": "Lindley's approximate posterior means",
}
_MOST_CONTRASTS = 5
_ENDLESS = (
    " The model takes it that only weak units ever fail, and that nearly all of those have failed "
    "by that age. That does not mean that a survivor lasts for ever: it says nothing of wear-out."
)


def title_of(data: Observations) -> str:
    """A bundled set's name is a code name, and a file's is the user's own."""
    name = data.name or ""
    return name.replace("_", " ") if data.credit and name in datasets.index() else name


def of_data(data: Observations) -> list[str]:
    """How many units and failures, and then how the data were read."""
    name, unit = (
        f"{title_of(data)}: " if data.name else "",
        f"; times in {data.time_unit}" if data.time_unit else "",
    )
    source = [f"Source: {data.credit}."] if data.credit else []
    planned = [f"Plan: {'; '.join(phrases)}."] if (phrases := plans.describe(data.plan)) else []
    return [
        f"{name}{data.tally}{unit}",
        *source,
        *data.notes,
        *planned,
    ]


def method(findings: Findings) -> str:
    fitted = findings.fitted
    if fitted.needs_no_lifetime:
        return "not fitted; binomial bounds, which need no lifetime"
    if fitted.bounds_only and fitted.residuals:
        return "the likelihood ratio's lower bounds, with no clear change"
    if fitted.bounds_only:
        return "classical lower bounds" + ("" if fitted.failures else ", with no failure")
    return METHODS[fitted.method]


def of_model(findings: Findings) -> str:
    fitted, model = findings.fitted, findings.fitted.model
    prior = (
        f", {model.prior_title} prior" if fitted.is_posterior or fitted.method == "lindley" else ""
    )
    title = model.lifetime.title
    life = f"{title} life" if title == model.family.title else f"life {title}"
    life = model.form.title if fitted.residuals else life
    return f"{model.name}, {life}{prior}: {method(findings)}"


def signed(findings: Findings, label: str) -> str:
    """The number to sign or the provisional one, rounded down to the digits that hold."""
    bound, required = findings.lowest[label], findings.question.require
    if bound == np.inf and findings.fitted.model.lifetime.immune:
        return "never"
    meets = np.inf
    if required and (quantity := findings.question.quantities(findings.fitted.model).get(label)):
        if quantity.label == required.label:
            meets = required.life
        elif quantity.time == required.life and required.fraction:
            meets = 1 - required.fraction
    return down(bound, findings.signing[label].mc_error, meets)


def weakest(findings: Findings) -> tuple[str, LifeQuantity, str]:
    """At the level that has the lowest bound: the lead's label, its quantity, and its use."""
    quantities = findings.question.leading(findings.fitted.model)
    label = min(quantities, key=findings.lowest.__getitem__)
    where = str(quantities[label].use)
    if findings.use.open_factors:
        where += f", the lowest of the {len(findings.use.by_level())} levels"
    return label, quantities[label], where


def headline(findings: Findings) -> str:
    if findings.problems:
        return withheld(findings.problems, findings.question.asked.get("require"))
    label, quantity, where = weakest(findings)
    if findings.compared:
        return comparison(findings)
    if findings.verdict:
        text = verdict.headline(findings, quantity, where)
    else:
        text = _life_and_bound(findings, label, where)
    parts = [text + _existence(findings), *_forecast(findings)]
    return " ".join(parts if findings.verdict else parts[::-1])


def _forecast(findings: Findings) -> Iterator[str]:
    if not (findings.prediction and findings.prediction.by_horizon):
        return
    *_, (horizon, (expected, low, high)) = findings.prediction.by_horizon.items()
    what = "failures under warranty" if findings.question.warranty else "failures"
    about = plain(round(expected)) if expected >= 10 else f"{expected:.2g}"
    yield (
        f"Expect about {about} {what} within a further "
        f"{timed(plain(horizon), findings.fitted.data.time_unit)}, and with "
        f"{findings.question.percent} confidence from {plain(low)} to {plain(high)}."
    )


def comparison(findings: Findings) -> str:
    found, asked = findings.compared, findings.question.comparison
    assert found is not None and asked is not None
    verb, (over, under) = "has" if found.outcome == FAILED else "is", asked.levels
    return (
        f"The requirement {asked.text} {verb} {found.outcome}. The {b_name(asked.fraction)} life "
        "of "
        f"{over} is {figure(found.estimate)} times that of {under}, and with "
        f"{findings.question.percent} confidence at least "
        f"{down(found.bound, found.error, asked.least)} times."
    )


def withheld(problems: tuple[Objection, ...], required: str | None) -> str:
    """Return the headline of an answer that has problems."""
    first, *others = problems
    parts = ["There is no number to sign yet.", first.text]
    if others:
        verb = "are" if others[1:] else "is"
        parts.append(f"There {verb} {counted(len(others), 'more problem')}.")
    if required:
        parts.append(f"Until then, the requirement {required} is not shown.")
    return joined(" ", parts)


def requirement(text: str | None, outcome: str | None) -> list[tuple[str, str]]:
    """Return the report's rows on a requirement, if there is one."""
    return (
        [("Requirement", text), ("Verdict", f"{outcome.capitalize()}.")] if text and outcome else []
    )


def tone(problems: tuple[Objection, ...], outcome: str | None) -> str:
    """Return that of the headline."""
    tones = {None: "answer", SHOWN: "shown", FAILED: "grave"}
    return "grave" if problems else tones.get(outcome, "warning")


def _life_and_bound(findings: Findings, label: str, where: str) -> str:
    fitted, question = findings.fitted, findings.question
    estimate, unit = findings.bounds[label].estimate, fitted.data.time_unit
    subject = f"{b_name(question.all_fractions[0])} life {where}{',' if ',' in where else ''}"
    confident = (
        f"with {question.percent} confidence at least {timed(signed(findings, label), unit)}"
    )
    if fitted.bounds_only:
        few = "Too few units failed for an" if fitted.failures else "No unit failed, so there is no"
        if fitted.residuals:
            few = "That bound is not calibrated. The readings show no clear change, so there is no"
        elif fitted.method == "binomial":
            few = "That is what the test showed by itself, with no model and so no"
        text = f"{subject} is {confident}. {few} estimate."
        if not findings.at_least[label]:
            text = f"This test shows nothing of {subject} with {question.percent} confidence."
    elif fitted.model.lifetime.immune and np.isinf(estimate):
        bounded = np.isfinite(findings.at_least[label])
        text = f"{subject} probably does not exist{f'; it is {confident}' if bounded else ''}."
    else:
        text = f"{subject} is {timed(estimate, unit)}, and {confident}."
    return text


def _existence(findings: Findings) -> str:
    fitted, fraction = findings.fitted, findings.question.all_fractions[0]
    if not fitted.model.parameters.is_free(Role.SUSCEPTIBLE) or fitted.bounds_only:
        return ""
    if findings.use.age:
        return _ENDLESS if np.isinf(findings.bounds[findings.question.lead].estimate) else ""
    never = (
        f"fewer than {in_percent(fraction)} of units can ever fail, and so there is no "
        f"{b_name(fraction)} life"
    )
    if not fitted.is_posterior:
        sure = findings.bounds["susceptible"].lower > fraction
        return "" if sure else f" Within its bounds on susceptible, it may be that {never}."
    chance = 1 - weak_spots.chance_above(*fitted.problem.of_lives(), fitted.draws, fraction)
    return f" The chance is {percent(min(chance, 0.999))} that {never}." if chance > 0 else ""


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _among_many(signing: Signing, setter: Contender) -> Iterator[str]:
    """Yield sentences on contenders that are too many to name."""
    every = [signing.named, *signing.rivals]
    counted_in = [one for one in every if one.plausible or one is signing.named]
    if not any(setter is one for one in counted_in):
        yield (
            f"The {setter.title} lowers it, but only part of the way to its own bound: the "
            "data make that model unlikely without ruling it out."
        )
    elif len(counted_in) > 1:
        yield (
            f"It is the lowest among the {len(counted_in)} models that the data make "
            f"plausible, and the {setter.title} sets it."
        )
    elif signing.rivals:
        yield f"The {setter.title} sets it: the data make no other model plausible."
    if not signing.named.plausible:
        best = min((one for one in every if one.model), key=lambda one: one.behind)
        yield (
            f"The {signing.named.title} is itself implausible: the data are over ten times as "
            f"likely under the {best.title}."
        )


def calibration(findings: Findings) -> str:
    """Where the headline's bound comes from."""
    signing, lead = findings.signing, findings.question.lead
    sentences = [signing[lead].message or "The bound is the method's own, and was not calibrated."]
    setter = signing.setter(lead)
    if findings.fitted.residuals or findings.fitted.model.setting.open_links:
        return " ".join([*sentences, *_among_many(signing, setter)])
    if setter is not signing.named and not setter.plausible:
        sentences.append(
            f"The {setter.title} life lowers it, but only part of the way to its own bound: the "
            "data make that life unlikely without ruling it out."
        )
    elif setter.only_for_mean:
        sentences.append(
            "The exponential life sets it: most units outlived the test, and a failure rate that "
            "fell during the test cannot be taken to go on falling."
        )
    elif plausible := [rival.title for rival in signing.rivals if rival.plausible]:
        among = listed([signing.named.title, *plausible])
        sentences.append(
            f"It is the lowest among the {among} lives, and the {setter.title} sets it."
        )
    elif ruled_out := [rival.title for rival in signing.rivals if rival.model]:
        sentences.append(
            f"The {signing.named.title} life sets it: the data make the {listed(ruled_out)} "
            "implausible."
        )
    if not signing.named.plausible:
        best = min(
            (rival for rival in signing.rivals if rival.behind >= 0), key=lambda one: one.behind
        )
        sentences.append(
            f"The {signing.named.title} life that was named is itself implausible: the data are "
            f"over ten times as likely under the {best.title}."
        )
    if findings.question.rivals and findings.fitted.model.options.get("mixture"):
        sentences.append("A mixture has no rivals, so those that were named are set aside.")
    if left_out := [rival.title for rival in signing.rivals if rival.model is None]:
        sentences.append(
            f"Left out, since these data give no answer under it: the {listed(left_out)} life."
        )
    return " ".join(sentences)


def statements(findings: Findings) -> Iterator[str]:
    """What else the numbers say, after the headline."""
    question, unit = findings.question, findings.fitted.data.time_unit
    yield from verdict.next_steps(findings)
    yield from findings.advice
    if findings.compared:
        yield (
            "The bound on the ratio is the lowest among the plausible lifetimes, with a common "
            f"shape and with one for each level. It is set by this one: {findings.compared.setter}."
        )
    if question.components_too:
        yield (
            "The life for one cause is what units would have if every other cause were removed. "
            "Removing just one can lift life no higher than that of the weakest that remains."
        )
    asks_rate = question.require is not None and question.require.kind == "fit"
    if (fit := findings.failure_rate_in_fit) and not (asks_rate or findings.problems):
        likely = f"{figure(fit['estimate'])} FIT, and " if np.isfinite(fit["estimate"]) else ""
        error = findings.signing[question.lead].mc_error / findings.at_least[question.lead]
        yield (
            f"The failure rate is {likely}with {question.percent} confidence at most "
            f"{up(fit['at_most'], error * fit['at_most'])} FIT (failures in a billion hours)."
        )
    yield from findings.without_lifetime
    for label, most in findings.failure_rates_at_most.items():
        if label.startswith("failure_rate") and not fit:
            rate = findings.estimate(label)
            likely = f"about {figure(rate)}, and " if np.isfinite(rate) else ""
            yield (
                f"{findings.life_titles[label]}: {likely}with {question.percent} confidence at "
                f"most {up(most)}, with time in {unit or 'the same unit'}."
            )
    for name, ratios in findings.contrasts.items():
        reference, *others = ratios
        for level in others[:_MOST_CONTRASTS]:
            estimate, lower, upper, longer = ratios[level]
            chance = (
                ""
                if np.isnan(longer)
                else f"; the chance that it is longer is {percent(np.clip(longer, 1e-3, 0.999))}"
            )
            yield (
                f"With {name} {level}, {b_name(question.all_fractions[0])} life is "
                f"{figure(estimate)} times that with {reference} ({question.percent} interval "
                f"{down(lower)} to {up(upper)}){chance}."
            )
    if (shares := findings.share_between_lots) and (lots := findings.fitted.model.clock.lots):
        between, low, high = map(percent, shares)
        yield (
            f"Of the scatter in log life, {between} lies between one {lots.name} and another "
            f"({question.percent} interval {low} to {high})."
        )
    if implied := findings.fitted.model.clock.implied:
        yield (
            f"The formula was given {listed(list(implied))} too. Without the terms that make up a "
            "product or a square, the answer would depend on the unit of stress or the order "
            "of rows."
        )
    if findings.prediction:
        yield findings.prediction.assumed
    if findings.provenance:
        yield findings.provenance


def known(findings: Findings) -> Iterator[str]:
    model = findings.fitted.model
    values = [f"{p.all_labels[at]} = {plain(x)}" for p in model.parameters for at, x in p.known]
    values += [f"{b.label} from {plain(b.low)} to {plain(b.high)}" for b in model.beliefs]
    if values and model.options.keys() & {"known", "shape"}:
        yield f"These were given as known: {', '.join(values)}."


def evidence(
    notes: Iterable[str], problems: tuple[Objection, ...], checks: str, was_sampled: bool
) -> list[Evidence]:
    kinds = {problem.kind for problem in problems}
    if READING in kinds:
        reading = "IN DOUBT: a question on the table is still open."
    elif any(is_about(note, "column") for note in notes):
        reading = "no doubt was found; check the notes on how the file was read."
    else:
        reading = "no file of yours was read."
    settled = "it did NOT converge." if CONVERGENCE in kinds else "it converged."
    return [
        Evidence("Reading", reading, READING in kinds),
        Evidence("Model", checks, MISFIT in kinds),
        *([Evidence("Computation", settled, CONVERGENCE in kinds)] if was_sampled else []),
    ]


def of_checks(findings: Findings) -> str:
    if findings.checks is None:
        return "NOT CHECKED."
    if findings.fitted.needs_no_lifetime and not any(x.subject for x in findings.checks.values()):
        return "none was fitted, so there is none to check."
    if findings.fitted.bounds_only and findings.fitted.residuals:
        return "with no clear change, the readings cannot test the path."
    return by_outcome(findings.checks.values())


def by_outcome(checks: Iterable[Check]) -> str:
    by_state: dict[str, list[str]] = {}
    for check in sorted(checks, key=lambda x: np.nan_to_num(x.p_value, nan=2)):
        if check.subject:
            by_state.setdefault(check.state, []).append(check.subject)
    return "; ".join(f"{state}: {', '.join(points)}" for state, points in by_state.items()) + "."
