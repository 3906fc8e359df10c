"""What differs between units that are read again and again, and units destroyed to be measured."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from zoo.engine.backend import NUMPY, Array, Backend, Table, Tables
from zoo.engine.batch import SHARED
from zoo.engine.parameters import Axis, Parameter, Values
from zoo.models.common.regression.roles import Role
from zoo.models.wear.layout import Layout, WearBatch

if TYPE_CHECKING:
    from zoo.models.wear.model import WearModel

POWER = Parameter("power", "Power of age along the path", role=Role.POWER)
NOISE = Parameter("noise", "Scatter of a reading, as a share of the way", role=Role.NOISE)
SHIFT = Parameter("shift", "Scatter shared by readings taken together", role=Role.SHIFT)
LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
_OF_CLOCK = SHARED + "clock_"


@dataclass(frozen=True)
class Bend:
    """A way of leaving the path, which only a check fits."""

    knot: float = 0.0
    """It turns at this share of its time on test."""
    groups: tuple[int, ...] = ()
    """Or else each of these groups of units has a form of its own."""
    of_scatter: bool = False
    """Or else it is the readings' scatter that changes along the way."""

    @property
    def parameter(self) -> Parameter:
        axis = Axis("group", self.groups) if self.groups else Axis()
        return Parameter(
            "bend", "Departure from the path", "identity", role=Role.BEND, axes=(axis,)
        )

    def columns(self, elapsed: np.ndarray, group: np.ndarray) -> np.ndarray:
        """Along a further axis, from the share of its time on test that each group had run."""
        if self.groups:
            return ((1 - elapsed) * (elapsed > 0))[..., None] * (group[..., None] == self.groups)
        return (elapsed - self.knot).clip(0)[..., None] / (1 - self.knot)

    @staticmethod
    def size(values: Values, columns: np.ndarray) -> np.ndarray:
        return np.tensordot(values.bend, columns, (-1, -1))


class Measurement(ABC):
    """Its tables hold ``rough`` too: by test, a first guess at each coordinate's raw value."""

    def __init__(self, model: "WearModel") -> None:
        self.model = model

    @abstractmethod
    def tabulate(self, tests: WearBatch) -> Tables: ...

    @abstractmethod
    def log_likelihood(self, xp: Backend, values: Values, tables: Tables) -> Array: ...

    @abstractmethod
    def by_unit(self, values: Values, test: WearBatch) -> np.ndarray:
        """Draws by units: their parts of one test's log-likelihood, with shifts shared evenly."""

    @abstractmethod
    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """Of the codes of the parameters that this kind alone has."""

    @abstractmethod
    def cost(self, tables: Tables) -> int: ...

    @abstractmethod
    def starts(self, values: Values, layout: Layout) -> np.ndarray:
        """By row, or for all rows alike."""

    @abstractmethod
    def simulated_shares(
        self, values: Values, layout: Layout, tests: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Tests by rows. ``values`` may have an axis of tests."""

    def bent(self, xp: Backend, values: Values, share: Array) -> Array:
        """Return `Path.bent` of some shares."""
        return share

    def log_span(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """The log of the way to the limit, in a unit that does not depend on the parameters."""
        return 0.0

    def shares(self, values: Values, tests: WearBatch) -> np.ndarray:
        """Of the way to the limit, for each reading."""
        path, start = self.model.path, self.starts(values, tests.layout)
        gone = path.scaled(np, tests.value) - path.scaled(np, start)
        return gone / self.model.span(NUMPY, start)

    def readings(self, values: Values, layout: Layout, shares: np.ndarray) -> np.ndarray:
        """The reverse of `shares`."""
        path, start = self.model.path, self.starts(values, layout)
        return path.reading(path.scaled(np, start) + shares * self.model.span(NUMPY, start))

    def log_ages(self, values: Values, layout: Layout) -> np.ndarray:
        """By row."""
        aged, clock = layout.time > 0, self.model.clock
        points = clock.points(np.where(aged, layout.time, 1.0), layout.exposure[layout.owner])
        log_age = clock.read(NUMPY, values, points)[0]
        return np.where(aged, log_age[..., 0, :] if log_age.ndim > 1 else log_age, -np.inf)

    def errors(
        self, values: Values, occasion: np.ndarray, tests: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Tests by readings: each one's own noise, and the shift of its occasion."""
        errors = rng.normal(size=(tests, len(occasion))) * np.exp(values.log_noise)
        if not self.model.has_shift:
            return errors
        shifts = rng.normal(size=(tests, occasion.max() + 1)) * np.exp(values.log_shift)
        return errors + shifts[:, occasion]


def kept(points: Table) -> Table:
    """Points of the clock, for a table. They are the same in every test."""
    return {_OF_CLOCK + key: value for key, value in points.items()}


def points_in(table: Table) -> Table:
    """The reverse of `kept`."""
    return {k.removeprefix(_OF_CLOCK): x for k, x in table.items() if k.startswith(_OF_CLOCK)}


def shape_of(array: Array) -> tuple[int, ...]:
    """In either backend."""
    return array.type.shape if hasattr(array, "type") else array.shape


def read(xp: Backend, model: "WearModel", values: Values, table: Table) -> Array:
    """The log age at each of a table's points."""
    log_age = model.clock.read(xp, values, points_in(table))[0]
    return log_age[..., 0, :] if model.clock.speed else log_age
