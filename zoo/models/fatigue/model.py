"""The model of an S-N test, as the verbs meet it, and its factory."""

import copy
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from zoo import arguments
from zoo.engine.backend import NUMPY
from zoo.engine.checking import Departure
from zoo.engine.model import Keywords
from zoo.engine.numerics.figures import b_name, down, in_percent, plain, timed
from zoo.engine.parameters import Parameter, ParameterSet, Values
from zoo.errors import DataError
from zoo.messages import Message, Option, options
from zoo.models.common import strengths
from zoo.models.common.ageing import Prior
from zoo.models.common.regression import known as knowledge
from zoo.models.common.regression.links import condition
from zoo.models.common.regression.setting import Setting
from zoo.models.common.standalone import Demand, Outcome, Picture, Target
from zoo.models.factory import factory, make
from zoo.models.fatigue.curve import Bend, Curve, LifeAt, Specimens, StrengthAt
from zoo.observations import stresses
from zoo.observations.data import LifeData
from zoo.observations.plan import Plan
from zoo.observations.schedule import Schedule
from zoo.reader import typed

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

    from zoo.engine.record import Record, Saved

LIFETIMES = ("lognormal", "weibull")
_PARAMETERS = (
    Parameter("scale", "Life at the highest stress tested", time_power=1),
    Parameter("shape", "Shape of the lives there"),
    Parameter("slope", "S-N slope there"),
    Parameter("fatigue_limit", "Fatigue limit"),
)
_OF_LIFE = re.compile(
    rf"\s*(?:B\s*([\d.,]+)(?:\s*life)?|R\w*\s*\((.+)\)){strengths.AT_LEAST}(.+)", re.IGNORECASE
)
_OF_FATIGUE = re.compile(r"cycle|revers|zykl|lastw|mpa|ksi|strain|amplitude|load", re.IGNORECASE)
_MOST_UNITS, _MOST_LEVELS, _CURVE_POINTS = 20_000, 10, 5
_LONGEST = 100
"""No life is given beyond so many times the longest on test."""


