"""The start of a unit that was not read at time 0, from its own line through the later readings."""

import numpy as np

from zoo.models.wear.paths import Criterion
from zoo.observations.readings import Readings, owners

_POWERS = np.geomspace(0.1, 4, 81)
# The starts' common error may be this share of the way to the limit, at two standard errors.
_MOST_DOUBT = 0.1


def fitted_starts(data: Readings, criterion: Criterion, missing: np.ndarray) -> np.ndarray | None:
    """Return every unit's, by least squares on a common power of time; None if that is unsure.

    Each one's own error just adds to the scatter of the lives. What they share does not, and so
    it must be small.
    """
    owner, value = owners(data), data.value
    count = np.bincount(owner)
    spare = len(value) - 2 * len(count) - 1
    if data.plan.change_times or data.plan.profiles or count[missing].min() < 2 or spare < 2:
        return None

    def centred(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = np.bincount(owner, column) / count
        return mean, column - mean[owner]

    (level, left), starts, squares = centred(value), [], []
    for power in _POWERS:
        middle, curve = centred((data.time / data.time.max()) ** power)
        rate = np.bincount(owner, curve * left) / np.bincount(owner, curve**2).clip(1e-300)
        starts.append(level - rate * middle)
        squares.append(((left - rate[owner] * curve) ** 2).sum())
    best = starts[int(np.argmin(squares))]
    near = np.array(starts)[np.array(squares) <= min(squares) * (1 + 4 / spare)]
    way = abs(criterion.limit(best) - best).clip(1e-300)
    doubt = (abs(near - best) / way * missing).mean(1).max()
    return best if doubt <= _MOST_DOUBT else None
