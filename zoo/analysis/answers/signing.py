"""The number to sign: the lowest bound among the model named and its plausible rivals."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from zoo.analysis.answers import intervals
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.intervals import Bounds
from zoo.analysis.answers.question import Question
from zoo.engine import tasks
from zoo.engine.calibration.bound import Calibrated
from zoo.engine.calibration.tail import Tail
from zoo.engine.maximum import maximise, peak_of
from zoo.engine.model import Keywords, Model
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.models import routes
from zoo.models.common import open_links
from zoo.models.common.ageing import AgeingModel, Classical, ModelForm
from zoo.models.common.life import quantiles
from zoo.models.lives.classical import chi_square
from zoo.models.lives.classical.bounds import binomial, bound_on
from zoo.models.lives.classical.chi_square import ChiSquare
from zoo.models.lives.model import LifeModel
from zoo.models.lives.quantities import LifeQuantity, with_lowest
from zoo.models.problem import Problem
from zoo.observations.observations import Observations

PLAUSIBLE = np.log(10)
"""How far a lifetime's maximum log-likelihood may lie below the best."""
_BINOMIAL = "This is the binomial bound, which holds whatever the distribution of life."


@dataclass
class Contender:
    """A lifetime, or for readings a path with one, and its own lower bounds."""

    name: str
    title: str
    model: Any
    """None if it gives no answer on these data."""
    changes: Keywords = field(default_factory=dict)
    """That give it, from the model named."""
    only_for_mean: bool = False
    """Whether it bounds mean life alone. It then counts however unlikely it is."""
    behind: float = np.nan
    """The best maximum log-likelihood among the contenders, less its own."""
    bounds: dict[str, Calibrated] = field(default_factory=dict)

    def counts_for(self, quantity: LifeQuantity) -> bool:
        return bool(self.weight) and (quantity.is_mean or not self.only_for_mean)

    @property
    def plausible(self) -> bool:
        return self.model is not None and not self.behind > PLAUSIBLE

    @property
    def weight(self) -> float:
        """1 if it is plausible, fading to 0 at a factor of 100, so that the bound never jumps."""
        if self.model is None or self.plausible:
            return float(self.plausible)
        return max(2 - self.behind / PLAUSIBLE, 0.0)


@dataclass(frozen=True)
class Signing:
    named: Contender
    rivals: list[Contender]

    def _lowest_plausible(self, label: str) -> Contender:
        bounded = [self.named, *(r for r in self.rivals if r.plausible and label in r.bounds)]
        # A bound that could not be found may be the lowest, so it is never passed over.
        return min(bounded, key=lambda one: np.nan_to_num(one.bounds[label].bound, nan=-1.0))

    def unfaded(self, label: str) -> float:
        """The lowest bound among the model named and the plausible rivals."""
        return self._lowest_plausible(label).bounds[label].bound

    def _counted(self, label: str) -> tuple[Contender, Calibrated]:
        setter = self._lowest_plausible(label)
        signed = base = setter.bounds[label]
        for rival in self.rivals:
            if rival.plausible or (theirs := rival.bounds.get(label)) is None:
                continue
            share = rival.weight
            faded = base.bound ** (1 - share) * theirs.bound**share
            if theirs.bound < base.bound and faded < signed.bound:
                error = (1 - share) * base.mc_error + share * theirs.mc_error
                at_least = theirs.at_least if np.isnan(theirs.at_least) else faded
                setter = rival
                signed = replace(base, at_least=at_least, posterior_at_least=faded, mc_error=error)
        return setter, signed

    def setter(self, label: str) -> Contender:
        """The contender that sets the bound to sign."""
        return self._counted(label)[0]

    def __getitem__(self, label: str) -> Calibrated:
        return self._counted(label)[1]


def require_open_form(
    model: AgeingModel, rivals: tuple[str, ...] | None, additions: bool = False
) -> None:
    """A mixture, which may be the remedy for a fit that had rivals, just sets them aside."""
    own = "a prior or terms of your own" if model.prior_is_own or additions else None
    if rivals and (reason := model.asserted_form or own) and not model.options.get("mixture"):
        raise DataError(f"With {reason} the form of life is asserted, so it takes no `rivals`.")