class Fatigue(Curve):
    name = "fatigue"
    title = "An S-N curve with a fatigue limit, and run-outs"
    kind_of_test = "Fatigue test"
    condition = "at the highest stress tested"

    def __init__(
        self,
        data: LifeData,
        *,
        prior: Prior = "objective",
        lifetime: str = "lognormal",
        use_stress: Any = None,
        known: Any = None,
    ) -> None:
        self.set_prior(prior)
        setting, self.stress_name, stress = _one_stress(data)
        self.rows = np.repeat(np.arange(len(data)), data.count)
        self.highest, self.longest = float(stress.max()), float(data.time.max())
        self.stress, self.log_stress = stress[self.rows], np.log(stress / self.highest)[self.rows]
        self.stress_unit, self.time_unit = setting.unit(self.stress_name), data.time_unit or ""
        self.scatter = strengths.SCATTERS[arguments.choice("lifetime", lifetime, LIFETIMES)]
        self.shape_sign = 1 if lifetime == "lognormal" else -1
        self._shortest, self._like = float(data.time.min()), data
        given = _known(known, self.highest)
        self.parameters = ParameterSet(
            replace(p, known=((0, given[p.name]),)) if p.name in given else p for p in _PARAMETERS
        )
        self.use = None
        if use_stress is not None:
            names = [self.stress_name] if setting.names else []
            self.use = arguments.positive(
                "use_stress", condition("use_stress", use_stress, names)[0]
            )
        self.options = {"lifetime": lifetime, "use_stress": self.use, "known": given or None}

    @classmethod
    def planned(cls, plan: Any) -> LifeData:
        if isinstance(plan, LifeData):
            return plan
        if not (isinstance(plan, Plan) and plan.end_time and isinstance(plan.units, tuple)):
            raise DataError(
                "To simulate an S-N test, the plan needs `stresses`, `units` for each, and "
                "`end_time`: the run-out."
            )
        exposure = Schedule.of_plan(plan).exposure
        assert exposure.stress is not None
        stress, units = stresses.from_table(exposure.stress, exposure.names), len(exposure.stress)
        return LifeData(np.full(units, plan.end_time), np.zeros(units), stress=stress, plan=plan)

    @classmethod
    def instead_of(cls, model: Any, data: Any, *, only_if_apt: bool) -> Keywords | None:
        """It takes the place of a plain power link, and is apt where the units are of fatigue."""
        clock, said = (
            model.clock,
            f"{data.time_unit} {model.setting.stress_names} {data.stress_unit}",
        )
        is_plain = (
            str(clock.formula).count("(") == 1
            and len(clock.formula.terms) == 1
            and not model.components
        )
        asserted = (
            model.options.keys() - {"lifetime", "link", "formula", "use_stress"}
            or model.family.name not in LIFETIMES
        )
        if (
            not is_plain
            or asserted
            or "power" not in clock.formula.links.values()
            or (only_if_apt and not _OF_FATIGUE.search(said))
        ):
            return None
        return {"lifetime": model.family.name, "use_stress": clock.links.use[0]}

    def data_of(self, tests: Specimens, at: int) -> LifeData:
        like, named = self._like, isinstance(self._like.stress, Mapping)
        stress: Any = {self.stress_name: self.stress} if named else self.stress
        plan = replace(like.plan, units=None, stresses=None)
        return LifeData(
            tests.time[at], tests.failed[at], stress=stress, plan=plan, time_unit=like.time_unit
        )

    # What is signed.

    def _strength(self, fraction: float, time: float, is_signed: bool = True) -> tuple[str, Target]:
        short = f"{time:g}" if float(f"{time:g}") == time else f"{time:.15g}"
        title = (
            f"{strengths.borne_by(fraction)} for {timed(plain(time), self.time_unit or 'cycles')}"
        )
        return f"strength[{fraction}, {short}]", Target(
            StrengthAt(fraction, time), title, self.stress_unit, is_signed
        )

    def _life(self, fraction: float) -> tuple[str, Target]:
        if self.use is None:
            raise DataError("A requirement on life needs the `use_stress` at which it must hold.")
        title = f"The {b_name(fraction)} life at {timed(plain(self.use), self.stress_unit)}"
        return f"b_life[{fraction}]", Target(
            LifeAt(fraction, self.use, _LONGEST * self.longest), title, self.time_unit
        )

    def quantities(
        self, fractions: tuple[float, ...], times: tuple[float, ...]
    ) -> dict[str, Target]:
        """With few ``times``, a few more fill in the design curve."""
        own = times or (float(f"{self.longest:.3g}"),)
        borne = dict(self._strength(fraction, time) for fraction in fractions for time in own)
        lives = dict(map(self._life, fractions if self.use else ()))
        spread = np.geomspace(max(self._shortest, self.longest / 1e6), self.longest, _CURVE_POINTS)
        further = [float(f"{x:.1g}") for x in spread[:-1]] if len(times) < _CURVE_POINTS - 1 else []
        signed = borne | lives if times else lives | borne
        return signed | dict(self._strength(fractions[0], time, False) for time in further) | signed

    def demand(self, text: str) -> Demand:
        if found := _OF_LIFE.fullmatch(text):
            life = typed.measure("require", found[2] or found[3], self.time_unit)
            fraction = (
                typed.share("require", found[1], in_percent=True)
                if found[1]
                else round(1 - typed.share("require", found[3]), 14)
            )
            if not (0 < fraction < 1 and life > 0):
                raise DataError(
                    "In `require`, B10 is the life by which 10% fail, as in B10 >= 1e6."
                )
            return Demand(*self._life(fraction), life)
        fraction, time, least = strengths.required(
            text, self.stress_unit, "S10(1e7) >= 250, or B10 >= 1e6"
        )
        if time is None:
            raise DataError("In `require`, a strength needs its life, as in S10(1e7) >= 250.")
        cycles = arguments.positive("require", typed.measure("require", time, self.time_unit))
        return Demand(*self._strength(fraction, cycles), least)

    # Rivals and checks.

    @property
    def _is_straight(self) -> bool:
        return (self.options["known"] or {}).get("fatigue_limit") == 0

    @property
    def form(self) -> str:
        curve = "straight line" if self._is_straight else "curve with a fatigue limit"
        return f"{curve} and {strengths.TITLES[self.options['lifetime']]} scatter"

    def rivals(self, lifetimes: tuple[str, ...] | None) -> list[Keywords]:
        known, own = self.options["known"] or {}, self.options["lifetime"]
        others = (
            [own]
            if known.keys() & {"shape", "scale"}
            else strengths.rival_lifetimes(own, lifetimes, LIFETIMES)
        )
        curves: list[Keywords] = (
            [{}] if "fatigue_limit" in known else [{}, {"known": known | {"fatigue_limit": 0}}]
        )
        return [curve | {"lifetime": name} for name in others for curve in curves][1:]

    def _bent(self, kind: str, about: str, bend: Bend) -> Departure:
        other = copy.copy(self)
        other.bend, other.parameters = (
            bend,
            ParameterSet((*self.parameters, Parameter("bend", "", "identity"))),
        )
        return Departure(kind, about, {}, other, 1)

    def departures(self, data: LifeData) -> dict[str, list[Departure]]:
        if data.failures < len(self.parameters.labels) + 3:
            return {}
        x, own = self.log_stress, self.options["lifetime"]
        levels, fitted = np.unique(x), len(set(self.parameters.labels) - {"shape"})
        centred = (x - x.mean()) / x.std()
        curves = []
        if fitted < len(levels) <= _MOST_LEVELS:
            for level in levels:
                where = timed(plain(self.stress[x == level][0]), self.stress_unit)
                curves.append(
                    self._bent("link", f"the lives at {where} lie off it", Bend(1.0 * (x == level)))
                )
        elif len(levels) > fitted:
            curves = [
                self._bent("link", "the lives bend away from it", Bend(centred**power))
                for power in (2, 3)
            ]
        (other,) = set(LIFETIMES) - {own}
        rival = self.for_data(data, **{**self.options, "lifetime": other})
        words = f"a {strengths.TITLES[other]} scatter fits far better"
        return {
            "the curve": curves,
            "a common scatter in strength": [
                self._bent("common_shape", "it changes with the stress", Bend(of_scatter=centred))
            ],
            "the lifetime distribution": [Departure("lifetime", words, {}, rival, 1)],
        }

    def remedies(self, data: LifeData) -> Iterator[Keywords]:
        other = {"lifetime": min(set(LIFETIMES) - {self.options["lifetime"]})}
        yield other
        yield from [{"known": None}] if self.options["known"] else []
        if len(set(self.log_stress)) <= _MOST_LEVELS:
            yield from ({"without_stress": self.highest} | more for more in ({}, other))

    def last_resort(self, data: LifeData) -> str:
        counting = {
            "model": "accelerated_life",
            "method": "binomial",
            "use_stress": self.use or float(self.stress.min()),
        }
        counting |= {"known": None} if self.options["known"] else {}
        return Message(
            "With no model, ", options(counting), " signs the life that the test showed by itself."
        )

    def without_mean(self, data: LifeData) -> set[str]:
        return {"scale"} if "shape" in self.parameters.labels else set()

    # Words and pictures.

    def design_curve(self, found: Outcome) -> list[tuple[float, str]]:
        """Return each life on it, with its label."""
        points = {
            k: x.quantity for k, x in found.targets.items() if isinstance(x.quantity, StrengthAt)
        }
        fraction = next(iter(points.values())).fraction
        return sorted(
            (point.time, label) for label, point in points.items() if point.fraction == fraction
        )

    def assumptions(self, data: LifeData, found: Outcome) -> Iterator[str]:
        yield "The load in use is of constant amplitude, with the same mean stress as on test."
        if self.design_curve(found)[-1][0] > 1.01 * self.longest or (
            self.use and self.use < self.stress.min()
        ):
            yield (
                "The curve holds beyond the test, which reached "
                f"{timed(plain(self.longest), self.time_unit)} and went down to "
                f"{timed(plain(self.stress.min()), self.stress_unit)}. No new way of failing sets "
                "in there."
            )
        if known := self.options["known"]:
            yield (
                "These were given as known: "
                f"{', '.join(f'{k} = {plain(x)}' for k, x in known.items())}."
            )

    def remarks(self, data: LifeData, found: Outcome) -> Iterator[str]:
        for target in found.targets.values():
            if (
                isinstance(life := target.quantity, LifeAt)
                and life.shown(life.logs(self, found.centre)) == life.longest
            ):
                yield (
                    f"At that stress, life may be endless. None is given beyond {_LONGEST} times "
                    "the longest on test."
                )
                return

    def tables(self, data: LifeData, found: Outcome) -> Iterator[list[list[str]]]:
        points = self.design_curve(found)
        fraction = vars(found.targets[points[0][1]].quantity)["fraction"]
        name = f"R{100 * (1 - fraction):.10g}C{100 * found.level:.10g}"
        yield [
            [
                f"Design curve, {name}: life" + f" ({self.time_unit})" * bool(self.time_unit),
                f"{in_percent(round(1 - fraction, 14))} bear at least"
                + f" ({self.stress_unit})" * bool(self.stress_unit),
            ],
            *(
                [plain(time), down(found.bounds[k].bound, found.bounds[k].mc_error)]
                for time, k in points
            ),
        ]

    def further_figures(self, data: LifeData, found: Outcome) -> dict[str, Any]:
        return {
            "design_curve": [
                {"time": time, "strength": found.bounds[k].bound}
                for time, k in self.design_curve(found)
            ]
        }

    def pictures(self, data: LifeData, found: Outcome) -> Iterator[Picture]:
        from zoo.models.fatigue.plots import sn

        design = [(time, found.bounds[label].bound) for time, label in self.design_curve(found)]
        yield (
            "sn",
            "The S-N curve. Arrows mark run-outs.",
            lambda ax: sn(self, data, found, design, ax),
        )

    # A fit.

    def units(self, data: LifeData) -> int:
        return data.units

    def groups(
        self, data: LifeData, values: Values, pointwise: bool, rng: np.random.Generator
    ) -> "dict[str, xr.Dataset]":
        from zoo.models.common.unit_groups import groups

        test, tables, design = self.batch(data), self.tables_of(data), self.design(data)

        def by_unit(draws: Values) -> tuple[np.ndarray, np.ndarray]:
            return self.by_unit(NUMPY, draws, tables), design.run(draws, len(draws), rng).time

        constants = {"time": test.failed[0].astype(np.int8), "stress": self.stress}
        return groups("time", test.time[0], constants, values if pointwise else None, by_unit)

    def saved(self, data: LifeData) -> "Saved":
        from zoo.models.lives import saving

        return saving.saved(self, data)

    @classmethod
    def restored(cls, record: "Record") -> tuple[Self, LifeData]:
        from zoo.models.lives import saving

        data = saving.data_in(record)
        return cls.for_data(data, **saving.keywords_in(record)), data


