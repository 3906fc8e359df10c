"""What the wider lifetimes, formulas and lots cost."""

import logging
import os
from functools import partial
from pathlib import Path

import arviz as az
import bambi
import numpy as np
import pymc as pm

import zoo
from benchmarks import by_hand
from benchmarks.designs import LIFETIMES
from benchmarks.fitting import QUIET, sample, shape_of
from benchmarks.measure import process, row, same, seconds

IN_LOTS = {"formula": "power(volts) + (1 | lot)", "use_stress": {"volts": 12}}
SPRINGS = {
    "formula": "power(stroke) + log_linear(fahrenheit) + method",
    "use_stress": {"stroke": 20, "fahrenheit": 600, "method": "New"},
}


def lifetimes(_):
    """On three tests simulated from each lifetime: 60 units under stress, some censored."""
    for design in LIFETIMES[2::3]:
        tests = [
            zoo.simulate(*design.arguments(), random_seed=at, **design.keywords) for at in range(3)
        ]
        link = {name: design.keywords[name] for name in ("link", "use_stress")}

        def cost(keywords, tests=tests):
            def fit_all(_):
                return [sample(zoo.accelerated_life(data, **keywords)) for data in tests]

            return seconds(fit_all, 2)[0] / len(tests)

        name = design.name.partition(",")[0]
        most = 15 if "mixture" in design.keywords else 5
        row(f"NUTS: {name}; a plain Weibull", cost(design.keywords), cost(link), within=most)


def _springs():
    """Their data are not ours to distribute. Without them, a test like theirs is simulated."""
    if folder := os.environ.get("ZOO_VALIDATION_DIR"):
        roles = {"stress": ["stroke", "fahrenheit"], "factors": ["method"]}
        return "The springs", zoo.read(Path(folder) / "data/textbook/springs.csv", columns=roles)
    plan = zoo.Plan(
        units=[18] * 6,
        stresses={"stroke": [50, 60, 70] * 2, "fahrenheit": [500] * 3 + [1000] * 3},
        factors={"method": ["New", "Old"]},
        censoring=zoo.TypeI(5000),
    )
    truth = {"shape": 1.7, "scale": 3e6, "slope": [5.5, 0.001], "effect": 1.3}
    data = zoo.simulate(zoo.accelerated_life, plan, truth, random_seed=1, **SPRINGS)
    return "Simulated springs", data


def formulas(_):
    logging.getLogger("pymc").setLevel(logging.ERROR)
    name, data = _springs()
    ours, one = seconds(
        lambda _: sample(zoo.accelerated_life(data, prior="scale_invariant", **SPRINGS))
    )
    frame = data.to_frame()
    frame = frame.loc[frame.index.repeat(data.count)].reset_index(drop=True)
    frame["status"] = np.where(frame.failed, "none", "right")
    # In the file's own units, Bambi's chains start where the likelihood is zero.
    frame = frame.assign(time=frame.time / 1000, fahrenheit=frame.fahrenheit / 1000)

    def in_bambi(_, **sampler):
        formula = "censored(time, status) ~ log(stroke) + fahrenheit + method"
        model = bambi.Model(formula, frame, family="weibull", link="log")
        return model.fit(1000, chains=4, **sampler, **QUIET)

    theirs, other = seconds(in_bambi, 2)
    slope = one.posterior["slope"].median(["chain", "draw"])[0]
    same("the slope", float(slope), -float(other.posterior["log(stroke)"].median()), 0.05)
    row(f"{name}, two stresses and a factor; the same in Bambi", ours, theirs, faster=10)
    with_nutpie = seconds(partial(in_bambi, inference_method="nutpie"), 2)[0]
    row("The same, with Bambi told to use nutpie", ours, with_nutpie)


def _lots_by_hand(data):
    """The same likelihood and prior, with the effects in their non-centred form."""
    lots, lot = np.unique(data.factors["lot"], return_inverse=True)
    log_time, failed = np.log(data.time), 1.0 * data.failed
    log_volts = np.log(data.stress["volts"] / 12)
    with pm.Model() as built:
        shape, slope, lot_sd = map(pm.HalfFlat, ("shape", "slope", "lot_sd"))
        middle = pm.Flat("middle", initval=log_time.mean())
        effect = lot_sd * pm.Normal("effect", shape=len(lots))
        z = shape * (log_time - middle + slope * (log_volts - log_volts.mean()) - effect[lot])
        terms = failed * (pm.math.log(shape) + z) - pm.math.exp(z)
        pm.Potential("log_likelihood", (data.count * terms).sum())
        spread = len(lots) / data.failures + (lot_sd * shape) ** 2
        pm.Potential("log_prior", -pm.math.log(spread) / 2)
    return by_hand.sample(built)


def fit_lots(count):
    plan = zoo.Plan(units=[2 * count] * 3, stresses={"volts": [20, 25, 32]}, lots=count)
    truth = {"shape": 2, "scale": 16000, "slope": 3, "lot_sd": 0.5}
    data = zoo.simulate(zoo.accelerated_life, plan, truth, random_seed=1, **IN_LOTS)
    return sample(zoo.accelerated_life(data, **IN_LOTS))


def lots(_):
    data = zoo.load("eight_lots")
    ours, one = seconds(lambda _: sample(zoo.accelerated_life(data, **IN_LOTS)))
    theirs, other = seconds(lambda _: _lots_by_hand(data), 2)
    same("the shape", shape_of(one), shape_of(other), 0.05)
    row("NUTS on `eight_lots`; the same model by hand in PyMC", ours, theirs, faster=5)
    effective = [float(az.ess(fit, var_names="lot_sd")["lot_sd"]) for fit in (one, other)]
    each = 1000 * ours / effective[0], 1000 * theirs / effective[1]
    row("One effective draw of `lot_sd`, in those fits", *each, unit="ms")
    whole = seconds(lambda _: zoo.fit(data, progressbar=False, **IN_LOTS), 1)[0]
    row("`zoo.fit` on `eight_lots`; that NUTS fit", whole, ours, within=300)

    times = [seconds(lambda _, count=count: fit_lots(count), 1)[0] for count in (300, 30)]
    row("NUTS, 300 lots of 6; 30", *times, within=20)
    code = "from benchmarks.regression import fit_lots; fit_lots({})"
    memory = [process("timeit", "-n1", "-r1", code.format(count))[2] for count in (300, 30)]
    row("Peak memory of those processes", *memory, within=12, unit="MB")
