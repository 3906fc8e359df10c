"""A simulation study, cut into tasks whose results do not depend on where they run."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from zoo.lifedata.batch import Batch
from zoo.models import life
from zoo.studies.simulate import Scenario

# These fix which random numbers each replicate gets: a change alters every seeded table.
_BLOCK_TESTS = 1000
_BLOCK_UNITS = 100_000
_SLOW_TASK = 25
_PENDING = 512

type Totals = dict[str, np.ndarray]


@dataclass(frozen=True)
class Study:
    scenario: Scenario
    method: str
    levels: tuple[float, ...]
    fractions: tuple[float, ...]
    replicates: int
    seed: int
    min_step_failures: int
    scale: str
    estimator: str | None
    """None when only coverage is wanted."""

    @cached_property
    def truth(self) -> dict[str, float]:
        with np.errstate(divide="ignore", invalid="ignore"):
            values = life.by_label(self.scenario.model, self.scenario.lives, self.fractions)
        return {label: float(value) for label, value in values.items()}

    @property
    def block(self) -> int:
        """How many replicates share a seed. Every method sees the same tests."""
        return int(np.clip(_BLOCK_UNITS // self.scenario.units, 1, _BLOCK_TESTS))

    def tasks(self) -> Iterator[range]:
        size = self.block if self.method == "exact" else _SLOW_TASK
        for start in range(0, self.replicates, self.block):
            end = min(start + self.block, self.replicates)
            yield from (range(at, min(at + size, end)) for at in range(start, end, size))

    def tests(self, task: range) -> Batch:
        block, first = divmod(task.start, self.block)
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block,)))
        return self.scenario.run(self.block, rng)[first : first + len(task)]


def total(
    study: Study,
    work: Callable[[Study, range], Totals],
    executor: Executor | None,
    progressbar: bool,
) -> Totals:
    """The sums over all tasks, added in one order so that rounding is the same everywhere."""
    totals: Totals = {}
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, disable=not progressbar) as progress:
        bar = progress.add_task("Replicates", total=study.replicates)
        for task, result in zip(study.tasks(), _results(study, work, executor), strict=True):
            totals = {name: totals.get(name, 0) + value for name, value in result.items()}
            progress.advance(bar, len(task))
    return totals


def _results(
    study: Study, work: Callable[[Study, range], Totals], executor: Executor | None
) -> Iterator[Totals]:
    if executor is None:
        yield from (work(study, task) for task in study.tasks())
        return
    pending: deque[Future[Totals]] = deque()
    try:
        for task in study.tasks():
            pending.append(executor.submit(work, study, task))
            if len(pending) >= _PENDING:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
