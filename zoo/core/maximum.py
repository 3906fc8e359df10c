"""Finding the maximum of the likelihood, or the reason why there is none."""

from dataclasses import dataclass

import numpy as np

from zoo.core import geometry
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives, flatten
from zoo.core.surface import Surface
from zoo.errors import NoMaximumError
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.numerics import differences, newton

# In core coordinates, which are logs or free of units, a larger error is a flat likelihood.
_LARGEST_ERROR = 300.0
STEP = 2e-3
"""For differences, in standard errors."""


@dataclass(frozen=True)
class Maximum:
    surface: Surface
    core: np.ndarray
    axes: np.ndarray
    """Rows of one standard error each: axes.T @ axes is the inverse observed information."""
    log_likelihood: float

    def lives(self, core: np.ndarray) -> Lives:
        """At one point, or at a stack of them."""
        return _lives(self.surface, core)


def _lives(surface: Surface, core: np.ndarray) -> Lives:
    found = surface.lives(core.reshape(-1, 1, core.shape[-1]))[:, 0]
    return found if core.ndim > 1 else found[0]


def highest_peak(surface: Surface) -> newton.Peaks:
    """Of one test. With a shape and effects, masked causes or immunity, there can be several."""
    model = surface.model
    parts, starts = geometry.layout(model), geometry.start(model, surface.tables)
    if "shape" in parts and (model.components or (model.clock.effects and model.clock.pieces)):
        starts = starts.repeat(3, 0)
        starts[1:, parts["shape"]] = [[1.5], [-0.7]]
        starts[1:, parts.get("effect", slice(0))] = (
            [[1.0], [2.0]] if surface.positive else [[2], [4]]
        )
    peaks = surface.peaks(starts)
    return peaks[int(peaks.value.argmax())]


def maximise(model: LifeModel, data: LifeData) -> Maximum:
    """Effects range over the whole line here, so that a limit reached is seen and reported."""
    if reason := model.no_maximum(data):
        raise _none(reason)
    surface = Surface.of(model, Batch.of(data, model.components), posterior=False)
    peak = highest_peak(surface)
    peak = newton.climb(surface, peak.x[None], 1e-9, iterations=40)[0]

    def function(points: np.ndarray) -> np.ndarray:
        return surface(points[:, None])[:, 0]

    # Newton's steps shrink to nothing at a maximum, and keep their size on a run to infinity.
    core, axes = peak.x, np.eye(len(peak.x)) / np.sqrt(data.failures)
    for attempt in range(12):
        curvature = -differences.hessian(function, core, STEP * axes) / STEP**2
        if not np.isfinite(curvature).all():
            direction = core
            break
        values, vectors = np.linalg.eigh(curvature)
        direction = vectors[:, 0] @ axes
        if values[0] <= 0:
            break
        axes = (vectors / np.sqrt(values)).T @ axes
        if abs(axes).max() > _LARGEST_ERROR:
            break
        value, change = differences.gradient(function, core, STEP / 10 * axes)
        move = change / (STEP / 10) @ axes
        if not np.isfinite(move).all():
            break
        core = core + move / max(1, abs(move).max())
        if attempt and abs(move).max() < 1e-4:
            found = Maximum(surface, core, axes, float(value))
            _require_inside(found)
            return found
    pair = _lives(surface, np.stack([core, core + 1e-3 * direction / abs(direction).max()]))
    codes = _labelled_codes(model, pair)
    with np.errstate(invalid="ignore"):
        label = max(codes, key=lambda k: np.nan_to_num(abs(np.diff(codes[k])[0]), nan=np.inf))
    raise _none(f"the likelihood goes on rising, or stays level, as {label} runs off to a limit")


def _labelled_codes(model: LifeModel, lives: Lives) -> dict[str, np.ndarray]:
    codes = model.codes(lives)
    return flatten(
        {p.name: (p.dims, p.sign * codes[p.name]) for p in model.parameters}, model.coords
    )


def _require_inside(found: Maximum) -> None:
    model = found.surface.model
    effects = {each.name for each in model.parameters if each.role == "effect" and model.ordered}
    for label, code in _labelled_codes(model, found.lives(found.core)).items() if effects else ():
        if label.partition("[")[0] in effects and code <= 1e-9 * abs(found.axes).max():
            way_out = ". `ordered=False` allows that" * ("ordered" in model.keywords())
            raise _none(
                f"{label} lies on its boundary, because the data fit best if more stress does not "
                f"shorten life{way_out}"
            )


def _none(reason: str) -> NoMaximumError:
    return NoMaximumError(f"There is no maximum-likelihood estimate: {reason}.")
