"""The text of a field as a keyword's value, and back. Numbers are taken as people type them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from zoo import typed, wording
from zoo.errors import DataError
from zoo.lifedata import time_units
from zoo.lifedata.stresses import temperature
from zoo.messages import Message

type Fields = Mapping[str, str]

_TIMES = ("end_time", "age")
_LISTS_OF_TIMES = ("times", "horizon", "change_times", "inspections")
_WITH_UNIT = re.compile(r"(.*?\d\.?)\s*([^\d\s.,+-][^\d]*)?")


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


def number(field: str, text: str, unit: str | None = None, below: float = float("inf")) -> float:
    """It may be followed by the field's unit, or by one that converts to it."""
    digits, theirs = match.groups() if (match := _WITH_UNIT.fullmatch(text.strip())) else (text, "")
    try:
        value = typed.number(field, digits, below)
    except DataError:
        raise FieldError(field, f"This needs a number, not {text.strip()!r}.") from None
    if not theirs or (unit and temperature(theirs) == unit):
        return value
    if (ratio := time_units.ratio(theirs, unit or "")) is None:
        wanted = f"a number in {unit}" if unit else "a number with no unit"
        raise FieldError(field, f"This needs {wanted}, not {text.strip()!r}.")
    return value * ratio


def items(text: str) -> list[str]:
    """Those of a list. A comma with no space after it may be part of a number, as in 87,600."""
    found = []
    for item in filter(None, map(str.strip, re.split(r";|,\s|,$", text))):
        digits = re.sub(r"[^\d,.]", "", item)
        # Three numbers of three digits each are a list, unless one could not stand alone.
        thousands = re.fullmatch(
            r"[1-9]\d?(,\d{3})+|[1-9]\d\d,\d{3}|[1-9]\d\d(,\d{3})*,0\d\d(,\d{3})*",
            digits.partition(".")[0],
        )
        found += [item] if thousands or re.fullmatch(r"0,\d+", digits) else item.split(",")
    return found


def share(field: str, text: str, *, may_be_fraction: bool = False) -> float:
    """From a percentage."""
    percent = number(field, text.strip().lstrip("Bb"), "%", below=100)
    if may_be_fraction and percent < 1 and "%" not in text:
        percent = float(Decimal(repr(percent)) * 100)
    if not 0 < percent < 100:
        raise FieldError(field, "This needs a percentage, above 0 and below 100.")
    return float(Decimal(repr(percent)) / 100)


def value(name: str, text: str, time_unit: str | None) -> Any:
    """Of a field that is named for its keyword."""
    if name in _TIMES:
        return number(name, text, time_unit)
    if name in _LISTS_OF_TIMES:
        return [number(name, item, time_unit) for item in items(text)]
    if name in ("units", "header_row") or (name == "sudden_death" and text[0].isdigit()):
        counts = [number(name, item) for item in items(text)]
        whole = [int(count) if count.is_integer() else count for count in counts]
        return whole[0] if len(whole) == 1 else whole
    with beside(name):
        return typed.value(name, text)


def text_of(name: str, given: Any) -> str:
    """The reverse of `value`."""
    if isinstance(given, list | tuple):
        return ", ".join(wording.as_typed(name, item) for item in given)
    return wording.as_typed(name, given)
