"""For a point that the data contradict: what was seen, and what to do next, in words."""

from dataclasses import replace

import numpy as np

from zoo.analysis.checks import assumptions
from zoo.analysis.checks.remedies import Remedies, Remedy
from zoo.analysis.checks.soundness import Purpose
from zoo.analysis.checks.testing import Examination
from zoo.engine.backend import NUMPY
from zoo.engine.checking import Departure
from zoo.engine.model import Keywords
from zoo.engine.numerics.figures import b_name, figure, in_percent, timed
from zoo.messages import Message, Option, options
from zoo.models.common import life
from zoo.models.common.lifetimes import FAMILIES
from zoo.observations.readings import Readings

_SEEN = {
    "path": "the readings follow the {} path better",
    "turn": "the readings turn away from the fitted path during the test",
    "paths": "the path has another form at one stress than at another",
    "scatter": "the readings' scatter changes as the units wear",
    "limited": "failures die out while units remain, as if most of those can never fail",
    "threshold": "early failures are too few, as if none can come before some age",
    "mixture": "the failures fall into two populations, as when two modes are taken for one",
    "curve": "life against {} curves away from the link",
    "interaction": "the effects of {} do not simply multiply",
    "step": "ageing in the step at {} departs from the link",
    "shape_term": "the scatter of lives changes with {}",
    "factor": "life differs with {}, which the model leaves out",
    "lots": "units of one {} are alike, and the model takes them as independent",
}


def seen(found: Examination, worst: Departure) -> str:
    family, values = found.model.family, found.fits.of(worst).values[0]
    if worst.frees:
        estimates = (f"{x.label} near {figure(x.value_in(values))}" for x in worst.frees)
        if worst.frees[0].kind == "order":
            return "life is longer where the stress is higher"
        return f"by themselves they put {' and '.join(estimates)}"
    if worst.kind in _SEEN:
        return _SEEN[worst.kind].format(worst.about)
    if worst.kind == "level":
        side = "shorter" if values.effect[:, -1].mean() > 0 else "longer"
        return f"life at {worst.about} is {side} than the link through the other levels gives"
    if worst.kind == "shape":
        side = "more" if values.shape_effect[:, -1].mean() * family.shape_sign < 0 else "less"
        return (
            f"lives at {worst.about} scatter {side} than the rest, so that level may fail in "
            "another way"
        )
    title = FAMILIES[worst.about].title
    if family.memoryless:
        return f"the failure rate is not constant, and a {title} life fits better"
    whose = "units' rates of wear" if isinstance(found.data, Readings) else "failures"
    return f"the {whose} have the tails of a {title} life, not of a {family.title} one"


def _b_life(found: Examination, purpose: Purpose) -> float:
    model, fraction = found.model, purpose.fractions[0]
    use = replace(purpose.use(model), lot=None)
    return float(life.by_label(model, found.values, (fraction,), use)[f"b_life[{fraction}]"])


def _change(found: Examination, other: Examination, purpose: Purpose) -> str:
    unit, theirs = found.data.time_unit, _b_life(other, purpose)
    ours, share = timed(_b_life(found, purpose), unit), in_percent(purpose.fractions[0])
    name = f"{'remaining ' if purpose.age else ''}{b_name(purpose.fractions[0])}"
    if np.isinf(theirs):
        return f"finds that fewer than {share} ever fail, where this model puts {name} at {ours}"
    worst = (
        " for the worst level"
        if len(other.model.clock.factors) > len(found.model.clock.factors)
        else ""
    )
    return f"moves the likeliest {name} from {ours} to {timed(theirs, unit)}{worst}"


def next_step(
    remedies: Remedies, worst: Departure, remedy: Remedy | None, changes: Keywords
) -> str:
    """``changes`` are the remedy's, from the keywords that the user gave."""
    found, purpose = remedies.start.examination, remedies.purpose
    if remedy is None and worst.kind == "factor":
        return (
            f"No model with {worst.about} in it could be fitted, as when a level has no failure. "
            "The pooled bounds may be too high for the worst level."
        )
    if remedy is None:
        return "No simple model fits these data as they stand, so do not sign off on this one."
    change, links = _change(found, remedy.examination, purpose), found.model.clock.links
    if links and (stress := changes.get("without_stress")) is not None:
        values = list(stress.values()) if isinstance(stress, dict) else [stress]
        level, clock = links.in_words(values), found.model.clock
        row = np.array([*values, *clock.use[len(links) :]])
        mild = clock.speed.at(NUMPY, found.values, clock.speed.design(row[None])).mean() < 0
        return Message(
            f"If the {'mildest' if mild else 'harshest'} level, {level}, brings in another way of "
            "failing, leave it out with ",
            Option("without_stress", stress),
            f": that {change}.",
        )
    given = {
        name: value
        for name, value in changes.items()
        if value is not None
        or found.stated.options.get(name)
        or name in ("prior", "method", "bounds")
    }
    if lifted := remedies.lifted_by(remedy):
        cause = "" if lifted == worst.frees else f"That may come of {assumptions.listed(lifted)}. "
        return Message(f"{cause}Let the data decide, with ", options(given), f". That {change}.")
    return Message("Use ", options(given), f", which {change}.")
