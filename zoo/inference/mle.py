"""The verb `mle`: maximum likelihood with Wald intervals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from zoo import arguments
from zoo.inference.estimates import Approximation, Estimates, tabulate
from zoo.inference.maximum import STEP, maximise
from zoo.models import life
from zoo.models.graph import Problem, unchanged_problem

if TYPE_CHECKING:
    import pymc as pm

SCALES = ("log", "natural")


def wald(problem: Problem, fractions: tuple[float, ...], scale: str = "log") -> Approximation:
    """Every label's estimate, with its error by the delta method."""
    log_scale = arguments.choice("scale", scale, SCALES) == "log"
    found = maximise(problem)
    size, step = len(found.core), STEP / 100
    points = found.core + step * np.concatenate([np.zeros((1, size)), found.axes, -found.axes])
    by_label = life.by_label(problem.model, found.lives(points), fractions)
    values = np.array(list(by_label.values()))
    relative = np.log(values[:, 1 : size + 1] / values[:, size + 1 :]) / (2 * step)
    slopes = values[:size, :1] * relative[:size]
    se = values[:, 0] * np.linalg.norm(relative, axis=1)
    return Approximation(
        list(by_label), values[:, 0], se, slopes @ slopes.T, found.log_likelihood, log_scale
    )


def mle(
    model: "pm.Model",
    level: float = 0.95,
    *,
    fractions: Sequence[float] = (0.1, 0.5),
    scale: str = "log",
) -> Estimates:
    """Maximum-likelihood estimates with Wald intervals. The prior plays no part.

    Parameters
    ----------
    model : pymc.Model
        From a factory, unchanged.
    level : float
        Of the two-sided intervals.
    fractions : sequence of float
        The B-lives wanted.
    scale : {"log", "natural"}
        On which the intervals are symmetric. The papers use the natural one. On either, an
        interval can reach past a parameter's limit.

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
    problem = unchanged_problem(model, "zoo.mle")
    found = wald(problem, fractions, scale)
    return tabulate(problem, found, level, problem.model.unbiased(problem.data))
