"""Every use of another library's private parts. Each raises Missing if its part has gone."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from zoo.errors import warn

POSITION = "position"
_told: set[str] = set()


class Missing(Exception):
    """A private part has been renamed or removed; the argument names the library."""

    def announce(self, instead: str) -> None:
        """Once a process for each library."""
        if (library := self.args[0]) not in _told:
            _told.add(library)
            warn(
                f"This version of {library} lacks a part that zoo uses for speed "
                f"({self.__cause__}), so {instead}. The answers are the same.",
                UserWarning,
            )


@contextmanager
def _inside(library: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError, TypeError, KeyError) as error:
        raise Missing(library) from error


def nutpie_model(density: Any, copier: Any, centre: np.ndarray, spread: np.ndarray) -> Any:
    size = len(centre)
    with _inside("nutpie"):
        from nutpie.compile_pymc import CompiledPyMCModel

        return CompiledPyMCModel(
            dims={},
            compiled_logp_func=density.function,
            compiled_expand_func=copier,
            initial_point_func=lambda seed: np.random.default_rng(seed).uniform(
                centre - spread, centre + spread
            ),
            # nutpie reads the data through the header's addresses; this keeps the arrays alive.
            shared_data=dict(enumerate(density.data)),
            shared_var_keys={},
            user_data=density.header,
            n_expanded=size,
            shape_info=([POSITION], [slice(0, size)], [(size,)]),
            logp_func=None,
            expand_func=None,
            _n_dim=size,
            _shapes={POSITION: (size,)},
            _coords={},
        )


def nutpie_batches(model: Any, **settings: Any) -> tuple[list[Any], list[Any]]:
    """Each chain's positions, and its statistics, as Arrow batches."""
    import nutpie

    with _inside("nutpie"):
        return nutpie.sample(model, return_raw_trace=True, **settings).get_arrow_trace()


def progress_bar(chains: int, draws: int, style: Any) -> Any:
    with _inside("PyMC"):
        from pymc.progress_bar.progress import NutpieProgressBarManager

        return NutpieProgressBarManager(chains, draws, style)
