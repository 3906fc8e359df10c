"""Calibration for readings."""

from zoo.engine.calibration.bound import Calibrated
from zoo.engine.calibration.quantity import CannotCalibrate
from zoo.lives.calibration import AgeingCalibration
from zoo.lives.quantities import Quantity

# About 550 units that are read again and again.
_MOST_COST, _MOST_READINGS = 4000, 100_000


class Calibration(AgeingCalibration):
    def known(self, quantity: Quantity) -> Calibrated | None:
        """However many units there are, the shifts may be few, so no size makes a bound exact."""
        model = self.problem.model
        self.require_objective()
        cost = model.cost(model.tabulate(self.test, posterior=False))
        if cost > _MOST_COST or len(self.problem.data) > _MOST_READINGS:
            raise CannotCalibrate("a test so large would take too long to simulate")
        return None
