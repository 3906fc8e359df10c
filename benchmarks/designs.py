"""The test designs on which the bounds, the checks and the sampler are measured."""

from dataclasses import dataclass, field

import numpy as np

import zoo
from zoo import Plan, Profile, TypeI


@dataclass(frozen=True)
class Design:
    name: str
    plan: Plan
    truth: dict
    keywords: dict = field(default_factory=dict)
    factory: str = "accelerated_life"

    def arguments(self):
        return getattr(zoo, self.factory), self.plan, self.truth


DESIGNS = [
    # The design and estimates of ReliaSoft's worked example of a voltage step test.
    Design(
        "Weibull, 6 voltage steps, 11 units",
        Plan(units=11, change_times=[250, 350, 370, 380, 390], stresses=[2, 3, 4, 5, 6, 7]),
        {"shape": 2.678, "scale": 1176.8, "slope": 3.998},
        {"link": "power", "use_stress": 2},
    ),
    Design(
        "Weibull, 3 temperature steps, 20 units",
        Plan(units=20, change_times=[300, 450], stresses=[80, 100, 120], censoring=TypeI(550)),
        {"shape": 1.5, "scale": 16000, "slope": 0.7},
        {"link": "arrhenius_celsius", "use_stress": 40},
    ),
    Design(
        "Weibull, 3 groups, 60 units, heavy censoring",
        Plan(units=[30, 20, 10], stresses=[20, 25, 32], censoring=TypeI(700)),
        {"shape": 2, "scale": 16000, "slope": 3},
        {"link": "power", "use_stress": 10},
    ),
    Design(
        "Lognormal, 2 steps, no link, 30 units",
        Plan(units=30, change_times=[60], censoring=TypeI(120)),
        {"shape": 0.8, "scale": 100, "acceleration": 4},
        {"lifetime": "lognormal"},
    ),
    Design(
        "Weibull, 2 masked causes, 30 units",
        Plan(units=30),
        {"shape": [1.2, 2.5], "scale": [110, 100], "masking": 0.3},
        factory="series_system",
    ),
    Design(
        "Generalized exponential, no stress, 15 units",
        Plan(units=15, censoring=TypeI(3)),
        {"shape": 3, "rate": 1},
        {"lifetime": "generalized_exponential"},
    ),
    Design(
        "Weibull, 2 steps, no link, 15 units",
        Plan(units=15, change_times=[60]),
        {"shape": 2, "scale": 100, "acceleration": 4},
    ),
    Design(
        "Lognormal, 5 steps, 12 units",
        Plan(units=12, change_times=[100, 200, 300, 400], stresses=[1, 2, 3, 4, 5]),
        {"shape": 0.5, "scale": 2500, "slope": 0.9},
        {"lifetime": "lognormal", "link": "log_linear", "use_stress": 1},
    ),
    Design(
        "Weibull, 4 steps, falling hazard, 30 units",
        Plan(units=30, change_times=[100, 200, 300], stresses=[2, 3, 4, 5], censoring=TypeI(400)),
        {"shape": 0.8, "scale": 20000, "slope": 3.3},
        {"link": "power", "use_stress": 1},
    ),
    Design(
        "Weibull, 3 groups, 15 units, light censoring",
        Plan(units=[5, 5, 5], stresses=[20, 25, 32], censoring=TypeI(2600)),
        {"shape": 2, "scale": 16000, "slope": 3},
        {"link": "power", "use_stress": 10},
    ),
    Design(
        "Lognormal, 3 groups, 60 units, heavy censoring",
        Plan(units=[30, 20, 10], stresses=[20, 25, 32], censoring=TypeI(600)),
        {"shape": 0.7, "scale": 16000, "slope": 3},
        {"lifetime": "lognormal", "link": "power", "use_stress": 10},
    ),
    Design(
        "Weibull, 3 steps, no link, 30 units",
        Plan(units=30, change_times=[50, 70], censoring=TypeI(80)),
        {"shape": 1.6, "scale": 100, "acceleration": [2.5, 3]},
    ),
    Design(
        "Lognormal, 3 steps, 40 units, heavy censoring",
        Plan(units=40, change_times=[200, 300], stresses=[50, 70, 90], censoring=TypeI(350)),
        {"shape": 1, "scale": 6500, "slope": 0.5},
        {"lifetime": "lognormal", "link": "arrhenius_celsius", "use_stress": 25},
    ),
    Design(
        "Weibull, no stress, 60 units, heavy censoring",
        Plan(units=60, censoring=TypeI(37)),
        {"shape": 1.5, "scale": 100},
    ),
    Design(
        "Weibull, 2 voltage steps, 64 units",
        Plan(units=64, change_times=[96], stresses=[2.25, 2.44], censoring=TypeI(140)),
        {"shape": 1.2, "scale": 450, "slope": 5},
        {"link": "log_linear", "use_stress": 2},
    ),
    Design(
        "Lognormal, 4 voltage steps, 15 units",
        Plan(units=15, change_times=[100, 150, 180], stresses=[10, 14, 18, 22]),
        {"shape": 0.7, "scale": 1400, "slope": 3.5},
        {"lifetime": "lognormal", "link": "power", "use_stress": 6},
    ),
    Design(
        "Lognormal, 3 groups, 30 units",
        Plan(units=[14, 9, 7], stresses=[60, 80, 100], censoring=TypeI(5000)),
        {"shape": 0.9, "scale": 90000, "slope": 0.65},
        {"lifetime": "lognormal", "link": "arrhenius_celsius", "use_stress": 25},
    ),
    Design(
        "Weibull, 2 steps, no link, 60 units, heavy censoring",
        Plan(units=60, change_times=[30], censoring=TypeI(37)),
        {"shape": 1.8, "scale": 100, "acceleration": 3.5},
    ),
    Design(
        "Lognormal, 2 masked causes, 50 units",
        Plan(units=50, censoring=TypeI(90)),
        {"shape": [1, 0.5], "scale": [140, 120], "masking": 0.4},
        {"lifetime": "lognormal"},
        factory="series_system",
    ),
    Design(
        "Exponential, 3 steps, 20 units",
        Plan(units=20, change_times=[100, 160], stresses=[2, 3, 4], censoring=TypeI(190)),
        {"rate": 0.0004, "slope": 2.5},
        {"lifetime": "exponential", "link": "power", "use_stress": 1},
    ),
    Design(
        "Weibull, 5 temperature steps, 12 units",
        Plan(units=12, change_times=[48, 96, 144, 192], stresses=[100, 115, 130, 145, 160]),
        {"shape": 2, "scale": 40000, "slope": 0.8},
        {"link": "arrhenius_celsius", "use_stress": 55},
    ),
    Design(
        "Weibull, 2 groups, 24 units",
        Plan(units=[16, 8], stresses=[120, 160], censoring=TypeI(1000)),
        {"shape": 1.3, "scale": 90000, "slope": 0.6},
        {"link": "arrhenius_celsius", "use_stress": 50},
    ),
    Design(
        "Lognormal, 2 steps, no link, 14 units",
        Plan(units=14, change_times=[80]),
        {"shape": 0.5, "scale": 100, "acceleration": 5},
        {"lifetime": "lognormal"},
    ),
    Design(
        "Weibull, 3 steps, 40 units, heavy censoring",
        Plan(units=40, change_times=[500, 750], stresses=[30, 36, 42], censoring=TypeI(850)),
        {"shape": 2.5, "scale": 7000, "slope": 4},
        {"link": "power", "use_stress": 20},
    ),
    Design(
        "Weibull, 3 masked causes, 60 units",
        Plan(units=60, censoring=TypeI(900)),
        {"shape": [1.25, 1.15, 1.1], "scale": [990, 910, 840], "masking": 0.2},
        factory="series_system",
    ),
    Design(
        "Lognormal, no stress, 40 units, heavy censoring",
        Plan(units=40, censoring=TypeI(55)),
        {"shape": 1.2, "scale": 100},
        {"lifetime": "lognormal"},
    ),
    Design(
        "Generalized exponential, 2 steps, 50 units",
        Plan(units=50, change_times=[0.5], censoring=TypeI(0.9)),
        {"shape": 1.5, "rate": 2, "acceleration": 3.5},
        {"lifetime": "generalized_exponential"},
    ),
    Design(
        "Lognormal, 3 groups, 18 units, no censoring",
        Plan(units=[6, 6, 6], stresses=[3, 4, 6]),
        {"shape": 0.6, "scale": 5000, "slope": 2},
        {"lifetime": "lognormal", "link": "power", "use_stress": 1},
    ),
    Design(
        "Weibull, 2 stresses, 4 groups, 32 units",
        Plan(
            units=[10, 8, 8, 6],
            stresses={"celsius": [100, 100, 130, 130], "volts": [20, 30, 20, 30]},
            censoring=TypeI(1500),
        ),
        {"shape": 2, "scale": 40000, "slope": {"celsius": 0.5, "volts": 2}},
        {
            "link": {"celsius": "arrhenius_celsius", "volts": "power"},
            "use_stress": {"celsius": 60, "volts": 15},
        },
    ),
    Design(
        "Weibull, 2 ramps, 24 units",
        Plan(
            units=[12, 12],
            profiles={"slow": Profile([0, 2000], [20, 60]), "fast": Profile([0, 200], [20, 60])},
        ),
        {"shape": 1.5, "scale": 20000, "slope": 5},
        {"link": "power", "use_stress": 20},
    ),
    Design(
        "Weibull, 5 inspections, 40 units",
        Plan(units=40, inspections=[20, 40, 60, 80, 100]),
        {"shape": 1.8, "scale": 100},
    ),
    Design(
        "Weibull, late entry, 40 units",
        Plan(entries=[0] * 10 + list(range(2, 62, 2)), censoring=TypeI(100)),
        {"shape": 2.5, "scale": 100},
    ),
    Design(
        "Ordered exponential, 3 steps, 10 units",
        Plan(units=10, change_times=[0.2027, 0.376]),
        {"rate": 2, "tampering": [0.5, 0.5]},
        factory="multi_step_exponential",
    ),
]

