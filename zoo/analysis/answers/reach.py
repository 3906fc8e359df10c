"""How far an answer reaches beyond the test, in stress and in share failed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from zoo.analysis.answers.fitted import Fitted, spread_out
from zoo.analysis.answers.question import Question
from zoo.engine.backend import NUMPY
from zoo.engine.maximum import maximise
from zoo.engine.numerics.figures import (
    b_name,
    counted,
    down,
    figure,
    in_percent,
    percent,
    plain,
    timed,
    up,
)
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models import routes
from zoo.models.common.life import Life
from zoo.models.common.use import Use
from zoo.models.wear.residuals import Residuals
from zoo.observations import plan as plans
from zoo.observations.batch import Exposure

_MOST_CONDITIONS = 24
_FAR_BEYOND = 4.0
_MOST_AGES = 6
"""Beyond so many times the greatest age that any unit reached, a life gets a caution."""
_TM_21 = ((20, 6.0), (10, 5.5))
"""With at least so many lamps, IES TM-21 allows a claim of so many times the hours on test."""


def conditions(fitted: Fitted) -> np.ndarray:
    """The linked stresses that were tested: each level, and each end of a ramp."""
    clock, data = fitted.model.clock, fitted.data.on_test
    assert clock.links is not None
    exposure = Exposure.of(data)
    stress = clock.conditions_at(data.time, exposure)
    if pieces := clock.pieces:
        history, reached = clock.history(exposure) + 0 * data.count, np.zeros(len(pieces.start))
        np.maximum.at(reached, history, data.time)
        held = (pieces.start < reached[:, None]) & ~pieces.is_ramp.reshape(pieces.start.shape)
        ramped = stress[pieces.is_ramp[pieces.locate(data.time, history)[0]]]
        ends = ramped[[*ramped.argmin(0), *ramped.argmax(0)]] if len(ramped) else ramped
        stress = np.vstack([pieces.first[held], ends])
    tested = np.unique(stress[(stress != 1e-300).all(1), : len(clock.links)], axis=0)
    return tested[spread_out(len(tested), _MOST_CONDITIONS)]


def at_use_levels(fitted: Fitted, stresses: np.ndarray) -> np.ndarray:
    """Rows of stresses as conditions, with the factors as they are at use."""
    levels = fitted.model.clock.use[stresses.shape[1] :]
    return np.hstack([stresses, np.tile(levels, (len(stresses), 1))])


def without_harshest(fitted: Fitted) -> tuple[np.ndarray, Values] | None:
    """The harshest group's stress, and the likeliest values by the other groups, if they suffice.

    A level that departs from the link drags the fitted line toward itself, and so hides.
    """
    model, data, clock = fitted.model, fitted.data, fitted.model.clock
    if (
        not clock.links
        or clock.pieces
        or clock.factors
        or data.stress is None
        or fitted.bounds_only
    ):
        return None
    tested = conditions(fitted)
    if not len(clock.links) + 1 < len(tested) < _MOST_CONDITIONS:
        return None
    harshest = clock.harshest(fitted.centre, tested)
    with suppress(DataError):
        rest = data.without_stress(clock.links.as_given(harshest))
        if other := routes.variant(model, rest, {}):
            return harshest, maximise(other, rest).values()
    return None


def factors(fitted: Fitted, levels: Sequence[float]) -> dict[str, np.ndarray]:
    """From each tested condition to its acceleration factor at some quantiles."""
    model, clock = fitted.model, fitted.model.clock
    if clock.links:
        tested = conditions(fitted)
        names = list(map(clock.links.in_words, tested.tolist()))
    elif model.plan.change_times and clock.effects:
        steps = model.plan.steps
        stresses = [f" ({name})" for name in plans.level_names(model.plan)] or [""] * steps
        names = [f"step {at + 1}{stresses[at]}" for at in range(1, steps)]
        tested = np.arange(1.0, steps)[:, None]
    else:
        return {}
    design = clock.speed.design(at_use_levels(fitted, tested))
    labels = [f"{name}, cause {cause}" for cause in model.components for name in names] or names

    def log_factors(values: Values) -> np.ndarray:
        return clock.speed.at(NUMPY, values, design).reshape(-1, len(labels))

    with np.errstate(over="ignore"):
        return dict(zip(labels, np.exp(fitted.band(log_factors, levels)).T, strict=True))


def in_stress(fitted: Fitted, use: Use, factors: dict[str, np.ndarray]) -> Iterator[str]:
    if (links := fitted.model.clock.links) is None:
        return
    tested = conditions(fitted)
    inside = ((tested.min(0) <= use.visited) & (use.visited <= tested.max(0))).all()
    for at, name in enumerate(links.columns):
        is_between = not np.isin(use.visited[:, at], tested[:, at]).all()
        if is_between and len(set(tested[:, at])) == 2 and not fitted.model.clock.has_ramps:
            what = "stress" if len(links) == 1 else name
            yield f"Any law fits two levels of {what} exactly, so its link could not be checked."
    if use.is_varied:
        kind = "mission" if use.mission else "profile of use"
        if not inside:
            yield f"The {kind} goes outside the stresses tested, where no test can check the link."
        return
    if (tested == links.use).all(1).any():
        yield "The use stress was itself tested."
        return
    name = min(factors, key=lambda name: abs(np.log(factors[name][0])))
    estimate, lower, upper = factors[name][:3]
    sentence = (
        f"The nearest tested stress, {name}, has an acceleration factor of {figure(estimate)}"
    )
    sentence += f" ({down(lower)} to {up(upper)})." if lower < upper else "."
    yield sentence if inside else f"{sentence} No test can check the link over that gap."


def in_share(fitted: Fitted, use: Use, fraction: float, times: Sequence[float]) -> Iterator[str]:
    """Cautions, for questions about a share failed that is far beyond any that the test saw."""
    data, model, unit = fitted.data.on_test, fitted.model, fitted.data.time_unit
    if model.lifetime.immune or fitted.residuals:
        return
    hazard = fitted.hazard(data.time, Exposure.of(data)).max()
    seen, far = -np.expm1(-hazard), _FAR_BEYOND * hazard
    beyond = "The answer rests on the form of the distribution far beyond the data"
    lives = [
        Life.of(model, fitted.centre, replace(one, age=0.0)) for one in use.by_level().values()
    ]

    def reached(time: float) -> float:
        return max(life.cumulative_hazard(np.log(time)).item() for life in lives)

    def too_old(what: str, time: float) -> str:
        furthest = min(np.exp(life.log_life(hazard)).item() for life in lives)
        return (
            f"{what} of {timed(plain(time), unit)} lies far beyond the test, whose units reached "
            f"the equal of about {timed(furthest, unit)} in use. {beyond}."
        )

    if use.age and reached(use.age) > far:
        yield too_old("An age", use.age)
        return
    if data.failures and -np.log1p(-fraction) > far:
        yield (
            Message(
                f"{b_name(fraction)} asks when {in_percent(fraction)} have failed, but the "
                f"test saw only about {100 * seen:.2g}% fail. {beyond}; ",
                Option("fractions", float(format(seen, ".1g"))),
                " stays near them.",
            )
        )
    if late := [time for time in times if reached(use.age + time) > far]:
        yield too_old("A mission time", min(late))


def along_path(fitted: Fitted) -> Iterator[str]:
    """For readings: how far toward the limit the units went."""
    if (found := fitted.residuals) is None or fitted.bounds_only:
        return
    layout, furthest = found.test.layout, found.furthest
    if found.model.setting.destructive:
        means = np.bincount(layout.occasion, found.shares) / np.bincount(layout.occasion)
        text = f"The most worn batch of units had gone {_of_the_way(means.max())} to the limit"
    else:
        text = f"A typical unit went {_of_the_way(np.median(furthest))} to the limit"
        if not found.failures:
            text += f", and the most worn {_of_the_way(furthest.max())}"
    if found.failures:
        yield f"{text}, and {found.failures:,} of {counted(len(furthest), 'unit')} passed it."
    else:
        yield f"{text}. No test can check the path beyond that."


def _of_the_way(share: float) -> str:
    return "all the way" if share >= 0.995 else f"{percent(max(share, 0))} of the way"


def of_readings(fitted: Fitted, question: Question, bound: float) -> Iterator[str]:
    """Yield cautions on a life that lies far beyond the readings."""
    if (found := fitted.residuals) is None:
        return
    too_far = list(_in_age(fitted, found, question.use(fitted.model), bound, question.all_times))
    start = found.test.layout.start
    dims = start is not None and (found.model.criterion.limit(start) < start).all()
    if dims and (too_far or (question.require and question.require.remaining)):
        too_far += _by_tm_21(fitted, bound)
    yield from [" ".join(too_far)] if too_far else []


def _in_age(
    fitted: Fitted, found: Residuals, use: Use, bound: float, times: Sequence[float]
) -> Iterator[str]:
    model, centre, unit = fitted.model, fitted.centre, fitted.data.time_unit
    gone = found.model.kind.log_ages(centre, found.test.layout).max() - centre.log_scale.item()
    at_scale = model.lifetime.cumulative_hazard(NUMPY, centre.log_scale, centre)
    lives = (Life.of(model, centre, replace(one, age=0.0)) for one in use.by_level().values())
    greatest = float(np.exp(gone + min(life.log_life(at_scale).item() for life in lives)))
    late = [time for time in times if use.age + time > _MOST_AGES * greatest]
    if use.age + bound > _MOST_AGES * greatest or late:
        what = "The bound"
        if use.age + bound <= _MOST_AGES * greatest:
            what = f"A mission time of {timed(plain(min(late)), unit)}"
        equal = " in use" if model.clock.speed else ""
        yield (
            f"{what} lies beyond six times the greatest age that any unit reached, about "
            f"{timed(greatest, unit)}{equal}. It rests on the path holding that far."
        )


def _by_tm_21(fitted: Fitted, bound: float) -> Iterator[str]:
    """That standard goes by the hours on test, whatever the stress."""
    units = fitted.data.on_test
    group = Exposure.of(units).groups(len(units))
    lamps = int(np.bincount(group).min())
    length = min(units.time[group == at].max() for at in range(group.max() + 1))
    times = next((times for fewest, times in _TM_21 if lamps >= fewest), 0)
    if not times:
        yield f"For lamps, IES TM-21 allows no claim from under 10 at a stress. Here are {lamps}."
    elif bound > times * length:
        yield (
            f"For {lamps} lamps, IES TM-21 allows no claim beyond {times:g} times the length of "
            f"the test, which is {timed(down(times * length), fitted.data.time_unit)}."
        )
