"""The verb `report`: one HTML page that needs nothing else."""

import base64
import io
import shlex
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

import zoo
from zoo.errors import DataError
from zoo.files import HTML, PathLike, check_destination, replacing
from zoo.lifedata import plan
from zoo.numerics import figures
from zoo.reporting import alternatives, drawing, equation, evidence, reach, results
from zoo.reporting.answer import Answer
from zoo.reporting.basis import Basis
from zoo.reporting.life_stress import life_stress
from zoo.reporting.probability import probability, probability_by_stress
from zoo.reporting.results import Bounds, Question

MOST_ROWS = 1000
# A prior that moves the lower bound by more than this share is worth a warning.
_MATTERS = 0.2


@dataclass(frozen=True)
class _Picture:
    caption: str
    svg: str


def report(
    idata: Any,
    path: PathLike,
    *,
    fractions: Sequence[float] = (0.1, 0.5),
    times: Sequence[float] = (),
    level: float = 0.95,
    horizon: float | None = None,
    check: bool = True,
    calibrate: bool = True,
) -> Path:
    """Check a fit, and write it as one HTML page that works offline and prints well.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`, or read back by ``arviz.from_netcdf``; or a result of `zoo.mle` or
        `zoo.exact`.
    path : path-like
        Written whole or not at all, and never over a file of another kind.
    fractions : sequence of float
        The B-lives wanted. The page leads with the first.
    times : sequence of float
        Mission times at which reliability is wanted.
    level : float
        Of the one-sided bounds, and of the two-sided intervals.
    horizon : float, optional
        As in `zoo.predict`.
    check, calibrate : bool
        Whether to run `zoo.check`, and on draws `zoo.calibrate`. Both take the fit's seed.

    Returns
    -------
    pathlib.Path
        Where the page is.

    Warns
    -----
    MisfitWarning
        If the data contradict the model.
    """
    basis, question = (
        Basis.of(idata),
        Question.of(fractions, times, level, horizon, check, calibrate),
    )
    check_destination(path, HTML)
    return write(Answer.of(basis, question), path, basis.fit.command if basis.fit else [], str)


