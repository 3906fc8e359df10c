"""The one likelihood of every model: lives in series, read on a clock, seen through censoring."""

from zoo.core import clock as clocks
from zoo.core.backend import Array, Backend, Table, Tables
from zoo.core.families import Family
from zoo.core.parameters import Lives


def hazards(xp: Backend, family: Family, lives: Lives, points: Table) -> tuple[Array, Array]:
    """Cumulative hazard and log hazard per unit of test time: components by points."""
    log_age, log_speed = clocks.read(xp, lives.effect, points)
    w, s = log_age - lives.log_scale[..., None], lives.log_shape[..., None]
    cumulative, log_hazard = family.hazards(xp, w, s)
    log_hazard = log_hazard + (log_speed - log_age)
    if lives.susceptible is not None:
        # Only the survivors that can fail at all feel the hazard.
        log_hazard = log_hazard - xp.softplus(cumulative - lives.susceptible[..., None])
    return among_all(xp, lives, cumulative), log_hazard


def among_all(xp: Backend, lives: Lives, cumulative: Array) -> Array:
    """The cumulative hazard of the whole population, from that of the units that can fail."""
    if lives.susceptible is None:
        return cumulative
    logit = lives.susceptible[..., None]
    return xp.softplus(logit) - xp.softplus(logit - cumulative)


def cumulative_hazard(xp: Backend, family: Family, lives: Lives, points: Table) -> Array:
    """Summed over the components."""
    w = clocks.read(xp, lives.effect, points)[0] - lives.log_scale[..., None]
    each = family.cumulative_hazard(xp, w, lives.log_shape[..., None])
    return _of_system(among_all(xp, lives, each))


def _of_system(cumulative: Array) -> Array:
    # A symbolic array keeps the lengths that are known on its type.
    known: Array = getattr(cumulative, "type", cumulative)
    return cumulative[..., 0, :] if known.shape[-2] == 1 else cumulative.sum(-2)


def by_cause(xp: Backend, lives: Lives, log_hazard: Array, rows: Table) -> Array:
    """The log hazard of failing from each component and being recorded as the row was."""
    log_hazard = log_hazard + rows["log_candidate"]
    if lives.masking is None:
        return log_hazard
    logit = lives.masking[..., None]
    return log_hazard + rows["masked"] * logit - xp.softplus(logit)


def between_inspections(xp: Backend, family: Family, lives: Lives, tables: Tables) -> Array:
    """Components by intervals: the log of the integral of each one's hazard times survival."""
    weight = tables["intervals"]["log_weight"]
    cumulative, log_hazard = hazards(xp, family, lives, tables["nodes"])
    log_density = log_hazard - cumulative.sum(-2)[..., None, :]
    return xp.logsumexp(xp.refold(log_density, 1, (weight.shape[-2], -1)) + weight, -2)


def by_row(xp: Backend, family: Family, lives: Lives, tables: Tables) -> Array:
    """The log-likelihood of one unit on each row."""
    rows = tables["rows"]
    cumulative, log_hazard = hazards(xp, family, lives, tables["end"])
    cumulative = _of_system(cumulative)
    if "log_candidate" in rows:
        log_hazard = xp.logsumexp(by_cause(xp, lives, log_hazard, rows), -2)
    else:
        log_hazard = log_hazard[..., 0, :]
    seen = rows["exact"] * log_hazard - cumulative
    if "start" in tables:
        before = rows["has_start"] * cumulative_hazard(xp, family, lives, tables["start"])
        between = rows["between"] > 0
        failing = xp.log1mexp(xp.where(between, before - cumulative, -1)) - before
        seen = xp.where(between, failing, seen)
    if "nodes" in tables:
        # Only the candidates' share of the interval's chance is left to quadrature.
        each = between_inspections(xp, family, lives, tables)
        named = each + tables["intervals"]["log_candidate"]
        share = xp.logsumexp(named, -2) - xp.logsumexp(each, -2)
        seen = seen + rows["narrowed"] * xp.pick(share, rows["interval"])
    if "entry" in tables:
        seen = seen + rows["late"] * cumulative_hazard(xp, family, lives, tables["entry"])
    return seen


def total(xp: Backend, family: Family, lives: Lives, tables: Tables) -> Array:
    return xp.weigh(by_row(xp, family, lives, tables), tables["rows"]["count"])
