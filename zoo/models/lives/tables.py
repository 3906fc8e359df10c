"""Data as the likelihood reads them: for one test, or with a leading axis of tests."""

from dataclasses import replace
from typing import Any

import numpy as np

from zoo.engine.backend import Table, Tables
from zoo.engine.batch import SHARED
from zoo.models.common.regression.clock import Clock
from zoo.models.common.regression.pieces import gauss
from zoo.observations.batch import Batch, Exposure

EXCLUDED = -1e30
"""The log weight of what does not count; minus infinity would spoil the gradient."""
# An interval from age 0 is integrated from this many powers of e below its end.
_DEPTH = 100.0
# Nodes are evenly dense within this distance, in log time, of the end, and thin out below.
_NEAR = 0.1

# So many times would seldom lie within this share of a step of a grid by chance.
_FEWEST_ON_A_GRID, _OFF_GRID = 5, 0.02
_MOST_STEPS_TRIED = 20


def tabulate(
    tests: Batch,
    clock: Clock,
    *,
    single: bool = False,
    merge: bool = True,
    pool: bool = False,
    every_interval: bool = False,
    widen_ties: bool = False,
) -> Tables:
    """With ``single``, for the batch's one test and without its axis.

    With ``merge``, like rows become one. With ``pool`` also those that differ only in their time
    within a hold, at the mean time: the sufficient statistics of a memoryless life. Intervals are
    integrated by cause where the row names some causes only, or with ``every_interval`` always.
    With ``widen_ties``, failures that tie are taken as intervals, as wide as times were recorded.
    In a model with lots, merging lays the rows out lot by lot instead, with as many for each.
    """
    width: Any = 0.0
    if widen_ties:
        tests, width = _without_ties(tests)
    after = np.full(tests.time.shape, -1.0)
    if tests.after is not None:
        after = np.nan_to_num(tests.after, nan=-1.0)
    time, count = tests.time, tests.count.astype(float)
    source = np.broadcast_to(np.arange(time.shape[1]), time.shape)
    if merge and clock.lots:
        order, listed = _by_lot(clock.lots.codes(tests.exposure), len(clock.lots.levels))
        source, time, count = source[:, order], time[:, order], count[:, order] * listed
    elif merge:
        pool &= not (clock.pieces and (clock.has_ramps or clock.pieces.repeats))
        source, time, count = _merged(tests, after, clock, pool)
    test = np.arange(len(tests))[:, None]
    failed, after = tests.failed[test, source], after[test, source]

    def flat(values: np.ndarray) -> np.ndarray:
        return values[0] if single else values

    def broad(values: np.ndarray) -> np.ndarray:
        """To broadcast against an axis of components."""
        return values[0] if single else values[:, None]

    def points(times: np.ndarray, rows: np.ndarray = source) -> Table:
        return clock.points(broad(times), tests.exposure[broad(rows)])

    rows = {"count": count, "exact": failed & (after < 0), "failed": failed}
    tables = {"end": points(time)}
    if (after >= 0).any():
        rows |= {"between": after >= 0, "has_start": after > 0}
        tables["start"] = points(np.where(after > 0, after, time / 2))
    if np.any(width):
        # Over its width, such an interval's chance stands in for a density.
        rows["log_width"] = np.log(np.where(width > 0, width, 1.0))[test, source]
    if tests.exposure.entry is not None:
        entry = tests.exposure.entry[source]
        rows["late"] = entry > 0
        tables["entry"] = points(np.where(entry > 0, entry, time / 2))
    tables["rows"] = {name: flat(values.astype(float)) for name, values in rows.items()}
    if merge and clock.lots:
        by_lot = broad(count).reshape(*broad(count).shape[:-1], len(clock.lots.levels), -1)
        failures = (by_lot * broad(failed).reshape(by_lot.shape)).sum(-1)
        units = by_lot.sum(-1).clip(1e-9)
        tables["lots"] = {"share": by_lot / units[..., None], "failures": failures, "units": units}
    if tests.candidates is None:
        return tables

    candidates = tests.candidates[test, source]
    log_candidate = np.where(candidates, 0.0, EXCLUDED)
    tables["rows"]["log_candidate"] = flat(log_candidate.swapaxes(1, 2))
    tables["rows"]["masked"] = broad((candidates.sum(-1) > 1).astype(float))
    narrowed = (after >= 0) & (every_interval | ~candidates.all(-1))
    if narrowed.any():
        chosen = np.argsort(~narrowed, axis=1, kind="stable")[:, : narrowed.sum(1).max()]
        low, high, origin = (each[test, chosen] for each in (np.maximum(after, 0), time, source))
        nodes, log_weight = _nodes(low, high, clock, tests.exposure[origin])
        by_node = np.broadcast_to(origin[:, None], nodes.shape)
        tables["nodes"] = points(nodes.reshape(len(tests), -1), by_node.reshape(len(tests), -1))
        tables["intervals"] = {
            "log_weight": broad(log_weight),
            "log_candidate": flat(log_candidate[test, chosen].swapaxes(1, 2)),
        }
        tables["rows"]["narrowed"] = flat(narrowed.astype(float))
        tables["rows"]["interval"] = flat(np.maximum(narrowed.cumsum(1) - 1, 0))
    return tables


