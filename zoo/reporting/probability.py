"""Probability plots."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from zoo.core import life
from zoo.core.backend import NUMPY
from zoo.core.parameters import Values
from zoo.lifedata import plan as plans
from zoo.lifedata.batch import Exposure
from zoo.reporting import axes, nonparametric, reach
from zoo.reporting.axes import BLUE, COLOURS, GREY, MARKERS, MOST_MARKS, RED
from zoo.reporting.basis import Basis, spread_out
from zoo.reporting.results import band


def observed(
    basis: Basis, rows: Any = slice(None), *, at_use: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The nonparametric estimate, on the test's clock or in ages at use conditions."""
    data, exposure = basis.data, Exposure.of(basis.data)[rows]
    after, time, entry = (
        basis.use_age(each[rows], exposure) if at_use else each[rows]
        for each in (data.after, data.time, data.entry)
    )
    ages, share = nonparametric.points(after, time, data.failed[rows], data.count[rows], entry)
    # Nothing is known of ages before the first unit entered, so the model fills those in.
    lived = np.exp(-basis.hazard(data.entry[rows], exposure).min())
    return ages, 1 - lived * (1 - share)


def _use_line(
    basis: Basis, ax: Axes, hazards: np.ndarray, level: float, colour: str, label: str | None
) -> tuple[float, float]:
    """The line at use conditions and its band; returns the ages that they span."""
    family, names = basis.model.family, axes.band_labels(basis, level)
    levels = [0.5, 1 - level, 1] if basis.bounds_only else band(level)
    logs = basis.band(lambda lives: life.log_system_life(family, lives, hazards), levels)
    (middle, low, high), y = axes.exp(logs), family.paper(np.log(hazards))
    if basis.bounds_only:
        ax.plot(low, y, "--", color=colour, label=f"{100 * level:g}% lower bound on life")
        return low[0], low[-1]
    ax.fill_betweenx(
        y, low, high, color=colour, alpha=0.18, lw=0, label=None if label else names[1]
    )
    ax.plot(middle, y, color=colour, label=label or names[0])
    last = np.flatnonzero(np.isfinite(logs[0])).max(initial=0)
    return np.fmax(low[0], middle[0] / 1e3), np.fmin(high[last], middle[last] * 1e3)


