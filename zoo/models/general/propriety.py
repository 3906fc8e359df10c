"""When the general models have a posterior; docs/models/general.md gives the reasons."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from zoo.core.model import LifeModel, Rule
from zoo.lifedata.batch import Batch
from zoo.lifedata.plan import step_of


@dataclass(frozen=True)
class Evidence:
    """What each test says of one life: the whole unit's, or one component's."""

    subject: str
    own: np.ndarray
    """The rows whose failures are known to come from it."""
    alive: np.ndarray
    """Until when each row's units are known to have withstood it."""

    @classmethod
    def each(cls, model: LifeModel, tests: Batch) -> Iterator["Evidence"]:
        failed = tests.failed & (tests.count > 0)
        # In a limited population a survivor may be one of those that cannot fail.
        alive = tests.alive * (failed if model.limited else tests.count > 0)
        if tests.candidates is None:
            yield cls("", failed, alive)
            return
        lone = failed & (tests.candidates.sum(-1) == 1)
        for at, name in enumerate(model.components):
            yield cls(f" known to come from {name}", lone & tests.candidates[..., at], alive)


def levels(model: LifeModel, tests: Batch, time: np.ndarray, side: str = "left") -> np.ndarray:
    """The links' covariates in force at each row's time, along a last axis."""
    return model.clock.design(model.clock.stress_at(time, tests.exposure, side))


