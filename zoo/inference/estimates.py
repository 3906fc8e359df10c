"""Point estimates with standard errors, as `mle` and `lindley` give them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from zoo import arguments
from zoo.models.graph import Problem

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Approximation:
    """A normal approximation, in arrays. The free parameters' labels come first."""

    labels: list[str]
    estimate: np.ndarray
    se: np.ndarray
    covariance: np.ndarray
    """Of the free parameters."""
    log_likelihood: float
    log_scale: bool = False

    def quantile(self, level: float) -> np.ndarray:
        shift = special.ndtri(level) * self.se
        with np.errstate(over="ignore"):
            return (
                self.estimate * np.exp(shift / self.estimate)
                if self.log_scale
                else self.estimate + shift
            )


@dataclass(frozen=True)
class Estimates:
    """The result of `zoo.mle` or `zoo.lindley`.

    Attributes
    ----------
    table : pandas.DataFrame
        By label: ``estimate``, ``se``, ``lower`` and ``upper``.
    covariance : pandas.DataFrame
        Of the free parameters.
    log_likelihood : float
        At the maximum, without combinatorial constants.
    condition : str
        The stress at which the B-lives hold, in words.
    unbiased : pandas.Series or None
        From `zoo.mle`, the unbiased estimates of the masked exponential model.
    """

    table: "pd.DataFrame"
    covariance: "pd.DataFrame"
    log_likelihood: float
    condition: str
    unbiased: "pd.Series | None" = None

    @property
    def information(self) -> "pd.DataFrame":
        """The inverse of the covariance: for `zoo.mle`, the observed information."""
        # Inverting the correlations keeps parameters of very different sizes accurate.
        sd = np.sqrt(abs(np.diag(self.covariance)))
        scale = np.outer(sd, sd)
        return self.covariance * 0 + np.linalg.inv(self.covariance / scale) / scale

    def __repr__(self) -> str:
        return f"{self.table}\nLife {self.condition}; log-likelihood {self.log_likelihood:.6g}"


def tabulate(
    problem: Problem, found: Approximation, level: float, unbiased: Any = None
) -> Estimates:
    import pandas as pd

    lower, upper = map(found.quantile, arguments.tails("level", level))
    columns = {"estimate": found.estimate, "se": found.se, "lower": lower, "upper": upper}
    free = found.labels[: len(found.covariance)]
    return Estimates(
        pd.DataFrame(columns, index=found.labels),
        pd.DataFrame(found.covariance, index=free, columns=free),
        found.log_likelihood,
        problem.model.condition,
        None if unbiased is None else pd.Series(unbiased),
    )
