"""When the general models have a posterior; docs/models/general.md gives the reasons."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zoo.lifedata.data import LifeData, data_candidates
from zoo.lifedata.plan import step_of
from zoo.models.model import LifeModel


@dataclass(frozen=True)
class Evidence:
    """What the data say of one life: the whole unit's, or one component's."""

    subject: str
    own: np.ndarray
    """The rows whose failures are known to come from it."""
    alive: np.ndarray
    """Until when each row's units are known to have run."""

    @classmethod
    def each(cls, model: LifeModel, data: LifeData) -> Iterator["Evidence"]:
        alive = np.where(np.isnan(data.after), data.time, data.after)
        if not model.components:
            yield cls("", data.failed, alive)
            return
        candidates = _candidates(model, data)
        for name, column in zip(model.components, candidates.T, strict=True):
            yield cls(f" known to come from {name}", column & (candidates.sum(1) == 1), alive)


def _candidates(model: LifeModel, data: LifeData) -> np.ndarray:
    return data_candidates(data, model.components) & data.failed[:, None]


def levels(model: LifeModel, data: LifeData, time: np.ndarray) -> np.ndarray:
    """The link's covariate in force at each row's time."""
    if model.plan.change_times:
        return model.clock.design()[step_of(model.plan, time), 0]
    return model.clock.points(data.time, data.stress)["design"][:, 0]


def reasons(model: LifeModel, data: LifeData) -> Iterator[str]:
    """Why the posterior is improper, the plainest reason first."""
    if not data.failures:
        yield "No unit failed, so nothing bounds life from above."
    if model.components:
        yield from _unidentified_components(model, data)
    for life in Evidence.each(model, data):
        if not life.own.any():
            yield (
                f"No failure is{life.subject}, so that component's life may be endless. For two "
                'exponential causes, `model="masked_exponential"` can still give bounds.'
            )
        if not life.alive.any():
            yield "Every unit failed by its first inspection, so nothing bounds life from below."
        if model.clock.link:
            yield from _unbounded_slope(model, data, life)
        elif model.clock.effects:
            yield from _unbounded_factors(model, data, life)
        if model.family.has_shape:
            yield from _unbounded_shape(model, data, life)


def _unidentified_components(model: LifeModel, data: LifeData) -> Iterator[str]:
    patterns: dict[bytes, str] = {}
    for name, column in zip(model.components, _candidates(model, data).T, strict=True):
        if not column.any():
            yield (
                f"Component {name} is never a candidate, so its life may be endless. Leave it out "
                "of `components`."
            )
        elif (twin := patterns.setdefault(column.tobytes(), name)) != name:
            yield (
                f"Components {twin} and {name} are only ever masked together, so the data cannot "
                "tell them apart. Give the two one label."
            )


def _unbounded_slope(model: LifeModel, data: LifeData, life: Evidence) -> Iterator[str]:
    failing, running = levels(model, data, data.time), levels(model, data, life.alive)
    tested = failing
    if model.plan.change_times:
        by_step = model.clock.design()[:, 0]
        tested = by_step[: step_of(model.plan, data.time.max()) + 1]
        running = by_step[: step_of(model.plan, life.alive.max()) + 1]
        # A failure between inspections may have come at the highest stress since the last one.
        for row in np.flatnonzero(life.own & ~np.isnan(data.after)):
            first, last = step_of(
                model.plan, np.array([np.nextafter(life.alive[row], np.inf), data.time[row]])
            )
            failing[row] = by_step[first : last + 1].max()
    else:
        running = running[life.alive > 0]
    if np.ptp(tested) == 0:
        yield (
            "Units were tested at one stress level only, so the data say nothing of the slope. "
            "Leave out `link` and `use_stress` to get life at that level."
        )
    elif failing[life.own].min() >= running.max():
        yield (
            f"There is no failure{life.subject} below the highest stress that units withstood, so "
            "nothing bounds the slope, or life at the use stress, from above. Test for longer at "
            "a lower stress, or give a proper `prior` of your own."
        )


