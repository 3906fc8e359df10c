"""The harshest value of a stress at which a requirement is shown."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from zoo.analysis.answers import reach, search
from zoo.analysis.answers.fitted import Fitted, spread_out
from zoo.analysis.answers.question import Question
from zoo.engine import tasks
from zoo.engine.backend import NUMPY
from zoo.errors import DataError
from zoo.messages import Message, Option, joined
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression.formula import degrees
from zoo.models.common.regression.links import KELVIN_PER_EV, Link
from zoo.models.common.regression.roles import Role
from zoo.models.lives.quantities import LifeQuantity

_COLDEST_KELVIN, _FACTOR, _SPANS = 200, 100, 3
_LOOKS = 24


@dataclass(frozen=True)
class Limit:
    at: int
    """The stress's place among the model's links."""
    value: float | None
    """None if the requirement is shown nowhere."""
    searched: tuple[float, float]
    """From the harshest to the mildest."""
    tested: tuple[float, float]
    """The lowest and the highest."""

    @property
    def higher_is_harsher(self) -> bool:
        return self.searched[0] >= self.searched[1]

    @property
    def is_beyond_test(self) -> bool:
        """Whether it is harsher than any stress that was tested."""
        if self.value is None:
            return False
        low, high = self.tested
        return self.value > high if self.higher_is_harsher else self.value < low


def place_of(model: AgeingModel, question: Question) -> int:
    """Of the stress that is to be solved for, among the links."""
    if (links := model.clock.links) is None:
        raise DataError("`solve_for` finds a stress, so it needs a `link` from stress to life.")
    if question.use_profile:
        raise DataError("`solve_for` finds one steady stress, so it cannot go with `use_profile`.")
    if model.known_of(Role.SCALE):
        raise DataError(
            "A `known` scale holds at one stress alone, so `solve_for` cannot move that."
        )
    wanted, names = str(question.solve_for).casefold(), [name.casefold() for name in links.columns]
    if len(links) == 1 and wanted in ("stress", (model.plan.stress_name or "").casefold()):
        return 0
    if wanted not in names:
        ways = joined(" or ", (Option("solve_for", name) for name in links.columns))
        raise DataError(Message("`solve_for` must name one stress with a link. Give ", ways, "."))
    return names.index(wanted)


def used_at(model: AgeingModel, at: int, stress: float) -> AgeingModel:
    """The model with one stress of use changed."""
    links, given = model.clock.links, model.options["use_stress"]
    assert links is not None
    if isinstance(given, Mapping):
        return model.but(use_stress={**given, (links.names or links.columns)[at]: stress})
    return model.but(use_stress=stress)


def _candidates(link: Link, low: float, high: float, curved: bool) -> np.ndarray:
    """Round values, in rising order, over as far as the link could be believed."""
    if link.floor == 0 and not link.unit:
        factor = 1 if curved else _FACTOR
        values = search.with_digits(low / factor, high * factor, 4)
        return np.union1d(values, [low, high])
    digits, ends = 1, (low, high)
    if not link.unit:
        digits = 3 - int(np.floor(np.log10(max(abs(low), abs(high)) or 1)))
        span = _SPANS * ((high - low) or abs(high) or 1)
        ends = ends if curved else (max(low - span, 0) if low >= 0 else low - span, high + span)
    elif not curved:
        per_kelvin = (low - link.floor) * link(low) / -KELVIN_PER_EV
        ends = (min(low, link.floor + _COLDEST_KELVIN * per_kelvin), 2 * high - link.floor)
    first, last = np.ceil(ends[0] * 10.0**digits), np.floor(ends[1] * 10.0**digits)
    return np.union1d(np.round(np.arange(first, last + 1) / 10.0**digits, digits), [low, high])


def find(fitted: Fitted, question: Question, seed: int, progressbar: tasks.Watcher) -> Limit:
    """Each trial signs just as `zoo.fit` would with that stress of use."""
    at, data, method = place_of(fitted.model, question), fitted.data, fitted.method_to_repeat
    tested = reach.conditions(fitted)[:, at]
    low, high = float(tested.min()), float(tested.max())
    # The guide is the same whatever stress of use was given, and so then is the limit.
    guide = Fitted.without_chains(used_at(fitted.model, at, low), data, method)
    model, links = guide.model, guide.model.clock.links
    assert links is not None
    leading = list(question.leading(model).values())

    def at_stress(stress: float) -> list[LifeQuantity]:
        held = tuple(stress if place == at else x for place, x in enumerate(links.use))
        return [replace(one, use=replace(one.use, stresses=held)) for one in leading]

    curved = any(degrees(term).most_common(1)[0][1] > 1 for term in model.clock.formula.terms)
    values = _candidates(links.each[at], low, high, curved)
    values = values[~((values > 0) & (values < model.setting.least_meant(links.columns[at])))]
    if guide.needs_no_lifetime or _speeds_ageing(guide, at, low, high):
        values = values[::-1]

    def rough(stress: float) -> float:
        return search.rough_margin(guide, question, at_stress(stress))

    if question.age or model.lifetime.immune:
        # A survivor of a harsh stress may be a strong unit, so life can rise again out there.
        looks = spread_out(len(values), _LOOKS)
        values = values[looks[np.argmin([rough(stress) for stress in values[looks]])] :]

    def exact(index: int) -> tuple[float, float]:
        there = used_at(model, at, float(values[index]))
        return search.signed_margin(Fitted.without_chains(there, data, method), question, seed)

    index = search.first_that_holds(
        len(values),
        lambda index: rough(values[index]),
        exact,
        looks=_LOOKS,
        title="Finding the limit of the stress",
        progressbar=progressbar,
    )
    value = None if index is None else float(values[index])
    return Limit(at, value, (float(values[0]), float(values[-1])), (low, high))


def _speeds_ageing(fitted: Fitted, at: int, low: float, high: float) -> bool:
    """Whether the higher stress is the harsher. Life cannot tell, since it may be endless."""
    clock = fitted.model.clock
    conditions = np.tile(np.array(clock.use, float), (2, 1))
    conditions[:, at] = low, high if high > low else low + (abs(low) or 1) / 100
    log_speeds = clock.speed.at(NUMPY, fitted.centre, clock.speed.design(conditions))
    return bool(np.diff(log_speeds).mean() >= 0)
