"""Generalized exponential lives with an unknown acceleration factor (the 2022 paper)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from zoo.engine.backend import Array, Backend, Tables
from zoo.engine.model import Rule
from zoo.engine.parameters import Axis, Parameter, ParameterSet, Values
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.ageing import Prior
from zoo.models.common.lifetimes import FAMILIES
from zoo.models.common.regression.clock import Clock
from zoo.models.common.regression.roles import Role
from zoo.models.common.regression.setting import Setting
from zoo.models.factory import factory, make
from zoo.models.papers.paper import PaperModel
from zoo.observations.batch import Batch
from zoo.observations.data import LifeData

if TYPE_CHECKING:
    import pymc as pm


class StepGeneralizedExponential(PaperModel):
    name = "step_generalized_exponential"
    title = "Generalized exponential life, stress raised once (2022)"
    priors = ("scale_invariant",)
    lifetime = FAMILIES["generalized_exponential"]

    def __init__(self, setting: Setting, *, prior: Prior | None = None) -> None:
        super().__init__(setting, prior)
        plan = self.plan
        if plan.steps != 2:
            raise DataError(
                Message(
                    f"{self.name} needs one time in `change_times`, not {plan.steps - 1}. For any "
                    "number use ",
                    Option("model", "accelerated_life"),
                    " with ",
                    Option("lifetime", "generalized_exponential"),
                    ".",
                )
            )
        acceleration = Parameter(
            "acceleration",
            "Acceleration at the change",
            axes=(Axis(), Axis()),
            ordered=(True,),
            role=Role.ACCELERATION,
        )
        self.clock = Clock.of_steps(plan, acceleration)
        self.parameters = ParameterSet((*self.lifetime.parameters, acceleration))

    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """1 / (shape * rate * acceleration)."""
        return -self.parameters.log_slope(xp, values)

    def rules(self, tests: Batch) -> Iterator[Rule]:
        failures = tests.step_failures()
        yield (
            (failures == 0).any(1) | (failures.sum(1) < 3),
            "The acceleration needs a failure on each side of the change, and three in all.",
        )


@factory(StepGeneralizedExponential)
def step_generalized_exponential(data: LifeData, *, prior: Prior = "scale_invariant") -> "pm.Model":
    """Generalized exponential life with one rise in stress (the 2022 paper).

    ::

        (shape, rate, acceleration) ~ 1 / (shape * rate * acceleration),  acceleration > 1
        life ~ GeneralizedExponential(shape, rate):  F = (1 - exp(-rate * life)) ** shape
        time = life                                                if life <= change_time
             = change_time + (life - change_time) / acceleration   otherwise

    Parameters
    ----------
    data : LifeData
        Its plan has one change time.
    prior : "scale_invariant" or callable
        A callable takes a dict of the three parameters and returns their log density.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.step_generalized_exponential(zoo.load("simulated_generalized_exponential"))
    >>> list(zoo.mle(model).table.index[:3])
    ['shape', 'rate', 'acceleration']
    """
    return make(StepGeneralizedExponential, data, prior=prior)
