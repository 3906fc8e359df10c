"""The factories of the two exponential step-stress models."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from zoo import arguments
from zoo.engine.backend import Array, Backend, Tables
from zoo.engine.model import Keywords, Rule
from zoo.engine.numerics.marginals import Marginal, reciprocal
from zoo.engine.numerics.quadrature import Accuracy
from zoo.engine.parameters import Axis, Parameter, ParameterSet, Values, Variables, labels
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.ageing import Prior
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.regression.clock import Clock
from zoo.models.common.regression.roles import Role
from zoo.models.common.regression.setting import Setting
from zoo.models.factory import factory, make
from zoo.models.lives.flaws import Flaw
from zoo.models.papers.paper import PaperModel
from zoo.models.papers.step_exponential import closed_form, priors
from zoo.models.papers.step_exponential.priors import ExponentPrior
from zoo.observations.batch import Batch
from zoo.observations.data import LifeData

if TYPE_CHECKING:
    import pymc as pm

# The 5% point of the likelihood-ratio statistic with one degree of freedom.
_CLEAR_EVIDENCE = 3.84


class MultiStepExponential(PaperModel):
    name = "multi_step_exponential"
    title = "Exponential life, stress raised any number of times (2009)"
    priors = tuple(priors.NAMED)
    lifetime = FAMILIES["exponential"]
    has_closed_form = True
    tampering_dims: tuple[str, ...] = ("change",)

    def __init__(
        self, setting: Setting, *, prior: Prior | ExponentPrior | None = None, ordered: bool = True
    ) -> None:
        self.ordered = arguments.flag("ordered", ordered)
        family, plan = priors.parse(prior), setting.plan
        named = None if family or isinstance(prior, ExponentPrior) else prior
        super().__init__(setting, named, ordered=self.ordered)
        if not plan.change_times:
            raise DataError(
                Message(
                    f"{self.name} needs the plan's `change_times`. For a test at one stress use ",
                    Option("model", "accelerated_life"),
                    " with ",
                    Option("lifetime", "exponential"),
                    ".",
                )
            )
        if plan.steps > 2 and (family or not self.tampering_dims):
            raise DataError(
                Message(
                    f"{family or self.name} is for one change of stress, and `change_times` has "
                    f"{plan.steps - 1}. Use ",
                    Option("model", "multi_step_exponential"),
                    " with a named prior.",
                )
            )
        if family:
            self.prior = str(family)
        changes = Axis("change", tuple(range(1, plan.steps))) if self.tampering_dims else Axis()
        tampering = Parameter(
            "tampering",
            "Failure rate before a change, over that after",
            role=Role.ACCELERATION,
            axes=(Axis(), changes),
            ordered=(self.ordered,) * (plan.steps - 1),
            sign=-1,
        )
        self.clock = Clock.of_steps(plan, tampering)
        self.parameters = ParameterSet((*self.lifetime.parameters, tampering))

    def general_keywords(self) -> Keywords:
        return super().general_keywords() | ({} if self.ordered else {"ordered": False})

    def _log_rates(self, xp: Backend, values: Values) -> Array:
        return values.log_rate - xp.running(values.log_tampering[..., 0, :])

    def derived(self, xp: Backend, values: Values) -> Variables:
        if not self.tampering_dims:
            return {}
        return {"step_rate": (("step",), xp.exp(self._log_rates(xp, values)))}

    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        log_w, log_tampering, plan = (
            self._log_rates(xp, values),
            values.log_tampering[..., 0, :],
            self.plan,
        )
        if family := priors.parse(self.prior):
            change = plan.change_times[0]
            return priors.family(xp, family, log_w[..., 0], log_tampering[..., 0], change)
        length = np.diff([0, *plan.change_times, *filter(None, [plan.end_time])])
        # The Jacobian from (rate, tampering) to the step rates.
        log_jacobian = (log_w[..., 1:] - log_tampering).sum(-1)
        return priors.NAMED[self.prior_name](xp, log_w, length, plan.steps - 1) + log_jacobian

    def closed_form(
        self, tests: Batch, fractions: tuple[float, ...], accuracy: Accuracy
    ) -> Mapping[str, Marginal]:
        rates, ratios = closed_form.marginals(tests, self.prior_name, self.ordered, accuracy)
        found = {"rate": rates[0]}
        found.update(
            zip(labels("tampering", self.tampering_dims, self.coords), ratios, strict=True)
        )
        if self.tampering_dims:
            found.update(zip(labels("step_rate", ("step",), self.coords), rates, strict=True))
        return found | {f"b_life[{f}]": reciprocal(rates[0], -np.log1p(-f)) for f in fractions}

    def rules(self, tests: Batch) -> Iterator[Rule]:
        last = self.plan.change_times[-1]
        yield (
            tests.time.max(1) <= last,
            Flaw(
                f"No unit was on test after the change at {last:g}, so nothing bounds the last "
                "step's rate. Leave that change out of `change_times`."
            ),
        )
        # As a rate falls to zero, the density of its log falls with this slope.
        slopes = closed_form.Factors.of(tests, self.prior_name).slopes
        if priors.parse(self.prior):
            yield (
                ((slopes.cumsum(1) if self.ordered else slopes) <= 0).any(1),
                f"The prior {self.prior} piles up at a rate of zero, and there are too few "
                "failures to outweigh it.",
            )
        elif not self.ordered:
            yield (
                slopes[:, -1] <= 0,
                "No unit failed in the last step, so its rate may be as near zero as you like. "
                "If the test stopped at a fixed time, give `end_time`.",
            )

    def cautions(self, data: LifeData) -> Iterator[str]:
        yield from super().cautions(data)
        tests = Batch.of(data)
        failures, exposure = tests.step_failures()[0], closed_form.exposure(tests)[0]
        if not failures[0]:
            yield (
                "No unit failed in the first step, so the prior decides much of the answer about "
                "life there. Compare the priors before you rely on it."
            )
        if len(empty := np.flatnonzero(failures[1:] == 0) + 2):
            yield (
                f"No unit failed in step {', '.join(map(str, empty))}, so the prior decides much "
                "of the rate there."
            )
        for step in range(1, self.plan.steps if self.ordered and exposure.all() else 0):
            m, t = failures[step - 1 : step + 1], exposure[step - 1 : step + 1]
            evidence = 2 * special.rel_entr(m, m.sum() * t / t.sum()).sum()
            if m[0] * t[1] > m[1] * t[0] and evidence > _CLEAR_EVIDENCE:
                yield (
                    Message(
                        f"Units failed clearly faster in step {step} than in step {step + 1}, "
                        "against the order that the model assumes. Check `change_times`, or use ",
                        Option("ordered", False),
                        ".",
                    )
                )

    def no_maximum(self, data: LifeData) -> str | None:
        for step in np.flatnonzero(Batch.of(data).step_failures()[0] == 0):
            names = labels("tampering", self.tampering_dims, self.coords)
            runs = "rate falls to 0" if step == 0 else f"{names[step - 1]} runs to its upper limit"
            return f"no unit failed in step {step + 1}, so {runs}"
        return None


class SimpleStepExponential(MultiStepExponential):
    name = "simple_step_exponential"
    title = "Exponential life, stress raised once (2006)"
    tampering_dims = ()


@factory(SimpleStepExponential)
def simple_step_exponential(
    data: LifeData, *, prior: Prior | ExponentPrior = "reference", ordered: bool = True
) -> "pm.Model":
    """Exponential life with one rise in stress (Kim, Lee and Kang, 2006).

    ::

        (rate, tampering) ~ prior
        life              ~ Exponential(rate)
        time              = life                                 if life <= change_time
                          = change_time + tampering * (life - change_time)    otherwise

    Parameters
    ----------
    data : LifeData
        Its plan has one change time.
    prior : {"reference", "jeffreys", "matching"}, ExponentPrior or callable
        A callable takes a dict of ``rate`` and ``tampering`` and returns their log density.
    ordered : bool
        Whether ``tampering`` is below 1, so that more stress means shorter life.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.simple_step_exponential(zoo.load("artificial"))
    >>> round(zoo.exact(model)["rate"].mean(), 3)
    1.537
    """
    return make(SimpleStepExponential, data, prior=prior, ordered=ordered)


@factory(MultiStepExponential)
def multi_step_exponential(
    data: LifeData, *, prior: Prior | ExponentPrior = "reference", ordered: bool = True
) -> "pm.Model":
    """Exponential life with any number of rises in stress (Kim, Kang and Lee, 2009).

    ::

        (rate, tampering) ~ prior
        step_rate[1]      = rate
        step_rate[l + 1]  = step_rate[l] / tampering[l]
        time              ~ PiecewiseExponential(step_rate, change_times)

    Parameters
    ----------
    data : LifeData
        Its plan has the change times.
    prior : {"reference", "jeffreys", "matching"} or callable
        A callable takes a dict of ``rate`` and ``tampering`` and returns their log density.
    ordered : bool
        Whether every ``tampering`` is below 1, so that the rate rises at each step.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.multi_step_exponential(zoo.load("proschan_step_stress"))
    >>> round(zoo.exact(model)["rate"].mean(), 5)
    0.01239
    """
    return make(MultiStepExponential, data, prior=prior, ordered=ordered)
