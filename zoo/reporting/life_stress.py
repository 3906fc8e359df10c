"""The plot of life against stress."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from zoo.core import life
from zoo.core.parameters import Values
from zoo.errors import DataError
from zoo.lifedata.batch import Exposure
from zoo.numerics.figures import b_name
from zoo.reporting import axes, reach
from zoo.reporting.axes import BLUE, GREY, MOST_MARKS, RED
from zoo.reporting.basis import Basis, spread_out
from zoo.reporting.results import band

_CHARACTERS_ACROSS = 45


def life_stress(
    idata: Any,
    stress: str | None = None,
    *,
    fraction: float = 0.1,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Life against stress, on axes that make the link straight, out to use conditions.

    With several stresses, the others are held at use and the data moved to match. A unit whose
    stress changed is drawn at its last stress, at the time that would do the same damage there.

    Parameters
    ----------
    idata : xarray.DataTree
        Of a model with a link.
    stress : str, optional
        Which of several; by default the first.
    fraction : float
        The B-life that is drawn with its band, beside the median.
    level : float
    ax : matplotlib.axes.Axes, optional
    """
    basis, ax = Basis.of(idata), axes.axes(ax)
    model, data, links = basis.model, basis.data, basis.model.clock.links
    if links is None:
        raise DataError("Life against stress needs a fit with a `link`.")
    if stress is not None and stress not in links.names:
        raise DataError(
            f"`stress` must be one of the fit's: {', '.join(links.names) or 'it has one, unnamed'}."
        )
    at, exposure = links.names.index(stress) if stress else 0, Exposure.of(data)
    link, use, family = links.each[at], links.use[at], model.family
    tested = model.clock.stress_at(data.time, exposure)[:, at]
    seen = tested > 1e-299 if link.floor == 0 else np.ones(len(data), bool)
    marks = np.unique([use, *reach.conditions(basis)[:, at]])
    x = link(marks[0]) + np.ptp(link(marks)) * np.linspace(-0.04, 1.04, 40)

    def log_life(lives: Values, x: np.ndarray, hazard: np.ndarray) -> np.ndarray:
        """At each x, along the last axis."""
        moved = lives.map(lambda part: part[:, None])
        moved = replace(
            moved, log_scale=moved.log_scale - moved.effect[..., at] * (x - link(use))[:, None]
        )
        return life.log_system_life(family, moved, hazard)[..., 0]

    names = axes.band_labels(basis, level)
    middle, low, high = axes.exp(
        basis.band(lambda lives: log_life(lives, x, -np.log1p([-fraction])), band(level))
    )
    median = axes.exp(log_life(basis.centre[None], x, np.log([2]))[0])
    ax.fill_between(x, low, high, color=BLUE, alpha=0.18, lw=0, label=names[1])
    ax.plot(x, middle, color=BLUE, label=f"{b_name(fraction)} life")
    ax.plot(x, median, color=GREY, lw=1, label="Median life")
    if len(links) == 1 and (rest := reach.without_harshest(basis)):
        others = axes.exp(log_life(rest[1][None], x, np.log([2]))[0])
        ax.plot(x, others, "--", color=GREY, label="Median without the harshest")
    hazard = basis.hazard(data.time, exposure).clip(1e-300, 1e300)
    if model.components:
        times = axes.exp(_system_times(basis, at, link(tested) - link(use), hazard))
    else:
        times = basis.use_age(data.time, exposure) / np.exp(
            basis.centre.effect[0, at] * (link(tested) - link(use))
        )
    for rows, marker, colour, name in (
        (data.failed, "x", RED, "Failed"),
        (~data.failed, "^", GREY, "Survived"),
    ):
        if len(shown := np.flatnonzero(rows & seen)):
            shown = shown[spread_out(len(shown), MOST_MARKS)]
            ax.plot(
                link(tested[shown]),
                times[shown],
                marker,
                color=colour,
                mfc="none",
                ms=5,
                label=name,
            )
    ax.axvline(float(link(use)), color=GREY, ls=":", lw=1, label="Use")
    labels = np.array([f"{each:.4g}" for each in marks])
    apart = _apart(link(marks), np.char.str_len(labels), int(np.flatnonzero(marks == use)[0]))
    ax.set_xticks(link(marks)[apart], labels[apart])
    drawn = np.concatenate(
        [times[seen], middle, median, np.fmax(low, middle / 100), np.fmin(high, middle * 100)]
    )
    axes.log_axis(ax, drawn.min(), drawn[drawn < 1e99].max(), "y")
    title = (
        links.names[at] if links.names else model.plan.stress_name or "Stress"
    ) + f" ({links.units[at]})" * bool(links.units[at])
    return axes.finish(
        ax, f"{title}, on the link's scale", axes.timed("Life", data), **axes.above(7, 13)
    )


def _system_times(basis: Basis, at: int, x: np.ndarray, hazard: np.ndarray) -> np.ndarray:
    """The log of the time that brings each row's system its hazard, at that row's covariate."""
    centre = basis.centre
    lives = replace(centre[None], log_scale=centre.log_scale - centre.effect[:, at] * x[:, None])
    return life.log_system_life(basis.model.family, lives, hazard[:, None])[:, 0]


def _apart(x: np.ndarray, lengths: np.ndarray, first: int) -> list[int]:
    """Ticks whose labels will not collide, the first among them."""
    kept = [first]
    for at in [0, len(x) - 1, *range(len(x))]:
        room = ((lengths[kept] + lengths[at]) / 2 + 1) / _CHARACTERS_ACROSS
        if (abs(x[kept] - x[at]) > room * np.ptp(x)).all():
            kept.append(at)
    return kept
