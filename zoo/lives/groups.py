"""The groups that ArviZ needs and that PyMC cannot fill for a model made of Potentials."""

from typing import Any

import numpy as np
import xarray as xr

from zoo.engine.backend import NUMPY, Tables
from zoo.engine.parameters import Coords, Values, Variables
from zoo.engine.surface import Surface
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.lifedata.schedule import Schedule
from zoo.lifedata.stresses import names
from zoo.lives import likelihood, lots
from zoo.lives.model import LifeModel
from zoo.lives.simulation import Design
from zoo.lives.tables import cost
from zoo.models.problem import Problem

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


def log_prior(model: LifeModel, values: Values, tables: Tables) -> xr.Dataset:
    """The named prior at each draw."""
    chains, draws = values.of(model.family.scale).shape[:2]
    size, parts = max(1, _BLOCK_ELEMENTS // (chains * (1 + model.prior_cost))), []
    with np.errstate(all="ignore"):
        for at in range(0, draws, size):
            parts.append(model.log_prior(NUMPY, values[:, at : at + size], tables))
    return dataset({"prior": ((), np.concatenate(parts, 1))}, {})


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


def pointwise(problem: Problem, values: Values, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """For each draw and unit: the log-likelihood, and a replicate of the test."""
    model, data = problem.model, problem.data
    rows, test = np.repeat(np.arange(len(data)), data.count), Batch.of(data, model.components)
    tables = model.tables(test, widen_ties=True, single=True, merge=False)
    design = Design(model, Schedule.of_data(data, model.clock.factor_names, as_seen=True))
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
        each = design.failure_times(values[block], len(block[0]), rng)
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
    if model.clock.lots:
        groups["log_likelihood"] = _by_lot(model, values, test)
    return groups


def _by_lot(model: LifeModel, values: Values, test: Batch) -> xr.Dataset:
    """With each lot's effect integrated out, so that leave-one-out leaves out a whole lot."""
    assert model.clock.lots is not None
    tables, pooled = Surface.of(model, test, posterior=True).tables, values.pooled()[:, None]
    size = max(1, _BLOCK_ELEMENTS // (lots.FINE[0] * cost(tables, 1)))
    with np.errstate(all="ignore"):
        parts = [
            lots.by_lot(model, pooled[at : at + size], tables) for at in range(0, len(pooled), size)
        ]
    by_draw = np.concatenate(parts).reshape(*values.log_lot_sd.shape[:2], -1)
    return dataset({"time": ((model.clock.lots.dim,), by_draw)}, model.coords)
