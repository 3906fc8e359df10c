"""The model of readings, as the verbs meet it: its choice of path, its refusals and its rivals."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import special

from zoo.engine.backend import NUMPY
from zoo.engine.model import Rule
from zoo.errors import DataError
from zoo.messages import CONVERGENCE, UNCALIBRATED, Message, Note, Option
from zoo.models.common import curves, open_links
from zoo.models.common.ageing import RIVALS, ModelForm
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.regression.roles import OF_SCATTER, Role
from zoo.models.common.use import Use
from zoo.models.wear import criteria, panels, propriety
from zoo.models.wear.layout import WearBatch
from zoo.models.wear.model import WearModel, WearSetting
from zoo.models.wear.no_change import NoChange
from zoo.models.wear.paths import PATHS, Likeliest
from zoo.models.wear.plateaus import Plateaus
from zoo.models.wear.repeated import SD_OF_LOG_LIFE
from zoo.observations.data import LifeData
from zoo.observations.readings import Readings

if TYPE_CHECKING:
    from zoo.engine.record import Record, Saved
    from zoo.models.lives.calibration import AgeingCalibration

_FEW_UNITS, _FAILED_WHEN_NEW = 4, 0.001
# Shifts of so many times the noise strain the approximation, with this share of readings missing.
_STRAINING_SHIFT, _STRAINING_GAPS = 2.5, 0.15
_OF_WEAR_ALONE = (
    "Some units died suddenly, and this model is of wear alone. `zoo.fit` on these readings allows "
    "for both ways of failing."
)
_STRAINED = (
    "Readings that were taken together rise and fall together far more than each scatters, and "
    "many are missing, so the fit is not accurate."
)


class Degradation(WearModel):
    name = "degradation"
    title = "Readings that wear toward a limit, whether or not a unit fails"
    layout = "readings"
    _search: "_Searched | None" = None

    @classmethod
    def for_data(cls, data: Readings, **keywords: Any) -> Self:
        """With no ``path``, it takes the likeliest of those that the readings allow."""
        if not isinstance(data, Readings):
            raise DataError(
                Message(
                    f"{cls.name} needs a zoo.Readings, not {type(data).__name__}. A table of "
                    "measurements is read as one with ",
                    Option("layout", "readings"),
                    ".",
                )
            )
        if chosen := open_links.likeliest(cls, data, keywords):
            return chosen
        setting = WearSetting.of_readings(data)
        if keywords.get("path") is not None:
            return cls.of(setting, keywords)
        plain = cls.of(setting, keywords | {"path": Likeliest("plain")})
        test = plain.batch(data)
        if not plain.fittable(test)[0]:
            return plain
        allowed = [plain.but(path=Likeliest(name)) for name in plain.paths_allowed(data)]
        if len(allowed) == 1:
            return plain
        allowed.sort(key=lambda model: -model.guide().plateaus(data).height)
        if allowed[0].guide().plateaus(data).has_no_noise:
            return allowed[0]
        proper = (model for model in allowed if not model.guide().improper(data))
        return next(proper, None) or min(allowed, key=lambda model: model._way_at_first(test))

    def starts(self, test: WearBatch) -> np.ndarray:
        """Return each unit's start; or for units that are destroyed, one for them all."""
        layout = test.layout
        if layout.start is not None:
            return layout.start
        given = self.options.get("known", {}).get("start")
        return np.atleast_1d(given or test.value[0, layout.time == layout.time.min()].mean())

    def _way_at_first(self, test: WearBatch) -> float:
        """How long the way would take at a reading's first speed. The shortest is the safest."""
        start = self.starts(test)
        return float(np.mean(abs(self.span(NUMPY, start)) * np.exp(-self.path.log_slope(start))))

    def paths_allowed(self, data: Readings) -> list[str]:
        test = self.batch(data)
        start = self.starts(test)
        ends = min(*start, *self.criterion.limit(start)) > 0
        positive = ends and np.nanmin(test.value) > 0
        by_scatter = {"path": positive, "readings": ends and data.destructive}
        return [k for k, path in PATHS.items() if k == "plain" or by_scatter[path.scatter]]

    def check_rows(self, data: Readings) -> None:
        super().check_rows(data)
        start = self.starts(self.batch(data))
        criteria.require_plausible(self.criterion, start, data.value)
        if self.path.name not in self.paths_allowed(data):
            raise DataError(
                Message(
                    f"The {self.path.curve} path needs every reading, start and limit to be above "
                    "zero. These take ",
                    Option("path", "plain"),
                    ".",
                )
            )
        if not self.span(NUMPY, start).all():
            raise DataError(
                "The `limit` is just the reading of a new unit, which leaves no way to go."
            )

    def as_lives(self, data: Readings) -> LifeData:
        """A unit failed between its last reading within the limit and its first beyond it."""
        test = self.batch(data)
        layout, value, start = test.layout, test.value[0], self.starts(test)
        aged = layout.owner >= 0
        owner, time = layout.owner[aged], layout.time[aged]
        start = np.broadcast_to(start, len(layout.units))[owner]
        limit = self.criterion.limit(start)
        gone = (value[aged] - limit) * np.sign(limit - start)
        within, beyond = np.zeros((2, len(layout.units)))
        np.maximum.at(within, owner, time * (gone <= 0))
        np.maximum.at(beyond, owner, time * (gone > 0))
        failed = beyond > 0
        return layout.units.replace(
            time=np.where(failed, beyond, within),
            failed=failed,
            after=np.where(failed, within, np.nan),
        )

    def remaining_at_limit(self, data: Readings) -> np.ndarray:
        """Return the limit as a share of each unit's start."""
        start = self.starts(self.batch(data))
        return np.divide(self.criterion.limit(start), start, out=0.0 * start, where=start != 0)

    def rules(self, tests: WearBatch) -> Iterator[Rule]:
        return propriety.rules(self, tests)

    def _searched(self, data: Readings) -> "_Searched":
        """Several steps of an answer ask in turn, so the last search is kept."""
        if (search := self._search) is None or search.data is not data:
            self._search = search = _Searched(self, data)
        return search

    def plateaus(self, data: Readings) -> Plateaus:
        return self._searched(data).plateaus

    def improper(self, data: Readings) -> str | None:
        return super().improper(data) or self._searched(data).reason

    def no_maximum(self, data: Readings) -> str | None:
        reason = self.guide().improper(data)
        if reason in (propriety.NO_CHANGE, propriety.MOVES_AWAY, propriety.NOT_BEGUN):
            return str(reason)[0].lower() + str(reason)[1:].partition(", so ")[0]
        return super().no_maximum(data)

    def to_an_answer(self, data: Readings) -> str:
        return propriety.to_an_answer(self, data)

    def gets_bounds(self, data: Readings, reason: str) -> bool:
        free = {parameter.role for parameter in self.parameters.free}
        plain = free <= {Role.SCALE, Role.SHAPE, Role.NOISE, Role.SHIFT, Role.START}
        if reason == propriety.NOT_BEGUN:
            return True
        return reason == propriety.NO_CHANGE and plain and not self.beliefs

    def classical(self, data: Readings) -> NoChange | None:
        is_level = self.guide().improper(data) != propriety.NOT_BEGUN
        return NoChange(self.plateaus(data)) if is_level else None

    def calibration(self, *, from_above: bool = False) -> "type[AgeingCalibration]":
        from zoo.models.wear.calibration import WearCalibration

        return WearCalibration

    def cautions(self, data: Readings) -> Iterator[str]:
        yield from super().cautions(data)
        if data.deaths:
            yield Note.on(UNCALIBRATED, _OF_WEAR_ALONE)
        if self.guide().improper(data):
            return
        values, units = self.guide().plateaus(data).values, len(data.on_test)
        spare = units - self.clock.effects * (not self.clock.pieces)
        if self.is_open(self.parameters.with_role(Role.SHAPE)) and spare <= _FEW_UNITS:
            yield (
                f"Only {units} units tell of how life differs from one to another, so the prior "
                "decides much of that."
            )
        if self.has_shift and not data.destructive:
            ratio = np.exp(values.log_shift - values.log_noise).item()
            if ratio > _STRAINING_SHIFT and _share_missing(self, data) > _STRAINING_GAPS:
                yield Note.on(CONVERGENCE, _STRAINED)
        when_new = special.ndtr(-np.exp(-values.log_noise.item()))
        if data.destructive and when_new > _FAILED_WHEN_NEW:
            yield (
                f"The readings scatter so widely that about {100 * when_new:.2g}% of units would "
                "be beyond the limit when new. If much of that scatter comes of the measurement "
                "and not of the units, the early lives are too short."
            )
        yield from curves.cautions(self, values, Use.of(self))

    def _form(self, path: str, lifetime: str | None) -> ModelForm:
        if lifetime is None:
            return ModelForm(path, PATHS[path].title, {"path": path})
        title = f"{path} path with {FAMILIES[lifetime].title} life"
        return ModelForm(f"{path}, {lifetime}", title, {"path": path, "lifetime": lifetime})

    @property
    def form(self) -> ModelForm:
        return self._form(self.path.name, self.options.get("lifetime"))

    @property
    def asserted_form(self) -> str | None:
        if self.setting.destructive:
            return "units destroyed to be measured"
        return "a known shape" if self.known_of(Role.SHAPE, *OF_SCATTER) else None

    def rival_forms(self, data: Readings, lifetimes: tuple[str, ...] | None) -> list[ModelForm]:
        if lifetimes == ():
            return []
        if strange := [name for name in lifetimes or () if name not in SD_OF_LOG_LIFE]:
            raise DataError(
                f"For readings, `rivals` may be {', '.join(SD_OF_LOG_LIFE)}; not {strange[0]}."
            )
        others = () if self.asserted_form else lifetimes or RIVALS
        every = (
            self._form(path, lifetime)
            for path in self.paths_allowed(data)
            if self.path_is_open or PATHS[path].curve == self.path.name
            for lifetime in dict.fromkeys([self.options.get("lifetime"), *others])
        )
        return [form for form in every if form.name != self.form.name]

    def saved(self, data: Readings) -> "Saved":
        from zoo.models.wear import saving

        return saving.saved(self, data)

    @classmethod
    def restored(cls, record: "Record") -> tuple[Self, Readings]:
        from zoo.models.wear import saving

        data = saving.data_in(record)
        return saving.model_in(record, cls, data), data


def _share_missing(model: Degradation, data: Readings) -> float:
    """Return the share of readings that are not used, among units that are read together."""
    test = model.batch(data)
    used = cells = 0
    for stack in panels.stacks(test.layout, ()):
        read = (stack.row >= 0) & ~np.isnan(test.value[0])[stack.row]
        used, cells = used + read.sum(), cells + read.any(1).sum(1) @ read.any(2).sum(1)
    return 1 - used / cells


@dataclass
class _Searched:
    """What a search of one test's likelihood found."""

    model: Degradation
    data: Readings

    @cached_property
    def plateaus(self) -> Plateaus:
        return Plateaus(self.model, self.model.batch(self.data))

    @cached_property
    def reason(self) -> str | None:
        return propriety.by_search(self.model, self.plateaus.test, self.plateaus)
