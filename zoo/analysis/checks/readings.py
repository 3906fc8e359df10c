"""The points on which readings can contradict their model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from zoo.analysis.checks import assumptions
from zoo.analysis.checks.departures import Departures
from zoo.analysis.checks.testing import Examination
from zoo.engine import tasks
from zoo.engine.checking import Departure
from zoo.engine.model import Design
from zoo.engine.parameters import Values
from zoo.models.common.regression.roles import Role
from zoo.models.wear.degradation import Degradation
from zoo.models.wear.kind import Bend
from zoo.models.wear.repeated import SD_OF_LOG_LIFE
from zoo.models.wear.residuals import Residuals
from zoo.models.wear.wandering import Wandering
from zoo.observations.batch import Exposure
from zoo.observations.readings import Readings, owners

_KNOTS = (0.25, 0.4, 0.55, 0.7, 0.85)
_FEWEST_AGES = 3
_MOST_GROUPS = 6
# A larger test is checked on so many of its units and readings.
_MOST_UNITS, _MOST_READINGS = 200, 20_000


class WearDepartures(Departures):
    stated: Degradation
    model: Degradation
    data: Readings

    def _bent(self, kind: str, bend: Bend) -> Departure:
        stated = self.stated
        other = stated.of(replace(stated.setting, bend=bend), stated.keywords_now)
        return Departure(kind, "", {}, assumptions.holding(other, self.held), bend.parameter.size)

    def of_path(self) -> Iterator[Departure | None]:
        stated, layout = self.stated, self.model.batch(self.data).layout
        for name in () if stated.path_is_open else stated.paths_allowed(self.data):
            if name != stated.path.name:
                yield self._wider("path", name, {"path": name})
        group, aged = layout.group[layout.owner], layout.time > 0
        ages = np.bincount(np.unique((group + 1j * layout.time)[aged]).real.astype(int))
        if ages.max() >= _FEWEST_AGES:
            yield from (self._bent("turn", Bend(knot)) for knot in _KNOTS)
        if 1 < len(groups := np.flatnonzero(ages >= _FEWEST_AGES - 1).tolist()) <= _MOST_GROUPS:
            yield self._bent("paths", Bend(groups=tuple(groups[1:])))

    def of_lifetime(self) -> Iterator[Departure | None]:
        if self.data.destructive:
            yield self._bent("scatter", Bend(of_scatter=True))
            return
        freed = self._known_but(Role.SHAPE)
        for name in SD_OF_LOG_LIFE:
            if name != self.model.family.name:
                yield self._wider("lifetime", name, freed | {"lifetime": name})

    def telling(self, rows: np.ndarray) -> int:
        return int(rows.sum())


class WearExamination(Examination):
    model: Degradation
    data: Readings
    departures: WearDepartures
    kind_of_departures = WearDepartures

    def __init__(
        self, model: Degradation, data: Readings, seed: int, progressbar: tasks.Watcher = False
    ) -> None:
        super().__init__(model, _thinned(data), seed, progressbar)

    @property
    def too_few(self) -> str | None:
        return None

    def of_form(self) -> dict[str, list[Departure] | str]:
        among = self.among
        few = "there are too few units to show the form of the life distribution"
        enough = len(self.data.on_test) > self.model.clock.effects + 3
        return {
            "path": among(self.departures.of_path(), "units were read at too few ages"),
            "lifetime": among(self.departures.of_lifetime() if enough else (), few),
        }

    @cached_property
    def design(self) -> Design:
        """Its errors wander as the real ones do, unless it is a known noise that is tested."""
        if self.data.destructive or not self.model.parameters.is_free(Role.NOISE):
            return self.model.design(self.data)
        return Wandering.like(Residuals(self.model, self.values, self.fits.tests))

    @property
    def truth(self) -> Values:
        """A few batches of destroyed units understate the shift, and its remainder looks like a
        bend. So it is taken to be at least the noise, which is its prior median.
        """
        values = self.values
        if not (self.data.destructive and self.model.parameters.is_free(Role.SHIFT)):
            return values
        return values | {"log_shift": np.maximum(values.log_shift, values.log_noise)}


def _thinned(data: Readings) -> Readings:
    """Evenly, over the units and then over the times."""
    if data.destructive or (data.units <= _MOST_UNITS and len(data) <= _MOST_READINGS):
        return data
    units = data.on_test
    group = Exposure.of(units).groups(len(units), list(units.factors))
    order, chosen = np.argsort(group, kind="stable"), np.zeros(len(units), bool)
    chosen[order[np.linspace(0, len(units) - 1, _MOST_UNITS).round().astype(int)]] = True
    if group.max() < _MOST_UNITS:
        chosen[np.unique(group, return_index=True)[1]] = True
    kept = chosen[owners(data)]
    every = int(np.ceil(kept.sum() / _MOST_READINGS))
    return data.some_rows(
        kept & (np.unique(data.time, return_inverse=True)[1] % every == 0)
        | (kept & (data.time == 0))
    )
