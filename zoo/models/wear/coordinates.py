"""Coordinates for a model of wear. Each is something that the readings show almost by itself.

The scale gives way to how far the units went, a coefficient to what it does to the rate, the shape
to the sd of the log rate, and the shift to its ratio with the noise.
"""

from typing import TYPE_CHECKING

import numpy as np

from zoo.engine import geometry
from zoo.engine.backend import NUMPY, TINY, Array, Backend, Tables
from zoo.engine.batch import SHARED
from zoo.engine.parameters import Values
from zoo.engine.surface import Surface
from zoo.models.common.regression import coefficients
from zoo.models.common.regression.roles import Role
from zoo.models.wear.kind import points_in

if TYPE_CHECKING:
    from zoo.models.wear.model import WearModel

# A likelihood is level in the ratio at zero, so a search that began there would never leave.
_LEAST_RATIO_TO_START = 0.1


class WearCoordinate(geometry.Coordinate):
    """The code is ``origin + unit * raw``."""

    model: "WearModel"
    bend: int | None = 0

    def frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array]:
        """The origin and the unit."""
        return 0.0, 1.0

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        origin, unit = self.frame(xp, values, tables)
        return origin + unit * raw, 0.0 if isinstance(unit, float) else xp.log(abs(unit))

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        origin, unit = self.frame(xp, values, tables)
        return (values.of(self.parameter) - origin) / unit

    def start(self, tables: Tables) -> Array:
        return tables["rough"].get(self.parameter.name, 0.0)


class Start(WearCoordinate):
    def frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array]:
        return tables["readings"]["start_centre"], tables["readings"]["start_unit"]


class Noise(WearCoordinate):
    def frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array]:
        return -self.model.kind.log_span(xp, values, tables), 1.0


class Shift(WearCoordinate):
    """Over a likelihood the ratio is not logged, so that a maximum at zero is an ordinary one."""

    bend = 1

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        return values.log_noise + (raw if self.posterior else xp.log(raw**2 + TINY) / 2), 0.0

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        log_ratio = values.log_shift - values.log_noise
        return log_ratio if self.posterior else xp.maximum(xp.exp(log_ratio), _LEAST_RATIO_TO_START)

    def start(self, tables: Tables) -> Array:
        return -1.0 if self.posterior else 0.4


class WearShape(WearCoordinate):
    def frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array]:
        sign = float(self.model.family.shape_sign)
        return sign * values.log_power, -sign

    def start(self, tables: Tables) -> Array:
        return -0.7


class WearScale(WearCoordinate):
    leads = True

    def frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array]:
        model, power = self.model, xp.exp(values.log_power)
        log_span = model.kind.log_span(xp, values, tables)
        return model.log_mean_age(xp, values, tables, power) + log_span / power, -1 / power


class WearCoefficients(coefficients.Coefficients):
    def bends(self) -> np.ndarray:
        return 1.0 * self.positive()

    def design(self, tables: Tables) -> np.ndarray:
        points, column = points_in(tables["ends"]), "design" if self.of_speed else "shape_design"
        design = points[column] if column in points else points[SHARED + "design"]
        return design.reshape(-1, len(self.predictor.by_column))

    def log_gain(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return values.log_power[..., None] if self.of_speed else 0.0

    def start(self, tables: Tables) -> Array:
        return 0.0 if self.posterior else np.array(self.parameter.ordered, float)


_IN_ORDER: dict[str, type[WearCoordinate]] = {
    Role.START: Start,
    Role.POWER: WearCoordinate,
    Role.BEND: WearCoordinate,
    Role.NOISE: Noise,
    Role.SHIFT: Shift,
    Role.SHAPE: WearShape,
}


def steps(model: "WearModel", posterior: bool) -> list[geometry.Coordinate]:
    free, made = model.parameters.free, list[geometry.Coordinate]()
    for role, kind in _IN_ORDER.items():
        made += [kind(model, p, posterior) for p in free if p.role == role]
    made += [WearCoefficients(model, p, posterior) for p in free if p.ordered]
    made += [WearScale(model, p, posterior) for p in free if p.role == Role.SCALE]
    for at, step in enumerate(made):
        step.given = tuple(other.parameter for other in made[:at])
    return made


def start_from(surface: Surface, other: Surface, core: np.ndarray) -> np.ndarray:
    """Raw values mean the same under every path and lifetime, so most carry over as they are."""
    known, start, theirs = other.values(core[None])[0], surface.start, other.geometry.layout
    for step in surface.geometry.steps:
        parameter, where = step.parameter, surface.geometry.layout[step.parameter.name]
        if isinstance(step, WearCoefficients):
            code = step.matched(other.model.clock, known)
        elif parameter.name in theirs and not isinstance(step, Shift):
            start[:, where] = core[:, theirs[parameter.name]]
            continue
        elif parameter.key in known:
            code = known.of(parameter)
        else:
            continue
        with np.errstate(all="ignore"):
            values = surface.geometry.unfold(start, surface.tables)[0] | {parameter.key: code}
            raw = step.forward(NUMPY, values, surface.tables)[:, parameter.is_free]
        start[:, where] = np.where(np.isfinite(raw), raw, start[:, where])
    return start
