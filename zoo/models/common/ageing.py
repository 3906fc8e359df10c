"""What every model of ours has, whether it fits lives or readings: a lifetime and a clock.

Every answer about life needs just these two.
"""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np

from zoo import arguments
from zoo.engine.batch import Tests
from zoo.engine.model import Keywords, Model
from zoo.engine.parameters import Coords, Values
from zoo.errors import DataError
from zoo.messages import MISFIT, Message, Note, Option
from zoo.models.common.closed_forms import ClosedForms
from zoo.models.common.lifetimes import Family, Lifetime
from zoo.models.common.regression.clock import Clock
from zoo.models.common.regression.known import PriorRange
from zoo.models.common.regression.roles import CAUSE, Role
from zoo.models.common.regression.setting import Setting
from zoo.observations import plan as plans
from zoo.observations.data import LifeData
from zoo.observations.observations import Observations

if TYPE_CHECKING:
    from zoo.models.lives.calibration import AgeingCalibration

type Prior = str | Callable[[dict[str, Any]], Any]

RIVALS = ("weibull", "lognormal", "loglogistic")


@dataclass(frozen=True)
class ModelForm:
    """Those guesses of a model that its rivals make otherwise."""

    name: str
    title: str
    changes: Keywords
    """That give it, from the model named."""


class Classical(Protocol):
    """Lower bounds on life, for one test that has no posterior."""

    @property
    def model(self) -> "AgeingModel": ...

    @property
    def method(self) -> str:
        """As `Calibrated` names it."""

    def at(self, quantile: float) -> Values:
        """The values at which life stands at a quantile, with a leading axis of one."""

    def band(self, function: Callable[[Values], np.ndarray], levels: Sequence[float]) -> np.ndarray:
        """Levels by values, of a function that rises with life."""

    def in_words(self) -> str: ...


