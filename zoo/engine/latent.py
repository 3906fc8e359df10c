"""A latent effect for each group, such as a lot: normal, with an sd that is a parameter.

NUTS samples the effects. Maxima and importance sampling integrate them out, by Gauss's rule about
each one's mode.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from zoo.engine.backend import NUMPY, Array, Backend, Tables
from zoo.engine.parameters import Parameter, Values

# Nodes of the quadrature, and Newton's steps toward each mode: for one test, and in bulk.
_FINE, _ROUGH = (21, 3), (5, 1)
_FEWEST_CHEAP_NODES = 9
_gauss = cache(np.polynomial.hermite_e.hermegauss)


@dataclass(frozen=True)
class Conditional:
    """The groups' effects given the other parameters. The last axis is of groups."""

    mode: np.ndarray
    sd: np.ndarray
    log_likelihood: Callable[[np.ndarray], np.ndarray]
    """Of each group, from effects with a leading axis of nodes."""


class Latent(ABC):
    effects: Parameter
    """Its role is LATENT, and its axes are one of length 1 and one of groups."""
    sd: Parameter

    @abstractmethod
    def conditional(self, values: Values, tables: Tables) -> Conditional: ...

    def is_closed(self, tables: Tables) -> bool:
        """Whether `conditional` has exact modes, and a likelihood with no pass over rows."""
        return False

    def passes(self, tables: Tables, rough: bool) -> int:
        """How many times over the rows are held at once."""
        return 1 if self.is_closed(tables) else (_ROUGH if rough else _FINE)[0]

    @property
    def count(self) -> int:
        return self.effects.shape[-1]

    def drawn(self, values: Values, normal: np.ndarray) -> Values:
        """With new effects, from standard normal numbers."""
        return values | {self.effects.key: normal * np.exp(values.of(self.sd))[..., None]}

    def _log_normal(self, xp: Backend, effect: Array, values: Values) -> Array:
        log_sd = values.of(self.sd)[..., None]
        return -((effect * xp.exp(-log_sd)) ** 2) / 2 - log_sd - np.log(2 * np.pi) / 2

    def log_density(self, xp: Backend, values: Values) -> Array:
        """Of the effects, given their sd; zero once they are integrated out."""
        if self.effects.key not in values:
            return 0.0
        return self._log_normal(xp, values.of(self.effects), values).sum((-2, -1))

    def by_group(self, values: Values, tables: Tables, rough: bool = False) -> np.ndarray:
        """Each group's log-likelihood, with its effect integrated out."""
        given = self.conditional(values := values.without(self.effects.key), tables)
        (nodes, steps), centre, sd = _ROUGH if rough else _FINE, given.mode, given.sd

        def joint(z: np.ndarray) -> np.ndarray:
            effect = centre + sd * z.reshape(-1, *[1] * centre.ndim)
            return given.log_likelihood(effect) + self._log_normal(NUMPY, effect, values)

        if self.is_closed(tables):
            nodes, steps = max(nodes, _FEWEST_CHEAP_NODES), 0
        for _ in range(steps):
            behind, here, ahead = joint(np.array([-1.0, 0.0, 1.0]))
            curvature = np.clip(2 * here - ahead - behind, 0.1, 1e4)
            centre = centre + sd * np.clip((ahead - behind) / (2 * curvature), -10, 10)
            sd = sd / np.sqrt(curvature)
        z, weight = _gauss(nodes)
        log_weight = (np.log(weight) + z**2 / 2).reshape(-1, *[1] * centre.ndim)
        terms = np.nan_to_num(joint(z), nan=-np.inf, neginf=-np.inf) + log_weight
        return (NUMPY.logsumexp(terms, 0) + np.log(sd))[..., 0, :]
