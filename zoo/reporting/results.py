"""The numbers that answer a question, by any method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zoo import arguments
from zoo.core import life
from zoo.core.model import LifeModel
from zoo.core.parameters import Values, flatten, labels
from zoo.errors import warn
from zoo.inference import mle, profile
from zoo.inference.estimates import Approximation
from zoo.inference.exact import ConfidenceBounds, ExactPosterior
from zoo.numerics.figures import b_name, plain
from zoo.reporting.basis import Basis


@dataclass(frozen=True)
class Question:
    """What the user wants to know."""

    fractions: tuple[float, ...]
    times: tuple[float, ...]
    level: float
    horizon: float | None = None
    check: bool = True
    calibrate: bool = True

    @classmethod
    def of(
        cls,
        fractions: Sequence[float],
        times: Sequence[float],
        level: float,
        horizon: float | None = None,
        check: bool = True,
        calibrate: bool = True,
    ) -> "Question":
        return cls(
            arguments.distinct("fractions", fractions, arguments.probability) or (0.1,),
            arguments.distinct("times", times, arguments.positive),
            arguments.probability("level", level),
            None if horizon is None else arguments.positive("horizon", horizon),
            arguments.flag("check", check),
            arguments.flag("calibrate", calibrate),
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


def band(level: float) -> list[float]:
    """The quantiles that make a median and its equal-tailed interval."""
    return [0.5, *arguments.tails("level", level)]


def life_titles(model: LifeModel, question: Question, unit: str | None) -> dict[str, str]:
    titles: dict[str, str] = {}
    in_unit = f" {unit}" if unit else ""
    for part in (None, *model.components):
        prefix, at, whose = (
            ("component_", f"{part}, ", f" (cause {part})") if part else ("", "", "")
        )
        titles |= {
            f"{prefix}b_life[{at}{f}]": f"{b_name(f)} life{whose}" for f in question.fractions
        }
        titles[f"{prefix}mean_life" + (f"[{part}]" if part else "")] = f"Mean life{whose}"
        titles |= {
            f"{prefix}reliability[{at}{t}]": f"Reliability at {plain(t)}{in_unit}{whose}"
            for t in question.times
        }
    return titles


def bounds(basis: Basis, question: Question) -> dict[str, Bounds]:
    by_method = {"nuts": _of_draws, "exact": _of_exact, "lindley": _of_lindley}
    found = by_method.get(basis.method, _of_maximum)(basis, question)
    return {label: Bounds(*map(float, values)) for label, values in found.items()}


def _of_draws(basis: Basis, question: Question) -> dict[str, np.ndarray]:
    assert basis.fit is not None
    model, lives = basis.model, basis.fit.pooled
    coords = model.coords | {"fraction": list(question.fractions), "time": list(question.times)}
    draws = life.by_label(model, lives, ())
    draws |= flatten(life.quantities(model, lives, question.fractions, question.times), coords)
    return {label: life.quantiles(each, question.levels) for label, each in draws.items()}


def _of_exact(basis: Basis, question: Question) -> dict[str, np.ndarray]:
    levels, found = np.array(question.levels), {}
    for label, marginal in ExactPosterior(basis.problem, question.fractions).items():
        found[label] = marginal.ppf(levels)
        if isinstance(marginal, ConfidenceBounds):
            found[label][[0, 2] if marginal.is_lower else [0, 1, 3]] = np.nan
    for label, cause, time in _reliabilities(basis.model, question):
        found[label] = np.array([_exact_reliability(basis, cause, time, each) for each in levels])
        found[label][[0, 2] * basis.bounds_only] = np.nan
    return found


def _exact_reliability(basis: Basis, cause: int | None, time: float, level: float) -> float:
    """Reliability at a time is at most R just when 1 - R have failed by then."""
    from scipy.optimize import brentq

    def gap(log_hazard: float) -> float:
        fraction = float(-np.expm1(-np.exp(log_hazard)))
        label = (
            f"b_life[{fraction}]"
            if cause is None
            else f"component_b_life[{basis.model.components[cause]}, {fraction}]"
        )
        return float(ExactPosterior(basis.problem, (fraction,))[label].cdf(time)) - level

    low, high = -35.0, 3.5
    if gap(high) > 0 or gap(low) < 0:
        return 0.0 if gap(high) > 0 else 1 - 1e-15
    return float(np.exp(-np.exp(brentq(gap, low, high, xtol=1e-8))))


def _reliabilities(model: LifeModel, question: Question) -> list[tuple[str, int | None, float]]:
    found: list[tuple[str, int | None, float]] = [
        (f"reliability[{t}]", None, t) for t in question.times
    ]
    return found + [
        (f"component_reliability[{name}, {t}]", at, t)
        for at, name in enumerate(model.components)
        for t in question.times
    ]


def of_normal(found: Approximation, question: Question) -> dict[str, np.ndarray]:
    columns = np.array([found.estimate, *map(found.quantile, question.levels[1:])])
    return dict(zip(found.labels, columns.T, strict=True))


def _of_maximum(basis: Basis, question: Question) -> dict[str, np.ndarray]:
    peak, levels = basis.maximum, question.levels
    found = of_normal(mle.wald(peak, question.fractions), question)
    if basis.method == "profile":
        for values, ends in zip(
            found.values(), profile.by_label(peak, question.fractions, levels[1:]).T, strict=True
        ):
            values[1:] = ends
    for label, cause, time in _reliabilities(basis.model, question):

        def safety(lives: Values, cause: int | None = cause, time: float = time) -> np.ndarray:
            hazard = life.cumulative_hazard(basis.model.family, lives, np.log([time]))
            return -np.log(hazard.sum(-2) if cause is None else hazard[..., cause, :])

        if basis.method == "profile":
            ends = np.array(
                [profile.bound(peak, lambda lives: safety(lives)[..., 0], each) for each in levels]
            )
        else:
            ends = basis.band(safety, levels)[:, 0]
        with np.errstate(over="ignore"):
            found[label] = np.exp(-np.exp(-ends))
    return found


def _of_lindley(basis: Basis, question: Question) -> dict[str, np.ndarray]:
    from zoo.inference import lindley
    from zoo.models.graph import build

    found = lindley.approximate(build(basis.problem), question.fractions)
    for message in lindley.breakdowns(basis.model, found):
        warn(message)
    return of_normal(found, question)


def parameter_titles(model: LifeModel) -> dict[str, str]:
    """Each parameter's label, named for what it is."""
    family, links = model.family, model.clock.links
    titles = {
        "shape": family.shape_title,
        "scale": family.scale_title,
        "rate": family.scale_title,
        "acceleration": "Acceleration at a change",
        "tampering": "Failure rate before a change, over that after",
        "step_rate": "Failure rate in a step",
        "masking": "Chance that a cause is unknown",
        "system_rate": "Failure rate of the system",
        "share": "Share of failures",
        "susceptible": "Share of units that can fail",
    }
    found = {}
    for each in model.parameters:
        for at, label in enumerate(labels(each.name, each.dims, model.coords)):
            found[label] = (
                links.each[at % len(links)].slope_title
                if links and each.name == "slope"
                else titles[each.name]
            )
    return titles | found
