"""The S-N plot."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from zoo.models.common.standalone import Outcome
from zoo.observations.data import LifeData

if TYPE_CHECKING:
    from zoo.models.fatigue.model import Fatigue


def sn(
    model: "Fatigue", data: LifeData, found: Outcome, design: list[tuple[float, float]], ax: Axes
) -> Axes:
    """``design`` holds each life of the design curve, with its stress."""
    time, failed, stress = data.time[model.rows], data.failed[model.rows], model.stress
    lives, borne = np.array(design).T
    grid = np.geomspace(min(time.min(), lives.min()) / 1.5, max(time.max(), lives.max()) * 2, 200)
    ax.plot(time[failed], stress[failed], "x", color="C3", ms=4, label="Failed")
    if not failed.all():
        points, counts = np.unique(np.c_[time, stress][~failed], axis=0, return_counts=True)
        ax.plot(*points.T, "o", color="0.3", mfc="none", ms=4, label="Run-out")
        for point, count in zip(points[:200], counts, strict=False):
            arrow = {"arrowstyle": "<-", "color": "0.3", "lw": 0.8, "shrinkA": 0}
            text = f"{count}" if count > 1 else " "
            ax.annotate(
                text,
                point,
                (18, 0),
                textcoords="offset points",
                va="center",
                fontsize="x-small",
                arrowprops=arrow,
            )
    ax.plot(
        grid,
        model.highest * np.exp(model.log_strength(found.centre, 0.5, np.log(grid))),
        "C0",
        label="Median",
    )
    ax.plot(
        lives,
        borne,
        "s--",
        color="C1",
        ms=3,
        label="Provisional" if found.is_provisional else "Design curve",
    )
    low, high = min(borne.min(), stress.min()), stress.max()
    ax.set(
        xscale="log",
        xlim=(grid[0], 1.5 * grid[-1]),
        ylim=(max(low - 0.1 * (high - low), 0), high + 0.1 * (high - low)),
    )
    name = (
        model.stress_name
        if model.stress_name.casefold() not in ("stress", model.stress_unit.casefold())
        else "Stress"
    )
    has_unit = model.stress_unit and model.stress_unit not in name
    ax.set_ylabel(name + f" ({model.stress_unit})" * bool(has_unit), parse_math=False)
    ax.set_xlabel("Life" + f" ({model.time_unit})" * bool(model.time_unit), parse_math=False)
    ax.grid(alpha=0.25)
    ax.legend(fontsize="small", loc="upper right")
    return ax
