"""Fitting one task's replicates by each method, and scoring the fits against the truth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from zoo.errors import DataError, ImproperPosteriorError
from zoo.inference.estimates import Approximation
from zoo.inference.mle import wald
from zoo.lifedata.batch import Batch
from zoo.models import graph, life
from zoo.models.graph import Problem
from zoo.numerics.marginals import log_quantile
from zoo.numerics.quadrature import COARSE
from zoo.studies.study import Study, Totals

_CHAINS = 2


@dataclass(frozen=True)
class Fits:
    """Arrays of labels by replicates; ``covered`` and ``bounds`` have a further axis of levels."""

    covered: np.ndarray
    bounds: np.ndarray
    """NaN where the method gave no answer."""
    estimate: np.ndarray
    untrusted: int = 0


def score(study: Study, task: range) -> Totals:
    """The sums from which both tables are made, each by label."""
    tests = study.tests(task)
    usable = study.scenario.model.fittable(tests)
    if study.min_step_failures:
        usable &= tests.step_failures().min(1) >= study.min_step_failures
    if study.method == "exact":
        found = _exact(study, tests[usable]) if usable.any() else iter(())
    else:
        found = _one_by_one(study, tests[usable], np.array(task)[usable])

    truth = np.array(list(study.truth.values()))[:, None]
    names = ("used", "untrusted", "error", "square", "fourth", "length")
    totals = {name: np.zeros(len(truth)) for name in names}
    totals["covered"] = np.zeros((len(truth), len(study.levels)))
    for fits in found:
        used = ~np.isnan(fits.bounds).any(-1)
        totals["covered"] += (fits.covered & used[..., None]).sum(1)
        with np.errstate(over="ignore", invalid="ignore"):
            error = fits.estimate - truth
            parts: tuple[Any, ...] = (
                used,
                fits.untrusted,
                error,
                error**2,
                error**4,
                np.ptp(fits.bounds, -1),
            )
            for name, part in zip(names, parts, strict=True):
                totals[name] += np.where(used, part, 0).sum(1)
    return totals


def _exact(study: Study, tests: Batch) -> Iterator[Fits]:
    try:
        yield _closed_form(study, tests)
    except DataError:
        # One replicate that the quadrature cannot resolve must not cost the others.
        if half := len(tests) // 2:
            yield from _exact(study, tests[:half])
            yield from _exact(study, tests[half:])


def _closed_form(study: Study, tests: Batch) -> Fits:
    marginals = study.scenario.model.closed_form(tests, study.fractions, COARSE)
    owner, levels = np.arange(len(tests)), np.array(study.levels)
    shape = (len(study.truth), len(tests), len(levels))
    fits = Fits(np.zeros(shape, bool), np.zeros(shape), np.zeros(shape[:2]))
    with np.errstate(divide="ignore", over="ignore"):
        for row, (label, truth) in enumerate(study.truth.items()):
            marginal = marginals[label]
            if study.estimator is None:
                # The truth is at or below a quantile when its CDF is at most the level.
                below = marginal.below(np.full(len(tests), np.log(truth)), owner)
                fits.covered[row] = below[:, None] <= levels
                continue
            wanted, owners = np.meshgrid([*levels, 0.5], owner)
            found = np.exp(log_quantile(marginal, wanted.ravel(), owners.ravel()))
            fits.bounds[row], median = np.split(found.reshape(wanted.shape), [-1], axis=1)
            mean = study.estimator == "mean"
            fits.estimate[row] = np.exp(marginal.log_moment(1)) if mean else median[:, 0]
    return fits


def _one_by_one(study: Study, tests: Batch, numbers: np.ndarray) -> Iterator[Fits]:
    model = study.scenario.model
    for test, number in enumerate(numbers):
        try:
            problem = Problem.of(model, tests.life_data(test, model.components))
        except ImproperPosteriorError:
            continue
        try:
            yield _BY_NAME[study.method](study, problem, int(number))
        except DataError:
            if model.prior_is_own and study.method == "nuts":
                # A fault in the user's function would otherwise pass for unlucky data.
                raise


def _single(study: Study, bounds: np.ndarray, estimate: np.ndarray, untrusted: int = 0) -> Fits:
    """From levels by labels."""
    covered = np.array(list(study.truth.values())) <= bounds
    return Fits(covered.T[:, None], bounds.T[:, None], estimate[:, None], untrusted)


def _normal(study: Study, found: Approximation) -> Fits:
    return _single(
        study, np.array([found.quantile(level) for level in study.levels]), found.estimate
    )


def _mle(study: Study, problem: Problem, _: int) -> Fits:
    return _normal(study, wald(problem, study.fractions, study.scale))


def _lindley(study: Study, problem: Problem, _: int) -> Fits:
    from zoo.inference.lindley import approximate

    return _normal(study, approximate(problem, study.fractions))


def _nuts(study: Study, problem: Problem, number: int) -> Fits:
    from zoo.inference.sample import quietly

    seed = int(np.random.SeedSequence([study.seed, number]).generate_state(1)[0])
    lives, diagnosis = quietly(graph.build(problem), seed, _CHAINS)
    by_label = life.by_label(problem.model, lives, study.fractions)
    draws = np.array([each.ravel() for each in by_label.values()])
    estimate = draws.mean(1) if study.estimator == "mean" else np.median(draws, 1)
    bounds = np.quantile(draws, study.levels, axis=1, method="inverted_cdf")
    return _single(study, bounds, estimate, not diagnosis.trusted)


_BY_NAME: dict[str, Callable[[Study, Problem, int], Fits]] = {
    "nuts": _nuts,
    "mle": _mle,
    "lindley": _lindley,
}
METHODS = ("exact", *_BY_NAME)
