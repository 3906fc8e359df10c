"""A model and its data as a PyMC model, and the way back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.errors import DataError, warn
from zoo.lifedata.data import LifeData
from zoo.models import geometry, likelihood
from zoo.models.backend import Array, Table, Tables, symbolic
from zoo.models.model import LifeModel

if TYPE_CHECKING:
    import pymc as pm

WORKING = "working"


@dataclass(frozen=True)
class Problem:
    """A model with the data that it has accepted, and its cautions about them."""

    model: LifeModel
    data: LifeData
    cautions: tuple[str, ...]

    @classmethod
    def of(cls, model: LifeModel, data: LifeData) -> "Problem":
        return cls(model, data, tuple(model.check(data)))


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


def factory[F: Callable[..., Any]](kind: type[LifeModel]) -> Callable[[F], F]:
    """Mark a function as the factory of a kind of model, for the verbs that take a factory."""

    def mark(function: F) -> F:
        vars(function)["kind"] = kind
        return function

    return mark


def make(kind: type[LifeModel], data: LifeData, **keywords: Any) -> "pm.Model":
    """The body of every factory."""
    from zoo.models.deferred import defer

    problem = Problem.of(kind.for_data(data, **keywords), data)
    for caution in problem.cautions:
        warn(caution)
    # A user's function is run at once: its faults show here, and what it reads may change later.
    return build(problem) if problem.model.prior_is_own else defer(build, problem)


def build(problem: Problem) -> "pm.Model":
    import pymc as pm

    model, xp = problem.model, symbolic()
    numbers = geometry.with_scales(model, model.tables(problem.data))
    numbers["frame"] = geometry.frame(model, problem.data, numbers)
    # model=None keeps this one from nesting inside a model whose context the user has open.
    with pm.Model(coords=model.coords, model=None) as pymc_model:
        tables = {
            group: {key: pm.Data(_data_name(group, key), value) for key, value in table.items()}
            for group, table in numbers.items()
        }
        working = pm.Flat(WORKING, shape=geometry.dimension(model))
        placed, log_jacobian = geometry.place(xp, model, working, tables)
        free = {
            name: pm.Deterministic(name, value, dims=dims or None)
            for name, (dims, value) in model.free(xp, placed).items()
        }
        # Everything else reads the named parameters, so that the graph is a function of them.
        lives = model.encode(xp, free)
        for name, (dims, value) in model.derived(xp, lives).items():
            pm.Deterministic(name, value, dims=dims or None)
        pm.Potential("log_likelihood", likelihood.total(xp, model.family, lives, tables))
        pm.Potential("log_prior", symbolic_log_prior(model, free, tables))
        pm.Potential("log_jacobian", log_jacobian + model.log_slope(xp, placed))
    pymc_model.zoo_origin = Origin(problem, numbers, frozenset(pymc_model.named_vars))
    return pymc_model


def symbolic_log_prior(model: LifeModel, free: Table, tables: Tables) -> Array:
    """The log density of the prior in the free parameters as users see them."""
    xp = symbolic()
    if not model.prior_is_own:
        lives = model.encode(xp, free)
        return model.log_prior(xp, lives, tables) - model.log_slope(xp, lives)
    assert callable(model.prior)
    try:
        density = model.prior(dict(free))
    except KeyError as error:
        raise DataError(
            f"`prior` asked for {error}, but the free parameters are {', '.join(free)}."
        ) from error
    try:
        return xp.as_tensor_variable(density).sum().astype("float64")
    except (TypeError, NotImplementedError, ValueError) as error:
        raise DataError(f"`prior` must return a PyTensor log density, not {density!r}.") from error


def origin_of(pymc_model: Any) -> Origin:
    """What the factory recorded, provided that the model's data are still those."""
    origin = getattr(pymc_model, "zoo_origin", None)
    if not isinstance(origin, Origin):
        raise DataError(
            "Expected a model as one of zoo's factories returns it, such as "
            f"zoo.step_weibull(data); got {type(pymc_model).__name__}. A copied or transformed "
            "PyMC model can be sampled with pm.sample."
        )
    for group, table in origin.tables.items():
        for key, value in table.items():
            name = _data_name(group, key)
            if not np.array_equal(pymc_model[name].get_value(borrow=True), value):
                raise DataError(
                    f"The model's {name} was changed after it was built. Call the factory with "
                    "the new data: the compiled sampler is reused."
                )
    return origin


def unchanged_problem(pymc_model: Any, verb: str) -> Problem:
    """The problem, for a verb that cannot honour terms added to the PyMC model."""
    from zoo.models.deferred import pending_source

    if untouched := pending_source(pymc_model):
        return untouched
    origin = origin_of(pymc_model)
    if added := origin.additions(pymc_model):
        raise DataError(
            f"The model was changed after it was built ({', '.join(added)} added), and {verb} "
            "would ignore that. Use `zoo.sample`."
        )
    return origin.problem


def _data_name(group: str, key: str) -> str:
    return f"{group}_{key}"
