"""The verb `report`: a first page to sign and an appendix, as HTML, Word or a workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from zoo import arguments, files
from zoo.answers.findings import Findings
from zoo.answers.fitted import Fitted
from zoo.answers.question import Question
from zoo.errors import DataError
from zoo.files import HTML, WORD, WORKBOOK, PathLike, check_destination, report_kind
from zoo.presentation import sentences
from zoo.presentation.plots.selection import plots
from zoo.presentation.reports import appendix, closing, first_page
from zoo.presentation.reports.blocks import Document
from zoo.profile_files import ProfileOfUse

# Each is loaded only when it is wanted.
_WRITERS = {
    HTML: "zoo.presentation.html",
    WORD: "zoo.presentation.reports.word",
    WORKBOOK: "zoo.presentation.reports.workbook",
}


@dataclass(frozen=True)
class Cover:
    """What the user gave to head the report."""

    title: str | None = None
    details: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, title: Any, details: Any) -> "Cover":
        if not isinstance(details, Mapping | None):
            raise DataError('`details` must map names to text, as in {"Part": "K3-110"}.')
        given = {str(name): "" if x is None else str(x) for name, x in (details or {}).items()}
        return cls(None if title is None else str(title), given)


def report(
    idata: Any,
    path: PathLike,
    *,
    title: str | None = None,
    details: Mapping[str, Any] | None = None,
    fractions: Sequence[float] | None = None,
    times: Sequence[float] | None = None,
    level: float | None = None,
    horizon: float | Sequence[float] | None = None,
    age: float | None = None,
    use_profile: Any = None,
    require: str | None = None,
    solve_for: str | None = None,
    components_too: bool | None = None,
    rivals: Sequence[str] | None = None,
    check: bool = True,
    calibrate: bool | None = None,
    progressbar: bool = True,
) -> Path:
    """Check a fit, and write its report: a first page that stands alone, and an appendix.

    What is not given here is as `zoo.fit` was asked, if it made the fit, and else at its default.
    With the fit's own seed, the report then has the same number to sign.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample` or `zoo.load_fit`; or a result of `zoo.mle` or `zoo.exact`.
    path : path-like
        Its ending chooses the form: ``.html``, which works offline and prints well, ``.docx`` or
        ``.xlsx``. It is written whole or not at all, and never over a file of another kind.
    title : str, optional
    details : mapping, optional
        Names and their text, such as the part and the customer, for the top of the first page.
    fractions, times, level, horizon, age, use_profile, require, solve_for, components_too
        As in `zoo.fit`.
    rivals, check, calibrate, progressbar
        Likewise.

    Returns
    -------
    pathlib.Path
        Where the report is.

    Warns
    -----
    MisfitWarning
        If the data contradict the model.
    """
    given, cover = dict(locals()), Cover.of(title, details)
    fitted = Fitted.of(idata)
    question = question_for(fitted, given)
    check_destination(path, report_kind(path))
    record = fitted.record
    seed = record.sampler["seed"] if record else arguments.FIXED_SEED
    findings = Findings.of(fitted, question, seed, progressbar)
    return write(findings, path, record.command if record else [], cover)


def question_for(fitted: Fitted, keywords: Mapping[str, Any]) -> Question:
    """Those of the keywords that ask something, over what the fit was saved with."""
    given = {name: keywords.get(name) for name in Question.__dataclass_fields__}
    use = ProfileOfUse.of(given["use_profile"], keywords.get("duty_cycle"))
    given["use_profile"] = use.for_test(fitted.model, fitted.data)
    saved = fitted.record.question if fitted.record else {}
    return Question.from_saved(saved, given).for_test(fitted.model, fitted.data)


def as_bytes(findings: Findings, file: str, command: list[str], cover: Cover) -> bytes:
    """In the form that a file's name asks for. ``command`` made the fit, if the command did."""
    fitted, question, kind = findings.fitted, findings.question, report_kind(file)
    file, drawn = f"report{kind.suffixes[0]}", list(plots(findings))
    to_repeat = (
        closing.command(command, question, file)
        if command
        else closing.code(fitted, question, file)
    )
    document = Document(
        cover.title
        or f"{'Degradation' if fitted.residuals else 'Life'} test report"
        + (f": {sentences.title_of(fitted.data)}" if fitted.data.name else ""),
        list(first_page.blocks(findings, cover.details, drawn[:2])),
        list(appendix.blocks(findings, drawn[2:], to_repeat)),
    )
    return import_module(_WRITERS[kind]).report(document)


def write(findings: Findings, path: PathLike, command: list[str], cover: Cover) -> Path:
    check_destination(path, kind := report_kind(path))
    return files.write(path, kind, as_bytes(findings, str(path), command, cover))
