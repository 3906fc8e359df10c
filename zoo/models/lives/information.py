"""Expected information: the integral of E[Y] h (grad log h)(grad log h)' over time on test.

Y is the number of units at risk and h the hazard on the test's clock, summed over groups and over
the sets of candidate causes. It is written against ``xp``, so it also serves as Jeffreys' prior.
Gradients are central differences in the parameters' codes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from zoo.engine.backend import Array, Backend, Table
from zoo.engine.numerics import differences
from zoo.engine.parameters import LATENT, Values
from zoo.models.common.regression.pieces import gauss
from zoo.models.common.regression.roles import Role
from zoo.models.lives import likelihood
from zoo.models.lives.model import LifeModel
from zoo.models.lives.tables import EXCLUDED
from zoo.observations import plan as plans
from zoo.observations.censoring import AdaptiveProgressive, Progressive, TypeII

STEP = 1e-4
_MOST_COMPONENTS = 6
_MOST_BY_FAILURES = 2000
_RAMP_NODES = 24
# No unit is left at risk beyond this cumulative hazard.
_ENDLESS = 40.0


def obstacle(model: LifeModel) -> str | None:
    """What in the plan keeps the integral from being the information, if anything."""
    plan = model.plan
    by_failures = isinstance(plan.censoring, TypeII | Progressive)
    found = {
        "`inspections`": plan.inspections,
        "late entry": any(plan.entries),
        "removals that pause at `ideal_time`": isinstance(plan.censoring, AdaptiveProgressive),
        "groups that stop together by `failures`": by_failures
        and (plans.groups(plan) > 1 or model.clock.factors),
        "so many units stopped by `failures`": by_failures
        and (plan.total_units or 0) > _MOST_BY_FAILURES,
        "lots": model.latent,
        "a profile that repeats": model.clock.pieces and model.clock.pieces.repeats,
        "so many causes": len(model.components) > _MOST_COMPONENTS,
    }
    return next(filter(found.get, found), None)


def at_risk_after(scheme: TypeII | Progressive, units: int) -> np.ndarray:
    """Of the units yet to fail, the share still on test once 0, 1, ... lives are over."""
    running = units - np.append(
        0, (scheme.withdrawals(np.zeros(scheme.failures), units) + 1).cumsum()
    )
    chance, share = np.eye(1, len(running))[0], np.empty(units)
    for over in range(units):
        # The next life to end is that of a unit still on test, or of one that was withdrawn.
        seen = chance * running / (units - over)
        share[over], chance = seen.sum(), chance - seen + np.roll(seen, 1)
    return share


@dataclass(frozen=True)
class Information:
    """Arrays by *span*: a group at constant conditions, or a piece of a history.

    A plan's group is spread evenly over the combinations of the factors' levels.
    """

    model: LifeModel
    masking: float = 0.0
    """The chance that an innocent component is a candidate, unless the model has it free."""

    @cached_property
    def spans(self) -> Table:
        plan, clock = self.model.plan, self.model.clock
        pieces, combinations, end = clock.pieces, clock.combinations, plan.end_time or np.inf
        if pieces is None:
            group, levels = np.divmod(
                np.arange(plans.groups(plan) * len(combinations)), len(combinations)
            )
            stresses = np.zeros((len(group), 0))
            if clock.links:
                stresses = clock.links.arranged(plans.levels(plan), plans.stress_names(plan))[group]
            spans = {"group": group, "length": np.full(len(group), end), "ramp": group < 0}
            return spans | {
                "step": 0 * group,
                "condition": np.hstack([stresses, combinations[levels]]),
            }
        piece = np.flatnonzero(pieces.start < end)
        start, length = pieces.start.ravel()[piece], pieces.length.ravel()[piece]
        history, step = np.divmod(piece, pieces.start.shape[1])
        return {
            "group": history // len(combinations),
            "step": step,
            "piece": piece,
            "length": np.minimum(np.where(length > 0, length, np.inf), end - start),
            "ramp": pieces.is_ramp[piece],
            "condition": pieces.last[history, step],
        }

    @cached_property
    def _at_risk(self) -> np.ndarray | None:
        scheme, units = self.model.plan.censoring, self.model.plan.total_units
        if isinstance(scheme, TypeII | Progressive) and units:
            return at_risk_after(scheme, units)
        return None

    @cached_property
    def _rule(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The tanh-sinh rule on the unit interval: nodes, 1 - nodes, and weights."""
        half = 12 * (1 + bool(self.model.components))
        half += 0 if self._at_risk is None else int(7 * np.sqrt(len(self._at_risk)))
        t, step = np.linspace(-2.7, 2.7, 2 * half + 1, retstep=True)
        x, rest = special.expit(np.pi * np.sinh(t)), special.expit(-np.pi * np.sinh(t))
        return x, rest, step * np.pi * np.cosh(t) * x * rest

    @cached_property
    def steps(self) -> dict[str, np.ndarray]:
        """By parameter's key: the change in its code along each axis of the information."""
        model = self.model
        sizes: dict[str, np.ndarray] = {}
        free = model.parameters.estimated
        for predictor in (model.clock.speed, model.clock.shape):
            x = abs(predictor.design(self.spans["condition"]))
            reach = np.where(x < 100 * x.min(0).clip(1), x, 0).max(0)
            sizes |= {
                p.name: 1 / np.where(reach > 0, reach, 1)[predictor.where(p)]
                for p in predictor.parameters
            }
        steps = {p.key: np.zeros((sum(other.size for other in free), *p.shape)) for p in free}
        elements = ((p, tuple(index)) for p in free for index in np.argwhere(p.is_free))
        for axis, (parameter, index) in enumerate(elements):
            size = np.broadcast_to(sizes.get(parameter.name, 1.0), parameter.shape)
            steps[parameter.key][(axis, *index)] = STEP * size[index]
        return steps

    @property
    def dimension(self) -> int:
        return len(next(iter(self.steps.values())))

    @property
    def size(self) -> int:
        """About how many numbers it takes to work out."""
        terms = 0 if self._at_risk is None else len(self._at_risk)
        return len(self.spans["group"]) * len(self._rule[0]) * (2 * self.dimension + 1 + terms)

    def stencil(self, xp: Backend, values: Values) -> Values:
        """The values a step ahead along each axis, then behind, on a new last leading axis."""
        moved = {}
        for p in (parameter for parameter in self.model.parameters if parameter.role != LATENT):
            steps = self.steps.get(p.key, np.zeros((self.dimension, *p.shape)))
            moved[p.key] = (
                xp.expand_dims(values.of(p), -1 - len(p.axes)) + differences.moves(steps)[1:]
            )
        return Values(**moved)

    def per_unit(self, xp: Backend, values: Values) -> Iterator[tuple[np.ndarray, Array, Array]]:
        """In parts: some spans' indices, and a unit's chance of failing and information in each.

        The information is about moves of `steps`, each divided by its length.
        """
        model, near, axes = self.model, self.stencil(xp, values), self.dimension
        log_share = -np.log(len(model.clock.combinations))
        for spans, cause, points, moved, log_width in self._nodes(xp, values):
            cumulative, log_hazard = likelihood.hazards(xp, model, values, points)
            log_weight = log_width + log_share + self._log_at_risk(xp, cumulative.sum(-2))
            around = likelihood.hazards(xp, model, near, moved)[1]
            for rows in self._records(cause):
                own = likelihood.by_cause(xp, values, log_hazard, rows)
                own = xp.logsumexp(own, -2) if cause is None else own[..., cause, :]
                weight = xp.exp(log_weight + own + rows["log_chance"])
                record = xp.logsumexp(likelihood.by_cause(xp, near, around, rows), -2)
                slope = (record[..., :axes, :] - record[..., axes:, :]) / (2 * STEP)
                weight, slope = (xp.refold(x, 1, (len(spans), -1)) for x in (weight, slope))
                weighted = weight[..., None, :, :] * slope
                products = (weighted[..., None, :, :] * slope[..., None, :, :, :]).sum(-1)
                yield spans, weight.sum(-1), products

    def total(self, xp: Backend, values: Values, units: np.ndarray) -> Array:
        """For ``units`` in each group."""
        by_span = units[self.spans["group"]]
        return sum(
            (matrix * by_span[spans]).sum(-1) for spans, _, matrix in self.per_unit(xp, values)
        )

    def _records(self, cause: int | None) -> Iterator[Table]:
        """Each set of candidates that a failure from this cause, or from any, may be given."""
        count = max(1, len(self.model.components))
        free = self.model.parameters.is_free(Role.MASKING)
        for members in product((True, False), repeat=count):
            size = sum(members)
            chance = (
                1
                if free
                else self.masking ** max(size - 1, 0) * (1 - self.masking) ** (count - size)
            )
            if size and chance and (cause is None or members[cause]):
                log_candidate = np.where(members, 0.0, EXCLUDED)[:, None]
                yield {
                    "log_candidate": log_candidate,
                    "masked": float(size > 1),
                    "log_chance": np.log(chance),
                }

    def _log_at_risk(self, xp: Backend, cumulative: Array) -> Array:
        """The log of E[Y] for one unit."""
        if (share := self._at_risk) is None:
            return -cumulative
        over, others = np.flatnonzero(share > 1e-300), len(share) - 1
        terms = np.log(share[over] / len(share)) - special.betaln(over + 1, others - over + 1)
        log_failed = xp.log1mexp(-cumulative - 1e-300)[..., None]
        terms = terms + over * log_failed - (others - over) * cumulative[..., None]
        return xp.logsumexp(terms, -1) - cumulative

    def _nodes(self, xp: Backend, values: Values) -> Iterator[tuple]:
        """Sets of nodes, spans by nodes on one axis: as points for the lives and for the stencil.

        On a hold each cause has nodes of its own, spread evenly over its chance of failing there.
        """
        model, spans, clock = self.model, self.spans, self.model.clock
        if (ramps := np.flatnonzero(spans["ramp"])).size:
            x, weight = gauss(_RAMP_NODES)
            length = spans["length"][ramps, None]
            points = clock.within(spans["piece"][ramps].repeat(len(x)), (length * x).ravel())
            yield ramps, None, points, points, np.log(length * weight).ravel()
        if not (holds := np.flatnonzero(~spans["ramp"])).size:
            return
        x, rest, weight = self._rule
        start = clock.held(0.0, spans["condition"][holds])
        if clock.pieces:
            age, log_speed = (x[..., spans["piece"][holds]] for x in clock.course(xp, values))
        else:
            age, log_speed = np.zeros(len(holds)), clock.read(xp, values, start)[1]
        endless = np.isinf(spans["length"][holds])
        gained = xp.exp(log_speed) * np.where(endless, 1.0, spans["length"][holds])
        lifetime, p = model.lifetime.part, likelihood.own_values(xp, model, values, start)
        begun = np.zeros(len(holds), bool)
        if clock.pieces:
            begun = clock.pieces.start.ravel()[spans["piece"][holds]] > 0
        before, after = (
            lifetime.cumulative_hazard(xp, xp.log(each), p)
            for each in (age + ~begun * gained + 1e-300, age + gained)
        )
        before = xp.minimum(before, _ENDLESS) * begun
        rise = xp.where(endless, _ENDLESS, xp.minimum(xp.maximum(after - before, 1e-300), _ENDLESS))
        failing = -xp.expm1(-rise)[..., None]
        left = rest + x * xp.exp(-rise)[..., None]
        spent = xp.where(failing < 0.5, -xp.log1p(-xp.minimum(failing, 0.5) * x), -xp.log(left))
        log_hazard = xp.log(before[..., None] + spent + 1e-300)
        # The nodes of all holds go along one axis, each with its own hold's shape.
        p = likelihood.own_values(
            xp, model, values, clock.held(0.0, spans["condition"][holds].repeat(len(x), 0))
        )
        log_age = lifetime.log_age(xp, xp.refold(log_hazard, 2, (-1,)), p)
        log_age, log_rise = (
            xp.refold(flat, 1, (len(holds), len(x)))
            for flat in (log_age, sum(lifetime.both(xp, log_age, p)))
        )
        # From the width of a node in cumulative hazard to its width in time on test.
        log_width = xp.log(weight * failing / left) - log_rise
        log_width = log_width + log_age - log_speed[..., None]
        within = xp.maximum(xp.exp(log_age) - age[..., None], 0) / xp.exp(log_speed)[..., None]
        placed = within if clock.pieces else log_age - log_speed[..., None]
        for cause in range(max(1, len(model.components))):
            own, width = (
                xp.refold(each[..., cause, :, :], 2, (-1,)) for each in (placed, log_width)
            )
            pair = [
                self._on_holds(holds, each) for each in (own[..., None, :], own[..., None, None, :])
            ]
            yield holds, cause, *pair, width

    def _on_holds(self, holds: np.ndarray, placed: Array) -> Table:
        """``placed`` is the time into each piece or, with no pieces, the log of the time."""
        clock, nodes = self.model.clock, len(self._rule[0])
        if clock.pieces:
            return clock.within(self.spans["piece"][holds].repeat(nodes), placed, holds=True)
        return clock.held(placed, self.spans["condition"][holds].repeat(nodes, 0))
