"""What a customer requires of life, and the one claim that it comes to."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from zoo.engine.numerics.figures import b_name, in_percent, plain, timed
from zoo.errors import DataError
from zoo.messages import Message, Option, options
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression.roles import Role
from zoo.models.wear.degradation import Degradation
from zoo.observations import time_units
from zoo.observations.observations import Observations
from zoo.observations.readings import Readings
from zoo.reader import typed

BILLION = 1e9
_AT_LEAST, _AT_MOST = r"\s*(?:>=?|≥|=>|is at least|at least)\s*", r"\s*(?:<=?|≤|=<)\s*"
_NUMBER = r"[\d.][\d., \u00a0\u202f]*(?:e[-+]?\d+)?"
_TIME = rf"(?P<time>{_NUMBER})\s*(?P<unit>[^\d\s)>=≥][^)>=≥]*)?"
_SHARE = rf"(?P<share>{_NUMBER})\s*(?P<percent>%)?"
_FORMS = {
    "maintained": rf"L\s*(?P<left>{_NUMBER})(?:[ /]?B\s*(?P<share>{_NUMBER}))?(?:\s*life)?"
    + _AT_LEAST
    + _TIME,
    "b_life": rf"B\s*(?P<share>{_NUMBER})(?:\s*life)?{_AT_LEAST}{_TIME}",
    "reliability": rf"R(?:eliability)?\s*\(\s*{_TIME}\){_AT_LEAST}{_SHARE}",
    "mean_life": rf"(?:MTTF|MTBF|mean(?:[ _]life)?){_AT_LEAST}{_TIME}",
    "fit": rf"(?:FITs?|failure rate(?=.*FIT)){_AT_MOST}(?P<rate>{_NUMBER})\s*(?:FITs?)?",
}


@dataclass(frozen=True)
class Requirement:
    """Each kind is the claim that one life is at least some time: a B-life, or else the mean."""

    text: str
    kind: str
    """b_life, reliability, mean_life or fit."""
    fraction: float | None
    time: float
    unit: str | None
    """Of that time, as it was written."""
    in_test_units: float = 1.0
    """How many of the test's units make one of those."""
    remaining: float | None = None
    """Of L70 and its like: the share of its start that a reading falls to."""

    @classmethod
    def of(cls, name: str, text: Any) -> "Requirement":
        text = " ".join(text.split()) if isinstance(text, str) else text
        for kind, form in _FORMS.items():
            if isinstance(text, str) and (match := re.fullmatch(form, text, re.IGNORECASE)):
                return cls._from_parts(name, text, kind, match.groupdict())
        raise DataError(
            f"`{name}` must be written like one of these: B10 >= 20000, B1 >= 10 years, "
            "R(87600) >= 99%, MTTF >= 1e6, FIT <= 100 or B10[New] >= 0.8 * B10[Old]. It is "
            f"{text!r}."
        )

    @classmethod
    def _from_parts(cls, name: str, text: str, kind: str, parts: dict[str, Any]) -> "Requirement":
        amount = typed.number(name, parts.get("time") or parts["rate"])
        if not 1e-300 < amount < 1e300:
            what = "rate" if kind == "fit" else "time"
            raise DataError(f"The {what} in `{name}` must be above zero, and finite.")
        if kind == "fit":
            return cls(text, kind, None, BILLION / amount, "h")
        unit = (parts["unit"] or "").strip() or None
        if kind == "mean_life":
            return cls(text, kind, None, amount, unit)
        if kind == "maintained":
            left = typed.share(name, parts["left"], in_percent=True)
            if not 0 < left < 1:
                raise DataError(f"In `{name}`, L takes a percentage, as in L10 or L70.")
            median = cls._from_parts(
                name, text, "b_life", parts | {"share": parts["share"] or "50"}
            )
            return replace(median, remaining=left)
        share = Decimal(repr(typed.number(name, parts["share"], below=100)))
        share /= 100 if kind == "b_life" or parts["percent"] else 1
        if not 0 < share < 1:
            limits = "B10 is the age by which 10% fail" if kind == "b_life" else "write 0.99 or 99%"
            raise DataError(
                f"The share in `{name}` must be above none and below all of the units: {limits}."
            )
        return cls(text, kind, float(share if kind == "b_life" else 1 - share), amount, unit)

    @property
    def change(self) -> str | None:
        """The ``change`` of readings that L70 or its like implies."""
        return f"{100 * self.remaining - 100:.12g}%" if self.remaining else None

    def _of_lives(self) -> "Requirement":
        """Among lives L10 is B10, and in L70B10 the lives are taken to be the times to 70%."""
        if self.remaining is None or re.match(r"L[^>≥=]*B", self.text, re.IGNORECASE):
            return replace(self, remaining=None)
        if self.remaining > 0.5:
            percent = f"{100 * self.remaining:.12g}"
            raise DataError(
                f"L{percent} could mean two things, and these data are lives. If they are the "
                f"times at which units fell to {percent}%, `require` their median, B50. For the "
                f"age by which {percent}% fail, write B{percent}."
            )
        return replace(self, fraction=self.remaining, remaining=None)

    def _of_readings(self, model: Degradation, data: Readings) -> "Requirement":
        if self.remaining is None:
            return self
        if not np.allclose(model.remaining_at_limit(data), self.remaining, 1e-6):
            percent = f"{100 * self.remaining:.12g}"
            raise DataError(
                Message(
                    f"Among readings, L{percent} is the time to fall to {percent}% of the start, "
                    f"and here a unit has failed when its reading {model.criterion}. Give ",
                    options(
                        {"change": self.change} | dict.fromkeys({"limit"} & set(model.options))
                    ),
                    "; or keep that limit, and `require` a B-life, such as B10 or B50.",
                )
            )
        return self

    def for_test(self, model: AgeingModel, data: Observations) -> "Requirement":
        """With its unit converted; or refused, if this model or test cannot speak to it."""
        if isinstance(model, Degradation) and isinstance(data, Readings):
            return self._of_readings(model, data)._in_unit_of(model, data.time_unit)
        return self._of_lives()._in_unit_of(model, data.time_unit)

    def _in_unit_of(self, model: AgeingModel, time_unit: str | None) -> "Requirement":
        is_mtbf = self.text.upper().startswith("MTBF")
        if (is_mtbf or self.kind == "fit") and not model.lifetime.memoryless:
            what = "An MTBF claims" if is_mtbf else "A FIT rate is"
            instead = f"`require` {'an MTTF, or ' * is_mtbf}a reliability at some time."
            if model.parameters.with_role(Role.POWER):
                raise DataError(
                    f"{what} a constant failure rate, and the rate of units that wear rises with "
                    f"age. {instead}"
                )
            raise DataError(
                Message(
                    f"{what} a constant failure rate, and under a {model.lifetime.title} "
                    "life the rate changes with age. If you can take it as constant, give ",
                    Option("lifetime", "exponential"),
                    f". Or else {instead}",
                )
            )
        if self.kind == "fit" and model.latent:
            raise DataError(
                "With lots, the failure rate is not constant, so there is no one FIT rate. "
                "`require` a reliability at some time, or a mean life."
            )
        if self.fraction is None and model.lifetime.immune:
            raise DataError(
                "With `limited`, some units never fail, so there is no mean life. `require` a "
                "B-life or a reliability."
            )
        return self.in_unit(time_unit)

    def for_product(self, time_unit: str | None) -> "Requirement":
        return self._of_lives().in_unit(time_unit)

    def in_unit(self, time_unit: str | None) -> "Requirement":
        if self.unit is None:
            return replace(self, unit=time_unit)
        if not time_unit:
            raise DataError(
                Message(
                    f"`require` has a time in {self.unit}, and the test's times have no unit. Say "
                    "what theirs is, as in ",
                    Option("time_unit", "h" if time_units.ratio(self.unit, "h") else self.unit),
                    ".",
                )
            )
        if (ratio := time_units.ratio(self.unit, time_unit)) is None:
            raise DataError(
                f"`require` has a time in {self.unit}, and the test is in {time_unit}. The one "
                f"does not convert to the other, so write it as a life in {time_unit}."
            )
        return replace(self, in_test_units=ratio)

    @property
    def life(self) -> float:
        """The least that will do, in the test's unit."""
        return float(f"{self.time * self.in_test_units:.15g}")

    @property
    def label(self) -> str:
        """Of the life that it bounds."""
        return "mean_life" if self.fraction is None else f"b_life[{self.fraction}]"

    @property
    def when(self) -> str:
        return timed(plain(self.time), self.unit)

    def __str__(self) -> str:
        """As a clause, in its own terms."""
        if self.kind == "fit":
            return f"the failure rate is at most {plain(BILLION / self.time)} FIT"
        if self.fraction is None:
            return f"mean life is at least {self.when}"
        if self.kind == "reliability":
            return f"at most {in_percent(self.fraction)} fail by {self.when}"
        return f"{b_name(self.fraction)} life is at least {self.when}"


