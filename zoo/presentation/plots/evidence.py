"""Plots of what the model leaves unexplained: residuals, and replicates of the test."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from zoo.analysis.answers import nonparametric
from zoo.analysis.answers.fitted import Fitted, spread_out
from zoo.models.common.life import Life
from zoo.models.lives.simulation import LifeDesign
from zoo.observations.batch import Exposure
from zoo.presentation.plots import axes, wear
from zoo.presentation.plots.axes import BLUE, GREY, MOST_MARKS, RED
from zoo.presentation.plots.probability import observed

_REPLICATES, _MOST_UNITS = 40, 200_000


def residuals(idata: Any, *, ax: Axes | None = None) -> Axes:
    """Residuals, which should show no trend.

    For groups at constant stress: each unit's standardized log life against the median life at
    its stress, between lines that should hold 90% of complete lives. Otherwise: the observed less
    the fitted share failed. For readings: each one less its unit's fitted path, against time.

    Parameters
    ----------
    idata : xarray.DataTree
    ax : matplotlib.axes.Axes, optional
    """
    fitted, ax = Fitted.of(idata), axes.axes(ax)
    if fitted.residuals:
        return wear.residuals(fitted, ax)
    model, data, family = fitted.model, fitted.lives, fitted.model.family
    if not model.clock.links or model.clock.pieces or model.lifetime.immune:
        use = fitted.levels()[0].use
        ages, share = observed(fitted, np.arange(len(data)), use.condition)
        modelled = -np.expm1(
            -Life.held(model, fitted.centre, use.condition).cumulative_hazard(np.log(ages))
        )
        shown = spread_out(len(ages), MOST_MARKS)
        ax.axhline(0, color=GREY, lw=1)
        ax.plot(ages[shown], 100 * (share - modelled)[shown], "o", color=RED, ms=4)
        axes.log_axis(ax, ages.min() if len(ages) else 1, ages.max() if len(ages) else 10)
        return axes.finish(
            ax, axes.timed(f"Age {use}", data), "Percent failed: observed less fitted"
        )
    exposure = Exposure.of(data)
    held = Life.held(model, fitted.centre[None], model.clock.conditions_at(data.time, exposure))
    median = np.broadcast_to(axes.exp(held.log_b_life(0.5)), len(data))
    # A late entrant is judged on the hazard that it met after entering.
    hazard = fitted.hazard(data.time, exposure) - fitted.hazard(data.entry, exposure)
    residual = family.paper(np.log(hazard.clip(1e-300)))
    for below, style in ((0.05, ":"), (0.5, "-"), (0.95, ":")):
        ax.axhline(axes.height(family, np.array(below)).item(), color=GREY, lw=1, ls=style)
    for rows, marker, colour, name in (
        (data.failed, "x", RED, "Failed"),
        (~data.failed, "^", GREY, "Survived: at least this"),
    ):
        if len(shown := np.flatnonzero(rows)):
            shown = shown[spread_out(len(shown), MOST_MARKS)]
            ax.plot(
                median[shown], residual[shown], marker, color=colour, mfc="none", ms=5, label=name
            )
    axes.log_axis(ax, median.min() / 1.2, median.max() * 1.2)
    return axes.finish(
        ax,
        axes.timed("Fitted median life at the unit's stress", data),
        "Standardized residual",
        **axes.above(2, 20),
    )


def replicates(idata: Any, *, ax: Axes | None = None) -> Axes:
    """The observed survival curve, among those of tests simulated from the fit.

    Each is the nonparametric estimate over all units on the test's own clock, so censoring,
    inspections and late entry bear on all alike.

    Parameters
    ----------
    idata : xarray.DataTree
    ax : matplotlib.axes.Axes, optional
    """
    fitted, ax = Fitted.of(idata), axes.axes(ax)
    model, data = fitted.problem.of_lives("A plot of survival in simulated tests")
    end = data.time.max()

    def draw(
        after: np.ndarray,
        time: np.ndarray,
        failed: np.ndarray,
        count: np.ndarray,
        entry: Any,
        **style: Any,
    ) -> None:
        ages, mass = nonparametric.curve(after, time, failed, count, entry)
        shown = spread_out(len(ages), MOST_MARKS)
        left = np.append(1, 1 - mass.cumsum()[shown])
        ax.step(
            np.r_[0, ages[shown], time.max()].clip(max=1e99),
            np.append(left, left[-1]),
            where="post",
            **style,
        )

    if data.units <= _MOST_UNITS and not fitted.bounds_only:
        design = LifeDesign.like(model, data)
        count = min(_REPLICATES, max(5, design.block))
        tests = design.run(
            fitted.draws[np.resize(spread_out(len(fitted.draws), count), count)],
            count,
            np.random.default_rng(0),
        )
        for at in range(count):
            after = np.full(data.units, np.nan) if tests.after is None else tests.after[at]
            draw(
                after,
                tests.time[at],
                tests.failed[at],
                tests.count[at],
                tests.exposure.entry,
                color=BLUE,
                alpha=0.25,
                lw=0.8,
                label=None if at else "Simulated from the fit",
            )
    draw(
        data.after,
        data.time,
        data.failed,
        data.count,
        data.entry,
        color=RED,
        lw=1.8,
        label="Observed",
    )
    if data.failed.any() and end > 300 * data.time.min():
        axes.log_axis(ax, data.time.min() / 2, end)
    else:
        ax.set_xlim(0, 1.05 * end)
    return axes.finish(ax, axes.timed("Time on test", data), "Share surviving")
