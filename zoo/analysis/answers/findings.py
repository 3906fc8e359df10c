"""All that is found in answer to a question: numbers, checks and cautions."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from zoo.analysis.answers import (
    beyond,
    comparing,
    contrast,
    gate,
    intervals,
    more_time,
    predict,
    qualification,
    reach,
    search,
    signing,
)
from zoo.analysis.answers import limit as limits
from zoo.analysis.answers.fitted import Fitted, spread_out
from zoo.analysis.answers.gate import Objection
from zoo.analysis.answers.intervals import Bounds
from zoo.analysis.answers.limit import Limit
from zoo.analysis.answers.more_time import MoreTime
from zoo.analysis.answers.predict import Prediction
from zoo.analysis.answers.question import Question, band
from zoo.analysis.answers.requirement import BILLION
from zoo.analysis.answers.signing import Signing
from zoo.analysis.answers.verdict import NOT_SHOWN, Verdict, judge
from zoo.analysis.checks import check as checking
from zoo.analysis.checks.result import Check
from zoo.analysis.checks.soundness import Purpose
from zoo.engine import tasks
from zoo.engine.numerics.figures import in_percent
from zoo.engine.parameters import Values
from zoo.errors import DataError, warn
from zoo.messages import MISFIT, UNCALIBRATED, Message, Option, is_about
from zoo.models.common import curves
from zoo.models.common.life import Life
from zoo.models.common.regression.pieces import gauss
from zoo.models.common.use import Use
from zoo.models.lives.classical.chi_square import ChiSquare
from zoo.models.lives.quantities import LifeQuantity
from zoo.observations import time_units
from zoo.observations.readings import Readings


def _cautions(fitted: Fitted, question: Question, use: Use) -> Iterator[str]:
    if fitted.needs_no_lifetime and fitted.problem.shortage:
        yield qualification.caution(fitted)
    elif not fitted.needs_no_lifetime:
        yield from reach.in_share(fitted, use, question.all_fractions[0], question.all_times)
        if use.is_varied:
            yield from curves.cautions(fitted.model, fitted.centre, use)
    if question.horizon is not None and fitted.bounds_only:
        yield "There is no estimate, so nothing is predicted for the `horizon`."
    if question.level < 0.5:
        yield (
            Message(
                f"A `level` of {question.level:g} gives bounds that fail more often than they "
                f"hold. For {in_percent(1 - question.level)} confidence give ",
                Option("level", round(1 - question.level, 14)),
                ".",
            )
        )


@dataclass(frozen=True)
class Findings:
    fitted: Fitted
    question: Question
    use: Use
    bounds: dict[str, Bounds]
    """Those of the model named, by its method."""
    signing: Signing
    acceleration: dict[str, np.ndarray]
    cautions: list[str]
    """What makes the answer weak, but does not stand in the way of signing."""
    problems: tuple[Objection, ...]
    """What does."""
    checks: dict[str, Check] | None
    prediction: Prediction | None
    reach: list[str]
    contrasts: dict[str, dict[str, list[float]]]
    """By factor and level, as `zoo.contrast` gives them."""
    seed: int
    verdict: Verdict | None = None
    limit: Limit | None = None
    more_time: MoreTime | None = None
    other_links: dict[str, dict[str, float]] = field(default_factory=dict)
    """By each plausible link beside one that was named: about what it would sign, by label."""
    compared: comparing.Compared | None = None
    advice: list[str] = field(default_factory=list)
    provenance: str = ""
    """For an answer from a saved file: whether these are the numbers that were signed."""

    @classmethod
    def of(
        cls,
        fitted: Fitted,
        question: Question,
        seed: int,
        progressbar: tasks.Watcher = False,
        *,
        limit: Limit | None = None,
        brief: bool = False,
    ) -> "Findings":
        """Warns of what is found here; the data's and the chains' own warnings came earlier.

        ``limit`` is that of the stress, if it has been found already. A ``brief`` answer does not
        say how much longer to test.
        """
        if question.solve_for and limit is None:
            limit = limits.find(fitted, question, seed, progressbar)
        model, use, fraction = fitted.model, question.use(fitted.model), question.all_fractions[0]
        bounds, cautions = (
            intervals.bounds(fitted, question),
            list(_cautions(fitted, question, use)),
        )
        if limit and limit.is_beyond_test:
            cautions.append(
                "The limit is harsher than any stress that was tested. Other ways of failing may "
                "set in there, and this test could not see them."
            )
        signed = signing.sign(fitted, question, seed, progressbar, own=bounds)
        prediction = compared = None
        if question.horizon is not None and not fitted.bounds_only:
            terms = predict.Terms(question.warranty, question.shipments)
            prediction = predict.prediction(
                fitted, use, question.horizon, question.level, None, terms, signed
            )
        if question.comparison:
            compared = comparing.compare(fitted, question, seed, progressbar)
        cautions += reach.of_readings(fitted, question, signed[question.lead].bound)
        checks = None
        if question.check:
            purpose = Purpose(
                question.all_fractions, question.use_profile, question.age, fitted.method
            )
            checks = checking.run(fitted.problem, seed, progressbar, purpose)
        every_caution = list(dict.fromkeys([*fitted.problem.cautions, *cautions]))
        if use.is_varied:
            # The model's own stress of use only stands in for this one.
            every_caution = [
                x for x in every_caution if x in cautions or not is_about(x, UNCALIBRATED)
            ]
        problems = gate.problems(fitted, question, signed, checks, every_caution)
        problems += gate.of_comparison(fitted, question, compared.obstacle if compared else "")
        has_model = not fitted.needs_no_lifetime
        acceleration = reach.factors(fitted, question.levels) if has_model else {}
        reached = (
            [*reach.along_path(fitted), *reach.in_stress(fitted, use, acceleration)]
            if has_model
            else []
        )
        reached += [] if problems else beyond.extrapolation(fitted, question, signed)
        others = [] if brief or problems else list(beyond.other_links(fitted, question, seed))
        reached += [beyond.other_link_in_words(fitted, question, *other) for other in others]
        findings = cls(
            fitted,
            question,
            use,
            bounds,
            signed,
            acceleration,
            [text for text in every_caution if not any(text in one.text for one in problems)],
            problems,
            checks,
            prediction,
            reached,
            {
                name: contrast.ratios(fitted, use, name, None, fraction, question.level)
                for name in (() if fitted.bounds_only else model.clock.factor_names)
            },
            seed,
            limit=limit,
            compared=compared,
            verdict=Verdict(NOT_SHOWN if problems else compared.outcome) if compared else None,
            other_links={form.name: {question.lead: bound} for form, bound in others},
            advice=[] if brief or problems else list(beyond.telling_level(fitted, question)),
        )
        if question.require:
            findings = findings._judged(progressbar, brief)
        for caution in cautions:
            warn(caution)
        for problem in problems:
            if problem.kind in (MISFIT, UNCALIBRATED) and not any(
                text in problem.text for text in every_caution
            ):
                warn(problem.text, gate.WARNINGS[problem.kind])
        return findings

    def _judged(self, progressbar: tasks.Watcher, brief: bool) -> "Findings":
        if self.problems:
            return replace(self, verdict=Verdict(NOT_SHOWN))
        fitted, question, seed = self.fitted, self.question, self.seed
        verdict = judge(fitted, question, self.signing, self.bounds, seed)
        if brief or verdict.outcome != NOT_SHOWN or isinstance(fitted.data, Readings):
            return replace(self, verdict=verdict)
        further = more_time.find(fitted, question, seed, progressbar)
        return replace(self, verdict=verdict, more_time=further)

    @property
    def warnings(self) -> list[str]:
        """The problems, and then the cautions."""
        return [*(problem.text for problem in self.problems), *self.cautions]

    @property
    def at_least(self) -> dict[str, float]:
        """The numbers to sign, which are NaN if there is a problem."""
        return dict.fromkeys(self.lowest, np.nan) if self.problems else self.lowest

    @property
    def stress_limit(self) -> float | None:
        return self.limit.value if self.limit and not self.problems else None

    @cached_property
    def lowest(self) -> dict[str, float]:
        """The bounds that are signed if there is no problem, and are else provisional."""
        bounds = {label: self.signing[label].bound for label in self.signing.named.bounds}
        required = self.question.require
        if required is None or required.kind != "reliability" or required.fraction is None:
            return bounds
        # The two forms of one claim are calibrated apart, and noise must not set them at odds.
        share = 1 - required.fraction
        for levels in {(), *self.use.by_level()}:
            life = bounds[LifeQuantity(self.use, required.fraction).label_at(levels)]
            label = LifeQuantity(self.use, time=required.life).label_at(levels)
            if search.log_margin(life, self.question) >= 0:
                bounds[label] = max(bounds[label], share)
            else:
                bounds[label] = min(bounds[label], share - 1e-9 * required.fraction)
        return bounds

    @property
    def bound_as_required(self) -> float:
        """The number to sign in the requirement's terms: a life, a reliability or a FIT rate."""
        required = self.question.require
        assert required is not None
        if required.kind == "reliability":
            return self.at_least[LifeQuantity(self.use, time=required.life).label]
        life = self.at_least[required.label]
        if required.kind == "fit":
            return BILLION * required.in_test_units / life if life else np.inf
        return life

    def estimate(self, label: str) -> float:
        """Return the estimate to lead with. A constant rate's is failures over total time."""
        if np.isfinite(self.steady_rate) and label == "mean_life":
            return 1 / self.steady_rate
        if np.isfinite(self.steady_rate) and label.startswith("failure_rate"):
            return self.bounds[label].estimate if self.use.open_factors else self.steady_rate
        return self.bounds[label].estimate

    @property
    def life_titles(self) -> dict[str, str]:
        """Of the quantities of life that the method gave."""
        titles = intervals.life_titles(self.fitted.model, self.question, self.fitted.data.time_unit)
        return {label: title for label, title in titles.items() if label in self.bounds}

    @property
    def parameters(self) -> dict[str, Bounds]:
        lives = self.life_titles.keys() | self.signing.named.bounds.keys()
        return {label: bounds for label, bounds in self.bounds.items() if label not in lives}

    @property
    def has_steady_rate(self) -> bool:
        model = self.fitted.model
        changes = model.latent or self.use.following or self.fitted.needs_no_lifetime
        return model.lifetime.memoryless and not changes

    @cached_property
    def steady_rate(self) -> float:
        """The field's estimate of a constant rate, at the worst level: failures over total time.

        Where a slope is unknown, that is the rate at the likelihood's maximum.
        """
        fitted, model = self.fitted, self.fitted.model
        if not (self.has_steady_rate and fitted.failures):
            return np.nan
        if isinstance(standard := model.classical(fitted.data), ChiSquare):
            values = standard.likeliest()
        else:
            try:
                values = fitted.maximum.values()
            except DataError:
                values = fitted.centre
        lives = (Life.of(model, values, use) for use in self.use.by_level().values())
        return max(float(np.exp(-life.log_life(1.0).item())) for life in lives)

    @property
    def failure_rate_in_fit(self) -> dict[str, float] | None:
        """For a constant failure rate in time: its estimate and bound, in failures per 1e9 h."""
        hours, lead = time_units.ratio(self.fitted.data.time_unit or "", "h"), self.question.lead
        hazard = 1.0 if self.question.asks_mean else -np.log1p(-self.question.all_fractions[0])
        if not (self.has_steady_rate and hours):
            return None
        with np.errstate(divide="ignore"):
            at_most = float(np.divide(hazard, self.at_least[lead]))
        return {
            "estimate": BILLION * self.steady_rate / hours,
            "at_most": BILLION * at_most / hours,
        }

    @cached_property
    def failure_rates_at_most(self) -> dict[str, float]:
        """By label. A constant rate follows from the reliability that is signed."""
        if self.problems or not any("failure_rate" in label for label in self.life_titles):
            return {}
        rates = intervals.failure_rates_at_most(self.fitted, self.question)
        for label, quantity in LifeQuantity.each(self.use, (), self.question.all_times).items():
            if self.has_steady_rate and quantity.time and self.at_least[label] > 0:
                rate = -np.log(self.at_least[label]) / quantity.time
                rates[label.replace("reliability", "failure_rate", 1)] = float(rate)
        return {label: rate for label, rate in rates.items() if label in self.bounds}

    @cached_property
    def without_lifetime(self) -> list[str]:
        """For the binomial bound: what it shows, and what more could be claimed."""
        if self.problems or not self.fitted.needs_no_lifetime:
            return []
        lines = list(qualification.shown(self.fitted, self.question))
        if self.fitted.problem.shortage and self.fitted.data is self.fitted.data.on_test:
            lines += qualification.gains(self.fitted, self.question)
        return lines

    @cached_property
    def share_between_lots(self) -> list[float] | None:
        """Of the variance of log life: the estimate, and the ends of its interval."""
        model = self.fitted.model
        if not model.latent or self.fitted.bounds_only:
            return None
        shares, weights = gauss(32)

        def log_odds(values: Values) -> np.ndarray:
            values = values[spread_out(len(values), 1000)]
            logs = Life(model.family, values).log_life(-np.log1p(-shares))
            within = (logs - (logs @ weights)[:, None]) ** 2 @ weights
            return 2 * values.log_lot_sd - np.log(within)[:, None]

        odds = np.exp(self.fitted.band(log_odds, band(self.question.level))[:, 0])
        return (1 - 1 / (1 + odds)).tolist()
