"""From a reading to its share of the way to the limit."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from zoo import arguments
from zoo.engine.backend import Array
from zoo.engine.numerics.figures import plain
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.reader import typed

_NEARLY_ZERO = 1e-100
# A unit whose scatter alone would keep it within the limit fails at this share of the limit.
_LEAST_LEFT = 0.1


class Path:
    """The scale on which a reading moves as a power of age. This one is the reading's own."""

    name = "plain"
    written = "{}"
    """With ``{}`` for the reading."""
    order = 0
    """The slope of the scale falls as this power of the reading. Above 0, readings must be too."""
    curve, scatter = "plain", "path"
    """What the mean follows; and whether the scatter is constant on that path, or in readings."""

    @property
    def title(self) -> str:
        return f"{self.curve} path" + " with a constant scatter" * (self.scatter == "readings")

    def bent(self, xp: Any, share: Array, ratio: Array) -> Array:
        """Return the share of the way on the scale of the scatter, from that along the curve.

        ``ratio`` is the limit over the start.
        """
        return share

    def scaled(self, xp: Any, reading: Array) -> Array:
        return reading

    def reading(self, scaled: np.ndarray) -> np.ndarray:
        return scaled

    def log_slope(self, reading: np.ndarray) -> np.ndarray:
        return -self.order * np.log(reading) if self.order else 0 * reading


class Log(Path):
    name, written, order = "log", "ln({})", 1
    curve = "log"

    def scaled(self, xp: Any, reading: Array) -> Array:
        return xp.log(reading)

    def reading(self, scaled: np.ndarray) -> np.ndarray:
        return np.exp(scaled.clip(-230, 230))


class Reciprocal(Path):
    name, written, order = "reciprocal", "1/{}", 2
    curve = "reciprocal"

    def scaled(self, xp: Any, reading: Array) -> Array:
        return 1 / reading

    def reading(self, scaled: np.ndarray) -> np.ndarray:
        return 1 / scaled.clip(_NEARLY_ZERO)


class LogConstant(Path):
    """For destroyed units: the mean follows the log path, and the scatter does not shrink."""

    name, curve, scatter = "log_constant", "log", "readings"

    def bent(self, xp: Any, share: Array, ratio: Array) -> Array:
        return xp.expm1(xp.minimum(share * xp.log(ratio), 100.0)) / (ratio - 1)

    def unbent(self, share: np.ndarray, ratio: np.ndarray) -> np.ndarray:
        return np.log((1 + share * (ratio - 1)).clip(_LEAST_LEFT * ratio)) / np.log(ratio)


class ReciprocalConstant(LogConstant):
    name, curve = "reciprocal_constant", "reciprocal"

    def bent(self, xp: Any, share: Array, ratio: Array) -> Array:
        return (1 / xp.maximum(1 + share * (1 / ratio - 1), 1e-6) - 1) / (ratio - 1)

    def unbent(self, share: np.ndarray, ratio: np.ndarray) -> np.ndarray:
        return (1 / (1 + share * (ratio - 1)).clip(_LEAST_LEFT * ratio) - 1) / (1 / ratio - 1)


PATHS = {
    path.name: path for path in (Path(), Log(), Reciprocal(), LogConstant(), ReciprocalConstant())
}


class Likeliest(str):
    """The name of a path that the data chose, so that the others stay its rivals."""


@dataclass(frozen=True)
class Criterion:
    """When a unit has failed: at a reading, or after a change by an amount or a share."""

    kind: Literal["limit", "amount", "share"]
    value: float

    @classmethod
    def of(cls, limit: Any, change: Any) -> "Criterion":
        if limit is None and change is None:
            raise DataError(
                Message(
                    "Readings need the `limit`: the reading at which a unit has failed. Or give "
                    "the `change` from its start, as in ",
                    Option("change", "-30%"),
                    ".",
                )
            )
        if limit is not None and change is not None:
            raise DataError("Give `limit` or `change`, not both: each says when a unit has failed.")
        if change is None:
            value, percent = _number("limit", limit)
            if percent:
                raise DataError(
                    Message(
                        f"A `limit` of {plain(value)}% could mean two things. If the readings are "
                        "themselves percentages, give ",
                        Option("limit", value),
                        ". For that share of each unit's start, give ",
                        Option("change", f"{value - 100:+g}%"),
                        ".",
                    )
                )
            return cls("limit", value)
        value, percent = _number("change", change)
        if not value or (percent and value < -100):
            raise DataError(f"No reading can fail by a `change` of {change}.")
        return cls("share", value / 100) if percent else cls("amount", value)

    @property
    def keywords(self) -> dict[str, Any]:
        if self.kind == "share":
            return {"change": f"{100 * self.value:+.12g}%"}
        return {"limit" if self.kind == "limit" else "change": self.value}

    def limit(self, start: Array) -> Array:
        """A share is of the start's size, so that a negative one is always a fall."""
        if self.kind == "limit":
            return self.value + 0 * start
        return start + self.value * (abs(start) if self.kind == "share" else 1)

    def span(self, xp: Any, path: Path, start: Array) -> Array:
        """From the start to the limit, on a path's scale."""
        return path.scaled(xp, self.limit(start)) - path.scaled(xp, start)

    def __str__(self) -> str:
        """To follow "its reading"."""
        if self.kind == "limit":
            return f"reaches {plain(self.value)}"
        size = f"{100 * abs(self.value):.12g}%" if self.kind == "share" else plain(abs(self.value))
        return f"has {'risen' if self.value > 0 else 'fallen'} by {size} from its start"


def _number(name: str, given: Any) -> tuple[float, bool]:
    """And whether it is a percentage."""
    if not isinstance(given, str):
        return arguments.number(name, given), False
    text = given.strip()
    below = 1000 if text.endswith("%") else np.inf
    return arguments.number(name, typed.number(name, text.removesuffix("%"), below)), text.endswith(
        "%"
    )