def with_untimed(tables: Tables) -> Tables:
    """For a batch: with the places of the rows that are no failures at known times, if few are."""
    untimed = (tables["rows"]["exact"] == 0) & (tables["rows"]["count"] > 0)
    if (most := max(1, untimed.sum(1).max())) > 0.7 * untimed.shape[1]:
        return tables
    places = {
        "untimed": np.argsort(~untimed, axis=1, kind="stable")[:, None, :most],
        "among_untimed": np.maximum(untimed.cumsum(1) - 1, 0)[:, None],
    }
    return tables | {"end": tables["end"] | places}


def _by_lot(lot: np.ndarray, lots: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows in order of lot, with each lot's last repeated to fill; and which are no repeats."""
    sizes = np.bincount(lot, minlength=lots)[:, None]
    place = np.arange(sizes.max())
    within = (sizes.cumsum()[:, None] - sizes + np.minimum(place, sizes - 1)).clip(0)
    return lot.argsort(kind="stable")[within.ravel()], (place < sizes).ravel()


def recorded_step(times: np.ndarray) -> float:
    """The step to which times were rounded: the largest of which nearly all are whole multiples.

    The step need not be a round number, as when hours were turned into days. Times may then have
    been rounded again, and one in ten may lie off the grid.
    """
    distinct = np.unique(times)
    finest = 10.0 ** (np.floor(np.log10(distinct[-1])) - 8)
    exact = float(np.gcd.reduce(np.round(distinct / finest).astype(np.int64)) * finest)
    if len(distinct) < _FEWEST_ON_A_GRID:
        return exact
    gaps = np.sort(np.diff(distinct))
    for gap in np.unique(gaps[: len(gaps) // 2 + 1])[::-1][:_MOST_STEPS_TRIED]:
        near = gaps[abs(gaps / gap - 1) < 0.1]
        step = near.mean()
        # Each further time sharpens the step, so that its error does not grow along the grid.
        for time in distinct:
            if (count := round(time / step)) and abs(time / step - count) < _OFF_GRID:
                step = time / count if count > len(near) else step
        on_grid = abs(times / step - np.round(times / step)) < _OFF_GRID
        if (
            step > 1.5 * exact
            and on_grid.mean() >= 0.9
            and len(set(times[on_grid])) >= _FEWEST_ON_A_GRID
        ):
            return float(step)
    return exact


def _without_ties(tests: Batch) -> tuple[Batch, np.ndarray]:
    """The same tests with tied failures as intervals, and each such row's width."""
    after = np.full(tests.time.shape, np.nan) if tests.after is None else tests.after.copy()
    exact, width = tests.failed & np.isnan(after) & (tests.count > 0), np.zeros(after.shape)
    in_order = np.sort(np.where(exact, tests.time, np.nan), 1)
    tying = (np.diff(in_order) == 0).any(1) | (exact & (tests.count > 1)).any(1)
    if not tying.any():
        return tests, width
    time, entry = tests.time.copy(), 0 if tests.exposure.entry is None else tests.exposure.entry
    for test in np.flatnonzero(tying):
        times, index = np.unique(time[test], return_inverse=True)
        tied = exact[test] & (np.bincount(index, tests.count[test] * exact[test])[index] > 1)
        half = recorded_step(time[test, exact[test]]) / 2
        after[test, tied] = np.maximum(times[index] - half, entry)[tied]
        time[test, tied] += half
        width[test, tied] = time[test, tied] - after[test, tied]
    return replace(tests, time=time, after=after), width


def _merged(
    tests: Batch, after: np.ndarray, clock: Clock, pool: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each test's sets of like rows: one of them, the mean time and the count, padded."""
    time, exposure = tests.time, tests.exposure
    hold = clock.pieces.find(time, clock.history(exposure)) if pool and clock.pieces else 0
    keys = [np.where(after < 0, -hold, time) if pool else time, tests.failed]
    keys += [] if tests.after is None else [after]
    keys += [each for each in (exposure.profile, exposure.entry) if each is not None]
    keys += [] if exposure.stress is None else list(exposure.stress.T)
    keys += [factor.codes(exposure) for factor in clock.factors]
    if tests.candidates is not None:
        keys.append(tests.failed * (tests.candidates @ 2 ** np.arange(tests.candidates.shape[-1])))
    stacked = np.array([np.broadcast_to(key, time.shape) for key in keys], float)
    order = np.lexsort(stacked)
    new = np.ones(time.shape, bool)
    new[:, 1:] = (np.diff(np.take_along_axis(stacked, order[None], -1)) != 0).any(0)
    column = new.cumsum(1) - 1
    size = (len(time), column.max() + 1)
    at = (column + size[1] * np.arange(size[0])[:, None]).ravel()
    source = np.repeat(order[:, :1], size[1], 1)
    source.ravel()[at[new.ravel()]] = order[new]
    count, every = (np.take_along_axis(each, order, 1).ravel() for each in (tests.count, time))
    first = np.take_along_axis(time, source, 1).ravel()
    total = np.bincount(at, count, first.size)
    mean = first + np.bincount(at, count * (every - first[at]), first.size) / np.maximum(total, 1)
    return source, mean.reshape(size), total.reshape(size)


def _nodes(
    low: np.ndarray, high: np.ndarray, clock: Clock, exposure: Exposure
) -> tuple[np.ndarray, np.ndarray]:
    """Times and log weights, tests by nodes by intervals, with a break at each jump in stress."""
    edges = np.stack([low, high], 1)
    if pieces := clock.pieces:
        jumps = np.where(
            (pieces.first[:, 1:] != pieces.last[:, :-1]).any(-1), pieces.start[:, 1:], 0
        )
        jumps = jumps[np.broadcast_to(clock.history(exposure), low.shape)]
        inside = (jumps > low[..., None]) & (jumps < high[..., None])
        jumps = np.sort(np.where(inside, jumps, high[..., None]))[..., : inside.sum(-1).max()]
        edges = np.concatenate([edges[:, :1], jumps.swapaxes(1, 2), edges[:, 1:]], 1)
    start, end = edges[:, :-1, None], edges[:, 1:, None]
    with np.errstate(divide="ignore"):
        reach = np.log1p(np.minimum(np.log(end / start), _DEPTH) / _NEAR)
        x, weight = gauss(int(8 + 5 * reach.max()))
        below = _NEAR * np.expm1(reach * x[:, None])
        log_weight = np.log(end * reach * weight[:, None] * (below + _NEAR)) - below
    shape = (len(low), -1, low.shape[1])
    return (end * np.exp(-below)).reshape(shape), np.maximum(log_weight, EXCLUDED).reshape(shape)


def cost(tables: Tables, components: int) -> int:
    """About how many numbers the likelihood holds at once, for one test at one point."""
    size = 0
    for group in tables.keys() & {"end", "nodes"}:
        points = tables[group]
        nodes = len(points.get(SHARED + "weights", [0]))
        size += nodes * points["within" if "within" in points else "log_age"].shape[-1]
        size += nodes * np.size(points.get(SHARED + "lengths", ()))
    return size * max(1, components)
