"""The number to sign: the lowest bound among the model named and its plausible rivals."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from zoo.core.lifetimes import FAMILIES
from zoo.core.maximum import maximise, peak_of
from zoo.core.model import LifeModel
from zoo.errors import DataError
from zoo.inference.tail import Tail
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.models import routes
from zoo.models.problem import Problem
from zoo.reporting import results
from zoo.reporting.basis import Basis
from zoo.reporting.question import Question
from zoo.reporting.results import Bounds
from zoo.studies import tasks
from zoo.studies.calibrate import Calibrated, Calibration, with_lowest
from zoo.studies.claims import Quantity

RIVALS = ("weibull", "lognormal", "loglogistic")
PLAUSIBLE = np.log(10)
"""How far a lifetime's maximum log-likelihood may lie below the best."""
# Known values of these would mean something else under another lifetime.
_OF_THE_FORM = ("shape", "shape_slope", "shape_effect", "scale", "rate", "q")


@dataclass
class Contender:
    """A lifetime, and its own lower bounds."""

    name: str
    title: str
    model: LifeModel | None
    """None if it gives no answer on these data."""
    behind: float = np.nan
    """The best maximum log-likelihood among the contenders, less its own."""
    bounds: dict[str, Calibrated] = field(default_factory=dict)

    @property
    def plausible(self) -> bool:
        return self.model is not None and not self.behind > PLAUSIBLE


@dataclass(frozen=True)
class Signing:
    named: Contender
    rivals: list[Contender]

    def setter(self, label: str) -> Contender:
        """The contender whose bound is the one to sign."""
        bounded = [self.named, *(rival for rival in self.rivals if label in rival.bounds)]
        return min(bounded, key=lambda one: np.nan_to_num(one.bounds[label].bound, nan=np.inf))

    def __getitem__(self, label: str) -> Calibrated:
        return self.setter(label).bounds[label]


def asserted_form(model: LifeModel, additions: bool = False) -> str | None:
    """Why a model has no rivals, if the user has asserted its form."""
    known = {label.partition("[")[0] for label in model.options.get("known", {})}
    reasons = {
        "a paper's model": model.general_keywords(),
        "an exponential life": not model.family.has_shape,
        "a mixture": model.options.get("mixture"),
        "a known shape or scale": "shape" in model.options or known.intersection(_OF_THE_FORM),
        "a prior or terms of your own": model.prior_is_own or additions,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def require_open_form(
    model: LifeModel, rivals: tuple[str, ...] | None, additions: bool = False
) -> None:
    if rivals and (reason := asserted_form(model, additions)):
        raise DataError(f"With {reason} the form of life is asserted, so it takes no `rivals`.")


def rival_model(
    model: LifeModel, data: LifeData, lifetime: str, *, posterior: bool = True
) -> LifeModel | None:
    """The same formula and keywords with another lifetime, and no threshold."""
    changes: dict = {"lifetime": lifetime}
    if model.options.get("threshold"):
        known = {k: x for k, x in model.options.get("known", {}).items() if k != "threshold"}
        changes |= {"threshold": False, "known": known}
    if posterior:
        return routes.variant(model, data, changes)
    try:
        return routes.changed(model, data, changes)
    except DataError:
        return None


def _height(model: LifeModel | None, data: LifeData) -> float:
    """The maximum log-likelihood; NaN if there is only a spike."""
    if model is None:
        return np.nan
    if not model.lifetime.unbounded:
        surface, peak = peak_of(model, Batch.of(data, model.components), posterior=False)
        return float(surface(peak.x[None, None]).item())
    try:
        return maximise(model, data).log_likelihood
    except DataError:
        return np.nan


def contenders(basis: Basis, wanted: tuple[str, ...] | None) -> Signing:
    """With their plausibility, and as yet no bounds."""
    model, data = basis.model, basis.data
    named = Contender(model.family.name, model.lifetime.title, model)
    additions = bool(basis.fit and basis.fit.additions)
    require_open_form(model, wanted, additions)
    if asserted_form(model, additions):
        return Signing(named, [])
    rivals = [
        Contender(
            name,
            FAMILIES[name].title,
            rival_model(model, data, name, posterior=basis.method == "nuts"),
        )
        for name in (RIVALS if wanted is None else wanted)
        if name != model.family.name or model.options.get("threshold")
    ]
    if rivals:
        heights = np.array([_height(one.model, data) for one in (named, *rivals)])
        for one, height in zip((named, *rivals), heights, strict=True):
            one.behind = float(np.fmax.reduce(heights) - height)
    return Signing(named, rivals)


def _uncalibrated(bound: float, error: float = 0.0) -> Calibrated:
    return Calibrated(np.nan, bound, 0, "", error)


def sign(
    basis: Basis, question: Question, own: dict[str, Bounds], seed: int, progressbar: tasks.Watcher
) -> Signing:
    """``own`` holds the named model's bounds by its method."""
    signing, data = contenders(basis, question.rivals), basis.data
    named, rivals = signing.named, [rival for rival in signing.rivals if rival.plausible]

    def quantities(model: LifeModel | None) -> dict[str, Quantity]:
        assert model is not None
        return Quantity.each(question.use(model), question.fractions, question.times)

    if basis.fit is None:
        named.bounds = {
            label: _uncalibrated(own[label].at_least) for label in quantities(basis.model)
        }
        for rival in rivals:
            assert rival.model is not None
            try:
                theirs = results.bounds(
                    Basis(Problem(rival.model, data, ()), basis.method), question
                )
                rival.bounds = {
                    label: _uncalibrated(theirs[label].at_least) for label in named.bounds
                }
            except DataError:
                rival.model = None
    else:
        calibration = Calibration(basis.problem, question.level, seed, basis.fit, None, progressbar)
        for label, quantity in quantities(basis.model).items():
            if question.calibrate:
                named.bounds[label] = calibration.bound(quantity)
            else:
                draws = Tail.of_chains(basis.fit.pooled, partial(quantity.logs, basis.model))
                error = quantity.shown_error(
                    draws.quantile(1 - question.level), draws.error(1 - question.level)
                )
                named.bounds[label] = _uncalibrated(own[label].at_least, error)
        others = [
            (
                rival,
                replace(calibration, problem=Problem(rival.model, data, ()), fit=None),
                quantities(rival.model),
            )
            for rival in rivals
            if rival.model
        ]
        for label in list(named.bounds):
            # The lowest comes first, so that the rest need only be shown to lie above it.
            others.sort(key=lambda other: other[1].posterior_bound(other[2][label]))
            for rival, other, wanted in others:
                rival.bounds[label] = (
                    other.bound(wanted[label], signing[label].bound)
                    if question.calibrate
                    else _uncalibrated(*other.posterior_bound_and_error(wanted[label]))
                )
    for contender in (named, *rivals):
        if contender.bounds:
            contender.bounds = with_lowest(quantities(basis.model), contender.bounds)
    return signing
