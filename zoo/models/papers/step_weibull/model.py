"""The factory of the Weibull model with a known acceleration factor."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from zoo import arguments
from zoo.engine.backend import Array, Backend, Table, Tables
from zoo.engine.model import Keywords, Rule
from zoo.engine.numerics.marginals import Marginal
from zoo.engine.numerics.quadrature import Accuracy
from zoo.engine.parameters import Axis, Parameter, ParameterSet, Values
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.ageing import Prior
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.regression.clock import Clock
from zoo.models.common.regression.roles import Role
from zoo.models.common.regression.setting import Setting
from zoo.models.factory import factory, make
from zoo.models.papers.paper import PaperModel
from zoo.models.papers.step_weibull import closed_form, priors
from zoo.observations.batch import Batch
from zoo.observations.censoring import AdaptiveProgressive
from zoo.observations.data import LifeData
from zoo.observations.schedule import Schedule

if TYPE_CHECKING:
    import pymc as pm


class StepWeibull(PaperModel):
    name = "step_weibull"
    title = "Weibull life, at one stress or with a known acceleration (2016)"
    priors = tuple(priors.NAMED)
    lifetime = FAMILIES["weibull"]
    has_closed_form = True

    def __init__(
        self,
        setting: Setting,
        *,
        prior: Prior | None = None,
        acceleration: float | Sequence[float] | None = None,
    ) -> None:
        plan, given = setting.plan, () if acceleration is None else acceleration
        factors = arguments.several("acceleration", given, arguments.positive)
        if not plan.change_times and factors == (1,):
            factors = ()
        if factors and not plan.change_times:
            raise DataError("`acceleration` needs the plan's `change_times`, to say when it began.")
        if len(factors) != len(plan.change_times):
            raise DataError(
                Message(
                    f"`acceleration` needs the known factor for each of `change_times` "
                    f"({len(plan.change_times)}), and has {len(factors)}. To estimate the "
                    "factors, use ",
                    Option("model", "accelerated_life"),
                    ".",
                )
            )
        super().__init__(setting, prior, acceleration=list(factors) or None)
        self.factors = factors
        known = Parameter(
            "acceleration",
            "Acceleration at a change",
            role=Role.ACCELERATION,
            axes=(Axis(), Axis("change", tuple(range(1, plan.steps)))),
            ordered=(False,) * len(factors),
            known=tuple(enumerate(factors)),
        )
        self.clock = Clock.of_steps(plan, known) if factors else Clock(plan)
        self.parameters = ParameterSet((*self.lifetime.parameters, *self.clock.speed.parameters))

    def general_keywords(self) -> Keywords:
        known = {f"acceleration[{at}]": factor for at, factor in enumerate(self.factors, 1)}
        return super().general_keywords() | ({"known": known} if known else {})

    def effective_units(self, tests: Batch) -> np.ndarray:
        """The paper's A: the units on test, except as its Theorem 5 has it."""
        units, failures, scheme = tests.count.sum(1), tests.failures(), self.plan.censoring
        if not isinstance(scheme, AdaptiveProgressive) or any(f != 1 for f in self.factors):
            return units.astype(float)
        early = tests.failures(tests.time < scheme.ideal_time)
        return np.where(early < failures, failures * (1 + (units - failures) / (early + 1)), units)

    def prior_table(self, tests: Batch) -> Table:
        return {"units": self.effective_units(tests), "failures": tests.failures().astype(float)}

    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        prior = priors.NAMED[self.prior_name]
        return prior(xp, values.log_scale[..., 0], values.log_shape[..., 0], tables["prior"])

    def prior_zero(self, data: LifeData) -> tuple[Parameter, float] | None:
        if self.prior != "zhang_shi":
            return None
        # psi is linear in 1 / shape.
        counts = self.prior_table(Batch.of(data))
        limit, at_one = priors.psi(np.array([np.inf, 1]), counts["units"], counts["failures"])
        if not (limit < 0 < at_one - limit and self.family.shape):
            return None
        return self.family.shape, float(np.log(1 - at_one / limit))

    def bound_is_exact(self, schedule: Schedule) -> bool:
        return self.prior == "reference" and schedule.ends_by_failures

    def guide(self) -> Self:
        # The zero of psi splits the posterior in two, and neither half's mode is its centre.
        return self.but(prior="jeffreys") if self.prior == "zhang_shi" else super().guide()

    def closed_form(
        self, tests: Batch, fractions: tuple[float, ...], accuracy: Accuracy
    ) -> Mapping[str, Marginal]:
        posterior = closed_form.Posterior(
            tests, self.factors, self.prior_name, self.effective_units(tests), accuracy
        )
        lives = {f"b_life[{f}]": posterior.life(-np.log1p(-f)) for f in fractions}
        return {"shape": posterior.shape(), "scale": posterior.life(1.0)} | lives

    def rules(self, tests: Batch) -> Iterator[Rule]:
        failures = tests.failures()
        yield failures == 0, "No unit failed, so nothing bounds life from above."
        yield (
            tests.failures(tests.time < tests.time.max(1, keepdims=True)) == 0,
            "No failure came before the longest time on test, so nothing bounds the shape.",
        )
        yield (
            tests.failures(tests.alive > 0) == 0,
            "The table does not say when any unit failed, so nothing bounds the shape.",
        )
        if self.prior == "reference":
            yield (
                failures < 2,
                "The reference prior needs two failures, and there is one.",
            )

    def cautions(self, data: LifeData) -> Iterator[str]:
        yield from super().cautions(data)
        if data.failures == 1:
            yield "One failure says almost nothing of the shape, so the prior decides the answer."


@factory(StepWeibull)
def step_weibull(
    data: LifeData,
    *,
    prior: Prior = "reference",
    acceleration: float | Sequence[float] | None = None,
) -> "pm.Model":
    """Weibull life, at one stress or with a known acceleration (Zhang and Shi, 2016).

    ::

        (shape, scale) ~ prior
        life           ~ Weibull(shape, scale)
        time           = life                                    if life <= change_time
                       = change_time + (life - change_time) / acceleration    otherwise

    Parameters
    ----------
    data : LifeData
        With no change time in its plan, this is the plain censored Weibull model.
    prior : {"reference", "jeffreys", "zhang_shi"} or callable
        A callable takes a dict of ``shape`` and ``scale`` and returns their log density.
    acceleration : float or sequence of float, optional
        The known factor by which each change of stress multiplies the speed of ageing.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.step_weibull(zoo.load("insulating_fluid"))
    >>> round(zoo.mle(model).table.loc["shape", "estimate"].item(), 4)
    0.9743
    """
    return make(StepWeibull, data, prior=prior, acceleration=acceleration)
