"""Ways in which data can depart from a model: each a wider model, fitted to a batch of tests."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from zoo.core import geometry, likelihood
from zoo.core.backend import NUMPY, Array, Backend, Tables
from zoo.core.families import FAMILIES, Family
from zoo.core.model import LifeModel
from zoo.core.parameters import Lives
from zoo.core.surface import PULL, Surface
from zoo.core.tables import tabulate
from zoo.lifedata.batch import Batch
from zoo.numerics import newton

# The sd of a gentle penalty on changes in a log slope, which a lone failure would send to infinity.
_RESTRAINT = 1.5
_TOLERANCE = 0.01
_MOST_LEVELS = 10


@dataclass
class Fits:
    """The model's own fit of some tests, and each wider fit once it has been asked for."""

    model: LifeModel
    tests: Batch
    surface: Surface
    peaks: newton.Peaks
    wider: dict["Departure", newton.Peaks] = field(default_factory=dict)

    def of(self, departure: "Departure") -> newton.Peaks:
        if departure not in self.wider:
            self.wider[departure] = departure.fit(self)
        return self.wider[departure]

    def ratio(self, departure: "Departure") -> np.ndarray:
        """Twice the gain in log-likelihood."""
        narrower = self.of(departure.within) if departure.within else self.peaks
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(2 * (self.of(departure).value - narrower.value), posinf=0).clip(0)


@dataclass(frozen=True, eq=False)
class Departure:
    kind: str
    about: Any
    """Which lifetime, cause, stress or level."""
    freedom: int
    fit: Callable[[Fits], newton.Peaks]
    within: "Departure | None" = None
    """What it is compared with, if not the model itself."""


def refit(other: LifeModel, fits: Fits) -> newton.Peaks:
    """Core coordinates mean much the same in every model, so each starts from the first's."""
    surface = Surface.of(other, fits.tests, posterior=False)
    start, known = geometry.start(other, surface.tables), geometry.layout(fits.model)
    lives = max(1, len(other.components))
    for kind, where in geometry.layout(other).items():
        if kind in known and (kind != "hazard" or other.limited == fits.model.limited):
            part = fits.peaks.x[:, known[kind]]
            if kind == "effect":
                part = part.reshape(len(part), lives, -1)
                part = np.pad(part, [(0, 0), (0, 0), (0, other.clock.effects - part.shape[2])])
            start[:, where] = part.reshape(len(start), -1)
    return newton.climb(surface.pulled, start, _TOLERANCE, iterations=25)


@dataclass(frozen=True)
class _Extended(Surface):
    """With further coordinates, which ``height`` takes beside the lives."""

    extra: int = 0
    height: Callable[[Lives, np.ndarray, Tables], np.ndarray] | None = None

    def at(self, core: np.ndarray, tables: Tables) -> tuple[Lives, np.ndarray]:
        assert self.height is not None
        lives, _, tables = geometry.unfold(
            self.model, core[..., : -self.extra], tables, positive=False
        )
        return lives, self.height(lives, core[..., -self.extra :], tables)

    def climb(self, start: np.ndarray) -> newton.Peaks:
        size = geometry.dimension(self.model) + self.extra
        start = np.pad(start, [(0, 0), (0, size - start.shape[1])])
        found = newton.climb(self.pulled, start, _TOLERANCE, iterations=25)
        # The pull on coordinates that the narrower model lacks is no part of the comparison.
        return replace(
            found, value=found.value + PULL * np.sqrt(1 + found.x[:, -self.extra :] ** 2).sum(1)
        )


