"""What a customer requires of life, and the one claim that it comes to."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from zoo import typed
from zoo.errors import DataError
from zoo.lifedata import time_units
from zoo.lives.ageing import AgeingModel
from zoo.messages import Message, Option
from zoo.numerics.figures import b_name, in_percent, plain, timed
from zoo.regression.roles import Role

BILLION = 1e9
_AT_LEAST, _AT_MOST = r"\s*(?:>=?|≥|=>|is at least|at least)\s*", r"\s*(?:<=?|≤|=<)\s*"
_NUMBER = r"[\d.][\d., \u00a0\u202f]*(?:e[-+]?\d+)?"
_TIME = rf"(?P<time>{_NUMBER})\s*(?P<unit>[^\d\s)>=≥][^)>=≥]*)?"
_SHARE = rf"(?P<share>{_NUMBER})\s*(?P<percent>%)?"
_FORMS = {
    "b_life": rf"[BL]\s*(?P<share>{_NUMBER})(?:\s*life)?{_AT_LEAST}{_TIME}",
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

    @classmethod
    def of(cls, name: str, text: Any) -> "Requirement":
        text = " ".join(text.split()) if isinstance(text, str) else text
        for kind, form in _FORMS.items():
            if isinstance(text, str) and (match := re.fullmatch(form, text, re.IGNORECASE)):
                return cls._from_parts(name, text, kind, match.groupdict())
        raise DataError(
            f"`{name}` must be written like one of these: B10 >= 20000, B1 >= 10 years, "
            f"R(87600) >= 99%, MTTF >= 1e6 or FIT <= 100. It is {text!r}."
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
        share = Decimal(repr(typed.number(name, parts["share"], below=100)))
        share /= 100 if kind == "b_life" or parts["percent"] else 1
        if not 0 < share < 1:
            limits = "B10 is the age by which 10% fail" if kind == "b_life" else "write 0.99 or 99%"
            raise DataError(
                f"The share in `{name}` must be above none and below all of the units: {limits}."
            )
        return cls(text, kind, float(share if kind == "b_life" else 1 - share), amount, unit)

    def for_test(self, model: AgeingModel, time_unit: str | None) -> "Requirement":
        """With its unit converted; or refused, if this model or test cannot speak to it."""
        if self.kind == "fit" and model.parameters.with_role(Role.POWER):
            raise DataError(
                "A FIT rate is a constant failure rate, and the rate of units that wear rises with "
                "age. `require` a reliability at some time."
            )
        if self.kind == "fit" and not model.lifetime.memoryless:
            raise DataError(
                Message(
                    f"A FIT rate is a constant failure rate, and under a {model.lifetime.title} "
                    "life the rate changes with age. If you can take it as constant, give ",
                    Option("lifetime", "exponential"),
                    ". Or else `require` a reliability at some time.",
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
