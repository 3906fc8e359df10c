"""Units that are read together, laid out as units by times. Panels of like size are stacked."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from zoo.models.wear.layout import Layout

# A panel with a smaller share of its cells filled is split into those of one schedule each.
_LEAST_FILLED = 0.15
_MOST_PADDING = 3


@dataclass(frozen=True)
class Stack:
    """Padded with -1, or with the last time. The first time is 0, and has no row."""

    unit: np.ndarray
    """Panels by units."""
    time: np.ndarray
    """Panels by times."""
    row: np.ndarray
    """Panels by units by times."""


@lru_cache(maxsize=8)
def stacks(layout: Layout, apart: tuple[str, ...]) -> list[Stack]:
    """Units that differ in a factor named in ``apart`` are never in one panel."""
    by_unit = np.split(np.arange(len(layout.time)), layout.first[1:])
    panels = [
        (units, np.unique(layout.time[np.concatenate([by_unit[at] for at in units])]))
        for units in _panels(layout, by_unit, apart)
    ]
    sizes = np.array([(len(units), len(times) + 1) for units, times in panels])
    kinds = np.zeros(len(panels))
    if len(panels) * sizes.max(0).prod() > _MOST_PADDING * sizes.prod(1).sum():
        kinds = np.ceil(np.log2(sizes)) @ [1, 1j]
    found = []
    for kind in np.unique(kinds):
        members = np.flatnonzero(kinds == kind)
        row = np.full((len(members), *sizes[members].max(0)), -1)
        stack = Stack(row[..., 0].copy(), np.zeros(row[:, 0].shape), row)
        for at, (units, times) in enumerate(panels[member] for member in members):
            stack.unit[at, : len(units)] = units
            stack.time[at, 1:] = times[np.minimum(np.arange(row.shape[2] - 1), len(times) - 1)]
            for place, rows in enumerate(by_unit[unit] for unit in units):
                row[at, place, 1 + times.searchsorted(layout.time[rows])] = rows
        found.append(stack)
    return found


def _panels(layout: Layout, by_unit: list[np.ndarray], apart: tuple[str, ...]) -> list[np.ndarray]:
    """The units of each: those joined by a chain of readings taken together."""
    from scipy.sparse import coo_array, csgraph

    count, group = len(by_unit), layout.exposure.groups(len(by_unit), apart)
    occasion = np.unique(group[layout.owner] + 1j * layout.time, return_inverse=True)[1]
    size = count + occasion.max() + 1
    links = coo_array((np.ones(len(occasion)), (layout.owner, count + occasion)), (size, size))
    joined = csgraph.connected_components(links, directed=False)[1]
    times, panel = np.bincount(joined[count:]), joined[:count]
    filled = np.bincount(panel[layout.owner]) / (np.bincount(panel) * times)
    found: dict[tuple[int, bytes], list[int]] = {}
    for unit, rows in enumerate(by_unit):
        schedule = layout.time[rows].tobytes() if filled[panel[unit]] < _LEAST_FILLED else b""
        found.setdefault((panel[unit], schedule), []).append(unit)
    return list(map(np.array, found.values()))
