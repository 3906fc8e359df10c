"""A graph compiled by PyTensor: slow to make, fast on many rows, and able to take any operation.

The data are arguments of the code, so it serves any data set of any length.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numba
import numpy as np
import pytensor
from pymc.pytensorf import compile as pymc_compile
from pytensor.graph.basic import Variable
from pytensor.graph.rewriting.utils import rewrite_graph

from zoo.engine.sampling.density import native, private
from zoo.engine.sampling.density.fingerprint import as_function, data_of, fingerprint
from zoo.errors import DataError, warn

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
            return native.BAD_GRADIENT
    return 0 if np.isfinite(value[0]) else native.BAD_DENSITY
"""


def density(terms: Sequence[Variable], position: Variable) -> native.Density:
    """The sum of ``terms`` as a function of ``position``, bound to the data that they hold now."""
    name = fingerprint(terms, position)
    name = name and f"{name} {pytensor.config.floatX} {pytensor.config.numba__fastmath}"
    data = [each.get_value(borrow=True) for each in data_of(terms, position)]
    return native.Density(native.cached(name, lambda: _compile(terms, position)), data)


def _require_folder() -> None:
    """PyTensor cannot compile without a folder to write in, and it cannot be moved once chosen."""
    folder = Path(pytensor.config.base_compiledir)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise DataError(
            f"This fit needs the compiler, which cannot write in {folder} ({error.strerror}). Set "
            "the environment variable PYTENSOR_FLAGS to base_compiledir=FOLDER, with a folder that "
            "you can write in, and run it again."
        ) from error


def _compile(terms: Sequence[Variable], position: Variable) -> native.Source:
    warn(
        "This fit is too large for the tape, or uses an operation that it lacks, so it must wait "
        "for the compiler: up to a minute, the first time.",
        UserWarning,
    )
    _require_folder()
    inputs, outputs = as_function(terms, position)
    logp = rewrite_graph(sum(each.sum() for each in outputs), include=("canonicalize", "stabilize"))
    outputs = [logp, pytensor.grad(logp, inputs[0])]
    inner = private.jitted(pymc_compile(inputs, outputs, mode="NUMBA", on_unused_input="ignore"))
    arguments, at = [], 0
    for each in inputs[1:]:
        shape = "".join(f"header[{at + 1 + axis}], " for axis in range(each.ndim))
        arguments.append(f"carray(pointer(header[{at}]), ({shape}), np.dtype('{each.dtype}'))")
        at += 1 + each.ndim
    names = {"np": np, "carray": numba.carray, "pointer": native.pointer}
    names |= {"inner": inner, "native": native}
    # Numba needs the call spelled out, since the number and ranks of the data vary by graph.
    exec(_DENSITY.format(entries=at, arguments=", ".join(arguments)), names)
    return names["density"], native.DENSITY_ARGUMENTS
