"""What a PyTensor graph computes, as a digest that any process arrives at alike."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from pytensor.compile.builders import SymbolicOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors, toposort
from pytensor.scalar.basic import ScalarOp

_TRUSTED = ("pytensor.", "pymc.")


class Opaque(Exception):
    """The graph holds something whose behaviour its description does not fix."""


def data_of(outputs: Sequence[Variable], argument: Variable) -> list[SharedVariable]:
    """The shared variables that the outputs read, in an order fixed by the graph."""
    return [each for each in ancestors(outputs, [argument]) if isinstance(each, SharedVariable)]


def as_function(
    outputs: Sequence[Variable], argument: Variable
) -> tuple[list[Variable], list[Variable]]:
    """The same outputs, as a function of new inputs: the argument, and then its data."""
    old = [argument, *data_of(outputs, argument)]
    inputs = [each.type() for each in old]
    return inputs, graph_replace(list(outputs), dict(zip(old, inputs, strict=True)), strict=False)


def fingerprint(outputs: Sequence[Variable], argument: Variable) -> str | None:
    """Equal for graphs that differ only in their data; None if that cannot be told."""
    inputs = [argument, *data_of(outputs, argument)]
    number = {variable: index for index, variable in enumerate(inputs)}
    parts: list[Any] = [str(each.type) for each in inputs]

    def refer(variable: Variable) -> Any:
        if variable in number:
            return number[variable]
        if not isinstance(variable, Constant):
            raise Opaque
        return str(variable.type), _describe(variable.data)

    try:
        for node in toposort(outputs, blockers=inputs):
            parts.append((_describe(node.op), [refer(each) for each in node.inputs]))
            for output in node.outputs:
                number[output] = len(number)
                parts.append(str(output.type))
        parts.append([refer(each) for each in outputs])
    except Opaque:
        return None
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _describe(thing: Any) -> Any:
    if thing is None or isinstance(thing, bool | int | float | str):
        return thing
    if isinstance(thing, np.ndarray | np.generic) and thing.dtype != object:
        return str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()
    if isinstance(thing, slice):
        return "slice", _describe((thing.start, thing.stop, thing.step))
    if isinstance(thing, tuple | list):
        return [_describe(each) for each in thing]
    if hasattr(thing, "items"):
        return sorted((repr(key), _describe(value)) for key, value in thing.items())
    if isinstance(thing, type):
        return _trusted_name(thing)
    kind = _trusted_name(type(thing))
    # A SymbolicOp's class and properties fix its inner graph; any other inner graph is a user's.
    if hasattr(thing, "fgraph") and not isinstance(thing, SymbolicOp):
        raise Opaque
    if hasattr(thing, "__props__"):
        return kind, [_describe(getattr(thing, name)) for name in thing.__props__]
    if isinstance(thing, ScalarOp) and vars(thing).keys() <= {"name"}:
        # A scalar operation is fixed by its class; the node's type records the rest.
        return kind, str(thing)
    raise Opaque


def _trusted_name(kind: type) -> str:
    if not kind.__module__.startswith(_TRUSTED):
        raise Opaque
    return f"{kind.__module__}.{kind.__qualname__}"
