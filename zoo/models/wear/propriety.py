"""When readings give no posterior, and what does give an answer then."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from zoo.engine.model import Keywords, Rule
from zoo.messages import Message, Option, joined, options
from zoo.models import routes
from zoo.models.common.regression.roles import OF_SPEED, Role
from zoo.models.lives.general.cautions import FAR_BELOW
from zoo.models.lives.general.propriety import coefficients, directions, open_columns
from zoo.models.wear import criteria
from zoo.models.wear.layout import WearBatch
from zoo.models.wear.plateaus import Plateaus
from zoo.observations.batch import Batch as Lives
from zoo.observations.batch import Exposure
from zoo.observations.readings import Readings

if TYPE_CHECKING:
    from zoo.models.wear.degradation import Degradation

NO_CHANGE = (
    "The readings show no clear change toward the limit beside their own scatter, so they give "
    "no estimate of life."
)
MOVES_AWAY = "The readings move away from the limit, not toward it, so they give no life."
NOT_BEGUN = (
    "The readings have moved a little away from the limit, so they have not begun to wear toward "
    "it. If it is a move that way which fails a unit, turn the sign of the `change`, or move the "
    "`limit`."
)
_MOST_NAMED, _USUAL_LOG_FACTOR = 2, 4.0
# A move away by no more than this share of the way may be a settling in.
_SETTLING = 0.25
# A milder stress shows a change if the likelihood falls so far without one: p is then about 0.01.
_SHOWS_A_CHANGE = 3.0


def rules(model: "Degradation", tests: WearBatch) -> Iterator[Rule]:
    """Those that need no search: what the times and stresses of the readings cannot show."""
    layout, always = tests.layout, np.ones(len(tests), bool)
    is_open = {p.role for p in model.parameters if model.is_open(p)}
    opened = open_columns(model, model.clock.speed)
    if directions(model, Lives.of(layout.units)) < len(opened):
        terms = " and ".join(model.clock.speed.by_column[at][1] for at in opened)
        yield always, f"The conditions tested do not differ enough to show the effect of {terms}."
    if model.plan.change_times and layout.time.max() <= model.plan.change_times[-1]:
        yield always & bool(model.clock.effects), "No reading was taken in the last step."
    if Role.POWER in is_open and len(np.unique(layout.time[layout.time > 0])) < 2:
        yield always, "Units were read at just one age, which cannot show the form of their path."
    means = coefficients(model) + len(is_open & {Role.SCALE, Role.POWER, Role.START})
    if layout.start is None:
        cells = layout.exposure.groups(len(layout.units), model.clock.factor_names)[layout.owner]
        distinct = len(np.unique(cells * (layout.owner >= 0) + 1j * layout.time))
        yield (
            always & (distinct < means),
            "The readings are from too few ages and stresses to show both the start and the path.",
        )
        spare = np.full(len(tests), len(layout.time) - means)
    else:
        units = len(layout.units)
        steady = 0 if model.clock.pieces else coefficients(model)
        yield (
            always & (Role.SHAPE in is_open) & (units < 2 + steady),
            "There are too few units to show how life differs from one to another.",
        )
        spare = (~np.isnan(tests.value)).sum(1) - units - (Role.POWER in is_open)
    yield (
        (spare < 2) & (Role.NOISE in is_open),
        "There are too few readings to show how much a reading scatters about its path.",
    )


def by_search(model: "Degradation", test: WearBatch, found: Plateaus) -> str | None:
    """For a test that breaks no rule. The likelihood must fall far where it levels off."""
    layout = test.layout
    first = test.value[0, 0] if layout.start is None else layout.start[layout.owner]
    if (np.isnan(test.value) | (test.value == first)).all():
        return "No reading ever changes, not even by scatter, so nothing shows how units wear."
    if found.has_no_noise:
        return "The readings lie exactly on their paths, with none of the scatter of real ones."
    away = Plateaus(model.of(replace(model.setting, mirrored=True), model.keywords_now), test)
    if away.change >= FAR_BELOW and away.height > found.height:
        return NOT_BEGUN if _has_barely_moved(model, test) else MOVES_AWAY
    if not found.change >= FAR_BELOW:
        return NO_CHANGE
    for parameter, label, depth in found.of_coefficients():
        if depth < FAR_BELOW and parameter.role == Role.EFFECT:
            return f"Some of the units show no clear change, so nothing bounds {label}."
        if depth < _SHOWS_A_CHANGE:
            return (
                "Only the units under the harshest stress show a clear change, so the readings do "
                "not bound how much slower wear is at a milder one."
            )
    return None


def _has_barely_moved(model: "Degradation", test: WearBatch) -> bool:
    """Whether every reading is far from the limit, and from any that may have been meant."""
    starts = model.starts(test)
    start = starts if test.layout.start is None else starts[test.layout.owner]
    meant = [model.criterion, *(other for other, _ in criteria.turned(model.criterion, starts))]
    nearest = np.min([abs(criterion.limit(start) - start) for criterion in meant], axis=0)
    return bool(np.nanmax(abs(test.value[0] - start) / nearest.clip(1e-300)) < _SETTLING)


def _stand_ins(model: "Degradation", data: Readings) -> dict[str, Keywords]:
    """By role: values to try. Whether a known one gives an answer hardly depends on which."""
    usual = {Role.POWER: 1.0, Role.NOISE: 0.02, Role.SHAPE: 1.0, Role.SLOPE: 1e-3, Role.EFFECT: 0.0}
    usual |= {Role.START: float(data.value[data.time.argmin()]), Role.ACCELERATION: 2.0}
    if model.clock.links and model.clock.effects:
        units = data.on_test
        tested = model.clock.conditions_at(units.time, Exposure.of(units))
        spread = np.ptp(model.clock.links.covariate(tested), axis=0).max()
        usual[Role.SLOPE] = _USUAL_LOG_FACTOR / spread if spread else 1e-3
    found: dict[str, Keywords] = {}
    for parameter in (p for p in model.parameters.free if p.role in usual):
        role = Role.SLOPE if parameter.role in OF_SPEED else parameter.role
        labels = np.array(parameter.all_labels)[parameter.is_free.ravel()].tolist()
        found.setdefault(role, {}).update(dict.fromkeys(labels, usual[Role(parameter.role)]))
    return found


def _candidates(
    model: "Degradation", data: Readings, reason: str
) -> Iterator[tuple[Keywords, str]]:
    if reason == MOVES_AWAY:
        for criterion, meaning in criteria.turned(model.criterion, model.starts(model.batch(data))):
            changes = {"limit": None, "change": None} | criterion.keywords
            yield changes, Message(options(criterion.keywords), f", if {meaning} fails a unit")
        return
    stand_ins, known = _stand_ins(model, data), model.options.get("known", {})
    sets: list[tuple[Role, ...]] = [
        (role,) for role in (Role.SLOPE, Role.POWER, Role.START, Role.SHAPE, Role.NOISE)
    ]
    sets += [(Role.POWER, other) for other in (Role.SLOPE, Role.NOISE, Role.START)]
    sets += [(Role.POWER, Role.SLOPE, other) for other in (Role.NOISE, Role.START)]
    # A known scatter can make any change look clear, so it is no way off a plateau.
    level = model.fittable(model.batch(data))[0] and not model.plateaus(data).has_no_noise
    allowed = stand_ins.keys() & {Role.POWER, Role.SLOPE} if level else stand_ins.keys()
    for roles in (roles for roles in sets if allowed >= set(roles)):
        values = {label: x for role in roles for label, x in stand_ins[role].items()}
        words = Message(f"`known` for {' and '.join(values)}, from physics or earlier tests")
        if roles == (Role.POWER,):
            steady = Option("known", known | values)
            words = Message(words, "; ", steady, " is for wear at a steady rate")
        yield {"known": known | values}, words


def to_an_answer(model: "Degradation", data: Readings) -> str:
    reason = model.improper(data) or ""
    if reason == NOT_BEGUN:
        return "`zoo.fit` gives the life that the test showed by itself."
    if model.gets_bounds(data, reason):
        return "`zoo.fit` gives a provisional bound on life without one."
    found: list[str] = []
    needed: list[set[str]] = []
    for changes, words in _candidates(model, data, reason):
        labels = set(changes.get("known", ()))
        if len(found) == _MOST_NAMED or any(fewer < labels for fewer in needed):
            continue
        if routes.answers(model, data, changes):
            found.append(words)
            needed.append(labels)
    if reason == NO_CHANGE and found:
        step = Message("They give a provisional bound with ", joined("; or ", found), ".")
    elif found:
        step = Message("These data do give an answer with ", joined("; or ", found), ".")
    elif reason == MOVES_AWAY:
        step = Message("Check the `limit` or the `change`, and that the right column was read.")
    else:
        step = Message("To fit this model takes more readings, or a longer or a harsher test.")
    counting = Option("method", "binomial")
    return Message(step, " ", counting, " signs what the test showed by itself, with no model.")
