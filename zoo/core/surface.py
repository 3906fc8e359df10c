"""The likelihood or the posterior of each test in a batch, over core coordinates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from zoo.core import geometry, likelihood
from zoo.core import tables as tabulation
from zoo.core.backend import NUMPY, Tables
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives
from zoo.lifedata.batch import Batch
from zoo.numerics import newton

# A pull toward zero, so that there is a peak even where nothing else bounds the surface.
PULL = 0.02
# Arrays of about this size stay in the processor's cache.
_BLOCK_ELEMENTS = 60_000
_WIDEST_SD = 2.0


@dataclass(frozen=True)
class Surface:
    """Points have a leading axis of any length, then one of tests, then the coordinates."""

    model: LifeModel
    tables: Tables
    posterior: bool
    """If not, it is the likelihood, and effects range over the whole line."""

    @classmethod
    def of(cls, model: LifeModel, tests: Batch, *, posterior: bool) -> "Surface":
        tables = tabulation.tabulate(tests, model.clock, pool=model.poolable)
        if posterior:
            tables["prior"] = model.prior_table(tests)
        return cls(model, geometry.with_scales(model, tables), posterior)

    def __len__(self) -> int:
        return len(self.tables["rows"]["count"])

    def __getitem__(self, tests: Any) -> "Surface":
        return replace(self, tables=tabulation.of_tests(self.tables, tests))

    @property
    def positive(self) -> bool:
        return self.posterior and self.model.ordered

    @cached_property
    def _block(self) -> int:
        cost = tabulation.cost(self.tables, len(self.model.components))
        return max(1, _BLOCK_ELEMENTS // (cost + self.posterior * self.model.prior_cost))

    def blocks(self, core: np.ndarray, which: np.ndarray | None) -> Iterator[tuple[Any, Tables]]:
        """Indices that cover the points, each with the tables of its tests."""
        points, tests = core.shape[:2]
        width = max(1, self._block // points)
        for first in range(0, tests, width):
            part = slice(first, first + width)
            tables = self.tables
            if len(self) > 1:
                tables = tabulation.of_tests(tables, part if which is None else which[part])
            for at in range(0, points, self._block):
                yield (slice(at, at + self._block), part), tables

    def at(self, core: np.ndarray, tables: Tables) -> tuple[Lives, np.ndarray]:
        model = self.model
        lives, log_jacobian, tables = geometry.unfold(model, core, tables, positive=self.positive)
        value = likelihood.total(NUMPY, model.family, lives, tables)
        if self.posterior:
            log_prior = model.log_prior(NUMPY, lives, tables) + model.log_slope(NUMPY, lives)
            value = value + log_prior + log_jacobian
        return lives, value

    def __call__(self, core: np.ndarray, which: np.ndarray | None = None) -> np.ndarray:
        """Callers judge values that overflow."""
        values = np.empty(core.shape[:2])
        with np.errstate(all="ignore"):
            for block, tables in self.blocks(core, which):
                values[block] = self.at(core[block], tables)[1]
        return values

    def lives(self, core: np.ndarray) -> Lives:
        def place(core: np.ndarray, tables: Tables) -> tuple[Lives, Any]:
            return geometry.unfold(self.model, core, tables, positive=self.positive)[:2]

        return self._gathered(place, core)[0]

    def lives_and_values(self, core: np.ndarray) -> tuple[Lives, np.ndarray]:
        return self._gathered(self.at, core)

    def _gathered(
        self, function: Callable[[np.ndarray, Tables], tuple[Lives, Any]], core: np.ndarray
    ) -> tuple[Lives, np.ndarray]:
        parts: dict[str, np.ndarray] = {}
        values = np.empty(core.shape[:2])
        with np.errstate(all="ignore"):
            for block, tables in self.blocks(core, None):
                lives, values[block] = function(core[block], tables)
                for name, part in lives.parts().items():
                    if name not in parts:
                        parts[name] = np.empty((*values.shape, *part.shape[2:]))
                    parts[name][block] = part
        return Lives(**parts), values

    def coordinates(self, lives: Lives) -> np.ndarray:
        """For each test, those of these lives; or the usual start where they overflow."""
        with np.errstate(all="ignore"):
            core = geometry.fold(self.model, lives, self.tables, positive=self.positive)
        usable = np.isfinite(core).all(-1, keepdims=True)
        return np.where(usable, core, geometry.start(self.model, self.tables))

    def pulled(self, core: np.ndarray, which: np.ndarray | None = None) -> np.ndarray:
        pull = np.sqrt(1 + core**2).sum(-1)
        if self.positive and (effects := geometry.layout(self.model).get("effect")):
            pull += np.exp(core[..., effects]).sum(-1)
        return self(core, which) - PULL * pull

    def peaks(self, start: np.ndarray | None = None, tolerance: float = 1e-3) -> newton.Peaks:
        start = geometry.start(self.model, self.tables) if start is None else start
        return newton.climb(self.pulled, start, tolerance)


def covariance(curvature: np.ndarray) -> np.ndarray:
    """The inverse of the curvature at a peak, kept finite along level directions."""
    values, vectors = np.linalg.eigh(np.clip(np.nan_to_num(curvature), -1e30, 1e30))
    return vectors / np.maximum(values, _WIDEST_SD**-2)[..., None, :] @ vectors.swapaxes(-1, -2)
