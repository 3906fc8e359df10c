"""The figures that the field gives for a staircase, to stand beside ours."""

import numpy as np
from scipy import special

from zoo.observations.trials import Trials

# Below this variance of the levels, in steps, Dixon and Mood's formula does not hold.
_LEAST_VARIANCE, _LEAST_SD = 0.3, 0.53


def dixon_and_mood(data: Trials) -> tuple[float, float]:
    """Return their (1948) mean and sd, from the rarer outcome alone."""
    by_failures = 2 * data.failures <= data.units
    stress, step = data.stress[data.failed == by_failures], np.diff(np.unique(data.stress)).mean()
    variance = (stress / step).var()
    in_steps = 1.62 * (variance + 0.029) if variance >= _LEAST_VARIANCE else _LEAST_SD
    return float(stress.mean() + (-step if by_failures else step) / 2), float(step * in_steps)


def owens_factor(units: int, reliability: float, level: float) -> float:
    """Return the one-sided tolerance factor for so many measurements of a normal strength."""
    root = np.sqrt(units)
    return float(special.nctdtrit(units - 1, special.ndtri(reliability) * root, level) / root)
