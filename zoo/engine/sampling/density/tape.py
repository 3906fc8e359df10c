"""A PyTensor graph, with its data, unrolled into scalar operations.

Compiling one of these graphs takes half a minute, and sampling it a tenth of a second. Unrolling
takes milliseconds, and the tape of a small test plays about as fast as compiled code runs.
Nothing is kept between fits, so nothing can be stale.

Every array that depends on the position is stood in for by an array of slot numbers. Operations
that only move elements about are simply run on those numbers, and leave nothing on the tape.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate
from typing import Any

import numpy as np
from pytensor.compile.builders import SymbolicOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import CAReduce, Elemwise

from zoo.engine.sampling.density import native, player
from zoo.engine.sampling.density.evaluate import evaluate, perform, stored
from zoo.engine.sampling.density.player import Code

LONGEST = 150_000
"""Past this many operations, a fit is quicker compiled."""
_ZERO, _ONE, _UNKNOWN = -1, -2, np.iinfo(int).min

_UNCHANGED = {"ViewOp", "ScalarFromTensor", "TensorFromScalar", "Identity"}
# Which inputs' elements each of these moves; the others are indices or shapes.
_MOVES = dict.fromkeys(
    ("DimShuffle", "Subtensor", "AdvancedSubtensor", "SpecifyShape", "Reshape", "Alloc"), slice(1)
) | dict.fromkeys(("Join", "MakeVector"), slice(None))
# Truth values are held as 0 and 1.
_LOGICAL = {"AND": "Minimum", "OR": "Maximum", "XOR": "NEQ", "Invert": "Invert"}
# These give the same numbers in any type. The player's arithmetic is that of float64 alone.
_EXACT = {
    "LT",
    "LE",
    "GT",
    "GE",
    "EQ",
    "NEQ",
    "IsInf",
    "IsNan",
    "Switch",
    "Second",
    "Maximum",
    "Minimum",
}


class Unsuited(Exception):
    """The graph is too long, or holds what the player lacks or would compute differently."""


@dataclass(frozen=True)
class Slots:
    numbers: np.ndarray


type Value = Slots | np.ndarray


def checked(terms: Sequence[Variable], position: Variable, centre: np.ndarray) -> native.Density:
    """The tape's density, if near ``centre`` it has PyTensor's value and a gradient to match."""
    density, rng = player.density(*record(terms, position)), np.random.default_rng(0)
    for spread in (1.0, 0.5, 0.1, 0.0):
        point, direction = (
            centre + spread * rng.uniform(-1, 1, len(centre)),
            rng.normal(size=len(centre)),
        )
        try:
            expected = sum(each.sum() for each in evaluate(terms, {position: point}))
        except (NotImplementedError, AssertionError):
            break
        if not np.isfinite(expected):
            continue
        value, gradient = density(point)
        ahead, behind = (density(point + step * direction)[0] for step in (1e-5, -1e-5))
        error = 1e-9 * (1 + abs(expected))
        slope_error = abs((ahead - behind) / 2e-5 - gradient @ direction)
        if abs(value - expected) <= error and slope_error <= 1e3 * error + 1e-4 * abs(
            gradient
        ) @ abs(direction):
            return density
        break
    raise Unsuited


def record(terms: Sequence[Variable], position: Variable) -> tuple[np.ndarray, np.ndarray]:
    """The constants and the tape of the sum of ``terms``, as `player.density` takes them."""
    (size,) = position.type.shape
    recorder = _Recorder(size)
    results = recorder.run(terms, {position: Slots(np.arange(size))})
    every = np.concatenate([recorder.numbers(each).ravel() for each in results])
    total = recorder.fold(Code.Add, Slots(every), (0,))
    # The player reads the last row, so the total is copied there in a way that is not folded.
    recorder.emit(Code.Sub, total, np.zeros(()))
    constants, tape = np.concatenate(recorder.constants)[::-1], np.concatenate(recorder.rows)
    tape[:, 1:] += len(constants)
    return constants, _needed(tape, len(constants) + size)


def _needed(tape: np.ndarray, first: int) -> np.ndarray:
    """Without the operations that the last does not rest on. ``first`` is the first one's slot."""
    used, newly = np.arange(first + len(tape)) < first, np.array([first + len(tape) - 1])
    while len(newly):
        used[newly] = True
        operands = tape[newly - first, 1:].ravel()
        newly = np.unique(operands[~used[operands]])
    kept = tape[used[first:]]
    kept[:, 1:] = (used.cumsum() - 1)[kept[:, 1:]]
    return kept


