"""Links that the user did not name: the likeliest is fitted, and the others are its rivals.

A temperature takes Arrhenius's law, which is the field's convention and has no rival.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from zoo.engine.maximum import peak_of
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.ageing import AgeingModel, ModelForm
from zoo.models.common.regression import formula as formulas
from zoo.models.common.regression.formula import Formula, Piece, degrees
from zoo.models.common.regression.links import LINKS
from zoo.models.common.regression.roles import Role
from zoo.models.common.regression.setting import Setting
from zoo.observations.observations import Observations
from zoo.observations.stresses import temperature

RIVAL_LINKS = ("power", "log_linear")
_MOST_IN_DOUBT = 3
# With two levels every link fits exactly, and rounding must not choose among them.
_TIE = 1e-2

type Choice = dict[str, str]
"""From a stress to its link."""


def is_temperature(setting: Setting, name: str) -> bool:
    unit = setting.unit(name)
    return bool(temperature(unit) if unit else re.match("temp|oven", name, re.IGNORECASE))


def _unlinked(setting: Setting, keywords: Keywords) -> dict[str, float]:
    """Return the stresses that have a value of use, and no link to reach it by."""
    use, formula = keywords.get("use_stress"), formulas.parse("formula", keywords.get("formula"))
    if keywords.get("link") is not None or formula.links or setting.tested is None:
        return {}
    names = [name for name in setting.stress_names if name not in formula.factors]
    if not isinstance(use, Mapping):
        lone = names if len(names) == 1 else [name for name in names if name in setting.varied]
        is_first = not setting.varied or bool(setting.plan.change_times)
        if len(lone) != 1 or (is_first and [use] == setting.tested[0].tolist()):
            return {}
        use = {lone[0]: use}
    found = {name: use[name] for name in names if name in use}
    return found if all(isinstance(value, Real) for value in found.values()) else {}


def _possible(setting: Setting, name: str, use: float) -> tuple[str, ...]:
    assert setting.tested is not None
    if is_temperature(setting, name):
        return ("arrhenius",)
    tested = setting.tested[:, setting.stress_names.index(name)]
    from_zero = bool(setting.plan.profiles) and tested.min() == 0
    return RIVAL_LINKS if use > 0 and (tested.min() > 0 or from_zero) else ("log_linear",)


def _naming(choice: Choice, keywords: Keywords) -> Keywords:
    if keywords.get("formula") is None:
        by_name = isinstance(keywords["use_stress"], Mapping)
        return {"link": choice if by_name else next(iter(choice.values()))}
    given = formulas.parse("formula", keywords["formula"])
    linked = tuple((Piece(name, link),) for name, link in choice.items())
    return {"formula": str(Formula(linked + given.terms, given.lot))}


def _has_slope(known: Any, stresses: tuple[str, ...], use: Mapping[str, float]) -> bool:
    """Whether ``known`` gives the slope of one of some stresses."""
    slopes = (
        [str(label) for label in known if "slope" in str(label)]
        if isinstance(known, Mapping)
        else []
    )
    others = use.keys() - set(stresses)
    return any(not any(name in label for name in others) for label in slopes)


def _height(model: AgeingModel, data: Observations) -> float:
    model, data = model.guide(), model.as_fitted(data)
    if model.bounds_only(data) or model.improper(data):
        return -np.inf
    surface, peak = peak_of(model, model.batch(data), posterior=False)
    return float(surface(peak.x[None, None]).item())


def likeliest[M: AgeingModel](kind: type[M], data: Any, keywords: Keywords) -> M | None:
    """Return the model, if its keywords leave some link open."""
    if "link" not in kind.keywords() or keywords.get("use_stress") is None:
        return None
    if not (use := _unlinked(setting := Setting.of_data(data.on_test), keywords)):
        return None
    possible = {name: _possible(setting, name, value) for name, value in use.items()}
    in_doubt = tuple(name for name, links in possible.items() if links[1:])
    known = keywords.get("known") or ()
    if len(in_doubt) > _MOST_IN_DOUBT or (in_doubt and _has_slope(known, in_doubt, use)):
        usual = {name: links[0] for name, links in possible.items()}
        why = "A known slope has a meaning only under one law"
        why = (
            why if len(in_doubt) <= _MOST_IN_DOUBT else "Too many laws are in doubt to try them all"
        )
        ((name, example),) = _naming(usual, keywords).items()
        raise DataError(Message(f"{why}, so name the link, as in ", Option(name, example), "."))
    choices = (dict(zip(possible, links, strict=True)) for links in product(*possible.values()))
    models = [kind.for_data(data, **keywords | _naming(choice, keywords)) for choice in choices]
    heights = np.array([_height(model, data) if in_doubt else 0.0 for model in models])
    best = models[int((heights >= heights.max() - _TIE).argmax())]
    return left_open(best, in_doubt)


def left_open[M: AgeingModel](model: M, stresses: tuple[str, ...]) -> M:
    model.setting = replace(model.setting, open_links=stresses)
    return model


def relinked(model: AgeingModel, choice: Choice) -> Keywords:
    """Return the changes that give some stresses other links."""
    if given := model.options["link"]:
        return {"link": given | choice if isinstance(given, dict) else next(iter(choice.values()))}
    formula = model.clock.formula
    terms = tuple(
        tuple(replace(p, link=choice.get(p.name, p.link)) if p.link else p for p in term)
        for term in formula.terms
    )
    return {"formula": str(Formula(terms, formula.lot)), "link": None}


def doubtful(model: AgeingModel) -> tuple[str, ...]:
    """Return the stresses whose link, named or not, could as well have been another."""
    links, formula = model.clock.links, model.clock.formula
    if model.setting.open_links or links is None:
        return model.setting.open_links
    curved = any(max(degrees(term).values()) > 1 for term in formula.terms)
    if curved or model.known_of(Role.SLOPE):
        return ()
    pairs = zip(formula.links, links.each, strict=False)
    return tuple(name for name, link in pairs if not link.unit)[:_MOST_IN_DOUBT]


def others(model: AgeingModel) -> Iterator[ModelForm]:
    """Yield the model under each other choice of its doubtful links."""
    stresses, own = doubtful(model), model.clock.formula.links
    for links in product(RIVAL_LINKS, repeat=len(stresses)):
        choice = dict(zip(stresses, links, strict=True))
        if any(own[name] != link for name, link in choice.items()):
            yield ModelForm(", ".join(links), in_words(choice), relinked(model, choice))


def in_words(choice: Choice) -> str:
    several = len(choice) > 1
    return " and ".join(
        LINKS[link].title + f" in {name}" * several for name, link in choice.items()
    )


def under(form: ModelForm, link: ModelForm) -> ModelForm:
    """Return a lifetime or a path under another link."""
    return ModelForm(
        f"{form.name}, {link.name}", titled(form, link.title), form.changes | link.changes
    )


def titled(form: ModelForm, law: str) -> str:
    return f"{form.title}{'' if 'path' in form.changes else ' life'} under {law}"
