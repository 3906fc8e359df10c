"""Calibration for lives: where theory gives the bound, and where nothing does."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from zoo.engine.calibration import bound as engine
from zoo.engine.calibration.bound import Calibrated
from zoo.engine.calibration.quantity import CannotCalibrate
from zoo.engine.calibration.repeats import TooFewFailures
from zoo.models.common.ageing import AgeingModel
from zoo.models.lives.classical import binomial, chi_square
from zoo.models.lives.classical import bounds as classical
from zoo.models.lives.classical.chi_square import ChiSquare
from zoo.models.lives.quantities import LifeQuantity
from zoo.models.lives.simulation import LifeDesign
from zoo.observations.batch import Batch

if TYPE_CHECKING:
    from zoo.models.lives.model import LifeModel  # noqa: F401 - named in quotes below

_MOST_UNITS, _MOST_ROWS = 20_000_000, 100_000


class AgeingCalibration[M: AgeingModel](engine.Calibration[M, LifeQuantity]):
    """What lives and readings share."""

    @cached_property
    def has_chi_square(self) -> bool:
        return False

    def require_objective(self) -> None:
        super().require_objective()
        if self.problem.model.beliefs:
            raise CannotCalibrate("it rests on the range that you gave")

    def title(self, quantity: LifeQuantity) -> str:
        return f"Finding the bound on {quantity.title}"


class LifeCalibration(AgeingCalibration["LifeModel"]):
    design: LifeDesign

    @cached_property
    def has_chi_square(self) -> bool:
        return not self.is_users and chi_square.is_standard(self.problem.model, self.test)

    def chi_square(self, quantity: LifeQuantity) -> ChiSquare:
        model = self.problem.model
        return ChiSquare(model, self.test, self.tail(quantity).draws if model.beliefs else None)

    def by_chi_square(self, quantity: LifeQuantity) -> Calibrated:
        standard, (own, error) = self.chi_square(quantity), self.posterior_bound_and_error(quantity)
        bound = classical.bound_on(standard, quantity, self.level)
        error = error if standard.model.beliefs else 0.0
        return Calibrated(bound, own, 0, standard.in_words(), error, "chi_square")

    def known(self, quantity: LifeQuantity) -> Calibrated | None:
        model, data = self.problem.model, self.problem.data
        if self.has_chi_square and quantity.cause is None:
            return self.by_chi_square(quantity)
        self.require_objective()
        if not data.failures:
            raise TooFewFailures("no unit failed")
        if quantity.needs_latent:
            raise CannotCalibrate(
                "it is for one tested lot, and simulated tests have new lots. For a new lot, leave "
                "the lot out of `use_stress`"
            )
        if known := super().known(quantity):
            return known
        if data.units > _MOST_UNITS or self.design.units > _MOST_ROWS:
            raise CannotCalibrate("a test so large would take too long to simulate")
        # What remains to a survivor does not just scale with life, unless the shape is known.
        scales = quantity.cause is None and not (quantity.use.age and model.free_shape)
        if not (scales and model.bound_is_exact(self.design.schedule)):
            return None
        assumed = "".join(f", taken as {each}" for each in self.design.assumed)
        return self.as_posterior(
            quantity,
            f"The bound is exact for this model and test{assumed}, so nothing was simulated.",
        )

    def fallback(self, quantity: LifeQuantity, reason: TooFewFailures) -> Calibrated:
        (bound,) = classical.binomial(self.problem.model, self.test, quantity, self.level)
        message = f"This is the binomial bound, which needs no lifetime, since {reason}."
        return Calibrated(float(bound), self.posterior_bound(quantity), 0, message, 0.0, "binomial")


@dataclass(frozen=True)
class UpperQuantity(LifeQuantity):
    """For a bound from above, which a test with too few failures leaves endless."""

    def without_posterior(self, model: AgeingModel, tests: Batch, level: float) -> np.ndarray:
        return np.full(len(tests), np.inf)


class FromAbove(LifeCalibration):
    """An upper bound, which is a lower one at a ``level`` of one less the confidence."""

    def chi_square(self, quantity: LifeQuantity) -> ChiSquare:
        return replace(super().chi_square(quantity), from_above=True)

    def known(self, quantity: LifeQuantity) -> Calibrated | None:
        if not self.problem.data.failures:
            return Calibrated(np.inf, np.inf, 0, "", 0.0)
        return super().known(quantity)

    def fallback(self, quantity: LifeQuantity, reason: TooFewFailures) -> Calibrated:
        bound = binomial.life_at_most(self.problem.model, self.test, quantity, 1 - self.level)
        return Calibrated(bound, self.posterior_bound(quantity), 0, "", 0.0, "binomial")
