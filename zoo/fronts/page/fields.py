"""The text of a field as a keyword's value, and back. Numbers are taken as people type them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from zoo import options
from zoo.errors import DataError
from zoo.messages import Message
from zoo.presentation import wording
from zoo.reader import typed

type Fields = Mapping[str, str]

_OF_TIME = [option for option in options.BY_NAME.values() if option.is_time]
_TIMES = [option.name for option in _OF_TIME if option.type in ("number", "positive")]
_LISTS_OF_TIMES = [option.name for option in _OF_TIME if option.name not in _TIMES]
_COUNTS = [name for name, option in options.BY_NAME.items() if option.type == "counts"]
LISTS = (*_LISTS_OF_TIMES, *_COUNTS, "fractions", "stresses")
"""The fields that have a box for each value."""
_SEVERAL = re.compile(r"(?![1-9]\d{0,2}(,\d{3})+$)\d+(,[1-9]\d*){2,}")
"""Digits and commas that no one number has, as in 168,500,1000."""
_HUNDREDS = re.compile(r"[1-9]\d\d")


class FieldError(DataError):
    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@contextmanager
def beside(field: str) -> Iterator[None]:
    """Any refusal is shown beside this field."""
    try:
        yield
    except DataError as error:
        raise FieldError(field, Message(error)) from None


def number(field: str, text: str, unit: str | None = None) -> float:
    """It may be followed by the field's unit, or by one that converts to it."""
    with beside(field):
        return typed.measure(field, text, unit)


def items(field: str, text: str) -> list[str]:
    """Return the values of a list. Each has a box of its own, and semicolons join the boxes."""
    found = list(filter(None, map(str.strip, re.split(r";|,\s|,$", text))))
    for item in found:
        pieces = item.split(",")
        if pieces[1:] and all(map(_HUNDREDS.fullmatch, pieces)) and pieces == sorted(pieces):
            raise FieldError(
                field,
                f"{item} could be one number or several. Write {''.join(pieces)}, or put each of "
                f"{' and '.join(pieces)} in a box of its own.",
            )
    return [x for item in found for x in (item.split(",") if _SEVERAL.fullmatch(item) else [item])]


def percentage(field: str, text: str) -> float:
    """Return the share that a field in percent gives."""
    with beside(field):
        digits = text.strip().lstrip("Bb")
        share = (
            typed.level(field, digits)
            if field == "level"
            else typed.share(field, digits, in_percent=True)
        )
    if not 0 < share < 1:
        raise FieldError(field, "This needs a percentage, above 0 and below 100.")
    return share


def value(name: str, text: str, time_unit: str | None) -> Any:
    """Of a field that is named for its keyword."""
    if name in _TIMES:
        return number(name, text, time_unit)
    if name in _LISTS_OF_TIMES:
        return [number(name, item, time_unit) for item in items(name, text)]
    if name in ("units", *_COUNTS):
        counts = [number(name, item) for item in items(name, text)]
        whole = [int(count) if count.is_integer() else count for count in counts]
        return whole[0] if len(whole) == 1 and name == "units" else whole
    with beside(name):
        return typed.value(name, text)


def text_of(name: str, given: Any) -> str:
    """The reverse of `value`."""
    if isinstance(given, list | tuple):
        return ("; " if name in LISTS else ", ").join(
            wording.as_typed(name, item) for item in given
        )
    return wording.as_typed(name, given)
