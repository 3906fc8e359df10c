"""The work of `zoo fit` and `zoo report`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from zoo import files
from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.verdict import SHOWN
from zoo.analysis.choice import ModelChoice
from zoo.analysis.repeating import with_precedent
from zoo.engine.sampling.settings import POINTWISE_LIMIT
from zoo.errors import DataError, ImproperPosteriorError
from zoo.files import NETCDF, Kind, check_destination, report_kind
from zoo.fronts import fitting, many, parts, reopening
from zoo.fronts.cli import flags, questions, requests, terminal
from zoo.fronts.cli.workers import executor
from zoo.presentation import account, sentences, tables, wording
from zoo.presentation.answer import Answer
from zoo.reader import typed

STRICT = 3
_STYLES = {"grave": "bold red", "shown": "bold green", "warning": "bold yellow"}


@dataclass(frozen=True)
class Outputs:
    report: str | None = None
    save: str | None = None
    json: bool = False
    cover: flags.Cover = field(default_factory=flags.Cover)
    overwrite: bool = False

    @property
    def details(self) -> dict[str, str]:
        return typed.details("detail", self.cover.detail or [])

    def check(self, *sources: str | None, kind_of: Callable[[str], Kind] = report_kind) -> None:
        taken = [Path(each).expanduser().resolve() for each in sources if each]
        if (self.details or self.cover.title) and not self.report:
            raise DataError("`title` and `detail` head a report, so give `report` too.")
        for path, kind in ((self.report, kind_of), (self.save, lambda _: NETCDF)):
            if path and Path(path).expanduser().resolve() in taken:
                raise DataError(
                    f"Cannot write {path}: this command reads or writes that file already."
                )
            taken += [check_destination(path, kind(path), self.overwrite)] if path else []


def fit(
    reading: flags.Reading,
    testing: flags.Testing,
    modelling: flags.Modelling,
    sampling: flags.Fitting,
    asking: flags.Asking,
    outputs: Outputs,
) -> None:
    keywords = requests.keywords(reading, testing, modelling, sampling, asking)
    answers = (
        {}
        if outputs.json
        else questions.answers(reading.source, with_precedent(reading.source, keywords))
    )
    keywords |= answers
    if by := keywords.pop("by", None):
        groups = reading, testing, modelling, sampling, asking
        return fit_each(*groups, outputs, flags.Splitting(by), keywords)
    request = fitting.Request.of(with_precedent(reading.source, keywords))
    if outputs.report:
        request.require("report", "nuts", "exact", "mle", "profile", "binomial")
    outputs.check(reading.source, testing.profiles, asking.use_profile, sampling.like)
    with terminal.collected_warnings() as cautions:
        choice = ModelChoice.of(requests.source(reading.source), request.of_choice)
        if reading.source == "-":
            choice = replace(choice, data=choice.data.replace(name="standard input"))
        if outputs.save and choice.data.on_test.failures and choice.data.units > POINTWISE_LIMIT:
            terminal.say(
                f"With over {POINTWISE_LIMIT:,} units, the saved fit leaves out the pointwise "
                "groups that LOO and the predictive plots need.",
                aside=True,
            )
        of_use = flags.Asking(use_profile=asking.use_profile, duty_cycle=asking.duty_cycle)
        seeded = replace(sampling, seed=request.settings.seed)
        command = ["zoo", "fit", *requests.spelled(reading, testing, modelling, seeded, of_use)]
        command += wording.flags(answers)
        watched = terminal.is_watched() and not outputs.json
        try:
            answer = fitting.answer(
                choice, request, watched, pointwise=bool(outputs.save), command=command
            )
        except (DataError, ImproperPosteriorError):
            # How the file was read may be why it was refused.
            terminal.describe(choice.data, outputs.json)
            raise
        _deliver(answer, outputs, cautions, asking)


def fit_each(
    reading: flags.Reading,
    testing: flags.Testing,
    modelling: flags.Modelling,
    sampling: flags.Fitting,
    asking: flags.Asking,
    outputs: Outputs,
    splitting: flags.Splitting,
    answered: Any = None,
) -> None:
    if (by := splitting.by) is None:
        raise DataError("`jobs` and `scheduler` share out the parts of `by`, so give that too.")
    if outputs.save or outputs.cover != flags.Cover():
        raise DataError("`by` gives one table, so it takes no `save`, `title` or `detail`.")
    outputs.check(reading.source, testing.profiles, asking.use_profile, kind_of=parts.kind_of)
    keywords = answered or requests.keywords(reading, testing, modelling, sampling, asking)
    source, watched = requests.source(reading.source), terminal.is_watched() and not outputs.json
    with executor(splitting.jobs, splitting.scheduler) as pool:
        found = dict(many.rows(source, by, keywords, pool, watched))
    if path := outputs.report:
        files.write(
            path,
            parts.kind_of(path),
            parts.as_bytes(found, by, path, wording.plain),
            outputs.overwrite,
        )
    if outputs.json:
        worded = {label: vars(row.worded(wording.plain)) for label, row in found.items()}
        terminal.as_json({"by": by, "parts": worded})
    else:
        _show_parts(found, by)
    if outputs.report:
        terminal.say(f"Wrote the table to {outputs.report}", aside=outputs.json)
    if not any(row.quantity for row in found.values()):
        raise DataError("No part could be fitted.")
    amiss = (
        row.problem or row.cautions or row.verdict not in (None, SHOWN) for row in found.values()
    )
    if asking.strict and any(amiss):
        raise SystemExit(STRICT)


def _show_parts(found: dict[str, many.Row], by: str) -> None:
    terminal.say(parts.caption(found), "bold")
    terminal.table(**vars(parts.printed(found, by)))
    for label, row in found.items():
        for message, style in ((row.problem, "red"), (row.cautions, "yellow")):
            if message:
                terminal.say(f"{label}: {wording.plain(message)}", style)
    for line in parts.rests_on(found):
        terminal.say(wording.plain(line))


def report(saved: str, asking: flags.Asking, outputs: Outputs) -> None:
    outputs.check(saved)
    with terminal.collected_warnings() as cautions:
        watched = terminal.is_watched() and not outputs.json
        answer = reopening.answer_of(saved, requests.keywords(asking), watched)
        cautions[:] = map(wording.plain, answer._findings.warnings)
        _deliver(answer, outputs, cautions, asking)


def _deliver(answer: Answer, outputs: Outputs, cautions: list[str], asking: flags.Asking) -> None:
    """The files come first, so that nothing that befalls standard output can cost them."""
    done, findings = [], answer._findings
    try:
        if outputs.save:
            answer.save(outputs.save, overwrite=outputs.overwrite)
            done.append(f"Saved the fit in {outputs.save}")
        if outputs.report:
            cover: Any = {"title": outputs.cover.title, "details": outputs.details}
            answer.report(outputs.report, overwrite=outputs.overwrite, **cover)
            done.append(f"Wrote the report to {outputs.report}")
    finally:
        warned = bool(cautions or answer.problems)
        if outputs.json:
            terminal.as_json(answer.to_dict())
        else:
            _show_answer(findings, cautions)
        terminal.describe(answer.data, outputs.json)
        if asking.details and not outputs.json:
            _show_details(findings)
        for line in done:
            terminal.say(line, aside=outputs.json)
    if asking.strict and (warned or answer.verdict not in (None, SHOWN)):
        terminal.flush_warnings(cautions)
        raise SystemExit(STRICT)


def _show_answer(findings: Findings, cautions: list[str]) -> None:
    style = _STYLES.get(sentences.tone(findings), "bold")
    terminal.say(wording.plain(sentences.headline(findings)), style)
    # A problem belongs beside the answer, even when that is piped elsewhere.
    said = [wording.plain(problem.text) for problem in findings.problems]
    for text in said[1:]:
        terminal.say(f"Problem: {text}", "red")
    if terminal.is_watched():
        cautions[:] = [text for text in cautions if not any(text in problem for problem in said)]
    terminal.flush_warnings(cautions)
    for table in tables.leading(findings):
        terminal.table(table.heads, table.rows)
    lines = (
        account.in_brief(findings),
        *sentences.statements(findings),
        account.of_model(findings),
    )
    for line in (*lines, sentences.calibration(findings)):
        terminal.say(wording.plain(line))
    for point in sentences.evidence(findings):
        terminal.say(f"{point.subject}: {point.text}", "bold red" if point.grave else "")


def _show_details(findings: Findings) -> None:
    fitted = findings.fitted
    terminal.say(f"Details: {sentences.of_model(findings)}", "bold")
    for table in tables.details(findings):
        terminal.table(table.heads, table.rows)
    for check in (findings.checks or {}).values():
        terminal.say(wording.plain(check.message))
    if fitted.fit:
        terminal.say(f"{fitted.fit.diagnosis} Seed {findings.seed}.")
    if fitted.has_maximum:
        terminal.say(f"The log-likelihood at its maximum is {fitted.maximum.log_likelihood:.5f}.")
