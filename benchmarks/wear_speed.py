"""What readings cost: NUTS against a model by hand, the whole answer, and ten times the units."""

import sys
import time
from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm

import zoo
from benchmarks import wear_by_hand
from benchmarks.measure import process, row, same, seconds
from benchmarks.wear_designs import REPEATED

QUIET = {"random_seed": 1, "progressbar": False}


def _per_thousand(work):
    """The seconds for each 1,000 effective draws of B10, and its median."""
    taken, log_b10 = seconds(lambda _: work(), 1)
    return 1000 * taken / float(az.ess(log_b10.to_numpy())), float(np.exp(log_b10.median()))


def degradation(_):
    data = zoo.load("device_b")

    def ours():
        model = zoo.degradation(data, limit=-0.5, link="arrhenius", use_stress=80)
        return np.log(zoo.life(zoo.sample(model, pointwise=False, **QUIET), [0.1]).b_life[..., 0])

    def theirs():
        built = wear_by_hand.model(data, -0.5, 80)
        return pm.sample(1000, chains=4, model=built, quiet=True, **QUIET).posterior["log_b10"]

    (one, b10), (other, check) = _per_thousand(ours), _per_thousand(theirs)
    same("B10", b10, check, 0.05)
    row("1,000 effective draws of B10 on `device_b`; by hand in PyMC", one, other, faster=5)
    lasers, oven = (
        seconds(lambda _, name=name: zoo.fit(name, progressbar=False), 1)[0]
        for name in ("gaas_laser", "oven")
    )
    row("The whole answer on `gaas_laser`; on `oven`", lasers, oven, within=6)
    runs = [process("benchmarks.wear_speed", units) for units in (150, 15)]
    times, memory = [float(run[1]) for run in runs], [run[2] for run in runs]
    row("The whole answer on the readings of 150 units; of 15", *times, within=15)
    row("Its peak memory", *memory, within=15, unit="MB")


if __name__ == "__main__":
    design = replace(REPEATED[0], units=int(sys.argv[1]))
    zoo.fit(replace(design, units=6).test(0), calibrate=False, **design.keywords, **QUIET)
    start = time.perf_counter()
    zoo.fit(design.test(1), **design.keywords, **QUIET)
    print(time.perf_counter() - start)
