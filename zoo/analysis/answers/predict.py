"""The verb `predict`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import NO_FORECAST, Horizon, Question, band, horizons
from zoo.analysis.answers.signing import Signing
from zoo.engine.backend import NUMPY
from zoo.engine.numerics.figures import plain, timed
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.life import Life
from zoo.models.common.regression.pieces import gauss
from zoo.models.common.use import Stress, Use
from zoo.models.lives import likelihood
from zoo.models.problem import Problem
from zoo.observations import plan as plans
from zoo.observations.batch import Exposure
from zoo.observations.data import LifeData

if TYPE_CHECKING:
    import pandas as pd

_REPEATS, _MOST_SIMULATED, _NODES = 10, 1000, 8
_BLOCK_ELEMENTS = 500_000


@dataclass(frozen=True)
class Prediction:
    rows: dict[str, list[float]]
    """From a label to its estimate and the ends of its interval."""
    assumed: str = ""
    """What the count of failures rests on."""
    by_horizon: dict[float, list[float]] = field(default_factory=dict)
    """The rows of failures again, by further time, from the shortest."""
    by_period: list[list[float]] = field(default_factory=list)
    """The same for the failures since the time before."""


@dataclass(frozen=True)
class Terms:
    """Those of a warranty forecast."""

    warranty: float | None = None
    """The age beyond which a failure is not counted."""
    shipments: tuple[int, ...] = ()
    """The units of each unit of time to come, spread evenly through it."""


_NO_TERMS = Terms()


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
    horizon: np.ndarray,
    future: Use | None,
) -> np.ndarray:
    """Draws by survivors. With no ``future``, each goes on as planned."""
    clock = model.clock
    now = clock.settle(values, clock.points(time, exposure))
    if future is None:
        then = clock.points(time + horizon, exposure)
    else:
        further, conditions = horizon.clip(1e-300), clock.conditions_at(time, exposure).copy()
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
    fitted: Fitted, running: np.ndarray, horizons: np.ndarray, future: Use | None, terms: Terms
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the units in each set of like ones, and their chance of failing by each horizon.

    The chances are horizons by draws by sets, for a block of draws at a time.
    """
    model, data, draws = fitted.model, fitted.data.on_test, fitted.draws
    exposure, end = Exposure.of(data)[running], terms.warranty or np.inf
    time, count = data.time[running], data.count[running]
    if running.any():
        group = exposure.groups(len(time), list(exposure.levels))
        _, first, alike = np.unique(group + 1j * time, return_index=True, return_inverse=True)
        time, count, exposure = time[first], np.bincount(alike, count), exposure[first]
    size = max(
        1, _BLOCK_ELEMENTS // ((len(count) + _NODES * len(terms.shipments) + 1) * len(horizons))
    )
    for block in (draws[at : at + size] for at in range(0, len(draws), size)):
        chances = np.zeros((len(horizons), len(block), len(count) + len(terms.shipments)))
        for chance, horizon in zip(chances, horizons, strict=True):
            with np.errstate(all="ignore"):
                if len(time):
                    covered = np.clip(end - time, 0, horizon)
                    chance[:, : len(time)] = _chance_of_failing(
                        model, block, time, exposure, covered, future
                    )
                if terms.shipments:
                    chance[:, len(time) :] = _of_shipments(model, block, horizon, future, terms)
        yield np.r_[count, terms.shipments].astype(np.int64), np.maximum.accumulate(chances)


def _of_shipments(
    model: AgeingModel, values: Values, horizon: float, future: Use | None, terms: Terms
) -> np.ndarray:
    """Return draws by periods: the chance that a unit shipped in each is returned in time."""
    use = replace(future or Use.of(model), age=0.0)
    if use.open_factors:
        raise DataError(
            f"`shipments` needs their {use.open_factors[0].name}, so give its level in "
            "`use_stress`."
        )
    (x, weight), periods = gauss(_NODES), np.arange(len(terms.shipments))[:, None]
    shipped = (horizon - periods).clip(0, 1)
    ages = (horizon - periods - shipped * x).clip(1e-300, terms.warranty or np.inf)
    hazard = Life.of(model, values, use).cumulative_hazard(np.log(ages).ravel())
    return (
        np.nan_to_num(-np.expm1(-hazard), nan=1.0).reshape(len(values), *ages.shape)
        @ weight
        * shipped[:, 0]
    )


def none_fail(fitted: Fitted, running: np.ndarray, horizon: float) -> float:
    """The chance that these rows' units all run on for a further time."""
    blocks = _chances(fitted, running, np.array([horizon]), None, _NO_TERMS)
    return float(np.concatenate([((1 - x[0]) ** count).prod(1) for count, x in blocks]).mean())


