"""The verb `assess`."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from zoo import arguments
from zoo.analysis.planning import precision
from zoo.analysis.planning import values as planning
from zoo.analysis.studies.simulate import Scenario
from zoo.engine import importance, tasks
from zoo.engine.numerics.figures import b_name
from zoo.errors import DataError
from zoo.models.common import life
from zoo.models.common.life import Life
from zoo.models.lives.simulation import LifeDesign
from zoo.observations import plan as plans
from zoo.observations.censoring import TypeI
from zoo.observations.plan import Plan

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
    contrast_sd : dict
        By factor, the large-sample sd of the log ratio of a level's B-life to the reference's.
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
    contrast_sd: dict[str, float] = field(default_factory=dict)

    def units_to_tell_apart(
        self, ratio: float, factor: str | None = None, *, level: float = 0.95, power: float = 0.8
    ) -> int:
        """The fewest units, shared as here, that show a true ratio of lives to differ from 1.

        With chance ``power``, the two-sided interval of `zoo.contrast` then leaves out 1.
        """
        if not self.contrast_sd:
            raise DataError(
                "Telling designs apart needs `factors` in the plan, and in the `formula`."
            )
        sd = self.contrast_sd[
            arguments.choice("factor", factor or next(iter(self.contrast_sd)), self.contrast_sd)
        ]
        if arguments.positive("ratio", ratio) == 1 or not np.isfinite(sd):
            raise DataError(
                "No number of units would do: `ratio` is 1, or the plan cannot tell it."
            )
        z = special.ndtri(arguments.tails("level", level)[1]) + special.ndtri(
            arguments.probability("power", power)
        )
        return max(1, math.ceil((self.plan.total_units or 0) * (z * sd / np.log(ratio)) ** 2))

    def units_for(self, factor: float, level: float = 0.95, sides: int = 2) -> int:
        """The fewest units, shared as here, that put the bounds within a factor of the estimate."""
        if arguments.number("factor", factor) <= 1:
            raise DataError(
                "`factor` is the ratio of the estimate to its bound, and must be above 1; not "
                f"{factor:g}."
            )
        if np.isnan(self.sd):
            raise DataError("A threshold has no large-sample sd. Try plans of several sizes.")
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
class Criteria:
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
    ) -> "Criteria":
        tasks.check_executor(executor)
        return cls(
            arguments.probability("fraction", fraction),
            arguments.probability("level", level),
            arguments.whole("replicates", replicates, 0, _MOST_REPLICATES),
            arguments.seed(seed),
            executor,
            progressbar,
        )

    def assess(self, scenario: Scenario) -> Assessment:
        found = precision.of_plan(scenario, self.fraction)
        assessment = Assessment(
            scenario.model.plan,
            self.fraction,
            found.failures,
            found.sd,
            self._simulated(scenario) if self.replicates else None,
            (
                *_notes(scenario, found.sd, found.failures),
                *_on_lots(scenario, found.sd, self.fraction),
            ),
            contrast_sd=found.contrast_sd,
        )
        apart = [
            f"To tell levels of {name} apart, with 80% power, takes "
            f"{assessment.units_to_tell_apart(1.5, name):,} units if their lives differ by a ratio "
            f"of 1.5, and {assessment.units_to_tell_apart(2, name):,} for 2."
            for name, sd in found.contrast_sd.items()
            if np.isfinite(sd)
        ]
        return replace(assessment, notes=(*assessment.notes, *apart))

    def _simulated(self, scenario: Scenario) -> "pd.Series":
        import pandas as pd

        design = scenario.design
        size, parts = min(_TASK, design.block), []
        work = [
            (
                design,
                scenario,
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
    design: LifeDesign, scenario: Scenario, numbers: range, fraction: float, level: float, seed: int
) -> np.ndarray:
    """The log of each test's estimate, and lower bound, over the truth; NaN with no answer."""
    model, rng = design.model, np.random.default_rng([seed, numbers.start])
    truths = scenario.draws[np.array(numbers) % len(scenario.draws)]
    tests = design.run(truths, len(numbers), rng)
    usable, found = np.flatnonzero(model.fittable(tests)), np.full((2, len(tests)), np.nan)
    seeds, points = (
        rng.integers(2**31, size=len(usable)).tolist(),
        0 if model.prior_is_own else _POINTS,
    )
    for which, draws, _ in (
        importance.posteriors(model, tests[usable], seeds, truths[usable], points)
        if len(usable)
        else ()
    ):
        with np.errstate(all="ignore"):
            found[:, usable[which]] = draws.quantiles(
                Life.of(model, draws.values).log_b_life(fraction), [0.5, 1 - level]
            )
    return found - Life.of(model, truths).log_b_life(fraction)


def _notes(scenario: Scenario, sd: float, failures: np.ndarray) -> list[str]:
    model, notes = scenario.model, []
    if np.isnan(sd):
        notes.append(
            "A threshold has no large-sample sd, so judge this plan by its simulated tests."
        )
    elif not np.isfinite(sd):
        notes.append("This plan cannot tell the parameters apart.")
    if (links := model.clock.links) and not model.clock.has_ramps:
        pieces = model.clock.pieces
        tested = (
            pieces.first[..., : len(links)].reshape(-1, len(links))
            if pieces
            else plans.levels(model.plan)
        )
        if len(np.unique(tested, axis=0)) <= len(links) + 1:
            notes.append("This plan cannot check its own link: that takes a further stress level.")
    if len(failures) > 1 and failures.min() < 3:
        notes.append(
            f"One step or group expects only {failures.min():.1f} failures, so the large-sample "
            "sd is hopeful."
        )
    return notes


def _on_lots(scenario: Scenario, sd: float, fraction: float) -> list[str]:
    """What twice the units buy in the same lots, and in twice as many."""
    plan = scenario.model.plan
    if not (scenario.model.latent and plan.lots and np.isfinite(sd)):
        return []
    if plan.entries or not isinstance(plan.censoring, TypeI | None):
        return []
    larger = replace(plan, units=(2 * plans.group_units(plan)).tolist())
    same = precision.of_plan(scenario.under(larger), fraction).sd
    return [
        f"Twice the units from the same {plan.lots} lots would bring the sd from {sd:.3g} to "
        f"{same:.3g}; from {2 * plan.lots} lots, to {sd / np.sqrt(2):.3g}. A count of the "
        "units needed takes the lots to grow in number with them."
    ]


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
    criteria = Criteria.of(fraction, level, replicates, random_seed, executor, progressbar)
    return criteria.assess(planning.scenario(factory, plan, truth, factory_keywords))
