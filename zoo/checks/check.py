"""The verb `check`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo import arguments
from zoo.checks import advice
from zoo.checks.departures import left_out
from zoo.checks.remedies import Remedies
from zoo.checks.testing import BORDERLINE, Examination
from zoo.core.model import Keywords, LifeModel
from zoo.models import routes
from zoo.models.origin import origin_of
from zoo.models.problem import Problem
from zoo.studies import tasks

if TYPE_CHECKING:
    import pandas as pd

POINTS = {
    "lifetime": "the lifetime distribution",
    "link": "the link",
    "common_shape": "a common shape",
    "pooling": "pooling the units",
}


@dataclass(frozen=True)
class Check:
    p_value: float
    contradicted: bool
    message: str
    remedy: Keywords | None = None
    """Keywords of `zoo.fit`, to lay over those that were given."""

    @property
    def state(self) -> str:
        if np.isnan(self.p_value):
            return "could not be tested"
        if self.contradicted:
            return "CONTRADICTED"
        return "borderline" if self.p_value < BORDERLINE else "not contradicted"


def applies(point: str, model: LifeModel) -> bool:
    """Whether the model assumes this at all."""
    clock = model.clock
    return {
        "lifetime": True,
        "link": clock.links is not None,
        "common_shape": bool(clock.links or clock.factors) and model.family.has_shape,
        "pooling": bool(left_out(model)),
    }[point]


def _from_given(model: LifeModel, changes: Keywords) -> Keywords:
    """A paper's model is checked as a general one, so its remedy must name that too."""
    if not (general := model.general_keywords()):
        return changes
    own = dict.fromkeys(model.options.keys() & {"acceleration", "symmetric"})
    own = {name: None for name in own if model.options[name] is not None}
    return general | own | ({} if model.prior == model.priors[0] else {"prior": None}) | changes


def run(problem: Problem, seed: int, progressbar: tasks.Watcher = False) -> dict[str, Check]:
    found = Examination(
        routes.general(problem.model, problem.data), problem.data, seed, progressbar
    )
    findings, checks = found.findings(), {}
    remedies = Remedies(
        found, [point for point, finding in findings.items() if finding.contradicted]
    )
    for point, each in findings.items():
        changes = None
        p = f"p = {each.p_value:.2g}" if each.p_value > 1e-9 else "p < 1e-9"
        p = p.replace("=", "<=") if each.unmatched else p
        if not applies(point, problem.model):
            message = f"There is nothing to test: {each.reason}."
        elif each.worst is None:
            message = (
                f"The data cannot test {POINTS[point]}, because {each.reason}. That is not a pass."
            )
        elif each.contradicted:
            remedy = remedies.best(point)
            changes = remedy and _from_given(problem.model, remedy.changes)
            message = (
                f"The data contradict {POINTS[point]} ({p}): {advice.seen(found, each.worst)}. "
                f"{advice.next_step(found, each.worst, remedy, changes or {})}"
            )
        elif each.p_value < BORDERLINE:
            message = (
                f"The data are borderline on {POINTS[point]} ({p}), short of contradicting it. If "
                f"that is more than chance, {advice.seen(found, each.worst)}."
            )
        else:
            message = f"The data do not contradict {POINTS[point]} ({p})."
        checks[point] = Check(
            float(each.p_value), bool(each.contradicted), message, changes or None
        )
    return checks


def as_frame(checks: dict[str, Check]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(map(vars, checks.values())), list(checks))


def check(
    model_or_fit: Any,
    *,
    random_seed: int | np.random.Generator | None = None,
    progressbar: bool = True,
) -> "pd.DataFrame":
    """Test whether the data contradict the model. It needs no draws, and ignores the prior.

    Together the four points raise a false alarm in at most about 5% of tests. A small test has
    little power, so "not contradicted" is weaker than "right".

    Parameters
    ----------
    model_or_fit : pymc.Model or xarray.DataTree
        From a factory, or from `zoo.sample`. Terms that you added play no part.
    random_seed : int or numpy.random.Generator, optional
    progressbar : bool

    Returns
    -------
    pandas.DataFrame
        Rows ``lifetime``, ``link``, ``common_shape`` and ``pooling``. Columns ``p_value`` (NaN
        where the data cannot test the point), ``contradicted``, ``message``, and ``remedy``:
        keywords of `zoo.fit` to lay over those given, or None.

    Examples
    --------
    >>> import zoo
    >>> table = zoo.check(zoo.masked_exponential(zoo.load("mice_nrvd")), random_seed=1)
    >>> table.contradicted.tolist()
    [True, False, False, False]
    """
    if hasattr(model_or_fit, "children"):
        from zoo.inference.record import Fit

        problem = Fit(model_or_fit).problem
    else:
        problem = origin_of(model_or_fit).problem
    seed = arguments.seed(random_seed)
    table = as_frame(run(problem, seed, progressbar))
    table.attrs = {"random_seed": seed}
    return table
