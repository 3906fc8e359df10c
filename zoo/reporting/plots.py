"""Drawing the plots; `zoo.plots` names the public ones."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from zoo import arguments
from zoo.inference.record import Fit
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import step_of
from zoo.models import life, likelihood
from zoo.models.backend import NUMPY
from zoo.models.parameters import Lives
from zoo.reporting import alternatives, nonparametric
from zoo.reporting.results import b_name, band, quantiles

_BLUE, _RED, _GREY = "#1f5fa8", "#b5341f", "#555555"
_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 1, 2, 5, 10, 20, 50, 80, 95, 99, 99.9])
_MOST_MARKS = 500
# A tail further than this factor from the median runs off the plot.
_REACH = 1e6


def probability(idata: xr.DataTree, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """A probability plot at use conditions: the posterior band and a nonparametric estimate.

    Each time on test is moved to the age at use conditions that does the same damage, by the
    posterior median. So under stress the points test the shape of life, not the link.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    level : float
        Of the pointwise band.
    ax : matplotlib.axes.Axes, optional
    """
    fit, ax = Fit(idata), _axes(ax)
    family, data = fit.model.family, fit.data
    inspected = data.after > 0
    start = np.where(
        inspected, _use_age(fit, np.where(inspected, data.after, data.time)), data.after
    )
    ages, share = nonparametric.points(start, _use_age(fit, data.time), data.failed, data.count)
    ends = np.array([min(0.01, share.min(initial=1) / 2), max(0.6, (1 + share.max(initial=0)) / 2)])
    if share.max(initial=0) < 0.15:
        ends[1] = 0.3
    hazards = np.geomspace(-np.log1p(-ends[0]), -np.log1p(-ends[1]), 40)
    log_life = life.log_system_life(family, _thinned(fit), hazards)
    middle, low, high = np.exp(np.clip(quantiles(log_life, band(level), axis=0), -230, 230))

    def height(fraction: np.ndarray) -> np.ndarray:
        return family.paper(np.log(-np.log1p(-fraction)))

    y = family.paper(np.log(hazards))
    ax.fill_betweenx(y, low, high, color=_BLUE, alpha=0.18, lw=0, label=f"{100 * level:g}% band")
    ax.plot(middle, y, color=_BLUE, label="Posterior median")
    shown = _spread(len(ages))
    ax.plot(
        ages[shown], height(share[shown]), "o", color=_RED, ms=4, label="Nonparametric estimate"
    )
    ticks = _PERCENTS[(100 * ends[0] - 1e-9 <= _PERCENTS) & (100 * ends[1] >= _PERCENTS)]
    ax.set_yticks(height(ticks / 100), [f"{each:g}" for each in ticks])
    left, right = max(low[0], middle[0] / 1e3), min(high[-1], middle[-1] * 1e3)
    _log_axis(ax, ages.min(initial=left), ages.max(initial=right))
    ax.set(ylim=y[[0, -1]], ylabel=f"Percent failed ({family.title} scale)")
    return _finish(ax, _timed(f"Age {fit.model.condition}", data))


def reliability(
    idata: xr.DataTree,
    *,
    level: float = 0.95,
    until: float | None = None,
    stress: float | None = None,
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
    stress : float, optional
        Another stress than that of use, as in `zoo.life`.
    ax : matplotlib.axes.Axes, optional
    """
    fit, ax = Fit(idata), _axes(ax)
    family = fit.model.family
    lives, condition = life.at_stress(fit.model, _thinned(fit), stress)
    if until is None:
        until = np.exp(min(np.median(life.log_system_life(family, lives, np.log([10]))), 230))
    time = np.linspace(0, 1, 121)[1:] ** 2 * arguments.positive("until", until)
    survival = np.exp(-life.cumulative_hazard(family, lives, np.log(time)).sum(-2))
    middle, low, high = quantiles(survival, band(level), axis=0)
    ax.fill_between(time, low, high, color=_BLUE, alpha=0.18, lw=0, label=f"{100 * level:g}% band")
    ax.plot(time, middle, color=_BLUE, label="Posterior median")
    ax.set(xlim=(0, until), ylim=(0, 1.02), ylabel="Reliability")
    return _finish(ax, _timed(f"Time {condition}", fit.data))


