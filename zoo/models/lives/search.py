"""For a model of lives: which coordinates it takes, and where a search for its peaks starts."""

from typing import TYPE_CHECKING

import numpy as np

from zoo.engine.backend import NUMPY, Table, Tables
from zoo.engine.parameters import LATENT, Parameter
from zoo.engine.surface import Surface
from zoo.models.common.regression.roles import Role
from zoo.models.lives import coordinates, lots
from zoo.models.lives.coordinates import LifeCoordinate

if TYPE_CHECKING:
    from zoo.models.lives.model import LifeModel

_BEYOND = 1e3


def _kind(model: "LifeModel", parameter: Parameter) -> type[LifeCoordinate]:
    if parameter.ordered:
        return coordinates.LifeCoefficients
    scale = coordinates.Hazard if model.family.invertible else coordinates.Scale
    kinds: dict[str, type[LifeCoordinate]] = {Role.SHAPE: coordinates.Shape, Role.SCALE: scale}
    if model.latent:
        kinds |= {Role.SCALE: lots.LotScale, Role.BETWEEN_GROUPS: lots.Spread, LATENT: lots.Effects}
    kind = (kinds | model.lifetime.coordinates()).get(parameter.role, LifeCoordinate)
    return coordinates.Scale if kind.whole and parameter.known else kind


def _turn(step: LifeCoordinate) -> int:
    """Those whose turn is 0 read no other parameter."""
    if isinstance(step, coordinates.LifeCoefficients):
        if not step.of_speed:
            return 1
        return 5 if step.of_hazard else 2
    last: dict[str, int] = {Role.SHAPE: 4, Role.BETWEEN_GROUPS: 6, Role.SCALE: 7, LATENT: 8}
    return last.get(step.parameter.role, 3 if step.reads_ages else 0)


def steps(model: "LifeModel", posterior: bool) -> list[LifeCoordinate]:
    made = [
        _kind(model, parameter)(model, parameter, posterior) for parameter in model.parameters.free
    ]
    made.sort(key=_turn)
    for at, step in enumerate(made):
        before = (other.parameter for other in made[: at if _turn(step) else 0])
        step.given = tuple(parameter for parameter in before if parameter.role != Role.MASKING)
        step.leads = step.parameter.role == Role.SCALE
    return made


def scales(model: "LifeModel", tables: Tables) -> Table:
    rows = tables["rows"]
    count, failed = rows["count"], rows["failed"]
    units, failing = count.sum(-1, keepdims=True), count * (failed + 1e-6)
    by_row = {"share": count / units, "failing": failing / failing.sum(-1, keepdims=True)}
    if "late" in rows:
        by_row["late"] = rows["late"]
    if model.lifetime.unbounded:
        by_row["not_failed"] = _BEYOND * (count * failed == 0)
    scales = {name: x[:, None] if count.ndim > 1 else x for name, x in by_row.items()}
    scales["log_units"] = np.log(units)
    scales["log_failures"] = np.log((count * failed).sum(-1, keepdims=True) + 0.5)
    if model.clock.shape:
        design = tables["end"]["shape_design"]
        scales["shape_centre"] = (scales["failing"][..., None] * design).sum(-2)
    return scales


def other_starts(surface: Surface, first: np.ndarray) -> list[np.ndarray]:
    """Under steps or in a series, a steep life and a strong effect can each have a peak."""
    model, geometry, starts = surface.model, surface.geometry, []
    if model.free_shape and (model.components or (model.clock.effects and model.clock.pieces)):
        for steepness, effect in ((1.5, 2.0), (-0.7, 4.0)):
            starts.append(start := first.copy())
            start[:, geometry.where(Role.SHAPE)] = steepness
            for parameter in model.clock.speed.parameters:
                start[:, geometry.where(parameter.role)] = effect / (2 if surface.posterior else 1)
    return starts


def start_from(surface: Surface, other: Surface, core: np.ndarray) -> np.ndarray:
    theirs = {step.parameter.name: step for step in _of(other)}
    known, start = other.values(core[None])[0], surface.start
    steepness = coordinates.log_steepness(NUMPY, other.model, known, other.tables)
    alike = surface.model.lifetime.immune == other.model.lifetime.immune
    for step in _of(surface):
        parameter, source = step.parameter, theirs.get(step.parameter.name)
        where = surface.geometry.layout[parameter.name]
        if isinstance(step, coordinates.LifeCoefficients):
            code = step.matched(other.model.clock, known)
        elif source and alike and _same_meaning(step, source):
            start[:, where] = core[:, other.geometry.layout[parameter.name]]
            continue
        elif type(step) is coordinates.Shape and not step.reads_ages:
            start[:, where] = (steepness + np.zeros((len(start), *parameter.shape)))[
                :, parameter.is_free
            ]
            continue
        else:
            continue
        with np.errstate(all="ignore"):
            values = surface.geometry.unfold(start, surface.tables)[0] | {parameter.key: code}
            raw = step.forward(NUMPY, values, surface.tables)[:, parameter.is_free]
        start[:, where] = np.where(np.isfinite(raw), raw, start[:, where])
    return start


def _of(surface: Surface) -> list[LifeCoordinate]:
    return [step for step in surface.geometry.steps if isinstance(step, LifeCoordinate)]


def _same_meaning(step: coordinates.LifeCoordinate, other: coordinates.LifeCoordinate) -> bool:
    same_kind = type(step) is type(other) and step.reads_ages == other.reads_ages
    return same_kind and step.parameter.labels == other.parameter.labels
