"""What the models of strength share: the forms of their scatter, and a requirement on it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from zoo.engine.backend import Array, Backend
from zoo.engine.numerics.figures import in_percent
from zoo.errors import DataError
from zoo.reader import typed

OF_STRENGTH = re.compile(r"\s*S\s*[\d.]", re.IGNORECASE)
AT_LEAST = r"\s*(?:>=?|≥|=>|is at least|at least)\s*"
_REQUIRED = re.compile(rf"\s*S\s*([\d.,]+)\s*(?:\((.+)\))?{AT_LEAST}(.+)", re.IGNORECASE)
# Beyond this score the exponential in Weibull's form would overflow, and no unit survives.
_HIGHEST = 40.0


@dataclass(frozen=True)
class Scatter:
    """A standard distribution. Each function of a score gives a log."""

    density: Callable[[Backend, Array], Array]
    below: Callable[[Backend, Array], Array]
    above: Callable[[Backend, Array], Array]
    quantile: Callable[[Any], Any]


def _normal_density(xp: Backend, z: Array) -> Array:
    return -(z**2 + np.log(2 * np.pi)) / 2


def _normal_below(xp: Backend, z: Array) -> Array:
    return xp.log_ndtr(z)


def _normal_above(xp: Backend, z: Array) -> Array:
    return xp.log_ndtr(-z)


def _extreme_density(xp: Backend, z: Array) -> Array:
    return xp.minimum(z, _HIGHEST) + _extreme_above(xp, z)


def _extreme_below(xp: Backend, z: Array) -> Array:
    return xp.log_cdf(xp.minimum(z, _HIGHEST))


def _extreme_above(xp: Backend, z: Array) -> Array:
    return -xp.exp(xp.minimum(z, _HIGHEST))


def _extreme_quantile(share: Any) -> Any:
    return np.log(-np.log1p(-share))


NORMAL = Scatter(_normal_density, _normal_below, _normal_above, special.ndtri)
SMALLEST_EXTREME = Scatter(_extreme_density, _extreme_below, _extreme_above, _extreme_quantile)
SCATTERS = {"normal": NORMAL, "lognormal": NORMAL, "weibull": SMALLEST_EXTREME}
TITLES = {"normal": "normal", "lognormal": "lognormal", "weibull": "Weibull"}


def required(text: str, unit: str, example: str) -> tuple[float, str | None, float]:
    """Return the share that may fall short, the text of any life, and the least stress."""
    if not (found := _REQUIRED.fullmatch(text)):
        raise DataError(f"`require` must be written like {example}. It is {text!r}.")
    share, least = (
        typed.share("require", found[1], in_percent=True),
        typed.measure("require", found[3], unit),
    )
    if not (0 < share < 1 and 0 < least < np.inf):
        raise DataError(f"In `require`, S10 is the stress that 10% fall short of, as in {example}.")
    return share, found[2], least


def borne_by(fraction: float) -> str:
    return f"The stress that {in_percent(round(1 - fraction, 14))} bear"


def rival_lifetimes(own: str, named: tuple[str, ...] | None, allowed: tuple[str, ...]) -> list[str]:
    for name in set(named or ()) - set(allowed):
        raise DataError(f"Here `rivals` may be {', '.join(allowed)}; not {name}.")
    return list(dict.fromkeys([own, *(named or allowed)]))
