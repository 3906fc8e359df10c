"""The verb `report`: one HTML page that needs nothing else."""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from zoo import arguments, wording
from zoo.answers import from_draws, intervals, other_priors
from zoo.answers.findings import Findings
from zoo.answers.fitted import Fitted
from zoo.answers.intervals import Bounds
from zoo.answers.question import Question
from zoo.errors import DataError
from zoo.files import HTML, PathLike, check_destination, replacing
from zoo.lifedata.profile import Profile
from zoo.numerics import figures
from zoo.presentation import equation, sentences, tables
from zoo.presentation.plots import drawing
from zoo.presentation.plots.selection import Picture, plots
from zoo.version import __version__

MOST_ROWS = 1000
# A prior that moves the lower bound by more than this share is worth a warning.
_MATTERS = 0.2


def report(
    idata: Any,
    path: PathLike,
    *,
    fractions: Sequence[float] | None = None,
    times: Sequence[float] | None = None,
    level: float | None = None,
    horizon: float | None = None,
    age: float | None = None,
    use_profile: Profile | None = None,
    rivals: Sequence[str] | None = None,
    check: bool = True,
    calibrate: bool | None = None,
    progressbar: bool = True,
) -> Path:
    """Check a fit, and write it as one HTML page that works offline and prints well.

    What is not given here is as `zoo.fit` was asked, if it made the fit, and else at its default.
    With the fit's own seed, the page then has the same number to sign.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample` or `zoo.load_fit`; or a result of `zoo.mle` or `zoo.exact`.
    path : path-like
        Written whole or not at all, and never over a file of another kind.
    fractions, times, level, horizon, age, use_profile, rivals, check, calibrate, progressbar
        As in `zoo.fit`.

    Returns
    -------
    pathlib.Path
        Where the page is.

    Warns
    -----
    MisfitWarning
        If the data contradict the model.
    """
    fitted = Fitted.of(idata)
    record = fitted.record
    given: dict[str, Any] = {
        "fractions": fractions,
        "times": times,
        "level": level,
        "horizon": horizon,
        "age": age,
    }
    given |= {"use_profile": use_profile, "rivals": rivals, "check": check, "calibrate": calibrate}
    question = Question.from_saved(record.question if record else {}, given)
    question = question.for_test(fitted.model, fitted.data)
    check_destination(path, HTML)
    seed = record.sampler["seed"] if record else arguments.FIXED_SEED
    findings = Findings.of(fitted, question, seed, progressbar)
    return write(findings, path, record.command if record else [])


