"""The table of options in options.toml, and the checks that it gives their values."""

import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from typing import Any

from zoo import arguments

_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "flag": arguments.flag,
    "switch": arguments.flag,
    "number": arguments.number,
    "positive": arguments.positive,
    "level": arguments.probability,
    "shares": partial(arguments.distinct, check=arguments.probability),
    "times": partial(arguments.distinct, check=arguments.positive),
    "counts": partial(arguments.several, check=arguments.whole),
}


@dataclass(frozen=True)
class Declaration:
    """One option, which is a keyword in Python, a flag of the command and a field of the page."""

    group: str
    """Each command takes some groups."""
    name: str
    type: str
    """It names the parser of its text in `zoo.reader.typed`, and any check of its value."""
    help: str
    label: str = ""
    """What the page and the report call it, if not by its name."""
    choices: Sequence[str] = ()
    metavar: str | None = None
    flags: Sequence[str] = ()
    """Its spellings on the command line, if it has more than one."""
    repeats: bool = False
    required: bool = False
    common: bool = False
    """Whether the command's help lists it first."""
    default: str | None = None
    page: str = ""
    """The section of the page that shows it. "own" is a field that a template lays out by name,
    and "special" one that is also read by code of its own."""
    hint: str = ""
    lives_only: bool = False
    """Whether the page hides it for other kinds of data."""
    ticked: Any = None
    """If it is a box on the page, the value that ticking it gives."""
    is_time: bool = False
    """Whether the page lets it be typed with a unit of time."""


DECLARED = [
    Declaration(group, name, **entry)
    for group, entries in tomllib.loads((files("zoo") / "options.toml").read_text("utf-8")).items()
    for name, entry in entries.items()
]
BY_NAME = {option.name: option for option in reversed(DECLARED)}
"""Where commands differ on a name, this is the option of `zoo.fit`."""


def names(*groups: str) -> tuple[str, ...]:
    return tuple(option.name for option in DECLARED if option.group in groups)


def on_page(*sections: str) -> list[Declaration]:
    return [option for option in DECLARED if option.page in sections]


def label(name: str) -> str:
    return (name in BY_NAME and BY_NAME[name].label) or name.replace("_", " ").capitalize()


def checked(name: str, value: Any) -> Any:
    """Return a keyword's value, or refuse it if it is not of its option's type."""
    if (option := BY_NAME.get(name)) and option.choices:
        return arguments.choice(name, value, option.choices)
    return _CHECKS[option.type](name, value) if option and option.type in _CHECKS else value


READING = ("plan", *names("reading"), "stress_unit")
"""The keywords that say how a file is written."""
TESTING = ("plan", *names("test"))
"""Those that say how its test was run."""
