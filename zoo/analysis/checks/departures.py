"""Departures from a model. Each is that model with a further term, or with a wider lifetime."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from zoo.analysis.checks import assumptions
from zoo.analysis.checks.assumptions import Assumption, Held
from zoo.engine.checking import Departure
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.models import routes
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression.factors import PROFILE
from zoo.models.common.regression.formula import Formula, Piece
from zoo.models.common.regression.roles import OF_FAMILY, Role
from zoo.models.lives.general import propriety
from zoo.observations.batch import Batch
from zoo.observations.factors import UNLISTED
from zoo.observations.observations import Observations

_MOST_GROUPS = 10
MANY_LEVELS = 5
"""A factor of so many levels is tested as lots."""
_MOST_FIXED_LEVELS = 12
# A generalized gamma for each of more causes is too slow to fit to hundreds of tests.
_MOST_WIDENED_CAUSES = 3


@dataclass(frozen=True)
class StressGroup:
    """Rows that were stressed alike, and have the same levels of the model's factors."""

    rows: np.ndarray
    name: str
    level: Piece


def left_out(model: AgeingModel) -> list[str]:
    """The data's factors on which the model's speed does not depend."""
    used = [*model.clock.formula.factors, model.clock.formula.lot]
    return [
        name
        for name, levels in model.setting.factors.items()
        if name not in used and len(levels) > 1
    ]


