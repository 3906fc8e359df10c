"""Every use of another library's private parts. Each raises Missing if its part has gone."""

import pickle
from collections.abc import Callable, Iterator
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


def numba_target() -> Any:
    """What fixes the machine code that Numba makes. This also tries the parts used below."""
    with _inside("Numba"):
        from numba.core.compiler import CompileResult
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.registry import cpu_target
        from numba.core.serialize import dumps

        _ = CompileResult._reduce, CompileResult._rebuild, global_compiler_lock, dumps
        return cpu_target.target_context.codegen().magic_tuple()


def numba_compile(function: Callable[..., int], signature: Any) -> tuple[Any, bytes | None]:
    """The compiled function and, unless it holds this process's addresses, its bytes."""
    import numba

    with _inside("Numba"):
        from numba.core.serialize import dumps

        options = {"no_cfunc_wrapper": False, "error_model": "numpy"}
        result = numba.njit(signature, **options)(function).overloads[signature.args]
        return result, None if result.library.has_dynamic_globals else dumps(result._reduce())


def numba_load(payload: bytes) -> Any:
    with _inside("Numba"):
        from numba.core.compiler import CompileResult
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.registry import cpu_target

        with global_compiler_lock:
            cpu_target.target_context.refresh()
            return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))


def numba_address(result: Any) -> int:
    with _inside("Numba"):
        return result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)


def jitted(function: Any) -> Callable[..., Any]:
    """The Numba function inside a compiled PyTensor one."""
    with _inside("PyTensor"):
        return function.vm.jit_fn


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
