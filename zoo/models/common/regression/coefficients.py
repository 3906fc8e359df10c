"""Coordinates for the coefficients of a predictor, free of units and nearly independent."""

from typing import Any

import numpy as np

from zoo.engine.backend import NUMPY, Array, Backend, Table, Tables
from zoo.engine.batch import SHARED
from zoo.engine.geometry import Coordinate
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.regression.clock import Clock
from zoo.models.common.regression.roles import OF_SPEED, Role
from zoo.models.common.regression.terms import Linked, Predictor, Steps

_SET_APART = ((Role.SLOPE, Role.EFFECT), (Role.SHAPE_SLOPE, Role.SHAPE_EFFECT))


class Coefficients(Coordinate):
    """Each times the span of its column. Squares, products and factors are also made orthogonal."""

    def __init__(self, model: Any, parameter: Parameter, posterior: bool) -> None:
        super().__init__(model, parameter, posterior)
        self.of_speed = parameter.role in OF_SPEED
        self.predictor: Predictor = model.clock.speed if self.of_speed else model.clock.shape
        self.logged = np.array(parameter.ordered) & posterior
        self.before = [
            other
            for other in self.predictor.parameters
            if other.size and (other.role, parameter.role) in _SET_APART
        ]
        """The slopes, from which a factor's effects are set apart."""
        self.key = f"{SHARED}{parameter.name}_"

    def positive(self) -> np.ndarray:
        return np.broadcast_to(self.logged, self.parameter.shape)

    def design(self, tables: Tables) -> np.ndarray:
        """The predictor's columns at the conditions that were tested."""
        raise NotImplementedError

    def log_gain(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """How strongly the predictor bears on what is observed."""
        return 0.0

    def matched(self, other: Clock, values: Values) -> np.ndarray:
        """Another model's coefficients, column by column; zero for the columns that it lacks."""
        theirs = other.speed if self.of_speed else other.shape
        code = np.zeros((len(values), *self.parameter.shape))
        labels = [label for _, label in theirs.by_column]
        own = self.predictor.by_column[self.predictor.where(self.parameter)]
        for at, (_, label) in enumerate(own):
            if label in labels:
                code[..., at] = theirs.coefficients(NUMPY, values)[..., labels.index(label)]
        return self.parameter.completed(self.parameter.sign * code)

    def constants(self, tables: Tables) -> Table:
        design, predictor = self.design(tables), self.predictor
        span, own = np.ptp(design, axis=0), predictor.where(self.parameter)
        span = np.where(span > 0, span, 1.0)
        constants = {"log_span": np.log(span[own])}
        if not all(
            isinstance(term, Linked | Steps) or not term.coefficient for term in predictor.terms
        ):
            mixing = _orthogonal(predictor, design / span)
            constants |= {"mixing": mixing[own, own], "unmixing": np.linalg.inv(mixing[own, own])}
            for other in self.before:
                theirs = predictor.where(other)
                constants["shear"] = (
                    -constants["unmixing"] @ mixing[own, theirs] * span[theirs] / span[own, None]
                )
        return {self.key + name: value for name, value in constants.items()}

    def _frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array]:
        """The log of each element's unit, and its origin."""
        scales, origin = tables["scales"], 0.0
        log_unit = -scales[self.key + "log_span"] - self.log_gain(xp, values, tables)
        if self.key + "shear" in scales:
            origin = xp.combine(values.of(self.before[0]), scales[self.key + "shear"])
        return log_unit, origin

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        log_unit, origin = self._frame(xp, values, tables)
        logged = raw if self.logged.all() else raw * self.logged
        if self.logged.any():
            raw = xp.exp(raw) if self.logged.all() else xp.where(self.logged, xp.exp(logged), raw)
        if self.key + "mixing" in tables["scales"]:
            raw = xp.combine(raw, tables["scales"][self.key + "unmixing"])
        return self.parameter.sign * (raw * xp.exp(log_unit) + origin), logged + log_unit

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        log_unit, origin = self._frame(xp, values, tables)
        raw = (self.parameter.sign * values.of(self.parameter) - origin) / xp.exp(log_unit)
        if self.key + "mixing" in tables["scales"]:
            raw = xp.combine(raw, tables["scales"][self.key + "mixing"])
        logged = self.logged & self.parameter.is_free
        return xp.where(logged, xp.log(xp.where(logged, raw, 1.0)), raw)


def _orthogonal(predictor: Predictor, design: np.ndarray) -> np.ndarray:
    """From coefficients to those of orthogonal columns. It leaves the ordered and known alone."""
    loose = ~predictor.ordered & predictor.free
    for parameter in predictor.parameters:
        loose[predictor.where(parameter)] &= parameter.is_free.all(0)
    kinds = np.array([term.coefficient for term, _ in predictor.by_column])
    order = np.concatenate(
        [np.flatnonzero(loose & (kinds == kind)) for kind in ("effect", "slope")]
    )
    mixing = np.eye(len(loose))
    if len(order):
        centred = (design - design.mean(0))[:, order]
        # Three sds make about a span.
        spread = 9 * centred.T @ centred / len(design) + 1e-12 * np.eye(len(order))
        mixing[np.ix_(order, order)] = np.linalg.cholesky(spread).T
    return mixing
