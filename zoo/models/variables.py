"""The free parameters as PyMC variables: flat, since the prior is a Potential, and transformed.

Each transform is one of the maps in `zoo.core.geometry`. Where a map reads other parameters,
they are inputs of the variable, so that pm.do and the like reach them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor.random.op import RandomVariable

from zoo.core import geometry
from zoo.core.backend import Array, Tables, symbolic
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives, Parameter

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


def _support(model: LifeModel, parameter: Parameter) -> type[FlatRV]:
    if parameter.coding == "logit":
        return FlatBelowOneRV
    bounded = parameter.role == "effect" and model.ordered
    if parameter.coding == "identity":
        return HalfFlatRV if bounded else RealFlatRV
    if bounded:
        return FlatAboveOneRV if parameter.sign > 0 else FlatBelowOneRV
    return HalfFlatRV


@dataclass(eq=False)
class Coordinates(Transform):
    """From a parameter to its core coordinates, given the parameters that come before it."""

    model: LifeModel
    parameter: Parameter
    given: tuple[Parameter, ...]
    tables: Tables
    name = "core"

    @cached_property
    def _constants(self) -> Tables:
        """PyMC does not let a transform read shared variables."""
        return {
            group: {key: pt.constant(each.get_value()) for key, each in table.items()}
            for group, table in self.tables.items()
        }

    def _others(self, inputs: Sequence[Array], like: Array) -> Lives:
        """A variable's inputs are its generator, its size, and then ours with added axes."""
        xp, parts = symbolic(), {}
        for each, value in zip(self.given, inputs[2:], strict=True):
            value = value[(0,) * extra] if (extra := value.ndim - len(each.dims)) else value
            parts[str(each.role)] = each.to_part(each.encode(xp, value))
        if "log_shape" not in parts:
            by_cause = like[..., 0] if self.parameter.role == "effect" else like
            parts["log_shape"] = self.model.fixed_log_shape(xp, by_cause)
        return Lives(None, **parts)

    def forward(self, value: Array, *inputs: Array) -> Array:
        xp, model, parameter = symbolic(), self.model, self.parameter
        part = parameter.to_part(parameter.encode(xp, value))
        lives = replace(self._others(inputs, part), **{str(parameter.role): part})
        if parameter.role == "log_scale":
            part = geometry.scale_to(xp, model, lives, self._constants)
        elif parameter.role == "log_shape":
            part = geometry.shape_to(xp, model, lives, self._constants)
        elif parameter.role == "effect":
            part = geometry.effect_to(xp, model, lives, self._constants, model.ordered)
        return pt.specify_shape(self._unsigned.from_part(part), value.type.shape)

    def backward(self, value: Array, *inputs: Array) -> Array:
        return self.both(value, inputs, self._constants)[0]

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        return self.both(value, inputs, self._constants)[1]

    def both(self, value: Array, inputs: Sequence[Array], tables: Tables) -> tuple[Array, Array]:
        """The parameter, and the log Jacobian."""
        xp, model, parameter = symbolic(), self.model, self.parameter
        part = raw = self._unsigned.to_part(value)
        others, log_jacobian = self._others(inputs, raw), 0.0
        if parameter.role == "log_scale":
            part = geometry.scale_from(xp, model, raw, others, tables)
            log_jacobian = geometry.scale_jacobian(xp, model, raw, others, tables)
        elif parameter.role == "log_shape":
            part = geometry.shape_from(xp, model, raw, others.effect, tables)
        elif parameter.role == "effect":
            part, log_jacobian = geometry.effect_from(
                xp, model, raw, others.log_shape, tables, model.ordered
            )
        code = parameter.from_part(part)
        log_jacobian = pt.as_tensor_variable(log_jacobian + parameter.log_slope(xp, code))
        # At a shape near 0 the log scale is vast, and cancels between this and the prior, taking
        # the likelihood's digits with it. A charge for that rounding keeps chains out.
        log_jacobian -= _ROUNDING * abs(log_jacobian)
        return pt.specify_shape(parameter.decode(xp, code), value.type.shape), log_jacobian

    @property
    def _unsigned(self) -> Parameter:
        return replace(self.parameter, sign=1)


def declare(model: LifeModel, tables: Tables, start: dict[str, np.ndarray]) -> dict[str, Array]:
    """Add the free parameters to the PyMC model whose context is open."""
    by_role: dict[str, Parameter] = {each.role: each for each in model.parameters}
    pair = ["effect", "log_shape"] if geometry.effect_first(model) else ["log_shape", "effect"]
    reads = {pair[1]: pair[:1], "log_scale": [*pair, "susceptible"]}
    made: dict[str, Array] = {}
    for role in ("masking", "susceptible", *pair, "log_scale"):
        if (parameter := by_role.get(role)) is None:
            continue
        given = tuple(each for each in model.parameters if each.role in reads.get(role, ()))
        cores = [",".join(f"{each.name}_{dim}" for dim in each.dims) for each in given]
        op = _support(model, parameter)(signature=",".join(f"({c})" for c in cores) + "->()")
        op.start = start[parameter.name]
        _, variable = op(
            *(made[each.name] for each in given),
            size=op.start.shape or None,
            rng=pt.random.shared_rng(seed=None),
            return_next_rng=True,
        )
        made[parameter.name] = pm.modelcontext(None).register_rv(
            variable,
            parameter.name,
            dims=parameter.dims or None,
            default_transform=Coordinates(model, parameter, given, tables),
        )
    return {each.name: made[each.name] for each in model.parameters}
