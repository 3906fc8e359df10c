"""Plots of an answer, of a test, and of a plan."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from zoo import arguments
from zoo.analysis.answers import other_priors
from zoo.analysis.answers.fitted import Fitted, spread_out
from zoo.analysis.answers.question import band
from zoo.engine.numerics.figures import b_name, in_percent
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.models.common.life import Life
from zoo.models.common.use import Stress, Use
from zoo.models.lives.classical.binomial import Binomial
from zoo.models.strength.plots import staircase
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.batch import Exposure
from zoo.observations.observations import Observations
from zoo.observations.readings import Readings
from zoo.observations.trials import Trials
from zoo.presentation import labels
from zoo.presentation.plots import axes
from zoo.presentation.plots.axes import BLUE, GREY, MOST_MARKS, RED

if TYPE_CHECKING:
    from zoo.analysis.planning.assess import Assessment

# A tail further than this factor from the median runs off the plot.
_REACH = 1e6
_MOST_CYCLES = 500


def reliability(
    idata: Any,
    *,
    level: float = 0.95,
    until: float | None = None,
    stress: Stress = None,
    age: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Reliability against time, with its pointwise band; for each level of an open factor.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    level : float
    until : float, optional
        The longest time drawn; by default, when 90% have failed.
    stress, age : optional
        Another use than the fit's own, and a survivor's age, as in `zoo.life`.
    ax : matplotlib.axes.Axes, optional
    """
    fitted, ax = Fitted.of(idata), axes.axes(ax)
    model, use = fitted.model, Use.of(fitted.model, stress, age)
    if fitted.needs_no_lifetime:
        return _survival_shown(fitted, use, level, until, ax)
    shown = fitted.levels(use)
    if until is None:
        until = max(_most_have_failed(Life.of(model, fitted.centre, one.use)) for one in shown)
    time = np.linspace(0, 1, 121)[1:] ** 2 * arguments.positive("until", until)
    line_name, band_name = axes.band_labels(fitted, level)
    for at, one in enumerate(shown):

        def safety(values: Values, use: Use = one.use) -> np.ndarray:
            return -np.log(Life.of(model, values, use).cumulative_hazard(np.log(time)))

        middle, low, high = np.exp(-axes.exp(-fitted.drawn(safety, level)))
        colour = axes.colour(at, len(shown))
        if fitted.bounds_only:
            ax.plot(time, low, "--", color=colour, label=f"{in_percent(level)} lower bound")
        else:
            ax.fill_between(
                time, low, high, color=colour, alpha=0.18, lw=0, label=None if at else band_name
            )
            ax.plot(time, middle, color=colour, label=axes.named(one.name) or line_name)
    ax.set(xlim=(0, until), ylim=None if model.lifetime.immune else (0, 1.02))
    return axes.finish(ax, axes.timed(f"Time {use}", fitted.data), "Reliability")


def _survival_shown(fitted: Fitted, use: Use, level: float, until: float | None, ax: Axes) -> Axes:
    """The binomial bound, which falls in steps and ends with the test."""
    shown, level = fitted.levels(use), arguments.probability("level", level)
    ends, least = [], 1.0
    for at, one in enumerate(shown):
        counts = Binomial.of(fitted.model, fitted.counts, one.use)
        ends.append(end := counts.longest(level))
        times = np.linspace(0, end, 201)[1:] * (1 - 1e-12)
        lower = np.array([1 - counts.share_failed(time, level)[0] for time in times])
        name = axes.named(one.name) or f"{in_percent(level)} lower bound"
        colour, least = axes.colour(at, len(shown)), min(least, lower.min())
        ax.step([0, *times], [lower[0], *lower], "--", where="pre", color=colour, label=name)
        ax.plot(end, lower[-1], "o", color=colour, ms=4)
    until = arguments.positive("until", until or 1.3 * max(ends) or fitted.data.time.max())
    if until > max(ends):
        ax.axvspan(max(ends), until, color=GREY, alpha=0.12, lw=0, label="Nothing is shown here")
    ax.set(xlim=(0, until), ylim=(max(0, 2 * least - 1), 1 + 0.04 * (1 - least)))
    return axes.finish(
        ax, axes.timed(f"Time {use}", fitted.data), "Reliability", **axes.above(len(shown) + 1, 20)
    )


def _most_have_failed(life: Life) -> float:
    """When 90% of the units that can ever fail have done so."""
    ever = -np.expm1(-life.cumulative_hazard(700.0))
    return axes.exp(life.log_life(-np.log1p(-0.9 * ever))).item()


