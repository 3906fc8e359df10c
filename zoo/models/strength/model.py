"""The model of units that are each tried once, and its factory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from zoo import arguments
from zoo.engine.backend import NUMPY, TINY, Array, Backend, Tables
from zoo.engine.batch import Tests
from zoo.engine.calibration.quantity import Quantity
from zoo.engine.geometry import Coordinate
from zoo.engine.model import Design, Keywords, Rule
from zoo.engine.numerics.figures import down, figure, timed
from zoo.engine.parameters import Parameter, ParameterSet, Values
from zoo.errors import DataError
from zoo.models.common import strengths
from zoo.models.common.ageing import Prior
from zoo.models.common.standalone import Demand, Outcome, Picture, Standalone, Target
from zoo.models.factory import factory, make
from zoo.models.strength import usual
from zoo.observations.trials import Trials

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

    from zoo.engine.record import Record, Saved

LIFETIMES = ("normal", "lognormal", "weibull")
# Failures are at milder stresses than survivals by chance once in 40, at so many standard errors.
_REVERSED = 2.0


@dataclass(frozen=True)
class Outcomes(Tests):
    """Tests by units."""

    stress: np.ndarray
    failed: np.ndarray

    @property
    def is_discrete(self) -> bool:
        return True

    def events(self) -> np.ndarray:
        """The rarer outcome limits what a test can tell."""
        return np.minimum(self.failed.sum(1), (~self.failed).sum(1))


class Strength(Standalone[Trials, Outcomes]):
    name = "strength"
    title = "Units that are each tried once: a staircase, or fixed stresses"
    kind_of_test, layout = "Strength test", "trials"
    priors = ("jeffreys",)

    def __init__(
        self, data: Trials, *, prior: Prior = "jeffreys", lifetime: str = "normal"
    ) -> None:
        if not isinstance(data, Trials):
            raise DataError(
                f"strength needs a zoo.Trials, not {type(data).__name__}. Give it each unit's "
                "stress, and whether it failed."
            )
        self.set_prior(prior)
        self.scatter = strengths.SCATTERS[arguments.choice("lifetime", lifetime, LIFETIMES)]
        self.options, self.on_logs, self._like = {"lifetime": lifetime}, lifetime != "normal", data
        centre = Parameter("centre", "Typical strength", "log" if self.on_logs else "identity")
        sd = Parameter("sd", "Scatter of log strength" if self.on_logs else "Scatter of strength")
        self.parameters = ParameterSet((centre, sd))
        x = self.scaled(data.stress)
        self.middle, self.spread = float(x.mean()), float(x.std() or 1)
        self.unit = str(data.stress_unit or "")

    def scaled(self, stress: np.ndarray) -> np.ndarray:
        return np.log(stress) if self.on_logs else stress

    def location(self, values: Values) -> Array:
        return values.of(self.parameters[0])

    def _scores(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return (tables["units"]["x"] - self.location(values)) * xp.exp(-values.log_sd)

    def tabulate(self, tests: Outcomes, *, posterior: bool) -> Tables:
        return {"units": {"x": self.scaled(tests.stress), "failed": 1.0 * tests.failed}}

    def by_unit(self, xp: Backend, values: Values, tables: Tables) -> Array:
        z, failed = self._scores(xp, values, tables), tables["units"]["failed"] > 0
        return xp.where(failed, self.scatter.below(xp, z), self.scatter.above(xp, z))

    def log_likelihood(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return self.by_unit(xp, values, tables).sum(-1)

    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """Jeffreys' prior: the root of the determinant of the information at the stresses used."""
        z, scatter = self._scores(xp, values, tables), self.scatter
        log_weight = 2 * scatter.density(xp, z) - scatter.below(xp, z) - scatter.above(xp, z)
        log_total = xp.logsumexp(log_weight, -1)
        share = xp.exp(log_weight - log_total[..., None])
        variance = (share * (z - (share * z).sum(-1)[..., None]) ** 2).sum(-1)
        of_centre = self.location(values)[..., 0] if self.on_logs else 0.0
        return log_total + xp.log(variance + TINY) / 2 - 2 * values.log_sd[..., 0] - of_centre

    def coordinates(self, *, posterior: bool) -> list[Coordinate]:
        centre, sd = (
            kind(self, p, posterior)
            for kind, p in zip((_Centre, _Sd), self.parameters, strict=True)
        )
        centre.given = (sd.parameter,)
        return [sd, centre]

    def rules(self, tests: Outcomes) -> Iterator[Rule]:
        yield ~tests.failed.any(1), "No unit failed, so nothing shows where strength lies."
        yield tests.failed.all(1), "Every unit failed, so nothing bounds strength from below."
        yield (
            np.ptp(tests.stress, axis=1) == 0,
            "Every unit was tried at one stress, so nothing shows the scatter.",
        )

    def improper(self, data: Trials) -> str | None:
        if reason := super().improper(data):
            return reason
        score = np.corrcoef(data.stress, data.failed)[0, 1] * np.sqrt(data.units - 1)
        if score < -_REVERSED:
            return (
                "Units failed more often at the lower stresses, so failures and survivors may be "
                "marked the wrong way round."
            )
        return None

    def no_maximum(self, data: Trials) -> str | None:
        if data.stress[data.failed].min(initial=np.inf) >= data.stress[~data.failed].max(initial=0):
            return "no failure lies below a survivor, so the likelihood favours no scatter at all"
        return None

    def last_resort(self, data: Trials) -> str:
        return "Check the marks, and try more units, at stresses where some fail and some do not."

    def batch(self, data: Trials) -> Outcomes:
        return Outcomes(data.stress[None], data.failed[None])

    def data_of(self, tests: Outcomes, at: int) -> Trials:
        rule = self._like.rule
        return self._like.replace(
            stress=tests.stress[at], failed=tests.failed[at], rule=rule, credit=None, notes=()
        )

    def design(self, data: Trials) -> "Retrial":
        return Retrial(self, data)

    # What is signed, and the words for it.

    def _target(self, fraction: float) -> tuple[str, Target]:
        quantity = Percentile(fraction, float(self._like.stress.mean()) / 10)
        return f"strength[{fraction}]", Target(quantity, strengths.borne_by(fraction), self.unit)

    def quantities(
        self, fractions: tuple[float, ...], times: tuple[float, ...]
    ) -> dict[str, Target]:
        if times:
            raise DataError(
                "Each unit was tried for one length of time, so there are no other `times` to give."
            )
        return dict(map(self._target, fractions))

    def demand(self, text: str) -> Demand:
        fraction, time, least = strengths.required(text, self.unit, "S10 >= 250")
        if time is not None:
            raise DataError(
                "Each unit was tried for one length of time, so write `require` with no life, as "
                "in S10 >= 250."
            )
        return Demand(*self._target(fraction), least)

    @property
    def form(self) -> str:
        return f"{strengths.TITLES[self.options['lifetime']]} distribution of strength"

    def rivals(self, lifetimes: tuple[str, ...] | None) -> list[Keywords]:
        names = strengths.rival_lifetimes(self.options["lifetime"], lifetimes, LIFETIMES)
        return [{"lifetime": name} for name in names[1:]]

    def without_mean(self, data: Trials) -> set[str]:
        return {"centre", "sd"}

    def assumptions(self, data: Trials, found: Outcome) -> Iterator[str]:
        yield (
            "The strength is for the trial as it was run: as many cycles, with the same kind of "
            "load."
        )
        if data.rule == "fixed":
            yield "The stresses are taken as chosen beforehand, since their order is no staircase."

    def further_figures(self, data: Trials, found: Outcome) -> dict[str, Any]:
        if data.rule != "staircase":
            return {}
        mean, sd = usual.dixon_and_mood(data)
        fraction = vars(next(iter(found.targets.values())).quantity)["fraction"]
        factor = usual.owens_factor(data.units, 1 - fraction, found.level)
        return {
            "dixon_mood": {
                "mean": mean,
                "sd": sd,
                "owen_factor": factor,
                "owen_bound": mean - factor * sd,
            }
        }

    def remarks(self, data: Trials, found: Outcome) -> Iterator[str]:
        if found.bounds[next(iter(found.targets))].bound == 0:
            yield (
                "This test is too small to show any strength at that confidence: units of very "
                "wide scatter could have given the same marks by chance. Try more units."
            )
        if theirs := self.further_figures(data, found).get("dixon_mood"):
            yield (
                f"Dixon and Mood's method gives a mean of {timed(theirs['mean'], self.unit)} and "
                "an sd of "
                f"{figure(theirs['sd'])}, and with Owen's factor a bound of "
                f"{timed(down(theirs['owen_bound']), self.unit)}, which is not to sign. "
                "Ours differs because that factor is for units whose strength was measured, and a "
                "staircase tells far less of the scatter, so their bound is often too high."
            )

    def pictures(self, data: Trials, found: Outcome) -> Iterator[Picture]:
        from zoo.models.strength.plots import staircase

        bound = None if found.is_provisional else found.bounds[next(iter(found.targets))].bound
        median = Percentile(0.5, 1.0).strength(self, found.centre).item()
        yield (
            "staircase",
            "The units in the order tested.",
            lambda ax: staircase(data, ax, median, bound),
        )

    # A fit.

    def units(self, data: Trials) -> int:
        return data.units

    def groups(
        self, data: Trials, values: Values, pointwise: bool, rng: np.random.Generator
    ) -> "dict[str, xr.Dataset]":
        from zoo.models.common.unit_groups import groups

        tables = self.tables_of(data)

        def by_unit(draws: Values) -> tuple[np.ndarray, np.ndarray]:
            chance = np.exp(self.scatter.below(NUMPY, self._scores(NUMPY, draws, tables)))
            return self.by_unit(NUMPY, draws, tables), (rng.random(chance.shape) < chance).astype(
                np.int8
            )

        return groups(
            "failed",
            data.failed.astype(np.int8),
            {"stress": data.stress},
            values if pointwise else None,
            by_unit,
        )

    def saved(self, data: Trials) -> "Saved":
        import xarray as xr

        from zoo.engine.record import Saved

        names = (
            "rule",
            "name",
            "credit",
            "stress_name",
            "stress_unit",
            "notes",
            "doubts",
            "sha256",
        )
        rows = xr.Dataset(
            {"stress": ("row", data.stress), "failed": ("row", data.failed.astype(np.int8))}
        )
        about = {"options": self.options, "data": {name: getattr(data, name) for name in names}}
        return Saved(about, {"trials": rows}, (*data.notes, *data.doubts))

    @classmethod
    def restored(cls, record: "Record") -> tuple[Self, Trials]:
        about, rows = record.json("data"), record.idata["trials"]
        about |= {name: record.as_messages(about[name]) for name in ("notes", "doubts")}
        data = Trials(rows["stress"].to_numpy(), rows["failed"].to_numpy(), **about)
        return cls(data, prior=record.prior, **record.json("options")), data


