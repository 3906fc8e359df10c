"""What a model takes as given of its parameters: a known value, a range, or a slope's order.

Each is tested by freeing it. A range or an order allows many values, so it is in doubt only if the
likelihood peaks outside it. The model is then examined with that parameter held inside.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from zoo.engine.maximum import peak_of, values_at
from zoo.engine.model import Keywords
from zoo.engine.numerics.figures import plain
from zoo.engine.parameters import Parameter, Values
from zoo.models import routes
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression.known import Hypothesis
from zoo.models.common.regression.roles import OF_PATH, Role
from zoo.observations.observations import Observations

type Held = dict["Assumption", float]
"""The value at which each range or order in doubt is held."""


@dataclass(frozen=True)
class Assumption:
    """It equals the same assumption in a model with further terms, whatever its label there."""

    kind: Literal["value", "range", "order"]
    name: str
    life: int
    column: str
    """For a coefficient, the label of its column."""
    parameter: Parameter = field(compare=False)
    index: int = field(compare=False)
    ends: tuple[float, float] = field(compare=False)
    point: str = field(compare=False)
    """The point of `zoo.check` that it falls under."""

    @property
    def label(self) -> str:
        return self.parameter.all_labels[self.index]

    def value_in(self, values: Values) -> float:
        return float(self.parameter.decode(np, values.of(self.parameter).flat[self.index]))

    def __str__(self) -> str:
        if self.kind == "value":
            return f"the value given for {self.label}, {plain(self.ends[0])}"
        if self.kind == "range":
            return f"the range given for {self.label}, {' to '.join(map(plain, self.ends))}"
        if self.parameter.role == Role.ACCELERATION:
            return (
                f"the rule that step {int(self.column) + 1} ages units faster than the one before"
            )
        return f"the rule that more {self.column} shortens life"


def listed(assumptions: Sequence[Assumption]) -> str:
    return " and ".join(dict.fromkeys(map(str, assumptions)))


def made_by(model: AgeingModel) -> Iterator[Assumption]:
    """Those of a general model."""
    clock, known = model.clock, model.options.get("known", {})
    places = dict[str, tuple[str, list[str]]]({Role.BETWEEN_GROUPS: ("pooling", [""])})
    places |= dict.fromkeys(OF_PATH, ("path", [""]))
    for point, predictor in (("link", clock.speed), ("common_shape", clock.shape)):
        labels = [label for _, label in predictor.by_column]
        places |= {p.role: (point, labels[predictor.where(p)]) for p in predictor.parameters}
    for parameter in model.parameters:
        point, columns = places.get(parameter.role, ("lifetime", [""]))
        for index, label in enumerate(parameter.all_labels):
            life, column = divmod(index, len(columns))
            which = (parameter.name, life, columns[column], parameter, index)
            if (value := dict(parameter.known).get(index)) is not None:
                yield Assumption("value", *which, (value, value), point)
            elif label in known:
                yield Assumption("range", *which, tuple(known[label]), point)
            elif parameter.ordered and parameter.ordered[column]:
                yield Assumption("order", *which, (float(parameter.decode(np, 0.0)), np.inf), point)


def freeing(model: AgeingModel, assumptions: Sequence[Assumption]) -> Keywords:
    """The changes that lift these, and no others."""
    options, changes = model.options, dict[str, object]()
    labels = {each.label for each in assumptions if each.kind != "order"}
    known = dict(options.get("known", {}))
    if "shape" in options and any(each.parameter.role == Role.SHAPE for each in assumptions):
        changes["shape"] = None
        known |= {x.label: x.ends[0] for x in made_by(model) if x.parameter.role == Role.SHAPE}
    kept = {label: value for label, value in known.items() if label not in labels}
    if kept != options.get("known", {}):
        changes["known"] = kept or None
    if lifted := {each.column for each in assumptions if each.kind == "order"}:
        speed = model.clock.speed
        if model.clock.links and {label for t, label in speed.by_column if t.ordered} - lifted:
            changes["unordered"] = [*options.get("unordered", []), *sorted(lifted)]
        else:
            changes["ordered"] = False
    return changes


def can_be_freed(model: AgeingModel, data: Observations, assumptions: Sequence[Assumption]) -> bool:
    """Whether the data alone give an answer without these."""
    tell = model.batch(data).events()[0]
    return bool(tell and routes.variant(model, data, freeing(model, assumptions)))


def in_doubt(model: AgeingModel, data: Observations, likeliest: Values) -> Held:
    """A range is held where the answer will in effect put it; an order, at no effect of stress."""
    outside = [
        each
        for each in made_by(model)
        if each.kind != "value"
        and not each.ends[0] <= each.value_in(likeliest) <= each.ends[1]
        and can_be_freed(model, data, [each])
    ]
    if any(each.kind == "range" for each in outside):
        surface, peak = peak_of(model, model.batch(data), posterior=True)
        likeliest = values_at(surface, peak.x)
    return {
        each: float(np.clip(each.value_in(likeliest), *each.ends))
        if each.kind == "range"
        else each.ends[0]
        for each in outside
    }


def holding(model: AgeingModel, held: Held) -> AgeingModel:
    """With those of the values held whose assumptions this model makes too."""
    fixed = {each.label: held[each] for each in made_by(model) if each in held} if held else {}
    return model.but(known=Hypothesis(model.options.get("known", {}) | fixed)) if fixed else model
