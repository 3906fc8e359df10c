"""The verbs `coverage` and `accuracy`."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from zoo import arguments
from zoo.analysis.inference.mle import SCALES
from zoo.analysis.studies.methods import METHODS, score
from zoo.analysis.studies.simulate import Rerun, Scenario, scenario_of
from zoo.analysis.studies.study import Study, Totals, total
from zoo.engine import tasks
from zoo.errors import DataError, warn
from zoo.messages import Message, Option
from zoo.models.common import use
from zoo.observations.plan import Plan

ESTIMATORS = ("median", "mean")
MOST_REPLICATES = 10**8


def coverage(
    factory: Callable[..., Any],
    plan: Plan,
    truth: Mapping[str, Any],
    *,
    method: str | None = None,
    levels: Sequence[float] = (0.05, 0.95),
    replicates: int = 1000,
    random_seed: int | np.random.Generator | None = None,
    min_step_failures: int = 0,
    executor: Executor | None = None,
    progressbar: bool = True,
    fractions: Sequence[float] = (0.1,),
    scale: str = "log",
    **factory_keywords: Any,
) -> pd.DataFrame:
    """How often each bound holds, over many simulated runs of a test plan.

    Parameters
    ----------
    factory, plan, truth
        As in `zoo.simulate`.
    method : str, optional
        The posterior's quantiles, by ``exact`` (the default where there is a closed form),
        ``nuts`` (the default elsewhere) or ``batch``, which is far quicker than NUTS; the bounds
        on B-lives that `zoo.fit` signs with no rivals, by ``calibrated``, which counts the tests
        with too few failures for a posterior too; Wald's bounds by ``mle``, and
        the likelihood ratio's by ``profile``; ``lindley``; or ``sum``, the masked paper's finite
        sum, which needs no simulation.
    levels : sequence of float
        The quantiles to check. A bound that holds as stated has a coverage equal to its level.
    replicates : int
    random_seed : int or numpy.random.Generator, optional
        One seed gives the same tests to every method and prior.
    min_step_failures : int
        Discard tests with fewer failures than this in any step.
    executor : concurrent.futures.Executor, optional
        Such as a Dask client's ``get_executor()``. The table is the same with any, or none.
    progressbar : bool
    fractions : sequence of float
        The B-lives to check.
    scale : {"log", "natural"}
        Of the Wald bounds, with ``method="mle"``.
    **factory_keywords
        Such as ``prior``.

    Returns
    -------
    pandas.DataFrame
        A row for each ``parameter`` and ``level``: ``coverage`` (how often the truth is at or
        below that quantile) and its ``mc_error``; the replicates ``used``, and those
        ``discarded`` because they could not be fitted; and how many of those used had
        ``untrusted`` chains. With ``sum``, the counts are the expected ones.

    Examples
    --------
    >>> import zoo
    >>> plan = zoo.Plan(censoring=zoo.Progressive([0, 0, 3, 0, 3, 0, 0, 5]))
    >>> truth = {"shape": 1, "scale": 9}
    >>> table = zoo.coverage(zoo.step_weibull, plan, truth, random_seed=1, progressbar=False)
    >>> bool((abs(table.coverage - table.level) < 0.03).all())
    True
    """
    scenario = scenario_of(factory, plan, truth, factory_keywords)
    study = _study(
        scenario, method, levels, fractions, replicates, random_seed, min_step_failures, scale, None
    )
    if study.method == "sum":
        by_label, lost = scenario.model.finite_sum(study.truth, study.levels, study.fractions)
        share = np.array([by_label[label] for label in study.truth])
        error, used = np.zeros_like(share), np.full(len(share), (1 - lost) * study.replicates)
        totals = {"used": used, "untrusted": 0 * used}
    else:
        totals = _run(study, executor, progressbar)
        with np.errstate(invalid="ignore"):
            share = totals["covered"] / totals["used"][:, None]
            error = np.sqrt(share * (1 - share) / totals["used"][:, None])
    each = len(study.levels)
    columns = {
        "parameter": np.repeat(list(study.truth), each),
        "level": np.tile(study.levels, len(share)),
        "coverage": share.ravel(),
        "mc_error": error.ravel(),
    }
    return _table(study, columns | {k: v.repeat(each) for k, v in _counts(study, totals).items()})


def accuracy(
    factory: Callable[..., Any],
    plan: Plan,
    truth: Mapping[str, Any],
    *,
    method: str | None = None,
    levels: Sequence[float] = (0.05, 0.95),
    replicates: int = 1000,
    random_seed: int | np.random.Generator | None = None,
    min_step_failures: int = 0,
    executor: Executor | None = None,
    progressbar: bool = True,
    fractions: Sequence[float] = (0.1,),
    scale: str = "log",
    estimator: str = "median",
    **factory_keywords: Any,
) -> pd.DataFrame:
    """How near the estimates come to the truth, over many simulated runs of a test plan.

    It takes the arguments of `zoo.coverage`, and one more.

    Parameters
    ----------
    estimator : {"median", "mean"}
        Of the posterior, with ``exact``, ``nuts`` and ``batch``. Several posterior means are
        infinite.

    Returns
    -------
    pandas.DataFrame
        A row for each ``parameter``: its ``truth``; the mean ``estimate``, its ``bias`` and
        ``mc_error``; ``mse`` and ``mse_error``; the mean ``interval_length``, from the lowest of
        ``levels`` to the highest; and ``used``, ``discarded`` and ``untrusted``.

    Examples
    --------
    >>> import zoo
    >>> plan, truth = zoo.Plan(units=20), {"shape": 2, "scale": 9}
    >>> table = zoo.accuracy(zoo.step_weibull, plan, truth, replicates=50, progressbar=False)
    >>> list(table.parameter)
    ['shape', 'scale', 'b_life[0.1]']
    """
    scenario = scenario_of(factory, plan, truth, factory_keywords)
    estimator = arguments.choice("estimator", estimator, ESTIMATORS)
    study = _study(
        scenario,
        method,
        levels,
        fractions,
        replicates,
        random_seed,
        min_step_failures,
        scale,
        estimator,
    )
    totals = _run(study, executor, progressbar)
    true, used = np.array(list(study.truth.values())), totals["used"]
    with np.errstate(invalid="ignore", over="ignore"):
        bias, mse, fourth, length = (
            totals[k] / used for k in ("error", "square", "fourth", "length")
        )
        columns = {
            "parameter": list(study.truth),
            "truth": true,
            "estimate": true + bias,
            "bias": bias,
            "mc_error": np.sqrt(abs(mse - bias**2) / used),
            "mse": mse,
            "mse_error": np.sqrt(abs(fourth - mse**2) / used),
            "interval_length": length,
        }
    return _table(study, columns | _counts(study, totals))


def _study(
    scenario: Scenario | Rerun,
    method: Any,
    levels: Any,
    fractions: Any,
    replicates: Any,
    seed: Any,
    min_step_failures: Any,
    scale: Any,
    estimator: str | None,
) -> Study:
    model = scenario.model
    closed = model.closed_form_suits(scenario.run(1, np.random.default_rng(0)))
    closed = closed and (bool(model.general_keywords()) or not model.components)
    if method is None:
        method = "exact" if closed else "nuts"
    method = arguments.choice(
        "method", method, METHODS if estimator else (*METHODS, "calibrated", "sum")
    )
    if method in ("exact", "sum") and not closed:
        raise DataError(
            Message(
                "There is no closed form for this model and prior. Use ",
                Option("method", "nuts"),
                ".",
            )
        )
    if method in ("batch", "calibrated") and model.prior_is_own:
        raise DataError(
            Message(
                "A prior of your own is known to PyMC alone. Use ", Option("method", "nuts"), "."
            )
        )
    if not (levels := arguments.distinct("levels", levels, arguments.probability)):
        raise DataError("`levels` is empty: there is no bound to check.")
    least = arguments.whole("min_step_failures", min_step_failures)
    if least and isinstance(scenario, Rerun):
        raise DataError("`min_step_failures` counts the failures in each step of a test of lives.")
    if least and least * (plan := model.plan).steps > (
        most := getattr(plan.censoring, "failures", scenario.units)
    ):
        raise DataError(
            f"`min_step_failures` asks for {least * plan.steps} failures, and the plan gives at "
            f"most {most}."
        )
    return Study(
        scenario,
        method,
        levels,
        arguments.distinct("fractions", fractions, arguments.probability),
        arguments.whole("replicates", replicates, 1, MOST_REPLICATES),
        arguments.seed(seed),
        least,
        arguments.choice("scale", scale, SCALES),
        estimator,
    )


def _run(study: Study, executor: Executor | None, progressbar: bool) -> Totals:
    tasks.check_executor(executor)
    totals = total(study, score, executor, progressbar)
    if not totals["used"].any():
        warn(
            f"None of the {study.replicates:,} simulated tests could be fitted, so the table is "
            "empty of results. Fit one from zoo.simulate to see why."
        )
    return totals


def _counts(study: Study, totals: Totals) -> dict[str, np.ndarray]:
    kind = float if study.method == "sum" else int
    used = totals["used"].astype(kind)
    untrusted = totals["untrusted"].astype(kind)
    return {"used": used, "discarded": study.replicates - used, "untrusted": untrusted}


def _table(study: Study, columns: Mapping[str, Any]) -> pd.DataFrame:
    model, table = study.scenario.model, pd.DataFrame(columns)
    table.attrs = {"model": model.name, "prior": model.prior_name, "method": study.method}
    table.attrs |= {"random_seed": study.seed, "condition": use.in_words(model)}
    return table
