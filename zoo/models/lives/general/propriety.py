"""When the general models have a posterior; docs/models/general.md gives the reasons."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from zoo.engine.backend import NUMPY
from zoo.engine.model import Rule
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression import known
from zoo.models.common.regression.roles import Role
from zoo.models.common.regression.terms import Levels, Linked, Predictor, Steps
from zoo.models.lives.flaws import Flaw
from zoo.models.lives.model import LifeModel
from zoo.observations.batch import SAME_CHECK, Batch, by_group
from zoo.observations.plan import step_of


@dataclass(frozen=True)
class FailureCounts:
    """What each test says of one life: the whole unit's, or one component's."""

    subject: str
    own: np.ndarray
    """The rows whose failures are known to come from it."""
    alive: np.ndarray
    """Until when each row's units are known to have withstood it."""

    @classmethod
    def each(cls, model: LifeModel, tests: Batch) -> Iterator["FailureCounts"]:
        failed = tests.failed & (tests.count > 0)
        # In a limited population a survivor may be one of those that cannot fail.
        alive = tests.alive * (failed if model.lifetime.immune else tests.count > 0)
        if tests.candidates is None:
            yield cls("", failed, alive)
            return
        lone = failed & (tests.candidates.sum(-1) == 1)
        for at, name in enumerate(model.components):
            yield cls(f" known to come from {name}", lone & tests.candidates[..., at], alive)


def unbounded(model: LifeModel, parameter: Parameter | None) -> np.ndarray:
    """Which of a parameter's elements have neither a value nor a range from the user."""
    return np.zeros(1, bool) if parameter is None else known.unknown(model.beliefs, parameter)


def open_shape(model: LifeModel) -> bool:
    """Whether only the data can bound a shape."""
    return bool(unbounded(model, model.parameters.with_role(Role.SHAPE)).any())


def open_columns(model: AgeingModel, predictor: Predictor, *, steps: bool = False) -> np.ndarray:
    """The indices of the columns whose coefficients only the data can bound."""
    found = known.unknown_columns(model.beliefs, predictor)
    return np.flatnonzero(
        found & np.array([steps or not isinstance(t, Steps) for t, _ in predictor.by_column], bool)
    )


def _columns(model: AgeingModel, conditions: np.ndarray) -> np.ndarray:
    return model.clock.speed.design(conditions)[..., open_columns(model, model.clock.speed)]


def levels(model: AgeingModel, tests: Batch, time: np.ndarray, side: str = "left") -> np.ndarray:
    """The open columns in force at each row's time, along a last axis."""
    return _columns(model, model.clock.conditions_at(time, tests.exposure, side))


def coefficients(model: AgeingModel) -> int:
    """How many of the speed's are open, for each component."""
    return len(open_columns(model, model.clock.speed, steps=True))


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
    for life in FailureCounts.each(model, tests):
        yield (
            ~life.own.any(1),
            f"No failure is{life.subject}, so that component's life may be endless.",
        )
        yield (
            ~(life.alive > entry).any(1),
            "Every unit failed by its first inspection, so nothing bounds life from below.",
        )
        yield from _levels_without_failure(model, tests, life)
        if len(open_columns(model, model.clock.speed)):
            yield from _unbounded_slopes(model, tests, life)
        if coefficients(model) > len(open_columns(model, model.clock.speed)):
            yield from _unbounded_factors(model, tests, life)
        if model.latent and unbounded(model, model.parameters.with_role(Role.BETWEEN_GROUPS)).any():
            yield from _too_few_lots(model, tests, life)
        if model.lifetime.unbounded:
            yield from _too_few_for_a_bend(model, tests, life)
        if open_shape(model):
            yield from _unbounded_shape(model, tests, life)
        elif not model.family.has_shape and (needed := model.family.fewest_failures) > 1:
            yield (
                tests.failures(life.own) < needed,
                f"This life needs {needed} failures{life.subject}.",
            )
        if len(open_columns(model, model.clock.shape)):
            yield from _unbounded_shape_terms(model, tests, life)


