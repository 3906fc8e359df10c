"""The executor that `--jobs` or `--scheduler` asks for."""

import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from zoo import arguments
from zoo.errors import DataError

_MOST_ON_WINDOWS = 61
"""Processes in one pool."""


@contextmanager
def executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is not None:
        if jobs is not None:
            raise DataError("Give `jobs` or `scheduler`, not both.")
        try:
            from distributed import Client
        except ImportError:
            raise DataError(
                "`scheduler` needs Dask: install reliability-zoo's extra, [dask]."
            ) from None
        try:
            client = Client(scheduler, timeout=10)
        except (OSError, ValueError) as error:
            raise DataError(f"Cannot reach `scheduler` {scheduler}: {error}") from None
        with client:
            yield client.get_executor(pure=False)
    elif jobs is not None and arguments.whole("jobs", jobs, 1, 1024) > 1:
        # A forked child would inherit the locks of this process's threads.
        workers = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        yield None
