"""The search for the smallest change to a model that the data do not contradict."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from zoo.analysis.checks import soundness, standalone
from zoo.analysis.checks.assumptions import Assumption
from zoo.analysis.checks.soundness import Purpose
from zoo.analysis.checks.testing import Examination
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.models import routes
from zoo.models.common import open_links
from zoo.models.common.regression.roles import Role
from zoo.models.common.use import Use
from zoo.observations.data import was_cut
from zoo.observations.observations import Observations

_LIFETIMES = ("weibull", "lognormal", "loglogistic", "generalized_gamma")
_LINKS = ("power", "log_linear", "reciprocal")
_MOST_CHANGES = 3
# A change must gain this much log-likelihood; one whose nominal p is below this is not simulated.
_GAIN, _HOPELESS = 1.0, 1e-4
_MOST_SIMULATED = 4
# Use is far from a test at this share of its span; a link is plainly straight at this p-value.
_FAR, _STRAIGHT = 0.25, 0.3


@dataclass(frozen=True)
class Remedy:
    changes: Keywords
    """Keywords of `zoo.fit`, to lay over those that were given."""
    examination: Examination

    @property
    def size(self) -> int:
        return self.examination.fits.core.shape[1]

    @property
    def log_likelihood(self) -> float:
        return float(self.examination.fits.log_likelihood[0])


class Remedies:
    """For one examination. Each model is fitted once, whichever point asks for it."""

    def __init__(self, found: Examination, contradicted: Collection[str], purpose: Purpose) -> None:
        self.purpose = purpose
        self.start, self.contradicted = Remedy({}, found), list(contradicted)
        self._tried: dict[str, Remedy | None] = {}
        self._others: dict[bool, Keywords | None] = {}

    def another_model(self, only_if_apt: bool) -> Keywords | None:
        """Return the keywords of a model that stands alone, and that the data do not contradict."""
        if only_if_apt not in self._others:
            self._others[only_if_apt] = standalone.instead_of(self.start.examination, only_if_apt)
        return self._others[only_if_apt]

    def best(self, point: str) -> Remedy | None:
        reached = self.start
        if remedy := self._first_that_fits(self._freeing, point):
            return remedy
        if "link" in self.contradicted and self._for_a_new_mode:
            return self._for_a_new_mode
        for depth in range(_MOST_CHANGES):
            wrong = [
                p for p in reached.examination.testable if reached.examination.nominal(p) < 0.02
            ]
            further = self._further(
                reached, dict.fromkeys([*(self.contradicted if not depth else wrong), point])
            )
            if (
                not depth
                and point in ("path", "link", "common_shape")
                and (cut := self._without_harshest())
            ):
                further.append(cut)
            if remedy := self._first_that_fits(further, point):
                return remedy
            if not (
                whole := [remedy for remedy in further if "without_stress" not in remedy.changes]
            ):
                return None
            reached = max(whole, key=lambda remedy: remedy.log_likelihood - remedy.size)
        return None

    @cached_property
    def _freeing(self) -> list[Remedy]:
        """Those that only lift an assumption of a contradicted point. They come first."""
        ways = self.start.examination.testable
        steps = (way.changes for point in self.contradicted for way in ways[point] if way.frees)
        return self._better(self.start, steps)

    def lifted_by(self, remedy: Remedy) -> tuple[Assumption, ...]:
        """The assumptions that it frees, if it does no more than that."""
        every = (way for ways in self.start.examination.testable.values() for way in ways)
        return next((way.frees for way in every if way.frees and way.changes == remedy.changes), ())

    @cached_property
    def _for_a_new_mode(self) -> Remedy | None:
        """If just the harshest level departs, by failing early, and use lies far from the test.

        Another link might then fit too. But that level alone would have chosen it, and no test
        can check it on the way to use, so the link that was given is the sounder. No point is
        contradicted without that level, so this is the remedy for them all.
        """
        found = self.start.examination
        clock, use = found.model.clock, Use.of(found.model)
        levels = [way for way in found.testable["link"] if way.kind == "level"]
        if not levels or not clock.links:
            return None
        conditions = clock.conditions_at(found.data.on_test.time, found.fits.tests.exposure)
        tested = clock.links.covariate(conditions[:, : len(use.stresses)])
        far = (np.maximum(tested.min(0), -tested.max(0)) > _FAR * np.ptp(tested, axis=0)).any()
        worst = levels[int(found.fits.surprise(levels).argmin())]
        early = found.fits.of(worst).values.effect[..., -1].mean() > 0
        if not (far and early and (cut := self._without_harshest())):
            return None
        rest = cut.examination
        fits = rest.nominal("link") > _STRAIGHT and not any(
            x.contradicted for x in rest.findings().values()
        )
        return cut if fits else None

    def _first_that_fits(self, remedies: list[Remedy], point: str) -> Remedy | None:
        """Among those of one size, one that leaves the other points in peace comes first."""
        simulated = 0
        for size in dict.fromkeys(map(_rank, remedies)):
            alike = [
                r
                for r in remedies
                if _rank(r) == size and not r.examination.nominal(point) < _HOPELESS
            ]
            alike.sort(
                key=lambda r: sum(
                    r.examination.nominal(p) < r.examination.limit for p in r.examination.testable
                )
            )
            for remedy in alike:
                if (
                    remedy.examination.nominal(point) < remedy.examination.limit
                    and simulated >= _MOST_SIMULATED
                ):
                    continue
                simulated += 1
                if not remedy.examination.findings([point])[point].contradicted:
                    return remedy
        return None

    def _further(self, reached: Remedy, points: Collection[str]) -> list[Remedy]:
        steps = (step for point in points for step in _steps(reached.examination, point))
        return self._better(reached, steps)

    def _better(self, reached: Remedy, steps: Iterable[Keywords]) -> list[Remedy]:
        """Those one step on that fit better and are sound, the smallest first."""
        tried = [self._try(reached.changes | step, self.start.examination.data) for step in steps]
        better = {
            id(r): r for r in tried if r and r.log_likelihood > reached.log_likelihood + _GAIN
        }
        return sorted(better.values(), key=lambda remedy: (remedy.size, -remedy.log_likelihood))

    def _try(self, changes: Keywords, data: Observations) -> Remedy | None:
        found, key = self.start.examination, repr(sorted(changes.items()))
        if key not in self._tried:
            self._tried[key] = None
            model = routes.variant(found.stated, data, routes.of_model(changes))
            if model and soundness.is_simple(model, found.stated):
                other = type(found)(model, data, found.seed, found.progressbar)
                if soundness.is_sound(other, found, self.purpose):
                    self._tried[key] = Remedy(changes, other)
        return self._tried[key]

    def _without_harshest(self) -> Remedy | None:
        """Leaving out a level is sound only at the far end from use, where a new mode sets in."""
        found = self.start.examination
        clock, data = found.model.clock, found.data
        if not clock.links or clock.pieces or was_cut(data):
            return None
        conditions = clock.conditions_at(data.on_test.time, found.fits.tests.exposure)
        conditions[:, len(clock.links) :] = clock.use[len(clock.links) :]
        harshest = clock.links.as_given(clock.harshest(found.values, conditions))
        if isinstance(harshest, dict) and len(harshest) == 1:
            (harshest,) = harshest.values()
        try:
            return self._try({"without_stress": harshest}, data.without_stress(harshest))
        except DataError:
            return None


def _rank(remedy: Remedy) -> float:
    return np.inf if "without_stress" in remedy.changes else remedy.size


def _steps(found: Examination, point: str) -> Iterator[Keywords]:
    """Single changes that bear on a point. A term for one level would say nothing of use."""
    every = found.testable.get(point, [])
    yield from (way.changes for way in every if way.frees)
    if not (ways := [way for way in every if not way.frees]) and (point == "pooling" or every):
        return
    if point == "pooling":
        worst = ways[int(found.fits.surprise(ways).argmin())]
        proper = (
            form
            for form in found.departures.forms(worst.about)
            if routes.variant(found.stated, found.data, form)
        )
        yield from islice(proper, 1)
    elif point == "common_shape":
        yield from (changes for changes, _ in found.departures.shape_terms())
    elif point == "link":
        yield from _other_links(found)
        yield from (way.changes for way in ways if way.kind in ("curve", "interaction"))
    elif point == "path":
        yield from (way.changes for way in ways if way.changes)
    else:
        freed = next((way.changes for way in ways if way.kind == "lifetime"), {})
        yield from (freed | {"lifetime": name} for name in _LIFETIMES)
        yield from (way.changes for way in ways if way.kind != "lifetime" and way.changes)


def _other_links(found: Examination) -> Iterator[Keywords]:
    model, formula = found.stated, found.model.clock.formula
    if model.clock.links is None:
        return
    for (stress, own), link in zip(formula.links.items(), model.clock.links.each, strict=False):
        # Arrhenius's law has a basis in physics, which a better fit alone does not outweigh.
        for name in () if link.unit or model.known_of(Role.SLOPE) else _LINKS:
            if name != own:
                yield open_links.relinked(model, {stress: name})
