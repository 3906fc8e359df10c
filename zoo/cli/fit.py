"""The work of `zoo fit` and `zoo report`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zoo import arguments
from zoo.cli import options, terminal, wording
from zoo.cli.options import Values
from zoo.cli.steps import describe_data, draw, pose, sampler_facts
from zoo.errors import DataError, warn
from zoo.files import check_destination
from zoo.inference import exact, mle
from zoo.models.graph import Problem
from zoo.reporting import results
from zoo.reporting.results import Question, Result, figure

if TYPE_CHECKING:
    from zoo.inference.record import Fit

METHODS = {
    "nuts": "posterior medians by NUTS",
    "exact": "posterior medians in closed form",
    "mle": "maximum likelihood with Wald bounds",
    "lindley": "Lindley's approximate posterior means",
}
_NEED_DRAWS = ("report", "save", "times")


def fit(values: Values) -> None:
    method, question = arguments.choice("method", values["method"], METHODS), _question(values)
    for name in filter(values.get, _NEED_DRAWS if method != "nuts" else ()):
        raise DataError(f'`{name}` needs the draws of `method="nuts"`.')
    _check_outputs(values["source"], values["report"], values["save"])
    data, entry = options.data(values)
    describe_data(data, values["json"])
    with terminal.collected_warnings() as cautions:
        problem = pose(data, entry, values)
        more: Values = {}
        if method == "nuts":
            from zoo.inference.sample import POINTWISE_LIMIT

            pointwise = bool(values["save"]) and data.units <= POINTWISE_LIMIT
            sampled = draw(problem, values, pointwise=pointwise)
            result, more = results.of_draws(sampled, question), sampler_facts(sampled)
        else:
            result = Result(
                problem.model, data, question, _unsampled(method, problem, question, more)
            )
        if values["json"]:
            terminal.as_json(_as_object(result, method) | more | {"warnings": cautions})
        else:
            _show(result, method, more)
        if values["save"]:
            from zoo.inference.record import save

            save(sampled.idata, values["save"])
            terminal.say(f"Saved the fit in {values['save']}", aside=values["json"])
        if values["report"]:
            _write_report(sampled, values["report"], question, values["json"])


def report(values: Values) -> None:
    from zoo.inference.record import Fit, open_fit

    question, saved = _question(values), Fit(open_fit(values["saved"]))
    page = values["output"] or values["page"] or str(Path(values["saved"]).with_suffix(".html"))
    _check_outputs(values["saved"], page)
    with terminal.collected_warnings():
        for caution in saved.cautions:
            warn(caution)
        _show(results.of_draws(saved, question), "nuts", sampler_facts(saved))
        _write_report(saved, page, question, False)


def _question(values: Values) -> Question:
    fractions, times = (options.numbers(name, values[name]) for name in ("fractions", "times"))
    return Question.of(fractions, times, values["level"])


def _check_outputs(source: str, *paths: str | None) -> None:
    taken = [Path(source).expanduser().resolve()]
    for path in filter(None, paths):
        if (target := check_destination(path)) in taken:
            raise DataError(f"Cannot write {path}: this command reads or writes that file already.")
        taken.append(target)


def _unsampled(
    method: str, problem: Problem, question: Question, more: Values
) -> dict[str, results.Bounds]:
    if method == "exact":
        return results.of_exact(exact.ExactPosterior(problem, question.fractions), question)
    if method == "mle":
        found = mle.wald(problem, question.fractions)
    else:
        from zoo.inference import lindley

        found = lindley.approximate(problem, question.fractions)
        for message in lindley.breakdowns(found):
            warn(message)
    more["log_likelihood"] = found.log_likelihood
    return results.of_normal(found, question)


def _as_object(result: Result, method: str) -> Values:
    model, data = result.model, result.data
    return {
        "model": model.name,
        "prior": model.prior_name,
        "method": method,
        "units": data.units,
        "failures": data.failures,
        "condition": model.condition,
        "level": result.question.level,
        "parameters": {label: asdict(each) for label, each in result.bounds.items()},
    }


def _show(result: Result, method: str, more: Values) -> None:
    model, percent = result.model, result.question.percent
    prior = "" if method == "mle" else f", {model.prior_name} prior"
    terminal.say(f"{model.name}, {model.family.title} life{prior}: {METHODS[method]}", "bold")
    parameters, lives = result.split()
    heads = ["Estimate", f"{percent} lower", f"{percent} upper"]

    def rows(bounds: dict[str, results.Bounds], columns: int) -> list[list[str]]:
        return [
            [name, *map(figure, list(vars(each).values())[:columns])]
            for name, each in bounds.items()
        ]

    terminal.table(["Parameter", *heads], rows(parameters, 3))
    terminal.table([f"Life {model.condition}", *heads, "One-sided"], rows(lives, 4))
    terminal.say(result.sentence(), "bold")
    if "diagnostics" in more:
        style = "green" if more["diagnostics"]["trusted"] else "bold red"
        terminal.say(f"{more['diagnostics']['verdict']} Seed {more['seed']}.", style)
    if "log_likelihood" in more:
        terminal.say(f"The log-likelihood at its maximum is {more['log_likelihood']:.5f}.")


def _write_report(sampled: "Fit", path: str, question: Question, aside: Any) -> None:
    from zoo.reporting.report import write

    write(sampled, path, question, wording.reword)
    terminal.say(f"Wrote the report to {path}", aside=aside)
