"""Terms, which turn conditions into columns, and predictors, which are sums of terms.

A *condition* is a vector: the stresses (or with no link, the number of the step), and then the
index of each factor's level.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from zoo.engine.backend import Array, Backend
from zoo.engine.parameters import Axis, Parameter, Values
from zoo.models.common.regression.links import KELVIN_PER_EV, POWER, Link
from zoo.models.common.regression.roles import Role

# Under the power link a profile may start from zero. A square is held level below this share of
# the use stress, for it would otherwise be vast there.
_LEAST_SHARE = 1e-4


class Term(ABC):
    coefficient = "slope"
    """The parameter that holds its coefficients."""
    ordered = False
    """Whether more of it can only shorten life, unless the user lifts the order."""
    title: str
    labels: tuple[str, ...]
    reads: tuple[int, ...]
    """The elements of a condition that it depends on."""

    @abstractmethod
    def columns(self, conditions: np.ndarray) -> np.ndarray:
        """Along a last axis, one for each of ``labels``."""

    def written(self) -> list[str]:
        """Each column as a reader could work it out."""
        return [f"[1 if {label}, else 0]" for label in self.labels]


class Linked(Term):
    """A stress on its link's scale."""

    def __init__(self, name: str, at: int, link: Link, ordered: bool) -> None:
        self.labels, self.reads, self.link, self.ordered = (name,), (at,), link, ordered
        self.title = link.slope_title

    def columns(self, conditions: np.ndarray) -> np.ndarray:
        return self.link(conditions[..., self.reads])

    def written(self) -> list[str]:
        (name,) = self.labels
        if self.link.unit:
            return [f"(−{KELVIN_PER_EV:,.3f} / [{name}, in kelvin])"]
        return [{"power": f"ln({name})", "reciprocal": f"(−1 / {name})"}.get(self.link.name, name)]


class Square(Term):
    title = "Curvature"

    def __init__(self, linked: Linked, use: float) -> None:
        self.linked, self.labels, self.reads = linked, (f"{linked.labels[0]}^2",), linked.reads
        self._least = _LEAST_SHARE * use if linked.link == POWER else -np.inf

    def columns(self, conditions: np.ndarray) -> np.ndarray:
        return self.linked.columns(np.maximum(conditions, self._least)) ** 2

    def written(self) -> list[str]:
        return [f"{text}^2" for text in self.linked.written()]


class Levels(Term):
    """A factor: a column for each level but the first."""

    coefficient = "effect"
    title = "Log of the speed of ageing, against the reference level"

    def __init__(self, name: str, at: int, levels: tuple[str, ...]) -> None:
        self.labels, self.reads = tuple(f"{name}={level}" for level in levels[1:]), (at,)

    def columns(self, conditions: np.ndarray) -> np.ndarray:
        return 1.0 * (conditions[..., self.reads] == np.arange(1, len(self.labels) + 1))


class OneLevel(Term):
    """One condition against all the others."""

    coefficient = "effect"
    title = "Log of the speed of ageing, beyond what the other terms give"

    def __init__(self, label: str, values: dict[int, float]) -> None:
        self.labels, self.reads, self._values = (label,), tuple(values), list(values.values())

    def columns(self, conditions: np.ndarray) -> np.ndarray:
        same = np.isclose(conditions[..., self.reads], self._values, 1e-9, 0)
        return 1.0 * same.all(-1, keepdims=True)


class Product(Term):
    title = "Interaction"

    def __init__(self, first: Term, second: Term) -> None:
        self._pair, self.reads = (first, second), first.reads + second.reads
        self.labels = tuple(f"{a}:{b}" for a, b in product(first.labels, second.labels))
        self.coefficient = (
            "slope" if "slope" in (first.coefficient, second.coefficient) else "effect"
        )

    def columns(self, conditions: np.ndarray) -> np.ndarray:
        first, second = (term.columns(conditions) for term in self._pair)
        return (first[..., None] * second[..., None, :]).reshape(*first.shape[:-1], -1)

    def written(self) -> list[str]:
        return [" × ".join(pair) for pair in product(*(term.written() for term in self._pair))]


