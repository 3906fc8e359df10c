"""The groups that ArviZ needs and that PyMC cannot fill for a model made of Potentials."""

from typing import Any

import numpy as np
import xarray as xr

from zoo.lifedata.data import LifeData
from zoo.models import likelihood
from zoo.models.backend import NUMPY, Tables, symbolic
from zoo.models.graph import Problem, symbolic_log_prior
from zoo.models.model import LifeModel, Variables
from zoo.models.parameters import Coords, Lives
from zoo.models.simulation import run_tests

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


def log_prior(model: LifeModel, lives: Lives, tables: Tables) -> np.ndarray:
    """The log_prior Potential at each draw."""
    if not model.prior_is_own:
        by_chain = [lives[chain] for chain in range(len(lives.log_scale))]
        return np.stack(
            [
                model.log_prior(NUMPY, each, tables) - model.log_slope(NUMPY, each)
                for each in by_chain
            ]
        )
    import pytensor
    from pytensor.graph.replace import vectorize_graph

    with np.errstate(over="ignore"):
        free = {name: values for name, (_, values) in model.free(NUMPY, lives).items()}
    one = {name: symbolic().tensor(shape=values.shape[2:]) for name, values in free.items()}
    many = {name: symbolic().tensor(shape=values.shape) for name, values in free.items()}
    graph = vectorize_graph(symbolic_log_prior(model, one, {}), {one[n]: many[n] for n in free})
    function = pytensor.function(
        list(many.values()), graph, mode="FAST_COMPILE", on_unused_input="ignore"
    )
    return np.broadcast_to(function(*free.values()), lives.log_scale.shape[:2]).copy()


def observed(data: LifeData, by_unit: bool) -> dict[str, xr.Dataset]:
    """ArviZ's survival plots read the status from constant_data, under the observed name."""
    dim = "unit" if by_unit else "row"
    rows = np.repeat(np.arange(len(data)), data.count) if by_unit else np.arange(len(data))
    constants = {"time": data.failed.astype(np.int8), "stress": data.stress}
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
    tables = likelihood.tabulate(data, model.clock, model.components, merge=False)
    conditions = {
        "stress": None if data.stress is None else data.stress[rows],
        "limits": None if (limits := _limits(data)) is None else limits[rows],
    }
    chains, draws, components = lives.log_scale.shape
    shape = (chains, draws, len(rows))
    log_likelihood, time, failed = np.empty(shape), np.empty(shape), np.empty(shape, np.int8)
    size = max(1, _BLOCK_ELEMENTS // (len(rows) * components))
    for start in range(0, chains * draws, size):
        block = np.divmod(np.arange(start, min(start + size, chains * draws)), draws)
        with np.errstate(over="ignore"):
            log_likelihood[block] = likelihood.by_row(NUMPY, model.family, lives[block], tables)[
                :, rows
            ]
        tests = run_tests(model, lives[block], (len(block[0]), len(rows)), rng, **conditions)
        time[block], failed[block] = tests.time, tests.failed
    coords: dict[str, Any] = {"unit": np.arange(len(rows))}
    return {
        "log_likelihood": dataset({"time": (("unit",), log_likelihood)}, coords),
        "posterior_predictive": dataset({"time": (("unit",), time)}, coords),
        "predictive_status": dataset({"failed": (("unit",), failed)}, coords),
    }


def _limits(data: LifeData) -> np.ndarray | None:
    """When each row's units would have left the test, where the plan does not say.

    A survivor leaves when it did. A failed unit leaves with the last of its stress group, if
    that group had survivors.
    """
    plan = data.plan
    if data.failed.all() or (plan.censoring and not plan.end_time):
        return None
    limits = np.where(data.failed, np.inf, data.time)
    if plan.censoring is None:
        stress = np.zeros(len(data)) if data.stress is None else data.stress
        _, group = np.unique(stress, return_inverse=True)
        last = np.zeros(group.max() + 1)
        np.maximum.at(last, group, data.time)
        last[np.bincount(group, ~data.failed) == 0] = np.inf
        limits = np.minimum(limits, last[group])
    return limits
