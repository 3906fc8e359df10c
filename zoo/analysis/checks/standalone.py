"""The checks of a model that brings its own departures."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from zoo.analysis.checks.result import Check
from zoo.analysis.checks.testing import FALSE_ALARMS, MANY_FAILURES, Examination
from zoo.engine import tasks
from zoo.engine.checking import Departure, Fits, as_surprising
from zoo.engine.maximum import peak_of
from zoo.engine.model import Keywords
from zoo.engine.problem import Problem
from zoo.errors import DataError
from zoo.messages import Message, options
from zoo.models import catalogue
from zoo.models.common.standalone import Standalone

_LIMIT = FALSE_ALARMS / 3


def _p_values(
    model: Standalone, data: Any, seed: int, progressbar: tasks.Watcher = False
) -> Iterator[tuple[str, float, Departure]]:
    """Yield each assumption with its p-value, and the departure that the data favour most."""
    if not (points := {k: ways for k, ways in model.departures(data).items() if ways}):
        return
    surface, peak = peak_of(model, test := model.batch(data), posterior=False)
    fits = Fits(test, surface, peak.x[None])
    seen = {point: fits.surprise(ways)[:, 0] for point, ways in points.items()}
    least, counts = {point: surprise.min() for point, surprise in seen.items()}, {}
    if test.events()[0] < MANY_FAILURES:
        with tasks.progress("Checking the model", 1, progressbar) as advance:
            design, truth = model.design(data), fits.values[0]
            counts = as_surprising(design, truth, points, least, _LIMIT, seed, advance)
    for point, ways in points.items():
        beyond, done = counts.get(point, (0, 0))
        p_value = (beyond + 1) / (done + 1) if done else min(1.0, len(ways) * least[point])
        yield point, float(p_value), ways[int(seen[point].argmin())]


def fits(model: Standalone, data: Any, seed: int) -> bool:
    """Whether the data give it a posterior, and do not contradict it."""
    return not model.improper(data) and all(p > _LIMIT for _, p, _ in _p_values(model, data, seed))


def _remedy(model: Standalone, data: Any, seed: int, whole: bool = False) -> Keywords | None:
    """With ``whole``, it leaves out no units."""
    for changes in (x for x in model.remedies(data) if not (whole and "without_stress" in x)):
        own = {name: x for name, x in changes.items() if name != "without_stress"}
        try:
            kept = data if own == changes else data.without_stress(changes["without_stress"])
            if fits(model.changed(kept, own), kept, seed):
                return changes
        except DataError:
            continue
    return None


def instead_of(found: Examination, only_if_apt: bool) -> Keywords | None:
    """Return the keywords of a model to take the place of one whose link is contradicted."""
    for name in filter(catalogue.stands_alone, catalogue.FACTORY_MODULES):
        kind: Any = catalogue.kind(name)
        if (keywords := kind.instead_of(found.stated, found.data, only_if_apt=only_if_apt)) is None:
            continue
        with suppress(DataError):
            model = kind.for_data(found.data, **keywords)
            if fits(model, found.data, found.seed):
                return {"model": name} | keywords
            if changes := _remedy(model, found.data, found.seed, whole=True):
                return {"model": name} | keywords | changes
    return None


def run(problem: Problem, seed: int, progressbar: tasks.Watcher = False) -> dict[str, Check]:
    model, data = problem.model, problem.data
    found = list(_p_values(model, data, seed, progressbar))
    remedy = _remedy(model, data, seed) if any(p <= _LIMIT for _, p, _ in found) else None
    step = Message("The data do not contradict it with ", options(remedy), ".") if remedy else ""
    checks = {}
    for point, p_value, worst in found:
        if p_value > _LIMIT:
            text = f"The data do not contradict {point} (p = {p_value:.2g})."
            checks[worst.kind] = Check(p_value, False, text, None, point)
        else:
            text = f"The data contradict {point} (p = {p_value:.2g}): {worst.about}. "
            message = Message(text, step or model.last_resort(data))
            checks[worst.kind] = Check(p_value, True, message, remedy, point)
    return checks