def lots(idata: Any, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Each lot's life as a ratio to a typical lot's, with its interval, from shortest to longest.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`, of a model with lots.
    level : float
    ax : matplotlib.axes.Axes, optional
    """
    fitted, ax = Fitted.of(idata), axes.axes(ax)
    if (factor := fitted.model.clock.lots) is None or fitted.fit is None:
        raise DataError("This plot needs draws from `zoo.sample`, of a `formula` with lots.")
    middle, low, high = np.exp(fitted.band(lambda values: values.lot_effect[:, 0], band(level)))
    order, place = middle.argsort(), np.arange(len(middle))
    ax.axvline(1, color=GREY, lw=1)
    ax.hlines(
        place, low[order], high[order], color=BLUE, alpha=0.5, label=f"{in_percent(level)} interval"
    )
    ax.plot(middle[order], place, "o", color=BLUE, ms=4, label="Estimate")
    named = spread_out(len(place), 20)
    ax.set_yticks(named, [factor.levels[at][:20] for at in order[named]], parse_math=False)
    axes.log_axis(ax, low.min(), high.max())
    return axes.finish(
        ax, f"Life, as a ratio to a typical {factor.name}'s", factor.name, **axes.above(2, 16)
    )


def stress_profile(data: Any, *, stress: str | None = None, ax: Axes | None = None) -> Axes:
    """The stress against time on test, with failures, withdrawals and survivors.

    Parameters
    ----------
    data : LifeData or Readings or xarray.DataTree
        The data, or a fit of them.
    stress : str, optional
        Which of several; by default the first.
    ax : matplotlib.axes.Axes, optional
    """
    given = data if isinstance(data, Observations) else Fitted.of(data).data
    if isinstance(given, Trials):
        return staircase(given, axes.axes(ax))
    data, ax, wear = given.on_test, axes.axes(ax), isinstance(given, Readings)
    plan, exposure = data.plan, Exposure.of(data)
    names = exposure.names or plans.stress_names(plan)
    which = names.index(arguments.choice("stress", stress, names)) if stress else 0
    group, end = exposure.groups(len(data)), max(data.time.max(), *plan.change_times, 0)
    longest = np.zeros(group.max() + 1)
    np.maximum.at(longest, group, data.time)
    if plan.profiles:
        height = np.zeros(len(data))
        for at, profile in enumerate(plan.profiles.values()):
            if (rows := np.asarray(exposure.profile == at)).any():
                times, values = (
                    np.array(profile.times),
                    stresses.table(profile.stresses, names)[:, which],
                )
                last = data.time[rows].max()
                if profile.repeat:
                    cycles = np.arange(min(np.ceil(last / times[-1]), _MOST_CYCLES))
                    times, values = (
                        np.add.outer(cycles * times[-1], times).ravel(),
                        np.tile(values, len(cycles)),
                    )
                height[rows] = np.interp(data.time[rows] * (1 - 1e-12), times, values)
                ax.plot(
                    [*times[times < last], last],
                    [*values[times < last], height[rows][data.time[rows].argmax()]],
                    color=GREY,
                    lw=1,
                )
    elif exposure.stress is None:
        levels = (
            np.arange(1.0, plan.steps + 1)
            if plan.stresses is None
            else plans.levels(plan)[:, which]
        )
        ax.stairs(levels, [0, *plan.change_times, end], baseline=None, color=GREY)
        height = levels[plans.step_of(plan, data.time)]
    else:
        height, shown = exposure.stress[:, which], spread_out(len(longest), MOST_MARKS)
        ax.hlines(
            height[np.unique(group, return_index=True)[1]][shown],
            0,
            longest[shown],
            color=GREY,
            lw=1,
        )
    if (
        len(np.unique(height)) <= 12
        and np.diff(np.unique(height)).min(initial=np.inf) > np.ptp(height) / 14
    ):
        ax.set_yticks(np.unique(height))
    stayed = (data.time == longest[group]) | wear
    kinds = (
        (data.failed, "x", RED, "Failed", 7),
        (~data.failed & ~stayed, "v", GREY, "Withdrawn", -13),
        (~data.failed & stayed, ">", BLUE, "Last read" if wear else "Survived", -13),
    )
    for rows, marker, colour, name, offset in kinds:
        if rows.any():
            marks, index = np.unique(np.c_[data.time, height][rows], axis=0, return_inverse=True)
            units, shown = (
                np.bincount(index.ravel(), data.count[rows]),
                spread_out(len(marks), MOST_MARKS),
            )
            ax.plot(
                *marks[shown].T,
                marker,
                color=colour,
                mfc="none",
                label=f"{name} ({units.sum():,.0f})",
            )
            for at in _clear(marks / [end, np.ptp(height) or 1], units):
                place: Any = {"xytext": (0, offset), "textcoords": "offset points", "ha": "center"}
                ax.annotate(f"{units[at]:,.0f}", marks[at], color=colour, size=8, **place)
    ax.margins(y=0.2)
    ax.set(xlim=(0, 1.07 * end))
    unit, known = (
        plans.units_of(plan, names)[which],
        plan.stresses is not None or plan.profiles or data.stress is not None,
    )
    title = (
        (names[which] if names else plan.stress_name or "Stress") + f" ({unit})" * bool(unit)
        if known
        else "Step"
    )
    if not (known or plan.change_times):
        ax.set_yticks([])
        title = "All units"
    return axes.finish(ax, axes.timed("Time on test", data), title, **axes.above(3, 13))


def _clear(marks: np.ndarray, units: np.ndarray) -> list[int]:
    """The largest shared marks whose numbers will not touch."""
    kept: list[int] = []
    for at in np.argsort(-units, kind="stable")[: min(30, (units > 1).sum())]:
        if (abs(marks[kept] - marks[at]) > [0.07, 0.08]).any(1).all():
            kept.append(at)
    return kept


def precision(assessment: "Assessment", *, ax: Axes | None = None) -> Axes:
    """How a best plan's precision changes with its low stress, or its change time.

    Parameters
    ----------
    assessment : Assessment
        From `zoo.best_plan`.
    ax : matplotlib.axes.Axes, optional
    """
    if assessment.sweep is None:
        raise DataError(
            "Only a result of zoo.best_plan, with something left to choose, has this plot."
        )
    ax, (title, x, sd, chosen) = axes.axes(ax), assessment.sweep()
    ax.plot(x, np.where(sd < 3 * assessment.sd, sd, np.nan), color=BLUE, label="Other plans")
    ax.plot(chosen, assessment.sd, "o", color=RED, label="The best plan")
    ax.axhline(1.05 * assessment.sd, color=GREY, ls=":", lw=1, label="5% worse")
    if assessment.constant:
        ax.axhline(assessment.constant.sd, color=GREY, lw=1, label="The best constant-stress plan")
    ax.set_ylim(0)
    return axes.finish(ax, title, f"Large-sample sd of log {b_name(assessment.fraction)}")


def priors(idata: Any, parameter: str = "b_life[0.1]", *, ax: Axes | None = None) -> Axes:
    """The posterior of one parameter under each of the model's priors.

    The other priors come from the closed form where there is one, and else from a refit.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    parameter : str
        A label, such as ``shape``, ``tampering[1]`` or ``b_life[0.1]``.
    ax : matplotlib.axes.Axes, optional
    """
    fitted = Fitted.of(idata)
    return draw_priors(
        fitted, parameter, list(other_priors.under_each_prior(fitted, parameter)), axes.axes(ax)
    )


def draw_priors(
    fitted: Fitted, label: str, found: list[other_priors.Alternative], ax: Axes
) -> Axes:
    # Distribution functions show the bounds directly, and need no smoothing of draws.
    levels = (1 - np.cos(np.linspace(0.15, np.pi - 0.15, 60))) / 2
    ends, centre = [], np.clip(abs(found[0].quantiles(0.5)), 1e-100, 1e100)
    for at, each in enumerate(each for each in found if each.posterior is not None):
        least = -centre * _REACH if fitted.model.parameters.is_signed(label) else centre / _REACH
        x = np.clip(each.quantiles(levels), least, centre * _REACH)
        ax.plot(
            x,
            levels,
            ls=("-", "--", "-.", ":")[at % 4],
            label=f"{labels.spaced(each.prior)} ({each.remark})",
        )
        ends += [x[0], x[-1]]
    if max(ends) > 20 * min(ends) > 0:
        axes.log_axis(ax, max(min(ends), 2 * centre / _REACH), min(max(ends), centre * _REACH / 2))
    ax.set(ylim=(0, 1), ylabel="Posterior chance of being below")
    if label.startswith("b_life[") and "," not in label:
        label = axes.timed(f"{b_name(float(label[7:-1]))} life {Use.of(fitted.model)}", fitted.data)
    return axes.finish(ax, label)
