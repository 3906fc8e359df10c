"""Named parameters, and their values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any, Literal

import numpy as np

from zoo.engine.backend import TINY, Array, Backend, Table

type Coords = dict[str, list[Any]]
type Variables = dict[str, tuple[tuple[str, ...], Array]]
"""From a variable's name to its dims and values."""

LATENT = "latent"
"""The role of effects by group, which NUTS samples and all else integrates out."""


class Values:
    """The values of a model's parameters, each on a scale with no limits.

    An attribute is named for its scale: ``log_shape``, ``logit_weak``, ``slope``. Leading axes are
    draws. Then come the parameter's own axes, of which there is at least one.
    """

    def __init__(self, **codes: Array) -> None:
        vars(self).update(codes)

    def __getattr__(self, key: str) -> Array:
        raise AttributeError(f"There is no parameter {key}.")

    def __contains__(self, key: str) -> bool:
        return key in vars(self)

    def __getitem__(self, draws: Any) -> "Values":
        return self.map(lambda code: code[draws])

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __or__(self, codes: Table) -> "Values":
        return Values(**vars(self) | codes)

    def of(self, parameter: "Parameter") -> Array:
        return vars(self)[parameter.key]

    def without(self, key: str) -> "Values":
        return Values(**{name: code for name, code in vars(self).items() if name != key})

    def map(self, function: Callable[[Array], Array]) -> "Values":
        return Values(**{key: function(code) for key, code in vars(self).items()})

    def pooled(self) -> "Values":
        """With the first two axes, such as chains and draws, made one."""
        return self.map(lambda code: code.reshape(-1, *code.shape[2:]))

    @classmethod
    def joined(cls, parts: "Sequence[Values]") -> "Values":
        keys = vars(parts[0])
        return cls(**{key: np.concatenate([vars(part)[key] for part in parts]) for key in keys})


@dataclass(frozen=True)
class Axis:
    dim: str | None = None
    """None for an axis of length 1 that users do not see."""
    labels: tuple[Any, ...] = ("",)


@dataclass(frozen=True)
class Parameter:
    """A parameter as users name it. Its *code* is its log, its logit or itself."""

    name: str
    title: str
    coding: Literal["log", "logit", "identity"] = "log"
    role: str = field(default="", kw_only=True)
    """What it does in its model, by which code finds it. Each kind of model has its own roles."""
    time_power: int = 0
    """1 for a time and -1 for a rate: how it follows the unit of time."""
    axes: tuple[Axis, ...] = (Axis(),)
    ordered: tuple[bool, ...] = ()
    """For coefficients: which columns can only speed up ageing."""
    sign: int = 1
    """For coefficients: -1 if a larger code slows ageing."""
    known: tuple[tuple[int, float], ...] = ()
    """The elements that the user fixed: each one's flat index, and its value."""

    @cached_property
    def key(self) -> str:
        return self.name if self.coding == "identity" else f"{self.coding}_{self.name}"

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)

    @cached_property
    def all_labels(self) -> list[str]:
        """ArviZ's label for each element, known or free."""
        coords = {axis.dim: list(axis.labels) for axis in self.axes if axis.dim}
        return labels(self.name, tuple(coords), coords)

    @cached_property
    def is_free(self) -> np.ndarray:
        free = np.ones(self.shape, bool)
        free.flat[[index for index, _ in self.known]] = False
        return free

    @cached_property
    def size(self) -> int:
        """The number of free elements."""
        return int(self.is_free.sum())

    @cached_property
    def coords(self) -> Coords:
        """Of the free elements. If some are known, the rest lie along a dimension of their own."""
        if not self.known:
            return {axis.dim: list(axis.labels) for axis in self.axes if axis.dim}
        inside = [label[len(self.name) + 1 : -1] for label in self.all_labels]
        return {f"free_{self.name}": [inside[at] for at in np.flatnonzero(self.is_free)]}

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.coords)

    @property
    def labels(self) -> list[str]:
        return labels(self.name, self.dims, self.coords)

    @cached_property
    def known_code(self) -> np.ndarray:
        """Zero at the free elements."""
        code = np.zeros(self.shape)
        for index, value in self.known:
            # A spread may be known to be none, and its log must still be finite.
            code.flat[index] = self.encode(np, max(value, TINY) if self.coding == "log" else value)
        return code

    def encode(self, xp: Any, value: Array) -> Array:
        if self.coding == "identity":
            return value
        return xp.log(value) if self.coding == "log" else xp.log(value) - xp.log1p(-value)

    def decode(self, xp: Any, code: Array) -> Array:
        if self.coding == "identity":
            return code
        return xp.exp(code) if self.coding == "log" else 1 / (1 + xp.exp(-code))

    def log_slope(self, xp: Backend, code: Array) -> Array:
        """The log of d(value)/d(code), summed over the free elements."""
        if self.coding == "identity":
            return 0.0
        return self.total(code if self.coding == "log" else code - 2 * xp.softplus(code))

    def total(self, terms: Array) -> Array:
        """The sum over the free elements."""
        terms = terms * self.is_free if self.known else terms
        return terms.sum(tuple(range(-len(self.axes), 0)))

    def widen(self, xp: Backend, shown: Array) -> Array:
        """From the free elements along ``dims`` to every element along ``axes``; 0 if known."""
        if not self.known:
            return shown[(..., *(slice(None) if axis.dim else None for axis in self.axes))]
        place = np.maximum(self.is_free.cumsum() - 1, 0)
        return xp.refold(shown[..., place] * self.is_free.ravel(), 1, self.shape)

    def narrow(self, xp: Backend, every: Array) -> Array:
        """The reverse of `widen`."""
        if not self.known:
            return every[(..., *(slice(None) if axis.dim else 0 for axis in self.axes))]
        flat = xp.refold(every, len(self.axes), (self.is_free.size,))
        return flat[..., np.flatnonzero(self.is_free)]

    def completed(self, code: Array) -> Array:
        """With the known elements at their values."""
        return code * self.is_free + self.known_code if self.known else code

    def code_of(self, xp: Backend, value: Array) -> Array:
        """From the free elements as users see them."""
        return self.completed(self.widen(xp, self.encode(xp, value)))

    def unflatten(self, xp: Backend, flat: Array) -> Array:
        """From the free elements along one axis to the same along ``dims``."""
        if len(self.dims) > 1:
            return xp.refold(flat, 1, tuple(map(len, self.coords.values())))
        return flat if self.dims else flat[..., 0]


