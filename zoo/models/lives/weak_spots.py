"""Cautions that only the draws can show.

One is a ridge that NUTS can miss in a limited population: many units may fail, but far more slowly.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from zoo.engine.backend import NUMPY
from zoo.engine.maximum import peak_of
from zoo.engine.numerics import newton
from zoo.engine.parameters import Values, flatten
from zoo.engine.surface import covariance
from zoo.messages import CONVERGENCE, Message, Note, Option
from zoo.models.common.regression.roles import Role
from zoo.observations.batch import Batch
from zoo.observations.data import LifeData

if TYPE_CHECKING:
    from zoo.models.lives.model import LifeModel

_LEAST_WEIGHT = 0.005
_WIDEST_RATIO = 1e6
# The ratio of the 5% point to the median is 0.09 for a half-normal, 0.13 one sd from its edge.
_PILED_UP = 0.11


def of_parameters(model: "LifeModel", values: Values) -> Iterator[str]:
    vague, piled = [], []
    for parameter in model.parameters.free:
        codes = {parameter.name: (parameter.dims, parameter.narrow(NUMPY, values.of(parameter)))}
        for label, code in flatten(codes, model.coords).items():
            low, near, middle, high = np.quantile(parameter.sign * code, [0.025, 0.05, 0.5, 0.975])
            with np.errstate(over="ignore"):
                overflows = not np.isfinite(parameter.decode(NUMPY, code)).all()
            if parameter.coding == "log" and (high - low > np.log(_WIDEST_RATIO) or overflows):
                vague.append(label)
            elif label in model.parameters.ordered_labels and near < _PILED_UP * middle:
                piled.append(label)
    if vague:
        yield (
            f"The data barely bound {', '.join(vague)}: the possible values span more than "
            "six powers of ten, and the prior decides how far it reaches."
        )
    # The models with a closed form test their order on the counts, for every method alike.
    if piled and not model.has_closed_form:
        caution = (
            f"The data do not show that more stress shortens life ({', '.join(piled)} presses "
            "against its limit). The model assumes so, and the bounds rest on that assumption."
        )
        if "ordered" in model.keywords():
            caution = Message(
                caution,
                " If this stress may harm as it falls, give ",
                Option("ordered", False),
                ".",
            )
        yield caution


def _marginal(model: "LifeModel", data: LifeData) -> tuple[np.ndarray, np.ndarray, float]:
    """By Laplace's method: logits of the share, the chance of more, and where the peak has died."""
    surface, peak = peak_of(model, Batch.of(data), posterior=True)
    at = surface.geometry.where(Role.SUSCEPTIBLE).start
    sd = np.sqrt(covariance(peak.curvature)[at, at])
    logits = np.union1d(peak.x[at] + sd * np.linspace(-5, 5, 21), np.linspace(peak.x[at], 8, 40))

    def given_share(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        held = np.broadcast_to(logits[which, None], (*points.shape[:2], 1))
        return surface.pulled(np.concatenate([points[..., :at], held, points[..., at:]], -1))

    found = newton.climb(given_share, np.tile(np.delete(peak.x, at), (len(logits), 1)))
    log_density = found.value + np.linalg.slogdet(covariance(found.curvature))[1] / 2
    mass = special.softmax(log_density + np.log(np.gradient(logits)))
    beyond = max(peak.x[at] + 5 * sd, min(peak.x[at] + 2.5, 0))
    return logits, mass[::-1].cumsum()[::-1], beyond


def chance_above(model: "LifeModel", data: LifeData, values: Values, share: float) -> float:
    """That more than this share can fail: by the draws, or by the ridge if that gives more."""
    seen = float((values.logit_susceptible > special.logit(share)).mean())
    if model.prior_is_own or seen > 0.2 or not model.parameters.is_free(Role.SUSCEPTIBLE):
        return seen
    logits, above, _ = _marginal(model, data)
    return max(seen, float(np.interp(special.logit(share), logits, above)))


def missed_ridge(model: "LifeModel", data: LifeData, values: Values) -> Iterator[str]:
    logits, above, beyond = _marginal(model, data)
    at = int(np.searchsorted(logits, beyond))
    if at < len(logits) and above[at] > _LEAST_WEIGHT:
        seen = float((values.logit_susceptible > logits[at]).mean())
        if not 1 / 1.5 < seen / above[at] < 1.5:
            yield Note.on(
                CONVERGENCE,
                f"There is a chance of about {above[at]:.1%} that over "
                f"{special.expit(logits[at]):.0%} of units can fail, though far more slowly, and "
                f"the computation gave that {seen:.1%}. So its bounds on the share that can fail "
                "are not to be relied on.",
            )
