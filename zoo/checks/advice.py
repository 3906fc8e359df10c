"""For a point that the data contradict: what was seen, what it does, and what to do next."""

from typing import Any

import numpy as np

from zoo.checks.departures import Departure, Level
from zoo.checks.testing import Examination
from zoo.core import life
from zoo.core.families import FAMILIES
from zoo.errors import DataError
from zoo.lifedata.data import LifeData
from zoo.models import routes
from zoo.numerics.figures import timed

# Another model is offered if it gains this much log-likelihood, and suits if its p is above this.
_GAIN, _SUITS = 1.5, 0.002
_NONE = "No model of ours suits these data as they stand, so do not sign off on these bounds."


def seen(found: Examination, worst: Departure) -> str:
    model, about = found.model, worst.about
    extra = found.fits.of(worst).x[0]
    match worst.kind:
        case "lifetime" if about == model.family.name:
            return "the failures do not have the shape that was given"
        case "lifetime" if model.family.memoryless:
            return (
                f"the failure rate is not constant, and a {FAMILIES[about].title} life fits better"
            )
        case "lifetime":
            return (
                f"the failures have the tails of a {FAMILIES[about].title} life, not of a "
                f"{model.family.title} one"
            )
        case "limited":
            return "failures die out while units remain, as if most of those can never fail"
        case "bend":
            whose = "" if about is None else f" from {about}"
            return (
                f"the failures{whose} bend away from the {model.family.title} line, as when two "
                "modes are taken for one"
            )
        case "curve":
            return f"life against {about} curves away from the link"
        case "interaction":
            return f"the effects of {' and '.join(about)} do not simply multiply"
        case "step":
            return f"ageing in the step at {about} departs from the link"
        case "level":
            return (
                f"life at {about.name} is {'longer' if extra[-1] > 0 else 'shorter'} than the "
                "link through the other levels gives"
            )
    wider = extra[-1] * model.family.shape_sign < 0
    return (
        f"lives at {about.name} scatter {'more' if wider else 'less'} than the rest, so that "
        "level may fail in another way"
    )


def _b10(found: Examination) -> float:
    with np.errstate(all="ignore"):
        return float(
            np.exp(life.log_system_life(found.model.family, found.lives, -np.log([0.9]))[0])
        )


def _change(found: Examination, other: Examination) -> str:
    if other.model.condition != found.model.condition:
        return "gives life only at the stress tested"
    unit, theirs = found.data.time_unit, _b10(other)
    ours = timed(_b10(found), unit)
    if np.isinf(theirs):
        return f"finds that fewer than 10% ever fail, where this model puts B10 at {ours}"
    return f"moves the likeliest B10 from {ours} to {timed(theirs, unit)}"


def _other_models(found: Examination, point: str) -> list[dict[str, Any]]:
    model = found.model
    if point == "link":
        links = model.clock.links
        assert links is not None
        names = ("power", "log_linear", "reciprocal")
        if not links.names:
            return [{"link": name} for name in names if name != links.each[0].name]
        given = model.options["link"]
        return [
            {"link": given | {stress: name}}
            for stress in given
            for name in names
            if name != given[stress]
        ]
    general = "series_system" if model.components else "accelerated_life"
    base = {} if model.general else {"model": general}
    free = {"shape": None} if model.known_shape is not None else {}
    others = [
        base | free | {"lifetime": name} for name in FAMILIES if free or name != model.family.name
    ]
    return others + [base | {"limited": True}] * (not model.limited)


def next_step(found: Examination, point: str, worst: Departure) -> str:
    if point != "lifetime" and (dropped := _without_level(found, point, worst)):
        return dropped
    tried = []
    for changes in [] if point == "common_shape" else _other_models(found, point):
        if model := routes.variant(found.model, found.data, changes):
            other = Examination(model, found.data, found.rng)
            # The masked model's likelihood also holds the chance of masking.
            masking = found.fits.peaks.value[0] - _without_masking(found)
            gain = other.fits.peaks.value[0] + masking - found.fits.peaks.value[0]
            extra = other.fits.peaks.x.size - found.fits.peaks.x.size
            tried.append((gain - max(extra, 0) / 2, changes, other))
    better = [each for each in sorted(tried, key=lambda each: -each[0]) if each[0] > _GAIN]
    if not better:
        return f"The bounds rest on that point, and may be far off either way. {_NONE}"
    suits = [each for each in better if not each[2].nominal(point) < _SUITS]
    named = [each for each in suits if each[1].get("lifetime", "") == worst.about]
    _, changes, other = (named or suits or better)[0]
    step = routes.in_words({k: v for k, v in changes.items() if v is not None})
    step += " and no `shape`" * ("shape" in changes)
    if suits:
        return f"Use {step}, which {_change(found, other)}."
    return (
        f"The best of our models, {step}, {_change(found, other)}, but is contradicted too. {_NONE}"
    )


def _without_masking(found: Examination) -> float:
    """The log-likelihood, less the factor that only the masked model has."""
    value, test = found.fits.peaks.value[0], found.fits.tests
    if found.lives.masking is None or test.candidates is None:
        return value
    counts = np.array(
        [test.failures(side)[0] for side in (test.candidates.all(-1), ~test.candidates.all(-1))]
    )
    return value - float(counts @ np.log(counts.clip(1) / counts.sum()))


def _without_level(found: Examination, point: str, worst: Departure) -> str | None:
    """Leaving out a level is sound only at the far end from use, where a new mode sets in."""
    links, ways = found.model.clock.links, found.points[point]
    assert links is not None and not isinstance(ways, str)
    levels = {each: each.about for each in ways if isinstance(each.about, Level)}
    if not levels:
        return None
    x = found.model.clock.design(
        found.model.clock.stress_at(found.data.time, found.fits.tests.exposure)
    )
    speed = abs(x @ found.lives.effect.mean(0))
    for departure, level in levels.items():
        explains = found.fits.ratio(departure)[0] > 0.6 * found.fits.ratio(worst)[0]
        if explains and level.stress is not None and speed[level.rows].max() == speed.max():
            given = links.as_given(level.stress)
            if rest := _examined(found, found.data, given):
                return (
                    f"If the harshest level, {level.name}, brings in another way of failing, "
                    "leave it "
                    f"out with `data.without_stress({given!r})`: that {_change(found, rest)}."
                )
    return None


def _examined(found: Examination, data: LifeData, stress: Any) -> Examination | None:
    try:
        rest = data.without_stress(stress)
    except DataError:
        return None
    model = routes.variant(found.model, rest, {})
    return None if model is None else Examination(model, rest, found.rng)
