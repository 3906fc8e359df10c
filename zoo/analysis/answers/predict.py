"""The verb `predict`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import NO_FORECAST, Horizon, band, horizons
from zoo.engine.backend import NUMPY
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.life import Life
from zoo.models.common.use import Stress, Use
from zoo.models.lives import likelihood
from zoo.observations import plan as plans
from zoo.observations.batch import Exposure
from zoo.observations.data import LifeData

if TYPE_CHECKING:
    import pandas as pd

_REPEATS = 10
_BLOCK_ELEMENTS = 500_000


@dataclass(frozen=True)
class Prediction:
    rows: dict[str, list[float]]
    """From a label to its estimate and the ends of its interval."""
    assumed: str = ""
    """What the count of failures rests on."""
    by_horizon: dict[float, list[float]] = field(default_factory=dict)
    """The rows of failures again, by further time, from the shortest."""


def new_life(life: Life, levels: list[float]) -> np.ndarray:
    """Quantiles of the posterior mean of the life distribution."""
    from scipy.optimize import brentq

    def excess(log_time: float, level: float) -> float:
        return float(np.nanmean(-np.expm1(-life.cumulative_hazard(log_time)))) - level

    def log_quantile(level: float) -> float:
        if excess(-700, level) >= 0:
            return -700
        return brentq(excess, -700, 700, (level,), 1e-9) if excess(700, level) >= 0 else np.inf

    return np.exp(list(map(log_quantile, levels)))


def withdrawn(data: LifeData) -> np.ndarray:
    """The survivors that left before their test ended.

    In field data survivors differ in age and all run on, so it takes a sign of a common clock:
    a plan, or survivors that leave only as others fail.
    """
    plan, survived = data.plan, ~data.failed
    if plan.censoring or plan.inspections:
        return survived & (data.time < (plans.last_time(plan) or data.time.max()))
    group = Exposure.of(data).groups(len(data))
    last = np.zeros(group.max() + 1)
    np.maximum.at(last, group, data.time)
    failures = np.unique(data.time[data.failed & np.isnan(data.after)])
    at_failures = len(failures) == data.failures and np.isin(data.time[survived], failures).all()
    return (
        survived
        & (data.time < last[group])
        & bool(at_failures or plan.change_times or plan.profiles)
    )


def _chance_of_failing(
    model: AgeingModel,
    values: Values,
    time: np.ndarray,
    exposure: Exposure,
    horizon: float,
    future: Use | None,
) -> np.ndarray:
    """Draws by survivors. With no ``future``, each goes on as planned."""
    clock = model.clock
    now = clock.settle(values, clock.points(time, exposure))
    if future is None:
        then = clock.points(time + horizon, exposure)
    else:
        further, conditions = (
            np.full(len(time), horizon),
            clock.conditions_at(time, exposure).copy(),
        )
        conditions[:, : len(future.stresses)] = future.stresses
        if ahead := future.following:
            points = ahead.along(further, ahead.history(replace(exposure, profile=None)))
            gained = ahead.read(NUMPY, values, points)[0]
        elif future.mission:
            gained = np.log(further) + future.on_mission(values, conditions)
        else:
            gained = clock.read(NUMPY, values, clock.held(np.log(further), conditions))[0]
        then = now | {"log_age": np.logaddexp(now["log_age"], gained)}
    before, after = (likelihood.cumulative_hazard(NUMPY, model, values, at) for at in (now, then))
    return np.nan_to_num(-np.expm1(before - after), nan=1.0).clip(0, 1)


def _chances(
    fitted: Fitted, running: np.ndarray, horizon: float, future: Use | None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """By block of draws: the units in each set of like survivors, and their chance of failing."""
    model, data, draws = fitted.model, fitted.data.on_test, fitted.draws
    exposure = Exposure.of(data)[running]
    group = exposure.groups(int(running.sum()), list(exposure.levels))
    _, first, alike = np.unique(
        group + 1j * data.time[running], return_index=True, return_inverse=True
    )
    time, count = data.time[running][first], np.bincount(alike, data.count[running])
    size = max(1, _BLOCK_ELEMENTS // len(count))
    for at in range(0, len(draws), size):
        with np.errstate(all="ignore"):
            chance = _chance_of_failing(
                model, draws[at : at + size], time, exposure[first], horizon, future
            )
        yield count.astype(np.int64), chance


def none_fail(fitted: Fitted, running: np.ndarray, horizon: float) -> float:
    """The chance that these rows' units all run on for a further time."""
    blocks = _chances(fitted, running, horizon, None)
    return float(
        np.concatenate([((1 - chance) ** count).prod(1) for count, chance in blocks]).mean()
    )


