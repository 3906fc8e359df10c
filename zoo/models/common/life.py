"""Quantities of life under some use, from draws or estimates of the parameters."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from zoo.engine.backend import NUMPY
from zoo.engine.numerics import newton
from zoo.engine.parameters import Coords, Values, Variables, flatten
from zoo.errors import DataError
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.lifetimes import Lifetime
from zoo.models.common.lifetimes.new_lot import NewLot
from zoo.models.common.regression.clock import Clock
from zoo.models.common.regression.pieces import gauss
from zoo.models.common.regression.roles import CAUSE
from zoo.models.common.standalone import Standalone
from zoo.models.common.use import Use

# The mean life's quadrature has a panel between each two of these cumulative hazards.
_PANELS = np.array([1e-9, 1e-5, 1e-3, 0.03, 0.2, 0.7, 1.5, 3, 6, 12, 25, 50, 100, 250, 600])


@dataclass(frozen=True)
class Life:
    """A distribution of life for each draw. Results have the draws' axes, then one of times."""

    lifetime: Lifetime
    values: Values
    """At a steady use, they are those of that use; on a profile, those of use conditions."""
    age: float = 0.0
    following: Clock | None = None
    history: int = 0

    @classmethod
    def of(cls, model: AgeingModel, values: Values, use: Use | None = None) -> "Life":
        """Of a use with open factors, that of their reference levels."""
        use = use or Use.of(model)
        life = cls.held(model, values, use.condition, moving=use.is_varied)
        if use.mission:
            log_speed = use.on_mission(values, use.condition[None])[..., 0]
            life = replace(life, values=model.lifetime.stretched(life.values, -log_speed))
        if model.clock.lots and use.lot is not None:
            if "lot_effect" not in values:
                raise DataError(
                    f"Life for one {model.clock.lots.name} needs that lot's draws, which "
                    "`zoo.sample` gives. Without its name in `use_stress`, life is for a new one."
                )
            own = model.lifetime.stretched(life.values, values.lot_effect[..., use.lot])
            life = cls(model.lifetime, own)
        history = (
            (model.clock.combinations == use.condition[len(use.stresses) :]).all(1).argmax()
            if use.following
            else 0
        )
        return replace(life, age=use.age, following=use.following, history=int(history))

    @classmethod
    def held(
        cls, model: AgeingModel, values: Values, condition: np.ndarray, *, moving: bool = False
    ) -> "Life":
        """At a condition, or at one for each along the draws' last axis; in a new lot."""
        clock, lifetime = model.clock, model.lifetime
        row = condition[..., None, :]
        if clock.shape:
            shift = np.vecdot(clock.shape.coefficients(NUMPY, values), clock.shape.design(row))
            values = model.family.shifted(values, shift)
        if clock.speed and not moving and (design := clock.speed.design(row)).any():
            values = lifetime.stretched(
                values, -np.vecdot(clock.speed.coefficients(NUMPY, values), design)
            )
        return cls(NewLot(lifetime) if clock.lots else lifetime, values)

    def parts(self, model: AgeingModel) -> list["Life"]:
        """The life of each component of a series, alone."""
        by_cause = [p for p in model.parameters if p.axes[0].dim == CAUSE]
        return [
            replace(
                self,
                lifetime=self.lifetime.part,
                values=self.values
                | {p.key: self.values.of(p).take([at], -len(p.axes)) for p in by_cause},
            )
            for at in range(len(model.components))
        ]

    @property
    def _p(self) -> Values:
        return self.lifetime.against_ages(self.values)

    def _ages(self, log_time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log age since new and the log speed, lives by times."""
        log_time = np.logaddexp(log_time, np.log(self.age)) if self.age else log_time
        log_time = log_time[..., None, :] if log_time.ndim > 1 else log_time
        if self.following is None:
            return log_time, np.zeros(1)
        points = self.following.along(np.exp(log_time), self.history)
        return self.following.read(NUMPY, self.values, points)

    def _since_new(self, log_time: np.ndarray) -> np.ndarray:
        return self.lifetime.cumulative_hazard(NUMPY, self._ages(log_time)[0], self._p)[..., 0, :]

    def _spent(self) -> np.ndarray | float:
        return self._since_new(np.array([-np.inf])) if self.age else 0.0

    def cumulative_hazard(self, log_time: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            hazard = self._since_new(np.atleast_1d(np.asarray(log_time, float)))
            return (
                np.where(np.isinf(hazard), hazard, (hazard - self._spent()).clip(0))
                if self.age
                else hazard
            )

    def log_failure_rate(self, log_time: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            log_age, log_speed = self._ages(np.atleast_1d(np.asarray(log_time, float)))
            cumulative, log_density = self.lifetime.part.both(NUMPY, log_age, self._p)
            return np.logaddexp.reduce(log_density + cumulative + log_speed - log_age, -2)

    def log_life(self, hazard: ArrayLike) -> np.ndarray:
        """The log time at which the cumulative hazard reaches a value; infinite if never."""
        with np.errstate(all="ignore"):
            log_hazard = np.log(np.atleast_1d(np.asarray(hazard, float)) + self._spent())
            target = log_hazard[..., None, :] if log_hazard.ndim > 1 else log_hazard
            if self.following is None:
                log_time = self.lifetime.log_age(NUMPY, target, self._p)[..., 0, :]
            else:
                new = replace(self, age=0.0)

                def gap(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
                    reached = new._since_new(x)
                    return np.log(reached) - log_hazard, np.exp(
                        new.log_failure_rate(x) + x
                    ) / reached

                log_time = newton.root(
                    gap, self.lifetime.rough_log_age(NUMPY, target, self._p)[..., 0, :]
                )
            if not self.age:
                return log_time
            return log_time + NUMPY.log1mexp(np.minimum(np.log(self.age) - log_time, 0))

    def log_b_life(self, fraction: float) -> np.ndarray:
        return self.log_life(-np.log1p(-fraction))[..., 0]

    def log_mean(self) -> np.ndarray:
        """The log of the area under the survival curve."""
        with np.errstate(all="ignore"):
            closed = self.lifetime.log_mean(self.values)
            if closed is not None and (not (self.age or self.following) or np.isinf(closed).all()):
                return closed[..., 0]
            edges, (x, weight) = self.log_life(_PANELS).clip(-700, 700), gauss(8)
            area = edges[..., 0]
            for at in range(len(_PANELS) - 1):
                width = (edges[..., at + 1] - edges[..., at])[..., None].clip(1e-300)
                nodes = edges[..., at, None] + width * x
                terms = nodes - self.cumulative_hazard(nodes) + np.log(width * weight)
                area = np.logaddexp(area, np.logaddexp.reduce(terms, -1))
            # Where the last panel still adds to the area, the tail is too heavy for a mean.
            endless = terms.max(-1) > area - 5
            return np.where(endless if closed is None else np.isinf(closed[..., 0]), np.inf, area)


def log_quantities(
    model: AgeingModel,
    values: Values,
    fractions: tuple[float, ...],
    times: tuple[float, ...] = (),
    use: Use | None = None,
    *,
    mean: bool = True,
) -> tuple[Variables, Coords]:
    """B-lives, mean life, reliability and failure rate: the system's, and each component's.

    Each is a log, or for a reliability minus the log of the cumulative hazard; see `shown`. Each
    has a last dimension for every factor whose level is left open.
    """
    use = use or Use.of(model)

    def measured(life: Life) -> Variables:
        variables: Variables = {}
        if fractions:
            variables["b_life"] = (("fraction",), life.log_life(-np.log1p(-np.array(fractions))))
        if mean:
            variables["mean_life"] = ((), life.log_mean())
        if times:
            variables["reliability"] = (("time",), -np.log(life.cumulative_hazard(np.log(times))))
            variables["failure_rate"] = (("time",), life.log_failure_rate(np.log(times)))
        return variables

    def with_parts(life: Life) -> Variables:
        variables, parts = measured(life), list(map(measured, life.parts(model)))
        for name, (dims, _) in parts[0].items() if parts else ():
            stacked = np.stack([part[name][1] for part in parts], -1 - len(dims))
            variables[f"component_{name}"] = ((CAUSE, *dims), stacked)
        return variables

    with np.errstate(all="ignore"):
        by_level = [with_parts(Life.of(model, values, one)) for one in use.by_level().values()]
    levels: Coords = {factor.dim: list(factor.levels) for factor in use.open_factors}
    variables: Variables = {}
    for name, (dims, first) in by_level[0].items():
        stacked = np.stack([one[name][1] for one in by_level], -1)
        sizes = map(len, levels.values())
        variables[name] = ((*dims, *levels), stacked.reshape(*first.shape, *sizes))
    return variables, model.coords | levels | {"fraction": list(fractions), "time": list(times)}


def shown(label: str, logs: ArrayLike) -> np.ndarray:
    """A quantity as users see it, from its value in `log_quantities`."""
    with np.errstate(over="ignore"):
        if label.removeprefix("component_").startswith("reliability"):
            # Only the rounding of floats could take a reliability to 1.
            hazard = np.exp(-np.asarray(logs))
            return np.exp(-np.where(hazard > 0, np.maximum(hazard, 1.2e-16), hazard))
        return np.exp(logs)


def quantities(
    model: AgeingModel,
    values: Values,
    fractions: tuple[float, ...],
    times: tuple[float, ...] = (),
    use: Use | None = None,
    *,
    mean: bool = True,
) -> tuple[Variables, Coords]:
    """Those of `log_quantities`, as users see them."""
    logs, coords = log_quantities(model, values, fractions, times, use, mean=mean)
    return {name: (dims, shown(name, x)) for name, (dims, x) in logs.items()}, coords


def by_label(
    model: AgeingModel | Standalone,
    values: Values,
    fractions: tuple[float, ...],
    use: Use | None = None,
) -> dict[str, np.ndarray]:
    """Every parameter and B-life under its label. Over open levels, the bare label is the least."""
    with np.errstate(over="ignore"):
        labelled = flatten(model.variables(NUMPY, values), model.coords)
    if not fractions:
        return labelled
    if isinstance(model, Standalone):
        signed = {k: x.quantity for k, x in model.quantities(fractions, ()).items() if x.is_signed}
        return labelled | {
            label: one.shown(one.logs(model, values)) for label, one in signed.items()
        }
    variables, coords = quantities(model, values, fractions, use=use, mean=False)
    dims, b_lives = variables["b_life"]
    least = b_lives.min(tuple(range(1 - len(dims), 0)))
    return labelled | flatten({"b_life": (dims[:1], least)}, coords) | flatten(variables, coords)


def quantiles(draws: np.ndarray, levels: ArrayLike, axis: int | None = None) -> np.ndarray:
    """Of draws, some of which may have overflowed."""
    largest = np.finfo(float).max / 4
    found = np.quantile(
        np.clip(np.asarray(draws, float), -largest, largest), np.asarray(levels, float), axis=axis
    )
    return np.where(abs(found) >= largest, np.copysign(np.inf, found), found)
