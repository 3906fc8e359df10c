"""One model's estimates and bounds, by any method."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.analysis.inference import mle
from zoo.analysis.inference.estimates import Approximation
from zoo.analysis.inference.exact import ConfidenceBounds, ExactPosterior
from zoo.engine import profile
from zoo.engine.calibration.bound import require_draws
from zoo.engine.numerics.figures import b_name, plain, timed
from zoo.engine.parameters import Values, flatten
from zoo.errors import DataError, warn
from zoo.messages import Message, Option
from zoo.models.common import life
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.use import Use
from zoo.models.lives.classical import bounds as classical
from zoo.models.lives.quantities import LifeQuantity, with_lowest
from zoo.observations.profile import Profile

_BLUR = 1e-9
type Quantiles = dict[str, np.ndarray]
"""From a label to its values at `Question.levels`."""


@dataclass(frozen=True)
class Bounds:
    estimate: float
    lower: float
    upper: float
    at_least: float
    """The one-sided lower bound."""


def life_titles(model: AgeingModel, question: Question, unit: str | None) -> dict[str, str]:
    """From each label of a quantity of life to its name in words."""
    use, titles = question.use(model), {}

    def kinds() -> Iterator[tuple[str, tuple[float, ...], str]]:
        yield from (("b_life", (f,), f"{b_name(f)} life") for f in question.all_fractions)
        yield "mean_life", (), "Mean life"
        for name, words in (("reliability", "Reliability"), ("failure_rate", "Failure rate")):
            yield from (
                (name, (t,), f"{words} at {timed(plain(t), unit)}") for t in question.all_times
            )

    for cause in (None, *model.components):
        for name, at, title in kinds():
            for levels in use.by_level():
                inside = ", ".join(map(str, [*([cause] if cause else []), *at, *levels]))
                label = ("component_" if cause else "") + name + (f"[{inside}]" if inside else "")
                whose = [f"{f.name} {x}" for f, x in zip(use.open_factors, levels, strict=True)]
                whose += [f"cause {cause}"] if cause else []
                titles[label] = f"{title} ({', '.join(whose)})" if whose else title
                if cause and name == "b_life" and question.components_too:
                    titles[LifeQuantity(use, at[0], cause=cause).label_at(levels)] = titles[label]
    return titles


def bounds(fitted: Fitted, question: Question) -> dict[str, Bounds]:
    """Over open levels, a bare label holds those of the level with the lowest bound."""
    by_method = {"nuts": _of_draws, "exact": _of_exact, "lindley": _of_lindley}
    if fitted.method in ("classical", "binomial"):
        by_method[fitted.method] = _of_counts if fitted.needs_no_lifetime else _of_chi_square
    use = question.use(fitted.model)
    quantiles = by_method.get(fitted.method, _of_maximum)(fitted, question, use)
    by_label = {label: Bounds(*map(float, values)) for label, values in quantiles.items()}
    quantities = question.quantities(fitted.model)
    for label, quantity in quantities.items():
        if label not in by_label:
            by_label[label] = _under_another_label(fitted, quantity, by_label)
    return by_label | with_lowest(quantities, by_label, lambda one: one.at_least)


def _under_another_label(
    fitted: Fitted, quantity: LifeQuantity, found: dict[str, Bounds]
) -> Bounds:
    """A component's B-life, which is reported by cause. With bounds alone it has its system's."""
    levels = quantity.use.labels_of(Use.of(fitted.model).open_factors)
    inside = ", ".join(map(str, [quantity.cause, quantity.fraction, *levels]))
    if quantity.cause and (label := f"component_b_life[{inside}]") in found:
        return found[label]
    if quantity.cause and (fitted.bounds_only or fitted.by_confidence):
        return replace(found[quantity.of_system.label_at(levels)], estimate=np.nan, upper=np.nan)
    raise DataError(
        Message(f"The {quantity.title} needs the draws of ", Option("method", "nuts"), ".")
    )


def _logs(
    model: AgeingModel, values: Values, question: Question, use: Use, mean: bool = False
) -> Quantiles:
    fractions, times, mean = question.all_fractions, question.all_times, mean or question.asks_mean
    return flatten(*life.log_quantities(model, values, fractions, times, use, mean=mean))


def _of_draws(fitted: Fitted, question: Question, use: Use) -> Quantiles:
    assert fitted.fit is not None
    model, values = fitted.model, fitted.fit.pooled
    if not question.calibrate:
        require_draws(len(values), question.level)
    draws = life.by_label(model, values, ())
    draws |= {
        label: life.shown(label, x)
        for label, x in _logs(model, values, question, use, True).items()
    }
    return {label: life.quantiles(x, question.levels) for label, x in draws.items()}


def _is_rate(label: str) -> bool:
    return "failure_rate" in label.partition("[")[0]


def _band(fitted: Fitted, question: Question, use: Use, levels: list[float]) -> Quantiles:
    """Of the logs of the quantities of life."""
    labels = list(_logs(fitted.model, fitted.centre[None], question, use))

    def logs(values: Values) -> np.ndarray:
        return np.stack(list(_logs(fitted.model, values, question, use).values()), -1)

    band = fitted.band(logs, levels)
    if fitted.by_confidence and (rates := list(map(_is_rate, labels))).count(True):
        # A failure rate falls as life rises, so its quantiles come from the other side.
        other = fitted.band(lambda values: -logs(values), [1 - level for level in levels])
        band[:, rates] = -other[:, rates]
    return dict(zip(labels, band.T, strict=True))


def _by_band(fitted: Fitted, question: Question, use: Use) -> Quantiles:
    logs = _band(fitted, question, use, question.levels)
    if fitted.bounds_only:
        for label, values in logs.items():
            values[[0, 1, 3] if _is_rate(label) else [0, 2]] = np.nan
    return {label: life.shown(label, x) for label, x in logs.items()}


def failure_rates_at_most(fitted: Fitted, question: Question) -> dict[str, float]:
    """By label: the one-sided upper bound, which is the safe side of a failure rate."""
    model, use = fitted.model, question.use(fitted.model)
    if not question.all_times or fitted.needs_no_lifetime:
        return {}
    logs = {
        k: x[0] for k, x in _band(fitted, question, use, [question.level]).items() if _is_rate(k)
    }
    for label in logs if fitted.method == "profile" else ():
        logs[label] = profile.bound(
            fitted.maximum, partial(_log_of, label, model, question, use), question.level
        )
    return {label: float(np.exp(log)) for label, log in logs.items()}


def _log_of(
    label: str, model: AgeingModel, question: Question, use: Use, values: Values
) -> np.ndarray:
    return _logs(model, values, question, use)[label]


def _of_chi_square(fitted: Fitted, question: Question, use: Use) -> Quantiles:
    """A system's bound says nothing of how it is shared among the causes."""
    return {k: x for k, x in _by_band(fitted, question, use).items() if "component_" not in k}


