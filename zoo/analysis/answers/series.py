"""A product that fails when any of its parts does, from parts that were tested apart.

Cumulative hazards add. So do the parts' estimates, and their margins add in quadrature: the method
of variance estimates recovery (Zou and Donner, 2008).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from zoo.analysis.answers import gate
from zoo.analysis.answers.gate import Objection
from zoo.analysis.answers.part import Part
from zoo.analysis.answers.question import Question
from zoo.analysis.answers.requirement import BILLION
from zoo.analysis.answers.verdict import FAILED, NOT_SHOWN, SHOWN
from zoo.engine import tasks
from zoo.errors import DataError
from zoo.observations import time_units

# A B-life is sought again until each part has a signed bound within so much of its log.
_NEAR, _ROUNDS = 0.1, 3
_FARTHEST, _HALVINGS, _POINTS = 100.0, 56, 60


@dataclass(frozen=True)
class Share:
    """Of one part, at the time that heads the answer. The hazards are of all its units."""

    count: int
    estimate: float
    at_most: float
    share: float
    """Of the product's bound."""


@dataclass(frozen=True)
class Product:
    """Each of the first four goes by label."""

    lowest: dict[str, float]
    estimates: dict[str, float]
    summed: dict[str, float]
    """From the sum of the parts' bounds."""
    errors: dict[str, float]
    time: float
    """At which the risk is shared out."""
    shares: dict[str, Share]
    unit: str | None
    rate: dict[str, float] | None
    """If every part's is constant: the estimate and the bound, in FIT."""
    curves: dict[str, list[float]] = field(default_factory=dict)
    """Times, and the estimated reliability at each."""
    problems: tuple[Objection, ...] = ()
    verdict: str | None = None


def bound(estimates: np.ndarray, bounds: np.ndarray) -> float:
    """Return the bound on a sum, from the estimate and the bound of each term."""
    estimates = np.minimum(estimates, bounds)
    return float(estimates.sum() + np.hypot.reduce(bounds - estimates))


@dataclass(frozen=True)
class _Hazard:
    parts: list[Part]

    def estimates(self, time: float) -> np.ndarray:
        return np.array([part.count * part.estimate(time) for part in self.parts])

    def bounds(self, time: float) -> np.ndarray:
        return np.array([part.count * part.at_most(time) for part in self.parts])

    def estimate(self, time: float) -> float:
        return float(self.estimates(time).sum())

    def summed(self, time: float) -> float:
        return float(self.bounds(time).sum())

    def at_most(self, time: float) -> float:
        return bound(self.estimates(time), self.bounds(time))

    def time_to(self, function: Callable[[float], float], hazard: float) -> float:
        """Return the time at which one of those functions reaches a value."""
        if all(part.is_steady for part in self.parts):
            return hazard / rate if (rate := function(1.0)) else np.inf
        low, high = -_FARTHEST, _FARTHEST
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if function(np.exp(middle)) <= hazard else (low, middle)
        if abs(low) > _FARTHEST - 1:
            return 0.0 if low < 0 else np.inf
        return float(f"{np.exp(low):.13g}")

    def sign_near(self, time: float, within: float, progressbar: tasks.Watcher) -> bool:
        parts = tasks.tracked("Bounding each part", self.parts, progressbar)
        return sum(part.sign_near(time, within) for part in parts) > 0

    def b_life(self, fraction: float, progressbar: tasks.Watcher) -> float:
        hazard, (first, *others) = -np.log1p(-fraction), self.parts
        if not others:
            return first.b_life(
                fraction if first.count == 1 else float(-np.expm1(-hazard / first.count))
            )
        time = self.time_to(self.at_most, hazard)
        for _ in range(_ROUNDS):
            if not 0 < time < np.inf or not self.sign_near(time, _NEAR, progressbar):
                break
            time = self.time_to(self.at_most, hazard)
        return time


def lead_of(question: Question) -> str:
    """Return the label that heads a product's answer."""
    required = question.require
    if required and required.kind == "reliability":
        return f"reliability[{required.life}]"
    return f"reliability[{question.times[0]}]" if question.times and not required else question.lead


