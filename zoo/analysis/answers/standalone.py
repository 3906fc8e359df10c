"""The findings under a model that brings its own quantities."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.analysis.answers import gate
from zoo.analysis.answers.gate import Objection
from zoo.analysis.answers.signing import Contender, Signing, weigh
from zoo.analysis.answers.verdict import FAILED, NOT_SHOWN, SHOWN
from zoo.analysis.checks import standalone as checking
from zoo.analysis.checks.result import Check
from zoo.engine import tasks
from zoo.engine.calibration.bound import Calibrated, Calibration
from zoo.engine.model import Keywords
from zoo.engine.problem import Problem
from zoo.errors import DataError, warn
from zoo.models.common.standalone import Demand, Outcome, Standalone, Target

if TYPE_CHECKING:
    from zoo.engine.record import Fit


@dataclass(frozen=True)
class Query:
    """The keywords of `zoo.fit` that such a model can answer."""

    fractions: tuple[float, ...] = (0.1,)
    times: tuple[float, ...] = ()
    level: float = 0.95
    rivals: tuple[str, ...] | None = None
    check: bool = True
    calibrate: bool = True
    require: str | None = None

    @classmethod
    def of(cls, asked: Keywords, name: str) -> "Query":
        for keyword in asked.keys() - cls.__dataclass_fields__.keys():
            raise DataError(f"The model {name} cannot answer `{keyword}`. Leave that out.")
        given: Any = {k: tuple(x) if isinstance(x, list) else x for k, x in asked.items()}
        return cls(**given)

    @property
    def asked(self) -> Keywords:
        return {name: x for name, x in vars(self).items() if x != getattr(Query, name)}


@dataclass(frozen=True)
class Result:
    problem: Problem[Standalone, Any]
    fit: "Fit"
    query: Query
    signing: Signing
    checks: dict[str, Check] | None = None
    problems: tuple[Objection, ...] = ()
    verdict: str | None = None
    provenance: str = ""

    @classmethod
    def of(cls, problem: Problem, fit: "Fit", query: Query, progressbar: tasks.Watcher) -> "Result":
        seed = fit.sampler["seed"]
        found = cls(problem, fit, query, _contenders(problem, fit, query))
        found._sign(seed, progressbar)
        checks = checking.run(problem, seed, progressbar) if query.check else None
        signed = {k: one.title for k, one in found.targets.items() if one.is_signed}
        is_waived = not query.calibrate or problem.model.prior_is_own or bool(fit.additions)
        problems = gate.of_standalone(problem, fit, found.signing, signed, checks, is_waived)
        for one in problems:
            warn(one.text, gate.WARNINGS[one.kind])
        found = replace(found, checks=checks, problems=problems)
        return replace(found, verdict=found._judged(seed))

    @cached_property
    def demand(self) -> Demand | None:
        text = self.query.require
        return None if text is None else self.problem.model.demand(text)

    @cached_property
    def targets(self) -> dict[str, Target]:
        """Any that is required comes first."""
        own = self.problem.model.quantities(self.query.fractions, self.query.times)
        first = {self.demand.label: self.demand.target} if self.demand else {}
        return first | own | first

    @property
    def outcome(self) -> Outcome:
        """A point that only fills in a curve is left out if its bound is not calibrated."""
        targets = {
            label: target
            for label, target in self.targets.items()
            if target.is_signed
            or not self.query.calibrate
            or self.signing.named.bounds[label].method != "uncalibrated"
        }
        bounds = {label: self.signing[label] for label in targets}
        return Outcome(self.query.level, targets, bounds, self.fit.centre, bool(self.problems))

    def quantiles(self, label: str, levels: list[float]) -> np.ndarray:
        """Return those of a quantity's posterior, under the model named."""
        quantity = self.targets[label].quantity
        with np.errstate(all="ignore"):
            logs = quantity.logs(self.problem.model, self.fit.pooled)
            return quantity.shown(np.quantile(logs.clip(-1e300, 1e300), levels))

    def _calibrations(self, level: float, seed: int) -> list[tuple[Contender, Calibration]]:
        own: Calibration = Calibration(
            self.problem, level, seed, self.fit.pooled, bool(self.fit.additions)
        )
        rivals = (one for one in self.signing.rivals if one.weight)
        return [(self.signing.named, own), *((x, own.of_another(x.model)) for x in rivals)]

    def _sign(self, seed: int, progressbar: tasks.Watcher) -> None:
        """The lowest is found first, so that the rest need only be shown to lie above it."""
        calibrations = self._calibrations(self.query.level, seed)
        for label in tasks.tracked("Finding the bounds", list(self.targets), progressbar):
            quantity, ceiling = self.targets[label].quantity, np.inf
            calibrations.sort(key=lambda x: (not x[0].plausible, x[1].posterior_bound(quantity)))
            for one, calibration in calibrations:
                if self.query.calibrate:
                    bound = calibration.bound(quantity, ceiling, one.weight or 1.0)
                else:
                    own, error = calibration.posterior_bound_and_error(quantity)
                    bound = Calibrated(np.nan, own, 0, "", error)
                one.bounds[label] = bound
                ceiling = min(ceiling, bound.bound) if one.plausible else ceiling

    def _judged(self, seed: int) -> str | None:
        """It has failed only if the upper bound falls short under every rival too."""
        if (demand := self.demand) is None:
            return None
        if self.problems:
            return NOT_SHOWN
        if self.signing[demand.label].bound >= demand.least:
            return SHOWN
        if self.quantiles(demand.label, [0.5])[0] >= demand.least:
            return NOT_SHOWN
        uppers = (
            calibration.bound(demand.target.quantity, demand.least).bound
            for _, calibration in self._calibrations(1 - self.query.level, seed)
        )
        return FAILED if all(upper < demand.least for upper in uppers) else NOT_SHOWN


def _contenders(problem: Problem[Standalone, Any], fit: "Fit", query: Query) -> Signing:
    model, data = problem.model, problem.data
    is_asserted = model.prior_is_own or fit.additions or query.rivals == ()
    rivals = []
    for changes in [] if is_asserted else model.rivals(query.rivals):
        other = model.changed(data, changes)
        rivals.append(
            Contender(other.form, other.form, None if other.improper(data) else other, changes)
        )
    weigh([named := Contender(model.form, model.form, model), *rivals], data)
    return Signing(named, rivals)