def write(answer: Answer, path: PathLike, command: list[str], reword: Callable[[str], str]) -> Path:
    """``command`` made the fit, and ``reword`` puts a message's options as the reader would type
    them.
    """
    basis, question, target = answer.basis, answer.question, check_destination(path, HTML)
    others = list(alternatives.under_each_prior(basis, question.lead)) if basis.is_posterior else []
    by_prior = [
        (
            each.prior,
            each.remark,
            None if each.posterior is None else Bounds(*each.quantiles(question.levels)),
        )
        for each in others
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("zoo.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": answer.figure,
        "plain": figures.plain,
        "percent": figures.percent,
        "message": lambda text: _coded(reword(text)),
    }
    causes = None
    if basis.fit and basis.model.components and len(basis.data) <= MOST_ROWS:
        causes = zoo.causes(basis.fit.idata)
    page = environment.get_template("report.html.jinja").render(
        answer=answer,
        basis=basis,
        question=question,
        lead=figures.b_name(question.fractions[0]),
        titles=results.parameter_titles(basis.model),
        equations=equation.lines(basis),
        pictures=_pictures(basis, question, others),
        by_prior=by_prior and by_prior + _without_prior(basis, question),
        movement=_movement([bounds for *_, bounds in by_prior if bounds]),
        matters=_MATTERS,
        causes=causes,
        plan=plan.describe(basis.data.plan),
        rows=basis.data.to_frame().head(MOST_ROWS),
        versions=basis.fit.versions if basis.fit else {"reliability-zoo": zoo.__version__},
        command=_command(command, question) if command else _code(basis, question),
    )
    with replacing(target) as partial_file:
        partial_file.write_text(page, encoding="utf-8", errors="replace")
    return target


def _asked(question: Question) -> dict[str, Any]:
    usual = vars(Question((0.1, 0.5), (), 0.95))
    return {name: value for name, value in vars(question).items() if value != usual[name]}


def _command(fitting: list[str], question: Question) -> str:
    words = list(fitting)
    for name, value in _asked(question).items():
        listed = ",".join(
            f"{each:.15g}" for each in (value if isinstance(value, tuple) else [value])
        )
        words += [f"--no-{name}"] if value is False else [f"--{name}", listed]
    return shlex.join([*words, "--report", "report.html"])


def _code(basis: Basis, question: Question) -> str:
    """For a fit that was made in Python."""
    model, fit = basis.model, basis.fit
    given = {"prior": model.prior_name} | {k: v for k, v in model.options.items() if v is not None}
    keywords = ", ".join(
        f"{name}={'your_prior' if model.prior_is_own and name == 'prior' else repr(value)}"
        for name, value in given.items()
    )
    lines = [f"model = zoo.{model.name}(data, {keywords})"]
    if fit:
        lines += [f"# Then add your own terms: {', '.join(fit.additions)}"] * bool(fit.additions)
        sampler = fit.sampler
        draws = f", {sampler['draws']}" * (sampler.get("thin", 1) == 1)
        lines.append(
            f"fit = zoo.sample(model{draws}, chains={sampler['chains']}, tune={sampler['tune']}, "
            f"target_accept={sampler['target_accept']}, random_seed={sampler['seed']})"
        )
    elif basis.method == "exact":
        lines.append("fit = zoo.exact(model)")
    else:
        lines = [
            f"fit = zoo.mle(zoo.{model.name}, data=data, {keywords}"
            + ", bounds='profile'" * (basis.method == "profile")
            + ")"
        ]
    asked = "".join(f", {name}={value!r}" for name, value in _asked(question).items())
    return "\n".join([*lines, f"zoo.report(fit, 'report.html'{asked})"])


def _coded(message: str) -> Markup:
    parts = message.split("`")
    return Markup().join(
        Markup("<code>{}</code>").format(p) if at % 2 else p for at, p in enumerate(parts)
    )


def _movement(bounds: list[Bounds]) -> float | None:
    """The most that another prior moves the lower bound, as a share of it."""
    own = bounds[0].at_least if bounds else 0
    return max(
        (abs(each.at_least / own - 1) for each in bounds[1:] if 0 < own < float("inf")),
        default=None,
    )


def _without_prior(basis: Basis, question: Question) -> list[tuple[str, str, Bounds | None]]:
    try:
        found = results.bounds(
            Basis(basis.problem, "mle"), Question(question.fractions[:1], (), question.level)
        )
    except DataError:
        return [("none", "the likelihood has no maximum", None)]
    return [("none", "maximum likelihood; Wald bounds are often too hopeful", found[question.lead])]


def _plots(basis: Basis, question: Question) -> Iterator[tuple[str, Callable[..., Any]]]:
    """Each plot of the fit with its caption, the most telling first."""
    model, links, level = basis.model, basis.model.clock.links, question.level
    if links or model.plan.change_times:
        caption = "Each stress level's points should follow the solid line of their own colour."
        if reach.without_harshest(basis):
            caption += " The dashed line is where the other levels put the harshest."
        yield caption, partial(probability_by_stress, basis, level=level)
    for name in (links.names or [None]) if links else ():
        caption = "Life against stress. " + (
            "Each unit is drawn at its last stress, at the time that does the same damage there."
            if model.clock.pieces
            else "At each stress, half of the lives should be beyond the median."
        )
        if len(links or ()) > 1:
            caption += " The other stresses are held at use, and the data moved to match."
        yield (
            caption,
            partial(life_stress, basis, name, fraction=question.fractions[0], level=level),
        )
    caption = "All units, moved to the conditions of the answer. The points should follow the line."
    yield caption, partial(probability, basis, level=level)
    caption = "The share of units that survive to each time."
    yield caption, partial(drawing.reliability, basis, level=level)
    if basis.data.failures:
        yield "Residuals, which should show no trend.", partial(evidence.residuals, basis)
        caption = "The observed curve should lie among those of simulated tests."
        yield caption, partial(evidence.replicates, basis)
    caption = "The test. Numbers count the units that share a mark."
    yield caption, partial(drawing.stress_profile, basis.data)


def _pictures(
    basis: Basis, question: Question, others: list[alternatives.Alternative]
) -> dict[str, list[_Picture]]:
    by_prior = partial(drawing.draw_priors, basis, question.lead, others)
    finite = others and others[0].quantiles(0.5) < float("inf")
    # Text stays text in the SVG, so the browser finds glyphs that Matplotlib's font lacks.
    style: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "zoo",
        "font.size": 9,
        "text.usetex": False,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return {
            "fit": [_picture(*each) for each in _plots(basis, question)],
            "priors": [_picture("The posterior under each prior.", by_prior)] if finite else [],
        }


def _picture(caption: str, draw: Callable[..., Any]) -> _Picture:
    figure, svg = Figure((4.8, 3.6), layout="constrained"), io.BytesIO()
    draw(ax=figure.subplots())
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return _Picture(caption, base64.b64encode(svg.getvalue()).decode())
