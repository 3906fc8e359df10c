"""Next steps for a refusal. Each is tried on the data before it is named."""

from collections.abc import Iterator
from itertools import islice

from zoo.engine.maximum import maximise
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.messages import Message, joined, options
from zoo.models import catalogue
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression.formula import Formula, Piece
from zoo.models.common.regression.roles import Role
from zoo.observations.observations import Observations

_MOST_NAMED = 3
# Whether a known shape or slope gives an answer does not depend on its value.
_ANY_SHAPE, _ANY_SLOPE = 2.0, 1e-3


def changed(model: AgeingModel, data: Observations, changes: Keywords) -> AgeingModel:
    """The model with some keywords, or ``model`` itself, changed."""
    changes = dict(changes)
    kind = catalogue.kind(changes.pop("model", model.name))
    kept = model.options | ({"prior": model.prior} if kind is type(model) else {})
    kept = {name: value for name, value in kept.items() if name in kind.keywords()}
    other = kind.for_data(data, **(kept | changes))
    other.check_rows(data)
    return other


def of_model(changes: Keywords) -> Keywords:
    """Those among some keywords of `zoo.fit` that make the model."""
    others = ("without_stress", "rivals", "method", "bounds")
    return {name: value for name, value in changes.items() if name not in others}


def variant(model: AgeingModel, data: Observations, changes: Keywords) -> AgeingModel | None:
    """The same, if that model answers on these data."""
    try:
        other = changed(model, data, changes)
    except DataError:
        return None
    data = other.as_fitted(data)
    return other if other.bounds_only(data) or not other.guide().improper(data) else None


def answers(model: AgeingModel, data: Observations, changes: Keywords) -> bool:
    """Whether `zoo.fit` gives that model a bound, with a posterior or without."""
    try:
        other = changed(model, data, changes).guide()
    except DataError:
        return False
    return not (reason := other.improper(data)) or other.gets_bounds(data, reason)


def general(model: AgeingModel, data: Observations) -> AgeingModel:
    """The general model of the same lives, under its default prior."""
    return changed(model, data, model.general_keywords() | {"prior": None})


def with_formula(model: AgeingModel, formula: Formula) -> Keywords:
    """The changes that give a general model this formula, whichever way it had its links."""
    changes: Keywords = {"formula": str(formula), "link": None}
    known, links = model.options.get("known", {}), model.clock.links
    slope = model.parameters.with_role(Role.SLOPE)
    if links and slope and slope.axes[-1].dim is None:
        # A lone slope has no name of its own, and needs one beside a further term.
        stress = links.columns[0]
        named = {
            label: f"{label[:-1]}, {stress}]" if "[" in label else f"slope[{stress}]"
            for label in slope.all_labels
        }
        if named.keys() & known.keys():
            changes["known"] = {named.get(label, label): value for label, value in known.items()}
    return changes


def _candidates(model: AgeingModel) -> Iterator[tuple[Keywords, str]]:
    general = {k: v for k, v in model.general_keywords().items() if k != "lifetime"}
    clock, given = model.clock, model.options
    simple: list[Keywords] = [{"prior": prior} for prior in model.priors if prior != model.prior]
    simple += [{name: True} for name in ("ordered", "symmetric") if given.get(name) is False]
    simple += [{name: False} for name in ("limited", "threshold") if given.get(name)]
    simple += [{name: None} for name in ("mixture", "shape_formula") if given.get(name)]
    if model.family.name == "generalized_gamma" or model.family.power_tail:
        simple.append({"lifetime": "weibull"})
    simple += _plainer_formulas(model)
    for changes in simple:
        yield changes, options(changes)
    if clock.links and clock.effects and model.parameters.is_free(Role.SLOPE):
        slope = model.parameters.with_role(Role.SLOPE)
        assert slope is not None
        slopes = dict.fromkeys(slope.labels, _ANY_SLOPE)
        words = (
            f"`known` for {' and '.join(slopes)}, if you know that from a standard or earlier tests"
        )
        yield {"known": given.get("known", {}) | slopes}, words
        if model.free_shape:
            known = {"known": given.get("known", {}) | slopes, "shape": _ANY_SHAPE}
            yield known, f"a known `shape`, and {words}"
    if model.free_shape:
        words = "`shape`, if you know it from earlier tests"
        yield (
            general | {"shape": _ANY_SHAPE},
            joined(" with ", filter(None, [options(general), words])),
        )
    if model.free_shape or (general and not model.family.has_shape):
        yield (changes := general | {"lifetime": "exponential"}), options(changes)
    for name in ("masked_exponential", "accelerated_life", "multi_step_exponential"):
        plain = not (clock.links or clock.factors or model.latent)
        if name != model.name and (name == "accelerated_life" or plain):
            yield {"model": name}, options({"model": name})
    if given.get("link"):
        bare = {"link": None, "use_stress": None}
        words = "no `link` or `use_stress`, for life at the first stress tested"
        yield bare, words
        if model.free_shape:
            yield bare | {"shape": _ANY_SHAPE}, f"a known `shape` and {words}"
    if model.components and model.free_shape:
        whole = {"model": "accelerated_life"}
        yield whole | {"shape": _ANY_SHAPE}, Message(options(whole), " with a known `shape`")


def _plainer_formulas(model: AgeingModel) -> Iterator[Keywords]:
    """With lots as a factor, a factor as lots, or one term fewer."""
    formula = model.clock.formula
    if not model.options.get("formula"):
        return
    if formula.lot:
        yield {"formula": str(Formula(formula.terms).plus(Piece(formula.lot)))}
        yield {"formula": str(Formula(formula.terms))}
    for term in reversed(formula.terms):
        rest = tuple(other for other in formula.terms if other != term)
        if not formula.lot and term == (Piece(term[0].name),):
            yield {"formula": str(Formula(rest, term[0].name))}
        yield {"formula": str(Formula(rest, formula.lot))}


def to_an_answer(model: AgeingModel, data: Observations) -> str:
    """For data that give this model no posterior."""
    if own := model.to_an_answer(data):
        return own
    working = (words for changes, words in _candidates(model) if variant(model, data, changes))
    found = list(islice(working, _MOST_NAMED))
    try:
        maximise(model, data)
        found.append("`zoo.mle(factory, data=data)`, for the maximum of the likelihood")
    except DataError:
        pass
    if not found:
        return "To fit this model takes more data, or a proper prior of your own, given in Python."
    return Message("These data do give an answer with ", joined("; or ", found), ".")


def without_maximum(model: AgeingModel, data: Observations) -> str:
    """For data whose likelihood has no maximum."""
    if model.bounds_only(data):
        return "`zoo.exact` gives lower bounds without one."
    if model.prior_is_own or not model.improper(data):
        return "`zoo.sample` gives bounds without one."
    return Message("Nor does the usual method give an answer. ", to_an_answer(model, data))