def _levels_without_failure(model: LifeModel, tests: Batch, life: FailureCounts) -> Iterator[Rule]:
    speed = model.clock.speed
    terms = [speed.by_column[at][0] for at in open_columns(model, speed)]
    for at, factor in enumerate(model.clock.factors, model.clock.stress_count):
        own = [term for term in terms if isinstance(term, Levels) and term.reads == (at,)]
        codes = factor.codes(tests.exposure)
        for code, level in enumerate(factor.levels if len(own) == len(factor.levels) - 1 else ()):
            yield (
                ~(life.own & (codes == code)).any(1),
                f"There is no failure{life.subject} with {factor.name} {level}, so nothing bounds "
                "life at that level.",
            )


def _too_few_lots(model: LifeModel, tests: Batch, life: FailureCounts) -> Iterator[Rule]:
    lots = model.clock.lots
    assert lots is not None
    codes, x = lots.codes(tests.exposure), levels(model, tests, tests.time[0])
    first = np.zeros(len(lots.levels), int)
    first[codes] = np.arange(len(codes))
    between = 0 if model.clock.pieces else int((x == x[first[codes]]).all(0).sum())
    failing = np.zeros((len(lots.levels), len(tests)), bool)
    np.logical_or.at(failing, codes, life.own.T)
    with_failures = failing.sum(0)
    yield (
        with_failures < between + 3,
        Flaw(
            f"Failures come from too few lots of {lots.name} to tell how much lots differ: this "
            f"formula needs {between + 3} with failures."
        ),
    )
    yield (
        open_shape(model) & (tests.failures() <= with_failures + coefficients(model) - between),
        Flaw(
            f"There is hardly more than one failure for each {lots.name}, so the scatter between "
            "lots cannot be told from that within them."
        ),
    )


def distinct_failures(tests: Batch, among: np.ndarray) -> np.ndarray:
    """How many different times of failure each test has on some rows."""
    times = np.sort(np.where(among, tests.time, 0), 1)
    return (np.diff(times, prepend=0) > 0).sum(1)


def _too_few_for_a_bend(model: LifeModel, tests: Batch, life: FailureCounts) -> Iterator[Rule]:
    needed = sum(int(unbounded(model, p).sum()) for p in model.parameters.estimated) + 1
    kind = "a threshold" if model.parameters.with_role(Role.THRESHOLD) else "a mixture"
    yield (
        distinct_failures(tests, life.own) < needed,
        f"There are too few distinct failures for {kind}: it needs {needed}.",
    )
    if model.parameters.with_role(Role.WEAK) and open_shape(model):
        # One population could fail all at the first failure, and the other after all were seen.
        first = np.where(life.own, tests.time, np.inf).min(1, keepdims=True)
        last = np.where(tests.count > 0, life.alive, 0).max(1, keepdims=True)
        between = life.own & (life.alive >= first) & (tests.time > first) & (tests.time < last)
        yield (
            ~between.any(1),
            Flaw(
                "The failures are timed too loosely for a mixture: two fixed lives would explain "
                "them all, so nothing bounds the shapes."
            ),
        )


def _unbounded_shape_terms(model: LifeModel, tests: Batch, life: FailureCounts) -> Iterator[Rule]:
    clock, opened = model.clock, open_columns(model, model.clock.shape)
    x = clock.shape.design(clock.conditions_at(tests.time, tests.exposure))[..., opened]
    kinds = np.unique(x[0], axis=0, return_inverse=True)[1].ravel()
    few = np.zeros(len(tests), bool)
    if kinds.max() == len(opened):
        # Each group then has a shape to itself.
        few = np.any(
            [
                distinct_failures(tests, life.own & (kinds == kind)) < 2
                for kind in range(len(opened) + 1)
            ],
            0,
        )
    names = ", ".join(clock.shape.by_column[at][1] for at in opened[:6])
    yield (
        few | (_rank(x, life.own) < len(opened)),
        f"The failures{life.subject} cannot tell how the shape changes with {names}: that takes "
        "two distinct failures at each of enough levels.",
    )