class _Bent(Family):
    """A family whose line on Weibull paper changes slope below one knot and above another."""

    def __init__(self, family: Family, knots: np.ndarray, log_slopes: np.ndarray) -> None:
        self.family, self.knots, self.gain = family, knots, np.expm1(log_slopes)

    def _bend(self, cumulative: Array) -> tuple[Array, Array]:
        """The change in log H, and the new slope over the old."""
        z, width = np.log(cumulative + 1e-300), max(np.ptp(self.knots) / 3, 0.15)
        low, high = (
            np.exp((self.knots[0] - z).clip(max=500 * width) / width),
            np.exp((z - self.knots[1]).clip(max=500 * width) / width),
        )
        below, above = self.gain[..., :1], self.gain[..., 1:]
        change = width * (above * np.log1p(high) - below * np.log1p(low))
        return change, 1 + below * low / (1 + low) + above * high / (1 + high)

    def hazards(self, xp: Backend, w: Array, s: Array) -> tuple[Array, Array]:
        cumulative, log_hazard = self.family.hazards(xp, w, s)
        change, slope = self._bend(cumulative)
        return cumulative * np.exp(change), log_hazard + change + np.log(slope)

    def cumulative_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        cumulative = self.family.cumulative_hazard(xp, w, s)
        return cumulative * np.exp(self._bend(cumulative)[0])

    def log_hazard(self, xp: Backend, w: Array, s: Array) -> Array:
        return self.hazards(xp, w, s)[1]

    def log_age(self, xp: Backend, log_cumulative_hazard: Array, s: Array) -> Array:
        raise NotImplementedError("A bent family serves the likelihood alone.")

    def log_mean(self, s: np.ndarray) -> np.ndarray:
        raise NotImplementedError("A bent family serves the likelihood alone.")


def _restraint(log_slopes: np.ndarray) -> np.ndarray:
    return (log_slopes**2).sum(-1) / (2 * _RESTRAINT**2)


def _bend(cause: int, knots: np.ndarray, fits: Fits) -> newton.Peaks:
    model = fits.model
    which = (np.arange(max(1, len(model.components))) == cause)[:, None]

    def height(lives: Lives, extra: np.ndarray, tables: Tables) -> np.ndarray:
        family = _Bent(model.family, knots, extra[..., None, :] * which)
        return likelihood.total(NUMPY, family, lives, tables) - _restraint(extra)

    tables = geometry.with_scales(model, tabulate(fits.tests, model.clock))
    return _Extended(model, tables, False, 2, height).climb(fits.peaks.x)


def _own_level(level: "Level", life: "Departure | None", fits: Fits) -> newton.Peaks:
    """Some rows get a scale of their own and, beyond the departure ``life``, a shape too."""
    model, rows = fits.model, level.of(fits.tests)
    parts = [tabulate(fits.tests.rows(each), model.clock) for each in (rows, ~rows)]
    tables = fits.surface.tables | {
        f"{at}{k}": v for at, part in enumerate(parts) for k, v in part.items()
    }

    def height(lives: Lives, extra: np.ndarray, tables: Tables) -> np.ndarray:
        steepness = np.exp(model.family.log_steepness(NUMPY, lives.log_shape))
        own = replace(lives, log_scale=lives.log_scale + extra[..., :1] / steepness)
        own = replace(own, log_shape=lives.log_shape + extra[..., 1:]) if life else own
        return sum(
            likelihood.total(NUMPY, model.family, each, {k: tables[f"{at}{k}"] for k in parts[at]})
            for at, each in enumerate((own, lives))
        ) - _restraint(extra[..., 1:])

    return _Extended(model, tables, False, 1 + bool(life), height).climb(
        fits.of(life).x if life else fits.peaks.x
    )


def of_lifetime(model: LifeModel, lives: Lives, simulated: Batch) -> Iterator[Departure]:
    """``simulated`` tests place the knots, so that the data under test do not."""
    size = max(1, len(model.components))
    for name in ("weibull", "lognormal"):
        if model.family.name != name or not model.free_shape:
            other = model.varied(family=FAMILIES[name], known_shape=None)
            yield Departure("lifetime", name, size, partial(refit, other))
    if not model.limited and not model.components and not simulated.failed.all():
        yield Departure("limited", None, 1, partial(refit, model.varied(limited=True)))
    points = model.clock.points(simulated.time[:, None], simulated.exposure)
    with np.errstate(all="ignore"):
        z = np.log(
            likelihood.hazards(NUMPY, model.family, replace(lives, susceptible=None), points)[0]
        )
    for cause in range(size):
        own = simulated.failed & (
            True if simulated.candidates is None else simulated.candidates[..., cause]
        )
        if len(seen := z[:, cause][own & np.isfinite(z[:, cause])]):
            knots = np.quantile(seen, [0.3, 0.7])
            yield Departure(
                "bend", (model.components or [None])[cause], 2, partial(_bend, cause, knots)
            )


