"""Playing a tape of scalar operations: forward for the value, backward for the gradient.

This one function serves every model, so it is compiled once a machine.
"""

import math
from enum import IntEnum, auto
from typing import Any

import numba
import numpy as np

from zoo.engine.sampling.density import native, special
from zoo.engine.sampling.density.native import pointer


class Code(IntEnum):
    """The operations, named as PyTensor's scalar classes. Each reads at most two slots."""

    Add = auto()
    Sub = auto()
    Mul = auto()
    TrueDiv = auto()
    Neg = auto()
    Exp = auto()
    Log = auto()
    Expm1 = auto()
    Log1p = auto()
    Log1mexp = auto()
    Softplus = auto()
    Sigmoid = auto()
    Sqr = auto()
    Sqrt = auto()
    Pow = auto()
    Abs = auto()
    Maximum = auto()
    Minimum = auto()
    LT = auto()
    LE = auto()
    EQ = auto()
    Tanh = auto()
    GammaLn = auto()
    Erf = auto()
    Erfc = auto()
    Erfcx = auto()
    NdtriExp = auto()
    GammaInc = auto()
    GammaIncC = auto()
    If = auto()
    """The first where the second is not zero, and else zero."""
    Unless = auto()
    Detach = auto()
    """The same value, with no gradient."""


_TWO_OVER_ROOT_PI = 2 / math.sqrt(math.pi)


@numba.njit(error_model="numpy", inline="always")  # As a call, it is much slower.
def _step(code: int, a: float, b: float) -> tuple[float, float, float]:
    """The result, and its derivatives by each operand."""
    if code == Code.Add:
        return a + b, 1.0, 1.0
    if code == Code.Sub:
        return a - b, 1.0, -1.0
    if code == Code.Mul:
        return a * b, b, a
    if code == Code.Exp:
        y = math.exp(a)
        return y, y, 0.0
    if code == Code.Log:
        return np.log(a), 1 / a, 0.0
    if code == Code.Neg:
        return -a, -1.0, 0.0
    if code == Code.TrueDiv:
        return a / b, 1 / b, -a / b / b
    if code == Code.If or code == Code.Unless:
        return (a, 1.0, 0.0) if (b != 0) == (code == Code.If) else (0.0, 0.0, 0.0)
    if code == Code.Maximum or code == Code.Minimum:
        first = a != a or (a >= b if code == Code.Maximum else a <= b)
        return (a, 1.0, 0.0) if first else (b, 0.0, 1.0)
    if code == Code.Detach:
        return a, 0.0, 0.0
    if code == Code.LT:
        return 1.0 * (a < b), 0.0, 0.0
    if code == Code.LE:
        return 1.0 * (a <= b), 0.0, 0.0
    if code == Code.EQ:
        return 1.0 * (a == b), 0.0, 0.0
    if code == Code.Expm1:
        return math.expm1(a), math.exp(a), 0.0
    if code == Code.Log1p:
        return np.log1p(a), 1 / (1 + a), 0.0
    if code == Code.Log1mexp:
        if a < -0.7:
            y = math.exp(a)
            return np.log1p(-y), y / (y - 1), 0.0
        y = math.expm1(a)
        return np.log(-y), (1 + y) / y, 0.0
    if code == Code.Softplus or code == Code.Sigmoid:
        small = math.exp(-abs(a))
        y = (1.0 if a > 0 else small) / (1 + small)
        if code == Code.Sigmoid:
            return y, small / (1 + small) ** 2, 0.0
        return max(a, 0.0) + np.log1p(small), y, 0.0
    if code == Code.Sqr:
        return a * a, 2 * a, 0.0
    if code == Code.Sqrt:
        return np.sqrt(a), 0.5 / np.sqrt(a), 0.0
    if code == Code.Pow:
        y = a**b
        return y, b * a ** (b - 1), y * np.log(a) if a > 0 else 0.0
    if code == Code.Abs:
        return abs(a), np.sign(a), 0.0
    if code == Code.Erfc:
        return math.erfc(a), -_TWO_OVER_ROOT_PI * math.exp(-a * a), 0.0
    if code == Code.Erfcx:
        y, slope = special.erfcx(a)
        return y, slope, 0.0
    if code == Code.Erf:
        return math.erf(a), _TWO_OVER_ROOT_PI * math.exp(-a * a), 0.0
    if code == Code.Tanh:
        return math.tanh(a), 1 - math.tanh(a) ** 2, 0.0
    if code == Code.GammaLn:
        return math.lgamma(a), special.digamma(a), 0.0
    if code == Code.GammaInc or code == Code.GammaIncC:
        return special.gamma_tail(a, b, code == Code.GammaIncC)
    y = special.ndtri_exp(a)
    return y, math.sqrt(2 * math.pi) * math.exp(a + y * y / 2), 0.0


def _play(size: int, position: Any, gradient: Any, value: Any, user_data: Any) -> int:
    header = numba.carray(user_data, (5,), np.int64)
    constants = numba.carray(pointer(header[0]), (header[1],), np.float64)
    tape = numba.carray(pointer(header[2]), (header[3], 3), np.uint32)
    # The slots hold the constants, the position, and then each operation's result.
    known, steps = len(constants), len(tape)
    first = known + np.int64(size)
    slots, slopes, pull = np.empty(first + steps), np.empty((steps, 2)), np.zeros(first + steps)
    for at in range(first):
        slots[at] = constants[at] if at < known else position[at - known]
    for at in range(steps):
        result = _step(tape[at, 0], slots[tape[at, 1]], slots[tape[at, 2]])
        slots[first + at], slopes[at, 0], slopes[at, 1] = result
    value[0], pull[-1] = slots[-1], 1.0
    for at in range(steps - 1, -1, -1):
        # Skipping zeros keeps an overflow in a branch not taken out of the gradient.
        weight = pull[first + at]
        if weight != 0:
            for side in range(2):
                if slopes[at, side] != 0:
                    pull[tape[at, 1 + side]] += weight * slopes[at, side]
    for at in range(first - known):
        gradient[at] = pull[known + at]
        if not math.isfinite(gradient[at]):
            return native.BAD_GRADIENT
    return 0 if math.isfinite(value[0]) else native.BAD_DENSITY


def density(constants: np.ndarray, tape: np.ndarray) -> native.Density:
    """Each row of ``tape`` is a code and two slots; the last row gives the log density."""
    function = native.compiled(_play, native.DENSITY_ARGUMENTS)
    return native.Density(function, [constants, tape.astype(np.uint32)])