def _least(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    return np.where(among, values, np.inf).min(1)


def _most(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    return np.where(among, values, -np.inf).max(1)


def rules(model: LifeModel, tests: Batch) -> Iterator[Rule]:
    """Why the posterior is improper, the plainest reason first."""
    yield tests.failures() == 0, "No unit failed, so nothing bounds life from above."
    if tests.candidates is not None:
        yield from _unidentified_components(model, tests.candidates & tests.failed[..., None])
    entry = 0 if tests.exposure.entry is None else tests.exposure.entry
    for life in Evidence.each(model, tests):
        yield (
            ~life.own.any(1),
            f"No failure is{life.subject}, so that component's life may be endless.",
        )
        yield (
            ~(life.alive > entry).any(1),
            "Every unit failed by its first inspection, so nothing bounds life from below.",
        )
        if model.clock.links:
            yield from _unbounded_slopes(model, tests, life)
        elif model.clock.effects:
            yield from _unbounded_factors(model, tests, life)
        if model.free_shape:
            yield from _unbounded_shape(model, tests, life)


def _unidentified_components(model: LifeModel, named: np.ndarray) -> Iterator[Rule]:
    for at, name in enumerate(model.components):
        yield (
            ~named[..., at].any(1),
            f"Component {name} is never a candidate, so its life may be endless. Leave it out "
            "of `components`.",
        )
        for before, twin in enumerate(model.components[:at]):
            yield (
                (named[..., at] == named[..., before]).all(1),
                f"Components {twin} and {name} are only ever masked together, so the data cannot "
                "tell them apart. Give the two one label.",
            )


def _met(model: LifeModel, tests: Batch, until: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Covariates, tests by conditions by stresses, and which were met by the rows' times."""
    x, met = levels(model, tests, until), until > 0
    if (pieces := model.clock.pieces) is None:
        return x, met
    reached = np.zeros((len(pieces.start), len(tests)))
    profile = (
        np.zeros(until.shape[1], int) if tests.exposure.profile is None else tests.exposure.profile
    )
    np.maximum.at(reached, profile, until.T)
    begun = pieces.start < reached.T[..., None]
    ended = begun & (pieces.start + pieces.length <= reached.T[..., None])
    ends = model.clock.design(np.concatenate([pieces.first, pieces.last]).reshape(-1, x.shape[-1]))
    x = np.concatenate([x, np.broadcast_to(ends, (len(tests), *ends.shape))], 1)
    return x, np.hstack([met, begun.reshape(len(tests), -1), ended.reshape(len(tests), -1)])


def _worst_between(model: LifeModel, tests: Batch, sign: int) -> np.ndarray:
    """A failure between inspections may have come at the worst stress since the last one."""
    x = sign * levels(model, tests, tests.time)[..., 0]
    if (pieces := model.clock.pieces) is None or tests.after is None:
        return x
    ends = sign * model.clock.design(np.stack([pieces.first, pieces.last])).reshape(2, -1)
    first = pieces.find(tests.alive, tests.exposure.profile, "right")
    last = pieces.find(tests.time, tests.exposure.profile)
    for step in range(int((last - first).max(initial=0))):
        passed = np.minimum(first + step, last - 1)
        x = np.where(
            last > first, np.maximum(x, np.maximum(ends[1, passed], ends[0, passed + 1])), x
        )
    return x


def _unbounded_slopes(model: LifeModel, tests: Batch, life: Evidence) -> Iterator[Rule]:
    assert model.clock.links is not None
    names = model.clock.links.names
    x, met = _met(model, tests, tests.time)
    for at in range(x.shape[-1]):
        which = f" of {names[at]}" if len(names) > 1 else ""
        yield (
            _most(x[..., at], met) == _least(x[..., at], met),
            f"Units were tested at one stress level{which} only, so the data say nothing of the "
            "slope." + " Leave that stress out of `link` and `use_stress`." * bool(which),
        )
    if x.shape[-1] > 1:
        yield from _confounded(names, x, met)
    running, met = _met(model, tests, life.alive)
    if x.shape[-1] > 1:
        yield (
            _separable(model, levels(model, tests, tests.time), life, running, met),
            f"The failures{life.subject} all lie along one edge of the conditions that units "
            "withstood, so nothing bounds the slopes, or life at the use stress.",
        )
        return
    for sign, side, edge in ((1, "below", "highest"), (-1, "above", "lowest"))[: 2 - model.ordered]:
        yield (
            _least(_worst_between(model, tests, sign), life.own)
            >= _most(sign * running[..., 0], met),
            f"There is no failure{life.subject} {side} the {edge} stress that units withstood, so "
            "nothing bounds the slope, or life at the use stress, from above.",
        )


def _rank(x: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The number of directions in which the marked conditions of each test differ."""
    weight = among[..., None] / among.sum(1).clip(1)[:, None, None]
    centred = (x - (weight * x).sum(1, keepdims=True)) * among[..., None]
    centred = centred / np.ptp(x, axis=1, keepdims=True).clip(1e-300)
    return (np.linalg.eigvalsh(centred.swapaxes(1, 2) @ centred) > 1e-14).sum(-1)


def _confounded(names: tuple[str, ...], x: np.ndarray, met: np.ndarray) -> Iterator[Rule]:
    together = "only ever moved together, so the data cannot tell their effects apart."
    # Conditions that were not met stand in as copies of one that was.
    filled = np.where(met[..., None], x, x[np.arange(len(x)), met.argmax(1), None])
    for first, second in combinations(range(len(names)), 2):
        order = filled[..., first].argsort(1)
        one, other = (
            np.sign(np.diff(np.take_along_axis(filled[..., at], order, 1)))
            for at in (first, second)
        )
        yield (
            (one == other).all(1) | (one == -other).all(1),
            f"The stresses {names[first]} and {names[second]} {together} Give the data just one of "
            "the two, as a stand-in for both along the line that was tested.",
        )
    yield _rank(x, met) < len(names), f"The stresses {', '.join(names)} {together}"


def _separable(
    model: LifeModel, x: np.ndarray, life: Evidence, running: np.ndarray, met: np.ndarray
) -> np.ndarray:
    """Whether along some direction no unit withstood more than any failure met."""
    size, found = x.shape[-1], np.zeros(len(x), bool)
    for test in np.flatnonzero(_rank(x, life.own & (life.alive > 0)) < size):
        from scipy.optimize import linprog

        failing, withstood = (
            np.unique(a[test][b[test]], axis=0) for a, b in ((x, life.own), (running, met))
        )
        span = np.ptp(np.vstack([failing, withstood, x[test]]), axis=0).clip(1e-300)
        sides = np.vstack(
            [
                np.c_[-failing / span, np.ones(len(failing))],
                np.c_[withstood / span, -np.ones(len(withstood))],
            ]
        )
        bounds = [(-1 + model.ordered, 1)] * size + [(None, None)]
        result = linprog(sides.sum(0), sides, np.zeros(len(sides)), bounds=bounds)
        found[test] = not result.success or result.fun < -1e-7
    return found


def _unbounded_factors(model: LifeModel, tests: Batch, life: Evidence) -> Iterator[Rule]:
    first, last = model.plan.change_times[0], model.plan.change_times[-1]
    yield (
        life.alive.max(1) <= last,
        f"No unit is known to have run after the change at {last:g}, so nothing bounds its "
        "acceleration. Leave that change out of `change_times`.",
    )
    # Jeffreys' prior falls away with the chance of a failure in a step.
    if model.prior == "jeffreys" and model.family.memoryless:
        return
    yield (
        _least(tests.time, life.own) > first,
        f"There is no failure{life.subject} in the first step, so nothing bounds the "
        "acceleration, or life in that step, from above.",
    )
    for step in range(1, 0 if model.ordered else model.plan.steps):
        yield (
            ~(life.own & (step_of(model.plan, tests.time) == step)).any(1),
            f"There is no failure{life.subject} in step {step + 1}, so with no order nothing "
            "bounds its acceleration from below.",
        )


def timed_failures(model: LifeModel, tests: Batch, life: Evidence) -> np.ndarray:
    """The failures that each take a factor of the steepness from the likelihood as that falls."""
    timed = life.own & (life.alive > 0)
    if (pieces := model.clock.pieces) and model.clock.has_ramps:
        timed &= ~pieces.is_ramp[pieces.find(tests.time, tests.exposure.profile)]
    return (tests.count * timed).sum(1) * ~all_late(tests, life)


def all_late(tests: Batch, life: Evidence) -> np.ndarray:
    """Whether no unit was seen to run from new."""
    if tests.exposure.entry is None:
        return np.zeros(len(tests), bool)
    return ~((tests.exposure.entry == 0) & (life.alive > 0)).any(1)


def power_needed(model: LifeModel, tests: Batch) -> np.ndarray:
    """The prior needs a power of the steepness above this; negative if a flat one will do."""
    needed, directions = np.full(len(tests), -1), model.clock.effects + 1
    for life in Evidence.each(model, tests) if model.free_shape else ():
        # Among late entrants a lognormal's location runs off as the square of its spread.
        doubled = all_late(tests, life) & (model.family.shape_sign < 0)
        needed = np.maximum(needed, directions * (1 + doubled) - timed_failures(model, tests, life))
    return needed


def _unbounded_shape(model: LifeModel, tests: Batch, life: Evidence) -> Iterator[Rule]:
    needed = model.clock.effects + 2
    fewer = " A `link` needs fewer." if model.clock.effects > 1 and not model.clock.links else ""
    yield (
        (few := tests.failures(life.own) < needed),
        "There are too few distinct failures for the shape: it needs "
        f"{needed}{life.subject}.{fewer}",
    )
    yield (
        _one_life_fits(model, tests, life, ~few),
        f"There are too few distinct failures{life.subject} for the shape: one fixed life at "
        "each stress would explain them all, so nothing bounds it.",
    )
    if model.prior != "calibrated" and not model.clock.has_ramps:
        yield (
            timed_failures(model, tests, life) < needed,
            f"Too few failures{life.subject} are timed from new, so the likelihood levels off as "
            "lives spread wider, and this prior does not fall away there.",
        )


def _one_life_fits(model: LifeModel, tests: Batch, life: Evidence, asked: np.ndarray) -> np.ndarray:
    """Whether a life with no scatter agrees with every row."""
    rows = tests.time.shape[1]
    group = tests.exposure.groups(rows) if model.clock.links else np.zeros(rows, int)
    earliest, latest = np.full((2, group.max() + 1, len(tests)), [[[np.inf]], [[0.0]]])
    np.minimum.at(earliest, group, np.where(life.own, tests.time, np.inf).T)
    np.maximum.at(latest, group, life.alive.T)
    fits = asked & (latest <= earliest).all(0)
    if not group.max():
        return fits
    if model.clock.pieces:
        return fits & (np.isfinite(earliest).sum(0) <= model.clock.effects + 1)
    for test in np.flatnonzero(fits):
        from scipy.optimize import linprog

        # Is there a plane, log life = intercept - slopes @ x, between the two at every level?
        x = levels(model, tests, tests.time[test])[np.unique(group, return_index=True)[1]]
        plane = np.c_[np.ones(len(x)), (x.mean(0) - x) / np.ptp(x, axis=0).clip(1e-300)]
        with np.errstate(divide="ignore"):
            limits = np.concatenate([np.log(earliest[:, test]), -np.log(latest[:, test])])
        known = np.isfinite(limits)
        bounds = [(None, None)] + [(0 if model.ordered else None, None)] * x.shape[1]
        sides = np.vstack([plane, -plane])[known]
        fits[test] = linprog(np.zeros(len(bounds)), sides, limits[known], bounds=bounds).success
    return fits
