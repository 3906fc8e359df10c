"""What the user wants to know."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from zoo import arguments, options
from zoo.analysis.answers.requirement import Comparison, Requirement
from zoo.engine.model import Keywords
from zoo.engine.numerics.figures import in_percent
from zoo.errors import DataError
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.use import Use
from zoo.models.lives.quantities import LifeQuantity
from zoo.observations import plan as plans
from zoo.observations.mission import Mission, VariedUse
from zoo.observations.observations import Observations
from zoo.observations.profile import Profile
from zoo.observations.readings import Readings

type Horizon = float | tuple[float, ...]

_MOST_HORIZONS = 240
NO_FORECAST = (
    "A `horizon` counts the failures to come among survivors, which is not worked out for "
    "readings. `times` gives the share of new units that last so long."
)


@dataclass(frozen=True)
class Question:
    fractions: tuple[float, ...] = (0.1, 0.5)
    times: tuple[float, ...] = ()
    level: float = 0.95
    horizon: Horizon | None = None
    age: float | None = None
    use_profile: VariedUse | None = None
    rivals: tuple[str, ...] | None = None
    """None leaves them to the model."""
    check: bool = True
    calibrate: bool = True
    require: Requirement | None = None
    solve_for: str | None = None
    components_too: bool = False
    warranty: float | None = None
    shipments: tuple[int, ...] = ()
    comparison: Comparison | None = None
    """What ``require`` gives, if it sets one level against another."""

    @classmethod
    def keywords(cls) -> list[str]:
        return [field.name for field in fields(cls) if field.name != "comparison"]

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Question":
        """Checked. None stands for the default."""
        comparison = Comparison.of(keywords.get("require"))
        keywords = {**keywords, "require": None} if comparison else keywords
        given = {
            k: _CHECKS.get(k, options.checked)(k, x) for k, x in keywords.items() if x is not None
        }
        question = cls(**given, comparison=comparison)
        if (question.warranty or question.shipments) and not question.horizon:
            raise DataError(
                "`warranty` and `shipments` are for a forecast, so give its `horizon` too."
            )
        return question if question.fractions else replace(question, fractions=(0.1,))

    @classmethod
    def from_saved(cls, saved: Keywords, keywords: Keywords) -> "Question":
        """The keywords that are not None, over those that a fit was saved with."""
        if profile := saved.get("use_profile"):
            saved = saved | {
                "use_profile": (Mission if "shares" in profile else Profile)(**profile)
            }
        known = {name: value for name, value in saved.items() if name in cls.keywords()}
        return cls.of(known | {name: x for name, x in keywords.items() if x is not None})

    def for_test(self, model: AgeingModel, data: Observations) -> "Question":
        """Checked against them, and with any requirement's B-life first."""
        self.use(model).by_level()
        if self.components_too and not model.components:
            raise DataError(
                "`components_too` gives the life from each cause of failure, and this model has "
                "no separate causes. It needs a column that names two or more."
            )
        if self.horizon and isinstance(data, Readings):
            raise DataError(NO_FORECAST)
        if self.comparison:
            self.comparison.levels_in(model)
        if self.solve_for and not self.require:
            raise DataError(
                "`solve_for` finds the stress that meets a requirement: give `require`."
            )
        if self.require is None:
            return self
        return replace(self, require=self.require.for_test(model, data))

    @property
    def asked(self) -> Keywords:
        """Those that are not at their defaults, as a user would give them."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        given["require"] = next((x.text for x in (self.require, self.comparison) if x), None)
        given["comparison"] = None
        return {f.name: given[f.name] for f in fields(self) if given[f.name] != f.default}

    def to_saved(self) -> Keywords:
        """All that decides the numbers, in a form that JSON can hold."""
        saved = self.asked
        if isinstance(use := self.use_profile, Mission):
            stresses = dict(use.stresses) if isinstance(use.stresses, Mapping) else use.stresses
            saved["use_profile"] = {"shares": use.shares, "stresses": stresses}
        elif use:
            saved["use_profile"] = plans.to_json(plans.Plan(profiles={"use": use}))["profiles"][
                "use"
            ]
        return saved

    def use(self, model: AgeingModel) -> Use:
        return Use.of(model, self.use_profile, self.age)

    @property
    def all_fractions(self) -> tuple[float, ...]:
        """The requirement's comes first."""
        required = [x.fraction for x in (self.require, self.comparison) if x and x.fraction]
        return tuple(dict.fromkeys([*required, *self.fractions]))

    @property
    def all_times(self) -> tuple[float, ...]:
        required = (
            [self.require.life] if self.require and self.require.kind == "reliability" else []
        )
        return tuple(dict.fromkeys([*required, *self.times]))

    @property
    def asks_mean(self) -> bool:
        return self.require is not None and self.require.fraction is None

    def quantities(self, model: AgeingModel) -> dict[str, LifeQuantity]:
        """Those that are signed, by label."""
        causes = model.components if self.components_too else ()
        return LifeQuantity.each(
            self.use(model), self.all_fractions, self.all_times, mean=self.asks_mean, causes=causes
        )

    def leading(self, model: AgeingModel) -> dict[str, LifeQuantity]:
        """The one that heads the answer, at each level that the use leaves open."""
        fractions = () if self.asks_mean else self.all_fractions[:1]
        return LifeQuantity.each(self.use(model), fractions, (), mean=self.asks_mean)

    @property
    def levels(self) -> list[float]:
        """The quantiles that make a Bounds."""
        return [*band(self.level), 1 - self.level]

    @property
    def lead(self) -> str:
        """The label of the life that heads the answer."""
        return self.require.label if self.require else self.first_b_life

    @property
    def first_b_life(self) -> str:
        return f"b_life[{self.all_fractions[0]}]"

    @property
    def percent(self) -> str:
        return in_percent(self.level)


def band(level: float) -> list[float]:
    """The quantiles that make a median and its equal-tailed interval."""
    return [0.5, *arguments.tails("level", level)]


def horizons(name: str, value: Any) -> Horizon:
    """One further time, or several."""
    times = arguments.distinct(name, value, arguments.positive)
    if not 0 < len(times) <= _MOST_HORIZONS:
        raise DataError(f"`{name}` has {len(times):,} times; give 1 to {_MOST_HORIZONS}.")
    is_several = isinstance(value, Iterable) and getattr(value, "shape", None) != ()
    return times if is_several else times[0]


def _profile(name: str, value: Any) -> VariedUse:
    if not isinstance(value, Profile | Mission):
        raise DataError(
            f"`{name}` must be a zoo.Profile or a zoo.Mission, not {type(value).__name__}."
        )
    return value


def _stress_name(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise DataError(f"`{name}` must be the name of a stress, not {value!r}.")
    return value.strip()


def _rivals(name: str, value: Any) -> tuple[str, ...] | None:
    if isinstance(value, bool):
        return None if value else ()
    return tuple(
        dict.fromkeys(
            arguments.several(name, value, lambda name, x: arguments.choice(name, x, FAMILIES))
        )
    )


_CHECKS: dict[str, Any] = {
    "horizon": horizons,
    "require": Requirement.of,
    "solve_for": _stress_name,
    "use_profile": _profile,
    "rivals": _rivals,
}
"""For the options whose type has no check in the table."""
