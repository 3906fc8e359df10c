"""The plots of a product in series."""

from matplotlib.axes import Axes

from zoo.analysis.answers.question import Question
from zoo.analysis.answers.series import Product
from zoo.presentation.plots import axes
from zoo.presentation.plots.axes import BLUE, RED

_MOST_BARS = 15


def reliability(product: Product, question: Question, ax: Axes) -> Axes:
    time, share = product.curves["time"], product.curves["reliability"]
    ax.plot([0, *time], [100, *(100 * x for x in share)], color=BLUE, label="Estimate")
    marks = [(t, product.lowest[f"reliability[{t}]"]) for t in question.all_times]
    marks += [(product.lowest[f"b_life[{f}]"], 1 - f) for f in question.all_fractions]
    if marks := [(t, 100 * x) for t, x in marks if 0 < t <= time[-1] and x]:
        name = "Provisional" if product.problems else f"Signed, with {question.percent} confidence"
        ax.plot(*zip(*marks, strict=True), "o", color=RED, label=name)
    if (required := question.require) and required.fraction:
        ax.plot(required.life, 100 * (1 - required.fraction), "k+", ms=10, label="Required")
    ax.set_xlim(left=0)
    return axes.finish(
        ax,
        "Time" + f" ({product.unit})" * bool(product.unit),
        "Percent surviving",
        **axes.above(3, 22),
    )


def shares(product: Product, ax: Axes) -> Axes:
    names = sorted(product.shares, key=lambda name: product.shares[name].share)[-_MOST_BARS:]
    ax.barh(range(len(names)), [100 * product.shares[name].share for name in names], color=BLUE)
    ax.set_yticks(range(len(names)), [name[:24] for name in names], parse_math=False)
    return axes.finish(ax, "Share of the risk (%)")
