"""What a lifetime family must supply."""

from abc import ABC, abstractmethod

import numpy as np

from zoo.core.backend import NUMPY, Array, Backend


class Family(ABC):
    """A distribution of life with a scale and at most one shape.

    Every method takes ``w``, the log of age over scale, and ``s``, the log of the shape.
    """

    name: str
    title: str
    has_shape = True
    by_rate = False
    """Whether users see ``rate``, the reciprocal of the scale."""
    memoryless = False
    """Whether rows may be pooled at their mean time."""
    shape_sign = 1
    """1 if lives grow more alike as the shape rises, -1 if less."""
    shape_bend = 0
    """The root of shape**shape_sign whose posterior is nearest to normal; 0 for the log."""
    log_location = False
    """Whether log life has a location and a scale, the reciprocal of the steepness."""
    shape_title = "Shape"
    scale_title = "Scale"

    @abstractmethod
    def cumulative_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        """H, minus the log of the survival function."""

    @abstractmethod
    def log_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        """The log of dH/dw: the hazard of log life."""

    @abstractmethod
    def log_age(self, xp: Backend, log_cumulative_hazard: Array, s: Array) -> Array:
        """The ``w`` at which H reaches a value."""

    @abstractmethod
    def log_mean(self, s: np.ndarray) -> np.ndarray:
        """The log of the mean life at a scale of 1."""

    def hazards(self, xp: Backend, w: Array, s: Array) -> tuple[Array, Array]:
        """`cumulative_hazard` and `log_hazard` at once, for a family in which they share work."""
        return self.cumulative_hazard(xp, w, s), self.log_hazard(xp, w, s)

    def log_steepness(self, xp: Backend, s: Array) -> Array:
        """Roughly, minus the log of the spread of log life."""
        return self.shape_sign * s

    def paper(self, log_cumulative_hazard: np.ndarray) -> np.ndarray:
        """The vertical axis of the probability plot."""
        return self.log_age(NUMPY, log_cumulative_hazard, np.zeros(()))
