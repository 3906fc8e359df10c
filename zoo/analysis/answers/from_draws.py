"""The verbs that read a fit: `summary`, `life`, `acceleration` and `causes`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from zoo import arguments
from zoo.analysis.answers import reach
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import band
from zoo.analysis.inference.record import Fit
from zoo.engine.backend import NUMPY
from zoo.engine.parameters import flatten
from zoo.errors import DataError, warn
from zoo.messages import Message, Option
from zoo.models import catalogue
from zoo.models.common import curves
from zoo.models.common import life as lives
from zoo.models.common.life import quantiles
from zoo.models.common.use import Stress, Use, use_stress
from zoo.models.lives import groups, likelihood
from zoo.models.lives.tables import cost, tabulate
from zoo.observations.batch import Batch
from zoo.observations.mission import Mission
from zoo.observations.profile import Profile

_BLOCK_ELEMENTS = 500_000


def summary(idata: xr.DataTree, level: float = 0.95) -> pd.DataFrame:
    """ArviZ's summary, led by the median and the equal-tailed interval.

    Read the median rather than the mean: several of these posteriors have no mean, and the
    average of their draws is then noise. Their ``mean`` and ``sd`` are given as ``inf``.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    level : float
        Of the interval from ``lower`` to ``upper``.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.step_weibull(zoo.load("insulating_fluid"))
    >>> idata = zoo.sample(model, random_seed=1, progressbar=False)
    >>> list(zoo.summary(idata).columns[:3])
    ['median', 'lower', 'upper']
    """
    import arviz_stats

    levels = band(level)
    # The result of pm.sample has no record of the model, and needs none here.
    has_draws = isinstance(idata, xr.DataTree) and "posterior" in idata
    plain = has_draws and idata.attrs.get("zoo_model") not in catalogue.FACTORY_MODULES
    fit = None if plain else Fit(idata)
    posterior = fit.posterior if fit else idata["posterior"].to_dataset()
    # A result of pm.sample that an earlier release saved holds the sampler's own vector.
    posterior = posterior.drop_vars("working", errors="ignore").transpose("chain", "draw", ...)
    variables: Any = {name: (each.dims[2:], each.to_numpy()) for name, each in posterior.items()}
    draws = flatten(
        variables, {str(dim): posterior[dim].to_numpy().tolist() for dim in posterior.dims}
    )
    table = pd.DataFrame(
        [quantiles(each, levels) for each in draws.values()],
        index=list(draws),
        columns=["median", "lower", "upper"],
    )
    by_label = xr.Dataset(
        {f"v{at}": (("chain", "draw"), each) for at, each in enumerate(draws.values())}
    )
    with np.errstate(all="ignore"):
        theirs = arviz_stats.summary(by_label, ci_kind="eti", round_to="none")
    theirs = pd.DataFrame(theirs).loc[list(by_label), ~theirs.columns.str.startswith("eti")]
    table = table.join(theirs.set_axis(table.index))
    if fit and not (fit.model.prior_is_own or fit.additions):
        endless = table.index.isin(fit.model.without_mean(fit.data))
        table.loc[endless, ["mean", "sd", "mcse_mean", "mcse_sd"]] = np.inf, np.inf, np.nan, np.nan
    return table


def life(
    idata: xr.DataTree,
    fractions: Sequence[float] = (0.1, 0.5),
    times: Sequence[float] = (),
    *,
    stress: Stress = None,
    age: float | None = None,
) -> xr.Dataset:
    """Draws of life at use conditions.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    fractions : sequence of float
        The B-lives wanted: 0.1 is the age by which 10% fail.
    times : sequence of float
        Mission times at which reliability is wanted.
    stress : float, mapping, Profile or Mission, optional
        Another stress: any, under a link, and else one of the plan's ``stresses``. A mapping may
        also give a factor's level, or a lot. A profile is a history of use, or a duty cycle.
    age : float, optional
        For the life that remains to a unit which has survived so long under that use.

    Returns
    -------
    xarray.Dataset
        ``b_life`` (by ``fraction``), ``mean_life``, ``reliability`` and ``failure_rate`` (by
        ``time``); with causes, ``component_b_life`` and so on too. A factor whose level is not
        given adds a dimension.
        The attribute ``condition`` says in words at
        which stress they hold, and ``stress`` gives it if it has a number; several stresses each
        have an attribute such as ``stress[volts]``.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.simple_step_exponential(zoo.load("light_bulbs"))
    >>> idata = zoo.sample(model, random_seed=1, progressbar=False)
    >>> zoo.life(idata, times=[10]).attrs["condition"]
    "at the first step's stress, 2.25 V"
    """
    fit = Fit(idata)
    fractions = arguments.distinct("fractions", fractions, arguments.probability)
    times = arguments.distinct("times", times, arguments.positive)
    model, use = fit.model, Use.of(fit.model, stress, age)
    for caution in () if stress is None else curves.cautions(model, fit.centre, use):
        warn(caution)
    draws = groups.dataset(*lives.quantities(model, fit.values, fractions, times, use))
    draws = draws.assign_coords(chain=fit.posterior["chain"], draw=fit.posterior["draw"])
    if isinstance(stress, Profile | Mission):
        stress = None
    elif model.clock.links:
        stress = model.clock.links.as_given(use.stresses)
    elif stress is None or model.clock.factors or model.latent:
        stress = use_stress(model)
    by_name = (
        {f"stress[{k}]": v for k, v in stress.items()}
        if isinstance(stress, Mapping)
        else {"stress": stress}
    )
    return draws.assign_attrs(
        {"condition": str(use)} | {k: float(v) for k, v in by_name.items() if v is not None}
    )


def acceleration(idata: Any, level: float = 0.95) -> pd.DataFrame:
    """How many times as fast as at use conditions a unit ages under each tested condition.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`; or a result of `zoo.mle` or `zoo.exact`.
    level : float
        Of the two-sided intervals.

    Returns
    -------
    pandas.DataFrame
        By condition, and in a series system by cause too: ``estimate``, ``lower`` and ``upper``.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.accelerated_life(zoo.load("light_bulbs"), link="power", use_stress=2)
    >>> list(zoo.acceleration(zoo.mle(model)).index)
    ['2.25 V', '2.44 V']
    """
    found = reach.factors(Fitted.of(idata), band(level))
    return pd.DataFrame(list(found.values()), list(found), ["estimate", "lower", "upper"])


def causes(idata: xr.DataTree) -> pd.DataFrame:
    """For each masked failure, the posterior probability of each cause.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`, of a model with components.

    Returns
    -------
    pandas.DataFrame
        A column for each component, indexed by the failure's ``row`` in the data and its ``time``.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.masked_exponential(zoo.load("mice_nrvd"))
    >>> zoo.causes(zoo.sample(model, random_seed=1, progressbar=False)).shape
    (6, 2)
    """
    fit = Fit(idata)
    model, data = fit.problem.of_lives("The chance of each cause")
    if not model.components:
        raise DataError(
            Message(f"{model.name} has no causes. Fit ", Option("model", "series_system"), ".")
        )
    tables = tabulate(
        Batch.of(data, model.components), model.clock, single=True, merge=False, every_interval=True
    )
    masked = np.flatnonzero(data.failed & (tables["rows"]["masked"] > 0))
    draws = np.indices(fit.diverging.shape).reshape(2, -1)
    shares = np.zeros((len(model.components), len(masked)))
    size = max(1, _BLOCK_ELEMENTS // cost(tables, len(model.components)))
    for chain, draw in np.split(draws, range(size, draws.shape[1], size), axis=1):
        block = fit.values[chain, draw]
        with np.errstate(all="ignore"):
            log_hazard = likelihood.hazards(NUMPY, model, block, tables["end"])[1]
            if "nodes" in tables:
                between = likelihood.between_inspections(NUMPY, model, block, tables)
                log_hazard = np.where(
                    np.isnan(data.after), log_hazard, between[..., tables["rows"]["interval"]]
                )
            weight = likelihood.by_cause(NUMPY, block, log_hazard, tables["rows"])[..., masked]
        shares += np.exp(weight - NUMPY.logsumexp(weight, -2)[:, None]).sum(0)
    shares /= draws.shape[1]
    index = pd.MultiIndex.from_arrays([masked, data.time[masked]], names=["row", "time"])
    return pd.DataFrame(shares.T, index, list(model.components))