class Departures:
    """Those of one general model that one test could show."""

    def __init__(self, stated: AgeingModel, data: Observations, held: Held) -> None:
        """Changes are from the stated model. Fits are of models with the values held."""
        self.stated, self.held = stated, held
        self.model = model = assumptions.holding(stated, held)
        self.data, self.units, self.clock = data, data.on_test, model.clock
        self.test = Batch.of(self.units, model.components)
        self.lives = max(1, len(model.components))
        self.directions = propriety.directions(model, self.test)

    def _wider(
        self, kind: str, about: str, changes: Keywords, freedom: int = 1
    ) -> Departure | None:
        try:
            other = assumptions.holding(routes.changed(self.stated, self.data, changes), self.held)
        except DataError:
            return None
        if other.lifetime.unbounded and any(bad[0] for bad, _ in other.rules(self.test)):
            return None
        return Departure(kind, about, changes, other, freedom * self.lives)

    def _with_term(self, kind: str, about: str, *pieces: Piece) -> Departure | None:
        """None if the tested conditions cannot tell the term from the others."""
        stated = self.stated
        if kind in ("curve", "interaction"):
            # Beside a square or a product, a slope no longer means what the user knew of it.
            bent = {piece.name for piece in pieces}
            given = [x for x in self._given if x.parameter.role == Role.SLOPE and x.column in bent]
            stated = stated.but(**assumptions.freeing(stated, given)) if given else stated
        changes = routes.with_formula(stated, self.clock.formula.plus(*pieces))
        if stated is not self.stated:
            changes = {"known": stated.options.get("known")} | changes
        return self._further(kind, about, changes)

    def _further(self, kind: str, about: str, changes: Keywords) -> Departure | None:
        if (wider := self._wider(kind, about, changes)) is None:
            return None
        gained = propriety.directions(wider.model, self.test) - self.directions
        return replace(wider, freedom=gained * self.lives) if gained > 0 else None

    @cached_property
    def _given(self) -> list[Assumption]:
        """The known values and ranges."""
        return [each for each in assumptions.made_by(self.stated) if each.kind != "order"]

    def of_assumptions(self, point: str) -> list[Departure]:
        """Each assumption in doubt is freed alone; and if there are several, all together."""
        doubted = [
            each
            for each in assumptions.made_by(self.stated)
            if each.point == point and (each.kind == "value" or each in self.held)
        ]
        found: list[Departure] = []
        for lifted in [*((each,) for each in doubted), tuple(doubted)] if doubted else ():
            changes = assumptions.freeing(self.stated, lifted)
            if changes in (way.changes for way in found):
                continue
            if assumptions.can_be_freed(self.stated, self.data, lifted) and (
                wider := self._wider("assumption", "", changes)
            ):
                gained = len(wider.model.parameters.labels) - len(self.model.parameters.labels)
                found.append(replace(wider, freedom=gained, frees=lifted))
        return found

    def _known_but(self, *roles: str) -> Keywords:
        return (
            {"known": self.stated.known_but(*roles) or None} if self.stated.known_of(*roles) else {}
        )

    def of_lifetime(self) -> Iterator[Departure | None]:
        model, options = self.model, self.stated.options
        freed = self._known_but(*OF_FAMILY) | ({"shape": None} if "shape" in options else {})
        for name in ("weibull", "lognormal"):
            if name != model.family.name:
                yield self._wider("lifetime", name, freed | {"lifetime": name})
        if model.family.name != "generalized_gamma" and self.lives <= _MOST_WIDENED_CAUSES:
            yield self._wider(
                "lifetime",
                "generalized_gamma",
                freed | {"lifetime": "generalized_gamma"},
                1 + (not model.free_shape),
            )
        if model.components or options.get("mixture"):
            return
        if not options.get("limited") and not self.units.failed.all():
            yield self._wider("limited", "", {"limited": True})
        if not options.get("threshold"):
            yield self._wider("threshold", "", {"threshold": True})
        plain = {name: False for name in ("limited", "threshold") if options.get(name)}
        plain |= self._known_but(*OF_FAMILY, Role.SUSCEPTIBLE, Role.THRESHOLD)
        two = (
            {"lifetime": "weibull"}
            if len(model.family.parameters) != 2 or not model.family.invertible
            else {}
        )
        # A mixture's ratio has a longer tail than its three parameters would give (Wolfe, 1971).
        mixture = self._wider("mixture", "", freed | plain | two | {"mixture": 2}, 5)
        yield mixture and replace(mixture, many_peaks=True)

    @property
    def _linked(self) -> list[Piece]:
        return [Piece(name, link) for name, link in self.clock.formula.links.items()]

    def groups(self) -> list[StressGroup]:
        clock, exposure = self.clock, self.test.exposure
        group = exposure.groups(len(self.units), clock.factor_names)
        if not (clock.links or clock.factors) or not 0 < group.max() < _MOST_GROUPS:
            return []
        conditions, found = clock.conditions_at(self.units.time, exposure), []
        for row in np.unique(group, return_index=True)[1]:
            codes = conditions[row, clock.stress_count :].astype(int)
            level = [(f.name, f.levels[code]) for f, code in zip(clock.factors, codes, strict=True)]
            words = [" ".join(pair) for pair in level]
            if self.units.profile and PROFILE not in clock.factor_names:
                level.append((PROFILE, self.units.profile[row]))
                words.append(f"the profile {self.units.profile[row]}")
            elif clock.links and not clock.pieces:
                level += self._level(conditions[row]).level
                words.append(clock.links.in_words(conditions[row]))
            found.append(
                StressGroup(
                    group == group[row], " and ".join(words), Piece(level[0][0], level=tuple(level))
                )
            )
        return found

    def _level(self, stress: np.ndarray) -> Piece:
        pairs = tuple(
            (piece.name, f"{value:.12g}")
            for piece, value in zip(self._linked, stress, strict=False)
        )
        return Piece(pairs[0][0], level=pairs)

    def of_link(self) -> Iterator[Departure | None]:
        clock, links = self.clock, self.clock.links
        assert links is not None
        for piece in self._linked:
            square = replace(piece, squared=True)
            bent = (square,) in clock.formula.terms
            yield self._with_term("curve", piece.name, *((square, piece) if bent else (square,)))
        factors = [Piece(name) for name in clock.formula.factors]
        for first, second in combinations([*self._linked, *factors], 2):
            if first.link:
                yield self._with_term(
                    "interaction", f"{first.name} and {second.name}", first, second
                )
        if pieces := clock.pieces:
            held = (pieces.start < self.units.time.max()) & ~pieces.is_ramp.reshape(
                pieces.start.shape
            )
            holds = np.unique(pieces.first[held][:, : len(links)], axis=0)
            for stress in (
                holds if len(holds) + 3 * clock.has_ramps > 3 and len(holds) <= _MOST_GROUPS else ()
            ):
                yield self._with_term("step", links.in_words(stress), self._level(stress))
        groups = self.groups()
        # With one group to spare, each group's own life is the same model as a curve.
        for group in groups if len(groups) > self.directions + 2 - bool(pieces) else ():
            yield self._with_term("level", group.name, group.level)

    def telling(self, rows: np.ndarray) -> int:
        """How many of some rows' units tell of the shape."""
        return int(propriety.distinct_failures(self.test, self.test.failed & rows)[0])

    def of_shape(self) -> Iterator[Departure | None]:
        model, shape = self.model, self.clock.shape_formula
        groups = self.groups()
        for group in (
            groups[: 1 if len(groups) == 2 else None]
            if len(groups) > len(self.clock.shape.by_column) + 1
            else ()
        ):
            fewest = min(self.telling(group.rows), self.telling(~group.rows))
            if fewest < 2:
                continue
            own_life = self._with_term("level", group.name, group.level)
            changes = (own_life.changes if own_life else {}) | {
                "shape_formula": str(shape.plus(group.level))
            }
            if wider := self._wider("shape", group.name, changes):
                yield replace(wider, within=own_life, discount=(fewest - 1) / (fewest + 0.5))
        for changes, piece in self.shape_terms() if len(groups) != 2 else ():
            if (
                wider := self._wider("shape_term", piece.name, changes)
            ) and not wider.model.improper(self.data):
                yield replace(
                    wider, freedom=len(wider.model.parameters.labels) - len(model.parameters.labels)
                )

    def shape_terms(self) -> Iterator[tuple[Keywords, Piece]]:
        """The next term for each stress and factor."""
        shape = self.clock.shape_formula
        for piece in [*self._linked, *map(Piece, self.clock.formula.factors)]:
            further = (
                replace(piece, squared=True) if piece.link and (piece,) in shape.terms else piece
            )
            if (further,) not in shape.terms:
                yield {"shape_formula": str(shape.plus(further))}, further

    def forms(self, factor: str) -> list[Keywords]:
        """As a factor and as lots, the apter first."""
        formula, levels = self.clock.formula, len(self.model.setting.factors[factor])
        forms = [formula.plus(Piece(factor))] if levels <= _MOST_FIXED_LEVELS else []
        forms += [] if formula.lot else [Formula(formula.terms, factor)]
        return [
            routes.with_formula(self.stated, form)
            for form in forms[:: -1 if levels >= MANY_LEVELS else 1]
        ]

    def of_pooling(self) -> Iterator[Departure | None]:
        for name in left_out(self.model):
            levels = self.model.setting.factors[name]
            if UNLISTED in levels:
                continue
            tried = (
                self._wider("lots", name, changes)
                if "|" in changes["formula"] and not self.clock.lots
                else self._further("factor", name, changes)
                for changes in self.forms(name)[: 1 + (len(levels) >= MANY_LEVELS)]
            )
            yield next(filter(None, tried), None)
