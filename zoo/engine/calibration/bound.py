"""The calibrated lower bound of any quantity, on one test."""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from zoo.engine import importance, tasks
from zoo.engine.calibration.quantity import CannotCalibrate, Quantity
from zoo.engine.calibration.repeats import Repeats, TooFewFailures
from zoo.engine.calibration.search import Search
from zoo.engine.calibration.tail import Tail, TailSampler
from zoo.engine.importance import Weighted
from zoo.engine.model import Design, Model
from zoo.engine.parameters import Values
from zoo.engine.problem import Problem
from zoo.errors import DataError
from zoo.messages import Message, Option

_MANY_FAILURES = 100
HIGHEST_LEVEL = 0.995
"""That simulation can resolve."""
_FEWEST_BEYOND = 10


def many_failures(model: Model) -> float:
    """With so many, the correction is lost in the bound's own noise. Groups are never so many."""
    return np.inf if model.latent else _MANY_FAILURES * len(model.parameters.labels)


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
class Calibration[M: Model, Q: Quantity]:
    """Of one model's bounds on one test. A kind of model may override `known` and `fallback`."""

    problem: Problem[M, Any]
    level: float
    seed: int
    chains: Values | None = None
    """The draws of NUTS, chain after chain, if there are any yet."""
    changed: bool = False
    """Whether a user added terms to the model that they were drawn from."""
    executor: Executor | None = None
    progressbar: tasks.Watcher = False
    draws: Weighted | None = None
    """The posterior, where a study has found it already."""
    _tails: dict[Q, Tail] = field(default_factory=dict, init=False)

    def of_another(self, model: M) -> Self:
        """That of another model of the same data."""
        problem = Problem(model, self.problem.data)
        return type(self)(
            problem, self.level, self.seed, None, False, self.executor, self.progressbar
        )

    @cached_property
    def test(self) -> Any:
        return self.problem.model.batch(self.problem.data)

    @cached_property
    def _chains(self) -> Values:
        if self.chains is not None:
            return self.chains
        draws, _ = importance.by_nuts(self.problem.model, self.test, 0, self.seed, chains=4)
        return draws.values[:, 0]

    @property
    def is_users(self) -> bool:
        return self.problem.model.prior_is_own or self.changed

    def tail(self, quantity: Q) -> Tail:
        if quantity not in self._tails:
            self._tails[quantity] = self._tail(quantity)
        return self._tails[quantity]

    def _tail(self, quantity: Q) -> Tail:
        """By importance sampling, which resolves a tail better, unless the chains disagree."""
        model, miss = self.problem.model, 1 - self.level
        logs = partial(quantity.logs, model)
        if self.draws is not None:
            halves = np.arange(len(self.draws.values)) % 2
            return Tail(self.draws, logs(self.draws.values[:, 0]), halves)
        if not (self.is_users or quantity.needs_latent):
            found = self._start and self._start.resolve(logs, miss)
            if found and (self.chains is None or found.agrees_with(logs(self.chains), miss)):
                return found
        require_draws(len(self._chains), self.level)
        if quantity.needs_latent:
            return Tail.of_chains(self._chains, logs)
        return Tail.of_chains(model.parameters.without_latent(self._chains), logs)

    def posterior_bound(self, quantity: Q) -> float:
        return float(quantity.shown(self.tail(quantity).quantile(1 - self.level)))

    def posterior_bound_and_error(self, quantity: Q) -> tuple[float, float]:
        draws, miss = self.tail(quantity), 1 - self.level
        error = quantity.shown_error(draws.quantile(miss), draws.error(miss))
        return self.posterior_bound(quantity), error

    def as_posterior(self, quantity: Q, message: str) -> Calibrated:
        """For a posterior's bound that holds at its rate as it is."""
        own, error = self.posterior_bound_and_error(quantity)
        return Calibrated(own, own, 0, message, error, "exact")

    def require_objective(self) -> None:
        if self.is_users:
            raise CannotCalibrate(
                "a prior or terms of your own cannot be applied to simulated tests"
            )

    def known(self, quantity: Q) -> Calibrated | None:
        """The bound, if it needs no simulation. It raises CannotCalibrate if none would serve."""
        self.require_objective()
        if (failures := int(self.test.events()[0])) >= many_failures(self.problem.model):
            why = f"With {failures:,} failures calibration would change nothing, so none was done."
            return self.as_posterior(quantity, why)
        return None

    def fallback(self, quantity: Q, reason: TooFewFailures) -> Calibrated:
        """For a test that is hardly ever repeated with enough failures."""
        return self._uncalibrated(quantity, reason)

    def _uncalibrated(self, quantity: Q, reason: CannotCalibrate) -> Calibrated:
        own, error = self.posterior_bound_and_error(quantity)
        return Calibrated(np.nan, own, 0, f"The bound cannot be calibrated: {reason}.", error)

    @cached_property
    def design(self) -> Design:
        return self.problem.model.design(self.problem.data)

    def title(self, quantity: Q) -> str:
        """Of its bar of progress."""
        return "Calibrating"

    def _search(self, quantity: Q) -> Search:
        if not 1 - HIGHEST_LEVEL - 1e-12 <= self.level <= HIGHEST_LEVEL:
            raise DataError(
                Message(
                    f"A `level` of {self.level} cannot be resolved: too few simulated tests fall "
                    "so far out. The highest that can be calibrated is ",
                    Option("level", HIGHEST_LEVEL),
                    ".",
                )
            )
        return Search(self._repeats, quantity, self.tail(quantity), self.executor)

    @cached_property
    def _repeats(self) -> Repeats:
        return Repeats(self.design, self.test, self.level, self.seed, self._centre)

    @property
    def _centre(self) -> Values:
        """The posterior's, which is the same whatever quantities are asked for."""
        draws = self.draws or (self._start.draws if self._start else None)
        if draws is None:
            draws = Weighted.equally(self.problem.model.parameters.without_latent(self._chains))
        return draws.mean()

    @cached_property
    def _start(self) -> TailSampler | None:
        return TailSampler.of(self.problem, self.seed)

    def bound(self, quantity: Q, ceiling: float = np.inf, weight: float = 1.0) -> Calibrated:
        """It is left rough if it is clearly above ``ceiling``, or has little ``weight``."""
        try:
            if known := self.known(quantity):
                return known
            with tasks.progress(self.title(quantity), 256, self.progressbar) as advance:
                search = replace(self._search(quantity), advance=advance)
                found = search.run(float(quantity.log_of(ceiling)), weight)
        except TooFewFailures as reason:
            return self.fallback(quantity, reason)
        except CannotCalibrate as reason:
            return self._uncalibrated(quantity, reason)
        message = f"Calibrated on {found.tests:,} simulated runs of this test."
        if assumed := self.design.assumed:
            message += (
                " The plan does not say how the test ran, so it was taken as: "
                f"{'; '.join(assumed[:4])}."
            )
        bound, error = quantity.shown(found.log), quantity.shown_error(found.log, found.error)
        own = self.posterior_bound(quantity)
        return Calibrated(float(bound), own, found.tests, message, error, "simulation")

    def exceeds(self, quantity: Q, truth: float) -> bool:
        """Whether `bound` is above a value. It takes the same turns, with a shortcut at the end."""
        try:
            if known := self.known(quantity):
                return known.bound > truth
            return self._search(quantity).exceeds(float(quantity.log_of(truth)))
        except TooFewFailures as reason:
            return self.fallback(quantity, reason).bound > truth
        except CannotCalibrate:
            return self.posterior_bound(quantity) > truth


def require_draws(draws: int, level: float) -> None:
    """Refuse to read a bound at a very high level from a handful of draws beyond it."""
    beyond = min(level, 1 - level)
    if beyond < 1 - HIGHEST_LEVEL - 1e-12 and draws * beyond < _FEWEST_BEYOND - 1e-6:
        raise DataError(
            Message(
                f"A `level` of {level} cannot be resolved: of {draws:,} draws, only about "
                f"{draws * beyond:.1g} lie beyond the bound. It takes "
                f"{_FEWEST_BEYOND / beyond:,.0f} in all; or give ",
                Option("level", HIGHEST_LEVEL),
                ".",
            )
        )
