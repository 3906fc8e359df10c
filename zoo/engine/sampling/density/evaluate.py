"""Running a PyTensor graph by each operation's own NumPy code, which needs no compiling."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import toposort
from pytensor.tensor import tensor
from pytensor.tensor.blockwise import Blockwise

_BLOCK_DRAWS = 1000


def stored(variable: Variable) -> Any:
    """The value of a constant or of a shared variable."""
    return (
        variable.get_value(borrow=True) if isinstance(variable, SharedVariable) else variable.data
    )


def perform(node: Apply, inputs: Sequence[Any]) -> list[Any]:
    outputs: list[list[Any]] = [[None] for _ in node.outputs]
    # Unprepared, NumPy would take the log of a small integer in half precision.
    node.op.prepare_node(node, None, None, "py")
    with np.errstate(all="ignore"):
        node.op.perform(node, list(inputs), outputs)
    return [cell[0] for cell in outputs]


def evaluate(outputs: Sequence[Variable], given: Mapping[Variable, Any]) -> list[np.ndarray]:
    """A parameter out of its range gives minus infinity, as it does when PyMC samples."""
    known = dict(given)
    for node in toposort(outputs, blockers=list(known)):
        inputs = [known[each] if each in known else stored(each) for each in node.inputs]
        core = node.op.core_op if isinstance(node.op, Blockwise) else node.op
        if type(core).__name__ == "CheckParameterValue":
            results = [inputs[0]]
            for holds in map(np.asarray, inputs[1:]):
                holds = holds.reshape(holds.shape + (1,) * (np.ndim(inputs[0]) - holds.ndim))
                results = [np.where(holds, results[0], -np.inf)]
        elif isinstance(node.op, OpFromGraph):
            results = evaluate(
                node.op.inner_outputs, dict(zip(node.op.inner_inputs, inputs, strict=True))
            )
        else:
            results = perform(node, inputs)
        known.update(zip(node.outputs, results, strict=True))
    return [np.asarray(known[each] if each in known else stored(each)) for each in outputs]


def over_draws(
    outputs: Sequence[Variable], draws: Mapping[Variable, np.ndarray]
) -> list[np.ndarray]:
    """The outputs at each of chains by draws of some variables."""
    chains, length = next(iter(draws.values())).shape[:2]
    flat = {each: values.reshape(-1, *values.shape[2:]) for each, values in draws.items()}
    many = {each: tensor(dtype=each.dtype, shape=(None, *each.type.shape)) for each in draws}
    graphs, blocks = vectorize_graph(list(outputs), many), []
    for at in range(0, chains * length, _BLOCK_DRAWS):
        block = {many[each]: values[at : at + _BLOCK_DRAWS] for each, values in flat.items()}
        size = len(next(iter(block.values())))
        blocks.append(
            [
                np.broadcast_to(found, (size, *found.shape[found.ndim - each.ndim :]))
                for each, found in zip(outputs, evaluate(graphs, block), strict=True)
            ]
        )
    joined = map(np.concatenate, zip(*blocks, strict=True))
    return [each.reshape(chains, length, *each.shape[1:]) for each in joined]
