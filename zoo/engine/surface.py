"""The likelihood or the posterior of each test in a batch, over a model's coordinates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zoo.engine.backend import NUMPY, Array, Tables
from zoo.engine.geometry import Geometry
from zoo.engine.parameters import Values
from zoo.lifedata.batch import Batch
from zoo.lives import coordinates, lots
from zoo.lives import tables as tabulation
from zoo.lives.model import LifeModel
from zoo.numerics import newton

# A pull toward zero, so that there is a peak even where nothing else bounds the surface.
PULL = 0.02
# Arrays of about this size stay in the processor's cache.
_BLOCK_ELEMENTS = 60_000
_WIDEST_SD = 2.0

type _Block = tuple[slice, slice]


@dataclass(frozen=True)
class Surface:
    """Points have a leading axis of any length, then one of tests, then the coordinates."""

    model: LifeModel
    geometry: Geometry
    tables: Tables
    posterior: bool
    """If not, it is the likelihood, and coefficients range over the whole line."""
    rule: tuple[int, int]
    """For the effects of lots."""

    @classmethod
    def of(cls, model: LifeModel, tests: Batch, *, posterior: bool) -> "Surface":
        geometry = Geometry(model, posterior=posterior)
        tables = model.tables(tests, widen_ties=posterior)
        if posterior:
            tables["prior"] = model.prior_table(tests)
        rule = lots.ROUGH if len(tests) > 1 else lots.FINE
        return cls(model, geometry, geometry.prepared(tables), posterior, rule)

    def __len__(self) -> int:
        return len(self.tables["rows"]["count"])

    def __getitem__(self, tests: np.ndarray) -> "Surface":
        return replace(self, tables=tabulation.of_tests(self.tables, tests))

    @cached_property
    def _block(self) -> int:
        cost = tabulation.cost(self.tables, len(self.model.components))
        if self.model.clock.lots and not lots.is_proportional(self.model, self.tables):
            cost *= self.rule[0]
        return max(1, _BLOCK_ELEMENTS // (cost + self.posterior * self.model.prior_cost))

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
                tables = tabulation.of_tests(tables, part if which is None else which[part])
            for at in range(0, points, self._block):
                yield (slice(at, at + self._block), part), tables

    def _at(self, core: np.ndarray, tables: Tables) -> tuple[Values, np.ndarray]:
        values, log_jacobian, tables = self.geometry.unfold(core, tables)
        height = lots.log_likelihood(self.model, values, tables, self.rule)
        if self.posterior:
            height = height + self.model.log_prior_of_codes(NUMPY, values, tables) + log_jacobian
        return values, height

    def __call__(self, core: np.ndarray, which: np.ndarray | None = None) -> np.ndarray:
        """Callers judge heights that overflow."""
        heights = np.empty(core.shape[:2])
        with np.errstate(all="ignore"):
            for block, tables in self._blocks(core, which):
                heights[block] = self._at(core[block], tables)[1]
        return heights

    def values(self, core: np.ndarray) -> Values:
        return self._gathered(lambda core, tables: self.geometry.unfold(core, tables)[:2], core)[0]

    def values_and_heights(self, core: np.ndarray) -> tuple[Values, np.ndarray]:
        return self._gathered(self._at, core)

    def _gathered(
        self, function: Callable[[np.ndarray, Tables], tuple[Values, Array]], core: np.ndarray
    ) -> tuple[Values, np.ndarray]:
        heights = np.empty(core.shape[:2])
        kept = [parameter for parameter in self.model.parameters if parameter.name != "lot_effect"]
        codes = {p.key: np.empty((*heights.shape, *p.shape)) for p in kept}
        with np.errstate(all="ignore"):
            for block, tables in self._blocks(core, None):
                values, heights[block] = function(core[block], tables)
                for parameter in kept:
                    codes[parameter.key][block] = values.of(parameter)
        return Values(**codes), heights

    def log_likelihood(self, values: Values) -> np.ndarray:
        """Of each test, at values whose last leading axis is of tests, or has length 1."""
        with np.errstate(all="ignore"):
            return lots.log_likelihood(self.model, values, self.tables, self.rule)

    def coordinates(self, values: Values) -> np.ndarray:
        """For each test, those of these values; or the usual start where they overflow."""
        with np.errstate(all="ignore"):
            core = self.geometry.fold(values, self.tables)
        return np.where(np.isfinite(core).all(-1, keepdims=True), core, self.start)

    @property
    def start(self) -> np.ndarray:
        return self.geometry.start(self.tables)

    def start_from(self, other: "Surface", core: np.ndarray) -> np.ndarray:
        """For each test, a start near another model's point on the same tests."""
        theirs = {step.parameter.name: step for step in other.geometry.steps}
        known, start = other.values(core[None])[0], self.start
        steepness = coordinates.log_steepness(NUMPY, other.model, known, other.tables)
        alike = self.model.lifetime.immune == other.model.lifetime.immune
        for step in self.geometry.steps:
            parameter, source = step.parameter, theirs.get(step.parameter.name)
            where = self.geometry.layout[parameter.name]
            if parameter.ordered:
                code = _matched(step, other.model, known)
            elif source and alike and _same_meaning(step, source):
                start[:, where] = core[:, other.geometry.layout[parameter.name]]
                continue
            elif type(step) is coordinates.Shape and not step.reads_ages:
                start[:, where] = (steepness + np.zeros((len(start), *parameter.shape)))[
                    :, parameter.is_free
                ]
                continue
            else:
                continue
            with np.errstate(all="ignore"):
                values = self.geometry.unfold(start, self.tables)[0] | {parameter.key: code}
                raw = step.forward(NUMPY, values, self.tables)[:, parameter.is_free]
            start[:, where] = np.where(np.isfinite(raw), raw, start[:, where])
        return start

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


def _same_meaning(step: coordinates.Coordinate, other: coordinates.Coordinate) -> bool:
    same_kind = type(step) is type(other) and step.reads_ages == other.reads_ages
    return same_kind and step.parameter.labels == other.parameter.labels


def _matched(step: coordinates.Coordinate, other: LifeModel, values: Values) -> np.ndarray:
    """Another model's coefficients, column by column; zero for the columns that it lacks."""
    assert isinstance(step, coordinates.Coefficients)
    theirs = other.clock.speed if step.column == "design" else other.clock.shape
    code = np.zeros((len(values), *step.parameter.shape))
    labels = [label for _, label in theirs.by_column]
    for at, (_, label) in enumerate(step.predictor.by_column[step.predictor.where(step.parameter)]):
        if label in labels:
            code[..., at] = theirs.coefficients(NUMPY, values)[..., labels.index(label)]
    return step.parameter.completed(step.parameter.sign * code)


def covariance(curvature: np.ndarray) -> np.ndarray:
    """The inverse of the curvature at a peak, kept finite along level directions."""
    values, vectors = np.linalg.eigh(np.clip(np.nan_to_num(curvature), -1e30, 1e30))
    return vectors / np.maximum(values, _WIDEST_SD**-2)[..., None, :] @ vectors.swapaxes(-1, -2)
