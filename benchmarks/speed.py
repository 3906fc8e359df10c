"""Speed and memory, as ratios from one run: `make benchmark`. Needs Linux.

Name some of the parts, as in `python -m benchmarks.speed sampling reading`, to run just those.
"""

import sys
import tempfile
import warnings
from pathlib import Path

from benchmarks.answers import harder_answers, whole_answer
from benchmarks.fitting import additions, commands, evidence, sampling
from benchmarks.measure import heading
from benchmarks.peers import closed_form, maxima, planning
from benchmarks.regression import formulas, lifetimes, lots
from benchmarks.requirements import requirements
from benchmarks.sizes import large, reading, scaling
from benchmarks.wear_speed import degradation

FITTING = (
    sampling,
    additions,
    evidence,
    commands,
    whole_answer,
    harder_answers,
    requirements,
    lifetimes,
    formulas,
    lots,
    degradation,
)
PARTS = {
    part.__name__: part
    for part in (*FITTING, closed_form, maxima, planning, scaling, reading, large)
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    heading()
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or PARTS:
            PARTS[name](Path(folder))
