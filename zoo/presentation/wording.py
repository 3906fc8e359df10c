"""The library's keywords as each front has them: as Python, as flags, or in words."""

import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from typing import Any

from zoo import options
from zoo.engine.numerics.figures import in_percent
from zoo.messages import Aside, Message, Option
from zoo.observations import stresses
from zoo.observations.mission import Mission
from zoo.observations.profile import Profile
from zoo.presentation import labels
from zoo.reader import typed

_NAMED = re.compile("`([^`]+)`")
_PHRASES = {
    "zoo.sample": "--method nuts",
    "zoo.exact": "--method exact",
    "zoo.mle(factory, data=data)": "--method mle",
    "zoo.fit": "zoo fit",
    "zoo.fit_each": "--by",
    "zoo.load_answer": "zoo report",
    "zoo.coverage": "zoo coverage",
    "random_seed": "--seed",
    "columns": "--column",
    "name": "DATA",
    "factory": "--model",
}
_VERBS = {
    "zoo.sample": "the usual method",
    "zoo.exact": "the exact method",
    "zoo.load_answer": "The command zoo report",
    "zoo.mle(factory, data=data)": "the method mle, in the command or in Python",
}


class Front(Enum):
    PYTHON = auto()
    COMMAND = auto()
    WORDS = auto()
    """For the page and the report, where a keyword goes by its field's label."""


def parts(message: str, front: Front) -> list[str]:
    """Text and options by turns, beginning with text."""
    name, option = _WORDINGS[front]
    found = [""]
    for part in Message(message).parts:
        if isinstance(part, Option):
            found += [option(part), ""]
            continue
        if isinstance(part, Aside) and front is not Front.PYTHON:
            continue
        text, *rest = _NAMED.split(labels.spaced(part) if front is Front.WORDS else part)
        found[-1] += text
        found += [x if at % 2 else name(x) for at, x in enumerate(rest)]
    return found


def in_words(message: str) -> str:
    return "".join(parts(message, Front.WORDS))


def _labelled(name: str) -> str:
    if name in _VERBS or not name.isidentifier():
        return _VERBS.get(name, name)
    has_no_field = name in options.BY_NAME and not options.BY_NAME[name].page
    return f"“{options.label(name)}”" + " (in the command or in Python)" * has_no_field


def _as_field(option: Option) -> str:
    keyword, value = option.keyword, option.value
    if (keyword, value) == ("method", "binomial"):
        return "“Count the survivors only” on"
    if keyword == "shape" and value is not None:
        return _as_field(Option("known", {"shape": value}))
    if keyword == "mixture" or isinstance(value, bool):
        ticked = options.BY_NAME[keyword].ticked if keyword in options.BY_NAME else None
        return f"{_labelled(keyword)} {'on' if value == (ticked is None or ticked) else 'off'}"
    if value in (None, (), [], {}):
        return f"no {_labelled(keyword)}"
    if keyword in ("level", "fractions"):
        text = ", ".join(map(in_percent, value if isinstance(value, list | tuple) else [value]))
    else:
        text = labels.spaced(as_typed(keyword, value))
    return f"{_labelled(keyword)} set to {text}"


def keywords_in(message: str) -> list[str]:
    """Those that the first sentence names or suggests."""
    keywords = []
    for part in Message(message).parts:
        if isinstance(part, Option):
            keywords.append(part.keyword)
            continue
        sentence, ended, _ = part.partition(". ")
        keywords += _NAMED.findall(sentence)
        if ended:
            break
    return keywords


def plain(message: str) -> str:
    """As the command prints it."""
    return "".join(parts(message, Front.COMMAND))


def _flag(keyword: str) -> str:
    return _PHRASES.get(keyword, "--" + keyword.replace("_", "-"))


def _named(name: str) -> str:
    return _flag(name) if name in _PHRASES or name.isidentifier() else name


def _as_flag(option: Option) -> str:
    return joined(flags({option.keyword: option.value})) or f"no {_flag(option.keyword)}"


def flags(keywords: Mapping[str, Any]) -> list[str]:
    """Keywords of `zoo.fit` as words of the command."""
    words = []
    for keyword, value in keywords.items():
        if value is True:
            words.append(_flag(keyword))
        elif value is False or (keyword == "rivals" and value in ((), [])):
            words.append(_flag(keyword).replace("--", "--no-"))
        elif keyword == "usage" and value:
            words += [
                word for name, text in value.items() for word in ("--usage", f"{name}={text}")
            ]
        elif value not in (None, (), [], {}):
            words += [_flag(keyword), as_typed(keyword, value)]
    return words


def as_typed(keyword: str, value: Any) -> str:
    """A keyword's value as a flag or a field takes it; empty for None."""
    if value is None:
        return ""
    if isinstance(value, Mission):
        names = stresses.names(value.stresses)
        rows = stresses.table(value.stresses).tolist()
        conditions = [dict(zip(names, row, strict=True)) if names else row[0] for row in rows]
        return "; ".join(
            f"{in_percent(share)} at {as_typed(keyword, condition)}"
            for share, condition in zip(value.shares, conditions, strict=True)
        )
    if isinstance(value, Mapping):
        if keyword == "columns":
            pairs = [
                (k, x)
                for k, some in value.items()
                for x in (some or [None] if isinstance(some, list) else [some])
            ]
        else:
            pairs = list(value.items())
        return ",".join(f"{key}={as_typed(keyword, x)}" for key, x in pairs)
    if isinstance(value, list | tuple):
        return (".." if keyword == "known" else ",").join(as_typed(keyword, x) for x in value)
    return typed.written(value) if isinstance(value, float) else str(value)


def joined(words: Iterable[str]) -> str:
    """A command line for this system's shell."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(map(_for_windows, words))


def _for_windows(word: str) -> str:
    """Double quotes are the only kind that both cmd and PowerShell read.

    PowerShell takes a backtick as an escape even there, so a formula gets its other kind of quote.
    """
    word = re.sub("`([^`']+)`", r"'\1'", word).replace("`", "``").replace('"', '""')
    return word if re.fullmatch(r"[\w./\\:=-]+", word) else f'"{word}"'


def python(value: Any) -> str:
    """A keyword's value as code."""
    return f"zoo.{value!r}" if isinstance(value, Profile | Mission) else repr(value)


_WORDINGS: dict[Front, tuple[Callable[[str], str], Callable[[Option], str]]] = {
    Front.PYTHON: (str, lambda option: option.code),
    Front.COMMAND: (_named, _as_flag),
    Front.WORDS: (_labelled, _as_field),
}
