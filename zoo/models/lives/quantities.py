"""The quantities of life that are signed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zoo.engine.calibration import quantity as engine
from zoo.engine.numerics.figures import b_name, plain
from zoo.engine.parameters import Values
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.life import Life, shown
from zoo.models.common.regression.roles import Role
from zoo.models.common.use import Use
from zoo.models.lives.classical import bounds
from zoo.observations.batch import Batch


@dataclass(frozen=True)
class LifeQuantity(engine.Quantity):
    """A B-life, with its ``fraction``; a reliability, with its ``time``; or else mean life."""

    use: Use
    fraction: float | None = None
    time: float | None = None
    cause: str | None = None
    """For the life that a unit would have if this were the only way to fail."""

    @classmethod
    def each(
        cls,
        use: Use,
        fractions: Sequence[float],
        times: Sequence[float],
        *,
        mean: bool = False,
        causes: Sequence[str] = (),
    ) -> dict[str, "LifeQuantity"]:
        """By label; one for each level that the use leaves open."""
        kinds = [cls(use, fraction=fraction) for fraction in fractions]
        kinds += [cls(use)] if mean else []
        kinds += [cls(use, time=time) for time in times]
        kinds += [cls(use, fraction, cause=cause) for cause in causes for fraction in fractions]
        uses = use.by_level()
        return {
            kind.label_at(levels): replace(kind, use=one)
            for kind in kinds
            for levels, one in uses.items()
        }

    @property
    def is_mean(self) -> bool:
        return self.fraction is None and self.time is None

    @property
    def of_system(self) -> "LifeQuantity":
        """A component lasts at least as long as its system, so any bound on this serves it too."""
        return replace(self, cause=None)

    def label_at(self, levels: Sequence[str]) -> str:
        name = "mean_life" if self.is_mean else "b_life" if self.time is None else "reliability"
        inside = [x for x in (self.fraction, self.time, self.cause, *levels) if x is not None]
        return f"{name}[{', '.join(map(str, inside))}]" if inside else name

    @property
    def label(self) -> str:
        """Without any level."""
        return self.label_at(())

    @property
    def title(self) -> str:
        """In the middle of a sentence."""
        if self.time is not None:
            return f"reliability at {plain(self.time)}"
        name = "mean life" if self.fraction is None else f"{b_name(self.fraction)} life"
        return name if self.cause is None else f"{name} of {self.cause}"

    def _life(self, model: AgeingModel, values: Values) -> Life:
        life = Life.of(model, values, self.use)
        return life if self.cause is None else life.parts(model)[model.components.index(self.cause)]

    def logs(self, model: AgeingModel, values: Values) -> np.ndarray:
        """They rise with the quantity: the log of the life, or minus that of the hazard."""
        life = self._life(model, values)
        if self.time is None:
            return life.log_mean() if self.fraction is None else life.log_b_life(self.fraction)
        with np.errstate(divide="ignore"):
            return -np.log(life.cumulative_hazard(np.log(self.time))[..., 0])

    def margin(self, model: AgeingModel, values: Values, log: float) -> np.ndarray:
        """A B-life and a reliability both fix the cumulative hazard at some time."""
        if self.is_mean:
            return super().margin(model, values, log)
        if self.time is None:
            log_time, hazard = log, -np.log1p(-(self.fraction or 0))
        else:
            log_time, hazard = np.log(self.time), np.exp(-log)
        return np.log(hazard / self._life(model, values).cumulative_hazard(log_time)[..., 0])

    def stretched(self, model: AgeingModel, values: Values, log_factor: float) -> Values | None:
        if any(parameter.time_power and parameter.known for parameter in model.parameters):
            return None
        values = model.lifetime.stretched(values, log_factor)
        if model.parameters.is_free(Role.SUSCEPTIBLE):
            # Where failures have died out, longer lives alone would leave reliability as it is.
            return values | {"logit_susceptible": values.logit_susceptible - log_factor}
        return values

    def without_posterior(self, model: Any, tests: Batch, level: float) -> np.ndarray:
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
    quantities: Mapping[str, LifeQuantity], found: Mapping[str, T], bound: Callable[[T], float]
) -> dict[str, T]:
    """Over open levels, each bare label holds what the level with the lowest bound has."""
    lowest: dict[str, T] = {}
    for label, quantity in quantities.items():
        own = bound(found[label])
        if quantity.label not in lowest or np.isnan(own) or own < bound(lowest[quantity.label]):
            lowest[quantity.label] = found[label]
    return lowest | dict(found)
