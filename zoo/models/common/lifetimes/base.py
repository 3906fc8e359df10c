"""What a lifetime must supply."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from zoo.engine.backend import NUMPY, Array, Backend
from zoo.engine.numerics import newton
from zoo.engine.parameters import Parameter, ParameterSet, Values
from zoo.models.common.regression.roles import OF_FAMILY, Role

if TYPE_CHECKING:
    from zoo.models.lives.coordinates import LifeCoordinate


class Lifetime(ABC):
    """A distribution of life, with named parameters.

    Ages are logs, and lie along a last axis. So that the parameters broadcast against them, a
    method that takes ages or hazards takes ``p``, the values as `against_ages` gives them.
    """

    title: str
    parameters: tuple[Parameter, ...]
    family: "Family"
    """The plain distribution inside any wrappers."""
    log_location = False
    """Whether log life has just a location and a scale, the reciprocal of the steepness."""
    proportional = False
    """Whether the cumulative hazard is a constant times age to the power of the steepness."""
    memoryless = False
    """Whether rows may be pooled at their mean time."""
    immune = False
    """Whether some units never fail."""
    unbounded = False
    """Whether the likelihood runs to infinity on single failures, and so has only local maxima."""

    @abstractmethod
    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        """Minus the log of the survival function."""

    @abstractmethod
    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        """Of log life."""

    def both(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]:
        """`cumulative_hazard` and `log_density` at once, for a lifetime where they share work."""
        return self.cumulative_hazard(xp, log_age, p), self.log_density(xp, log_age, p)

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        """The log age at which the log of the cumulative hazard reaches a value.

        This default solves for it, in NumPy alone.
        """

        def gap(log_age: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            cumulative, log_density = self.both(NUMPY, log_age, p)
            return np.log(cumulative) - log_hazard, np.exp(log_density + cumulative) / cumulative

        return newton.root(gap, self.rough_log_age(NUMPY, log_hazard, p))

    @abstractmethod
    def rough_log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        """Near `log_age`, and in closed form."""

    def log_mean(self, values: Values) -> np.ndarray | None:
        """The log of the mean life; None leaves it to quadrature."""
        return None

    @abstractmethod
    def log_steepness(self, xp: Backend, values: Values) -> Array:
        """Roughly, minus the log of the spread of log life."""

    def log_prior(self, xp: Backend, values: Values) -> Array:
        """The proper part of the prior, as a density of the codes. The rest is flat."""
        return 0.0

    @abstractmethod
    def equation(self, shown: Mapping[str, list[str]], at: int = 0, age: str = "a") -> str:
        """The share failed by an age, in text. ``shown`` holds each parameter's figures."""

    @property
    def part(self) -> "Lifetime":
        """In a series, the lifetime of each component."""
        return self

    def coordinates(self) -> "dict[str, type[LifeCoordinate]]":
        """Aids to sampling for its own parameters, by role; see `zoo.models.lives.coordinates`."""
        return {}

    def exposed(self, xp: Backend, log_age: Array, p: Values) -> Array:
        """The log age that the family inside sees."""
        return log_age

    def log_share(self, xp: Backend, values: Values) -> Array:
        """The log of the share of units that can fail."""
        return 0.0

    def degenerate(self, values: Values, failures: np.ndarray) -> np.ndarray:
        """Whether a peak of an `unbounded` likelihood is just a spike on a failure or two."""
        return np.zeros(len(values), bool)

    def against_ages(self, values: Values) -> Values:
        """Its own parameters, each with a last axis of length 1."""
        keys = (parameter.key for parameter in self.parameters)
        return Values(**{key: vars(values)[key][..., None] for key in keys if key in values})

    def stretched(self, values: Values, log_factor: Array) -> Values:
        """The values at which every life is longer by a factor."""
        timed = (parameter for parameter in self.parameters if parameter.time_power)
        return values | {p.key: values.of(p) + p.time_power * log_factor for p in timed}


