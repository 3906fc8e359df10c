"""Gaussian elimination of small matrices in bulk, in operations that the tape has too."""

from collections.abc import Iterator
from typing import Any


def remainders(matrices: Any, size: int) -> Iterator[Any]:
    """What is left of positive definite matrices at each turn. Its first element is the pivot."""
    for left in reversed(range(size)):
        yield matrices
        if left:
            first = matrices[..., 1:, :1] * matrices[..., :1, 1:] / matrices[..., :1, :1]
            matrices = matrices[..., 1:, 1:] - first
