"""What a model is, apart from any data and from PyMC: a family, a clock and a prior."""

import copy
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from zoo import arguments
from zoo.core.backend import Array, Backend, Table, Tables
from zoo.core.clock import Clock
from zoo.core.families import Family
from zoo.core.parameters import Coords, Lives, Parameter
from zoo.core.tables import tabulate
from zoo.errors import DataError
from zoo.lifedata import causes, stresses
from zoo.lifedata import plan as plans
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan
from zoo.lifedata.schedule import Schedule

if TYPE_CHECKING:
    from zoo.numerics.marginals import Marginal
    from zoo.numerics.quadrature import Accuracy

type Prior = str | Callable[[dict[str, Any]], Any]
type Rule = tuple[np.ndarray, str]
"""Which tests of a batch break a rule, and the reason to give."""
type Variables = dict[str, tuple[tuple[str, ...], Array]]
"""From a variable's name to its dims and values."""

USER_PRIOR = "user"


class LifeModel(ABC):
    """The base of every model. The verbs know a model by these attributes and methods alone.

    A subclass takes the plan and its factory's keywords, checks them, and sets ``family``,
    ``clock`` and ``parameters``.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    priors: tuple[str, ...]
    """The named priors, the default first."""
    general: ClassVar[bool] = False
    """Whether it takes inspections, late entry, profiles and a stress that differs by row."""

    family: Family
    clock: Clock
    parameters: tuple[Parameter, ...]
    components: tuple[str, ...] = ()
    ordered: bool = True
    """Whether every effect is held above zero: more stress, faster ageing."""
    known_shape: np.ndarray | None = None
    """By component."""
    limited: bool = False
    """Whether only a share of the units can fail."""
    has_closed_form: bool = False

    def __init__(self, plan: Plan, prior: Prior | None, **options: Any) -> None:
        beyond = {
            "profiles of stress": plan.profiles,
            "groups at different stresses": plans.groups(plan) > 1,
            "several stresses": len(plans.stress_names(plan)) > 1,
            "failures found at inspections": plan.inspections,
            "late entry": any(plan.entries),
        }
        self._refuse_if_general(beyond)
        prior = self.priors[0] if prior is None else prior
        self.plan = plan
        self.prior = prior if callable(prior) else arguments.choice("prior", prior, self.priors)
        self.options = options
        """The factory's other keywords, in a form that JSON can hold."""

    @classmethod
    def keywords(cls) -> list[str]:
        return list(inspect.signature(cls).parameters)[1:]

    @classmethod
    def for_plan(cls, plan: Plan, **keywords: Any) -> Self:
        for keyword in keywords.keys() - cls.keywords():
            accepted = ", ".join(f"`{each}`" for each in cls.keywords())
            raise DataError(f"{cls.name} does not take `{keyword}`. It takes {accepted}.")
        return cls(plan, **keywords)

    @classmethod
    def for_data(cls, data: LifeData, **keywords: Any) -> Self:
        """The model, with whatever the keywords leave open taken from the data."""
        if not isinstance(data, LifeData):
            raise DataError(
                f"`data` must be a zoo.LifeData, not {type(data).__name__}. "
                "zoo.LifeData, zoo.read and zoo.load make one."
            )
        plan = data.plan
        if data.stress is not None and plan.stresses is None and not stress_differs(data):
            first = stresses.table(data.stress)[:1]
            plan = replace(plan, stresses=stresses.from_table(first, stresses.names(data.stress)))
        if "components" in cls.keywords() and keywords.get("components") is None:
            keywords["components"] = data.components
        return cls.for_plan(plan, **keywords)

    # Names

    @property
    def prior_is_own(self) -> bool:
        """Whether the prior is a user's function, known only to PyTensor."""
        return not isinstance(self.prior, str)

    @property
    def prior_cost(self) -> int:
        """How many rows of data the named prior costs as much as."""
        return 0

    @property
    def prior_name(self) -> str:
        return USER_PRIOR if self.prior_is_own else str(self.prior)

    @property
    def coords(self) -> Coords:
        # Not "component": ArviZ's prior sensitivity has a dimension of that name.
        coords: Coords = {
            "cause": list(self.components),
            "change": list(range(1, self.plan.steps)),
            "step": list(range(1, self.plan.steps + 1)),
            "stress": list(self.clock.links.names) if self.clock.links else [],
        }
        return {dim: values for dim, values in coords.items() if values}

    @property
    def stress(self) -> float | dict[str, float] | None:
        """The stress at which answers about life hold, if it has a number."""
        if links := self.clock.links:
            return links.as_given(links.use)
        tested, names = plans.levels(self.plan).tolist(), plans.stress_names(self.plan)
        if not tested:
            return None
        return dict(zip(names, tested[0], strict=True)) if names else tested[0][0]

    @property
    def condition(self) -> str:
        """The same in words, to follow "B10 life"."""
        if links := self.clock.links:
            bare = len(links) == 1 and not links.units[0]
            return f"at {'the use stress, ' * bare}{links.in_words(links.use)}"
        whose = "the first step's" if self.plan.change_times else "the test's"
        return ", ".join([f"at {whose} stress", *plans.level_names(self.plan)[:1]])

    # Parameters

    @property
    def free_shape(self) -> bool:
        return self.family.has_shape and self.known_shape is None

    def fixed_log_shape(self, xp: Backend, like: Array) -> Array:
        """The log shape where it is not free: known, or zero in a family with none."""
        zeros = xp.zeros_like(like)
        return zeros if self.known_shape is None else zeros + np.log(self.known_shape)

    def is_signed(self, label: str) -> bool:
        """Whether a quantity may be negative."""
        names = [each.name for each in self.parameters if each.coding == "identity"]
        return not self.ordered and label.partition("[")[0] in names

    def lives(self, xp: Backend, codes: Table) -> Lives:
        parts = {each.role: each.to_part(codes[each.name]) for each in self.parameters}
        if not self.free_shape:
            parts["log_shape"] = self.fixed_log_shape(xp, parts["log_scale"])
        return Lives(**{str(role): part for role, part in parts.items()})

    def codes(self, lives: Lives) -> Table:
        return {each.name: each.from_part(getattr(lives, each.role)) for each in self.parameters}

    def encode(self, xp: Backend, values: Mapping[str, Array]) -> Lives:
        """From the free parameters as users see them."""
        return self.lives(xp, {p.name: p.encode(xp, values[p.name]) for p in self.parameters})

    def free(self, xp: Backend, lives: Lives) -> Variables:
        codes = self.codes(lives)
        return {p.name: (p.dims, p.decode(xp, codes[p.name])) for p in self.parameters}

    def derived(self, xp: Backend, lives: Lives) -> Variables:
        """Functions of the free parameters that are reported beside them."""
        return {}

    def variables(self, xp: Backend, lives: Lives) -> Variables:
        return self.free(xp, lives) | self.derived(xp, lives)

    def log_slope(self, xp: Backend, lives: Lives) -> Array:
        """The log Jacobian from Lives to the free parameters."""
        codes = self.codes(lives)
        return sum(each.log_slope(xp, codes[each.name]) for each in self.parameters)

    # Densities

    @property
    def poolable(self) -> bool:
        return self.family.memoryless and not self.limited

    def tables(self, data: LifeData) -> Tables:
        """All the numbers that the likelihood and the prior read."""
        test = Batch.of(data, self.components)
        prior = {} if self.prior_is_own else self.prior_table(test)
        tables = tabulate(test, self.clock, single=True, pool=self.poolable)
        return tables | {"prior": {name: value[0] for name, value in prior.items()}}

    def prior_table(self, tests: Batch) -> Table:
        """What the named prior takes from each test's data."""
        return {}

    @abstractmethod
    def log_prior(self, xp: Backend, lives: Lives, tables: Tables) -> Array:
        """The named prior's log density in the free parameters, up to a constant."""

    def prior_zero(self, data: LifeData) -> float | None:
        """The log shape at which the prior touches zero like a square root, if there is one."""
        return None

    def varied(self, **attributes: Any) -> Self:
        """A copy for the likelihood alone, with another ``family``, ``clock`` or the like."""
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def guide(self) -> Self:
        """The model whose posterior mode places the sampler's coordinates."""
        return self.varied(prior=self.priors[0]) if self.prior_is_own else self

    def closed_form(
        self, tests: Batch, fractions: tuple[float, ...], accuracy: "Accuracy"
    ) -> Mapping[str, "Marginal"]:
        """Each label's marginal posterior, in a model that ``has_closed_form``."""
        raise NotImplementedError

    def finite_sum(
        self, truth: Mapping[str, float], levels: tuple[float, ...], fractions: tuple[float, ...]
    ) -> tuple[dict[str, np.ndarray], float]:
        """Each label's coverage without simulation, and the chance of a test with no posterior."""
        raise DataError(
            f'{self.name} has no finite sum for its coverage. Leave out `method="sum"`.'
        )

    # What the data must be like

    def check_rows(self, data: LifeData) -> None:
        """Refuse kinds of rows that the model cannot read."""
        beyond = {
            "failures found at inspections": not np.isnan(data.after).all(),
            "a stress that differs by row": stress_differs(data),
            "late entry": data.entry.any(),
            "profiles of stress": data.profile is not None,
        }
        self._refuse_if_general(beyond)
        if self.components and (unknown := set(data.components) - set(self.components)):
            raise DataError(
                f"The data name the cause {min(unknown)!r}, which is not among `components` "
                f"({', '.join(self.components)})."
            )

    def _refuse_if_general(self, beyond: Mapping[str, Any]) -> None:
        for what in () if self.general else filter(beyond.get, beyond):
            raise DataError(
                f'{self.name} cannot take {what}. `model="accelerated_life"` can, and for '
                'separate causes `model="series_system"`.'
            )

    def bounds_only(self, data: LifeData) -> bool:
        """Whether these data have no posterior, yet give classical lower bounds on life."""
        return False

    def closed_form_suits(self, tests: Batch) -> bool:
        return self.has_closed_form and not self.prior_is_own

    def bound_is_exact(self, schedule: Schedule) -> bool:
        """Whether posterior bounds on the system's life hold at exactly their rate."""
        return False

    def rules(self, tests: Batch) -> Iterator[Rule]:
        """The conditions under which the posterior is improper."""
        return iter(())

    def fittable(self, tests: Batch) -> np.ndarray:
        """Which tests break none of the rules."""
        return ~np.any([np.zeros(len(tests), bool), *(bad for bad, _ in self.rules(tests))], axis=0)

    def improper(self, data: LifeData) -> str | None:
        broken = (why for bad, why in self.rules(Batch.of(data, self.components)) if bad[0])
        return next(broken, None)

    def cautions(self, data: LifeData) -> Iterator[str]:
        plan = self.plan
        if plan.end_time and plan.units is None and data.failed.all():
            yield (
                f"No unit is listed as still running at `end_time`, {plan.end_time:g}, so all are "
                "taken to have failed. If some survived, give `units`."
            )
        free = self.ordered and self.clock.effects and not self.clock.links
        if free and (np.diff(plans.levels(plan), axis=0) <= 0).all(1).any():
            yield "The model takes each change to speed up ageing, but `stresses` do not all rise."

    def no_maximum(self, data: LifeData) -> str | None:
        """Why the likelihood has no maximum, where counting failures can tell."""
        if not data.failures:
            scale = next(each.name for each in self.parameters if each.role == "log_scale")
            return f"no unit failed, so the likelihood favours endless life and {scale} runs off"
        return None

    def unbiased(self, data: LifeData) -> dict[str, float] | None:
        """Unbiased estimates by label, where the model has them."""
        return None


def stress_differs(data: LifeData) -> bool:
    return data.stress is not None and bool(np.ptp(stresses.table(data.stress), axis=0).any())


def component_labels(components: Any) -> tuple[str, ...]:
    """The ``components`` keyword as labels; a number n stands for "1" to "n"."""
    if isinstance(components, int):
        components = range(1, components + 1)
    names = arguments.several("components", components, lambda _, name: causes.label(name))
    if len(set(names)) < len(names) or not all(name and "|" not in name for name in names):
        raise DataError(f"`components` must be different labels without '|', not {list(names)}.")
    causes.check_count(names)
    return names
