"""The likelihood ratio's lower bound on life, for readings in which no change can be seen."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from zoo.engine.parameters import Values
from zoo.models.common.life import Life
from zoo.models.common.regression.roles import Role
from zoo.models.wear.plateaus import Plateaus, climbed, places
from zoo.models.wear.repeated import SD_OF_LOG_LIFE

WIDEST_RATES = 2.0
"""The sd of the log rate is taken to be no more. Readings that stand still cannot bound it."""
# How far the units went, as the log of its ratio with the noise.
_GONE = np.arange(-14, 8, 0.25)
_SPREADS = 8
# There is no upper bound, so a quantile near the middle or above it is taken as this one.
_HIGHEST_QUANTILE = 0.45


class NoChange:
    """It needs the power, and every coefficient, to be known."""

    method = "uncalibrated"

    def __init__(self, found: Plateaus) -> None:
        self.model, self._surface = model, surface = found.model, found.surface
        still, noise = found.still[0], places(surface, Role.NOISE)
        cores = np.tile(still, (_SPREADS, len(_GONE), 1))
        log_noise = still[noise].sum() if len(noise) else surface.tables["rough"]["noise"].item()
        cores[..., places(surface, Role.SCALE)] = log_noise + _GONE[:, None]
        # What makes lives scatter is laid on a grid too, and the rest is climbed.
        free = [Role.SHIFT, Role.START]
        if model.setting.destructive:
            steps = np.linspace(0, 2.1, _SPREADS) / np.sqrt(2 * len(found.test.layout.time))
            cores[..., noise] += steps[:, None, None]
        else:
            widest = WIDEST_RATES / SD_OF_LOG_LIFE[model.family.name]
            spreads = np.log(widest * np.geomspace(0.05, 1, _SPREADS))
            cores[..., places(surface, Role.SHAPE)] = spreads[:, None, None]
            free.append(Role.NOISE)
        flat, heights = climbed(surface, cores.reshape(-1, len(still)), places(surface, *free))
        self._cores = flat.reshape(cores.shape)
        self._fall = heights.max() - heights.reshape(cores.shape[:2])

    def _edge(self, quantile: float) -> Values:
        """For each spread that is within reach: where the units went furthest."""
        reach, edge = special.ndtri(min(quantile, _HIGHEST_QUANTILE)) ** 2 / 2, []
        for cores, fall in zip(self._cores, self._fall, strict=True):
            if len(within := np.flatnonzero(fall[:-1] <= reach)):
                last = within[-1]
                near, far = np.sqrt(fall[last : last + 2])
                share = np.clip((np.sqrt(reach) - near) / max(far - near, 1e-12), 0, 1)
                edge.append(cores[last] + share * (cores[last + 1] - cores[last]))
        return self._surface.values(np.array(edge or [self._cores[0, -1]])[:, None])[:, 0]

    def at(self, quantile: float) -> Values:
        """The values that set the bound on B10, with a leading axis of one."""
        edge = self._edge(quantile)
        return edge[[int(Life.of(self.model, edge).log_b_life(0.1).argmin())]]

    def band(self, function: Callable[[Values], np.ndarray], levels: Sequence[float]) -> np.ndarray:
        """Levels by values, of a function that rises with life."""
        with np.errstate(all="ignore"):
            return np.array([function(self._edge(level)).min(0) for level in levels])

    def in_words(self) -> str:
        text = (
            "The readings show no clear change, so it is not calibrated. It is the shortest life "
            "whose change could have stayed hidden in the scatter of the readings"
        )
        if self.model.free_shape:
            text += f", if the log of the units' rates has an sd of at most {WIDEST_RATES:g}"
        return f"{text}."
