"""Coordinates for each parameter, free of units, in which a posterior is nearly independent.

Each maps its *raw* values to its parameter's code, given the parameters that come before it. They
are the transforms of the PyMC model's variables, and `zoo.engine.geometry` applies them in turn.

- The scale gives way to the log of H, the cumulative hazard summed over all units. Given the rest
  it is Gamma(failures, 1) for a Weibull life, and close to that for the others.
- The shape is the log of the steepness, and a coefficient is what it does to the hazard.
- When the stress changes during the test, failures bunch either because life is steep or because
  the effect is, and those coordinates have a bent ridge. So there the coefficients stand alone,
  and the shape is measured against the spread of log age that they give the failures.
"""

from typing import TYPE_CHECKING

import numpy as np

from zoo.engine import geometry
from zoo.engine.backend import Array, Backend, Table, Tables
from zoo.engine.batch import SHARED
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.regression import coefficients

if TYPE_CHECKING:
    from zoo.models.lives.model import LifeModel

_LEAST_VARIANCE = 1e-8


class LifeCoordinate(geometry.Coordinate):
    model: "LifeModel"
    reads_ages = False
    """Whether it needs the clock's coefficients. It then comes after them all."""
    whole = False
    """Whether it mixes the parameter's elements, so that none of them can be known."""

    def settled(self, values: Values, tables: Tables) -> Tables:
        groups = tables.keys() & {"end", "entry"} if self.reads_ages else ()
        return tables | {name: self.model.clock.settle(values, tables[name]) for name in groups}


def coefficients_first(model: "LifeModel") -> bool:
    """Whether the coefficients come before the shape, which is then measured against them."""
    clock, family = model.clock, model.family
    bunching = clock.effects and clock.pieces and (family.log_location or not family.invertible)
    return bool(bunching and model.free_shape) or model.lifetime.unbounded or family.has_timed_shape


def central(xp: Backend, model: "LifeModel", values: Values, tables: Tables) -> Values:
    """With the shape that holds amid the failures, in place of that at use."""
    if not model.clock.shape:
        return values
    return model.family.shifted(values, _shape_shift(xp, model, values, tables))


def _shape_shift(xp: Backend, model: "LifeModel", values: Values, tables: Tables) -> Array:
    if not model.clock.shape:
        return 0.0
    return xp.weigh(model.clock.shape.coefficients(xp, values), tables["scales"]["shape_centre"])


def log_steepness(xp: Backend, model: "LifeModel", values: Values, tables: Tables) -> Array:
    """Amid the failures. It does not read the scale, whose coordinate comes later."""
    return model.lifetime.log_steepness(xp, at_unit_scale(xp, model, values, tables))


def exposed_ages(xp: Backend, model: "LifeModel", values: Values, points: Table) -> Array:
    """The log ages that the plain family sees."""
    log_age = model.clock.read(xp, values, points)[0]
    return model.lifetime.exposed(xp, log_age, model.lifetime.against_ages(values))


def log_ages_at_failure(
    xp: Backend, model: "LifeModel", values: Values, tables: Tables
) -> tuple[Array, Array]:
    """Their mean, and the log of their sd."""
    log_age, weight = exposed_ages(xp, model, values, tables["end"]), tables["scales"]["failing"]
    mean = xp.weigh(log_age, weight)
    centred = log_age - mean[..., None]
    return mean, xp.log(xp.weigh(centred * centred, weight) + _LEAST_VARIANCE) / 2


def powers_of_age(
    xp: Backend, model: "LifeModel", values: Values, tables: Tables, steepness: Array
) -> tuple[Array, Array]:
    """The greatest log age; and each row's age over it, to the power of the steepness."""
    log_age = exposed_ages(xp, model, values, tables["end"])
    top = xp.constant(log_age).max(-1)
    powers = xp.exp(steepness[..., None] * (log_age - top[..., None]))
    if "entry" in tables:
        missed = exposed_ages(xp, model, values, tables["entry"]) - log_age
        unseen = xp.exp(steepness[..., None] * xp.minimum(missed, 0))
        powers = powers * (1 - tables["scales"]["late"] * unseen)
    return top, powers


def at_unit_scale(
    xp: Backend, model: "LifeModel", values: Values, tables: Tables, *, amid: bool = True
) -> Values:
    """The family's parameters with a scale of 1; by default, those that hold amid the failures."""
    family, unit = model.family, central(xp, model, values, tables) if amid else values
    if family.shape and family.shape.time_power:
        # The scale is not yet known, so the typical age at failure stands in for it.
        typical = log_ages_at_failure(xp, model, values, tables)[0]
        unit = family.shifted(unit, -family.shape.time_power * typical)
    return unit | {family.scale.key: xp.asarray(np.zeros(1))}


