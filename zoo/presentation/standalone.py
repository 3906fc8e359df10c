"""The answer under a model that brings its own quantities, words and plots."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.analysis.answers import recorded
from zoo.analysis.answers.question import band
from zoo.analysis.answers.signing import Signing
from zoo.analysis.answers.standalone import Query, Result
from zoo.analysis.answers.verdict import FAILED
from zoo.analysis.checks.result import Check
from zoo.analysis.repeating import Precedent, Recipe
from zoo.engine import tasks
from zoo.engine.backend import NUMPY
from zoo.engine.model import Keywords
from zoo.engine.numerics.figures import down, figure, in_percent, timed, up
from zoo.engine.parameters import flatten
from zoo.engine.problem import Problem
from zoo.errors import DataError
from zoo.messages import CUT, LEFT_OUT, is_about, options
from zoo.models import catalogue
from zoo.observations.observations import Observations
from zoo.presentation import account, of_life, sentences, wording
from zoo.presentation.answer import Answer
from zoo.presentation.sheet import Lead, Sheet
from zoo.presentation.text import PrintedTable
from zoo.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr

    from zoo.presentation.plots.selection import Plot
    from zoo.presentation.reports.blocks import Block


class StandaloneAnswer(Answer):
    def __init__(self, result: Result, command: list[str] | None, recipe: Recipe) -> None:
        super().__init__(_sheet(result))
        self._result, self._command, self._recipe = result, command or [], recipe
        self.data, self.idata = result.problem.data, result.fit.idata

    @cached_property
    def model(self) -> "pm.Model":
        """The PyMC model that was named."""
        from zoo.engine.sampling.graph import build

        return build(self._result.problem)

    @property
    def checks(self) -> "pd.DataFrame | None":
        from zoo.analysis.checks.check import as_frame

        return None if self._result.checks is None else as_frame(self._result.checks)

    @property
    def _precedent(self) -> Precedent:
        return Precedent(self._recipe.keywords | self._result.query.asked, self.data)

    def _remedy_in_words(self, remedy: Keywords) -> str:
        return f"Fit again with {wording.in_words(options(remedy))}"

    def _end_of_report(self, file: str) -> "Iterator[Block]":
        from zoo.presentation.reports import appendix

        asked = self._result.query.asked
        given = "".join(f", {k}={x!r}" for k, x in (self._recipe.keywords | asked).items())
        code = f"zoo.fit(data{given}).report({file!r})"
        if self._command:
            code = wording.joined([*self._command, *wording.flags(asked), "--report", file])
        if isinstance(self.data, Observations):
            yield from appendix.of_data(self.data)
        yield from appendix.to_repeat(self._result.fit.versions, code)

    def _as_saved(self) -> "xr.DataTree":
        from zoo.engine.record import annotate

        result, tree = self._result, self._result.fit.idata.copy()
        if result.problem.model.saved(self.data) is None:
            raise DataError(f"{result.problem.model.name} does not say how it is saved.")
        kept = {k: getattr(result, k) for k in ("signing", "checks", "problems", "verdict")}
        answer = recorded.as_json(kept | {"version": __version__, "at_least": self.at_least})
        keywords, question = self._recipe.to_json(), result.query.asked
        annotate(tree, question=question, keywords=keywords, command=self._command, answer=answer)
        return tree


def of_record(tree: Any, asked: Keywords, progressbar: tasks.Watcher) -> StandaloneAnswer:
    """Return the answer that a fit holds; or if it holds none, or is asked another, find one."""
    from zoo.engine.record import Fit, verified_digest

    fit: Any = Fit(tree, catalogue.kind)
    model, data, saved = fit.model, fit.data, recorded.with_messages(fit.json("answer", {}))
    problem, digest = Problem(model, data, tuple(fit.cautions)), saved and verified_digest(tree)
    query = Query.of(fit.question | asked, model.name)
    recipe = Recipe(fit.json("keywords", {}) or {"model": model.name, **model.options})
    if not saved or query != Query.of(fit.question, model.name):
        return StandaloneAnswer(Result.of(problem, fit, query, progressbar), fit.command, recipe)
    named, *rivals = (
        recorded.contender_from(own, own["model"] and model.changed(data, own["changes"]))
        for own in (saved["signing"]["named"], *saved["signing"]["rivals"])
    )
    checks = saved["checks"] and {point: Check(**one) for point, one in saved["checks"].items()}
    found = (
        Signing(named, rivals),
        checks,
        recorded.problems_from(saved["problems"]),
        saved["verdict"],
    )
    result = Result(problem, fit, query, *found, recorded.provenance(saved, digest))
    return StandaloneAnswer(result, fit.command, recipe)


def _printed(result: Result, label: str) -> str:
    demand, signed = result.demand, result.signing[label]
    meets = demand.least if demand and demand.label == label else np.inf
    return down(signed.bound, signed.mc_error, meets)


def _headline(result: Result, label: str, estimate: float) -> str:
    if result.problems:
        return sentences.withheld(result.problems, result.query.require)
    target, percent = result.targets[label], in_percent(result.query.level)
    text = (
        f"{target.title} is {timed(estimate, target.unit)}, and with {percent} confidence at least "
        f"{timed(_printed(result, label), target.unit)}."
    )
    if result.verdict is None:
        return text
    verb = "has" if result.verdict == FAILED else "is"
    return f"The requirement {result.query.require} {verb} {result.verdict}. {text}"


def _of_bound(result: Result, label: str) -> str:
    signing, setter = result.signing, result.signing.setter(label)
    text = setter.bounds[label].message or "The bound is the posterior's, and was not calibrated."
    if not signing.rivals:
        return text
    counted = 1 + sum(bool(rival.weight) for rival in signing.rivals)
    among = f"It is the lowest among {counted} plausible models"
    among = among if counted > 1 else "The data make no rival model plausible"
    return f"{text} {among}, and the {setter.title} sets it."


def _rests_on(result: Result) -> Iterator[str]:
    model, data = result.problem.model, result.problem.data
    notes = getattr(data, "notes", ())
    yield from (note for note in notes if is_about(note, CUT) or is_about(note, LEFT_OUT))
    yield account.LIKE_THOSE_IN_USE
    yield from model.assumptions(data, result.outcome)
    if model.prior_is_own or result.fit.additions:
        yield account.OWN_PRIOR
    yield from [] if result.query.check else [account.NOT_CHECKED]
    yield from [] if result.query.calibrate else [account.NOT_CALIBRATED]


def _parameters(result: Result) -> dict[str, np.ndarray]:
    model = result.problem.model
    with np.errstate(over="ignore"):
        draws = flatten(model.variables(NUMPY, result.fit.pooled), model.coords)
    return {label: np.quantile(x, band(result.query.level)) for label, x in draws.items()}


def _details(result: Result, titled: bool) -> Iterator[str | PrintedTable]:
    titles = {p.name: p.title for p in result.problem.model.parameters} if titled else {}
    yield PrintedTable(
        ["Parameter", "Estimate", f"Two-sided {in_percent(result.query.level)} from", "to"],
        [
            [titles.get(label, label), figure(middle), down(low), up(high)]
            for label, (middle, low, high) in _parameters(result).items()
        ],
    )
    lead, signing = next(iter(result.targets)), result.signing
    if signing.rivals:
        yield PrintedTable(
            ["Under each model (not to sign)", "Log-likelihood behind the best", "At least"],
            [
                [
                    one.title,
                    f"{one.behind:.2f}",
                    down(x.bound, x.mc_error) if (x := one.bounds.get(lead)) else "",
                ]
                for one in (signing.named, *signing.rivals)
                if one.model
            ],
        )
    yield from (check.message for check in (result.checks or {}).values())
    yield f"{result.fit.diagnosis} Seed {result.fit.sampler['seed']}."


def _plots(result: Result) -> "Iterator[Plot]":
    from zoo.presentation.plots.selection import Plot

    pictures = result.problem.model.pictures(result.problem.data, result.outcome)
    return (Plot(*picture) for picture in pictures)


def _as_object(result: Result, signed: list[str]) -> dict[str, Any]:
    model, data, signing = result.problem.model, result.problem.data, result.signing
    rows = _parameters(result) | {k: result.quantiles(k, band(result.query.level)) for k in signed}
    found = {
        "model": model.name,
        "prior": model.prior_name,
        "method": "nuts",
        "units": getattr(data, "units", None),
        "failures": getattr(data, "failures", None)
        if isinstance(data, Observations)
        else int(model.batch(data).events()[0]),
        "level": result.query.level,
        "signed": {
            label: {
                "lifetime": signing.setter(label).model.options.get("lifetime"),
                "form": signing.setter(label).name,
                **of_life.how_signed(signing[label]),
            }
            for label in signed
        },
        "rivals": of_life.rivals(signing),
        "parameters": {
            k: dict(zip(of_life.ENDS, x.tolist(), strict=True)) for k, x in rows.items()
        },
        "reading": list(map(wording.plain, getattr(data, "notes", ()))),
        "checks": of_life.checks(result.checks),
        **of_life.of_chains(result.fit),
    }
    if demand := result.demand:
        bound = math.nan if result.problems else signing[demand.label].bound
        found["requirement"] = {
            "text": result.query.require,
            "verdict": result.verdict,
            "bound": bound,
            "margin": bound / demand.least,
        }
    return found if result.problems else found | model.further_figures(data, result.outcome)


def _sheet(result: Result) -> Sheet:
    model, data, outcome = result.problem.model, result.problem.data, result.outcome
    signed = [label for label, target in result.targets.items() if target.is_signed]
    estimates = {label: float(result.quantiles(label, [0.5])[0]) for label in signed}
    label, target, percent = signed[0], result.targets[signed[0]], in_percent(result.query.level)
    subject, printed = target.title[0].lower() + target.title[1:], _printed(result, label)
    is_table = isinstance(data, Observations)
    checks = "NOT CHECKED." if result.checks is None else "the data cannot test it."
    checks = sentences.by_outcome(result.checks.values()) if result.checks else checks
    head = "Provisional, not to sign" if result.problems else "At least"
    rows = [
        [one.title + f" ({one.unit})" * bool(one.unit), figure(estimates[k]), _printed(result, k)]
        for k, one in result.targets.items()
        if one.is_signed
    ]
    own_tables = () if result.problems else model.tables(data, outcome)
    return Sheet(
        title=f"{model.kind_of_test} report"
        + (f": {sentences.title_of(data)}" if is_table and data.name else ""),
        headline=_headline(result, label, estimates[label]),
        tone=sentences.tone(result.problems, result.verdict),
        lead=Lead(
            label,
            f"{subject}, with {percent} confidence",
            estimates[label],
            printed,
            target.unit,
            f"{timed(printed, target.unit)}: the {percent} lower bound on {subject}.",
        ),
        lowest={label: result.signing[label].bound for label in signed},
        problems=result.problems,
        cautions=list(result.problem.cautions),
        verdict=result.verdict,
        requirement=sentences.requirement(result.query.require, result.verdict),
        tables=[
            PrintedTable(["Quantity", "Estimate", f"{head} ({percent})"], rows),
            *(PrintedTable(heads, rest) for heads, *rest in own_tables),
        ],
        rests_on=list(_rests_on(result)),
        statements=[*model.remarks(data, outcome), *filter(None, [result.provenance])],
        evidence=sentences.evidence(getattr(data, "notes", ()), result.problems, checks, True),
        of_data=sentences.of_data(data) if is_table else [model.of_test(data).removesuffix(".")],
        of_test=model.of_test(data),
        of_model=f"The model is the {model.form}.",
        of_bound=_of_bound(result, label),
        meaning=account.confidence(result.query.level),
        inputs=partial(of_life.inputs, data, result.provenance) if is_table else list,
        details=partial(_details, result),
        plots=partial(_plots, result),
        as_object=partial(_as_object, result, signed),
    )
