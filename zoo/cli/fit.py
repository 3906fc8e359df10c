"""The work of `zoo fit` and `zoo report`."""

from dataclasses import dataclass, replace
from pathlib import Path

from zoo import fitting, wording
from zoo.answers.basis import Basis
from zoo.answers.findings import Findings
from zoo.answers.question import Question
from zoo.cli import flags, requests, terminal
from zoo.engine.sampling.settings import POINTWISE_LIMIT
from zoo.errors import DataError, ReadingWarning, warn
from zoo.files import HTML, NETCDF, Kind, check_destination
from zoo.presentation import sentences, tables
from zoo.presentation.answer import Answer
from zoo.profile_files import ProfileOfUse
from zoo.subject import Subject

STRICT = 3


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
    sampling: flags.Fitting,
    asking: flags.Asking,
    outputs: Outputs,
) -> None:
    request = fitting.Request.of(requests.keywords(reading, testing, modelling, sampling, asking))
    if outputs.save:
        request.require("save", "nuts")
    if outputs.report:
        request.require("report", "nuts", "exact", "mle", "profile")
    outputs.check(reading.source, testing.profiles, asking.use_profile)
    with terminal.collected_warnings() as cautions:
        subject = Subject.of(requests.source(reading.source), request.of_subject)
        if reading.source == "-":
            subject = replace(subject, data=subject.data.replace(name="standard input"))
        terminal.describe(subject, outputs.json)
        if outputs.save and subject.data.failures and subject.data.units > POINTWISE_LIMIT:
            terminal.say(
                f"With over {POINTWISE_LIMIT:,} units, the saved fit leaves out the pointwise "
                "groups that LOO and the predictive plots need.",
                aside=True,
            )
        of_use = flags.Asking(use_profile=asking.use_profile, duty_cycle=asking.duty_cycle)
        seeded = replace(sampling, seed=request.settings.seed)
        command = ["zoo", "fit", *requests.spelled(reading, testing, modelling, seeded, of_use)]
        watched = terminal.is_watched() and not outputs.json
        answer = fitting.answer(
            subject, request, watched, pointwise=bool(outputs.save), command=command
        )
        _deliver(answer, outputs, cautions, asking)


def report(saved: str, page: str | None, asking: flags.Asking) -> None:
    from zoo.engine.record import load_fit

    given = requests.keywords(asking)
    profile = ProfileOfUse.of(asking.use_profile, given.pop("duty_cycle", None))
    basis = Basis.of(load_fit(saved))
    assert basis.record is not None
    given["use_profile"] = profile.for_test(basis.model, basis.data)
    question = Question.from_saved(basis.record.question, given)
    outputs = Outputs(page or str(Path(saved).with_suffix(".html")))
    outputs.check(saved)
    with terminal.collected_warnings() as cautions:
        for doubt in basis.data.doubts:
            warn(doubt, ReadingWarning)
        for caution in (
            *basis.problem.cautions,
            *(basis.fit.diagnosis.problems if basis.fit else ()),
        ):
            warn(caution)
        findings = Findings.of(basis, question, basis.record.sampler["seed"], terminal.is_watched())
        _deliver(Answer(findings, basis.record.command), outputs, cautions, asking)


def _deliver(answer: Answer, outputs: Outputs, cautions: list[str], asking: flags.Asking) -> None:
    """The files come first, so that nothing that befalls standard output can cost them."""
    done, findings = [], answer._findings
    try:
        if outputs.save:
            answer.save(outputs.save)
            done.append(f"Saved the fit in {outputs.save}")
        if outputs.report:
            answer.report(outputs.report)
            done.append(f"Wrote the report to {outputs.report}")
    finally:
        warned = bool(cautions)
        if outputs.json:
            terminal.as_json(answer.to_dict())
        else:
            _show_tables(findings, asking.details)
        for line in done:
            terminal.say(line, aside=outputs.json)
        if not outputs.json:
            _show_verdict(findings, cautions)
    if asking.strict and warned:
        terminal.flush_warnings(cautions)
        raise SystemExit(STRICT)


def _show_tables(findings: Findings, details: bool) -> None:
    basis = findings.basis
    terminal.say(sentences.of_model(findings), "bold")
    for table in (*(tables.details(findings) if details else ()), *tables.leading(findings)):
        terminal.table(table.heads, table.rows)
    if details:
        for check in (findings.checks or {}).values():
            terminal.say(wording.plain(check.message))
    if details and basis.has_maximum:
        terminal.say(f"The log-likelihood at its maximum is {basis.maximum.log_likelihood:.5f}.")


def _show_verdict(findings: Findings, cautions: list[str]) -> None:
    terminal.say(sentences.headline(findings), "bold red" if findings.misfits else "bold")
    # A doubt about the file belongs beside the answer, even when that is piped elsewhere.
    for doubt in map(wording.plain, findings.basis.data.doubts):
        terminal.say(f"Warning: {doubt}", "yellow")
        cautions[:] = [text for text in cautions if text != doubt or not terminal.is_watched()]
    for line in (sentences.calibration(findings), *sentences.statements(findings), *findings.reach):
        terminal.say(wording.plain(line))
    terminal.flush_warnings(cautions)
    for verdict in sentences.verdicts(findings):
        terminal.say(f"{verdict.subject}: {verdict.text}", "bold red" if verdict.grave else "")
