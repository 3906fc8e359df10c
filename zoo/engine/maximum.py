"""Finding the maximum of the likelihood, or the reason why there is none."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from zoo.engine.backend import NUMPY
from zoo.engine.batch import Tests
from zoo.engine.model import Model
from zoo.engine.numerics import differences, newton
from zoo.engine.parameters import Values, flatten
from zoo.engine.surface import PULL, Surface
from zoo.errors import NoMaximumError
from zoo.messages import Message

# In coordinates that are logs or free of units, a larger error is a flat likelihood.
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

    def values(self, core: np.ndarray | None = None) -> Values:
        """At the maximum, at another point, or at a stack of them."""
        return values_at(self.surface, self.core if core is None else core)

    def delta(self, function: Callable[[Values], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """A function's value here, and its change along each axis of one standard error."""
        step = STEP / 100
        with np.errstate(all="ignore"):
            value, change = differences.gradient(
                lambda core: function(self.values(core)), self.core, step * self.axes
            )
        return value, change / step


def values_at(surface: Surface, core: np.ndarray) -> Values:
    """On the surface of one test."""
    found = surface.values(core.reshape(-1, 1, core.shape[-1]))[:, 0]
    return found if core.ndim > 1 else found[0]


def starts(surface: Surface, first: np.ndarray) -> np.ndarray:
    """Starts by tests by coordinates: the first, and others from which to find further peaks."""
    geometry, found = surface.geometry, [first]
    for step in geometry.steps:
        for move in step.others:
            found.append(first.copy())
            found[-1][:, geometry.layout[step.parameter.name]] += move
    return np.stack([*found, *surface.model.other_starts(surface, first)])


def all_peaks(surface: Surface, test: Tests) -> newton.Peaks:
    """Of one test, the best first. Some may be the same one, reached from different starts."""
    model, first = surface.model, surface.start
    if plainer := model.plainer():
        plain = Surface.of(plainer, test, posterior=surface.posterior)
        first = model.start_from(surface, plain, highest_peak(plain, test).x[None])
    peaks = surface.peaks(starts(surface, first)[:, 0])
    spike = np.zeros(len(peaks.x), bool)
    if model.unbounded and not surface.posterior:
        spike = spikes(surface, peaks, values_at(surface, peaks.x), test)
    return peaks[np.lexsort((-peaks.value, spike))]


def spikes(surface: Surface, peaks: newton.Peaks, values: Values, tests: Tests) -> np.ndarray:
    """Which peaks of an unbounded likelihood run to infinity, or sit on one failure."""
    level = np.linalg.eigvalsh(np.nan_to_num(peaks.curvature).clip(-1e30, 1e30))[:, 0] < PULL
    return level | _degenerate(surface, peaks.x, values, tests.events())


def _degenerate(
    surface: Surface, core: np.ndarray, values: Values, events: np.ndarray
) -> np.ndarray:
    far = (core > surface.geometry.vector(lambda step: step.spike)).any(-1)
    return far | surface.model.degenerate(values, events)


def highest_peak(surface: Surface, test: Tests) -> newton.Peaks:
    """Of one test. Where the likelihood is unbounded, the highest that is no mere spike."""
    return all_peaks(surface, test)[0]


def peak_of(model: Model, test: Tests, *, posterior: bool) -> tuple[Surface, newton.Peaks]:
    surface = Surface.of(model, test, posterior=posterior)
    return surface, highest_peak(surface, test)


def maximise(model: Model, data: Any) -> Maximum:
    """Coefficients range over the whole line here, so that a limit reached is seen and reported."""
    if reason := model.no_maximum(data):
        raise _none(reason)
    test = model.batch(data)
    surface, peak = peak_of(model, test, posterior=False)
    peak = newton.climb(surface, peak.x[None], 1e-9, iterations=40)[0]

    def function(points: np.ndarray) -> np.ndarray:
        return surface(points[:, None])[:, 0]

    # Newton's steps shrink to nothing at a maximum, and keep their size on a run to infinity.
    core, axes = peak.x, np.eye(len(peak.x)) / np.sqrt(test.events()[0])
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
            _require_inside(found, test)
            return found
    pair = values_at(surface, np.stack([core, core + 1e-3 * direction / abs(direction).max()]))
    codes = _labelled_codes(model, pair)
    with np.errstate(invalid="ignore"):
        label = max(codes, key=lambda k: np.nan_to_num(abs(np.diff(codes[k])[0]), nan=np.inf))
    raise _none(f"the likelihood goes on rising, or stays level, as {label} runs off to a limit")


def _labelled_codes(model: Model, values: Values) -> dict[str, np.ndarray]:
    present = (parameter for parameter in model.parameters.free if parameter.key in values)
    codes = {p.name: (p.dims, p.sign * p.narrow(NUMPY, values.of(p))) for p in present}
    return flatten(codes, model.coords)


def _require_inside(found: Maximum, test: Tests) -> None:
    model, values = found.surface.model, found.values()
    if _degenerate(found.surface, found.core, values[None], test.events()[0]).any():
        raise _none("the likelihood's only peaks are spikes on a failure or two")
    codes = _labelled_codes(model, values)
    for label in model.parameters.ordered_labels:
        if codes[label] <= 1e-9 * abs(found.axes).max():
            raise _none(model.on_boundary(label))


def _none(reason: str) -> NoMaximumError:
    return NoMaximumError(Message("There is no maximum-likelihood estimate: ", reason, "."))
