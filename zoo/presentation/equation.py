"""The fitted model as equations, at the estimates."""

from collections.abc import Iterator

import numpy as np

from zoo.analysis.answers.fitted import Fitted
from zoo.engine.backend import NUMPY
from zoo.engine.numerics.figures import figure, plain
from zoo.models.common.regression.links import KELVIN_PER_EV
from zoo.models.common.regression.terms import Kelvin, Linked, Predictor, Product, Square, Steps
from zoo.models.common.use import Use
from zoo.models.wear.paths import PATHS


def lines(fitted: Fitted) -> list[str]:
    if fitted.bounds_only:
        return []
    model, centre, clock = fitted.model, fitted.centre, fitted.model.clock
    shown = {
        p.name: [figure(x) for x in p.decode(np, centre.of(p)).ravel()]
        for p in model.lifetime.parameters
    }
    where = str(next(iter(Use.of(model).by_level().values())))
    if clock.lots:
        where = f"{Use.of(model).place}, in a typical {clock.lots.name}"
    equations = list(_of_path(fitted))
    for at, cause in enumerate(model.components or [None]):
        whose = f" from {cause}" if cause else ""
        alone = f"{whose} alone" if cause else ""
        equations.append(
            f"Share failed{alone} by age a {where} = {model.lifetime.equation(shown, at)}"
        )
        for title, predictor in (
            ("Speed of ageing", clock.speed),
            ("Shape, over that above", clock.shape),
        ):
            if parts := _factors(fitted, predictor, at):
                equations.append(f"{title}{whose} = {' × '.join(parts)}")
    return equations


def _of_path(fitted: Fitted) -> Iterator[str]:
    if (found := fitted.residuals) is None:
        return
    written, power = (
        PATHS[found.model.path.curve].written.format,
        figure(np.exp(found.values.log_power.item())),
    )
    life = "median life" if found.model.setting.destructive else "the unit's life"
    start = written("start")
    share = f"({written('reading')} − {start}) / ({written('limit')} − {start})"
    yield f"Share of the way at age a = {share} = (a / {life})^{power}"


def _factors(fitted: Fitted, predictor: Predictor, life: int) -> list[str]:
    if not predictor:
        return []
    # The factors of a square or a product nearly cancel, so they need more digits.
    bent = any(isinstance(term, Square | Product) for term in predictor.terms)
    number = "{:.9g}".format if bent else figure
    coefficients = iter(map(number, predictor.coefficients(NUMPY, fitted.centre)[life]))
    factors = []
    for term in predictor.terms:
        at_use = term.columns(np.array(predictor.use))
        for text, origin, value in zip(term.written(), at_use, coefficients, strict=False):
            if isinstance(term, Linked) and not bent:
                factors.append(_linked(term, predictor.use[term.reads[0]], value))
            elif isinstance(term, Kelvin):
                factors.append("(the temperature in kelvin, over that of use)")
            elif not isinstance(term, Steps):
                shift = f"{'−' if origin > 0 else '+'} {abs(origin):.9g}"
                factors.append(f"exp({value} × {f'({text} {shift})' if origin else text})")
    return factors


def _linked(term: Linked, use: float, slope: str) -> str:
    link, name = term.link, term.labels[0]
    if link.unit:
        kelvin = -KELVIN_PER_EV / link(use)
        return f"exp({slope} × 11,604.5 × (1 / {kelvin:.2f} − 1 / [{name}, in kelvin]))"
    forms = {"power": "({0} / {1})^{2}", "reciprocal": "exp({2} × (1 / {1} − 1 / {0}))"}
    return forms.get(link.name, "exp({2} × ({0} − {1}))").format(name, plain(use), slope)
