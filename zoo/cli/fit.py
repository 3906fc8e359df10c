"""The work of `zoo fit` and `zoo report`."""

import json
import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from zoo import arguments
from zoo.cli import flags, requests, terminal, wording
from zoo.cli.requests import Subject
from zoo.errors import DataError, ReadingWarning, warn
from zoo.files import HTML, NETCDF, Kind, check_destination
from zoo.inference.mle import BOUNDS
from zoo.inference.settings import POINTWISE_LIMIT, Settings
from zoo.models import catalogue
from zoo.models.problem import Problem
from zoo.numerics.figures import plain
from zoo.reporting.answer import Answer
from zoo.reporting.basis import Basis

STRICT = 3
_METHODS = ("nuts", "exact", "mle", "lindley")


@dataclass(frozen=True)
class Outputs:
    report: str | None = None
    save: str | None = None
    json: bool = False

    def check(self, *sources: str | None) -> None:
        taken = [Path(each).expanduser().resolve() for each in sources if each]
        wanted: list[tuple[str | None, Kind]] = [(self.report, HTML), (self.save, NETCDF)]
        for path, kind in wanted:
            if path and check_destination(path) in taken:
                raise DataError(
                    f"Cannot write {path}: this command reads or writes that file already."
                )
            taken += [check_destination(path, kind)] if path else []


def fit(
    reading: flags.Reading,
    testing: flags.Testing,
    modelling: flags.Modelling,
    fitting: flags.Fitting,
    asking: flags.Asking,
    outputs: Outputs,
) -> None:
    question, method = requests.question(asking), _method(fitting)
    settings = Settings.of(
        fitting.draws, fitting.chains, fitting.seed, fitting.tune, fitting.target_accept
    )
    asked = {
        "save": (outputs.save, ["nuts"]),
        "horizon": (question.horizon, ["nuts", "exact"]),
        "report": (outputs.report, ["nuts", "exact", "mle", "profile"]),
        "times": (question.times, ["nuts", "exact", "mle", "profile"]),
    }
    for name, (value, methods) in asked.items():
        if value and method not in (None, *methods):
            raise DataError(f'`{name}` needs the draws of `method="nuts"`.')
    outputs.check(reading.source, testing.profiles)
    with terminal.collected_warnings() as cautions:
        subject = Subject.of(reading, testing, modelling)
        terminal.describe(subject, outputs.json)
        model = catalogue.kind(subject.model).for_data(subject.data, **subject.keywords)
        problem = (Problem.for_maximum if method in ("mle", "profile") else Problem.of)(
            model, subject.data
        ).announced()
        method = method or ("exact" if model.bounds_only(subject.data) else "nuts")
        if outputs.save and method != "nuts":
            raise DataError(
                "No unit failed, so there are no draws for `save` to keep. `report` keeps the "
                "bounds."
            )
        seeded = replace(fitting, seed=settings.seed) if method == "nuts" else fitting
        command = ["zoo", "fit", *requests.spelled(reading, testing, modelling, seeded)]
        basis = (
            _sampled(problem, settings, fitting.draws is None, outputs, command)
            if method == "nuts"
            else Basis(problem, method)
        )
        answer = Answer.of(
            basis, question, fitting.seed, terminal.is_watched() and not outputs.json
        )
        _deliver(answer, command, outputs, cautions, asking.strict)


def report(saved: str, page: str | None, asking: flags.Asking) -> None:
    from zoo.inference.record import open_fit

    question, basis = requests.question(asking), Basis.of(open_fit(saved))
    outputs = Outputs(page or str(Path(saved).with_suffix(".html")))
    outputs.check(saved)
    assert basis.fit is not None
    with terminal.collected_warnings() as cautions:
        for doubt in basis.data.doubts:
            warn(doubt, ReadingWarning)
        for caution in (*basis.problem.cautions, *basis.fit.diagnosis.problems):
            warn(caution)
        answer = Answer.of(basis, question, progressbar=terminal.is_watched())
        _deliver(answer, basis.fit.command, outputs, cautions, asking.strict)


def _method(fitting: flags.Fitting) -> str | None:
    method = fitting.method and arguments.choice("method", fitting.method, _METHODS)
    if fitting.bounds is None:
        return method
    if method not in (None, "mle"):
        raise DataError('`bounds` is for `method="mle"`.')
    return "profile" if arguments.choice("bounds", fitting.bounds, BOUNDS) == "profile" else "mle"


def _sampled(
    problem: Problem, settings: Settings, extend: bool, outputs: Outputs, command: list[str]
) -> Basis:
    problem.require_posterior()
    from zoo.inference import sample
    from zoo.inference.record import Fit
    from zoo.models.graph import build

    pointwise = bool(outputs.save) and problem.data.units <= POINTWISE_LIMIT
    if outputs.save and not pointwise:
        terminal.say(
            f"With over {POINTWISE_LIMIT:,} units, the saved fit leaves out the pointwise groups "
            "that LOO and the predictive plots need.",
            aside=True,
        )
    idata, diagnosis = sample.fit(
        build(problem), settings, extend, terminal.is_watched() and not outputs.json, pointwise, {}
    )
    idata.attrs["zoo_command"] = json.dumps(command)
    found = Fit(idata, diagnosis)
    return Basis(found.problem, "nuts", found)


