"""Running tasks anywhere, with their results in one order."""

import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from zoo.errors import DataError

_PENDING = 512


def check_executor(executor: Any) -> None:
    if executor is not None and not hasattr(executor, "submit"):
        raise DataError("`executor` must be a concurrent.futures.Executor.")


def in_order[T](
    work: Callable[..., T], tasks: Iterable[tuple], executor: Executor | None
) -> Iterator[T]:
    if executor is None:
        yield from (work(*task) for task in tasks)
        return
    pending: deque[Future[T]] = deque()
    # Dask gives equal calls one key, so that cancelling a study would cancel its twin.
    mark = secrets.token_hex(8)
    try:
        for task in tasks:
            pending.append(executor.submit(_marked, mark, work, *task))
            if len(pending) >= _PENDING:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _marked[T](_: str, work: Callable[..., T], *task: Any) -> T:
    return work(*task)


type Advance = Callable[..., None]
type Watcher = bool | Callable[[str, int, int], None]
"""Whether to show a bar; or a function of the work's title, how much is done, and the total."""


@contextmanager
def progress(title: str, total: int, shown: Watcher) -> Iterator[Advance]:
    """Yields the function that advances the bar, and that may give it a new total."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    live = shown is True and (console.is_terminal or console.is_jupyter)
    with Progress(*columns, console=console, transient=True, disable=not live) as bars:
        bar = bars.add_task(title, total=total)

        def advance(done: int, total: int | None = None) -> None:
            bars.update(bar, advance=done, total=total)
            if callable(shown):
                shown(title, int(bars.tasks[0].completed), int(bars.tasks[0].total or 0))

        advance(0)
        yield advance


def tracked[T](title: str, items: Sequence[T], shown: Watcher) -> Iterator[T]:
    with progress(title, len(items), shown) as advance:
        for item in items:
            yield item
            advance(1)
