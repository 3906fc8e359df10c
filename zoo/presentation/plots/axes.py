"""What the plots share: colours, ticks and titles."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import fontManager
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, FuncFormatter, LogLocator, NullFormatter

from zoo.analysis.answers.fitted import Fitted
from zoo.engine.numerics.figures import in_percent
from zoo.models.common.lifetimes import Family
from zoo.observations.observations import Observations

BLUE, RED, GREY = "#1f5fa8", "#b5341f", "#555555"
COLOURS = (
    "#0072b2",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#d55e00",
    "#56b4e9",
    "#7f3c8d",
    "#8c6d31",
    "#17becf",
    "#999933",
)
MARKERS = "os^Dvph<>*"
MOST_MARKS = 500
_EAST_ASIAN = (
    "Microsoft (YaHei|JhengHei)|SimHei|SimSun|Yu Gothic|MS Gothic|Malgun Gothic|PingFang|Hiragino"
    "|Arial Unicode|Noto Sans (CJK|SC|TC|JP|KR)|Source Han Sans|WenQuanYi|Droid Sans Fallback|IPA"
)
_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 1, 2, 5, 10, 20, 50, 80, 95, 99, 99.9])


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def log_axis(ax: Axes, low: float, high: float, which: str = "x") -> None:
    ax.set(**{f"{which}scale": "log", f"{which}lim": (low / 1.1, high * 1.1)})
    axis = getattr(ax, f"{which}axis")
    axis.set_major_locator(
        LogLocator(subs=(1, 2, 5)) if high < 300 * low else LogLocator(numticks=8)
    )
    axis.set_minor_formatter(NullFormatter() if high > 3 * low else FuncFormatter(tick))
    axis.set_major_formatter(FuncFormatter(tick))


def tick(x: float, _: int = 0) -> str:
    """Short enough for three labels to a power of ten."""
    if 1e-3 <= abs(x) < 1e5 or not x:
        return f"{x:g}"
    digits, power = f"{x:.5e}".split("e")
    return f"{float(digits):g}e{int(power)}"


def height(family: Family, share: np.ndarray) -> np.ndarray:
    """On the family's probability paper."""
    return family.paper(np.log(-np.log1p(-share)))


def paper(ax: Axes, family: Family, shares: np.ndarray) -> np.ndarray:
    """Rule the vertical axis to hold these shares failed; returns hazards that span it."""
    most = shares.max(initial=0)
    ends = np.array(
        [min(0.01, shares.min(initial=1) / 2), 0.3 if most < 0.15 else max(0.6, (1 + most) / 2)]
    )
    ticks = _PERCENTS[(100 * ends[0] - 1e-9 <= _PERCENTS) & (100 * ends[1] >= _PERCENTS)]
    ax.set_yticks(height(family, ticks / 100), [f"{each:g}" for each in ticks])
    ax.set(ylim=height(family, ends), ylabel=f"Percent failed ({family.title} scale)")
    low, high = -np.log1p(-ends)
    return np.geomspace(low, high, 60)


def exp(log_values: np.ndarray) -> np.ndarray:
    """Within what Matplotlib can draw."""
    return np.exp(np.clip(log_values, -230, 230))


def band_labels(fitted: Fitted, level: float) -> tuple[str, str]:
    return "Estimate", f"{in_percent(level)} {'' if fitted.is_posterior else 'Wald '}band"


def timed(title: str, data: Observations) -> str:
    """The unit of time goes with the first word or two, so that it is not taken for a stress's."""
    subject, at, condition = [
        *re.split(r"( (?:at|for|under|remaining) )", title, maxsplit=1),
        "",
        "",
    ][:3]
    return f"{subject} ({data.time_unit}){at}{condition}" if data.time_unit else title


def finish(ax: Axes, xlabel: str, ylabel: str | None = None, **legend: Any) -> Axes:
    """Titles and the legend may hold users' text, which is never taken for mathematics."""
    if ax.get_xscale() == "linear" and isinstance(ax.xaxis.get_major_locator(), AutoLocator):
        # Matplotlib leaves room for labels of about four digits, and lives often have six.
        ax.locator_params(axis="x", nbins=5)
        ax.xaxis.set_major_formatter(FuncFormatter(tick))
    ax.set_xlabel(_printable(xlabel), parse_math=False)
    ax.set_ylabel(_printable(ylabel or ax.get_ylabel()), parse_math=False)
    ax.grid(alpha=0.25)
    for text in (ax.xaxis.label, ax.yaxis.label, *ax.get_yticklabels(), *ax.texts):
        _with_glyphs(text)
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(fontsize="small", **legend).get_texts():
            text.set(parse_math=False, text=_printable(text.get_text()))
            _with_glyphs(text)
    return ax


def _with_glyphs(text: Text) -> None:
    """Let this computer's fonts stand behind Matplotlib's, which has no Chinese or Japanese."""
    if not text.get_text().isascii():
        installed = {font.name for font in fontManager.ttflist}
        fallbacks = sorted(name for name in installed if re.match(_EAST_ASIAN, name))
        text.set_fontfamily([*text.get_fontfamily(), *fallbacks])


def above(entries: int, widest: int) -> dict[str, Any]:
    """For a legend that would otherwise cover the data."""
    columns = min(entries, max(1, 62 // (widest + 6)))
    return {
        "ncols": columns,
        "loc": "lower center",
        "bbox_to_anchor": (0.5, 1),
        "frameon": False,
        "columnspacing": 0.8,
        "handletextpad": 0.3,
        "handlelength": 1.4,
    }


def named(name: str) -> str:
    """A user's label for a legend. Matplotlib would leave out one that begins with "_"."""
    # The mark has no width, and `finish` takes it off again.
    return f"\u200b{name}" if name.startswith("_") else name


def colour(at: int, of: int) -> str:
    """For one of some levels that stand side by side."""
    return BLUE if of == 1 else COLOURS[at % len(COLOURS)]


def _printable(text: str) -> str:
    return "".join(each for each in text if each.isprintable())


def seen(fitted: Fitted, name: str) -> str:
    """What the marks of `Fitted.lives` are called."""
    return "Projected" if fitted.residuals else name
