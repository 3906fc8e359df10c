"""The baseline: a censored Weibull under the reference prior, written by hand in PyMC.

Run as a script, it fits the insulating fluid and prints the median shape.
"""

import numpy as np
import pymc as pm


def model(time, failed, count):
    with pm.Model() as built:
        log_time = pm.Data("log_time", np.log(time))
        failed, count = pm.Data("failed", 1.0 * failed), pm.Data("count", 1.0 * count)
        shape, scale = pm.HalfFlat("shape"), pm.HalfFlat("scale", initval=np.mean(time))
        z = shape * (log_time - pm.math.log(scale))
        terms = failed * (pm.math.log(shape) - log_time + z) - pm.math.exp(z)
        pm.Potential("log_likelihood", (count * terms).sum())
        pm.Potential("log_prior", -pm.math.log(shape * scale))
    return built


def sample(built):
    return pm.sample(1000, chains=4, model=built, random_seed=1, progressbar=False, quiet=True)


def fit(time, failed, count):
    return sample(model(time, failed, count))


if __name__ == "__main__":
    failures = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35]
    time = np.array([*failures, 0.96, 2.78, 7.35])
    idata = fit(time, np.arange(11) < 8, np.array([1] * 8 + [3, 3, 5]))
    print(float(idata.posterior["shape"].median()))
