"""The fitted model as equations, at the estimates."""

import numpy as np

from zoo.core.links import KELVIN_PER_EV, Link
from zoo.numerics.figures import figure, plain
from zoo.reporting.basis import Basis

_SHARE_FAILED = {
    "weibull": "1 − exp(−(a / {scale})^{shape})",
    "lognormal": "Φ(ln(a / {scale}) / {shape})",
    "exponential": "1 − exp(−{rate} × a)",
    "generalized_exponential": "(1 − exp(−{rate} × a))^{shape}",
}


def lines(basis: Basis) -> list[str]:
    model, centre, found = basis.model, basis.centre, []
    if basis.bounds_only or model.family.name not in _SHARE_FAILED:
        return []
    for at, cause in enumerate(model.components or [None]):
        scale, whose = np.exp(centre.log_scale[at]), f" from {cause}" * bool(cause)
        share = _SHARE_FAILED[model.family.name].format(
            scale=figure(scale), rate=figure(1 / scale), shape=figure(np.exp(centre.log_shape[at]))
        )
        if centre.susceptible is not None:
            share = f"{figure(1 / (1 + np.exp(-centre.susceptible[0])))} × ({share})"
        found.append(
            f"Share failed{whose}{' alone' * bool(cause)} by age a {model.condition} = {share}"
        )
        if links := model.clock.links:
            names = links.names or (model.plan.stress_name or "stress",)
            terms = map(_factor, links.each, names, links.use, centre.effect[at])
            found.append(f"Speed of ageing{whose} = {' × '.join(terms)}")
    return found


def _factor(link: Link, name: str, use: float, slope: float) -> str:
    if link.unit:
        kelvin = -KELVIN_PER_EV / link(use)
        return f"exp({figure(slope)} × 11,604.5 × (1 / {kelvin:.2f} − 1 / [{name}, in kelvin]))"
    forms = {"power": "({0} / {1})^{2}", "reciprocal": "exp({2} × (1 / {1} − 1 / {0}))"}
    return forms.get(link.name, "exp({2} × ({0} − {1}))").format(name, plain(use), figure(slope))
