"""The C functions that nutpie calls, compiled by Numba and kept in its cache."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

_DOUBLES = numba.types.CPointer(numba.float64)
DENSITY_ARGUMENTS = (numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES)
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
# nutpie's return codes for points that it should step back from.
BAD_GRADIENT, BAD_DENSITY = 3, 4


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    """Turn an address into a pointer, in compiled code."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), generate


@cache
def compiled(function: Callable[..., int], arguments: tuple[Any, ...]) -> Any:
    """Return a C function of these arguments, and last of a pointer to the user's data."""
    signature = numba.int64(*arguments, numba.types.voidptr)
    return numba.cfunc(signature, cache=True, error_model="numpy")(function)


class Density:
    """A function bound to arrays, which it finds by their addresses and shapes in ``header``."""

    def __init__(self, function: Any, data: Sequence[np.ndarray]) -> None:
        self.function = function
        self.data = [np.array(each, order="C") for each in data]
        entries = [entry for each in self.data for entry in (each.ctypes.data, *each.shape)]
        self.header = np.array(entries, np.int64)

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the value and the gradient."""
        position = np.array(position, float)
        gradient, value = np.full(len(position), np.nan), np.full(1, np.nan)
        arrays = (position, gradient, value, self.header)
        _PROTOTYPE(self.function.address)(len(position), *(each.ctypes.data for each in arrays))
        return float(value[0]), gradient


def _copy(size: int, stored: int, position: Any, out: Any, user_data: Any) -> int:
    for at in range(size):
        out[at] = position[at]
    return 0


def copier() -> Any:
    """Return nutpie's hook for what to store of each draw: here, just the position."""
    return compiled(_copy, (numba.uint64, numba.uint64, _DOUBLES, _DOUBLES))
