"""The verb `report`: one HTML page that needs nothing else."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import xarray as xr
from markupsafe import Markup
from matplotlib.figure import Figure

from zoo.errors import DataError
from zoo.files import PathLike, check_destination, replacing
from zoo.inference.mle import wald
from zoo.inference.record import Fit
from zoo.lifedata import plan
from zoo.models.graph import Problem
from zoo.reporting import alternatives, answers, plots, results
from zoo.reporting.results import Bounds, Question

MOST_ROWS = 1000
# A prior that moves the lower bound by more than this share is worth a warning.
_MATTERS = 0.2


def report(
    idata: xr.DataTree,
    path: PathLike,
    *,
    fractions: Sequence[float] = (0.1, 0.5),
    times: Sequence[float] = (),
    level: float = 0.95,
) -> Path:
    """Write a fit as one HTML page that works offline and prints well.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`, or read back by ``arviz.from_netcdf``.
    path : path-like
        Written whole or not at all.
    fractions : sequence of float
        The B-lives wanted. The page leads with the first.
    times : sequence of float
        Mission times at which reliability is wanted.
    level : float
        Of the one-sided bounds, and of the two-sided intervals.

    Returns
    -------
    pathlib.Path
        Where the page is.
    """
    return write(Fit(idata), path, Question.of(fractions, times, level), str)


def write(fit: Fit, path: PathLike, question: Question, reword: Callable[[str], str]) -> Path:
    """``reword`` puts the options in a message as the reader would type them."""
    target = check_destination(path)
    result = results.of_draws(fit, question)
    others = list(alternatives.under_each_prior(fit, question.lead))
    by_prior = [
        (
            each.prior,
            each.remark,
            None if each.posterior is None else Bounds(*each.quantiles(question.levels)),
        )
        for each in others
    ]
    parameters, lives = result.split()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("zoo.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": results.figure,
        "percent": results.percent,
        "message": lambda text: _coded(reword(text)),
    }
    page = environment.get_template("report.html.jinja").render(
        fit=fit,
        result=result,
        question=question,
        lead=results.b_name(question.fractions[0]),
        parameters=parameters,
        lives=lives,
        diagnosis=fit.diagnosis,
        figures=_figures(fit, question, others),
        by_prior=by_prior + _without_prior(fit, question),
        movement=_movement([bounds for *_, bounds in by_prior if bounds]),
        matters=_MATTERS,
        causes=answers.causes(fit.idata)
        if fit.model.components and len(fit.data) <= MOST_ROWS
        else None,
        plan=plan.describe(fit.data.plan),
        rows=fit.data.to_frame().head(MOST_ROWS),
        settings={"model": fit.model.name, "prior": fit.model.prior_name} | fit.model.options,
        asked=asdict(question),
    )
    with replacing(target) as partial_file:
        partial_file.write_text(page, encoding="utf-8", errors="replace")
    return target


def _coded(message: str) -> Markup:
    parts = message.split("`")
    return Markup().join(
        Markup("<code>{}</code>").format(p) if at % 2 else p for at, p in enumerate(parts)
    )


def _movement(bounds: list[Bounds]) -> float | None:
    """The most that another prior moves the lower bound, as a share of it."""
    own = bounds[0].at_least
    return max((abs(each.at_least / own - 1) for each in bounds[1:] if own > 0), default=None)


def _without_prior(fit: Fit, question: Question) -> list[tuple[str, str, Bounds | None]]:
    try:
        found = wald(Problem(fit.model, fit.data, ()), question.fractions[:1])
    except DataError:
        return [("none", "the likelihood has no maximum", None)]
    remark = "maximum likelihood; Wald bounds are often too hopeful"
    return [("none", remark, results.of_normal(found, question)[question.lead])]


def _figures(
    fit: Fit, question: Question, others: list[alternatives.Alternative]
) -> dict[str, str]:
    drawings: dict[str, Callable[..., Any]] = {
        "probability": partial(plots.probability, fit.idata, level=question.level),
        "reliability": partial(plots.reliability, fit.idata, level=question.level),
        "stress": partial(plots.stress_profile, fit.data),
        "priors": partial(plots.draw_priors, fit, question.lead, others),
    }
    # Text stays text in the SVG, so the browser finds glyphs that Matplotlib's font lacks.
    style: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "zoo",
        "font.size": 9,
        "text.usetex": False,
    }
    encoded = {}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, draw in drawings.items():
            figure, svg = Figure((4.8, 3.4), layout="constrained"), io.BytesIO()
            ax = draw(ax=figure.subplots())
            ax.xaxis.label.set_text("".join(c for c in ax.get_xlabel() if c.isprintable()))
            figure.savefig(svg, format="svg", metadata={"Date": None})
            encoded[name] = base64.b64encode(svg.getvalue()).decode()
    return encoded
