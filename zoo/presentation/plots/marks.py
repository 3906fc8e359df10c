"""The requirement, the number to sign and the limit of a stress, marked on plots that are drawn."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from zoo.analysis.answers.findings import Findings
from zoo.presentation import verdict
from zoo.presentation.plots import axes

_REQUIRED: Any = {"color": "#7f3c8d", "zorder": 5}
_SIGNED: Any = {"color": "black", "marker": "D", "ms": 4.5, "ls": "", "zorder": 6}
# A mark further than this factor from all that is drawn would squeeze the rest out of sight.
_REACH = 1e4


def _is_near(limits: tuple[float, float], life: float) -> bool:
    return 0 < life < limits[1] * _REACH and life > limits[0] / _REACH


def _widen(ax: Axes, which: str, life: float) -> None:
    low, high = getattr(ax, f"get_{which}lim")()
    if getattr(ax, f"get_{which}scale")() == "log":
        axes.log_axis(ax, min(low * 1.1, life / 1.1), max(high / 1.1, life * 1.1), which)
    else:
        ax.set(**{f"{which}lim": (low, max(high, 1.1 * life))})


def _again(ax: Axes) -> None:
    """The legend, with what was added, and out of the way of the marks."""
    names = ax.get_legend_handles_labels()[1]
    axes.finish(ax, ax.get_xlabel(), **axes.above(len(names), min(max(map(len, names)), 14)))


def against_time(findings: Findings, ax: Axes, *, on_paper: bool) -> None:
    """On a plot of the share that fail, on probability paper; or else of reliability."""
    question = findings.question
    required, fraction = question.require, None if question.asks_mean else question.all_fractions[0]
    lives = [(findings.at_least[question.lead], "Number to sign", _SIGNED)]
    if required:
        lives = [] if required.kind == "reliability" else lives
        lives.append(
            (required.life, "Requirement", _REQUIRED | {"marker": "*", "ms": 11, "ls": ""})
        )
    for life, name, style in lives:
        if not _is_near(ax.get_xlim(), life):
            continue
        if fraction is None and name == "Requirement":
            ax.axvline(life, label="Mean required", **_REQUIRED)
        elif fraction is not None:
            family = findings.fitted.model.family
            y = axes.height(family, np.array(fraction)).item() if on_paper else 1 - fraction
            ax.plot(life, y, label=name, clip_on=False, **style)
            ax.set_ylim(min(ax.get_ylim()[0], y), max(ax.get_ylim()[1], y))
        _widen(ax, "x", life)
    _again(ax)


def against_stress(findings: Findings, ax: Axes, at: int) -> None:
    """On the plot of life against one of the linked stresses."""
    question, limit, links = findings.question, findings.limit, findings.fitted.model.clock.links
    assert links is not None
    if not (question.asks_mean or findings.use.is_varied or findings.use.age):
        if _is_near(ax.get_ylim(), signed := findings.at_least[question.lead]):
            ax.plot(links.each[at](links.use[at]), signed, label="Number to sign", **_SIGNED)
            _widen(ax, "y", signed)
        if question.require and _is_near(ax.get_ylim(), life := question.require.life):
            ax.axhline(life, lw=1.2, label="Requirement", **_REQUIRED)
            _widen(ax, "y", life)
    if limit and limit.at == at and (stress := findings.stress_limit) is not None:
        name = f"Limit, {verdict.stress(findings, stress)}"
        ax.axvline(float(links.each[at](stress)), ls="--", lw=1.2, label=name, **_REQUIRED)
    _again(ax)
