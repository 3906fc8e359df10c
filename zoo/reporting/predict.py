"""The verb `predict`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from zoo import arguments
from zoo.core import clock as clocks
from zoo.core import life, likelihood
from zoo.core.backend import NUMPY
from zoo.core.tables import tabulate
from zoo.errors import DataError
from zoo.lifedata.batch import Batch
from zoo.reporting.basis import Basis
from zoo.reporting.results import band

if TYPE_CHECKING:
    import pandas as pd

_REPEATS = 10
_BLOCK_ELEMENTS = 500_000


def new_life(basis: Basis, levels: list[float]) -> np.ndarray:
    """Quantiles of the posterior mean of the life distribution, by bisection on log life."""
    family, lives, wanted = (
        basis.model.family,
        basis.fit.pooled if basis.fit else basis.draws,
        np.array(levels),
    )
    low, high = np.full(len(wanted), -700.0), np.full(len(wanted), 700.0)
    for _ in range(40):
        middle = (low + high) / 2
        with np.errstate(all="ignore"):
            early = (
                np.nanmean(-np.expm1(-life.cumulative_hazard(family, lives, middle).sum(-2)), 0)
                < wanted
            )
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.where(high < 700, np.exp(high), np.inf)


def failures(basis: Basis, horizon: float, tails: list[float]) -> list[float]:
    """The mean and two quantiles of the number of survivors that fail within a further time."""
    model, data, lives = basis.model, basis.data, basis.draws
    if data.failed.all():
        return [0.0, 0.0, 0.0]
    tables = tabulate(Batch.of(data).rows(~data.failed), model.clock, single=True)
    count, rng = tables["rows"]["count"].astype(np.int64), np.random.default_rng(0)
    size, means, totals = max(1, _BLOCK_ELEMENTS // len(count)), [], []
    for at in range(0, len(lives.log_scale), size):
        some = lives[at : at + size]
        with np.errstate(all="ignore"):
            log_age, log_speed = clocks.read(NUMPY, some.effect, tables["end"])
            now, then = (
                likelihood.cumulative_hazard(
                    NUMPY, model.family, some, clocks.settled(each, log_speed)
                )
                for each in (log_age, np.logaddexp(log_age, log_speed + np.log(horizon)))
            )
            chance = np.nan_to_num(-np.expm1(now - then), nan=1.0).clip(0, 1)
        means.append(chance @ count)
        totals += [
            rng.binomial(count, chance).sum(1) for _ in range(_REPEATS if len(count) < 1000 else 1)
        ]
    ends = np.quantile(np.concatenate(totals), tails, method="inverted_cdf")
    return [float(np.concatenate(means).mean()), *map(float, ends)]


def rows(basis: Basis, horizon: float | None, level: float) -> dict[str, list[float]]:
    if not basis.is_posterior:
        raise DataError(
            "A prediction needs a posterior, such as `zoo.sample` gives once a unit has failed."
        )
    found = {"new_life": new_life(basis, band(level)).tolist()}
    if horizon is not None:
        found["failures"] = failures(basis, arguments.positive("horizon", horizon), band(level)[1:])
    return found


def predict(idata: Any, horizon: float | None = None, level: float = 0.95) -> "pd.DataFrame":
    """Predict the life of one new unit, and how many of the survivors will fail.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    horizon : float, optional
        A further time, for which every survivor runs on at the stress where it stands.
    level : float
        Of the equal-tailed intervals.

    Returns
    -------
    pandas.DataFrame
        Rows ``new_life``, at use conditions, and with a horizon ``failures``. Columns ``lower``,
        ``upper`` and ``estimate``, which is the median life and the mean number of failures.

    Examples
    --------
    >>> import zoo
    >>> idata = zoo.sample(zoo.step_weibull(zoo.load("insulating_fluid")), progressbar=False)
    >>> list(zoo.predict(idata, horizon=2).index)
    ['new_life', 'failures']
    """
    import pandas as pd

    found = rows(Basis.of(idata), horizon, level)
    return pd.DataFrame(list(found.values()), list(found), ["estimate", "lower", "upper"])