def failures(
    fitted: Fitted, running: np.ndarray, horizon: float, future: Use | None, tails: list[float]
) -> list[float]:
    """The mean and two quantiles of the number of these rows' units that fail in a further time."""
    if not running.any():
        return [0.0, 0.0, 0.0]
    rng, means, totals = np.random.default_rng(0), [], []
    for count, chance in _chances(fitted, running, horizon, future):
        means.append(chance @ count)
        totals += [
            rng.binomial(count, chance).sum(1) for _ in range(_REPEATS if len(count) < 1000 else 1)
        ]
    ends = np.quantile(np.concatenate(totals), tails, method="inverted_cdf")
    return [float(np.concatenate(means).mean()), *map(float, ends)]


def _assumed(fitted: Fitted, left: np.ndarray, future: Use | None) -> str:
    data, clock = fitted.data.on_test, fitted.model.clock
    if data.failed.all():
        return "Every unit has failed, so none is left to fail."
    if future:
        how = f"from now on {future.place}"
    elif clock.pieces:
        how = "through the rest of the planned stresses, and then at the last of them"
    else:
        how = "each at its own stress" if clock.links else "as before"
    sentence = (
        f"The {data.count[~data.failed & ~left].sum():,} survivors still on test are taken to run "
        f"on, {how}."
    )
    if left.any():
        sentence += f" The {data.count[left].sum():,} that were withdrawn earlier are left out."
    return sentence


def prediction(
    fitted: Fitted, use: Use, horizon: Horizon | None, level: float, future: Use | None = None
) -> Prediction:
    if not fitted.is_posterior:
        raise DataError(
            "A prediction needs a posterior, such as `zoo.sample` gives once a unit has failed."
        )
    model, draws = fitted.model, fitted.fit.pooled if fitted.fit else fitted.draws
    rows = {
        f"new_life[{', '.join(levels)}]" if levels else "new_life": new_life(
            Life.of(model, draws, one), band(level)
        ).tolist()
        for levels, one in replace(use, age=0.0).by_level().items()
    }
    rows = {"new_life": min(rows.values(), key=lambda row: row[1])} | rows
    if horizon is None:
        return Prediction(rows)
    if fitted.residuals:
        raise DataError(NO_FORECAST)
    if future and any(
        at < model.clock.stress_count for term in model.clock.shape.terms for at in term.reads
    ):
        raise DataError(
            "The shape depends on the stress, and each unit has one shape for its whole life, so "
            "survivors cannot move to another `stress`. Leave that out."
        )
    left, by_horizon = withdrawn(fitted.data.on_test), {}
    running, earlier = ~fitted.data.on_test.failed & ~left, np.zeros(3)
    for further in sorted(horizon if isinstance(horizon, tuple) else [horizon]):
        # The ends are simulated, and chance must not let them fall as time goes on.
        earlier = np.maximum(earlier, failures(fitted, running, further, future, band(level)[1:]))
        label = f"failures[{further:.15g}]" if isinstance(horizon, tuple) else "failures"
        rows[label] = by_horizon[further] = earlier.tolist()
    return Prediction(rows, _assumed(fitted, left, future), by_horizon)


def forecast(fitted: Fitted, horizon: Any, level: float, stress: Stress) -> tuple[Use, Prediction]:
    """From the arguments of `predict`."""
    use, clock = Use.of(fitted.model, stress), fitted.model.clock
    labels = {factor.name for factor in (*clock.factors, clock.lots) if factor}
    moved = stress is not None and not (isinstance(stress, dict) and stress.keys() <= labels)
    horizon = None if horizon is None else horizons("horizon", horizon)
    return use, prediction(fitted, use, horizon, level, use if moved else None)


def predict(
    idata: Any,
    horizon: float | Sequence[float] | None = None,
    level: float = 0.95,
    *,
    stress: Stress = None,
) -> "pd.DataFrame":
    """Predict the life of one new unit, and how many of the survivors will fail.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    horizon : float or sequence of float, optional
        A further time for which the survivors run on, each in its own lot and level. They follow
        the rest of the plan's steps or profiles. Units that were withdrawn are left out. Several
        times give the rows ``failures[1]`` and so on: all the further failures by each.
    level : float
        Of the equal-tailed intervals.
    stress : float, mapping, Profile or Mission, optional
        Another future, for the survivors and the new unit alike. A profile's time 0 is now.

    Returns
    -------
    pandas.DataFrame
        Rows ``new_life``, by default at use conditions, and with a horizon ``failures``. Columns
        ``lower``, ``upper`` and ``estimate``, which is the median life and the mean number of
        failures. ``attrs["assumed"]`` says in words which survivors were counted, and at what
        stress.

    Examples
    --------
    >>> import zoo
    >>> idata = zoo.sample(zoo.step_weibull(zoo.load("insulating_fluid")), progressbar=False)
    >>> list(zoo.predict(idata, horizon=2).index)
    ['new_life', 'failures']
    """
    import pandas as pd

    use, found = forecast(Fitted.of(idata), horizon, level, stress)
    table = pd.DataFrame(
        list(found.rows.values()), list(found.rows), ["estimate", "lower", "upper"]
    )
    table.attrs = {"condition": str(use), "assumed": found.assumed}
    return table
