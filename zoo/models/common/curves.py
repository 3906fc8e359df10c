"""Where a squared term can be believed: within the stresses tested, and short of its turn."""

from collections.abc import Iterator

import numpy as np

from zoo.engine.backend import NUMPY
from zoo.engine.parameters import Values
from zoo.messages import UNCALIBRATED, Note
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression.terms import Square
from zoo.models.common.use import Use


def _tested(model: AgeingModel) -> np.ndarray:
    links, setting = model.clock.links, model.setting
    assert links is not None and setting.tested is not None
    return links.arranged(setting.tested, setting.names)


def squared(model: AgeingModel) -> list[int]:
    """The indices of the stresses that have a square."""
    return [term.reads[0] for term in model.clock.speed.terms if isinstance(term, Square)]


def outside(model: AgeingModel, use: Use, at: int) -> bool:
    tested, wanted = _tested(model)[:, at], use.visited[:, at]
    return bool(wanted.min() < tested.min() or wanted.max() > tested.max())


def turn(model: AgeingModel, values: Values, use: Use, at: int) -> float | None:
    """The stress at which life turns between the middle of the test and a use, if it does."""
    middle = np.median(np.unique(_tested(model)[:, at]))
    for end in (use.visited[:, at].min(), use.visited[:, at].max()):
        path = np.tile(use.condition, (401, 1))
        path[:, at] = np.linspace(middle, end, len(path))
        rising = np.diff(model.clock.speed.at(NUMPY, values, model.clock.speed.design(path))) > 0
        if end != middle and (turned := (rising != rising[:, :1]).any(0)).any():
            return float(path[turned.argmax(), at])
    return None


def cautions(model: AgeingModel, values: Values, use: Use) -> Iterator[str]:
    for at in squared(model):
        assert model.clock.links is not None
        name, tested = model.clock.links.columns[at], _tested(model)[:, at]
        within = f"Ask for life within the stresses tested, {tested.min():g} to {tested.max():g}"
        if (turning := turn(model, values, use, at)) is not None:
            text = (
                f"The fitted curve turns at {name} = {turning:.3g}, and life is wanted beyond "
                "that, where the curve runs the other way. That comes of the square, and seldom "
                f"of the product. {within}, and short of the turn; or leave out the square."
            )
        elif outside(model, use, at):
            text = (
                f"The square of {name} is used outside the stresses tested, where a fitted curve "
                f"says little of life. {within}; or leave out the square."
            )
        else:
            continue
        yield Note.on(UNCALIBRATED, text)
