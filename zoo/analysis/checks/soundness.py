"""Whether a model that fits better is one to offer: simple, true to physics, and able to answer."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zoo.analysis.checks.testing import Examination
from zoo.errors import DataError
from zoo.models.common import curves
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.life import Life
from zoo.models.common.regression.formula import degrees
from zoo.models.common.use import Use
from zoo.observations.mission import VariedUse

_MOST_ELABORATIONS = 2
# In log life. A rise this small along a path of stress is rounding, or a level stretch.
_LEVEL = 1e-3


@dataclass(frozen=True)
class Purpose:
    """What the user asked for, which a remedy must be able to give too."""

    fractions: tuple[float, ...] = (0.1,)
    use_profile: VariedUse | None = None
    age: float | None = None
    method: str | None = None

    def use(self, model: AgeingModel) -> Use:
        return Use.of(model, self.use_profile, self.age)


def _elaborations(model: AgeingModel) -> float:
    """How many ways of bending it has. A cube, or a curve in the shape, is past all counting."""
    clock, options = model.clock, model.options
    in_speed = [degrees(term).total() for term in clock.formula.terms]
    in_shape = [degrees(term).total() for term in clock.shape_formula.terms]
    if max(in_speed, default=0) > 2 or max(in_shape, default=0) > 1:
        return np.inf
    wrappers = sum(bool(options.get(name)) for name in ("limited", "threshold"))
    third = len(model.family.parameters) > 2
    return in_speed.count(2) + len(in_shape) + wrappers + third + 2 * bool(options.get("mixture"))


def is_simple(model: AgeingModel, given: AgeingModel) -> bool:
    """If the user's own model is elaborate, a remedy may be as much so."""
    return _elaborations(model) <= max(_MOST_ELABORATIONS, _elaborations(given))


def _trends(found: Examination, purpose: Purpose) -> Iterator[tuple[str, bool, bool]]:
    """For each stress, whether life anywhere rises with it, and whether it anywhere falls.

    The path runs over all the stresses of test and use, with the other stresses at use.
    """
    model, links = found.model, found.model.clock.links
    if not links:
        return
    use = purpose.use(model)
    assert model.setting.tested is not None
    met = np.vstack([links.arranged(model.setting.tested, model.setting.names), use.visited])
    hazards = -np.log1p(-np.array([*purpose.fractions, 0.5]))
    for at, name in enumerate(model.clock.formula.links):
        # A profile may start from no stress, where a power link has no value.
        stresses = met[met[:, at] != 0, at] if links.each[at].name == "power" else met[:, at]
        rises = falls = False
        for one in use.by_level().values():
            path = np.tile(one.condition, (41, 1))
            path[:, at] = np.linspace(stresses.min(), stresses.max(), len(path))
            lives = Life.held(model, found.values[None], path).log_life(hazards)
            lives = lives[:, np.isfinite(lives).all(0)]
            rises |= bool((lives - np.minimum.accumulate(lives) > _LEVEL).any())
            falls |= bool((np.maximum.accumulate(lives) - lives > _LEVEL).any())
        yield name, rises, falls


def _strays(found: Examination, purpose: Purpose) -> bool:
    """Whether a curve is used beyond the test or beyond its turn, where nothing is signed."""
    return any(curves.cautions(found.model, found.values, purpose.use(found.model)))


def is_sound(found: Examination, given: Examination, purpose: Purpose) -> bool:
    """No spike; and life never grows with a stress that the user's model says shortens it.

    Where a stress may act either way, life must still run one way along it. Nothing is asked of a
    remedy that the user's own model does not meet.
    """
    if found.is_spike:
        return False
    try:
        trends = list(_trends(found, purpose))
    except DataError:
        return False
    if _strays(found, purpose) and not _strays(given, purpose):
        return False
    before = {name: (rises, falls) for name, rises, falls in _trends(given, purpose)}
    options = found.stated.options
    unordered = options.get("unordered", ()) if options.get("ordered", True) else before
    for name, rises, falls in trends:
        rose, fell = before.get(name, (False, False))
        either_way = rose or name in unordered
        if rises and (falls or not either_way) and not (rose and fell):
            return False
    return True
