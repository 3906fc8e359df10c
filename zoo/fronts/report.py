"""The verb `report`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from zoo.files import PathLike, check_destination, report_kind
from zoo.fronts import reopening
from zoo.presentation.reports.document import Cover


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
    warranty: float | None = None,
    shipments: Sequence[int] | None = None,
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
    warranty, shipments, rivals, check, calibrate, progressbar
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
