"""Draws as the groups of ArviZ."""

import numpy as np
import xarray as xr

from zoo.engine.backend import NUMPY, Tables
from zoo.engine.model import Model
from zoo.engine.parameters import Coords, Values, Variables

SAMPLE_DIMS = ("chain", "draw")
_BLOCK_ELEMENTS = 500_000


def dataset(variables: Variables, coords: Coords) -> xr.Dataset:
    """Variables whose two leading axes are chain and draw."""
    chains, draws = np.shape(next(iter(variables.values()))[1])[:2]
    used = {dim for dims, _ in variables.values() for dim in dims}
    return xr.Dataset(
        {name: ((*SAMPLE_DIMS, *dims), values) for name, (dims, values) in variables.items()},
        {"chain": np.arange(chains), "draw": np.arange(draws)}
        | {dim: values for dim, values in coords.items() if dim in used},
    )


def log_prior(model: Model, values: Values, tables: Tables) -> xr.Dataset:
    """The named prior at each draw."""
    chains, draws = values.of(model.parameters[0]).shape[:2]
    size, parts = max(1, _BLOCK_ELEMENTS // (chains * (1 + model.prior_cost))), []
    with np.errstate(all="ignore"):
        for at in range(0, draws, size):
            parts.append(model.log_prior(NUMPY, values[:, at : at + size], tables))
    return dataset({"prior": ((), np.concatenate(parts, 1))}, {})
