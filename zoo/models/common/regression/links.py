"""Links from stress to speed of ageing: log v = sum of slope * (x(stress) - x(use_stress))."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zoo import arguments
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.regression.setting import Setting
from zoo.observations import stresses
from zoo.observations.stresses import CELSIUS, FAHRENHEIT, KELVIN

# The reciprocal of Boltzmann's constant, which makes the slope an activation energy in eV.
KELVIN_PER_EV = 11604.518


@dataclass(frozen=True)
class Link:
    name: str
    transform: Callable[[np.ndarray], np.ndarray]
    floor: float
    """Every stress must be above this."""
    slope_title: str
    stride: float = np.inf
    """The change in x over which even a very steep slope leaves Gauss's rule exact."""
    unit: str = ""
    eyring: bool = False
    """Whether the speed is also in proportion to the absolute temperature."""

    @property
    def title(self) -> str:
        """The law's name, in the middle of a sentence."""
        if self.unit:
            return "the Eyring law" if self.eyring else "the Arrhenius law"
        return {
            "power": "the inverse power law",
            "log_linear": "the exponential (log-linear) law",
        }.get(self.name, "an exponential law in its reciprocal")

    def __call__(self, stress: ArrayLike) -> np.ndarray:
        stress = np.asarray(stress, float)
        if (stress <= self.floor).any():
            raise DataError(
                Message(
                    "With ",
                    Option("link", self.name),
                    f" every stress must be above {self.floor:g}, and one is {stress.min():g}.",
                )
            )
        return self.transform(stress)


@dataclass(frozen=True)
class _Arrhenius:
    zero: float
    degree: float = 1.0

    def __call__(self, temperature: np.ndarray) -> np.ndarray:
        return -KELVIN_PER_EV / ((temperature - self.zero) * self.degree)


def _reciprocal(stress: np.ndarray) -> np.ndarray:
    return -1 / stress


def _arrhenius(name: str, unit: str, zero: float, degree: float = 1.0) -> Link:
    return Link(name, _Arrhenius(zero, degree), zero, "Activation energy in eV", 4.0, unit)


def _eyring(arrhenius: Link) -> Link:
    return replace(arrhenius, name=arrhenius.name.replace("arrhenius", "eyring"), eyring=True)


_BY_UNIT = {
    CELSIUS: _arrhenius("arrhenius_celsius", CELSIUS, -273.15),
    KELVIN: _arrhenius("arrhenius_kelvin", KELVIN, 0),
    FAHRENHEIT: _arrhenius("arrhenius", FAHRENHEIT, -459.67, 5 / 9),
}
POWER = Link("power", np.log, 0, "Power-law exponent", 0.3)
LINKS = {
    link.name: link
    for link in (
        POWER,
        Link("log_linear", np.positive, -np.inf, "Log-linear slope"),
        Link("reciprocal", _reciprocal, 0, "Slope on the reciprocal"),
        *_BY_UNIT.values(),
        *map(_eyring, _BY_UNIT.values()),
    )
}


def link_for(name: Any, unit: str, subject: str) -> Link:
    link = LINKS[arguments.choice("link", name, LINKS)]
    if name in ("arrhenius", "eyring"):
        if unit not in _BY_UNIT:
            raise DataError(
                Message(
                    f"The {name.capitalize()} link needs a temperature's unit, and {subject} "
                    f"{f'is in {unit}' if unit else 'has none'}. Say which it is: ",
                    Option("stress_unit", "°C"),
                    ", ",
                    Option("stress_unit", "K"),
                    " or ",
                    Option("stress_unit", "°F"),
                    ".",
                )
            )
        return _eyring(_BY_UNIT[unit]) if link.eyring else _BY_UNIT[unit]
    if link.unit and unit and unit != link.unit:
        if unit in _BY_UNIT:
            way_out = Message(
                Option("link", name.partition("_")[0]), " takes the unit as it is given"
            )
        else:
            way_out = Message(
                "For a stress that is no temperature, ", Option("link", "power"), " is usual"
            )
        raise DataError(
            Message(
                f"The link {name} takes temperatures in {link.unit}, but {subject} is in {unit}. ",
                way_out,
                ".",
            )
        )
    return link


