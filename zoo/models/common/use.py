"""The conditions under which life is wanted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from zoo import arguments
from zoo.engine.backend import NUMPY
from zoo.engine.numerics.figures import in_percent, plain
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression.clock import Clock
from zoo.models.common.regression.factors import Factor
from zoo.models.common.regression.links import Links, condition
from zoo.models.common.standalone import Standalone
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.mission import Mission, VariedUse
from zoo.observations.profile import Profile

type Stress = float | Mapping[str, Any] | VariedUse | None
"""As users give it. A mapping may hold factors' levels too."""

_MOST_COMBINATIONS, _MOST_SPELLED_OUT = 100, 4


@dataclass(frozen=True, eq=False)
class Shares:
    """A mission, with its stresses in the order of a model's links."""

    shares: np.ndarray
    stresses: np.ndarray


@dataclass(frozen=True, eq=False)
class Use:
    """Resolved against a model. With nothing more said, it is that model's use conditions."""

    clock: Clock
    stresses: tuple[float, ...]
    """The linked stresses, or with no link the number of the step."""
    levels: tuple[int | None, ...]
    """By factor; None where life is wanted at each."""
    place: str
    """The stresses in words, to follow "B10 life"."""
    lot: int | None = None
    """None for a new one."""
    age: float = 0.0
    """Life is what remains to a unit that has survived so long."""
    following: Clock | None = None
    """The clock of a profile of use, which takes the place of ``stresses``."""
    mission: Shares | None = None
    """It too takes their place."""

    @classmethod
    def of(cls, model: AgeingModel, stress: Stress = None, age: float | None = None) -> "Use":
        clock = model.clock
        use = cls(
            clock,
            clock.use[: clock.stress_count],
            tuple(factor.use for factor in clock.factors),
            _usual_place(clock),
            clock.lots.use if clock.lots else None,
        )
        if age is not None and arguments.number("age", age) < 0:
            raise DataError(f"`age` cannot be negative, and is {age:g}.")
        use = replace(use, age=float(age or 0))
        if isinstance(stress, Profile):
            return use._on_profile(stress, model)
        if isinstance(stress, Mission):
            return use._on_mission(stress, model)
        if isinstance(stress, Mapping) and (clock.factors or clock.lots):
            use, stress = use._at_levels(dict(stress))
        return use if stress is None else use._at_stress(stress, model)

    def _at_levels(self, given: dict[str, Any]) -> tuple["Use", Stress]:
        """With the levels that are given, and what is left of them."""

        def level(factor: Factor | None, usual: int | None) -> int | None:
            named = factor is not None and factor.name in given
            return factor.index("stress", given.pop(factor.name)) if factor and named else usual

        levels = tuple(map(level, self.clock.factors, self.levels))
        return replace(self, levels=levels, lot=level(self.clock.lots, self.lot)), given or None

    def _at_stress(self, stress: Stress, model: AgeingModel) -> "Use":
        plan = self.clock.plan
        if links := self.clock.links:
            values = condition(
                "stress", stress, links.names or (links.columns if model.setting.names else ())
            )
            model.setting.refuse_fractions("stress", links.columns, np.array([values]))
            links.covariate(np.array(values))
            stresses, words, known_unit = tuple(values), links.in_words(values), any(links.units)
        else:
            values, tested = (
                condition("stress", stress, plans.stress_names(plan)),
                plans.levels(plan),
            )
            if values not in tested.tolist() or len(tested) > plan.steps:
                known = f"the plan's stresses ({', '.join(plans.level_names(plan))})"
                raise DataError(
                    Message(
                        "This fit has no `link`, so it gives life only at "
                        f"{known if len(tested) else 'a step'}, not at {stress}. Fit ",
                        Option("model", "accelerated_life"),
                        " with `stresses` and a `link`.",
                    )
                )
            step = tested.tolist().index(values)
            stresses = (float(step),) * self.clock.stress_count
            words, known_unit = plans.level_names(plan)[step], bool(plan.stress_unit)
        place = f"at {words}" if known_unit or len(values) > 1 else f"at stress {words}"
        return replace(self, stresses=stresses, place=place)

    def _arranged(self, varied: VariedUse, model: AgeingModel) -> tuple[Links, np.ndarray]:
        """The links, and the stresses in their order."""
        kind = "mission" if isinstance(varied, Mission) else "profile of use"
        if (links := self.clock.links) is None:
            raise DataError(
                Message(
                    f"Life under a {kind} needs ",
                    Option("model", "accelerated_life"),
                    " or ",
                    Option("model", "series_system"),
                    ", with a `link` from stress to life.",
                )
            )
        names = stresses.names(varied.stresses)
        own = links.names or (links.columns if model.setting.names else ())
        if (names or len(links) > 1) and (set(names) != set(own) if own else len(names) > 1):
            raise DataError(
                f"The {kind} must give {', '.join(own) or 'one stress'}, and gives "
                f"{', '.join(names) or 'one with no name'}."
            )
        table = stresses.table(varied.stresses, own)
        model.setting.refuse_fractions("use_profile", links.columns, table)
        moving = set(np.flatnonzero(np.ptp(table, axis=0)))
        if any(moving & set(term.reads) for term in self.clock.shape.terms):
            raise DataError(
                f"The shape depends on a stress that this {kind} changes in time, and each unit "
                "has one shape for its whole life. Fit without `shape_formula`."
            )
        return links, table

    def _on_mission(self, mission: Mission, model: AgeingModel) -> "Use":
        links, table = self._arranged(mission, model)
        shares = np.array(mission.shares)
        # In one order, so that not even rounding depends on the order given.
        order = [at for at in np.lexsort([shares, *table.T]) if shares[at]]
        shares, table = shares[order], table[order]
        links.covariate(table)
        parts = [
            f"{in_percent(float(f'{share:.4g}'))} at {links.in_words(row)}"
            for share, row in zip(shares, table, strict=True)
        ]
        if len(parts) > _MOST_SPELLED_OUT:
            parts = [f"{len(parts)} conditions from {_span(links, table)}"]
        place = f"on a mission of {', '.join(parts)}"
        return replace(self, stresses=tuple(table[0]), mission=Shares(shares, table), place=place)

    def _on_profile(self, profile: Profile, model: AgeingModel) -> "Use":
        links, table = self._arranged(profile, model)
        by_column = stresses.from_table(table, links.columns)
        following = self.clock.following(replace(profile, stresses=by_column))
        assert following.pieces is not None
        ends = _span(links, table)
        kind = (
            f"a duty cycle of length {plain(profile.times[-1])}"
            if profile.repeat
            else "a profile of use"
        )
        start = tuple(following.pieces.first[0, 0, : len(links)])
        return replace(self, stresses=start, following=following, place=f"under {kind} ({ends})")

    @property
    def open_factors(self) -> list[Factor]:
        """Those for whose every level life is wanted."""
        pairs = zip(self.clock.factors, self.levels, strict=True)
        return [factor for factor, level in pairs if level is None]

    def by_level(self) -> dict[tuple[str, ...], "Use"]:
        """From each combination of the open factors' labels to that use."""
        if math.prod(len(factor.levels) for factor in self.open_factors) > _MOST_COMBINATIONS:
            raise DataError(
                f"The factors make over {_MOST_COMBINATIONS} combinations of levels. Give the "
                "level of some in `use_stress`."
            )
        pairs = list(zip(self.clock.factors, self.levels, strict=True))
        choices = (range(len(factor.levels)) if at is None else [at] for factor, at in pairs)
        return {
            tuple(
                f.levels[at] for (f, given), at in zip(pairs, levels, strict=True) if given is None
            ): replace(self, levels=levels)
            for levels in product(*choices)
        }

    def labels_of(self, factors: Sequence[Factor]) -> tuple[str, ...]:
        """Its levels of some factors."""
        pairs = zip(self.clock.factors, self.levels, strict=True)
        names = {factor.name for factor in factors}
        return tuple(f.levels[at or 0] for f, at in pairs if f.name in names)

    @property
    def condition(self) -> np.ndarray:
        """With any open factor at its reference level."""
        return np.array([*self.stresses, *(level or 0 for level in self.levels)], float)

    @property
    def visited(self) -> np.ndarray:
        """The linked stresses that it holds or passes through."""
        if self.following and (pieces := self.following.pieces):
            return np.vstack([pieces.first[0], pieces.last[0]])[:, : len(self.stresses)]
        return self.mission.stresses if self.mission else np.array([self.stresses])

    @property
    def is_varied(self) -> bool:
        return bool(self.following or self.mission)

    def on_mission(self, values: Values, conditions: np.ndarray) -> np.ndarray:
        """The log of the mean speed of ageing, by lives, for the factors' levels in each of
        some conditions (the last axis).
        """
        assert self.mission is not None
        speed, total = self.clock.speed, np.array(-np.inf)
        for share, row in zip(self.mission.shares, self.mission.stresses, strict=True):
            there = conditions.copy()
            there[:, : len(row)] = row
            total = np.logaddexp(
                total, np.log(share) + speed.at(NUMPY, values, speed.design(there))
            )
        return total

    def __str__(self) -> str:
        clock = self.clock
        whose = [
            f"each {factor.name}" if level is None else f"{factor.name} {factor.levels[level]}"
            for factor, level in zip(clock.factors, self.levels, strict=True)
        ]
        if lots := clock.lots:
            whose.append(
                f"a new {lots.name}" if self.lot is None else f"{lots.name} {lots.levels[self.lot]}"
            )
        parts = [f"for {' and '.join(whose)}"] if whose else []
        if not whose or clock.links or clock.plan.change_times:
            parts.append(self.place)
        if self.age:
            parts.insert(0, f"remaining after an age of {plain(self.age)}")
        return " ".join(parts)


def _span(links: Links, table: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(map(links.in_words, (table.min(0), table.max(0)))))


def _usual_place(clock: Clock) -> str:
    if links := clock.links:
        bare = len(links) == 1 and not links.units[0]
        return f"at {'the use stress, ' if bare else ''}{links.in_words(links.use)}"
    whose = "the first step's" if clock.plan.change_times else "the test's"
    return ", ".join([f"at {whose} stress", *plans.level_names(clock.plan)[:1]])


def in_words(model: AgeingModel | Standalone) -> str:
    """Return where a model's parameters hold."""
    return model.condition if isinstance(model, Standalone) else str(Use.of(model))


def use_stress(model: AgeingModel) -> float | dict[str, float] | None:
    """The stress at which the parameters hold, if it has a number."""
    if links := model.clock.links:
        return links.as_given(links.use)
    tested, names = plans.levels(model.plan).tolist(), plans.stress_names(model.plan)
    if not tested or len(tested) > model.plan.steps:
        return None
    return dict(zip(names, tested[0], strict=True)) if names else tested[0][0]
