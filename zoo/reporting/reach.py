"""How far an answer reaches beyond the test: in stress, in share failed, and in the lifetime."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from zoo.core import life
from zoo.core.lifetimes import FAMILIES
from zoo.core.maximum import highest_peak, maximise
from zoo.core.parameters import Values
from zoo.core.surface import Surface
from zoo.errors import DataError
from zoo.inference import batch
from zoo.lifedata import plan as plans
from zoo.lifedata.batch import Batch, Exposure
from zoo.models import routes
from zoo.models.problem import Problem
from zoo.numerics.figures import b_name, figure, timed
from zoo.reporting.basis import Basis, spread_out

_MOST_CONDITIONS = 24
_FAR_BEYOND = 4.0
# Half the 5% point of chi-square: a lifetime this near in log-likelihood is not ruled out.
_NOT_RULED_OUT = 1.92
_MUCH_LOWER = 0.75
_MOST_ROWS = 2000


def conditions(basis: Basis) -> np.ndarray:
    """The linked stresses that were tested: each level, and each end of a ramp."""
    clock, data = basis.model.clock, basis.data
    assert clock.links is not None
    exposure = Exposure.of(data)
    stress = clock.stress_at(data.time, exposure)
    if pieces := clock.pieces:
        reached = np.zeros(len(pieces.start))
        np.maximum.at(
            reached, 0 * data.count if exposure.profile is None else exposure.profile, data.time
        )
        held = (pieces.start < reached[:, None]) & ~pieces.is_ramp.reshape(pieces.start.shape)
        ramped = stress[pieces.is_ramp[pieces.find(data.time, exposure.profile)]]
        ends = ramped[[*ramped.argmin(0), *ramped.argmax(0)]] if len(ramped) else ramped
        stress = np.vstack([pieces.first[held], ends])
    found = np.unique(stress[(stress != 1e-300).all(1)], axis=0)
    return found[spread_out(len(found), _MOST_CONDITIONS)]


def without_harshest(basis: Basis) -> tuple[np.ndarray, Values] | None:
    """The harshest group's stress, and the likeliest lives by the other groups, if they suffice.

    A level that departs from the link drags the fitted line toward itself, and so hides.
    """
    model, data, links = basis.model, basis.data, basis.model.clock.links
    if links is None or model.clock.pieces or data.stress is None or basis.bounds_only:
        return None
    tested = conditions(basis)
    if not len(links) + 1 < len(tested) < _MOST_CONDITIONS:
        return None
    harshest = tested[(model.clock.design(tested) @ basis.centre.effect.mean(0)).argmax()]
    with suppress(DataError):
        rest = data.without_stress(links.as_given(harshest))
        if other := routes.variant(model, rest, {}):
            peak = maximise(other, rest)
            return harshest, peak.lives(peak.core)
    return None


def factors(basis: Basis, levels: Sequence[float]) -> dict[str, np.ndarray]:
    """From each tested condition to its acceleration factor at some quantiles."""
    model = basis.model
    if links := model.clock.links:
        tested = conditions(basis)
        names, design = list(map(links.in_words, tested.tolist())), model.clock.design(tested)
    elif model.clock.effects:
        steps = model.plan.steps
        stresses = [f" ({each})" for each in plans.level_names(model.plan)] or [""] * steps
        names, design = (
            [f"step {at + 1}{stresses[at]}" for at in range(1, steps)],
            np.tri(steps - 1),
        )
    else:
        return {}
    labels = [
        name + f", cause {cause}" * bool(cause)
        for cause in model.components or [""]
        for name in names
    ]
    with np.errstate(over="ignore"):
        found = np.exp(
            basis.band(
                lambda lives: (lives.effect @ design.T).reshape(len(lives.effect), -1), levels
            )
        )
    return dict(zip(labels, found.T, strict=True))


def in_stress(basis: Basis, found: dict[str, np.ndarray]) -> Iterator[str]:
    if (links := basis.model.clock.links) is None:
        return
    tested = conditions(basis)
    if (tested == links.use).all(1).any():
        yield "The use stress was itself tested."
        return
    name = min(found, key=lambda each: abs(np.log(found[each][0])))
    estimate, lower, upper = map(figure, found[name][:3])
    inside = ((tested.min(0) <= links.use) & (links.use <= tested.max(0))).all()
    yield (
        f"The nearest tested stress, {name}, has an acceleration factor of {estimate} ({lower} to "
        f"{upper})." + " No test can check the link over that gap." * (not inside)
    )


def in_share(basis: Basis, fraction: float) -> Iterator[str]:
    """A caution."""
    data = basis.data
    if basis.model.limited or not data.failures:
        return
    hazard = basis.hazard(data.time, Exposure.of(data)).max()
    if -np.log1p(-fraction) > _FAR_BEYOND * hazard:
        seen = -np.expm1(-hazard)
        yield (
            f"{b_name(fraction)} asks when {100 * fraction:g}% have failed, but the test saw only "
            f"about {100 * seen:.2g}% "
            "fail. The answer rests on the form of the distribution far beyond the data; "
            f"`fractions={seen:.1g}` stays near them."
        )


def in_lifetime(
    basis: Basis, fraction: float, level: float, own: float, seed: int
) -> Iterator[str]:
    """``own`` is this fit's lower bound, before any calibration."""
    model, data = basis.model, basis.data
    if not model.free_shape or model.prior_is_own or len(data) > _MOST_ROWS or not np.isfinite(own):
        return
    test, found = Batch.of(data, model.components), []
    ours = highest_peak(Surface.of(model, test, posterior=False)).value
    for name, family in FAMILIES.items():
        changes = ({} if model.general else {"model": "accelerated_life"}) | {"lifetime": name}
        if name == model.family.name or not family.has_shape or model.clock.known:
            continue
        other = routes.variant(model, data, changes)
        if (
            other
            and highest_peak(Surface.of(other, test, posterior=False)).value > ours - _NOT_RULED_OUT
        ):
            bound = _bound(Problem(other, data, ()), basis.is_posterior, fraction, level, seed)
            found += [(bound, family.title, changes)] * bool(bound < _MUCH_LOWER * own)
    if found:
        bound, title, changes = min(found, key=lambda each: each[0])
        yield (
            f"The data cannot rule out a {title} life, under which the lower bound on "
            f"{b_name(fraction)} is "
            f"{timed(bound, data.time_unit)}, against {timed(own, data.time_unit)} (neither "
            f"calibrated): see {routes.in_words(changes)}."
        )


def _bound(problem: Problem, posterior: bool, fraction: float, level: float, seed: int) -> float:
    def log_life(lives: Values) -> np.ndarray:
        return life.log_system_life(problem.model.family, lives, -np.log1p([-fraction]))

    if posterior:
        draws = batch.of_one(problem, seed, 2048)
        return (
            np.nan
            if draws is None
            else float(np.exp(draws.quantiles(log_life(draws.lives)[..., 0], [1 - level]).item()))
        )
    try:
        return float(np.exp(Basis(problem, "mle").band(log_life, [1 - level]).item()))
    except DataError:
        return np.nan
