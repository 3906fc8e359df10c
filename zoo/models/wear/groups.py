"""The groups that ArviZ needs and that PyMC cannot fill for a model made of Potentials."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from zoo.engine.parameters import Values
from zoo.engine.sampling.groups import dataset
from zoo.models.wear.simulation import WearDesign
from zoo.observations.readings import Readings

if TYPE_CHECKING:
    from zoo.models.wear.model import WearModel

_BLOCK_ELEMENTS = 2_000_000


def of_fit(
    model: "WearModel", data: Readings, values: Values, pointwise: bool, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """They hold the readings that were used. The log-likelihood is by unit."""
    test = model.batch(data)
    layout, used = test.layout, ~np.isnan(test.value[0])
    coords = {"reading": list(range(used.sum()))}
    about = {"time": ("reading", layout.time[used]), "unit_index": ("reading", layout.owner[used])}
    groups = {
        "observed_data": xr.Dataset({"value": ("reading", test.value[0, used])}, coords),
        "constant_data": xr.Dataset(about, coords),
    }
    if not pointwise:
        return groups
    pooled, size = values.pooled(), max(1, _BLOCK_ELEMENTS // len(used))
    blocks = [pooled[at : at + size] for at in range(0, len(pooled), size)]
    with np.errstate(all="ignore"):
        by_unit = np.concatenate([model.kind.by_unit(block, test) for block in blocks])
    again = np.concatenate([WearDesign(model, layout).readings(x, len(x), rng) for x in blocks])
    by_draw = (*values.log_noise.shape[:2], -1)
    units = {"unit": list(range(by_unit.shape[1]))}
    return groups | {
        "log_likelihood": dataset({"value": (("unit",), by_unit.reshape(by_draw))}, units),
        "posterior_predictive": dataset(
            {"value": (("reading",), again[:, used].reshape(by_draw))}, coords
        ),
    }
