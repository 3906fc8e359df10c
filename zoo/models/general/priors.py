"""The priors of the general models: flat in the logs and the slope, times a power of the shape.

docs/calibration.md has the study that chose the powers.
"""

import numpy as np

from zoo.lifedata.data import LifeData
from zoo.models.backend import Array, Backend, Table, Tables
from zoo.models.model import LifeModel
from zoo.models.parameters import Lives

NAMES = ("calibrated", "scale_invariant")

_PER_CHANGE, _MOST_FOR_STEPS = 0.75, 1.5
_PER_IMBALANCE, _MOST_FOR_GROUPS = 2.0, 2.0
_PER_STOPPED = 0.5
_LEAST_IN_SERIES = 0.75


def calibrated_power(model: LifeModel, data: LifeData) -> float:
    """Zero wherever the flat prior is exact: one life, censored at failures alike at any stress."""
    if model.plan.change_times:
        power = min(_PER_CHANGE * len(model.plan.change_times), _MOST_FOR_STEPS)
    else:
        power = min(_PER_IMBALANCE * _imbalance(model, data), _MOST_FOR_GROUPS)
        stopped = ~data.failed & ~np.isin(data.time, data.time[data.failed])
        power = max(power, _PER_STOPPED * float(np.average(stopped, weights=data.count)))
    return max(power, _LEAST_IN_SERIES) if model.components else power


def _imbalance(model: LifeModel, data: LifeData) -> float:
    """How far the failures' mean stress is above that of all units, in standard deviations."""
    if data.stress is None or not model.clock.link or not data.failures or np.ptp(data.stress) == 0:
        return 0.0
    x = model.clock.covariate(data.stress)
    x = x - np.average(x, weights=data.count)
    shift = np.average(x, weights=data.count * data.failed)
    return max(0.0, float(shift / np.sqrt(np.average(x**2, weights=data.count))))


def table(model: LifeModel, data: LifeData) -> Table:
    return {
        "power": np.array(calibrated_power(model, data) if model.prior == "calibrated" else 0.0)
    }


def log_density(xp: Backend, model: LifeModel, lives: Lives, tables: Tables) -> Array:
    return tables["prior"]["power"] * model.family.log_steepness(xp, lives.log_shape).sum(-1)
