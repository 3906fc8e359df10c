"""One shape for the answer of every method, as the command and the report show it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from zoo import arguments
from zoo.inference.estimates import Approximation
from zoo.inference.exact import ExactPosterior
from zoo.lifedata.data import LifeData
from zoo.models import life
from zoo.models.model import LifeModel
from zoo.models.parameters import flatten

if TYPE_CHECKING:
    from zoo.inference.record import Fit


@dataclass(frozen=True)
class Question:
    """What the user wants to know."""

    fractions: tuple[float, ...]
    times: tuple[float, ...]
    level: float

    @classmethod
    def of(cls, fractions: Sequence[float], times: Sequence[float], level: float) -> "Question":
        return cls(
            arguments.distinct("fractions", fractions, arguments.probability) or (0.1,),
            arguments.distinct("times", times, arguments.positive),
            arguments.probability("level", level),
        )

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
        return f"{100 * self.level:g}%"


@dataclass(frozen=True)
class Bounds:
    estimate: float
    lower: float
    upper: float
    at_least: float
    """The one-sided lower bound."""


@dataclass(frozen=True)
class Result:
    model: LifeModel
    data: LifeData
    question: Question
    bounds: dict[str, Bounds]

    def split(self) -> tuple[dict[str, Bounds], dict[str, Bounds]]:
        """The parameters by label, and the quantities of life by title."""
        titles = life_titles(self.model, self.question)
        parameters = {label: each for label, each in self.bounds.items() if label not in titles}
        return parameters, {titles[k]: self.bounds[k] for k in titles if k in self.bounds}

    def sentence(self) -> str:
        lead, unit = self.bounds[self.question.lead], self.data.time_unit
        estimate, bound = (
            f"{figure(x)} {unit or ''}".rstrip() for x in (lead.estimate, lead.at_least)
        )
        # A stress with a number stands between commas.
        where = self.model.condition + ("" if self.model.stress is None else ",")
        return (
            f"{b_name(self.question.fractions[0])} life {where} is {estimate}, and "
            f"with {self.question.percent} confidence at least {bound}."
        )


def b_name(fraction: float) -> str:
    return f"B{100 * fraction:g}"


def life_titles(model: LifeModel, question: Question) -> dict[str, str]:
    titles: dict[str, str] = {}
    for part in (None, *model.components):
        prefix, at, whose = (
            ("component_", f"{part}, ", f" (cause {part})") if part else ("", "", "")
        )
        titles |= {
            f"{prefix}b_life[{at}{f}]": f"{b_name(f)} life{whose}" for f in question.fractions
        }
        titles[f"{prefix}mean_life" + (f"[{part}]" if part else "")] = f"Mean life{whose}"
        titles |= {
            f"{prefix}reliability[{at}{t}]": f"Reliability at {t:g}{whose}" for t in question.times
        }
    return titles


def figure(value: float) -> str:
    """Four significant digits, without an exponent where that is easier to read."""
    if not np.isfinite(value):
        return "none" if np.isnan(value) else "beyond 1e308"
    if 1000 <= abs(value) < 1e10:
        return f"{float(f'{value:.4g}'):,.0f}"
    # A reliability just short of 1 must not be rounded up to it.
    digits = 2 - int(np.log10(1 - value)) + 1 if 0.999 < value < 1 else 4
    return f"{value:#.{digits}g}".rstrip(".")


def percent(share: float) -> str:
    """A whole percentage, which is 0% or 100% only if the share is exactly that."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def band(level: float) -> list[float]:
    """The quantiles that make a median and its equal-tailed interval."""
    return [0.5, *arguments.tails("level", level)]


def quantiles(draws: np.ndarray, levels: ArrayLike, axis: int | None = None) -> np.ndarray:
    """Of draws, some of which may have overflowed."""
    largest = np.finfo(float).max / 4
    found = np.quantile(
        np.clip(np.asarray(draws, float), -largest, largest), np.asarray(levels, float), axis=axis
    )
    return np.where(found >= largest, np.inf, found)


def _bounds(labels: Sequence[str], at_levels: Callable[[str], ArrayLike]) -> dict[str, Bounds]:
    return {label: Bounds(*np.asarray(at_levels(label)).tolist()) for label in labels}


def of_draws(fit: "Fit", question: Question) -> Result:
    model, fractions, times = fit.model, question.fractions, question.times
    coords = model.coords | {"fraction": list(fractions), "time": list(times)}
    draws = life.by_label(model, fit.lives, ())
    draws |= flatten(life.quantities(model, fit.lives, fractions, times), coords)
    return Result(
        model,
        fit.data,
        question,
        _bounds(list(draws), lambda k: quantiles(draws[k], question.levels)),
    )


def of_exact(posterior: ExactPosterior, question: Question) -> dict[str, Bounds]:
    return _bounds(list(posterior), lambda label: posterior[label].ppf(question.levels))


def of_normal(found: Approximation, question: Question) -> dict[str, Bounds]:
    columns = np.array([found.estimate, *map(found.quantile, question.levels[1:])])
    return _bounds(found.labels, lambda label: columns[:, found.labels.index(label)])