def _found(
    hazard: _Hazard, question: Question, progressbar: tasks.Watcher
) -> Iterator[tuple[str, list[float]]]:
    """Yield each label with its bound, its estimate, and the bound from a plain sum."""
    others = (hazard.estimate, hazard.summed)
    for time in question.all_times:
        hazard.sign_near(time, 1e-9, progressbar)
        yield (
            f"reliability[{time}]",
            [float(np.exp(-f(time))) for f in (hazard.at_most, *others)],
        )
    for fraction in question.all_fractions:
        signed = hazard.b_life(fraction, progressbar)
        yield (
            f"b_life[{fraction}]",
            [signed, *(hazard.time_to(f, -np.log1p(-fraction)) for f in others)],
        )
    if question.asks_mean:
        yield "mean_life", [hazard.time_to(f, 1.0) for f in (hazard.at_most, *others)]


def _shares(hazard: _Hazard, time: float) -> dict[str, Share]:
    """Each part's term is what it adds at the margin, so that the terms make up the bound."""
    bounds = hazard.bounds(time)
    estimates = np.minimum(hazard.estimates(time), bounds)
    terms = 1.0 * np.isinf(bounds)
    if not terms.any():
        margins = bounds - estimates
        terms = estimates + margins**2 / max(np.hypot.reduce(margins), 1e-300)
    rows = zip(hazard.parts, estimates, bounds, terms / max(terms.sum(), 1e-300), strict=True)
    return {part.name: Share(part.count, *map(float, row)) for part, *row in rows}


def _has_failed(hazard: _Hazard, time: float, allowed: float) -> bool:
    """Whether the parts with constant rates pass what is allowed, or the worst other one does."""
    if hazard.estimate(time) <= allowed:
        return False
    estimates, steady = hazard.estimates(time), np.array([x.is_steady for x in hazard.parts])
    least = [part.count * part.rate_at_least() * time for part in hazard.parts if part.is_steady]
    margins = (estimates[steady] - least).clip(0)
    if estimates[steady].sum() - np.hypot.reduce(margins) > allowed:
        return True
    worst = int((estimates * ~steady).argmax())
    is_enough = not steady[worst] and estimates[worst] > allowed
    return is_enough and hazard.parts[worst].fails_alone(time, allowed)


def combined(
    parts: list[Part], question: Question, unit: str | None, progressbar: tasks.Watcher
) -> Product:
    hazard, required = _Hazard(parts), question.require
    if question.asks_mean and (wearing := [part.name for part in parts if not part.is_steady]):
        raise DataError(
            f"A product has one failure rate only if every part's is constant, and that of "
            f"{wearing[0]} is not. `require` a reliability at some time, or a B-life."
        )
    rows = dict(_found(hazard, question, progressbar))
    lowest, estimates, summed = ({k: row[at] for k, row in rows.items()} for at in range(3))
    lead, error = lead_of(question), max(part.error for part in parts)
    time = float(lead[12:-1]) if lead.startswith("reliability") else lowest[lead]
    if not 0 < time < np.inf:
        time = min(part.findings.fitted.data.time.max() / part.pace for part in parts)
    hours, rate = time_units.ratio(unit or "", "h"), None
    if hours and all(part.is_steady for part in parts):
        each = {"estimate": hazard.estimate(1.0), "at_most": hazard.at_most(1.0)}
        rate = {name: BILLION * x / hours for name, x in each.items()}
    end = 1.15 * max(
        [time, *question.all_times, *(x for k, x in lowest.items() if "b_life" in k and x < np.inf)]
    )
    times = np.linspace(0, end, _POINTS)[1:]
    product = Product(
        lowest,
        estimates,
        summed,
        {
            k: error * x * (-np.log(x) if k.startswith("reliability") else 1)
            if 0 < x < np.inf
            else 0.0
            for k, x in lowest.items()
        },
        time,
        _shares(hazard, time),
        unit,
        rate,
        {
            "time": times.tolist(),
            "reliability": [float(np.exp(-hazard.estimate(t))) for t in times],
        },
        gate.of_product({x.name: [*x.findings.problems, *x.objections] for x in parts}),
    )
    if required is None:
        return product
    least = 1 - (required.fraction or 0) if required.kind == "reliability" else required.life
    if product.problems or lowest[lead] >= least * (1 - 1e-12):
        return replace(product, verdict=NOT_SHOWN if product.problems else SHOWN)
    allowed = 1.0 if required.fraction is None else -np.log1p(-required.fraction)
    return replace(
        product, verdict=FAILED if _has_failed(hazard, required.life, allowed) else NOT_SHOWN
    )
