"""The verb `mle`: maximum likelihood, with Wald or likelihood-ratio intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from zoo import arguments
from zoo.analysis.inference.estimates import Approximation, Estimates, tabulate
from zoo.engine import profile
from zoo.engine.maximum import Maximum, maximise
from zoo.engine.parameters import Values
from zoo.engine.sampling.origin import unchanged_problem
from zoo.errors import DataError, NoMaximumError
from zoo.messages import Message
from zoo.models import routes
from zoo.models.common import life
from zoo.models.factory import kind_of
from zoo.models.problem import Problem
from zoo.observations.observations import Observations

SCALES = ("log", "natural")
BOUNDS = ("wald", "profile")


def maximum(problem: Problem) -> Maximum:
    """The maximum, or a refusal that says what does work."""
    try:
        return maximise(problem.model, problem.data)
    except NoMaximumError as error:
        raise NoMaximumError(
            Message(error, " ", routes.without_maximum(problem.model, problem.data))
        ) from None


def wald(found: Maximum, fractions: tuple[float, ...], scale: str = "log") -> Approximation:
    """Every label's estimate, with its error by the delta method."""
    model, size = found.surface.model, len(found.core)
    labels: list[str] = []

    def every(values: Values) -> np.ndarray:
        by_label = life.by_label(model, values, fractions)
        labels.extend(by_label)
        return np.stack(list(by_label.values()), -1)

    values, slopes = found.delta(every)
    logged = np.array([scale == "log" and not model.parameters.is_signed(each) for each in labels])
    covariance = slopes[:, :size].T @ slopes[:, :size]
    return Approximation(
        labels, values, np.hypot.reduce(abs(slopes)), covariance, found.log_likelihood, logged
    )


def by_profile(found: Maximum, fractions: tuple[float, ...], levels: Sequence[float]) -> np.ndarray:
    """Levels by labels, as `life.by_label` orders them."""
    model, rows = found.surface.model, []
    signed = [label for p in model.parameters.free if p.coding == "identity" for label in p.labels]
    for label in life.by_label(model, found.values(), fractions):
        plain = label in signed

        def quantity(values: Values, label: str = label, plain: bool = plain) -> np.ndarray:
            value = life.by_label(
                model, values, () if label in model.parameters.labels else fractions
            )[label]
            return value if plain else np.log(value)

        ends = np.array([profile.bound(found, quantity, level) for level in levels])
        with np.errstate(over="ignore"):
            ends = ends if plain else np.exp(ends)
        rows.append(ends if model.parameters.is_signed(label) else ends.clip(0))
    return np.array(rows).T


def mle(
    model: Any,
    level: float = 0.95,
    *,
    fractions: Sequence[float] = (0.1, 0.5),
    scale: str = "log",
    bounds: str = "wald",
    data: Observations | None = None,
    **factory_keywords: Any,
) -> Estimates:
    """Maximum-likelihood estimates with their intervals. The prior plays no part.

    Parameters
    ----------
    model : pymc.Model or callable
        From a factory, unchanged; or the factory itself, with ``data`` and its keywords, which
        asks for no posterior and so takes some data that the factory would refuse.
    level : float
        Of the two-sided intervals.
    fractions : sequence of float
        The B-lives wanted.
    scale : {"log", "natural"}
        On which the intervals are symmetric. The papers use the natural one. On either, an
        interval can reach past a parameter's limit.
    bounds : {"wald", "profile"}
        "profile" gives likelihood-ratio bounds; one that does not exist is 0 or infinite.
    data : LifeData or Readings, optional

    Returns
    -------
    Estimates
        With ``table``, ``covariance``, ``information``, ``log_likelihood`` and ``unbiased``.

    Raises
    ------
    NoMaximumError
        If the maximum does not exist or lies on a boundary; it names the parameter.

    Examples
    --------
    >>> import zoo
    >>> round(zoo.mle(zoo.step_weibull(zoo.load("insulating_fluid"))).log_likelihood, 3)
    -25.65
    """
    level = arguments.probability("level", level)
    fractions = arguments.distinct("fractions", fractions, arguments.probability)
    scale, bounds = (
        arguments.choice("scale", scale, SCALES),
        arguments.choice("bounds", bounds, BOUNDS),
    )
    if hasattr(model, "kind"):
        if data is None:
            raise DataError("A factory needs `data`, as in zoo.mle(factory, data=data).")
        problem = Problem.for_maximum(kind_of(model).for_data(data, **factory_keywords), data)
    elif data is not None or factory_keywords:
        raise DataError("`data` and the factory's keywords go with a factory, not with a model.")
    else:
        problem = unchanged_problem(model, "zoo.mle")
    peak, tails = maximum(problem), arguments.tails("level", level)
    if data is not None:
        problem.announced()
    found = wald(peak, fractions, scale)
    if bounds == "profile":
        return tabulate(problem, found, list(by_profile(peak, fractions, tails)), bounds)
    return tabulate(problem, found, [found.quantile(each) for each in tails], bounds)