def _of_counts(fitted: Fitted, question: Question, use: Use) -> Quantiles:
    def bound(quantity: LifeQuantity, level: float) -> float:
        return classical.binomial(fitted.model, fitted.counts, quantity, level)[0]

    two_sided = question.levels[2]
    return {
        label: np.array([np.nan, bound(one, two_sided), np.nan, bound(one, question.level)])
        for label, one in question.quantities(fitted.model).items()
    }


def _of_exact(fitted: Fitted, question: Question, use: Use) -> Quantiles:
    levels, quantiles = np.array(question.levels), {}
    usual = not (use.age or use.is_varied)
    if not usual and not fitted.by_confidence:
        raise DataError(
            Message("`age` and `use_profile` need the draws of ", Option("method", "nuts"), ".")
        )
    for label, marginal in ExactPosterior(
        fitted.problem, question.all_fractions if usual else ()
    ).items():
        quantiles[label] = marginal.ppf(levels)
        if isinstance(marginal, ConfidenceBounds):
            quantiles[label][[0, 2] if marginal.is_lower else [0, 1, 3]] = np.nan
    if fitted.by_confidence:
        of_system = _of_chi_square(fitted, question, use)
        quantiles = quantiles | {k: x for k, x in of_system.items() if k not in quantiles}
    causes = [None, *fitted.model.components] if usual else []
    for cause, time in ((cause, time) for cause in causes for time in question.all_times):
        label = (
            f"reliability[{time}]" if cause is None else f"component_reliability[{cause}, {time}]"
        )
        if label not in quantiles:
            quantiles[label] = np.array(
                [_exact_reliability(fitted, cause, time, q) for q in levels]
            )
            quantiles[label][[0, 2] if fitted.bounds_only else []] = np.nan
    return quantiles