STRESSED = Plan(units=[25, 20, 15], stresses=[20, 25, 32], censoring=TypeI(2200))
POWER = {"link": "power", "use_stress": 10}


def three(name, truth, keywords, units=(20, 50)):
    """A lifetime on a small complete test, a larger one, and one censored under stress."""
    at_use = {
        k: np.multiply(x, 16 if k in ("scale", "threshold", "centre", "sd") else 1).tolist()
        for k, x in truth.items()
    }
    return [
        *(Design(f"{name}, {n} units", Plan(units=n), truth, keywords) for n in units),
        Design(
            f"{name}, 3 groups, 60 units, censored",
            STRESSED,
            at_use | {"slope": 3},
            keywords | POWER,
        ),
    ]


LIFETIMES = [
    *three("Log-logistic", {"shape": 3, "scale": 1000}, {"lifetime": "loglogistic"}),
    *three("Gamma", {"shape": 3, "scale": 330}, {"lifetime": "gamma"}),
    *three(
        "Generalized gamma",
        {"shape": 0.5, "scale": 1000, "q": 0.5},
        {"lifetime": "generalized_gamma"},
    ),
    *three(
        "Weibull with a threshold",
        {"shape": 2, "scale": 600, "threshold": 400},
        {"threshold": True},
    ),
    *three(
        "Weibull mixture",
        {"shape": [3, 3.5], "scale": [200, 1100], "weak": 0.35},
        {"mixture": 2},
        (40, 60),
    ),
    *three("Normal", {"centre": 1000, "sd": 300}, {"lifetime": "normal"}),
]