class ParameterSet(tuple[Parameter, ...]):
    """A model's parameters, known and free, in the order in which they are shown."""

    @cached_property
    def free(self) -> tuple[Parameter, ...]:
        return tuple(parameter for parameter in self if parameter.size)

    @property
    def labels(self) -> list[str]:
        return [label for parameter in self.free for label in parameter.labels]

    @property
    def ordered_labels(self) -> list[str]:
        """Of the free coefficients that can only speed up ageing."""
        return [
            label
            for p in self.free
            if p.ordered
            for label, ordered in zip(
                p.labels, np.broadcast_to(p.ordered, p.shape)[p.is_free], strict=True
            )
            if ordered
        ]

    def is_signed(self, label: str) -> bool:
        """Whether a quantity may be negative."""
        plain = any(p.coding == "identity" and label in p.labels for p in self.free)
        return plain and label not in self.ordered_labels

    @property
    def coords(self) -> Coords:
        return {dim: labels for parameter in self.free for dim, labels in parameter.coords.items()}

    @property
    def estimated(self) -> tuple[Parameter, ...]:
        """The free ones, but for latent effects."""
        return tuple(parameter for parameter in self.free if parameter.role != LATENT)

    def with_role(self, role: str) -> Parameter | None:
        return next((parameter for parameter in self if parameter.role == role), None)

    def is_free(self, role: str) -> bool:
        return any(parameter.role == role for parameter in self.free)

    def without_latent(self, values: Values) -> Values:
        latent = self.with_role(LATENT)
        return values.without(latent.key) if latent else values

    def fixed(self, xp: Backend, leading: tuple[int, ...] = ()) -> Values:
        """The parameters that are wholly known, for some draws."""
        return Values(
            **{
                parameter.key: xp.asarray(
                    np.broadcast_to(parameter.known_code, (*leading, *parameter.shape))
                )
                for parameter in self
                if not parameter.size
            }
        )

    def encode(self, xp: Backend, free: Mapping[str, Array]) -> Values:
        """From the free parameters as users see them. Any that is not given is left out."""
        given = [parameter for parameter in self.free if parameter.name in free]
        codes = {p.key: p.code_of(xp, free[p.name]) for p in given}
        first = codes[given[0].key] if given else None
        leading = first.shape[: -len(given[0].axes)] if isinstance(first, np.ndarray) else ()
        return self.fixed(xp, leading) | codes

    def decode(self, xp: Backend, values: Values) -> Variables:
        """The free parameters as users see them."""
        return {
            p.name: (p.dims, p.decode(xp, p.narrow(xp, values.of(p))))
            for p in self.free
            if p.key in values
        }

    def log_slope(self, xp: Backend, values: Values) -> Array:
        """The log Jacobian from the codes to the free parameters."""
        return sum(p.log_slope(xp, values.of(p)) for p in self.free if p.key in values)


def labels(name: str, dims: tuple[str, ...], coords: Coords) -> list[str]:
    """ArviZ's label for each element, such as ``tampering[1]``."""
    if not dims:
        return [name]
    return [f"{name}[{', '.join(map(str, at))}]" for at in product(*(coords[d] for d in dims))]


def flatten(variables: Variables, coords: Coords) -> dict[str, Array]:
    """From each variable's dims and values to each label's values; leading axes stay."""
    flat: dict[str, Array] = {}
    for name, (dims, values) in variables.items():
        values = np.asarray(values)
        values = values.reshape(*values.shape[: values.ndim - len(dims)], -1)
        flat.update(zip(labels(name, dims, coords), np.moveaxis(values, -1, 0), strict=True))
    return flat
