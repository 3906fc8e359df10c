"""One job of a model: saying what its data must be like."""

from collections.abc import Iterator

import numpy as np

from zoo.errors import DataError
from zoo.lifedata import plan as plans
from zoo.lifedata.batch import Batch
from zoo.lifedata.data import LifeData
from zoo.lives.lifetimes import Lifetime
from zoo.regression.clock import Clock

type Rule = tuple[np.ndarray, str]
"""Which tests of a batch break a rule, and the reason to give."""


class Flaw(str):
    """A reason that lies in the plan or the model, and that more failures would not mend."""


def mostly_survived(tests: Batch) -> np.ndarray:
    """Which tests are like a qualification, and so get a bound whatever their flaws."""
    return 2 * tests.failures() < tests.count.sum(1)


class Requirements:
    lifetime: Lifetime
    clock: Clock
    components: tuple[str, ...]

    def check_rows(self, data: LifeData) -> None:
        """Refuse kinds of rows that the model cannot read."""
        if self.components and (unknown := set(data.components) - set(self.components)):
            raise DataError(
                f"The data name the cause {min(unknown)!r}, which is not among `components` "
                f"({', '.join(self.components)})."
            )

    def rules(self, tests: Batch) -> Iterator[Rule]:
        """The conditions under which the posterior is improper."""
        return iter(())

    def fittable(self, tests: Batch) -> np.ndarray:
        """Which tests break none of the rules."""
        return ~np.any([np.zeros(len(tests), bool), *(bad for bad, _ in self.rules(tests))], axis=0)

    def short_of_failures(self, tests: Batch) -> np.ndarray:
        """Which tests have no posterior, yet get a bound from `zoo.fit`. The first rule broken
        decides, as it does in `improper`.
        """
        short, broken = np.zeros((2, len(tests)), bool)
        for bad, reason in self.rules(tests):
            short |= bad & ~broken & (mostly_survived(tests) | (not isinstance(reason, Flaw)))
            broken |= bad
        return short

    def improper(self, data: LifeData) -> str | None:
        broken = (why for bad, why in self.rules(Batch.of(data, self.components)) if bad[0])
        return next(broken, None)

    def cautions(self, data: LifeData) -> Iterator[str]:
        plan = self.clock.plan
        if plan.end_time and plan.units is None and data.failed.all():
            yield (
                f"No unit is listed as still running at `end_time`, {plan.end_time:g}, so all are "
                "taken to have failed. If some survived, give `units`."
            )
        rising = (self.clock.speed.ordered & self.clock.speed.free).any() and not self.clock.links
        if rising and (np.diff(plans.levels(plan), axis=0) <= 0).all(1).any():
            yield "The model takes each change to speed up ageing, but `stresses` do not all rise."

    def no_maximum(self, data: LifeData) -> str | None:
        """Why the likelihood has no maximum, where counting failures can tell."""
        if data.failures:
            return None
        scale = self.lifetime.family.scale.name
        return f"no unit failed, so the likelihood favours endless life and {scale} runs off"
