"""The users' parameters, and the common form into which every model puts them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np

from zoo.core.backend import Array, Backend

type Coords = dict[str, list[Any]]


@dataclass(frozen=True)
class Lives:
    """Independent lives in series; most models have one. Leading axes are draws."""

    log_scale: Array
    """By component."""
    log_shape: Array
    """By component; zero in a family with no shape."""
    effect: Array = None
    """By component and effect: see `zoo.core.clock`."""
    masking: Array = None
    """The logit of the chance of masking: one for all components, or one for each."""
    susceptible: Array = None
    """The logit of the share of units that can fail, along an axis of length 1."""

    def parts(self) -> dict[str, Array]:
        return {name: part for name, part in vars(self).items() if part is not None}

    def map(self, function: Callable[[Array], Array]) -> "Lives":
        return Lives(**{name: function(part) for name, part in self.parts().items()})

    def __getitem__(self, draws: Any) -> "Lives":
        return self.map(lambda part: part[draws])


@dataclass(frozen=True)
class Parameter:
    """A free parameter. Its *code* (log, logit or itself) is ``sign`` times its part of Lives."""

    name: str
    role: Literal["log_scale", "log_shape", "effect", "masking", "susceptible"]
    dims: tuple[str, ...] = ()
    sign: int = 1
    coding: Literal["log", "logit", "identity"] = "log"

    def encode(self, xp: Backend, value: Array) -> Array:
        if self.coding == "identity":
            return value
        return xp.log(value) if self.coding == "log" else xp.log(value) - xp.log1p(-value)

    def decode(self, xp: Backend, code: Array) -> Array:
        if self.coding == "identity":
            return code
        return xp.exp(code) if self.coding == "log" else 1 / (1 + xp.exp(-code))

    def log_slope(self, xp: Backend, code: Array) -> Array:
        """The log of d(value)/d(code), summed over the parameter's elements."""
        if self.coding == "identity":
            return 0.0
        slope = code if self.coding == "log" else -xp.softplus(code) - xp.softplus(-code)
        return slope.sum(tuple(range(-len(self.dims), 0))) if self.dims else slope

    def to_part(self, code: Array) -> Array:
        return self._signed(code)[self._axes(None)]

    def from_part(self, part: Array) -> Array:
        return self._signed(part[self._axes(0)])

    def _signed(self, value: Array) -> Array:
        return value if self.sign > 0 else -value

    def _axes(self, absent: int | None) -> tuple[Any, ...]:
        present = ["cause" in self.dims]
        if self.role == "effect":
            present.append(bool(set(self.dims) - {"cause"}))
        return (..., *(slice(None) if each else absent for each in present))


def labels(name: str, dims: tuple[str, ...], coords: Coords) -> list[str]:
    """ArviZ's label for each element, such as ``tampering[1]``."""
    if not dims:
        return [name]
    return [f"{name}[{', '.join(map(str, at))}]" for at in product(*(coords[d] for d in dims))]


def flatten(
    variables: dict[str, tuple[tuple[str, ...], Array]], coords: Coords
) -> dict[str, Array]:
    """From each variable's dims and values to each label's values; leading axes stay."""
    flat: dict[str, Array] = {}
    for name, (dims, values) in variables.items():
        values = np.asarray(values)
        values = values.reshape(*values.shape[: values.ndim - len(dims)], -1)
        flat.update(zip(labels(name, dims, coords), np.moveaxis(values, -1, 0), strict=True))
    return flat
