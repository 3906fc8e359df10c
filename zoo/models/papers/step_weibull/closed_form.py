"""The Weibull posterior as one integral over the shape (Zhang and Shi, Theorem 8).

Given the shape b, the sum over units of (age / scale)**b is Gamma(failures, 1).
"""

from functools import cache
from itertools import product

import numpy as np
from scipy import special

from zoo.engine.numerics.marginals import Marginal, gamma_density
from zoo.engine.numerics.quadrature import Accuracy, Integral, edges_around
from zoo.observations.batch import Batch

_BLOCK_ELEMENTS = 100_000
# E[log E] and E[log(E)**2] for a unit exponential E.
_GAMMA_1 = special.digamma(1)
_GAMMA_2 = _GAMMA_1**2 + special.polygamma(1, 1)


class Posterior:
    def __init__(
        self,
        tests: Batch,
        factors: tuple[float, ...],
        prior: str,
        effective_units: np.ndarray,
        accuracy: Accuracy,
    ) -> None:
        age, speed = tests.time.copy(), 1.0
        for change, factor in zip(tests.plan.change_times, factors, strict=True):
            age += speed * (factor - 1) * np.maximum(tests.time - change, 0)
            speed *= factor
        longest = age.max(1, keepdims=True)
        self.log_longest = np.log(longest[:, 0])
        self.log_age, self.count = _merged(np.log(age) - np.log(longest), tests.count)
        self.failures = m = tests.failures().astype(float)
        self.gap = -(tests.count * tests.failed * np.log(age / longest)).sum(1)
        self.power = m - (prior == "reference")
        self.units = effective_units if prior == "zhang_shi" else None
        self.accuracy = accuracy

        centre = np.log(self.power / self.gap)
        edges = edges_around(self._smooth, centre, np.minimum(m**-0.5, 1), accuracy)
        if self.units is not None:
            at_zero = np.clip(self._log_zero(), edges[:, 0], edges[:, -1])
            edges = np.sort(np.hstack([edges, at_zero[:, None]]), 1)
        self.integral = Integral(self._log_density, edges, accuracy)

    def _log_sum(self, shape: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """The log of the sum over units of (age / longest age)**shape."""
        # Blocks of panels and of units that fit in the processor's cache.
        nodes, ages = shape.shape[1], self.log_age.shape[1]
        width = min(ages, _BLOCK_ELEMENTS // nodes)
        size, sums = max(1, _BLOCK_ELEMENTS // (nodes * width)), np.zeros(shape.shape)
        for at, first in product(range(0, len(owner), size), range(0, ages, width)):
            block, units = slice(at, at + size), slice(first, first + width)
            powers = shape[block, :, None] * self.log_age[owner[block], None, units]
            sums[block] += (np.exp(powers, out=powers) @ self.count[owner[block], units, None])[
                ..., 0
            ]
        return np.log(sums)

    def _leading(self, x: np.ndarray, owner: np.ndarray) -> np.ndarray:
        return self.power[owner, None] * x - np.exp(x) * self.gap[owner, None]

    def _smooth(self, x: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """The log density of x = log(shape), without the factor of psi."""
        x = np.minimum(x, 600)
        return self._leading(x, owner) - self.failures[owner, None] * self._log_sum(
            np.exp(x), owner
        )

    def _psi(self, shape: np.ndarray, owner: np.ndarray) -> np.ndarray:
        assert self.units is not None
        m, a = self.failures[owner, None], self.units[owner, None]
        product = (a + (a - m) / shape) * (m + a * (_GAMMA_2 + 2 * _GAMMA_1))
        return product - (m - a * (2 + _GAMMA_1)) ** 2

    def _log_zero(self) -> np.ndarray:
        """Where psi, which is linear in 1 / shape, crosses zero; infinite if it does not."""
        limit, at_one = self._psi(np.array([[np.inf, 1.0]]), np.arange(len(self.gap))).T
        crosses = (limit < 0) & (at_one > limit)
        return np.log(
            np.divide(limit - at_one, limit, out=np.full_like(limit, np.inf), where=crosses)
        )

    def _log_root_psi(self, x: np.ndarray, owner: np.ndarray) -> np.ndarray | float:
        if self.units is None:
            return 0.0
        return np.log(np.maximum(abs(self._psi(np.exp(np.maximum(x, -600)), owner)), 1e-300)) / 2

    def _log_density(self, x: np.ndarray, owner: np.ndarray) -> np.ndarray:
        return self._smooth(x, owner) + self._log_root_psi(x, owner)

    def shape(self) -> Marginal:
        def log_moment(power: float) -> np.ndarray:
            centre, _ = self.integral.peak()

            def relative(x: np.ndarray, _: np.ndarray, owner: np.ndarray) -> np.ndarray:
                return np.exp(power * (x - centre[owner, None]))

            return power * centre + np.log(self.integral.average(relative, np.arange(len(centre))))

        return Marginal(
            self.integral.probability, self.integral.density, log_moment, self.integral.peak
        )

    def life(self, hazard: float) -> Marginal:
        """The marginal of the age at which the cumulative hazard reaches a value."""

        def averaged(log_life: np.ndarray, owners: np.ndarray, density: bool) -> np.ndarray:
            offset = self.log_longest[owners] - log_life

            def given_shape(x: np.ndarray, log_f: np.ndarray, query: np.ndarray) -> np.ndarray:
                owner = owners[query]
                m, shape = self.failures[owner, None], np.exp(x)
                # The costly sum over units is already inside log_f.
                log_sum = (self._leading(x, owner) + self._log_root_psi(x, owner) - log_f) / m
                log_total = np.log(hazard) + log_sum + shape * offset[query, None]
                if density:
                    return gamma_density(m, log_total) * shape * width()[owner, None]
                return special.gammaincc(m, np.exp(np.minimum(log_total, 700)))

            mean = self.integral.average(given_shape, owners)
            return mean / width()[owners] if density else np.clip(mean, 0, 1)

        @cache
        def bulk() -> tuple[np.ndarray, np.ndarray]:
            centre, spread = self.integral.peak()
            shape = np.exp(centre)
            log_sum = self._log_sum(shape[:, None], np.arange(len(shape)))[:, 0]
            reach = (log_sum + np.log(hazard / self.failures)) / shape
            return self.log_longest + reach, np.hypot(self.failures**-0.5 / shape, reach * spread)

        def width() -> np.ndarray:
            return bulk()[1]

        return Marginal(
            below=lambda x, owner: averaged(x, owner, False),
            density=lambda x, owner: averaged(x, owner, True),
            # Given a shape below power / failures the moment diverges, and such shapes have mass.
            log_moment=lambda power: np.full(len(self.gap), np.inf),
            bulk=bulk,
        )


def _merged(values: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each test's distinct values and their counts, padded with counts of zero."""
    order = values.argsort(1)
    values, count = np.take_along_axis(values, order, 1), np.take_along_axis(count, order, 1)
    column = (np.diff(values, prepend=values[:, :1]) > 0).cumsum(1)
    size = (len(values), column.max() + 1)
    flat = (column + size[1] * np.arange(size[0])[:, None]).ravel()
    distinct = np.zeros(size)
    distinct.flat[flat] = values.ravel()
    return distinct, np.bincount(flat, count.ravel(), distinct.size).reshape(size)
