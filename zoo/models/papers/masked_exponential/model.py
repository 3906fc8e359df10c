"""The factory of the model with two exponential components and masked causes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from zoo import arguments
from zoo.engine.backend import Array, Backend, Tables
from zoo.engine.model import Rule
from zoo.engine.numerics.marginals import Marginal
from zoo.engine.numerics.quadrature import Accuracy
from zoo.engine.parameters import Axis, Parameter, ParameterSet, Values, Variables
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.ageing import Prior
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.lifetimes.series import Series
from zoo.models.common.regression.clock import Clock
from zoo.models.common.regression.roles import CAUSE, Role
from zoo.models.common.regression.setting import Setting
from zoo.models.factory import factory, make
from zoo.models.lives.flaws import Flaw
from zoo.models.lives.model import component_labels
from zoo.models.papers.masked_exponential import closed_form, finite_sum, priors
from zoo.models.papers.paper import PaperModel
from zoo.observations.batch import Batch
from zoo.observations.data import LifeData
from zoo.observations.schedule import Schedule

if TYPE_CHECKING:
    import pymc as pm

_NOT_IDENTIFIABLE = (
    "With a masking probability for each cause the model is not identifiable (the paper's "
    "Theorem 2.1): no amount of data tells how the masked failures divide between the causes"
)


class MaskedExponential(PaperModel):
    name = "masked_exponential"
    title = "Two exponential causes, some failures masked (Xu, Tang and Sun)"
    priors = tuple(priors.NAMED)

    def __init__(
        self,
        setting: Setting,
        *,
        prior: Prior | None = None,
        components: Sequence[str] | int = 2,
        symmetric: bool = True,
    ) -> None:
        self.components = component_labels(components)
        self.symmetric = self.has_closed_form = arguments.flag("symmetric", symmetric)
        super().__init__(setting, prior, components=list(self.components), symmetric=self.symmetric)
        if len(self.components) != 2:
            raise DataError(
                Message(
                    f"{self.name} needs two `components`, and there are {len(self.components)} "
                    f"({', '.join(self.components) or 'the data name no cause'}). "
                    "Name the two, or for more use ",
                    Option("model", "series_system"),
                    ".",
                )
            )
        if self.plan.change_times:
            raise DataError(
                Message(
                    f"{self.name} has no stress, but the plan has `change_times`. Use ",
                    Option("model", "series_system"),
                    ".",
                )
            )
        self.clock = Clock(self.plan)
        self.lifetime = Series(FAMILIES["exponential"], self.components)
        axis = Axis() if symmetric else Axis(CAUSE, self.components)
        masking = Parameter(
            "masking", "Chance that a cause is unknown", "logit", role=Role.MASKING, axes=(axis,)
        )
        self.parameters = ParameterSet((masking, *self.lifetime.parameters))

    def derived(self, xp: Backend, values: Values) -> Variables:
        log_total = xp.logsumexp(values.log_rate, -1)
        return {
            "system_rate": ((), xp.exp(log_total)),
            "share": ((CAUSE,), xp.exp(values.log_rate - log_total[..., None])),
        }

    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        log_p, log_rest = (
            xp.log_sigmoid(values.logit_masking),
            xp.log_sigmoid(-values.logit_masking),
        )
        return priors.NAMED[self.prior_name](xp, log_p, log_rest, values.log_rate)

    def bound_is_exact(self, schedule: Schedule) -> bool:
        return self.prior != "kuo_yang" and not self.prior_is_own and schedule.ends_by_failures

    def closed_form(
        self, tests: Batch, fractions: tuple[float, ...], accuracy: Accuracy
    ) -> Mapping[str, Marginal]:
        return closed_form.marginals(tests, self.prior_name, self.components, fractions, accuracy)

    def finite_sum(
        self, truth: Mapping[str, float], levels: tuple[float, ...], fractions: tuple[float, ...]
    ) -> tuple[dict[str, np.ndarray], float]:
        return finite_sum.coverage(self, truth, levels, fractions)

    def rules(self, tests: Batch) -> Iterator[Rule]:
        if self.prior == "kuo_yang":
            return
        yield np.full(len(tests), not self.symmetric), Flaw(f"{_NOT_IDENTIFIABLE}.")
        yield tests.failures() == 0, "No unit failed, so nothing bounds life from above."
        if self.prior == "scale_invariant":
            yield (
                (closed_form.counts(tests)[:2] == 0).any(0),
                "The scale-invariant prior needs a failure known to come from each component.",
            )

    def cautions(self, data: LifeData) -> Iterator[str]:
        yield from super().cautions(data)
        if not self.symmetric:
            yield f"{_NOT_IDENTIFIABLE}. The prior decides that, and with it each cause's rate."
        if unseen := self._unseen(data):
            yield f"No failure is known to come from {unseen}, so its rate rests on the prior."
        if self.prior == "kuo_yang" and (total := float(data.time @ data.count)) < 1e-3:
            yield (
                Message(
                    f"The total time on test is only {total:.3g}, and the kuo_yang prior adds "
                    "1e-06 to it whatever the unit. Use a smaller unit of time, or ",
                    Option("prior", "reference"),
                    ".",
                )
            )

    def _counts(self, data: LifeData) -> np.ndarray:
        return closed_form.counts(Batch.of(data, self.components))[:, 0]

    def _unseen(self, data: LifeData) -> str | None:
        known = zip(self.components, self._counts(data), strict=False)
        return next((name for name, failures in known if not failures), None)

    def no_maximum(self, data: LifeData) -> str | None:
        if not self.symmetric:
            return f"masking and rate lie on a ridge. {_NOT_IDENTIFIABLE}"
        if unseen := self._unseen(data):
            return f"no failure is known to come from {unseen}, so rate[{unseen}] falls to 0"
        return None if self._counts(data)[2] else "no failure is masked, so masking falls to 0"

    def unbiased(self, data: LifeData) -> dict[str, float]:
        *known, masked = self._counts(data)
        system = (data.failures - 1) / float(data.time @ data.count)
        estimates = {"masking": masked / data.failures, "system_rate": system}
        for name, share in zip(self.components, np.divide(known, sum(known)), strict=True):
            estimates |= {f"rate[{name}]": system * share, f"share[{name}]": share}
        return estimates


@factory(MaskedExponential)
def masked_exponential(
    data: LifeData,
    *,
    prior: Prior = "reference",
    components: Sequence[str] | None = None,
    symmetric: bool = True,
) -> "pm.Model":
    """Two exponential components in series, some causes unknown (Xu, Tang and Sun).

    ::

        (masking, rate) ~ prior
        life[c]         ~ Exponential(rate[c])       for each component c
        time, cause     = min(life), argmin(life)
        masked          ~ Bernoulli(masking)

    Parameters
    ----------
    data : LifeData
        With ``causes``.
    prior : {"reference", "jeffreys", "scale_invariant", "kuo_yang"} or callable
        A callable takes a dict of ``masking`` and ``rate`` and returns their log density.
    components : pair of str, optional
        The two causes, in the order wanted. By default those in the data, sorted.
    symmetric : bool
        False gives each cause its own chance of masking. That is not identifiable, so it needs
        ``kuo_yang`` or a prior of your own.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.masked_exponential(zoo.load("mice_nrvd"))
    >>> round(zoo.exact(model)["share[fatal]"].mean(), 4)
    0.1604
    """
    return make(MaskedExponential, data, prior=prior, components=components, symmetric=symmetric)
