"""Fitting one task's replicates by each method, and scoring the fits against the truth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from zoo.analysis.inference.mle import by_profile, wald
from zoo.analysis.studies.simulate import Rerun
from zoo.analysis.studies.study import Study, Totals
from zoo.engine import importance
from zoo.engine.calibration.quantity import Claim
from zoo.engine.importance import Weighted
from zoo.engine.maximum import maximise
from zoo.engine.numerics.marginals import log_quantile
from zoo.engine.numerics.quadrature import COARSE
from zoo.errors import DataError
from zoo.models.common import life
from zoo.models.lives.classical.bounds import without_posterior
from zoo.models.lives.model import LifeModel
from zoo.models.problem import Problem


@dataclass(frozen=True)
class Scores:
    """Arrays of labels by replicates; ``covered`` and ``bounds`` have a further axis of levels."""

    covered: np.ndarray
    bounds: np.ndarray
    """NaN where the method gave no answer."""
    estimate: np.ndarray
    untrusted: int = 0


def score(study: Study, task: range) -> Totals:
    """The sums from which both tables are made, each by label."""
    tests = study.tests(task)
    model = study.scenario.model
    usable = (
        np.ones(len(tests), bool)
        if model.prior_is_own and not model.general_keywords()
        else model.fittable(tests)
    )
    if study.method == "calibrated":
        usable |= model.short_of_failures(tests)
    if study.min_step_failures:
        usable &= tests.step_failures().min(1) >= study.min_step_failures
    found = (
        _BY_NAME[study.method](study, tests[usable], np.array(task)[usable]) if usable.any() else ()
    )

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


def _exact(study: Study, tests: Any, numbers: np.ndarray) -> Iterator[Scores]:
    try:
        yield _closed_form(study, tests)
    except DataError:
        # One replicate that the quadrature cannot resolve must not cost the others.
        if half := len(tests) // 2:
            yield from _exact(study, tests[:half], numbers[:half])
            yield from _exact(study, tests[half:], numbers[half:])


def _closed_form(study: Study, tests: Any) -> Scores:
    marginals = study.scenario.model.closed_form(tests, study.fractions, COARSE)
    owner, levels = np.arange(len(tests)), np.array(study.levels)
    shape = (len(study.truth), len(tests), len(levels))
    fits = Scores(np.zeros(shape, bool), np.zeros(shape), np.zeros(shape[:2]))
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


def _seed(study: Study, replicate: int) -> int:
    return int(np.random.SeedSequence([study.seed, replicate]).generate_state(1)[0])


def _posteriors(
    study: Study, tests: Any, numbers: np.ndarray
) -> Iterator[tuple[np.ndarray, Weighted, bool]]:
    seeds = [_seed(study, number) for number in numbers]
    points = 0 if study.method == "nuts" else importance.POINTS
    return importance.posteriors(study.scenario.model, tests, seeds, study.scenario.values, points)


def _chances_below(study: Study, draws: Weighted) -> np.ndarray:
    """Labels by tests: the posterior chance of a value below the truth.

    For a B-life that is a question about the share failed, which spares solving for each draw's.
    """
    model, truth = study.scenario.model, study.truth
    chances = {
        label: Claim(quantity, float(quantity.log_of(truth[label]))).chance(model, draws)
        for label, quantity in study.quantities.items()
        if np.isfinite(truth[label])
    }
    others = any("b_life" in label for label in truth.keys() - chances.keys())
    by_label = life.by_label(model, draws.values, study.fractions if others else ())
    return np.array(
        [
            chances[k] if k in chances else (draws.weights * (by_label[k] < x)).sum(0)
            for k, x in truth.items()
        ]
    )


def _bayes(study: Study, tests: Any, numbers: np.ndarray) -> Iterator[Scores]:
    model, truth = study.scenario.model, np.array(list(study.truth.values()))
    for _, draws, trusted in _posteriors(study, tests, numbers):
        with np.errstate(all="ignore"):
            if study.estimator is None:
                below = _chances_below(study, draws)
                covered = below[..., None] < np.array(study.levels)
                yield Scores(covered, np.zeros(covered.shape), below, not trusted)
                continue
            by_label = life.by_label(model, draws.values, study.fractions)
            values = np.array([by_label[label] for label in study.truth])
            found = np.array([draws.quantiles(each, [*study.levels, 0.5]).T for each in values])
            means = np.where(draws.weights > 0, draws.weights * values, 0).sum(1)
        estimate = means if study.estimator == "mean" else found[..., -1]
        yield Scores(
            truth[:, None, None] <= found[..., :-1], found[..., :-1], estimate, not trusted
        )


def _calibrated(study: Study, tests: Any, numbers: np.ndarray) -> Iterator[Scores]:
    """The bounds of `zoo.fit` with no rivals, by the code that gives them to users."""
    model, confidences = study.scenario.model, 1 - np.array(study.levels)
    wanted = [(quantity, study.truth[label]) for label, quantity in study.quantities.items()]

    def scored(too_high: list[list[Any]], trusted: bool = True) -> Scores:
        """From labels by levels by tests."""
        covered = np.array(too_high).swapaxes(1, 2)
        return Scores(covered, np.zeros(covered.shape), np.zeros(covered.shape[:2]), not trusted)

    short = model.short_of_failures(tests)
    if isinstance(model, LifeModel) and short.any():
        yield scored(
            [
                [without_posterior(model, tests[short], quantity, x) > truth for x in confidences]
                for quantity, truth in wanted
            ]
        )
    tests, numbers = tests[~short], numbers[~short]
    for which, draws, trusted in _posteriors(study, tests, numbers) if len(tests) else ():
        for at, test in enumerate(which):
            problem = Problem(model, model.data_of(tests, test), ())
            if isinstance(study.scenario, Rerun) and problem.model.improper(problem.data):
                continue
            seed, own = _seed(study, numbers[test]), draws[at : at + 1]
            by_level = [
                model.calibration()(problem, level, seed, draws=own) for level in confidences
            ]
            yield scored([[[one.exceeds(*pair)] for one in by_level] for pair in wanted], trusted)


def _normal(study: Study, tests: Any, _: np.ndarray) -> Iterator[Scores]:
    model, truth = study.scenario.model, np.array(list(study.truth.values()))
    for test in range(len(tests)):
        problem = Problem(model, model.data_of(tests, test), ())
        try:
            if study.method == "lindley":
                from zoo.analysis.inference.lindley import approximate
                from zoo.engine.sampling.graph import build

                found = approximate(build(problem), study.fractions)
            else:
                found = wald(peak := maximise(model, problem.data), study.fractions, study.scale)
        except DataError:
            continue
        if study.method == "profile":
            bounds = by_profile(peak, study.fractions, study.levels)
        else:
            bounds = np.array([found.quantile(level) for level in study.levels])
        yield Scores((truth <= bounds).T[:, None], bounds.T[:, None], found.estimate[:, None])


_BY_NAME: dict[str, Callable[[Study, Any, np.ndarray], Iterator[Scores]]] = {
    "exact": _exact,
    "nuts": _bayes,
    "batch": _bayes,
    "mle": _normal,
    "profile": _normal,
    "lindley": _normal,
    "calibrated": _calibrated,
}
METHODS = tuple(name for name in _BY_NAME if name != "calibrated")
"""Those that give estimates as well as bounds."""
