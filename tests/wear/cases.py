"""Readings that several test modules share."""

import numpy as np

import zoo
from zoo.engine.backend import NUMPY
from zoo.models.wear.degradation import Degradation

QUIET = {"random_seed": 1, "progressbar": False}
ROUGH = QUIET | {"calibrate": False, "check": False}


def lamps(units=8, times=6, *, life=10_000.0, noise=0.3, seed=0, rise=False):
    """Outputs that fall from 100, and reach 70 at lognormal lives. They are read every 500 h."""
    rng, time = np.random.default_rng(seed), 500.0 * np.arange(times)
    lives = life * np.exp(0.3 * rng.normal(size=(units, 1)))
    value = 100 + (30 if rise else -30) * time / lives + noise * rng.normal(size=(units, times))
    return zoo.Readings(np.tile(time, units), value.ravel(), np.arange(units).repeat(times))


def log_likelihood(data, at, **keywords):
    """The package's, at some values of the free parameters."""
    model = Degradation.for_data(data, **keywords)
    values = model.parameters.encode(NUMPY, {k: np.array(x, float) for k, x in at.items()})
    return float(model.log_likelihood(NUMPY, values, model.tables_of(data)))
