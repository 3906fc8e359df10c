"""What the notebooks share: a look, a check, and ways of setting results side by side."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import zoo

plt.rcParams |= {
    "figure.dpi": 70,
    "figure.figsize": (7, 3.5),
    "figure.constrained_layout.use": True,
}
pd.set_option("display.precision", 4, "display.max_rows", 100)
warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"

QUIET = {"random_seed": 1, "progressbar": False}


def checked(model_or_fit):
    """What `zoo.check` says, without the points that the model does not assume."""
    for message in zoo.check(model_or_fit, **QUIET).message:
        if not message.startswith("There is nothing"):
            print(message)


def over_closed_form(idata, posterior, labels):
    """Histograms of the draws under the exact densities."""
    both = idata.posterior.to_dataset().merge(zoo.life(idata))
    _, axes = plt.subplots(1, len(labels), figsize=(3.4 * len(labels), 2.8))
    for ax, label in zip(axes, labels, strict=True):
        name, _, at = label.rstrip("]").partition("[")
        draws = both[name].to_numpy()
        if at:
            draws = draws[..., list(map(str, both[both[name].dims[-1]].to_numpy())).index(at)]
        edges = np.linspace(*posterior[label].interval(0.995), 40)
        ax.stairs(
            np.histogram(draws, edges)[0] / draws.size / np.diff(edges),
            edges,
            fill=True,
            alpha=0.4,
            label="NUTS",
        )
        ax.plot(edges, posterior[label].pdf(edges), "k", label="exact")
        ax.set(xlabel=label, yticks=[])
    axes[0].legend()


def against_printed(printed, keys, study):
    """Run ``study`` for each setting of ``keys``, and join its coverage to the printed one.

    ``errors`` is the gap in combined standard errors; the papers drew 10,000 samples.
    """
    both = pd.concat(rows.merge(study(*key)) for key, rows in printed.groupby(keys))
    error = np.hypot(both.mc_error, np.sqrt(both.coverage * (1 - both.coverage) / 10_000))
    gap = both.coverage - both.printed
    return both.assign(errors=gap / error.clip(lower=1e-4), agrees=abs(gap) <= 4 * error + 0.001)
