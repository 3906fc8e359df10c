"""Calibration for readings."""

from zoo.engine.calibration.bound import Calibrated
from zoo.engine.calibration.quantity import CannotCalibrate
from zoo.models.lives.calibration import AgeingCalibration
from zoo.models.lives.quantities import LifeQuantity

# About 550 units that are read again and again.
_MOST_COST, _MOST_READINGS = 4000, 100_000
MANY_UNITS = 200
"""With so many read again and again, the posterior's bound holds: see docs/degradation.md."""


class WearCalibration(AgeingCalibration):
    def known(self, quantity: LifeQuantity) -> Calibrated | None:
        """A test too large to simulate needs no calibration, provided that it has many units."""
        model, data = self.problem.model, self.problem.data
        self.require_objective()
        cost = model.cost(model.tabulate(self.test, posterior=False))
        if cost <= _MOST_COST and len(data) <= _MOST_READINGS:
            return None
        if data.destructive or data.units < MANY_UNITS:
            raise CannotCalibrate("a test so large would take too long to simulate")
        why = f"With {data.units:,} units the bound holds as it is, so nothing was simulated."
        return self.as_posterior(quantity, why)
