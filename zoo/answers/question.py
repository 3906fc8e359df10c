"""What the user wants to know."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from zoo import arguments
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.lifedata import plan as plans
from zoo.lifedata.profile import Profile
from zoo.lives.lifetimes import FAMILIES
from zoo.lives.model import LifeModel
from zoo.lives.use import Use
from zoo.numerics.figures import in_percent


@dataclass(frozen=True)
class Question:
    fractions: tuple[float, ...] = (0.1, 0.5)
    times: tuple[float, ...] = ()
    level: float = 0.95
    horizon: float | None = None
    age: float | None = None
    use_profile: Profile | None = None
    rivals: tuple[str, ...] | None = None
    """None leaves them to the model."""
    check: bool = True
    calibrate: bool = True

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Question":
        """Checked. None stands for the default."""
        given = {name: _CHECKS[name](name, x) for name, x in keywords.items() if x is not None}
        return cls(**given)

    @classmethod
    def from_saved(cls, saved: Keywords, keywords: Keywords) -> "Question":
        """The keywords that are not None, over those that a fit was saved with."""
        if profile := saved.get("use_profile"):
            saved = saved | {"use_profile": Profile(**profile)}
        known = {name: value for name, value in saved.items() if name in _CHECKS}
        return cls.of(known | {name: x for name, x in keywords.items() if x is not None})

    @property
    def asked(self) -> Keywords:
        """Those that are not at their defaults."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {f.name: given[f.name] for f in fields(self) if given[f.name] != f.default}

    def to_saved(self) -> Keywords:
        """All that decides the numbers, in a form that JSON can hold."""
        saved = {name: value for name, value in self.asked.items() if name != "check"}
        if self.use_profile:
            plan = plans.Plan(profiles={"use": self.use_profile})
            saved["use_profile"] = plans.to_json(plan)["profiles"]["use"]
        return saved

    def use(self, model: LifeModel) -> Use:
        return Use.of(model, self.use_profile, self.age)

    @property
    def levels(self) -> list[float]:
        """The quantiles that make a Bounds."""
        return [*band(self.level), 1 - self.level]

    @property
    def lead(self) -> str:
        """The label of the B-life that heads the answer."""
        return f"b_life[{self.fractions[0]}]"

    @property
    def percent(self) -> str:
        return in_percent(self.level)


def band(level: float) -> list[float]:
    """The quantiles that make a median and its equal-tailed interval."""
    return [0.5, *arguments.tails("level", level)]


def _profile(name: str, value: Any) -> Profile:
    if not isinstance(value, Profile):
        raise DataError(f"`{name}` must be a zoo.Profile, not {type(value).__name__}.")
    return value


def _rivals(name: str, value: Any) -> tuple[str, ...] | None:
    if isinstance(value, bool):
        return None if value else ()
    return tuple(
        dict.fromkeys(
            arguments.several(name, value, lambda name, x: arguments.choice(name, x, FAMILIES))
        )
    )


_CHECKS: dict[str, Any] = {
    "fractions": lambda name, x: arguments.distinct(name, x, arguments.probability) or (0.1,),
    "times": lambda name, x: arguments.distinct(name, x, arguments.positive),
    "level": arguments.probability,
    "horizon": arguments.positive,
    "age": arguments.number,
    "use_profile": _profile,
    "rivals": _rivals,
    "check": arguments.flag,
    "calibrate": arguments.flag,
}
