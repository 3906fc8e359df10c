"""Degradation tests whose truth is known, simulated here without the package's own simulator."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import stats

import zoo

MEDIAN, USE = 10_000.0, 60
PATHS = {
    "plain": (lambda y: y, lambda g: g),
    "log": (np.log, np.exp),
    "reciprocal": (lambda y: 1 / y, lambda g: 1 / g),
}


def per_ev(celsius):
    return 11604.518 * (1 / (USE + 273.15) - 1 / (np.asarray(celsius, float) + 273.15))


@dataclass(frozen=True)
class Wear:
    """Lives are lognormal with a median of 10,000 h at use. Errors are shares of the way."""

    name: str
    units: int
    """At each temperature; if they are destroyed, at each time too."""
    hours: float
    power: float
    noise: float
    shift: float = 0.0
    walk: float = 0.0
    """The sd that a unit's random walk has reached by the end."""
    turn: float = 1.0
    """From 60% of the test on, units wear so many times as fast."""
    missing: float = 0.0
    """The chance that a reading after the first is lost."""
    celsius: tuple = ()
    readings: int = 10
    destructive: bool = False
    path: str = "plain"
    start: float = 0.0
    limit: float = 10.0
    sigma: float = 0.3
    energy: float = 0.6
    told: dict = field(default_factory=dict)

    @property
    def keywords(self):
        heated = {"link": "arrhenius_celsius", "use_stress": USE} if self.celsius else {}
        return {"limit": self.limit} | heated | self.told

    @property
    def b10(self):
        z = stats.norm.ppf(0.1)
        if self.destructive:
            return MEDIAN * (1 + z * self.noise) ** (1 / self.power)
        return MEDIAN * np.exp(z * self.sigma)

    def test(self, seed):
        rng, celsius = np.random.default_rng(seed), np.array(self.celsius or [USE])
        time = np.linspace(0, self.hours, self.readings + 1)
        shape = (len(celsius), self.units, len(time))
        scatter = 0 if self.destructive else self.sigma * rng.normal(size=(*shape[:2], 1))
        life = MEDIAN * np.exp(scatter - self.energy * per_ev(celsius)[:, None, None])
        age = time + (self.turn - 1) * (time - 0.6 * self.hours).clip(0)
        shifts = self.shift * rng.normal(size=(len(celsius), 1, len(time)))
        share = (age / life) ** self.power + self.noise * rng.normal(size=shape)
        share += (rng.normal(size=shape) * (time > 0)).cumsum(-1) * self.walk / self.readings**0.5
        used = (rng.random(shape) >= self.missing) | (time == 0)
        if self.destructive:
            # The new units are one batch.
            used[1:, :, 0] = False
            share += shifts
        else:
            share += shifts - (share + shifts)[..., :1]
        scaled, reading = PATHS[self.path]
        first, last = scaled(self.start), scaled(self.limit)
        # The reciprocal has a pole not far beyond the limit.
        value = reading(
            first + share.clip(max=2 if self.path == "reciprocal" else None) * (last - first)
        )
        group, unit, _ = np.indices(shape)
        return zoo.Readings(
            np.broadcast_to(time, shape)[used],
            value[used],
            None if self.destructive else (group * self.units + unit)[used],
            stress=celsius[group][used] if self.celsius else None,
        )


NEAR = {"units": 12, "hours": 2500, "noise": 0.01}
FAR = {"units": 20, "hours": 600, "power": 0.7, "noise": 0.005}
HEATED = {"units": 6, "hours": 500, "noise": 0.01, "celsius": (80, 95, 110), "readings": 8}
BROKEN = {"destructive": True, "start": 100.0, "limit": 50.0, "readings": 4}
OVENS = BROKEN | {"celsius": (80, 95, 110)}

REPEATED = [
    Wear("Near; power 1", power=1, **NEAR),
    Wear("Near; power 1.4", power=1.4, **NEAR),
    Wear("Far; power 0.7, shift equal to noise", shift=0.005, **FAR),
    Wear("Far; power 0.7, wandering", walk=0.01, **FAR),
    Wear("Heated; power 1.4", power=1.4, **HEATED),
    Wear("Heated; power 0.5, shift equal to noise", power=0.5, shift=0.01, **HEATED),
]
DESTRUCTIVE = [
    Wear(f"{name}{'; with shifts' if ratio else ''}", shift=ratio * kind["noise"], **kind)
    for name, kind in {
        "Destroyed, one stress": BROKEN
        | {"units": 5, "hours": 7000, "power": 1, "noise": 0.06, "readings": 7},
        "Destroyed, heated; log path, power 0.5": OVENS
        | {"units": 6, "hours": 800, "power": 0.5, "noise": 0.1, "path": "log"},
        "Destroyed, heated; three to a batch": OVENS
        | {"units": 3, "hours": 800, "power": 1, "noise": 0.04},
    }.items()
    for ratio in (0, 0.7)
]
# On these, the true path gives the shortest life, and the others fit nearly as well.
MISLED = [
    Wear("Falling on the plain path", 10, 1500, 1, 0.01, readings=6, start=100.0, limit=50.0),
    Wear(
        "Rising on the reciprocal path",
        10,
        1500,
        1,
        0.01,
        readings=6,
        path="reciprocal",
        start=1.0,
        limit=1.6,
    ),
]
WANDERING = [
    Wear("Near, wandering", power=1, walk=0.03, **NEAR),
    REPEATED[3],
    Wear("Heated, wandering, with shifts", power=0.7, walk=0.03, shift=0.005, **HEATED),
    Wear("Near, with a walk and hardly any noise", 12, 2500, 1, 0.001, walk=0.03),
    DESTRUCTIVE[3],
]
RAGGED = [
    Wear("Shift 1.5 times the noise; 20% missing", 10, 11_000, 1, 0.02, 0.03, missing=0.2),
    Wear("Shift 3 times the noise; most pass the limit", 10, 30_000, 1, 0.01, 0.03, sigma=0.5),
    Wear("Shift 5 times the noise; 50% missing", 20, 8000, 1, 0.01, 0.05, missing=0.5),
    Wear("Shift 10 times the noise; 30% missing", 5, 8000, 1, 0.01, 0.1, missing=0.3),
]
TURNING = [
    Wear("Near, turning three times as fast", power=1, turn=3, **NEAR),
    Wear("The same, wandering", power=1, turn=3, walk=0.02, **NEAR),
    Wear("Near, nearly stopping", power=1, turn=0.2, **NEAR),
    Wear("Heated, turning three times as fast", power=1, turn=3, **HEATED),
    replace(
        DESTRUCTIVE[0],
        name="Destroyed at one stress, turning three times as fast",
        turn=3,
        hours=5000,
    ),
    replace(DESTRUCTIVE[0], name="Destroyed, nearly stopping", turn=0.1, hours=12000, noise=0.03),
    Wear(
        "Destroyed, heated, turning three times as fast",
        3,
        500,
        1,
        0.02,
        turn=3,
        **OVENS | {"readings": 6},
    ),
]
