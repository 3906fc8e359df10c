"""Running tasks anywhere, with their results in one order."""

import os
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import Context, ContextVar, copy_context
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from zoo.errors import DataError

_PENDING, _MOST_THREADS = 512, 8
_IN_A_THREAD = ContextVar("in_a_thread", default=False)


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)


def on_every_core[T, R](work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """In threads, which NumPy lets run together. The results do not depend on their number."""
    threads = min(_cores(), len(items))
    if threads < 2 or _IN_A_THREAD.get():
        return list(map(work, items))

    def run(context: Context, item: T) -> R:
        context.run(_IN_A_THREAD.set, True)
        return context.run(work, item)

    with ThreadPoolExecutor(threads) as pool:
        # Each gets a copy of this context, and so of how NumPy treats overflow here.
        return list(pool.map(run, [copy_context() for _ in items], items))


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
    live = shown is True and console.is_terminal and not console.is_jupyter
    with ExitStack() as stack:
        if shown is True and console.is_jupyter:
            shown = stack.enter_context(_line_in_notebook())
        bars = Progress(*columns, console=console, transient=True, disable=not live)
        bar = stack.enter_context(bars).add_task(title, total=total)

        def advance(done: int, total: int | None = None) -> None:
            bars.update(bar, advance=done, total=total)
            if callable(shown):
                shown(title, int(bars.tasks[0].completed), int(bars.tasks[0].total or 0))

        advance(0)
        yield advance


@contextmanager
def in_parts(title: str, parts: int, shown: Watcher) -> Iterator[Callable[[], Watcher]]:
    """One bar for work in parts. Yields what begins each part, and gives its watcher."""
    with progress(title, 100 * parts, shown) as advance:
        begun, reached = 0, 0

        def watch(_: str, done: int, total: int) -> None:
            nonlocal reached
            step = max(0, 100 * (begun - 1) + 100 * min(done, total) // max(total, 1) - reached)
            reached += step
            advance(step)

        def begin() -> Watcher:
            nonlocal begun
            begun += 1
            watch(title, 0, 1)
            return watch

        yield begin


@contextmanager
def _line_in_notebook() -> Iterator[Callable[[str, int, int], None]]:
    """Rich's bars need ipywidgets there, and a line of text that is updated does not."""
    from IPython.display import display

    line = display({"text/plain": ""}, raw=True, display_id=True)

    def show(title: str, done: int, total: int) -> None:
        line.update({"text/plain": f"{title}: {done:,} of {total:,}"}, raw=True)

    try:
        yield show
    finally:
        line.update({"text/plain": ""}, raw=True)


def tracked[T](title: str, items: Sequence[T], shown: Watcher) -> Iterator[T]:
    with progress(title, len(items), shown) as advance:
        for item in items:
            yield item
            advance(1)
