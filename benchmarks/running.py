"""What the later studies share: whether a signed bound is too high, and their command line."""

import argparse
import warnings

import numpy as np

SEED = 2027


def too_high(pairs, truth):
    """Whether the lowest of some calibrated bounds is above the truth, without finding it.

    Each pair is a calibration and its quantity. Rivals that are fading can only lower the bound, so
    a study that leaves them out overstates the misses.
    """
    pairs = sorted(pairs, key=lambda pair: pair[0].posterior_bound(pair[1]))
    return all(calibration.exceeds(quantity, truth) for calibration, quantity in pairs)


def lowest_posterior(pairs):
    return min(calibration.posterior_bound(quantity) for calibration, quantity in pairs)


def row(*cells):
    shown = (f"{x:.3f}" if isinstance(x, float | np.floating) else str(x) for x in cells)
    print(f"| {' | '.join(shown)} |", flush=True)


def main(studies, usage):
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=usage)
    parser.add_argument("study", choices=[study.__name__ for study in studies])
    parser.add_argument("--count", type=int)
    asked = parser.parse_args()
    study = next(study for study in studies if study.__name__ == asked.study)
    study(*filter(None, [asked.count]))