_LEVEL = r"B\s*(?P<share{0}>" + _NUMBER + r")\s*\[(?P<level{0}>[^\]]+)\]"
_COMPARISON = re.compile(
    _LEVEL.format(1)
    + _AT_LEAST
    + rf"(?:(?P<times>{_NUMBER})\s*(?P<percent>%)?\s*(?:[*x×]|of|times)?\s*)?"
    + _LEVEL.format(2),
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Comparison:
    """The claim that one level's B-life is at least some multiple of another's."""

    text: str
    fraction: float
    levels: tuple[str, str]
    least: float

    @classmethod
    def of(cls, text: Any) -> "Comparison | None":
        """Return None for any other kind of requirement."""
        if not isinstance(text, str) or not (found := _COMPARISON.fullmatch(text.strip())):
            return None
        shares = {
            typed.share("require", found[f"share{at}"].strip(), in_percent=True) for at in (1, 2)
        }
        least = typed.number("require", (found["times"] or "1").strip(), below=1000) / (
            100 if found["percent"] else 1
        )
        levels = found["level1"].strip(), found["level2"].strip()
        if len(shares) > 1 or not 0 < min(shares) < 1 or least <= 0 or levels[0] == levels[1]:
            raise DataError(
                "A comparison in `require` sets one B-life at two levels against each other, as in "
                f"B10[New] >= 0.8 * B10[Old]. It is {text!r}."
            )
        return cls(" ".join(text.split()), shares.pop(), levels, least)

    def factor_among(self, factors: Mapping[str, Sequence[str]]) -> str:
        """Return the name of the one that has both levels."""
        found = [name for name, levels in factors.items() if set(self.levels) <= set(levels)]
        if len(found) != 1:
            held = "; ".join(
                f"{k} has {', '.join(list(dict.fromkeys(x))[:10])}" for k, x in factors.items()
            )
            raise DataError(
                f"`require` compares {' with '.join(self.levels)}, and just one factor must have "
                f"both levels. {f'Here {held}' if held else 'These data have no factor'}."
            )
        return found[0]

    def levels_in(self, model: AgeingModel) -> tuple[int, list[int]]:
        """Return the factor's place in a model, and those of the two levels in it."""
        factors = {factor.name: factor.levels for factor in model.clock.factors}
        name = self.factor_among(factors)
        return list(factors).index(name), list(map(factors[name].index, self.levels))

    @property
    def label(self) -> str:
        return f"ratio[{self.fraction}, {', '.join(self.levels)}]"
