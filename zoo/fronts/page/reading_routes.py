"""The requests that open a table, and settle how it is read."""

import io
import secrets
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from flask import Blueprint, Response, abort, render_template, request

from zoo.analysis.repeating import Precedent
from zoo.errors import DataError
from zoo.fronts.page import layouts
from zoo.fronts.page.facts import FactFields
from zoo.fronts.page.fields import FieldError
from zoo.fronts.page.form import field_of
from zoo.fronts.page.replies import form_of, sent, tab_of
from zoo.fronts.page.tabs import Tab
from zoo.models import catalogue
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.wear.repeated import SD_OF_LOG_LIFE
from zoo.observations import datasets
from zoo.observations.readings import Readings
from zoo.presentation import as_read, sentences
from zoo.presentation.plots.drawing import stress_profile
from zoo.presentation.plots.selection import Plot
from zoo.presentation.plots.wear import paths
from zoo.reader.sources import Source
from zoo.reader.table import from_frame

routes = Blueprint("reading", __name__)


def _name_sent() -> str:
    """Return the name of the file that was sent. It is only ever shown."""
    return Path(unquote(request.headers.get("X-Name", "data.csv"))).name[:200]


def _facts(tab: Tab) -> str:
    if not isinstance(tab.source, Source):
        return ""
    sheets: list[str] = []
    with suppress(DataError):
        sheets = tab.source.sheets()
    known = FactFields(tab.keywords, tab.data)
    return render_template(
        "facts.html", known=known, groups=list(known.groups()), values=known.texts(), sheets=sheets
    )


def _model(tab: Tab, picture: str) -> str:
    if tab.data is None:
        return ""
    form = form_of(tab)
    kinds = {name: catalogue.kind(name) for name in catalogue.FACTORY_MODULES}
    models = {name: kind.title for name, kind in kinds.items() if not kind.layout}
    lifetimes = {k: x for k, x in FAMILIES.items() if not form.are_readings or k in SD_OF_LOG_LIFE}
    return render_template(
        "trials.html" if form.are_trials else "model.html",
        form=form,
        values=form.defaults() | form.fields({k: x for k, x in tab.keywords.items() if k == "by"}),
        lifetimes=lifetimes,
        models=models,
        picture=picture,
    )


def _shown(tab: Tab, key: str) -> dict[str, Any]:
    """The table as it was read, what it does not say, and the form for its model."""
    data, is_file = tab.data, isinstance(tab.source, Source)
    table = tab.reading.table if is_file or data is None else from_frame(data.to_frame())
    picture = f"/tabs/{key}/as-read.svg?{secrets.token_hex(4)}"
    shown = render_template(
        "table.html",
        tab=tab,
        is_file=is_file,
        table=table,
        as_read=as_read,
        described=sentences.of_data(data) if data else [],
        layouts=layouts.LAYOUTS,
        are_readings=isinstance(data, Readings),
        columns=layouts.columns_of(table) if table and is_file else [],
        picture=picture,
    )
    parts = {"table": shown, "facts": _facts(tab), "model": _model(tab, picture)}
    return parts | {"repeating": bool(tab.like)}


def _kept(tab: Tab, reread: Tab, key: str) -> dict[str, Any]:
    """A new reading takes the old one's place only once it has been shown."""
    shown = _shown(reread, key)
    tab.keep(reread)
    return shown


@routes.get("/state")
def state(key: str) -> dict[str, Any]:
    """For a page that has been reloaded."""
    with (tab := tab_of(key, opened=False)).lock:
        return _shown(tab, key) if tab.source else {"repeating": bool(tab.like)}


@routes.post("/file")
def open_file(key: str) -> dict[str, Any]:
    with (tab := tab_of(key, opened=False)).lock:
        source = Source(io.BytesIO(request.get_data()))
        source.name = _name_sent()
        tab.open(source, source.name)
        return _shown(tab, key)


@routes.post("/like")
def repeat(key: str) -> dict[str, Any]:
    """Take a saved answer's analysis for this tab's tables; or with no file, stop doing so."""
    from zoo.engine.record import from_bytes

    content, name = request.get_data(), _name_sent()
    like = Precedent.of(from_bytes(content, name)) if content else None
    with (tab := tab_of(key, opened=False)).lock:
        if like:
            like.under(tab.source, {})
        tab.like = like
        if tab.source:
            tab.guess()
        return _shown(tab, key) if tab.source else {"repeating": bool(like)}


@routes.post("/bundled")
def open_bundled(key: str) -> dict[str, Any]:
    datasets.load(name := sent().get("name", ""))
    with (tab := tab_of(key, opened=False)).lock:
        tab.open(name, name)
        return _shown(tab, key)


@routes.post("/choice")
def choose(key: str) -> dict[str, Any]:
    """With no phrase, every answer is undone."""
    with (tab := tab_of(key)).lock:
        if (phrase := sent().get("phrase", "")) and phrase not in tab.reading.choices:
            raise DataError("That choice no longer stands.")
        if keywords := tab.reading.choices.get(phrase):
            return _kept(tab, tab.reread(keywords), key)
        tab.guess()
        return _shown(tab, key)


@routes.post("/told")
def tell(key: str) -> dict[str, Any]:
    with (tab := tab_of(key)).lock:
        keywords = layouts.told(tab.keywords, tab.pointed, request.get_json())
        return _kept(tab, tab.reread(keywords), key)


@routes.post("/facts")
def add_facts(key: str) -> dict[str, Any]:
    """If they spoil a reading that stood, they are refused, and all stays as it was."""
    with (tab := tab_of(key)).lock:
        keywords = FactFields(tab.keywords, tab.data).changed(sent())
        if keywords == tab.keywords:
            return _shown(tab, key)
        if keywords.get("sheet") != tab.keywords.get("sheet"):
            # What was said of one sheet's columns is not true of another's.
            keywords = {k: x for k, x in keywords.items() if k not in ("layout", "columns", "only")}
        reading = (reread := tab.reread(keywords)).reading
        is_same_table = keywords.get("sheet") == tab.keywords.get("sheet")
        if tab.data and is_same_table and reading.data is None and not reading.choices:
            raise FieldError(field_of(reading.question), reading.question)
        return _kept(tab, reread, key)


@routes.get("/as-read.svg")
def plot_as_read(key: str) -> Response:
    """Readings are drawn with the limit that is being typed, once that can be understood."""
    if (data := (tab := tab_of(key)).data) is None:
        abort(404, "The table has not been read.")
    draw = partial(stress_profile, data)
    if isinstance(data, Readings):
        draw = partial(paths, data)
        with suppress(DataError):
            draw = partial(paths, data, **form_of(tab).criterion(request.args))
    return Response(Plot("", "", draw).picture("svg"), mimetype="image/svg+xml")
