"""Probability plots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from zoo.analysis.answers import nonparametric, reach
from zoo.analysis.answers.fitted import Fitted, spread_out
from zoo.engine.backend import NUMPY
from zoo.engine.numerics.figures import in_percent
from zoo.engine.parameters import Values
from zoo.models.common.life import Life
from zoo.models.common.use import Use
from zoo.observations import plan as plans
from zoo.observations.batch import Exposure
from zoo.presentation.plots import axes
from zoo.presentation.plots.axes import COLOURS, GREY, MARKERS, MOST_MARKS, RED

type Line = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From the cumulative hazards that the plot spans to times on a line, and their hazards."""


@dataclass(frozen=True)
class PlottedPoints:
    name: str
    times: np.ndarray
    share: np.ndarray
    """The nonparametric estimate of the share failed by each time."""
    line: Line


def observed(
    fitted: Fitted, rows: np.ndarray, condition: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Some rows' nonparametric estimate, on the test's clock or moved to a condition."""
    data, exposure = fitted.lives, Exposure.of(fitted.lives)[rows]
    if not len(data.time[rows]):
        return np.zeros(0), np.zeros(0)
    after, time, entry = (
        times[rows] if condition is None else fitted.time_at(condition, times[rows], exposure)
        for times in (data.after, data.time, data.entry)
    )
    ages, share = nonparametric.points(after, time, data.failed[rows], data.count[rows], entry)
    # Nothing is known of ages before the first unit entered, so the model fills those in.
    lived = np.exp(-fitted.hazard(data.entry[rows], exposure).min())
    return ages, 1 - lived * (1 - share)


def _use_line(
    fitted: Fitted, ax: Axes, use: Use, hazards: np.ndarray, level: float, colour: str, label: str
) -> tuple[float, float]:
    """The line at use conditions and its band; returns the ages that they span."""
    family, names = fitted.model.family, axes.band_labels(fitted, level)
    logs = fitted.drawn(lambda values: Life.of(fitted.model, values, use).log_life(hazards), level)
    (middle, low, high), y = axes.exp(logs), family.paper(np.log(hazards))
    if fitted.bounds_only:
        ax.plot(low, y, "--", color=colour, label=f"{in_percent(level)} lower bound on life")
        return low[0], low[-1]
    ax.fill_betweenx(
        y, low, high, color=colour, alpha=0.18, lw=0, label=None if label else names[1]
    )
    ax.plot(middle, y, color=colour, label=axes.named(label) or names[0])
    last = np.flatnonzero(np.isfinite(logs[0])).max(initial=0)
    return np.fmax(low[0], middle[0] / 1e3), np.fmin(high[last], middle[last] * 1e3)


def probability(idata: Any, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """A probability plot at use conditions: the model's band and a nonparametric estimate.

    Each time on test is moved to the age at use conditions that does the same damage. So under
    stress the points test the shape of life, not the link: see `probability_by_stress`. The levels
    of an open factor stand side by side.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`. Here and in the other plots, a result of `zoo.mle` or `zoo.exact` will
        do.
    level : float
        Of the pointwise band.
    ax : matplotlib.axes.Axes, optional
    """
    return draw(Fitted.of(idata), level, axes.axes(ax))


def draw(fitted: Fitted, level: float, ax: Axes, further: Sequence[float] = ()) -> Axes:
    """The line reaches to any ``further`` shares failed too."""
    model, data, shown, ends = fitted.model, fitted.lives, fitted.levels(), []
    points = [observed(fitted, one.rows, one.use.condition) for one in shown]
    hazards = _paper(fitted, ax, [np.array(further), *(share for _, share in points)])
    for at, (one, (ages, share)) in enumerate(zip(shown, points, strict=True)):
        colour = axes.colour(at, len(shown))
        left, right = _use_line(fitted, ax, one.use, hazards, level, colour, one.name)
        if len(marks := spread_out(len(ages), MOST_MARKS)):
            style: Any = (
                {"color": colour}
                if one.name
                else {"color": RED, "label": axes.seen(fitted, "Observed")}
            )
            ax.plot(
                ages[marks], axes.height(model.family, share[marks]), MARKERS[at], ms=4, **style
            )
        if model.lifetime.immune:
            right = min(
                right, 3 * fitted.time_at(one.use.condition, data.time, Exposure.of(data)).max()
            )
        ends += [ages.min(initial=left), ages.max(initial=right)]
    axes.log_axis(ax, min(ends), max(ends))
    return axes.finish(ax, axes.timed(f"Age {Use.of(model)}", data))


def _paper(fitted: Fitted, ax: Axes, shares: list[np.ndarray]) -> np.ndarray:
    """For a limited population, with further hazards just short of where its line levels off."""
    hazards = axes.paper(ax, fitted.model.family, np.concatenate([np.zeros(0), *shares]))
    if not fitted.model.lifetime.immune:
        return hazards
    most = Life.of(fitted.model, fitted.centre).cumulative_hazard(700.0)
    return np.union1d(hazards, most * (1 - np.geomspace(1e-6, 0.3, 20)))


def probability_by_stress(idata: Any, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """A probability plot with each stress level in its own colour, and the model's line for each.

    Points that lie to one side of their line show a level that departs from the link, and points
    at another slope a different shape. In a step test, each failure is drawn at the time that
    would have done the same damage at its step's stress. With three or more groups, a dashed line
    shows where the others put the harshest.

    Parameters
    ----------
    idata : xarray.DataTree
    level : float
        Of the band at use conditions.
    ax : matplotlib.axes.Axes, optional
    """
    fitted, ax = Fitted.of(idata), axes.axes(ax)
    model, family = fitted.model, fitted.model.family
    groups = _by_step(fitted) if model.plan.change_times else _by_group(fitted)
    hazards = _paper(fitted, ax, [group.share for group in groups])
    ends: list[float] = []
    if model.clock.links or not groups:
        first = fitted.levels()[0]
        title = f"Use conditions, {first.name}" if first.name else "Use conditions"
        ends += _use_line(fitted, ax, first.use, hazards, level, GREY, title)
    for at, group in enumerate(groups):
        marks, (middle, on_line) = spread_out(len(group.times), MOST_MARKS), group.line(hazards)
        ax.plot(middle, family.paper(np.log(on_line)), color=COLOURS[at], lw=1)
        heights = axes.height(family, group.share[marks])
        ax.plot(
            group.times[marks],
            heights,
            MARKERS[at],
            color=COLOURS[at],
            ms=4,
            label=axes.named(group.name),
        )
        ends += [
            *group.times,
            *middle[(on_line >= hazards[0]) & (on_line <= hazards[-1]) & (middle < 1e99)],
        ]
    names = [group.name for group in groups]
    if (rest := reach.without_harshest(fitted)) and (links := model.clock.links):
        stress, values = rest
        if (name := links.in_words(stress)) in names:
            style: Any = {"ls": "--", "lw": 1.4, "color": COLOURS[names.index(name)]}
            middle = _held(fitted, stress, values)(hazards)[0]
            ax.plot(middle, family.paper(np.log(hazards)), label="By the others", **style)
    axes.log_axis(ax, min(ends), max(ends))
    widest = max(map(len, names), default=14)
    return axes.finish(
        ax, axes.timed("Time", fitted.lives), **axes.above(len(groups) + 2, max(widest, 11))
    )


def _held(fitted: Fitted, condition: np.ndarray, values: Values) -> Line:
    life = Life.held(fitted.model, values, condition)
    return lambda hazards: (axes.exp(life.log_life(hazards)), hazards)


def _by_group(fitted: Fitted) -> list[PlottedPoints]:
    data, clock, groups = fitted.lives, fitted.model.clock, []
    if not (clock.links or clock.factors):
        return []
    exposure = Exposure.of(data)
    group, conditions = (
        exposure.groups(len(data), clock.factor_names),
        clock.conditions_at(data.time, exposure),
    )
    for number in spread_out(group.max() + 1, len(COLOURS)):
        rows = np.flatnonzero(group == number)
        condition = conditions[rows[0]]
        if clock.pieces:
            words, line = (
                [data.profile[rows[0]]] if data.profile else [],
                _along_profile(fitted, rows),
            )
        else:
            words, line = (
                [clock.links.in_words(condition)] if clock.links else [],
                _held(fitted, condition, fitted.centre),
            )
        codes = condition[clock.stress_count :].astype(int)
        words += [factor.levels[code] for factor, code in zip(clock.factors, codes, strict=True)]
        groups.append(PlottedPoints(", ".join(words), *observed(fitted, rows), line))
    return groups


def _along_profile(fitted: Fitted, rows: np.ndarray) -> Line:
    seen = fitted.lives.time[rows]
    time = np.geomspace(seen.min() / 3, seen.max() * 1.2, 80)
    exposure = Exposure.of(fitted.lives)[rows[:1].repeat(len(time))]
    hazard = fitted.hazard(time, exposure, fitted.model.parameters.without_latent(fitted.centre))
    return lambda _: (time, hazard.clip(1e-300))


def _by_step(fitted: Fitted) -> list[PlottedPoints]:
    """With factors, every unit is moved to the levels of use."""
    model, clock, groups = fitted.model, fitted.model.clock, []
    use, steps = Use.of(model), model.plan.steps
    assert clock.pieces is not None
    history = (clock.combinations == use.condition[clock.stress_count :]).all(1).argmax()
    ages, share = observed(fitted, np.arange(len(fitted.lives)), use.condition)
    hazards = Life.held(model, fitted.centre, use.condition).cumulative_hazard(np.log(ages))
    changes = clock.along(np.array(model.plan.change_times), history)
    log_ages = clock.read(NUMPY, fitted.centre, changes)[0]
    reached = model.lifetime.cumulative_hazard(
        NUMPY, log_ages, model.lifetime.against_ages(fitted.centre)
    )[0]
    step = np.searchsorted(reached * (1 + 1e-9), hazards)
    names = plans.level_names(model.plan) or [f"Step {at + 1}" for at in range(steps)]
    for at in spread_out(steps, len(COLOURS)):
        line = _held(fitted, clock.pieces.first[history, at], fitted.centre)
        groups.append(
            PlottedPoints(names[at], line(hazards[step == at])[0], share[step == at], line)
        )
    return groups
