"""The groups that ArviZ needs and that PyMC cannot fill for a model made of Potentials."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from zoo.engine.backend import NUMPY
from zoo.engine.parameters import Values
from zoo.engine.sampling.groups import dataset
from zoo.engine.surface import Surface
from zoo.models.lives import likelihood
from zoo.models.lives.simulation import LifeDesign
from zoo.models.lives.tables import cost
from zoo.observations.batch import Batch
from zoo.observations.data import LifeData
from zoo.observations.schedule import Schedule
from zoo.observations.stresses import names

if TYPE_CHECKING:
    from zoo.models.lives.model import LifeModel

_BLOCK_ELEMENTS = 500_000


def observed(data: LifeData, by_unit: bool) -> dict[str, xr.Dataset]:
    """ArviZ's survival plots read the status from constant_data, under the observed name."""
    dim = "unit" if by_unit else "row"
    rows = np.repeat(np.arange(len(data)), data.count) if by_unit else np.arange(len(data))
    constants: dict[str, Any] = {"time": data.failed.astype(np.int8)}
    by_name = enumerate(names(data.stress), 1)
    constants |= {f"stress_{at}": data.stress[name] for at, name in by_name} or {
        "stress": data.stress
    }
    constants["entry"] = data.entry if data.entry.any() else None
    constants["count"] = None if by_unit else data.count
    constants["after"] = None if np.isnan(data.after).all() else data.after
    coords = {dim: np.arange(len(rows))}
    return {
        "observed_data": xr.Dataset({"time": (dim, data.time[rows])}, coords),
        "constant_data": xr.Dataset(
            {name: (dim, values[rows]) for name, values in constants.items() if values is not None},
            coords,
        ),
    }


def pointwise(
    model: "LifeModel", data: LifeData, values: Values, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """For each draw and unit: the log-likelihood, and a replicate of the test."""
    rows, test = np.repeat(np.arange(len(data)), data.count), Batch.of(data, model.components)
    tables = model.tables(test, widen_ties=True, single=True, merge=False)
    design = LifeDesign(model, Schedule.of_data(data, model.clock.factor_names, as_seen=True))
    chains, draws, components = values.of(model.family.scale).shape
    shape = (chains, draws, len(rows))
    log_likelihood, time, whole = np.empty(shape), np.empty(shape), np.empty(shape)
    status = {"failed": np.empty(shape, np.int8)}
    if design.schedule.inspections:
        status["after"] = np.empty(shape)
    size = max(1, _BLOCK_ELEMENTS // (len(rows) * components + cost(tables, components)))
    for start in range(0, chains * draws, size):
        block = np.divmod(np.arange(start, min(start + size, chains * draws)), draws)
        with np.errstate(all="ignore"):
            log_likelihood[block] = likelihood.by_row(NUMPY, model, values[block], tables)[:, rows]
        each = _rounded_up(design.failure_times(values[block], len(block[0]), rng))
        whole[block], tests = each.min(1), design.observe(each, rng)
        time[block] = tests.time
        for name, column in status.items():
            column[block] = getattr(tests, name)
    by_group = {
        "log_likelihood": {"time": log_likelihood},
        "posterior_predictive": {"time": time},
        "predictive_status": status,
        "predictive_lives": {"time": np.where(whole < np.finfo(float).max, whole, np.inf)},
    }
    coords: dict[str, Any] = {"unit": np.arange(len(rows))}
    groups = {
        group: dataset({name: (("unit",), column) for name, column in found.items()}, coords)
        for group, found in by_group.items()
    }
    if model.latent:
        groups["log_likelihood"] = _by_lot(model, values, test)
    return groups


def _rounded_up(times: np.ndarray) -> np.ndarray:
    """Keep six digits of simulated times, so that a saved fit packs to a third of the size."""
    mantissa, exponent = np.frexp(times)
    with np.errstate(over="ignore"):
        return np.ldexp(np.ceil(mantissa * 2**21), exponent - 21).clip(max=np.finfo(float).max)


def _by_lot(model: "LifeModel", values: Values, test: Batch) -> xr.Dataset:
    """With each lot's effect integrated out, so that leave-one-out leaves out a whole lot."""
    lots = model.latent
    assert lots is not None
    tables, pooled = Surface.of(model, test, posterior=True).tables, values.pooled()[:, None]
    size = max(1, _BLOCK_ELEMENTS // (lots.passes(tables, rough=False) * model.cost(tables)))
    with np.errstate(all="ignore"):
        parts = [
            lots.by_group(pooled[at : at + size], tables) for at in range(0, len(pooled), size)
        ]
    by_draw = np.concatenate(parts).reshape(*values.of(lots.sd).shape[:2], -1)
    return dataset({"time": (lots.effects.dims, by_draw)}, model.coords)
