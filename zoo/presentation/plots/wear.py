"""Plots of readings: their paths toward the limit, and their residuals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from zoo.analysis.answers.fitted import Fitted, spread_out
from zoo.engine.backend import NUMPY
from zoo.errors import DataError
from zoo.models.wear.layout import Layout
from zoo.models.wear.paths import Criterion
from zoo.models.wear.residuals import Residuals
from zoo.observations.batch import Exposure
from zoo.observations.readings import Readings, owners
from zoo.presentation import as_read
from zoo.presentation.plots import axes
from zoo.presentation.plots.axes import BLUE, COLOURS, GREY, MARKERS, RED

_MOST_UNITS, _MOST_POINTS, _MOST_DOTS = 150, 200, 2000


def paths(
    data: Any,
    *,
    limit: float | None = None,
    change: float | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The readings against time, by stress, with the limit and a typical unit's fitted path.

    Parameters
    ----------
    data : xarray.DataTree or Readings
        A fit of `zoo.degradation`; or just the readings.
    limit, change : optional
        For readings alone, as in `zoo.degradation`. A change is drawn from the median start.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import zoo
    >>> zoo.plots.paths(zoo.load("gaas_laser"), limit=10).get_xlabel()
    'Time on test (h)'
    """
    if isinstance(data, Readings):
        given = limit is not None or change is not None
        return draw(data, Criterion.of(limit, change) if given else None, None, axes.axes(ax))
    fitted = Fitted.of(data) if not hasattr(data, "failed") else None
    if fitted is None or fitted.residuals is None:
        raise DataError("A plot of paths needs readings, or a fit of `zoo.degradation`.")
    assert isinstance(fitted.data, Readings)
    found = None if fitted.bounds_only else fitted.residuals
    return draw(fitted.data, fitted.residuals.model.criterion, found, axes.axes(ax), fitted)


def _groups(data: Readings) -> Iterator[tuple[str, np.ndarray, str, str]]:
    """Each stress's name, its units, its colour and its marker."""
    groups = as_read.rows_by_stress(data.on_test)
    named = list(groups.items())[: max(1, len(groups) - 1)]
    for at, (name, units) in enumerate(named):
        colour = BLUE if len(named) == 1 else COLOURS[at % len(COLOURS)]
        label = "Readings" if name.startswith("All") else name
        yield axes.named(label), units, colour, MARKERS[at % len(MARKERS)]


def _by_unit(
    owner: np.ndarray, x: np.ndarray, y: np.ndarray, units: np.ndarray
) -> list[np.ndarray]:
    """Lines, for some of the units that are marked."""
    chosen, lines = np.flatnonzero(units), []
    for unit in chosen[spread_out(len(chosen), _MOST_UNITS * len(chosen) // len(units) + 1)]:
        rows = np.flatnonzero((owner == unit) & ~np.isnan(y))
        rows = rows[x[rows].argsort()][spread_out(len(rows), _MOST_POINTS)]
        lines.append(np.c_[x[rows], y[rows]])
    return lines


def _marks(ax: Axes, data: Readings, owner: np.ndarray, x: np.ndarray, y: np.ndarray) -> list[str]:
    """A line for each unit, or a mark if it was destroyed. It returns the legend's names."""
    names = []
    for name, units, colour, marker in _groups(data):
        names.append(name)
        if data.destructive:
            rows = np.flatnonzero(units[owner] & (owner >= 0))
            rows = rows[spread_out(len(rows), _MOST_DOTS)]
            ax.plot(x[rows], y[rows], marker, color=colour, mfc="none", ms=4, label=name)
        else:
            lines = _by_unit(owner, x, y, units)
            ax.add_collection(LineCollection(lines, colors=colour, lw=0.7, alpha=0.65))
            ax.plot([], [], color=colour, lw=1, label=name)
    if len(new := np.flatnonzero(owner < 0)):
        new = new[spread_out(len(new), _MOST_DOTS)]
        ax.plot(x[new], y[new], "o", color=GREY, mfc="none", ms=4, label="New")
    ax.autoscale_view()
    return names


def _fitted_paths(ax: Axes, data: Readings, found: Residuals, start: float) -> None:
    """Of a unit of median life, at each stress and level, for as long as any was read there."""
    model, units, values = found.model, data.on_test, found.values
    like = Exposure.of(units).groups(len(units), model.clock.factor_names)
    median = model.family.log_age(NUMPY, np.log(np.log(2)), values)
    for at, group in enumerate(spread_out(like.max() + 1, len(COLOURS))):
        time = units.time[like == group].max() * np.linspace(0, 1, 80) ** 2
        layout = Layout(units, np.full(len(time), (like == group).argmax()), time, None)
        share = np.exp(np.exp(values.log_power) * (model.kind.log_ages(values, layout) - median))
        share = model.kind.bent(NUMPY, values, share)
        scaled = model.path.scaled(np, start) + share * model.span(NUMPY, np.array(start))
        shown = np.where(
            (share < 1.15) | data.destructive & (model.path.scatter == "readings"),
            model.path.reading(scaled),
            np.nan,
        )
        ax.plot(time, shown, color="black", lw=1.4, label=None if at else "Fitted median")


def draw(
    data: Readings,
    criterion: Criterion | None,
    found: Residuals | None,
    ax: Axes,
    fitted: Fitted | None = None,
) -> Axes:
    names = _marks(ax, data, owners(data), data.time, data.value)
    start = float(np.median(data.value[data.time == data.time.min()]))
    if fitted and (known := fitted.residuals):
        start = float(np.median(known.model.kind.starts(known.values, known.test.layout)))
    if found:
        _fitted_paths(ax, data, found, start)
    if criterion:
        limit = float(criterion.limit(start))
        ax.axhline(limit, color=RED, ls="--", lw=1.2, label=f"Limit, {limit:.4g}")
        ax.update_datalim([(0, limit)])
        ax.autoscale_view()
    ax.set_xlim(-0.02 * data.time.max(), 1.03 * data.time.max())
    legend = axes.above(len(names) + 3, max(11, *map(len, names)))
    return axes.finish(ax, axes.timed("Time on test", data), data.value_name or "Reading", **legend)


def residuals(fitted: Fitted, ax: Axes) -> Axes:
    found, data = fitted.residuals, fitted.data
    assert found is not None and isinstance(data, Readings)
    layout = found.test.layout
    names = _marks(ax, data, layout.owner, layout.time, 100 * found.left(found.shares))
    ax.axhline(0, color=GREY, lw=1)
    legend = axes.above(len(names) + 1, max(map(len, names)))
    ylabel = "Reading less its path (% of the way)"
    return axes.finish(ax, axes.timed("Time on test", data), ylabel, **legend)
