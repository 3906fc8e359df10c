"""The two general models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import cycle
from typing import Any, Self

import numpy as np

from zoo import arguments
from zoo.engine.backend import NUMPY, Array, Backend, Table, Tables
from zoo.engine.model import Keywords, Rule
from zoo.engine.numerics.marginals import Marginal
from zoo.engine.numerics.quadrature import Accuracy
from zoo.engine.parameters import Axis, ParameterSet, Values
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common import open_links
from zoo.models.common.ageing import Prior
from zoo.models.common.lifetimes import FAMILIES, Lifetime
from zoo.models.common.lifetimes.limited import Limited
from zoo.models.common.lifetimes.mixture import Mixture
from zoo.models.common.lifetimes.series import Series
from zoo.models.common.lifetimes.threshold import Threshold
from zoo.models.common.regression import known as knowledge
from zoo.models.common.regression import predictors
from zoo.models.common.regression.roles import CAUSE, OF_FAMILY, OF_SPEED, Role
from zoo.models.common.regression.setting import Setting
from zoo.models.lives import information
from zoo.models.lives.flaws import Flaw
from zoo.models.lives.general import cautions, closed_form, priors, propriety
from zoo.models.lives.lots import Lots
from zoo.models.lives.model import LifeModel, component_labels
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.batch import Batch, Exposure
from zoo.observations.data import LifeData
from zoo.observations.schedule import Schedule


class GeneralModel(LifeModel):
    """A subclass sets ``lifetime`` first. ``options`` holds the keywords that made that."""

    priors: tuple[str, ...] = (priors.DEFAULT, "scale_invariant")

    def __init__(
        self,
        setting: Setting,
        prior: Prior | None,
        options: Keywords,
        *,
        link: Any,
        use_stress: Any,
        formula: Any,
        shape_formula: Any,
        ordered: bool,
        unordered: Any,
        shape: Any,
        known: Any,
    ) -> None:
        super().__init__(setting, priors.DEFAULT if prior == priors.DEFAULT_TITLE else prior)
        either_way = predictors.unordered_names(unordered)
        self.clock = clock = predictors.clock(
            setting,
            Axis(CAUSE, self.components) if self.components else Axis(),
            link=link,
            formula=formula,
            shape_formula=shape_formula,
            use_stress=use_stress,
            ordered=arguments.flag("ordered", ordered),
            unordered=either_way,
        )
        if clock.shape and not self.family.has_shape:
            raise DataError(
                f"{self.family.title.capitalize()} life has no shape for `shape_formula`."
            )
        shapes = self._known_shapes(shape)
        known = self._set_parameters(known, shapes)
        self.options = {
            "lifetime": self.family.name,
            "link": dict(link) if isinstance(link, Mapping) else link,
            "use_stress": predictors.use_as_saved(clock, use_stress),
        }
        # Keywords at their defaults are left out.
        options = options | {
            "formula": formula and clock.formula.as_given,
            "shape_formula": clock.shape and clock.shape_formula.as_given,
            "shape": shapes if self.components else next(iter(shapes), None),
            "known": known,
            "unordered": list(either_way),
        }
        self.options |= {name: value for name, value in options.items() if value}
        self.options |= {} if ordered else {"ordered": False}
        scale = self.parameters.with_role(Role.SCALE)
        self.has_closed_form = (
            self._power is not None
            and self.parameters.free == (scale,)
            and not (self.beliefs or clock.factors or (self.components and clock.speed))
            and not any(parameter.known for parameter in self.parameters.free)
        )

    def _set_parameters(self, known: Any, shapes: list[float]) -> knowledge.Known:
        """Returns ``known``, checked and by label."""
        clock = self.clock
        own = self.lifetime.parameters
        plain = [p for p in own if p.role in OF_FAMILY]
        every = [*plain, *clock.speed.parameters, *clock.shape.parameters, *own[len(plain) :]]
        self.latent = latent = Lots(self, clock.lots) if clock.lots else None
        every += [latent.sd] if latent else []
        may_fix_all = isinstance(known, knowledge.Hypothesis)
        known = knowledge.by_label(known, every, clock.links.columns if clock.links else ())
        shape = ParameterSet(own).with_role(Role.SHAPE)
        by_shape = dict(zip(shape.all_labels, cycle(shapes))) if shape else {}
        if twice := by_shape.keys() & known.keys():
            raise DataError(f"{min(twice)} is given twice, in `known` and `shape`. Give it once.")
        fixed = {p.name: knowledge.applied(known | by_shape, p) for p in every}
        self.clock = clock.with_parameters(fixed)
        self.parameters = ParameterSet((*fixed.values(), *([latent.effects] if latent else [])))
        self.beliefs = knowledge.beliefs(known, self.parameters)
        if not (may_fix_all or any(parameter.size for parameter in fixed.values())):
            raise DataError("`known` gives every parameter, which leaves nothing to estimate.")
        return known

    def _known_shapes(self, shape: Any) -> list[float]:
        """One for each component, or none."""
        if shape is None:
            return []
        lives = max(1, len(self.components))
        if isinstance(shape, Mapping) and set(map(str, shape)) == set(self.components):
            by_cause = {str(name): value for name, value in shape.items()}
            shape = [by_cause[name] for name in self.components]
        values = arguments.several("shape", shape, arguments.positive)
        if len(values) not in (1, lives):
            raise DataError(
                Message(
                    "`shape` must be one number, or one for each of `components`. A range goes "
                    "in `known`, as in ",
                    Option("known", {"shape": [1.5, 3]}),
                    ".",
                )
            )
        if (own := self.family.shape) and own.time_power:
            raise DataError(
                f"{self.family.title.capitalize()} life has no `shape`. Its {own.name} goes in "
                "`known`."
            )
        if self.family.has_shape:
            return np.resize(values, lives).tolist()
        if set(values) != {1}:
            raise DataError(f"{self.family.title.capitalize()} life has no `shape` to give.")
        return []

    @property
    def _power(self) -> float | None:
        """The known power of age to which every cumulative hazard is proportional, if any."""
        if not self.lifetime.part.proportional or self.free_shape or self.clock.shape:
            return None
        log_power = self.lifetime.log_steepness(NUMPY, self.parameters.fixed(NUMPY))
        return None if np.ptp(log_power) else float(np.exp(log_power[0]))

    @property
    def prior_title(self) -> str:
        return priors.DEFAULT_TITLE if self.prior == priors.DEFAULT else self.prior_name

    def prior_table(self, tests: Batch) -> Table:
        table = (
            {"power": priors.steepness_power(self, tests)} if self.prior == priors.DEFAULT else {}
        )
        if self.latent:
            table["lots_per_failure"] = self.latent.count / tests.failures().clip(1)
        return table

    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return self.log_prior_of_codes(xp, values, tables) - self.parameters.log_slope(xp, values)

    def log_prior_of_codes(self, xp: Backend, values: Values, tables: Tables) -> Array:
        believed = sum(belief.log_density(xp, values) for belief in self.beliefs)
        objective = self._objective_prior(
            xp, knowledge.at_middles(xp, self.beliefs, values), tables
        )
        return objective + believed + (self.latent.log_density(xp, values) if self.latent else 0)

    def _objective_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        prior = priors.design_adjusted if self.prior == priors.DEFAULT else priors.scale_invariant
        return prior(xp, self, values, tables)

    def closed_form_suits(self, tests: Batch) -> bool:
        plain = tests.after is None and not (self.components and tests.failed.any())
        return plain and self.prior != "jeffreys" and super().closed_form_suits(tests)

    def closed_form(
        self, tests: Batch, fractions: tuple[float, ...], accuracy: Accuracy
    ) -> Mapping[str, Marginal]:
        assert self._power is not None
        aged = closed_form.in_ages(self, tests) if self.clock.speed else tests
        return closed_form.marginals(
            aged, self._power, self.family.scale, self.components, fractions
        )

    def bounds_only(self, data: LifeData) -> bool:
        return not data.failures and self.closed_form_suits(Batch.of(data, self.components))

    def bound_is_exact(self, schedule: Schedule) -> bool:
        """It is where stretching the lives stretches the data, and the prior is flat."""
        roles, clock = {parameter.role for parameter in self.parameters.free}, self.clock
        plain = self.lifetime is self.family and not self.family.has_timed_shape
        if not plain or self.prior_is_own or self.beliefs or self.latent or clock.shape:
            return False
        if Role.SCALE not in roles or (self.free_shape and not self.family.log_location):
            return False
        if roles <= {Role.SCALE, Role.SHAPE} and not (clock.speed and self.setting.varied):
            return schedule.ends_by_failures and (self.prior != "jeffreys" or not self.free_shape)
        # Under speeds that differ, the order of failures on test is not that of the lives. So every
        # unit must fail; and an order on a slope would cut off the posterior.
        free_effects = roles - {Role.SCALE, Role.SHAPE} == {Role.EFFECT} and not clock.pieces
        return free_effects and schedule.ends_by_failures and not schedule.endings

    def check_rows(self, data: LifeData) -> None:
        super().check_rows(data)
        if not self.clock.links:
            return
        if data.stress is None and self.plan.stresses is None and not self.plan.profiles:
            raise DataError("A `link` needs the stress: a column in the data, or `stresses`.")
        self.clock.speed.design(self.clock.conditions_at(data.time, Exposure.of(data)))

    def rules(self, tests: Batch) -> Iterator[Rule]:
        return propriety.rules(self, tests)

    def improper(self, data: LifeData) -> str | None:
        if reason := super().improper(data):
            return reason
        test = Batch.of(data, self.components)
        if (
            self.family.power_tail
            and data.entry.all()
            and cautions.pareto_depth(self, test) < cautions.FAR_BELOW
        ):
            return Flaw(
                f"Every unit entered late, and a {self.family.title} life fits them nearly as well "
                "with a scale of zero, so nothing bounds life from below."
            )
        least = cautions.LEVEL if self.prior == priors.DEFAULT else cautions.FAR_BELOW
        if (
            self.clock.has_ramps
            and self.clock.effects
            and cautions.plateau_depth(self, test) < least
        ):
            return Flaw(
                "On these ramps a steep slope and a steep life look alike, so the data do not "
                "tell the two apart. Ramps at different rates would."
            )
        lives = propriety.FailureCounts.each(self, test)
        if (
            not self.clock.has_ramps
            and not all(propriety.timed_failures(self, test, life)[0] for life in lives)
            and cautions.plateau_depth(self, test) < cautions.FAR_BELOW
        ):
            return (
                "No failure is timed from new, and lives that scatter far more widely fit nearly "
                "as well, so the data do not settle the shape."
            )
        return None

    def cautions(self, data: LifeData) -> Iterator[str]:
        yield from super().cautions(data)
        if data.failures:
            yield from cautions.cautions(self, Batch.of(data, self.components))


def _one_life(lifetime: str, wrappers: Keywords) -> Lifetime:
    found: Lifetime = FAMILIES[arguments.choice("lifetime", lifetime, FAMILIES)]
    if wrappers["mixture"] and (wrappers["threshold"] or wrappers["limited"]):
        raise DataError(
            "A `mixture` cannot have a `threshold` or be `limited` too: a life test cannot tell "
            "so many ways of bending apart. Keep one of them."
        )
    if wrappers["mixture"] and any(p.role == Role.FORM for p in found.parameters):
        raise DataError(
            Message(
                "A `mixture` needs populations of at most two parameters each, such as ",
                Option("lifetime", "weibull"),
                ".",
            )
        )
    for name, wrapper in (("mixture", Mixture), ("threshold", Threshold), ("limited", Limited)):
        found = wrapper(found) if wrappers[name] else found
    return found


class AcceleratedLife(GeneralModel):
    name = "accelerated_life"
    title = "Any lifetime, under constant stresses, steps, ramps or none"
    priors = (*GeneralModel.priors, "jeffreys")

    def __init__(
        self,
        setting: Setting,
        *,
        prior: Prior | None = None,
        lifetime: str = "weibull",
        link: Any = None,
        use_stress: Any = None,
        ordered: bool = True,
        shape: float | None = None,
        limited: bool = False,
        threshold: bool = False,
        mixture: int | None = None,
        formula: str | None = None,
        shape_formula: str | None = None,
        known: Any = None,
        unordered: Any = None,
    ) -> None:
        populations = 1 if mixture is None else arguments.whole("mixture", mixture, 1, 2)
        wrappers = {
            "limited": arguments.flag("limited", limited),
            "threshold": arguments.flag("threshold", threshold),
            "mixture": populations if populations > 1 else None,
        }
        self.lifetime = _one_life(lifetime, wrappers)
        super().__init__(
            setting,
            prior,
            wrappers,
            link=link,
            use_stress=use_stress,
            formula=formula,
            shape_formula=shape_formula,
            ordered=ordered,
            unordered=unordered,
            shape=shape,
            known=known,
        )
        if self.latent and self.lifetime.unbounded:
            raise DataError(
                "Lots cannot go with a `threshold` or a `mixture`: the likelihood would have a "
                "spike for each lot. Leave one of them out."
            )
        if self.prior != "jeffreys":
            return
        given = [f"`{name}`" for name, value in wrappers.items() if value]
        given += ["a range in `known`"] if self.beliefs else []
        given += ["factors"] if self.clock.factors else []
        given += [] if self.family.invertible else [f"a {self.family.title} life"]
        if obstacle := next(iter(given), information.obstacle(self)):
            raise _no_information(f"it is not worked out for {obstacle}")

    def plainer(self) -> Self | None:
        if not self.lifetime.unbounded:
            return None
        coefficients = self.known_of(*OF_SPEED)
        return self.but(threshold=False, mixture=None, known=coefficients)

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
        planned = cls.for_plan(replace(plan, units=list(map(int, units))), **model.keywords_now)
        return open_links.left_open(planned, model.setting.open_links)

    @cached_property
    def _information(self) -> information.Information:
        return information.Information(self)

    @property
    def prior_cost(self) -> int:
        return self._information.size if self.prior == "jeffreys" else 0

    def _objective_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        if self.prior != "jeffreys":
            return super()._objective_prior(xp, values, tables)
        return priors.jeffreys(xp, self._information, values, plans.group_units(self.plan))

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
        Message(
            f"Jeffreys' prior needs the plan's expected information, but {reason}. The default, ",
            Option("prior", "design_adjusted"),
            ", does not need it.",
        )
    )


class SeriesSystem(GeneralModel):
    name = "series_system"
    title = "Such lives in series, with any pattern of masked causes"

    def __init__(
        self,
        setting: Setting,
        *,
        prior: Prior | None = None,
        lifetime: str = "weibull",
        link: Any = None,
        use_stress: Any = None,
        ordered: bool = True,
        shape: Any = None,
        components: Sequence[str] | int = (),
        formula: str | None = None,
        shape_formula: str | None = None,
        known: Any = None,
        unordered: Any = None,
    ) -> None:
        self.components = component_labels(components)
        if len(self.components) < 2:
            raise DataError(
                Message(
                    f"{self.name} needs two or more `components`, and there are "
                    f"{len(self.components)}. For one cause use ",
                    Option("model", "accelerated_life"),
                    ".",
                )
            )
        family = FAMILIES[arguments.choice("lifetime", lifetime, FAMILIES)]
        self.lifetime = Series(family, self.components)
        super().__init__(
            setting,
            prior,
            {"components": list(self.components)},
            link=link,
            use_stress=use_stress,
            formula=formula,
            shape_formula=shape_formula,
            ordered=ordered,
            unordered=unordered,
            shape=shape,
            known=known,
        )
        if self.latent:
            raise DataError(
                Message(
                    "Lots shift the life of the whole unit, so they need ",
                    Option("model", "accelerated_life"),
                    ".",
                )
            )
