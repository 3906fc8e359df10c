"""Many tests of one design as arrays, and the tables of numbers that a likelihood reads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from zoo.engine.backend import Tables

SHARED = "shared_"
"""Keys of a table that begin so are the same for every test, and have no axis of tests."""


@dataclass(frozen=True)
class Tests:
    """Each field of a subclass that is an array has a leading axis of tests. Others are shared."""

    def arrays(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}

    def __len__(self) -> int:
        return len(next(iter(self.arrays().values())))

    def __getitem__(self, tests: Any) -> Self:
        return replace(self, **{name: x[tests] for name, x in self.arrays().items()})

    @staticmethod
    def joined[T: Tests](parts: Sequence[T]) -> T:
        arrays = {k: np.concatenate([vars(part)[k] for part in parts]) for k in parts[0].arrays()}
        return replace(parts[0], **arrays)

    @property
    def is_discrete(self) -> bool:
        """Whether two tests can have just the same outcome."""
        return False

    def events(self) -> np.ndarray:
        """By test: how many failures, or other observations, tell of the parameters."""
        raise NotImplementedError


def of_tests(tables: Tables, tests: Any) -> Tables:
    """The tables of some of the tests."""
    return {
        group: {k: v if k.startswith(SHARED) else v[tests] for k, v in table.items()}
        for group, table in tables.items()
    }
