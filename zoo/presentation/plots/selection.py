"""The plots of an answer, as pictures for a page."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from zoo.answers import reach
from zoo.answers.findings import Findings
from zoo.presentation.plots import drawing, evidence
from zoo.presentation.plots.life_stress import life_stress
from zoo.presentation.plots.probability import probability, probability_by_stress

type Plot = tuple[str, Callable[..., Any]]
"""A caption, and a function that draws on its ``ax``."""

# Text stays text in the SVG, so the browser finds glyphs that Matplotlib's font lacks.
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "zoo", "font.size": 9, "text.usetex": False}
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Picture:
    caption: str
    svg: str
    """In base64."""

    @classmethod
    def of(cls, caption: str, draw: Callable[..., Any]) -> "Picture":
        with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure, svg = Figure((4.8, 3.6), layout="constrained"), io.BytesIO()
            draw(ax=figure.subplots())
            figure.savefig(svg, format="svg", metadata={"Date": None})
        return cls(caption, base64.b64encode(svg.getvalue()).decode())


def plots(findings: Findings) -> Iterator[Plot]:
    """The most telling first."""
    fitted, question = findings.fitted, findings.question
    model, links, level = fitted.model, fitted.model.clock.links, question.level
    reliability = partial(
        drawing.reliability, fitted, level=level, stress=question.use_profile, age=question.age
    )
    the_test = (
        "The test. Numbers count the units that share a mark.",
        partial(drawing.stress_profile, fitted.data),
    )
    if fitted.needs_no_lifetime:
        yield "At least this share of units survive to each time.", reliability
        yield the_test
        return
    if links or model.plan.change_times:
        caption = "Each stress level's points should follow the solid line of their own colour."
        if reach.without_harshest(fitted):
            caption += " The dashed line is where the other levels put the harshest."
        yield caption, partial(probability_by_stress, fitted, level=level)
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
            partial(life_stress, fitted, name, fraction=question.all_fractions[0], level=level),
        )
    caption = "All units, moved to the conditions of the answer. The points should follow the line."
    yield caption, partial(probability, fitted, level=level)
    if model.latent and fitted.fit:
        yield "Each lot's effect on life.", partial(drawing.lots, fitted, level=level)
    yield "The share of units that survive to each time.", reliability
    if not fitted.bounds_only:
        yield "Residuals, which should show no trend.", partial(evidence.residuals, fitted)
        caption = "The observed curve should lie among those of simulated tests."
        yield caption, partial(evidence.replicates, fitted)
    yield the_test
