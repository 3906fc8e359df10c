"""The page's application, and its guards. No request names a path on this computer."""

import mimetypes
from functools import partial
from typing import Any

from flask import Flask, Response, abort, render_template, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from zoo import options
from zoo.errors import DataError
from zoo.fronts.page import answer_routes, reading_routes
from zoo.fronts.page.fields import LISTS, FieldError
from zoo.fronts.page.layouts import LAYOUTS
from zoo.fronts.page.replies import download, refusal
from zoo.fronts.page.tabs import Tabs
from zoo.fronts.page.workers import SEE_WINDOW, Workers
from zoo.messages import Message
from zoo.observations import datasets
from zoo.presentation import wording
from zoo.presentation.html import marked_up
from zoo.reader.table import MAX_BYTES

_POLICY = (
    "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
)
_NAMES = ("127.0.0.1", "localhost")


def application(port: int) -> Flask:
    # On Windows these come from the registry, where a script may be plain text, and so not run.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_BYTES
    app.extensions |= {"tabs": (tabs := Tabs()), "workers": Workers()}
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.add_template_filter(partial(marked_up, front=wording.Front.WORDS), "message")
    app.jinja_env.globals |= {"label": options.label, "on_page": options.on_page}
    app.jinja_env.globals["lists"] = LISTS
    # A browser leaves out the port that is the default.
    hosts = {f"{name}:{port}" for name in _NAMES} | set(_NAMES if port == 80 else ())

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
        text = "The file is larger than 100 MB, the limit." if large else error.description
        return {"error": text}, error.code or 500

    @app.errorhandler(DataError)
    def bad_input(error: DataError) -> tuple[dict[str, Any], int]:
        return refusal(Message(error), error.field if isinstance(error, FieldError) else None)

    @app.errorhandler(Exception)
    def fault(error: Exception) -> tuple[dict[str, Any], int]:
        app.logger.error("A request failed.", exc_info=error)
        return refusal("That could not be done, and nothing was changed. " + SEE_WINDOW, None)

    @app.get("/")
    def index() -> str:
        return render_template("index.html", bundled=datasets.index())

    @app.get("/examples/<layout>.csv")
    def example(layout: str) -> Response:
        if layout not in LAYOUTS:
            abort(404)
        return download(LAYOUTS[layout].example.encode("utf-8-sig"), f"{layout}.csv")

    @app.post("/tabs")
    def new_tab() -> dict[str, str]:
        return {"key": tabs.new(tabs.get(request.args.get("like", "")))}

    for routes in (reading_routes.routes, answer_routes.routes):
        app.register_blueprint(routes, url_prefix="/tabs/<key>")
    return app
