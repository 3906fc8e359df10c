"""The requests that start a fit, follow it, and fetch what came of it."""

import tempfile
from itertools import islice
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, current_app, render_template, request

from zoo.fronts import parts
from zoo.fronts.page import jobs
from zoo.fronts.page.form import field_of
from zoo.fronts.page.replies import download, form_of, refusal, sent, tab_of
from zoo.fronts.page.tabs import Tab
from zoo.presentation import html, wording
from zoo.presentation.answer import Answer
from zoo.presentation.plots.selection import Plot
from zoo.reader import typed

routes = Blueprint("answer", __name__)
_PLOTS = 4


def _answer(key: str) -> Answer:
    if (job := tab_of(key).job) is None or not isinstance(job.result, Answer):
        abort(404, "There is no answer yet.")
    return job.result


def _plots(key: str) -> list[Plot]:
    return list(islice(_answer(key)._sheet.plots(), _PLOTS))


def _shown(tab: Tab, job: jobs.Job, key: str) -> str:
    if not isinstance(job.result, Answer):
        return render_template("parts.html", job=job, key=key, parts=parts)
    offered = {
        job.result._remedy_in_words(problem.remedy): fields
        for problem in job.result.problems
        if problem.remedy and (fields := form_of(tab).fields(problem.remedy))
    }
    summary = html.summary(job.result._sheet, wording.Front.WORDS, pictures=0, remedies=offered)
    return render_template("answer.html", job=job, key=key, summary=summary)


@routes.post("/fit")
def start(key: str) -> dict[str, Any]:
    with (tab := tab_of(key)).lock:
        tab.fit(form_of(tab).keywords(fields := sent()), fields, current_app.extensions["workers"])
    return {}


@routes.post("/cancel")
def cancel(key: str) -> dict[str, Any]:
    tab_of(key).cancel()
    return {}


@routes.get("/fit")
def progress(key: str) -> Any:
    if (job := (tab := tab_of(key)).job) is None:
        return {"cancelled": True}
    if job.error:
        return refusal(job.error, field_of(job.error))
    if job.result is None:
        return {"title": job.status, "done": job.share_done, "fields": job.fields}
    return {"answer": _shown(tab, job, key), "fields": job.fields}


@routes.get("/plots")
def drawn(key: str) -> dict[str, str]:
    """These take a second or more, so the answer is shown without waiting for them."""
    return {"plots": render_template("plots.html", plots=_plots(key), key=key)}


@routes.get("/plots/<name>.png")
def download_plot(key: str, name: str) -> Response:
    if (plot := next((plot for plot in _plots(key) if plot.name == name), None)) is None:
        abort(404, "This answer has no such plot.")
    return download(plot.picture("png"), f"{name}.png")


@routes.get("/report.<any(html, docx, xlsx):ending>")
def download_report(key: str, ending: str) -> Response:
    details = typed.details("details", request.args.get("details", "").splitlines())
    asked = _answer(key), f"report.{ending}", request.args.get("title", ""), details
    return download(current_app.extensions["workers"].run(jobs.report, *asked), asked[1])


@routes.get("/parts.<any(csv, xlsx):ending>")
def download_parts(key: str, ending: str) -> Response:
    if (job := tab_of(key).job) is None or not isinstance(job.result, dict):
        abort(404, "There is no table of parts yet.")
    file = f"parts.{ending}"
    return download(parts.as_bytes(job.result, job.keywords["by"], file, wording.in_words), file)


@routes.get("/fit.nc")
def download_fit(key: str) -> Response:
    with tempfile.TemporaryDirectory() as folder:
        _answer(key).save(path := Path(folder) / "fit.nc")
        return download(path.read_bytes(), "fit.nc")
