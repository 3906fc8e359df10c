"""Machine code from Numba, kept in the process and on disk.

An entry's key holds the versions and the source of all that made it, so none can be stale.
"""

import ctypes
import hashlib
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from zoo.engine.sampling.density import cache as disk
from zoo.engine.sampling.density import private

_LIBRARIES = ("pymc", "pytensor", "numba", "llvmlite", "nutpie", "numpy", "scipy")
_KEPT_IN_PROCESS = 64
_DOUBLES = numba.types.CPointer(numba.float64)
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
DENSITY_ARGUMENTS = (numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES)
# nutpie's return codes for points that it should step back from.
BAD_GRADIENT, BAD_DENSITY = 3, 4

type Source = tuple[Callable[..., int], tuple[Any, ...]]
"""A function to compile, and the types of its arguments before the last, the user data."""


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    """An address as a pointer, in compiled code."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), generate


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

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient."""
        position = np.array(position, float)
        gradient, value = np.full(len(position), np.nan), np.full(1, np.nan)
        arrays = (position, gradient, value, self.header)
        _PROTOTYPE(self.function.address)(len(position), *(each.ctypes.data for each in arrays))
        return float(value[0]), gradient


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
    with _lock:
        if name is None:
            return _public(*source())
        if name not in _in_process:
            made = cache(source)
            try:
                _in_process[name] = _through_disk(name, made)
            except private.Missing as missing:
                if missing.args[0] != "Numba":
                    raise
                missing.announce("nothing compiled is kept on disk")
                _in_process[name] = _public(*made())
            while len(_in_process) > _KEPT_IN_PROCESS:
                _in_process.popitem(last=False)
        _in_process.move_to_end(name)
        return _in_process[name]


def _signature(arguments: tuple[Any, ...]) -> Any:
    return numba.int64(*arguments, numba.types.voidptr)


def _public(function: Callable[..., int], arguments: tuple[Any, ...]) -> Native:
    made = numba.cfunc(_signature(arguments), error_model="numpy")(function)
    return Native(made.address, made)


def _through_disk(name: str, source: Callable[[], Source]) -> Native:
    key = hashlib.sha256(repr((name, private.numba_target(), _toolchain())).encode()).hexdigest()
    result = None
    if payload := disk.fetch(key):
        # An entry that this process cannot use is a miss, whatever the cause.
        with suppress(Exception):
            result = private.numba_load(payload)
    if result is None:
        function, arguments = source()
        result, payload = private.numba_compile(function, _signature(arguments))
        if payload:
            disk.store(key, payload)
    return Native(private.numba_address(result), result)


@cache
def _toolchain() -> tuple[Any, ...]:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return sys.version, hashlib.sha256(sources).hexdigest(), *map(version, _LIBRARIES)
