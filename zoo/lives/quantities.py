"""The quantities of life that are signed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from zoo.engine.calibration import quantity as engine
from zoo.engine.parameters import Values
from zoo.lifedata.batch import Batch
from zoo.lives.classical import bounds
from zoo.lives.life import Life, shown
from zoo.lives.model import LifeModel
from zoo.lives.use import Use


@dataclass(frozen=True)
class Quantity(engine.Quantity):
    """A B-life, with its ``fraction``, or a reliability, with its ``time``."""

    use: Use
    fraction: float | None = None
    time: float | None = None

    @classmethod
    def each(
        cls, use: Use, fractions: Sequence[float], times: Sequence[float]
    ) -> dict[str, "Quantity"]:
        """By label; one for each level that the use leaves open."""
        uses = {
            "".join(f", {level}" for level in levels): one for levels, one in use.by_level().items()
        }
        lives = {
            f"b_life[{f}{whose}]": cls(one, fraction=f)
            for f in fractions
            for whose, one in uses.items()
        }
        return lives | {
            f"reliability[{t}{whose}]": cls(one, time=t)
            for t in times
            for whose, one in uses.items()
        }

    @property
    def label(self) -> str:
        """Without any level."""
        return f"b_life[{self.fraction}]" if self.time is None else f"reliability[{self.time}]"

    def logs(self, model: LifeModel, values: Values) -> np.ndarray:
        """They rise with the quantity: the log of the life, or minus that of the hazard."""
        return self.logs_of(Life.of(model, values, self.use))

    def logs_of(self, life: Life) -> np.ndarray:
        if self.time is None:
            return life.log_b_life(self.fraction or 0)
        with np.errstate(divide="ignore"):
            return -np.log(life.cumulative_hazard(np.log(self.time))[..., 0])

    def margin(self, model: LifeModel, values: Values, log: float) -> np.ndarray:
        """A B-life and a reliability both fix the cumulative hazard at some time."""
        if self.time is None:
            log_time, hazard = log, -np.log1p(-(self.fraction or 0))
        else:
            log_time, hazard = np.log(self.time), np.exp(-log)
        return np.log(hazard / Life.of(model, values, self.use).cumulative_hazard(log_time)[..., 0])

    def stretched(self, model: LifeModel, values: Values, log_factor: float) -> Values | None:
        if any(parameter.time_power and parameter.known for parameter in model.parameters):
            return None
        return model.lifetime.stretched(values, log_factor)

    def without_posterior(self, model: LifeModel, tests: Batch, level: float) -> np.ndarray:
        logs = np.full(len(tests), -np.inf)
        if len(tests) and (short := model.short_of_failures(tests)).any():
            logs[short] = self.log_of(bounds.without_posterior(model, tests[short], self, level))
        return logs

    @property
    def needs_latent(self) -> bool:
        return self.use.lot is not None

    def shown(self, logs: np.ndarray | float) -> np.ndarray:
        return shown(self.label, logs)

    def log_of(self, shown: np.ndarray | float) -> np.ndarray:
        """The reverse of `shown`."""
        with np.errstate(divide="ignore"):
            return np.log(shown) if self.time is None else -np.log(-np.log(np.minimum(shown, 1)))


def with_lowest[T](
    quantities: Mapping[str, Quantity], found: Mapping[str, T], bound: Callable[[T], float]
) -> dict[str, T]:
    """Over open levels, each bare label holds what the level with the lowest bound has."""
    lowest: dict[str, T] = {}
    for label, quantity in quantities.items():
        if quantity.label not in lowest or bound(found[label]) < bound(lowest[quantity.label]):
            lowest[quantity.label] = found[label]
    return lowest | dict(found)
