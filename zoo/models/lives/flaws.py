"""Two kinds of test with no posterior: those short of failures, and those with a flaw."""

import numpy as np

from zoo.messages import Message
from zoo.observations.batch import Batch


class Flaw(Message):
    """A reason that lies in the plan or the model, and that more failures would not mend."""


def mostly_survived(tests: Batch) -> np.ndarray:
    """Which tests are like a qualification, and so get a bound whatever their flaws."""
    return 2 * tests.failures() < tests.count.sum(1)
