"""The factory of the model of readings."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from zoo.models.common.ageing import Prior
from zoo.models.factory import factory, make
from zoo.models.wear.degradation import Degradation
from zoo.observations.readings import Readings

if TYPE_CHECKING:
    import pymc as pm


@factory(Degradation)
def degradation(
    data: Readings,
    *,
    prior: Prior = "objective",
    limit: float | None = None,
    change: float | str | None = None,
    start: float | None = None,
    path: str | None = None,
    lifetime: str = "lognormal",
    link: str | Mapping[str, str] | None = None,
    use_stress: float | Mapping[str, float | str] | None = None,
    ordered: bool = True,
    formula: str | None = None,
    shape_formula: str | None = None,
    known: Mapping[str, float | Sequence[float]] | None = None,
    unordered: Sequence[str] | None = None,
) -> "pm.Model":
    """Readings that wear toward a limit, on the same clock as a life.

    This goes beyond the papers. With g the path, and e and s standard normal::

        share = (g(reading) - g(start)) / (g(limit) - g(start))
              = (age / life) ** power + offset + noise * e + shift * s
        life  ~ lifetime(shape, scale)      for a unit that is read again and again
              = scale, with no offset       for one that is destroyed to be measured

    Readings taken at one time and one stress share their s. A unit's readings after its first
    beyond the limit are not used.

    Parameters
    ----------
    data : Readings
    prior : "objective" or callable
        A callable takes a dict of the free parameters and returns their log density.
    limit : float, optional
        The reading at which a unit has failed.
    change : float or str, optional
        Or else the change from its start: a signed amount, or a percentage such as ``"-30%"``.
    start : float, optional
        The reading at time 0 of each unit that has none. In a destructive test it fixes the
        parameter ``start``.
    path : {"plain", "log", "reciprocal"}, optional
        By default the likeliest that the readings allow; `zoo.fit` takes the others as rivals.
    lifetime : {"lognormal", "weibull", "loglogistic"}
        Of units that are read again and again.
    link, use_stress, ordered, unordered, formula, shape_formula, known
        As in `accelerated_life`, without lots. ``known={"shift": 0}`` leaves out the shifts.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.degradation(zoo.load("gaas_laser"), limit=10, known={"shift": 0})
    >>> round(zoo.mle(model).table.loc["b_life[0.1]", "estimate"].item())
    3797
    """
    keywords = {name: value for name, value in locals().items() if name != "data"}
    return make(Degradation, data, **keywords)
