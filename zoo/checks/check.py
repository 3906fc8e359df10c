"""The verb `check`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo import arguments
from zoo.checks import advice
from zoo.checks.testing import BORDERLINE, Examination
from zoo.core.model import LifeModel
from zoo.models.problem import Problem, origin_of

if TYPE_CHECKING:
    import pandas as pd

POINTS = {
    "lifetime": "the lifetime distribution",
    "link": "the link",
    "common_shape": "a common shape",
}


@dataclass(frozen=True)
class Check:
    p_value: float
    contradicted: bool
    message: str

    @property
    def state(self) -> str:
        if np.isnan(self.p_value):
            return "could not be tested"
        if self.contradicted:
            return "CONTRADICTED"
        return "borderline" if self.p_value < BORDERLINE else "not contradicted"


def applies(point: str, model: LifeModel) -> bool:
    """Whether the model assumes this at all."""
    linked = model.clock.links is not None
    return {"link": linked, "common_shape": linked and model.family.has_shape}.get(point, True)


def run(problem: Problem, seed: int) -> dict[str, Check]:
    found = Examination(problem.model, problem.data, np.random.default_rng([seed, 2]))
    checks = {}
    for point, each in found.findings().items():
        p = f"p = {each.p_value:.2g}" if each.p_value > 1e-9 else "p < 1e-9"
        p = p.replace("=", "≤") if each.unmatched else p
        if not applies(point, problem.model):
            message = f"There is nothing to test: {each.reason}."
        elif each.worst is None:
            message = (
                f"The data cannot test {POINTS[point]}, because {each.reason}. That is not a pass."
            )
        elif each.contradicted:
            message = (
                f"The data contradict {POINTS[point]} ({p}): {advice.seen(found, each.worst)}. "
                f"{advice.next_step(found, point, each.worst)}"
            )
        elif each.p_value < BORDERLINE:
            message = (
                f"The data are borderline on {POINTS[point]} ({p}), short of contradicting it. If "
                f"that is more than chance, {advice.seen(found, each.worst)}."
            )
        else:
            message = f"The data do not contradict {POINTS[point]} ({p})."
        checks[point] = Check(float(each.p_value), bool(each.contradicted), message)
    return checks


def check(
    model_or_fit: Any, *, random_seed: int | np.random.Generator | None = None
) -> "pd.DataFrame":
    """Test whether the data contradict the model. It needs no draws, and ignores the prior.

    Together the three points raise a false alarm in at most about 5% of tests. A small test has
    little power, so "not contradicted" is weaker than "right".

    Parameters
    ----------
    model_or_fit : pymc.Model or xarray.DataTree
        From a factory, or from `zoo.sample`. Terms that you added play no part.
    random_seed : int or numpy.random.Generator, optional

    Returns
    -------
    pandas.DataFrame
        Rows ``lifetime``, ``link`` and ``common_shape``. Columns ``p_value`` (NaN where the data
        cannot test the point), ``contradicted`` and ``message``.

    Examples
    --------
    >>> import zoo
    >>> table = zoo.check(zoo.masked_exponential(zoo.load("mice_nrvd")), random_seed=1)
    >>> table.contradicted.tolist()
    [True, False, False]
    """
    import pandas as pd

    if hasattr(model_or_fit, "children"):
        from zoo.inference.record import Fit

        problem = Fit(model_or_fit).problem
    else:
        problem = origin_of(model_or_fit).problem
    seed = arguments.seed(random_seed)
    found = run(problem, seed)
    table = pd.DataFrame(list(map(vars, found.values())), list(found))
    table.attrs = {"random_seed": seed}
    return table
