"""The verb `lindley`: posterior means and variances from derivatives at the maximum."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from zoo import arguments
from zoo.analysis.inference.estimates import Approximation, Estimates, tabulate
from zoo.analysis.inference.mle import maximum
from zoo.engine.backend import NUMPY, Array, Table
from zoo.engine.maximum import STEP
from zoo.engine.parameters import flatten
from zoo.engine.sampling.density.evaluate import evaluate
from zoo.engine.sampling.origin import origin_of, unchanged_problem
from zoo.errors import DataError, warn
from zoo.models.common import life
from zoo.models.lives.model import LifeModel

if TYPE_CHECKING:
    import pymc as pm


def _split(model: LifeModel, vector: Array) -> Table:
    """The free parameters from their elements, in order along the last axis."""
    values, at = {}, 0
    for parameter in model.parameters.free:
        shape = tuple(len(model.coords[dim]) for dim in parameter.dims)
        values[parameter.name] = vector[..., at + np.arange(parameter.size).reshape(shape)]
        at += parameter.size
    return values


def _derivatives(
    pymc_model: "pm.Model", estimate: np.ndarray
) -> Callable[[np.ndarray], list[np.ndarray]]:
    """For a direction v: the prior's gradient, L''v, and the gradient of v'L''v.

    The variable is the parameters over their estimates, a linear change that Lindley's
    approximation does not feel and that keeps every derivative of moderate size.
    """
    x = pt.tensor(shape=estimate.shape)
    free = _split(origin_of(pymc_model).problem.model, x * pytensor.shared(estimate))
    placed = {pymc_model[k]: pymc_model[k].type.filter_variable(value) for k, value in free.items()}
    potentials = [pymc_model["log_likelihood"], pymc_model["log_prior"]]
    log_likelihood, log_prior = graph_replace(potentials, placed, strict=False)
    direction = x.type()
    second = pt.grad(pt.grad(log_likelihood, x) @ direction, x)
    prior = pt.grad(log_prior, x, disconnected_inputs="ignore")
    outputs = [prior, second, pt.grad(second @ direction, x)]
    return lambda along: evaluate(outputs, {x: np.ones(len(estimate)), direction: along})


def approximate(pymc_model: "pm.Model", fractions: tuple[float, ...]) -> Approximation:
    problem = origin_of(pymc_model).problem
    model = problem.of_lives("Lindley's approximation")[0]
    if model.latent or model.lifetime.unbounded or not model.family.invertible:
        raise DataError(
            "Lindley's approximation needs a smooth likelihood with third derivatives, which lots, "
            "a threshold, a mixture and the gamma lifetimes do not give. Use `zoo.sample`."
        )
    found = maximum(problem)
    free = flatten(model.parameters.decode(NUMPY, found.values()), model.coords)
    estimate = np.array(list(free.values()))
    along = _derivatives(pymc_model, estimate)
    first = [along(direction) for direction in np.eye(len(estimate))]
    covariance = np.linalg.inv(-np.array([second for _, second, _ in first]))
    axes = np.linalg.cholesky((covariance + covariance.T) / 2).T
    shift = covariance @ (first[0][0] + sum(along(axis)[2] for axis in axes) / 2)

    # For a function u of the parameters, the mean gains u'shift + trace(u'' covariance) / 2.
    step = STEP / np.max([1, abs(axes).max(), abs(shift).max()])
    moves = step * np.vstack([axes, shift])
    points = estimate * (1 + np.concatenate([0 * moves[:1], moves, -moves]))
    by_label = life.by_label(
        model, model.parameters.encode(NUMPY, _split(model, points)), fractions
    )
    values = np.array(list(by_label.values()))
    centre, (ahead, behind) = values[:, :1], np.split(values[:, 1:] / values[:, :1], 2, axis=1)
    slopes, bends = (ahead - behind) / (2 * step), (ahead + behind - 2) / step**2
    gain = slopes[:, -1] + bends[:, :-1].sum(1) / 2
    variance = (slopes[:, :-1] ** 2).sum(1) - gain**2
    return Approximation(
        list(by_label),
        centre[:, 0] * (1 + gain),
        abs(centre[:, 0]) * np.sqrt(np.where(variance > 0, variance, np.nan)),
        (covariance - np.outer(shift, shift)) * np.outer(estimate, estimate),
        found.log_likelihood,
    )


def breakdowns(model: LifeModel, found: Approximation) -> Iterator[str]:
    """Where the approximation gives what no posterior could."""
    signed = np.array([model.parameters.is_signed(each) for each in found.labels])
    for what, bad in (("variance", np.isnan(found.se)), ("mean", (found.estimate <= 0) & ~signed)):
        if bad.any():
            yield (
                f"Lindley's approximation gives a negative {what} for "
                f"{', '.join(np.array(found.labels)[bad])}: the sample is too small for it. "
                "Use `zoo.sample`."
            )


def lindley(
    model: "pm.Model", level: float = 0.95, *, fractions: Sequence[float] = (0.1, 0.5)
) -> Estimates:
    """Lindley's (1980) approximation to posterior means and standard deviations.

    It is local: it gives a finite mean even where the posterior has none. A variance that comes
    out negative gives NaN, and a warning.

    Parameters
    ----------
    model : pymc.Model
        From a factory, unchanged, under any prior.
    level : float
        Of the intervals, which are normal ones about the mean.
    fractions : sequence of float
        The B-lives wanted.

    Returns
    -------
    Estimates
        With ``table``, ``covariance`` and ``log_likelihood``.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.simple_step_exponential(zoo.load("light_bulbs"))
    >>> list(zoo.lindley(model).table.columns)
    ['estimate', 'se', 'lower', 'upper']
    """
    level = arguments.probability("level", level)
    fractions = arguments.distinct("fractions", fractions, arguments.probability)
    problem = unchanged_problem(model, "zoo.lindley")
    found = approximate(model, fractions)
    for message in breakdowns(problem.model, found):
        warn(message)
    return tabulate(
        problem, found, [found.quantile(each) for each in arguments.tails("level", level)]
    )
