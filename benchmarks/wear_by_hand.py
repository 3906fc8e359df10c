"""The model of readings written by hand in PyMC, with each unit's life and each shift sampled.

The offsets are integrated out, by centring each unit's residuals.
"""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import stats


def model(data, limit, use=None):
    """For the plain path and a lognormal life; with a ``use`` in °C, under Arrhenius's law."""
    table = data.to_frame().sort_values(["unit", "time"])
    table["stress"] = table.get("stress", 0.0)
    start = table.groupby("unit").value.transform("first")
    table["share"] = (table.value - start) / (limit - start)
    beyond = table.share > 1
    table = table[beyond.groupby(table.unit).cumsum() <= beyond]
    unit, time = pd.factorize(table.unit)[0], table.time.to_numpy()
    occasion = pd.factorize(table.stress + 1j * table.time)[0]
    count, log_time = np.bincount(unit), np.log(np.where(time > 0, time, 1.0))
    celsius = table.groupby(unit).stress.first().to_numpy()
    x = 0 * celsius if use is None else 11604.518 * (1 / (use + 273.15) - 1 / (celsius + 273.15))
    last = table.groupby(unit).last()
    rough = np.log(last.time / last.share.clip(lower=0.01)).to_numpy()

    with pm.Model() as built:
        middle = pm.Flat("middle", initval=rough.mean())
        slope = 0.0 if use is None else pm.HalfFlat("slope", initval=0.6)
        log_power, log_noise = pm.Normal("log_power", 0, 1), pm.Flat("log_noise", initval=-3.0)
        power, noise = pm.Deterministic("power", pt.exp(log_power)), pt.exp(log_noise)
        ratio = pm.HalfCauchy("ratio", 1)
        # Flat in the log, as the package's prior is wherever rates are measured well.
        shape = pm.Deterministic("shape", pt.exp(pm.Flat("log_shape", initval=-1.0)))
        typical = middle - slope * (x - x.mean())
        log_life = pm.Normal("log_life", typical, shape, initval=rough)
        shifts = pm.Normal("shifts", 0, 1, shape=int(occasion.max()) + 1) * ratio * noise
        path = (time > 0) * pt.exp(power * (log_time - log_life[unit]))
        residual = table.share.to_numpy() - path - shifts[occasion]
        totals = pt.zeros(len(count))[unit].inc(residual)
        squares = (residual**2).sum() - (totals**2 / count).sum()
        pm.Potential("log_likelihood", -(count - 1).sum() * log_noise - squares / (2 * noise**2))
        pm.Deterministic("noise", noise)
        pm.Deterministic("shift", ratio * noise)
        pm.Deterministic("log_b10", middle + slope * x.mean() + stats.norm.ppf(0.1) * shape)
    return built
