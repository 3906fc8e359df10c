"""What users wait for, on inputs made from a seed, in hand-written fits: docs/performance.md.

python -m benchmarks.waits [SEED]
"""

import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import zoo
from benchmarks import by_hand
from benchmarks.measure import process, seconds

fit = partial(zoo.fit, progressbar=False)


def lives(rng, units, share, **more):
    """Weibull lives, of which about a share fail."""
    life, end = 1000 * rng.weibull(2, units), 1000 * np.sqrt(-np.log1p(-share))
    if "stress" in more:
        life = life * (more["stress"] / more["stress"].min()) ** -3.0
    return zoo.LifeData(np.minimum(life, end), life < end, time_unit="h", **more)


def readings(rng, units, times):
    unit, age = np.arange(units).repeat(times), np.tile(np.linspace(0, 1000, times), units)
    value = age / rng.lognormal(8, 0.3, units)[unit] + rng.normal(0, 0.01, len(age))
    return zoo.Readings(age, value, unit)


def cases(rng, folder):
    stress = np.repeat([20.0, 25, 32], 10)
    groups, power = lives(rng, 30, 0.5, stress=stress), {"link": "power", "use_stress": 12}
    labels = lives(rng, 48, 0.7, factors={"lot": list("ABCDEF") * 8})
    few = [*np.sort(rng.uniform(100, 1000, 5)), 1000], [1] * 5 + [0]
    steps = zoo.Plan(
        units=30, change_times=[300, 450], stresses=[20, 25, 32], censoring=zoo.TypeI(550)
    )
    stepped = zoo.simulate(
        zoo.accelerated_life,
        steps,
        {"shape": 2, "scale": 4000, "slope": 3},
        random_seed=rng,
        **power,
    )
    yield "10 units, most fail", partial(fit, lives(rng, 10, 0.9))
    yield "77 units, none fails", partial(fit, zoo.LifeData([1000], [0], count=[77]))
    yield (
        "77 units, two fail",
        partial(fit, zoo.LifeData([*few[0][:2], 1000], [1, 1, 0], count=[1, 1, 75])),
    )
    yield (
        "150,005 units, five fail",
        partial(fit, zoo.LifeData(*few, count=[1] * 5 + [150_000]), fractions=[1e-5]),
    )
    yield (
        "5,000 rows, three fail",
        partial(
            fit, zoo.LifeData(rng.uniform(100, 1000, 5000), np.arange(5000) < 3), fractions=[1e-3]
        ),
    )
    yield "3,000 rows, half fail", partial(fit, lives(rng, 3000, 0.5))
    yield "40 units, a gamma life", partial(fit, lives(rng, 40, 0.7), lifetime="gamma")
    yield "Three stresses, a power link", partial(fit, groups, **power)
    yield "The same, with no link named", partial(fit, groups, use_stress=12)
    yield (
        "The same, for the limit of the stress",
        partial(fit, groups, link="power", require="B10 >= 500", solve_for="stress"),
    )
    yield "Three steps", partial(fit, stepped, **power)
    yield "Six lots", partial(fit, labels, formula="(1 | lot)")
    yield "15 units read 10 times", partial(fit, readings(rng, 15, 10), limit=1)
    yield "A report", partial(fit(groups, **power).report, folder / "report.html")
    yield "A staircase", partial(fit, "steel_staircase")
    yield (
        "A design curve of ten points",
        partial(fit, "laminate_panels", model="fatigue", times=np.geomspace(50, 2e4, 10)),
    )
    for at in range(50):
        fit(lives(rng, 77, 0.01), lifetime="exponential", method="exact").save(folder / f"{at}.nc")
    saved = {f"part {at}": folder / f"{at}.nc" for at in range(50)}
    yield (
        "Fifty saved exponential parts in series",
        partial(zoo.in_series, saved, times=[10], progressbar=False),
    )
    for name in ("oven", "superalloy", "gaas_laser", "eight_lots", "device_b"):
        yield f"`{name}`", partial(fit, name)
    yield "`zoo fit oven`, from the command line", partial(process, "zoo", "fit", "oven")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)
    small = lives(rng, 30, 0.7)
    unit = seconds(lambda _: by_hand.fit(small.time, small.failed, small.count), 1)[0]
    fit("proschan")
    print(
        f"One hand-written fit takes {unit:.2g} s.\n\n| Whole answer | Seconds | In such fits "
        "|\n|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, work in cases(rng, Path(folder)):
            start = time.perf_counter()
            work()
            print(
                f"| {name} | {(spent := time.perf_counter() - start):.2g} | {spent / unit:.2g} |",
                flush=True,
            )
