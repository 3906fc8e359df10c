"""The studies behind docs/beyond-the-test.md. The backtests need ZOO_VALIDATION_DIR.

python -m benchmarks.beyond STUDY [--count TESTS]
"""

import contextlib
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import zoo
from benchmarks.running import SEED, lowest_posterior, main, row, too_high
from zoo.analysis.answers import signing
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.models.problem import Problem

QUESTION = Question(fractions=(0.1,))
# The stresses, the units at each, the use stress, and the log of the speed's rise across the test.
LIVES = {
    "3 levels of 10, use at half": ([20, 25, 32], 10, 10, 2.5),
    "2 levels of 12": ([20, 30], 12, 12, 2.0),
    "4 levels of 10, near use": ([20, 24, 28, 32], 10, 16, 3.0),
    "3 levels of 15, steep": ([4.4, 4.7, 5.0], 15, 2.75, 3.0),
}
READINGS = {
    "Read again, 3 levels of 5": ([20, 25, 32], 5, 10, 1.5),
    "Destroyed, 3 levels of 12": ([20, 25, 32], 12, 10, 1.5),
}
LAWS = {"power": np.log, "log_linear": np.positive}


def _pairs(model, data, seed):
    """By link: a calibration and its B10 for each contender, and whether that is plausible."""
    found = signing.contenders(Fitted(Problem(model, data), "nuts"), QUESTION)
    for one in (x for x in (found.named, *found.rivals) if x.model):
        calibration = one.model.calibration()(Problem(one.model, data), 0.95, seed)
        link = next(iter(one.model.clock.formula.links.values()), None)
        yield link, one, (calibration, QUESTION.leading(one.model)["b_life[0.1]"])


def _speed(design, law, stress):
    levels, _, _, rise = design
    x = LAWS[law]
    return np.exp(rise * (x(stress) - x(levels[0])) / (x(levels[-1]) - x(levels[0])))


def _lives(design, law, rng):
    stress, life = np.repeat(design[0], design[1]), stats.weibull_min(2, scale=1000)
    time = life.rvs(len(stress), rng) / _speed(design, law, stress)
    data = zoo.LifeData(np.minimum(time, 900), time < 900, stress=stress)
    return data, life.ppf(0.1) / _speed(design, law, design[2]), {}


