"""A simulation study, cut into tasks whose results do not depend on where they run."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from zoo.analysis.studies.simulate import Rerun, Scenario
from zoo.engine import tasks
from zoo.models.common import life
from zoo.models.common.standalone import Standalone
from zoo.models.common.use import Use
from zoo.models.lives.quantities import LifeQuantity

# These fix which random numbers each replicate gets: a change alters every seeded table.
_BLOCK_TESTS = 1000
_BLOCK_UNITS = 100_000
_TASKS = {"exact": _BLOCK_TESTS, "batch": 250}
_SLOW_TASK = 25

type Totals = dict[str, np.ndarray]


@dataclass(frozen=True)
class Study:
    scenario: Scenario | Rerun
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
            values = life.by_label(self.scenario.model, self.scenario.values, self.fractions)
        labels = self.quantities if self.method == "calibrated" else values
        return {label: float(values[label]) for label in labels}

    @cached_property
    def quantities(self) -> dict[str, Any]:
        if isinstance(model := self.scenario.model, Standalone):
            targets = model.quantities(self.fractions, ())
            return {label: one.quantity for label, one in targets.items() if one.is_signed}
        return LifeQuantity.each(Use.of(self.scenario.model), self.fractions, ())

    @property
    def block(self) -> int:
        """How many replicates share a seed. Every method sees the same tests."""
        return int(np.clip(_BLOCK_UNITS // self.scenario.units, 1, _BLOCK_TESTS))

    def tasks(self) -> Iterator[range]:
        size = _TASKS.get(self.method, _SLOW_TASK)
        for start in range(0, self.replicates, self.block):
            end = min(start + self.block, self.replicates)
            yield from (range(at, min(at + size, end)) for at in range(start, end, size))

    def tests(self, task: range) -> Any:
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
    results = tasks.in_order(work, ((study, task) for task in study.tasks()), executor)
    with tasks.progress("Replicates", study.replicates, progressbar) as advance:
        for task, result in zip(study.tasks(), results, strict=True):
            totals = {name: totals.get(name, 0) + value for name, value in result.items()}
            advance(len(task))
    return totals
