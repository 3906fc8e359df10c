"""The staircase's plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from zoo.observations.trials import Trials


def staircase(
    data: Trials, ax: Axes, median: float | None = None, bound: float | None = None
) -> Axes:
    order = np.arange(1, data.units + 1)
    if data.rule == "staircase":
        ax.plot(order, data.stress, color="0.7", lw=0.8)
    ax.plot(order[data.failed], data.stress[data.failed], "x", color="C3", label="Failed")
    ax.plot(
        order[~data.failed],
        data.stress[~data.failed],
        "o",
        color="0.3",
        mfc="white",
        label="Survived",
    )
    if median is not None and bound is not None:
        ax.axhline(median, color="C0", label="Median")
        ax.axhline(bound, color="C1", ls="--", label="Lower bound")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("Unit, in the order tested")
    ax.set_ylabel(
        (data.stress_name or "Stress") + f" ({data.stress_unit})" * bool(data.stress_unit),
        parse_math=False,
    )
    ax.grid(alpha=0.25)
    ax.legend(
        fontsize="small",
        ncols=4,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        frameon=False,
        columnspacing=0.8,
    )
    return ax
