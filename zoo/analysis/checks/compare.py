"""The verb `compare`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo import arguments
from zoo.engine import tasks
from zoo.engine.sampling.settings import Settings
from zoo.errors import DataError, ImproperPosteriorError, warn
from zoo.messages import Message
from zoo.models import catalogue
from zoo.models.common import life
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.use import Use
from zoo.models.problem import Problem
from zoo.observations.observations import Observations
from zoo.observations.readings import Readings

if TYPE_CHECKING:
    import pandas as pd


def compare(
    data: Observations,
    lifetimes: Sequence[str] | None = None,
    *,
    random_seed: int | np.random.Generator | None = None,
    model: str | None = None,
    draws: int | None = None,
    progressbar: bool = False,
    **factory_keywords: Any,
) -> "pd.DataFrame":
    """Rank lifetime distributions on one data set, by leave-one-out cross-validation.

    The data cannot tell a lifetime from the first if it is behind by under 4, or by under twice
    its standard error. The best of them may still be contradicted: see `zoo.check`.

    Parameters
    ----------
    data : LifeData
    lifetimes : sequence of str, optional
        By default all. One that gives no posterior is left out, with a warning.
    random_seed : int or numpy.random.Generator, optional
    model : {"accelerated_life", "series_system"}, optional
        By default the second if the data name several causes.
    draws, progressbar
        As in `zoo.sample`.
    **factory_keywords
        Such as ``link`` and ``use_stress``. With lots, it is each lot that is left out.

    Returns
    -------
    pandas.DataFrame
        By ``lifetime``, best first: ``elpd``, how far it is ``behind`` and the ``se`` of that;
        ``doubtful_units``, for which the score is unreliable; whether the chains are ``trusted``;
        and B10's ``estimate``, 95% ``lower`` and ``upper`` ends, and one-sided ``at_least``.

    Examples
    --------
    >>> import zoo
    >>> zoo.compare(zoo.load("proschan"), ["weibull", "exponential"], random_seed=1).shape
    (2, 9)
    """
    import arviz_stats
    import pandas as pd

    from zoo.analysis.inference import record, sample
    from zoo.engine.sampling.graph import build

    if isinstance(data, Readings):
        raise DataError(
            "The ranking is for lives. For readings, `zoo.fit` sets every path and lifetime side "
            "by side in its table of rivals."
        )
    wanted = arguments.several(
        "lifetimes",
        lifetimes or list(FAMILIES),
        lambda name, each: arguments.choice(name, each, FAMILIES),
    )
    kind = catalogue.kind(model or catalogue.general(data, factory_keywords))
    settings, fits, refused = Settings.of(draws, seed=random_seed), {}, {}
    for name in tasks.tracked("Comparing", list(dict.fromkeys(wanted)), not progressbar):
        try:
            problem = Problem.of(kind.for_data(data, **factory_keywords, lifetime=name), data)
            built = build(problem.announced())
            fits[name] = record.Fit(
                *sample.fit(built, settings, draws is None, progressbar, True, {})
            )
        except (ImproperPosteriorError, DataError) as error:
            if isinstance(error, DataError) and (lifetimes or name == "weibull"):
                raise
            refused[name] = error
    if not fits:
        raise next(iter(refused.values()))
    for name, reason in refused.items():
        warn(Message(f"{name} is left out. ", reason))
    scores = {name: arviz_stats.loo(each.idata, pointwise=True) for name, each in fits.items()}
    best, rows = max(scores.values(), key=lambda each: each.elpd), {}
    for name in sorted(scores, key=lambda name: -scores[name].elpd):
        score, fit = scores[name], fits[name]
        gap = (best.elpd_i - score.elpd_i).to_numpy()
        b10 = life.quantiles(
            life.by_label(fit.model, fit.pooled, (0.1,))["b_life[0.1]"], [0.5, 0.025, 0.975, 0.05]
        )
        rows[name] = {
            "elpd": float(score.elpd),
            "behind": float(gap.sum()),
            "se": float(gap.std() * len(gap) ** 0.5),
            "doubtful_units": int((score.pareto_k > score.good_k).sum()),
            "trusted": fit.diagnosis.trusted,
        } | dict(zip(("estimate", "lower", "upper", "at_least"), b10, strict=True))
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("lifetime")
    table.attrs = {
        "model": kind.name,
        "condition": str(Use.of(fit.model)),
        "random_seed": settings.seed,
    }
    return table