class _Sd(Coordinate):
    """The log of the sd, over that of the stresses tested."""

    bend = 0

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        return raw + np.log(self.model.spread), 0.0

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return values.log_sd - np.log(self.model.spread)


class _Centre(Coordinate):
    """Its distance from the stresses tested, in a unit that grows with the sd as its doubt does."""

    bend = 0

    def _unit(self, xp: Backend, values: Values) -> Array:
        return xp.exp(values.log_sd) + self.model.spread / 3

    def backward(
        self, xp: Backend, raw: Array, values: Values, tables: Tables
    ) -> tuple[Array, Array]:
        unit = self._unit(xp, values)
        return self.model.middle + unit * raw, xp.log(unit)

    def forward(self, xp: Backend, values: Values, tables: Tables) -> Array:
        return (self.model.location(values) - self.model.middle) / self._unit(xp, values)


@dataclass(frozen=True)
class Retrial(Design):
    """A staircase starts where the real one did, and goes on beyond its ends by its last steps."""

    model: Strength
    like: Trials

    def run(
        self, values: Values, tests: int, rng: np.random.Generator, *, evenly: bool = False
    ) -> Outcomes:
        model, stress, units = self.model, self.like.stress, self.like.units
        scores = model.scatter.quantile(rng.uniform(1e-300, 1, (tests, units)))
        own = model.location(values) + np.exp(values.log_sd) * scores
        if self.like.rule == "fixed":
            return Outcomes(np.tile(stress, (tests, 1)), own < model.scaled(stress))
        levels, more = np.unique(stress), np.arange(1, units + 1)
        below = np.maximum(levels[0] - (levels[1] - levels[0]) * more, levels[0] / 100 / more)
        ladder = np.r_[below[::-1], levels, levels[-1] + (levels[-1] - levels[-2]) * more]
        rungs, x = np.full((tests, units + 1), ladder.searchsorted(stress[0])), model.scaled(ladder)
        for unit in range(units):
            rungs[:, unit + 1] = rungs[:, unit] + np.where(own[:, unit] < x[rungs[:, unit]], -1, 1)
        return Outcomes(ladder[rungs[:, :-1]], np.diff(rungs) < 0)

    @property
    def units(self) -> int:
        return self.like.units


