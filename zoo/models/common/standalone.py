"""A model that needs no lifetime and no clock, and so brings its own quantities, words and plots.

`zoo.fit` samples it, checks it, calibrates each quantity under it and its rivals, and reports.
Only `quantities` must be written; docs/adding-a-model.md has an example.
"""

import copy
import inspect
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from zoo import arguments
from zoo.engine.batch import Tests
from zoo.engine.calibration.bound import Calibrated, Calibration
from zoo.engine.calibration.quantity import Quantity
from zoo.engine.checking import Departure
from zoo.engine.model import Keywords, Model
from zoo.engine.parameters import Values
from zoo.errors import DataError


@dataclass(frozen=True)
class Target:
    """A quantity that is to be bounded from below, and its name."""

    quantity: Quantity
    title: str
    """To begin a sentence with."""
    unit: str = ""
    is_signed: bool = True
    """If not, it only fills in a curve or a table."""


@dataclass(frozen=True)
class Demand:
    """A requirement, as the least value that one quantity may have."""

    label: str
    target: Target
    least: float


@dataclass(frozen=True)
class Outcome:
    """What was found, for a model to put into its own words and pictures."""

    level: float
    targets: Mapping[str, Target]
    bounds: Mapping[str, Calibrated]
    """The lowest among the model and its rivals."""
    centre: Values
    """Each parameter's posterior median."""
    is_provisional: bool
    """Whether a problem stands in the way of signing. A plot must then say so."""


type Picture = tuple[str, str, Callable[..., Any]]
"""A file's name, a caption, and a function that draws on its ``ax``."""


class Standalone[Data, Batch: Tests](Model[Data, Batch]):
    title: ClassVar[str]
    kind_of_test: ClassVar[str] = "Test"
    priors: ClassVar[tuple[str, ...]] = ("objective",)
    prior: Any = "objective"
    layout: ClassVar[str | None] = None
    """That of its table, if that is no table of lives."""
    options: Mapping[str, Any] = {}
    """Its factory's keywords, in a form that JSON can hold."""

    @abstractmethod
    def quantities(
        self, fractions: tuple[float, ...], times: tuple[float, ...]
    ) -> dict[str, Target]:
        """Return those to bound, by label. The first heads the answer."""

    def demand(self, text: str) -> Demand:
        """Read the keyword ``require``."""
        raise DataError(f"{self.name} takes no `require`.")

    # For a model in the catalogue, which is made from its data and its factory's keywords.

    @classmethod
    def keywords(cls) -> list[str]:
        return list(inspect.signature(cls).parameters)[1:]

    @classmethod
    def for_data(cls, data: Data, **keywords: Any) -> Self:
        for keyword in keywords.keys() - cls.keywords():
            accepted = ", ".join(f"`{name}`" for name in cls.keywords())
            raise DataError(f"{cls.name} does not take `{keyword}`. It takes {accepted}.")
        make: Callable[..., Self] = cls
        return make(data, **keywords)

    @classmethod
    def planned(cls, plan: Any) -> Data:
        """Return data with the layout of a test that is to be simulated."""
        return plan

    @classmethod
    def instead_of(cls, model: Any, data: Any, *, only_if_apt: bool) -> Keywords | None:
        """Return its keywords for data that contradict another model's link, if it could serve."""
        return None

    # What the factories and the studies ask of any model in the catalogue.

    condition = "as tested"
    """Where its parameters hold, in words."""

    def check_rows(self, data: Data) -> None:
        pass

    def as_fitted(self, data: Data) -> Data:
        return data

    def bounds_only(self, data: Data) -> bool:
        return False

    def cautions(self, data: Data) -> Iterator[str]:
        return iter(())

    def to_an_answer(self, data: Data) -> str:
        return self.last_resort(data)

    def general_keywords(self) -> Keywords:
        return {}

    def closed_form_suits(self, tests: Batch) -> bool:
        return False

    def short_of_failures(self, tests: Batch) -> np.ndarray:
        return np.zeros(len(tests), bool)

    def calibration(self) -> type[Calibration]:
        return Calibration

    def unbiased(self, data: Data) -> None:
        return None

    def guide(self) -> Self:
        plain = copy.copy(self)
        plain.prior = self.priors[0]
        return plain

    @property
    def as_given(self) -> Keywords:
        return dict(self.options)

    def set_prior(self, prior: Any) -> None:
        self.prior = prior if callable(prior) else arguments.choice("prior", prior, self.priors)

    def changed(self, data: Data, changes: Keywords) -> Self:
        return self.for_data(data, **{"prior": self.prior, **self.options, **changes})

    # Rivals and checks.

    @property
    def form(self) -> str:
        """What sets it apart from its rivals, in words."""
        return self.title[0].lower() + self.title[1:]

    def rivals(self, lifetimes: tuple[str, ...] | None) -> list[Keywords]:
        """Return the changes that give each rival. ``lifetimes`` are any that the user named."""
        return []

    def departures(self, data: Data) -> dict[str, list[Departure]]:
        """Return wider models, by the assumption that they test, in words."""
        return {}

    def remedies(self, data: Data) -> Iterator[Keywords]:
        """Yield keywords of `zoo.fit` to try, if the data contradict the model."""
        return iter(())

    def last_resort(self, data: Data) -> str:
        """Return a step that always works, for data that it cannot sign."""
        return ""

    # Words and pictures.

    def of_test(self, data: Data) -> str:
        return getattr(data, "in_words", "The data were given in Python") + "."

    def assumptions(self, data: Data, found: Outcome) -> Iterator[str]:
        """Yield what the bounds rest on, and the test could not check."""
        return iter(())

    def remarks(self, data: Data, found: Outcome) -> Iterator[str]:
        return iter(())

    def tables(self, data: Data, found: Outcome) -> Iterator[list[list[str]]]:
        """Yield tables of text, each with its heads as the first row."""
        return iter(())

    def further_figures(self, data: Data, found: Outcome) -> dict[str, Any]:
        """Return any keys of the JSON that it alone has."""
        return {}

    def pictures(self, data: Data, found: Outcome) -> Iterator[Picture]:
        return iter(())

    # The verbs that read life at use conditions ask for these first.

    @property
    def clock(self) -> NoReturn:
        raise DataError(
            f"That needs a model of life under a law of stress, and {self.name} is none. `zoo.fit` "
            "gives its estimates, checks, bounds and plots."
        )

    lifetime = components = family = plan = setting = clock
