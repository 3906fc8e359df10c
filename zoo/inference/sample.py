"""The verb `sample`."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo import arguments
from zoo.errors import ConvergenceWarning, DataError, warn
from zoo.inference import diagnostics, groups, nuts, record
from zoo.models import geometry
from zoo.models.backend import NUMPY
from zoo.models.graph import WORKING, Origin, origin_of
from zoo.models.model import Variables
from zoo.models.parameters import Lives, flatten

POINTWISE_LIMIT = 5000


def sample(
    model: pm.Model,
    draws: int = 1000,
    *,
    chains: int = 4,
    random_seed: int | np.random.Generator | None = None,
    progressbar: bool = True,
    pointwise: bool | None = None,
    **pm_sample_keywords: Any,
) -> xr.DataTree:
    """Draw from a model's posterior with NUTS, and check the chains.

    Parameters
    ----------
    model : pymc.Model
        From one of the factories. Terms added under ``with model:`` are honoured.
    draws, chains : int
        Draws kept from each chain, and the number of chains.
    random_seed : int or numpy.random.Generator, optional
        The seed used, given or not, is recorded in the result.
    progressbar : bool
    pointwise : bool, optional
        Whether to fill ``log_likelihood`` and ``posterior_predictive``, which hold a number for
        each draw and unit. By default they are filled up to 5,000 units.
    **pm_sample_keywords
        ``tune``, ``target_accept`` and ``cores`` go to a compiled sampler that is reused between
        fits. Unless ``target_accept`` is given, a run with divergences is repeated once with
        smaller steps. Any other keyword, or a variable added to the model, sends the fit
        through ``pymc.sample``, which compiles afresh.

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
    origin = origin_of(model)
    problem, spec = origin.problem, origin.problem.model
    settings = _settings(draws, chains, random_seed, pm_sample_keywords)
    if pointwise is None and problem.data.units > POINTWISE_LIMIT:
        warn(
            f"With {problem.data.units:,} units, the groups log_likelihood and "
            "posterior_predictive are left out to save memory. LOO needs them: ask with "
            "`pointwise=True`.",
            UserWarning,
        )
    pointwise = problem.data.units <= POINTWISE_LIMIT if pointwise is None else pointwise

    added = [
        each for each in (*model.basic_RVs, *model.deterministics) if each.name not in origin.names
    ]
    if added or pm_sample_keywords:
        working, tree = _through_pymc(model, settings, progressbar, pm_sample_keywords)
    else:
        result = nuts.run(model, settings, progressbar)
        statistics: Variables = {name: ((), values) for name, values in result.statistics.items()}
        working, settings = result.working, result.settings
        tree = {"sample_stats": groups.dataset(statistics, {})}

    lives = placed(origin, working)
    with np.errstate(over="ignore"):
        variables = spec.variables(NUMPY, lives)
    ours = {"posterior": groups.dataset(variables, spec.coords)}
    ours["log_prior"] = groups.dataset(
        {"prior": ((), groups.log_prior(spec, lives, origin.tables))}, {}
    )
    ours |= groups.observed(problem.data, by_unit=pointwise)
    if pointwise:
        ours |= groups.pointwise(problem, lives, np.random.default_rng([settings.seed, 1]))
    for name, group in ours.items():
        tree[name] = (
            group.merge(tree[name].drop_vars(list(group), errors="ignore"))
            if name in tree
            else group
        )

    cautions = tuple(diagnostics.weak_spots(spec, lives))
    for caution in cautions:
        warn(caution)
    free = flatten({each.name: variables[each.name] for each in spec.parameters}, spec.coords)
    for trouble in diagnostics.diagnose(
        free, tree["sample_stats"]["diverging"].to_numpy()
    ).problems:
        warn(trouble, ConvergenceWarning)
    problem = replace(problem, cautions=problem.cautions + cautions)
    tree["/"] = record.root(problem, asdict(settings), origin.additions(model))
    tree["life_data"] = record.life_data(problem.data)
    return xr.DataTree.from_dict(tree)


