"""The plots that a model brings with it."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from zoo.errors import DataError
from zoo.presentation.plots import axes


def sn(answer: Any, *, ax: Axes | None = None) -> Axes:
    """The S-N plot: failures, run-outs, the median and the design curve.

    Parameters
    ----------
    answer : Answer or xarray.DataTree
        From `zoo.fit` with ``model="fatigue"``; or draws of `zoo.fatigue`, whose design curve is
        then found.
    ax : matplotlib.axes.Axes, optional
    """
    return _drawn("sn", "fatigue", answer, ax)


def staircase(answer: Any, *, ax: Axes | None = None) -> Axes:
    """Units that were each tried once, in the order tested, with the median and the bound.

    Parameters
    ----------
    answer : Answer or xarray.DataTree
        From `zoo.fit` with ``model="strength"``, or draws of `zoo.strength`.
    ax : matplotlib.axes.Axes, optional
    """
    return _drawn("staircase", "strength", answer, ax)


def _drawn(name: str, model: str, source: Any, ax: Axes | None) -> Axes:
    from zoo.presentation.standalone import StandaloneAnswer, of_record

    if getattr(source, "attrs", {}).get("zoo_model") == model:
        source = of_record(source, {}, False)
    plots: Sequence[Any] = (
        list(source._sheet.plots()) if isinstance(source, StandaloneAnswer) else ()
    )
    if (plot := next((plot for plot in plots if plot.name == name), None)) is None:
        raise DataError(f"This plot needs an answer or the draws of the model {model}.")
    return plot.draw(ax=axes.axes(ax))