def _one_stress(data: Any) -> tuple[Setting, str, np.ndarray]:
    """Return the name of the stress, and each row's; or refuse what the model cannot take."""
    if not isinstance(data, LifeData):
        raise DataError(f"fatigue needs a zoo.LifeData, not {type(data).__name__}.")
    setting = Setting.of_data(data)
    names = setting.varied or setting.stress_names
    obstacles = {
        "more than one stress that varies": len(names) > 1,
        "a load that changes in time": data.plan.change_times or data.plan.profiles,
        "failures found at inspections": not np.isnan(data.after).all(),
        "late entry": data.entry.any(),
        "separate causes of failure": len(data.components) > 1,
        f"more than {_MOST_UNITS:,} units": data.units > _MOST_UNITS,
    }
    for obstacle in filter(obstacles.get, obstacles):
        raise DataError(
            Message(
                f"fatigue cannot take {obstacle}. ", Option("model", "accelerated_life"), " can."
            )
        )
    if data.stress is None:
        raise DataError(
            Message(
                "fatigue found no column of stress. If there is one, name it as the stress in "
                "`columns`. If not, use ",
                Option("model", "accelerated_life"),
                ".",
            )
        )
    stress = stresses.table(data.stress)[:, setting.stress_names.index(names[0])]
    if stress.min() <= 0:
        raise DataError(
            f"An S-N curve needs every stress to be above zero, and one is {stress.min():g}."
        )
    return setting, names[0], stress


