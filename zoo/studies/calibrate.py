"""The verb `calibrate`: lower bounds corrected by simulating the user's own test."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from zoo import arguments
from zoo.core import geometry, life
from zoo.core.simulation import Rig
from zoo.inference import batch
from zoo.inference.batch import Weighted
from zoo.studies import inner, tasks
from zoo.studies.inner import CannotCalibrate, Claim

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from zoo.inference.record import Fit

MANY_FAILURES = 100
"""For each parameter. With so many, the correction is lost in the bound's own noise."""
_MOST_UNITS = 100_000
_TASK = 250
_LEAST_TESTS, _LEAST_MISSES, _MOST_TESTS = 1000, 20, 20_000
# A bound that moves by more than this, in normal scores, is simulated again where it has got to.
_SETTLED = 0.3
_ROUNDS = 3


@dataclass(frozen=True)
class Calibrated:
    at_least: float
    posterior_at_least: float
    simulated: int
    message: str


@dataclass(frozen=True)
class _Quantity:
    """A B-life, with its ``fraction``, or a reliability, with its ``time``."""

    fraction: float | None
    time: float | None
    stress: Any

    def values(self, fit: "Fit", draws: Weighted) -> np.ndarray:
        """They rise with the quantity: the log of the life, or minus that of the hazard."""
        if self.time is None:
            return self.claim(0.0).log_life(fit.model, draws.lives)
        held = life.at_stress(fit.model, draws.lives, self.stress)[0]
        with np.errstate(all="ignore"):
            return -np.log(
                life.cumulative_hazard(fit.model.family, held, np.log([self.time])).sum((-2, -1))
            )

    def claim(self, value: float) -> Claim:
        if self.time is None:
            return Claim(-np.log1p(-(self.fraction or 0)), value, self.stress)
        return Claim(np.exp(-value), np.log(self.time), self.stress)

    def shown(self, values: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(values if self.time is None else -np.exp(-values))


def bounds(
    fit: "Fit",
    fractions: Sequence[float],
    times: Sequence[float],
    level: float,
    seed: int,
    stress: Any = None,
    executor: Executor | None = None,
    progressbar: bool = False,
) -> dict[str, Calibrated]:
    wanted = {f"b_life[{f}]": _Quantity(f, None, stress) for f in fractions}
    wanted |= {f"reliability[{t}]": _Quantity(None, t, stress) for t in times}
    chains = Weighted.equally(fit.pooled)
    own = {
        label: life.quantiles(each.shown(each.values(fit, chains)), 1 - level).item()
        for label, each in wanted.items()
    }
    try:
        rig = _rig(fit)
    except CannotCalibrate as reason:
        return {label: Calibrated(np.nan, own[label], 0, _cannot(reason)) for label in wanted}
    if isinstance(rig, str):
        return {label: Calibrated(own[label], own[label], 0, rig) for label in wanted}

    draws = batch.of_one(fit.problem, seed) or chains
    tests = int(np.clip(_LEAST_MISSES / min(level, 1 - level), _LEAST_TESTS, _MOST_TESTS))
    assumed = (
        " The plan does not say how the test ran, so it was taken as: "
        f"{'; '.join(rig.schedule.assumed[:4])}."
    )
    found = {}
    with tasks.progress("Calibrating", len(wanted) * (tests + _TASK), progressbar) as advance:
        for label, quantity in wanted.items():
            try:
                bound, count = _search(
                    fit, rig, draws, quantity, level, tests, seed, executor, advance
                )
            except CannotCalibrate as reason:
                found[label] = Calibrated(np.nan, own[label], 0, _cannot(reason))
                continue
            message = f"Calibrated on {count:,} simulated runs of this test."
            found[label] = Calibrated(
                bound, own[label], count, message + assumed * bool(rig.schedule.assumed)
            )
    return found


def _cannot(reason: CannotCalibrate) -> str:
    return f"The bound cannot be calibrated: {reason}."


def _rig(fit: "Fit") -> Rig | str:
    """How to run the test again, or why there is no need to."""
    model, data = fit.model, fit.data
    if model.prior_is_own or fit.additions:
        raise CannotCalibrate("a prior or terms of your own cannot be applied to simulated tests")
    if data.failures >= MANY_FAILURES * geometry.dimension(model):
        return (
            f"With {data.failures:,} failures calibration would change nothing, so none was done."
        )
    if data.units > _MOST_UNITS:
        raise CannotCalibrate(f"it would take simulated tests of over {_MOST_UNITS:,} units")
    rig = Rig.like(model, data)
    if model.bound_is_exact(rig.schedule):
        assumed = "".join(f", taken as {each}" for each in rig.schedule.assumed)
        return (
            f"The posterior's bound is exact for this model and test{assumed}, so nothing was "
            "simulated."
        )
    return rig


def _search(
    fit: "Fit",
    rig: Rig,
    draws: Weighted,
    quantity: _Quantity,
    level: float,
    tests: int,
    seed: int,
    executor: Executor | None,
    advance: Callable[[int], None],
) -> tuple[float, int]:
    """The posterior quantile whose level is what U falls below in 1 - level of tests run at it."""
    values, share = quantity.values(fit, draws), 1 - level
    for turn in range(_ROUNDS + 1):
        if not np.isfinite(value := draws.quantiles(values, [share]).item()):
            raise CannotCalibrate(
                "that life may well not exist" if value > 0 else "the data barely bound it"
            )
        claim = quantity.claim(value)
        lives, size = inner.making_true(fit.model, draws, claim), min(_TASK, rig.block)
        count = tests if turn else tests // 4
        work = [
            (
                rig,
                lives,
                claim,
                min(size, count - at),
                np.random.SeedSequence(seed, spawn_key=(turn > 0, at)),
                share,
            )
            for at in range(0, count, size)
        ]
        found = []
        for each in tasks.in_order(inner.chances, work, executor):
            found.append(each)
            advance(len(each) * (turn < 2))
        before, share = (
            share,
            float(
                np.quantile(np.concatenate(found), 1 - level, method="weibull").clip(1e-6, 1 - 1e-6)
            ),
        )
        if turn and abs(special.ndtri(share) - special.ndtri(before)) < _SETTLED:
            break
    return float(quantity.shown(draws.quantiles(values, [share]).item())), tests


def calibrate(
    idata: "xr.DataTree",
    fractions: Sequence[float] = (0.1,),
    times: Sequence[float] = (),
    level: float = 0.95,
    *,
    stress: Any = None,
    random_seed: int | np.random.Generator | None = None,
    executor: Executor | None = None,
    progressbar: bool = True,
) -> "pd.DataFrame":
    """One-sided lower bounds that hold at their stated rate on this test's own design.

    The test is simulated with the quantity set to a trial bound, and the bound is moved until
    simulated tests look as good as the real one in just ``1 - level`` of runs.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    fractions : sequence of float
        The system's B-lives wanted.
    times : sequence of float
        Mission times at which its reliability is wanted.
    level : float
    stress : float or mapping of float, optional
        Another stress than that of use, as in `zoo.life`.
    random_seed : int or numpy.random.Generator, optional
    executor : concurrent.futures.Executor, optional
        The table is the same with any, or none.
    progressbar : bool

    Returns
    -------
    pandas.DataFrame
        By label: ``at_least`` (NaN where it cannot be calibrated), ``posterior_at_least``, how
        many tests were ``simulated``, and a ``message`` on what was done and assumed.

    Examples
    --------
    >>> import zoo
    >>> idata = zoo.sample(zoo.step_weibull(zoo.load("insulating_fluid")), progressbar=False)
    >>> zoo.calibrate(idata).simulated.item()  # under progressive removals the bound is exact
    0
    """
    import pandas as pd

    from zoo.inference.record import Fit

    tasks.check_executor(executor)
    fit, seed = Fit(idata), arguments.seed(random_seed)
    found = bounds(
        fit,
        arguments.distinct("fractions", fractions, arguments.probability),
        arguments.distinct("times", times, arguments.positive),
        arguments.probability("level", level),
        seed,
        stress,
        executor,
        progressbar,
    )
    table = pd.DataFrame(
        list(map(vars, found.values())), list(found), list(Calibrated.__annotations__)
    )
    table.attrs = {
        "random_seed": seed,
        "condition": life.at_stress(fit.model, fit.lives, stress)[1],
    }
    return table
