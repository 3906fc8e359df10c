"""The verb `assess`."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from zoo import arguments
from zoo.core import life
from zoo.core.simulation import Rig
from zoo.errors import DataError
from zoo.inference import batch
from zoo.lifedata import plan as plans
from zoo.lifedata.plan import Plan
from zoo.lifedata.schedule import Schedule
from zoo.numerics.figures import b_name
from zoo.planning import precision
from zoo.planning.values import Guess
from zoo.studies import tasks

if TYPE_CHECKING:
    import pandas as pd

_TASK, _POINTS, _MOST_REPLICATES = 250, 512, 10**7


@dataclass(frozen=True)
class Assessment:
    """What a plan can be expected to give.

    Attributes
    ----------
    plan : Plan
    fraction : float
        Of the B-life that is judged, at use conditions.
    expected_failures : numpy.ndarray
        In each step or group.
    sd : float
        The large-sample standard deviation of the log B-life, which is hopeful in a small test.
    simulated : pandas.Series or None
        Over simulated tests: ``no_answer``, the share that would be refused; ``bound_ratio``, the
        median of the posterior's lower bound over its estimate; ``holds``, the share in which
        that bound holds; the ``sd`` of the log estimate, from its quartiles; and ``replicates``.
    notes : tuple of str
    constant : Assessment or None
        From `zoo.best_plan` with steps: the best constant-stress plan of the same size.
    """

    plan: Plan
    fraction: float
    expected_failures: np.ndarray
    sd: float
    simulated: "pd.Series | None"
    notes: tuple[str, ...]
    constant: "Assessment | None" = None
    sweep: Callable[[], tuple[str, np.ndarray, np.ndarray, float]] | None = field(
        default=None, compare=False
    )

    def units_for(self, factor: float, level: float = 0.95, sides: int = 2) -> int:
        """The fewest units, shared as here, that put the bounds within a factor of the estimate."""
        if arguments.number("factor", factor) <= 1:
            raise DataError(
                "`factor` is the ratio of the estimate to its bound, and must be above 1; not "
                f"{factor:g}."
            )
        if not np.isfinite(self.sd):
            raise DataError(
                "No number of units would do: this plan cannot tell the parameters apart."
            )
        z = special.ndtri(
            1 - (1 - arguments.probability("level", level)) / arguments.whole("sides", sides, 1, 2)
        )
        return max(
            1, math.ceil((self.plan.total_units or 0) * (z * self.sd / np.log(factor)) ** 2 - 1e-9)
        )

    def __repr__(self) -> str:
        failures = ", ".join(f"{each:.1f}" for each in self.expected_failures)
        lines = [
            repr(self.plan),
            f"Expected failures: {failures}",
            f"Large-sample sd of log {b_name(self.fraction)}: {self.sd:.4g}",
        ]
        if self.simulated is not None:
            lines.append(
                "Simulated: "
                + ", ".join(f"{name} {value:.4g}" for name, value in self.simulated.items())
            )
        return "\n".join([*lines, *self.notes])


@dataclass(frozen=True)
class Judging:
    """The arguments that say how a plan is judged."""

    fraction: float
    level: float
    replicates: int
    seed: int
    executor: Executor | None
    progressbar: bool

    @classmethod
    def of(
        cls, fraction: Any, level: Any, replicates: Any, seed: Any, executor: Any, progressbar: bool
    ) -> "Judging":
        tasks.check_executor(executor)
        return cls(
            arguments.probability("fraction", fraction),
            arguments.probability("level", level),
            arguments.whole("replicates", replicates, 0, _MOST_REPLICATES),
            arguments.seed(seed),
            executor,
            progressbar,
        )

    def assess(self, guess: Guess) -> Assessment:
        sd, failures = precision.of_plan(guess, self.fraction)
        simulated = self._simulated(guess) if self.replicates else None
        return Assessment(
            guess.model.plan,
            self.fraction,
            failures,
            sd,
            simulated,
            tuple(_notes(guess, sd, failures)),
        )

    def _simulated(self, guess: Guess) -> "pd.Series":
        import pandas as pd

        rig = Rig(guess.model, Schedule.of_plan(guess.model.plan), guess.masking)
        size, parts = min(_TASK, rig.block), []
        work = [
            (
                rig,
                guess,
                range(at, min(at + size, self.replicates)),
                self.fraction,
                self.level,
                self.seed,
            )
            for at in range(0, self.replicates, size)
        ]
        with tasks.progress("Simulating", self.replicates, self.progressbar) as advance:
            for each in tasks.in_order(_errors, work, self.executor):
                parts.append(each)
                advance(each.shape[1])
        every = np.hstack(parts)
        estimate, bound = every[:, ~np.isnan(every[0])]
        found = {"no_answer": 1 - len(bound) / self.replicates} | dict.fromkeys(
            ("bound_ratio", "holds", "sd"), np.nan
        )
        if len(bound):
            with np.errstate(invalid="ignore"):
                found["bound_ratio"] = float(np.exp(np.nanmedian(bound - estimate)))
                found["holds"] = float((bound <= 0).mean())
                found["sd"] = float(
                    np.ptp(life.quantiles(estimate, [0.25, 0.75])) / (2 * special.ndtri(0.75))
                )
        return pd.Series(found | {"replicates": self.replicates})


def _errors(
    rig: Rig, guess: Guess, numbers: range, fraction: float, level: float, seed: int
) -> np.ndarray:
    """The log of each test's estimate, and lower bound, over the truth; NaN with no answer."""
    model, hazard, rng = (
        rig.model,
        -np.log1p([-fraction]),
        np.random.default_rng([seed, numbers.start]),
    )
    truths = guess.lives[np.array(numbers) % len(guess.lives.log_scale)]
    tests = rig.run(truths, len(numbers), rng)
    usable, found = np.flatnonzero(model.fittable(tests)), np.full((2, len(tests)), np.nan)
    seeds, points = (
        rng.integers(2**31, size=len(usable)).tolist(),
        0 if model.prior_is_own else _POINTS,
    )
    for which, draws, _ in (
        batch.posteriors(model, tests[usable], seeds, truths[usable], points) if len(usable) else ()
    ):
        with np.errstate(all="ignore"):
            found[:, usable[which]] = draws.quantiles(
                life.log_system_life(model.family, draws.lives, hazard)[..., 0], [0.5, 1 - level]
            )
    return found - life.log_system_life(model.family, truths, hazard)[:, 0]