def stress_profile(data: LifeData | xr.DataTree, *, ax: Axes | None = None) -> Axes:
    """The stress against time on test, with failures and withdrawals.

    Parameters
    ----------
    data : LifeData or xarray.DataTree
        The data, or a fit of them.
    ax : matplotlib.axes.Axes, optional
    """
    data, ax = data if isinstance(data, LifeData) else Fit(data).data, _axes(ax)
    plan, end = data.plan, data.time.max()
    if data.stress is None:
        levels = np.array(plan.stresses or range(1, plan.steps + 1), float)
        edges = [0, *plan.change_times, max(end, *plan.change_times, 0)]
        ax.stairs(levels, edges, baseline=None, color=_GREY)
        stress = levels[step_of(plan, data.time)]
    else:
        stress = data.stress
        levels, group = np.unique(stress, return_inverse=True)
        longest = np.zeros(len(levels))
        np.maximum.at(longest, group, data.time)
        ax.hlines(levels[_spread(len(levels))], 0, longest[_spread(len(levels))], color=_GREY, lw=1)
    kinds = ((data.failed, "x", _RED, "Failed", 7), (~data.failed, ">", _BLUE, "Withdrawn", -13))
    for rows, marker, colour, name, offset in kinds:
        if rows.any():
            marks, index = np.unique(np.c_[data.time, stress][rows], axis=0, return_inverse=True)
            units, shown = np.bincount(index.ravel(), data.count[rows]), _spread(len(marks))
            ax.plot(
                *marks[shown].T,
                marker,
                color=colour,
                mfc="none",
                label=f"{name} ({units.sum():,.0f})",
            )
            for at in np.flatnonzero(units > 1) if (units > 1).sum() <= 15 else ():
                place: Any = {"xytext": (0, offset), "textcoords": "offset points", "ha": "center"}
                ax.annotate(f"{units[at]:,.0f}", marks[at], color=colour, size=8, **place)
    if len(levels) <= 12:
        ax.set_yticks(np.unique(levels))
    ax.margins(y=0.2)
    ax.set(xlim=(0, 1.05 * max(end, *plan.change_times, 0)))
    ax.set_ylabel("Stress" if plan.stresses or data.stress is not None else "Step")
    _finish(ax, _timed("Time on test", data))
    ax.legend(fontsize="small", ncols=2, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def priors(idata: xr.DataTree, parameter: str = "b_life[0.1]", *, ax: Axes | None = None) -> Axes:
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
    fit = Fit(idata)
    return draw_priors(
        fit, parameter, list(alternatives.under_each_prior(fit, parameter)), _axes(ax)
    )


def draw_priors(fit: Fit, label: str, found: list[alternatives.Alternative], ax: Axes) -> Axes:
    # Distribution functions show the bounds directly, and need no smoothing of draws.
    levels = (1 - np.cos(np.linspace(0.15, np.pi - 0.15, 60))) / 2
    ends, centre = [], np.clip(found[0].quantiles(0.5), 1e-100, 1e100)
    for at, each in enumerate(each for each in found if each.posterior is not None):
        x = np.clip(each.quantiles(levels), centre / _REACH, centre * _REACH)
        ax.plot(x, levels, ls=("-", "--", "-.", ":")[at % 4], label=f"{each.prior} ({each.remark})")
        ends += [x[0], x[-1]]
    if max(ends) > 20 * min(ends):
        _log_axis(ax, max(min(ends), 2 * centre / _REACH), min(max(ends), centre * _REACH / 2))
    ax.set(ylim=(0, 1), ylabel="Posterior chance of being below")
    if label.startswith("b_life["):
        label = _timed(f"{b_name(float(label[7:-1]))} life {fit.model.condition}", fit.data)
    return _finish(ax, label)


def _use_age(fit: Fit, time: np.ndarray) -> np.ndarray:
    """The age at use conditions with the same cumulative hazard as each time on test."""
    model = fit.model
    parts = vars(fit.lives).values()
    middle = Lives(*(None if part is None else np.median(part, axis=(0, 1)) for part in parts))
    with np.errstate(all="ignore"):
        points = model.clock.points(time, fit.data.stress)
        hazard = likelihood.hazards(NUMPY, model.family, middle, points)[0].sum(0)
        return np.exp(life.log_system_life(model.family, middle, np.clip(hazard, 1e-300, 1e300)))


def _thinned(fit: Fit) -> Lives:
    draws = np.indices(fit.diverging.shape).reshape(2, -1)
    return fit.lives[
        tuple(draws[:, _spread(draws.shape[1], 4000 // max(1, len(fit.model.components)))])
    ]


def _spread(size: int, most: int = _MOST_MARKS) -> np.ndarray:
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _log_axis(ax: Axes, low: float, high: float) -> None:
    ax.set(xscale="log", xlim=(low / 1.1, high * 1.1))
    if high < 300 * low:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    if high > 3 * low:
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_minor_formatter(FuncFormatter(_tick))
    ax.xaxis.set_major_formatter(FuncFormatter(_tick))


def _tick(x: float, _: int) -> str:
    """Short enough for three labels to a power of ten."""
    if 1e-3 <= x < 1e5:
        return f"{x:g}"
    digits, power = f"{x:.5e}".split("e")
    return f"{float(digits):g}e{int(power)}"


def _timed(title: str, data: LifeData) -> str:
    return f"{title} ({data.time_unit})" if data.time_unit else title


def _finish(ax: Axes, xlabel: str) -> Axes:
    if ax.get_xscale() == "linear":
        # Matplotlib leaves room for labels of about four digits, and lives often have six.
        ax.locator_params(axis="x", nbins=5)
    ax.set_xlabel(xlabel, parse_math=False)
    ax.grid(alpha=0.25)
    ax.legend(fontsize="small")
    return ax
