"""One test's readings beside their fitted paths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zoo.engine.backend import NUMPY
from zoo.engine.parameters import Values
from zoo.models.wear.layout import WearBatch
from zoo.models.wear.model import WearModel
from zoo.observations.data import LifeData

# A unit that was beyond the limit when new is drawn as if so much of the way had been left.
_LEAST_WAY = 0.01


@dataclass(frozen=True)
class Residuals:
    """Arrays are in shares of the way, and by row of the test's layout; NaN where it is unused."""

    model: WearModel
    values: Values
    test: WearBatch

    @cached_property
    def shares(self) -> np.ndarray:
        return self.model.kind.shares(self.values, self.test)[0]

    @cached_property
    def typical(self) -> np.ndarray:
        """Those of a unit whose life is the scale."""
        log_age = self.model.kind.log_ages(self.values, self.test.layout)
        along = np.exp(np.exp(self.values.log_power) * (log_age - self.values.log_scale))
        return self.model.kind.bent(NUMPY, self.values, along)

    def lines(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By unit that is read again and again: the offset, and the rate over the typical one."""
        layout, used = self.test.layout, ~np.isnan(self.shares)

        def total(terms: np.ndarray) -> np.ndarray:
            return np.add.reduceat(np.where(used, terms, 0.0), layout.first, -1)

        # Each start is one more reading, with no age and no share.
        count, curve = total(np.ones(len(used))) + 1, total(self.typical)
        squares = total(self.typical**2) - curve**2 / count
        rate = (total(shares * self.typical) - total(shares) * curve / count) / squares.clip(1e-300)
        return (total(shares) - rate * curve) / count, rate

    def left(self, shares: np.ndarray) -> np.ndarray:
        """What each unit's own path leaves of some shares."""
        if self.model.setting.destructive:
            return shares - self.typical
        offset, rate = (by_unit[..., self.test.layout.owner] for by_unit in self.lines(shares))
        return shares - offset - rate * self.typical + 0 * self.shares

    def without_shifts(self, left: np.ndarray) -> np.ndarray:
        """Less the mean of each occasion on which several readings were taken."""
        occasion, used = self.test.layout.occasion, ~np.isnan(self.shares)
        count = np.bincount(occasion, used)
        totals = [np.bincount(occasion, row) for row in np.atleast_2d(np.where(used, left, 0.0))]
        means = np.array(totals) / count.clip(1) * (count > 1)
        return left - means[:, occasion].reshape(left.shape)

    @cached_property
    def furthest(self) -> np.ndarray:
        """By unit that was aged: its share at its last reading that is used."""
        owner, rows = self.test.layout.owner, np.flatnonzero(~np.isnan(self.shares))
        rows = rows[owner[rows] >= 0]
        return self.shares[rows[np.diff(owner[rows], append=-1) != 0]]

    @property
    def failures(self) -> int:
        """How many of those are beyond the limit."""
        return int((self.furthest > 1).sum())

    def projected(self) -> LifeData:
        """When each unit's own path would reach the limit. It is for plots, and nothing is fitted.

        A unit whose path does not head that way is a survivor.
        """
        model, layout, values = self.model, self.test.layout, self.values
        if model.setting.destructive:
            left = self.left(self.shares)
            left = self.without_shifts(left) if model.has_shift and self._shifts_matter else left
            rate = 1 / (1 - left[layout.owner >= 0]).clip(_LEAST_WAY)
        else:
            rate = self.lines(self.shares)[1]
        heading = rate > 0
        rate = np.where(heading, rate, rate[heading].min() if heading.any() else 1.0)
        log_age = values.log_scale - np.log(rate) / np.exp(values.log_power)
        time = model.clock.time_at(log_age.clip(-200, 200)[None], values, layout.exposure)[0]
        return layout.units.replace(time=time, failed=heading)

    @property
    def _shifts_matter(self) -> bool:
        """Whether they scatter an occasion's mean more than the noise does."""
        ratio = np.exp(self.values.log_shift - self.values.log_noise).item()
        return ratio**2 * np.bincount(self.test.layout.occasion).mean() > 1
