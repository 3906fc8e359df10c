"""What the user knows of the parameters: a value fixes one, and a range is a prior on it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from zoo import arguments
from zoo.engine.backend import Array, Backend
from zoo.engine.parameters import Parameter, Values
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.regression.roles import Role
from zoo.models.common.regression.terms import Predictor

type Known = dict[str, float | list[float]]
"""From a label to its value, or to the two ends of its range."""

CHECKS = {"log": arguments.positive, "logit": arguments.probability, "identity": arguments.number}
_RANGE_SDS = 2 * special.ndtri(0.975)


class Hypothesis(dict[str, Any]):
    """Values that a check holds fixed. Unlike the user's, they may leave nothing to estimate."""


@dataclass(frozen=True)
class PriorRange:
    """A range: the central 95% of a normal prior on the code, or on an ordered slope's log."""

    parameter: Parameter
    index: int
    low: float
    high: float

    @property
    def label(self) -> str:
        return self.parameter.all_labels[self.index]

    @property
    def _logged(self) -> bool:
        ordered = self.parameter.ordered
        return (
            self.parameter.coding == "identity"
            and bool(ordered)
            and ordered[self.index % len(ordered)]
        )

    def _ends(self) -> np.ndarray:
        ends = np.array([self.low, self.high])
        return np.log(ends) if self._logged else self.parameter.encode(np, ends)

    @property
    def middle(self) -> float:
        middle = self._ends().mean()
        return float(np.exp(middle) if self._logged else self.parameter.decode(np, middle))

    def _normal(self, xp: Backend, values: Values) -> Array:
        code = values.of(self.parameter)[
            (..., *map(int, np.unravel_index(self.index, self.parameter.shape)))
        ]
        return xp.log(code) if self._logged else code

    def score(self, xp: Backend, values: Values) -> Array:
        """How many of the prior's sds a value lies above the middle of the range."""
        return (self._normal(xp, values) - self._ends().mean()) * _RANGE_SDS / np.ptp(self._ends())

    def code_at(self, quantile: np.ndarray) -> np.ndarray:
        """The parameter's code at quantiles of the prior."""
        normal = self._ends().mean() + special.ndtri(quantile) * np.ptp(self._ends()) / _RANGE_SDS
        return np.exp(normal) if self._logged else normal

    def log_density(self, xp: Backend, values: Values) -> Array:
        density = -(self.score(xp, values) ** 2) / 2
        return density - self._normal(xp, values) if self._logged else density


def by_label(known: Any, parameters: Sequence[Parameter], stress: Iterable[str]) -> Known:
    """Checked, with each element under its own label. ``stress`` names a lone slope's stress."""
    if known is None:
        return {}
    if not isinstance(known, Mapping):
        raise DataError('`known` must map labels to values or ranges, as in {"shape": (1.5, 3)}.')
    found: Known = {}
    for given, value in known.items():
        parameter, labels = _elements(str(given), parameters, stress)
        check, argument = CHECKS[parameter.coding], f"known[{given!r}]"
        none = parameter.role == Role.SHIFT and isinstance(value, Real) and value == 0
        ends = (0.0,) if none else arguments.several(argument, value, check)
        if len(ends) not in (1, 2) or (len(ends) == 2 and ends[0] >= ends[1]):
            raise DataError(
                f"In `known`, {given} must be a number, or a range from a lower number to a "
                f"higher; not {value!r}."
            )
        for label in labels:
            if label in found:
                raise DataError(f"{label} is given twice, in `known` or `shape`. Give it once.")
            found[label] = ends[0] if len(ends) == 1 else list(ends)
    return found


def _elements(
    given: str, parameters: Sequence[Parameter], stress: Iterable[str]
) -> tuple[Parameter, list[str]]:
    """A bare name stands for each of the parameter's lives."""
    wanted = re.sub(r",\s*", ", ", given.strip())
    for parameter in parameters:
        labels = parameter.all_labels
        if wanted in labels:
            return parameter, [wanted]
        lone = len(parameter.shape) == 1 or parameter.shape[1] == 1
        aliases = [f"slope[{name}]" for name in stress] if parameter.role == Role.SLOPE else []
        if lone and wanted in (parameter.name, *aliases):
            return parameter, labels
    every = ", ".join(label for parameter in parameters for label in parameter.all_labels)
    raise DataError(f"`known` names {given!r}, but this model's parameters are {every}.")


def applied(known: Known, parameter: Parameter) -> Parameter:
    """The parameter with its known elements fixed."""
    values = ((index, known.get(label)) for index, label in enumerate(parameter.all_labels))
    return replace(parameter, known=tuple((at, x) for at, x in values if isinstance(x, float)))


def beliefs(known: Known, parameters: Sequence[Parameter]) -> tuple[PriorRange, ...]:
    found = tuple(
        PriorRange(parameter, index, *ends)
        for parameter in parameters
        for index, label in enumerate(parameter.all_labels)
        if isinstance(ends := known.get(label), list)
    )
    for belief in found:
        if belief._logged and belief.low <= 0:
            raise DataError(
                Message(
                    f"The range of {belief.label} must lie above zero, since more stress is taken "
                    "to shorten life. ",
                    Option("ordered", False),
                    " lifts that.",
                )
            )
    return found


def at_middles(xp: Backend, beliefs: Sequence[PriorRange], values: Values) -> Values:
    """With each ranged element held still, so that its range replaces the objective prior."""
    for belief in beliefs:
        parameter = belief.parameter
        ranged = np.arange(parameter.is_free.size).reshape(parameter.shape) == belief.index
        middle = parameter.encode(np, belief.middle)
        values = values | {parameter.key: xp.where(ranged, middle, values.of(parameter))}
    return values


def at_quantiles(beliefs: Sequence[PriorRange], values: Values, quantiles: np.ndarray) -> Values:
    """With each ranged element at quantiles of its prior, which are draws by beliefs."""
    for belief, own in zip(beliefs, quantiles.T, strict=True):
        code = np.array(values.of(belief.parameter)).reshape(len(own), -1)
        code[:, belief.index] = belief.code_at(own)
        values = values | {belief.parameter.key: code.reshape(-1, *belief.parameter.shape)}
    return values


def evenly(draws: int, dimensions: int) -> np.ndarray:
    """Quantiles that fill their space evenly, and are the same on every run."""
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, scramble=False).random(draws) + 0.5 / draws


def unknown(beliefs: Sequence[PriorRange], parameter: Parameter) -> np.ndarray:
    """Which of a parameter's elements have neither a value nor a range from the user."""
    free = parameter.is_free.copy()
    free.flat[[b.index for b in beliefs if b.parameter.name == parameter.name]] = False
    return free


def unknown_columns(beliefs: Sequence[PriorRange], predictor: Predictor) -> np.ndarray:
    """Likewise, by column of a predictor."""
    columns = np.zeros(len(predictor.by_column), bool)
    for parameter in predictor.parameters:
        columns[predictor.where(parameter)] = unknown(beliefs, parameter).any(0)
    return columns
