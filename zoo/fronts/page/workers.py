"""Processes that do the page's long work, so that it can be stopped at once, wherever it is."""

import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from zoo.errors import DataError, ImproperPosteriorError
from zoo.messages import Message

type Watch = Callable[..., None]
"""It is told the work's title and progress, or nothing. It raises Cancelled to stop the work."""

SEE_WINDOW = "The window of zoo serve has the details."
_MOST_IDLE = 2


class Cancelled(Exception):
    pass


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def _serve(connection: Connection) -> None:
    # Ctrl+C reaches every process of the terminal, and the server decides what it stops.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # Every warning about the data is part of the answer, and is shown on the page.
    warnings.simplefilter("ignore")
    while True:
        try:
            work, arguments = connection.recv()
        except EOFError:
            return
        try:
            result = work(*arguments, lambda *progress: connection.send(("progress", progress)))
            connection.send(("done", result))
        except (DataError, ImproperPosteriorError) as error:
            connection.send(("refused", Message(error)))
        except Exception:
            logging.getLogger(__name__).exception("The work failed.")
            connection.send(("refused", f"This failed by a fault of the program. {SEE_WINDOW}"))


class _Worker:
    def __init__(self) -> None:
        # A forked child would inherit the locks of the server's threads.
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=[theirs], daemon=True)
        self.process.start()
        theirs.close()

    def run(self, work: Callable[..., Any], arguments: tuple, watch: Watch) -> tuple[str, Any]:
        self.connection.send((work, arguments))
        while True:
            watch()
            if self.connection.poll(0.05):
                kind, content = self.connection.recv()
                if kind != "progress":
                    return kind, content
                watch(*content)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()


class Workers:
    """A process that has loaded the libraries is kept for the next piece of work."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._lock = threading.Lock()

    def run[T](self, work: Callable[..., T], *arguments: Any, watch: Watch = lambda *_: None) -> T:
        """``work`` takes the arguments, and last a function to tell of its progress."""
        with self._lock:
            worker = self._idle.pop() if self._idle else _Worker()
        try:
            kind, content = worker.run(work, arguments, watch)
        except BaseException as error:
            worker.stop()
            if isinstance(error, EOFError | OSError):
                raise DataError(
                    "The work ended before its time, perhaps for want of memory."
                ) from None
            raise
        with self._lock:
            self._idle.append(worker)
            while len(self._idle) > _MOST_IDLE:
                self._idle.pop(0).stop()
        if kind == "refused":
            raise DataError(content)
        return content
