"""Adaptive quadrature in logs, over a batch of one-dimensional integrands, with running totals.

Each integrand (an *owner*) has its own panels. On a panel it is sampled at Chebyshev-Lobatto
nodes; the last Chebyshev coefficients estimate the error, and a panel that fails is divided.
SciPy's routines take one integrand at a time or give no running integral, and studies need both.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from zoo.errors import DataError

type LogIntegrand = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From nodes (panels by nodes) and each panel's owner to the log of the integrand."""

_DEGREE = 16
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
_TO_ANTIDERIVATIVE = chebyshev.chebint(_TO_SERIES, lbnd=-1, axis=1)
_WEIGHTS = _TO_ANTIDERIVATIVE.sum(1)
_TO_TAIL = np.ascontiguousarray(_TO_SERIES[:, -2:])
_MAX_HALVINGS = 60
_FALL = 24.0
"""Times tolerance ** (1 / degree): how far, in logs, one panel can follow an exponential."""
_MAX_PIECES = 32
_MAX_PANELS = 1_000_000
_FLOOR = -1e300


@dataclass(frozen=True)
class Accuracy:
    tolerance: float
    """The error allowed in a panel's interpolant, relative to the integral."""
    depth: float
    """How far below its peak, in logs, an integrand is followed."""


FINE = Accuracy(1e-10, 40.0)
COARSE = Accuracy(2e-4, 13.0)
"""For studies. Integrals are far better than the interpolants: about 1e-5."""


def failure() -> DataError:
    return DataError("The quadrature did not reach its tolerance on these data. Use `zoo.sample`.")


@dataclass(frozen=True)
class Panels:
    owner: np.ndarray
    left: np.ndarray
    right: np.ndarray

    def __getitem__(self, index: np.ndarray) -> "Panels":
        return Panels(self.owner[index], self.left[index], self.right[index])

    @property
    def half(self) -> np.ndarray:
        return (self.right - self.left) / 2

    def nodes(self) -> np.ndarray:
        return self.left[:, None] + self.half[:, None] * (_NODES + 1)

    def divided(self, pieces: np.ndarray | int) -> "Panels":
        """Each panel cut into equal pieces: one number of them for all, or one for each."""
        pieces = np.full(len(self.owner), pieces)
        parent, ends = np.repeat(np.arange(len(pieces)), pieces), pieces.cumsum()
        rank = np.arange(len(parent)) - (ends - pieces)[parent]
        left = self.left[parent] + ((self.right - self.left) / pieces)[parent] * rank
        right = np.append(left[1:], 0.0)
        right[ends - 1] = self.right
        return Panels(self.owner[parent], left, right)


def edges_around(
    log_f: LogIntegrand, centre: np.ndarray, width: np.ndarray, accuracy: Accuracy
) -> np.ndarray:
    """Panel edges that step outward, doubling, until a one-peaked integrand has died away."""
    owners = np.arange(len(centre))
    best = log_f(centre[:, None], owners)[:, 0]
    edges = [centre]
    for direction in (-1, 1):
        edge, live = centre, owners
        for doubling in range(_MAX_HALVINGS):
            edge = edge.copy()
            edge[live] = centre[live] + direction * width[live] * 3 * 2.0**doubling
            value = log_f(edge[live, None], live)[:, 0]
            best[live] = np.fmax(best[live], value)
            edges.append(edge)
            if not len(live := live[value > best[live] - accuracy.depth]):
                break
        else:
            raise failure()
    return np.sort(np.stack(edges, 1), 1)


