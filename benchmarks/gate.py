"""The studies behind docs/signing.md. Each prints rows of a table.

python -m benchmarks.gate STUDY [--count TESTS]
"""

import argparse
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np

import zoo
from benchmarks.degradation import _calibration
from benchmarks.designs import DESIGNS
from benchmarks.studies import fitted_tests, misses, row
from benchmarks.wear_designs import REPEATED
from zoo.models.wear.calibration import MANY_UNITS
from zoo.observations import datasets

PRICED = [DESIGNS[at] for at in (0, 1, 2, 3, 9, 10, 13, 19, 25, 30)]


def price(count=30):
    """The tests from a right model that end with a problem, by kind."""
    for design in PRICED:
        kinds = Counter()
        for data in fitted_tests(design, count)[1]:
            answer = zoo.fit(
                data, model=design.factory, fractions=[0.1], progressbar=False, **design.keywords
            )
            kinds.update(problem.kind for problem in answer.problems[:1])
        row(design.name, count, kinds.total(), dict(kinds) or "")


def bundled(count=None):
    """The problems of each bundled set, under its own model."""
    for name in datasets.index():
        answer = zoo.fit(name, fractions=[0.1], progressbar=False)
        row(name, ", ".join(problem.kind for problem in answer.problems) or "signed")


def line(count=1000):
    """How often the posterior's 95% bound is too high, where it is first signed uncalibrated."""
    for at, units in ((13, 1100), (25, 800), (9, [110, 110, 110])):
        design = replace(DESIGNS[at], plan=replace(DESIGNS[at].plan, units=units))
        failures = np.mean([data.failures for data in fitted_tests(design, 20)[1]])
        row(design.name, units, f"{failures:.0f} failures", *misses(design, "batch", count)[0])
    for design in (replace(REPEATED[at], units=MANY_UNITS) for at in (0, 2)):
        too_high = []
        for seed in range(count // 4):
            data = design.test(seed)
            model = zoo.degradation.kind.for_data(data, **design.keywords)
            calibration, b10 = _calibration(model, data, seed)
            too_high.append(calibration.posterior_bound(b10) > design.b10)
        row(design.name, MANY_UNITS, len(too_high), f"{np.mean(too_high):.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    studies = {"price": price, "bundled": bundled, "line": line}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--count", type=int)
    asked = parser.parse_args()
    studies[asked.study](*[asked.count] if asked.count else [])
