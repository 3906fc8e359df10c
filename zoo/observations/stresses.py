"""Stresses by name, and their units. One unnamed stress is held bare; several are in a ByName."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from zoo.errors import DataError

MAX_STRESSES = 6
CELSIUS, KELVIN, FAHRENHEIT = "°C", "K", "°F"
_ABSOLUTE = {CELSIUS: (-273.15, 1.0), KELVIN: (0.0, 1.0), FAHRENHEIT: (-459.67, 5 / 9)}
"""Absolute zero in each unit, and the size of its degree in kelvin."""
_DEGREES = r"(?:[°º˚]|o|deg(?:rees?)?\.?|grad)?[ _]?"
_TEMPERATURES = {
    CELSIUS: f"{_DEGREES}(?:c|celsius|centigrade)|℃",
    KELVIN: f"{_DEGREES}(?:k|kelvins?)",
    FAHRENHEIT: f"{_DEGREES}(?:f|fahrenheit)|℉",
}


class ByName[T](Mapping[str, T]):
    """A mapping that cannot be changed, and so can be part of a plan or of data."""

    def __init__(self, values: Mapping[str, T]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: str) -> T:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(self._values)


def checked(argument: str, given: Any, check: Callable[[str, Any], Any]) -> Any:
    """Check one stress's value, or each of several by name."""
    if type(given).__name__ == "DataFrame":
        given = dict(given.items())
    if not isinstance(given, Mapping):
        return check(argument, given)
    if not 0 < len(given) <= MAX_STRESSES:
        raise DataError(f"`{argument}` names {len(given)} stresses; give 1 to {MAX_STRESSES}.")
    if not all(isinstance(name, str) and name for name in given):
        raise DataError(f"In `{argument}`, the name of each stress must be text.")
    return ByName({name: check(argument, value) for name, value in given.items()})


def names(stress: Any) -> tuple[str, ...]:
    """Empty for one unnamed stress."""
    return tuple(stress) if isinstance(stress, Mapping) else ()


def table(stress: Any, order: Sequence[str] = ()) -> np.ndarray:
    """The values, with a last axis of stresses."""
    if not isinstance(stress, Mapping):
        return np.asarray(stress, float)[..., None]
    if len(stress) == 1 or not order:
        order = list(stress)
    return np.stack([np.asarray(stress[name], float) for name in order], -1)


def from_table(values: np.ndarray, order: Sequence[str]) -> Any:
    columns = np.moveaxis(values, -1, 0)
    return ByName(dict(zip(order, columns, strict=True))) if order else columns[0]


def temperature(unit: str | None) -> str | None:
    """The usual spelling, if this is a unit of temperature."""
    text = (unit or "").strip().casefold()
    return next((name for name, each in _TEMPERATURES.items() if re.fullmatch(each, text)), None)


def converted(value: float, unit: str, other: str) -> float:
    """Return a temperature in another unit."""
    zero, degree = _ABSOLUTE[unit]
    other_zero, other_degree = _ABSOLUTE[other]
    return float(f"{(value - zero) * degree / other_degree + other_zero:.12g}")


def unit_text(argument: str, unit: Any) -> str:
    if not isinstance(unit, str):
        raise DataError(f"`{argument}` must be text, not {unit!r}.")
    return temperature(unit) or unit.strip()


def in_words(values: Sequence[float], order: Sequence[str], units: Sequence[str]) -> str:
    """One condition, as in "150 °C and 200 V". A stress with no unit goes by its name."""
    named = [len(values) > 1 and (not unit or list(units).count(unit) > 1) for unit in units]
    return " and ".join(
        f"{order[at] if named[at] else ''} {value:g} {units[at]}".strip()
        for at, value in enumerate(values)
    )
