"""The priors of the masked model, as densities in the chance of masking p and the two rates.

Each takes the logs of p, of 1 - p and of the rates, all along a last axis.
"""

from zoo.engine.backend import Array, Backend


def reference(xp: Backend, log_p: Array, log_rest: Array, log_rates: Array) -> Array:
    """(p * (1 - p) * rate_1 * rate_2) ** -0.5 / system_rate."""
    return -((log_p + log_rest).sum(-1) + log_rates.sum(-1)) / 2 - xp.logsumexp(log_rates, -1)


def jeffreys(xp: Backend, log_p: Array, log_rest: Array, log_rates: Array) -> Array:
    """(p * rate_1 * rate_2) ** -0.5 / system_rate."""
    return -(log_p.sum(-1) + log_rates.sum(-1)) / 2 - xp.logsumexp(log_rates, -1)


def scale_invariant(xp: Backend, log_p: Array, log_rest: Array, log_rates: Array) -> Array:
    """1 / (rate_1 * rate_2)."""
    return -log_rates.sum(-1)


def kuo_yang(xp: Backend, log_p: Array, log_rest: Array, log_rates: Array) -> Array:
    """Uniform in p, and Gamma(1, 1e-6) in each rate."""
    return -1e-6 * xp.exp(log_rates).sum(-1)


NAMED = {each.__name__: each for each in (reference, jeffreys, scale_invariant, kuo_yang)}
