"""Point estimates with standard errors, as `mle` and `lindley` give them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from zoo.models.common import use
from zoo.models.problem import Problem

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
    log_scale: np.ndarray | bool = False
    """Which labels' intervals are symmetric in the log."""

    def quantile(self, level: float) -> np.ndarray:
        shift = special.ndtri(level) * self.se
        with np.errstate(all="ignore"):
            scaled = self.estimate * np.exp(shift / self.estimate)
            return np.where(self.log_scale, scaled, self.estimate + shift)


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
    _source: tuple[Problem, str] | None = field(default=None, compare=False)
    """The problem and the kind of bounds, from `zoo.mle`, for a report."""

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
    problem: Problem, found: Approximation, limits: Sequence[np.ndarray], bounds: str | None = None
) -> Estimates:
    import pandas as pd

    columns = np.column_stack([found.estimate, found.se, *limits])
    labels, unbiased = pd.Index(found.labels), bounds and problem.model.unbiased(problem.data)
    free = labels[: len(found.covariance)]
    return Estimates(
        pd.DataFrame(columns, labels, ["estimate", "se", "lower", "upper"]),
        pd.DataFrame(found.covariance, free, free),
        found.log_likelihood,
        use.in_words(problem.model),
        pd.Series(unbiased) if unbiased else None,
        (problem, bounds) if bounds else None,
    )
