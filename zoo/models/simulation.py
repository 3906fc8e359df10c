"""Running tests on simulated units. Studies and the posterior predictive both come here."""

import numpy as np

from zoo.lifedata.batch import Batch
from zoo.lifedata.censoring import PROGRESSIVE, AdaptiveProgressive, Progressive, TypeII
from zoo.models.backend import NUMPY
from zoo.models.model import LifeModel
from zoo.models.parameters import Lives


def run_tests(
    model: LifeModel,
    lives: Lives,
    size: tuple[int, int],
    rng: np.random.Generator,
    *,
    stress: np.ndarray | None = None,
    limits: np.ndarray | None = None,
    masking: np.ndarray | None = None,
) -> Batch:
    """Run the model's plan ``size[0]`` times on ``size[1]`` units.

    ``lives`` may have a leading axis of tests. ``stress`` and ``limits`` (when it is taken off
    test) are by unit. ``masking`` is, for each true cause, the chance that an innocent component
    joins the candidates; without it no candidates are drawn.
    """
    tests, units = size
    components = lives.log_scale.shape[-1]
    log_hazard = np.log(rng.standard_exponential((tests, components, units)))
    log_age = model.family.log_age(NUMPY, log_hazard, lives.log_shape[..., None])
    with np.errstate(over="ignore"):
        each = model.clock.time_at(log_age + lives.log_scale[..., None], lives.effect, stress)
    time = np.clip(each.min(1), np.finfo(float).tiny, np.finfo(float).max)

    scheme, failed = model.plan.censoring, np.ones(size, bool)
    if isinstance(scheme, PROGRESSIVE):
        time, failed = _withdraw(scheme, time, rng)
    elif isinstance(scheme, TypeII):
        failed = time.argsort(1).argsort(1) < scheme.failures
        time = np.minimum(time, np.where(failed, time, 0).max(1, keepdims=True))
    for limit in (model.plan.end_time, limits):
        if limit is not None:
            failed, time = failed & (time <= limit), np.minimum(time, limit)

    candidates = None
    if masking is not None:
        cause = each.argmin(1)
        joins = rng.random((*size, components)) < np.resize(masking, components)[cause][..., None]
        candidates = joins | (cause[..., None] == np.arange(components))
    stress = None if stress is None else np.broadcast_to(stress, size)
    return Batch(model.plan, time, failed, np.ones(size, np.int64), candidates, stress)


def _withdraw(
    scheme: Progressive | AdaptiveProgressive, life: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's time on test and whether it failed.

    Withdrawn units are a random subset of those that would fail later. So, going through the
    lives in order, the next is a withdrawn unit's with chance (withdrawn, not yet met) / (left).
    """
    tests, units = life.shape
    order = life.argsort(1)
    ordered = np.take_along_axis(life, order, 1)
    removals = np.array([*scheme.removals, 0])
    failed = np.empty(life.shape, bool)
    pending, failures = np.zeros(tests, int), np.zeros(tests, int)
    for rank in range(units):
        fails = failed[:, rank] = rng.random(tests) * (units - rank) >= pending
        removed = removals[failures] * scheme.withdraws_at(ordered[:, rank])
        failures += fails
        pending = np.where(fails, pending + removed, pending - 1)
        pending[failures == scheme.failures] = units - rank - 1
    times = ordered[failed].reshape(tests, -1)
    ordered[~failed] = np.repeat(times.ravel(), scheme.withdrawals(times, units).ravel())
    back = order.argsort(1)
    return np.take_along_axis(ordered, back, 1), np.take_along_axis(failed, back, 1)
