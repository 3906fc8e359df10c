"""Plots that set the data against the model."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from zoo.core import life
from zoo.core.backend import NUMPY
from zoo.core.parameters import Lives
from zoo.core.simulation import Rig
from zoo.errors import DataError
from zoo.lifedata import plan as plans
from zoo.lifedata.batch import Exposure
from zoo.numerics.figures import b_name
from zoo.reporting import axes, nonparametric, reach
from zoo.reporting.axes import BLUE, COLOURS, GREY, MARKERS, MOST_MARKS, RED
from zoo.reporting.basis import Basis, spread_out
from zoo.reporting.results import band

_REPLICATES, _MOST_UNITS = 40, 200_000


def _observed(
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
    family, (ages, share) = basis.model.family, _observed(basis, at_use=True)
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
    would have done the same damage at its step's stress.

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
    axes.log_axis(ax, min(ends), max(ends))
    widest = max((len(each[0]) for each in found), default=14)
    return axes.finish(
        ax, axes.timed("Time", basis.data), **axes.above(len(found) + 1, max(widest, 11))
    )


def _held(basis: Basis, lives: Lives) -> Any:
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
        found.append((name, *_observed(basis, rows, at_use=False), line))
    return found


def _along_profile(basis: Basis, rows: np.ndarray) -> Any:
    seen = basis.data.time[rows]
    time = np.geomspace(seen.min() / 3, seen.max() * 1.2, 80)
    hazard = basis.hazard(time, Exposure.of(basis.data)[rows[:1].repeat(len(time))])
    return lambda _: (time, hazard.clip(1e-300))


def _by_step(basis: Basis) -> list[tuple[str, np.ndarray, np.ndarray, Any]]:
    model, found = basis.model, []
    ages, share = _observed(basis, at_use=True)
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

    def log_life(lives: Lives, x: np.ndarray, hazard: np.ndarray) -> np.ndarray:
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
    apart = _apart(link(marks), int(np.flatnonzero(marks == use)[0]))
    ax.set_xticks(link(marks)[apart], [f"{each:.4g}" for each in marks[apart]])
    drawn = np.concatenate(
        [times[seen], middle, median, np.fmax(low, middle / 100), np.fmin(high, middle * 100)]
    )
    axes.log_axis(ax, drawn.min(), drawn[drawn < 1e99].max(), "y")
    title = (
        links.names[at] if links.names else model.plan.stress_name or "Stress"
    ) + f" ({links.units[at]})" * bool(links.units[at])
    return axes.finish(
        ax, f"{title}, on the link's scale", axes.timed("Life", data), **axes.above(6, 9)
    )


def _system_times(basis: Basis, at: int, x: np.ndarray, hazard: np.ndarray) -> np.ndarray:
    """The log of the time that brings each row's system its hazard, at that row's covariate."""
    centre = basis.centre
    lives = replace(centre[None], log_scale=centre.log_scale - centre.effect[:, at] * x[:, None])
    return life.log_system_life(basis.model.family, lives, hazard[:, None])[:, 0]


def _apart(x: np.ndarray, first: int) -> list[int]:
    """Ticks whose labels will not collide, the first among them."""
    kept = [first]
    for at in [0, len(x) - 1, *range(len(x))]:
        if abs(x[kept] - x[at]).min() > 0.085 * np.ptp(x):
            kept.append(at)
    return kept


def residuals(idata: Any, *, ax: Axes | None = None) -> Axes:
    """Residuals, which should show no trend.

    Under a link: each unit's standardized log life against the median life at its stress, between
    lines that should hold 90% of complete lives. Otherwise: the observed less the fitted share
    failed.

    Parameters
    ----------
    idata : xarray.DataTree
    ax : matplotlib.axes.Axes, optional
    """
    basis, ax = Basis.of(idata), axes.axes(ax)
    model, data, family = basis.model, basis.data, basis.model.family
    if not model.clock.links or model.limited:
        ages, share = _observed(basis, at_use=True)
        fitted = -np.expm1(-life.cumulative_hazard(family, basis.centre, np.log(ages)).sum(-2))
        shown = spread_out(len(ages), MOST_MARKS)
        ax.axhline(0, color=GREY, lw=1)
        ax.plot(ages[shown], 100 * (share - fitted)[shown], "o", color=RED, ms=4)
        axes.log_axis(ax, ages.min() if len(ages) else 1, ages.max() if len(ages) else 10)
        return axes.finish(
            ax, axes.timed(f"Age {model.condition}", data), "Percent failed: observed less fitted"
        )
    exposure = Exposure.of(data)
    log_speed = (
        model.clock.design(model.clock.stress_at(data.time, exposure)) @ basis.centre.effect.T
    )
    held = replace(basis.centre[None], log_scale=basis.centre.log_scale - log_speed)
    median = axes.exp(life.log_system_life(family, held, np.log([2]))[:, 0])
    # A late entrant is judged on the hazard that it met after entering.
    hazard = basis.hazard(data.time, exposure) - basis.hazard(data.entry, exposure)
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
    basis, ax = Basis.of(idata), axes.axes(ax)
    data, end = basis.data, basis.data.time.max()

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

    if data.units <= _MOST_UNITS and not basis.bounds_only:
        rig = Rig.like(basis.model, data)
        count = min(_REPLICATES, max(5, rig.block))
        tests = rig.run(
            basis.draws[np.resize(spread_out(len(basis.draws.log_scale), count), count)],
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
