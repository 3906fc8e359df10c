"""The likelihood or the posterior of each test in a batch, over a model's coordinates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zoo.engine import tasks
from zoo.engine.backend import NUMPY, Array, Tables
from zoo.engine.batch import Tests, of_tests
from zoo.engine.geometry import Geometry
from zoo.engine.model import Model
from zoo.engine.numerics import newton
from zoo.engine.parameters import LATENT, Values

# A pull toward zero, so that there is a peak even where nothing else bounds the surface.
PULL = 0.02
# Arrays of about this size stay in the processor's cache.
_BLOCK_ELEMENTS = 90_000
_WIDEST_SD = 2.0

type _Block = tuple[slice, slice]


@dataclass(frozen=True)
class Surface[M: Model]:
    """Points have a leading axis of any length, then one of tests, then the coordinates."""

    model: M
    geometry: Geometry
    tables: Tables
    tests: int
    posterior: bool
    """If not, it is the likelihood, and coefficients range over the whole line."""
    rough: bool
    """Whether latent effects are integrated out roughly, as will do for tests in bulk."""

    @classmethod
    def of(cls, model: M, tests: Tests, *, posterior: bool) -> "Surface[M]":
        geometry = Geometry(model, posterior=posterior)
        tables = geometry.prepared(model.tabulate(tests, posterior=posterior))
        return cls(model, geometry, tables, len(tests), posterior, len(tests) > 1)

    def __len__(self) -> int:
        return self.tests

    def __getitem__(self, tests: np.ndarray) -> "Surface[M]":
        return replace(self, tables=of_tests(self.tables, tests), tests=len(tests))

    @cached_property
    def cost(self) -> int:
        """About how many numbers it holds at once, for one test at one point."""
        model, cost = self.model, self.model.cost(self.tables)
        if model.latent:
            cost *= model.latent.passes(self.tables, self.rough)
        return cost + self.posterior * model.prior_cost

    @property
    def _block(self) -> int:
        return max(1, _BLOCK_ELEMENTS // self.cost)

    def _marginal(self, values: Values, tables: Tables) -> np.ndarray:
        """The log-likelihood, with any latent effects integrated out."""
        if latent := self.model.latent:
            return latent.by_group(values, tables, self.rough).sum(-1)
        return self.model.log_likelihood(NUMPY, values, tables)

    def _blocks(
        self, core: np.ndarray, which: np.ndarray | None
    ) -> Iterator[tuple[_Block, Tables]]:
        """Indices that cover the points, each with the tables of its tests."""
        points, tests = core.shape[:2]
        width = max(1, self._block // max(points, 1))
        for first in range(0, tests, width):
            part = slice(first, first + width)
            tables = self.tables
            if len(self) > 1:
                tables = of_tests(tables, part if which is None else which[part])
            for at in range(0, points, self._block):
                yield (slice(at, at + self._block), part), tables

    def _at(self, core: np.ndarray, tables: Tables) -> tuple[Values, np.ndarray]:
        values, log_jacobian, tables = self.geometry.unfold(core, tables)
        height = self._marginal(values, tables)
        if self.posterior:
            height = height + self.model.log_prior_of_codes(NUMPY, values, tables) + log_jacobian
        return values, height

    def __call__(self, core: np.ndarray, which: np.ndarray | None = None) -> np.ndarray:
        """Callers judge heights that overflow."""
        heights = np.empty(core.shape[:2])

        def fill(part: tuple[_Block, Tables]) -> None:
            heights[part[0]] = self._at(core[part[0]], part[1])[1]

        with np.errstate(all="ignore"):
            tasks.on_every_core(fill, list(self._blocks(core, which)))
        return heights

    def values(self, core: np.ndarray) -> Values:
        return self._gathered(lambda core, tables: self.geometry.unfold(core, tables)[:2], core)[0]

    def values_and_heights(self, core: np.ndarray) -> tuple[Values, np.ndarray]:
        return self._gathered(self._at, core)

    def _gathered(
        self, function: Callable[[np.ndarray, Tables], tuple[Values, Array]], core: np.ndarray
    ) -> tuple[Values, np.ndarray]:
        heights = np.empty(core.shape[:2])
        kept = [parameter for parameter in self.model.parameters if parameter.role != LATENT]
        codes = {p.key: np.empty((*heights.shape, *p.shape)) for p in kept}

        def fill(part: tuple[_Block, Tables]) -> None:
            block, tables = part
            values, heights[block] = function(core[block], tables)
            for parameter in kept:
                codes[parameter.key][block] = values.of(parameter)

        with np.errstate(all="ignore"):
            tasks.on_every_core(fill, list(self._blocks(core, None)))
        return Values(**codes), heights

    def log_likelihood(self, values: Values) -> np.ndarray:
        """Of each test, at values whose last leading axis is of tests, or has length 1."""
        with np.errstate(all="ignore"):
            return self._marginal(values, self.tables)

    def at_each(self, points: Values) -> np.ndarray:
        """Points by tests: the log-likelihood at points that all the tests share."""
        heights = np.empty((len(points), self.tests))
        for (some, tests), tables in self._blocks(heights, None):
            with np.errstate(all="ignore"):
                heights[some, tests] = self._marginal(points[some], tables)
        return heights

    def coordinates(self, values: Values) -> np.ndarray:
        """For each test, those of these values; or the usual start where they overflow."""
        with np.errstate(all="ignore"):
            core = self.geometry.fold(values, self.tables)
        return np.where(np.isfinite(core).all(-1, keepdims=True), core, self.start)

    @property
    def start(self) -> np.ndarray:
        return self.geometry.start(self.tables) + np.zeros((self.tests, 1))

    @cached_property
    def _logged(self) -> np.ndarray:
        return self.geometry.vector(lambda step: step.positive()) > 0

    def pulled(self, core: np.ndarray, which: np.ndarray | None = None) -> np.ndarray:
        pull = np.sqrt(1 + core**2).sum(-1) + np.exp(core[..., self._logged]).sum(-1)
        return self(core, which) - PULL * pull

    def peaks(
        self, start: np.ndarray | None = None, tolerance: float = 1e-3, iterations: int = 100
    ) -> newton.Peaks:
        return newton.climb(
            self.pulled, self.start if start is None else start, tolerance, iterations
        )


def covariance(curvature: np.ndarray) -> np.ndarray:
    """The inverse of the curvature at a peak, kept finite along level directions."""
    values, vectors = np.linalg.eigh(np.clip(np.nan_to_num(curvature), -1e30, 1e30))
    return vectors / np.maximum(values, _WIDEST_SD**-2)[..., None, :] @ vectors.swapaxes(-1, -2)
