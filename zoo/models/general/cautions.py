"""Where the general models have a posterior, but the data barely bound it."""

from collections.abc import Iterator

import numpy as np

from zoo.core.maximum import highest_peak
from zoo.core.model import LifeModel
from zoo.core.surface import Surface
from zoo.lifedata.batch import Batch
from zoo.lifedata.plan import step_of
from zoo.models.general.propriety import Evidence, levels, power_needed

FAR_BELOW = 10.0
"""A plateau this far below the maximum, in log-likelihood, holds no weight that matters."""
LEVEL = 0.02


def plateau_depth(model: LifeModel, test: Batch) -> float:
    """How far the likelihood falls as lives spread much wider; infinite if it never levels off."""
    if power_needed(model, test)[0] < 0:
        return np.inf
    surface = Surface.of(model, test, posterior=False)
    peak = highest_peak(surface).x[None, None]
    lives, depth = surface.lives(peak)[0], []
    for at in range(lives.log_shape.shape[-1]):
        # The first spread that floats can follow; the effects keep what they do to the hazard.
        for fall in (3.0, 2.0, 1.0):
            log_shape = lives.log_shape[0] - model.family.shape_sign * fall * (
                np.arange(lives.log_shape.shape[-1]) == at
            )
            held = Surface.of(model.varied(known_shape=np.exp(log_shape)), test, posterior=False)
            same = Surface.of(
                model.varied(known_shape=np.exp(lives.log_shape[0])), test, posterior=False
            )
            found = held.peaks(same.coordinates(lives))
            if np.isfinite(found.value[0]):
                depth.append(surface(peak).item() - held(found.x[None]).item())
                break
    return max(min(depth, default=0.0), 0.0)


def cautions(model: LifeModel, test: Batch) -> Iterator[str]:
    clock, time = model.clock, test.time[0]
    if (depth := plateau_depth(model, test)) < FAR_BELOW:
        yield (
            f"The likelihood levels off only {depth:.1f} below its maximum as lives spread wider, "
            "so the data do not settle the shape and the prior decides much of the answer. If you "
            "know the `shape`, give it."
        )
    for life in Evidence.each(model, test):
        found, own = int(test.failures(life.own)[0]), life.own[0]
        if model.free_shape and 0 < found < clock.effects + 4:
            yield (
                f"Only {found} failures{life.subject} tell of the shape, so the prior decides much "
                "of it."
            )
        if clock.links and found and not np.ptp(levels(model, test, time)[own], axis=0).all():
            yield (
                f"Every failure{life.subject} is at one stress, so the data barely bound the "
                "slope: the prior decides much of it, and of life at any other stress."
            )
        elif not clock.links and clock.effects:
            seen = step_of(model.plan, time[own]) + 1
            if empty := sorted(set(range(2, model.plan.steps + 1)) - set(seen)):
                yield (
                    f"There is no failure{life.subject} in step {', '.join(map(str, empty))}, so "
                    "the prior decides much of the acceleration there."
                )
    if clock.effects == 1 and clock.links and not clock.pieces and model.ordered:
        x = levels(model, test, time)[:, 0]
        x = x[np.lexsort((x, time))]
        # Steps go up from the use stress; a test below it is of a stress that harms as it falls.
        if np.ptp(x) > 0 and (np.diff(x) >= 0).all() and x[0] >= 0:
            yield (
                "Each row is taken to have run at one constant stress, yet stress rises with time "
                "on test. If it was raised in steps, give `change_times` and `stresses`."
            )
