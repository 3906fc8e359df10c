"""What every factory does, and how a verb that is given a factory finds its kind of model."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from zoo.errors import DataError
from zoo.lifedata.data import LifeData
from zoo.lives.model import LifeModel
from zoo.models.problem import Problem

if TYPE_CHECKING:
    import pymc as pm


def factory[F: Callable[..., Any]](kind: type[LifeModel]) -> Callable[[F], F]:
    """Mark a function as the factory of a kind of model, for the verbs that take a factory."""

    def mark(function: F) -> F:
        vars(function)["kind"] = kind
        return function

    return mark


def kind_of(function: Any) -> type[LifeModel]:
    kind = getattr(function, "kind", None)
    if not (isinstance(kind, type) and issubclass(kind, LifeModel)):
        raise DataError("`factory` must be one of zoo's factories, such as zoo.step_weibull.")
    return kind


def make(kind: type[LifeModel], data: LifeData, **keywords: Any) -> "pm.Model":
    """The body of every factory."""
    problem = Problem.of(kind.for_data(data, **keywords), data).announced()
    from zoo.engine.sampling.graph import build

    return build(problem)
