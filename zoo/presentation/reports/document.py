"""A report: a first page that stands alone and holds one number to sign, and an appendix."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from zoo.errors import DataError
from zoo.files import HTML, WORD, WORKBOOK, Kind
from zoo.presentation.plots.selection import Plot
from zoo.presentation.reports.blocks import (
    Block,
    Document,
    Facts,
    Heading,
    Paragraph,
    Plots,
    Signatures,
)
from zoo.presentation.sheet import Sheet
from zoo.presentation.wording import in_words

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


def _first_page(sheet: Sheet, details: Mapping[str, str], plots: list[Plot]) -> Iterator[Block]:
    has_date = any(name.casefold() == "date" for name in details)
    today = "Report written" if has_date else "Date", datetime.date.today().isoformat()
    yield Facts([*details.items(), today])
    yield Paragraph(in_words(sheet.headline), sheet.tone, large=True)
    yield from (Paragraph(in_words(problem.text), "grave") for problem in sheet.problems[1:])
    yield from (Paragraph(in_words(caution), "warning") for caution in sheet.cautions)
    checks, withheld = sheet.evidence[1].text, "None, until the problem above is settled."
    yield Facts(
        [
            *sheet.requirement,
            ("Number to sign", withheld if sheet.problems else sheet.lead.to_sign),
            ("It rests on", " ".join(map(in_words, sheet.rests_on))),
            ("The test", sheet.of_test),
            ("The model", in_words(sheet.of_model)),
            ("Its checks", checks[0].upper() + checks[1:]),
            ("The bound", in_words(sheet.of_bound)),
            *sheet.inputs(),
        ]
    )
    yield Plots(plots)
    yield Paragraph(sheet.meaning, "quiet")
    yield Signatures()


def _appendix(sheet: Sheet, plots: list[Plot]) -> Iterator[Block]:
    yield Paragraph(
        "Every lower limit from here on is provisional, and is not to be signed."
        if sheet.problems
        else "The number to sign is on the first page. Any other lower limit from here on is for "
        "information, and is not the one to sign.",
        "warning",
    )
    yield Heading("The answer in full")
    yield from sheet.tables
    yield from (Paragraph(in_words(line)) for line in sheet.statements)
    yield Heading("The fitted model, and its checks")
    yield from (Paragraph(in_words(x)) if isinstance(x, str) else x for x in sheet.details(True))
    yield from [Plots(plots)] if plots else []


def as_bytes(sheet: Sheet, kind: Kind, cover: Cover, further: Iterable[Block]) -> bytes:
    """Write a report in one of its forms. ``further`` blocks end the appendix."""
    plots = list(sheet.plots())
    document = Document(
        cover.title or sheet.title,
        list(_first_page(sheet, cover.details, plots[:2])),
        [*_appendix(sheet, plots[2:]), *further],
    )
    return import_module(_WRITERS[kind]).report(document)
