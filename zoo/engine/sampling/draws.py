"""From a PyMC model to its draws, their diagnosis, and the groups of a fit."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo.engine import record
from zoo.engine.backend import NUMPY, Table
from zoo.engine.model import Model
from zoo.engine.parameters import Values, flatten
from zoo.engine.sampling import additions, diagnostics, groups, nuts
from zoo.engine.sampling.density.private import Missing
from zoo.engine.sampling.density.tape import Unsuited
from zoo.engine.sampling.origin import origin_of
from zoo.engine.sampling.settings import TARGET_ACCEPT, Settings
from zoo.engine.sampling.target import Added, Target
from zoo.errors import ConvergenceWarning, warn

CAREFUL_TARGET_ACCEPT = 0.99
# A run with a larger share of divergent draws is repeated with smaller steps.
_RETRY_SHARE = 0.0003
_THINNING = (4, 16)
_BUDGET = 1_500_000
"""The operations that one kept draw may take. It is counted in work, to be alike on any machine."""
_LEAST_DEPTH, _MOST_DEPTH, _OPERATIONS_PER_NUMBER = 5, 10, 10


@dataclass(frozen=True)
class Draws:
    values: Values
    added: Table
    """The draws of a user's free variables."""
    statistics: xr.Dataset
    settings: Settings
    diagnosis: diagnostics.Diagnosis
    further: dict[str, xr.Dataset]
    """Any other groups that pm.sample was asked for."""

    @classmethod
    def of(
        cls,
        spec: Model,
        values: Values,
        added: Table,
        statistics: xr.Dataset,
        settings: Settings,
        **further: xr.Dataset,
    ) -> "Draws":
        with np.errstate(over="ignore"):
            free = flatten(spec.parameters.decode(NUMPY, values), spec.coords)
        for name, draws in added.items():
            for at in np.ndindex(draws.shape[2:]):
                free[f"{name}{list(at) or ''}"] = draws[:, :, *at]
        found = diagnostics.diagnose(free, statistics["diverging"].to_numpy())
        return cls(values, added, statistics, settings, found, further)


def fit(
    model: pm.Model,
    settings: Settings,
    extend: bool,
    progressbar: bool,
    pointwise: bool,
    keywords: dict[str, Any],
) -> tuple[xr.DataTree, diagnostics.Diagnosis]:
    """With ``extend``, chains that lack effective draws are run for longer and thinned."""
    added = Added.to(model, origin_of(model))
    found = draw(model, settings, extend, progressbar, keywords, added)
    return _with_groups(model, found, added, pointwise), found.diagnosis


def completed(model: pm.Model, idata: xr.DataTree, seed: int, pointwise: bool) -> xr.DataTree:
    """Return a result of pm.sample with the groups of a fit."""
    sizes, tune = (
        idata["posterior"].sizes,
        idata["posterior"].attrs.get("tuning_steps", Settings.tune),
    )
    found = _of_pymc(model, idata, Settings(sizes["draw"], sizes["chain"], seed, int(tune)))
    return _with_groups(model, found, Added.to(model, origin_of(model)), pointwise)


def _with_groups(model: pm.Model, found: Draws, added: Added, pointwise: bool) -> xr.DataTree:
    origin, settings = origin_of(model), found.settings
    problem, spec = origin.problem, origin.problem.model
    with np.errstate(all="ignore"):
        variables = spec.variables(NUMPY, found.values)
    tree = found.further | {
        "posterior": groups.dataset(variables, spec.coords),
        "sample_stats": found.statistics,
    }
    if not spec.prior_is_own:
        tree["log_prior"] = groups.log_prior(spec, found.values, origin.tables)
    tree |= spec.groups(
        problem.data, found.values, pointwise, np.random.default_rng([settings.seed, 1])
    )
    free = {each.name: variables[each.name][1] for each in spec.parameters.free} | found.added
    for name, group in additions.groups(model, added, free, pointwise).items():
        tree[name] = tree[name].merge(group) if name in tree else group

    cautions = tuple(spec.weak_spots(problem.data, found.values, bool(origin.additions(model))))
    for caution in cautions:
        warn(caution)
    for trouble in found.diagnosis.problems:
        warn(trouble, ConvergenceWarning)
    problem = replace(problem, cautions=problem.cautions + cautions)
    tree |= record.groups(problem, asdict(found.settings), origin.additions(model))
    return xr.DataTree.from_dict(tree)


