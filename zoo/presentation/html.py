"""An answer as HTML: the part that a notebook or the page shows, and a whole report."""

from collections.abc import Mapping
from functools import cache, partial
from itertools import islice
from typing import Any

import jinja2
from markupsafe import Markup

from zoo.presentation import wording
from zoo.presentation.reports.blocks import Document
from zoo.presentation.sheet import Sheet
from zoo.presentation.wording import Front


@cache
def _templates(front: Front) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("zoo.presentation"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "message": partial(marked_up, front=front),
        "kind": lambda block: type(block).__name__,
    }
    return environment


def marked_up(message: str, front: Front) -> Markup:
    """With its options set off from the text."""
    option = Markup("<em>{}</em>" if front is Front.WORDS else "<code>{}</code>")
    parts = wording.parts(message, front)
    return Markup().join(option.format(part) if at % 2 else part for at, part in enumerate(parts))


def summary(
    sheet: Sheet,
    front: Front = Front.PYTHON,
    pictures: int = 2,
    remedies: Mapping[str, Any] | None = None,
) -> str:
    """The headline, the evidence, the tables and some plots, as a part of a page.

    ``remedies`` go from the words on a button to what the page does when it is pressed.
    """
    plots = list(islice(sheet.plots(), pictures))
    template = _templates(front).get_template("summary.html.jinja")
    return template.render(sheet=sheet, remedies=remedies or {}, plots=plots)


def report(document: Document) -> bytes:
    template = _templates(Front.WORDS).get_template("report.html.jinja")
    return template.render(document=document).encode(errors="replace")
