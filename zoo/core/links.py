"""Links from stress to speed of ageing: log v = sum of slope * (x(stress) - x(use_stress))."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zoo import arguments
from zoo.errors import DataError
from zoo.lifedata import stresses
from zoo.lifedata.plan import Plan, stress_names, units_of
from zoo.lifedata.stresses import CELSIUS, FAHRENHEIT, KELVIN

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

    def __call__(self, stress: ArrayLike) -> np.ndarray:
        stress = np.asarray(stress, float)
        if (stress <= self.floor).any():
            raise DataError(
                f'With `link="{self.name}"` every stress must be above {self.floor:g}, '
                f"and one is {stress.min():g}."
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
    )
}


def _link(name: Any, unit: str, subject: str) -> Link:
    link = LINKS[arguments.choice("link", name, LINKS)]
    if name == "arrhenius":
        if unit not in _BY_UNIT:
            raise DataError(
                f"The Arrhenius link needs a temperature's unit, and {subject} "
                f"{f'is in {unit}' if unit else 'has none'}. Say which it is: "
                '`stress_unit="°C"`, `stress_unit="K"` or `stress_unit="°F"`.'
            )
        return _BY_UNIT[unit]
    if link.unit and unit and unit != link.unit:
        if unit in _BY_UNIT:
            way_out = '`link="arrhenius"` takes the unit as it is given'
        else:
            way_out = 'For a stress that is no temperature, `link="power"` is usual'
        raise DataError(
            f"The link {name} takes temperatures in {link.unit}, but {subject} is in {unit}. "
            f"{way_out}."
        )
    return link


@dataclass(frozen=True)
class Links:
    """A link for each stress. Arrays of stress have a last axis in this order."""

    names: tuple[str, ...]
    """Empty for one stress whose slope goes unnamed."""
    each: tuple[Link, ...]
    units: tuple[str, ...]
    use: tuple[float, ...]

    @classmethod
    def of(cls, link: Any, use_stress: Any, plan: Plan) -> "Links":
        link = stresses.checked("link", link, lambda _, name: name)
        names = stresses.names(link)
        given, units = list(link.values()) if names else [link], _units(plan, names)
        subjects = [f"the stress {name}" for name in names] or ["the stress"]
        each = tuple(map(_link, given, units, subjects))
        if use_stress is None:
            raise DataError(
                "A `link` needs `use_stress`: the stress at which you want to know life."
            )
        units = tuple(one.unit or unit for one, unit in zip(each, units, strict=True))
        links = cls(names, each, units, tuple(condition("use_stress", use_stress, names)))
        links.covariate(np.array(links.use))
        return links

    def __len__(self) -> int:
        return len(self.each)

    def covariate(self, stress: np.ndarray) -> np.ndarray:
        """What multiplies each slope."""
        columns = zip(self.each, np.moveaxis(stress, -1, 0), self.use, strict=True)
        return np.stack([link(values) - link(use) for link, values, use in columns], -1)

    def arranged(self, stress: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """Stresses whose last axis goes by ``names``, in the order of the links."""
        if len(names) < 2 and len(self) == 1 and (not names or self.names in ((), tuple(names))):
            return stress
        if missing := [name for name in self.names if name not in names]:
            has = (
                f"The test's stresses are {', '.join(names)}" if names else "Its stress is unnamed"
            )
            raise DataError(f"`link` names {missing[0]!r}, which the test lacks. {has}.")
        flat = stress.reshape(-1, len(names))
        varied = [name for name, span in zip(names, np.ptp(flat, axis=0), strict=True) if span]
        if not self.names and len(varied) == 1:
            return stress[..., [list(names).index(varied[0])]]
        if not self.names or set(varied) - set(self.names):
            example = dict.fromkeys(varied or names, "log_linear")
            raise DataError(
                f"The test varied {' and '.join(example)}. Give each its link, as in "
                f"`link={example}`, and name each in `use_stress` too."
            )
        return stress[..., [list(names).index(name) for name in self.names]]

    def in_words(self, stress: Sequence[float] | np.ndarray) -> str:
        return stresses.in_words(list(stress), self.names, self.units)

    def as_given(self, stress: Sequence[float] | np.ndarray) -> float | dict[str, float]:
        values = map(float, stress)
        return dict(zip(self.names, values, strict=True)) if self.names else next(values)


def _units(plan: Plan, names: tuple[str, ...]) -> tuple[str, ...]:
    """A lone link, given no name, is for the one stress that the plan varies."""
    planned = stress_names(plan)
    if not names and len(planned) > 1 and plan.stresses is not None:
        names = tuple(name for name in planned if np.ptp(plan.stresses[name]))[:1]
    return units_of(plan, names)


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
