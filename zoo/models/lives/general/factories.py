"""The factories of the two general models."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from zoo.models.common.ageing import Prior
from zoo.models.factory import factory, make
from zoo.models.lives.general.model import AcceleratedLife, SeriesSystem
from zoo.observations.data import LifeData

if TYPE_CHECKING:
    import pymc as pm


@factory(AcceleratedLife)
def accelerated_life(
    data: LifeData,
    *,
    prior: Prior = "calibrated",
    lifetime: str = "weibull",
    link: str | Mapping[str, str] | None = None,
    use_stress: float | Mapping[str, float | str] | None = None,
    ordered: bool = True,
    shape: float | None = None,
    limited: bool = False,
    threshold: bool = False,
    mixture: int | None = None,
    formula: str | None = None,
    shape_formula: str | None = None,
    known: Mapping[str, float | Sequence[float]] | None = None,
    unordered: Sequence[str] | None = None,
) -> "pm.Model":
    """Any lifetime, under stresses that are constant, stepped, ramped or absent.

    This goes beyond the papers; the clock is Nelson's (1980) cumulative exposure::

        parameters ~ prior
        life       ~ lifetime(shape, scale or rate)           at use conditions
        speed      = exp(sum of slope * (x(stress) - x(use_stress)))  with links x
                   = the product of the accelerations so far          without
        time       : the integral of speed from 0 to time equals life

    Parameters
    ----------
    data : LifeData
        Rows may be exact, or right-, left- or interval-censored, and may enter late.
    prior : {"calibrated", "scale_invariant", "jeffreys"} or callable
        The default is also named "design_adjusted", which is how output shows it.
        A callable takes a dict of the free parameters and returns their log density.
    lifetime : str
        "weibull", "lognormal", "loglogistic", "exponential", "gamma", "generalized_gamma",
        "generalized_exponential" or "normal".
    link : str or mapping of str, optional
        "power", "log_linear", "reciprocal", "arrhenius" (in the data's unit), "arrhenius_celsius"
        or "arrhenius_kelvin", or the same three with "eyring"; for several stresses, one for each
        by name. With a ``use_stress`` and no link, a temperature takes Arrhenius's law, and any
        other stress the likelier of "power" and "log_linear"; `zoo.fit` takes the other as a
        rival. With neither, life is at the first step's stress.
    use_stress : float or mapping of float, optional
        With a link, the stress at which life is wanted. It need not have been tested. A mapping
        may also give a factor's level, or a lot.
    ordered : bool
        False lets an effect have either sign, for a stress that harms as it falls.
    shape : float, optional
        The shape, if it is known. Weibull data with no failure then give lower bounds on life,
        through `zoo.exact`.
    limited : bool
        Whether only a share of the units, ``susceptible``, can ever fail.
    threshold : bool
        Whether no unit fails before the age ``threshold``.
    mixture : int, optional
        2 for weak and strong units, each with the lifetime; the share ``weak`` are weak.
    formula : str, optional
        What the speed of ageing depends on, as in ``"power(volts) + design + (1 | lot)"``.
        ``link`` is its short form.
    shape_formula : str, optional
        What the log of the shape depends on.
    known : mapping, optional
        By label: a number fixes a parameter, and a pair is the range that holds it with 95%
        belief.
    unordered : sequence of str, optional
        The stresses that may act either way, while the others stay ``ordered``.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.accelerated_life(
    ...     zoo.load("light_bulbs"), lifetime="exponential", link="log_linear", use_stress=2
    ... )
    >>> round(zoo.mle(model).table.loc["slope", "estimate"].item(), 3)
    5.474
    """
    return make(
        AcceleratedLife,
        data,
        prior=prior,
        lifetime=lifetime,
        link=link,
        use_stress=use_stress,
        ordered=ordered,
        unordered=unordered,
        shape=shape,
        limited=limited,
        threshold=threshold,
        mixture=mixture,
        formula=formula,
        shape_formula=shape_formula,
        known=known,
    )


@factory(SeriesSystem)
def series_system(
    data: LifeData,
    *,
    prior: Prior = "calibrated",
    lifetime: str = "weibull",
    link: str | Mapping[str, str] | None = None,
    use_stress: float | Mapping[str, float | str] | None = None,
    ordered: bool = True,
    shape: float | Sequence[float] | Mapping[str, float] | None = None,
    components: Sequence[str] | None = None,
    formula: str | None = None,
    shape_formula: str | None = None,
    known: Mapping[str, float | Sequence[float]] | None = None,
    unordered: Sequence[str] | None = None,
) -> "pm.Model":
    """Independent components in series, with any pattern of masked causes.

    This goes beyond the paper of Xu, Tang and Sun, and keeps its symmetric masking::

        parameters[c] ~ prior                          for each component c
        time[c]       ~ as in accelerated_life, with parameters[c]
        time, cause   = min(time), argmin(time)
        candidates    : hold the cause, and are as likely whichever of them it is

    Parameters
    ----------
    data : LifeData
        With ``causes``.
    prior, lifetime, link, use_stress, ordered, unordered, formula, shape_formula, known
        As in `accelerated_life`, without Jeffreys' prior or lots. Each component has its own
        parameters.
    shape : float, sequence or mapping of float, optional
        The known shape: one for all components, or one for each.
    components : sequence of str, optional
        The causes, in the order wanted. By default those in the data, sorted.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.series_system(zoo.load("mice_nrvd"))
    >>> list(zoo.mle(model).table.index[:2])
    ['shape[fatal]', 'shape[incidental]']
    """
    return make(
        SeriesSystem,
        data,
        prior=prior,
        lifetime=lifetime,
        link=link,
        use_stress=use_stress,
        ordered=ordered,
        unordered=unordered,
        shape=shape,
        components=components,
        formula=formula,
        shape_formula=shape_formula,
        known=known,
    )
