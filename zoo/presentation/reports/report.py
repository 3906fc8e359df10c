"""The verb `report`: a first page to sign and an appendix, as HTML, Word or a workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from zoo.analysis.answers.findings import Findings
from zoo.errors import DataError
from zoo.files import HTML, WORD, WORKBOOK, PathLike, check_destination, report_kind
from zoo.fronts import reopening
from zoo.observations.readings import Readings
from zoo.presentation import sentences
from zoo.presentation.plots.selection import plots
from zoo.presentation.reports import appendix, closing, first_page
from zoo.presentation.reports.blocks import Document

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
    check: bool | None = None,
    calibrate: bool | None = None,
    overwrite: bool = False,
    progressbar: bool = True,
) -> Path:
    """Check a fit, and write its report: a first page that stands alone, and an appendix.

    What is not given here is as `zoo.fit` was asked, if it made the fit, and else at its default.
    A saved answer gives the numbers that were signed, unless it is asked a new question.

    Parameters
    ----------
    idata : xarray.DataTree, Answer or path-like
        From `zoo.sample` or `zoo.load_fit`; an answer or a saved one; or a result of `zoo.mle`
        or `zoo.exact`.
    path : path-like
        Its ending chooses the form: ``.html``, which works offline and prints well, ``.docx`` or
        ``.xlsx``. It is written whole or not at all.
    title : str, optional
    details : mapping, optional
        Names and their text, such as the part and the customer, for the top of the first page.
    fractions, times, level, horizon, age, use_profile, require, solve_for, components_too
        As in `zoo.fit`.
    rivals, check, calibrate, progressbar
        Likewise.
    overwrite : bool
        Whether to replace a file that is not this program's own unchanged output.

    Returns
    -------
    pathlib.Path
        Where the report is.

    Warns
    -----
    MisfitWarning
        If the data contradict the model.
    """
    given = dict(locals())
    Cover.of(title, details)
    check_destination(path, report_kind(path), overwrite)
    answer = reopening.answer_of(idata, given, progressbar)
    return answer.report(path, title=title, details=details, overwrite=overwrite)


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
        or f"{'Degradation' if isinstance(fitted.data, Readings) else 'Life'} test report"
        + (f": {sentences.title_of(fitted.data)}" if fitted.data.name else ""),
        list(first_page.blocks(findings, cover.details, drawn[:2])),
        list(appendix.blocks(findings, drawn[2:], to_repeat)),
    )
    return import_module(_WRITERS[kind]).report(document)
