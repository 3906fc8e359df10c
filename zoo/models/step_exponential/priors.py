"""The priors of the exponential step-stress models, as the sampler reads them.

In the logs of the step rates w, each is the product over steps of

    w ** power * (1 - exp(-w * length)) ** reach * exp(-w * decay).
"""

from dataclasses import astuple, dataclass, fields
from typing import Any

import numpy as np

from zoo import arguments
from zoo.errors import DataError
from zoo.lifedata.plan import Plan
from zoo.models.backend import Array, Backend, Table


@dataclass(frozen=True)
class ExponentPrior:
    """The four-exponent family of Kim, Lee and Kang (2006), for a test with one change.

    With q = 1 - exp(-rate * change_time), its density in (rate, tampering) is::

        rate**-i * tampering**-j * q**(k / 2) * exp(-rate * change_time * l / 2)

    Without censoring, (1, 1, 1, 0) is the reference prior, (1, 1, 1, 1) Jeffreys' and
    (0, 2, 1, 0) the matching prior.

    Parameters
    ----------
    i, j, k, l : float
        The paper's exponents; ``k`` and ``l`` are not negative.

    Examples
    --------
    >>> import zoo
    >>> prior = zoo.ExponentPrior(1, 1, 1, 0)
    >>> model = zoo.simple_step_exponential(zoo.load("artificial"), prior=prior)
    """

    i: float
    j: float
    k: float
    l: float  # noqa: E741 - the paper's name

    def __post_init__(self) -> None:
        for field in fields(self):
            value = arguments.number(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, value)
        if min(self.k, self.l) < 0:
            raise DataError(f"The last two exponents must not be negative: {self}.")

    def __str__(self) -> str:
        return f"exponents({','.join(repr(x).removesuffix('.0') for x in astuple(self))})"


def parse(prior: Any) -> ExponentPrior | None:
    """The prior, if it is a member of the family or the name of one."""
    if isinstance(prior, str) and prior.startswith("exponents"):
        try:
            i, j, k, last = map(float, prior.removeprefix("exponents").strip("()").split(","))
        except ValueError:
            raise DataError("`prior` needs four exponents, as in exponents(1,1,1,0).") from None
        return ExponentPrior(i, j, k, last)
    return prior if isinstance(prior, ExponentPrior) else None


def table(name: str, plan: Plan) -> Table:
    changes = len(plan.change_times)
    # An endless last step has no factor of its own, so its length is only a placeholder.
    length = np.diff([0, *plan.change_times, plan.end_time or 2 * plan.change_times[-1]])
    power, reach, decay = np.zeros((3, changes + 1))
    if family := parse(name):
        power[:] = 2 - family.i - family.j, family.j - 1
        reach[0], decay[0] = family.k / 2, family.l * length[0] / 2
    elif name == "matching":
        power[1:], reach[0] = 1, 0.5
    else:
        reach[: changes + bool(plan.end_time)] = 0.5
    if name == "jeffreys":
        decay = np.arange(changes, -1, -1) * length / 2
    return {"power": power, "reach": reach, "decay": decay, "log_length": np.log(length)}


def log_density(xp: Backend, log_rates: Array, prior: Table) -> Array:
    reached = xp.log_cdf(log_rates + prior["log_length"])
    terms = prior["power"] * log_rates + prior["reach"] * reached
    return (terms - prior["decay"] * xp.exp(log_rates)).sum(-1)