def _unidentified_components(model: LifeModel, named: np.ndarray) -> Iterator[Rule]:
    for at, name in enumerate(model.components):
        yield (
            ~named[..., at].any(1),
            Flaw(
                f"Component {name} is never a candidate, so its life may be endless. Leave it out "
                "of `components`."
            ),
        )
        for before, twin in enumerate(model.components[:at]):
            yield (
                (named[..., at] == named[..., before]).all(1),
                Flaw(
                    f"Components {twin} and {name} are only ever masked together, so the data "
                    "cannot tell them apart. Give the two one label."
                ),
            )


def _met(model: AgeingModel, tests: Batch, until: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Covariates, tests by conditions by stresses, and which were met by the rows' times."""
    x, met = levels(model, tests, until), until > 0
    if (pieces := model.clock.pieces) is None:
        return x, met
    reached = np.zeros((len(pieces.start), len(tests)))
    np.maximum.at(
        reached, np.broadcast_to(model.clock.history(tests.exposure), until.shape[1]), until.T
    )
    begun = pieces.start < reached.T[..., None]
    ended = begun & (pieces.start + pieces.length <= reached.T[..., None])
    ends = _columns(model, np.concatenate([pieces.first, pieces.last])).reshape(-1, x.shape[-1])
    x = np.concatenate([x, np.broadcast_to(ends, (len(tests), *ends.shape))], 1)
    return x, np.hstack([met, begun.reshape(len(tests), -1), ended.reshape(len(tests), -1)])


def _worst_between(model: LifeModel, tests: Batch, sign: int) -> np.ndarray:
    """A failure between inspections may have come at the worst stress since the last one."""
    x = sign * levels(model, tests, tests.time)[..., 0]
    if (pieces := model.clock.pieces) is None or tests.after is None:
        return x
    ends = sign * _columns(model, np.stack([pieces.first, pieces.last])).reshape(2, -1)
    first = pieces.find(tests.alive, model.clock.history(tests.exposure), "right")
    last = pieces.find(tests.time, model.clock.history(tests.exposure))
    for step in range(int((last - first).max(initial=0))):
        passed = np.minimum(first + step, last - 1)
        x = np.where(
            last > first, np.maximum(x, np.maximum(ends[1, passed], ends[0, passed + 1])), x
        )
    return x


def _unbounded_slopes(model: LifeModel, tests: Batch, life: FailureCounts) -> Iterator[Rule]:
    speed, opened = model.clock.speed, open_columns(model, model.clock.speed)
    x, met = _met(model, tests, tests.time)
    for at, (term, label) in enumerate(speed.by_column[column] for column in opened):
        if isinstance(term, Linked):
            which = f" of {label}" if len(opened) > 1 else ""
            yield (
                _most(x[..., at], met) == _least(x[..., at], met),
                Flaw(
                    f"Units were tested at one stress level{which} only, so the data say nothing "
                    "of the slope."
                ),
            )
    if len(opened) > 1 or not isinstance(term, Linked):
        names = [speed.by_column[column][1] for column in opened]
        yield _rank(x, met) < len(names), Flaw(_confounded(names, x[0][met[0]]))
        yield (
            _separable(
                speed.ordered[opened],
                levels(model, tests, tests.time),
                life,
                *_met(model, tests, life.alive),
            ),
            f"The failures{life.subject} all lie along one edge of the conditions that units "
            "withstood, so nothing bounds the slopes, or life at the use stress.",
        )
        return
    running, met = _met(model, tests, life.alive)
    for sign, side, edge in ((1, "below", "highest"), (-1, "above", "lowest"))[: 2 - term.ordered]:
        reason = (
            f"There is no failure{life.subject} {side} the {edge} stress that units withstood, so "
            "nothing bounds the slope, or life at the use stress, from above."
        )
        yield (
            _least(_worst_between(model, tests, sign), life.own)
            >= _most(sign * running[..., 0], met),
            reason + _immune(model),
        )


def _immune(model: LifeModel) -> str:
    if not model.lifetime.immune:
        return ""
    return " Survivors do not count, since in a `limited` population they may be immune."


def _rank(x: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The number of directions in which the marked conditions of each test differ."""
    weight = among[..., None] / among.sum(1).clip(1)[:, None, None]
    centred = (x - (weight * x).sum(1, keepdims=True)) * among[..., None]
    centred = centred / np.ptp(x, axis=1, keepdims=True).clip(1e-300)
    return (np.linalg.eigvalsh(centred.swapaxes(1, 2) @ centred) > 1e-14).sum(-1)


def directions(model: AgeingModel, test: Batch) -> int:
    """In how many directions one test's conditions move the open columns of the speed."""
    if not len(open_columns(model, model.clock.speed)):
        return 0
    return int(_rank(*_met(model, test, test.time))[0])


def _confounded(names: list[str], x: np.ndarray) -> str:
    """Names the columns that make up a direction in which a test's conditions never moved."""
    centred = (x - x.mean(0)) / np.ptp(x, axis=0).clip(1e-300)
    level = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    involved = " and ".join(
        name for name, weight in zip(names, level, strict=True) if abs(weight) > 1e-6
    )
    return (
        f"The test cannot tell the terms {involved} apart: over the conditions tested they only "
        "ever moved together, or not at all."
    )


def _separable(
    ordered: np.ndarray, x: np.ndarray, life: FailureCounts, running: np.ndarray, met: np.ndarray
) -> np.ndarray:
    """Whether along some direction no unit withstood more than any failure met."""
    size, found = x.shape[-1], np.zeros(len(x), bool)
    for test in np.flatnonzero(_rank(x, life.own & (life.alive > 0)) < size):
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
        found[test] = _has_gap(tuple(map(tuple, sides)), tuple(ordered))
    return found


@lru_cache(maxsize=1024)
def _has_gap(rows: tuple[tuple[float, ...], ...], ordered: tuple[bool, ...]) -> bool:
    """Simulated tests have few patterns of failing levels, so each is solved once."""
    from scipy.optimize import linprog

    sides = np.array(rows)
    bounds = [(0 if rising else -1, 1) for rising in ordered] + [(None, None)]
    result = linprog(sides.sum(0), sides, np.zeros(len(sides)), bounds=bounds)
    return not result.success or result.fun < -1e-7


def _unbounded_factors(model: LifeModel, tests: Batch, life: FailureCounts) -> Iterator[Rule]:
    first, last = model.plan.change_times[0], model.plan.change_times[-1]
    yield (
        (life.alive.max(1) <= last) & (tests.alive.max(1) > last),
        f"No unit is known to have failed after the change at {last:g}, so nothing bounds its "
        f"acceleration.{_immune(model)}",
    )
    yield (
        life.alive.max(1) <= last,
        Flaw(
            f"No unit is known to have run after the change at {last:g}, so nothing bounds its "
            "acceleration. Leave that change out of `change_times`."
        ),
    )
    # Jeffreys' prior falls away with the chance of a failure in a step.
    if model.prior == "jeffreys" and model.family.memoryless:
        return
    yield (
        _least(tests.time, life.own) > first,
        f"There is no failure{life.subject} in the first step, so nothing bounds the "
        "acceleration, or life in that step, from above.",
    )
    for step in range(1, 0 if model.clock.speed.ordered.any() else model.plan.steps):
        yield (
            ~(life.own & (step_of(model.plan, tests.time) == step)).any(1),
            f"There is no failure{life.subject} in step {step + 1}, so with no order nothing "
            "bounds its acceleration from below.",
        )


def timed_failures(model: LifeModel, tests: Batch, life: FailureCounts) -> np.ndarray:
    """The failures that each take a factor of the steepness from the likelihood as that falls."""
    timed = life.own & (life.alive > 0)
    if (pieces := model.clock.pieces) and model.clock.has_ramps:
        timed &= ~pieces.is_ramp[pieces.find(tests.time, model.clock.history(tests.exposure))]
    return (tests.count * timed).sum(1) * ~all_late(tests, life)


def all_late(tests: Batch, life: FailureCounts) -> np.ndarray:
    """Whether no unit was seen to run from new."""
    if tests.exposure.entry is None:
        return np.zeros(len(tests), bool)
    return ~((tests.exposure.entry == 0) & (life.alive > 0)).any(1)


def power_needed(model: LifeModel, tests: Batch) -> np.ndarray:
    """The prior needs a power of the steepness above this; negative if a flat one will do."""
    needed, directions = np.full(len(tests), -1), coefficients(model) + 1
    for life in FailureCounts.each(model, tests) if open_shape(model) else ():
        # Among late entrants a lognormal's location runs off as the square of its spread.
        doubled = all_late(tests, life) & (model.family.shape_sign < 0)
        needed = np.maximum(needed, directions * (1 + doubled) - timed_failures(model, tests, life))
    return needed


def _unbounded_shape(model: LifeModel, tests: Batch, life: FailureCounts) -> Iterator[Rule]:
    needed = coefficients(model) + len(open_columns(model, model.clock.shape))
    needed += model.family.fewest_failures
    fewer = " A `link` needs fewer." if model.plan.steps > 2 and not model.clock.links else ""
    few = tests.failures(life.own) < needed
    if tests.after is not None:
        # The failures that one inspection finds in one group are one share, and so one point.
        group = tests.exposure.groups(tests.time.shape[1], model.clock.factor_names)
        marks = np.sort(np.where(life.own, group + 1j * tests.time, 0), 1)
        few |= (np.diff(marks, prepend=0) != 0).sum(1) < needed
    yield (
        few,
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
            Flaw(
                f"Too few failures{life.subject} are timed from new, so the likelihood levels off "
                "as lives spread wider, and this prior does not fall away there."
            ),
        )


def _one_life_fits(
    model: LifeModel, tests: Batch, life: FailureCounts, asked: np.ndarray
) -> np.ndarray:
    """Whether a life with no scatter agrees with every row."""
    rows = tests.time.shape[1]
    group = (
        tests.exposure.groups(rows, model.clock.factor_names)
        if model.clock.speed
        else np.zeros(rows, int)
    )
    earliest = by_group(np.minimum, group, np.where(life.own, tests.time, np.inf))
    # To outlast an inspection by a moment is no more than to pass it.
    grace = 1 + SAME_CHECK * (~tests.failed & (tests.after is not None))
    latest = by_group(np.maximum, group, life.alive / grace)
    fits = asked & (latest <= earliest).all(0)
    if not group.max():
        return fits
    if model.clock.pieces:
        return fits & (np.isfinite(earliest).sum(0) <= coefficients(model) + 1)
    # Is there a plane, log life = intercept - slopes @ x, between the two at every level?
    conditions = model.clock.conditions_at(np.ones(rows), tests.exposure)
    conditions = conditions[np.unique(group, return_index=True)[1]]
    speed, x = model.clock.speed, _columns(model, conditions)
    given = Values(**{parameter.key: parameter.known_code for parameter in speed.parameters})
    log_speed = speed.at(NUMPY, given, speed.design(conditions))[0]
    plane = np.c_[np.ones(len(x)), (x.mean(0) - x) / np.ptp(x, axis=0).clip(1e-300)]
    # It must pass through each failure that is timed, which least squares can quickly rule out.
    timed = (latest == earliest).T[fits, :, None]
    logs = np.log(np.where(timed, earliest.T[fits, :, None], 1.0)) + timed * log_speed[:, None]
    left = logs - plane * timed @ (np.linalg.pinv(plane * timed) @ logs)
    fits[fits] = abs(left).max((1, 2), initial=0) < 1e-5
    for test in np.flatnonzero(fits):
        from scipy.optimize import linprog

        with np.errstate(divide="ignore"):
            limits = np.concatenate(
                [np.log(earliest[:, test]) + log_speed, -np.log(latest[:, test]) - log_speed]
            )
        finite = np.isfinite(limits)
        bounds = [(None, None)] + [
            (0 if speed.ordered[at] else None, None) for at in open_columns(model, speed)
        ]
        sides = np.vstack([plane, -plane])[finite]
        fits[test] = linprog(np.zeros(len(bounds)), sides, limits[finite], bounds=bounds).success
    return fits