class Shape(LifeCoordinate):
    def __init__(self, model: "LifeModel", parameter: Parameter, posterior: bool) -> None:
        super().__init__(model, parameter, posterior)
        self.reads_ages, self.bend = coefficients_first(model), model.family.shape_bend

    def _origin(self, xp: Backend, values: Values, tables: Tables) -> Array:
        family, origin = self.model.family, -_shape_shift(xp, self.model, values, tables)
        if not self.reads_ages:
            return origin
        typical, log_spread = log_ages_at_failure(xp, self.model, values, tables)
        if self.parameter.time_power:
            origin = origin + self.parameter.time_power * typical
        return origin - family.shape_sign * family.shape_per_steepness * log_spread

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        return self.model.family.shape_sign * raw + self._origin(xp, values, tables), 0.0

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return self.model.family.shape_sign * (
            values.of(self.parameter) - self._origin(xp, values, tables)
        )


class LifeCoefficients(coefficients.Coefficients, LifeCoordinate):
    """Those of the speed are measured by what they do to the hazard, unless they come first."""

    def __init__(self, model: "LifeModel", parameter: Parameter, posterior: bool) -> None:
        super().__init__(model, parameter, posterior)
        self.of_hazard = self.of_speed and not coefficients_first(model)

    def bends(self) -> np.ndarray:
        return 1.0 * (self.positive() & self.of_hazard)

    def design(self, tables: Tables) -> np.ndarray:
        end, column = tables["end"], "design" if self.of_speed else "shape_design"
        if column in end:
            return end[column][(0,) * (end[column].ndim - 2)]
        return end[SHARED + "design"].reshape(-1, len(self.predictor.by_column))

    def log_gain(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return log_steepness(xp, self.model, values, tables)[..., None] if self.of_hazard else 0.0


class Scale(LifeCoordinate):
    """The log of H, exactly for a Weibull life and else to first order; one for each component."""

    reads_ages = True

    def _mean_age(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array, Array]:
        """H is taken as if every unit had this log age: a power mean, exact for a Weibull life.

        With it come the log of the steepness, and of the number of units that can fail.
        """
        model, scales = self.model, tables["scales"]
        log_steep = log_steepness(xp, model, values, tables)
        top, powers = powers_of_age(xp, model, values, tables, xp.exp(log_steep))
        mean = top + xp.log(xp.weigh(powers, scales["share"])) / xp.exp(log_steep)
        return mean, log_steep, scales["log_units"] + model.lifetime.log_share(xp, values)

    def _frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array, Array]:
        """The raw value at which H is as expected, the log scale there, and minus the log slope."""
        mean, log_steep, log_exposed = self._mean_age(xp, values, tables)
        typical, p = self._typical(tables), at_unit_scale(xp, self.model, values, tables)
        log_hazard = xp.minimum(typical - log_exposed, 1.0)
        slack = (typical - log_exposed - log_hazard) / xp.exp(log_steep)
        return typical, mean - self.model.family.rough_log_age(xp, log_hazard, p) - slack, log_steep

    def _typical(self, tables: Tables) -> Array:
        return tables["scales"]["log_failures"] - np.log(self.parameter.shape[0])

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        typical, centre, log_steep = self._frame(xp, values, tables)
        return self.parameter.time_power * (
            centre + (typical - raw) / xp.exp(log_steep)
        ), -log_steep

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        typical, centre, log_steep = self._frame(xp, values, tables)
        log_scale = self.parameter.time_power * values.of(self.parameter)
        return typical + (centre - log_scale) * xp.exp(log_steep)

    def start(self, tables: Tables) -> Array:
        return self._typical(tables) + self.model.lifetime.immune

    def bends(self) -> np.ndarray:
        return np.full(self.parameter.shape, 0.0 if self.model.lifetime.immune else 2.0)


class Hazard(Scale):
    """The log of H by the family's own inverse. A series adds the logits of the causes' shares."""

    whole = True

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        mean, _, log_exposed = self._mean_age(xp, values, tables)
        family, p = self.model.family, at_unit_scale(xp, self.model, values, tables)
        log_hazard = raw[..., :1] - log_exposed
        if self.model.components:
            logits = xp.concatenate([raw[..., 1:], xp.zeros_like(raw[..., :1])], axis=-1)
            log_hazard = log_hazard + logits - xp.logsumexp(logits, -1)[..., None]
        w = family.log_age(xp, log_hazard, p)
        if family.proportional:
            log_jacobian = -family.log_steepness(xp, p)
        else:
            log_jacobian = log_hazard - xp.exp(log_hazard) - family.log_density(xp, w, p)
        return self.parameter.time_power * (mean - w), log_jacobian

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        mean, _, log_exposed = self._mean_age(xp, values, tables)
        p = central(xp, self.model, values, tables)
        each = xp.log(self.model.family.cumulative_hazard(xp, mean, p)) + log_exposed
        if not self.model.components:
            return each
        total = xp.logsumexp(each, -1)[..., None]
        return xp.concatenate([total, each[..., :-1] - each[..., -1:]], axis=-1)

    def start(self, tables: Tables) -> Array:
        first = np.arange(self.parameter.shape[0]) == 0
        return (tables["scales"]["log_failures"] + self.model.lifetime.immune) * first

    def bends(self) -> np.ndarray:
        return np.where(np.arange(self.parameter.shape[0]), np.nan, super().bends())
