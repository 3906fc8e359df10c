"""How time and memory grow with the size of a test."""

import numpy as np
import pandas as pd

import zoo
from benchmarks.fitting import POWER, TRUTH, exact_study, sample
from benchmarks.measure import process, row, same, seconds

TWO_LINKS = {"link": {"a": "power", "b": "power"}, "use_stress": {"a": 1, "b": 1}}


def weibull(units):
    return zoo.simulate(zoo.step_weibull, zoo.Plan(units=units), TRUTH, random_seed=1)


def stepped(steps):
    plan = zoo.Plan(units=500, change_times=np.arange(1, steps) / steps)
    truth = {"rate": 0.7, "tampering": [3 ** (-1 / steps)] * (steps - 1)}
    return zoo.simulate(zoo.multi_step_exponential, plan, truth, random_seed=1)


def cycled(profiles, points):
    """Five units on each profile, whose stress wanders up and down."""
    rng = np.random.default_rng(1)
    times = np.linspace(0, 1000, points)
    each = {
        str(at): zoo.Profile(times, level * rng.uniform(0.9, 1.1, points))
        for at, level in enumerate(np.linspace(15, 40, profiles))
    }
    plan = zoo.Plan(units=[5] * profiles, profiles=each, censoring=zoo.TypeI(1000))
    truth = {"shape": 2, "scale": 10000, "slope": 3}
    return zoo.simulate(zoo.accelerated_life, plan, truth, random_seed=1, **POWER)


def two_stresses(units):
    plan = zoo.Plan(units=[units // 4] * 4, stresses={"a": [2, 2, 3, 3], "b": [2, 3, 2, 3]})
    truth = {"shape": 2, "scale": 1000, "slope": [2, 1]}
    return zoo.simulate(zoo.accelerated_life, plan, truth, random_seed=1, **TWO_LINKS)


def scaling(_):
    def exact(factory, label):
        return lambda data: zoo.exact(factory(data))[label].interval(0.95)

    def nuts(factory, **keywords):
        return lambda data: sample(factory(data, **keywords))

    def mle(**keywords):
        return lambda data: zoo.mle(zoo.accelerated_life, data=data, **keywords)

    one, steps, general = zoo.step_weibull, zoo.multi_step_exponential, zoo.accelerated_life
    for work, run, small, large in (
        ("Exact, 100,000 rows; 10,000", exact(one, "shape"), weibull(10**4), weibull(10**5)),
        ("NUTS, 1,000 rows; 100", nuts(one), weibull(100), weibull(1000)),
        ("Exact, 50 steps; 5", exact(steps, "rate"), stepped(5), stepped(50)),
        ("NUTS, 50 steps; 5", nuts(steps), stepped(5), stepped(50)),
        ("Exact study, 50,000 replicates; 5,000", exact_study, 5000, 50_000),
        (
            "Maximum, two stresses, 100,000 rows; 10,000",
            mle(**TWO_LINKS),
            two_stresses(10**4),
            two_stresses(10**5),
        ),
        ("Maximum, 200 profiles; 20", mle(**POWER), cycled(20, 100), cycled(200, 100)),
        ("Maximum, profiles of 1,000 points; 100", mle(**POWER), cycled(20, 100), cycled(20, 1000)),
        ("NUTS, 30 profiles; 3", nuts(general, **POWER), cycled(3, 4), cycled(30, 4)),
        ("NUTS, profiles of 100 points; 10", nuts(general, **POWER), cycled(4, 10), cycled(4, 100)),
    ):
        times = [seconds(lambda _, run=run, size=size: run(size), 3)[0] for size in (large, small)]
        row(work, *times, within=12)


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
    row("`zoo.read`, 1,000,000 rows; `pandas.read_csv`", ours, theirs, within=5)
    memory = process("timeit", "-n1", "-r1", f"import zoo; zoo.read({str(path)!r})")[2]
    row("Peak memory of that; the limit", memory, 1000, within=1, unit="MB")


def large(folder):
    weibull(10**5).to_frame().to_csv(folder / "large.csv", index=False)
    time, _, memory = process("zoo", "fit", folder / "large.csv", "--seed", 1)
    work = f"Peak memory of `zoo fit`, with its checks, on 100,000 units ({time:.0f} s); the limit"
    row(work, memory, 2000, within=1, unit="MB")
