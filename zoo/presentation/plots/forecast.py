"""The plot of failures to come."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from zoo.analysis.answers import predict
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.predict import Prediction
from zoo.engine.numerics.figures import in_percent
from zoo.models.common.use import Stress
from zoo.presentation.plots import axes
from zoo.presentation.plots.axes import BLUE


def forecast(
    idata: Any,
    horizon: float | Sequence[float],
    *,
    level: float = 0.95,
    stress: Stress = None,
    ax: Axes | None = None,
) -> Axes:
    """How many of the survivors fail by each further time, with the interval of that number.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    horizon, level, stress
        As in `zoo.predict`.
    ax : matplotlib.axes.Axes, optional
    """
    fitted = Fitted.of(idata)
    return draw(fitted, predict.forecast(fitted, horizon, level, stress)[1], level, axes.axes(ax))


def draw(fitted: Fitted, prediction: Prediction, level: float, ax: Axes) -> Axes:
    time = [0, *prediction.by_horizon]
    expected, low, high = np.array([[0, 0, 0], *prediction.by_horizon.values()]).T
    band = f"{in_percent(level)} interval"
    ax.fill_between(time, low, high, color=BLUE, alpha=0.18, lw=0, label=band)
    ax.plot(time, expected, "o-", color=BLUE, ms=4, markevery=slice(1, None), label="Expected")
    ax.set(xlim=(0, 1.03 * time[-1]), ylim=(0, 1.05 * max(high[-1], expected[-1], 1)))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    return axes.finish(ax, axes.timed("Further time", fitted.data), "Further failures, in all")
