"""The work of `zoo fit` and `zoo report`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from zoo import files
from zoo.analysis.answers.verdict import SHOWN
from zoo.analysis.choice import ModelChoice
from zoo.analysis.repeating import with_precedent
from zoo.engine.model import Keywords
from zoo.engine.sampling.settings import POINTWISE_LIMIT
from zoo.errors import DataError, ImproperPosteriorError
from zoo.files import NETCDF, Kind, check_destination, report_kind
from zoo.fronts import fitting, many, parts, reopening
from zoo.fronts import series as products
from zoo.fronts.cli import questions, terminal
from zoo.fronts.cli.flags import Given
from zoo.fronts.cli.workers import executor
from zoo.presentation import sentences, wording
from zoo.presentation.answer import Answer
from zoo.presentation.sheet import Sheet

STRICT = 3
_STYLES = {"grave": "bold red", "shown": "bold green", "warning": "bold yellow"}


_OF_FIT = ("reading", "subset", "test", "model", "sampler")


def check_outputs(
    given: Given, report: str | None, *sources: Any, kind_of: Callable[[str], Kind] = report_kind
) -> None:
    """Refuse, before any work is done, to write where something would be lost."""
    read = (*sources, given["profiles"], given["use_profile"], given["like"])
    taken = [Path(each).expanduser().resolve() for each in read if each]
    if given.keywords("cover") and not report:
        raise DataError("`title` and `detail` head a report, so give `report` too.")
    for path, kind in ((report, kind_of), (given["save"], lambda _: NETCDF)):
        if path and Path(path).expanduser().resolve() in taken:
            raise DataError(f"Cannot write {path}: this command reads or writes that file already.")
        taken += [check_destination(path, kind(path), bool(given["overwrite"]))] if path else []


def is_watched(given: Given) -> bool:
    return terminal.is_watched() and not given["json"]


def fit(given: Given) -> None:
    keywords, answers = given.keywords(*_OF_FIT, "question"), {}
    if not (given["json"] or given.keywords("parts")):
        answers = questions.answers(given["data"], with_precedent(given["data"], keywords))
    keywords |= answers
    if (by := keywords.pop("by", given["by"])) or given.keywords("parts"):
        return _fit_each(given, by, keywords)
    request = fitting.Request.of(with_precedent(given["data"], keywords))
    if given["report"]:
        request.require("report", "nuts", "exact", "mle", "profile", "binomial")
    check_outputs(given, given["report"], given["data"])
    with terminal.collected_warnings() as cautions:
        choice = ModelChoice.of(given.source, request.of_choice)
        if given["data"] == "-":
            choice = replace(choice, data=choice.data.replace(name="standard input"))
        if given["save"] and choice.data.on_test.failures and choice.data.units > POINTWISE_LIMIT:
            terminal.say(
                f"With over {POINTWISE_LIMIT:,} units, the saved fit leaves out the pointwise "
                "groups that LOO and the predictive plots need.",
                aside=True,
            )
        # The report adds the question's own flags, but cannot spell the name of a file of use.
        added = {name: given[name] for name in ("use_profile", "duty_cycle")} | answers
        added |= {} if "seed" in given.texts else {"seed": request.settings.seed}
        command = ["zoo", "fit", given["data"], *given.spelled(*_OF_FIT), *wording.flags(added)]
        try:
            answer = fitting.answer(
                choice, request, is_watched(given), pointwise=bool(given["save"]), command=command
            )
        except (DataError, ImproperPosteriorError):
            # How the file was read may be why it was refused.
            terminal.describe(sentences.of_data(choice.data), given["json"])
            raise
        return deliver(answer, given, given["report"], cautions)


def _fit_each(given: Given, by: str | None, keywords: Keywords) -> None:
    if by is None:
        raise DataError("`jobs` and `scheduler` share out the parts of `by`, so give that too.")
    if given["save"] or given.keywords("cover"):
        raise DataError("`by` gives one table, so it takes no `save`, `title` or `detail`.")
    check_outputs(given, path := given["report"], given["data"], kind_of=parts.kind_of)
    with executor(given["jobs"], given["scheduler"]) as pool:
        found = dict(many.rows(given.source, by, keywords, pool, is_watched(given)))
    if path:
        content = parts.as_bytes(found, by, path, wording.plain)
        files.write(path, parts.kind_of(path), content, bool(given["overwrite"]))
    if given["json"]:
        worded = {label: vars(row.worded(wording.plain)) for label, row in found.items()}
        terminal.as_json({"by": by, "parts": worded})
    else:
        _show_parts(found, by)
    if path:
        terminal.say(f"Wrote the table to {path}", aside=given["json"])
    if not any(row.quantity for row in found.values()):
        raise DataError("No part could be fitted.")
    amiss = (x.problem or x.cautions or x.verdict not in (None, SHOWN) for x in found.values())
    if given["strict"] and any(amiss):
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


def series(given: Given, sources: list[str]) -> None:
    keywords, named = given.keywords(*_OF_FIT, "question", "series"), {}
    for source in sources:
        name, _, path = ("", "", source) if Path(source).exists() else source.rpartition("=")
        if (name := name or Path(path).stem) in named:
            raise DataError(f"Two parts are called {name}. Name each, as in NAME=FIT.nc.")
        named[name] = path
    if given["by"] and len(sources) > 1:
        raise DataError("`by` splits one table into parts. For saved answers, leave it out.")
    check_outputs(given, given["report"], *named.values())
    with terminal.collected_warnings() as cautions:
        answer = products.answer(sources[0] if given["by"] else named, keywords, is_watched(given))
        cautions[:] = map(wording.plain, answer._sheet.warnings)
        deliver(answer, given, given["report"], cautions)


def report(given: Given, saved: str, path: str) -> None:
    check_outputs(given, path, saved)
    with terminal.collected_warnings() as cautions:
        answer = reopening.answer_of(saved, given.keywords("question"), is_watched(given))
        cautions[:] = map(wording.plain, answer._sheet.warnings)
        deliver(answer, given, path, cautions)


def deliver(answer: Answer, given: Given, report: str | None, cautions: list[str]) -> None:
    """Write the files first, so that nothing that befalls standard output can cost them."""
    done, overwrite, as_json = [], bool(given["overwrite"]), bool(given["json"])
    try:
        if given["save"]:
            answer.save(given["save"], overwrite=overwrite)
            done.append(f"Saved the fit in {given['save']}")
        if report:
            answer.report(
                report, title=given["title"], details=given["detail"], overwrite=overwrite
            )
            done.append(f"Wrote the report to {report}")
    finally:
        warned = bool(cautions or answer.problems)
        if as_json:
            terminal.as_json(answer.to_dict())
        else:
            _show(answer._sheet, cautions)
        terminal.describe(answer._sheet.of_data, as_json)
        if given["details"] and not as_json:
            _show_details(answer._sheet)
        for line in done:
            terminal.say(line, aside=as_json)
    if given["strict"] and (warned or answer.verdict not in (None, SHOWN)):
        terminal.flush_warnings(cautions)
        raise SystemExit(STRICT)


def _show(sheet: Sheet, cautions: list[str]) -> None:
    terminal.say(wording.plain(sheet.headline), _STYLES.get(sheet.tone, "bold"))
    # A problem belongs beside the answer, even when that is piped elsewhere.
    said = [wording.plain(problem.text) for problem in sheet.problems]
    for text in said[1:]:
        terminal.say(f"Problem: {text}", "red")
    if terminal.is_watched():
        cautions[:] = [text for text in cautions if not any(text in problem for problem in said)]
    terminal.flush_warnings(cautions)
    for table in sheet.tables:
        terminal.table(table.heads, table.rows)
    for line in (sheet.in_brief, *sheet.statements, sheet.of_model, sheet.of_bound):
        terminal.say(wording.plain(line))
    for point in sheet.evidence:
        terminal.say(f"{point.subject}: {point.text}", "bold red" if point.grave else "")


def _show_details(sheet: Sheet) -> None:
    terminal.say("Details:", "bold")
    for detail in sheet.details(False):
        if isinstance(detail, str):
            terminal.say(wording.plain(detail))
        else:
            terminal.table(detail.heads, detail.rows)
