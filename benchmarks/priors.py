"""Coverage of candidate priors for the general models: `python -m benchmarks.priors`.

Each simulated test is fitted once, under the default prior, and its draws are reweighted to each
candidate. The draws come from importance sampling where that is efficient, and else from NUTS.
"""

import argparse
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import zoo
from benchmarks import candidates
from benchmarks.designs import CHOOSE, CONFIRM
from zoo.inference import nuts
from zoo.inference.sample import placed
from zoo.models import geometry, graph, life, likelihood
from zoo.models.backend import NUMPY
from zoo.studies.simulate import Scenario

LEVELS = np.array([0.05, 0.95])
CANDIDATES = {
    "calibrated": lambda model, data, lives: model.log_prior(NUMPY, lives, model.tables(data)),
    "flat": candidates.shape_power(0),
    "× shape^0.5": candidates.shape_power(0.5),
    "× shape": candidates.shape_power(1),
    "× shape^1.5": candidates.shape_power(1.5),
    "Jeffreys": candidates.jeffreys,
    "independence Jeffreys": candidates.independence_jeffreys,
}
PROPOSALS, LEAST_EFFECTIVE, FREEDOM, WIDTH = 800, 300, 4, 1.1


def normalised(log_weight):
    log_weight = np.nan_to_num(log_weight, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
    weight = np.exp(log_weight - log_weight.max())
    return weight / weight.sum()


def posterior(model, data, rng):
    """Draws of the lives, and their log weights under the flat prior."""
    tables = geometry.with_scales(model, model.tables(data))
    tables["frame"] = geometry.frame(model, data, tables)
    size = geometry.dimension(model)
    t = rng.standard_normal((PROPOSALS, size)) / np.sqrt(
        rng.chisquare(FREEDOM, (PROPOSALS, 1)) / FREEDOM
    )
    lives, log_weight = geometry.place(NUMPY, model, WIDTH * t, tables)
    log_weight += likelihood.total(NUMPY, model.family, lives, tables)
    log_weight += (FREEDOM + size) / 2 * np.log1p((t**2).sum(1) / FREEDOM)
    weight = normalised(log_weight + model.log_prior(NUMPY, lives, tables))
    if 1 / (weight @ weight) >= LEAST_EFFECTIVE:
        return lives, log_weight
    built = graph.build(graph.Problem(model, data, ()))
    settings = nuts.Settings(PROPOSALS, 1, int(rng.integers(2**31)), tune=200, target_accept=0.85)
    lives = placed(graph.origin_of(built), nuts.run(built, settings).working)[0]
    return lives, -model.log_prior(NUMPY, lives, tables)


def at_or_below(scenario, lives):
    """By label: which draws are at or below the truth."""
    model = scenario.model
    truth = life.by_label(model, scenario.lives, ())
    below = {
        label: draws <= truth[label] for label, draws in life.by_label(model, lives, ()).items()
    }
    b10 = life.log_system_life(model.family, scenario.lives, -np.log([0.9]))
    hazard = life.cumulative_hazard(model.family, lives, b10).sum(-2)[:, 0]
    return below | {"b_life[0.1]": hazard >= -np.log(0.9)}


def study(design, replicates, seed):
    scenario = Scenario.of(*design.arguments(), design.keywords)
    model, rng = scenario.model, np.random.default_rng(seed)
    tests, shares = scenario.run(replicates, rng), []
    with np.errstate(all="ignore"):
        for test in range(replicates):
            data = tests.life_data(test, model.components)
            if model.improper(data):
                continue
            lives, log_weight = posterior(model, data, rng)
            below = at_or_below(scenario, lives)
            weights = [
                normalised(log_weight + prior(model, data, lives)) for prior in CANDIDATES.values()
            ]
            shares.append(np.array(weights) @ np.array(list(below.values())).T)
    covered = dict(zip(CANDIDATES, (np.array(shares)[..., None] <= LEVELS).mean(0), strict=True))
    wald = zoo.coverage(
        *design.arguments(),
        method="mle",
        replicates=replicates // 2,
        random_seed=seed,
        progressbar=False,
        **design.keywords,
    )
    covered["Wald"] = (
        wald.pivot(index="parameter", columns="level", values="coverage")
        .loc[list(below)]
        .to_numpy()
    )
    return {
        "design": design.name,
        "failures": float(tests.failures().mean()),
        "used": len(shares),
        "coverage": {
            name: dict(zip(below, each.tolist(), strict=True)) for name, each in covered.items()
        },
    }


def table_row(result):
    """The largest miss of either level, over every parameter and B10, under each prior."""
    misses = [
        abs(np.array(list(each.values())) - LEVELS).max() for each in result["coverage"].values()
    ]
    b10 = [result["coverage"][name]["b_life[0.1]"][0] for name in ("calibrated", "Wald")]
    cells = [result["design"], f"{result['failures']:.0f}", *(f"{x:.3f}"[1:] for x in misses + b10)]
    return f"| {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--json", action="store_true", help="print every coverage")
    options = parser.parse_args()
    heads = ["Design", "Failures", *CANDIDATES, "Wald", "B10, calibrated", "B10, Wald"]
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    run = partial(study, replicates=options.replicates, seed=options.seed)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for result in pool.map(run, CHOOSE + CONFIRM):
            print(json.dumps(result) if options.json else table_row(result), flush=True)


if __name__ == "__main__":
    main()
