"""What a model is, apart from any data and from PyMC: a lifetime, a clock and a prior."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

from zoo import arguments
from zoo.engine.backend import Array, Backend, Table, Tables
from zoo.engine.parameters import CAUSE, Coords, ParameterSet, Values, Variables
from zoo.errors import DataError
from zoo.lifedata import causes
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan
from zoo.lives.closed_forms import ClosedForms
from zoo.lives.lifetimes import Family
from zoo.lives.requirements import Requirements
from zoo.lives.tables import tabulate
from zoo.regression.known import Belief
from zoo.regression.setting import Setting

type Prior = str | Callable[[dict[str, Any]], Any]
type Keywords = dict[str, Any]
"""Of a factory, or of `zoo.fit`, as a user would give them."""

USER_PRIOR = "user"


class LifeModel(Requirements, ClosedForms, ABC):
    """The base of every model. The verbs know a model by these attributes and methods alone.

    A subclass takes a setting and its factory's keywords, checks them, and sets ``lifetime``,
    ``clock`` and ``parameters``.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    priors: tuple[str, ...]
    """The named priors, the default first."""
    parameters: ParameterSet
    components: tuple[str, ...] = ()
    beliefs: tuple[Belief, ...] = ()
    """The ranges that the user gave."""

    def __init__(self, setting: Setting, prior: Prior | None, **options: Any) -> None:
        prior = self.priors[0] if prior is None else prior
        self.setting, self.plan = setting, setting.plan
        self.prior = prior if callable(prior) else arguments.choice("prior", prior, self.priors)
        self.prior_is_own = callable(prior)
        """Whether the prior is a user's function, known only to PyTensor."""
        self.options: Keywords = options
        """The factory's other keywords, in a form that JSON can hold."""

    @classmethod
    def keywords(cls) -> list[str]:
        return list(inspect.signature(cls).parameters)[1:]

    @classmethod
    def of(cls, setting: Setting, keywords: Keywords) -> Self:
        for keyword in keywords.keys() - cls.keywords():
            accepted = ", ".join(f"`{name}`" for name in cls.keywords())
            raise DataError(f"{cls.name} does not take `{keyword}`. It takes {accepted}.")
        return cls(setting, **keywords)

    @classmethod
    def for_plan(cls, plan: Plan, **keywords: Any) -> Self:
        return cls.of(Setting.of_plan(plan), keywords)

    @classmethod
    def for_data(cls, data: LifeData, **keywords: Any) -> Self:
        """The model, with whatever the keywords leave open taken from the data."""
        if not isinstance(data, LifeData):
            raise DataError(
                f"`data` must be a zoo.LifeData, not {type(data).__name__}. "
                "zoo.LifeData, zoo.read and zoo.load make one."
            )
        if "components" in cls.keywords() and keywords.get("components") is None:
            keywords["components"] = data.components
        return cls.of(Setting.of_data(data), keywords)

    def but(self, **changes: Any) -> Self:
        """The model of the same test that these other keywords give."""
        return self.of(self.setting, {"prior": self.prior} | self.options | changes)

    def general_keywords(self) -> Keywords:
        """For a paper's model: the general ``model`` and keywords that give the same lives."""
        return {}

    def guide(self) -> Self:
        """The model whose posterior mode places the sampler's coordinates."""
        return self.but(prior=None) if self.prior_is_own else self

    def plainer(self) -> Self | None:
        """Where there may be many peaks, a model with few, from whose fit to look for them."""
        return None

    @property
    def family(self) -> Family:
        return self.lifetime.family

    @property
    def free_shape(self) -> bool:
        return self.parameters.is_free("shape")

    @property
    def prior_name(self) -> str:
        return USER_PRIOR if self.prior_is_own else str(self.prior)

    @property
    def prior_title(self) -> str:
        """What output calls the prior."""
        return self.prior_name

    @property
    def prior_cost(self) -> int:
        """How many rows of data the named prior costs as much as."""
        return 0

    @property
    def coords(self) -> Coords:
        steps = list(range(1, self.plan.steps + 1))
        coords: Coords = {CAUSE: list(self.components), "change": steps[:-1], "step": steps}
        return {dim: labels for dim, labels in coords.items() if labels} | self.parameters.coords

    def derived(self, xp: Backend, values: Values) -> Variables:
        """Functions of the free parameters that are reported beside them."""
        return {}

    def variables(self, xp: Backend, values: Values) -> Variables:
        return self.parameters.decode(xp, values) | self.derived(xp, values)

    def tables(self, tests: Batch, *, widen_ties: bool = False, **layout: bool) -> Tables:
        """The numbers that the likelihood reads. A posterior needs ``widen_ties``."""
        widen_ties &= self.lifetime.unbounded
        return tabulate(
            tests, self.clock, pool=self.lifetime.memoryless, widen_ties=widen_ties, **layout
        )

    def tables_of(self, data: LifeData) -> Tables:
        """Those of one test's posterior, with no axis of tests."""
        test = Batch.of(data, self.components)
        prior = {name: by_test[0] for name, by_test in self.prior_table(test).items()}
        return self.tables(test, widen_ties=True, single=True) | {"prior": prior}

    def prior_table(self, tests: Batch) -> Table:
        """What the named prior takes from each test's data."""
        return {}

    @abstractmethod
    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """The named prior's log density in the free parameters, up to a constant."""

    def log_prior_of_codes(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return self.log_prior(xp, values, tables) + self.parameters.log_slope(xp, values)

    def prior_zero(self, data: LifeData) -> float | None:
        """The log shape at which the prior touches zero like a square root, if there is one."""
        return None


def component_labels(components: Any) -> tuple[str, ...]:
    """The ``components`` keyword as labels; a number n stands for "1" to "n"."""
    if isinstance(components, int):
        components = range(1, min(components, causes.MAX_COMPONENTS + 1) + 1)
    names = arguments.several("components", components, lambda _, name: causes.label(name))
    if len(set(names)) < len(names) or not all(name and "|" not in name for name in names):
        raise DataError(f"`components` must be different labels without '|', not {list(names)}.")
    causes.check_count(names)
    return names
