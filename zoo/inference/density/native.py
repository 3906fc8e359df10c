"""Machine code from Numba, kept in the process and on disk.

An entry's key holds the versions and the source of all that made it, so none can be stale.
"""

import hashlib
import pickle
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from zoo.inference.density import cache as disk

_LIBRARIES = ("pymc", "pytensor", "numba", "llvmlite", "nutpie", "numpy", "scipy")
_KEPT_IN_PROCESS = 64
_DOUBLES = numba.types.CPointer(numba.float64)
DENSITY_ARGUMENTS = (numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES)
# nutpie's return codes for points that it should step back from.
BAD_GRADIENT, BAD_DENSITY = 3, 4

type Source = tuple[Callable[..., int], tuple[Any, ...]]
"""A function to compile, and the types of its arguments before the last, the user data."""


@dataclass(frozen=True)
class Native:
    """A C function, with the library that must outlive its address."""

    address: int
    library: Any


class Density:
    """A function bound to arrays, which it finds by their addresses and shapes in ``header``."""

    def __init__(self, function: Native, data: Sequence[np.ndarray]) -> None:
        self.function = function
        self.data = [np.array(each, order="C") for each in data]
        entries = [entry for each in self.data for entry in (each.ctypes.data, *each.shape)]
        self.header = np.array(entries, np.int64)


_in_process: OrderedDict[str, Native] = OrderedDict()
_lock = threading.Lock()


def copier() -> Native:
    """nutpie's hook for what to store of each draw: here, just the position."""

    def copy(size: int, stored: int, position: Any, out: Any, user_data: Any) -> int:
        for at in range(size):
            out[at] = position[at]
        return 0

    return cached("copier", lambda: (copy, (numba.uint64, numba.uint64, _DOUBLES, _DOUBLES)))


def cached(name: str | None, source: Callable[[], Source]) -> Native:
    """The compiled source; ``name`` must fix what it computes, or be None."""
    if name is None:
        with _lock:
            return _native(_build(source))
    key = hashlib.sha256(repr((name, _toolchain())).encode()).hexdigest()
    with _lock:
        if key not in _in_process:
            result = _load(key)
            if result is None:
                result = _build(source)
                if not result.library.has_dynamic_globals:
                    disk.store(key, serialize.dumps(result._reduce()))
            _in_process[key] = _native(result)
            while len(_in_process) > _KEPT_IN_PROCESS:
                _in_process.popitem(last=False)
        _in_process.move_to_end(key)
        return _in_process[key]


@cache
def _toolchain() -> tuple[Any, ...]:
    processor = cpu_target.target_context.codegen().magic_tuple()
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return sys.version, processor, hashlib.sha256(sources).hexdigest(), *map(version, _LIBRARIES)


def _build(source: Callable[[], Source]) -> CompileResult:
    function, arguments = source()
    options = {"no_cfunc_wrapper": False, "error_model": "numpy"}
    signature = numba.int64(*arguments, numba.types.voidptr)
    return numba.njit(signature, **options)(function).overloads[signature.args]


def _load(key: str) -> CompileResult | None:
    if (payload := disk.fetch(key)) is None:
        return None
    with global_compiler_lock:
        cpu_target.target_context.refresh()
        try:
            return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))
        except Exception:  # An entry that this process cannot use is a miss, whatever the cause.
            return None


def _native(result: CompileResult) -> Native:
    name = result.fndesc.llvm_cfunc_wrapper_name
    return Native(result.library.get_pointer_to_function(name), result)
