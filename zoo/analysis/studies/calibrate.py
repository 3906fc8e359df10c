"""The verb `calibrate`: lower bounds corrected by simulating the user's own test."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING

import numpy as np

from zoo import arguments
from zoo.engine import tasks
from zoo.errors import warn
from zoo.models.common import curves
from zoo.models.common.use import Stress, Use
from zoo.models.lives.quantities import LifeQuantity, with_lowest

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_COLUMNS = ["at_least", "posterior_at_least", "simulated", "message", "mc_error"]


def calibrate(
    idata: "xr.DataTree",
    fractions: Sequence[float] = (0.1,),
    times: Sequence[float] = (),
    level: float = 0.95,
    *,
    stress: Stress = None,
    age: float | None = None,
    random_seed: int | np.random.Generator | None = None,
    executor: Executor | None = None,
    progressbar: bool = True,
) -> "pd.DataFrame":
    """One-sided lower bounds that hold at their stated rate on this test's own design.

    The test is simulated with the quantity set to a trial bound, and the bound is moved until
    simulated tests look as good as the real one in just ``1 - level`` of runs. Where only the
    scale is unknown, nothing is simulated, and the bound is the standard chi-square one.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    fractions : sequence of float
        The system's B-lives wanted.
    times : sequence of float
        Mission times at which its reliability is wanted.
    level : float
        At most 0.995, unless the posterior's bound is exact.
    stress : float, mapping, Profile or Mission, optional
        Another use than the fit's own, as in `zoo.life`.
    age : float, optional
        For the life that remains to a unit which has survived so long.
    random_seed : int or numpy.random.Generator, optional
    executor : concurrent.futures.Executor, optional
        The table is the same with any, or none.
    progressbar : bool

    Returns
    -------
    pandas.DataFrame
        By label: ``at_least`` (NaN where it cannot be calibrated), ``posterior_at_least``, how
        many tests were ``simulated``, a ``message`` on what was done and assumed, and the
        Monte Carlo standard error of the bound, ``mc_error``. Where a factor's level is left open,
        each level has a row, and the bare label has the lowest.

    Examples
    --------
    >>> import zoo
    >>> idata = zoo.sample(zoo.step_weibull(zoo.load("insulating_fluid")), progressbar=False)
    >>> zoo.calibrate(idata).simulated.item()  # under progressive removals the bound is exact
    0
    """
    import pandas as pd

    from zoo.analysis.inference.record import Fit

    tasks.check_executor(executor)
    fit, seed = Fit(idata), arguments.seed(random_seed)
    use = Use.of(fit.model, stress, age)
    quantities = LifeQuantity.each(
        use,
        arguments.distinct("fractions", fractions, arguments.probability),
        arguments.distinct("times", times, arguments.positive),
    )
    for caution in () if stress is None else curves.cautions(fit.model, fit.centre, use):
        warn(caution)
    calibration = fit.model.calibration()(
        fit.problem,
        arguments.probability("level", level),
        seed,
        fit.pooled,
        bool(fit.additions),
        executor,
        progressbar,
    )
    found = with_lowest(
        quantities,
        {label: calibration.bound(one) for label, one in quantities.items()},
        lambda one: one.bound,
    )
    table = pd.DataFrame(list(map(vars, found.values())), list(found), _COLUMNS)
    table.attrs = {"random_seed": seed, "condition": str(use)}
    return table
