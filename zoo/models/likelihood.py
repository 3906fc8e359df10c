"""The one likelihood of every model: lives in series, read on a clock, seen through censoring."""

from collections.abc import Sequence

import numpy as np

from zoo.lifedata.data import LifeData, data_candidates
from zoo.lifedata.plan import step_of
from zoo.models import clock as clocks
from zoo.models.backend import Array, Backend, Table, Tables
from zoo.models.clock import Clock
from zoo.models.families import Family
from zoo.models.parameters import Lives

# The log weight of a component that is no candidate; minus infinity would spoil the gradient.
_EXCLUDED = -1e30


def tabulate(
    data: LifeData, clock: Clock, components: Sequence[str], *, merge: bool, pool: bool = False
) -> Tables:
    """The data as the likelihood reads them.

    With ``merge``, like rows become one. With ``pool`` also those that differ only in their time
    within a step, at the mean time: the sufficient statistics of a memoryless life.
    """
    time, count, failed, stress = data.time, data.count.astype(float), data.failed, data.stress
    after = np.nan_to_num(data.after, nan=-1.0)
    candidates = np.ones((len(data), 0), bool)
    if components:
        candidates = data_candidates(data, components)
    if merge:
        keys = [
            np.where(pool & (after < 0), -step_of(data.plan, time), time),
            failed,
            after,
            np.zeros(len(data)) if stress is None else stress,
            candidates @ 2 ** np.arange(len(components)),
        ]
        first, group = _groups(np.array(keys))
        total = np.bincount(group, count)
        time = time[first] + np.bincount(group, count * (time - time[first][group])) / total
        count, failed, after, candidates = total, failed[first], after[first], candidates[first]
        stress = None if stress is None else stress[first]
    rows = {"count": count, "exact": (failed & (after < 0)).astype(float)}
    tables = {"rows": rows, "end": clock.points(time, stress)}
    if components:
        rows["log_candidate"] = np.where(candidates.T, 0.0, _EXCLUDED)
        rows["masked"] = (candidates.sum(1) > 1).astype(float)
    if (after >= 0).any():
        rows["between"] = (after >= 0).astype(float)
        rows["has_start"] = (after > 0).astype(float)
        tables["start"] = clock.points(np.where(after > 0, after, time / 2), stress)
    return tables


def _groups(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One row of each set with equal keys, and the set of every row."""
    order = np.lexsort(keys)
    new = np.append(True, (np.diff(keys[:, order]) != 0).any(0))
    group = np.empty(len(order), int)
    group[order] = new.cumsum() - 1
    return order[new], group


def hazards(xp: Backend, family: Family, lives: Lives, points: Table) -> tuple[Array, Array]:
    """Cumulative hazard and log hazard per unit of test time: components by points."""
    log_age, log_speed = clocks.read(xp, lives.effect, points)
    w, s = log_age - lives.log_scale[..., None], lives.log_shape[..., None]
    return family.cumulative_hazard(xp, w, s), family.log_hazard(xp, w, s) + log_speed - log_age


def by_cause(xp: Backend, lives: Lives, log_hazard: Array, rows: Table) -> Array:
    """The log hazard of failing from each component and being recorded as the row was."""
    log_hazard = log_hazard + rows["log_candidate"]
    if lives.masking is None:
        return log_hazard
    logit = lives.masking[..., None]
    return log_hazard + rows["masked"] * logit - xp.softplus(logit)


def by_row(xp: Backend, family: Family, lives: Lives, tables: Tables) -> Array:
    """The log-likelihood of one unit on each row."""
    rows = tables["rows"]
    cumulative, log_hazard = hazards(xp, family, lives, tables["end"])
    cumulative = cumulative.sum(-2)
    if "log_candidate" in rows:
        log_hazard = xp.logsumexp(by_cause(xp, lives, log_hazard, rows), -2)
    else:
        log_hazard = log_hazard[..., 0, :]
    seen = rows["exact"] * log_hazard - cumulative
    if "start" not in tables:
        return seen
    before = rows["has_start"] * hazards(xp, family, lives, tables["start"])[0].sum(-2)
    between = rows["between"] > 0
    return xp.where(between, xp.log1mexp(xp.where(between, before - cumulative, -1)) - before, seen)


def total(xp: Backend, family: Family, lives: Lives, tables: Tables) -> Array:
    return (tables["rows"]["count"] * by_row(xp, family, lives, tables)).sum(-1)
