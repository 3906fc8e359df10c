"""What `zoo.fit` returns."""

import io
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from zoo import arguments, files
from zoo.analysis.answers.gate import Objection
from zoo.engine.model import Keywords
from zoo.files import PathLike
from zoo.messages import Message
from zoo.presentation import wording
from zoo.presentation.sheet import Sheet
from zoo.presentation.text import finite, laid_out, printable

if TYPE_CHECKING:
    import xarray as xr

    from zoo.presentation.reports.blocks import Block


class Answer(ABC):
    """The answer to a life test, from `zoo.fit`. A notebook shows it; ``print`` gives it as text.

    Attributes
    ----------
    at_least : dict
        From a label, such as ``"b_life[0.1]"``, to the number to sign. It is not rounded here.
        With a problem, each is NaN.
    problems : tuple
        Empty if the answer can be signed. Each has a ``kind`` ("reading", "misfit", "convergence"
        or "uncalibrated"), a ``text``, and a ``remedy``: keywords of `zoo.fit`, or None.
    provisional : dict
        With a problem, the bounds that would have been signed; and else empty.
    rests_on : tuple of str
        What is assumed and could not be tested, and any units that were left out.
    headline : str
        The first B-life in a sentence, with that number rounded down to the digits that hold.
        With ``require``, it is the verdict. With a problem, it is that and the step to take.
    verdict : str or None
        With ``require``: "shown", "not shown" or "failed".
    stress_limit : float or None
        With ``solve_for``: the harshest value at which the requirement is shown, if any is.
    data : LifeData or Readings
        As they were read.
    idata : xarray.DataTree or None
        The draws of the model named, for ArviZ; None if the method makes none, or too few
        units failed.
    model : pymc.Model
        The one that was named.
    checks : pandas.DataFrame or None
        As `zoo.check` gives them; None with ``check=False``.
    """

    data: Any = None
    idata: "xr.DataTree | None" = None

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self.problems: tuple[Objection, ...] = sheet.problems
        lowest = {label: float(bound) for label, bound in sheet.lowest.items()}
        self.provisional: dict[str, float] = lowest if sheet.problems else {}
        self.at_least = dict.fromkeys(lowest, math.nan) if sheet.problems else lowest
        self.rests_on: tuple[str, ...] = tuple(sheet.rests_on)
        self.headline: str = sheet.headline
        self.verdict: str | None = sheet.verdict
        self.stress_limit: float | None = sheet.stress_limit

    @abstractmethod
    def _as_saved(self) -> "xr.DataTree": ...

    @abstractmethod
    def _end_of_report(self, file: str) -> "Iterable[Block]": ...

    def _signed_record(self) -> "xr.DataTree":
        from zoo.engine import record

        tree = self._as_saved()
        tree.attrs["zoo_digest"] = record.digest(tree)
        return tree

    def _remedy_in_words(self, remedy: Keywords) -> str:
        """Return what a button that follows it says."""
        return "Follow that step"

    def _report_as_bytes(self, file: PathLike, title: Any, details: Any) -> bytes:
        from zoo.presentation.reports.document import Cover, as_bytes

        kind, cover = files.report_kind(file), Cover.of(title, details)
        return as_bytes(self._sheet, kind, cover, self._end_of_report(f"report{kind.suffixes[0]}"))

    def report(
        self,
        path: PathLike,
        *,
        title: str | None = None,
        details: Mapping[str, Any] | None = None,
        overwrite: bool = False,
    ) -> Path:
        """Write the report as ``.html``, ``.docx`` or ``.xlsx``, as `zoo.report` does."""
        kind, overwrite = files.report_kind(path), arguments.flag("overwrite", overwrite)
        files.check_destination(path, kind, overwrite)
        return files.write(path, kind, self._report_as_bytes(path, title, details), overwrite)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Save the answer as netCDF, with its data and any draws. `zoo.load_answer` opens it."""
        from zoo.engine import record

        record.write(self._signed_record(), path, arguments.flag("overwrite", overwrite))

    def to_dict(self) -> dict[str, Any]:
        """Return all of the answer, as ``zoo fit --json`` prints it."""
        sheet, plain = self._sheet, wording.plain
        shared = {
            "at_least": self.at_least,
            "problems": [vars(one) | {"text": plain(one.text)} for one in self.problems],
            "provisional": self.provisional,
            "rests_on": list(map(plain, sheet.rests_on)),
            "headline": plain(sheet.headline),
            "calibration": plain(sheet.of_bound),
            "statements": list(map(plain, sheet.statements)),
            "warnings": list(map(plain, sheet.warnings)),
        }
        return finite(sheet.as_object() | shared)

    def __str__(self) -> str:
        sheet, text = self._sheet, io.StringIO()
        console = Console(file=text, width=100, force_jupyter=False, color_system=None)

        def say(line: str) -> None:
            worded = "".join(wording.parts(line, wording.Front.PYTHON))
            console.print(printable(worded), soft_wrap=True)

        say(sheet.headline)
        for table in sheet.tables:
            console.print("", laid_out(table), crop=False)
        lines = ["", sheet.in_brief, sheet.of_bound, *sheet.statements]
        lines += [Message("Problem: ", problem.text) for problem in sheet.problems[1:]]
        lines += [Message("Warning: ", caution) for caution in sheet.cautions]
        for line in (*lines, *(f"{point.subject}: {point.text}" for point in sheet.evidence)):
            say(line)
        return text.getvalue().rstrip()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from zoo.presentation.html import summary

        return summary(self._sheet)