class AgeingModel[Data: Observations, Batch: Tests](Model[Data, Batch], ClosedForms):
    """A subclass takes a setting and its factory's keywords, checks them, and sets ``lifetime``,
    ``clock`` and ``parameters``.
    """

    title: ClassVar[str]
    layout: ClassVar[str | None] = None
    """That of its table, if that is no table of lives."""
    priors: tuple[str, ...]
    """The named priors, the default first."""
    lifetime: Lifetime
    clock: Clock
    components: tuple[str, ...] = ()
    beliefs: tuple[PriorRange, ...] = ()
    """The ranges that the user gave."""

    def __init__(self, setting: Setting, prior: Prior | None, **options: Any) -> None:
        prior = self.priors[0] if prior is None else prior
        self.setting, self.plan = setting, setting.plan
        self.prior = prior if callable(prior) else arguments.choice("prior", prior, self.priors)
        self.options: Keywords = options
        """The factory's other keywords, in a form that JSON can hold."""

    @classmethod
    def keywords(cls) -> list[str]:
        return list(inspect.signature(cls).parameters)[1:]

    @classmethod
    def of(cls, setting: Setting, keywords: Keywords) -> Self:
        for keyword in keywords.keys() - cls.keywords():
            accepted = ", ".join(f"`{name}`" for name in cls.keywords())
            raise DataError(f"{cls.name} does not take `{keyword}`. It takes {accepted}.")
        return cls(setting, **keywords)

    @classmethod
    @abstractmethod
    def for_data(cls, data: Data, **keywords: Any) -> Self:
        """The model, with whatever the keywords leave open taken from the data."""

    @property
    def as_given(self) -> Keywords:
        """The options, without any that were settled from the data."""
        is_open = self.setting.open_links and self.options["link"]
        return self.options | {"link": None} if is_open else self.options

    @property
    def keywords_now(self) -> Keywords:
        """All that make this very model."""
        return {"prior": self.prior} | self.options

    def but(self, **changes: Any) -> Self:
        """The model of the same test that these other keywords give."""
        return self.of(self.setting, self.keywords_now | changes)

    def general_keywords(self) -> Keywords:
        """For a paper's model: the general ``model`` and keywords that give the same lives."""
        return {}

    def guide(self) -> Self:
        return self.but(prior=None) if self.prior_is_own else self

    def known_of(self, *roles: str) -> dict[str, Any]:
        """Those entries of the keyword ``known`` that are for parameters with these roles."""
        labels = {label for p in self.parameters if p.role in roles for label in p.all_labels}
        return {label: x for label, x in self.options.get("known", {}).items() if label in labels}

    def known_but(self, *roles: str) -> dict[str, Any]:
        """The other entries."""
        return self.known_of(*{parameter.role for parameter in self.parameters} - set(roles))

    @property
    def family(self) -> Family:
        return self.lifetime.family

    @property
    def free_shape(self) -> bool:
        return self.parameters.is_free(Role.SHAPE)

    @property
    def prior_title(self) -> str:
        """What output calls the prior."""
        return self.prior_name

    @property
    def coords(self) -> Coords:
        steps = list(range(1, self.plan.steps + 1))
        coords: Coords = {CAUSE: list(self.components), "change": steps[:-1], "step": steps}
        return {dim: labels for dim, labels in coords.items() if labels} | self.parameters.coords

    def check_rows(self, data: Data) -> None:
        """Refuse kinds of rows that the model cannot read, and a use that cannot be meant."""
        if links := self.clock.links:
            self.setting.refuse_fractions("use_stress", links.columns, np.array([links.use]))

    def as_fitted(self, data: Data, *, posterior: bool = True) -> Data:
        """Return the data as the model takes them, for a ``posterior`` or for bounds alone."""
        return data

    def as_lives(self, data: Data) -> LifeData:
        """Return what was seen of each unit: when it failed, or how long it lasted."""
        return data.on_test

    def gets_bounds(self, data: Data, reason: str) -> bool:
        """Whether data that have no posterior, for this reason, get lower bounds from `zoo.fit`."""
        return False

    def classical(self, data: Data) -> Classical | None:
        """Those bounds. With None they count the survivors, and need no model."""
        return None

    def to_an_answer(self, data: Data) -> str | None:
        """Next steps for data with no posterior. None leaves them to `zoo.models.routes`."""
        return None

    def no_maximum(self, data: Data) -> str | None:
        if self.beliefs:
            return f"the range of {self.beliefs[0].label} is a prior, which a maximum ignores"
        return None

    @abstractmethod
    def calibration(self, *, from_above: bool = False) -> "type[AgeingCalibration]": ...

    @property
    @abstractmethod
    def form(self) -> ModelForm: ...

    @property
    @abstractmethod
    def asserted_form(self) -> str | None:
        """Why no other lifetime is its rival, if the user has asserted the form of life."""

    @abstractmethod
    def rival_forms(self, data: Data, lifetimes: tuple[str, ...] | None) -> list[ModelForm]:
        """``lifetimes`` are those that the user named; None leaves them to the model."""

    def rival_for_mean(self, data: Data) -> ModelForm | None:
        """Return one more rival for mean life, however unlikely, if the tail was not seen."""
        return None

    def short_of_failures(self, tests: Batch) -> np.ndarray:
        """Which simulated tests have no posterior, yet get a bound by counting their survivors."""
        return np.zeros(len(tests), bool)

    def cautions(self, data: Data) -> Iterator[str]:
        plan = self.clock.plan
        rising = (self.clock.speed.ordered & self.clock.speed.free).any() and not self.clock.links
        if rising and (np.diff(plans.levels(plan), axis=0) <= 0).all(1).any():
            text = Message(
                "The model takes each change to speed up ageing, but `stresses` do not all rise. "
                "If some step was milder than the one before, give ",
                Option("ordered", False),
                "." if "ordered" in self.keywords() else " to the general model.",
            )
            yield Note.on(MISFIT, text)

    def on_boundary(self, label: str) -> str:
        way_out = (
            Message(". ", Option("ordered", False), " allows that")
            if "ordered" in self.keywords()
            else ""
        )
        return Message(
            f"{label} lies on its boundary, because the data fit best if more stress does "
            "not shorten life",
            way_out,
        )

    def without_mean(self, data: Data) -> set[str]:
        """An unknown shape gives the log of a time a tail like Student's t."""
        return {
            label
            for p in self.parameters.free
            if (p.role == Role.SCALE and p.time_power > 0 and self.free_shape)
            or (p.role == Role.ACCELERATION and p.sign > 0)
            for label in p.labels
        }

    def units(self, data: Data) -> int:
        return data.units
