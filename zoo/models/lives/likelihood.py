"""The one likelihood of every model: a lifetime, read on a clock, seen through censoring."""

from typing import TYPE_CHECKING

from zoo.engine.backend import Array, Backend, Table, Tables
from zoo.engine.batch import SHARED
from zoo.engine.parameters import Values
from zoo.models.common.ageing import AgeingModel

if TYPE_CHECKING:
    from zoo.models.lives.model import LifeModel


def own_values(xp: Backend, model: AgeingModel, values: Values, points: Table) -> Values:
    """The lifetime's parameters against ages, with each point's own shape."""
    p = model.lifetime.against_ages(values)
    if "shape_design" not in points:
        return p
    return model.family.shifted(p, model.clock.shape.at(xp, values, points["shape_design"]))


def ages(xp: Backend, model: AgeingModel, values: Values, points: Table) -> tuple[Array, Array]:
    """The log of each point's age, and of its speed of ageing, with its own lot's effect."""
    log_age, log_speed = model.clock.read(xp, values, points)
    if "lot_effect" not in values or SHARED + "lot" not in points:
        return log_age, log_speed
    effect = xp.pick(values.lot_effect, points[SHARED + "lot"])
    return log_age - effect, log_speed - effect


def by_component(
    xp: Backend, model: "LifeModel", values: Values, points: Table
) -> tuple[Array, Array]:
    """Cumulative hazard, and log density per unit of test time: components by points."""
    log_age, log_speed = ages(xp, model, values, points)
    p = own_values(xp, model, values, points)
    if "untimed" not in points:
        cumulative, log_density = model.lifetime.part.both(xp, log_age, p)
    else:
        # A failure at a known time needs just its density, so its hazard is left as another row's.
        some = model.lifetime.cumulative_hazard(xp, xp.pick(log_age, points["untimed"]), p)
        cumulative = xp.pick(some, points["among_untimed"])
        log_density = model.lifetime.log_density(xp, log_age, p)
    return cumulative, log_density + (log_speed - log_age)


def hazards(xp: Backend, model: "LifeModel", values: Values, points: Table) -> tuple[Array, Array]:
    """The same, with the log hazard in place of the log density."""
    cumulative, log_density = by_component(xp, model, values, points)
    return cumulative, log_density + cumulative


def cumulative_hazard(xp: Backend, model: AgeingModel, values: Values, points: Table) -> Array:
    """Of the whole unit."""
    log_age, p = ages(xp, model, values, points)[0], own_values(xp, model, values, points)
    return model.lifetime.cumulative_hazard(xp, log_age, p)[..., 0, :]


def by_cause(xp: Backend, values: Values, log_hazard: Array, rows: Table) -> Array:
    """The log hazard of failing from each component and being recorded as the row was."""
    log_hazard = log_hazard + rows["log_candidate"]
    if "logit_masking" not in values:
        return log_hazard
    logit = values.logit_masking[..., None]
    return log_hazard + rows["masked"] * logit - xp.softplus(logit)


def between_inspections(xp: Backend, model: "LifeModel", values: Values, tables: Tables) -> Array:
    """Components by intervals: the log of the integral of each one's hazard times survival."""
    weight = tables["intervals"]["log_weight"]
    cumulative, log_hazard = hazards(xp, model, values, tables["nodes"])
    log_density = log_hazard - cumulative.sum(-2)[..., None, :]
    return xp.logsumexp(xp.refold(log_density, 1, (weight.shape[-2], -1)) + weight, -2)


def by_row(xp: Backend, model: "LifeModel", values: Values, tables: Tables) -> Array:
    """The log-likelihood of one unit on each row."""
    rows = tables["rows"]
    cumulative, log_density = by_component(xp, model, values, tables["end"])
    if "log_candidate" in rows:
        log_hazard = xp.logsumexp(by_cause(xp, values, log_density + cumulative, rows), -2)
        cumulative = cumulative.sum(-2)
        seen = rows["exact"] * log_hazard - cumulative
    else:
        cumulative = cumulative[..., 0, :]
        seen = xp.where(rows["exact"] > 0, log_density[..., 0, :], -cumulative)
    if "start" in tables:
        before = rows["has_start"] * cumulative_hazard(xp, model, values, tables["start"])
        between = rows["between"] > 0
        failing = xp.log1mexp(xp.where(between, before - cumulative, -1)) - before
        seen = xp.where(between, failing, seen)
    if "log_width" in rows:
        seen = seen - rows["log_width"]
    if "nodes" in tables:
        # Only the candidates' share of the interval's chance is left to quadrature.
        each = between_inspections(xp, model, values, tables)
        named = each + tables["intervals"]["log_candidate"]
        share = xp.logsumexp(named, -2) - xp.logsumexp(each, -2)
        seen = seen + rows["narrowed"] * xp.pick(share, rows["interval"])
    if "entry" in tables:
        seen = seen + rows["late"] * cumulative_hazard(xp, model, values, tables["entry"])
    return seen


def total(xp: Backend, model: "LifeModel", values: Values, tables: Tables) -> Array:
    """Given the lots' effects, if there are lots: `zoo.engine.latent` integrates those out."""
    return xp.weigh(by_row(xp, model, values, tables), tables["rows"]["count"])
