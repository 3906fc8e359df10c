"""A remedy as an action, in an engineer's words."""

from collections.abc import Iterator
from typing import Any

from zoo.engine.model import Keywords
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.regression import formula as formulas
from zoo.models.common.regression.links import LINKS
from zoo.presentation import labels
from zoo.presentation.sentences import listed

_SWITCHES = {
    ("limited", True): "allow for units that never fail",
    ("threshold", True): "allow for an age before which none fails",
    ("mixture", 2): "allow for weak units among strong ones",
    ("ordered", False): "let more stress lengthen life",
}


def _of_formula(text: str, model: AgeingModel) -> Iterator[str]:
    old, new = model.clock.formula, formulas.parse("formula", text)
    if new.lot and new.lot != old.lot:
        yield f"allow for scatter from one {new.lot} to another"
    for term in (term for term in new.terms if term not in old.terms):
        names = [piece.name for piece in term]
        if len(term) > 1:
            yield f"let the effect of {names[0]} depend on {listed(names[1:])}"
        elif term[0].squared:
            yield f"let life against {names[0]} curve"
        elif term[0].link:
            yield f"use {LINKS[term[0].link].title} for {names[0]}"
        else:
            yield f"fit each {names[0]} separately"


def _steps(name: str, value: Any, model: AgeingModel) -> Iterator[str]:
    links = model.clock.links
    if name == "formula" and value:
        yield from _of_formula(str(value), model)
    elif name == "link" and value:
        laws = value.values() if isinstance(value, dict) else [value]
        yield f"use {listed(list(dict.fromkeys(LINKS[str(law)].title for law in laws)))}"
    elif name == "lifetime":
        yield f"use the {FAMILIES[str(value)].title} distribution"
    elif (name, value) == ("method", "binomial"):
        yield "count the survivors only"
    elif name in ("fractions", "times", "components_too"):
        yield "ask only for what can be signed"
    elif name == "path":
        yield f"use the {value} path"
    elif name == "known":
        freed = model.options.get("known", {}).keys() - set(
            value if isinstance(value, dict) else ()
        )
        yield from (f"let the data decide the {labels.spaced(label)}" for label in sorted(freed))
    elif name == "without_stress" and links:
        level = list(value.values()) if isinstance(value, dict) else [value]
        yield f"leave out the units at {links.in_words(level)}"
    elif name == "shape_formula" and value:
        yield "let the scatter of lives change with the conditions"
    elif name == "unordered" and isinstance(value, list):
        yield f"let more {listed(value)} lengthen life"
    elif isinstance(value, int) and (name, value) in _SWITCHES:
        yield _SWITCHES[name, value]


def in_words(remedy: Keywords, model: AgeingModel) -> str:
    steps = [step for name, value in remedy.items() for step in _steps(name, value, model)]
    text = listed(list(dict.fromkeys(steps)) or ["let the data decide"])
    return text[0].upper() + text[1:]
