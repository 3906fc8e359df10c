"""Marginal posteriors of positive quantities, over a batch of data sets.

Each is described through the log of its quantity. ``owner`` says which data set each value of
the argument belongs to.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

type OnLogs = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Marginal:
    below: OnLogs
    """The chance that the log of the quantity is at most x."""
    density: OnLogs
    """The density of the log of the quantity."""
    log_moment: Callable[[float], np.ndarray]
    """The log of E[quantity ** power], which may be infinite."""
    bulk: Callable[[], tuple[np.ndarray, np.ndarray]]
    """A rough centre and width of the log, from which to search for quantiles."""
    upper: float = np.inf
    """The top of the support."""
    one_sided: int = 0
    """1 if its quantiles are only lower confidence bounds, -1 if only upper ones."""


def power_of(marginal: Marginal, power: float, log_factor: np.ndarray | float) -> Marginal:
    """The marginal of factor * quantity ** power."""

    def back(x: np.ndarray, owner: np.ndarray) -> np.ndarray:
        return (
            x - (log_factor[owner] if isinstance(log_factor, np.ndarray) else log_factor)
        ) / power

    def below(x: np.ndarray, owner: np.ndarray) -> np.ndarray:
        share = marginal.below(back(x, owner), owner)
        return share if power > 0 else 1 - share

    def bulk() -> tuple[np.ndarray, np.ndarray]:
        centre, width = marginal.bulk()
        return log_factor + power * centre, abs(power) * width

    return Marginal(
        below=below,
        density=lambda x, owner: marginal.density(back(x, owner), owner) / abs(power),
        log_moment=lambda order: order * log_factor + marginal.log_moment(order * power),
        bulk=bulk,
    )


def reciprocal(marginal: Marginal, factor: float) -> Marginal:
    """The marginal of factor / quantity."""
    return power_of(marginal, -1, np.log(factor))


def log_rising(a: np.ndarray, power: float) -> np.ndarray:
    """log(Gamma(a + power) / Gamma(a)); infinite where the moment that it stands for is."""
    exists = a + power > 0
    return np.where(exists, np.log(special.poch(np.where(exists, a, 1 - power), power)), np.inf)


def gamma_below(shape: np.ndarray, log_x: np.ndarray) -> np.ndarray:
    return special.gammainc(shape, np.exp(np.minimum(log_x, 700)))


def gamma_density(shape: np.ndarray, log_x: np.ndarray) -> np.ndarray:
    """The density of the log of a Gamma(shape, 1) variable."""
    # Written about the mode, where the large terms cancel before they are rounded.
    offset = np.clip(log_x - np.log(shape), -1e200, 600)
    at_mode = shape * np.log(shape) - shape - special.gammaln(shape)
    return np.exp(at_mode + shape * (offset - np.expm1(offset)))


def gamma(shape: np.ndarray, rate: np.ndarray) -> Marginal:
    log_rate = np.log(rate)
    return Marginal(
        below=lambda x, owner: gamma_below(shape[owner], x + log_rate[owner]),
        density=lambda x, owner: gamma_density(shape[owner], x + log_rate[owner]),
        log_moment=lambda power: log_rising(shape, power) - power * log_rate,
        bulk=lambda: (np.log(shape) - log_rate, shape**-0.5),
    )


def beta(a: np.ndarray, b: np.ndarray) -> Marginal:
    def density(x: np.ndarray, owner: np.ndarray) -> np.ndarray:
        inside = np.minimum(x, 0)
        log_value = a[owner] * inside + special.xlogy(b[owner] - 1, -np.expm1(inside))
        return np.where(x <= 0, np.exp(log_value - special.betaln(a[owner], b[owner])), 0)

    def log_moment(power: float) -> np.ndarray:
        return log_rising(a, power) - np.where(a + power > 0, log_rising(a + b, power), 0)

    return Marginal(
        below=lambda x, owner: special.betainc(a[owner], b[owner], np.exp(np.minimum(x, 0))),
        density=density,
        log_moment=log_moment,
        bulk=lambda: (np.log(a / (a + b)), np.sqrt(b / (a * (a + b)))),
        upper=1.0,
    )


def log_quantile(marginal: Marginal, level: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """The log of the quantile at each level strictly between 0 and 1; NaN if none is found."""
    from scipy.optimize import elementwise

    def gap(x: np.ndarray, level: np.ndarray, owner: np.ndarray) -> np.ndarray:
        # On the normal scale the function is nearly straight, so few steps are needed.
        below = marginal.below(x.ravel(), np.broadcast_to(owner, x.shape).ravel().astype(int))
        score = special.ndtri(np.clip(below.reshape(x.shape), 0, 1))
        return np.clip(score, -40, 9) - special.ndtri(level)

    centre, width = (each[owner] for each in marginal.bulk())
    guess = centre + width * special.ndtri(level)
    args = (level, owner)
    bracket = elementwise.bracket_root(gap, guess - width, guess + width, args=args, maxiter=60)
    tolerances = {"xatol": 1e-13, "xrtol": 1e-15, "fatol": 1e-10}
    found = elementwise.find_root(gap, bracket.bracket, args=args, tolerances=tolerances)
    return np.where(bracket.success & found.success, found.x, np.nan)
