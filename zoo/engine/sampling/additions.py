"""What a user added to a model, in the groups of the result."""

from collections import defaultdict

import numpy as np
import pymc as pm
import xarray as xr

from zoo.engine.backend import Table
from zoo.engine.sampling.density.evaluate import evaluate, over_draws
from zoo.engine.sampling.groups import SAMPLE_DIMS
from zoo.engine.sampling.target import Added
from zoo.errors import warn


def groups(model: pm.Model, added: Added, free: Table, pointwise: bool) -> dict[str, xr.Dataset]:
    """``free`` holds the draws of every free variable."""
    wanted = {("posterior", name): graph for name, graph in added.deterministics.items()}
    wanted |= {("log_prior", name): graph for name, graph in added.priors.items()}
    wanted |= {("log_likelihood", name): graph for name, graph in added.observed.items()}
    for name, graph in added.potentials.items():
        homes = [f"log_{word}" for word in ("likelihood", "prior") if word in name.casefold()]
        if len(homes) == 1:
            wanted[homes[0], name] = graph
        else:
            warn(
                f"The Potential {name} is honoured, but is in neither of the groups log_likelihood "
                "and log_prior, so LOO and prior sensitivity will not see it. To place it, put "
                '"likelihood" or "prior" in its name.',
                UserWarning,
            )
    # Without the test's own pointwise values, that group would mislead LOO.
    wanted = {
        key: graph for key, graph in wanted.items() if pointwise or key[0] != "log_likelihood"
    }
    values = {("posterior", each.name): free[each.name] for each in added.free}
    if wanted:
        found = over_draws(list(wanted.values()), {model[k]: draws for k, draws in free.items()})
        values |= dict(zip(wanted, found, strict=True))
    for rv in model.observed_RVs:
        values["observed_data", rv.name] = evaluate([model.rvs_to_values[rv]], {})[0]
    seen = [model.rvs_to_values[rv] for rv in model.observed_RVs]
    for each in model.data_vars:
        if each not in seen:
            values["constant_data", each.name] = evaluate([each], {})[0]

    by_group: dict[str, dict[str, xr.DataArray]] = defaultdict(dict)
    for (group, name), array in values.items():
        leading = () if group.endswith("_data") else SAMPLE_DIMS
        # The factory's own names for its prior and its times stay its own.
        key = {"log_prior": "prior", "prior": "added_prior", "time": "added_time"}.get(name, name)
        by_group[group][name if group == "posterior" else key] = _labelled(
            model, name, array, leading
        )
    return {group: xr.Dataset(variables) for group, variables in by_group.items()}


def _labelled(
    model: pm.Model, name: str, values: np.ndarray, leading: tuple[str, ...]
) -> xr.DataArray:
    named = [*model.named_vars_to_dims.get(name, ()), *[None] * values.ndim]
    dims = [
        *leading,
        *(named[at] or f"{name}_dim_{at}" for at in range(values.ndim - len(leading))),
    ]
    coords = {
        dim: list(model.coords.get(dim) or range(size))
        for dim, size in zip(dims, values.shape, strict=True)
    }
    return xr.DataArray(values, coords, dims)
