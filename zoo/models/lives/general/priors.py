"""The priors of the general models, as densities in the parameters' codes.

docs/calibration.md gives the reason for the default.
"""

import numpy as np

from zoo.engine.backend import Array, Backend, Tables
from zoo.engine.numerics.elimination import remainders
from zoo.engine.parameters import Values
from zoo.models.common.regression.terms import Linked
from zoo.models.lives import coordinates
from zoo.models.lives.general import propriety
from zoo.models.lives.information import Information
from zoo.models.lives.model import LifeModel
from zoo.observations.batch import Batch

DEFAULT, DEFAULT_TITLE = "calibrated", "design_adjusted"
"""Two names of one prior. The second keeps it apart from the calibration of a bound."""

_PER_CHANGE, _MOST_FOR_STEPS = 0.75, 1.5
_PER_IMBALANCE, _MOST_FOR_GROUPS = 2.0, 2.0
_PER_STOPPED = 0.5
_LEAST_IN_SERIES = 0.75
_BEYOND_PROPER = 0.5


def _log_steepness(xp: Backend, model: LifeModel, values: Values, tables: Tables) -> Array:
    return model.lifetime.log_steepness(xp, coordinates.central(xp, model, values, tables))


def scale_invariant(xp: Backend, model: LifeModel, values: Values, tables: Tables) -> Array:
    """Flat in a location, a log shape and the coefficients, and free of units in the rest."""
    density = xp.zeros_like(values.of(model.family.scale)[..., 0]) + model.lifetime.log_prior(
        xp, values
    )
    if not model.latent:
        return density
    # 1 / sqrt(lots / failures + rho**2) in rho, which is lot_sd times the steepness.
    log_rho = (values.log_lot_sd + _log_steepness(xp, model, values, tables))[..., 0]
    return density - xp.softplus(xp.log(tables["prior"]["lots_per_failure"]) - 2 * log_rho) / 2


def design_adjusted(xp: Backend, model: LifeModel, values: Values, tables: Tables) -> Array:
    """The same, times each component's steepness to a power that follows the design."""
    log_steepness = _log_steepness(xp, model, values, tables).sum(-1)
    return scale_invariant(xp, model, values, tables) + tables["prior"]["power"] * log_steepness


def jeffreys(xp: Backend, information: Information, values: Values, units: np.ndarray) -> Array:
    """The root of the determinant of the plan's expected information."""
    left = remainders(information.total(xp, values, units), information.dimension)
    return sum(xp.log(matrix[..., 0, 0]) for matrix in left) / 2


def steepness_power(model: LifeModel, tests: Batch) -> np.ndarray:
    """Zero wherever the flat prior is exact: one life, censored at failures alike at any stress."""
    if changes := _changes(model):
        power = np.full(len(tests), min(_PER_CHANGE * changes, _MOST_FOR_STEPS))
    else:
        power = np.minimum(_PER_IMBALANCE * _imbalance(model, tests), _MOST_FOR_GROUPS)
        power = np.maximum(power, _PER_STOPPED * _stopped(tests))
    if model.components:
        power = np.maximum(power, _LEAST_IN_SERIES)
    needed = propriety.power_needed(model, tests)
    return np.where(needed >= 0, np.maximum(power, needed + _BEYOND_PROPER), power)


def _changes(model: LifeModel) -> int:
    """The most in any profile; a ramp counts as many."""
    if (pieces := model.clock.pieces) is None or not model.clock.effects:
        return 0
    if model.plan.change_times:
        return len(model.plan.change_times)
    jumps = (np.diff(pieces.first, axis=1) != 0).any(-1).sum(1).max()
    return int(jumps) + 2 * model.clock.has_ramps


def _stopped(tests: Batch) -> np.ndarray:
    """The share of units that left alive at a time when none failed."""
    order = np.lexsort((~tests.failed, tests.time))
    time, failed, count = (
        np.take_along_axis(each, order, 1) for each in (tests.time, tests.failed, tests.count)
    )
    alone = np.maximum.accumulate(time * failed, 1) < time
    return (count * alone).sum(1) / count.sum(1)


def _imbalance(model: LifeModel, tests: Batch) -> np.ndarray:
    """How far the failures' mean stress is beyond that of all units, in standard deviations."""
    speed = model.clock.speed
    linked = np.array([isinstance(term, Linked) for term, _ in speed.by_column], bool) & speed.free
    if not linked.any():
        return np.zeros(len(tests))
    x = speed.design(model.clock.conditions_at(tests.time, tests.exposure))[..., linked]
    weight = (tests.count / tests.count.sum(1, keepdims=True))[..., None]
    varied = np.ptp(x, axis=1) > 0
    x = x - (weight * x).sum(1, keepdims=True)
    shift = ((tests.count * tests.failed)[..., None] * x).sum(1) / tests.failures().clip(1)[:, None]
    shift = np.divide(shift, np.sqrt((weight * x**2).sum(1)), out=0 * shift, where=varied)
    return np.linalg.norm(np.where(speed.ordered[linked], shift.clip(0), shift), axis=-1)