def _readings(design, law, rng):
    stress = np.repeat(design[0], design[1])
    if design[1] > 5:
        stress = np.r_[stress, [design[0][0]] * 6]
        time = np.r_[np.tile([250, 500, 750, 1000], len(stress) // 4 - 1), [0] * 6]
        value = time * _speed(design, law, stress) / 5000 + rng.normal(0, 0.05, len(time))
        data, life = (
            zoo.Readings(time, value, stress=stress),
            5000 * (1 + 0.05 * stats.norm.ppf(0.1)),
        )
    else:
        unit, lives = np.arange(len(stress)).repeat(5), stats.lognorm(0.3, scale=8000)
        time, rate = np.tile([0, 250, 500, 750, 1000], len(stress)), 1 / lives.rvs(len(stress), rng)
        value = time * (rate * _speed(design, law, stress))[unit] + rng.normal(0, 0.01, len(time))
        data, life = zoo.Readings(time, value, unit, stress=stress[unit]), lives.ppf(0.1)
    return data, life / _speed(design, law, design[2]), {"limit": 1, "path": "plain"}


def _links(designs, simulate, factory, count):
    for name, design in designs.items():
        for law in LAWS:
            rng, rows = np.random.default_rng(SEED), []
            for seed in range(count):
                data, truth, keywords = simulate(design, law, rng)
                model = factory.kind.for_data(data, use_stress=design[2], **keywords)
                if model.improper(data):
                    continue
                every = list(_pairs(model, data, seed))
                signed, alone = [pair for _, one, pair in every if one.plausible], {}
                for link in LAWS:
                    own = [(one.behind, pair) for theirs, one, pair in every if theirs == link]
                    best = min(behind for behind, _ in own)
                    alone[link] = [x for behind, x in own if behind - best <= signing.PLAUSIBLE]
                price = lowest_posterior(signed) / lowest_posterior(alone[law])
                rows.append([*(too_high(x, truth) for x in (signed, *alone.values())), price])
            row(name, law, len(rows), *np.mean(rows, 0)[:3], np.median(rows, 0)[3])


def links(count=200):
    """How often the 95% bound on B10 is too high: with no link named, and under each; the price."""
    _links(LIVES, _lives, zoo.accelerated_life, count)


def links_of_readings(count=100):
    _links(READINGS, _readings, zoo.degradation, count)


def batches(count=200):
    """Batches with their own starts and rates, read twice at each age, to a limit of 95."""
    months, rng = np.array([0, 3, 3, 6, 6, 12, 12, 24, 24]), np.random.default_rng(SEED)
    lives = rng.normal(102.5, 1.5, 10**6) - 95
    truth = np.quantile(lives / rng.lognormal(np.log(0.2), 0.15, 10**6), 0.1)
    for units in (3, 4):
        found, unit = [], np.arange(units).repeat(len(months))
        for seed in range(count):
            start, rate = rng.normal(102.5, 1.5, units), rng.lognormal(np.log(0.2), 0.15, units)
            time = np.tile(months, units)
            value = start[unit] - rate[unit] * time + rng.normal(0, 0.25, len(time))
            data = zoo.Readings(time, value, unit)
            model = zoo.degradation.kind.for_data(data, limit=95, path="plain")
            if not model.improper(data):
                pairs = [pair for _, one, pair in _pairs(model, data, seed) if one.plausible]
                found.append(too_high(pairs, truth))
        row(f"{units} batches", len(found), np.mean(found))


def _judged(data, hidden, keywords):
    """Our bound on B10 and the usual one, each with the hidden units that failed before it."""
    cells = []
    ours = {k: x for k, x in keywords.items() if k != "link" or "arrh" in str(x)}
    usual = keywords | {"method": "mle", "rivals": (), "check": False}
    for asked in (ours, usual):
        bound = np.nan
        with contextlib.suppress(zoo.DataError, zoo.ImproperPosteriorError):
            answer = zoo.fit(data, fractions=[0.1], progressbar=False, **asked)
            bound = answer.at_least["b_life[0.1]"]
        early = int(hidden.count @ (hidden.failed & (hidden.time < bound)))
        is_wrong = stats.binom.sf(early - 1, hidden.units, 0.1) < 0.05
        outcome = "withheld" if np.isnan(bound) else "WRONG" if is_wrong else "holds"
        cells += [f"{bound:.4g}", f"{early} of {hidden.units}", outcome]
    return cells


def backtests():
    """Hide the mildest level of each accelerated test, and then the next, while two are left."""
    folder = Path(os.environ["ZOO_VALIDATION_DIR"]) / "data/textbook"
    for entry in json.loads((folder / "index.json").read_text(encoding="utf-8")):
        table, link = pd.read_csv(folder / entry["file"]), entry["options"].get("link", {})
        if len(link) != 1 or len(levels := np.unique(table[name := next(iter(link))])) > 12:
            continue
        columns = {key: table[key] for key in ("count", "after") if key in table}
        data = zoo.LifeData(table.time, table.failed, stress=table[name], **columns)
        for level in levels[:-2][:3]:
            keywords = {"link": link[name], "use_stress": float(level)}
            hidden = data.some_rows(data.stress == level)
            row(
                entry["file"],
                level,
                *_judged(data.some_rows(data.stress > level), hidden, keywords),
            )


def backtests_of_readings():
    """Hide the readings after half of each test, and count the units that then passed the limit."""
    folder = Path(os.environ["ZOO_VALIDATION_DIR"]) / "data/degradation"
    cases = [
        ("gaas_laser", {"limit": 10}, None),
        ("alloy_a", {"limit": 1.6}, None),
        ("battery_cells", {"change": "-20%"}, None),
        ("device_b", {"limit": -0.5}, 237),
        ("carbon_resistors", {"limit": 5, "start": 0}, 173),
        ("metal_wear", {"limit": 20, "start": 0}, 100),
        ("lm80_three_temperatures", {"change": "-10%"}, "harshest"),
    ]
    for name, keywords, stress in cases:
        data = zoo.read(folder / f"{name}.csv", layout="readings").replace(doubts=(), factors={})
        if stress:
            stresses = np.ravel(
                list(data.stress.values()) if isinstance(data.stress, dict) else data.stress
            )
            data = data.some_rows(stresses == stresses.max())
        hidden = zoo.degradation.kind.for_data(data, path="plain", **keywords).as_lives(data)
        end = 0.3 * data.time.max() if name == "battery_cells" else 0.5 * data.time.max()
        row(name, f"{end:.4g}", *_judged(data.some_rows(data.time <= end), hidden, keywords))


if __name__ == "__main__":
    main([links, links_of_readings, batches, backtests, backtests_of_readings], __doc__)
