"""What every factory does, and how a verb that is given a factory finds its kind of model."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from zoo.errors import DataError
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.standalone import Standalone
from zoo.models.lives.model import LifeModel
from zoo.models.problem import Problem
from zoo.observations.observations import Observations

if TYPE_CHECKING:
    import pymc as pm


def factory[F: Callable[..., Any]](kind: type[AgeingModel | Standalone]) -> Callable[[F], F]:
    """Mark a function as the factory of a kind of model, for the verbs that take a factory."""

    def mark(function: F) -> F:
        vars(function)["kind"] = kind
        return function

    return mark


def kind_of(function: Any) -> Any:
    kind = getattr(function, "kind", None)
    if not (isinstance(kind, type) and issubclass(kind, AgeingModel | Standalone)):
        raise DataError("`factory` must be one of zoo's factories, such as zoo.step_weibull.")
    return kind


def kind_of_lives(function: Any) -> type[LifeModel]:
    """For planning, which rests on how many units fail."""
    if not issubclass(kind := kind_of(function), LifeModel):
        raise DataError(
            f"Planning is not worked out for {kind.name}, nor for any test of readings or of "
            "strength. `zoo.coverage` shows what a plan would give."
        )
    return kind


def make(kind: Any, data: Observations, **keywords: Any) -> "pm.Model":
    """The body of every factory."""
    problem = Problem.of(kind.for_data(data, **keywords), data).announced()
    from zoo.engine.sampling.graph import build

    return build(problem)
