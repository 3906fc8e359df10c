"""Finding the maximum of the likelihood, or the reason why there is none."""

from dataclasses import dataclass

import numpy as np

from zoo.errors import NoMaximumError
from zoo.models import geometry, likelihood
from zoo.models.backend import NUMPY, Tables
from zoo.models.graph import Problem
from zoo.models.parameters import Lives, flatten
from zoo.numerics import differences

# In core coordinates, which are logs or free of units, a larger error is a flat likelihood.
_LARGEST_ERROR = 300.0
STEP = 2e-3
"""For differences, in standard errors."""


@dataclass(frozen=True)
class Maximum:
    problem: Problem
    tables: Tables
    core: np.ndarray
    axes: np.ndarray
    """Rows of one standard error each: axes.T @ axes is the inverse observed information."""
    log_likelihood: float

    def lives(self, core: np.ndarray) -> Lives:
        return geometry.unfold(NUMPY, self.problem.model, core, self.tables, positive=False)[0]


def maximise(problem: Problem) -> Maximum:
    """Effects range over the whole line here, so that a limit reached is seen and reported."""
    model, data = problem.model, problem.data
    if reason := model.no_maximum(data):
        raise _none(reason)
    tables = geometry.with_scales(model, model.tables(data))

    def lives_at(core: np.ndarray) -> Lives:
        return geometry.unfold(NUMPY, model, core, tables, positive=False)[0]

    function = differences.in_blocks(
        lambda core: likelihood.total(NUMPY, model.family, lives_at(core), tables),
        geometry.block_size(model, tables),
    )
    ends = np.array([differences.climb(function, x, data.failures) for x in _starts(problem)])
    core = ends[np.nan_to_num(function(ends), nan=-np.inf).argmax()]

    # Newton's steps shrink to nothing at a maximum, and keep their size on a run to infinity.
    axes = np.eye(len(core)) / np.sqrt(data.failures)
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
            found = Maximum(problem, tables, core, axes, float(value))
            _require_inside(found)
            return found
    with np.errstate(all="ignore"):
        pair = lives_at(np.stack([core, core + 1e-3 * direction / abs(direction).max()]))
    codes = _labelled_codes(problem, pair)
    label = max(codes, key=lambda each: np.nan_to_num(abs(np.diff(codes[each])[0]), nan=np.inf))
    raise _none(f"the likelihood goes on rising, or stays level, as {label} runs off to a limit")


def _starts(problem: Problem) -> list[np.ndarray]:
    """With a shape and unknown effects, or masked causes, there can be several peaks."""
    model = problem.model
    first, parts = geometry.start(model, problem.data), geometry.layout(model)
    starts = [first]
    if "shape" in parts and parts.keys() & {"effect", "shares"}:
        for shape, effect in ((1.5, 2.0), (-0.7, 4.0)):
            other = first.copy()
            other[parts["shape"]] = shape
            other[parts.get("effect", slice(0))] = effect
            starts.append(other)
    return starts


def _labelled_codes(problem: Problem, lives: Lives) -> dict[str, np.ndarray]:
    model = problem.model
    codes = model.codes(lives)
    return flatten(
        {p.name: (p.dims, p.sign * codes[p.name]) for p in model.parameters}, model.coords
    )


def _require_inside(found: Maximum) -> None:
    model = found.problem.model
    effects = {each.name for each in model.parameters if each.role == "effect" and model.ordered}
    for label, code in _labelled_codes(found.problem, found.lives(found.core)).items():
        if label.partition("[")[0] in effects and code <= 1e-9 * abs(found.axes).max():
            raise _none(
                f"{label} lies on its boundary, because the data fit best if more stress does not "
                "shorten life"
            )


def _none(reason: str) -> NoMaximumError:
    return NoMaximumError(
        f"There is no maximum-likelihood estimate: {reason}. `zoo.sample` gives bounds without one."
    )
