"""Text for users that carries the options which it suggests, so that each front can word them.

A keyword that is only named stands in backticks. One that is suggested with a value is an Option.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self


def _spelled(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_spelled(k)}: {_spelled(x)}" for k, x in value.items()) + "}"
    if isinstance(value, list) or (isinstance(value, tuple) and value):
        return f"[{', '.join(map(_spelled, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


@dataclass(frozen=True)
class Option:
    keyword: str
    value: Any
    call: str = ""
    """How Python spelled it, in a text from an old saved fit."""

    @property
    def code(self) -> str:
        return self.call or f"{self.keyword}={_spelled(self.value)}"


class Aside(str):
    """A part of a message that is for a statistician. Only Python shows it."""


class Message(str):
    """As text, it has Python's wording. `str`, or an f-string, would lose its options."""

    parts: tuple[str | Option, ...]

    def __new__(cls, *given: "str | Option | Exception") -> Self:
        parts: list[str | Option] = []
        for part in given:
            if isinstance(part, Exception):
                part = (
                    part.args[0] if part.args and isinstance(part.args[0], Message) else str(part)
                )
            parts += part.parts if isinstance(part, Message) else [part]
        made = super().__new__(
            cls, "".join(f"`{p.code}`" if isinstance(p, Option) else p for p in parts)
        )
        made.parts = tuple(parts)
        return made


def joined(between: str, parts: Iterable[str | Option]) -> Message:
    return Message(*[each for part in parts for each in (between, part)][1:])


def options(keywords: Mapping[str, Any]) -> Message:
    """Changes to the keywords of a call. None stands for leaving one out."""
    given = joined(" with ", (Option(k, x) for k, x in keywords.items() if x is not None))
    dropped = " or ".join(f"`{name}`" for name, value in keywords.items() if value is None)
    if not dropped:
        return given
    return Message(given, f" and no {dropped}") if given else Message(f"no {dropped}")


class Note(Message):
    """On how data were read or changed, where code must know what it is ``about``."""

    about: str

    @classmethod
    def on(cls, about: str, text: str) -> Self:
        note = cls(text)
        note.about = about
        return note


CUT, LEFT_OUT = "cut", "left out"
"""Notes on units that play no part: a whole level of stress, and any others."""
PARTS = "parts"
"""The doubt on data whose groups are each to be fitted by itself."""
READING, MISFIT, CONVERGENCE, UNCALIBRATED = "reading", "misfit", "convergence", "uncalibrated"
"""The kinds of problem that stand in the way of signing. A caution may be a note on one."""


def left_out(what: str, why: str) -> Note:
    """A note on units that play no part in the answer. It is repeated beside the number to sign."""
    return Note.on(LEFT_OUT, Message(f"Left out: {what}, since ", why, "."))


def is_about(note: str, about: str) -> bool:
    return isinstance(note, Note) and note.about == about


def to_json(message: str) -> dict[str, Any]:
    parts = [vars(part) if isinstance(part, Option) else part for part in Message(message).parts]
    return {"parts": parts} | ({"about": message.about} if isinstance(message, Note) else {})


def from_json(saved: dict[str, Any]) -> Message:
    message = Message(*(Option(**x) if isinstance(x, dict) else x for x in saved["parts"]))
    return Note.on(saved["about"], message) if "about" in saved else message
