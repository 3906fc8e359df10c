"""The verb `exact`: marginal posteriors with no sampling."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from zoo import arguments
from zoo.engine.numerics import quadrature
from zoo.engine.numerics.marginals import Marginal, log_quantile
from zoo.engine.sampling.origin import unchanged_problem
from zoo.errors import DataError
from zoo.models.common.use import Use
from zoo.models.problem import Problem
from zoo.observations.batch import Batch

if TYPE_CHECKING:
    import pymc as pm

_BLOCK = 200
_LARGEST_LOG = np.log(np.finfo(float).max)


class ExactMarginal:
    """One quantity's posterior, with the methods of a frozen SciPy distribution."""

    def __init__(self, label: str, marginal: Marginal) -> None:
        self._label, self._marginal = label, marginal

    def __repr__(self) -> str:
        return f"<exact posterior of {self._label}>"

    def support(self) -> tuple[float, float]:
        return 0.0, self._marginal.upper

    def pdf(self, x: ArrayLike) -> Any:
        x = np.asarray(x, float)
        inside = (x > 0) & (x <= self._marginal.upper) & np.isfinite(x)
        return _fill(x, inside, 0.0, lambda x, owner: self._marginal.density(np.log(x), owner) / x)

    def logpdf(self, x: ArrayLike) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(x))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Draw from it, by inverting its distribution function."""
        return self.ppf(np.random.default_rng(random_state).random(size))

    def cdf(self, x: ArrayLike) -> Any:
        x = np.asarray(x, float)
        inside = (x > 0) & (x < self._marginal.upper)
        return _fill(x, inside, x > 0, lambda x, owner: self._marginal.below(np.log(x), owner))

    def sf(self, x: ArrayLike) -> Any:
        return 1 - self.cdf(x)

    def ppf(self, q: ArrayLike) -> Any:
        q = np.asarray(q, float)
        ends = np.select([q == 0, q == 1], self.support(), np.nan)
        return _fill(q, (q > 0) & (q < 1), ends, self._quantile)

    def _quantile(self, level: np.ndarray, owner: np.ndarray) -> np.ndarray:
        found = log_quantile(self._marginal, level, owner)
        if np.isnan(found).any():
            raise quadrature.failure()
        if (found > _LARGEST_LOG).any():
            raise DataError(
                f"The data barely bound {self._label}: its {level[found.argmax()]:g} quantile is "
                "beyond 1e308. More failures, or a `prior` with more weight, would bound it."
            )
        return np.minimum(np.exp(found), self._marginal.upper)

    def median(self) -> float:
        return float(self.ppf(0.5))

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The equal-tailed interval."""
        lower, upper = self.ppf(arguments.tails("confidence", confidence))
        return float(lower), float(upper)

    def mean(self) -> float:
        """The mean: ``inf`` where it does not exist."""
        return float(np.exp(self._marginal.log_moment(1)[0]))

    def std(self) -> float:
        """The standard deviation: ``inf`` where it does not exist."""
        first, second = (self._marginal.log_moment(power)[0] for power in (1, 2))
        if np.isinf(second):
            return np.inf
        return float(np.exp(first) * np.sqrt(max(np.expm1(second - 2 * first), 0)))

    def var(self) -> float:
        return self.std() ** 2


def _fill(
    x: np.ndarray,
    inside: np.ndarray,
    outside: ArrayLike,
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> Any:
    result = np.where(np.isnan(x), np.nan, np.asarray(outside, float))
    if inside.any():
        blocks = np.split(x[inside], range(_BLOCK, inside.sum(), _BLOCK))
        result[inside] = np.concatenate([function(b, np.zeros(len(b), int)) for b in blocks])
    return result[()]


class ConfidenceBounds(ExactMarginal):
    """One-sided bounds from a test with no failure; ``ppf(1 - level)`` is the lower bound on life.

    For a rate, ``ppf(level)`` is the upper bound. There is no estimate, so the median and the
    moments are NaN.
    """

    def __repr__(self) -> str:
        return f"<one-sided confidence bounds on {self._label}>"

    @property
    def is_lower(self) -> bool:
        return self._marginal.one_sided > 0

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The equal-tailed interval, whose other end the data leave open."""
        lower, upper = super().interval(confidence)
        return (lower, np.inf) if self.is_lower else (0.0, upper)

    def median(self) -> float:
        return np.nan

    mean = std = median


class ExactPosterior(Mapping[str, ExactMarginal]):
    """A mapping from label to marginal posterior.

    Attributes
    ----------
    condition : str
        The stress at which the B-lives hold, in words.
    """

    def __init__(self, problem: Problem, fractions: tuple[float, ...]) -> None:
        problem.require_proper()
        model, data = problem.of_lives("A closed form")
        test = Batch.of(data, model.components)
        if not model.closed_form_suits(test):
            own = model.has_closed_form and model.prior_is_own
            subject = "a prior of your own" if own else f"this {model.name} model"
            raise DataError(f"There is no closed form for {subject}. Use `zoo.sample`.")
        self._problem = problem
        self._marginals = {
            label: (ConfidenceBounds if each.one_sided else ExactMarginal)(label, each)
            for label, each in model.closed_form(test, fractions, quadrature.FINE).items()
        }
        self.condition = str(Use.of(model))

    def __getitem__(self, label: str) -> ExactMarginal:
        if label not in self._marginals:
            raise KeyError(f"{label!r} is not among {', '.join(self)}")
        return self._marginals[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._marginals)

    def __len__(self) -> int:
        return len(self._marginals)

    def __repr__(self) -> str:
        return f"<exact posteriors of {', '.join(self)}; life {self.condition}>"


def exact(model: "pm.Model", fractions: Sequence[float] = (0.1, 0.5)) -> ExactPosterior:
    """The posterior in closed form or by quadrature, free of Monte Carlo error.

    Parameters
    ----------
    model : pymc.Model
        From a factory with a closed form, under a named prior, and unchanged.
    fractions : sequence of float
        The B-lives wanted: 0.1 gives ``b_life[0.1]``, the age by which 10% fail.

    Returns
    -------
    Mapping
        From label to a marginal with ``pdf``, ``cdf``, ``sf``, ``ppf``, ``interval``, ``median``,
        ``mean``, ``std`` and ``var``. Its ``condition`` says at which stress life holds.
        With a known shape and no failure, ``ppf(1 - level)`` is the classical lower bound.

    Examples
    --------
    >>> import zoo
    >>> posterior = zoo.exact(zoo.step_weibull(zoo.load("insulating_fluid")))
    >>> posterior["scale"].mean()
    inf
    """
    fractions = arguments.distinct("fractions", fractions, arguments.probability)
    return ExactPosterior(unchanged_problem(model, "zoo.exact"), fractions)
