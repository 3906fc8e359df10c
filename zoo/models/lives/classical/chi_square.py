"""The field's bound where only the scale of life is unknown.

On the scale of the cumulative hazard, failures come as a Poisson process. So with r failures, twice
the hazard summed over all units is at most a chi-square quantile with 2r + 2 degrees of freedom, or
2r if the test ended at a failure. For an exponential life or a Weibull this is the textbook's
2T / chi-square. With a range for a shape or a slope, the confidence is averaged over that.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from zoo.engine.backend import NUMPY, Tables
from zoo.engine.importance import Weighted
from zoo.engine.numerics import newton
from zoo.engine.parameters import Values
from zoo.models.common.life import quantiles
from zoo.models.common.regression import known
from zoo.models.common.regression.roles import Role
from zoo.models.lives import likelihood
from zoo.models.lives.tables import cost
from zoo.observations.batch import Batch

if TYPE_CHECKING:
    from zoo.models.lives.model import LifeModel

MOST_INSPECTED = 0.1
"""If a larger share of the units failed between inspections, this bound wastes too much."""
_MOST_DRAWS, _FEWEST_DRAWS, _BLOCK_ELEMENTS = 2**14, 2**10, 1_000_000
_STEP = 1e-5


def only_scale_is_unknown(model: "LifeModel") -> bool:
    """Whether every other parameter that bears on the system's life has a value or a range."""
    if model.prior_is_own or model.latent or model.lifetime.part is not model.family:
        return False
    for parameter in model.parameters:
        unknown = known.unknown(model.beliefs, parameter)
        if parameter.role == Role.SCALE:
            if not unknown.all():
                return False
        elif parameter.time_power or (parameter.role != Role.MASKING and unknown.any()):
            return False
    if not model.components:
        return True
    # Causes that age alike make one life, however its failures are shared among them.
    alike = all(not np.ptp(p.known_code, axis=0).any() for p in model.parameters)
    return alike and model.family.proportional and not (model.beliefs or model.clock.shape)


def suits(model: "LifeModel", tests: Batch) -> np.ndarray:
    """Which tests get this bound.

    Under a lifetime whose hazard is no power of age, calibration does better once there is a
    failure, provided that its time is known and no range was given.
    """
    if not only_scale_is_unknown(model):
        return np.zeros(len(tests), bool)
    inspected = tests.failures(tests.alive < tests.time)
    untimed = tests.failures(tests.summarised()) == tests.failures()
    best = untimed | bool(model.family.proportional or model.beliefs)
    return best & (inspected <= MOST_INSPECTED * tests.count.sum(1))


def is_standard(model: "LifeModel", test: Batch) -> bool:
    """For a test that has a posterior too. The masked paper is about its priors, and keeps them."""
    masked_paper = bool(model.general_keywords() and model.components)
    return not masked_paper and bool(suits(model, test)[0])


