"""Lots: each one's log life is shifted by ``lot_effect``, which is normal with sd ``lot_sd``.

Each effect is measured from where that lot's own units put it.
"""

from typing import TYPE_CHECKING

import numpy as np

from zoo.engine.backend import NUMPY, TINY, Array, Backend, Tables
from zoo.engine.latent import Conditional, Latent
from zoo.engine.parameters import LATENT, Axis, Parameter, Values
from zoo.models.common.lifetimes.new_lot import LOT_SD
from zoo.models.common.regression.factors import Factor
from zoo.models.lives import coordinates, likelihood
from zoo.models.lives.coordinates import LifeCoordinate

if TYPE_CHECKING:
    from zoo.models.lives.model import LifeModel

_LOG_2 = np.log(2)


def _own_effects(
    xp: Backend, model: "LifeModel", values: Values, tables: Tables
) -> tuple[Array, Array]:
    """By lot, the log scale at which its failures are as many as expected; and the steepness."""
    lots, steepness = tables["lots"], xp.exp(coordinates.log_steepness(xp, model, values, tables))
    top, powers = coordinates.powers_of_age(xp, model, values, tables, steepness)
    assert model.clock.lots is not None
    by_lot = xp.weigh(xp.refold(powers, 1, (len(model.clock.lots.levels), -1)), lots["share"])
    mean = top[..., None] + xp.log(by_lot + TINY) / steepness[..., None]
    log_share = xp.asarray(model.lifetime.log_share(xp, values) + np.zeros(1))[..., None]
    log_hazard = xp.minimum(xp.log((lots["failures"] + 0.5) / lots["units"]) - log_share, 1.0)
    p = model.family.against_ages(coordinates.at_unit_scale(xp, model, values, tables))
    return mean - model.family.rough_log_age(xp, log_hazard, p), steepness[..., None]


def _log_hazards(
    xp: Backend, model: "LifeModel", values: Values, tables: Tables
) -> tuple[Array, Array]:
    """By lot, the log of its summed cumulative hazard with no effect; and the steepness."""
    own, steepness = _own_effects(xp, model, values, tables)
    scale = model.family.scale
    log_scale = scale.time_power * values.of(scale)[..., None]
    return xp.log(tables["lots"]["failures"] + 0.5) + steepness * (own - log_scale), steepness


def _modes(
    xp: Backend, log_hazard: Array, steepness: Array, values: Values, tables: Tables
) -> tuple[Array, Array]:
    """Each effect's mode given the other parameters, and the log of its sd there.

    They are those of a Weibull life, for which the mode is a value of Lambert's function W.
    """
    log_sd = values.log_lot_sd[..., None]
    log_variance = 2 * (log_sd + xp.log(steepness))
    x = log_variance + log_hazard + xp.exp(log_variance) * tables["lots"]["failures"]
    # Winitzki's approximation to log W(exp(x)), and one of Newton's steps.
    soft = xp.softplus(x) + TINY
    log_w = xp.log(soft * (1 - xp.log1p(soft) / (2 + soft)))
    log_w = log_w + (x - log_w - xp.exp(log_w)) / (1 + xp.exp(log_w))
    return (log_variance + log_hazard - log_w) / steepness, log_sd - xp.softplus(log_w) / 2


class Lots(Latent):
    sd = LOT_SD

    def __init__(self, model: "LifeModel", lots: Factor) -> None:
        self.model, axes = model, (Axis(), Axis(lots.dim, lots.levels))
        title = "Log of a lot's life, against a typical lot's"
        self.effects = Parameter("lot_effect", title, "identity", role=LATENT, axes=axes)

    def is_closed(self, tables: Tables) -> bool:
        """It is if a lot's effect just multiplies its summed hazard."""
        model = self.model
        return model.lifetime.proportional and not model.clock.shape and "start" not in tables

    def conditional(self, values: Values, tables: Tables) -> Conditional:
        count, failures = tables["rows"]["count"], tables["lots"]["failures"]
        log_hazard, steepness = _log_hazards(NUMPY, self.model, values, tables)
        mode, log_sd = _modes(NUMPY, log_hazard, steepness, values, tables)

        def summed(effect: np.ndarray) -> np.ndarray:
            by_row = likelihood.by_row(
                NUMPY, self.model, values | {self.effects.key: effect}, tables
            )
            return NUMPY.refold(by_row * count, 1, (1, self.count, -1)).sum(-1)

        if not self.is_closed(tables):
            return Conditional(mode, np.exp(log_sd), summed)
        # Taken at the modes, where no large terms cancel.
        there, hazard = summed(mode), np.exp(log_hazard - steepness * mode)

        def shifted(effect: np.ndarray) -> np.ndarray:
            rise = steepness * (mode - effect)
            return there + failures * rise - hazard * (np.exp(rise) - 1)

        return Conditional(mode, np.exp(log_sd), shifted)


class Spread(LifeCoordinate):
    """The log of ``lot_sd`` times the steepness."""

    bend = 1

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        return raw - coordinates.log_steepness(xp, self.model, values, tables), 0.0

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return values.log_lot_sd + coordinates.log_steepness(xp, self.model, values, tables)

    def start(self, tables: Tables) -> Array:
        return -0.4


class LotScale(LifeCoordinate):
    """The log scale less the weighted mean of the lots' own, in standard errors of that mean."""

    reads_ages = True
    bend = 0

    def _frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array]:
        own, steepness = _own_effects(xp, self.model, values, tables)
        within = 1 / (steepness**2 * (tables["lots"]["failures"] + 0.5))
        weight = 1 / (xp.exp(2 * values.log_lot_sd[..., None]) + within)
        return (own * weight).sum(-1) / weight.sum(-1), -xp.log(weight.sum(-1)) / 2

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        centre, log_error = self._frame(xp, values, tables)
        return self.parameter.time_power * (centre + raw * xp.exp(log_error)), log_error

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        centre, log_error = self._frame(xp, values, tables)
        return (self.parameter.time_power * values.of(self.parameter) - centre) / xp.exp(log_error)


class Effects(LifeCoordinate):
    """Each effect less its mode, in sds: centred where lots differ widely, and else not.

    Below the mode a lot's hazard grows exponentially, and with few failures that is a wall which
    the sampler cannot follow. So on that side the effect moves only as the log of the coordinate.
    """

    reads_ages = True

    def _frame(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array, Array]:
        """The mode, the log of the sd, and the width of the wall."""
        log_hazard, steepness = _log_hazards(xp, self.model, values, tables)
        return *_modes(xp, log_hazard, steepness, values, tables), 2 / steepness

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        mode, log_sd, width = self._frame(xp, values, tables)
        x = raw * xp.exp(log_sd) / (width * 2 * _LOG_2)
        root = xp.sqrt(1 + x**2)
        positive = _LOG_2 * (x + root)
        log_share = xp.log1mexp(-positive)
        log_slope = log_sd + xp.log(positive / (2 * _LOG_2 * root)) - log_share
        return mode + width * (positive + log_share), log_slope

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        mode, log_sd, width = self._frame(xp, values, tables)
        ratio = xp.softplus((values.lot_effect - mode) / width) / _LOG_2
        return (ratio - 1 / ratio) * width * _LOG_2 / xp.exp(log_sd)