def _render(template: str, findings: Findings, as_flags: bool, **more: Any) -> str:
    """``as_flags`` puts the options in messages as the command takes them."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("zoo.presentation"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "plain": figures.plain,
        "percent": figures.percent,
        "message": partial(coded, as_flags=as_flags),
    }
    return environment.get_template(template).render(
        findings=findings,
        fitted=findings.fitted,
        question=findings.question,
        sentences=sentences,
        tables=tables,
        lead=figures.b_name(findings.question.all_fractions[0]),
        **more,
    )


def summary(findings: Findings, as_flags: bool = False, pictures: int = 2) -> str:
    """The headline, the verdicts, the tables and some plots, as a part of a page."""
    return _render("summary.html.jinja", findings, as_flags, pictures=_drawn(findings, pictures))


def figures_of(findings: Findings, pictures: int) -> str:
    """Just the plots of `summary`."""
    return _render("plots.html.jinja", findings, False, pictures=_drawn(findings, pictures))


def _drawn(findings: Findings, count: int) -> list[Picture]:
    return [Picture.of(*plot) for plot in islice(plots(findings), count)]


def page(findings: Findings, command: list[str]) -> str:
    """``command`` made the fit, if the command did."""
    fitted, question = findings.fitted, findings.question
    others = (
        list(other_priors.under_each_prior(fitted, question.first_b_life))
        if fitted.is_posterior
        else []
    )
    by_prior = [
        (
            one.prior,
            one.remark,
            None if one.posterior is None else Bounds(*one.quantiles(question.levels)),
        )
        for one in others
    ]
    priors = []
    if others and others[0].quantiles(0.5) < float("inf"):
        draw = partial(drawing.draw_priors, fitted, question.first_b_life, others)
        priors = [Picture.of("The posterior under each prior.", draw)]
    causes = None
    if fitted.fit and fitted.model.components and len(fitted.data) <= MOST_ROWS:
        causes = from_draws.causes(fitted.fit.idata)
    return _render(
        "report.html.jinja",
        findings,
        bool(command),
        equations=equation.lines(fitted),
        pictures=[Picture.of(*plot) for plot in plots(findings)],
        prior_pictures=priors,
        by_prior=by_prior and by_prior + _without_prior(fitted, question),
        movement=_movement([bounds for *_, bounds in by_prior if bounds]),
        matters=_MATTERS,
        causes=causes,
        rows=fitted.data.to_frame().head(MOST_ROWS),
        versions=fitted.record.versions if fitted.record else {"reliability-zoo": __version__},
        command=_command(command, question) if command else _code(fitted, question),
    )


def write(findings: Findings, path: PathLike, command: list[str]) -> Path:
    target, text = check_destination(path, HTML), page(findings, command)
    with replacing(target) as partial_file:
        partial_file.write_text(text, encoding="utf-8", errors="replace")
    return target


def _command(fitting: list[str], question: Question) -> str:
    asked = question.asked
    if asked.pop("use_profile", None) and "--use-profile" not in fitting:
        asked["use_profile"] = "FILE"
    return wording.joined([*fitting, *wording.flags(asked), "--report", "report.html"])


def _code(fitted: Fitted, question: Question) -> str:
    """For a fit that was made in Python."""
    model, fit = fitted.model, fitted.fit
    given = {"prior": model.prior_name} | {k: v for k, v in model.options.items() if v is not None}
    keywords = ", ".join(
        f"{name}={'your_prior' if model.prior_is_own and name == 'prior' else repr(value)}"
        for name, value in given.items()
    )
    asked = "".join(f", {name}={wording.python(value)}" for name, value in question.asked.items())
    if fitted.method == "classical":
        return f"zoo.fit(data, model={model.name!r}, {keywords}{asked}).report('report.html')"
    lines = [f"model = zoo.{model.name}(data, {keywords})"]
    if fit:
        lines += [f"# Then add your own terms: {', '.join(fit.additions)}"] * bool(fit.additions)
        sampler = fit.sampler
        draws = f", {sampler['draws']}" * (sampler.get("thin", 1) == 1)
        lines.append(
            f"fit = zoo.sample(model{draws}, chains={sampler['chains']}, tune={sampler['tune']}, "
            f"target_accept={sampler['target_accept']}, random_seed={sampler['seed']})"
        )
    elif fitted.method == "exact":
        lines.append("fit = zoo.exact(model)")
    else:
        lines = [
            f"fit = zoo.mle(zoo.{model.name}, data=data, {keywords}"
            + ", bounds='profile'" * (fitted.method == "profile")
            + ")"
        ]
    return "\n".join([*lines, f"zoo.report(fit, 'report.html'{asked})"])


def coded(message: str, as_flags: bool) -> Markup:
    parts = wording.parts(message, as_flags)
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


def _without_prior(fitted: Fitted, question: Question) -> list[tuple[str, str, Bounds | None]]:
    try:
        found = intervals.bounds(
            Fitted(fitted.problem, "mle"),
            Question(question.all_fractions[:1], level=question.level),
        )
    except DataError:
        return [("none", "the likelihood has no maximum", None)]
    return [
        (
            "none",
            "maximum likelihood; Wald bounds are often too hopeful",
            found[question.first_b_life],
        )
    ]