class Family(Lifetime):
    """A plain distribution. One parameter has the role of scale, and most often one of shape.

    What bears on the prior or on a refusal has no default, so a family must declare it.
    """

    name: str
    share_failed: str
    """Its distribution function, with ``{a}`` for the age and the parameters in braces."""
    fewest_failures: int
    """Its rule of propriety: how many give a posterior at one stress, with nothing known."""
    shape_sign: int
    """If it has a shape: 1 if lives grow more alike as that rises, -1 if less."""
    shape_per_steepness = 1
    """The power of the steepness as which shape**shape_sign grows."""
    shape_bend = 0
    """The root of shape**shape_sign whose posterior is nearest to normal; 0 for the log."""
    invertible = True
    """False if its `log_age` uses more than ``xp``, and so cannot be part of a PyTensor graph."""
    power_tail = False
    """Whether survival can fall as slowly as a power of age."""

    def __init__(self) -> None:
        self.family = self
        if missing := next(self._undeclared(), None):
            raise TypeError(f"The family {type(self).__name__} must declare {missing}.")
        # A shape that is a time changes with the scale, so no hazard can stand in for the scale.
        self.invertible &= self._defines("log_age") and not self.has_timed_shape

    def _defines(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Family, method)

    def _undeclared(self) -> Iterator[str]:
        roles = [parameter.role for parameter in self.parameters]
        if (
            set(roles) - set(OF_FAMILY)
            or roles.count(Role.SCALE) != 1
            or roles.count(Role.SHAPE) > 1
        ):
            yield "each parameter's role: one Role.SCALE, at most one Role.SHAPE, and any Role.FORM"
        if abs(self.scale.time_power) != 1:
            yield "its scale's time_power: 1 for a time, or -1 for a rate"
        if not hasattr(self, "fewest_failures"):
            yield "fewest_failures"
        if self.shape and not hasattr(self, "shape_sign"):
            yield "shape_sign"
        if Role.FORM in roles and not self._defines("log_prior"):
            yield "a log_prior that is proper in each parameter of Role.FORM"

    @cached_property
    def shape(self) -> Parameter | None:
        return ParameterSet(self.parameters).with_role(Role.SHAPE)

    @cached_property
    def scale(self) -> Parameter:
        """The scale or the rate."""
        return next(parameter for parameter in self.parameters if parameter.role == Role.SCALE)

    @property
    def has_shape(self) -> bool:
        return self.shape is not None

    @property
    def has_costly_tail(self) -> bool:
        """Whether the cumulative hazard is worked out apart from the density."""
        return not (self.memoryless or self._defines("both"))

    @property
    def has_timed_shape(self) -> bool:
        """Whether the shape is itself a time, such as a standard deviation."""
        return bool(self.shape and self.shape.time_power)

    def shifted(self, values: Values, shift: Array) -> Values:
        """With something added to the log of the shape."""
        assert self.shape is not None
        return values | {self.shape.key: values.of(self.shape) + shift}

    def rough_log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        if self._defines("log_age"):
            return self.log_age(xp, log_hazard, p)
        # That of a Weibull life which is as steep.
        log_scale = self.scale.time_power * p.of(self.scale)
        return log_scale + log_hazard / xp.exp(self.log_steepness(xp, p))

    def log_steepness(self, xp: Backend, values: Values) -> Array:
        if self.shape is None:
            return xp.asarray(np.zeros(1))
        log_shape = values.of(self.shape)
        if self.shape.time_power:
            log_shape = log_shape - self.shape.time_power * self.scale.time_power * values.of(
                self.scale
            )
        return self.shape_sign * log_shape

    def equation(self, shown: Mapping[str, list[str]], at: int = 0, age: str = "a") -> str:
        own = {parameter.name: shown[parameter.name][at] for parameter in self.parameters}
        return self.share_failed.format(a=age, **own)

    def paper(self, log_hazard: np.ndarray) -> np.ndarray:
        """The vertical axis of the probability plot."""
        standard = Values(**{parameter.key: np.zeros(()) for parameter in self.parameters})
        return self.log_age(NUMPY, log_hazard, standard)


class Wrapper(Lifetime):
    """A lifetime made from another. It passes on whatever it does not change."""

    def __init__(self, inner: Lifetime, title: str, *own: Parameter) -> None:
        self.inner, self.family, self.title = inner, inner.family, title
        self.parameters = (*inner.parameters, *own)
        self.immune, self.unbounded = inner.immune, inner.unbounded

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return self.both(xp, log_age, p)[0]

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return self.both(xp, log_age, p)[1]

    @abstractmethod
    def both(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]: ...

    def rough_log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        return self.inner.rough_log_age(xp, log_hazard, p)

    def log_steepness(self, xp: Backend, values: Values) -> Array:
        return self.inner.log_steepness(xp, values)

    def log_prior(self, xp: Backend, values: Values) -> Array:
        return self.inner.log_prior(xp, values)

    def equation(self, shown: Mapping[str, list[str]], at: int = 0, age: str = "a") -> str:
        return self.inner.equation(shown, at, age)

    def coordinates(self) -> "dict[str, type[LifeCoordinate]]":
        return self.inner.coordinates()

    def exposed(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return self.inner.exposed(xp, log_age, p)

    def log_share(self, xp: Backend, values: Values) -> Array:
        return self.inner.log_share(xp, values)
