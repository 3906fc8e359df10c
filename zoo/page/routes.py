"""The page's requests. None of them names a path on this computer."""

import io
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from flask import (
    Blueprint,
    Flask,
    Response,
    abort,
    current_app,
    g,
    render_template,
    request,
    send_file,
)
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from zoo import typed, wording
from zoo.errors import DataError
from zoo.lifedata import datasets
from zoo.lives.lifetimes import FAMILIES
from zoo.messages import Message
from zoo.models import catalogue
from zoo.page import form as forms
from zoo.page.form import FieldError, Form
from zoo.page.tabs import Job, Tab, Tabs
from zoo.presentation import parts, sentences
from zoo.presentation.html import marked_up
from zoo.reading.choices import merged
from zoo.reading.options import LISTED_ROLES, ROLES
from zoo.reading.sources import Source
from zoo.reading.table import MAX_BYTES

_POLICY = (
    "default-src 'self'; img-src data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'"
)
_ROWS_SHOWN, _COLUMNS_SHOWN = 12, 40
of_tab = Blueprint("tab", __name__, url_prefix="/tabs/<key>")


def application(port: int) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_BYTES
    app.extensions["tabs"] = tabs = Tabs()
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.add_template_filter(partial(marked_up, front=wording.Front.PYTHON), "message")
    app.add_template_global(wording.as_typed, "typed")
    hosts = {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    @app.before_request
    def only_from_our_own_page() -> None:
        """Another site can make the browser send requests here, even under a name of its own."""
        host = request.headers.get("Host", "")
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "This page answers only to itself, on this computer.")

    @app.after_request
    def guarded(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = _POLICY
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cache-Control"] = "no-store"
        return response

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> tuple[dict[str, Any], int]:
        large = isinstance(error, RequestEntityTooLarge)
        return {
            "error": "The file is larger than 100 MB, the limit." if large else error.description
        }, error.code or 500

    @app.errorhandler(DataError)
    def bad_input(error: DataError) -> tuple[dict[str, Any], int]:
        return _error(Message(error), error.field if isinstance(error, FieldError) else None), 422

    @app.get("/")
    def index() -> str:
        return render_template("index.html", bundled=datasets.index())

    @app.post("/tabs")
    def new_tab() -> dict[str, str]:
        return {"key": tabs.new()}

    app.register_blueprint(of_tab)
    return app


def _error(message: str, field: str | None) -> dict[str, Any]:
    return {"error": "".join(wording.parts(message, wording.Front.PYTHON)), "field": field}


@of_tab.url_value_preprocessor
def _take_key(_: str | None, values: dict[str, Any] | None) -> None:
    g.key = (values or {}).pop("key")


def _tab(*, opened: bool = True) -> Tab:
    tab = current_app.extensions["tabs"].get(g.key)
    if tab is None or (opened and tab.source is None):
        abort(404, "This tab's data are no longer held. Reload the page, and choose them again.")
    return tab


def _sent() -> dict[str, str]:
    fields = request.get_json()
    if not isinstance(fields, dict) or not all(isinstance(x, str) for x in fields.values()):
        abort(400, "The request must hold fields of text.")
    return fields


def _form(tab: Tab) -> Form:
    if tab.data is None:
        raise DataError("The table has not been read yet. Answer the question above first.")
    usual = datasets.index()[tab.source].get("options", {}) if isinstance(tab.source, str) else {}
    has_sheets = isinstance(tab.source, Source) and "sheet" in tab.keywords
    return Form(tab.data, usual, isinstance(tab.source, str), has_sheets)


def _shown(tab: Tab) -> dict[str, Any]:
    """The table as it was read, and the form for its model."""
    reading, data = tab.reading, tab.data
    columns = [
        (column.name, column.text.iloc[:_ROWS_SHOWN].tolist())
        for column in (reading.table.columns if reading.table else ())
        if column.filled.any()
    ]
    rows = reading.table.row_count if reading.table else 0
    if isinstance(tab.source, str) and data:
        rows = len(data)
        columns = [
            (name, cells.fillna("").tolist())
            for name, cells in data.to_frame().head(_ROWS_SHOWN).items()
        ]
    described = sentences.of_data(data) if data else []
    shown = {
        "table": render_template(
            "table.html",
            tab=tab,
            columns=columns[:_COLUMNS_SHOWN],
            rows=rows,
            described=described,
            roles=ROLES,
        ),
        "model": "",
    }
    if data:
        form = _form(tab)
        shown["model"] = render_template(
            "model.html",
            form=form,
            values=form.defaults(),
            lifetimes=FAMILIES,
            models=catalogue.FACTORY_MODULES,
        )
    return shown


@of_tab.post("/file")
def open_file() -> dict[str, Any]:
    tab, source = _tab(opened=False), Source(io.BytesIO(request.get_data()))
    # The name is only ever shown.
    source.name = Path(unquote(request.headers.get("X-Name", "data.csv"))).name[:200]
    tab.open(source, source.name)
    return _shown(tab)


@of_tab.post("/bundled")
def open_bundled() -> dict[str, Any]:
    tab, name = _tab(opened=False), _sent().get("name", "")
    datasets.load(name)
    tab.open(name, name)
    return _shown(tab)


@of_tab.post("/choice")
def choose() -> dict[str, Any]:
    tab, phrase = _tab(), _sent().get("phrase", "")
    if phrase and phrase not in tab.reading.choices:
        raise DataError("That choice no longer stands.")
    tab.read(tab.reading.choices.get(phrase, {}))
    return _shown(tab)


@of_tab.post("/role")
def change_role() -> dict[str, Any]:
    tab, sent = _tab(), _sent()
    name, role = sent.get("column", ""), sent.get("role", "")
    alike = [
        other
        for other, its in tab.reading.roles.items()
        if its == role == "stress" and other != name
    ]
    given = tab.keywords | {
        "columns": {
            k: x
            for k, x in tab.keywords.get("columns", {}).items()
            if k != role or role != "stress"
        }
    }
    names = [*alike, name] if alike or (role in LISTED_ROLES and role != "stress") else name
    tab.read(merged(given, {"columns": {role: names}}))
    return _shown(tab)


@of_tab.post("/facts")
def add_facts() -> dict[str, Any]:
    """What the table does not say. If it cannot be used, the reading stays as it was."""
    tab = _tab()
    kept = {name: value for name, value in tab.keywords.items() if name not in forms.OF_READING}
    before = replace(tab)
    tab.read(kept | forms.as_typed(_sent(), forms.OF_READING))
    if tab.data is None and (field := forms.field_of(tab.reading.question)) in tab.keywords:
        message, tab.keywords, tab.reading = tab.reading.question, before.keywords, before.reading
        raise FieldError(field, message)
    return _shown(tab)


@of_tab.post("/fit")
def start_fit() -> dict[str, Any]:
    tab = _tab()
    tab.fit(_form(tab).keywords(_sent()))
    return {}


@of_tab.post("/cancel")
def cancel_fit() -> dict[str, Any]:
    _tab().cancel()
    return {}


@of_tab.get("/fit")
def state_of_fit() -> Any:
    tab = _tab()
    if (job := tab.job) is None:
        return {"cancelled": True}
    if job.error:
        return _error(job.error, forms.field_of(job.error)), 422
    if job.parts:
        return {
            "answer": render_template(
                "parts.html", job=job, key=g.key, parts=parts, wording=wording
            )
        }
    if job.answer is None:
        return {"title": job.title, "done": job.share_done}
    remedies = {
        str(misfit.remedy): (misfit.remedy, _form(tab).fields(misfit.remedy))
        for misfit in job.answer._findings.misfits
        if misfit.remedy
    }
    return {
        "answer": render_template(
            "answer.html", job=job, key=g.key, remedies=remedies.values(), wording=wording
        )
    }


def _finished() -> Job:
    if (job := _tab().job) is None or job.answer is None:
        abort(404, "There is no answer yet.")
    return job


@of_tab.get("/plots")
def plots_of_fit() -> dict[str, str]:
    return {"plots": render_template("plots.html", plots=_finished().plots(), key=g.key)}


@of_tab.get("/plots/<name>.png")
def download_plot(name: str) -> Response:
    if (plot := next((plot for plot in _finished().plots() if plot.name == name), None)) is None:
        abort(404, "This answer has no such plot.")
    return send_file(io.BytesIO(plot.picture("png")), "image/png", True, f"{name}.png")


@of_tab.get("/report.<any(html, docx, xlsx):ending>")
def download_report(ending: str) -> Response:
    details = typed.details("details", request.args.get("details", "").splitlines())
    content = _finished().report(file := f"report.{ending}", request.args.get("title", ""), details)
    return send_file(io.BytesIO(content), "application/octet-stream", True, file)


@of_tab.get("/parts.<any(csv, xlsx):ending>")
def download_parts(ending: str) -> Response:
    if (job := _tab().job) is None or job.parts is None:
        abort(404, "There is no table of parts yet.")
    file = f"parts.{ending}"
    content = parts.as_bytes(job.parts, job.keywords["by"], file, wording.in_words)
    return send_file(io.BytesIO(content), "application/octet-stream", True, file)


@of_tab.get("/fit.nc")
def download_fit() -> Response:
    answer = _finished().answer
    assert answer is not None
    with tempfile.TemporaryDirectory() as folder:
        answer.save(path := Path(folder) / "fit.nc")
        return send_file(io.BytesIO(path.read_bytes()), "application/x-netcdf", True, "fit.nc")
