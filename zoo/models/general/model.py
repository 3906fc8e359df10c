"""The factories of the two general models."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo import arguments
from zoo.errors import DataError
from zoo.lifedata.causes import membership
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan, group_stresses
from zoo.models import graph
from zoo.models.backend import Array, Backend, Table, Tables
from zoo.models.clock import Clock
from zoo.models.families import FAMILIES
from zoo.models.general import priors, propriety
from zoo.models.links import LINKS
from zoo.models.model import LifeModel, Prior, component_labels
from zoo.models.parameters import Lives, Parameter

if TYPE_CHECKING:
    import pymc as pm

_AS_A_WHOLE = '`model="accelerated_life"` fits the system as a whole.'
_NEEDS_LINK = f"Give a `link` ({', '.join(LINKS)}) and the `use_stress`."


class GeneralModel(LifeModel):
    priors = priors.NAMES
    general = True

    def __init__(
        self,
        plan: Plan,
        prior: Prior | None,
        lifetime: str,
        link: str | None,
        use_stress: float | None,
        **options: Any,
    ) -> None:
        if use_stress is not None:
            use_stress = arguments.number("use_stress", use_stress)
        super().__init__(
            plan, prior, lifetime=lifetime, link=link, use_stress=use_stress, **options
        )
        self.family = family = FAMILIES[arguments.choice("lifetime", lifetime, FAMILIES)]
        self.clock = _clock(plan, link, use_stress)
        dims = ("cause",) if self.components else ()
        parameters = [Parameter("shape", "log_shape", dims)] * family.has_shape
        name, sign = ("rate", -1) if family.by_rate else ("scale", 1)
        parameters.append(Parameter(name, "log_scale", dims, sign))
        if link:
            parameters.append(Parameter("slope", "effect", dims, coding="identity"))
        elif plan.change_times:
            parameters.append(Parameter("acceleration", "effect", (*dims, "change")))
        self.parameters = tuple(parameters)

    def prior_table(self, data: LifeData) -> Table:
        return priors.table(self, data)

    def log_prior(self, xp: Backend, lives: Lives, tables: Tables) -> Array:
        return priors.log_density(xp, self, lives, tables)

    def check_rows(self, data: LifeData) -> None:
        super().check_rows(data)
        if not self.clock.link:
            if data.stress is not None and np.ptp(data.stress) > 0:
                raise DataError(f"The rows ran at different stresses. {_NEEDS_LINK}")
        elif data.stress is not None:
            self.clock.covariate(data.stress)
        elif self.plan.stresses is None:
            raise DataError("A `link` needs the stress: a column in the data, or `stresses`.")

    def improper(self, data: LifeData) -> str | None:
        return next(propriety.reasons(self, data), None)

    def cautions(self, data: LifeData) -> Iterator[str]:
        yield from super().cautions(data)
        yield from propriety.cautions(self, data)


def _clock(plan: Plan, link: str | None, use_stress: float | None) -> Clock:
    if link is None:
        if group_stresses(plan):
            raise DataError(f"The groups ran at different stresses. {_NEEDS_LINK}")
        if use_stress is not None and use_stress not in (plan.stresses or ())[:1]:
            raise DataError(f"Without a `link`, life is at the first stress tested. {_NEEDS_LINK}")
        return Clock(plan)
    clock = Clock(plan, LINKS[arguments.choice("link", link, LINKS)], use_stress)
    if use_stress is None:
        raise DataError("A `link` needs `use_stress`: the stress at which you want to know life.")
    if plan.change_times and plan.stresses is None:
        raise DataError("A `link` needs `stresses`: one for each step.")
    clock.covariate(plan.stresses or ())
    return clock


class AcceleratedLife(GeneralModel):
    name = "accelerated_life"
    title = "Any lifetime, under steps, constant stresses or none"

    def __init__(
        self,
        plan: Plan,
        *,
        prior: Prior | None = None,
        lifetime: str = "weibull",
        link: str | None = None,
        use_stress: float | None = None,
    ) -> None:
        super().__init__(plan, prior, lifetime, link, use_stress)


class SeriesSystem(GeneralModel):
    name = "series_system"
    title = "Such lives in series, with any pattern of masked causes"

    def __init__(
        self,
        plan: Plan,
        *,
        prior: Prior | None = None,
        lifetime: str = "weibull",
        link: str | None = None,
        use_stress: float | None = None,
        components: Sequence[str] | int = (),
    ) -> None:
        self.components = component_labels(components)
        if len(self.components) < 2:
            raise DataError(
                f"{self.name} needs two or more `components`, and there are "
                f'{len(self.components)}. For one cause use `model="accelerated_life"`.'
            )
        super().__init__(plan, prior, lifetime, link, use_stress, components=list(self.components))

    def improper(self, data: LifeData) -> str | None:
        reason = super().improper(data)
        return reason and f"{reason} {_AS_A_WHOLE}"

    def check_rows(self, data: LifeData) -> None:
        super().check_rows(data)
        if data.causes is None:
            return
        narrowed = ~membership(data.causes, self.components).all(1) & ~np.isnan(data.after)
        if narrowed.any():
            raise DataError(
                f"Row {narrowed.argmax() + 1} is a failure found at an inspection, with a cause. "
                f"{self.name} needs the exact time of a failure whose cause is narrowed down. "
                f"{_AS_A_WHOLE}"
            )


@graph.factory(AcceleratedLife)
def accelerated_life(
    data: LifeData,
    *,
    prior: Prior = priors.NAMES[0],
    lifetime: str = "weibull",
    link: str | None = None,
    use_stress: float | None = None,
) -> "pm.Model":
    """Any lifetime, under stress in steps, constant for each row, or absent.

    This goes beyond the papers; the clock is Nelson's (1980) cumulative exposure::

        parameters ~ prior
        life       ~ lifetime(shape, scale or rate)           at use conditions
        speed      = exp(slope * (x(stress) - x(use_stress)))  with a link x
                   = the product of the accelerations so far   without one
        time       : the integral of speed from 0 to time equals life

    Parameters
    ----------
    data : LifeData
        Rows may be exact, or right-, left- or interval-censored.
    prior : {"calibrated", "scale_invariant"} or callable
        A callable takes a dict of the free parameters and returns their log density.
    lifetime : {"weibull", "lognormal", "exponential", "generalized_exponential"}
    link : {"power", "log_linear", "arrhenius_celsius", "arrhenius_kelvin"}, optional
        Without one, life is at the first step's stress.
    use_stress : float, optional
        With a link, the stress at which life is wanted. It need not have been tested.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.accelerated_life(
    ...     zoo.load("light_bulbs"), lifetime="exponential", link="log_linear", use_stress=2
    ... )
    >>> round(zoo.mle(model).table.loc["slope", "estimate"].item(), 3)
    5.474
    """
    return graph.make(
        AcceleratedLife, data, prior=prior, lifetime=lifetime, link=link, use_stress=use_stress
    )


@graph.factory(SeriesSystem)
def series_system(
    data: LifeData,
    *,
    prior: Prior = priors.NAMES[0],
    lifetime: str = "weibull",
    link: str | None = None,
    use_stress: float | None = None,
    components: Sequence[str] | None = None,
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
    prior, lifetime, link, use_stress
        As in `accelerated_life`. Each component has its own parameters.
    components : sequence of str, optional
        The causes, in the order wanted. By default those in the data, sorted.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.series_system(zoo.load("mice_nrvd"))
    >>> list(zoo.mle(model).table.index[:2])
    ['shape[fatal]', 'shape[incidental]']
    """
    return graph.make(
        SeriesSystem,
        data,
        prior=prior,
        lifetime=lifetime,
        link=link,
        use_stress=use_stress,
        components=components,
    )