def _known(given: Any, highest: float) -> dict[str, float]:
    found: Any = knowledge.by_label(
        given, (*_PARAMETERS[:3], replace(_PARAMETERS[3], coding="identity")), ()
    )
    if any(isinstance(value, list | tuple) for value in found.values()):
        raise DataError("For fatigue, `known` takes values and no ranges.")
    if not 0 <= found.get("fatigue_limit", 0) < highest:
        raise DataError(
            "A known fatigue_limit must be 0 or more, and below the highest stress tested, "
            f"{highest:g}."
        )
    if len(found) == len(_PARAMETERS) or any(
        x <= 0 for k, x in found.items() if k != "fatigue_limit"
    ):
        raise DataError("`known` must leave something to estimate, and give values above zero.")
    return found


@factory(Fatigue)
def fatigue(
    data: LifeData,
    *,
    prior: Prior = "objective",
    lifetime: str = "lognormal",
    use_stress: float | None = None,
    known: Mapping[str, float] | None = None,
) -> "pm.Model":
    """An S-N curve with a fatigue limit, in which it is strength that scatters.

    This goes beyond the papers. With S0 the highest stress tested, and e standard normal, or of the
    smallest extreme value for a Weibull::

        h(N)     = fatigue_limit + (S0 - fatigue_limit) * (N / scale) ** (-1 / m)
        m        = slope * (1 - fatigue_limit / S0)
        strength = h(N) * exp(sigma * e),   sigma = shape / slope, or 1 / (shape * slope)
        time     : the N at which strength falls to the unit's stress, if it ever does

    Parameters
    ----------
    data : LifeData
        With each unit's stress or strain. Survivors are run-outs.
    prior : "objective" or callable
        That is flat in ``slope``, ``fatigue_limit``, and the logs of ``scale`` and ``shape``.
    lifetime : {"lognormal", "weibull"}
    use_stress : float, optional
        At which `zoo.fit` gives B-lives as well.
    known : mapping, optional
        Values of parameters. ``{"fatigue_limit": 0}`` is Basquin's straight line.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.fatigue(zoo.load("laminate_panels"))
    >>> round(zoo.mle(model).table.loc["fatigue_limit", "estimate"].item())
    211
    """
    return make(Fatigue, data, prior=prior, lifetime=lifetime, use_stress=use_stress, known=known)
