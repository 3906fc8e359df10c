"""Where the general models have a posterior, but the data barely bound it."""

from collections.abc import Iterator

import numpy as np

from zoo.engine.maximum import highest_peak, peak_of, values_at
from zoo.engine.numerics import newton
from zoo.engine.surface import Surface
from zoo.models.common import curves
from zoo.models.common.regression.roles import Role
from zoo.models.common.regression.terms import Linked
from zoo.models.common.use import Use
from zoo.models.lives.general.propriety import (
    FailureCounts,
    coefficients,
    levels,
    open_columns,
    open_shape,
    power_needed,
)
from zoo.models.lives.model import LifeModel
from zoo.observations.batch import Batch
from zoo.observations.plan import step_of

FAR_BELOW = 10.0
"""A plateau this far below the maximum, in log-likelihood, holds no weight that matters."""
LEVEL = 0.02


def plateau_depth(model: LifeModel, test: Batch) -> float:
    """How far the likelihood falls as lives spread much wider; infinite if it never levels off."""
    if power_needed(model, test)[0] < 0:
        return np.inf
    surface = Surface.of(model, test, posterior=False)
    peak = highest_peak(surface, test).x[None, None]
    values, shape, depth = surface.values(peak)[0], model.parameters.with_role(Role.SHAPE), []
    assert shape is not None

    def with_shapes(log_shape: np.ndarray) -> Surface:
        known = dict(zip(shape.all_labels, np.exp(log_shape.clip(-700, 700)).tolist(), strict=True))
        held = model.but(shape=None, known=model.options.get("known", {}) | known)
        return Surface.of(held, test, posterior=False)

    # The coefficients keep what they do to the hazard.
    start = with_shapes(values.of(shape)[0]).coordinates(values)
    for at in np.flatnonzero(shape.is_free):
        # The first spread that floats can follow.
        for fall in (3.0, 2.0, 1.0):
            held = with_shapes(
                values.of(shape)[0]
                - model.family.shape_sign * fall * (np.arange(shape.shape[0]) == at)
            )
            found = held.peaks(start)
            if np.isfinite(found.value[0]):
                depth.append(surface(peak).item() - held(found.x[None]).item())
                break
    return max(min(depth, default=0.0), 0.0)


def pareto_depth(model: LifeModel, test: Batch) -> float:
    """How far the likelihood falls as the scale goes to zero, where life past entry is Pareto."""
    surface = Surface.of(model, test, posterior=False)
    peak, scale = highest_peak(surface, test).x[None, None], model.family.scale
    height = surface(peak).item()

    def far_below(core: np.ndarray, _: np.ndarray) -> np.ndarray:
        values = surface.values(core)
        earliest = np.log(test.time.min()) - 30 + 0 * values.of(scale)
        return surface.log_likelihood(values | {scale.key: earliest})

    starts = np.stack([peak[0, 0], surface.start[0]])
    return height - float(newton.climb(far_below, starts, 0.01).value.max())


def cautions(model: LifeModel, test: Batch) -> Iterator[str]:
    clock, time = model.clock, test.time[0]
    opened = open_columns(model, clock.speed)
    linked = np.array([isinstance(clock.speed.by_column[at][0], Linked) for at in opened], bool)
    x = levels(model, test, time)[:, linked]
    if (depth := plateau_depth(model, test)) < FAR_BELOW:
        yield (
            f"The likelihood levels off only {depth:.1f} below its maximum as lives spread wider, "
            "so the data do not settle the shape and the prior decides much of the answer. If you "
            "know the `shape`, give it."
        )
    for life in FailureCounts.each(model, test):
        found, own = int(test.failures(life.own)[0]), life.own[0]
        if open_shape(model) and 0 < found < coefficients(model) + 4:
            yield (
                f"Only {found} failures{life.subject} tell of the shape, so the prior decides much "
                "of it."
            )
        if found and not np.ptp(x[own], axis=0).all():
            yield (
                f"Every failure{life.subject} is at one stress, so the data barely bound the "
                "slope: the prior decides much of it, and of life at any other stress."
            )
        elif coefficients(model) > len(opened):
            seen = step_of(model.plan, time[own]) + 1
            if empty := sorted(set(range(2, model.plan.steps + 1)) - set(seen)):
                yield (
                    f"There is no failure{life.subject} in step {', '.join(map(str, empty))}, so "
                    "the prior decides much of the acceleration there."
                )
    if curves.squared(model):
        surface, peak = peak_of(model, test, posterior=False)
        yield from curves.cautions(model, values_at(surface, peak.x), Use.of(model))
    if clock.lots and linked.any() and not clock.pieces:
        lot = clock.lots.codes(test.exposure)
        if len(np.unique(np.c_[lot, x], axis=0)) == len(clock.lots.levels):
            yield (
                f"Each {clock.lots.name} saw one stress only, so the {len(clock.lots.levels)} lots "
                "are the replicates for the slope, not the units. The bound is as wide as that "
                "makes it; more lots would narrow it, and more units in each hardly at all."
            )
    if x.shape[1] == 1 and not clock.pieces and clock.speed.ordered.any():
        x = x[np.lexsort((x[:, 0], time)), 0]
        # Steps go up from the use stress; a test below it is of a stress that harms as it falls.
        if np.ptp(x) > 0 and (np.diff(x) >= 0).all() and x[0] >= 0:
            yield (
                "Each row is taken to have run at one constant stress, yet stress rises with time "
                "on test. If it was raised in steps, give `change_times` and `stresses`."
            )
