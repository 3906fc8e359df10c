"""Running tasks anywhere, with their results in one order."""

import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator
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


@contextmanager
def progress(title: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields the function that advances the bar."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not shown
    ) as bars:
        bar = bars.add_task(title, total=total)
        yield lambda done: bars.advance(bar, done)
