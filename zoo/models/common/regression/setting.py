"""What a model is made for: a plan, and the stresses and factors of its units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from zoo.errors import DataError
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.data import LifeData
from zoo.observations.factors import Levels
from zoo.observations.plan import Plan

_HUMIDITY = re.compile(r"humid|(?<![a-z])rh(?![a-z])", re.IGNORECASE)
_FAR_BELOW = 10


@dataclass(frozen=True, eq=False)
class Setting:
    plan: Plan
    names: tuple[str, ...] = ()
    """Of the stresses; empty for one that has none."""
    tested: np.ndarray | None = None
    """Every condition that was met, perhaps many times over, by stresses."""
    factors: Levels = field(default_factory=dict)
    open_links: tuple[str, ...] = ()
    """The stresses whose link the data chose, so that the other links stay its rivals."""

    @classmethod
    def of_plan(cls, plan: Plan) -> "Setting":
        names, tested = plans.stress_names(plan), None
        if plan.profiles:
            points = [stresses.table(each.stresses, names) for each in plan.profiles.values()]
            tested = np.concatenate(points)
        elif plan.stresses is not None:
            tested = plans.levels(plan)
        return cls(plan, names, tested, plans.factor_levels(plan))

    @classmethod
    def of_data(cls, data: LifeData) -> "Setting":
        factors = {name: tuple(dict.fromkeys(labels)) for name, labels in data.factors.items()}
        plan = data.plan
        if data.stress is None:
            return replace(cls.of_plan(plan), factors=factors)
        names, tested = stresses.names(data.stress), stresses.table(data.stress)
        if plan.stresses is None and not stress_differs(data):
            plan = replace(plan, stresses=stresses.from_table(tested[:1], names))
        return cls(plan, names, tested, factors)

    @property
    def stress_names(self) -> tuple[str, ...]:
        """What a formula calls the stresses."""
        if self.tested is None:
            return ()
        return self.names or (self.plan.stress_name or "stress",)

    @property
    def varied(self) -> tuple[str, ...]:
        """The stresses that took more than one value."""
        if self.tested is None:
            return ()
        spans = zip(self.stress_names, np.ptp(self.tested, axis=0), strict=True)
        return tuple(name for name, span in spans if span)

    def least_meant(self, name: str) -> float:
        """For a stress in percent, the value below which a fraction was surely meant; else 0."""
        if self.tested is None:
            return 0.0
        tested = self.tested[:, self.names.index(name) if name in self.names else 0]
        least = float(tested[tested > 0].min(initial=np.inf))
        is_humidity = _HUMIDITY.search(f"{name} {self.unit(name)}") and tested.max() <= 100
        if not ("%" in self.unit(name) or is_humidity) or not 1 < least < np.inf:
            return 0.0
        return min(least / _FAR_BELOW, np.nextafter(1.0, 2.0))

    def refuse_fractions(self, argument: str, names: Sequence[str], table: np.ndarray) -> None:
        """Refuse 0.6 beside percentages. The table has a column for each of the ``names``."""
        for name, values in zip(names, table.T, strict=True):
            for value in values[(values > 0) & (values < self.least_meant(name))]:
                raise DataError(
                    f"`{argument}` gives {name} as {value:g}. Beside the test's percentages that "
                    f"is {value:g}%, far below all that was tested. For {100 * value:.12g}%, "
                    f"write {100 * value:.12g}."
                )

    def unit(self, name: str) -> str:
        """A stress's unit, which a name such as "kelvin" gives too; empty if it is not known."""
        names = self.names if len(self.names) > 1 else ()
        if names:
            given = plans.units_of(self.plan, names)[names.index(name)]
        else:
            given = plans.units_of(self.plan, (name,))[0] or plans.units_of(self.plan, ())[0]
        own = name if names else next(iter(self.stress_names), "")
        return given or (len(own) > 1 and stresses.temperature(own)) or ""


def stress_differs(data: LifeData) -> bool:
    return data.stress is not None and bool(np.ptp(stresses.table(data.stress), axis=0).any())
