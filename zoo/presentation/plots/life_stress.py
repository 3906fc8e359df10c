"""The plot of life against stress."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from zoo.analysis.answers import beyond, reach
from zoo.analysis.answers.fitted import Fitted, spread_out
from zoo.engine.numerics.figures import b_name
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.models.common.life import Life
from zoo.observations.batch import Exposure
from zoo.presentation.plots import axes
from zoo.presentation.plots.axes import GREY, MOST_MARKS, RED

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
    return draw(Fitted.of(idata), stress, fraction, level, axes.axes(ax))


def draw(
    fitted: Fitted,
    stress: str | None,
    fraction: float,
    level: float,
    ax: Axes,
    further: Sequence[float] = (),
) -> Axes:
    """The lines reach to any ``further`` values of the stress too."""
    model, data, links = fitted.model, fitted.lives, fitted.model.clock.links
    if links is None:
        raise DataError("Life against stress needs a fit with a `link`.")
    if stress is not None and stress not in links.names:
        raise DataError(
            f"`stress` must be one of the fit's: {', '.join(links.names) or 'it has one, unnamed'}."
        )
    at, exposure = links.names.index(stress) if stress else 0, Exposure.of(data)
    link, use = links.each[at], links.use[at]
    conditions = model.clock.conditions_at(data.time, exposure)
    tested = conditions[:, at]
    seen = tested > 1e-299 if link.floor == 0 else np.ones(len(data), bool)
    marks = np.unique([use, *further, *reach.conditions(fitted)[:, at]])
    fine = (np.geomspace if marks[0] > 0 else np.linspace)(marks[0], marks[-1], 2000)
    first, last = link(marks[[0, -1]])
    grid = np.interp(np.linspace(first, last, 40), link(fine), fine)
    x, shown, drawn = link(grid), fitted.levels(), []

    def along(condition: np.ndarray, stresses: np.ndarray) -> np.ndarray:
        """That condition, with each of these values of the stress."""
        return np.where(np.arange(len(condition)) == at, stresses[:, None], condition)

    def log_life(values: Values, condition: np.ndarray, fraction: float) -> np.ndarray:
        logs = Life.held(model, values[:, None], along(condition, grid)).log_b_life(fraction)
        return np.broadcast_to(logs, (len(values), len(grid)))

    for number, one in enumerate(shown):
        colour, condition, alone = axes.colour(number, len(shown)), one.use.condition, not one.name
        middle, low, high = axes.exp(
            fitted.drawn(partial(log_life, condition=condition, fraction=fraction), level)
        )
        if fitted.bounds_only:
            ax.plot(x, low, "--", color=colour, label=f"Lower bound on {b_name(fraction)} life")
        else:
            median = axes.exp(log_life(fitted.centre[None], condition, 0.5)[0])
            band_name = None if number else axes.band_labels(fitted, level)[1]
            ax.fill_between(x, low, high, color=colour, alpha=0.18, lw=0, label=band_name)
            ax.plot(
                x, middle, color=colour, label=axes.named(one.name) or f"{b_name(fraction)} life"
            )
            ax.plot(
                x,
                median,
                color=GREY if alone else colour,
                lw=0.8,
                label="Median life" if alone else None,
            )
            drawn += [middle, median, np.fmin(high, middle * 100)]
        drawn.append(np.fmax(low, middle / 100))
        times = fitted.time_at(along(condition, tested), data.time, exposure)
        for rows, marker, own, name in (
            (data.failed, "x", RED, axes.seen(fitted, "Failed")),
            (~data.failed, "^", GREY, "Survived"),
        ):
            if len(rows := np.flatnonzero(rows & seen & one.rows)):
                rows = rows[spread_out(len(rows), MOST_MARKS)]
                style: Any = {"color": own if alone else colour, "mfc": "none", "ms": 5}
                ax.plot(
                    link(tested[rows]), times[rows], marker, label=None if number else name, **style
                )
                drawn.append(times[rows])
    if len(links) == 1 and (rest := reach.without_harshest(fitted)):
        others = axes.exp(log_life(rest[1][None], shown[0].use.condition, 0.5)[0])
        ax.plot(x, others, "--", color=GREY, label="Median without the harshest")
    for number, (form, other, values) in enumerate(beyond.rival_laws(fitted)):
        if other.clock.links and other.clock.links.each[at] != link:
            held = Life.held(other, values[None, None], along(shown[0].use.condition, grid))
            drawn.append(axes.exp(held.log_b_life(fraction)[0]))
            name = f"{b_name(fraction)}, {form.name.replace('log_linear', 'exponential')} law"
            ax.plot(x, drawn[-1], "-.", color=axes.COLOURS[2 + number % 8], label=name)
    ax.axvline(float(link(use)), color=GREY, ls=":", lw=1, label="Use")
    labels = np.array([f"{each:.4g}" for each in marks])
    apart = _apart(link(marks), np.char.str_len(labels), int(np.flatnonzero(marks == use)[0]))
    ax.set_xticks(link(marks)[apart], labels[apart])
    heights = np.concatenate(drawn)
    axes.log_axis(ax, np.nanmin(heights), heights[heights < 1e99].max(), "y")
    title = (
        links.names[at] if links.names else model.plan.stress_name or "Stress"
    ) + f" ({links.units[at]})" * bool(links.units[at])
    return axes.finish(ax, title, axes.timed("Life", data), **axes.above(7, 13))


def _apart(x: np.ndarray, lengths: np.ndarray, first: int) -> list[int]:
    """Ticks whose labels will not collide, the first among them."""
    kept = [first]
    for at in [0, len(x) - 1, *range(len(x))]:
        room = ((lengths[kept] + lengths[at]) / 2 + 1) / _CHARACTERS_ACROSS
        if (abs(x[kept] - x[at]) > room * np.ptp(x)).all():
            kept.append(at)
    return kept
