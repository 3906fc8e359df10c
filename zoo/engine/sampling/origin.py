"""The record that a factory leaves on a PyMC model, by which the verbs know it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.engine.backend import Tables
from zoo.errors import DataError

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True)
class Origin:
    """What a factory put into a PyMC model."""

    problem: Any
    """A Problem, of whatever kind of model."""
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


def unchanged_problem(pymc_model: Any, verb: str) -> Any:
    """The problem, for a verb that cannot honour terms added to the PyMC model."""
    origin = origin_of(pymc_model)
    if added := origin.additions(pymc_model):
        raise DataError(
            f"The model was changed after it was built ({', '.join(added)} added), and {verb} "
            "would ignore that. Use `zoo.sample`."
        )
    return origin.problem
