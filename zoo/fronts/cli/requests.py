"""The flags' text, turned once into the library's values."""

import sys
from dataclasses import fields
from typing import Any

from zoo import arguments
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.observations.plan import Plan
from zoo.presentation import wording
from zoo.reader import typed
from zoo.reader.keywords import plan_of


def given(group: Any) -> dict[str, Any]:
    """The flags of a group that are not at their defaults."""
    return {
        each.name: getattr(group, each.name)
        for each in fields(group)
        if getattr(group, each.name) not in (each.default, [])
    }


def spelled(*groups: Any) -> list[str]:
    """The same, as words of a command."""
    words: list[str] = []
    for name, value in (pair for group in groups for pair in given(group).items()):
        for one in value if isinstance(value, list) else [value]:
            words += [one] if name == "source" else wording.flags({name: one})
    return words


def keywords(*groups: Any) -> Keywords:
    """The flags that were given, as keywords of `zoo.fit`."""
    said = {name: value for group in groups for name, value in given(group).items()}
    said = {name: typed.value(name, x) for name, x in said.items()}
    if said.pop("no_rivals", False):
        if "rivals" in said:
            raise DataError(Message("Give `rivals` or ", Option("rivals", ()), ", not both."))
        said["rivals"] = ()
    if "seed" in said:
        said["random_seed"] = said.pop("seed")
    return {
        name: value for name, value in said.items() if name not in ("source", "strict", "details")
    }


def of_factory(modelling: Any) -> Keywords:
    return {name: value for name, value in keywords(modelling).items() if name != "model"}


def plan(*groups: Any) -> Plan:
    given = keywords(*groups)
    if "profiles" in given:
        from zoo.reader.profiles import with_profiles_read

        given = with_profiles_read(given)
    return plan_of(given)


def seed(given: int | None) -> int:
    return arguments.FIXED_SEED if given is None else given


def truth(texts: list[str] | None) -> dict[str, Any]:
    return typed.value("truth", texts or [])


def source(text: str) -> Any:
    if text != "-":
        return text
    if sys.stdin is None:
        raise DataError("There is no standard input to read.")
    return getattr(sys.stdin, "buffer", sys.stdin)
