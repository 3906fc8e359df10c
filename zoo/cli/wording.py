"""Putting the library's messages in the command's terms: flags for keywords."""

import ast
import re
import shlex
from typing import Any

_PHRASES = {
    "zoo.sample": "--method nuts",
    "zoo.exact": "--method exact",
    "zoo.mle(factory, data=data)": "--method mle",
    "limited=True": "--limited",
    "limited=False": "--no-limited",
    "random_seed": "--seed",
    "columns": "--column",
    "name": "DATA",
    "factory": "--model",
    "ordered=False": "--no-ordered",
    "ordered=True": "--ordered",
    "symmetric=False": "--no-symmetric",
    "symmetric=True": "--symmetric",
}


def reword(message: str) -> str:
    """Each backticked option becomes its flag, still in backticks."""
    message = message.replace(
        "a proper `prior` of your own", "a proper prior of your own, in Python"
    )
    return re.sub(r"`([^`]+)`", lambda found: f"`{_flag(found[1])}`", message)


def plain(message: str) -> str:
    return reword(message).replace("`", "")


def _flag(option: str) -> str:
    if option in _PHRASES:
        return _PHRASES[option]
    option = re.sub(r"^data\.(without_stress)\((.*)\)$", r"\1=\2", option)
    keyword, equals, source = option.partition("=")
    if not keyword.isidentifier():
        return option
    flag = _PHRASES.get(keyword, "--" + keyword.replace("_", "-"))
    try:
        return f"{flag} {shlex.quote(_typed(ast.literal_eval(source)))}" if equals else flag
    except (ValueError, SyntaxError, TypeError):
        return f"{flag} {source}"


def _typed(value: Any) -> str:
    if isinstance(value, dict):
        each = (
            (key, one)
            for key, some in value.items()
            for one in (some if isinstance(some, list) else [some])
        )
        return ",".join(f"{key}={'' if one is None else one}" for key, one in each)
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
