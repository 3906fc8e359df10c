"""The priors of the general models, as densities in the logs of the parameters and the slopes.

docs/calibration.md gives the reason for the default.
"""

import numpy as np

from zoo.core.backend import Array, Backend, Table
from zoo.core.information import Information, log_determinant
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives
from zoo.lifedata.batch import Batch
from zoo.models.general import propriety

_PER_CHANGE, _MOST_FOR_STEPS = 0.75, 1.5
_PER_IMBALANCE, _MOST_FOR_GROUPS = 2.0, 2.0
_PER_STOPPED = 0.5
_LEAST_IN_SERIES = 0.75
_BEYOND_PROPER = 0.5


def scale_invariant(xp: Backend, model: LifeModel, lives: Lives, table: Table) -> Array:
    """Flat."""
    return xp.zeros_like(lives.log_scale[..., 0])


def calibrated(xp: Backend, model: LifeModel, lives: Lives, table: Table) -> Array:
    """Steepness to the power k, for each component."""
    return table["power"] * model.family.log_steepness(xp, lives.log_shape).sum(-1)


def jeffreys(xp: Backend, information: Information, lives: Lives, units: np.ndarray) -> Array:
    """The root of the determinant of the plan's expected information."""
    size = len(next(iter(information.steps.values())))
    return log_determinant(xp, information.total(xp, lives, units), size) / 2


def calibrated_power(model: LifeModel, tests: Batch) -> np.ndarray:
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
    if (pieces := model.clock.pieces) is None:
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
    if not model.clock.links:
        return np.zeros(len(tests))
    x = propriety.levels(model, tests, tests.time)
    weight = (tests.count / tests.count.sum(1, keepdims=True))[..., None]
    varied = np.ptp(x, axis=1) > 0
    x = x - (weight * x).sum(1, keepdims=True)
    shift = ((tests.count * tests.failed)[..., None] * x).sum(1) / tests.failures().clip(1)[:, None]
    shift = np.divide(shift, np.sqrt((weight * x**2).sum(1)), out=0 * shift, where=varied)
    return np.linalg.norm(shift.clip(0) if model.ordered else shift, axis=-1)
