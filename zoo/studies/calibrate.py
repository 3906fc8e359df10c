"""The verb `calibrate`: lower bounds corrected by simulating the user's own test."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from zoo import arguments
from zoo.engine import importance, tasks
from zoo.engine.calibration import tail
from zoo.engine.calibration.repeats import Repeats, TooFewFailures
from zoo.engine.calibration.search import Search
from zoo.engine.calibration.tail import Tail
from zoo.engine.importance import Weighted
from zoo.engine.parameters import Values
from zoo.errors import DataError, warn
from zoo.lifedata.batch import Batch
from zoo.lives import curves
from zoo.lives.classical import bounds as classical
from zoo.lives.classical import chi_square
from zoo.lives.classical.chi_square import ChiSquare
from zoo.lives.model import LifeModel
from zoo.lives.quantities import CannotCalibrate, Quantity
from zoo.lives.simulation import Design
from zoo.lives.use import Stress, Use
from zoo.models.problem import Problem

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from zoo.inference.record import Fit

_MANY_FAILURES = 100
_MOST_UNITS = 100_000
HIGHEST_LEVEL = 0.995
"""That simulation can resolve."""
_FEWEST_BEYOND = 10
_COLUMNS = ["at_least", "posterior_at_least", "simulated", "message", "mc_error"]


def many_failures(model: LifeModel) -> float:
    """With so many, the correction is lost in the bound's own noise. Lots are never so many."""
    return np.inf if model.clock.lots else _MANY_FAILURES * len(model.parameters.labels)


@dataclass(frozen=True)
class Calibrated:
    at_least: float
    posterior_at_least: float
    simulated: int
    message: str
    mc_error: float
    method: str = "uncalibrated"
    """Or how it is known to hold at its rate: simulation, exact, chi_square or binomial."""

    @property
    def bound(self) -> float:
        """The posterior's, where there is no calibrated one."""
        return self.posterior_at_least if np.isnan(self.at_least) else self.at_least


@dataclass
class Calibration:
    """Of one model's bounds on one test."""

    problem: Problem
    level: float
    seed: int
    fit: "Fit | None" = None
    executor: Executor | None = None
    progressbar: tasks.Watcher = False
    draws: Weighted | None = None
    """The posterior, where a study has found it already."""
    _tails: dict[Quantity, Tail] = field(default_factory=dict, init=False)

    @cached_property
    def _test(self) -> Batch:
        return Batch.of(self.problem.data, self.problem.model.components)

    @cached_property
    def _chains(self) -> Values:
        if self.fit:
            return self.fit.pooled
        return importance.by_nuts(self.problem.model, self._test, 0, self.seed, chains=4)[0].values[
            :, 0
        ]

    @property
    def _is_users(self) -> bool:
        return self.problem.model.prior_is_own or bool(self.fit and self.fit.additions)

    def tail(self, quantity: Quantity) -> Tail:
        if quantity not in self._tails:
            logs, miss, found = partial(quantity.logs, self.problem.model), 1 - self.level, None
            if self.draws is not None:
                found = Tail(
                    self.draws, logs(self.draws.values[:, 0]), np.arange(len(self.draws.values)) % 2
                )
            elif not self._is_users and quantity.use.lot is None:
                found = tail.resolve(self.problem, logs, miss, self.seed)
            if found is None or (self.fit and not found.agrees_with(logs(self._chains), miss)):
                require_draws(len(self._chains), self.level)
                chains = (
                    self._chains.without("lot_effect") if quantity.use.lot is None else self._chains
                )
                found = Tail.of_chains(chains, logs)
            self._tails[quantity] = found
        return self._tails[quantity]

    def posterior_bound(self, quantity: Quantity) -> float:
        return float(quantity.shown(self.tail(quantity).quantile(1 - self.level)))

    def posterior_bound_and_error(self, quantity: Quantity) -> tuple[float, float]:
        draws, miss = self.tail(quantity), 1 - self.level
        error = quantity.shown_error(draws.quantile(miss), draws.error(miss))
        return self.posterior_bound(quantity), error

    @cached_property
    def has_chi_square(self) -> bool:
        return not self._is_users and chi_square.is_standard(self.problem.model, self._test)

    def chi_square(self, quantity: Quantity) -> ChiSquare:
        model = self.problem.model
        return ChiSquare(model, self._test, self.tail(quantity).draws if model.beliefs else None)

    def by_chi_square(self, quantity: Quantity) -> Calibrated:
        standard, (own, error) = self.chi_square(quantity), self.posterior_bound_and_error(quantity)
        bound = classical.by_chi_square(standard, quantity, self.level)
        error = error if standard.model.beliefs else 0.0
        return Calibrated(bound, own, 0, standard.in_words(), error, "chi_square")

    def _design(self, quantity: Quantity) -> Design | str:
        """How to run the test again, or why there is no need to."""
        model, data = self.problem.model, self.problem.data
        if self._is_users:
            raise CannotCalibrate(
                "a prior or terms of your own cannot be applied to simulated tests"
            )
        if model.beliefs:
            raise CannotCalibrate(
                "it is the posterior's, since it rests on the range that you gave"
            )
        if not data.failures:
            raise TooFewFailures("no unit failed")
        if quantity.use.lot is not None:
            raise CannotCalibrate("it is for one tested lot, and simulated tests have new lots")
        if data.failures >= many_failures(model):
            return (
                f"With {data.failures:,} failures calibration would change nothing, so none was "
                "done."
            )
        if data.units > _MOST_UNITS:
            raise CannotCalibrate(f"it would take simulated tests of over {_MOST_UNITS:,} units")
        design = Design.like(model, data)
        # What remains to a survivor does not just scale with life, unless the shape is known.
        scales = not (quantity.use.age and model.free_shape)
        if scales and model.bound_is_exact(design.schedule):
            assumed = "".join(f", taken as {each}" for each in design.schedule.assumed)
            return (
                f"The posterior's bound is exact for this model and test{assumed}, so nothing was "
                "simulated."
            )
        return design

    def _search(self, design: Design, quantity: Quantity) -> Search:
        if not 1 - HIGHEST_LEVEL - 1e-12 <= self.level <= HIGHEST_LEVEL:
            raise DataError(
                f"A `level` of {self.level} cannot be resolved: too few simulated tests fall "
                f"so far out. The highest that can be calibrated is `level={HIGHEST_LEVEL}`."
            )
        repeats = Repeats(design, self._test, quantity, self.level)
        return Search(repeats, self.tail(quantity), self.seed, self.executor)

    def _by_binomial(self, quantity: Quantity) -> float:
        return float(classical.binomial(self.problem.model, self._test, quantity, self.level)[0])

    def bound(self, quantity: Quantity, ceiling: float = np.inf) -> Calibrated:
        """One that is clearly above ``ceiling`` is left rough."""
        if self.has_chi_square:
            return self.by_chi_square(quantity)
        own, error = self.posterior_bound_and_error(quantity)
        try:
            if isinstance(design := self._design(quantity), str):
                return Calibrated(own, own, 0, design, error, "exact")
            title = f"Calibrating {quantity.label}, {self.problem.model.family.title}"
            with (
                tasks.progress(title, 1280, self.progressbar) as advance,
                np.errstate(divide="ignore"),
            ):
                search = replace(self._search(design, quantity), advance=advance)
                found = search.run(float(quantity.log_of(ceiling)))
        except TooFewFailures as reason:
            message = f"This is the binomial bound, which needs no lifetime, since {reason}."
            return Calibrated(self._by_binomial(quantity), own, 0, message, 0.0, "binomial")
        except CannotCalibrate as reason:
            return Calibrated(np.nan, own, 0, f"The bound cannot be calibrated: {reason}.", error)
        message = f"Calibrated on {found.tests:,} simulated runs of this test."
        if assumed := design.schedule.assumed:
            message += (
                " The plan does not say how the test ran, so it was taken as: "
                f"{'; '.join(assumed[:4])}."
            )
        error = quantity.shown_error(found.log, found.error)
        bound = float(quantity.shown(found.log))
        return Calibrated(bound, own, found.tests, message, error, "simulation")

    def exceeds(self, quantity: Quantity, truth: float) -> bool:
        """Whether `bound` is above a value. It takes the same turns, with a shortcut at the end."""
        if self.has_chi_square:
            return self.by_chi_square(quantity).bound > truth
        try:
            if not isinstance(design := self._design(quantity), str):
                with np.errstate(divide="ignore"):
                    return self._search(design, quantity).exceeds(float(quantity.log_of(truth)))
        except TooFewFailures:
            return self._by_binomial(quantity) > truth
        except CannotCalibrate:
            pass
        return self.posterior_bound(quantity) > truth


