"""Likelihood-ratio bounds: how far a quantity goes while the likelihood stays within reach."""

from collections.abc import Callable

import numpy as np
from scipy import special

from zoo.engine.maximum import Maximum
from zoo.engine.numerics import differences
from zoo.engine.parameters import Values

type Quantity = Callable[[Values], np.ndarray]
"""On a scale that runs to infinity both ways, such as a log."""

# The search stays this near the maximum, in core coordinates; a bound beyond it does not exist.
_REACH = 25.0
_STAGES = (0.35, 0.7, 1.0)


def bound(found: Maximum, quantity: Quantity, level: float) -> float:
    """The bound that stands in the place of this quantile."""
    from scipy import optimize

    z, size = special.ndtri(level), len(found.core)
    steps = 1e-5 * np.eye(size)
    known: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def both(points: np.ndarray) -> np.ndarray:
        values, height = found.surface.values_and_heights(
            (found.core + points @ found.axes)[:, None]
        )
        return np.c_[quantity(values[:, 0]), height[:, 0] - found.log_likelihood]

    def at(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The quantity and the log-likelihood ratio, and their gradients, in standard errors."""
        if x.tobytes() not in known:
            with np.errstate(all="ignore"):
                value, change = differences.gradient(both, x, steps)
            known[x.tobytes()] = value, np.nan_to_num(change / 1e-5, posinf=0, neginf=0)
        return known[x.tobytes()]

    (centre, _), slopes = at(np.zeros(size))
    if not z or not np.isfinite(centre) or not (se := np.linalg.norm(slopes[:, 0])):
        return float(centre if not z or z > 0 or np.isfinite(centre) else np.nan)
    ordered = found.surface.geometry.vector(lambda step: step.parameter.ordered or False) > 0
    lowest = np.where(ordered, -found.core, -_REACH)
    box = optimize.LinearConstraint(found.axes.T, lowest, _REACH)
    x, sign = _STAGES[0] * z * slopes[:, 0] / se, np.sign(z)
    for stage in _STAGES:
        within = {
            "type": "ineq",
            "fun": lambda x, stage=stage: (
                np.nan_to_num(at(x)[0][1], nan=-1e6, neginf=-1e6) + (stage * z) ** 2 / 2
            ),
            "jac": lambda x: at(x)[1][:, 1],
        }
        x = optimize.minimize(
            lambda x: -sign * np.clip(np.nan_to_num(at(x)[0][0] - centre), -1e3, 1e3) / se,
            x,
            jac=lambda x: -sign * at(x)[1][:, 0] / se,
            method="SLSQP",
            constraints=[within, box],
            options={"ftol": 1e-10, "maxiter": 200},
        ).x
    (value, fall), slopes = at(x)
    # At the edge of the search, a quantity that is still moving along the way out has no bound.
    move = x @ found.axes
    outward = np.linalg.solve(found.axes.T, move / abs(move).max())
    if abs(move).max() > 0.99 * _REACH and sign * slopes[:, 0] @ outward > 1e-4:
        return sign * np.inf
    return float(value) if fall > -(z**2) / 2 - 1e-3 else np.nan