def _notes(guess: Guess, sd: float, failures: np.ndarray) -> list[str]:
    model, notes = guess.model, []
    if not np.isfinite(sd):
        notes.append("This plan cannot tell the parameters apart.")
    if (links := model.clock.links) and not model.clock.has_ramps:
        pieces = model.clock.pieces
        tested = pieces.first.reshape(-1, len(links)) if pieces else plans.levels(model.plan)
        if len(np.unique(tested, axis=0)) <= len(links) + 1:
            notes.append("This plan cannot check its own link: that takes a further stress level.")
    if len(failures) > 1 and failures.min() < 3:
        notes.append(
            f"One step or group expects only {failures.min():.1f} failures, so the large-sample "
            "sd is hopeful."
        )
    return notes


def assess(
    factory: Callable[..., Any],
    plan: Plan,
    truth: Any,
    *,
    fraction: float = 0.1,
    level: float = 0.95,
    replicates: int = 1000,
    random_seed: int | np.random.Generator | None = None,
    executor: Executor | None = None,
    progressbar: bool = True,
    **factory_keywords: Any,
) -> Assessment:
    """What a test plan can be expected to tell of a B-life at use conditions.

    Parameters
    ----------
    factory, plan
        As in `zoo.simulate`.
    truth : dict or xarray.DataTree
        Planning values, as in `zoo.simulate`; or an earlier fit, over whose posterior the results
        are averaged and whose keywords are the defaults.
    fraction : float
        Of the B-life.
    level : float
        Of the one-sided lower bound in the simulated tests.
    replicates : int
        How many tests to simulate; 0 for none.
    random_seed, executor, progressbar, **factory_keywords
        As in `zoo.coverage`.

    Returns
    -------
    Assessment
        With ``plan``, ``expected_failures``, ``sd``, ``units_for``, ``simulated`` and ``notes``.

    Examples
    --------
    >>> import zoo
    >>> plan = zoo.Plan(units=100, censoring=zoo.TypeI(600))
    >>> found = zoo.assess(zoo.accelerated_life, plan, {"shape": 2, "scale": 1000}, replicates=0)
    >>> found.units_for(1.3, level=0.9)
    72
    """
    judging = Judging.of(fraction, level, replicates, random_seed, executor, progressbar)
    return judging.assess(Guess.of(factory, plan, truth, factory_keywords))