FORMULAS = [
    Design(
        "A factor, 30 units",
        Plan(units=30, factors={"design": ["Old", "New"]}, censoring=TypeI(1300)),
        {"shape": 2, "scale": 1000, "effect": -0.4},
        {"formula": "design", "use_stress": {"design": "Old"}},
    ),
    Design(
        "A square, 4 groups, 32 units",
        Plan(units=[8] * 4, stresses=[20, 25, 32, 40], censoring=TypeI(3000)),
        {"shape": 2, "scale": 2400, "slope": [-3, 1]},
        {"formula": "power(stress) + power(stress)^2", "use_stress": 20},
    ),
    Design(
        "A shape by stress, 3 groups, 45 units",
        Plan(units=[15] * 3, stresses=[20, 25, 32], censoring=TypeI(3000)),
        {"shape": 1.5, "scale": 2700, "slope": 3, "shape_slope": 1},
        {"formula": "power(stress)", "shape_formula": "power(stress)", "use_stress": 18},
    ),
]

LOTS = [
    Design(f"{name}, ρ = {rho}", plan, {"shape": 2, "lot_sd": max(rho / 2, 1e-6)} | truth, keywords)
    for name, plan, truth, keywords in (
        ("3 lots of 10", Plan(units=30, lots=3), {"scale": 1000}, {"formula": "(1 | lot)"}),
        ("5 lots of 6", Plan(units=30, lots=5), {"scale": 1000}, {"formula": "(1 | lot)"}),
        (
            "8 lots of 9, 3 stresses in each",
            Plan(units=[24] * 3, stresses=[20, 25, 32], lots=8),
            {"scale": 16000, "slope": 3},
            {"formula": "power(stress) + (1 | lot)", "use_stress": 10},
        ),
    )
    for rho in (0, 0.8, 1.6)
]