def _deliver(
    answer: Answer, command: list[str], outputs: Outputs, cautions: list[str], strict: bool
) -> None:
    """The files come first, so that nothing that befalls standard output can cost them."""
    done = []
    try:
        if outputs.save and answer.basis.fit:
            from zoo.inference.record import save

            save(answer.basis.fit.idata, outputs.save)
            done.append(f"Saved the fit in {outputs.save}")
        if outputs.report:
            from zoo.reporting.report import write

            write(answer, outputs.report, command, wording.reword)
            done.append(f"Wrote the report to {outputs.report}")
    finally:
        warned = bool(cautions)
        if outputs.json:
            terminal.as_json(_as_object(answer) | {"warnings": cautions})
        else:
            _show_tables(answer)
        for line in done:
            terminal.say(line, aside=outputs.json)
        if not outputs.json:
            _show_verdict(answer, cautions)
    if strict and warned:
        terminal.flush_warnings(cautions)
        raise SystemExit(STRICT)


def _as_object(answer: Answer) -> dict[str, Any]:
    basis, model, data = answer.basis, answer.basis.model, answer.basis.data
    ends = ("estimate", "lower", "upper")
    found: dict[str, Any] = {
        "model": model.name,
        "prior": model.prior_name,
        "method": "mle" if basis.method == "profile" else basis.method,
        "units": data.units,
        "failures": data.failures,
        "condition": model.condition,
        "level": answer.question.level,
        "parameters": {
            label: asdict(each)
            | (
                {"calibrated_at_least": answer.calibrated_bound(label)}
                if label.removeprefix("component_").startswith(("b_life", "reliability"))
                else {}
            )
            for label, each in answer.bounds.items()
        },
        "acceleration": {
            name: dict(zip(ends, each.tolist(), strict=False))
            for name, each in answer.factors.items()
        },
        "reading": list(map(wording.plain, data.notes)),
        "checks": answer.checks
        and {
            point: asdict(each) | {"message": wording.plain(each.message)}
            for point, each in answer.checks.items()
        },
        "headline": answer.headline(),
        "calibration": answer.calibration(),
        "reach": list(map(wording.plain, answer.reach)),
    }
    if answer.predictions:
        found["predictions"] = {
            name: dict(zip(ends, each, strict=True)) for name, each in answer.predictions.items()
        }
    if basis.fit:
        diagnosis = basis.fit.diagnosis
        facts = {
            name: getattr(diagnosis, name)
            for name in ("trusted", "divergences", "r_hat", "effective_draws")
        }
        return found | {
            "seed": basis.fit.sampler["seed"],
            "diagnostics": facts | {"verdict": str(diagnosis)},
        }
    return found | (
        {} if basis.method == "exact" else {"log_likelihood": basis.maximum.log_likelihood}
    )


def _show_tables(answer: Answer) -> None:
    basis, percent = answer.basis, answer.question.percent
    prior = f", {basis.model.prior_name} prior" * (basis.is_posterior or basis.method == "lindley")
    terminal.say(
        f"{basis.model.name}, {basis.model.family.title} life{prior}: {answer.method}", "bold"
    )
    heads = ["Estimate", f"Two-sided {percent} from", "to"]

    def row(name: str, values: Any, size: int = 3) -> list[str]:
        return [name, *map(answer.figure, list(values)[:size])]

    terminal.table(
        ["Parameter", *heads],
        [row(name, vars(each).values()) for name, each in answer.parameters().items()],
    )
    if answer.factors:
        terminal.table(
            ["Acceleration factor at", *heads], [row(*each) for each in answer.factors.items()]
        )
    terminal.table(
        [
            f"Life {basis.model.condition}",
            *heads,
            f"One-sided {percent}, at least",
            "Calibrated at least",
        ][: 5 + bool(answer.calibrated)],
        [
            row(title, vars(each).values(), 4)
            + ["" if math.isnan(bound) else answer.figure(bound)] * bool(answer.calibrated)
            for title, each, bound in answer.lives()
        ],
    )
    if found := answer.predictions:
        further = f"Survivors failing within {plain(answer.question.horizon or 0)} more"
        counts = [further, answer.figure(found["failures"][0]), *map(plain, found["failures"][1:])]
        terminal.table(
            ["Prediction", *heads], [row("Life of one new unit", found["new_life"]), counts]
        )
    if basis.method not in ("nuts", "exact"):
        terminal.say(f"The log-likelihood at its maximum is {basis.maximum.log_likelihood:.5f}.")


def _show_verdict(answer: Answer, cautions: list[str]) -> None:
    terminal.say("")
    terminal.say(answer.headline(), "bold red" if answer.misfits else "bold")
    # A doubt about the file belongs beside the answer, even when that is piped elsewhere.
    for doubt in map(wording.plain, answer.basis.data.doubts):
        terminal.say(f"Warning: {doubt}", "yellow")
        cautions[:] = [each for each in cautions if each != doubt or not terminal.is_watched()]
    for line in filter(None, [answer.calibration(), *answer.reach]):
        terminal.say(wording.plain(line))
    terminal.flush_warnings(cautions)
    for each in answer.verdicts():
        terminal.say(f"{each.subject}: {each.text}", "bold red" if each.grave else "")
