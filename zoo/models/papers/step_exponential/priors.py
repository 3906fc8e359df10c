"""The priors of the exponential step-stress models, as densities in the step rates w.

Each takes the logs of w, and of the steps' lengths. An endless last step has no length, and its
q = 1 - exp(-w * length) is 1.
"""

from dataclasses import astuple, dataclass, fields
from typing import Any

import numpy as np

from zoo import arguments
from zoo.engine.backend import Array, Backend
from zoo.errors import DataError


def _log_q(xp: Backend, log_w: Array, length: np.ndarray) -> Array:
    return xp.log_cdf(log_w[..., : len(length)] + np.log(length))


def reference(xp: Backend, log_w: Array, length: np.ndarray, changes: int) -> Array:
    """The product of sqrt(q) / w."""
    return _log_q(xp, log_w, length).sum(-1) / 2 - log_w.sum(-1)


def jeffreys(xp: Backend, log_w: Array, length: np.ndarray, changes: int) -> Array:
    """The reference prior times the product of exp(-(k - l + 1) * w * length / 2), to l = k."""
    decay = np.arange(changes, 0, -1) * xp.exp(log_w[..., :changes]) * length[:changes] / 2
    return reference(xp, log_w, length, changes) - decay.sum(-1)


def matching(xp: Backend, log_w: Array, length: np.ndarray, changes: int) -> Array:
    """sqrt(q) / w for the first step alone."""
    return _log_q(xp, log_w, length[:1])[..., 0] / 2 - log_w[..., 0]


NAMED = {each.__name__: each for each in (reference, jeffreys, matching)}


@dataclass(frozen=True)
class ExponentPrior:
    """The four-exponent family of Kim, Lee and Kang (2006), for a test with one change.

    With q = 1 - exp(-rate * change_time), its density in (rate, tampering) is::

        rate**-i * tampering**-j * q**(k / 2) * exp(-rate * change_time * l / 2)

    Without censoring, (1, 1, 1, 0) is the reference prior, (1, 1, 1, 1) Jeffreys' and
    (0, 2, 1, 0) the matching prior.

    Parameters
    ----------
    i, j, k, l : float
        The paper's exponents; ``k`` and ``l`` are not negative.

    Examples
    --------
    >>> import zoo
    >>> prior = zoo.ExponentPrior(1, 1, 1, 0)
    >>> model = zoo.simple_step_exponential(zoo.load("artificial"), prior=prior)
    """

    i: float
    j: float
    k: float
    l: float  # noqa: E741 - the paper's name

    def __post_init__(self) -> None:
        for field in fields(self):
            value = arguments.number(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, value)
        if min(self.k, self.l) < 0:
            raise DataError(f"The last two exponents must not be negative: {self}.")

    def __str__(self) -> str:
        return f"exponents({','.join(repr(x).removesuffix('.0') for x in astuple(self))})"


def family(
    xp: Backend, prior: ExponentPrior, log_rate: Array, log_tampering: Array, change: float
) -> Array:
    """The 2006 family, as a density in (rate, tampering)."""
    log_q = xp.log_cdf(log_rate + np.log(change))
    decay = xp.exp(log_rate) * change * prior.l / 2
    return -prior.i * log_rate - prior.j * log_tampering + prior.k / 2 * log_q - decay


def parse(prior: Any) -> ExponentPrior | None:
    """The prior, if it is a member of the family or the name of one."""
    if isinstance(prior, str) and prior.startswith("exponents"):
        try:
            i, j, k, last = map(float, prior.removeprefix("exponents").strip("()").split(","))
        except ValueError:
            raise DataError("`prior` needs four exponents, as in exponents(1,1,1,0).") from None
        return ExponentPrior(i, j, k, last)
    return prior if isinstance(prior, ExponentPrior) else None
