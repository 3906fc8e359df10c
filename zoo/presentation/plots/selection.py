"""The plots of an answer, as pictures for a page or a document."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zoo.analysis.answers import reach
from zoo.analysis.answers.findings import Findings
from zoo.presentation.plots import (
    drawing,
    evidence,
    forecast,
    life_stress,
    marks,
    probability,
    wear,
)

# Text stays text in the SVG, so the browser finds glyphs that Matplotlib's font lacks.
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "zoo", "font.size": 9, "text.usetex": False}
_ONE_AT_A_TIME = threading.Lock()
INCHES = (4.8, 3.6)


@dataclass(frozen=True)
class Plot:
    name: str
    """For its file."""
    caption: str
    draw: Callable[..., Any]
    """It draws on its ``ax``."""

    def picture(self, format: str) -> bytes:
        """As "svg" or "png"."""
        with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure, file = Figure(INCHES, layout="constrained"), io.BytesIO()
            self.draw(ax=figure.subplots())
            figure.savefig(file, format=format, dpi=200, metadata={"Date": None})
        return file.getvalue()

    def address(self) -> str:
        """One that holds the picture itself."""
        return f"data:image/svg+xml;base64,{base64.b64encode(self.picture('svg')).decode()}"


def _projected(findings: Findings) -> str:
    fitted = findings.fitted
    shown = fitted.residuals and not fitted.bounds_only
    return " Each mark is one unit's own path, run on to the limit." if shown else ""


def _against_stress(findings: Findings, at: int) -> Plot:
    fitted, question, limit = findings.fitted, findings.question, findings.limit
    clock = fitted.model.clock
    assert clock.links is not None
    name = clock.links.names[at] if clock.links.names else None
    further = [limit.value] if limit and limit.at == at and limit.value is not None else []

    def draw(ax: Axes) -> None:
        life_stress.draw(fitted, name, question.all_fractions[0], question.level, ax, further)
        marks.against_stress(findings, ax, at)

    caption = "Life against stress. " + (
        "Each unit is drawn at its last stress, at the time that does the same damage there."
        if clock.pieces
        else "At each stress, half of the lives should be beyond the median."
    )
    if fitted.residuals:
        caption = f"Life against stress.{_projected(findings)}"
    if len(clock.links) > 1:
        caption += " The other stresses are held at use, and the data moved to match."
    return Plot(f"life-against-stress{f'-{at + 1}' if at else ''}", caption, draw)


def _probability(findings: Findings) -> Plot:
    question, use = findings.question, findings.use

    def draw(ax: Axes) -> None:
        probability.draw(findings.fitted, question.level, ax, question.all_fractions[:1])
        if not (use.is_varied or use.age):
            marks.against_time(findings, ax, on_paper=True)

    caption = "All units, moved to the conditions of use. The points should follow the line."
    caption += _projected(findings)
    return Plot("probability", caption, draw)


def _reliability(findings: Findings) -> Plot:
    fitted, question = findings.fitted, findings.question

    def draw(ax: Axes) -> None:
        drawing.reliability(
            fitted, level=question.level, stress=question.use_profile, age=question.age, ax=ax
        )
        marks.against_time(findings, ax, on_paper=False)

    share = "At least this share of units" if fitted.bounds_only else "The share of units that"
    return Plot("reliability", f"{share} survive to each time.", draw)


def _of_answer(findings: Findings) -> Iterator[Plot]:
    fitted, use, limit = findings.fitted, findings.use, findings.limit
    stresses = sorted(
        range(len(fitted.model.clock.links or ())), key=lambda at: not (limit and limit.at == at)
    )
    against_stress = [_against_stress(findings, at) for at in stresses]
    against_time = [_probability(findings), _reliability(findings)]
    if use.is_varied or use.age:
        against_time.reverse()
    if fitted.residuals:
        yield Plot("paths", "The readings, and the limit.", partial(wear.paths, fitted))
    if findings.prediction and len(findings.prediction.by_horizon) > 1:
        draw = partial(forecast.draw, fitted, findings.prediction, findings.question.level)
        yield Plot("forecast", "The failures to come among the survivors.", draw)
    yield from (*against_stress[:1], *against_time, *against_stress[1:])


def _of_evidence(findings: Findings) -> Iterator[Plot]:
    fitted, level, model = findings.fitted, findings.question.level, findings.fitted.model
    if model.clock.links or model.plan.change_times:
        caption = "Each stress level's points should follow the solid line of their own colour."
        if reach.without_harshest(fitted):
            caption += " The dashed line is where the other levels put the harshest."
        draw = partial(probability.probability_by_stress, fitted, level=level)
        yield Plot("probability-by-stress", caption, draw)
    if model.latent and fitted.fit:
        yield Plot("lots", "Each lot's effect on life.", partial(drawing.lots, fitted, level=level))
    if fitted.residuals and not fitted.bounds_only:
        caption = (
            "What the paths leave unexplained. One unit may wander; all should not bend alike."
        )
        yield Plot("residuals", caption, partial(evidence.residuals, fitted))
    elif not fitted.bounds_only:
        caption = "What the model leaves unexplained, which should show no trend."
        yield Plot("residuals", caption, partial(evidence.residuals, fitted))
        caption = "The observed curve should lie among those of simulated tests."
        yield Plot("simulated-tests", caption, partial(evidence.replicates, fitted))


def plots(findings: Findings) -> Iterator[Plot]:
    """Those that show the answer come first."""
    if findings.fitted.needs_no_lifetime:
        yield _reliability(findings)
    else:
        yield from _of_answer(findings)
        yield from _of_evidence(findings)
    caption = "The test. Numbers count the units that share a mark."
    yield Plot("the-test", caption, partial(drawing.stress_profile, findings.fitted.data))
