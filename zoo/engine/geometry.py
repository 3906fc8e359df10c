"""A model's coordinates together: from one vector to the values of its parameters, and back."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from zoo.engine.backend import NUMPY, Array, Tables
from zoo.engine.parameters import Parameter, Values
from zoo.lives import coordinates, lots
from zoo.lives.coordinates import Coordinate

if TYPE_CHECKING:
    from zoo.lives.model import LifeModel

# A row of survivors is put so far beyond the failures, in log age, that it is never the first.
_BEYOND = 1e3


class Geometry:
    """``steps`` are in the order of reading: each may depend on those before it.

    The effects of lots are among them only if they are ``sampled``, and then come last.
    """

    def __init__(self, model: "LifeModel", *, posterior: bool, sampled: bool = False) -> None:
        self.model = model
        free = [p for p in model.parameters.free if sampled or p.name != "lot_effect"]
        made = [self._kind(parameter)(model, parameter, posterior) for parameter in free]
        self.steps = sorted(made, key=self._turn)
        scale_first = sorted(made, key=lambda step: step.parameter.name != model.family.scale.name)
        self.layout: dict[str, slice] = {}
        """Where each parameter lies in the vector."""
        self.dimension = 0
        for step in scale_first:
            start, self.dimension = self.dimension, self.dimension + step.parameter.size
            self.layout[step.parameter.name] = slice(start, self.dimension)

    def _kind(self, parameter: Parameter) -> type[Coordinate]:
        model, family = self.model, self.model.family
        scale = coordinates.Hazard if family.invertible else coordinates.Scale
        kinds = {
            "shape": coordinates.Shape,
            family.scale.name: lots.Scale if model.clock.lots else scale,
            "lot_sd": lots.Spread,
            "lot_effect": lots.Effects,
        } | model.lifetime.coordinates()
        kind = (
            coordinates.Coefficients if parameter.ordered else kinds.get(parameter.name, Coordinate)
        )
        return coordinates.Scale if kind.whole and parameter.known else kind

    def _turn(self, step: Coordinate) -> int:
        name = step.parameter.name
        if isinstance(step, coordinates.Coefficients):
            if step.column == "shape_design":
                return 1
            return 5 if step.of_hazard else 2
        last = {"shape": 4, "lot_sd": 6, self.model.family.scale.name: 7, "lot_effect": 8}
        return last.get(name, 3 if step.reads_ages else 0)

    def given(self, step: Coordinate) -> tuple[Parameter, ...]:
        """The free parameters on which a step may depend."""
        before = self.steps[: self.steps.index(step)] if self._turn(step) else []
        return tuple(other.parameter for other in before if other.parameter.name != "masking")

    def prepared(self, tables: Tables) -> Tables:
        """The tables, with the further numbers that the coordinates read."""
        rows, model = tables["rows"], self.model
        count, failed = rows["count"], rows["failed"]
        units, failing = count.sum(-1, keepdims=True), count * (failed + 1e-6)
        by_row = {"share": count / units, "failing": failing / failing.sum(-1, keepdims=True)}
        if "late" in rows:
            by_row["late"] = rows["late"]
        if model.lifetime.unbounded:
            by_row["not_failed"] = _BEYOND * (count * failed == 0)
        scales = {name: x[:, None] if count.ndim > 1 else x for name, x in by_row.items()}
        scales["log_units"] = np.log(units)
        scales["log_failures"] = np.log((count * failed).sum(-1, keepdims=True) + 0.5)
        if model.clock.shape:
            design = tables["end"]["shape_design"]
            scales["shape_centre"] = (scales["failing"][..., None] * design).sum(-2)
        for step in self.steps:
            scales |= step.constants(tables)
        return tables | {"scales": scales}

    def raw(self, step: Coordinate, core: np.ndarray) -> np.ndarray:
        """A step's part of the vector, along its parameter's dims."""
        return step.parameter.unflatten(NUMPY, core[..., self.layout[step.parameter.name]])

    def unfold(self, core: np.ndarray, tables: Tables) -> tuple[Values, Array, Tables]:
        """The values, the log Jacobian, and the tables with the clock read."""
        model, log_jacobian, is_read = self.model, 0.0, False
        values = model.parameters.fixed(NUMPY, core.shape[:-1])
        for step in self.steps:
            if step.reads_ages and not is_read:
                # Every coordinate that reads ages comes after the clock's coefficients.
                groups, is_read = tables.keys() & {"end", "entry"}, True
                tables = tables | {
                    name: model.clock.settle(values, tables[name]) for name in groups
                }
            code, part = step.place(NUMPY, self.raw(step, core), values, tables)
            values, log_jacobian = values | {step.parameter.key: code}, log_jacobian + part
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
        tests = tables["rows"]["count"].shape[:-1]
        return self.vector(lambda step: step.start(tables)) + np.zeros((*tests, 1))