@dataclass(frozen=True)
class Percentile(Quantity):
    """The stress that a ``fraction`` of the units fall short of."""

    fraction: float
    small: float
    """Its scale is like a log above this stress. A normal strength may pass through zero."""

    def strength(self, model: Strength, values: Values) -> np.ndarray:
        x = model.location(values) + np.exp(values.log_sd) * model.scatter.quantile(self.fraction)
        return (np.exp(x.clip(max=300)) if model.on_logs else x)[..., 0]

    def logs(self, model: Strength, values: Values) -> np.ndarray:
        return self.log_of(self.strength(model, values))

    def stretched(self, model: Strength, values: Values, log_factor: float) -> Values:
        return values | {
            model.parameters[0].key: model.location(values) + 5 * model.spread * log_factor
        }

    @property
    def negligible(self) -> float:
        return float(self.log_of(self.small))

    def shown(self, logs: np.ndarray | float) -> np.ndarray:
        return self.small * np.sinh(np.clip(logs, 0, 700))

    def log_of(self, shown: np.ndarray | float) -> np.ndarray:
        return np.arcsinh(np.divide(shown, self.small))


@factory(Strength)
def strength(data: Trials, *, prior: Prior = "jeffreys", lifetime: str = "normal") -> "pm.Model":
    """The strength of units that are each tried once, in a staircase or at fixed stresses.

    This goes beyond the papers. A staircase's rule does not change the likelihood::

        (centre, sd) ~ Jeffreys' prior, at the stresses that were used
        failed       ~ Bernoulli(Phi((stress - centre) / sd))

    Parameters
    ----------
    data : Trials
    prior : "jeffreys" or callable
        A callable takes a dict of ``centre`` and ``sd`` and returns their log density.
    lifetime : {"normal", "lognormal", "weibull"}
        The last two put that on log stress. ``centre`` is then the median or the Weibull's scale,
        and ``sd`` is the sd of the log or one over the Weibull's shape.

    Examples
    --------
    >>> import zoo
    >>> round(zoo.mle(zoo.strength(zoo.load("neyer_1994"))).table.loc["sd", "estimate"].item(), 3)
    1.041
    """
    return make(Strength, data, prior=prior, lifetime=lifetime)
