"""Running a degradation test on simulated units."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from zoo.engine import model as engine
from zoo.engine.parameters import Values
from zoo.models.wear.layout import Layout, WearBatch

if TYPE_CHECKING:
    from zoo.models.wear.model import WearModel


@dataclass(frozen=True)
class WearDesign(engine.Design):
    """Its units have the starts of the real ones, and are read when they were."""

    model: "WearModel"
    layout: Layout

    def shares(self, values: Values, tests: int, rng: np.random.Generator) -> np.ndarray:
        return self.model.kind.simulated_shares(values, self.layout, tests, rng)

    def readings(self, values: Values, tests: int, rng: np.random.Generator) -> np.ndarray:
        """Tests by rows, with none left out."""
        with np.errstate(all="ignore"):
            return self.model.kind.readings(values, self.layout, self.shares(values, tests, rng))

    def run(
        self, values: Values, tests: int, rng: np.random.Generator, *, evenly: bool = False
    ) -> WearBatch:
        value = self.readings(values, tests, rng)
        return WearBatch(self.layout, self.layout.until_failure(value, self.model.criterion))

    @property
    def units(self) -> int:
        return len(self.layout.time)
