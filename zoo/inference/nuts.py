"""Running nutpie's NUTS on a factory's model."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import nutpie
import pyarrow
import pymc as pm
from nutpie.compile_pymc import CompiledPyMCModel
from pymc.progress_bar.progress import NutpieProgressBarManager

from zoo.errors import DataError
from zoo.inference.density import compiled, native, player, tape
from zoo.models.graph import WORKING

TARGET_ACCEPT = 0.9
CAREFUL_TARGET_ACCEPT = 0.99
# A run with a larger share of divergent draws is repeated with smaller steps.
_RETRY_SHARE = 0.0003
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "energy_error": "energy_error",
    "logp": "lp",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Settings:
    draws: int = 1000
    chains: int = 4
    seed: int = 0
    tune: int = 400
    target_accept: float | None = None
    cores: int | None = None


@dataclass(frozen=True)
class Chains:
    working: np.ndarray
    """Chains by draws by coordinates."""
    statistics: dict[str, np.ndarray]
    settings: Settings


def run(model: pm.Model, settings: Settings, progressbar: Any = False) -> Chains:
    """Sample; unless ``target_accept`` is set, once more with smaller steps after divergences."""
    sampler = _sampler(model)
    first = replace(settings, target_accept=settings.target_accept or TARGET_ACCEPT)
    chains = _run(sampler, first, progressbar)
    if settings.target_accept is None and chains.statistics["diverging"].mean() > _RETRY_SHARE:
        return _run(sampler, replace(settings, target_accept=CAREFUL_TARGET_ACCEPT), progressbar)
    return chains


def _density(model: pm.Model) -> native.Density:
    try:
        return player.density(*tape.record(model.potentials, model[WORKING]))
    except tape.Unsuited:
        return compiled.density(model.potentials, model[WORKING])


def _sampler(model: pm.Model) -> CompiledPyMCModel:
    density = _density(model)
    (size,) = model[WORKING].type.shape
    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=density.function,
        compiled_expand_func=native.copier(),
        initial_point_func=lambda seed: np.random.default_rng(seed).uniform(-2, 2, size),
        # nutpie reads the data through the header's addresses; this keeps the arrays alive.
        shared_data=dict(enumerate(density.data)),
        shared_var_keys={},
        user_data=density.header,
        n_expanded=size,
        shape_info=([WORKING], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={WORKING: (size,)},
        _coords={},
    )


def _run(sampler: CompiledPyMCModel, settings: Settings, progressbar: Any) -> Chains:
    bar = (
        NutpieProgressBarManager(settings.chains, settings.draws, progressbar)
        if progressbar
        else None
    )
    try:
        with bar or nullcontext():
            trace = nutpie.sample(
                sampler,
                draws=settings.draws,
                tune=settings.tune,
                chains=settings.chains,
                cores=settings.cores,
                seed=int(np.random.SeedSequence(settings.seed).generate_state(1)[0]),
                target_accept=settings.target_accept,
                save_warmup=False,
                progress_bar=False,
                progress_callback=bar.update if bar else None,
                return_raw_trace=True,
            )
    except RuntimeError as error:
        said = str(error).partition("\n")[0]
        raise DataError(
            "The sampler could not run. If you gave a `prior` or added a term, check that it is "
            f"finite, and smooth, where the data put the parameters. nutpie said: {said}"
        ) from error
    positions, statistics = trace.get_arrow_trace()
    if any(chain.num_rows < settings.draws for chain in positions):
        # nutpie hands back what it has when interrupted.
        raise KeyboardInterrupt
    working = _column(positions, WORKING, settings.draws)
    by_name = {
        ours: _column(statistics, theirs, settings.draws)[..., 0]
        for theirs, ours in _STATISTICS.items()
    }
    return Chains(working, by_name, settings)


def _column(chains: list[Any], name: str, draws: int) -> np.ndarray:
    """Chains by draws by elements, from nutpie's Arrow batches."""
    arrays = []
    for chain in chains:
        column = pyarrow.array(chain.column(name))
        values = column.flatten() if hasattr(column, "flatten") else column
        arrays.append(values.to_numpy(zero_copy_only=False).reshape(chain.num_rows, -1)[-draws:])
    return np.stack(arrays)
