"""Special functions for the player. Compiled code can reach SciPy's only by private names."""

import math

import numba
import numpy as np

_ROOT_PI, _ROOT_2 = math.sqrt(math.pi), math.sqrt(2)


@numba.njit(error_model="numpy")
def erfcx(x: float) -> tuple[float, float]:
    """exp(x**2) * erfc(x), and its derivative."""
    if x < 8:
        y = math.exp(x * x) * math.erfc(x)
        return y, 2 * x * y - 2 / _ROOT_PI
    # The asymptotic series, without its first term, which the derivative would cancel.
    term, rest = 1.0, 0.0
    for order in range(1, 24):
        term *= -(2 * order - 1) / (2 * x * x)
        rest += term
    return (1 + rest) / (x * _ROOT_PI), 2 * rest / _ROOT_PI


@numba.njit(error_model="numpy")
def ndtri_exp(log_p: float) -> float:
    """The normal quantile of exp(log_p), by Newton's method from the left of the root."""
    upper = log_p > -math.log(2)
    target = np.log(-math.expm1(log_p)) if upper else log_p
    y = -np.sqrt(-2 * target)
    for _ in range(30):
        scaled = erfcx(-y / _ROOT_2)[0]
        step = (target - np.log(scaled / 2) + y * y / 2) * scaled * _ROOT_PI / _ROOT_2
        if not abs(step) > 1e-15 * (1 + abs(y)):
            break
        y += step
    return -y if upper else y


@numba.njit(error_model="numpy")
def digamma(x: float) -> float:
    found = 0.0
    if x < 0:
        found, x = -math.pi / math.tan(math.pi * x), 1 - x
    while x < 20:
        found, x = found - 1 / x, x + 1
    square = 1 / (x * x)
    series = 1 / 12 - square * (1 / 120 - square * (1 / 252 - square / 240))
    return found + np.log(x) - 0.5 / x - square * series


@numba.njit(error_model="numpy")
def gamma_tail(shape: float, x: float, upper: bool) -> tuple[float, float, float]:
    """A tail of the gamma distribution, and its derivatives by the shape and by x.

    The lower is summed as a series and the upper as a continued fraction, each with its
    derivative by the shape carried along.
    """
    if not (0 < x < np.inf and 0 < shape < 1e7):
        return (1.0 * (upper == (x <= 0)) if shape < 1e7 and x == x else np.nan), 0.0, 0.0
    front = math.exp(shape * np.log(x) - x - math.lgamma(shape))
    fraction = x > shape + 1
    if fraction:
        # Steed's recurrence, in which each step adds a correction.
        d = total = step = 1 / (x + 1 - shape)
        by_d = by_total = by_step = d * d
        for n in range(1, 100_000):
            a, b = n * (shape - n), x + 2 * n + 1 - shape
            new = 1 / (b + a * d)
            by_new = (1 - n * d - a * by_d) * new * new
            d, by_d = new, by_new
            step, by_step = step * (b * d - 1), by_step * (b * d - 1) + step * (b * by_d - d)
            total, by_total = total + step, by_total + by_step
            if abs(step) + abs(by_step) < 1e-14 * total:
                break
    else:
        total = step = 1 / shape
        harmonic, by_total = step, -step * step
        for n in range(1, 100_000):
            share = 1 / (shape + n)
            step, harmonic = step * x * share, harmonic + share
            total, by_total = total + step, by_total - step * harmonic
            if step < 1e-15 * total:
                break
    tail = front * total
    by_shape = tail * (np.log(x) - digamma(shape)) + front * by_total
    by_x = -front / x if upper else front / x
    return (tail, by_shape, by_x) if upper == fraction else (1 - tail, -by_shape, by_x)
