"""The groups that ArviZ needs and that PyMC cannot fill for a model made of Potentials."""

from typing import Any

import numpy as np
import xarray as xr

from zoo.core import likelihood
from zoo.core.backend import NUMPY, Tables
from zoo.core.model import LifeModel, Variables
from zoo.core.parameters import Coords, Lives
from zoo.core.simulation import Rig
from zoo.core.tables import cost, tabulate
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.lifedata.schedule import Schedule
from zoo.lifedata.stresses import names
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


def log_prior(model: LifeModel, lives: Lives, tables: Tables) -> xr.Dataset:
    """The named prior at each draw."""
    chains, draws = lives.log_scale.shape[:2]
    size, values = max(1, _BLOCK_ELEMENTS // (chains * (1 + model.prior_cost))), []
    with np.errstate(all="ignore"):
        for at in range(0, draws, size):
            values.append(model.log_prior(NUMPY, lives[:, at : at + size], tables))
    return dataset({"prior": ((), np.concatenate(values, 1))}, {})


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


def pointwise(problem: Problem, lives: Lives, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """For each draw and unit: the log-likelihood, and a replicate of the test."""
    model, data = problem.model, problem.data
    rows = np.repeat(np.arange(len(data)), data.count)
    tables = tabulate(Batch.of(data, model.components), model.clock, single=True, merge=False)
    rig = Rig(model, Schedule.of_data(data, as_seen=True))
    chains, draws, components = lives.log_scale.shape
    shape = (chains, draws, len(rows))
    log_likelihood, time, whole = np.empty(shape), np.empty(shape), np.empty(shape)
    status = {"failed": np.empty(shape, np.int8)}
    if rig.schedule.inspections:
        status["after"] = np.empty(shape)
    size = max(1, _BLOCK_ELEMENTS // (len(rows) * components + cost(tables, components)))
    for start in range(0, chains * draws, size):
        block = np.divmod(np.arange(start, min(start + size, chains * draws)), draws)
        with np.errstate(all="ignore"):
            log_likelihood[block] = likelihood.by_row(NUMPY, model.family, lives[block], tables)[
                :, rows
            ]
        each = rig.failure_times(lives[block], len(block[0]), rng)
        whole[block], tests = each.min(1), rig.observe(each, rng)
        time[block] = tests.time
        for name, values in status.items():
            values[block] = getattr(tests, name)
    by_group = {
        "log_likelihood": {"time": log_likelihood},
        "posterior_predictive": {"time": time},
        "predictive_status": status,
        "predictive_lives": {"time": np.where(whole < np.finfo(float).max, whole, np.inf)},
    }
    coords: dict[str, Any] = {"unit": np.arange(len(rows))}
    return {
        group: dataset({name: (("unit",), values) for name, values in found.items()}, coords)
        for group, found in by_group.items()
    }