def _simulated(
    fitted: Fitted, running: np.ndarray, horizons: np.ndarray, future: Use | None, terms: Terms
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean failures in each period, and periods by simulated futures."""
    rng, means, futures = np.random.default_rng(0), [], []
    for count, chances in _chances(fitted, running, horizons, future, terms):
        means.append(np.diff(chances @ count, axis=0, prepend=0))
        for _ in range(int(np.clip(_MOST_SIMULATED // max(chances[:, 0].size, 1), 1, _REPEATS))):
            left, before, periods = count + np.zeros(chances.shape[1:], int), 0.0, []
            for chance in chances:
                failing = rng.binomial(left, ((chance - before) / (1 - before + 1e-300)).clip(0, 1))
                left, before = left - failing, chance
                periods.append(failing.sum(1))
            futures.append(np.array(periods))
    return np.concatenate(means, 1).mean(1), np.concatenate(futures, 1)


def _rows(
    found: list[tuple[np.ndarray, np.ndarray]], weights: np.ndarray, tails: list[float]
) -> np.ndarray:
    """Return a mean and two quantiles for each period. ``weights`` has a row for each of those."""
    means, futures = zip(*found, strict=True)
    each = np.concatenate(
        [np.full(x.shape[1], w / x.shape[1]) for x, w in zip(futures, weights[1], strict=True)]
    )
    ends = np.quantile(np.concatenate(futures, 1), tails, 1, weights=each, method="inverted_cdf")
    return np.c_[np.average(means, 0, weights[0]), ends.T]


def _models(fitted: Fitted, signed: Signing | None) -> tuple[list[Fitted], np.ndarray]:
    """Return those that a forecast allows for, and their weights in its estimate and its interval.

    The estimate goes by their likelihoods. The interval takes all that are plausible alike.
    """
    rivals = [x for x in signed.rivals if x.weight and not x.only_for_mean] if signed else []
    if not (signed and rivals):
        return [fitted], np.ones((2, 1))
    every = [signed.named, *rivals]
    weights = [[np.exp(-np.nan_to_num(x.behind)) for x in every], [x.weight for x in every]]
    return [fitted, *(Fitted(Problem(x.model, fitted.data), "nuts") for x in rivals)], np.array(
        weights
    )


def _assumed(fitted: Fitted, left: np.ndarray, future: Use | None, terms: Terms) -> str:
    data, clock = fitted.data.on_test, fitted.model.clock
    if data.failed.all() and not terms.shipments:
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
    if terms.shipments:
        sentence += (
            f" Another {sum(terms.shipments):,} begin life over the next "
            f"{timed(str(len(terms.shipments)), data.time_unit)}."
        )
    if terms.warranty:
        sentence += (
            f" A failure after an age of {timed(plain(terms.warranty), data.time_unit)} is not "
            "counted."
        )
    return sentence


def prediction(
    fitted: Fitted,
    use: Use,
    horizon: Horizon | None,
    level: float,
    future: Use | None = None,
    terms: Terms = _NO_TERMS,
    signed: Signing | None = None,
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
    left, tails = withdrawn(fitted.data.on_test), band(level)[1:]
    running, times = ~fitted.data.on_test.failed & ~left, np.sort(np.atleast_1d(horizon))
    models, weights = _models(fitted, signed)
    periods = [_simulated(one, running, times, future, terms) for one in models]
    totals = _rows([(mean.cumsum(), x.cumsum(0)) for mean, x in periods], weights, tails)
    by_horizon = dict(zip(times.tolist(), totals.tolist(), strict=True))
    for further, row in by_horizon.items():
        rows[f"failures[{further:.15g}]" if isinstance(horizon, tuple) else "failures"] = row
    assumed = _assumed(fitted, left, future, terms)
    assumed += " The forecast allows for each plausible model of life." * bool(models[1:])
    return Prediction(rows, assumed, by_horizon, _rows(periods, weights, tails).tolist())


def forecast(
    fitted: Fitted, horizon: Any, level: float, stress: Stress, terms: Terms = _NO_TERMS
) -> tuple[Use, Prediction]:
    """From the arguments of `predict`."""
    use, clock = Use.of(fitted.model, stress), fitted.model.clock
    labels = {factor.name for factor in (*clock.factors, clock.lots) if factor}
    moved = stress is not None and not (isinstance(stress, dict) and stress.keys() <= labels)
    horizon = None if horizon is None else horizons("horizon", horizon)
    return use, prediction(fitted, use, horizon, level, use if moved else None, terms)


def predict(
    idata: Any,
    horizon: float | Sequence[float] | None = None,
    level: float = 0.95,
    *,
    stress: Stress = None,
    warranty: float | None = None,
    shipments: Sequence[int] | None = None,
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
    warranty, shipments : optional
        As in `zoo.fit`, whose forecast also allows for the rival lifetimes.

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

    asked = Question.of({"horizon": horizon, "warranty": warranty, "shipments": shipments})
    terms = Terms(asked.warranty, asked.shipments)
    use, found = forecast(Fitted.of(idata), horizon, level, stress, terms)
    table = pd.DataFrame(
        list(found.rows.values()), list(found.rows), ["estimate", "lower", "upper"]
    )
    table.attrs = {"condition": str(use), "assumed": found.assumed}
    return table
