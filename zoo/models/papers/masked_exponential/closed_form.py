"""The masked posterior: masking and share are Beta, the system's rate Gamma, all independent."""

from functools import cache

import numpy as np
from scipy import special

from zoo.engine.numerics.marginals import (
    Marginal,
    beta,
    gamma,
    gamma_below,
    gamma_density,
    reciprocal,
)
from zoo.engine.numerics.quadrature import Accuracy, Integral, edges_around
from zoo.observations.batch import Batch

# What each prior adds to: masked failures, known failures, each cause's failures, all failures,
# and the total time on test.
ADDED = {
    "reference": (0.5, 0.5, 0.5, 0, 0),
    "jeffreys": (0.5, 1, 0.5, 0, 0),
    "scale_invariant": (1, 1, 0, 0, 0),
    "kuo_yang": (1, 1, 1, 2, 1e-6),
}


def counts(tests: Batch) -> np.ndarray:
    """Failures from the first cause, from the second, and masked; each by test."""
    assert tests.candidates is not None
    first, second = np.moveaxis(tests.candidates, -1, 0)
    return np.array([tests.failures(each) for each in (~second, ~first, first & second)])


def marginals(
    tests: Batch,
    prior: str,
    components: tuple[str, ...],
    fractions: tuple[float, ...],
    accuracy: Accuracy,
) -> dict[str, Marginal]:
    first, second, masked = counts(tests).astype(float)
    to_masked, to_known, to_each, to_all, to_time = ADDED[prior]
    shape, time = first + second + masked + to_all, (tests.time * tests.count).sum(1) + to_time
    sides = [(first + to_each, second + to_each), (second + to_each, first + to_each)]
    rates = {
        c: _product(*ab, shape, time, accuracy) for c, ab in zip(components, sides, strict=True)
    }

    found = {"masking": beta(masked + to_masked, first + second + to_known)}
    found |= {f"rate[{c}]": rate for c, rate in rates.items()}
    found["system_rate"] = system = gamma(shape, time)
    found |= {f"share[{c}]": beta(*ab) for c, ab in zip(components, sides, strict=True)}
    found |= {f"b_life[{f}]": reciprocal(system, -np.log1p(-f)) for f in fractions}
    return found | {
        f"component_b_life[{c}, {f}]": reciprocal(rate, -np.log1p(-f))
        for c, rate in rates.items()
        for f in fractions
    }


def _product(
    a: np.ndarray, b: np.ndarray, shape: np.ndarray, time: np.ndarray, accuracy: Accuracy
) -> Marginal:
    """Beta(a, b) times Gamma(shape, time), as one integral over the logit of the first."""
    share, system = beta(a, b), gamma(shape, time)

    def log_f(x: np.ndarray, owner: np.ndarray) -> np.ndarray:
        return a[owner, None] * special.log_expit(x) + b[owner, None] * special.log_expit(-x)

    @cache
    def integral() -> Integral:
        width = np.sqrt(1 / a + 1 / b)
        return Integral(log_f, edges_around(log_f, np.log(a / b), width, accuracy), accuracy)

    def below(log_rate: np.ndarray, owners: np.ndarray) -> np.ndarray:
        def given_share(x: np.ndarray, _: np.ndarray, query: np.ndarray) -> np.ndarray:
            scaled = (log_rate + np.log(time[owners]))[query, None] - special.log_expit(x)
            return gamma_below(shape[owners[query], None], scaled)

        return np.clip(integral().average(given_share, owners), 0, 1)

    def density(log_rate: np.ndarray, owners: np.ndarray) -> np.ndarray:
        # The Gamma factor can be a spike between nodes, so a panel is made to end at its peak.
        scaled, whole = log_rate + np.log(time[owners]), integral()

        def joint(x: np.ndarray, query: np.ndarray) -> np.ndarray:
            owner = owners[query]
            given = gamma_density(shape[owner, None], scaled[query, None] - special.log_expit(x))
            with np.errstate(divide="ignore"):
                return log_f(x, owner) + np.log(given)

        low, high = whole.low[owners], whole.high[owners]
        spike = special.logit(np.exp(np.minimum(scaled - np.log(shape[owners]), 0)))
        edges = np.stack([low, np.log(a / b)[owners], np.clip(spike, low, high), high], 1)
        log_mass = Integral(joint, np.sort(edges, 1), accuracy).log_total
        return np.exp(log_mass - whole.log_total[owners])

    def bulk() -> tuple[np.ndarray, np.ndarray]:
        (one, one_sd), (other, other_sd) = share.bulk(), system.bulk()
        return one + other, np.hypot(one_sd, other_sd)

    return Marginal(below, density, lambda k: share.log_moment(k) + system.log_moment(k), bulk)
