"""What the commands print."""

import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from rich.console import Console

from zoo.errors import (
    ConvergenceWarning,
    ImproperPosteriorError,
    MisfitWarning,
    ReadingWarning,
    WeakDataWarning,
)
from zoo.messages import Message
from zoo.presentation import wording
from zoo.presentation.text import PrintedTable, finite, laid_out, printable

_OURS = (WeakDataWarning, ConvergenceWarning, ReadingWarning, MisfitWarning)
_faults: list[str] = []


@contextmanager
def _stream(aside: bool = False) -> Iterator[TextIO]:
    """A stream that is closed or full must not stop the work, whose files are still wanted."""
    stream = sys.stderr if aside else sys.stdout
    try:
        yield stream
        stream.flush()
    except (OSError, ValueError, AttributeError) as error:
        _faults.extend([] if aside else [getattr(error, "strerror", None) or "it is closed"])
        # Or Python would try once more on its way out.
        with suppress(OSError, ValueError, AttributeError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def _print(*things: Any, aside: bool = False, **options: Any) -> None:
    with _stream(aside) as stream:
        # Left to write for itself, Rich would end the process at a broken pipe.
        console = Console(stderr=aside)
        with console.capture() as captured:
            console.print(*things, **options)
        stream.write(captured.get())


def lost_output() -> str | None:
    """Why standard output could not be written, if it could not since this was last asked."""
    found = _faults[0] if _faults else None
    _faults.clear()
    return found


def is_watched() -> bool:
    return bool(sys.stdout and sys.stderr and sys.stdout.isatty() and sys.stderr.isatty())


def say(text: str, style: str = "", *, aside: bool = False) -> None:
    """``aside`` sends it to standard error."""
    _print(printable(text, style), aside=aside, soft_wrap=True)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    _print("", laid_out(PrintedTable(list(heads), list(map(list, rows)))), "", crop=False)


def as_json(value: Any) -> None:
    text = json.dumps(finite(value), indent=2)
    with _stream() as stream:
        stream.write(text + "\n")


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the library's warnings in the command's terms, and print them on the way out."""
    messages: list[str] = []

    def keep(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        text = wording.plain(Message(message))
        if not issubclass(category, _OURS):
            # Such as a wait for the compiler, which is news now and has no bearing on the answer.
            say(text, aside=True)
        elif text not in messages:
            messages.append(text)

    with warnings.catch_warnings():
        for category in _OURS:
            warnings.simplefilter("always", category)
        warnings.showwarning = keep
        try:
            yield messages
        except ImproperPosteriorError:
            # A doubt about the file may be why its data were refused.
            flush_warnings(messages)
            raise
    flush_warnings(messages)


def flush_warnings(messages: list[str]) -> None:
    for message in messages:
        say(f"Warning: {message}", "yellow", aside=True)
    messages.clear()


def describe(lines: list[str], aside: bool) -> None:
    first, *rest = lines
    say(first, "bold", aside=aside)
    for line in rest:
        say(f"  {wording.plain(line)}", aside=aside)
