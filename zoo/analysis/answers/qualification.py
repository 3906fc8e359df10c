"""What a test with too few failures for its model shows, and what knowing more would gain."""

from collections.abc import Iterator

import numpy as np

from zoo.analysis.answers import reach
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.engine.model import Keywords
from zoo.engine.numerics.figures import down, in_percent, timed, up
from zoo.errors import DataError
from zoo.messages import Message, options
from zoo.models import routes
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression import known
from zoo.models.common.regression.roles import Role
from zoo.models.common.regression.terms import Linked
from zoo.models.lives.classical import chi_square
from zoo.models.lives.classical.binomial import Binomial
from zoo.models.lives.classical.bounds import without_posterior
from zoo.models.lives.model import LifeModel
from zoo.observations.batch import Batch

# Examples, which show the size of a gain and are no advice on the value.
_WEAR_OUT_SHAPE, _ACTIVATION_ENERGY, _ACCELERATION = 2, 0.7, 10


def caution(fitted: Fitted) -> str:
    """The warning that the model was set aside for the bound which needs no lifetime."""
    return Message(
        fitted.problem.shortage or "",
        " So the model was not fitted, and the bound rests on counting the survivors "
        "alone. It can never reach beyond the ageing that they had on test.",
    )


def shown(fitted: Fitted, question: Question) -> Iterator[str]:
    """What the count of survivors shows, and what it cannot."""
    model, unit, use = fitted.model, fitted.data.time_unit, question.use(fitted.model)
    for one in use.by_level().values():
        counts = Binomial.of(model, fitted.counts, one)
        whose = f"{str(one)[0].upper()}{str(one)[1:]}: " if use.open_factors else ""
        if not (longest := counts.longest(question.level)):
            yield f"{whose}{_why_nothing(fitted, use.age)}"
            continue
        share = counts.share_failed(longest, question.level)[0]
        least = counts.share_failed(longest * 1e-9, question.level)[0]
        length = timed(down(longest), unit)
        text = f"{whose}The test shows nothing of life beyond {length}"
        if share < 1:
            text = (
                f"{whose}With {question.percent} confidence, at most {up(100 * share)}% of units "
                f"fail by {length}. The test shows nothing of life beyond that"
            )
        if least < 1:
            text += f", nor of the time by which fewer than {up(100 * least)}% fail"
        yield f"{text}."


def _why_nothing(fitted: Fitted, age: float) -> str:
    if age:
        return "No unit is known to have outlived that age, so the test shows nothing beyond it."
    if fitted.counts.failed.all():
        return "No unit is known to have run for any time, so the test shows nothing."
    return (
        "No survivor was watched from new at a stress that is known to be as harsh as use, so the "
        "test shows nothing."
    )


def _example_slopes(fitted: Fitted) -> dict[str, float]:
    """A usual activation energy; and for other links, whatever makes the test ten times as fast."""
    model, speed = fitted.life_model, fitted.life_model.clock.speed
    if not model.clock.links or (slope := model.parameters.with_role(Role.SLOPE)) is None:
        return {}
    design = speed.design(reach.at_use_levels(fitted, reach.conditions(fitted)))
    columns = np.arange(len(speed.by_column))[speed.where(slope)]
    slopes = {}
    for at in np.flatnonzero(known.unknown(model.beliefs, slope)):
        column = columns[at % len(columns)]
        term, span = speed.by_column[column][0], abs(design[:, column]).max()
        if isinstance(term, Linked):
            usual = float(f"{np.log(_ACCELERATION) / span:.1g}") if span else 1.0
            slopes[slope.all_labels[at]] = _ACTIVATION_ENERGY if term.link.unit else usual
    return slopes


def _assumptions(fitted: Fitted, question: Question) -> Iterator[tuple[str, Keywords]]:
    model = fitted.life_model
    general = {k: v for k, v in model.general_keywords().items() if k != "lifetime"}
    given = model.options.get("known", {})
    slopes = _example_slopes(fitted)
    sloped = {"known": given | slopes} if slopes else {}
    if sloped:
        yield "a known slope", sloped
    if not known.unknown(
        model.beliefs, model.parameters.with_role(Role.SHAPE) or model.family.scale
    ).any():
        return
    also = " and a known slope" if sloped else ""
    asserted = general | sloped | ({"rivals": None} if question.rivals else {})
    if model.family.has_shape:
        yield f"a constant failure rate{also}", {"lifetime": "exponential"} | asserted
        weibull = {} if model.family.name == "weibull" else {"lifetime": "weibull"}
        yield f"a known Weibull shape{also}", weibull | {"shape": _WEAR_OUT_SHAPE} | asserted


def _signed(model: AgeingModel, fitted: Fitted, question: Question) -> float | None:
    """The bound on the life that heads the answer; None if it takes a posterior to find."""
    assert isinstance(model, LifeModel)
    test = Batch.of(fitted.data.on_test, model.components)
    standard = chi_square.suits(model, test)[0] and not (
        model.beliefs and fitted.data.on_test.failures
    )
    if not (standard or model.improper(model.as_fitted(fitted.data.on_test))):
        return None
    quantities = question.leading(model).values()
    return min(float(without_posterior(model, test, q, question.level)[0]) for q in quantities)


def _plain(model: AgeingModel) -> Keywords:
    plain = {"mixture": None, "threshold": False, "limited": False, "shape_formula": None}
    return {name: value for name, value in plain.items() if model.options.get(name)}


def gains(fitted: Fitted, question: Question) -> Iterator[str]:
    """Assumptions that were tried on the data, and give a longer life."""
    data, now, lines = fitted.data.on_test, _signed(fitted.life_model, fitted, question) or 0.0, []
    life = next(iter(question.leading(fitted.life_model).values())).title
    for assumption, changes in _assumptions(fitted, question):
        try:
            model = routes.changed(fitted.life_model, data, routes.of_model(changes))
        except DataError:
            continue
        lead = Message(f"With {assumption}, as in ", options(changes), ",")
        if (bound := _signed(model, fitted, question)) is None:
            lines.append(Message(lead, " the model can be fitted, and gives an estimate too."))
        elif bound > now * (1 + 1e-9):
            lines.append(
                Message(lead, f" {life} is at least {timed(down(bound), data.time_unit)}.")
            )
    # If the data are too few only for a wider life, a plainer one is the first thing to try.
    if not lines or routes.variant(fitted.life_model, data, _plain(fitted.life_model)):
        yield routes.to_an_answer(fitted.life_model, data)
        return
    yield (
        "You can claim more if you know more, from a standard or from earlier tests. These bounds "
        f"are at {in_percent(question.level)} too, and the values in them are only examples."
    )
    yield from lines
