"""What a small test costs: its fit, its checks, its calibration, and the whole command."""

import json

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import surpyval

import zoo
from benchmarks import by_hand
from benchmarks.measure import process, row, same, seconds

FLUID = zoo.load("insulating_fluid")
TRUTH = {"shape": 1, "scale": 9}
QUIET = {"random_seed": 1, "progressbar": False}

# Thirty units under one stress.
GROUPS = zoo.Plan(units=[14, 9, 7], stresses=[20, 25, 32], censoring=zoo.TypeI(2000))
LINKED = zoo.accelerated_life, GROUPS, {"shape": 2, "scale": 16000, "slope": 3}
POWER = {"link": "power", "use_stress": 10}


def sample(model):
    return zoo.sample(model, **QUIET)


def exact_study(replicates):
    return zoo.coverage(zoo.step_weibull, FLUID.plan, TRUTH, replicates=replicates, **QUIET)


def shape_of(idata):
    return float(idata.posterior["shape"].median())


def sampling(_):
    tests = [zoo.simulate(zoo.step_weibull, FLUID.plan, TRUTH, random_seed=at) for at in range(6)]
    ours, one = seconds(lambda run: sample(zoo.step_weibull(tests[run])))
    theirs, other = seconds(
        lambda run: by_hand.fit(tests[run].time, tests[run].failed, tests[run].count)
    )
    same("the shape", shape_of(one), shape_of(other), 0.05)
    row("Factory and `zoo.sample` on new data; hand-written `pm.sample`", ours, theirs, faster=15)
    costs = [
        1000 * time / min(map(float, az.ess(fit, var_names=list(TRUTH)).data_vars.values()))
        for time, fit in ((ours, one), (theirs, other))
    ]
    row("One effective draw, in those fits", *costs, unit="ms")
    factory = seconds(lambda run: zoo.step_weibull(tests[run]))[0]
    built = seconds(lambda run: by_hand.model(tests[run].time, tests[run].failed, tests[run].count))
    row("The factory alone; building the model by hand", factory, built[0])
    plain, fourth = seconds(lambda run: by_hand.sample(zoo.step_weibull(tests[run])))
    same("the shape", shape_of(fourth), shape_of(other), 0.05)
    row("`pm.sample` on the factory's model; on the hand-written one", plain, theirs, within=3)

    compiled = nutpie.compile_pymc_model(built[1])

    def refit(run):
        sampler = compiled.with_data(
            log_time=np.log(tests[run].time), failed=1.0 * tests[run].failed
        )
        return nutpie.sample(sampler, draws=1000, chains=4, seed=1, progress_bar=False)

    bare, third = seconds(refit)
    exact = zoo.exact(zoo.step_weibull(tests[5]))["shape"].median()
    same("the shape", shape_of(third), exact, 0.05)
    row("Factory and `zoo.sample`; a bare compiled nutpie refit", ours, bare)
    replicate = seconds(lambda _: exact_study(10_000))[0] / 10_000
    work = "One replicate of an exact coverage study; that refit"
    row(work, 1000 * replicate, 1000 * bare, faster=2000, unit="ms")


def additions(_):
    def gamma(p):
        return pm.logp(pm.Gamma.dist(2, 2), p["shape"]) - pm.math.log(p["scale"])

    def two_batches():
        with zoo.step_weibull(FLUID) as model:
            ratio = pm.LogNormal("ratio", 0, 0.5)
            lives = [1.2, 3.1, 4.4, 8.0, 12.5, 21.0]
            pm.Weibull("second", model["shape"], model["scale"] * ratio, observed=lives)
        return model

    plain = seconds(lambda _: sample(zoo.step_weibull(FLUID)))[0]
    for work, build in (
        ("A fit with a Gamma prior; without", lambda: zoo.step_weibull(FLUID, prior=gamma)),
        ("A fit with a second batch; without", two_batches),
    ):
        row(work, seconds(lambda _, build=build: sample(build()))[0], plain, within=5)


def evidence(_):
    """Each time is the total over five simulated tests, since some take more simulating."""
    tests = [zoo.simulate(*LINKED, random_seed=at, **POWER) for at in range(5)]
    models = [zoo.accelerated_life(each, **POWER) for each in tests]

    def mean_time(work, each):
        time, results = seconds(lambda _: list(map(work, each)), 3)
        return time / len(each), results

    sampled, fits = mean_time(sample, models)
    checked = mean_time(lambda model: zoo.check(model, random_seed=1), models)[0]
    row("`zoo.check`, 30 units and one stress; `zoo.sample`", checked, sampled, within=10)
    calibrated, tables = mean_time(lambda fit: zoo.calibrate(fit, **QUIET), fits)
    row("`zoo.calibrate` of that test; `zoo.sample`", calibrated, sampled, within=30)

    data, refits = tests[0], 100
    rival = surpyval.WeibullAFT.fit(
        x=data.time, Z=np.log(data.stress / 10)[:, None], c=1 - data.failed, n=data.count
    )
    same("B10", zoo.mle(models[0]).table.estimate["b_life[0.1]"], rival.qf(0.1, [0.0]), 1e-3)
    bootstrap = {"bound": "lower", "method": "bootstrap", "n_boot": refits}
    theirs = seconds(lambda run: rival.quantile_cb(0.1, [0.0], random_state=run, **bootstrap), 2)[0]
    row(
        "One of its simulated tests; one of surpyval's bootstrap `quantile_cb`",
        1000 * calibrated / tables[0].simulated.item(),
        1000 * theirs / refits,
        faster=30,
        unit="ms",
    )

    def replicate(method, count):
        study = {"method": method, "replicates": count} | QUIET | POWER
        return 1000 * seconds(lambda _: zoo.coverage(*LINKED, **study), 2)[0] / count

    costs = replicate("batch", 1000), replicate("nuts", 25)
    row("One `batch` replicate of that design; one by NUTS", *costs, faster=20, unit="ms")


def commands(folder):
    caches = {
        "NUMBA_CACHE_DIR": str(folder / "zoo"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
    }
    fit = ("zoo", "fit", "insulating_fluid", "--json", "--seed", 1)
    cold = [process(*fit, **caches)[0], process("benchmarks.by_hand", **caches)[0]]
    row("`zoo fit insulating_fluid`, with empty caches; the hand-written script", *cold)
    exact = (*fit, "--method", "exact")
    lines = (fit, exact, (*exact, "--no-check"), ("benchmarks.by_hand",))
    *ours, theirs = (sorted(process(*line, **caches) for _ in range(3))[1] for line in lines)
    for _, output, _ in ours:
        estimate = json.loads(output)["parameters"]["shape"]["estimate"]
        same("the shape", estimate, float(theirs[1]), 0.05)
    row("The same, run again", ours[0][0], theirs[0], within=0.6)
    row("Peak memory of that run", ours[0][2], theirs[2], unit="MB")
    row("The same with `--method exact`", ours[1][0], theirs[0], within=0.3)
    row("And with `--no-check`", ours[2][0], theirs[0], within=0.2)
