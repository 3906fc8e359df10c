"""Plots of an answer, of a test, and of a plan."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from zoo import arguments
from zoo.core import life
from zoo.core.parameters import Values
from zoo.errors import DataError
from zoo.lifedata import plan as plans
from zoo.lifedata import stresses
from zoo.lifedata.batch import Exposure
from zoo.lifedata.data import LifeData
from zoo.numerics.figures import b_name
from zoo.reporting import alternatives, axes
from zoo.reporting.axes import BLUE, GREY, MOST_MARKS, RED
from zoo.reporting.basis import Basis, spread_out
from zoo.reporting.results import band

if TYPE_CHECKING:
    from zoo.planning.assess import Assessment

# A tail further than this factor from the median runs off the plot.
_REACH = 1e6


def reliability(
    idata: Any,
    *,
    level: float = 0.95,
    until: float | None = None,
    stress: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Reliability against time, with its pointwise band.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    level : float
    until : float, optional
        The longest time drawn; by default, when 90% have failed.
    stress : float or mapping of float, optional
        Another stress than that of use, as in `zoo.life`.
    ax : matplotlib.axes.Axes, optional
    """
    basis, ax = Basis.of(idata), axes.axes(ax)
    model, family = basis.model, basis.model.family
    centre, condition = life.at_stress(model, basis.centre, stress)
    if until is None:
        until = axes.exp(
            life.log_system_life(family, replace(centre, susceptible=None), np.log([10]))
        ).item()
    time = np.linspace(0, 1, 121)[1:] ** 2 * arguments.positive("until", until)

    def safety(lives: Values) -> np.ndarray:
        return -np.log(
            life.cumulative_hazard(
                family, life.at_stress(model, lives, stress)[0], np.log(time)
            ).sum(-2)
        )

    levels = [0.5, 1 - level, 1] if basis.bounds_only else band(level)
    middle, low, high = np.exp(-axes.exp(-basis.band(safety, levels)))
    if basis.bounds_only:
        ax.plot(time, low, "--", color=BLUE, label=f"{100 * level:g}% lower bound")
    else:
        names = axes.band_labels(basis, level)
        ax.fill_between(time, low, high, color=BLUE, alpha=0.18, lw=0, label=names[1])
        ax.plot(time, middle, color=BLUE, label=names[0])
    ax.set(xlim=(0, until), ylim=None if model.limited else (0, 1.02))
    return axes.finish(ax, axes.timed(f"Time {condition}", basis.data), "Reliability")


def stress_profile(data: Any, *, stress: str | None = None, ax: Axes | None = None) -> Axes:
    """The stress against time on test, with failures, withdrawals and survivors.

    Parameters
    ----------
    data : LifeData or xarray.DataTree
        The data, or a fit of them.
    stress : str, optional
        Which of several; by default the first.
    ax : matplotlib.axes.Axes, optional
    """
    data, ax = data if isinstance(data, LifeData) else Basis.of(data).data, axes.axes(ax)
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
                height[rows], last = (
                    np.interp(data.time[rows] * (1 - 1e-12), times, values),
                    data.time[rows].max(),
                )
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
    stayed = data.time == longest[group]
    kinds = (
        (data.failed, "x", RED, "Failed", 7),
        (~data.failed & ~stayed, "v", GREY, "Withdrawn", -13),
        (~data.failed & stayed, ">", BLUE, "Survived", -13),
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
    basis = Basis.of(idata)
    return draw_priors(
        basis, parameter, list(alternatives.under_each_prior(basis, parameter)), axes.axes(ax)
    )


def draw_priors(basis: Basis, label: str, found: list[alternatives.Alternative], ax: Axes) -> Axes:
    # Distribution functions show the bounds directly, and need no smoothing of draws.
    levels = (1 - np.cos(np.linspace(0.15, np.pi - 0.15, 60))) / 2
    ends, centre = [], np.clip(abs(found[0].quantiles(0.5)), 1e-100, 1e100)
    for at, each in enumerate(each for each in found if each.posterior is not None):
        least = -centre * _REACH if basis.model.is_signed(label) else centre / _REACH
        x = np.clip(each.quantiles(levels), least, centre * _REACH)
        ax.plot(x, levels, ls=("-", "--", "-.", ":")[at % 4], label=f"{each.prior} ({each.remark})")
        ends += [x[0], x[-1]]
    if max(ends) > 20 * min(ends) > 0:
        axes.log_axis(ax, max(min(ends), 2 * centre / _REACH), min(max(ends), centre * _REACH / 2))
    ax.set(ylim=(0, 1), ylabel="Posterior chance of being below")
    if label.startswith("b_life["):
        label = axes.timed(f"{b_name(float(label[7:-1]))} life {basis.model.condition}", basis.data)
    return axes.finish(ax, label)
