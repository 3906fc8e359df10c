"""One set of array operations over NumPy and over PyTensor.

The models' mathematics is written once, against an ``xp`` argument. With PyTensor it builds the
graph that NUTS differentiates; with NumPy it runs over leading axes of draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np
from scipy import special

type Array = Any
type Table = dict[str, Array]
type Tables = dict[str, Table]

TINY = 1e-300
"""Added before a log, to keep it finite."""
# Past this size of x, exp(-x) is below the rounding error of 1.
_TAIL = 36.0
_MOST_SUMMED = 8


@dataclass(frozen=True)
class Backend:
    """``core`` supplies whatever the two libraries spell alike: exp, where, stack, and so on."""

    core: Any
    softplus: Callable[[Array], Array]
    log1mexp: Callable[[Array], Array]
    """log(1 - exp(x)) for negative x."""
    log_ndtr: Callable[[Array], Array]
    ndtri_exp: Callable[[Array], Array]
    gammaln: Callable[[Array], Array]
    gamma_tails: Callable[[Array, Array], tuple[Array, Array]]
    """The chances that a gamma variable of some shape lies below, and above, a value."""
    combine: Callable[[Array, Array], Array]
    """``values @ matrix.T``, with any leading axes of the two broadcast."""
    constant: Callable[[Array], Array]
    """The same values, with no gradient through them."""
    pick: Callable[[Array, Array], Array]
    """Index the last axis. An index with leading axes has its own entries for each test."""
    weigh: Callable[[Array, Array], Array]
    """The weighted sum along the last axis."""
    refold: Callable[[Array, int, tuple[Any, ...]], Array]
    """Give some last axes a new shape."""
    asarray: Callable[[Array], Array]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.core, name)

    def logsumexp(self, x: Array, axis: int) -> Array:
        top = self.constant(x).max(axis)
        return top + self.log(self.exp(x - self.expand_dims(top, axis)).sum(axis))

    def log_add(self, x: Array, y: Array) -> Array:
        # An exponential that underflows is many times slower, and adds nothing.
        return self.maximum(x, y) + self.log(1 + self.exp(-self.minimum(abs(x - y), 50.0)))

    def log_sigmoid(self, x: Array) -> Array:
        return -self.softplus(-x)

    def hazard_from(self, failed: Array, surviving: Array) -> Array:
        """The cumulative hazard, from whichever of the two shares is the more exact."""
        early = failed < 0.5
        return -self.where(
            early,
            self.log1p(-self.where(early, failed, 0.0)),
            self.log(self.where(early, 1.0, surviving) + TINY),
        )

    def running(self, x: Array) -> Array:
        """Zero, and then the running sums along the last axis."""
        return self.concatenate([self.zeros_like(x[..., :1]), self.cumsum(x, axis=-1)], axis=-1)

    def log_cdf(self, log_hazard: Array) -> Array:
        """log(1 - exp(-H)) from log H, exact however small H is."""
        safe = self.exp(self.maximum(log_hazard, -_TAIL))
        return self.where(log_hazard < -_TAIL, log_hazard, self.log1mexp(-safe))

    def other_tail(self, log_hazard: Array) -> Array:
        """log(-log F) from log(-log S), and so also the reverse."""
        limit = np.log(_TAIL)
        inner = self.log(-self.log_cdf(self.minimum(log_hazard, limit)))
        return self.where(log_hazard > limit, -self.exp(log_hazard), inner)


def _log1mexp(x: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.where(x < -np.log(2), np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


def _softplus(x: Array) -> Array:
    return np.maximum(x, 0) + np.log1p(np.exp(-abs(x)))


def _gamma_tails(shape: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Only the smaller tail is worked out."""
    shape, x = np.broadcast_arrays(shape, x)
    below, smaller = x < np.maximum(shape - 1 / 3, 0.5 ** (1 / shape)), np.empty(x.shape)
    smaller[below] = special.gammainc(shape[below], x[below])
    smaller[~below] = special.gammaincc(shape[~below], x[~below])
    return np.where(below, smaller, 1 - smaller), np.where(below, 1 - smaller, smaller)


def _combine(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    if matrix.ndim == 2 and matrix.shape[1] > 1:
        return values @ matrix.T
    if matrix.shape[-1] > 2 and values.ndim == matrix.ndim:
        # Draws lead the values, and each test has a matrix of its own.
        return np.moveaxis(np.moveaxis(values, 0, -2) @ matrix.swapaxes(-1, -2), -2, 0)
    if matrix.shape[-1] > _MOST_SUMMED:
        return np.matvec(matrix, values)
    terms = (values[..., at, None] * matrix[..., at] for at in range(matrix.shape[-1]))
    return reduce(np.add, terms)


def _pick(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    if index.ndim == 1 or values.ndim < index.ndim:
        return values.take(index, -1) if index.ndim == 1 else values.reshape(-1)[index]
    # One flat index is several times quicker than take_along_axis.
    leading, own = values.shape[: -index.ndim], values.shape[-index.ndim :]
    offsets = own[-1] * np.arange(np.prod(own[:-1])).reshape(*own[:-1], 1)
    return values.reshape(*leading, -1).take(offsets + index, -1)


NUMPY = Backend(
    np,
    softplus=_softplus,
    log1mexp=_log1mexp,
    log_ndtr=special.log_ndtr,
    ndtri_exp=special.ndtri_exp,
    gammaln=special.gammaln,
    gamma_tails=_gamma_tails,
    combine=_combine,
    constant=lambda x: x,
    pick=_pick,
    weigh=np.vecdot,
    refold=lambda x, axes, shape: x.reshape(*x.shape[:-axes], *shape),
    asarray=np.asarray,
)


@cache
def symbolic() -> Backend:
    """The PyTensor backend; calling this imports PyTensor."""
    import pytensor.tensor as pt
    from pytensor.gradient import disconnected_grad

    def log_ndtr(z: Array) -> Array:
        # Each branch sees only its own side, or the other's overflow would poison the gradient.
        low, high = pt.minimum(z, 0) / np.sqrt(2), pt.maximum(z, -1) / np.sqrt(2)
        return pt.where(z < -0.5, pt.log(pt.erfcx(-low) / 2) - low**2, pt.log1p(-pt.erfc(high) / 2))

    def gamma_tails(shape: Array, x: Array) -> tuple[Array, Array]:
        # Only the smaller tail is needed. The other is asked at a point where it costs little.
        below, cheap = x < shape, 1e-20
        lower = pt.gammainc(shape, pt.where(below, x, cheap))
        upper = pt.gammaincc(shape, pt.where(below, cheap, x))
        return pt.where(below, lower, 1 - upper), pt.where(below, 1 - lower, upper)

    return Backend(
        pt,
        softplus=pt.softplus,
        log1mexp=pt.log1mexp,
        log_ndtr=log_ndtr,
        ndtri_exp=pt.ndtri_exp,
        gammaln=pt.gammaln,
        gamma_tails=gamma_tails,
        # For matrices this small a fused loop beats a call to BLAS.
        combine=lambda values, matrix: (values[..., None, :] * matrix).sum(-1),
        constant=disconnected_grad,
        pick=lambda values, index: values[..., index],
        weigh=lambda values, weights: (values * weights).sum(-1),
        refold=lambda x, axes, shape: x.reshape((*x.type.shape[:-axes], *shape)),
        asarray=pt.as_tensor_variable,
    )
