"""One set of array operations over NumPy and over PyTensor.

The models' mathematics is written once, against an ``xp`` argument. With PyTensor it builds the
graph that NUTS differentiates; with NumPy it runs over leading axes of draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import special

type Array = Any
type Table = dict[str, Array]
type Tables = dict[str, Table]

# Past this size of x, exp(-x) is below the rounding error of 1.
_TAIL = 36.0


@dataclass(frozen=True)
class Backend:
    """``core`` supplies whatever the two libraries spell alike: exp, where, stack, and so on."""

    core: Any
    softplus: Callable[[Array], Array]
    log1mexp: Callable[[Array], Array]
    """log(1 - exp(x)) for negative x."""
    log_ndtr: Callable[[Array], Array]
    ndtri_exp: Callable[[Array], Array]
    combine: Callable[[Array, Array], Array]
    """``values @ matrix.T``."""
    constant: Callable[[Array], Array]
    """The same values, with no gradient through them."""
    shaped_like: Callable[[Array, Array], Array]
    """The first, known to have the second's shape: PyTensor broadcasts only a known length of 1."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self.core, name)

    def logsumexp(self, x: Array, axis: int) -> Array:
        top = self.constant(x).max(axis)
        return top + self.log(self.exp(x - self.expand_dims(top, axis)).sum(axis))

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


NUMPY = Backend(
    np,
    softplus=lambda x: np.logaddexp(0, x),
    log1mexp=_log1mexp,
    log_ndtr=special.log_ndtr,
    ndtri_exp=special.ndtri_exp,
    combine=lambda values, matrix: values @ matrix.T,
    constant=lambda x: x,
    shaped_like=lambda x, other: x,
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

    return Backend(
        pt,
        softplus=pt.softplus,
        log1mexp=pt.log1mexp,
        log_ndtr=log_ndtr,
        ndtri_exp=pt.ndtri_exp,
        # For matrices this small a fused loop beats a call to BLAS.
        combine=lambda values, matrix: (values[..., None, :] * matrix).sum(-1),
        constant=disconnected_grad,
        shaped_like=lambda x, other: pt.specify_shape(x, other.type.shape),
    )
