"""The two general models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from zoo import arguments
from zoo.core import information
from zoo.core.backend import Array, Backend, Table, Tables
from zoo.core.clock import Clock
from zoo.core.families import FAMILIES
from zoo.core.links import LINKS, Links
from zoo.core.model import LifeModel, Prior, Rule, component_labels, stress_differs
from zoo.core.parameters import Lives, Parameter
from zoo.errors import DataError
from zoo.lifedata import plan as plans
from zoo.lifedata import stresses
from zoo.lifedata.batch import Batch, Exposure
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan
from zoo.lifedata.schedule import Schedule
from zoo.models.general import cautions, closed_form, priors, propriety
from zoo.numerics.marginals import Marginal
from zoo.numerics.quadrature import Accuracy

_NEEDS_LINK = f"Give a `link` ({', '.join(LINKS)}) and the `use_stress`."


class GeneralModel(LifeModel):
    priors: tuple[str, ...] = ("calibrated", "scale_invariant")
    general = True

    def __init__(
        self,
        plan: Plan,
        prior: Prior | None,
        lifetime: str,
        link: Any,
        use_stress: Any,
        ordered: bool,
        shape: Any,
    ) -> None:
        self.family = family = FAMILIES[arguments.choice("lifetime", lifetime, FAMILIES)]
        self.ordered = arguments.flag("ordered", ordered)
        self.clock = _clock(plan, link, use_stress)
        self.known_shape = None if shape is None else self._known_shape(shape)
        links = self.clock.links
        super().__init__(
            plan,
            prior,
            lifetime=lifetime,
            link=dict(link) if links and links.names else link,
            use_stress=self._use(use_stress),
        )
        # Keywords at their defaults are left out, so that such a fit is saved in format 1.
        self.options |= {} if self.ordered else {"ordered": False}
        self.options |= {"limited": True} if self.limited else {}
        self.options |= {"components": list(self.components)} if self.components else {}
        if self.known_shape is not None:
            self.options["shape"] = (
                self.known_shape.tolist() if self.components else self.known_shape.item()
            )

        dims = ("cause",) if self.components else ()
        parameters = [Parameter("shape", "log_shape", dims)] * self.free_shape
        name, sign = ("rate", -1) if family.by_rate else ("scale", 1)
        parameters.append(Parameter(name, "log_scale", dims, sign))
        if links:
            by_stress = ("stress",) if links.names else ()
            parameters.append(Parameter("slope", "effect", dims + by_stress, coding="identity"))
        elif plan.change_times:
            parameters.append(Parameter("acceleration", "effect", (*dims, "change")))
        parameters += [Parameter("susceptible", "susceptible", coding="logit")] * self.limited
        self.parameters = tuple(parameters)
        self.has_closed_form = bool(self._power) and not (self.clock.effects or self.limited)

    def _use(self, given: Any) -> Any:
        if links := self.clock.links:
            return links.as_given(links.use)
        return None if given is None else arguments.number("use_stress", given)

    def _known_shape(self, shape: Any) -> np.ndarray | None:
        lives = max(1, len(self.components))
        if isinstance(shape, Mapping) and set(map(str, shape)) == set(self.components):
            by_cause = {str(name): value for name, value in shape.items()}
            shape = [by_cause[name] for name in self.components]
        values = arguments.several("shape", shape, arguments.positive)
        if len(values) not in (1, lives):
            raise DataError("`shape` must be one number, or one for each of `components`.")
        if self.family.has_shape:
            return np.resize(values, lives)
        if set(values) != {1}:
            raise DataError(f"{self.family.title.capitalize()} life has no `shape` to give.")
        return None

    @property
    def _power(self) -> float | None:
        """The known power of age to which every cumulative hazard is proportional, if any."""
        if self.family.memoryless:
            return 1.0
        known = self.known_shape if self.family.name == "weibull" else None
        return None if known is None or np.ptp(known) else float(known[0])

    def prior_table(self, tests: Batch) -> Table:
        return {"power": priors.calibrated_power(self, tests)} if self.prior == "calibrated" else {}

    def log_prior(self, xp: Backend, lives: Lives, tables: Tables) -> Array:
        # Every named prior is uniform in the susceptible share itself.
        log_slope = sum(
            p.log_slope(xp, self.codes(lives)[p.name])
            for p in self.parameters
            if p.role != "susceptible"
        )
        return self._in_logs(xp, lives, tables) - log_slope

    def _in_logs(self, xp: Backend, lives: Lives, tables: Tables) -> Array:
        prior = priors.calibrated if self.prior == "calibrated" else priors.scale_invariant
        return prior(xp, self, lives, tables["prior"])

    def closed_form_suits(self, tests: Batch) -> bool:
        plain = tests.after is None and not (self.components and tests.failed.any())
        return plain and self.prior != "jeffreys" and super().closed_form_suits(tests)

    def closed_form(
        self, tests: Batch, fractions: tuple[float, ...], accuracy: Accuracy
    ) -> Mapping[str, Marginal]:
        assert self._power is not None
        return closed_form.marginals(
            tests, self._power, self.family.by_rate, self.components, fractions
        )

    def bounds_only(self, data: LifeData) -> bool:
        return not data.failures and self.closed_form_suits(Batch.of(data, self.components))

    def bound_is_exact(self, schedule: Schedule) -> bool:
        if self.components or self.clock.effects or self.limited or self.prior_is_own:
            return False
        flat = self.prior != "jeffreys" or not self.free_shape
        return (
            flat and schedule.ends_by_failures and (self.family.log_location or not self.free_shape)
        )

    def check_rows(self, data: LifeData) -> None:
        super().check_rows(data)
        exposure = Exposure.of(data)
        if not self.clock.links:
            if stress_differs(data):
                raise DataError(f"The rows ran at different stresses. {_NEEDS_LINK}")
        elif data.stress is None and self.plan.stresses is None and not self.plan.profiles:
            raise DataError("A `link` needs the stress: a column in the data, or `stresses`.")
        else:
            self.clock.design(self.clock.stress_at(data.time, exposure))

    def rules(self, tests: Batch) -> Iterator[Rule]:
        return propriety.rules(self, tests)

    def improper(self, data: LifeData) -> str | None:
        if (reason := super().improper(data)) or not self.clock.has_ramps:
            return reason
        depth = cautions.plateau_depth(self, Batch.of(data, self.components))
        if depth < (cautions.LEVEL if self.prior == "calibrated" else cautions.FAR_BELOW):
            return (
                "On these ramps a steep slope and a steep life look alike, so the data do not "
                "tell the two apart. Ramps at different rates would."
            )
        return None

    def cautions(self, data: LifeData) -> Iterator[str]:
        yield from super().cautions(data)
        if data.failures:
            yield from cautions.cautions(self, Batch.of(data, self.components))


def _clock(plan: Plan, link: Any, use_stress: Any) -> Clock:
    if link is None:
        if plan.profiles:
            raise DataError(f"The stress follows `profiles`. {_NEEDS_LINK}")
        if plans.groups(plan) > 1:
            raise DataError(f"The groups ran at different stresses. {_NEEDS_LINK}")
        if use_stress is not None and [[use_stress]] != plans.levels(plan)[:1].tolist():
            raise DataError(f"Without a `link`, life is at the first stress tested. {_NEEDS_LINK}")
        return Clock(plan)
    links = Links.of(link, use_stress, plan)
    if plan.change_times and plan.stresses is None:
        raise DataError("A `link` needs `stresses`: one for each step.")
    clock = Clock(plan, links)
    if pieces := clock.pieces:
        clock.design(np.stack([pieces.first, pieces.last]))
    elif plan.stresses is not None:
        clock.design(links.arranged(plans.levels(plan), plans.stress_names(plan)))
    return clock


class AcceleratedLife(GeneralModel):
    name = "accelerated_life"
    title = "Any lifetime, under constant stresses, steps, ramps or none"
    priors = (*GeneralModel.priors, "jeffreys")

    def __init__(
        self,
        plan: Plan,
        *,
        prior: Prior | None = None,
        lifetime: str = "weibull",
        link: Any = None,
        use_stress: Any = None,
        ordered: bool = True,
        shape: float | None = None,
        limited: bool = False,
    ) -> None:
        self.limited = arguments.flag("limited", limited)
        super().__init__(plan, prior, lifetime, link, use_stress, ordered, shape)
        if self.prior == "jeffreys" and (
            what := "`limited`" if self.limited else information.obstacle(self)
        ):
            raise _no_information(f"it is not worked out for {what}")

    @classmethod
    def for_data(cls, data: LifeData, **keywords: Any) -> Self:
        """Jeffreys' prior needs each group's size, which the plan may have left to the data."""
        model = super().for_data(data, **keywords)
        if model.prior != "jeffreys":
            return model
        plan, exposure = model.plan, Exposure.of(data)
        if exposure.stress is not None:
            tested, group = np.unique(exposure.stress, axis=0, return_inverse=True)
            plan = replace(plan, units=None, stresses=stresses.from_table(tested, exposure.names))
        else:
            group = np.zeros(len(data), int) if exposure.profile is None else exposure.profile
        units = np.bincount(group.ravel(), data.count, plans.groups(plan))
        if plan.profiles:
            used = {k: v for (k, v), n in zip(plan.profiles.items(), units, strict=True) if n}
            if len(used) < len(units):
                raise _no_information("some of `profiles` have no units")
        return cls.for_plan(replace(plan, units=[int(each) for each in units]), **keywords)

    @cached_property
    def _information(self) -> information.Information:
        return information.Information(self)

    @property
    def prior_cost(self) -> int:
        return self._information.size if self.prior == "jeffreys" else 0

    def _in_logs(self, xp: Backend, lives: Lives, tables: Tables) -> Array:
        if self.prior != "jeffreys":
            return super()._in_logs(xp, lives, tables)
        return priors.jeffreys(xp, self._information, lives, plans.group_units(self.plan))

    def check_rows(self, data: LifeData) -> None:
        super().check_rows(data)
        if self.prior != "jeffreys":
            return
        if data.entry.any() or not np.isnan(data.after).all():
            raise _no_information("it is not worked out for inspections or late entry")
        early = ~data.failed & (data.time < (self.plan.end_time or 0))
        if early.any():
            raise _no_information("some units left before `end_time`, which the plan does not say")
        if self.plan.censoring is None and not data.failed.all():
            raise _no_information(
                "some units survived and the plan does not say how the test ended. Give "
                "`end_time`, `failures` or `removals`"
            )


def _no_information(reason: str) -> DataError:
    return DataError(
        f"Jeffreys' prior needs the plan's expected information, but {reason}. "
        '`prior="calibrated"` does not need it.'
    )


class SeriesSystem(GeneralModel):
    name = "series_system"
    title = "Such lives in series, with any pattern of masked causes"

    def __init__(
        self,
        plan: Plan,
        *,
        prior: Prior | None = None,
        lifetime: str = "weibull",
        link: Any = None,
        use_stress: Any = None,
        ordered: bool = True,
        shape: Any = None,
        components: Sequence[str] | int = (),
    ) -> None:
        self.components = component_labels(components)
        if len(self.components) < 2:
            raise DataError(
                f"{self.name} needs two or more `components`, and there are "
                f'{len(self.components)}. For one cause use `model="accelerated_life"`.'
            )
        super().__init__(plan, prior, lifetime, link, use_stress, ordered, shape)
