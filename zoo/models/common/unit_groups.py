"""ArviZ's groups, for a model that stands alone and has one observation of each unit."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from zoo.engine.parameters import Values
from zoo.engine.sampling.groups import dataset


def groups(
    name: str,
    observed: np.ndarray,
    constants: dict[str, np.ndarray],
    values: Values | None,
    pointwise: Callable[[Values], tuple[np.ndarray, np.ndarray]],
) -> dict[str, xr.Dataset]:
    """``pointwise`` gives draws by units: the log-likelihood, and a replicate."""
    coords = {"unit": np.arange(len(observed))}
    found = {
        "observed_data": xr.Dataset({name: ("unit", observed)}, coords),
        "constant_data": xr.Dataset({key: ("unit", x) for key, x in constants.items()}, coords),
    }
    if values is None:
        return found
    with np.errstate(all="ignore"):
        by_chain = zip(*(pointwise(values[chain]) for chain in range(len(values))), strict=True)
    for group, each in zip(("log_likelihood", "posterior_predictive"), by_chain, strict=True):
        found[group] = dataset({name: (("unit",), np.array(each))}, {"unit": list(coords["unit"])})
    return found
