"""One part of a product: the cumulative hazard of one of them, as estimated and as signed."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from zoo.analysis.answers import gate, signing
from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.gate import Objection
from zoo.analysis.answers.question import Question
from zoo.analysis.answers.requirement import Requirement
from zoo.analysis.answers.verdict import FAILED, judge, upper_bounds
from zoo.engine.parameters import Values
from zoo.models.common.life import Life
from zoo.models.lives.classical.binomial import Binomial
from zoo.models.problem import Problem

# Of log time, about the longest time on test. A life in use may be far beyond that.
_GRID = np.arange(-30, 30, 0.25)
_SAME = 1e-9


@dataclass
class Part:
    """Times are the product's. A bound is found only where it is asked for, and is then kept."""

    name: str
    findings: Findings
    level: float
    count: int = 1
    pace: float = 1.0
    """How many of its own units of time pass in one of the product's."""
    objections: list[Objection] = field(default_factory=list)
    """To the bounds that were found here."""
    error: float = 0.0
    """The largest Monte Carlo error among them, as a share."""

    def __post_init__(self) -> None:
        findings, fitted = self.findings, self.findings.fitted
        self._signed: dict[float, float] = {}
        """From the log of a time to that of the hazard's bound."""
        self._setter = fitted.model
        self._question = replace(
            findings.question, level=self.level, require=None, comparison=None, components_too=False
        )
        if findings.question.level == self.level:
            self._keep(findings.question, findings.signing)
        if self.is_steady and not self._signed:
            self.sign(fractions=(0.1,))

    @property
    def is_steady(self) -> bool:
        """Whether its failure rate is constant, so that one bound gives every other."""
        return self.findings.has_steady_rate

    @property
    def only_counts(self) -> bool:
        """Whether its bound needs no model, and so ends with its test."""
        return self.findings.fitted.needs_no_lifetime

    def _keep(self, question: Question, signed: signing.Signing) -> None:
        for quantity in question.quantities(self.findings.fitted.model).values():
            if quantity.is_mean or quantity.cause:
                continue
            found = signed[quantity.label]
            time, hazard = quantity.time, -np.log(max(found.bound, 1e-300))
            if quantity.fraction:
                time, hazard = found.bound, -np.log1p(-quantity.fraction)
            if time and 0 < time < np.inf and hazard > 0:
                self._signed[float(np.log(time / self.pace))] = float(np.log(hazard))
                spent = found.bound * (1 if quantity.fraction else hazard)
                self.error = max(self.error, found.mc_error / max(spent, 1e-300))
                self._setter = signed.setter(quantity.label).model

    def sign(self, fractions: tuple[float, ...] = (), times: tuple[float, ...] = ()) -> list[float]:
        """Find and return its own bounds, just as `zoo.fit` would sign them. Times are its own."""
        fitted = self.findings.fitted
        question = replace(self._question, fractions=fractions, times=times)
        signed = signing.sign(fitted, question, self.findings.seed)
        self.objections += gate.of_part(fitted, question, signed)
        self._keep(question, signed)
        wanted = question.quantities(fitted.model)
        return [signed[label].bound for label in dict.fromkeys(x.label for x in wanted.values())]

    def b_life(self, fraction: float) -> float:
        """Return its own signed B-life."""
        findings, label = self.findings, f"b_life[{fraction}]"
        if findings.question.level == self.level and label in findings.lowest:
            return findings.lowest[label] / self.pace
        return self.sign(fractions=(fraction,))[0] / self.pace

    def sign_near(self, time: float, within: float = _SAME) -> bool:
        """Make sure of a bound within so much of a time's log. Return whether it is new."""
        is_known = any(abs(log - np.log(time)) <= within for log in self._signed)
        if self.is_steady or self.only_counts or is_known:
            return False
        self.sign(times=(time * self.pace,))
        return True

    @cached_property
    def _counts(self) -> list[Binomial]:
        fitted, uses = self.findings.fitted, self.findings.use.by_level().values()
        return [Binomial.of(fitted.model, fitted.counts, use) for use in uses]

    @cached_property
    def _logs(self) -> np.ndarray:
        return np.log(self.findings.fitted.data.time.max() / self.pace) + _GRID

    def _quantile(self, fitted: Fitted, logs: np.ndarray, quantile: float) -> np.ndarray:
        """Return the log hazard at some log times, at its worst level."""

        def minus_log(values: Values) -> np.ndarray:
            uses = self._question.use(fitted.model).by_level().values()
            lives = (Life.of(fitted.model, values, use) for use in uses)
            hazard = np.max([life.cumulative_hazard(logs + np.log(self.pace)) for life in lives], 0)
            return -np.log(np.nan_to_num(hazard, nan=np.inf).clip(1e-300, 1e300))

        return -fitted.band(minus_log, [1 - quantile])[0]

    @cached_property
    def _curves(self) -> dict[tuple[int, float], np.ndarray]:
        return {}

    def _along(self, log: np.ndarray, quantile: float) -> np.ndarray:
        """Return that quantile under the model that sets its bound, between the grid's points."""
        fitted, key = self.findings.fitted, (id(self._setter), quantile)
        if key not in self._curves:
            if self._setter is not fitted.model:
                fitted = Fitted(Problem(self._setter, fitted.data), fitted.method)
            self._curves[key] = self._quantile(fitted, self._logs, quantile)
        return np.interp(log, self._logs, self._curves[key])

    def estimate(self, time: float) -> float:
        """Return the cumulative hazard's estimate, which is zero if no unit failed."""
        if self.is_steady:
            return float(np.nan_to_num(self.findings.steady_rate)) * time * self.pace
        if self.only_counts:
            return max(one.hazard_seen(time * self.pace) for one in self._counts)
        if self.findings.fitted.bounds_only and not self.findings.fitted.failures:
            return 0.0
        return float(np.exp(self._along(np.log(time), 0.5)))

    def at_most(self, time: float) -> float:
        """Return its bound. Between those that were signed, the posterior's curve is followed."""
        if self.only_counts:
            share = max(one.share_failed(time * self.pace, self.level)[0] for one in self._counts)
            return float(-np.log1p(-share)) if share < 1 else np.inf
        logs, hazards = np.array(sorted(self._signed.items())).reshape(-1, 2).T
        if self.is_steady:
            return float(np.exp((hazards - logs).max()) * time) if len(logs) else np.inf
        shift = 0.0
        if len(logs):
            shift = float(np.interp(np.log(time), logs, hazards - self._along(logs, self.level)))
        return float(np.exp(np.minimum(self._along(np.log(time), self.level) + shift, 700)))

    def _as_required(self, time: float, hazard: float) -> Question:
        required = Requirement("", "b_life", float(-np.expm1(-hazard)), time * self.pace, None)
        return replace(self._question, require=required, fractions=(), times=())

    def rate_at_least(self) -> float:
        """Return the lower bound on a constant rate."""
        question, fitted = self._as_required(1e300, 1.0), self.findings.fitted
        labels = question.leading(fitted.model)
        signed, seed = self.findings.signing, self.findings.seed
        life = min(max(upper_bounds(fitted, question, signed, x, seed)) for x in labels)
        return float(np.nan_to_num(self.pace / life))

    def fails_alone(self, time: float, hazard: float) -> bool:
        """Whether its units alone are shown to pass the hazard that the product may have."""
        question, fitted = self._as_required(time, hazard / self.count), self.findings.fitted
        signed = signing.sign(fitted, question, self.findings.seed, lead_only=True)
        return judge(fitted, question, signed, None, self.findings.seed).outcome == FAILED
