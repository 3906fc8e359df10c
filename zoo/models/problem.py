"""A model with data that it has accepted: what every factory makes first, without PyMC."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.core.backend import Tables
from zoo.core.model import LifeModel
from zoo.errors import DataError, ImproperPosteriorError, warn
from zoo.lifedata.data import LifeData
from zoo.models import routes

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True)
class Problem:
    """A model with its data, and its cautions about them."""

    model: LifeModel
    data: LifeData
    cautions: tuple[str, ...]

    @classmethod
    def of(cls, model: LifeModel, data: LifeData) -> "Problem":
        """Refuse data that give no posterior, and note those that give a weak one."""
        model.check_rows(data)
        if model.bounds_only(data):
            return cls(model, data, ())
        reason = model.guide().improper(data) if model.prior_is_own else model.improper(data)
        if reason and not model.prior_is_own:
            raise ImproperPosteriorError(
                f"The posterior is improper. {reason} {routes.to_an_answer(model, data)}"
            )
        cautions = list(model.cautions(data))
        if reason:
            lead = "The posterior exists only if your prior is proper, and will depend on it."
            cautions.insert(0, f"{lead} Under the default prior it would not: {reason}")
        return cls(model, data, tuple(cautions))

    @classmethod
    def for_maximum(cls, model: LifeModel, data: LifeData) -> "Problem":
        """With no posterior asked for."""
        model.check_rows(data)
        if reason := model.guide().improper(data):
            return cls(
                model, data, (f"These data give no posterior, so doubt the bounds. {reason}",)
            )
        return cls(model, data, tuple(model.cautions(data)))

    def announced(self) -> "Problem":
        for caution in self.cautions:
            warn(caution)
        return self

    def require_posterior(self) -> None:
        if self.model.bounds_only(self.data):
            raise ImproperPosteriorError(
                "No unit failed, so there is no posterior and no estimate. `zoo.exact` gives the "
                "lower bounds on life."
            )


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
    from zoo.models.graph import build

    return build(problem)


@dataclass(frozen=True)
class Origin:
    """What a factory put into a PyMC model."""

    problem: Problem
    tables: Tables
    names: frozenset[str]

    def additions(self, pymc_model: "pm.Model") -> list[str]:
        """The names of the random variables and Potentials that a user has added."""
        terms = [*pymc_model.basic_RVs, *pymc_model.potentials]
        return [term.name for term in terms if term.name not in self.names]


def origin_of(pymc_model: Any) -> Origin:
    """What the factory recorded, provided that the model's data are still those."""
    origin = getattr(pymc_model, "zoo_origin", None)
    if not isinstance(origin, Origin):
        if hasattr(pymc_model, "free_RVs"):
            raise DataError(
                "This PyMC model is not as one of zoo's factories returned it: pm.do, pm.observe "
                "and copying leave behind the record of the data that zoo's verbs read. Sample it "
                "with pm.sample; or, to fix the shape, give zoo.accelerated_life a `shape`."
            )
        raise DataError(
            "Expected a model as one of zoo's factories returns it, such as "
            f"zoo.step_weibull(data); got {type(pymc_model).__name__}."
        )
    for group, table in origin.tables.items():
        for key, value in table.items():
            name = f"{group}_{key}"
            if name in origin.names and not np.array_equal(
                pymc_model[name].get_value(borrow=True), value
            ):
                raise DataError(
                    f"The model's {name} was changed after it was built. Call the factory with "
                    "the new data: the compiled sampler is reused."
                )
    return origin


def unchanged_problem(pymc_model: Any, verb: str) -> Problem:
    """The problem, for a verb that cannot honour terms added to the PyMC model."""
    origin = origin_of(pymc_model)
    if added := origin.additions(pymc_model):
        raise DataError(
            f"The model was changed after it was built ({', '.join(added)} added), and {verb} "
            "would ignore that. Use `zoo.sample`."
        )
    return origin.problem
