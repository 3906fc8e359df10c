"""Links from stress to speed of ageing: v = exp(slope * (x(stress) - x(use_stress)))."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zoo.errors import DataError

# The reciprocal of Boltzmann's constant, which makes the slope an activation energy in eV.
KELVIN_PER_EV = 11604.518


@dataclass(frozen=True)
class Link:
    name: str
    transform: Callable[[np.ndarray], np.ndarray]
    floor: float
    unit: str = ""

    def __call__(self, stress: ArrayLike) -> np.ndarray:
        stress = np.asarray(stress, float)
        if (stress <= self.floor).any():
            raise DataError(
                f'With `link="{self.name}"` every stress must be above {self.floor:g}, '
                f"and one is {stress.min():g}."
            )
        return self.transform(stress)


def _arrhenius(kelvin: np.ndarray) -> np.ndarray:
    return -KELVIN_PER_EV / kelvin


def _arrhenius_celsius(celsius: np.ndarray) -> np.ndarray:
    return _arrhenius(celsius + 273.15)


LINKS = {
    link.name: link
    for link in (
        Link("power", np.log, 0),
        Link("log_linear", np.positive, -np.inf),
        Link("arrhenius_celsius", _arrhenius_celsius, -273.15, " °C"),
        Link("arrhenius_kelvin", _arrhenius, 0, " K"),
    )
}
