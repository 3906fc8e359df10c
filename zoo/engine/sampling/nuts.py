"""Running nutpie's NUTS on a target."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow

from zoo.engine.sampling.density import native, private, tape
from zoo.engine.sampling.settings import Settings
from zoo.engine.sampling.target import Target
from zoo.errors import DataError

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
class Chains:
    positions: np.ndarray
    """Chains by draws by coordinates."""
    statistics: dict[str, np.ndarray]


def sampler(target: Target) -> tuple[Any, int]:
    """Return nutpie's model, and the operations that one of its steps takes."""
    density = tape.checked(target.terms, target.position, target.centre)
    return private.nutpie_model(density, native.copier(), target.centre, target.spread), max(
        map(len, density.data)
    )


def run(model: Any, settings: Settings, depth: int, progressbar: Any) -> Chains:
    bar, draws = None, settings.draws * settings.thin
    try:
        bar = private.progress_bar(settings.chains, draws, progressbar) if progressbar else None
    except private.Missing as missing:
        missing.announce("there is no progress bar")
    try:
        with bar or nullcontext():
            positions, statistics = private.nutpie_batches(
                model,
                draws=draws,
                tune=settings.tune,
                chains=settings.chains,
                cores=settings.cores,
                seed=int(np.random.SeedSequence(settings.seed).generate_state(1)[0]),
                target_accept=settings.target_accept,
                maxdepth=depth,
                save_warmup=False,
                progress_bar=False,
                progress_callback=bar.update if bar else None,
            )
    except BaseException as error:
        # A panic in Rust arrives as a BaseException, whose class cannot be imported.
        if not isinstance(error, RuntimeError) and type(error).__name__ != "PanicException":
            raise
        said = str(error).partition("\n")[0]
        raise DataError(
            "The sampler could not run: the data may not bound this model's parameters. If you "
            "gave a `prior` or added a term, check that it is finite, and smooth, where the data "
            f"put the parameters. nutpie said: {said}"
        ) from error
    if any(chain.num_rows < draws for chain in positions):
        # nutpie hands back what it has when interrupted.
        raise KeyboardInterrupt
    kept = slice(-draws + settings.thin - 1, None, settings.thin)
    by_name = {
        ours: _column(statistics, theirs, kept)[..., 0] for theirs, ours in _STATISTICS.items()
    }
    return Chains(_column(positions, private.POSITION, kept), by_name)


def _column(chains: list[Any], name: str, kept: slice) -> np.ndarray:
    """Chains by draws by elements, from nutpie's Arrow batches."""
    arrays = []
    for chain in chains:
        column = pyarrow.array(chain.column(name))
        values = column.flatten() if hasattr(column, "flatten") else column
        arrays.append(values.to_numpy(zero_copy_only=False).reshape(chain.num_rows, -1)[kept])
    return np.stack(arrays)
