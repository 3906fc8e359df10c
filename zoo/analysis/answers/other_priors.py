"""The same data and model under each of the named priors."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.inference.exact import ExactMarginal, ExactPosterior
from zoo.engine import importance
from zoo.errors import DataError, ImproperPosteriorError
from zoo.models.common import life
from zoo.models.common.life import quantiles
from zoo.models.problem import Problem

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


def under_each_prior(fitted: Fitted, label: str) -> Iterator[Alternative]:
    """The fit's own posterior comes first."""
    model, fit, fractions = fitted.model, fitted.fit, _fraction_in(label)
    if not fitted.is_posterior:
        raise DataError("Priors can be compared only on a posterior, such as `zoo.sample` gives.")
    own = (
        life.by_label(model, fit.pooled, fractions)
        if fit
        else ExactPosterior(fitted.problem, fractions)
    )
    if label not in own:
        raise DataError(f"`parameter` must be one of {', '.join(own)}, or a B-life; not {label!r}.")
    yield Alternative(model.prior_title, own[label], "this fit")
    for prior in model.priors:
        # Jeffreys' prior for the general model is slow, and needs a plan that few files have.
        if (prior != model.prior_name or (fit and fit.additions)) and not (
            not model.general_keywords() and prior == "jeffreys"
        ):
            try:
                yield _refit(fitted, prior, label, fractions)
            except ImproperPosteriorError:
                yield Alternative(prior, None, "gives no posterior on these data")
            except DataError:
                yield Alternative(prior, None, "barely bounds it")


def _fraction_in(label: str) -> tuple[float, ...]:
    """The label of a B-life holds its fraction, beside any cause or level."""
    fractions = []
    for part in label.partition("[")[2].removesuffix("]").split(", "):
        with suppress(ValueError):
            fractions.append(float(part))
    return tuple(fraction for fraction in fractions if 0 < fraction < 1)


def _refit(fitted: Fitted, prior: str, label: str, fractions: tuple[float, ...]) -> Alternative:
    model, data, fit = fitted.model.but(prior=prior), fitted.data, fitted.fit
    if reason := model.improper(data):
        raise ImproperPosteriorError(reason)
    problem, test = Problem(model, data, ()), model.batch(data)
    without = ", without your added terms" if fit and fit.additions else ""
    if model.closed_form_suits(test):
        marginal = ExactPosterior(problem, fractions)[label]
        # Where the upper tail is beyond a float, find that out here and not in a plot.
        marginal.ppf(0.995)
        return Alternative(model.prior_title, marginal, "closed form" + without)
    if len(data) > MOST_ROWS_TO_REFIT:
        return Alternative(prior, None, f"not refitted, with over {MOST_ROWS_TO_REFIT:,} rows")
    draws, trusted = importance.by_nuts(model, test, 0, fit.sampler["seed"] if fit else 0, chains=4)
    remark = f"refitted{without}" if trusted else f"refitted{without}, chains not to be trusted"
    return Alternative(
        model.prior_title, life.by_label(model, draws.values[:, 0], fractions)[label], remark
    )
