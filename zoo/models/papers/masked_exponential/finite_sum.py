"""Coverage as a finite sum, with no simulation (Xu, Tang and Sun, Theorem 3.5).

With a fixed number of failures, the counts of the causes are multinomial and independent of the
total time on test, which is Gamma and only rescales the bounds.
"""

from collections.abc import Mapping

import numpy as np
from scipy import special

from zoo.engine.numerics.marginals import log_quantile
from zoo.engine.numerics.quadrature import FINE
from zoo.errors import DataError, ImproperPosteriorError
from zoo.messages import Message, Option
from zoo.models.lives.model import LifeModel
from zoo.models.papers.masked_exponential.closed_form import ADDED
from zoo.observations.batch import Batch

_MOST_FAILURES = 200
_BLOCK = 1000


def coverage(
    model: LifeModel,
    truth: Mapping[str, float],
    levels: tuple[float, ...],
    fractions: tuple[float, ...],
) -> tuple[dict[str, np.ndarray], float]:
    plan = model.plan
    failures = getattr(plan.censoring, "failures", plan.total_units) or 0
    if plan.end_time or failures > _MOST_FAILURES:
        raise DataError(
            Message(
                f"The finite sum needs a fixed number of failures, at most {_MOST_FAILURES}, "
                "and so no `end_time`. Use ",
                Option("method", "exact"),
                ".",
            )
        )
    first, upto = np.triu_indices(failures + 1)
    count = np.stack([first, upto - first, failures - upto], 1)
    masking = truth["masking"]
    each = [*((1 - masking) * truth[f"share[{c}]"] for c in model.components), masking]
    log_chance = (special.xlogy(count, each) - special.gammaln(count + 1)).sum(1)
    chance = np.exp(log_chance + special.gammaln(failures + 1))

    # Each outcome is fitted as if the time on test, with what the prior adds to it, were one.
    added = ADDED[model.prior_name][-1]
    time = np.full(count.shape, (1 - added) / failures)
    candidates = np.broadcast_to([[True, False], [False, True], [True, True]], (*count.shape, 2))
    outcomes = Batch(plan, time, np.ones(count.shape, bool), count, candidates)
    usable = np.flatnonzero(model.fittable(outcomes))
    if not chance[usable].any():
        raise ImproperPosteriorError("No outcome of this plan gives a posterior under this prior.")

    def shorter_than(time: np.ndarray) -> np.ndarray:
        return special.gammainc(failures, truth["system_rate"] * np.maximum(time - added, 0))

    covered = {label: np.zeros(len(levels)) for label in truth}
    for block in np.split(usable, range(_BLOCK, len(usable), _BLOCK)):
        owner = np.arange(len(block))
        for label, marginal in model.closed_form(outcomes[block], fractions, FINE).items():
            for at, level in enumerate(levels):
                if marginal.upper == 1:
                    with np.errstate(divide="ignore"):
                        holds = (
                            marginal.below(np.full(len(block), np.log(truth[label])), owner)
                            <= level
                        )
                else:
                    bound = np.exp(log_quantile(marginal, np.full(len(block), level), owner))
                    if "b_life" in label.partition("[")[0]:
                        holds = 1 - shorter_than(truth[label] / bound)
                    else:
                        holds = shorter_than(bound / truth[label])
                covered[label][at] += chance[block] @ holds
    used = chance[usable].sum()
    return {label: np.minimum(value / used, 1) for label, value in covered.items()}, float(
        np.delete(chance, usable).sum()
    )