class _Recorder:
    """Results are numbered upward from the position, and constants downward from -1."""

    def __init__(self, size: int) -> None:
        self.constants = [np.array([0.0, 1.0])]
        self.rows: list[np.ndarray] = []
        self.lowest, self.next = _ONE, size
        # What each slot is the exponential of, so that its log is exact where it overflows.
        self.logs = np.full(LONGEST + 1, _UNKNOWN)
        self.done: dict[Any, tuple[list[Value], list[Value]]] = {}

    def numbers(self, value: Value) -> np.ndarray:
        if isinstance(value, Slots):
            return np.asarray(value.numbers)
        value = np.asarray(value, float)
        numbers = np.where(value == 0, _ZERO, _ONE)
        other = (value != 0) & (value != 1)
        self.constants.append(value[other])
        start, self.lowest = self.lowest, self.lowest - len(self.constants[-1])
        numbers[other] = np.arange(start - 1, self.lowest - 1, -1)
        return numbers

    def emit(self, code: Code, first: Value, second: Value | None = None) -> Slots:
        a = self.numbers(first)
        a, b = (a, a) if second is None else np.broadcast_arrays(a, self.numbers(second))
        numbers = _without_work(code, a, b)
        if code in (Code.If, Code.Unless) and not isinstance(second, Slots):
            numbers = np.where((b != _ZERO) == (code == Code.If), a, _ZERO)
        if code == Code.Log:
            numbers = np.where(a >= 0, self.logs[np.maximum(a, 0)], _UNKNOWN)
        needed = numbers == _UNKNOWN
        rows = np.empty((np.count_nonzero(needed), 3), int)
        start, self.next = self.next, self.next + len(rows)
        if self.next > LONGEST:
            raise Unsuited
        rows[:, 0], rows[:, 1], rows[:, 2] = code, a[needed], b[needed]
        self.rows.append(rows)
        numbers[needed] = np.arange(start, self.next)
        if code == Code.Exp:
            self.logs[numbers] = a
        return Slots(numbers)

    def fold(self, code: Code, value: Slots, axes: Sequence[int]) -> Slots:
        kept = [length for axis, length in enumerate(value.numbers.shape) if axis not in axes]
        if not value.numbers.size:
            raise Unsuited
        left = np.moveaxis(value.numbers, axes, range(len(axes))).reshape(-1, *kept)
        while half := len(left) // 2:
            pairs = self.emit(code, Slots(left[:half]), Slots(left[half : 2 * half]))
            left = np.concatenate([pairs.numbers, left[2 * half :]])
        return Slots(np.asarray(left[0]))

    def run(self, outputs: Sequence[Variable], known: dict[Variable, Value]) -> list[Value]:
        def value(variable: Variable) -> Value:
            if variable in known:
                return known[variable]
            if isinstance(variable, Constant | SharedVariable):
                return stored(variable)
            raise Unsuited

        for node in toposort(outputs, blockers=list(known)):
            inputs = [value(each) for each in node.inputs]
            key = (node.op, *(each.type for each in node.outputs), *map(_identity, inputs))
            if key not in self.done:
                # The inputs are kept too, so that no other value can take their identity.
                self.done[key] = self.apply(node, inputs), inputs
            known.update(zip(node.outputs, self.done[key][0], strict=True))
        return [value(each) for each in outputs]

    def apply(self, node: Apply, inputs: list[Value]) -> list[Value]:
        op, varying = node.op, [isinstance(each, Slots) for each in inputs]
        scalar = getattr(op, "scalar_op", op)
        name = type(scalar).__name__
        if not type(scalar).__module__.startswith(("pytensor.", "pymc.")):
            raise Unsuited
        if isinstance(op, SymbolicOp):
            return self.run(op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)))
        if name == "CheckParameterValue":
            holds = reduce(partial(self.emit, Code.Minimum), inputs[1:])
            return [self.elementwise("Switch", [holds, inputs[0], np.array(-np.inf)])]
        if (
            not any(varying)
            or name in ("Shape", "Shape_i")
            or (name == "Second" and not varying[1])
        ):
            return _perform(node, [getattr(each, "numbers", each) for each in inputs])
        truths = [each.dtype == "bool" for each in node.inputs if hasattr(each, "dtype")]
        double = node.outputs[0].dtype == "float64"
        if name in _UNCHANGED or (name == "Cast" and (double or truths[0])):
            return inputs[:1]
        if name == "DisconnectedGrad":
            return [self.emit(Code.Detach, inputs[0])]
        if name in _LOGICAL and all(truths):
            name = _LOGICAL[name]
        elif isinstance(op, Elemwise | CAReduce) and not double and name not in _EXACT:
            counting = isinstance(op, CAReduce) and truths[0] and node.outputs[0].dtype == "int64"
            if not counting and not (name == "Mul" and truths.count(False) <= 1):
                raise Unsuited
        if isinstance(op, Elemwise):
            return [self.elementwise(name, inputs)]
        if name == "Dot" and double:
            left, right = (self.numbers(each) for each in inputs)
            products = self.emit(Code.Mul, Slots(left[:, :, None]), Slots(right[None]))
            return [self.fold(Code.Add, products, (1,))]
        if isinstance(op, CAReduce) and name in ("Add", "Mul", "Maximum", "Minimum"):
            assert isinstance(inputs[0], Slots)
            axes = range(node.inputs[0].ndim) if op.axis is None else op.axis
            return [self.fold(Code[name], inputs[0], tuple(axes))]
        if name == "CumOp" and double and op.mode == "add" and op.axis is not None:
            parts = map(Slots, np.moveaxis(self.numbers(inputs[0]), op.axis, 0))
            sums = accumulate(parts, partial(self.emit, Code.Add))
            return [Slots(np.stack([each.numbers for each in sums], op.axis))]
        moved = range(len(inputs))[_MOVES.get(name, slice(0))]
        if any(varying[at] for at in range(len(inputs)) if at not in moved):
            raise Unsuited
        if not double and name not in ("DimShuffle", "Subtensor", "SpecifyShape"):
            # These operations cast to their output's type, which may not hold a slot number.
            if name != "MakeVector":
                raise Unsuited
            return [Slots(np.stack([self.numbers(each) for each in inputs]))]
        arrays = [self.numbers(each) if at in moved else each for at, each in enumerate(inputs)]
        return [Slots(np.asarray(each).astype(int)) for each in _perform(node, arrays)]

    def elementwise(self, name: str, inputs: list[Value]) -> Slots:
        first, emit = inputs[0], self.emit
        match name:
            case "NEQ":
                return self.elementwise("Invert", [emit(Code.EQ, *inputs)])
            case "Invert":
                return emit(Code.Sub, np.ones(()), first)
            case "IsNan":
                return self.elementwise("NEQ", [first, first])
            case "Sign":
                return emit(
                    Code.Sub, emit(Code.LT, np.zeros(()), first), emit(Code.LT, first, np.zeros(()))
                )
            case "Clip":
                above = self.elementwise(
                    "Switch", [emit(Code.LT, inputs[2], first), inputs[2], first]
                )
                return self.elementwise(
                    "Switch", [emit(Code.LT, first, inputs[1]), inputs[1], above]
                )
            case "Log2" | "Log10":
                return emit(Code.TrueDiv, emit(Code.Log, first), np.log(float(name[3:])))
            case "Switch":
                taken = emit(Code.If, inputs[1], first), emit(Code.Unless, inputs[2], first)
                return emit(Code.Add, *taken)
            case "Second":
                return emit(Code.Add, inputs[1], np.zeros(self.numbers(first).shape))
            case "GT" | "GE":
                return emit(Code.LT if name == "GT" else Code.LE, inputs[1], first)
            case "IsInf":
                return emit(Code.EQ, emit(Code.Abs, first), np.array(np.inf))
            case "Reciprocal":
                return emit(Code.TrueDiv, np.ones(()), first)
            case "Pow" if _is_two(inputs[1]):
                # The same numbers, where a general power would cost ten times as much.
                return emit(Code.Sqr, first)
        if name not in Code.__members__:
            raise Unsuited
        return reduce(partial(emit, Code[name]), inputs[2:], emit(Code[name], *inputs[:2]))


def _is_two(value: Value) -> bool:
    return isinstance(value, np.ndarray) and value.size == 1 and value.item() == 2


def _identity(value: Value) -> Any:
    """Equal for values that are surely the same, so that repeated work is recorded once."""
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype != object:
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, Slots):
        return np.shape(value.numbers), np.asarray(value.numbers).tobytes()
    return id(value)


def _without_work(code: Code, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The slot that already holds each result, where a constant 0 or 1 settles it."""
    if code == Code.Add:
        return np.where(a == _ZERO, b, np.where(b == _ZERO, a, _UNKNOWN))
    if code == Code.Mul:
        same = np.where(a == _ONE, b, np.where(b == _ONE, a, _UNKNOWN))
        return np.where((a == _ZERO) | (b == _ZERO), _ZERO, same)
    return np.full(np.shape(a), _UNKNOWN)


def _perform(node: Apply, inputs: list[Any]) -> list[Value]:
    try:
        return [np.asarray(each) for each in perform(node, [np.asarray(each) for each in inputs])]
    except (NotImplementedError, TypeError, AttributeError):
        raise Unsuited from None
