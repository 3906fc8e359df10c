"""A summary, such as "50 failed and 27 survived at 1,000 hours", does not say when they failed."""

from collections.abc import Sequence

import numpy as np

from zoo.engine.numerics.figures import counted
from zoo.observations.batch import SAME_CHECK, Batch
from zoo.observations.data import LifeData

MOST_AT_FULL_TIME = 0.1
"""JEDEC counts a failed unit's full time. That is fair while no more than this share fail."""


def as_intervals(data: LifeData, factors: Sequence[str], beyond: float) -> LifeData:
    """Put a summary's failures between the start and their time, in each group where more than a
    share of the units failed. The groups differ in stress or in ``factors``.
    """
    test = Batch.of(data)
    if not (untimed := test.summarised()[0]).any():
        return data
    group = test.exposure.groups(len(data), factors)
    share_failed = np.bincount(group, data.count * data.failed) / np.bincount(group, data.count)
    if not (untimed := untimed & (share_failed > beyond)[group]).any():
        return data
    note = (
        f"The table does not say when {counted(int(data.count[untimed].sum()), 'unit')} failed, "
        "so that is taken to be at any time up to the one given."
    )
    after = np.where(untimed, data.entry, data.after)
    return data.replace(after=after, notes=[*data.notes, note], sha256=data.sha256)


def at_one_check(data: LifeData) -> LifeData:
    """Give an inspection, and the survivors that left within a moment of it, one time.

    That moment would otherwise be read as a test of another design, and as evidence on the shape.
    """
    found = data.time > data.after * (1 + 4 * SAME_CHECK)
    checks = np.unique(data.time[found])
    if not len(checks) or data.plan.inspections or data.plan.censoring:
        return data
    nearest = np.searchsorted((checks[1:] + checks[:-1]) / 2, data.time)
    is_near = abs(data.time / checks[nearest] - 1) <= SAME_CHECK
    moved = is_near & (found | ~data.failed) & (data.entry < data.time * (1 - 4 * SAME_CHECK))
    earliest = checks.copy()
    np.minimum.at(earliest, nearest[moved], data.time[moved])
    if ((time := np.where(moved, earliest[nearest], data.time)) == data.time).all():
        return data
    before = np.searchsorted(checks, data.after).clip(max=len(checks) - 1)
    after = np.where(checks[before] == data.after, earliest[before], data.after)
    note = f"Times within {SAME_CHECK:.1%} of an inspection are taken as one, the earliest."
    return data.replace(
        time=time,
        after=np.maximum(after, data.entry),
        notes=[*data.notes, note],
        sha256=data.sha256,
    )
