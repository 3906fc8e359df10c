"""The model of readings: its parameters, likelihood and prior."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo import arguments
from zoo.engine.backend import Array, Backend, Tables
from zoo.engine.batch import SHARED
from zoo.engine.geometry import Coordinate
from zoo.engine.model import Keywords
from zoo.engine.parameters import Axis, Parameter, ParameterSet, Values
from zoo.engine.surface import Surface
from zoo.errors import DataError
from zoo.models.common.ageing import AgeingModel, Prior
from zoo.models.common.lifetimes import FAMILIES, Family
from zoo.models.common.regression import known as knowledge
from zoo.models.common.regression import predictors
from zoo.models.common.regression.roles import Role
from zoo.models.common.regression.setting import Setting
from zoo.models.wear import coordinates
from zoo.models.wear.destructive import BentCrossing, Crossing, Destructive
from zoo.models.wear.kind import NOISE, POWER, SHIFT, Bend, Measurement, kept, read
from zoo.models.wear.layout import WearBatch
from zoo.models.wear.paths import PATHS, Criterion, Likeliest, LogConstant
from zoo.models.wear.repeated import SD_OF_LOG_LIFE, Repeated
from zoo.models.wear.simulation import WearDesign
from zoo.observations.batch import Exposure
from zoo.observations.readings import Readings, owners

if TYPE_CHECKING:
    import xarray as xr

USUAL_LIFETIME = "lognormal"
_WIDEST_LOG_WEAR = 16.0
"""The prior fades where one group wears e to this power times as much as another."""


@dataclass(frozen=True, eq=False)
class WearSetting(Setting):
    destructive: bool = False
    replicated: bool = True
    """Whether any readings are taken together. Without that there is no shift."""
    bend: Bend | None = None
    mirrored: bool = False
    """Whether it models a move away from the limit, to see if the readings make one."""

    @classmethod
    def of_readings(cls, data: Readings) -> "WearSetting":
        units, aged = data.on_test, data.time > 0
        group = Exposure.of(units).groups(len(units))[owners(data)[aged]]
        replicated = len(np.unique(group + 1j * data.time[aged])) < aged.sum()
        plain = vars(Setting.of_data(units))
        return cls(**plain, destructive=data.destructive, replicated=bool(replicated))


class WearModel(AgeingModel[Readings, WearBatch]):
    priors = ("objective",)
    setting: WearSetting

    def __init__(
        self,
        setting: WearSetting,
        *,
        prior: Prior | None = None,
        limit: Any = None,
        change: Any = None,
        start: float | None = None,
        path: str | None = None,
        lifetime: str | None = None,
        link: Any = None,
        use_stress: Any = None,
        ordered: bool = True,
        formula: str | None = None,
        shape_formula: str | None = None,
        known: Any = None,
        unordered: Any = None,
    ) -> None:
        super().__init__(setting, prior)
        self.criterion = Criterion.of(limit, change)
        self.start = None if start is None else arguments.number("start", start)
        self.path = PATHS[arguments.choice("path", "plain" if path is None else path, PATHS)]
        self.kind: Measurement = Destructive(self) if setting.destructive else Repeated(self)
        self.lifetime = _family(lifetime or USUAL_LIFETIME, setting.destructive)
        if isinstance(self.path, LogConstant):
            if not isinstance(self.kind, Destructive):
                raise DataError(
                    f"The `path` {path} is for units that are destroyed to be measured."
                )
            self.lifetime = BentCrossing(self.kind, self.path)
        either_way = predictors.unordered_names(unordered)
        self.clock = clock = predictors.clock(
            setting,
            Axis(),
            link=link,
            formula=formula,
            shape_formula=shape_formula,
            use_stress=use_stress,
            ordered=arguments.flag("ordered", ordered),
            unordered=either_way,
        )
        if clock.lots:
            raise DataError(
                f"Readings take no lots. Write {clock.lots.name} in `formula` in place of "
                f"(1 | {clock.lots.name}), for the life of each one that was tested."
            )
        if clock.shape and setting.destructive:
            raise DataError(
                "Units that are destroyed to be measured have no shape for `shape_formula`."
            )
        further = {
            "lifetime": None if setting.destructive else self.family.name,
            "formula": formula and clock.formula.as_given,
            "shape_formula": clock.shape and clock.shape_formula.as_given,
            "known": self._set_parameters(known),
            "unordered": list(either_way),
        }
        self.options = self.criterion.keywords | {
            "path": path if isinstance(path, Likeliest) else self.path.name,
            "link": dict(link) if isinstance(link, Mapping) else link,
            "use_stress": predictors.use_as_saved(clock, use_stress),
        }
        self.options |= {name: value for name, value in further.items() if value}
        self.options |= {} if ordered else {"ordered": False}
        if self.start is not None and not setting.destructive:
            self.options["start"] = self.start

    def _set_parameters(self, known: Any) -> knowledge.Known:
        """Returns ``known``, checked and by label."""
        clock, setting = self.clock, self.setting
        every = [p for p in self.family.parameters if p.role in (Role.SCALE, Role.SHAPE)]
        every += [*clock.speed.parameters, *clock.shape.parameters, POWER, NOISE, SHIFT]
        every += [self.kind.start] if isinstance(self.kind, Destructive) else []
        every += [setting.bend.parameter] if setting.bend else []
        may_fix_all = isinstance(known, knowledge.Hypothesis)
        stress = clock.links.columns if clock.links else ()
        known = knowledge.by_label(known, every, stress)
        if setting.destructive and self.start is not None:
            if "start" in known:
                raise DataError("The start is given twice, in `known` and `start`. Give it once.")
            known |= knowledge.by_label({"start": self.start}, every, stress)
        if not setting.replicated:
            if known.pop("shift", 0):
                raise DataError("No readings were taken together, so `known` can give no shift.")
            every.remove(SHIFT)
        fixed = {p.name: knowledge.applied(known, p) for p in every}
        self.clock, self.parameters = clock.with_parameters(fixed), ParameterSet(fixed.values())
        self.beliefs = knowledge.beliefs(known, self.parameters)
        self.has_shift = setting.replicated and known.get("shift") != 0
        if not (may_fix_all or self.parameters.free):
            raise DataError("`known` gives every parameter, which leaves nothing to estimate.")
        return known

    @property
    def path_is_open(self) -> bool:
        """Whether the data chose it."""
        return isinstance(self.options["path"], Likeliest)

    @property
    def as_given(self) -> Keywords:
        return {k: x for k, x in super().as_given.items() if k != "path" or not self.path_is_open}

    def span(self, xp: Backend, start: Array) -> Array:
        """From a start to its limit, on the path's scale."""
        span = self.criterion.span(xp, self.path, start)
        return -span if self.setting.mirrored else span

    def batch(self, data: Readings) -> WearBatch:
        return WearBatch.of(data, self.criterion, self.start)

    def data_of(self, tests: WearBatch, at: int) -> Readings:
        return tests.readings(at)

    def design(self, data: Readings) -> WearDesign:
        return WearDesign(self, self.batch(data).layout)

    def tabulate(self, tests: WearBatch, *, posterior: bool) -> Tables:
        """``ends`` holds the last moment of each set of like units, and its share of them all."""
        layout = tests.layout
        group = layout.exposure.groups(len(layout.units), self.clock.factor_names)
        last = np.zeros(group.max() + 1)
        np.maximum.at(last, group, layout.units.time)
        whose = layout.exposure[np.unique(group, return_index=True)[1]]
        share = {SHARED + "log_share": np.log(np.bincount(group) / len(group))}
        return self.kind.tabulate(tests) | {"ends": kept(self.clock.points(last, whose)) | share}

    def log_mean_age(self, xp: Backend, values: Values, tables: Tables, power: Array) -> Array:
        """The log of a power mean of the ages that the units reach."""
        ends = tables["ends"]
        terms = power * read(xp, self, values, ends) + ends[SHARED + "log_share"]
        return xp.logsumexp(terms, -1)[..., None] / power

    def log_likelihood(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return self.kind.log_likelihood(xp, values, tables)

    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return self.log_prior_of_codes(xp, values, tables) - self.parameters.log_slope(xp, values)

    def log_prior_of_codes(self, xp: Backend, values: Values, tables: Tables) -> Array:
        density = sum(belief.log_density(xp, values) for belief in self.beliefs)
        values = knowledge.at_middles(xp, self.beliefs, values)
        density = density - values.log_power[..., 0] ** 2 / 2
        if self.parameters.is_free(Role.SHIFT):
            # The arctangent of its ratio with the noise is uniform.
            log_ratio = (values.log_shift - values.log_noise)[..., 0]
            density = density + log_ratio - xp.softplus(2 * log_ratio)
        if self.clock.effects:
            # The likelihood levels off once a mild stress shows no wear. This ends that plateau.
            power = xp.exp(values.log_power)
            most, least = (self.log_mean_age(xp, values, tables, x) for x in (power, -power))
            density = density - xp.softplus(power * (most - least) - _WIDEST_LOG_WEAR)[..., 0]
        return density + self.kind.log_prior(xp, values, tables)

    def is_open(self, parameter: Parameter | None) -> bool:
        """Whether the user gave neither a value nor a range for some part of it."""
        return parameter is not None and bool(knowledge.unknown(self.beliefs, parameter).any())

    def coordinates(self, *, posterior: bool) -> list[Coordinate]:
        return coordinates.steps(self, posterior)

    def start_from(self, surface: Surface, other: Surface, core: np.ndarray) -> np.ndarray:
        return coordinates.start_from(surface, other, core)

    def has_fixed_shape(self, group: str, key: str) -> bool:
        return True

    def cost(self, tables: Tables) -> int:
        pieces = self.clock.pieces
        return self.kind.cost(tables) + (pieces.start.size * pieces.nodes if pieces else 0)

    def units(self, data: Readings) -> int:
        return len(data)

    def groups(
        self, data: Readings, values: Values, pointwise: bool, rng: np.random.Generator
    ) -> "dict[str, xr.Dataset]":
        from zoo.models.wear import groups

        return groups.of_fit(self, data, values, pointwise, rng)


def _family(name: str, destructive: bool) -> Family:
    if not destructive:
        return FAMILIES[arguments.choice("lifetime", name, SD_OF_LOG_LIFE)]
    if name != USUAL_LIFETIME:
        raise DataError(
            "Units that are destroyed to be measured take no `lifetime`: the scatter of their "
            "readings gives the scatter of their lives."
        )
    return Crossing()
