"""A model's free parameters as one vector of coordinates, in which a posterior is nearly normal.

Each coordinate maps its *raw* values to its parameter's code, given the parameters that come before
it. They are also the transforms of the PyMC model's variables.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.engine.backend import NUMPY, Array, Backend, Table, Tables
from zoo.engine.parameters import LATENT, Parameter, Values

if TYPE_CHECKING:
    from zoo.engine.model import Model


class Coordinate:
    """This one is the code itself."""

    given: tuple[Parameter, ...] = ()
    """The earlier parameters that it may read."""
    leads = False
    """Whether it comes first in the vector."""
    bend: int | None = None
    """The root of its exponential that is nearest to normal: 0 for none, None to judge by eye."""
    others: tuple[float, ...] = ()
    """Moves from its start, toward other peaks."""
    spike = np.inf
    """Beyond this, a peak of the likelihood is only on its way to infinity."""

    def __init__(self, model: Any, parameter: Parameter, posterior: bool) -> None:
        """Over a likelihood, as against a ``posterior``, coefficients range over the whole line."""
        self.model, self.parameter, self.posterior = model, parameter, posterior

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        """The code, and the log Jacobian of each element."""
        return raw, 0.0

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return values.of(self.parameter)

    def settled(self, values: Values, tables: Tables) -> Tables:
        """In NumPy, the tables with whatever the earlier parameters decide worked out once."""
        return tables

    def start(self, tables: Tables) -> Array:
        return 0.0

    def constants(self, tables: Tables) -> Table:
        """What it reads from ``tables["scales"]``, beyond what every coordinate may."""
        return {}

    def bends(self) -> np.ndarray:
        """By element; NaN for None."""
        return np.full(self.parameter.shape, np.nan if self.bend is None else self.bend)

    def positive(self) -> np.ndarray:
        """The elements whose raw values are the logs of coefficients."""
        return np.zeros(self.parameter.shape, bool)

    def place(self, xp: Backend, raw: Array, values: Values, tables: Tables) -> tuple[Array, Array]:
        """`backward` from the free elements along their dims, with the whole log Jacobian."""
        raw = self.parameter.widen(xp, raw)
        code, log_jacobian = self.backward(xp, raw, values, tables)
        if not isinstance(log_jacobian, float):
            log_jacobian = self.parameter.total(log_jacobian + xp.zeros_like(raw))
        return self.parameter.completed(code), log_jacobian


class Geometry:
    """``steps`` are in the order of reading: each may depend on those before it.

    Latent effects are among them only if they are ``sampled``, and then come last.
    """

    def __init__(self, model: "Model", *, posterior: bool, sampled: bool = False) -> None:
        self.model = model
        every = model.coordinates(posterior=posterior)
        self.steps = [step for step in every if sampled or step.parameter.role != LATENT]
        self.layout: dict[str, slice] = {}
        """Where each parameter lies in the vector."""
        self.dimension = 0
        order = model.parameters.index
        for step in sorted(self.steps, key=lambda x: (not x.leads, order(x.parameter))):
            start, self.dimension = self.dimension, self.dimension + step.parameter.size
            self.layout[step.parameter.name] = slice(start, self.dimension)

    def where(self, role: str) -> slice:
        """The part of the vector of the parameter with a role; empty if that is not free."""
        found = (step.parameter.name for step in self.steps if step.parameter.role == role)
        return self.layout.get(next(found, ""), slice(0))

    def prepared(self, tables: Tables) -> Tables:
        """The tables, with the further numbers that the coordinates read."""
        scales = self.model.scales(tables)
        for step in self.steps:
            scales |= step.constants(tables)
        return tables | {"scales": scales}

    def unfold(self, core: np.ndarray, tables: Tables) -> tuple[Values, Array, Tables]:
        """The values, the log Jacobian, and the tables as the coordinates have settled them."""
        values, log_jacobian = self.model.parameters.fixed(NUMPY, core.shape[:-1]), 0.0
        for step in self.steps:
            parameter, tables = step.parameter, step.settled(values, tables)
            raw = parameter.unflatten(NUMPY, core[..., self.layout[parameter.name]])
            code, part = step.place(NUMPY, raw, values, tables)
            values, log_jacobian = values | {parameter.key: code}, log_jacobian + part
        return values, log_jacobian, tables

    def vector(self, part: Callable[[Coordinate], Array]) -> np.ndarray:
        """From each step's array along its parameter's axes, with any leading ones."""
        parts = {}
        for step in self.steps:
            parameter, own = step.parameter, np.asarray(part(step), float)
            own = np.broadcast_to(own, np.broadcast_shapes(own.shape, parameter.shape))
            parts[parameter.name] = own[..., parameter.is_free]
        leading = np.broadcast_shapes(*(own.shape[:-1] for own in parts.values()))
        every = (np.broadcast_to(parts[k], (*leading, parts[k].shape[-1])) for k in self.layout)
        return np.concatenate([np.zeros((*leading, 0)), *every], -1)

    def fold(self, values: Values, tables: Tables) -> np.ndarray:
        return self.vector(lambda step: step.forward(NUMPY, values, tables))

    def start(self, tables: Tables) -> np.ndarray:
        return self.vector(lambda step: step.start(tables))
