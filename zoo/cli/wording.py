"""Putting the library's messages in the command's terms: flags for keywords."""

import ast
import re
import shlex
from typing import Any

_PHRASES = {
    "zoo.sample": "--method nuts",
    "zoo.exact": "--method exact",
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
        return ",".join(f"{role}={name or ''}" for role, name in value.items())
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