@dataclass(frozen=True)
class ChiSquare:
    """For tests that it `suits`. With a range there is just one test."""

    model: "LifeModel"
    tests: Batch
    posterior: Weighted | None = None
    """Of the ranged parameters. Without it, they have their priors."""
    from_above: bool = False
    """Whether it is for an upper bound on life, which counts no failure that was yet to come."""
    method = "chi_square"

    @cached_property
    def freedom(self) -> np.ndarray:
        """A summary puts failures at the end of the test, so only the plan can say that one
        ended it.
        """
        tests = self.tests
        if self.from_above:
            return 2 * tests.failures()
        every_unit_failed = tests.failures() == tests.count.sum(1)
        return 2 * tests.failures() + 2 * ~(every_unit_failed | tests.plan.ends_at_a_failure)

    @cached_property
    def _as_survivors(self) -> Tables:
        """Their log-likelihood is minus the summed hazard."""
        tests = replace(self.tests, after=None) if self.from_above else self.tests
        ran = tests.alive > (0 if tests.exposure.entry is None else tests.exposure.entry)
        time, none = np.where(ran, tests.alive, tests.time), np.zeros_like(tests.failed)
        survivors = replace(tests, time=time, failed=none, count=tests.count * ran, after=None)
        return self.model.tables(survivors)

    def _scaled(self, values: Values, quantile: np.ndarray | float) -> Values:
        """The values, stretched until life stands at a quantile of its confidence distribution."""
        model = self.model
        log_hazard = np.log(special.gammainccinv(self.freedom / 2, quantile))

        def excess(log_speed: np.ndarray) -> np.ndarray:
            faster = model.lifetime.stretched(values, -log_speed[..., None])
            return np.log(-likelihood.total(NUMPY, model, faster, self._as_survivors)) - log_hazard

        def with_slope(log_speed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            here = excess(log_speed)
            return here, (excess(log_speed + _STEP) - here) / _STEP

        start = np.zeros(values.of(model.family.scale).shape[:-1]) - np.log(self.tests.time.max())
        return model.lifetime.stretched(values, -newton.root(with_slope, start)[..., None])

    def _unscaled(self, *leading: int) -> Values:
        return Values(
            **{
                p.key: np.broadcast_to(p.known_code, (*leading, *p.shape))
                for p in self.model.parameters
            }
        )

    def at(self, quantile: float) -> Values:
        """By test: the values at which every life stands at a quantile, with ranges at their
        middles.
        """
        values = known.at_middles(NUMPY, self.model.beliefs, self._unscaled(len(self.tests)))
        return self._scaled(values, quantile)

    def likeliest(self) -> Values:
        """Return the values at which one test expects just as many failures as it had."""
        return self.at(float(special.gammaincc(self.freedom[0] / 2, self.tests.failures()[0])))

    @cached_property
    def _draws(self) -> Values:
        """From the confidence distribution, mixed over the ranges. They are Sobol's, and fixed."""
        beliefs, rows = self.model.beliefs, cost(self._as_survivors, 1)
        size = _MOST_DRAWS if rows < 200 else _FEWEST_DRAWS
        uniform = known.evenly(size, len(beliefs) + 1)
        if self.posterior is None:
            values = known.at_quantiles(beliefs, self._unscaled(size), uniform[:, 1:])
        else:
            every = self.posterior.values[:, 0]
            order = beliefs[0].score(NUMPY, every).argsort()
            below = self.posterior.weights[order, 0].cumsum()
            values = every[order[below.searchsorted(below[-1] * uniform[:, 1])]]
            scale = self.model.family.scale
            values = values | {scale.key: np.zeros_like(values.of(scale))}
        blocks = np.array_split(np.arange(size), min(size, 1 + size * rows // _BLOCK_ELEMENTS))
        scaled = [self._scaled(values[block, None], uniform[block, :1]) for block in blocks]
        return Values.joined(scaled)[:, 0]

    def in_words(self) -> str:
        """Of one test."""
        model, failures, freedom = self.model, int(self.tests.failures()[0]), int(self.freedom[0])
        if not (failures or model.family.proportional):
            text = "This is the life at which a test with no failure would be just that unlikely"
        else:
            counted = {0: "no failure", 1: "1 failure"}.get(failures, f"{failures:,} failures")
            ending = "at a failure" if freedom == 2 * failures else "at a set time"
            text = (
                f"This is the standard chi-square bound, with {freedom:,} degrees of freedom for "
                f"{counted} in a test that ended {ending}"
            )
        if model.beliefs:
            text += ", averaged over the range that you gave"
        if (self.tests.alive < self.tests.time).any():
            text += ". A unit that failed between inspections counts until the earlier one"
        return f"{text}."

    def band(self, function: Callable[[Values], np.ndarray], levels: Sequence[float]) -> np.ndarray:
        """Of one test: levels by values, of a function that rises with life."""
        with np.errstate(all="ignore"):
            if self.model.beliefs:
                return quantiles(function(self._draws), levels, axis=0)
            return np.array([function(self.at(level))[0] for level in levels])
