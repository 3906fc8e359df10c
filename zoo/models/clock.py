"""The stress clock: time on test, turned into age at use conditions (cumulative exposure).

The log of the speed of ageing is a design row times a vector of *effects*: the logs of the
acceleration factors, or a link's slope.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zoo.lifedata.plan import Plan, step_of
from zoo.models.backend import NUMPY, Array, Backend, Table
from zoo.models.links import Link


@dataclass(frozen=True)
class Clock:
    """With no ``link``, each change of stress has its own effect: ``known``, or else free."""

    plan: Plan
    link: Link | None = None
    use_stress: float | None = None
    known: tuple[float, ...] | None = None

    @property
    def effects(self) -> int:
        """How many effects are unknown, for each component."""
        if self.link:
            return 1
        return len(self.plan.change_times) if self.known is None else 0

    @property
    def starts(self) -> np.ndarray:
        return np.array([0.0, *self.plan.change_times])

    def covariate(self, stress: ArrayLike) -> np.ndarray:
        """What multiplies the slope at each stress."""
        assert self.link is not None and self.use_stress is not None
        return self.link(stress) - self.link(self.use_stress)

    def design(self) -> np.ndarray:
        """Steps by effects."""
        if self.link:
            return self.covariate(self.plan.stresses or ())[:, None]
        return np.tri(self.plan.steps, self.plan.steps - 1, -1)

    def points(self, time: np.ndarray, stress: np.ndarray | None) -> Table:
        """All that `read` needs to know of some moments on test."""
        if not self.plan.change_times:
            points = {"log_age": np.log(time), "log_speed": np.zeros(len(time))}
            if self.link:
                points["design"] = self.covariate(self._stress(stress, len(time)))[:, None]
            return points
        step = step_of(self.plan, time)
        points = {"step": step, "within": time - self.starts[step], "lengths": np.diff(self.starts)}
        if self.link:
            points["design"] = self.design()
        if self.known is None:
            return points
        log_age, log_speed = read(NUMPY, np.array(self.known), points)
        return {"log_age": log_age, "log_speed": log_speed}

    def time_at(self, log_age: np.ndarray, effect: Array, stress: np.ndarray | None) -> np.ndarray:
        """The time on test at which each unit (the last axis) reaches an age."""
        if not self.plan.change_times:
            if self.link:
                log_age = log_age - effect * self.covariate(self._stress(stress, 1))
            return np.exp(log_age)
        speeds = np.exp((effect if self.known is None else np.array(self.known)) @ self.design().T)
        age, time = np.exp(log_age), np.zeros(())
        for step, length in enumerate(np.append(np.diff(self.starts), np.inf)):
            speed = speeds[..., step, None]
            time = time + np.clip(age / speed, 0, length)
            if np.isfinite(length):
                age = age - speed * length
        return time

    def _stress(self, stress: np.ndarray | None, rows: int) -> np.ndarray:
        return np.resize(self.plan.stresses or (), rows) if stress is None else stress


def read(xp: Backend, effect: Array, points: Table) -> tuple[Array, Array]:
    """The log of the age, and of the speed of ageing, at each point (the last axis)."""
    if "step" not in points:
        if "design" not in points:
            return points["log_age"], points["log_speed"]
        log_speed = xp.combine(effect, points["design"])
        return points["log_age"] + log_speed, log_speed
    log_speed = xp.combine(effect, points["design"]) if "design" in points else xp.running(effect)
    speeds, step = xp.exp(log_speed), points["step"]
    completed = xp.running(speeds[..., :-1] * points["lengths"])
    return xp.log(completed[..., step] + speeds[..., step] * points["within"]), log_speed[..., step]