RIVALS = [
    Design("20 units, all fail", Plan(units=20), {"scale": 1000}),
    Design("60 units, all fail", Plan(units=60), {"scale": 1000}),
    Design("100 units, about 20 fail", Plan(units=100, censoring=TypeI(520)), {"scale": 1000}),
    Design(
        "3 groups, 60 units, about half fail",
        Plan(units=[30, 20, 10], stresses=[20, 25, 32], censoring=TypeI(1250)),
        {"scale": 16000, "slope": 3},
        POWER,
    ),
]
END = TypeI(1000)
HEATED = {"link": "arrhenius_celsius", "use_stress": 55}
# The study of these sets the scale, so that from 0.5 to 5 failures are expected.
FEW = [
    Design("Exponential, 77 units", Plan(units=77, censoring=END), {}, {"lifetime": "exponential"}),
    Design("Weibull of known shape, 30 units", Plan(units=30, censoring=END), {}, {"shape": 2}),
    Design(
        "Weibull of known shape and slope, 2 temperatures, 40 units",
        Plan(units=[20, 20], stresses=[105, 125], censoring=END),
        {},
        HEATED | {"shape": 1.5, "known": {"slope": 0.7}},
    ),
    Design(
        "Exponential, 3 inspections, 20 units",
        Plan(units=20, censoring=END, inspections=[168, 500, 1000]),
        {},
        {"lifetime": "exponential"},
    ),
    Design(
        "Lognormal of known shape, 30 units",
        Plan(units=30, censoring=END),
        {},
        {"lifetime": "lognormal", "shape": 0.8},
    ),
    Design("Weibull, 30 units", Plan(units=30, censoring=END), {"shape": 2}),
    Design("Weibull, 77 units", Plan(units=77, censoring=END), {"shape": 1.2}),
    Design(
        "Weibull, 4 inspections, 30 units",
        Plan(units=30, censoring=END, inspections=[250, 500, 750, 1000]),
        {"shape": 2},
    ),
    Design(
        "Exponential, 2 temperatures, 40 units",
        Plan(units=[20, 20], stresses=[105, 125], censoring=END),
        {"slope": 0.5},
        HEATED | {"lifetime": "exponential"},
    ),
    Design(
        "Weibull, 3 voltages, 30 units",
        Plan(units=[10, 10, 10], stresses=[15, 20, 25], censoring=END),
        {"shape": 2, "slope": 1.5},
        POWER,
    ),
]
SETS = {
    "few": FEW,
    "designs": DESIGNS,
    "lifetimes": LIFETIMES,
    "formulas": FORMULAS,
    "lots": LOTS,
    "rivals": RIVALS,
}