def draw(
    model: pm.Model,
    settings: Settings,
    extend: bool = True,
    progressbar: bool = False,
    keywords: dict[str, Any] | None = None,
    added: Added | None = None,
) -> Draws:
    """Just the draws and their diagnosis, which raises no warning."""
    if keywords or model.discrete_value_vars:
        warn("This fit goes through pm.sample, and so must wait for its compiler.", UserWarning)
        return _through_pymc(model, settings, progressbar, keywords or {})
    try:
        return _until_trusted(*_runner(Target(model, added), progressbar), settings, extend)
    except Unsuited:
        why = "This fit is too large for the tape, or uses an operation that it lacks"
        warn(f"{why}, so it must wait for the compiler.", UserWarning)
        origin = origin_of(model)
        work = _OPERATIONS_PER_NUMBER * origin.problem.model.cost(origin.tables)
        # nutpie runs its chains in threads, which a worker of the page or of a pool may start.
        keywords = {"nuts_sampler": "nutpie", "nuts": {"maxdepth": _depth(work)}}
        run = partial(_through_pymc, model, progressbar=progressbar, keywords=keywords)
        return _until_trusted(run, work, settings, extend)
    except Missing as missing:
        missing.announce("fits go through pm.sample and wait for its compiler")
        return _through_pymc(
            model, replace(settings, cores=1), progressbar, {"nuts_sampler": "pymc"}
        )


def _depth(work: int) -> int:
    """Return the deepest tree that the budget allows, where a step takes so much work."""
    return int(np.clip(np.log2(_BUDGET / work), _LEAST_DEPTH, _MOST_DEPTH))


def _runner(target: Target, progressbar: bool) -> tuple[Callable[[Settings], Draws], int]:
    sampler, work = nuts.sampler(target)

    def run(settings: Settings) -> Draws:
        chains = nuts.run(sampler, settings, _depth(work), progressbar)
        statistics = groups.dataset(
            {k: ((), values) for k, values in chains.statistics.items()}, {}
        )
        return Draws.of(
            target.origin.problem.model, *target.place(chains.positions), statistics, settings
        )

    return run, work


def _until_trusted(
    run: Callable[[Settings], Draws], work: int, settings: Settings, extend: bool
) -> Draws:
    """Run again, for longer or with smaller steps, as far as the budget allows."""
    found = run(replace(settings, target_accept=settings.target_accept or TARGET_ACCEPT))

    def diverges() -> bool:
        return found.diagnosis.divergences > _RETRY_SHARE * found.diagnosis.draws

    def affords(thin: float) -> bool:
        return thin * work * float(found.statistics["n_steps"].mean()) <= _BUDGET

    for thin in (1, *_THINNING) if extend else (1,):
        if (
            thin > 1
            and not found.diagnosis.trusted
            and not found.diagnosis.diverged
            and affords(thin)
        ):
            found = run(replace(found.settings, thin=thin))
        if (
            settings.target_accept is None
            and found.settings.target_accept == TARGET_ACCEPT
            and diverges()
            and affords(2 * found.settings.thin)
        ):
            found = run(replace(found.settings, target_accept=CAREFUL_TARGET_ACCEPT))
    return found


def _through_pymc(
    model: pm.Model, settings: Settings, progressbar: bool, keywords: dict[str, Any]
) -> Draws:
    keywords = dict(keywords)
    if settings.target_accept or not keywords.keys() & {"step", "nuts", "nuts_sampler_kwargs"}:
        keywords["target_accept"] = settings.target_accept or TARGET_ACCEPT
    if keywords.get("var_names") is not None:
        keywords["var_names"] = list({*keywords["var_names"], *(rv.name for rv in model.free_RVs)})
    idata = pm.sample(
        settings.draws * settings.thin,
        model=model,
        chains=settings.chains,
        cores=settings.cores,
        tune=settings.tune,
        random_seed=settings.seed,
        progressbar=progressbar,
        **({"compute_convergence_checks": False} | keywords),
    )
    return _of_pymc(model, idata, settings)


def _of_pymc(model: pm.Model, idata: xr.DataTree, settings: Settings) -> Draws:
    origin, tree = origin_of(model), {k: child.to_dataset() for k, child in idata.children.items()}
    for name in ("posterior", "sample_stats") if settings.thin > 1 else ():
        tree[name] = tree[name].thin(draw=settings.thin).assign_coords(draw=range(settings.draws))
    free = {rv.name: tree["posterior"][rv.name].to_numpy() for rv in model.free_RVs}
    with np.errstate(divide="ignore"):
        values = origin.problem.model.parameters.encode(NUMPY, free)
    # A sampler without gradients has no divergences to count.
    none = groups.dataset(
        {"diverging": ((), np.zeros(next(iter(free.values())).shape[:2], bool))}, {}
    )
    statistics = tree.pop("sample_stats", none)
    statistics = statistics if "diverging" in statistics else statistics.merge(none)
    added = {name: draws for name, draws in free.items() if name not in origin.names}
    return Draws.of(origin.problem.model, values, added, statistics, settings, **tree)
