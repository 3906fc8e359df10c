"""The same data and model under each of the named priors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zoo.errors import DataError, ImproperPosteriorError
from zoo.inference import exact
from zoo.inference.exact import ExactMarginal
from zoo.inference.record import Fit
from zoo.models import graph, life
from zoo.models.graph import Problem
from zoo.reporting.results import quantiles

MOST_ROWS_TO_REFIT = 2000


@dataclass(frozen=True)
class Alternative:
    prior: str
    posterior: ExactMarginal | np.ndarray | None
    """Of one quantity: exact, or draws. None if there is none to show, and ``remark`` says why."""
    remark: str

    def quantiles(self, levels: ArrayLike) -> np.ndarray:
        assert self.posterior is not None
        if isinstance(self.posterior, ExactMarginal):
            return self.posterior.ppf(levels)
        return quantiles(self.posterior, levels)


def under_each_prior(fit: Fit, label: str) -> Iterator[Alternative]:
    """The fit's own draws come first."""
    fractions = _fraction_in(label)
    own = life.by_label(fit.model, fit.lives, fractions)
    if label not in own:
        raise DataError(f"`parameter` must be one of {', '.join(own)}, or a B-life; not {label!r}.")
    yield Alternative(fit.model.prior_name, own[label], "this fit")
    for prior in fit.model.priors:
        if prior != fit.model.prior_name or fit.additions:
            try:
                yield _refit(fit, prior, label, fractions)
            except ImproperPosteriorError:
                yield Alternative(prior, None, "gives no posterior on these data")
            except DataError:
                yield Alternative(prior, None, "barely bounds it")


def _fraction_in(label: str) -> tuple[float, ...]:
    try:
        fraction = float(label.rstrip("]").replace("[", " ").split()[-1])
    except (ValueError, IndexError):
        return ()
    return (fraction,) if 0 < fraction < 1 else ()


def _refit(fit: Fit, prior: str, label: str, fractions: tuple[float, ...]) -> Alternative:
    problem = Problem.of(fit.model.with_prior(prior), fit.data)
    without = ", without your added terms" if fit.additions else ""
    if exact.is_available(problem.model):
        marginal = exact.ExactPosterior(problem, fractions)[label]
        # Where the upper tail is beyond a float, find that out here and not in a plot.
        marginal.ppf(0.995)
        return Alternative(prior, marginal, "closed form" + without)
    if len(fit.data) > MOST_ROWS_TO_REFIT:
        return Alternative(prior, None, f"not refitted, with over {MOST_ROWS_TO_REFIT:,} rows")
    from zoo.inference.sample import quietly

    lives, diagnosis = quietly(graph.build(problem), fit.sampler["seed"], chains=4)
    if not diagnosis.trusted:
        without += ", chains not to be trusted"
    return Alternative(
        prior, life.by_label(problem.model, lives, fractions)[label], "refitted" + without
    )
