"""The verbs `demonstration` and `chance_of_passing`: tests that show a reliability."""

import numpy as np
from scipy import special

from zoo import arguments
from zoo.errors import DataError
from zoo.observations.censoring import TypeI
from zoo.observations.plan import Plan

_MOST_UNITS = 10**9


def _passing(
    units: int, end_time: float, reliability: float, time: float, shape: float, failures: int
) -> float:
    with np.errstate(over="ignore"):
        failing = -np.expm1(np.log(reliability) * np.power(end_time / time, shape))
    return (
        1.0
        if units <= failures
        else float(special.betaincc(failures + 1, units - failures, failing))
    )


def demonstration(
    reliability: float,
    time: float,
    *,
    shape: float,
    level: float = 0.95,
    failures: int = 0,
    units: int | None = None,
    end_time: float | None = None,
) -> Plan:
    """The least units, or time, for a test that shows a reliability if it is passed.

    Parameters
    ----------
    reliability, time : float
        What is to be shown: this share survives to this time.
    shape : float
        The Weibull shape, taken as known; 1 for an exponential life.
    level : float
    failures : int
        The most with which the test is passed.
    units : int, optional
    end_time : float, optional
        Give one of these two, and the plan has the other.

    Examples
    --------
    >>> import zoo
    >>> zoo.demonstration(0.9, 100, shape=2, level=0.9, end_time=150).units
    10
    """
    claim = (
        arguments.probability("reliability", reliability),
        arguments.positive("time", time),
        arguments.positive("shape", shape),
    )
    level, failures = arguments.probability("level", level), arguments.whole("failures", failures)
    if (units is None) == (end_time is None):
        raise DataError("Give `units` or `end_time`, and the other is worked out.")
    if end_time is None:
        if (units := arguments.whole("units", units, 1, _MOST_UNITS)) <= failures:
            raise DataError(
                f"A test of {units} `units` cannot fail if {failures} `failures` are allowed. It "
                "needs more units."
            )
        surviving = special.betaincinv(units - failures, failures + 1, 1 - level)
        with np.errstate(over="ignore"):
            return Plan(
                units=units,
                censoring=TypeI(
                    time * np.power(np.log(surviving) / np.log(reliability), 1 / shape)
                ),
            )
    ending, few, enough = TypeI(end_time), failures, _MOST_UNITS
    if _passing(enough, end_time, *claim, failures) > 1 - level:
        raise DataError(f"That would take over {_MOST_UNITS:,} units. Give a later `end_time`.")
    while enough - few > 1:
        middle = (few + enough) // 2
        shown = _passing(middle, end_time, *claim, failures) <= (1 - level) * (1 + 1e-12)
        few, enough = (few, middle) if shown else (middle, enough)
    return Plan(units=enough, censoring=ending)


def chance_of_passing(
    plan: Plan, reliability: float, time: float, *, shape: float, failures: int = 0
) -> float:
    """The chance that a product of some true reliability passes a demonstration.

    Parameters
    ----------
    plan : Plan
        From `zoo.demonstration`.
    reliability, time : float
        The truth.
    shape, failures
        As in `zoo.demonstration`.

    Examples
    --------
    >>> import zoo
    >>> plan = zoo.demonstration(0.9, 100, shape=2, level=0.9, units=10)
    >>> round(zoo.chance_of_passing(plan, 0.9, 300, shape=2), 3)  # thrice the life that is claimed
    0.774
    """
    if not isinstance(plan, Plan) or not plan.total_units or not plan.end_time:
        raise DataError("`plan` must be a zoo.Plan with `units` and an `end_time`.")
    truth = (
        arguments.probability("reliability", reliability),
        arguments.positive("time", time),
        arguments.positive("shape", shape),
    )
    return _passing(plan.total_units, plan.end_time, *truth, arguments.whole("failures", failures))
