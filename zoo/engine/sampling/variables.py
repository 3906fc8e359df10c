"""The free parameters as PyMC variables: flat, since the prior is a Potential, and transformed.

Each transform is one of the model's coordinates. Where a map reads other parameters,
they are inputs of the variable, so that pm.do and the like reach them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor.random.op import RandomVariable

from zoo.engine.backend import Array, Tables, symbolic
from zoo.engine.geometry import Coordinate, Geometry
from zoo.engine.parameters import Parameter, Values

_ROUNDING = 1e-12


class FlatRV(RandomVariable):
    """Flat between ``lower`` and ``upper``, whatever its inputs."""

    name = "flat"
    dtype = "float64"
    _print_name = ("Flat", r"\operatorname{Flat}")
    lower, upper = -np.inf, np.inf
    start: np.ndarray

    @classmethod
    def rng_fn(cls, *_: Any) -> None:
        raise NotImplementedError("A flat variable cannot be drawn from its prior.")


def _flat(title: str, lower: float, upper: float) -> type[FlatRV]:
    """A kind of flat variable, made known to PyMC through a Distribution."""
    printed = (title, rf"\operatorname{{{title}}}")
    members = {"_print_name": printed, "lower": lower, "upper": upper, "__module__": __name__}
    kind: Any = type(f"{title}RV", (FlatRV,), members)

    class _Registered(pm.Continuous):
        rv_type = kind

        def logp(value: Array, *_: Array) -> Array:
            return pt.where((value >= lower) & (value <= upper), pt.zeros_like(value), -np.inf)

        def support_point(rv: Array, *_: Array) -> Array:
            return pt.as_tensor_variable(rv.owner.op.start)

    return kind


RealFlatRV = _flat("RealFlat", -np.inf, np.inf)
HalfFlatRV = _flat("HalfFlat", 0, np.inf)
FlatBelowOneRV = _flat("FlatBelowOne", 0, 1)
FlatAboveOneRV = _flat("FlatAboveOne", 1, np.inf)


def _support(parameter: Parameter) -> type[FlatRV]:
    if parameter.coding == "logit":
        return FlatBelowOneRV
    bounded = bool(parameter.ordered) and _ordered(parameter).all()
    if parameter.coding == "identity":
        return HalfFlatRV if bounded else RealFlatRV
    if bounded:
        return FlatAboveOneRV if parameter.sign > 0 else FlatBelowOneRV
    return HalfFlatRV


def _ordered(parameter: Parameter) -> np.ndarray:
    return np.broadcast_to(parameter.ordered, parameter.shape)[parameter.is_free]


@dataclass(eq=False)
class Coordinates(Transform):
    """From a parameter to its coordinates, given the parameters that come before it."""

    step: Coordinate
    tables: Tables
    name = "core"

    @cached_property
    def _constants(self) -> Tables:
        """PyMC does not let a transform read shared variables."""
        return {
            group: {key: pt.constant(each.get_value()) for key, each in table.items()}
            for group, table in self.tables.items()
        }

    def _others(self, inputs: Sequence[Array]) -> Values:
        """A variable's inputs are its generator, its size, and then ours with added axes."""
        free = {
            parameter.name: value[(0,) * (value.ndim - len(parameter.dims))]
            if value.ndim > len(parameter.dims)
            else value
            for parameter, value in zip(self.step.given, inputs[2:], strict=True)
        }
        return self.step.model.parameters.encode(symbolic(), free)

    def forward(self, value: Array, *inputs: Array) -> Array:
        xp, parameter = symbolic(), self.step.parameter
        values = self._others(inputs) | {parameter.key: parameter.code_of(xp, value)}
        raw = self.step.forward(xp, values, self._constants)
        return pt.specify_shape(parameter.narrow(xp, raw), value.type.shape)

    def backward(self, value: Array, *inputs: Array) -> Array:
        return self.both(value, inputs, self._constants)[0]

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        return self.both(value, inputs, self._constants)[1]

    def both(self, value: Array, inputs: Sequence[Array], tables: Tables) -> tuple[Array, Array]:
        """The parameter, and the log Jacobian."""
        xp, parameter = symbolic(), self.step.parameter
        code, log_jacobian = self.step.place(xp, value, self._others(inputs), tables)
        log_jacobian = pt.as_tensor_variable(log_jacobian + parameter.log_slope(xp, code))
        # At a shape near 0 the log scale is vast, and cancels between this and the prior, taking
        # the likelihood's digits with it. A charge for that rounding keeps chains out.
        log_jacobian -= _ROUNDING * abs(log_jacobian)
        shown = parameter.decode(xp, parameter.narrow(xp, code))
        return pt.specify_shape(shown, value.type.shape), log_jacobian


def declare(geometry: Geometry, tables: Tables, start: dict[str, np.ndarray]) -> dict[str, Array]:
    """Add the free parameters to the PyMC model whose context is open."""
    made: dict[str, Array] = {}
    for step in geometry.steps:
        parameter, given = step.parameter, step.given
        cores = [",".join(f"{other.name}_{at}" for at in range(len(other.dims))) for other in given]
        op = _support(parameter)(signature=",".join(f"({core})" for core in cores) + "->()")
        op.start = start[parameter.name]
        _, variable = op(
            *(made[other.name] for other in given),
            size=op.start.shape or None,
            rng=pt.random.shared_rng(seed=None),
            return_next_rng=True,
        )
        made[parameter.name] = pm.modelcontext(None).register_rv(
            variable,
            parameter.name,
            dims=parameter.dims or None,
            default_transform=Coordinates(step, tables),
        )
    return {parameter.name: made[parameter.name] for parameter in geometry.model.parameters.free}
