"""All that is found in answer to a question: numbers, checks and cautions."""

from dataclasses import dataclass, field

import numpy as np

from zoo.checks import check as checking
from zoo.checks.check import Check
from zoo.core import curves
from zoo.core.life import Life
from zoo.core.parameters import Values
from zoo.core.pieces import gauss
from zoo.core.use import Use
from zoo.errors import MisfitWarning, warn
from zoo.numerics.figures import in_percent
from zoo.reporting import contrast, predict, reach, results, signing
from zoo.reporting.basis import Basis, spread_out
from zoo.reporting.predict import Prediction
from zoo.reporting.question import Question, band
from zoo.reporting.results import Bounds
from zoo.reporting.signing import Signing
from zoo.studies import tasks


@dataclass(frozen=True)
class Findings:
    basis: Basis
    question: Question
    use: Use
    bounds: dict[str, Bounds]
    """Those of the model named, by its method."""
    signing: Signing
    acceleration: dict[str, np.ndarray]
    cautions: list[str]
    checks: dict[str, Check] | None
    prediction: Prediction | None
    reach: list[str]
    contrasts: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    """By factor and level, as `zoo.contrast` gives them."""

    @classmethod
    def of(
        cls, basis: Basis, question: Question, seed: int, progressbar: tasks.Watcher = False
    ) -> "Findings":
        """Warns of what is found here; the data's and the chains' own warnings came earlier."""
        model, use, fraction = basis.model, question.use(basis.model), question.fractions[0]
        bounds, cautions = results.bounds(basis, question), list(reach.in_share(basis, fraction))
        if use.following:
            cautions += curves.cautions(model, basis.centre, use)
        if question.level < 0.5:
            cautions.append(
                f"A `level` of {question.level:g} gives bounds that fail more often than they "
                f"hold. For {in_percent(1 - question.level)} confidence give "
                f"`level={1 - question.level:.14g}`."
            )
        prediction = None
        if question.horizon is not None:
            prediction = predict.prediction(basis, use, question.horizon, question.level)
        signed = signing.sign(basis, question, bounds, seed, progressbar)
        checks = checking.run(basis.problem, seed, progressbar) if question.check else None
        acceleration = reach.factors(basis, question.levels)
        findings = cls(
            basis,
            question,
            use,
            bounds,
            signed,
            acceleration,
            list(dict.fromkeys([*basis.problem.cautions, *cautions])),
            checks,
            prediction,
            list(reach.in_stress(basis, use, acceleration)),
            {
                name: contrast.ratios(basis, use, name, None, fraction, question.level)
                for name in model.clock.factor_names
            },
        )
        for caution in cautions:
            warn(caution)
        for misfit in findings.misfits:
            warn(misfit.message, MisfitWarning)
        return findings

    @property
    def misfits(self) -> list[Check]:
        return [check for check in (self.checks or {}).values() if check.contradicted]

    @property
    def warnings(self) -> list[str]:
        """All of them, in the order in which they came."""
        fit = self.basis.fit
        every = [*self.basis.data.doubts, *self.cautions, *(fit.diagnosis.problems if fit else ())]
        return list(dict.fromkeys(every + [misfit.message for misfit in self.misfits]))

    @property
    def at_least(self) -> dict[str, float]:
        return {label: self.signing[label].bound for label in self.signing.named.bounds}

    @property
    def life_titles(self) -> dict[str, str]:
        """Of the quantities of life that the method gave."""
        titles = results.life_titles(self.basis.model, self.question, self.basis.data.time_unit)
        return {label: title for label, title in titles.items() if label in self.bounds}

    @property
    def parameters(self) -> dict[str, Bounds]:
        lives = self.life_titles.keys() | self.signing.named.bounds.keys()
        return {label: bounds for label, bounds in self.bounds.items() if label not in lives}

    @property
    def failure_rate_in_fit(self) -> dict[str, float] | None:
        """For a constant failure rate in hours: its estimate and bound, in failures per 1e9 h."""
        model, lead = self.basis.model, self.question.lead
        steady = model.lifetime.memoryless and not (model.clock.lots or self.use.following)
        if not steady or (self.basis.data.time_unit or "").casefold() not in (
            "h",
            "hr",
            "hour",
            "hours",
        ):
            return None
        lives = {"estimate": self.bounds[lead].estimate, "at_most": self.at_least[lead]}
        hazard = -np.log1p(-self.question.fractions[0])
        return {name: float(1e9 * hazard / life) for name, life in lives.items()}

    @property
    def share_between_lots(self) -> list[float] | None:
        """Of the variance of log life: the estimate, and the ends of its interval."""
        model = self.basis.model
        if not model.clock.lots:
            return None
        shares, weights = gauss(32)

        def log_odds(values: Values) -> np.ndarray:
            values = values[spread_out(len(values), 1000)]
            logs = Life(model.family, values).log_life(-np.log1p(-shares))
            within = (logs - (logs @ weights)[:, None]) ** 2 @ weights
            return 2 * values.log_lot_sd - np.log(within)[:, None]

        odds = np.exp(self.basis.band(log_odds, band(self.question.level))[:, 0])
        return (1 - 1 / (1 + odds)).tolist()