def require_draws(draws: int, level: float) -> None:
    """Refuse to read a bound at a very high level from a handful of draws beyond it."""
    beyond = min(level, 1 - level)
    if beyond < 1 - HIGHEST_LEVEL - 1e-12 and draws * beyond < _FEWEST_BEYOND - 1e-6:
        raise DataError(
            f"A `level` of {level} cannot be resolved: of {draws:,} draws, only about "
            f"{draws * beyond:.1g} lie beyond the bound. It takes {_FEWEST_BEYOND / beyond:,.0f} "
            f"in all; or give `level={HIGHEST_LEVEL}`."
        )


def with_lowest(
    quantities: Mapping[str, Quantity], found: Mapping[str, Calibrated]
) -> dict[str, Calibrated]:
    """Over open levels, the bare label holds the lowest of their bounds."""
    lowest: dict[str, Calibrated] = {}
    for label, quantity in quantities.items():
        if quantity.label not in lowest or found[label].bound < lowest[quantity.label].bound:
            lowest[quantity.label] = found[label]
    return lowest | dict(found)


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
    stress : float, mapping or Profile, optional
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

    from zoo.inference.record import Fit

    tasks.check_executor(executor)
    fit, seed = Fit(idata), arguments.seed(random_seed)
    use = Use.of(fit.model, stress, age)
    quantities = Quantity.each(
        use,
        arguments.distinct("fractions", fractions, arguments.probability),
        arguments.distinct("times", times, arguments.positive),
    )
    for caution in () if stress is None else curves.cautions(fit.model, fit.centre, use):
        warn(caution)
    calibration = Calibration(
        fit.problem, arguments.probability("level", level), seed, fit, executor, progressbar
    )
    found = with_lowest(
        quantities, {label: calibration.bound(one) for label, one in quantities.items()}
    )
    table = pd.DataFrame(list(map(vars, found.values())), list(found), _COLUMNS)
    table.attrs = {"random_seed": seed, "condition": str(use)}
    return table
