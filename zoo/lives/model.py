"""What a model is, apart from any data and from PyMC: a lifetime, a clock and a prior."""

import inspect
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from zoo import arguments
from zoo.engine.backend import Array, Backend, Table, Tables
from zoo.engine.batch import SHARED
from zoo.engine.geometry import Coordinate
from zoo.engine.model import Keywords, Model
from zoo.engine.parameters import Coords, Values
from zoo.engine.surface import Surface
from zoo.errors import DataError
from zoo.lifedata import causes
from zoo.lifedata import plan as plans
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan
from zoo.lives import likelihood, search, weak_spots
from zoo.lives.closed_forms import ClosedForms
from zoo.lives.flaws import Flaw, mostly_survived
from zoo.lives.lifetimes import Family, Lifetime
from zoo.lives.simulation import Design
from zoo.lives.tables import cost, tabulate, with_untimed
from zoo.messages import Message, Option
from zoo.regression.clock import Clock
from zoo.regression.known import Belief
from zoo.regression.roles import CAUSE, Role
from zoo.regression.setting import Setting

if TYPE_CHECKING:
    import xarray as xr

    from zoo.engine.record import Record, Saved

type Prior = str | Callable[[dict[str, Any]], Any]


class LifeModel(Model[LifeData, Batch], ClosedForms):
    """The base of every model of lives.

    A subclass takes a setting and its factory's keywords, checks them, and sets ``lifetime``,
    ``clock`` and ``parameters``.
    """

    title: ClassVar[str]
    priors: tuple[str, ...]
    """The named priors, the default first."""
    lifetime: Lifetime
    clock: Clock
    components: tuple[str, ...] = ()
    beliefs: tuple[Belief, ...] = ()
    """The ranges that the user gave."""

    def __init__(self, setting: Setting, prior: Prior | None, **options: Any) -> None:
        prior = self.priors[0] if prior is None else prior
        self.setting, self.plan = setting, setting.plan
        self.prior = prior if callable(prior) else arguments.choice("prior", prior, self.priors)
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
        return self.but(prior=None) if self.prior_is_own else self

    def known_of(self, *roles: str) -> dict[str, Any]:
        """Those entries of the keyword ``known`` that are for parameters with these roles."""
        labels = {label for p in self.parameters if p.role in roles for label in p.all_labels}
        return {label: x for label, x in self.options.get("known", {}).items() if label in labels}

    def known_but(self, *roles: str) -> dict[str, Any]:
        """The other entries."""
        return self.known_of(*{parameter.role for parameter in self.parameters} - set(roles))

    @property
    def family(self) -> Family:
        return self.lifetime.family

    @property
    def free_shape(self) -> bool:
        return self.parameters.is_free(Role.SHAPE)

    @property
    def prior_title(self) -> str:
        """What output calls the prior."""
        return self.prior_name

    @property
    def coords(self) -> Coords:
        steps = list(range(1, self.plan.steps + 1))
        coords: Coords = {CAUSE: list(self.components), "change": steps[:-1], "step": steps}
        return {dim: labels for dim, labels in coords.items() if labels} | self.parameters.coords

    def batch(self, data: LifeData) -> Batch:
        return Batch.of(data, self.components)

    def data_of(self, tests: Batch, at: int) -> LifeData:
        return tests.life_data(at, self.components)

    def design(self, data: LifeData) -> Design:
        return Design.like(self, data)

    def tabulate(self, tests: Batch, *, posterior: bool) -> Tables:
        tables = self.tables(tests, widen_ties=posterior)
        if self.lifetime is self.family and self.family.has_costly_tail and not self.clock.shape:
            tables = with_untimed(tables)
        return tables | {"prior": self.prior_table(tests)} if posterior else tables

    def tables(self, tests: Batch, *, widen_ties: bool = False, **layout: bool) -> Tables:
        """The numbers that the likelihood reads. A posterior needs ``widen_ties``."""
        widen_ties &= self.lifetime.unbounded
        return tabulate(
            tests, self.clock, pool=self.lifetime.memoryless, widen_ties=widen_ties, **layout
        )

    def tables_of(self, data: LifeData) -> Tables:
        test = Batch.of(data, self.components)
        prior = {name: by_test[0] for name, by_test in self.prior_table(test).items()}
        return self.tables(test, widen_ties=True, single=True) | {"prior": prior}

    def prior_table(self, tests: Batch) -> Table:
        """What the named prior takes from each test's data."""
        return {}

    def log_likelihood(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return likelihood.total(xp, self, values, tables)

    def cost(self, tables: Tables) -> int:
        return cost(tables, len(self.components))

    def check_rows(self, data: LifeData) -> None:
        """Refuse kinds of rows that the model cannot read."""
        if self.components and (unknown := set(data.components) - set(self.components)):
            raise DataError(
                f"The data name the cause {min(unknown)!r}, which is not among `components` "
                f"({', '.join(self.components)})."
            )

    def short_of_failures(self, tests: Batch) -> np.ndarray:
        """Which tests have no posterior, yet get a bound from `zoo.fit`. The first rule broken
        decides, as it does in `improper`.
        """
        short, broken = np.zeros((2, len(tests)), bool)
        for bad, reason in self.rules(tests):
            short |= bad & ~broken & (mostly_survived(tests) | (not isinstance(reason, Flaw)))
            broken |= bad
        return short

    def cautions(self, data: LifeData) -> Iterator[str]:
        plan = self.clock.plan
        if (links := self.clock.links) and links.use_was_a_fraction:
            yield (
                "The workbook shows percentages, so `use_stress` is taken as a fraction: it is "
                f"{links.in_words(links.use)}."
            )
        if plan.end_time and plan.units is None and data.failed.all():
            yield (
                f"No unit is listed as still running at `end_time`, {plan.end_time:g}, so all are "
                "taken to have failed. If some survived, give `units`."
            )
        rising = (self.clock.speed.ordered & self.clock.speed.free).any() and not self.clock.links
        if rising and (np.diff(plans.levels(plan), axis=0) <= 0).all(1).any():
            yield "The model takes each change to speed up ageing, but `stresses` do not all rise."

    def no_maximum(self, data: LifeData) -> str | None:
        if not data.failures:
            scale = self.family.scale.name
            return f"no unit failed, so the likelihood favours endless life and {scale} runs off"
        if self.beliefs:
            return f"the range of {self.beliefs[0].label} is a prior, which a maximum ignores"
        return None

    def on_boundary(self, label: str) -> str:
        way_out = (
            Message(". ", Option("ordered", False), " allows that")
            if "ordered" in self.keywords()
            else ""
        )
        return Message(
            f"{label} lies on its boundary, because the data fit best if more stress does "
            "not shorten life",
            way_out,
        )

    @property
    def unbounded(self) -> bool:
        return self.lifetime.unbounded

    def degenerate(self, values: Values, events: np.ndarray) -> np.ndarray:
        return self.lifetime.degenerate(values, events)

    def coordinates(self, *, posterior: bool) -> list[Coordinate]:
        return [*search.steps(self, posterior)]

    def scales(self, tables: Tables) -> Table:
        return search.scales(self, tables)

    def has_fixed_shape(self, group: str, key: str) -> bool:
        of_coordinates = group == "scales" and key.startswith(SHARED)
        return (
            of_coordinates
            or group == "lots"
            or key in ("log_units", "log_failures", "shape_centre")
        )

    def other_starts(self, surface: Surface, first: np.ndarray) -> list[np.ndarray]:
        return search.other_starts(surface, first)

    def start_from(self, surface: Surface, other: Surface, core: np.ndarray) -> np.ndarray:
        return search.start_from(surface, other, core)

    def units(self, data: LifeData) -> int:
        return data.units

    def weak_spots(self, data: LifeData, values: Values, changed: bool) -> Iterator[str]:
        yield from weak_spots.of_parameters(self, values)
        if self.parameters.is_free(Role.SUSCEPTIBLE) and not (self.prior_is_own or changed):
            yield from weak_spots.missed_ridge(self, data, values)

    # The modules of these three import xarray, which is slow to load.

    def groups(
        self, data: LifeData, values: Values, pointwise: bool, rng: np.random.Generator
    ) -> "dict[str, xr.Dataset]":
        from zoo.lives import groups

        by_draw = groups.pointwise(self, data, values, rng) if pointwise else {}
        return groups.observed(data, by_unit=pointwise) | by_draw

    def saved(self, data: LifeData) -> "Saved":
        from zoo.lives import saving

        return saving.saved(self, data)

    @classmethod
    def restored(cls, record: "Record") -> tuple[Self, LifeData]:
        from zoo.lives import saving

        data = saving.data_in(record)
        return cls.for_data(data, **saving.keywords_in(record)), data


def component_labels(components: Any) -> tuple[str, ...]:
    """The ``components`` keyword as labels; a number n stands for "1" to "n"."""
    if isinstance(components, int):
        components = range(1, min(components, causes.MAX_COMPONENTS + 1) + 1)
    names = arguments.several("components", components, lambda _, name: causes.label(name))
    if len(set(names)) < len(names) or not all(name and "|" not in name for name in names):
        raise DataError(f"`components` must be different labels without '|', not {list(names)}.")
    causes.check_count(names)
    return names