def quietly(model: pm.Model, seed: int, chains: int) -> tuple[Lives, diagnostics.Diagnosis]:
    """Just the draws and their diagnosis, with no warning, for studies and comparisons."""
    origin = origin_of(model)
    result = nuts.run(model, nuts.Settings(chains=chains, seed=seed))
    lives, spec = placed(origin, result.working), origin.problem.model
    with np.errstate(over="ignore"):
        free = flatten(spec.free(NUMPY, lives), spec.coords)
    return lives, diagnostics.diagnose(free, result.statistics["diverging"])


def placed(origin: Origin, working: np.ndarray) -> Lives:
    """The lives at each of chains by draws of the working vector."""
    model, tables = origin.problem.model, origin.tables
    flat = working.reshape(-1, working.shape[-1])
    size = geometry.block_size(model, tables)
    with np.errstate(over="ignore"):
        blocks = [
            geometry.place(NUMPY, model, flat[at : at + size], tables)[0]
            for at in range(0, len(flat), size)
        ]
    parts = zip(*(vars(block).values() for block in blocks), strict=True)
    joined = Lives(*(None if part[0] is None else np.concatenate(part) for part in parts))
    return joined[np.arange(len(flat)).reshape(working.shape[:2])]


def _settings(draws: Any, chains: Any, seed: Any, keywords: dict[str, Any]) -> nuts.Settings:
    """Check the arguments, taking from ``keywords`` those that the compiled sampler knows."""
    if keywords.get("nuts_sampler") == "nutpie":
        del keywords["nuts_sampler"]
    if keywords.get("return_inferencedata") is False:
        raise DataError("zoo.sample always returns a DataTree; leave out `return_inferencedata`.")
    target, cores = keywords.pop("target_accept", None), keywords.pop("cores", None)
    return nuts.Settings(
        draws=arguments.whole("draws", draws, 1),
        chains=arguments.whole("chains", chains, 1),
        seed=arguments.seed(seed),
        tune=arguments.whole("tune", keywords.pop("tune", nuts.Settings.tune), 1),
        target_accept=None if target is None else arguments.probability("target_accept", target),
        cores=None if cores is None else arguments.whole("cores", cores, 1),
    )


def _through_pymc(
    model: pm.Model, settings: nuts.Settings, progressbar: bool, keywords: dict[str, Any]
) -> tuple[np.ndarray, dict[str, xr.Dataset]]:
    if settings.target_accept or not keywords.keys() & {"step", "nuts", "nuts_sampler_kwargs"}:
        keywords["target_accept"] = settings.target_accept or nuts.TARGET_ACCEPT
    if keywords.get("var_names") is not None:
        keywords["var_names"] = list({*keywords["var_names"], WORKING})
    idata = pm.sample(
        settings.draws,
        model=model,
        chains=settings.chains,
        cores=settings.cores,
        tune=settings.tune,
        random_seed=settings.seed,
        progressbar=progressbar,
        **({"compute_convergence_checks": False} | keywords),
    )
    internal = list(origin_of(model).names)
    tree = {name: child.to_dataset() for name, child in idata.children.items()}
    working = tree["posterior"][WORKING].to_numpy()
    for name in ("posterior", "constant_data"):
        kept = tree.get(name, xr.Dataset()).drop_vars(internal, errors="ignore")
        used = {dim for variable in kept.data_vars.values() for dim in variable.dims}
        tree[name] = kept.drop_dims([dim for dim in kept.dims if dim not in used])
    # A sampler without gradients has no divergences to count.
    none = groups.dataset({"diverging": ((), np.zeros(working.shape[:2], bool))}, {})
    if "diverging" not in tree.setdefault("sample_stats", none):
        tree["sample_stats"] = tree["sample_stats"].merge(none)
    return working, tree