@dataclass(frozen=True)
class Level:
    """Rows that were stressed alike, or the upper half of a stress that has many values."""

    rows: np.ndarray
    name: str
    count: np.ndarray
    """The units on each of the data's rows."""
    stress: np.ndarray | None = None

    def of(self, tests: Batch) -> np.ndarray:
        """Its rows in the data, or in simulated tests, which have a row for each unit."""
        return self.rows if tests.time.shape[1] == len(self.rows) else self.rows.repeat(self.count)


def levels(model: LifeModel, test: Batch) -> list[Level]:
    links, exposure, count = model.clock.links, test.exposure, test.count[0]
    group = exposure.groups(test.time.shape[1])
    if links is None or not group.max():
        return []
    first = np.unique(group, return_index=True)[1]
    if exposure.profile is not None:
        labels = list(model.plan.profiles or ())
        found = [
            Level(group == group[at], f"the profile {labels[exposure.profile[at]]}", count)
            for at in first
        ]
        return found if len(found) <= _MOST_LEVELS else []
    stress = model.clock.stress_at(test.time[0], exposure)
    if len(first) <= _MOST_LEVELS:
        return [
            Level(group == group[at], links.in_words(stress[at]), count, stress[at]) for at in first
        ]
    halves = (each > np.median(np.unique(each)) for each in stress.T)
    return [
        Level(rows, f"the higher values of {name}", count)
        for rows, name in zip(halves, links.names or ["stress"], strict=True)
    ]


def _square(stress: int, middle: float, x: np.ndarray) -> np.ndarray:
    return np.minimum(abs(x[..., stress] - middle), 1e3 * (1 + abs(middle))) ** 2


def _product(pair: tuple[int, int], middle: np.ndarray, x: np.ndarray) -> np.ndarray:
    return (x - middle)[..., pair].prod(-1)


def _at_level(level: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.isclose(x, level, 1e-9, 1e-12).all(-1).astype(float)


def of_link(model: LifeModel, test: Batch, own: list[Departure]) -> Iterator[Departure]:
    """Those that the tested conditions can tell from the link; ``own`` are the levels' lives."""
    clock, links = model.clock, model.clock.links
    assert links is not None
    size, stress = max(1, len(model.components)), clock.stress_at(test.time[0], test.exposure)
    holds = np.zeros((0, len(links)))
    if pieces := clock.pieces:
        held = (pieces.start < test.time.max()) & ~pieces.is_ramp.reshape(pieces.start.shape)
        holds = np.unique(pieces.first[held], axis=0)
    x = np.unique(links.covariate(np.vstack([stress, holds])), axis=0)
    plane = np.c_[np.ones(len(x)), (x - x.mean(0)) / np.ptp(x, axis=0).clip(1e-300)]
    middle = links.covariate(stress[test.failed[0]]).mean(0)
    names = links.names or ("stress",)
    columns: list[tuple[str, Any, Callable[[np.ndarray], np.ndarray]]] = [
        ("curve", name, partial(_square, at, middle[at])) for at, name in enumerate(names)
    ]
    columns += [
        ("interaction", [names[at] for at in pair], partial(_product, pair, middle))
        for pair in combinations(range(len(links)), 2)
    ]
    if len(x) > 3 and len(holds) <= _MOST_LEVELS:
        columns += [
            ("step", links.in_words(each), partial(_at_level, links.covariate(each)))
            for each in holds
        ]
    rank = np.linalg.matrix_rank(plane)
    for kind, about, column in columns:
        values = column(x)
        if np.linalg.matrix_rank(np.c_[plane, values / np.ptp(values).clip(1e-300)], 1e-8) > rank:
            yield Departure(
                kind,
                about,
                size,
                partial(refit, model.varied(clock=replace(clock, departure=column))),
            )
    if len(own) > len(links) + 1:
        yield from own


def own_lives(found: list[Level]) -> list[Departure]:
    return [Departure("level", each, 1, partial(_own_level, each, None)) for each in found]


def of_shape(test: Batch, own: list[Departure]) -> Iterator[Departure]:
    """For each level with two failures in it and two outside."""
    for each in own[
        : 1 if len(own) == 2 and (own[0].about.rows != own[1].about.rows).all() else None
    ]:
        rows = each.about.rows
        if min(len(np.unique(test.time[0][test.failed[0] & side])) for side in (rows, ~rows)) >= 2:
            yield Departure("shape", each.about, 1, partial(_own_level, each.about, each), each)