def _unbounded_factors(model: LifeModel, data: LifeData, life: Evidence) -> Iterator[str]:
    first, last = model.plan.change_times[0], model.plan.change_times[-1]
    if life.alive.max() <= last:
        yield (
            f"No unit is known to have run after the change at {last:g}, so nothing bounds its "
            "acceleration. Leave that change out of `change_times`."
        )
    if data.time[life.own].min() > first:
        yield (
            f"There is no failure{life.subject} in the first step, so nothing bounds the "
            "acceleration, or life in that step, from above. Give `stresses` and a `link`, or for "
            'exponential life use `model="multi_step_exponential"`.'
        )


def timed_failures(data: LifeData, life: Evidence) -> int:
    """Failures whose time is bounded on both sides."""
    return int(data.count[life.own & (life.alive > 0)].sum())


def _unbounded_shape(model: LifeModel, data: LifeData, life: Evidence) -> Iterator[str]:
    way_out = 'Use `lifetime="exponential"`, or give a proper `prior` of your own.'
    needed, found = model.clock.effects + 2, timed_failures(data, life)
    if found < needed:
        fewer = " A `link` needs fewer." if model.clock.effects > 1 else ""
        yield (
            f"There are too few distinct failures for the shape: it needs {needed}{life.subject}, "
            f"not counting any before the first inspection, and there are {found}.{fewer} {way_out}"
        )
    elif _one_life_fits(model, data, life):
        yield (
            f"There are too few distinct failures{life.subject} for the shape: one fixed life at "
            f"each stress would explain them all, so nothing bounds it. {way_out}"
        )


def _one_life_fits(model: LifeModel, data: LifeData, life: Evidence) -> bool:
    """Whether a life with no scatter agrees with every row."""
    if model.plan.change_times or not model.clock.link:
        return bool(data.time[life.own].min() >= life.alive.max())
    x, level = np.unique(levels(model, data, data.time), return_inverse=True)
    earliest, latest = np.full(len(x), np.inf), np.full(len(x), -np.inf)
    np.minimum.at(earliest, level[life.own], np.log(data.time[life.own]))
    np.maximum.at(latest, level[life.alive > 0], np.log(life.alive[life.alive > 0]))
    if (latest > earliest).any():
        return False
    from scipy.optimize import linprog

    # Is there a line, log life = intercept - slope * x, between the two at every level?
    line = np.column_stack([np.ones(len(x)), (x.mean() - x) / np.ptp(x)])
    limits = np.concatenate([earliest, -latest])
    known = np.isfinite(limits)
    sides = np.vstack([line, -line])[known]
    return bool(linprog([0, 0], sides, limits[known], bounds=[(None, None), (0, None)]).success)


def cautions(model: LifeModel, data: LifeData) -> Iterator[str]:
    """Where the posterior exists but the data barely bound it."""
    for life in Evidence.each(model, data):
        found = timed_failures(data, life)
        if model.family.has_shape and 0 < found < model.clock.effects + 4:
            yield (
                f"Only {found} failures{life.subject} tell of the shape, so the prior decides much "
                "of it."
            )
        if model.clock.link and found and np.ptp(levels(model, data, data.time)[life.own]) == 0:
            yield (
                f"Every failure{life.subject} is at one stress, so the data barely bound the "
                "slope: the prior decides much of it, and of life at any other stress."
            )
        elif not model.clock.link and model.clock.effects:
            seen = step_of(model.plan, data.time[life.own]) + 1
            if empty := sorted(set(range(2, model.plan.steps + 1)) - set(seen)):
                yield (
                    f"There is no failure{life.subject} in step {', '.join(map(str, empty))}, so "
                    "the prior decides much of the acceleration there."
                )
    if model.clock.link and not model.plan.change_times:
        level = (
            levels(model, data, data.time)[np.lexsort((data.stress, data.time))]
            if data.stress is not None
            else np.zeros(1)
        )
        if np.ptp(level) > 0 and (np.diff(level) >= 0).all():
            yield (
                "Each row is taken to have run at one constant stress, yet stress rises with time "
                "on test. If it was raised in steps, give `change_times` and `stresses`."
            )
