"""What the commands print. Users' text is passed as Text, so it is never taken for markup."""

import json
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from zoo.cli import wording
from zoo.errors import ConvergenceWarning, WeakDataWarning


def _text(text: str, style: str = "") -> Text:
    return Text("".join(c if c.isprintable() else " " for c in text), style)


def say(text: str, style: str = "", *, aside: bool = False) -> None:
    """``aside`` sends it to standard error."""
    Console(stderr=aside).print(_text(text, style), soft_wrap=True)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """The first column holds words, and the rest numbers.

    No word or number is split or cut short, even if the table then outgrows the terminal.
    """
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    cells = [[_text(cell) for cell in row] for row in (heads, *rows)]
    for at, column in enumerate(zip(*cells, strict=True)):
        longest = max((cell_len(word) for cell in column for word in cell.plain.split()), default=1)
        shown.add_column(column[0], justify="right" if at else "left", min_width=longest)
    for row in cells[1:]:
        shown.add_row(*row)
    Console().print("", shown, "", crop=False)


def as_json(value: Any) -> None:
    def finite(each: Any) -> Any:
        if isinstance(each, dict):
            return {key: finite(item) for key, item in each.items()}
        if isinstance(each, list | tuple):
            return [finite(item) for item in each]
        return None if isinstance(each, float) and not math.isfinite(each) else each

    print(json.dumps(finite(value), indent=2))


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the library's warnings in the command's terms, and print them on the way out."""
    messages: list[str] = []

    def keep(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if (text := wording.plain(str(message))) not in messages:
            messages.append(text)

    with warnings.catch_warnings():
        for category in (WeakDataWarning, ConvergenceWarning):
            warnings.simplefilter("always", category)
        warnings.showwarning = keep
        yield messages
    for message in messages:
        say(f"Warning: {message}", "yellow", aside=True)
