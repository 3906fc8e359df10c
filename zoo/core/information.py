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

from zoo.core import likelihood
from zoo.core.backend import Array, Backend, Table
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives
from zoo.core.pieces import gauss
from zoo.core.tables import EXCLUDED
from zoo.lifedata import plan as plans
from zoo.lifedata.censoring import AdaptiveProgressive, Progressive, TypeII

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
        "groups that stop together by `failures`": by_failures and plans.groups(plan) > 1,
        "so many units stopped by `failures`": by_failures
        and (plan.total_units or 0) > _MOST_BY_FAILURES,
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
    """Arrays by *span*: a group at constant stress, or a piece of a profile."""

    model: LifeModel
    masking: float = 0.0
    """The chance that an innocent component is a candidate, unless the model has it free."""

    @cached_property
    def spans(self) -> Table:
        plan, pieces = self.model.plan, self.model.clock.pieces
        end = plan.end_time or np.inf
        if pieces is None:
            group = np.arange(plans.groups(plan))
            return {"group": group, "length": np.full(len(group), end), "ramp": group < 0}
        piece = np.flatnonzero(pieces.start < end)
        start, length = pieces.start.ravel()[piece], pieces.length.ravel()[piece]
        length = np.minimum(np.where(length > 0, length, np.inf), end - start)
        group = piece // pieces.start.shape[1]
        return {"group": group, "piece": piece, "length": length, "ramp": pieces.is_ramp[piece]}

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
        """For each parameter: the change in its code along each axis of the information."""
        model, sizes = self.model, []
        for each in model.parameters:
            size = np.ones([len(model.coords[dim]) for dim in each.dims])
            if each.role == "effect" and (links := model.clock.links):
                pieces = model.clock.pieces
                tested = pieces.last if pieces else self._stresses()
                x = abs(links.covariate(tested)).reshape(-1, len(links))
                reach = np.where(x < 100 * x.min(0).clip(1), x, 0).max(0).clip(1e-12)
                size = size / (reach if "stress" in each.dims else reach[0])
            sizes.append(size)
        moves = STEP * np.diag(np.concatenate([each.ravel() for each in sizes]))
        parts = np.split(moves, np.cumsum([each.size for each in sizes])[:-1], axis=1)
        return {
            p.name: part.reshape(-1, *size.shape)
            for p, part, size in zip(model.parameters, parts, sizes, strict=True)
        }

    @property
    def size(self) -> int:
        """About how many numbers it takes to work out."""
        axes = len(next(iter(self.steps.values())))
        terms = 0 if self._at_risk is None else len(self._at_risk)
        return len(self.spans["group"]) * len(self._rule[0]) * (2 * axes + 1 + terms)

    def _stresses(self) -> np.ndarray:
        plan, links = self.model.plan, self.model.clock.links
        assert links is not None
        return links.arranged(plans.levels(plan), plans.stress_names(plan))

    def stencil(self, xp: Backend, lives: Lives) -> Lives:
        """The lives a step ahead along each axis, then behind, on a new last leading axis."""
        moved, codes = {}, self.model.codes(lives)
        for each in self.model.parameters:
            code = xp.expand_dims(codes[each.name], -1 - len(each.dims))
            moved[each.name] = code + np.concatenate(
                [self.steps[each.name], -self.steps[each.name]]
            )
        return self.model.lives(xp, moved)

    def per_unit(self, xp: Backend, lives: Lives) -> Iterator[tuple[np.ndarray, Array, Array]]:
        """In parts: some spans' indices, and a unit's chance of failing and information in each.

        The information is about moves of `steps`, each divided by its length.
        """
        model, near = self.model, self.stencil(xp, lives)
        for spans, cause, points, moved, log_width in self._nodes(xp, lives):
            cumulative, log_hazard = likelihood.hazards(xp, model.family, lives, points)
            log_weight = log_width + self._log_at_risk(xp, cumulative.sum(-2))
            around = likelihood.hazards(xp, model.family, near, moved)[1]
            for rows in self._records(cause):
                own = likelihood.by_cause(xp, lives, log_hazard, rows)
                own = xp.logsumexp(own, -2) if cause is None else own[..., cause, :]
                weight = xp.exp(log_weight + own + rows["log_chance"])
                record = xp.logsumexp(likelihood.by_cause(xp, near, around, rows), -2)
                axes = len(next(iter(self.steps.values())))
                slope = (record[..., :axes, :] - record[..., axes:, :]) / (2 * STEP)
                weight, slope = (xp.refold(x, 1, (len(spans), -1)) for x in (weight, slope))
                weighted = weight[..., None, :, :] * slope
                products = (weighted[..., None, :, :] * slope[..., None, :, :, :]).sum(-1)
                yield spans, weight.sum(-1), products

    def total(self, xp: Backend, lives: Lives, units: np.ndarray) -> Array:
        """For ``units`` in each group."""
        each = units[self.spans["group"]]
        return sum((matrix * each[spans]).sum(-1) for spans, _, matrix in self.per_unit(xp, lives))

    def _records(self, cause: int | None) -> Iterator[Table]:
        """Each set of candidates that a failure from this cause, or from any, may be given."""
        count = max(1, len(self.model.components))
        free = any(each.role == "masking" for each in self.model.parameters)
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

    def _nodes(self, xp: Backend, lives: Lives) -> Iterator[tuple]:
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
        design = None
        if clock.pieces:
            course = clock.course(xp, lives.effect)
            age, log_speed = (each[..., spans["piece"][holds]] for each in course)
        else:
            age, log_speed = np.zeros(len(holds)), np.zeros(len(holds))
            if clock.links:
                design = clock.design(self._stresses())
                log_speed = xp.combine(lives.effect, design)
        endless = np.isinf(spans["length"][holds])
        gained = xp.exp(log_speed) * np.where(endless, 1.0, spans["length"][holds])
        log_scale, s = lives.log_scale[..., None], lives.log_shape[..., None]
        begun = np.zeros(len(holds), bool)
        if clock.pieces:
            begun = clock.pieces.start.ravel()[spans["piece"][holds]] > 0
        before, after = (
            model.family.cumulative_hazard(xp, xp.log(each) - log_scale, s)
            for each in (age + ~begun * gained + 1e-300, age + gained)
        )
        before = xp.minimum(before * begun, _ENDLESS)
        rise = xp.where(endless, _ENDLESS, xp.minimum(xp.maximum(after - before, 1e-300), _ENDLESS))
        failing = -xp.expm1(-rise)[..., None]
        left = rest + x * xp.exp(-rise)[..., None]
        spent = xp.where(failing < 0.5, -xp.log1p(-xp.minimum(failing, 0.5) * x), -xp.log(left))
        log_hazard = xp.log(before[..., None] + spent + 1e-300)
        w = model.family.log_age(xp, log_hazard, s[..., None])
        log_age = w + log_scale[..., None]
        # From the width of a node in cumulative hazard to its width in time on test.
        log_width = xp.log(weight * failing / left) - model.family.log_hazard(xp, w, s[..., None])
        log_width = log_width + log_age - log_speed[..., None]
        within = xp.maximum(xp.exp(log_age) - age[..., None], 0) / xp.exp(log_speed)[..., None]
        placed = within if clock.pieces else log_age - log_speed[..., None]
        for cause in range(max(1, len(model.components))):
            own, width = (
                xp.refold(each[..., cause, :, :], 2, (-1,)) for each in (placed, log_width)
            )
            pair = [
                self._on_holds(holds, each, design)
                for each in (own[..., None, :], own[..., None, None, :])
            ]
            yield holds, cause, *pair, width

    def _on_holds(self, holds: np.ndarray, placed: Array, design: np.ndarray | None) -> Table:
        """``placed`` is the time into each piece or, with no pieces, the log of the time."""
        clock, nodes = self.model.clock, len(self._rule[0])
        if clock.pieces:
            return clock.within(self.spans["piece"][holds].repeat(nodes), placed, holds=True)
        points = {"log_age": placed, "log_speed": 0.0}
        return points if design is None else points | {"design": design.repeat(nodes, 0)}


def log_determinant(xp: Backend, matrix: Array, size: int) -> Array:
    """Of a positive definite matrix on the last two axes, by elimination."""
    found = 0.0
    for left in reversed(range(size)):
        pivot = matrix[..., :1, :1]
        found = found + xp.log(pivot[..., 0, 0])
        if left:
            matrix = matrix[..., 1:, 1:] - matrix[..., 1:, :1] * matrix[..., :1, 1:] / pivot
    return found
