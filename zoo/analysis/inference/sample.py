"""The verbs `sample` and `complete`."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo import arguments
from zoo.engine.sampling.draws import completed, fit
from zoo.engine.sampling.origin import origin_of
from zoo.engine.sampling.settings import POINTWISE_LIMIT, Settings
from zoo.errors import DataError, warn
from zoo.messages import Message, Option


def sample(
    model: pm.Model,
    draws: int | None = None,
    *,
    chains: int = 4,
    random_seed: int | np.random.Generator | None = None,
    progressbar: bool = True,
    pointwise: bool | None = None,
    **pm_sample_keywords: Any,
) -> xr.DataTree:
    """Draw from a model's posterior with NUTS, and check the chains.

    This does not check the model against the data: `zoo.check` does.

    Parameters
    ----------
    model : pymc.Model
        From one of the factories. Whatever is added under ``with model:`` is honoured. An added
        Potential joins the group ``log_likelihood`` or ``log_prior`` if its name holds
        "likelihood" or "prior".
    draws : int, optional
        Kept from each chain. By default 1,000; and if those are worth too few independent draws,
        the chains are run for longer and thinned to that number.
    chains : int
    random_seed : int or numpy.random.Generator, optional
        The seed used, given or not, is recorded in the result.
    progressbar : bool
    pointwise : bool, optional
        Whether to fill ``log_likelihood`` and the predictive groups, which hold a number for
        each draw and unit. By default they are filled up to 5,000 units.
    **pm_sample_keywords
        ``tune``, ``target_accept`` and ``cores`` go to a sampler that needs no compiling. Unless
        ``target_accept`` is given, a run with divergences is repeated once with smaller steps.
        Any other keyword, or a discrete variable, sends the fit through ``pymc.sample``.

    Returns
    -------
    xarray.DataTree
        For ArviZ, and for `zoo.summary`, `zoo.life`, `zoo.report` and `zoo.save`.

    Warns
    -----
    ConvergenceWarning
        If there are divergences, the chains disagree, or there are too few effective draws.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.step_weibull(zoo.load("insulating_fluid"))
    >>> idata = zoo.sample(model, random_seed=1, progressbar=False)
    >>> list(idata.posterior.data_vars)
    ['shape', 'scale']
    """
    keywords, problem = pm_sample_keywords, origin_of(model).problem
    problem.require_posterior()
    units = problem.model.units(problem.data)
    if keywords.get("nuts_sampler") == "nutpie":
        del keywords["nuts_sampler"]
    if keywords.get("return_inferencedata") is False:
        raise DataError("zoo.sample always returns a DataTree; leave out `return_inferencedata`.")
    ours = {name: keywords.pop(name, None) for name in ("tune", "target_accept", "cores")}
    settings = Settings.of(draws, chains, random_seed, **ours)
    if pointwise is None and units > POINTWISE_LIMIT:
        warn(
            Message(
                f"With {units:,} units, the groups log_likelihood and posterior_predictive "
                "are left out to save memory. LOO needs them: ask with ",
                Option("pointwise", True),
                ".",
            ),
            UserWarning,
        )
    pointwise = units <= POINTWISE_LIMIT if pointwise is None else pointwise
    return fit(model, settings, draws is None, progressbar, pointwise, keywords)[0]


def complete(
    idata: xr.DataTree,
    model: pm.Model,
    *,
    random_seed: int | np.random.Generator | None = None,
    pointwise: bool | None = None,
) -> xr.DataTree:
    """Add to a result of ``pm.sample`` all that `zoo.sample` would have given it.

    The likelihood and the prior are Potentials, so PyMC itself finds no pointwise log-likelihood,
    no log prior and no predictions. This adds those, and the record that zoo's verbs read.

    Parameters
    ----------
    idata : xarray.DataTree
        From ``pm.sample``. It is left as it is.
    model : pymc.Model
        The factory's model that was sampled.
    random_seed, pointwise : optional
        As in `zoo.sample`. The seed is for the predictions.

    Returns
    -------
    xarray.DataTree
    """
    problem = origin_of(model).problem
    drawn: Any = (
        idata["posterior"] if isinstance(idata, xr.DataTree) and "posterior" in idata else {}
    )
    for name in (rv.name for rv in model.free_RVs if rv.name not in drawn):
        raise DataError(f"`idata` must be pm.sample's draws of this model, and lacks its {name}.")
    if pointwise is None:
        pointwise = problem.model.units(problem.data) <= POINTWISE_LIMIT
    return completed(model, idata, arguments.seed(random_seed), pointwise)