def _exact_reliability(fitted: Fitted, cause: str | None, time: float, level: float) -> float:
    """Reliability at a time is at most R just when 1 - R have failed by then."""
    from scipy.optimize import brentq

    def gap(log_hazard: float) -> float:
        fraction = float(-np.expm1(-np.exp(log_hazard)))
        label = f"b_life[{fraction}]" if cause is None else f"component_b_life[{cause}, {fraction}]"
        return float(ExactPosterior(fitted.problem, (fraction,))[label].cdf(time)) - level

    low, high = -35.0, 3.5
    if gap(high) > 0 or gap(low) < 0:
        return 0.0 if gap(high) > 0 else 1 - 1e-15
    return float(np.exp(-np.exp(brentq(gap, low, high, xtol=1e-8))))


def _of_normal(normal: Approximation, question: Question) -> Quantiles:
    columns = np.array([normal.estimate, *map(normal.quantile, question.levels[1:])])
    return dict(zip(normal.labels, columns.T, strict=True))


def _of_maximum(fitted: Fitted, question: Question, use: Use) -> Quantiles:
    peak, tails = fitted.maximum, question.levels[1:]

    def logs_under(use: Use) -> Quantiles:
        logs = _band(fitted, question, use, question.levels)
        for label in logs if fitted.method == "profile" else ():
            quantity = partial(_log_of, label, fitted.model, question, use)
            logs[label][1:] = [profile.bound(peak, quantity, q) for q in tails]
        return logs

    parameters, logs = _of_normal(mle.wald(peak, ()), question), logs_under(use)
    if fitted.method == "profile":
        for values, ends in zip(
            parameters.values(), mle.by_profile(peak, (), tails).T, strict=True
        ):
            values[1:] = ends
    if isinstance(cycle := question.use_profile, Profile) and cycle.repeat:
        # Life climbs a staircase, and its slope at the estimate depends on where in the cycle that
        # falls. Over many cycles the slope that matters is that of a cycle too short to show.
        blurred = replace(cycle, times=[time * _BLUR for time in cycle.times])
        for label, smooth in logs_under(Use.of(fitted.model, blurred, question.age)).items():
            if "b_life" in label and logs[label][0] > np.log(cycle.times[-1]):
                logs[label] = logs[label][0] + smooth - smooth[0]
    return parameters | {label: life.shown(label, x) for label, x in logs.items()}


def _of_lindley(fitted: Fitted, question: Question, use: Use) -> Quantiles:
    from zoo.analysis.inference import lindley
    from zoo.engine.sampling.graph import build

    if use.age or use.is_varied:
        raise DataError(
            Message("`age` and `use_profile` need the draws of ", Option("method", "nuts"), ".")
        )
    normal = lindley.approximate(build(fitted.problem), question.all_fractions)
    for message in lindley.breakdowns(fitted.life_model, normal):
        warn(message)
    return _of_normal(normal, question)


def parameter_titles(model: AgeingModel) -> dict[str, str]:
    """What each parameter is, by its label, or by its name where all its elements are alike."""
    titles = {
        "step_rate": "Failure rate in a step",
        "system_rate": "Failure rate of the system",
        "share": "Share of failures",
    } | {parameter.name: parameter.title for parameter in model.parameters}
    for predictor in (model.clock.speed, model.clock.shape):
        for parameter in (p for p in predictor.parameters if p.coding == "identity"):
            terms = [term for term, _ in predictor.by_column[predictor.where(parameter)]]
            for at, label in enumerate(parameter.all_labels):
                of_speed = terms[at % len(terms)].title
                titles[label] = (
                    of_speed if predictor is model.clock.speed else "Effect on the log of the shape"
                )
    return titles
