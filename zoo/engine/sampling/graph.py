"""A model and its data as a PyMC model."""

from collections.abc import Iterable

import numpy as np
import pymc as pm
import pytensor
from pymc.logprob.abstract import MeasurableOp
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.type import RandomType

from zoo.engine.backend import NUMPY, Array, Table, Tables, symbolic
from zoo.engine.geometry import Geometry
from zoo.engine.model import Model
from zoo.engine.problem import Problem
from zoo.engine.sampling import variables
from zoo.engine.sampling.origin import Origin
from zoo.errors import DataError


def build(problem: Problem) -> pm.Model:
    model, xp = problem.model, symbolic()
    geometry = Geometry(model, posterior=True, sampled=True)
    numbers = geometry.prepared(model.tables_of(problem.data))
    with np.errstate(all="ignore"):
        first = model.parameters.decode(NUMPY, geometry.unfold(geometry.start(numbers), numbers)[0])
    start = {name: np.array(value) for name, (_, value) in first.items()}
    # model=None keeps this one from nesting inside a model whose context the user has open.
    with pm.Model(coords=model.coords, model=None) as pymc_model:
        tables = _shared(model, numbers)
        free = variables.declare(geometry, tables, start)
        values = model.parameters.encode(xp, free)
        for name, (dims, value) in model.derived(xp, values).items():
            pm.Deterministic(name, value, dims=dims or None)
        pm.Potential("log_likelihood", model.log_likelihood(xp, values, tables))
        # What a user's prior declares, such as a hyperprior, counts as added to the model.
        ours = frozenset([*pymc_model.named_vars, "log_prior"])
        if model.prior_is_own:
            own = _own_prior(model, free)
            own = own + model.latent.log_density(xp, values) if model.latent else own
            refuse_strangers(pymc_model, [pm.Potential("log_prior", own)])
        else:
            pm.Potential("log_prior", model.log_prior(xp, values, tables))
    pymc_model.zoo_origin = Origin(problem, numbers, ours)
    return pymc_model


def _shared(model: Model, numbers: Tables) -> Tables:
    """Each array can be had by name, but is no pm.Data: those would crowd the printed model."""
    made: dict[int, Array] = {}
    for group, table in numbers.items():
        for key, value in table.items():
            if id(value) not in made:
                shape = np.shape(value) if model.has_fixed_shape(group, key) else None
                made[id(value)] = pytensor.shared(
                    np.array(value), name=f"{group}_{key}", shape=shape
                )
                pm.modelcontext(None).add_named_variable(made[id(value)])
    return {
        g: {key: made[id(value)] for key, value in table.items()} for g, table in numbers.items()
    }


def _own_prior(model: Model, free: Table) -> Array:
    assert callable(model.prior)
    try:
        density = model.prior(dict(free))
    except KeyError as error:
        raise DataError(
            f"`prior` asked for {error}, but the free parameters are {', '.join(free)}."
        ) from error
    try:
        return symbolic().as_tensor_variable(density).sum().astype("float64")
    except (TypeError, NotImplementedError, ValueError) as error:
        raise DataError(f"`prior` must return a PyTensor log density, not {density!r}.") from error


def _is_drawn(variable: Array) -> bool:
    return any(isinstance(each.type, RandomType) for each in variable.owner.inputs)


def refuse_strangers(pymc_model: pm.Model, terms: Iterable[Array]) -> None:
    """A random variable that the model does not hold would be drawn anew at each evaluation."""
    own = set(pymc_model.basic_RVs)
    for each in ancestors(terms, blockers=own):
        random = each.owner and isinstance(each.owner.op, MeasurableOp) and hasattr(each, "dtype")
        if random and each not in own and _is_drawn(each):
            raise DataError(
                f"A term of this model uses the random variable {each.name or each}, which "
                "belongs to another model, or to none. Take variables from the model that you "
                'are adding to, as in model["shape"].'
            )
