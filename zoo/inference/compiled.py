"""A log density and its gradient as machine code that nutpie can call, compiled once a graph.

The data are arguments of that code, so it serves any data set of any length. It is kept in the
process and on disk, under the graph's fingerprint and the versions of all that made it.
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
import pytensor
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from nutpie.compile_pymc import address_as_void_pointer
from pymc.pytensorf import compile as pymc_compile
from pytensor.graph.basic import Variable
from pytensor.graph.rewriting.utils import rewrite_graph

from zoo.inference import cache as disk
from zoo.inference.fingerprint import as_function, data_of, fingerprint

_LIBRARIES = ("pymc", "pytensor", "numba", "llvmlite", "nutpie", "numpy", "scipy")
_KEPT_IN_PROCESS = 64
_DOUBLES = numba.types.CPointer(numba.float64)

# The return codes are nutpie's: 3 and 4 are a bad gradient and a bad density, which it survives.
_DENSITY = """
def density(size, position, gradient, value, user_data):
    header = carray(user_data, ({entries},), np.int64)
    try:
        logp, slope = inner(carray(position, (size,)), {arguments})
    except Exception:
        return 1
    value[0] = logp.item()
    for at in range(size):
        gradient[at] = slope[at]
        if not np.isfinite(slope[at]):
            return 3
    return 0 if np.isfinite(value[0]) else 4
"""


@dataclass(frozen=True)
class Native:
    """A C function, with the library that must outlive its address."""

    address: int
    library: Any


@dataclass(frozen=True)
class Density:
    function: Native
    header: np.ndarray
    """The address and shape of each of ``data``, for the function to find them by."""
    data: list[np.ndarray]


_in_process: OrderedDict[str, Native] = OrderedDict()
_lock = threading.Lock()


def density(terms: Sequence[Variable], position: Variable) -> Density:
    """The sum of ``terms`` as a function of ``position``, bound to the data that they hold now."""
    data = [np.array(each.get_value(borrow=True), order="C") for each in data_of(terms, position)]
    header = np.array([entry for each in data for entry in (each.ctypes.data, *each.shape)], np.int64)
    return Density(_cached(fingerprint(terms, position), lambda: _compile(terms, position)), header, data)


def copier() -> Native:
    """nutpie's hook for what to store of each draw: here, just the position."""

    def copy(size: int, stored: int, position: Any, out: Any, user_data: Any) -> int:
        for at in range(size):
            out[at] = position[at]
        return 0

    return _cached("copier", lambda: (copy, (numba.uint64, numba.uint64, _DOUBLES, _DOUBLES)))


type Source = tuple[Callable[..., int], tuple[Any, ...]]


def _compile(terms: Sequence[Variable], position: Variable) -> Source:
    inputs, outputs = as_function(terms, position)
    logp = rewrite_graph(sum(each.sum() for each in outputs), include=("canonicalize", "stabilize"))
    outputs = [logp, pytensor.grad(logp, inputs[0])]
    inner = pymc_compile(inputs, outputs, mode="NUMBA", on_unused_input="ignore").vm.jit_fn
    arguments, at = [], 0
    for each in inputs[1:]:
        shape = "".join(f"header[{at + 1 + axis}], " for axis in range(each.ndim))
        arguments.append(f"carray(pointer(header[{at}]), ({shape}), np.dtype('{each.dtype}'))")
        at += 1 + each.ndim
    names = {"np": np, "carray": numba.carray, "pointer": address_as_void_pointer, "inner": inner}
    # Numba needs the call spelled out, since the number and ranks of the data vary by graph.
    exec(_DENSITY.format(entries=at, arguments=", ".join(arguments)), names)
    return names["density"], (numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES)


def _cached(name: str | None, source: Callable[[], Source]) -> Native:
    if name is None:
        with _lock:
            return _native(_build(source))
    settings = (pytensor.config.floatX, pytensor.config.numba__fastmath)
    key = hashlib.sha256(repr((name, _toolchain(), settings)).encode()).hexdigest()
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
    this_module = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
    return sys.version, processor, this_module, *map(version, _LIBRARIES)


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
