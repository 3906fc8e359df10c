"""Times that were rounded, or that are known only loosely."""

import numpy as np
import pytest

import zoo
from zoo import LifeData
from zoo.models.lives.tables import recorded_step

HOURS = np.ceil(zoo.load("two_populations").time / 50) * 50


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (HOURS, 50),
        (HOURS / 24, 50 / 24),
        ((HOURS / 24).round(2), 50 / 24),
        (np.append(HOURS, 407.3), 50),
        (np.array([10.0, 10, 20, 35]), 5),
        (np.random.default_rng(1).weibull(2, 200).round(3), 0.001),
    ],
)
def test_the_step_of_rounding_is_found_on_any_grid(times, step):
    assert recorded_step(times) == pytest.approx(step, rel=1e-3)


def test_a_mixture_that_two_fixed_lives_would_explain_is_refused():
    seen = np.arange(1.0, 21)
    failed = np.arange(20) % 3 == 1
    data = LifeData(seen, failed | (seen > 15), after=np.where(failed | (seen > 15), 0, np.nan))
    with pytest.raises(zoo.ImproperPosteriorError, match="two fixed lives"):
        zoo.accelerated_life(data, mixture=2)
