"""All that the engine knows of a model. docs/adding-a-model.md writes one in full.

A kind of model gives its parameters, its tables, a likelihood, a prior and a design. The other
methods have defaults that suit a small and regular model.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from zoo.engine.backend import Array, Backend, Tables
from zoo.engine.batch import Tests, of_tests
from zoo.engine.geometry import Coordinate
from zoo.engine.latent import Latent
from zoo.engine.parameters import Coords, Parameter, ParameterSet, Values, Variables

if TYPE_CHECKING:
    import xarray as xr

    from zoo.engine.record import Record, Saved
    from zoo.engine.surface import Surface

type Keywords = dict[str, Any]
"""Of a factory, or of `zoo.fit`, as a user would give them."""
type Rule = tuple[np.ndarray, str]
"""Which tests of a batch break a rule, and the reason to give."""

USER_PRIOR = "user"
_FEWEST_USABLE, _BLOCK_UNITS = 0.2, 1_000_000


class Design(ABC):
    """All that it takes to run a test again, but the true values of the parameters."""

    model: Any

    @abstractmethod
    def run(
        self, values: Values, tests: int, rng: np.random.Generator, *, evenly: bool = False
    ) -> Any:
        """A batch of simulated tests. With ``evenly`` it may draw them from Sobol numbers."""

    @property
    def units(self) -> int:
        """About how many random numbers one test takes."""
        return 1

    @property
    def assumed(self) -> list[str]:
        """What was read from the data because no plan said it, in words."""
        return []

    @property
    def block(self) -> int:
        """How many tests to run at once, to bound memory."""
        return max(1, _BLOCK_UNITS // self.units)

    def fittable_runs(self, values: Values, tests: int, rng: np.random.Generator) -> Any:
        """Tests that would be refused are drawn again. None if most are."""
        parts, drawn, found = [], 0, 0
        while found < tests:
            if drawn >= 100 and found < _FEWEST_USABLE * drawn:
                return None
            size = int((tests - found) * (drawn + 10) / (found + 10)) + 2
            batch = self.run(values, min(size, self.block), rng)
            parts.append(batch[self.model.fittable(batch)])
            drawn, found = drawn + len(batch), found + len(parts[-1])
        return Tests.joined(parts)[:tests]


class Model[Data, Batch: Tests](ABC):
    """``Data`` is one test as users have it, and ``Batch`` many as arrays. A class may be both."""

    name: ClassVar[str]
    parameters: ParameterSet
    latent: Latent | None = None
    """Effects by group, if there are any."""
    prior: Any = "default"
    """A name; or a user's function of the free parameters, known only to PyTensor."""

    # The mathematics. With NumPy, values have leading axes of draws and then of tests.

    @abstractmethod
    def tabulate(self, tests: Batch, *, posterior: bool) -> Tables:
        """The numbers that the likelihood reads, and for a ``posterior`` the prior too."""

    @abstractmethod
    def log_likelihood(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """Of each test, given any latent effects."""

    @abstractmethod
    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """The named prior's log density in the free parameters, up to a constant."""

    @abstractmethod
    def rules(self, tests: Batch) -> Iterator[Rule]:
        """The conditions under which the posterior is improper."""

    @abstractmethod
    def design(self, data: Data) -> Design:
        """One that repeats the test which gave these data."""

    def log_prior_of_codes(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return self.log_prior(xp, values, tables) + self.parameters.log_slope(xp, values)

    def derived(self, xp: Backend, values: Values) -> Variables:
        """Functions of the free parameters that are reported beside them."""
        return {}

    def variables(self, xp: Backend, values: Values) -> Variables:
        return self.parameters.decode(xp, values) | self.derived(xp, values)

    @property
    def coords(self) -> Coords:
        return self.parameters.coords

    @property
    def prior_is_own(self) -> bool:
        return callable(self.prior)

    @property
    def prior_name(self) -> str:
        return USER_PRIOR if self.prior_is_own else str(self.prior)

    # The data.

    def batch(self, data: Data) -> Batch:
        """One test as a batch."""
        return data  # type: ignore[return-value]

    def data_of(self, tests: Batch, at: int) -> Data:
        """The reverse of `batch`."""
        return tests[[at]]  # type: ignore[return-value]

    def tables_of(self, data: Data) -> Tables:
        """Those of one test's posterior, with no axis of tests."""
        return of_tests(self.tabulate(self.batch(data), posterior=True), 0)

    def fittable(self, tests: Batch) -> np.ndarray:
        """Which tests break none of the rules."""
        return ~np.any([np.zeros(len(tests), bool), *(bad for bad, _ in self.rules(tests))], axis=0)

    def improper(self, data: Data) -> str | None:
        """Why these data have no posterior."""
        return next((why for bad, why in self.rules(self.batch(data)) if bad[0]), None)

    def no_maximum(self, data: Data) -> str | None:
        """Why the likelihood has no maximum, where that can be told without a search."""
        return None

    def on_boundary(self, label: str) -> str:
        """What it means that an ordered coefficient has its maximum at zero."""
        return f"{label} lies on its boundary"

    # Aids to sampling and to the search for a peak.

    def coordinates(self, *, posterior: bool) -> list[Coordinate]:
        """One for each free parameter, in an order in which each may read those before it."""
        return [Coordinate(self, parameter, posterior) for parameter in self.parameters.free]

    def scales(self, tables: Tables) -> dict[str, Array]:
        """Further numbers, for the coordinates to read as ``tables["scales"]``."""
        return {}

    def has_fixed_shape(self, group: str, key: str) -> bool:
        """Whether an array's lengths follow the model and not the data, so that they broadcast."""
        return False

    def cost(self, tables: Tables) -> int:
        """About how many numbers the likelihood holds at once, for one test at one point."""
        return max(
            np.shape(x)[-1] if np.ndim(x) > 1 else 1 for t in tables.values() for x in t.values()
        )

    @property
    def prior_cost(self) -> int:
        """The same for the named prior."""
        return 0

    @property
    def unbounded(self) -> bool:
        """Whether the likelihood runs to infinity on single events, so its maxima are local."""
        return False

    def degenerate(self, values: Values, events: np.ndarray) -> np.ndarray:
        """Whether a peak of an `unbounded` likelihood is just a spike on an event or two."""
        return np.zeros(len(values), bool)

    def guide(self) -> Self:
        """The model whose posterior mode places the sampler's coordinates."""
        return self

    def plainer(self) -> Self | None:
        """Where there may be many peaks, a model with few, from whose fit to look for them."""
        return None

    def other_starts(self, surface: "Surface", first: np.ndarray) -> list[np.ndarray]:
        """Points from which to find further peaks, beyond those that the coordinates name."""
        return []

    def start_from(self, surface: "Surface", other: "Surface", core: np.ndarray) -> np.ndarray:
        """For each test, a start on this model's surface that is near a point on another's."""
        start, theirs = surface.start, other.geometry.layout
        for name, where in surface.geometry.layout.items():
            if name in theirs and core[:, theirs[name]].shape == start[:, where].shape:
                start[:, where] = core[:, theirs[name]]
        return start

    def prior_zero(self, data: Data) -> tuple[Parameter, float] | None:
        """A parameter, and its code, at which the prior touches zero like a square root."""
        return None

    # A fit.

    def groups(
        self, data: Data, values: Values, pointwise: bool, rng: np.random.Generator
    ) -> "dict[str, xr.Dataset]":
        """ArviZ's groups for the data; with ``pointwise``, those with a value for each draw too."""
        return {}

    def units(self, data: Data) -> int:
        """How many values for each draw those groups would hold."""
        return 0

    def weak_spots(self, data: Data, values: Values, changed: bool) -> Iterator[str]:
        """Cautions that only the draws can show. A ``changed`` model has terms of the user's."""
        return iter(())

    def without_mean(self, data: Data) -> set[str]:
        """Return the labels of the parameters whose posterior mean is infinite."""
        return set()

    def saved(self, data: Data) -> "Saved | None":
        """What a fit must keep of this model and its data. With None it cannot be read back."""
        return None

    @classmethod
    def restored(cls, record: "Record") -> tuple[Self, Data]:
        """The reverse of `saved`."""
        raise NotImplementedError
