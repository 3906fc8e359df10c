"""What the page's requests share: their tab, their fields, and the forms of a reply."""

import io
from typing import Any

from flask import Response, abort, current_app, request, send_file

from zoo.errors import DataError
from zoo.fronts.page.form import Form
from zoo.fronts.page.tabs import Tab
from zoo.observations import datasets
from zoo.presentation import wording
from zoo.reader.sources import Source


def tab_of(key: str, *, opened: bool = True) -> Tab:
    tab = current_app.extensions["tabs"].get(key)
    if tab is None or (opened and tab.source is None):
        abort(404, "This tab's data are no longer held. Reload the page, and choose them again.")
    return tab


def sent() -> dict[str, str]:
    fields = request.get_json()
    if not isinstance(fields, dict) or not all(isinstance(x, str) for x in fields.values()):
        abort(400, "The request must hold fields of text.")
    return fields


def form_of(tab: Tab) -> Form:
    if tab.data is None:
        raise DataError("The table has not been read yet. Answer the question above first.")
    if isinstance(tab.source, Source):
        return Form(tab.data, {}, False, "sheet" in tab.keywords, tab.repeated(reading=False))
    usual = datasets.index()[tab.name].get("options", {})
    return Form(tab.data, usual, is_bundled=True, repeated=tab.repeated(reading=False))


def refusal(message: str, field: str | None) -> tuple[dict[str, Any], int]:
    return {"error": wording.in_words(message), "field": field}, 422


def download(content: bytes, name: str) -> Response:
    return send_file(io.BytesIO(content), "application/octet-stream", True, name)
