"""A whole answer, as the command prints it and the report shows it: numbers, checks and verdict."""

from dataclasses import dataclass, field

import numpy as np

from zoo.checks import check as checking
from zoo.checks.check import POINTS, Check
from zoo.errors import MisfitWarning, warn
from zoo.inference import ridge
from zoo.numerics.figures import b_name, figure, percent, timed
from zoo.reporting import predict, reach, results
from zoo.reporting.basis import Basis
from zoo.reporting.results import Bounds, Question
from zoo.studies import calibrate
from zoo.studies.calibrate import Calibrated

METHODS = {
    "nuts": "posterior medians by NUTS",
    "exact": "posterior medians in closed form",
    "mle": "maximum likelihood with Wald bounds",
    "profile": "maximum likelihood with likelihood-ratio bounds",
    "lindley": "Lindley's approximate posterior means",
}


@dataclass(frozen=True)
class Verdict:
    subject: str
    text: str
    grave: bool


@dataclass
class Answer:
    basis: Basis
    question: Question
    bounds: dict[str, Bounds]
    factors: dict[str, np.ndarray]
    cautions: list[str]
    checks: dict[str, Check] | None = None
    calibrated: dict[str, Calibrated] = field(default_factory=dict)
    predictions: dict[str, list[float]] = field(default_factory=dict)
    reach: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls, basis: Basis, question: Question, seed: int | None = None, progressbar: bool = False
    ) -> "Answer":
        """Warns of what is found here; the data's and the chains' own warnings came earlier."""
        seed = basis.fit.sampler["seed"] if basis.fit else seed or 0
        bounds, fraction = results.bounds(basis, question), question.fractions[0]
        cautions = list(reach.in_share(basis, fraction))
        if question.level < 0.5:
            cautions.append(
                f"A `level` of {question.level:g} gives bounds that fail more often than they "
                "hold. For "
                f"{100 * (1 - question.level):g}% confidence give `level={1 - question.level:g}`."
            )
        for caution in cautions:
            warn(caution)
        found = cls(
            basis,
            question,
            bounds,
            reach.factors(basis, question.levels),
            [*basis.problem.cautions, *cautions],
        )
        found.reach += reach.in_stress(basis, found.factors)
        if question.horizon is not None:
            found.predictions = predict.rows(basis, question.horizon, question.level)
        if question.check:
            found.checks = checking.run(basis.problem, seed)
            for each in found.misfits:
                warn(each.message, MisfitWarning)
            found.reach += reach.in_lifetime(
                basis, fraction, question.level, bounds[question.lead].at_least, seed
            )
        if question.calibrate and basis.fit:
            found.calibrated = calibrate.bounds(
                basis.fit,
                question.fractions,
                question.times,
                question.level,
                seed,
                progressbar=progressbar,
            )
        return found

    @property
    def misfits(self) -> list[Check]:
        return [each for each in (self.checks or {}).values() if each.contradicted]

    @property
    def method(self) -> str:
        return (
            "classical lower bounds, with no failure"
            if self.basis.bounds_only
            else METHODS[self.basis.method]
        )

    def parameters(self) -> dict[str, Bounds]:
        titles = results.life_titles(self.basis.model, self.question, None)
        return {label: each for label, each in self.bounds.items() if label not in titles}

    def lives(self) -> list[tuple[str, Bounds, float]]:
        """Each quantity of life: its title, its bounds, and any calibrated one."""
        titles = results.life_titles(self.basis.model, self.question, self.basis.data.time_unit)
        return [
            (title, self.bounds[label], self.calibrated_bound(label))
            for label, title in titles.items()
            if label in self.bounds
        ]

    def calibrated_bound(self, label: str) -> float:
        return self.calibrated[label].at_least if label in self.calibrated else np.nan

    def figure(self, value: float) -> str:
        """In a limited population, an endless life is an answer and not an overflow."""
        unbounded = self.basis.method == "profile" and "no bound"
        return (value == np.inf and ("never" if self.basis.model.limited else unbounded)) or figure(
            value
        )

    def headline(self) -> str:
        basis, question = self.basis, self.question
        lead, unit, name = (
            self.bounds[question.lead],
            basis.data.time_unit,
            b_name(question.fractions[0]),
        )
        bound = np.nan_to_num(
            self.calibrated_bound(question.lead), nan=lead.at_least, posinf=np.inf
        )
        where = basis.model.condition + "," * ("," in basis.model.condition)
        confident = f"with {question.percent} confidence at least {timed(bound, unit)}"
        if basis.bounds_only:
            text = f"{name} life {where} is {confident}. No unit failed, so there is no estimate."
        elif basis.model.limited and np.isinf(lead.estimate):
            text = (
                f"{name} life {where} probably does not exist"
                + f"; it is {confident}" * bool(np.isfinite(bound))
                + "."
            )
        else:
            text = f"{name} life {where} is {timed(lead.estimate, unit)}, and {confident}."
        return (
            "NOT TO BE RELIED ON, for the data contradict the model: " * bool(self.misfits)
            + text
            + self._existence()
        )

    def _existence(self) -> str:
        basis, fraction = self.basis, self.question.fractions[0]
        if not basis.model.limited:
            return ""
        never = (
            f"fewer than {100 * fraction:g}% of units can ever fail, and so there is no "
            f"{b_name(fraction)} life"
        )
        if not basis.is_posterior:
            return f" Within its bounds on susceptible, it may be that {never}." * (
                not self.bounds["susceptible"].lower > fraction
            )
        chance = 1 - ridge.chance_above(basis.problem, basis.draws, fraction)
        return f" The chance is {percent(min(chance, 0.999))} that {never}." * (chance > 0)

    def calibration(self) -> str | None:
        """One sentence on how the headline's bound differs from the posterior's."""
        if (found := self.calibrated.get(self.question.lead)) is None:
            return (
                "The bound is the posterior's, and was not calibrated." if self.basis.fit else None
            )
        if not found.simulated:
            return found.message
        own, unit = found.posterior_at_least, self.basis.data.time_unit
        why = "too hopeful" if found.at_least < own else "too cautious"
        how = "about right" if abs(found.at_least / own - 1) < 0.02 else why
        return (
            f"The posterior's own bound, {timed(own, unit)}, is {how} for this design. "
            f"{found.message}"
        )

    def verdicts(self) -> list[Verdict]:
        data, fit = self.basis.data, self.basis.fit
        if doubts := len(data.doubts):
            reading = (
                f"IN DOUBT: see {'the warning' if doubts == 1 else f'the {doubts} warnings'} on "
                "how the file was read."
            )
        else:
            from_file = any(each.startswith("Column ") for each in data.notes)
            reading = (
                "no doubt was found; check the notes on how the file was read."
                if from_file
                else "no file of yours was read."
            )
        found = [
            Verdict("Reading", reading, bool(doubts)),
            Verdict("Model", self._model_verdict(), bool(self.misfits)),
        ]
        if fit is None:
            return [*found, Verdict("Sampler", "none was used.", False)]
        return [
            *found,
            Verdict(
                "Sampler",
                f"{fit.diagnosis} Seed {fit.sampler['seed']}. That speaks of the arithmetic alone.",
                not fit.diagnosis.trusted,
            ),
        ]

    def _model_verdict(self) -> str:
        if self.checks is None:
            return "NOT CHECKED."
        groups: dict[str, list[str]] = {}
        for point, each in sorted(
            self.checks.items(), key=lambda pair: np.nan_to_num(pair[1].p_value, nan=2)
        ):
            if checking.applies(point, self.basis.model):
                groups.setdefault(each.state, []).append(POINTS[point])
        return "; ".join(f"{state}: {', '.join(points)}" for state, points in groups.items()) + "."
