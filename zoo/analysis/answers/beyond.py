"""What an answer beyond the test hangs on: what the test showed by itself, and the other links."""

from collections.abc import Iterator

import numpy as np

from zoo.analysis.answers import reach, signing
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.analysis.answers.signing import PLAUSIBLE, Signing
from zoo.engine.maximum import peak_of, values_at
from zoo.engine.numerics.figures import down, figure, plain, timed, up
from zoo.engine.parameters import Values
from zoo.models import routes
from zoo.models.common import open_links
from zoo.models.common.ageing import AgeingModel, ModelForm
from zoo.models.common.life import Life
from zoo.models.lives.classical.binomial import Binomial
from zoo.models.lives.classical.bounds import binomial
from zoo.models.problem import Problem

# A bound that is only for information is found with so much of the usual precision.
_ROUGH = 0.3
# A further test may last so many times as long as this one; and a smaller gap is not worth one.
_LONGER, _WORTH_TELLING = 3, np.log(1.1)


def shown_by_test(fitted: Fitted, question: Question) -> dict[str, float]:
    """Return the bounds that need no model, by label."""
    return {
        label: float(binomial(fitted.model, fitted.counts, one, question.level)[0])
        for label, one in question.quantities(fitted.model).items()
    }


def _is_untested(fitted: Fitted, question: Question) -> bool:
    """Whether use lies outside the stresses that were tested."""
    if fitted.model.clock.links is None:
        return False
    tested, visited = reach.conditions(fitted), question.use(fitted.model).visited
    return bool(((visited < tested.min(0)) | (visited > tested.max(0))).any())


def extrapolation(fitted: Fitted, question: Question, signed: Signing) -> Iterator[str]:
    """Yield a sentence that sets a life beyond the test beside what the test showed."""
    longest, unit = float(fitted.data.time.max()), fitted.data.time_unit
    leading = question.leading(fitted.model)
    label = min(leading, key=lambda label: signed[label].bound)
    quantity, bound = leading[label], signed[label].bound
    if fitted.needs_no_lifetime or not (bound > longest or _is_untested(fitted, question)):
        return
    counts, level = Binomial.of(fitted.model, fitted.counts, quantity.use), question.level
    if own := float(binomial(fitted.model, fitted.counts, quantity, level)[0]):
        shows = f"{quantity.title} of at least {timed(down(own), unit)}"
    elif (end := counts.longest(level)) and (share := counts.share_failed(end, level)[0]) < 0.5:
        shows = f"only that at most {up(100 * share)}% fail by {timed(down(end), unit)}"
    else:
        shows = f"nothing of {quantity.title}"
    text = f"By itself, with no model, the test shows {shows}. The rest is extrapolated"
    if longest < bound < np.inf:
        times = plain(float(f"{bound / longest:.2g}"))
        text += f", to {times} times the longest time on test"
    yield f"{text}."


def rival_laws(fitted: Fitted) -> Iterator[tuple[ModelForm, AgeingModel, Values]]:
    """Yield each other link that the data make plausible, with its model and likeliest values."""
    model, data = fitted.model, fitted.data
    if fitted.bounds_only or signing.is_subjective(fitted):
        return
    for form in open_links.others(model):
        if other := routes.variant(model, data, form.changes):
            surface, peak = peak_of(other, other.batch(data), posterior=False)
            behind = signing.height(model, data) - surface(peak.x[None, None]).item()
            if behind < PLAUSIBLE * (2 if model.setting.open_links else 1):
                yield form, other, values_at(surface, peak.x)


def other_links(fitted: Fitted, question: Question, seed: int) -> Iterator[tuple[ModelForm, float]]:
    """Yield each plausible link beside one that was named, with about what it would sign."""
    if (
        fitted.method != "nuts"
        or fitted.model.setting.open_links
        or not _is_untested(fitted, question)
    ):
        return
    for form, other, _ in rival_laws(fitted):
        theirs = signing.contenders(Fitted(Problem(other, fitted.data), "nuts"), question)
        plausible = (one.model for one in (theirs.named, *theirs.rivals) if one.plausible)
        pairs = [
            (calibration, quantity)
            for model in plausible
            for calibration in [
                model.calibration()(Problem(model, fitted.data), question.level, seed)
            ]
            for quantity in question.leading(model).values()
            if not quantity.needs_latent
        ]
        if pairs:
            calibration, quantity = min(pairs, key=lambda pair: pair[0].posterior_bound(pair[1]))
            if question.calibrate:
                yield form, calibration.bound(quantity, weight=_ROUGH).bound
            else:
                yield form, calibration.posterior_bound(quantity)


def other_link_in_words(fitted: Fitted, question: Question, form: ModelForm, bound: float) -> str:
    life = next(iter(question.leading(fitted.model).values())).title
    about = timed(down(bound, 0.05 * bound), fitted.data.time_unit)
    return (
        f"The link is the one that you named. The data do not rule out {form.title}, under which "
        f"the bound on {life} would be about {about}."
    )


def telling_level(fitted: Fitted, question: Question) -> Iterator[str]:
    """Yield a sentence on the stress at which a further test would best tell two links apart."""
    model, links = fitted.model, fitted.model.clock.links
    if links is None or not _is_untested(fitted, question):
        return
    for _, other, values in rival_laws(fitted):
        own, theirs = (list(one.clock.formula.links.values()) for one in (model, other))
        at = next(at for at in range(len(links)) if own[at] != theirs[at])
        tested = reach.conditions(fitted)
        ends = [links.use[at], *tested[:, at]]
        grid = np.unique([float(f"{x:.3g}") for x in np.linspace(min(ends), max(ends), 200)])
        stresses = np.tile(
            model.clock.harshest(fitted.centre, reach.at_use_levels(fitted, tested))[: len(links)],
            (len(grid), 1),
        )
        stresses[:, at] = grid
        conditions = reach.at_use_levels(fitted, stresses)
        surface, peak = peak_of(model, fitted.test, posterior=False)
        medians = np.array(
            [
                Life.held(one, best[None, None], conditions).log_b_life(0.5)[0]
                for one, best in ((model, values_at(surface, peak.x)), (other, values))
            ]
        )
        within_reach = medians.min(0) <= np.log(_LONGER * fitted.data.time.max())
        gaps = np.nan_to_num(np.ptp(medians, axis=0)) * within_reach
        low, high = np.exp(np.sort(medians[:, best := gaps.argmax()]))
        if gaps[best] > _WORTH_TELLING:
            yield (
                f"A further test at {links.in_words(stresses[best])} would best tell the laws of "
                f"stress apart: they put median life there at {figure(low)} and "
                f"{timed(high, fitted.data.time_unit)}."
            )
        else:
            yield (
                f"No test of up to {_LONGER} times this one's length would tell the laws of stress "
                "apart. That takes physics, or a far longer test at a milder stress."
            )
        return