def rival_model(
    model: AgeingModel, data: Observations, form: ModelForm, *, posterior: bool = True
) -> AgeingModel | None:
    if posterior:
        return routes.variant(model, data, form.changes)
    try:
        return routes.changed(model, data, form.changes)
    except DataError:
        return None


def height(model: Model | None, data: Any) -> float:
    """The maximum log-likelihood; NaN if there is only a spike."""
    if model is None:
        return np.nan
    if not model.unbounded:
        surface, peak = peak_of(model, model.batch(data), posterior=False)
        return float(surface(peak.x[None, None]).item())
    try:
        return maximise(model, data).log_likelihood
    except DataError:
        return np.nan


def weigh(every: list[Contender], data: Any) -> None:
    """Set how far each one's likelihood lies behind the best, if there is more than one."""
    if every[1:]:
        heights = np.array([height(one.model, data) for one in every])
        for one, own in zip(every, heights, strict=True):
            one.behind = float(np.fmax.reduce(heights) - own)


def contenders(fitted: Fitted, question: Question) -> Signing:
    """With their plausibility, and as yet no bounds."""
    model, data = fitted.model, fitted.data
    named = Contender(model.form.name, model.form.title, model)
    additions = bool(fitted.fit and fitted.fit.additions)
    require_open_form(model, question.rivals, additions)
    if model.prior_is_own or additions or fitted.bounds_only:
        return Signing(named, [])

    def rival(form: ModelForm, only_for_mean: bool = False) -> Contender:
        theirs = rival_model(model, data, form, posterior=fitted.method == "nuts")
        return Contender(form.name, form.title, theirs, form.changes, only_for_mean)

    links = list(open_links.others(model)) if model.setting.open_links else []

    def under_each_link(form: ModelForm) -> list[ModelForm]:
        if not links:
            return [form]
        law = open_links.in_words(
            {k: model.clock.formula.links[k] for k in open_links.doubtful(model)}
        )
        own = replace(form, title=open_links.titled(form, law))
        return [own, *(open_links.under(form, link) for link in links)]

    every = (model.form, *model.rival_forms(data, question.rivals))
    first, *forms = (each for form in every for each in under_each_link(form))
    named.title, rivals = first.title, list(map(rival, forms))
    weigh([named, *rivals], data)
    if question.asks_mean and question.rivals != () and (form := model.rival_for_mean(data)):
        for_mean = {one.name: rival(one, True) for one in under_each_link(form)}
        rivals = [*(one for one in rivals if one.name not in for_mean), *for_mean.values()]
    return Signing(named, rivals)


def _uncalibrated(bound: float, error: float = 0.0) -> Calibrated:
    return Calibrated(np.nan, bound, 0, "", error)


type Wanted = Callable[[AgeingModel], dict[str, LifeQuantity]]
"""The quantities to sign, by label, under any contender's model."""


def standard_bound(fitted: Fitted) -> Classical | None:
    """For a method that makes no draws: the classical bound, if that is the one to sign."""
    model = fitted.model
    if fitted.is_posterior and isinstance(model, LifeModel):
        return ChiSquare(model, fitted.test) if chi_square.is_standard(model, fitted.test) else None
    return fitted.classical


def _without_draws(
    signing: Signing, fitted: Fitted, question: Question, wanted: Wanted, own: dict[str, Bounds]
) -> None:
    named, standard = signing.named, standard_bound(fitted)
    for label, quantity in wanted(fitted.model).items():
        named.bounds[label] = _uncalibrated(own[label].at_least)
        if standard and (quantity.cause is None or fitted.bounds_only):
            bound = bound_on(standard, quantity, question.level)
            named.bounds[label] = Calibrated(
                np.nan, bound, 0, standard.in_words(), 0, standard.method
            )
        elif fitted.needs_no_lifetime:
            named.bounds[label] = replace(named.bounds[label], message=_BINOMIAL, method="binomial")
    for rival in signing.rivals:
        if rival.model and rival.weight:
            try:
                problem = Problem(rival.model, fitted.data, ())
                theirs = intervals.bounds(Fitted(problem, fitted.method), question)
                rival.bounds = {
                    label: _uncalibrated(theirs[label].at_least)
                    for label, quantity in wanted(fitted.model).items()
                    if rival.counts_for(quantity)
                }
            except DataError:
                rival.model = None