@dataclass(frozen=True)
class Links:
    """The stresses that a model uses, each with its link. Arrays of stress are in this order."""

    names: tuple[str, ...]
    """Empty for one stress whose slope goes unnamed."""
    each: tuple[Link, ...]
    units: tuple[str, ...]
    use: tuple[float, ...]
    columns: tuple[str, ...]
    """The test's own name for each, to which it is bound once and for all."""

    @classmethod
    def of(
        cls, link: Any, use_stress: Any, setting: Setting, factors: Sequence[str] = ()
    ) -> "Links":
        """``factors`` are the stresses that the model takes as levels, with no link."""
        link = stresses.checked("link", link, lambda _, name: name)
        names = stresses.names(link)
        columns = _columns(names, setting, factors)
        units = tuple(map(setting.unit, columns))
        named = names or (columns if setting.names else ())
        subjects = [f"the stress {name}" for name in named] or ["the stress"]
        each = tuple(map(link_for, list(link.values()) if names else [link], units, subjects))
        if use_stress is None:
            raise DataError(
                "A `link` needs `use_stress`: the stress at which you want to know life."
            )
        units = tuple(one.unit or unit for one, unit in zip(each, units, strict=True))
        links = cls(names, each, units, tuple(condition("use_stress", use_stress, named)), columns)
        links.covariate(np.array(links.use))
        return links

    def __len__(self) -> int:
        return len(self.each)

    def covariate(self, stress: np.ndarray) -> np.ndarray:
        """Each stress on its link's scale, from 0 at use."""
        columns = zip(self.each, np.moveaxis(stress, -1, 0), self.use, strict=False)
        return np.stack([link(values) - link(use) for link, values, use in columns], -1)

    def arranged(self, stress: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """Stresses whose last axis goes by ``names``, in the order of the links."""
        if len(names) < 2:
            return stress
        return stress[..., [list(names).index(column) for column in self.columns]]

    def in_words(self, stress: Sequence[float] | np.ndarray) -> str:
        return stresses.in_words(list(stress)[: len(self)], self.names, self.units)

    def as_given(self, stress: Sequence[float] | np.ndarray) -> float | dict[str, float]:
        values = map(float, stress)
        return dict(zip(self.names, values, strict=False)) if self.names else next(values)


def _columns(names: tuple[str, ...], setting: Setting, factors: Sequence[str]) -> tuple[str, ...]:
    """A lone link, given no name, is for the one stress that the test varied."""
    own = setting.names
    if setting.tested is None or (not own and len(names) < 2):
        return names or setting.stress_names or ("stress",)
    if missing := [name for name in names if name not in own]:
        has = f"The test's stresses are {', '.join(own)}" if own else "Its stress is unnamed"
        raise DataError(f"`link` names {missing[0]!r}, which the test lacks. {has}.")
    varied = tuple(name for name in setting.varied if name not in factors)
    columns = names or (own if len(own) == 1 else varied)
    if set(varied) - set(columns) or len(columns) != max(1, len(names)):
        example = {name: usual_link(setting.unit(name)) for name in varied or own}
        raise DataError(
            Message(
                f"The test {'varied' if varied else 'has'} {' and '.join(example)}. Give each "
                "its link, as in ",
                Option("link", example),
                ", and name each in `use_stress` too.",
            )
        )
    return columns


def usual_link(unit: str) -> str:
    """One that takes any value of a stress in this unit."""
    return "arrhenius" if unit in _BY_UNIT else "log_linear"


def condition(argument: str, given: Any, names: Sequence[str]) -> list[float]:
    """One value for each stress, from a number or a mapping by name."""
    given = stresses.checked(argument, given, arguments.number)
    named = isinstance(given, Mapping)
    if len(names) < 2 and (not named or (len(given) == 1 and not names)):
        return stresses.table(given).tolist()
    if not named or set(given) != set(names):
        wanted = f"each of {', '.join(names)} by name" if names else "one stress"
        raise DataError(f"`{argument}` must give {wanted}, not {given!r}.")
    return [given[name] for name in names]
