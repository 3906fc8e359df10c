"""Next steps for a refusal. Each is tried on the data before it is named."""

from collections.abc import Iterator
from typing import Any

from zoo.core.maximum import maximise
from zoo.core.model import LifeModel
from zoo.errors import DataError
from zoo.lifedata.data import LifeData
from zoo.models import catalogue

_MOST_NAMED = 3
# Whether a known shape gives an answer does not depend on its value.
_ANY_SHAPE = 2.0


def variant(model: LifeModel, data: LifeData, changes: dict[str, Any]) -> LifeModel | None:
    """The model with some keywords, or ``model`` itself, changed; if that answers on these data."""
    changes = dict(changes)
    kind = catalogue.kind(changes.pop("model", model.name))
    kept = model.options | ({"prior": model.prior} if kind is type(model) else {})
    kept = {name: value for name, value in kept.items() if name in kind.keywords()}
    try:
        other = kind.for_data(data, **(kept | changes))
        other.check_rows(data)
    except DataError:
        return None
    return other if other.bounds_only(data) or not other.guide().improper(data) else None


def in_words(changes: dict[str, Any]) -> str:
    """As options in a message."""
    return " with ".join(f"`{name}={value!r}`".replace("'", '"') for name, value in changes.items())


def _candidates(model: LifeModel) -> Iterator[tuple[dict[str, Any], str]]:
    general = {} if model.general else {"model": "accelerated_life"}
    simple: list[dict[str, Any]] = [{"prior": each} for each in model.priors if each != model.prior]
    simple += [
        {name: True} for name in ("ordered", "symmetric") if model.options.get(name) is False
    ]
    if model.limited:
        simple.append({"limited": False})
    for changes in simple:
        yield changes, in_words(changes)
    if model.free_shape:
        known = "`shape`, if you know it from earlier tests"
        yield (
            general | {"shape": _ANY_SHAPE},
            " with ".join(filter(None, [in_words(general), known])),
        )
        yield (changes := general | {"lifetime": "exponential"}), in_words(changes)
    elif not model.general and not model.family.has_shape:
        yield (changes := general | {"lifetime": "exponential"}), in_words(changes)
    for name in ("masked_exponential", "accelerated_life", "multi_step_exponential"):
        if name != model.name and (name != "multi_step_exponential" or not model.clock.links):
            yield {"model": name}, in_words({"model": name})
    if model.clock.links:
        bare = {"link": None, "use_stress": None}
        words = "no `link` or `use_stress`, for life at the first stress tested"
        yield bare, words
        if model.free_shape:
            yield bare | {"shape": _ANY_SHAPE}, f"a known `shape` and {words}"
    if model.components and model.free_shape:
        whole = {"model": "accelerated_life"}
        yield whole | {"shape": _ANY_SHAPE}, f"{in_words(whole)} with a known `shape`"


def to_an_answer(model: LifeModel, data: LifeData) -> str:
    """For data that give this model no posterior."""
    found = [words for changes, words in _candidates(model) if variant(model, data, changes)]
    found = found[:_MOST_NAMED]
    try:
        maximise(model, data)
        found.append("`zoo.mle(factory, data=data)`, for the maximum of the likelihood")
    except DataError:
        pass
    if not found:
        return "It takes more data, or a proper `prior` of your own."
    return f"These data do give an answer with {'; or '.join(found)}."


def without_maximum(model: LifeModel, data: LifeData) -> str:
    """For data whose likelihood has no maximum."""
    if model.bounds_only(data):
        return "`zoo.exact` gives lower bounds without one."
    if model.prior_is_own or not model.improper(data):
        return "`zoo.sample` gives bounds without one."
    return f"Nor is there a posterior. {to_an_answer(model, data)}"