def _from_draws(
    signing: Signing,
    fitted: Fitted,
    question: Question,
    wanted: Wanted,
    seed: int,
    progressbar: tasks.Watcher,
) -> None:
    named, quantities, fit = signing.named, wanted(fitted.model), fitted.fit
    chains, changed = (fit.pooled, bool(fit.additions)) if fit else (None, False)
    calibration = fitted.model.calibration()(fitted.problem, question.level, seed, chains, changed)
    others = [
        (rival, calibration.of_another(rival.model), wanted(rival.model))
        for rival in signing.rivals
        if rival.model and rival.weight
    ]
    parts = len(quantities) * (1 + len(others))
    with tasks.in_parts("Finding the bounds", parts, progressbar) as begin:
        for label, quantity in quantities.items():
            calibration.progressbar = begin()
            if question.calibrate or (calibration.has_chi_square and quantity.cause is None):
                named.bounds[label] = _within_reach(
                    fitted, quantity, question.level, calibration.bound(quantity)
                )
            elif chains is not None:
                named.bounds[label] = _of_chains(fitted.model, chains, quantity, question.level)
            else:
                named.bounds[label] = _uncalibrated(
                    *calibration.posterior_bound_and_error(quantity)
                )
            # The lowest comes first, so that the rest need only be shown to lie above it.
            others.sort(key=lambda x: (not x[0].plausible, x[1].posterior_bound(x[2][label])))
            for place, (rival, other, theirs) in enumerate(others):
                other.progressbar = begin()
                if not rival.counts_for(quantity):
                    continue
                rival.bounds[label] = (
                    other.bound(
                        theirs[label], signing.unfaded(label), rival.weight / (1 + (place > 0))
                    )
                    if question.calibrate
                    else _uncalibrated(*other.posterior_bound_and_error(theirs[label]))
                )


def _within_reach(
    fitted: Fitted, quantity: LifeQuantity, level: float, own: Calibrated
) -> Calibrated:
    """In a limited population, put the binomial bound in the place of one with no calibration.

    The life may then be endless, and no simulation can vouch for that.
    """
    if own.method != "uncalibrated" or not fitted.model.lifetime.immune or is_subjective(fitted):
        return own
    (bound,) = binomial(fitted.model, fitted.counts, quantity, level)
    message = (
        "Under this model so many units may never fail, but no test can show that they will not "
        "wear out later. So this is the binomial bound: what the test showed by itself."
    )
    return Calibrated(float(bound), own.posterior_at_least, 0, message, 0.0, "binomial")


def is_subjective(fitted: Fitted) -> bool:
    """Whether the bound rests on a prior, a range or a term that the user gave."""
    model = fitted.model
    return bool(model.prior_is_own or model.beliefs or (fitted.fit and fitted.fit.additions))


def _of_chains(
    model: AgeingModel, chains: Values, quantity: LifeQuantity, level: float
) -> Calibrated:
    draws, miss = Tail.of_chains(chains, partial(quantity.logs, model)), 1 - level
    error = quantity.shown_error(draws.quantile(miss), draws.error(miss))
    return _uncalibrated(
        float(quantiles(quantity.shown(quantity.logs(model, chains)), miss)), error
    )


def sign(
    fitted: Fitted,
    question: Question,
    seed: int,
    progressbar: tasks.Watcher = False,
    *,
    own: dict[str, Bounds] | None = None,
    lead_only: bool = False,
) -> Signing:
    """``own`` holds the named model's bounds by its method, if they have been found already."""
    signing = contenders(fitted, question)
    wanted = question.leading if lead_only else question.quantities
    if fitted.method == "nuts":
        _from_draws(signing, fitted, question, wanted, seed, progressbar)
    else:
        own = own or intervals.bounds(fitted, question)
        _without_draws(signing, fitted, question, wanted, own)
    for contender in (signing.named, *signing.rivals):
        if contender.bounds:
            theirs = {k: x for k, x in wanted(fitted.model).items() if k in contender.bounds}
            contender.bounds = with_lowest(theirs, contender.bounds, lambda one: one.bound)
    return signing