class Integral:
    """The integrals of exp(log_f) between the first and last of each owner's ``edges``.

    With ``tails``, every panel is resolved against its own size and not the total's, so that
    running integrals keep their relative accuracy far from the peak.
    """

    def __init__(
        self, log_f: LogIntegrand, edges: np.ndarray, accuracy: Accuracy, *, tails: bool = False
    ) -> None:
        self.log_f, self.accuracy = log_f, accuracy
        self.low, self.high = edges[:, 0], edges[:, -1]
        owner, column = np.nonzero(np.diff(edges) > 0)
        panels = Panels(owner, edges[owner, column], edges[owner, column + 1])
        panels, values = self._refine(panels, tails)
        order = np.lexsort((panels.left, panels.owner))
        self.panels, self.log_values = panels[order], values[order]
        self._log_scale, self._scaled = _scale(self.log_values)
        self._sizes = np.bincount(self.panels.owner, minlength=len(edges))
        self._first = self._sizes.cumsum() - self._sizes
        self._rank = np.arange(len(order)) - self._first[self.panels.owner]
        with np.errstate(divide="ignore"):
            self._log_mass = self._log_scale + np.log(self._scaled @ _WEIGHTS * self.panels.half)
        self._before = np.logaddexp.accumulate(self._padded(), 1)
        self.log_total = self._before[:, -1]

    def _refine(self, panels: Panels, tails: bool) -> tuple[Panels, np.ndarray]:
        done: list[tuple[Panels, np.ndarray]] = []
        largest = np.full(len(self.low), _FLOOR)
        for _ in range(_MAX_HALVINGS):
            values = self.log_f(panels.nodes(), panels.owner)
            if np.isnan(values).any() or len(values) > _MAX_PANELS:
                break
            log_scale, scaled = _scale(values)
            size = log_scale + np.log(panels.half)
            np.maximum.at(largest, panels.owner, size)
            error = abs(scaled @ _TO_TAIL).sum(1)
            # No halving removes the rounding error of a large logarithm, or of the nodes.
            error -= 1e-14 * abs(log_scale)
            error *= 1.0 if tails else np.exp(size - largest[panels.owner])
            span = (self.high - self.low)[panels.owner]
            narrow = panels.half < (1e-6 if tails else 1e-13) * span
            good = (error <= self.accuracy.tolerance) | narrow
            done.append((panels[good], values[good]))
            if good.all():
                parts = zip(*(vars(each).values() for each, _ in done), strict=True)
                return Panels(*map(np.concatenate, parts)), np.concatenate([v for _, v in done])
            panels = panels[~good].divided(self._pieces(values[~good]) if tails else 2)
        raise failure()

    def _pieces(self, log_values: np.ndarray) -> np.ndarray:
        """About how many panels it takes to follow a fall as far as that of each row."""
        # The ends are left out: a running integral starts from zero.
        fall = np.ptp(np.maximum(log_values[:, 1:-1], _FLOOR), axis=1)
        each = _FALL * self.accuracy.tolerance ** (1 / _DEGREE)
        return np.clip(np.ceil(fall / each), 2, _MAX_PIECES).astype(int)

    def _padded(self) -> np.ndarray:
        """Owners by panels: the log masses, with an empty panel at each end."""
        masses = np.full((len(self.low), self._sizes.max(initial=0) + 2), -np.inf)
        masses[self.panels.owner, self._rank + 1] = self._log_mass
        return masses

    @cached_property
    def _after(self) -> np.ndarray:
        return np.logaddexp.accumulate(self._padded()[:, ::-1], 1)[:, ::-1]

    @cached_property
    def _antiderivative(self) -> np.ndarray:
        return np.ascontiguousarray((self._scaled @ _TO_ANTIDERIVATIVE).T)

    @cached_property
    def _keys(self) -> np.ndarray:
        # Complex numbers sort by real part and then by imaginary: by owner, then by position.
        return self.panels.owner + 1j * self.panels.left

    def log_running(self, x: np.ndarray, owner: np.ndarray, *, above: bool = False) -> np.ndarray:
        """The log of the integral below x, or above it; ``owner`` broadcasts against x."""
        x = np.clip(x, self.low[owner], self.high[owner])
        panel = np.searchsorted(self._keys, owner + 1j * x, side="right") - 1
        half, rank = self.panels.half[panel], self._rank[panel]
        position = (x - self.panels.left[panel]) / half - 1
        series = self._antiderivative
        part = chebyshev.chebval(position, series[:, panel], tensor=False)
        if above:
            part = np.where(position < 1, series.sum(0)[panel] - part, 0)
        else:
            part = np.where(position > -1, part, 0)
        with np.errstate(divide="ignore"):
            inside = self._log_scale[panel] + np.log(np.maximum(part, 0) * half)
        return np.logaddexp(
            self._after[owner, rank + 2] if above else self._before[owner, rank], inside
        )

    def probability(self, x: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """The share of the integral that lies below x."""
        return np.minimum(np.exp(self.log_running(x, owner) - self.log_total[owner]), 1)

    def density(self, x: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """The integrand over its integral."""
        inside = np.clip(x, self.low[owner], self.high[owner])
        log_value = self.log_f(inside[:, None], owner)[:, 0] - self.log_total[owner]
        return np.where(x == inside, np.exp(log_value), 0)

    def peak(self) -> tuple[np.ndarray, np.ndarray]:
        """Each owner's mean and standard deviation of x."""
        nodes, owner = self.panels.nodes(), self.panels.owner
        weights = np.exp(self.log_values - self.log_total[owner, None]) * _WEIGHTS
        weights *= self.panels.half[:, None]
        mean = np.bincount(owner, (weights * nodes).sum(1))
        return mean, np.sqrt(
            np.bincount(owner, (weights * (nodes - mean[owner, None]) ** 2).sum(1))
        )

    def average(
        self, g: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray], owners: np.ndarray
    ) -> np.ndarray:
        """The mean of g under the normalised integrand, for each of ``owners`` (the queries).

        ``g(x, log_f, query)`` should be of order one. The panels are reused, and halved where g
        needs it.
        """
        sizes = self._sizes[owners]
        query = np.repeat(np.arange(len(owners)), sizes)
        index = np.arange(len(query)) + (self._first[owners] - sizes.cumsum() + sizes)[query]
        matters = self._log_mass[index] > self.log_total[owners[query]] - self.accuracy.depth
        query, index = query[matters], index[matters]
        panels = Panels(query, self.panels.left[index], self.panels.right[index])
        log_values, result = self.log_values[index], np.zeros(len(owners))
        for _ in range(_MAX_HALVINGS):
            log_total = self.log_total[owners[panels.owner]]
            values = np.exp(log_values - log_total[:, None]) * panels.half[:, None]
            values *= g(panels.nodes(), log_values, panels.owner)
            if np.isnan(values).any() or len(values) > _MAX_PANELS:
                break
            rounding = 1e-14 * abs(log_total) * abs(values).max(1)
            good = abs(values @ _TO_TAIL).sum(1) <= self.accuracy.tolerance + rounding
            result += np.bincount(panels.owner[good], values[good] @ _WEIGHTS, len(owners))
            if good.all():
                return result
            panels = panels[~good].divided(2)
            log_values = self.log_f(panels.nodes(), owners[panels.owner])
        raise failure()


def _scale(log_values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each panel's largest log value, and its values relative to that."""
    log_scale = np.maximum(log_values.max(1), _FLOOR)
    return log_scale, np.exp(log_values - log_scale[:, None])