def probability(idata: Any, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """A probability plot at use conditions: the model's band and a nonparametric estimate.

    Each time on test is moved to the age at use conditions that does the same damage. So under
    stress the points test the shape of life, not the link: see `probability_by_stress`.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`. Here and in the other plots, a result of `zoo.mle` or `zoo.exact` will
        do.
    level : float
        Of the pointwise band.
    ax : matplotlib.axes.Axes, optional
    """
    basis, ax = Basis.of(idata), axes.axes(ax)
    family, (ages, share) = basis.model.family, observed(basis, at_use=True)
    hazards = axes.paper(ax, family, share)
    if basis.model.limited:
        hazards = _below_the_limit(basis, hazards)
    left, right = _use_line(basis, ax, hazards, level, BLUE, None)
    if len(shown := spread_out(len(ages), MOST_MARKS)):
        ax.plot(
            ages[shown],
            axes.height(family, share[shown]),
            "o",
            color=RED,
            ms=4,
            label="Nonparametric estimate",
        )
    if basis.model.limited:
        right = min(right, 3 * basis.use_age(basis.data.time, Exposure.of(basis.data)).max())
    axes.log_axis(ax, ages.min(initial=left), ages.max(initial=right))
    return axes.finish(ax, axes.timed(f"Age {basis.model.condition}", basis.data))


def _below_the_limit(basis: Basis, hazards: np.ndarray) -> np.ndarray:
    """With further hazards just short of where a limited population's line levels off."""
    most = np.log1p(np.exp(basis.centre.susceptible[0]))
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
    basis, ax = Basis.of(idata), axes.axes(ax)
    family, found = (
        basis.model.family,
        _by_step(basis) if basis.model.plan.change_times else _by_group(basis),
    )
    hazards = axes.paper(ax, family, np.concatenate([np.zeros(0), *(each[2] for each in found)]))
    hazards = _below_the_limit(basis, hazards) if basis.model.limited else hazards
    ends: list[float] = []
    if basis.model.clock.links or not found:
        ends += _use_line(basis, ax, hazards, level, GREY, "Use conditions")
    for at, (name, times, share, line) in enumerate(found):
        shown, (middle, on_line) = spread_out(len(times), MOST_MARKS), line(hazards)
        ax.plot(middle, family.paper(np.log(on_line)), color=COLOURS[at], lw=1)
        ax.plot(
            times[shown],
            axes.height(family, share[shown]),
            MARKERS[at],
            color=COLOURS[at],
            ms=4,
            label=name,
        )
        ends += [
            *times,
            *middle[(on_line >= hazards[0]) & (on_line <= hazards[-1]) & (middle < 1e99)],
        ]
    if rest := reach.without_harshest(basis):
        _expected_line(basis, ax, *rest, hazards, [each[0] for each in found])
    axes.log_axis(ax, min(ends), max(ends))
    widest = max((len(each[0]) for each in found), default=14)
    return axes.finish(
        ax, axes.timed("Time", basis.data), **axes.above(len(found) + 2, max(widest, 11))
    )


def _expected_line(
    basis: Basis, ax: Axes, stress: np.ndarray, lives: Values, hazards: np.ndarray, names: list[str]
) -> None:
    """Where the other levels put the harshest."""
    model, links = basis.model, basis.model.clock.links
    assert links is not None
    if (name := links.in_words(stress)) in names:
        middle, _ = _held(basis, life.at_stress(model, lives, links.as_given(stress))[0])(hazards)
        style: Any = {"ls": "--", "lw": 1.4, "color": COLOURS[names.index(name)]}
        ax.plot(middle, model.family.paper(np.log(hazards)), label="By the others", **style)


def _held(basis: Basis, lives: Values) -> Any:
    return lambda hazards: (
        axes.exp(life.log_system_life(basis.model.family, lives, hazards)),
        hazards,
    )


def _by_group(basis: Basis) -> list[tuple[str, np.ndarray, np.ndarray, Any]]:
    """For each group: its name, its points, and a function from hazards to its line."""
    model, data, found = basis.model, basis.data, []
    if (links := model.clock.links) is None:
        return []
    exposure = Exposure.of(data)
    group = exposure.groups(len(data))
    for each in spread_out(group.max() + 1, len(COLOURS)):
        rows = np.flatnonzero(group == each)
        if data.profile is None:
            stress = model.clock.stress_at(data.time, exposure)[rows[0]]
            held = life.at_stress(model, basis.centre, links.as_given(stress))[0]
            name, line = links.in_words(stress), _held(basis, held)
        else:
            name, line = data.profile[rows[0]], _along_profile(basis, rows)
        found.append((name, *observed(basis, rows, at_use=False), line))
    return found


def _along_profile(basis: Basis, rows: np.ndarray) -> Any:
    seen = basis.data.time[rows]
    time = np.geomspace(seen.min() / 3, seen.max() * 1.2, 80)
    hazard = basis.hazard(time, Exposure.of(basis.data)[rows[:1].repeat(len(time))])
    return lambda _: (time, hazard.clip(1e-300))


def _by_step(basis: Basis) -> list[tuple[str, np.ndarray, np.ndarray, Any]]:
    model, found = basis.model, []
    ages, share = observed(basis, at_use=True)
    changes = basis.use_age(np.array(model.plan.change_times), Exposure())
    step = np.searchsorted(changes * (1 + 1e-9), ages)
    hazards = life.cumulative_hazard(model.family, basis.centre, np.log(ages)).sum(-2)
    log_speed = np.atleast_2d(model.clock.course(NUMPY, basis.centre.effect)[1])
    names = plans.level_names(model.plan) or [f"Step {at + 1}" for at in range(model.plan.steps)]
    for at in spread_out(model.plan.steps, len(COLOURS)):
        line = _held(
            basis, replace(basis.centre, log_scale=basis.centre.log_scale - log_speed[:, at])
        )
        found.append((names[at], line(hazards[step == at])[0], share[step == at], line))
    return found
