"""The verdict on a comparison of two levels, from a bound on the ratio of their lives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from zoo.analysis.answers import signing
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.analysis.answers.signing import Contender, Signing
from zoo.analysis.answers.verdict import FAILED, NOT_SHOWN, SHOWN
from zoo.engine import tasks
from zoo.engine.calibration.bound import Calibrated, Calibration
from zoo.engine.calibration.quantity import Quantity
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.models import routes
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.life import Life
from zoo.models.common.regression.formula import Piece
from zoo.models.common.regression.roles import Role
from zoo.models.common.use import Use


@dataclass(frozen=True)
class Ratio(Quantity):
    """Of a B-life under one use to that under another."""

    fraction: float
    over: Use
    under: Use

    def logs(self, model: AgeingModel, values: Values) -> np.ndarray:
        over, under = (
            Life.of(model, values, use).log_b_life(self.fraction) for use in (self.over, self.under)
        )
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(over - under, nan=0.0)

    def stretched(self, model: AgeingModel, values: Values, log_factor: float) -> Values | None:
        speed, effect = model.clock.speed, model.parameters.with_role(Role.EFFECT)
        if effect is None or effect.known:
            return None
        apart = np.diff(
            speed.design(np.array([self.over.condition, self.under.condition])), axis=0
        )[0]
        apart = apart[speed.where(effect)]
        return values | {effect.key: values.of(effect) + log_factor * apart / (apart @ apart)}


@dataclass(frozen=True)
class Compared:
    estimate: float
    bound: float
    error: float
    outcome: str
    setter: str
    """The model that sets the bound, in words."""
    obstacle: str = ""
    """Why the bound is not calibrated, if it is not."""


def _contenders(fitted: Fitted, question: Question, factor: str) -> Signing:
    """Return each rival, both with a common shape and with one for each level."""
    model, data, found = fitted.model, fitted.data, signing.contenders(fitted, question)
    every, shape = [found.named, *found.rivals], model.clock.shape_formula
    if (
        model.free_shape
        and not signing.is_subjective(fitted)
        and "shape_formula" in model.keywords()
    ):
        is_apart = factor in shape.factors
        common = replace(shape, terms=tuple(x for x in shape.terms if x != (Piece(factor),)))
        other = (
            (str(common) if common.terms else None) if is_apart else str(shape.plus(Piece(factor)))
        )
        words = "a common shape" if is_apart else f"a shape for each {factor}"
        for one in list(every):
            changes = one.changes | {"shape_formula": other}
            title = f"{one.title}, with {words}"
            every.append(Contender(title, title, routes.variant(model, data, changes), changes))
        signing.weigh(every, data)
    return Signing(every[0], every[1:])


def _ratios(model: AgeingModel, question: Question, turned: bool) -> Iterator[Ratio]:
    """Yield one for each level of any other factor that is left open."""
    assert question.comparison is not None
    (at, levels), use = question.comparison.levels_in(model), question.use(model)

    def at_level(use: Use, level: int) -> Use:
        return replace(use, levels=(*use.levels[:at], level, *use.levels[at + 1 :]))

    for one in at_level(use, 0).by_level().values():
        uses = (at_level(one, level) for level in levels[:: -1 if turned else 1])
        yield Ratio(question.comparison.fraction, *uses)


def _lowest(
    fitted: Fitted, question: Question, seed: int, progressbar: tasks.Watcher, turned: bool
) -> Signing:
    assert question.comparison is not None
    factor = fitted.model.clock.factor_names[question.comparison.levels_in(fitted.model)[0]]
    found, fit = _contenders(fitted, question, factor), fitted.fit
    chains, changed = (fit.pooled, bool(fit.additions)) if fit else (None, False)
    own: Calibration = Calibration(fitted.problem, question.level, seed, chains, changed)
    calibrations = [
        (found.named, own),
        *((x, own.of_another(x.model)) for x in found.rivals if x.weight),
    ]
    work = [
        (*pair, ratio)
        for pair in calibrations
        for ratio in _ratios(pair[0].model, question, turned)
    ]
    work.sort(key=lambda x: (not x[0].plausible, x[1].posterior_bound(x[2])))
    ceiling = np.inf
    for one, calibration, ratio in tasks.tracked("Comparing the two", work, progressbar):
        if question.calibrate and not fitted.model.beliefs:
            bound = calibration.bound(ratio, ceiling, one.weight or 1.0)
        else:
            posterior, error = calibration.posterior_bound_and_error(ratio)
            bound = Calibrated(np.nan, posterior, 0, "", error)
        one.bounds["ratio"] = min(one.bounds.get("ratio", bound), bound, key=lambda x: x.bound)
        ceiling = min(ceiling, bound.bound) if one.plausible else ceiling
    return found


def compare(fitted: Fitted, question: Question, seed: int, progressbar: tasks.Watcher) -> Compared:
    assert question.comparison is not None
    if fitted.method != "nuts":
        raise DataError(
            "A comparison needs enough failures at both levels to fit the model, and these data "
            "have too few. With no `require`, each level gets the bound that its own test showed."
        )
    least, found = question.comparison.least, _lowest(fitted, question, seed, progressbar, False)
    ratios = _ratios(fitted.model, question, False)
    estimate = min(float(np.exp(np.median(x.logs(fitted.model, fitted.draws)))) for x in ratios)
    signed, own = found["ratio"], found.named.bounds["ratio"]
    outcome = SHOWN if signed.bound >= least else NOT_SHOWN
    if estimate < least and outcome == NOT_SHOWN:
        turned = _lowest(fitted, question, seed, progressbar, True)["ratio"].bound
        outcome = FAILED if turned * least > 1 else NOT_SHOWN
    obstacle = own.message if own.method == "uncalibrated" else ""
    return Compared(
        estimate, signed.bound, signed.mc_error, outcome, found.setter("ratio").title, obstacle
    )
