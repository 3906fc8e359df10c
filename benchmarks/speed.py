"""Speed and memory against the peers, as ratios from one run: `make benchmark`. Needs Linux.

Name some of the parts, as in `python -m benchmarks.speed sampling reading`, to run just those.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import arviz as az
import numpy as np
import nutpie
import pandas as pd
import surpyval

import zoo
from benchmarks import by_hand
from benchmarks.measure import heading, process, row, same, seconds

FLUID = zoo.load("insulating_fluid")
TRUTH = {"shape": 1, "scale": 9}


def new_test(seed):
    return zoo.simulate(zoo.step_weibull, FLUID.plan, TRUTH, random_seed=seed)


def sample(model):
    return zoo.sample(model, random_seed=1, progressbar=False)


def study(replicates):
    return zoo.coverage(
        zoo.step_weibull, FLUID.plan, TRUTH, replicates=replicates, random_seed=1, progressbar=False
    )


def sampling(_):
    tests = [new_test(seed) for seed in range(6)]
    ours, one = seconds(lambda run: sample(zoo.step_weibull(tests[run])))
    theirs, other = seconds(
        lambda run: by_hand.fit(tests[run].time, tests[run].failed, tests[run].count)
    )
    fits = (one, other)
    same("the shape", *(float(each.posterior["shape"].median()) for each in fits), 0.05)
    row("Factory and `zoo.sample` on new data; hand-written `pm.sample`", ours, theirs, faster=8)
    effective = [
        min(map(float, az.ess(each, var_names=list(TRUTH)).data_vars.values())) for each in fits
    ]
    row(
        "Effective draws a second, in those fits",
        effective[0] / ours,
        effective[1] / theirs,
        unit="",
        more_is_better=True,
    )

    compiled = nutpie.compile_pymc_model(
        by_hand.model(tests[0].time, tests[0].failed, tests[0].count)
    )

    def refit(run):
        sampler = compiled.with_data(
            log_time=np.log(tests[run].time), failed=1.0 * tests[run].failed
        )
        return nutpie.sample(sampler, draws=1000, chains=4, seed=1, progress_bar=False)

    bare, third = seconds(refit)
    same(
        "the shape",
        float(third.posterior["shape"].median()),
        zoo.exact(zoo.step_weibull(tests[5]))["shape"].median(),
        0.05,
    )
    row("The same fit; a bare compiled nutpie refit", ours, bare)
    replicate = seconds(lambda _: study(10_000))[0] / 10_000
    row(
        "One replicate of an exact coverage study; that refit",
        1000 * replicate,
        1000 * bare,
        faster=2000,
        unit="ms",
    )


def commands(folder):
    caches = {
        "ZOO_CACHE_DIR": str(folder / "zoo"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
    }
    fit = ("zoo", "fit", "insulating_fluid", "--json", "--seed", 1)
    cold = [process(*fit, **caches)[0], process("benchmarks.by_hand", **caches)[0]]
    row("`zoo fit insulating_fluid`, with empty caches; the hand-written script", *cold)
    lines = (fit, (*fit, "--method", "exact"), ("benchmarks.by_hand",))
    nuts, exact, theirs = (sorted(process(*line, **caches) for _ in range(3))[1] for line in lines)
    for ours in (nuts, exact):
        same(
            "the shape",
            json.loads(ours[1])["parameters"]["shape"]["estimate"],
            float(theirs[1]),
            0.05,
        )
    row("The same, run again", nuts[0], theirs[0], at_most=0.6)
    row("Peak memory of that run", nuts[2], theirs[2], unit="MB")
    row("The same with `--method exact`", exact[0], theirs[0], at_most=0.2)


def peers(_):
    ours, one = seconds(lambda _: zoo.exact(zoo.step_weibull(FLUID))["shape"].interval(0.95), 15)
    theirs, other = seconds(
        lambda _: surpyval.Weibull.fit_bayes(
            x=FLUID.time, c=1 - FLUID.failed, n=FLUID.count
        ).param_cri("beta")
    )
    same("the shape's upper bound", one[1], other[1], 1e-3)
    row("Factory, `zoo.exact` and an interval; surpyval's `fit_bayes`", ours, theirs, faster=10)

    bulbs = zoo.load("light_bulbs")
    time, failed = np.repeat(bulbs.time, bulbs.count), np.repeat(bulbs.failed, bulbs.count)
    late, unit = time > 96, np.arange(len(time))
    rows = (
        np.r_[unit, unit[late]],
        np.r_[0 * time, 96 + 0 * time[late]],
        np.r_[np.minimum(time, 96), time[late]],
        np.r_[late | ~failed, ~failed[late]].astype(int),
        np.r_[0 * time, 1 + 0 * time[late]][:, None],
    )
    model = zoo.accelerated_life(bulbs)
    theirs, other = seconds(lambda _: surpyval.WeibullAFT.fit_tvc(*rows), 15)
    ours, one = seconds(lambda _: zoo.mle(model), 15)
    same("the shape's MLE", one.table.estimate["shape"], other.params[1], 1e-3)
    row("`zoo.mle`, step-stress Weibull; surpyval's `fit_tvc`", ours, theirs, faster=1)
    row(
        "The same, with the factory call",
        seconds(lambda _: zoo.mle(zoo.accelerated_life(bulbs)), 15)[0],
        theirs,
    )


def weibull(units):
    return zoo.simulate(zoo.step_weibull, zoo.Plan(units=units), TRUTH, random_seed=1)


def stepped(steps):
    plan = zoo.Plan(units=500, change_times=np.arange(1, steps) / steps)
    truth = {"rate": 0.7, "tampering": [3 ** (-1 / steps)] * (steps - 1)}
    return zoo.simulate(zoo.multi_step_exponential, plan, truth, random_seed=1)


def scaling(_):
    def exact(factory, label):
        return lambda data: zoo.exact(factory(data))[label].interval(0.95)

    for work, run, small, large in (
        (
            "Exact, 100,000 rows; 10,000",
            exact(zoo.step_weibull, "shape"),
            weibull(10**4),
            weibull(10**5),
        ),
        (
            "NUTS, 1,000 rows; 100",
            lambda data: sample(zoo.step_weibull(data)),
            weibull(100),
            weibull(1000),
        ),
        ("Exact, 50 steps; 5", exact(zoo.multi_step_exponential, "rate"), stepped(5), stepped(50)),
        (
            "NUTS, 50 steps; 5",
            lambda data: sample(zoo.multi_step_exponential(data)),
            stepped(5),
            stepped(50),
        ),
        ("Exact study, 50,000 replicates; 5,000", study, 5000, 50_000),
    ):
        times = [seconds(lambda _, run=run, size=size: run(size), 3)[0] for size in (large, small)]
        row(work, *times, at_most=12)


def reading(folder):
    path = folder / "million.csv"
    time = np.random.default_rng(1).weibull(1.5, 10**6) * 1000 + 1
    pd.DataFrame({"time": time.round(2), "failed": (time % 3 < 2).astype(int)}).to_csv(
        path, index=False
    )
    (ours, data), (theirs, frame) = (
        seconds(lambda _: zoo.read(path)),
        seconds(lambda _: pd.read_csv(path)),
    )
    same("the total time", data.time @ data.failed, frame.time @ frame.failed, 1e-12)
    row("`zoo.read`, 1,000,000 rows; `pandas.read_csv`", ours, theirs, at_most=5)
    memory = process("timeit", "-n1", "-r1", f"import zoo; zoo.read({str(path)!r})")[2]
    row("Peak memory of that; the limit", memory, 1000, at_most=1, unit="MB")


def large(folder):
    weibull(10**5).to_frame().to_csv(folder / "large.csv", index=False)
    time, _, memory = process("zoo", "fit", folder / "large.csv", "--seed", 1)
    row(
        f"Peak memory of NUTS on 100,000 units ({time:.0f} s); the limit",
        memory,
        2000,
        at_most=1,
        unit="MB",
    )


PARTS = {part.__name__: part for part in (sampling, commands, peers, scaling, reading, large)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    heading()
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or PARTS:
            PARTS[name](Path(folder))
