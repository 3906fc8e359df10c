"""Running tests on simulated units. Studies, checks and the posterior predictive all come here."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from zoo.engine import model as engine
from zoo.engine.backend import NUMPY
from zoo.engine.parameters import Values
from zoo.models.common.regression.roles import Role
from zoo.models.lives import likelihood
from zoo.observations.batch import Batch
from zoo.observations.censoring import AdaptiveProgressive, Progressive, TypeII
from zoo.observations.cohorts import Cohorts
from zoo.observations.data import LifeData, data_candidates
from zoo.observations.schedule import Schedule

if TYPE_CHECKING:
    from zoo.models.lives.model import LifeModel

_LARGEST = np.finfo(float).max
_MOST_SOBOL_DIMENSIONS = 2000
# With a smaller share of the units failed, it pays to simulate only those that might.
_FEW = 0.15


@dataclass(frozen=True)
class LifeDesign(engine.Design):
    model: "LifeModel"
    schedule: Schedule
    masking: np.ndarray | None = None
    """The chance that an innocent component joins the candidates, unless that is a parameter."""
    share_seen: float = 1.0
    """Of the units, that failed in the real test."""

    @classmethod
    def like(cls, model: "LifeModel", data: LifeData, *, as_seen: bool = False) -> "LifeDesign":
        """One that repeats the test which gave these data; ``as_seen`` is the schedule's."""
        masking = None
        if others := max(0, len(model.components) - 1):
            joined = data_candidates(data, model.components).sum(1) - 1
            masking = np.array(joined @ (data.count * data.failed) / others / max(data.failures, 1))
        schedule = Schedule.of_data(data, model.clock.factor_names, as_seen=as_seen)
        return cls(model, schedule, masking, (data.failures + 1) / data.units)

    def failure_times(
        self, values: Values, tests: int, rng: np.random.Generator, *, evenly: bool = False
    ) -> np.ndarray:
        """Tests by components by units, with no censoring. ``values`` may have an axis of tests.

        Each test has new lots. With ``evenly``, the tests come from scrambled Sobol numbers.
        """
        model, exposure, units = self.model, self.schedule.exposure, self.schedule.units
        shape = (tests, max(1, len(model.components)), units)
        lots = model.latent.count if model.latent else 0
        if evenly and (size := lots + shape[1] * units) <= _MOST_SOBOL_DIMENSIONS:
            from scipy.stats import qmc

            sobol = qmc.Sobol(size, rng=rng).random_base2((tests - 1).bit_length())[:tests]
            sobol += 2.0**-31
            hazard = -np.log(sobol[:, lots:]).reshape(shape)
            normal = special.ndtri(sobol[:, None, :lots])
        else:
            hazard, normal = rng.standard_exponential(shape), rng.normal(size=(tests, 1, lots))
        if self.schedule.earliest:
            hazard = self.schedule.earliest.in_order(hazard)
        if model.latent:
            values = model.latent.drawn(values, normal)
        entry = exposure.entry
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            points = model.clock.points(
                np.ones(units) if entry is None else entry + (entry == 0), exposure
            )
            if entry is not None:
                hazard += np.where(
                    entry > 0, likelihood.by_component(NUMPY, model, values, points)[0], 0
                )
            p = likelihood.own_values(NUMPY, model, values, points)
            log_age = model.lifetime.part.log_age(NUMPY, np.log(hazard), p)
            if model.clock.lots:
                log_age = log_age + values.lot_effect[..., model.clock.lots.codes(exposure)]
            time = model.clock.time_at(log_age, values, exposure)
        earliest = np.finfo(float).tiny if entry is None else np.nextafter(entry, np.inf)
        return np.clip(np.nan_to_num(time, nan=np.inf), earliest, _LARGEST)

    def observe(self, each: np.ndarray, rng: np.random.Generator) -> Batch:
        """What the test records of units whose components would fail at these times."""
        schedule, time = self.schedule, each.min(1)
        failed = time < _LARGEST if self.model.lifetime.immune else np.ones(time.shape, bool)
        for units, scheme in schedule.endings:
            if isinstance(scheme, TypeII):
                time[:, units], seen = _stop(scheme, time[:, units])
            else:
                time[:, units], seen = _withdraw(scheme, time[:, units], rng)
            failed[:, units] &= seen
        limit = schedule.draw_limits(len(time), rng)
        failed, time = failed & (time <= limit), np.minimum(time, limit)

        after, entry = None, schedule.exposure.entry
        for units, times in schedule.inspections:
            after = np.full(time.shape, np.nan) if after is None else after
            edges = np.array([0, *times, np.inf])
            at, found = edges.searchsorted(time[:, units]), failed[:, units]
            # Units are inspected as they leave, too.
            seen = np.minimum(edges[at], limit[..., units])
            time[:, units] = np.where(found & np.isfinite(seen), seen, time[:, units])
            before = np.maximum(edges[at - 1], 0 if entry is None else entry[units])
            after[:, units] = np.where(found & np.isfinite(seen), before, np.nan)

        count, candidates = np.ones(time.shape, np.int64), None
        if schedule.earliest:
            count = count * schedule.earliest.count
        if entry is not None:
            count[time <= entry] = 0
            time = np.where(count, time, 2 * entry)
        if self.masking is not None:
            cause, components = each.argmin(1), each.shape[1]
            chance = np.resize(self.masking, components)[cause][..., None]
            joins = rng.random((*time.shape, components)) < chance
            candidates = joins | (cause[..., None] == np.arange(components))
        return Batch(schedule.plan, time, failed, count, candidates, after, schedule.exposure)

    def at(self, values: Values) -> "LifeDesign":
        """With the chance of masking that some values hold, if they hold one."""
        if (masking := self.model.parameters.with_role(Role.MASKING)) is None:
            return self
        by_cause = special.expit(values.of(masking))
        return replace(self, masking=by_cause.reshape(-1, by_cause.shape[-1]).mean(0))

    def run(
        self, values: Values, tests: int, rng: np.random.Generator, *, evenly: bool = False
    ) -> Batch:
        design = self.at(values)._condensed(values)
        return design.observe(design.failure_times(values, tests, rng, evenly=evenly), rng)

    @cached_property
    def _cohorts(self) -> Cohorts | None:
        """Like units, where one life each settles their fate."""
        is_plain = not (self.model.components or self.model.latent) and self.share_seen < _FEW
        return Cohorts.of(self.schedule) if is_plain else None

    def _condensed(self, values: Values) -> "LifeDesign":
        """Return the design with one row for each cohort's units that are sure to survive."""
        if (cohorts := self._cohorts) is None or values.of(self.model.family.scale).size > 2:
            return self
        first, clock = cohorts.first, self.model.clock
        ends = self.schedule.limits[first]
        points = clock.points(np.where(np.isfinite(ends), ends, 1.0), self.schedule.exposure[first])
        with np.errstate(all="ignore"):
            hazard = likelihood.cumulative_hazard(NUMPY, self.model, values, points).ravel()
        shares = np.where(np.isfinite(ends), np.nan_to_num(-np.expm1(-hazard), nan=1.0), 1.0)
        return replace(self, schedule=cohorts.condensed(shares))

    @cached_property
    def units(self) -> int:
        if self._cohorts is None:
            return self.schedule.units
        return int(self._cohorts.rows(min(3 * self.share_seen, 1.0)).sum())

    @property
    def assumed(self) -> list[str]:
        return self.schedule.assumed

    @property
    def block(self) -> int:
        return max(1, super().block // max(1, len(self.model.components)))


def _stop(scheme: TypeII, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    failed = (time.argsort(1).argsort(1) < scheme.failures) & (time < _LARGEST)
    last = np.where(failed, time, 0).max(1, keepdims=True)
    return np.minimum(time, np.where(last > 0, last, np.inf)), failed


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
