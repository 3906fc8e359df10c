"""How much longer a test's survivors must run, with no failure, to show a requirement."""

from dataclasses import dataclass, replace

import numpy as np

from zoo.analysis.answers import predict, search
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.analysis.checks import check as checking
from zoo.engine import tasks
from zoo.errors import DataError, ImproperPosteriorError
from zoo.observations import plan as plans
from zoo.observations.censoring import TypeI
from zoo.observations.data import LifeData

MOST_LENGTHS = 10
"""No more than so many times the test's own length is looked at."""


@dataclass(frozen=True)
class MoreTime:
    survivors: int
    time: float | None = None
    """None if no further time would do."""
    chance: float | None = None
    """That none of them fails in that time, where there is a posterior to say."""


def _running(data: LifeData) -> np.ndarray:
    return ~data.failed & ~predict.withdrawn(data)


def extended(fitted: Fitted, further: float) -> LifeData:
    """The data, had the survivors that are still on test run on with no failure."""
    data, plan = fitted.data.on_test, fitted.data.on_test.plan
    time, after = data.time + further * _running(data), data.after
    if fitted.needs_no_lifetime:
        # A summary never said when its failures came, and more time does not tell.
        after = np.where(fitted.counts.summarised()[0], data.entry, after)
    end = plans.last_time(plan)
    ending = None if end is None else TypeI(end + further)
    return data.replace(time=time, after=after, plan=replace(plan, censoring=ending))


def find(fitted: Fitted, question: Question, seed: int, progressbar: tasks.Watcher) -> MoreTime:
    """Each trial signs just as `zoo.fit` would on the longer test."""
    data, model, running = fitted.data.on_test, fitted.model, _running(fitted.data.on_test)
    if not (survivors := int(data.count[running].sum())):
        return MoreTime(0)
    length = float((data.time - data.entry).max())
    times = search.with_digits(length / 1000, MOST_LENGTHS * length, 3).tolist()

    def longer(index: int) -> Fitted:
        return Fitted.without_chains(model, extended(fitted, times[index]), fitted.method_to_repeat)

    leading = list(question.leading(model).values())
    try:
        index = search.first_that_holds(
            len(times),
            lambda index: search.rough_margin(longer(index), question, leading),
            lambda index: search.signed_margin(longer(index), question, seed),
            looks=7,
            title="Finding how much longer to test",
            progressbar=progressbar,
        )
    except (DataError, ImproperPosteriorError):
        # Such as a test that would outrun its profiles, or lose its maximum.
        return MoreTime(survivors)
    if index is None:
        return MoreTime(survivors)
    if (
        question.check
        and not fitted.needs_no_lifetime
        and checking.contradicts(longer(index).problem, seed, progressbar)
    ):
        return MoreTime(survivors)
    chance = predict.none_fail(fitted, running, times[index]) if fitted.is_posterior else None
    return MoreTime(survivors, times[index], chance)
