"""What a model is, apart from any data and from PyMC: a lifetime, a clock and a prior."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from zoo import arguments
from zoo.engine.backend import Array, Backend, Table, Tables
from zoo.engine.batch import SHARED
from zoo.engine.geometry import Coordinate
from zoo.engine.numerics.quadrature import COARSE
from zoo.engine.parameters import Values
from zoo.engine.surface import Surface
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common import open_links
from zoo.models.common.ageing import RIVALS, AgeingModel, Classical, ModelForm
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.regression import known
from zoo.models.common.regression.roles import OF_FAMILY, OF_SCATTER, OF_SPEED, Role
from zoo.models.common.regression.setting import Setting
from zoo.models.lives import likelihood, search, weak_spots
from zoo.models.lives.calibration import AgeingCalibration, FromAbove, LifeCalibration
from zoo.models.lives.classical import chi_square
from zoo.models.lives.flaws import Flaw, mostly_survived
from zoo.models.lives.simulation import LifeDesign
from zoo.models.lives.tables import cost, tabulate, with_untimed
from zoo.observations import causes, summaries
from zoo.observations.batch import Batch
from zoo.observations.data import LifeData
from zoo.observations.plan import Plan
from zoo.observations.readings import Readings

if TYPE_CHECKING:
    import xarray as xr

    from zoo.engine.record import Record, Saved


class LifeModel(AgeingModel[LifeData, Batch]):
    """The base of every model of a test whose units are seen to fail, or to survive."""

    @classmethod
    def for_plan(cls, plan: Plan, **keywords: Any) -> Self:
        return cls.of(Setting.of_plan(plan), keywords)

    @classmethod
    def for_data(cls, data: LifeData, **keywords: Any) -> Self:
        if isinstance(data, Readings):
            raise DataError(
                Message(
                    f"{cls.name} fits lives, and these data are readings. They take ",
                    Option("model", "degradation"),
                    ", with the `limit` at which a unit has failed.",
                )
            )
        if not isinstance(data, LifeData):
            raise DataError(
                f"`data` must be a zoo.LifeData, not {type(data).__name__}. "
                "zoo.LifeData, zoo.read and zoo.load make one."
            )
        if chosen := open_links.likeliest(cls, data, keywords):
            return chosen
        if "components" in cls.keywords() and keywords.get("components") is None:
            keywords["components"] = data.components
        return cls.of(Setting.of_data(data), keywords)

    def batch(self, data: LifeData) -> Batch:
        return Batch.of(data, self.components)

    def data_of(self, tests: Batch, at: int) -> LifeData:
        return tests.life_data(at, self.components)

    def design(self, data: LifeData) -> LifeDesign:
        return LifeDesign.like(self, data)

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

    def as_fitted(self, data: LifeData, *, posterior: bool = True) -> LifeData:
        """A summary's failures keep their full time only if few, and if no shape rests on that."""
        shape = self.parameters.with_role(Role.SHAPE)
        factors = self.clock.factor_names
        if posterior and shape is not None and known.unknown(self.beliefs, shape).any():
            return summaries.at_one_check(summaries.as_intervals(data, factors, 0))
        return summaries.as_intervals(data, factors, summaries.MOST_AT_FULL_TIME)

    def check_rows(self, data: LifeData) -> None:
        super().check_rows(data)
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

    def gets_bounds(self, data: LifeData, reason: str) -> bool:
        return not isinstance(reason, Flaw) or bool(mostly_survived(Batch.of(data))[0])

    def cautions(self, data: LifeData) -> Iterator[str]:
        yield from super().cautions(data)
        plan = self.clock.plan
        if plan.end_time and plan.units is None and data.failed.all():
            yield (
                f"No unit is listed as still running at `end_time`, {plan.end_time:g}, so all are "
                "taken to have failed. If some survived, give `units`."
            )

    def no_maximum(self, data: LifeData) -> str | None:
        if not data.failures:
            scale = self.family.scale.name
            return f"no unit failed, so the likelihood favours endless life and {scale} runs off"
        return super().no_maximum(data)

    def classical(self, data: LifeData) -> Classical | None:
        test = self.batch(data)
        return chi_square.ChiSquare(self, test) if chi_square.suits(self, test)[0] else None

    def calibration(self, *, from_above: bool = False) -> type[AgeingCalibration]:
        return FromAbove if from_above else LifeCalibration

    @property
    def form(self) -> ModelForm:
        return ModelForm(self.family.name, self.lifetime.title, {})

    @property
    def asserted_form(self) -> str | None:
        # Known values of these would mean something else under another lifetime.
        given = self.known_of(*OF_FAMILY, *OF_SCATTER)
        reasons = {
            "a paper's model": self.general_keywords(),
            "an exponential life": not self.family.has_shape,
            "a mixture": self.options.get("mixture"),
            "a known shape or scale": "shape" in self.options or given,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def rival_forms(self, data: LifeData, lifetimes: tuple[str, ...] | None) -> list[ModelForm]:
        """The same formula and keywords with another lifetime, and no threshold."""
        if self.asserted_form:
            return []
        plain = {}
        if self.options.get("threshold"):
            plain = {"threshold": False, "known": self.known_but(Role.THRESHOLD)}
        return [
            ModelForm(name, FAMILIES[name].title, plain | {"lifetime": name})
            for name in (RIVALS if lifetimes is None else lifetimes)
            if name != self.family.name or plain
        ]

    def rival_for_mean(self, data: LifeData) -> ModelForm | None:
        """A hazard that falls within a test does not fall for ever, so it may yet be constant."""
        is_given = "shape" in self.options or self.known_of(*OF_FAMILY, *OF_SCATTER)
        if is_given or self.lifetime.memoryless or 2 * data.failures >= data.units:
            return None
        general = self.general_keywords() or {"known": self.known_of(*OF_SPEED)}
        wider = self.options.keys() & {"threshold", "mixture", "shape_formula"}
        plain = {name: False if name == "threshold" else None for name in wider}
        return ModelForm(
            "exponential", "exponential", general | plain | {"lifetime": "exponential"}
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

    def without_mean(self, data: LifeData) -> set[str]:
        if not self.closed_form_suits(test := self.batch(data)):
            return super().without_mean(data)
        marginals = self.closed_form(test, (), COARSE)
        return {label for label, one in marginals.items() if np.isinf(one.log_moment(1)[0])}

    def weak_spots(self, data: LifeData, values: Values, changed: bool) -> Iterator[str]:
        yield from weak_spots.of_parameters(self, values)
        if self.parameters.is_free(Role.SUSCEPTIBLE) and not (self.prior_is_own or changed):
            yield from weak_spots.missed_ridge(self, data, values)

    # The modules of these three import xarray, which is slow to load.

    def groups(
        self, data: LifeData, values: Values, pointwise: bool, rng: np.random.Generator
    ) -> "dict[str, xr.Dataset]":
        from zoo.models.lives import groups

        by_draw = groups.pointwise(self, data, values, rng) if pointwise else {}
        return groups.observed(data, by_unit=pointwise) | by_draw

    def saved(self, data: LifeData) -> "Saved":
        from zoo.models.lives import saving

        return saving.saved(self, data)

    @classmethod
    def restored(cls, record: "Record") -> tuple[Self, LifeData]:
        from zoo.models.lives import saving

        data = saving.data_in(record)
        return saving.model_in(record, cls, data, saving.keywords_in(record)), data


def component_labels(components: Any) -> tuple[str, ...]:
    """The ``components`` keyword as labels; a number n stands for "1" to "n"."""
    if isinstance(components, int):
        components = range(1, min(components, causes.MAX_COMPONENTS + 1) + 1)
    names = arguments.several("components", components, lambda _, name: causes.label(name))
    if len(set(names)) < len(names) or not all(name and "|" not in name for name in names):
        raise DataError(f"`components` must be different labels without '|', not {list(names)}.")
    causes.check_count(names)
    return names
