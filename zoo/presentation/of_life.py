"""The sheet of an answer about life, whether from failures or from readings."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

from zoo.analysis.answers import beyond, contrast
from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.signing import Signing
from zoo.analysis.checks.result import Check
from zoo.engine.calibration.bound import Calibrated
from zoo.engine.numerics.figures import b_name, down, timed
from zoo.models.common.ageing import AgeingModel
from zoo.observations.observations import Observations
from zoo.presentation import account, labels, sentences, tables, verdict, wording
from zoo.presentation.sheet import Lead, Sheet
from zoo.presentation.text import PrintedTable

if TYPE_CHECKING:
    from zoo.engine.record import Fit
    from zoo.presentation.plots.selection import Plot

ENDS = ("estimate", "lower", "upper")


def sheet(findings: Findings) -> Sheet:
    fitted, data, required = findings.fitted, findings.fitted.data, findings.question.require
    label, quantity, where = sentences.weakest(findings)
    outcome, requirement = findings.verdict.outcome if findings.verdict else None, []
    if required and outcome:
        said = " ".join([f"{outcome.capitalize()}.", *verdict.next_steps(findings)])
        requirement = [("Requirement", f"That {required}."), ("Verdict", said)]
    checked, lowest = sentences.of_checks(findings), findings.lowest
    lead = Lead(
        label,
        f"{quantity.title} {where}, with {findings.question.percent} confidence",
        findings.estimate(label),
        sentences.signed(findings, label),
        data.time_unit or "",
        "" if findings.problems else _to_sign(findings),
    )
    if (found := findings.compared) and (asked := findings.question.comparison):
        title = (
            f"the ratio of the {b_name(asked.fraction)} life of {' to that of '.join(asked.levels)}"
        )
        printed = down(found.bound, found.error, asked.least)
        to_sign = f"{printed}: the {findings.question.percent} lower bound on {title}."
        lead = Lead(asked.label, title, found.estimate, printed, "", to_sign)
        lowest, requirement = (
            lowest | {asked.label: found.bound},
            sentences.requirement(asked.text, outcome),
        )
    return Sheet(
        title=f"{data.kind_of_test} report"
        + (f": {sentences.title_of(data)}" if data.name else ""),
        headline=sentences.headline(findings),
        tone=sentences.tone(findings.problems, outcome),
        lead=lead,
        lowest=lowest,
        problems=findings.problems,
        cautions=findings.cautions,
        verdict=outcome,
        requirement=requirement,
        tables=list(tables.leading(findings)),
        rests_on=list(account.rests_on(findings)),
        statements=list(sentences.statements(findings)),
        evidence=sentences.evidence(data.notes, findings.problems, checked, bool(fitted.fit)),
        of_data=sentences.of_data(data),
        of_test=account.of_test(data),
        of_model=account.of_model(findings),
        of_bound=sentences.calibration(findings),
        meaning=account.meaning(findings),
        inputs=partial(inputs, data, findings.provenance),
        details=partial(_details, findings),
        plots=partial(_plots, findings),
        as_object=partial(_as_object, findings),
        stress_limit=findings.stress_limit,
    )


def _plots(findings: Findings) -> "Iterator[Plot]":
    # Matplotlib is slow to load.
    from zoo.presentation.plots.selection import plots

    return plots(findings)


def _details(findings: Findings, titled: bool) -> Iterator[str | PrintedTable]:
    fitted, model = findings.fitted, sentences.of_model(findings)
    yield f"The model is {labels.spaced(model) if titled else model}."
    yield from tables.details(findings, titled=titled)
    yield from dict.fromkeys(check.message for check in (findings.checks or {}).values())
    if fitted.fit:
        yield f"{fitted.fit.diagnosis} Seed {findings.seed}."
        yield from fitted.fit.diagnosis.problems
    if fitted.has_maximum:
        yield f"The log-likelihood at its maximum is {fitted.maximum.log_likelihood:.5f}."


def _to_sign(findings: Findings) -> str:
    (label, quantity, where), required = sentences.weakest(findings), findings.question.require
    if not findings.at_least[label] and not (required and findings.bound_as_required):
        return "None: the test shows nothing of this."
    if required is None:
        number = timed(sentences.signed(findings, label), findings.fitted.data.time_unit)
    else:
        number = verdict.number_to_sign(findings)
    what = f"lower bound on {quantity.title}"
    if required and required.kind == "reliability":
        what = f"upper bound on the share failed by {required.when}"
    elif required and required.kind == "fit":
        what = "upper bound on the failure rate"
    return f"{number}: the {findings.question.percent} {what} {where}."


def inputs(data: Observations, provenance: str) -> list[tuple[str, str]]:
    said = f"{data.name or 'The file'}, with SHA-256 {data.sha256}"
    if not data.sha256:
        rows = data.to_frame().to_csv(index=False, lineterminator="\n").encode(errors="replace")
        name, digest = sentences.title_of(data) or "The data", hashlib.sha256(rows).hexdigest()
        said = f"{name}: no file was read. As CSV, the rows have SHA-256 {digest}"
    return [("Input", said), *([("Record", provenance)] if provenance else [])]


def _link_of(model: AgeingModel) -> str | dict[str, str] | None:
    links = model.clock.formula.links
    return links if len(links) > 1 else next(iter(links.values()), None)


def how_signed(bound: Calibrated) -> dict[str, Any]:
    is_calibrated = not math.isnan(bound.at_least)
    return {"method": bound.method, "calibrated": is_calibrated, "mc_error": bound.mc_error}


def rivals(signing: Signing) -> dict[str, Any]:
    return {
        rival.name: {
            "has_answer": rival.model is not None,
            "plausible": rival.plausible,
            "behind": rival.behind,
            "weight": rival.weight,
            "at_least": {label: bound.bound for label, bound in rival.bounds.items()},
        }
        for rival in signing.rivals
    }


def checks(found: dict[str, Check] | None) -> dict[str, Any] | None:
    return found and {
        point: check.as_row() | {"message": wording.plain(check.message)}
        for point, check in found.items()
    }


def of_chains(fit: "Fit") -> dict[str, Any]:
    names = ("trusted", "divergences", "r_hat", "effective_draws")
    facts = {name: getattr(fit.diagnosis, name) for name in names}
    return {"seed": fit.sampler["seed"], "diagnostics": facts | {"verdict": str(fit.diagnosis)}}


def _as_object(findings: Findings) -> dict[str, Any]:
    fitted, model, data, signing = (
        findings.fitted,
        findings.fitted.model,
        findings.fitted.data,
        findings.signing,
    )

    def further(label: str) -> dict[str, float]:
        if label in findings.failure_rates_at_most:
            return {"at_most": findings.failure_rates_at_most[label]}
        if not label.removeprefix("component_").startswith(("b_life", "reliability")):
            return {}
        own = signing.named.bounds.get(label)
        return {"calibrated_at_least": own.at_least if own else math.nan}

    answer: dict[str, Any] = {
        "model": model.name,
        "prior": model.prior_name,
        "method": "mle" if fitted.method == "profile" else fitted.method,
        "units": data.units,
        "failures": fitted.failures,
        "condition": str(findings.use),
        "level": findings.question.level,
        "signed": {
            label: {
                "lifetime": None
                if fitted.needs_no_lifetime
                else (signing.setter(label).model or model).family.name,
                "link": _link_of(signing.setter(label).model or model),
                **how_signed(signing[label]),
            }
            for label in findings.at_least
        },
        "rivals": rivals(signing),
        "parameters": {
            label: asdict(bounds) | further(label) for label, bounds in findings.bounds.items()
        },
        "acceleration": {
            name: dict(zip(ENDS, x.tolist(), strict=False))
            for name, x in findings.acceleration.items()
        },
        "reading": list(map(wording.plain, data.notes)),
        "checks": checks(findings.checks),
        "shown_by_test": beyond.shown_by_test(fitted, findings.question),
        "other_links": findings.other_links,
        "reach": list(map(wording.plain, findings.reach)),
    }
    if (required := findings.question.require) and findings.verdict:
        answer["requirement"] = {
            "text": required.text,
            "verdict": findings.verdict.outcome,
            "bound": findings.bound_as_required,
            "margin": findings.verdict.margin,
            "life_at_most": findings.verdict.life_at_most,
            "more_time": findings.more_time.time if findings.more_time else None,
        }
    if (compared := findings.compared) and (asked := findings.question.comparison):
        bound = math.nan if findings.problems else compared.bound
        answer["requirement"] = {
            "text": asked.text,
            "verdict": findings.verdict and findings.verdict.outcome,
            "estimate": compared.estimate,
            "bound": bound,
            "margin": bound / asked.least,
        }
    if found := fitted.residuals:
        answer |= {
            "readings": len(data),
            "path": found.model.path.curve,
            "scatter": found.model.path.scatter,
        }
        for label, signed in answer["signed"].items():
            setter = signing.setter(label).model or model
            signed |= {
                "lifetime": setter.options.get("lifetime"),
                "path": getattr(setter, "path", found.model.path).curve,
            }
    if findings.limit:
        answer["stress_limit"] = findings.stress_limit
    if findings.contrasts:
        answer["contrasts"] = {
            name: {
                level: dict(zip(contrast.COLUMNS, row, strict=True)) for level, row in rows.items()
            }
            for name, rows in findings.contrasts.items()
        }
    if rate := findings.failure_rate_in_fit:
        answer["failure_rate_in_fit"] = rate
    if shares := findings.share_between_lots:
        answer["share_between_lots"] = dict(zip(ENDS, shares, strict=True))
    if findings.prediction:
        answer["predictions"] = {
            name: dict(zip(ENDS, row, strict=True))
            for name, row in findings.prediction.rows.items()
        }
        periods = zip(findings.prediction.by_horizon, findings.prediction.by_period, strict=False)
        answer["failures_by_period"] = {
            f"{time:.15g}": dict(zip(ENDS, row, strict=True)) for time, row in periods
        }
    if fitted.fit:
        answer |= of_chains(fitted.fit)
    elif fitted.has_maximum:
        answer["log_likelihood"] = fitted.maximum.log_likelihood
    return answer