class Steps(Term):
    """With no link, each change of stress multiplies the speed by a factor of its own."""

    coefficient = "acceleration"
    title = "Acceleration at a change"
    reads = (0,)

    def __init__(self, changes: int, ordered: bool) -> None:
        self.labels, self.ordered = tuple(map(str, range(1, changes + 1))), ordered

    def columns(self, conditions: np.ndarray) -> np.ndarray:
        return 1.0 * (conditions[..., :1] >= np.arange(1, len(self.labels) + 1))


class Kelvin(Term):
    """What Eyring's link adds to Arrhenius's: the log of the temperature, with no coefficient."""

    coefficient = title = ""
    labels = ("",)

    def __init__(self, linked: Linked) -> None:
        self._linked, self.reads = linked, linked.reads

    def columns(self, conditions: np.ndarray) -> np.ndarray:
        return -np.log(-self._linked.columns(conditions))


@dataclass(frozen=True, eq=False)
class Predictor:
    """The sum of coefficients times columns, each column counted from its value at use."""

    terms: tuple[Term, ...] = ()
    """Those of one parameter together, in the order of ``parameters``; any offset last."""
    parameters: tuple[Parameter, ...] = ()
    use: tuple[float, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.terms)

    @cached_property
    def _at_use(self) -> np.ndarray:
        return self._columns(np.array(self.use))

    def _columns(self, conditions: np.ndarray) -> np.ndarray:
        none = np.zeros((*conditions.shape[:-1], 0))
        return np.concatenate([none, *(term.columns(conditions) for term in self.terms)], -1)

    def design(self, conditions: np.ndarray) -> np.ndarray:
        return self._columns(conditions) - self._at_use

    @cached_property
    def by_column(self) -> list[tuple[Term, str]]:
        """Each column's term and label."""
        return [(term, label) for term in self.terms for label in term.labels]

    def where(self, parameter: Parameter) -> slice:
        """A parameter's columns."""
        ends = np.cumsum([0, *(each.shape[1] for each in self.parameters)])
        at = [each.name for each in self.parameters].index(parameter.name)
        return slice(int(ends[at]), int(ends[at + 1]))

    @cached_property
    def free(self) -> np.ndarray:
        """Which columns have a coefficient to be estimated."""
        free = np.zeros(len(self.by_column), bool)
        for parameter in self.parameters:
            free[self.where(parameter)] = parameter.is_free.any(0)
        return free

    @cached_property
    def ordered(self) -> np.ndarray:
        """By column."""
        return np.array([term.ordered for term, _ in self.by_column], bool)

    def coefficients(self, xp: Backend, values: Values) -> Array:
        """Values by columns."""
        parts = [values.of(p) if p.sign > 0 else -values.of(p) for p in self.parameters]
        offsets = sum(not term.coefficient for term in self.terms)
        parts += [xp.ones_like(parts[0][..., :1])] * offsets
        return parts[0] if len(parts) == 1 else xp.concatenate(parts, axis=-1)

    def at(self, xp: Backend, values: Values, design: Array) -> Array:
        """Values by the rows of a design."""
        return xp.combine(self.coefficients(xp, values), design)

    @classmethod
    def of(
        cls,
        terms: list[Term],
        use: tuple[float, ...],
        lives: Axis,
        prefix: str = "",
        *,
        lone: bool = False,
    ) -> "Predictor":
        """With a parameter for each kind of coefficient. A ``lone`` slope has no label."""
        kept: list[Term] = []
        parameters = []
        for name, dim in _DIMS[prefix].items():
            if not (own := [term for term in terms if term.coefficient == name]):
                continue
            kept += own
            labels = tuple(label for term in own for label in term.labels)
            steps = name == "acceleration"
            axis = Axis(dim, tuple(map(int, labels)) if steps else labels)
            parameters.append(
                Parameter(
                    prefix + name,
                    own[0].title,
                    "log" if steps else "identity",
                    role=Role(prefix + name),
                    axes=(lives, Axis() if lone and name == "slope" else axis),
                    ordered=tuple(term.ordered for term in own for _ in term.labels),
                )
            )
        return cls(
            (*kept, *(term for term in terms if not term.coefficient)), tuple(parameters), use
        )


_DIMS = {
    "": {"acceleration": "change", "slope": "stress", "effect": "level"},
    "shape_": {"slope": "shape_stress", "effect": "shape_level"},
}
